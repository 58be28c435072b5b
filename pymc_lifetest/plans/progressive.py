"""Plans that withdraw survivors at each failure. X[i] below is the time of the i-th failure seen."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pymc_lifetest._support.arguments import is_number, number, set_fields, show, whole
from pymc_lifetest.errors import DataError
from pymc_lifetest.plans.base import Outcome, Plan, refuse_late, refuse_short, require_order, stopping
from pymc_lifetest.plans.sequential import Sequential


@dataclass(frozen=True)
class _Progressive(Sequential):
    removals: Sequence[int]

    def __post_init__(self) -> None:
        if np.ndim(self.removals) != 1 or len(self.removals) == 0:
            raise DataError(f"removals is {self.removals!r}, but must list the units withdrawn at each failure.")
        removals = tuple(whole(f"removals[{i}]", value, 0) for i, value in enumerate(self.removals))
        set_fields(self, removals=removals, failures=len(removals), n=len(removals) + sum(removals))
        if hasattr(self, "time"):
            set_fields(self, time=number("time", self.time, 0))

    def _limits(self) -> tuple[int, float]:
        """The least number of failures, and the time limit."""
        return 0, np.inf

    def withdraw(self, times: np.ndarray, spare: int, rng: np.random.Generator) -> int:
        return self.removals[len(times) - 1]

    def deadline(self, times: np.ndarray) -> float:
        least, limit = self._limits()
        return limit if len(times) >= least else np.inf

    def outcome(self, times: np.ndarray) -> Outcome:
        """Unlike a simulated test, a record may have ties at the stopping time."""
        least, limit = self._limits()
        seen, stop = stopping(times, least, len(self.removals), 0.0, limit)
        refuse_short(self, len(times), seen)
        remedy = "Give only the failures seen: lifetimes alone do not say which units were withdrawn."
        refuse_late(self, times, stop, remedy)
        if len(times) > seen:
            raise DataError(f"The record has {len(times)} failures, but {self} stops at failure {seen}. {remedy}")
        unused = np.random.default_rng(0)
        withdrawn = [self.withdraw(times[: i + 1], self.n, unused) for i in np.flatnonzero(times < stop)]
        at = [*times[: len(withdrawn)], stop]
        return Outcome(np.arange(seen), np.array(at), np.array([*withdrawn, self._n_items() - seen - sum(withdrawn)]))

    def _n_items(self) -> int:
        return len(self.removals) + sum(self.removals)


@dataclass(frozen=True)
class Progressive(_Progressive):
    """Progressive Type-II censoring: at X[i], withdraw `removals[i - 1]` survivors at random.

    Parameters
    ----------
    removals
        The number of survivors to withdraw at each failure.

    Examples
    --------
    >>> data = lt.plans.Progressive([2, 0, 3]).simulate(lt.Weibull(2, 100), random_seed=1)
    """


@dataclass(frozen=True)
class ProgressiveHybrid(_Progressive):
    """Progressive censoring that stops at `time`, if the last failure has not come by then.

    Parameters
    ----------
    removals
        The number of survivors to withdraw at each failure.
    time
        The time limit.

    Examples
    --------
    >>> data = lt.plans.ProgressiveHybrid([2, 0, 3], time=50).simulate(lt.Weibull(2, 100), random_seed=1)
    """

    time: float

    def _limits(self) -> tuple[int, float]:
        return 0, self.time


@dataclass(frozen=True)
class AdaptiveProgressive(_Progressive):
    """Progressive censoring that hurries: after `time`, no unit is withdrawn until the last failure.

    Parameters
    ----------
    removals
        The number of survivors to withdraw at each failure.
    time
        The time after which no unit is withdrawn early.

    Examples
    --------
    >>> data = lt.plans.AdaptiveProgressive([2, 0, 3], time=50).simulate(lt.Weibull(2, 100), random_seed=1)
    """

    time: float

    def withdraw(self, times: np.ndarray, spare: int, rng: np.random.Generator) -> int:
        return super().withdraw(times, spare, rng) if times[-1] <= self.time else 0


@dataclass(frozen=True)
class ImprovedAdaptiveProgressive(_Progressive):
    """Progressive censoring that withdraws no unit after `min_time`, and stops at `max_time` at the latest.

    Parameters
    ----------
    removals
        The number of survivors to withdraw at each failure.
    min_time
        The time after which no unit is withdrawn early.
    max_time
        The time limit.

    Examples
    --------
    >>> data = lt.plans.ImprovedAdaptiveProgressive([2, 0, 3], 50, 90).simulate(lt.Weibull(2, 100), random_seed=1)
    """

    min_time: float
    max_time: float

    def __post_init__(self) -> None:
        super().__post_init__()
        set_fields(self, min_time=number("min_time", self.min_time, 0), max_time=number("max_time", self.max_time, 0))
        require_order(self, "min_time", "max_time")

    def _limits(self) -> tuple[int, float]:
        return 0, self.max_time

    def withdraw(self, times: np.ndarray, spare: int, rng: np.random.Generator) -> int:
        return super().withdraw(times, spare, rng) if times[-1] <= self.min_time else 0


@dataclass(frozen=True)
class BinomialProgressive(Sequential):
    """Progressive censoring with random removals: at each failure, each unit that can be spared leaves with chance `p`.

    The removals say nothing about the lives, so the likelihood leaves `p` out. To enter the record of such a test,
    give the numbers that did leave to `Progressive`.

    Parameters
    ----------
    n
        The number of units.
    failures
        The failure at which the test stops, and all survivors leave.
    p
        The chance of leaving, from 0 to 1.

    Examples
    --------
    >>> data = lt.plans.BinomialProgressive(20, 8, 0.3).simulate(lt.Weibull(2, 100), random_seed=1)
    """

    n: int
    failures: int
    p: float

    def __post_init__(self) -> None:
        if not (is_number(self.p) and 0 <= self.p <= 1):
            raise DataError(f"p is {show(self.p)}, but must be a chance from 0 to 1.")
        set_fields(self, n=whole("n", self.n), failures=whole("failures", self.failures), p=float(self.p))
        require_order(self, "failures", "n")

    def withdraw(self, times: np.ndarray, spare: int, rng: np.random.Generator) -> int:
        return int(rng.binomial(spare, self.p))


@dataclass(frozen=True)
class GeneralizedProgressiveHybrid(_Progressive):
    """Progressive censoring that stops at max(X[min_failures], min(X[last], time)).

    Parameters
    ----------
    removals
        The number of survivors to withdraw at each failure.
    min_failures
        The least number of failures.
    time
        The time limit.

    Examples
    --------
    >>> data = lt.plans.GeneralizedProgressiveHybrid([2, 0, 3], 2, time=50).simulate(lt.Weibull(2, 100), random_seed=1)
    """

    min_failures: int
    time: float

    def __post_init__(self) -> None:
        super().__post_init__()
        set_fields(self, min_failures=whole("min_failures", self.min_failures))
        require_order(self, "min_failures", "failures")

    def _limits(self) -> tuple[int, float]:
        return self.min_failures, self.time


@dataclass(frozen=True)
class ProgressiveFirstFailure(_Progressive):
    """Progressive censoring of groups of `group_size` units.

    A group leaves the test at its first failure, and `removals` counts whole groups.

    Parameters
    ----------
    removals
        The number of survivors to withdraw at each failure.
    group_size
        The number of units in a group.

    Examples
    --------
    >>> data = lt.plans.ProgressiveFirstFailure([2, 0, 3], group_size=4).simulate(lt.Weibull(2, 100), random_seed=1)
    """

    group_size: int

    def __post_init__(self) -> None:
        super().__post_init__()
        size = whole("group_size", self.group_size)
        set_fields(self, group_size=size, n=self._n_items() * size)

    def outcome(self, times: np.ndarray) -> Outcome:
        super().outcome(times)
        return Outcome(np.arange(len(times)), times, (np.array(self.removals) + 1) * self.group_size - 1)

    def conduct(self, lifetimes: np.ndarray, rng: np.random.Generator) -> Outcome:
        first = np.arange(0, self.n, self.group_size) + lifetimes.reshape(-1, self.group_size).argmin(axis=1)
        failed = first[super().conduct(lifetimes[first], rng).failed]
        return self.outcome(lifetimes[failed])._replace(failed=failed)


class Scheme(NamedTuple):
    """Groups of `size` leave by `removals` until `hurry`. The test stops at `limit` once it has `least` failures."""

    removals: tuple[int, ...]
    least: int
    limit: float
    hurry: float
    size: int


def scheme_of(plan: Plan) -> Scheme | None:
    """For one of these very plans with fixed removals. A subclass may do otherwise."""
    if not (isinstance(plan, _Progressive) and type(plan).__module__ == __name__):
        return None
    hurry = plan.time if isinstance(plan, AdaptiveProgressive) else getattr(plan, "min_time", np.inf)
    return Scheme(tuple(plan.removals), *plan._limits(), hurry, getattr(plan, "group_size", 1))
