"""What a mixture needs: several starts, components in order, and an eye on those that collapse."""

from collections.abc import Container, Iterator, Mapping, Sequence
from itertools import combinations, pairwise, permutations, product
from typing import Any, NamedTuple, cast

import numpy as np
from scipy import special

from pymc_lifetest._numerics import newton
from pymc_lifetest.data.columns import CENSORED, FAILED
from pymc_lifetest.data.lifedata import amounts_of, codes_of, last_times, take_rows
from pymc_lifetest.families.base import Family
from pymc_lifetest.families.mixtures import Mixture
from pymc_lifetest.families.traits import Traits, traits
from pymc_lifetest.lifetimes import exposure
from pymc_lifetest.lifetimes.blocks import Likelihood
from pymc_lifetest.lifetimes.layout import Layout
from pymc_lifetest.problem.space import Space

_FIRST_SHARES = (0.5, 0.25, 0.75, 0.1, 0.9)  # of the failures, that the earliest component starts with
_MOST_STARTS = 32  # each costs a climb. Two components never have more, and every assignment keeps its best
_TETHER = 0.02  # a penalty on squared coordinates, which keeps a component from collapsing onto tied times
_JUST_PAST = 0.01  # of the gap between two scales: far enough to be in order, near enough to keep the fit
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
    weights = [each.weight for each in components[:-1]]
    if any(slot in layout.fixed or slot in priors for slots in weights for slot in slots):
        return []
    if len({tuple(layout.slots[slot].index for slot in slots) for slots in weights}) > 1:
        return []
    groups: dict[object, list[int]] = {}
    for i, each in enumerate(components):
        names = _names(each)
        if not {layout.slots[name].base for name in names} & set(layout.model.shared):
            known = tuple((layout.slots[name].index, layout.fixed.get(name), priors.get(name)) for name in names)
            groups.setdefault((each.family, known), []).append(i)
    return [group for group in groups.values() if len(group) > 1]


def _key(layout: Layout, component: Component) -> tuple[str, int]:
    """The slot that orders a component, at the first level if it has several; and 1 if life grows with it, or -1."""
    names = [name for name in _names(component) if name in layout.free] or _names(component)
    found = {name: cast(Traits, layout.slots[name].traits) for name in names}
    own = {name: traits(component.family)[base] for base, slots in component.slots.items() for name in slots}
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


def _shares(components: Sequence[Component], values: Mapping[str, float], level: int = 0) -> np.ndarray:
    weights = np.array([values[each.weight[level]] for each in components[:-1]] + [1.0])
    return weights * np.append(1.0, (1 - weights[:-1]).cumprod())


def _weights(components: Sequence[Component], shares: np.ndarray, levels: slice = slice(None)) -> dict[str, float]:
    rest = np.maximum(shares[::-1].cumsum()[::-1], 1e-300)
    pairs = zip(components, shares / rest, strict=True)
    return {slot: float(share) for each, share in pairs for slot in each.weight[levels]}


def _relabelled(
    components: Sequence[Component], values: Mapping[str, float], new: list[int], old: list[int]
) -> dict[str, float]:
    """The same law, with the components at the places `old` moved to the places `new`."""
    found = dict(values)
    for i, j in zip(new, old, strict=True):
        found |= {a: values[b] for a, b in zip(_names(components[i]), _names(components[j]), strict=True)}
    for level in range(len(components[0].weight)):
        shares = _shares(components, values, level)
        shares[new] = shares[old]
        found |= _weights(components, shares, slice(level, level + 1))
    return found


def in_order(layout: Layout, values: Mapping[str, float], priors: Mapping[str, Any] | None = None) -> dict[str, float]:
    """The same law, with components that are alike, under any `priors` too, in the order of their scales."""
    values = dict(values)
    for components in of(layout):
        for group in _alike(layout, components, priors or {}):
            keys = {i: sign * values[name] for i in group for name, sign in [_key(layout, components[i])]}
            order = sorted(group, key=keys.__getitem__)
            if order != group:
                values = _relabelled(components, values, group, order)
    return values


def overtaken(layout: Layout, values: Mapping[str, float], priors: Mapping[str, Any]) -> Iterator[dict[str, float]]:
    """Laws near this one, in which an ordered component has just passed its neighbour, and so taken its name.

    Where two scales are close, the order cuts one peak in two, and puts the parts far from each other.
    """
    for components in of(layout):
        for group in _alike(layout, components, priors):
            for pair in pairwise(group):
                swapped = _relabelled(components, values, list(pair), list(pair[::-1]))
                for mover, other in permutations(_key(layout, components[i])[0] for i in pair):
                    place = swapped[other] + _JUST_PAST * (swapped[other] - swapped[mover])
                    yield swapped | {mover: place}


@np.errstate(all="ignore")
def starts(likelihood: Likelihood, space: Space, priors: Mapping[str, Any] | None = None) -> list[np.ndarray]:
    """Points at which each component has been fitted to a portion of the units; none without a mixture.

    The units are split in several ways, and the portions are assigned to the components in every order that makes
    a difference, to the likelihood or to the `priors`.
    """
    layout, every = likelihood.layout, of(likelihood.layout)
    if not (every and likelihood.data.n_failures and space.names):
        return []
    rows, k = np.flatnonzero(likelihood.data.count), max(map(len, every))
    coefficients = [name for name in space.names if not layout.slots[name].traits]

    def fitted(point: np.ndarray, rows: np.ndarray, i: int, also: Sequence[str] = ()) -> np.ndarray:
        chosen = [(components, min(i, len(components) - 1)) for components in every]
        alone = {slot: x for components, place in chosen for slot, x in _alone(components, place).items()}
        names = [name for components, place in chosen for name in _names(components[place])]
        return _fitted(likelihood, space, point, rows, alone, [*names, *also])

    pooled = fitted(space.start(), rows, 0, coefficients)
    values = space.decode(pooled)[0] | {slot: x for each in every for slot, x in _alone(each, 0).items()}
    ages = likelihood.cumulative_hazard(values, last_times(likelihood.data)[rows], rows)[0]
    rows, ages = rows[ages.argsort(kind="stable")], np.sort(ages)
    amounts = amounts_of(likelihood.data)[rows]
    assignments = list(product(*(_assignments(layout, each, priors or {}) for each in every)))
    needed = {pair for assignment in assignments for order in assignment for pair in enumerate(order)}
    found: list[list[np.ndarray]] = [[] for _ in assignments]
    for portion in _splits(ages, amounts * (codes_of(likelihood.data)[rows] != CENSORED), k):
        fits = {(i, j): fitted(pooled, rows[portion == j], i) for i, j in needed}
        units = np.bincount(portion, amounts)
        for points, assignment in zip(found, assignments, strict=True):
            point, weights = pooled, dict[str, float]()
            for components, order in zip(every, assignment, strict=True):
                weights |= _weights(components, units[list(order)])
                for i, j in enumerate(order):
                    point = np.where(np.isin(space.names, _names(components[i])), fits[i, j], point)
            values = space.decode(point)[0] | {name: x for name, x in weights.items() if name in space.names}
            z = space.encode(in_order(layout, values, priors))
            points.append(np.where(np.isfinite(z), z, point))
    return _most_promising(likelihood, space, found)


def _splits(ages: np.ndarray, failures: np.ndarray, k: int) -> list[np.ndarray]:
    """Ways to give each row one of `k` portions. The rows are in the order of their `ages`, on any common scale."""
    rank = (failures.cumsum() - failures / 2) / failures.sum()
    splits = [np.searchsorted(np.linspace(first * 2 / k, 1, k)[:-1], rank) for first in _FIRST_SHARES]
    splits.append(np.minimum(np.abs(rank - 0.5) * 2 * k, k - 1).astype(int))  # one component inside another
    failed = np.flatnonzero(failures)
    widest = failed[1:][np.argsort(-np.nan_to_num(np.diff(np.log(ages[failed]))), kind="stable")]
    for cuts in (widest[: k - 1], [*widest[: k - 2], failed[-1] + 1]):  # at gaps; and with the survivors apart
        splits.append(np.searchsorted(np.sort(cuts), np.arange(len(ages)), side="right"))
    return list({each.tobytes(): each for each in splits if len(np.unique(each)) == k}.values())


def _assignments(layout: Layout, components: Sequence[Component], priors: Mapping[str, Any]) -> list[tuple[int, ...]]:
    """The portion of each component, in every order but those that only rename components that are alike."""
    neighbours = [pair for group in _alike(layout, components, priors) for pair in pairwise(group)]
    return [order for order in permutations(range(len(components))) if all(order[i] < order[j] for i, j in neighbours)]


def _fitted(
    likelihood: Likelihood,
    space: Space,
    point: np.ndarray,
    rows: np.ndarray,
    alone: Mapping[str, float],
    names: Container[str],
) -> np.ndarray:
    """The point with the parameters `names` fitted to these rows, under weights that leave one component `alone`."""
    moving = np.array([name in names for name in space.names])
    if not (moving.any() and len(rows)):
        return point
    part = likelihood.with_data(take_rows(likelihood.data, rows))

    def objective(x: np.ndarray) -> np.ndarray:
        z = np.tile(point, (len(x), 1))
        z[:, moving] = x
        return part(space.decode(z.T)[0] | dict(alone)) - _TETHER * ((x - point[moving]) ** 2).sum(axis=1)

    found = point.copy()
    found[moving] = newton.maximize(objective, newton.scan(objective, point[moving]), tolerance=1e-3).point
    return found


def _most_promising(likelihood: Likelihood, space: Space, by_assignment: list[list[np.ndarray]]) -> list[np.ndarray]:
    """The likeliest start of each assignment, then the next of each, and so on while there is room."""
    ranked = [sorted(points, key=lambda z: -likelihood(space.decode(z)[0])[0]) for points in by_assignment]
    in_turns = [z for turn in zip(*ranked, strict=True) for z in turn]
    return in_turns[: max(_MOST_STARTS, len(by_assignment))]


@np.errstate(all="ignore")
def exchanged(
    likelihood: Likelihood, space: Space, values: Mapping[str, float], priors: Mapping[str, Any] | None = None
) -> list[dict[str, float]]:
    """Starts beside a peak, at which two components have exchanged their units: all, or those at one level."""
    layout, point, found = likelihood.layout, space.encode(values), []
    for components in of(layout):
        owners = _memberships(likelihood, components, values).argmax(axis=0)
        alike = [pair for group in _alike(layout, components, priors or {}) for pair in combinations(group, 2)]
        for (slots, rows), pair in product(_levels(likelihood), combinations(range(len(components)), 2)):
            if pair in alike and len(slots) == len(layout.slots):  # that would only rename them
                continue
            moved = point
            for taker, giver in permutations(pair):
                names, alone = slots.intersection(_names(components[taker])), _alone(components, taker)
                moved = _fitted(likelihood, space, moved, rows[owners[rows] == giver], alone, names)
            if np.isfinite(moved).all() and (moved != point).any():
                found.append(in_order(layout, space.decode(moved)[0], priors))
    return found


def _levels(likelihood: Likelihood) -> list[tuple[set[str], np.ndarray]]:
    """The slots and the rows of the whole test, and then of each level that has parameters of its own."""
    layout, data = likelihood.layout, likelihood.data
    rows = np.flatnonzero((data.count > 0) & (last_times(data) > 0))
    slots: dict[str, set[str]] = {}
    for key, slot in (entry for cause in layout.causes for _, entries in cause.parameters for entry in entries):
        if key is not None:
            slots.setdefault(key, set()).add(slot)
    stress = {column: data.stress[column][rows] for column in layout.tested}
    indicators = exposure.points(layout, last_times(data)[rows], stress, frozenset()) if slots else {}
    return [(set(layout.slots), rows), *((own, rows[indicators[key] > 0]) for key, own in slots.items())]


def _memberships(likelihood: Likelihood, components: Sequence[Component], values: Mapping[str, float]) -> np.ndarray:
    """The probability that a unit of each row belongs to each component (first axis)."""
    each = np.array([likelihood.terms({**values, **_alone(components, i)})[0] for i in range(len(components))])
    return np.nan_to_num(special.softmax(each + np.log(_shares(components, values))[:, None], axis=0))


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
        belongs = _memberships(likelihood, components, values)[:, rows]
        for i, (component, share) in enumerate(zip(components, belongs, strict=True), 1):
            by_time = np.bincount(index, share * amounts_of(data)[rows], len(times))
            free = sum(slots[0] in layout.free for slots in component.slots.values())
            distinct = float(np.minimum(by_time, 1).sum())
            found.append(Footing(i, float(by_time.sum()), distinct, float(times[by_time.argmax()]), free))
    return found


def spike(likelihood: Likelihood, values: Mapping[str, float]) -> str | None:
    """A warning if a component has collapsed onto exact times that are tied, which only their rounding rewards."""
    data = likelihood.data
    for each in footings(likelihood, values):
        tied = data.count[(codes_of(data) == FAILED) & (data.time == each.time)].sum()
        if each.has_collapsed and min(tied, round(each.failures)) > 1:
            return (
                f"The posterior has a spike where {each}, since {tied:g} are tied there. The search for modes left "
                "it out. If the times are rounded, enter them as intervals."
            )
    return None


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
