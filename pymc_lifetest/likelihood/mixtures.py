"""What a mixture needs: several starts, components in order, and an eye on those that collapse."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, cast

import numpy as np
from scipy import special

from pymc_lifetest._numerics import newton
from pymc_lifetest.data.columns import CENSORED
from pymc_lifetest.data.lifedata import amounts_of, codes_of, last_times, take_rows
from pymc_lifetest.families.base import Family
from pymc_lifetest.families.mixtures import Mixture
from pymc_lifetest.families.traits import Traits, traits
from pymc_lifetest.likelihood.blocks import Likelihood
from pymc_lifetest.likelihood.layout import Layout
from pymc_lifetest.likelihood.space import Space

_FIRST_SHARES = (0.5, 0.25, 0.75, 0.1, 0.9)  # of the failures, that the earliest component starts with
_FEW = 5.0  # failures in a component


class Component(NamedTuple):
    """The slots of one component by its family's names, and those of its weight; the last has none."""

    family: type[Family]
    slots: dict[str, list[str]]
    weight: list[str]


def of(layout: Layout) -> list[list[Component]]:
    """The components of each cause whose law is a mixture, perhaps with a threshold or the like."""
    found = []
    for cause in layout.causes:
        family: Any = cause.family
        while hasattr(family, "parts") and not issubclass(family, Mixture):
            family = family.parts[0][0]
        if issubclass(family, Mixture):
            slots = {name: [slot for _, slot in entries] for name, entries in cause.parameters}
            found.append(
                [
                    Component(
                        part, {name: slots[name + suffix] for name in traits(part)}, slots.get(f"weight{suffix}", [])
                    )
                    for part, suffix in family.parts
                ]
            )
    return found


def _names(component: Component) -> list[str]:
    return [slot for slots in component.slots.values() for slot in slots]


def _alike(layout: Layout, components: Sequence[Component], priors: Mapping[str, Any]) -> list[list[int]]:
    """The groups of components that nothing but their places tells apart."""
    if any(slot in layout.fixed or slot in priors or len(x.weight) > 1 for x in components for slot in x.weight):
        return []
    groups: dict[object, list[int]] = {}
    for i, each in enumerate(components):
        names = _names(each)
        shared = {layout.slots[name].base for name in names} & set(layout.model.shared)
        if len(names) == len(each.slots) and not shared:
            known = tuple((layout.fixed.get(name), priors.get(name)) for name in names)
            groups.setdefault((each.family, known), []).append(i)
    return [group for group in groups.values() if len(group) > 1]


def _key(layout: Layout, component: Component) -> tuple[str, int]:
    """The slot that orders a component, and 1 if life grows with it, or -1."""
    names = [name for name in _names(component) if name in layout.free] or _names(component)
    found = {name: cast(Traits, layout.slots[name].traits) for name in names}
    own = {name: traits(component.family)[base] for base, (name,) in component.slots.items()}
    name = min(names, key=lambda x: (not (own[x].scales_time or own[x].domain.location), not own[x].time_power))
    return name, -1 if found[name].time_power < 0 else 1


def ordered_pairs(layout: Layout, priors: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Pairs of parameters, of which the first is to be the smaller."""
    pairs = []
    for components in of(layout):
        for group in _alike(layout, components, priors):
            for (first, sign), (second, _) in pairwise(_key(layout, components[i]) for i in group):
                pairs.append((first, second) if sign > 0 else (second, first))
    return pairs


def _shares(components: Sequence[Component], values: Mapping[str, float]) -> np.ndarray:
    weights = np.array([values[each.weight[0]] for each in components[:-1]] + [1.0])
    return weights * np.append(1.0, (1 - weights[:-1]).cumprod())


def _weights(components: Sequence[Component], shares: np.ndarray) -> dict[str, float]:
    rest = np.maximum(shares[::-1].cumsum()[::-1], 1e-300)
    return {slot: float(share) for each, share in zip(components, shares / rest, strict=True) for slot in each.weight}


def in_order(layout: Layout, values: Mapping[str, float]) -> dict[str, float]:
    """The same law, with components that are alike in the order of their scales."""
    values = dict(values)
    for components in of(layout):
        for group in _alike(layout, components, {}):
            keys = {i: sign * values[name] for i in group for name, sign in [_key(layout, components[i])]}
            order = sorted(group, key=keys.__getitem__)
            if order != group:
                before, shares = dict(values), _shares(components, values)
                shares[group] = shares[order]
                for new, old in zip(group, order, strict=True):
                    values |= {
                        a: before[b] for a, b in zip(_names(components[new]), _names(components[old]), strict=True)
                    }
                values |= _weights(components, shares)
    return values


@np.errstate(all="ignore")
def starts(likelihood: Likelihood, space: Space) -> list[np.ndarray]:
    """Points at which each component has been fitted to a portion of the units; none without a mixture."""
    layout, data, every = likelihood.layout, likelihood.data, of(likelihood.layout)
    if not (every and data.n_failures and space.names):
        return []

    def fitted(point: np.ndarray, rows: np.ndarray, i: int, stress: bool) -> np.ndarray:
        chosen = [components[min(i, len(components) - 1)] for components in every]
        alone = {
            slot: x
            for each, one in zip(every, chosen, strict=True)
            for slot, x in _alone(each, each.index(one)).items()
        }
        names = {name for each in chosen for name in _names(each)}
        moving = np.array([name in names or (stress and not layout.slots[name].traits) for name in space.names])
        if not moving.any():
            return point
        part = likelihood.of_other(take_rows(data, rows))

        def objective(x: np.ndarray) -> np.ndarray:
            z = np.tile(point, (len(x), 1))
            z[:, moving] = x
            # The penalty keeps a component from collapsing onto a portion whose times are tied.
            return part(space.decode(z.T)[0] | alone) - 0.02 * ((x - point[moving]) ** 2).sum(axis=1)

        found = point.copy()
        found[moving] = newton.maximize(objective, newton.scan(objective, point[moving]), tolerance=1e-3).point
        return found

    rows, k = np.flatnonzero(data.count), max(map(len, every))
    pooled = fitted(space.start(), rows, 0, True)
    values = space.decode(pooled)[0] | {slot: x for each in every for slot, x in _alone(each, 0).items()}
    rows = rows[likelihood.cumulative_hazard(values, last_times(data)[rows], rows)[0].argsort(kind="stable")]
    failures = amounts_of(data)[rows] * (codes_of(data)[rows] != CENSORED)
    rank = (failures.cumsum() - failures / 2) / failures.sum()
    splits = [np.searchsorted(np.linspace(first * 2 / k, 1, k)[:-1], rank) for first in _FIRST_SHARES]
    splits.append(np.minimum(np.abs(rank - 0.5) * 2 * k, k - 1).astype(int))  # one component inside another
    if any(len(_alike(layout, each, layout.priors)) != 1 or len(each) > 2 for each in every):
        splits += [k - 1 - each for each in splits]
    found = []
    for portion in (each for each in splits if len(np.unique(each)) == k):
        point = pooled
        for i in range(k):
            point = fitted(point, rows[portion == i], i, False)
        values, units = space.decode(point)[0], np.bincount(portion, amounts_of(data)[rows])
        for components in every:
            values |= {a: x for a, x in _weights(components, units[: len(components)]).items() if a in space.names}
        ordered = in_order(layout, values) if ordered_pairs(layout, layout.priors) else values
        found.append(np.where(np.isfinite(z := space.encode(ordered)), z, point))
    return found


def _alone(components: Sequence[Component], i: int) -> dict[str, float]:
    """The weights that give all units to one component."""
    return _weights(components, np.eye(len(components))[i])


class Footing(NamedTuple):
    """What one component rests on: its failures, their distinct times, and the time at which most of them lie."""

    number: int
    failures: float
    times: float
    time: float
    parameters: int

    @property
    def has_collapsed(self) -> bool:
        return self.times < self.parameters + 0.2 and self.parameters > 1

    def __str__(self) -> str:
        if self.failures < 0.5:
            return f"component {self.number} explains no failure"
        return f"component {self.number} collapses onto the failures at about {self.time:.6g}"


@np.errstate(all="ignore")
def footings(likelihood: Likelihood, values: Mapping[str, float]) -> list[Footing]:
    layout, data, found = likelihood.layout, likelihood.data, []
    rows = np.flatnonzero((codes_of(data) != CENSORED) & (data.count > 0))
    times, index = np.unique(last_times(data)[rows], return_inverse=True)
    for components in of(layout) if len(rows) else ():
        each = [likelihood.per_unit({**values, **_alone(components, i)})[0, rows] for i in range(len(components))]
        belongs = np.nan_to_num(special.softmax(np.array(each) + np.log(_shares(components, values))[:, None], axis=0))
        for i, (component, share) in enumerate(zip(components, belongs, strict=True), 1):
            by_time = np.bincount(index, share * amounts_of(data)[rows], len(times))
            free = sum(slots[0] in layout.free for slots in component.slots.values())
            distinct = float(np.minimum(by_time, 1).sum())
            found.append(Footing(i, float(by_time.sum()), distinct, float(times[by_time.argmax()]), free))
    return found


def doubts(likelihood: Likelihood, values: Mapping[str, float]) -> list[str]:
    """A warning for each component that rests on very few failures."""
    return [
        f"In this mixture, {each}. The data do not show so many populations: prefer fewer components."
        if each.has_collapsed
        else f"Component {each.number} of the mixture rests on about {each.failures:.1f} failures, and may be a chance "
        "cluster. Compare with fewer components."
        for each in footings(likelihood, values)
        if each.has_collapsed or each.failures < _FEW
    ]
