"""A model laid out against the stress levels of one test: its parameters, and where each one enters."""

import dataclasses
import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import product
from typing import Any, Self

import numpy as np
import pandas as pd

from pymc_lifetest._support.arguments import listing
from pymc_lifetest.data.columns import refuse
from pymc_lifetest.data.lifedata import LifeData, last_times, require_data
from pymc_lifetest.data.names import matching
from pymc_lifetest.data.profiles import Profile, course_of
from pymc_lifetest.errors import DataError
from pymc_lifetest.families.base import Family, is_real_line
from pymc_lifetest.families.parameters import Domain
from pymc_lifetest.families.traits import traits
from pymc_lifetest.model.priors import on_quantile
from pymc_lifetest.model.spec import LifeModel, columns_of, families_of, quantile_of
from pymc_lifetest.problem.parameters import Parameters, Slot
from pymc_lifetest.stress.base import Acceleration, Effect, Stress, effects_of
from pymc_lifetest.stress.categorical import PerLevel, freed_by, levels_for
from pymc_lifetest.stress.relation import Interaction, Relation, numbers_for


@dataclass(frozen=True)
class Term:
    """One term of a log acceleration factor: a feature, times a parameter or its logarithm, or alone."""

    feature: str
    acts_on: str
    slot: str | None
    logged: bool


@dataclass(frozen=True)
class Cause:
    """The law of one cause. Each family parameter has a slot, or one for each indicator of a level."""

    name: str | None
    family: type[Family]
    parameters: tuple[tuple[str, tuple[tuple[str | None, str], ...]], ...]
    terms: tuple[Term, ...]


@dataclass(frozen=True)
class Feature:
    """A number that the model computes from stress: the product of a function of each of some columns."""

    factors: Mapping[str, Callable[[np.ndarray], np.ndarray]]
    relation: Stress | Interaction

    @property
    def column(self) -> str:
        """Its column; for an interaction, the first."""
        return next(iter(self.factors))

    def __call__(self, levels: Mapping[str, np.ndarray]) -> np.ndarray:
        return reduce(np.multiply, (function(levels[column]) for column, function in self.factors.items()))


class Layout(Parameters):
    """The parameters of `model`, given the levels that were `tested` in each stress column.

    Its subclass `LifeParameters` adds the law of life, which is built on all that reads a layout.
    """

    def __init__(
        self, model: LifeModel, tested: Mapping[str, np.ndarray], headers: Mapping[str, str] | None = None
    ) -> None:
        self.model = model
        self.tested = dict(tested)
        self.use: dict[str, Any] = {}
        self.features: dict[str, Feature] = {}
        self.doubts: list[str] = []
        self.slots: dict[str, Slot] = {}
        self._spans: dict[str, float] = {}
        self._per_level: dict[str, tuple[str, list[tuple[str, str]]]] = {}
        self._effects: list[tuple[Acceleration | Interaction, str, Domain | None, tuple[tuple[str, str], ...]]] = []
        self._namesakes = Counter(getattr(x, "parameter", None) for x in model.stress if not isinstance(x, PerLevel))
        stated = {x.column: x.use for x in model.stress if isinstance(x, Stress) and x.use is not None}

        def at_use(relation: Any) -> Any:
            unstated = relation.use is None and relation.column in stated
            return dataclasses.replace(relation, use=stated[relation.column]) if unstated else relation

        for i, relation in enumerate(model.stress):
            if isinstance(relation, Interaction):
                self._add_interaction(i, Interaction(at_use(relation.first), at_use(relation.second)))
            elif isinstance(relation, PerLevel):
                self._add_levels(i, at_use(relation))
            else:
                self._add_effects(i, at_use(relation), (headers or {}).get(relation.column, relation.column))
        self.causes = tuple(self._cause(name, family) for name, family in families_of(model).items())
        order = list(dict.fromkeys(slot.base for slot in self.slots.values()))
        self.slots = dict(
            sorted(self.slots.items(), key=lambda item: (item[1].traits is None, order.index(item[1].base)))
        )
        self.priors = self.resolve_priors(model.priors)
        self.fixed = self._fixed()
        self.free = tuple(name for name in self.slots if name not in self.fixed)

    @classmethod
    def of(cls, model: LifeModel, data: LifeData) -> Self:
        """The layout for the levels in these data."""
        if not isinstance(model, LifeModel):
            raise DataError(f"model is {model!r}, but must be a LifeModel, such as lt.LifeModel(lt.Weibull).")
        tested, is_whole = {}, require_data(data).count.all()
        for column, values in stresses_used(model, data).items():
            values = values if is_whole else values[data.count > 0]
            tested[column] = levels_in(pd.unique(values), last_times(data).max()) if values.dtype == object else values
        return cls(model, tested, {column: matching(column, data.stress)[0] for column in tested})

    def _add_levels(self, position: int, relation: PerLevel) -> None:
        use, levels = levels_for(relation, self.tested[relation.column])
        self.use.setdefault(relation.column, use)
        keys = [(f"{position}.{i}", name) for i, name in enumerate(levels.names)]
        self.features |= {key: Feature({relation.column: levels.indicator(name)}, relation) for key, name in keys}
        self._per_level |= dict.fromkeys(freed_by(relation), (relation.column, keys))

    def _add_effects(self, position: int, relation: Acceleration, header: str) -> None:
        tested = self.tested[relation.column]
        if isinstance(relation, Relation):
            self.doubts += relation.check(numbers_for(relation, tested), header)
        use, effects = effects_of(relation, tested)
        if isinstance(self.use.get(relation.column), str | None):
            self.use[relation.column] = use
        for i, effect in enumerate(effects):
            self._add_term(f"{position}.{i}", relation, {relation.column: effect}, effect.domain)

    def _add_interaction(self, position: int, relation: Interaction) -> None:
        parts = relation.first, relation.second
        effects = [[x for x in effects_of(part, self.tested[part.column])[1] if x.domain] for part in parts]
        for i, pair in enumerate(product(*effects)):
            by_column = {part.column: effect for part, effect in zip(parts, pair, strict=True)}
            self._add_term(f"{position}.{i}", relation, by_column, Domain(lower=-math.inf))

    def _add_term(
        self, key: str, relation: Acceleration | Interaction, effects: Mapping[str, Effect], domain: Domain | None
    ) -> None:
        index = [("stress", ":".join(effects))] if self._namesakes[relation.parameter] > 1 else []
        index += [(column, effect.level) for column, effect in effects.items() if effect.level is not None]
        self.features[key] = Feature({column: effect.feature for column, effect in effects.items()}, relation)
        self._effects.append((relation, key, domain, tuple(index)))

    def _cause(self, cause: str | None, family: type[Family]) -> Cause:
        def add(slot: Slot) -> str:
            if cause is not None and slot.base not in self.model.shared:
                slot = dataclasses.replace(slot, index=(("cause", cause), *slot.index))
            known = self.slots.setdefault(slot.name, slot)
            if known.domain != slot.domain:
                raise DataError(f"{slot.name!r} is shared by families in which it has different ranges or units.")
            return slot.name

        parameters = []
        for name, found in traits(family).items():
            entries: list[tuple[str | None, str]]
            if name in self._per_level:
                column, keys = self._per_level[name]
                entries = [(key, add(Slot(name, ((column, level),), found.domain, found))) for key, level in keys]
            else:
                entries = [(None, add(Slot(name, (), found.domain, found)))]
            parameters.append((name, tuple(entries)))
        terms = [
            Term(key, relation.acts_on, None, False)
            if domain is None
            else Term(
                key,
                relation.acts_on,
                add(Slot(relation.parameter, index, domain, None, key)),
                domain.lower >= 0,
            )
            for relation, key, domain, index in self._effects
        ]
        return Cause(cause, family, tuple(parameters), tuple(terms))

    @property
    def is_real_line(self) -> bool:
        """Whether a life can be negative."""
        return any(is_real_line(cause.family) for cause in self.causes)

    def resolve_priors(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """As `resolve`. A prior on a quantile takes the place of that of the parameter that sets the scale."""
        found = self.resolve("priors", {key: prior for key, prior in given.items() if quantile_of(key) is None})
        for key, prior in given.items():
            if (p := quantile_of(key)) is None:
                continue
            held = self.resolve("fixed", self.model.fixed)
            inner = traits(unshifted(self.causes[0].family))
            own = {
                name: x
                for name, slot in self.slots.items()
                if (x := inner.get(slot.base)) and x.default is None and name not in held
            }
            scales = [name for name, x in own.items() if x.scales_time] or [
                name for name, x in own.items() if x.scales_hazard
            ]
            defective = any(slot.domain.closed_above for slot in self.slots.values())
            inside = any(x.domain.before_failures for x in inner.values())  # a threshold that is no mere shift
            if (
                len(scales) != 1
                or defective
                or inside
                or any(slot.index and slot.traits for slot in self.slots.values())
            ):
                raise DataError(
                    f"A prior on {key} needs one law in use, with a free parameter that sets its time scale or "
                    "multiplies its hazard. Put the priors on the parameters instead."
                )
            if scales[0] in found:
                raise DataError(
                    f"The prior on {key} takes the place of that of {scales[0]}, which has one too. Choose one."
                )
            found[scales[0]] = on_quantile(prior, p)
        return found

    def _fixed(self) -> dict[str, float]:
        fixed = {
            name: slot.traits.default
            for name, slot in self.slots.items()
            if slot.traits and slot.traits.default is not None
            if name not in self.priors and slot.base not in self._per_level
        }
        fixed |= self.resolve("fixed", self.model.fixed)
        for name in self.resolve("priors", {key: None for key in self.model.priors if "[" in key}):
            fixed.pop(name, None)
        self.require_values("fixed", fixed)
        return fixed

    def span(self, name: str) -> float:
        """The range, over the tested levels, of the feature that a stress parameter multiplies."""
        key = str(self.slots[name].feature)
        if key not in self._spans:
            ends = [_ends(function, self.tested[column]) for column, function in self.features[key].factors.items()]
            corners = reduce(np.multiply.outer, ends)
            self._spans[key] = float(corners.max() - corners.min())
        return self._spans[key]


def _ends(function: Callable[[np.ndarray], np.ndarray], tested: np.ndarray) -> np.ndarray:
    """The least and the greatest value of a function at the tested levels."""
    try:
        values = function(tested)
    except DataError:  # a ramp may start from 0, where no time is spent
        if tested.dtype == object or tested.all() or not tested.any():
            raise
        values = function(np.where(tested == 0, tested.max() / 4, tested))
    return np.array([values.min(), values.max()])


def unshifted(family: type[Family]) -> type[Family]:
    """The law of the time since the threshold: the family itself, if it has none."""
    shifted = any(found.domain.before_failures for found in traits(family).values())
    parts = getattr(family, "parts", ())
    return (
        parts[0][0]
        if shifted and parts and "threshold" not in traits(parts[0][0]) and "threshold" in traits(family)
        else family
    )


def stresses_used(model: LifeModel, data: LifeData) -> dict[str, np.ndarray]:
    """The stress columns that the model needs, checked."""
    found, given = {}, require_data(data).stress
    for column in columns_of(*model.stress):
        if column not in given:
            raise DataError(f"The model needs the stress {column!r}, but the data have {listing(given)}.")
        found[column] = values = given[column]
        missing = pd.isna(values) if values.dtype == object else ~np.isfinite(values)
        refuse(missing, column, values, "the model uses this stress, so every row needs a finite level")
    return found


def levels_in(stresses: Iterable[Any], until: float) -> np.ndarray:
    """The levels that some constant stresses and profiles reach."""
    levels = [x for stress in stresses for x in (course_of(stress, until) if isinstance(stress, Profile) else [stress])]
    return np.array(levels, dtype=object if any(isinstance(level, str | bool) for level in levels) else float)


def unidentified(layout: Layout) -> list[tuple[str, str]]:
    """The free stress parameters whose column has only one level, each with that column."""
    slots = [layout.slots[name] for name in layout.free]
    return [
        (slot.name, layout.features[slot.feature].column)
        for slot in slots
        if slot.feature and not layout.span(slot.name)
    ]
