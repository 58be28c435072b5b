"""What every censoring plan does: record a test, or run one."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pymc_lifetest._support.arguments import Seed, affordable, generator, listing
from pymc_lifetest.data import columns
from pymc_lifetest.data.lifedata import LifeData, with_origin
from pymc_lifetest.data.profiles import Profile
from pymc_lifetest.errors import DataError


class Outcome(NamedTuple):
    """What a plan saw: `failed` indexes the failures seen, and `withdrawn[i]` survivors left at `withdrawn_at[i]`."""

    failed: Any
    withdrawn_at: Any
    withdrawn: Any


class Plan(ABC):
    """A rule that says which units of a life test are watched until they fail.

    A plan of your own is a frozen dataclass with `n`, the number of units, and the method `outcome`.
    """

    n: int

    @abstractmethod
    def outcome(self, times: np.ndarray) -> Outcome:
        """What the test sees, given in rising order either all `n` lifetimes or just the failures seen."""

    def _conduct(self, lifetimes: np.ndarray) -> Outcome:
        """The outcome for `n` independent lifetimes, in the order in which they were drawn."""
        order = np.argsort(lifetimes, kind="stable")
        outcome = self.outcome(lifetimes[order])
        return outcome._replace(failed=order[outcome.failed])

    def _failure_rows(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The time, the status and the end of the interval that is recorded for each failure."""
        return times, np.full(len(times), columns.FAILED), np.full(len(times), np.nan)

    def observe(
        self,
        times: ArrayLike,
        cause: Any = None,
        at: Mapping[str, Any] | None = None,
        profile: Profile | Sequence[Profile] | None = None,
    ) -> LifeData:
        """Turn the record of a test run under this plan into data.

        Parameters
        ----------
        times
            The failures seen, in any order, or (except under progressive removal) all `n` lifetimes.
            A record that the plan could not have produced raises `DataError`.
        cause
            The cause of each of `times`.
        at
            The stress levels of the test, such as ``{"group": "use"}``.
        profile
            The stress profile of the test.
        """
        times = columns.numbers("time", times, None)
        columns.refuse(~(np.isfinite(times) & (times > 0)), "time", times, "a failure time must be positive and finite")
        if len(times) > self.n:
            raise DataError(f"The record has {len(times)} times, but {self} tests only {self.n} units.")
        order = np.argsort(times, kind="stable")
        causes = None if cause is None else columns.labels("cause", cause, len(times))[order]
        return self._table(self.outcome(times[order]), times[order], causes, at, profile)

    def simulate(self, law: Any, random_seed: Seed = None, at: Mapping[str, Any] | None = None) -> LifeData:
        """Run the test on units whose lifetimes follow `law`, such as ``lt.Weibull(2, 100)``.

        `at` only labels the rows. For a model with stress or competing causes use `lt.simulate`.
        """
        if isinstance(law, type) or not hasattr(law, "rvs"):
            raise DataError(f"law is {law!r}, but must be a family with values, such as lt.Weibull(2, 100).")
        self._require_room()
        return self._run(np.asarray(law.rvs(self.n, generator(random_seed))), None, at, None)

    def _require_room(self) -> None:
        affordable(f"Simulating {self.n:,} units", 20 * self.n, "Simulate a smaller test.")

    def _run(self, lifetimes: np.ndarray, causes: np.ndarray | None, at: Any, profile: Any) -> LifeData:
        return self._table(self._conduct(lifetimes), lifetimes, causes, at, profile)

    def _table(self, outcome: Outcome, times: np.ndarray, causes: np.ndarray | None, at: Any, profile: Any) -> LifeData:
        if at is not None and not (isinstance(at, Mapping) and all(np.ndim(level) == 0 for level in at.values())):
            raise DataError(f"at is {at!r}, but must give one level for each stress, as in {{'group': 'use'}}.")
        outcome = Outcome(np.asarray(outcome.failed, dtype=int), *map(np.asarray, outcome[1:]))
        if (total := len(outcome.failed) + outcome.withdrawn.sum()) != self.n or (outcome.withdrawn < 0).any():
            raise DataError(f"{self} accounts for {total} units, but each of its {self.n} must fail or leave once.")
        time, code, end = self._failure_rows(times[outcome.failed])
        kept = outcome.withdrawn > 0
        extra = int(kept.sum())
        time = np.concatenate([time, outcome.withdrawn_at[kept]])
        order = np.argsort(time, kind="stable")

        def joined(failures: np.ndarray, survivors: Any) -> np.ndarray:
            return np.concatenate([failures, np.broadcast_to(survivors, extra)])[order]

        data = LifeData(
            time[order],
            np.array(columns.STATUSES)[joined(code, columns.CENSORED)],
            time_end=joined(end, np.nan),
            count=joined(np.ones(len(code), dtype=int), outcome.withdrawn[kept]),
            cause=None if causes is None else joined(causes[outcome.failed], np.array(None)),
            stress=at,
            profile=profile,
        )
        return with_origin(data, plans=((self, 0, len(data)),))

    def _refuse_short(self, seen: int, needed: int) -> None:
        if seen < needed:
            raise DataError(
                f"The record has {seen} failures, but {self} does not stop before failure {needed}. "
                "Add the missing times, or use the plan that was really followed."
            )

    def _refuse_late(self, times: np.ndarray, stop: float, remedy: str) -> None:
        if (late := times[times > stop]).size:
            raise DataError(f"{self} stops at time {stop:.10g}, but the record goes on: {listing(late, 5)}. {remedy}")


def stopping(
    times: np.ndarray, min_failures: int, failures: int, min_time: float, max_time: float
) -> tuple[int, float]:
    """The number of failures seen, and the stopping time, under the most general hybrid rule.

    The test stops at max(X[min_failures], min(max(X[failures], min_time), max_time)), where X are the
    failure times in rising order. A failure at a time limit is seen. Where a failure stops the test,
    those that tie with it are not. The time is NaN where the record ends before the test could.
    """
    by_min, by_max = (int(np.searchsorted(times, limit, side="right")) for limit in (min_time, max_time))
    if by_min >= failures:
        return by_min, min_time
    if by_max < failures and by_max >= min_failures and max_time < np.inf:
        return by_max, max_time
    seen = min_failures if by_max < min_failures and max_time < np.inf else failures
    return seen, float(times[seen - 1]) if seen <= len(times) else np.nan


def require_order(plan: object, *names: str) -> None:
    """Refuse a plan whose named fields do not rise."""
    for smaller, larger in pairwise(names):
        if getattr(plan, smaller) > getattr(plan, larger):
            raise DataError(
                f"{type(plan).__name__}: {smaller} is {getattr(plan, smaller):g}, but must not exceed "
                f"{larger}, which is {getattr(plan, larger):g}."
            )
