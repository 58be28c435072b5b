"""A test whose units are looked at only now and then."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pymc_lifetest._support.arguments import listing, number, set_fields, whole
from pymc_lifetest.errors import DataError
from pymc_lifetest.plans.base import Outcome, Plan, refuse_late


@dataclass(frozen=True)
class Inspections(Plan):
    """Inspect `n` units at the given `times`, and stop at the last.

    A failure is known only to lie between two inspections. In a record, give for each failure the
    inspection that found it, or any time in its interval.

    Parameters
    ----------
    n
        The number of units.
    times
        The times of the inspections, in rising order.

    Examples
    --------
    >>> data = lt.plans.Inspections(20, [50, 100, 150]).simulate(lt.Weibull(2, 100), random_seed=1)
    """

    n: int
    times: Sequence[float]

    def __post_init__(self) -> None:
        times = tuple(number("An inspection time", time, 0) for time in np.ravel(np.asarray(self.times, object)))
        if not times or any(later <= earlier for earlier, later in pairwise(times)):
            raise DataError(f"The inspection times are {listing(times)}, but must be one or more that increase.")
        set_fields(self, n=whole("n", self.n), times=times)

    def outcome(self, times: np.ndarray) -> Outcome:
        stop = self.times[-1]
        if len(times) < self.n:
            refuse_late(self, times, stop, f"Give only the failures seen, or all {self.n} lifetimes.")
        seen = int(np.searchsorted(times, stop, side="right"))
        return Outcome(np.arange(seen), np.array([stop]), np.array([self.n - seen]))

    def recorded(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        looks = np.array([0.0, *self.times])
        found = np.searchsorted(looks[1:], times, side="left")
        return looks[found], looks[found + 1]
