"""A typical failure of each cause at each level, from which coordinates and default priors are measured."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest.data.columns import CENSORED, LEFT
from pymc_lifetest.data.lifedata import LifeData, amounts_of, codes_of, last_times
from pymc_lifetest.families.parameters import Coordinates
from pymc_lifetest.families.traits import coordinates
from pymc_lifetest.lifetimes import exposure, gathering
from pymc_lifetest.lifetimes.hazards import log_factor
from pymc_lifetest.lifetimes.layout import Cause, Layout, Term
from pymc_lifetest.math import Array
from pymc_lifetest.problem import vectors
from pymc_lifetest.problem.anchors import Anchors, Change
from pymc_lifetest.problem.folds import TINY
from pymc_lifetest.problem.parameters import Values
from pymc_lifetest.problem.settings import Settings

_MOST_ROWS = 5000  # enough to find a typical failure
_NARROW = 0.1  # of a tested range. A search does not mind coordinates that are out by less
_ROUNDING = 1e-6  # of a tested range. Levels this close are one level


@dataclass(frozen=True)
class Group:
    """One cause at one level: a family with one slot for each parameter. `number` is its place among the groups."""

    cause: Cause
    slots: Mapping[str, str]
    number: int

    def log_time(self, numbers: Mapping[Any, Array]) -> Array:
        """The log of its typical failure time."""
        return numbers[self.number, "log_time"]

    def log_acceleration(self, values: Values, numbers: Mapping[Any, Array]) -> Array:
        """The log of the factor by which time runs faster at its typical stress than in use."""
        parts = [self._sum_of(terms, values, numbers) for terms in self._on_time]
        return sum(parts[1:], parts[0]) if parts else 0.0

    @cached_property
    def _on_time(self) -> list[tuple[Term, ...]]:
        """The terms that act on time, by their kind."""
        terms = (term for term in self.cause.terms if term.acts_on == "time")
        return vectors.alike(terms, lambda term: (term.slot is None, term.logged))

    def _sum_of(self, terms: tuple[Term, ...], values: Values, numbers: Mapping[Any, Array]) -> Array:
        features = {term.feature: numbers[self.number, term.feature] for term in terms}
        if terms[0].slot is None or len(terms) < vectors.fewest(features[terms[0].feature]):
            is_whole = len(terms) == len(self.cause.terms)
            return log_factor(self.cause if is_whole else replace(self.cause, terms=terms), "time", values, features)
        return (gathering.coefficients(terms, values) * vectors.stacked(list(features.values()))).sum(axis=-1)


class LifeAnchors(Anchors):
    """A model's `groups`. The `numbers` are the mean log time and the mean features of each one's failures."""

    def __init__(self, layout: Layout, data: LifeData, kept_before: Collection[str]) -> None:
        """`kept_before` names the thresholds that a limit keeps before the typical failure."""
        self._layout, self._kept_before = layout, frozenset(kept_before)
        seen = (data.count > 0) & (last_times(data) > 0)
        failed = seen & (codes_of(data) != CENSORED)
        rows = np.flatnonzero(failed if failed.any() else seen if seen.any() else data.count > 0)
        rows = rows[:: 1 + len(rows) // _MOST_ROWS]
        stress = {column: data.stress[column][rows] for column in layout.tested}
        points = exposure.points(layout, np.where(seen[rows], last_times(data)[rows], 1.0), stress, frozenset())
        is_timed = (codes_of(data)[rows] != LEFT) & (data.time[rows] > 0)
        self.groups: list[Group] = []
        numbers = {}
        for cause in layout.causes:
            by_level = {entries[0][0]: len(entries) for _, entries in cause.parameters}
            of_cause = [] if cause.name is None or data.cause is None else [data.cause[rows] == cause.name]
            for choice in product(*map(range, by_level.values())):
                level = dict(zip(by_level, choice, strict=True))
                picked = {name: entries[level[entries[0][0]]] for name, entries in cause.parameters}
                weight = amounts_of(data)[rows].astype(float)
                for mask in [points[indicator] for indicator, _ in picked.values() if indicator] + of_cause:
                    weight = weight * mask if (weight * mask).any() else weight
                group = Group(cause, {name: slot for name, (_, slot) in picked.items()}, len(self.groups))
                self.groups.append(group)
                # A look long after the last failure that was timed says nothing of when the others came.
                timed = points["log_time"][(weight > 0) & is_timed]
                latest = timed.max() if len(timed) > 1 and not cause.terms else np.inf
                log_times = np.minimum(points["log_time"], latest)
                numbers[group.number, "log_time"] = float(weight @ log_times / weight.sum())
                for name in (term.feature for term in cause.terms if term.acts_on == "time"):
                    numbers[group.number, name] = float(weight @ points[name] / weight.sum())
        self.numbers, self._of_failures = numbers, points

    def group_of(self, slot: str) -> Group:
        return next(group for group in self.groups if slot in group.slots.values())

    def typical_log(self, name: str, values: Values | None = None) -> float:
        if (found := self._layout.slots[name].traits) is None:
            return 0.0
        group = self.group_of(name)
        log_time = group.log_time(self.numbers) if values is None else self._context(group, values, self.numbers)[1]
        return found.time_power * log_time

    def span(self, name: str) -> float | None:
        """That of the failures. Survivors far beyond them would make the coefficient's standard error seem vast."""
        span = float(np.ptp(self._of_failures[str(self._layout.slots[name].feature)]))
        return span if _ROUNDING < span / (self._layout.span(name) or np.inf) < _NARROW else None

    def changes(self, free: Collection[str]) -> list[Change]:
        found, unclaimed = [], set(free)
        for group in self.groups:
            own = {name for name, slot in group.slots.items() if slot in unclaimed}
            found += [self._change(group, x) for x in coordinates(group.cause.family) if own >= set(x.names)]
            unclaimed -= set(group.slots.values())
        return found

    def _change(self, group: Group, family: Coordinates) -> Change:
        def decode(z: list[Array], values: Values, settings: Settings) -> tuple[list[Array], Array]:
            return family.decode(z, *self._context(group, values, settings.anchors))

        def encode(logs: list[Array], values: Values, settings: Settings) -> list[Array]:
            return family.encode(logs, *self._context(group, values, settings.anchors))

        return Change([group.slots[name] for name in family.names], decode, encode)

    def _context(self, group: Group, values: Values, numbers: Mapping[Any, Array]) -> tuple[dict[str, Array], Array]:
        """The group's parameters so far, and the log of its typical failure time in use."""
        known = {name: values[slot] for name, slot in group.slots.items() if slot in values}
        log_time = group.log_time(numbers) + group.log_acceleration(values, numbers)
        for name in group.slots.values():
            if self._layout.slots[name].domain.before_failures and name not in self._kept_before:
                log_time = xp.logaddexp(log_time, xp.log(xp.maximum(values[name], TINY)))
        return known, log_time

    def signature(self) -> Hashable:
        return self._layout.causes, self._kept_before
