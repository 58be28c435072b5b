"""The two clocks by which a test may run: a unit's age, and the time since it entered."""

from enum import Enum
from typing import NamedTuple

import numpy as np

from pymc_lifetest.data.columns import CENSORED, LEFT
from pymc_lifetest.data.lifedata import LifeData, codes_of, last_times

NEVER = 1e300  # an age that no unit reaches. It is finite, so that a law can be evaluated there
ROUNDING = 1e-9  # of an age: far above the error of subtracting two dates, and far below what anyone records


class Clock(Enum):
    AGE = "age"
    SINCE_ENTRY = "time since entry"

    def origin(self, entry: np.ndarray) -> np.ndarray:
        """The age of each unit when this clock shows 0."""
        return entry if self is Clock.SINCE_ENTRY else np.zeros_like(entry)

    def readings(self, ages: np.ndarray, entry: np.ndarray) -> np.ndarray:
        """What the clock shows at these ages. Readings that differ only by rounding are made equal."""
        raw = (ages - self.origin(entry)).ravel()
        order = raw.argsort()
        rising, size = raw[order], ages.ravel()[order]
        is_new = np.ones(len(raw), dtype=bool)
        is_new[1:] = np.diff(rising) > ROUNDING * np.maximum(size[1:], size[:-1])
        raw[order] = rising[is_new][is_new.cumsum() - 1]
        return raw.reshape(ages.shape)


def clocks_for(entry: np.ndarray) -> list[Clock]:
    """The clocks that can be told apart in units with these entries."""
    return list(Clock) if len(entry) and np.ptp(entry) > ROUNDING * entry.max() else [Clock.AGE]


def is_same(age: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Whether ages are equal but for rounding."""
    return np.abs(age - other) <= ROUNDING * other


def last_seen_working(data: LifeData) -> np.ndarray:
    """Each row's failure time, its survivors' last time, or the start of its interval.

    The interval of a left-censored row starts at its entry.
    """
    return np.where(codes_of(data) == LEFT, data.entry, data.time)


def midpoints(data: LifeData) -> np.ndarray:
    """Each row's time, or the middle of its interval."""
    return (last_seen_working(data) + last_times(data)) / 2


def count_above(values: np.ndarray, count: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """The number of units whose value exceeds each limit."""
    order = values.argsort()
    below = np.concatenate([[0], count[order].cumsum()])
    return below[-1] - below[np.searchsorted(values[order], limits, "right")]


class Spans(NamedTuple):
    """When rows were at risk on one clock, and whether that ended in the event of interest."""

    start: np.ndarray
    end: np.ndarray
    number: np.ndarray
    event: np.ndarray

    @classmethod
    def on(cls, clock: Clock, entry: np.ndarray, last: np.ndarray, number: np.ndarray, event: np.ndarray) -> "Spans":
        start, end = clock.readings(np.stack([entry, last]), entry)
        at_risk = end > start
        return cls(start, end, number * at_risk, event & at_risk)

    def life_table(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The distinct times of events, the units that have one at each, and the units that stay beyond it."""
        times, index = np.unique(self.end[self.event], return_inverse=True)
        yet_to_enter = self.number.sum() - count_above(-self.start, self.number, -times)
        staying = count_above(self.end, self.number, times) - yet_to_enter
        return times, np.bincount(index, self.number[self.event]), staying

    def expected(self) -> np.ndarray:
        """The events that each row would have if all shared one hazard, by the Nelson-Aalen estimate."""
        times, events, staying = self.life_table()
        cumulative = np.append(0.0, np.cumsum(events / (events + staying)))
        last = np.searchsorted(times, self.end) + self.event
        return self.number * np.maximum(cumulative[last] - cumulative[np.searchsorted(times, self.start, "right")], 0)


class FailedUnits:
    """The units that failed, one by one: the `row` of each, and the `start` and `end` of the ages when it may have."""

    def __init__(self, data: LifeData) -> None:
        self._number = data.count * (codes_of(data) != CENSORED)
        self._first = self._number.cumsum() - self._number
        self.row = np.repeat(np.arange(len(data)), self._number)
        self.start, self.end = last_seen_working(data)[self.row], last_times(data)[self.row]

    def among(self, rows: np.ndarray) -> np.ndarray:
        """The positions of the units of these rows."""
        number = self._number[rows]
        return np.repeat(self._first[rows] - (number.cumsum() - number), number) + np.arange(number.sum())
