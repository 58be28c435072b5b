"""Plans that stop the whole test at once. X[r] below is the time of the r-th failure."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from pymc_lifetest._support.arguments import number, set_fields, whole
from pymc_lifetest.plans.base import Outcome, Plan, refuse_late, refuse_short, require_order, stopping


@dataclass(frozen=True)
class _SingleStop(Plan):
    n: int

    def __post_init__(self) -> None:
        names = [field.name for field in fields(self)]
        for name in names:
            value: Any = getattr(self, name)
            set_fields(self, **{name: number(name, value, 0) if name.endswith("time") else whole(name, value)})
        require_order(self, *(name for name in ("min_failures", "failures", "n") if name in names))
        require_order(self, *(name for name in ("min_time", "max_time") if name in names))

    def _rule(self) -> tuple[int, int, float, float]:
        """The plan as a case of the unified one: min_failures, failures, min_time and max_time."""
        return 0, self.n, 0.0, np.inf

    def outcome(self, times: np.ndarray) -> Outcome:
        seen, stop = stopping(times, *self._rule())
        refuse_short(self, len(times), seen)
        if len(times) < self.n:
            refuse_late(self, times, stop, f"Give only the failures seen, or all {self.n} lifetimes.")
        return Outcome(np.arange(seen), np.array([stop]), np.array([self.n - seen]))


@dataclass(frozen=True)
class Complete(_SingleStop):
    """All `n` units run until they fail.

    Parameters
    ----------
    n
        The number of units.

    Examples
    --------
    >>> data = lt.plans.Complete(20).simulate(lt.Weibull(2, 100), random_seed=1)
    """


@dataclass(frozen=True)
class TypeI(_SingleStop):
    """Stop at `time`.

    Parameters
    ----------
    n
        The number of units.
    time
        The time limit.

    Examples
    --------
    >>> data = lt.plans.TypeI(20, time=80).simulate(lt.Weibull(2, 100), random_seed=1)
    """

    time: float

    def _rule(self) -> tuple[int, int, float, float]:
        return 0, self.n, 0.0, self.time


@dataclass(frozen=True)
class TypeII(_SingleStop):
    """Stop at X[failures].

    Parameters
    ----------
    n
        The number of units.
    failures
        The planned number of failures.

    Examples
    --------
    >>> data = lt.plans.TypeII(20, failures=12).simulate(lt.Weibull(2, 100), random_seed=1)
    """

    failures: int

    def _rule(self) -> tuple[int, int, float, float]:
        return 0, self.failures, 0.0, np.inf


@dataclass(frozen=True)
class HybridI(_SingleStop):
    """Stop at min(X[failures], time).

    Parameters
    ----------
    n
        The number of units.
    failures
        The planned number of failures.
    time
        The time limit.

    Examples
    --------
    >>> data = lt.plans.HybridI(20, 12, time=80).simulate(lt.Weibull(2, 100), random_seed=1)
    """

    failures: int
    time: float

    def _rule(self) -> tuple[int, int, float, float]:
        return 0, self.failures, 0.0, self.time


@dataclass(frozen=True)
class HybridII(_SingleStop):
    """Stop at max(X[failures], time).

    Parameters
    ----------
    n
        The number of units.
    failures
        The planned number of failures.
    time
        The least duration.

    Examples
    --------
    >>> data = lt.plans.HybridII(20, 12, time=80).simulate(lt.Weibull(2, 100), random_seed=1)
    """

    failures: int
    time: float

    def _rule(self) -> tuple[int, int, float, float]:
        return 0, self.failures, self.time, np.inf


@dataclass(frozen=True)
class GeneralizedHybridI(_SingleStop):
    """Stop at max(X[min_failures], min(X[failures], time)).

    Parameters
    ----------
    n
        The number of units.
    min_failures
        The least number of failures.
    failures
        The planned number of failures.
    time
        The time limit.

    Examples
    --------
    >>> data = lt.plans.GeneralizedHybridI(20, 5, 12, time=80).simulate(lt.Weibull(2, 100), random_seed=1)
    """

    min_failures: int
    failures: int
    time: float

    def _rule(self) -> tuple[int, int, float, float]:
        return self.min_failures, self.failures, 0.0, self.time


@dataclass(frozen=True)
class GeneralizedHybridII(_SingleStop):
    """Stop at min(max(X[failures], min_time), max_time).

    Parameters
    ----------
    n
        The number of units.
    failures
        The planned number of failures.
    min_time
        The least duration.
    max_time
        The longest duration.

    Examples
    --------
    >>> data = lt.plans.GeneralizedHybridII(20, 12, 50, 120).simulate(lt.Weibull(2, 100), random_seed=1)
    """

    failures: int
    min_time: float
    max_time: float

    def _rule(self) -> tuple[int, int, float, float]:
        return 0, self.failures, self.min_time, self.max_time


@dataclass(frozen=True)
class UnifiedHybrid(_SingleStop):
    """Stop at max(X[min_failures], min(max(X[failures], min_time), max_time)).

    Parameters
    ----------
    n
        The number of units.
    min_failures
        The least number of failures.
    failures
        The planned number of failures.
    min_time
        The least duration.
    max_time
        The longest duration.

    Examples
    --------
    >>> data = lt.plans.UnifiedHybrid(20, 5, 12, 50, 120).simulate(lt.Weibull(2, 100), random_seed=1)
    """

    min_failures: int
    failures: int
    min_time: float
    max_time: float

    def _rule(self) -> tuple[int, int, float, float]:
        return self.min_failures, self.failures, self.min_time, self.max_time


def rule_of(plan: Plan) -> tuple[int, int, float, float] | None:
    """The arguments of `stopping`, for one of these very plans. A subclass may do otherwise."""
    return plan._rule() if isinstance(plan, _SingleStop) and type(plan).__module__ == __name__ else None
