"""The quantities that a fit estimates."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from pymc_lifetest import math as xp
from pymc_lifetest._checks import listing, show
from pymc_lifetest.errors import DataError
from pymc_lifetest.model.layout import Layout
from pymc_lifetest.model.life import Life

Values = Mapping[str, Any]
_CELLS = 20000  # parameter sets times points, in one evaluation


class Link(NamedTuple):
    """The way back from the unbounded scale on which a target is computed, and its derivative."""

    inverse: Callable[[np.ndarray], np.ndarray]
    slope: Callable[[np.ndarray], np.ndarray]


IDENTITY = Link(np.asarray, np.ones_like)
LOG = Link(np.exp, np.exp)
LOGIT = Link(special.expit, lambda x: special.expit(x) * special.expit(-x))


class Target(ABC):
    """A function of the parameters, with one value for each of its points."""

    def _link(self, layout: Layout) -> Link:
        return LOG

    @abstractmethod
    def _formula(self, layout: Layout, values: Values) -> np.ndarray:
        """The values on the unbounded scale: parameter sets down the first axis, points along the second."""

    def _size(self) -> int:
        return 1

    @np.errstate(all="ignore")
    def _linked(self, layout: Layout, values: Values) -> np.ndarray:
        n = max(np.size(value) for value in values.values())
        table, stride = np.empty((n, self._size())), max(_CELLS // self._size(), 1)
        for first in range(0, n, stride):
            sets = slice(first, first + stride)
            table[sets] = self._formula(layout, {k: v[sets] if np.size(v) > 1 else v for k, v in values.items()})
        return table

    @np.errstate(all="ignore")
    def _evaluate(self, layout: Layout, values: Values) -> np.ndarray:
        return self._link(layout).inverse(self._linked(layout, values))


@dataclass(frozen=True)
class Parameter(Target):
    """One entry of a parameter."""

    name: str

    def _slot(self, layout: Layout) -> str:
        names = layout.matching("The target", self.name)
        if len(names) > 1:
            raise DataError(f"The target {self.name!r} has several entries. Choose one of {listing(names)}.")
        return names[0]

    def _link(self, layout: Layout) -> Link:
        domain = layout.slots[self._slot(layout)].domain
        return IDENTITY if domain.lower < 0 else LOGIT if domain.upper == 1 else LOG

    def _formula(self, layout: Layout, values: Values) -> np.ndarray:
        value, link = self._evaluate(layout, values), self._link(layout)
        return np.log(value) if link is LOG else special.logit(value) if link is LOGIT else value

    def _evaluate(self, layout: Layout, values: Values) -> np.ndarray:
        n = max(np.size(value) for value in values.values())
        return np.broadcast_to(values[self._slot(layout)], n)[:, None]


def _points(name: str, given: Any, rule: str, valid: Callable[[np.ndarray], np.ndarray]) -> float | tuple[float, ...]:
    try:
        array = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        array = np.array([])
    if array.ndim > 1 or array.size == 0:
        raise DataError(f"{name} is {given!r}, but must be a number or a flat list of numbers.")
    if not valid(array).all():
        raise DataError(f"{name} is {show(array[~valid(array)][0])}, but must be {rule}.")
    return tuple(array.tolist()) if array.ndim else float(array)


@dataclass(frozen=True)
class _AtTime(Target):
    t: Any
    at: Any = None
    cause: Any = None

    def __post_init__(self) -> None:
        times = _points("t", self.t, "a finite time, 0 or more", lambda t: (t >= 0) & (t < np.inf))
        object.__setattr__(self, "t", times)

    def _size(self) -> int:
        return int(np.size(self.t))

    def _log_hazards(self, layout: Layout, values: Values) -> tuple[np.ndarray, np.ndarray]:
        return Life(layout, values, self.at, self.cause).log_hazards(np.log(np.maximum(self.t, 1e-300)))


@dataclass(frozen=True)
class Reliability(_AtTime):
    """The probability of surviving beyond `t`. `at` and `cause` are as in `Fit.reliability`."""

    def _link(self, layout: Layout) -> Link:
        return LOGIT

    def _formula(self, layout: Layout, values: Values) -> np.ndarray:
        log_cum = np.minimum(self._log_hazards(layout, values)[1], 600.0)
        logit = -np.exp(log_cum) - xp.log_cumulative_hazard_to_log_cdf(log_cum)
        return np.where(np.equal(self.t, 0), 1e4, np.minimum(logit, 1e4))


@dataclass(frozen=True)
class Hazard(_AtTime):
    """The hazard rate at `t`. `at` and `cause` are as in `Fit.reliability`."""

    def _formula(self, layout: Layout, values: Values) -> np.ndarray:
        return np.maximum(self._log_hazards(layout, values)[0], -1e4)


@dataclass(frozen=True)
class Quantile(Target):
    """The time by which the fraction `p` has failed. `at` and `cause` are as in `Fit.reliability`."""

    p: Any
    at: Any = None
    cause: Any = None

    def __post_init__(self) -> None:
        rule = "a fraction between 0 and 1, exclusive. For the B10 life use 0.10"
        object.__setattr__(self, "p", _points("p", self.p, rule, lambda p: (p > 0) & (p < 1)))

    def _size(self) -> int:
        return int(np.size(self.p))

    def _formula(self, layout: Layout, values: Values) -> np.ndarray:
        return Life(layout, values, self.at, self.cause).log_time_at(np.log(-np.log1p(-np.asarray(self.p))))


@dataclass(frozen=True)
class MeanLife(Target):
    """The mean time to failure. `at` and `cause` are as in `Fit.reliability`."""

    at: Any = None
    cause: Any = None

    def _formula(self, layout: Layout, values: Values) -> np.ndarray:
        return Life(layout, values, self.at, self.cause).log_mean()
