"""How a test wrote its failures down: exactly, or between two looks at the unit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pymc_lifetest.data.columns import CENSORED, FAILED, INTERVAL, LEFT
from pymc_lifetest.data.lifedata import LifeData, codes_of, last_times
from pymc_lifetest.lifetimes.simulation.clocks import (
    NEVER,
    ROUNDING,
    FailedUnits,
    clocks_for,
    is_same,
    last_seen_working,
)

_LEAST_DONORS = 5  # failures. A group with fewer borrows from all, since its own would give every interval one width


class Record(NamedTuple):
    """The columns that say when some units failed, or were last seen."""

    time: np.ndarray
    code: np.ndarray
    time_end: np.ndarray

    @classmethod
    def between(cls, start: np.ndarray, end: np.ndarray) -> "Record":
        """Lives that end between two ages, each in one spelling: "left" from age 0, and "interval" from a later age."""
        code = np.select([end <= start, end >= NEVER, start > 0], [FAILED, CENSORED, INTERVAL], LEFT)
        return cls(np.where(code == LEFT, end, start), code, np.where(code == INTERVAL, end, np.nan))

    @classmethod
    def of(cls, data: LifeData) -> "Record":
        """The rows of the data, in the spelling of a repeat."""
        return cls.between(last_seen_working(data), np.where(codes_of(data) == CENSORED, NEVER, last_times(data)))


class _Failures(NamedTuple):
    """New failures: their ages, and their units' entries and last possible looks."""

    time: np.ndarray
    entry: np.ndarray
    stop: np.ndarray


class _Intervals:
    """The intervals in some rows, on the clock by which their looks more often coincide."""

    def __init__(self, data: LifeData, rows: np.ndarray, ends: np.ndarray) -> None:
        code = codes_of(data)[rows]
        self.exact, vague = rows[code == FAILED], rows[code >= LEFT]
        entry, ages = data.entry[vague], np.stack([last_seen_working(data)[vague], last_times(data)[vague]])
        # Each unit has its own entry and its own end, which need not be on a schedule.
        self.is_look = ~is_same(ages, np.stack([entry, ends[vague]]))
        readings = {clock: clock.readings(ages, entry) for clock in reversed(clocks_for(data.entry[rows]))}
        self.clock = min(readings, key=lambda clock: len(np.unique(readings[clock][self.is_look])))
        self.bounds = readings[self.clock]


class _Schedule:
    """Looks that all the units share. `is_shared` says whether the data bear that out."""

    def __init__(self, data: LifeData, rows: np.ndarray, ends: np.ndarray) -> None:
        seen = _Intervals(data, rows, ends)
        self._clock, self._looks = seen.clock, np.unique(np.append(0.0, seen.bounds[seen.is_look]))
        cells = np.searchsorted(self._looks, seen.bounds[1]).clip(1)
        self._is_blind = np.full(len(self._looks) + 1, not len(seen.exact) and len(cells) > 0)
        self._is_blind[cells] = True
        self._is_whole = np.zeros_like(self._is_blind)  # elsewhere a cell may hide looks that found nothing
        self._is_whole[cells[seen.is_look[1]]] = True
        skips_a_look = self._looks[cells - 1] > seen.bounds[0]
        is_seen_between = self._is_blind[self._cells(data.time[seen.exact], data.entry[seen.exact])]
        self.is_shared = not (skips_a_look.any() or is_seen_between.any())

    def _cells(self, time: np.ndarray, entry: np.ndarray) -> np.ndarray:
        """The number of looks before each time. One at the entry always counts, and one at that very time does not."""
        origin = self._clock.origin(entry)
        before = np.searchsorted(self._looks, time * (1 - ROUNDING) - origin)
        return np.maximum(before, np.searchsorted(self._looks, entry * (1 + ROUNDING) - origin, "right"))

    def around(self, new: _Failures, failed_at: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        cell, origin = self._cells(new.time, new.entry), self._clock.origin(new.entry)
        start, end = origin + self._looks[cell - 1], origin + np.append(self._looks, NEVER)[cell]
        end = np.where(self._is_whole[cell], end, np.minimum(end, new.stop))
        return np.where(self._is_blind[cell], start, new.time), np.where(self._is_blind[cell], end, new.time)


class _Donors:
    """With no schedule, a new failure is recorded as was the failure in the data that came nearest to it."""

    def __init__(self, data: LifeData, rows: np.ndarray, ends: np.ndarray, failed: FailedUnits) -> None:
        self._clock, self._units = _Intervals(data, rows, ends).clock, failed.among(rows)
        self._origin = self._clock.origin(data.entry[failed.row[self._units]])
        self._start, self._end = failed.start[self._units] - self._origin, failed.end[self._units] - self._origin

    def around(self, new: _Failures, failed_at: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        theirs, origin = failed_at[self._units] - self._origin, self._clock.origin(new.entry)
        order = theirs.argsort()
        donor = order[np.searchsorted((theirs[order][1:] + theirs[order][:-1]) / 2, new.time - origin)]
        start, end = origin + self._start[donor], origin + self._end[donor]
        misses, width = (new.time <= start) | (new.time > end), end - start
        moved = new.time - width * rng.random(len(width))
        return np.where(misses, moved, start), np.where(misses, moved + width, end)


class _OneLook:
    """Each unit is looked at once, when it leaves."""

    def around(self, new: _Failures, failed_at: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        return new.entry, new.stop


_Way = _Schedule | _Donors | _OneLook


class Recorder:
    """Writes down new failures of some rows as the test did.

    `ends` holds the age at which each row's test ends at the latest. `needs_ages` says whether a record depends on
    where in its interval each failure of the data lay.
    """

    def __init__(self, data: LifeData, ends: np.ndarray, ways: Sequence[tuple[np.ndarray, _Way]]) -> None:
        self._data, self._ways = data, [way for _, way in ways]
        self._way_of = np.zeros(len(data), dtype=np.int64)
        for i, (rows, _) in enumerate(ways):
            self._way_of[rows] = i
        is_rounded_up = (last_times(data) > ends * (1 + ROUNDING)) & (data.count > 0)
        self._latest = np.full(len(data), NEVER) if is_rounded_up.any() else ends
        self._start = last_seen_working(data)
        self.needs_ages = any(isinstance(way, _Donors) for way in self._ways)

    @classmethod
    def of_one_look(cls, data: LifeData, rows: np.ndarray, ends: np.ndarray) -> "Recorder":
        return cls(data, ends, [(rows, _OneLook())])

    @classmethod
    def reading(
        cls,
        data: LifeData,
        rows: np.ndarray,
        ends: np.ndarray,
        failed: FailedUnits,
        partitions: Sequence[Sequence[np.ndarray]],
    ) -> "Recorder":
        """Find one schedule for all the rows, or one for each part of a partition, or else donors in the last one."""
        if not len(failed.among(rows)):  # do as the other units did
            rows, partitions = np.flatnonzero(data.count), []
        whole, code = _Schedule(data, rows, ends), codes_of(data)[rows]
        is_mixed = (code == FAILED).any() and (code >= LEFT).any()  # one part may be watched, and another inspected
        if whole.is_shared and not is_mixed:
            return cls(data, ends, [(rows, whole)])
        ways: list[tuple[np.ndarray, _Way]] = [(rows, whole if whole.is_shared else _Donors(data, rows, ends, failed))]
        partitions = [parts for parts in partitions if len(parts) > 1]
        for parts in partitions:
            schedules = [(part, _Schedule(data, part, ends)) for part in parts if len(failed.among(part))]
            if all(schedule.is_shared for _, schedule in schedules):
                return cls(data, ends, [*ways, *schedules])
        if partitions and not whole.is_shared:
            large = [part for part in partitions[-1] if len(failed.among(part)) >= _LEAST_DONORS]
            ways += [(part, _Donors(data, part, ends, failed)) for part in large]
        return cls(data, ends, ways)

    def __call__(
        self, rows: np.ndarray, time: np.ndarray, stop: np.ndarray, failed_at: np.ndarray, rng: np.random.Generator
    ) -> Record:
        """The record of failures at `time`, of units like those of `rows` that were watched until `stop`."""
        entry, way_of = self._data.entry[rows], self._way_of[rows]
        time = np.maximum(np.minimum(time, stop), np.nextafter(entry, np.inf))
        start, end = np.empty_like(time), np.empty_like(time)
        for i in np.flatnonzero(np.bincount(way_of)):
            own = way_of == i
            start[own], end[own] = self._ways[i].around(_Failures(time[own], entry[own], stop[own]), failed_at, rng)
        start, end = np.maximum(start, entry), np.minimum(end, self._latest[rows])
        for age in (self._start[rows], last_times(self._data)[rows]):  # so that a look ties with itself in the data
            start, end = np.where(is_same(start, age), age, start), np.where(is_same(end, age), age, end)
        is_exact = end <= start
        return Record.between(np.where(is_exact, time, start), np.where(is_exact, time, end))
