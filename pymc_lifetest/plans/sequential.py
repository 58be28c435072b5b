"""The plan that decides at each failure how many survivors leave."""

import inspect
import math
from abc import abstractmethod
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from pymc_lifetest._support.arguments import is_number, show, whole
from pymc_lifetest.errors import DataError
from pymc_lifetest.plans.base import Outcome, Plan, refuse_short


class Sequential(Plan):
    """A plan that withdraws survivors at failures, and may do so at random.

    A subclass is a frozen dataclass with `n` units and a planned number of `failures`, and defines `withdraw`. The
    test ends at the last planned failure, or at the `deadline`, and all survivors then leave.

    Examples
    --------
    >>> @dataclass(frozen=True)
    ... class CoinToss(lt.plans.Sequential):
    ...     n: int
    ...     failures: int
    ...     def withdraw(self, times, spare, rng):
    ...         return rng.binomial(spare, 0.5)
    >>> CoinToss(20, 8).simulate(lt.Weibull(2, 100), random_seed=1).n_failures
    8
    """

    failures: int

    @abstractmethod
    def withdraw(self, times: np.ndarray, spare: int, rng: np.random.Generator) -> int:
        """Decide how many survivors leave now. Which ones is left to chance.

        Parameters
        ----------
        times
            The failure times so far. The last is now.
        spare
            The survivors that are not needed for the planned failures.
        rng
            The source of any chance.

        Returns
        -------
        int
            From 0 to `spare`.

        Examples
        --------
        >>> lt.plans.Progressive([2, 0, 3]).withdraw(np.array([4.0]), 5, np.random.default_rng(1))
        2
        """

    def deadline(self, times: np.ndarray) -> float:
        """The time at which the test stops unless another failure comes first. By default there is none.

        Parameters
        ----------
        times
            The failure times so far.

        Returns
        -------
        float
            A time that has passed stops the test now.

        Examples
        --------
        >>> lt.plans.ProgressiveHybrid([2, 0, 3], 50).deadline(np.array([4.0]))
        50.0
        """
        return math.inf

    def conduct(self, lifetimes: np.ndarray, rng: np.random.Generator) -> Outcome:
        # The lifetimes are in random order, so the first survivors among them are a random choice.
        gone, cursor = [False] * len(lifetimes), 0
        order = iter(np.argsort(lifetimes, kind="stable").tolist())
        course, failed = _Course(self, len(lifetimes), rng), []
        while course.running:
            unit = next(each for each in order if not gone[each])
            if (leaving := course.advance(float(lifetimes[unit]))) is None:
                break
            gone[unit] = True
            failed.append(unit)
            for _ in range(leaving):
                cursor = gone.index(False, cursor)
                gone[cursor] = True
        return course.outcome(np.array(failed, dtype=int))

    def outcome(self, times: np.ndarray) -> Outcome:
        rng = np.random.default_rng(0)
        course, untouched = _Course(self, self.n, rng), rng.bit_generator.state
        for time in times:
            if not course.running or course.advance(float(time)) is None:
                raise DataError(
                    f"{self} stops at time {course.stop:.10g}, but the record goes on to {time:.10g}. Give only the "
                    "failures seen: lifetimes alone do not say which units were withdrawn."
                )
        if rng.bit_generator.state != untouched:
            raise DataError(
                f"{self} withdraws at random, so failure times do not say how many units left. Give the numbers that "
                "did leave to lt.plans.Progressive, and use its observe."
            )
        if course.running and course.stop == math.inf:
            refuse_short(self, len(times), self.failures)
        return course.outcome(np.arange(len(times)))


class _Course:
    """One run of a sequential plan. `stop` is when it ends if nothing more fails."""

    def __init__(self, plan: Sequential, units: int, rng: np.random.Generator) -> None:
        name = type(plan).__name__
        self._planned = whole(f"{name}.failures", getattr(plan, "failures", None))
        if self._planned > units:
            raise DataError(f"{name}: failures is {self._planned}, but must not exceed n, which is {units}.")
        if (arguments := _arguments(type(plan).withdraw)) != 4:
            raise DataError(f"{name}.withdraw takes {arguments} arguments, but must take (self, times, spare, rng).")
        self._plan, self._rng, self._survivors = plan, rng, units
        self._times, self._seen, self._withdrawn = np.empty(self._planned), 0, list[int]()
        self.running, self.stop = True, self._deadline()

    def _past(self) -> np.ndarray:
        past = self._times[: self._seen]
        past.flags.writeable = False
        return past

    def _deadline(self) -> float:
        found = self._plan.deadline(self._past())
        if not (is_number(found) and found > 0):
            raise DataError(
                f"{self._plan} gives the deadline {show(found)}, but it must be a positive time or math.inf."
            )
        return float(found)

    def advance(self, time: float) -> int | None:
        """Meet the next failure, and give the number that leave at it; None if the test has stopped before."""
        if time > self.stop:
            self.running = False
            return None
        self._times[self._seen] = time
        self._seen, self._survivors = self._seen + 1, self._survivors - 1
        self.stop = time if self._seen == self._planned else max(self._deadline(), time)
        if self.stop == time:
            self.running = False
            return 0
        spare = self._survivors - (self._planned - self._seen)
        leaving: Any = self._plan.withdraw(self._past(), spare, self._rng)
        if not (
            (is_number(leaving) or isinstance(leaving, bool | np.bool_))
            and 0 <= leaving <= spare
            and leaving == int(leaving)
        ):
            raise DataError(
                f"{self._plan} withdraws {show(leaving)} units at failure {self._seen}, but must withdraw a whole "
                f"number from 0 to `spare`, which is {spare}: the others are needed for the planned failures."
            )
        self._withdrawn.append(int(leaving))
        self._survivors -= int(leaving)
        return int(leaving)

    def outcome(self, failed: np.ndarray) -> Outcome:
        at = [*self._times[: len(self._withdrawn)], self.stop]
        return Outcome(failed, np.array(at), np.array([*self._withdrawn, self._survivors]))


@lru_cache(maxsize=64)
def _arguments(method: Callable[..., Any]) -> int:
    """Their number; or 4, if it can be called with so many."""
    signature = inspect.signature(method)
    try:
        signature.bind(*range(4))
    except TypeError:
        return len(signature.parameters)
    return 4
