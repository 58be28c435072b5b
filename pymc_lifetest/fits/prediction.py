"""The times of failures to come: the next among survivors, and the k-th of a new sample."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from pymc_lifetest._numerics import sobol
from pymc_lifetest._support.arguments import affordable, show, whole
from pymc_lifetest.data.columns import CENSORED
from pymc_lifetest.data.lifedata import codes_of, level_groups, whole_units
from pymc_lifetest.errors import DataError, warn
from pymc_lifetest.estimators.marginals import NO_MEAN, Weighted, table_of
from pymc_lifetest.lifetimes.life import Life, LifeParameters
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.problem.parameters import Values

_MOST_DRAWS, _LEAST_DRAWS = 2**16, 2**11
_CELLS = 4_000_000  # the simulated failures that a prediction may take, unless that leaves too few draws
_MOST_SOBOL = 16  # dimensions


class _Group(NamedTuple):
    """Units of one age under one condition. An age of None is a new unit."""

    at: Any
    age: float | None
    units: int


@dataclass(frozen=True)
class Coming:
    """The failures of these `ranks`, counted from 1, among some groups of units."""

    layout: LifeParameters
    groups: Sequence[_Group]
    ranks: np.ndarray
    cause: Any = None

    @classmethod
    def among_survivors(cls, fleet: LifeProblem, k: Any) -> "Coming":
        data, units = fleet.data, whole_units(fleet.data, "A prediction of failure times")
        if whole("k", k) > units.sum():
            raise DataError(f"k is {k}, but there are only {units.sum():,} survivors.")
        groups = []
        for rows in level_groups(data, fleet.layout.tested):
            at = {column: data.stress[column][rows[0]] for column in fleet.layout.tested}
            ages, place = np.unique(data.time[rows], return_inverse=True)
            groups += [_Group(at, age, int(n)) for age, n in zip(ages, np.bincount(place, units[rows]), strict=True)]
        return cls(fleet.layout, groups, np.arange(1, int(k) + 1))

    @classmethod
    def in_new_sample(cls, layout: LifeParameters, k: Any, n: Any, at: Any, cause: Any) -> "Coming":
        ranks = np.array([whole("k", each) for each in np.ravel(np.asarray(k, dtype=object))], dtype=int)
        if not len(ranks) or ranks.max() > whole("n", n):
            raise DataError(f"k is {show(k)}, but must count failures from 1 to n, which is {n}.")
        return cls(layout, [_Group(at, None, int(n))], ranks, cause)

    @property
    def _width(self) -> int:
        """The failures that are simulated for each draw."""
        if len(self.groups) == 1:
            return len(self.ranks)
        return sum(min(group.units, len(self.ranks)) for group in self.groups)

    @property
    def draws(self) -> int:
        affordable(f"Predicting {len(self.ranks):,} failures", 8 * _LEAST_DRAWS * len(self.ranks), "Ask for fewer.")
        return int(2 ** np.floor(np.log2(np.clip(_CELLS / self._width, _LEAST_DRAWS, _MOST_DRAWS))))

    @np.errstate(all="ignore")
    def times(self, values: Values, rng: np.random.Generator) -> np.ndarray:
        """A random time for each parameter set (first axis) and rank."""
        if len(self.groups) == 1:  # each rank has a beta law of its own, on the scale of probability
            (group,), uniform = self.groups, self._uniform(1, rng)
            chance = special.betaincinv(self.ranks, group.units - self.ranks + 1, uniform)
            return self._after(group, values, -np.log1p(-chance))
        k, earliest = len(self.ranks), np.empty((self.draws, 0))
        evenly = self._uniform(min(self._width, _MOST_SOBOL), rng)
        for group in self.groups:
            width = min(group.units, k)
            uniform, evenly = evenly[:, :width], evenly[:, width:]
            uniform = np.hstack([uniform, rng.random((self.draws, width - uniform.shape[1]))])
            hazard = (-np.log1p(-uniform) / (group.units - np.arange(width))).cumsum(axis=1)
            earliest = np.sort(np.hstack([earliest, self._after(group, values, hazard)]), axis=1)[:, :k]
        return earliest

    def _uniform(self, dimensions: int, rng: np.random.Generator) -> np.ndarray:
        return sobol.points(self.draws, dimensions, rng)

    def _after(self, group: _Group, values: Values, hazard: np.ndarray) -> np.ndarray:
        """The ages at which the group's units have met so much more cumulative hazard."""
        life, log_cum = Life(self.layout, values, group.at, self.cause), np.log(hazard)
        if not group.age:
            return np.nan_to_num(life.time_at(log_cum), nan=np.inf, posinf=np.inf)
        ages = life.time_at(np.logaddexp(life.log_hazards(np.log([group.age]))[1], log_cum))
        return np.maximum(np.nan_to_num(ages, nan=np.inf, posinf=np.inf), group.age)

    @np.errstate(all="ignore")
    def columns(self, values: Values, prob: float, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """The columns of a table with a row for each rank."""
        weights = np.full((1, self.draws), 1 / self.draws)
        marginals = [Weighted("", times, times, weights) for times in self.times(values, rng).T]
        if any(np.isinf(each.values).any() or each.is_wild() for each in marginals):
            warn(f"A failure may come very late, or never, {NO_MEAN}")
        return table_of([(each, each.moments[0]) for each in marginals], prob, "eti")


def left_early(likelihood: LifeProblem) -> int:
    """The survivors whose last time comes before a failure at their level."""
    data, total = likelihood.data, 0
    for rows in level_groups(data, likelihood.layout.tested):
        alive = codes_of(data)[rows] == CENSORED
        total += int(data.count[rows] @ (alive & (data.time[rows] < data.time[rows][~alive].max(initial=0))))
    return total
