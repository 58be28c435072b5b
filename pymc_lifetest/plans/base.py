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
from pymc_lifetest.errors import DataError, warn

FIRST_LOOK = 1e-6  # of the longest life: when a unit with a negative life is found dead
_GONE = np.finfo(float).max  # stands for the life of a unit that has left


class Outcome(NamedTuple):
    """What a plan saw: `failed` indexes the failures seen, and `withdrawn[i]` survivors left at `withdrawn_at[i]`.

    Parameters
    ----------
    failed
        The positions of the failures that were seen.
    withdrawn_at
        The times at which survivors left.
    withdrawn
        The number that left at each.

    Examples
    --------
    >>> two_of_five = lt.plans.Outcome([0, 1], [30.0], [3])
    """

    failed: Any
    withdrawn_at: Any
    withdrawn: Any


class Plan(ABC):
    """A rule that says which units of a life test are watched until they fail.

    A plan of your own is a frozen dataclass with `n`, the number of units, and the method `outcome`. For one that
    withdraws survivors at failures, `Sequential` is simpler, and gives it a random generator.

    Examples
    --------
    >>> isinstance(lt.plans.TypeII(20, 12), lt.plans.Plan)
    True
    """

    n: int

    @abstractmethod
    def outcome(self, times: np.ndarray) -> Outcome:
        """What the test sees, given in rising order either all `n` lifetimes or just the failures seen.

        Parameters
        ----------
        times
            The lifetimes or the failures.

        Returns
        -------
        Outcome
            The failures seen, and the survivors that left.

        Examples
        --------
        >>> outcome = lt.plans.TypeII(3, 2).outcome(np.array([4.0, 7.0]))
        """

    def conduct(self, lifetimes: np.ndarray, rng: np.random.Generator) -> Outcome:
        """Run the test on units with known lives. By default `outcome` decides, and those that leave are random.

        Parameters
        ----------
        lifetimes
            All `n` lives, in random order.
        rng
            The source of any chance in the plan.

        Returns
        -------
        Outcome
            Its `failed` indexes `lifetimes`.

        Examples
        --------
        >>> outcome = lt.plans.TypeII(3, 2).conduct(np.array([9.0, 4.0, 7.0]), np.random.default_rng(1))
        """
        order = np.argsort(lifetimes, kind="stable")
        outcome, settled = _checked(self, self.outcome(lifetimes[order])), 0
        if not np.array_equal(outcome.failed, np.arange(len(outcome.failed))):
            if _withdrawals(outcome, lifetimes[order]):
                warn(
                    f"{self} picks the units that leave from lifetimes that are sorted. That is right only if it picks "
                    "afresh and at random each time. Write it as a lt.plans.Sequential, which does the picking."
                )
            return outcome._replace(failed=order[outcome.failed])
        # A unit that has left is not seen to fail, so the plan is asked again with its life put beyond all others.
        seen = np.array(lifetimes, dtype=float)
        while len(events := _withdrawals(outcome, seen[order])) > settled:
            time, number = events[settled]
            seen[np.flatnonzero((seen > time) & (seen < _GONE))[:number]] = _GONE
            order, settled = np.argsort(seen, kind="stable"), settled + 1
            outcome = _checked(self, self.outcome(seen[order]))
            if _withdrawals(outcome, seen[order])[:settled] != events[:settled]:
                raise DataError(
                    f"The withdrawals of {self} change from one call of `outcome` to the next, or depend on later "
                    "failures. Write it as a lt.plans.Sequential, which gets the past and a random generator."
                )
        return outcome._replace(failed=order[outcome.failed])

    def recorded(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How failures are written down. By default each is exact.

        Parameters
        ----------
        times
            The times at which they really happen.

        Returns
        -------
        tuple of arrays
            The start and the end of the interval that holds each, equal where the time is exact.

        Examples
        --------
        >>> start, end = lt.plans.Inspections(3, [5, 10]).recorded(np.array([4.0, 7.0]))
        """
        return times, times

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

        Returns
        -------
        LifeData
            The failures, and the survivors that the plan implies.

        Examples
        --------
        >>> data = lt.plans.TypeII(10, 3).observe([120, 340, 410])
        """
        times = columns.numbers("time", times, None)
        columns.refuse(~(np.isfinite(times) & (times > 0)), "time", times, "a failure time must be positive and finite")
        if len(times) > self.n:
            raise DataError(f"The record has {len(times)} times, but {self} tests only {self.n} units.")
        order = np.argsort(times, kind="stable")
        causes = None if cause is None else columns.labels("cause", cause, len(times))[order]
        return _table(self, self.outcome(times[order]), times[order], causes, at, profile)

    def simulate(self, law: Any, random_seed: Seed = None, at: Mapping[str, Any] | None = None) -> LifeData:
        """Run the test on units whose lifetimes follow `law`, such as ``lt.Weibull(2, 100)``.

        `at` only labels the rows. For a model with stress or competing causes use `lt.simulate`.

        Parameters
        ----------
        law
            A family with values.
        random_seed
            A whole number or a NumPy generator, which makes the result repeatable.
        at
            Stress levels with which to label the rows.

        Returns
        -------
        LifeData
            What the test saw.

        Examples
        --------
        >>> data = lt.plans.TypeII(10, 3).simulate(lt.Weibull(2, 100), random_seed=1)
        """
        if isinstance(law, type) or not hasattr(law, "rvs"):
            raise DataError(f"law is {law!r}, but must be a family with values, such as lt.Weibull(2, 100).")
        require_room(self)
        rng = generator(random_seed)
        return run(self, np.asarray(law.rvs(self.n, rng)), rng, at=at)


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


def require_room(plan: Plan) -> None:
    affordable(f"Simulating {plan.n:,} units", 20 * plan.n, "Simulate a smaller test.")


def run(plan: Plan, lifetimes: np.ndarray, rng: np.random.Generator, causes: Any = None, at: Any = None) -> LifeData:
    """The data that a plan gives on units with these lives. One that ends before 0 is found dead at the start."""
    dead = lifetimes <= 0
    if dead.any():
        first_look = FIRST_LOOK * np.abs(lifetimes[np.isfinite(lifetimes)]).max()
        lifetimes = np.where(dead, first_look, lifetimes)
    return _table(plan, plan.conduct(lifetimes, rng), lifetimes, causes, at, None, dead)


def _checked(plan: Plan, outcome: Any) -> Outcome:
    if not (isinstance(outcome, tuple) and len(outcome) == 3):
        raise DataError(f"{plan} gives {outcome!r}, but must give lt.plans.Outcome(failed, withdrawn_at, withdrawn).")
    outcome = Outcome(np.asarray(outcome[0], dtype=int), *map(np.atleast_1d, outcome[1:]))
    if (total := len(outcome.failed) + outcome.withdrawn.sum()) != plan.n or (outcome.withdrawn < 0).any():
        raise DataError(f"{plan} accounts for {total} units, but each of its {plan.n} must fail or leave once.")
    return outcome


def _withdrawals(outcome: Outcome, times: np.ndarray) -> list[tuple[float, int]]:
    """The time and the size of each withdrawal that comes before the end of the test, in order."""
    end = max(times[outcome.failed].max(initial=0.0), outcome.withdrawn_at[outcome.withdrawn > 0].max(initial=0.0))
    early = (outcome.withdrawn > 0) & (outcome.withdrawn_at < end)
    return sorted(zip(outcome.withdrawn_at[early].tolist(), map(int, outcome.withdrawn[early]), strict=True))


def _table(
    plan: Plan, outcome: Outcome, times: np.ndarray, causes: Any, at: Any, profile: Any, dead: np.ndarray | None = None
) -> LifeData:
    if at is not None and not (isinstance(at, Mapping) and all(np.ndim(level) == 0 for level in at.values())):
        raise DataError(f"at is {at!r}, but must give one level for each stress, as in {{'group': 'use'}}.")
    outcome = _checked(plan, outcome)
    start, end = plan.recorded(times[outcome.failed])
    if dead is not None:
        start = np.where(dead[outcome.failed], 0.0, start)
    code = np.where(start == end, columns.FAILED, np.where(start > 0, columns.INTERVAL, columns.LEFT))
    kept = outcome.withdrawn > 0
    time = np.concatenate([np.where(code == columns.LEFT, end, start), outcome.withdrawn_at[kept]])
    order = np.argsort(time, kind="stable")

    def joined(failures: np.ndarray, survivors: Any) -> np.ndarray:
        return np.concatenate([failures, np.broadcast_to(survivors, int(kept.sum()))])[order]

    data = LifeData(
        time[order],
        np.array(columns.STATUSES)[joined(code, columns.CENSORED)],
        time_end=joined(np.where(code == columns.INTERVAL, end, np.nan), np.nan),
        count=joined(np.ones(len(code), dtype=int), outcome.withdrawn[kept]),
        cause=None if causes is None else joined(causes[outcome.failed], np.array(None)),
        stress=at,
        profile=profile,
    )
    return with_origin(data, plans=((plan, 0, len(data)),))


def refuse_short(plan: Plan, seen: int, needed: int) -> None:
    if seen < needed:
        raise DataError(
            f"The record has {seen} failures, but {plan} does not stop before failure {needed}. "
            "Add the missing times, or use the plan that was really followed."
        )


def refuse_late(plan: Plan, times: np.ndarray, stop: float, remedy: str) -> None:
    if (late := times[times > stop]).size:
        raise DataError(f"{plan} stops at time {stop:.10g}, but the record goes on: {listing(late, 5)}. {remedy}")
