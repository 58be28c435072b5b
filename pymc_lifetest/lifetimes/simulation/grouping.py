"""Finding the groups of units that shared a rule of censoring.

A rule has two parts. An *end* is an age, or a time since entry, at which several survivors leave and which no unit
outlives. Every other survivor is a *dropout*, and a group's dropouts follow one law on one of the two clocks.

Groups are split for as long as the rate of dropping out depends on the entry or on a column. This is the survival tree
of LeBlanc and Crowley, with dropping out as the event.
"""

from collections.abc import Collection, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from pymc_lifetest.data.columns import CENSORED
from pymc_lifetest.data.lifedata import LifeData, codes_of, last_times, level_groups
from pymc_lifetest.lifetimes.simulation.clocks import (
    NEVER,
    Clock,
    Spans,
    clocks_for,
    is_same,
    last_seen_working,
    midpoints,
)

LEAST_GROUP = 4  # units. Fewer show nothing of a rule of their own
MOST_OPEN = 10  # groups whose last unit failed. Each gives a repeat up to about one failure too many
_MOST_SPLITS = 100  # enough to follow a smooth rule closely, and few enough for a quick repeat
_MOST_BINS = 16  # of a hazard that only has to tell two clocks apart
_CUT_COST = 12.0  # the deviance that the best cut of an irrelevant column reaches about once in 100 tests
_LABEL_COST, _LEVEL_COST = 6.0, 2.0  # the same for a split into levels: 10 for two, and Akaike's 2 for each other
_OUTCOME_RISK = 0.01  # of taking a column that was known at the start for one that tells the outcome


class Group(NamedTuple):
    """Rows with one rule. `end` and `is_dropout` go by row, and `clock` is that of the dropouts."""

    rows: np.ndarray
    end: np.ndarray
    is_dropout: np.ndarray
    clock: Clock


class _Column(NamedTuple):
    """What is known of each row, as codes. The model takes no account of a column that `is_left_out`."""

    codes: np.ndarray
    is_ordered: bool
    is_left_out: bool


class _Split(NamedTuple):
    """The part that each row of a group goes to. A split into levels that each show their end `is_exact`."""

    is_exact: bool
    gain: float
    part: np.ndarray

    @property
    def merit(self) -> tuple[bool, float]:
        return self.is_exact, self.gain


def large_levels(data: LifeData, rows: np.ndarray, stresses: Collection[str]) -> list[np.ndarray]:
    """These rows by stress level. There are none if the typical level is too small to show its own rule."""
    chosen = np.zeros(len(data), dtype=bool)
    chosen[rows] = True
    levels = [level[chosen[level]] for level in level_groups(data, stresses) if chosen[level].any()]
    return levels if levels and np.median([data.count[level].sum() for level in levels]) >= LEAST_GROUP else []


class Grouping:
    """The `groups` among some rows of the data, and the number of them in which the last unit failed, `n_open`."""

    def __init__(self, data: LifeData, rows: np.ndarray, stresses: Collection[str]) -> None:
        self._data, self._stresses = data, stresses
        self._survived, self._time = codes_of(data) == CENSORED, midpoints(data)
        # Rounding may carry an interval past the end of the test. One that starts at the entry is no rounded time.
        self._reached = np.where(is_same(last_seen_working(data), data.entry), last_times(data), self._time)
        whole = self._group(rows, np.full(len(rows), NEVER), self._survived[rows])
        self.groups = self._refined(self._by_level(whole))
        self.n_open = sum(self._count_open(group.rows, np.zeros_like(group.rows)) for group in self.groups)

    def _group(self, rows: np.ndarray, end: np.ndarray, is_dropout: np.ndarray) -> Group:
        """The rule of these rows, which keep the ends of any larger group that they come from."""
        entry, count, reached = self._data.entry[rows], self._data.count[rows], self._reached[rows]
        for clock in clocks_for(entry):
            reading = clock.readings(reached, entry)
            at_end = self._survived[rows] & (reading == reading.max())
            if count[at_end].sum() > 1:
                end, is_dropout = np.minimum(end, clock.origin(entry) + reading.max()), is_dropout & ~at_end
        is_dropout = is_dropout & ~is_same(reached, entry)  # a unit that was never watched tells nothing
        return Group(rows, end, is_dropout, self._clock_of(rows, is_dropout))

    def _spans(self, clock: Clock, rows: np.ndarray, event: np.ndarray) -> Spans:
        return Spans.on(clock, self._data.entry[rows], self._time[rows], self._data.count[rows], event)

    def _clock_of(self, rows: np.ndarray, is_dropout: np.ndarray) -> Clock:
        """The clock on which the dropouts are likelier."""
        if not is_dropout.any() or len(clocks := clocks_for(self._data.entry[rows])) == 1:
            return Clock.AGE
        spans = {clock: self._spans(clock, rows, is_dropout) for clock in clocks}
        resolution = np.diff(np.unique([spans[Clock.AGE].start, spans[Clock.AGE].end])).min()
        scatter = {clock: round(_scatter(spans[clock], resolution), 6) for clock in clocks}
        return min(clocks, key=scatter.__getitem__)

    def _by_level(self, whole: Group) -> list[Group]:
        """Each stress level is presumed to have its own rule, unless too many of them could not show it."""
        if not whole.is_dropout.any() or len(levels := large_levels(self._data, whole.rows, self._stresses)) < 2:
            return [whole]
        level_of = np.zeros(len(self._data), dtype=np.int64)
        level_of[np.concatenate(levels)] = np.repeat(np.arange(len(levels)), [len(level) for level in levels])
        part = level_of[whole.rows]
        return self._parts(whole, part) if self._count_open(whole.rows, part) <= MOST_OPEN else [whole]

    def _parts(self, group: Group, part: np.ndarray) -> list[Group]:
        members = np.split(part.argsort(kind="stable"), np.bincount(part).cumsum()[:-1])
        return [self._group(group.rows[each], group.end[each], group.is_dropout[each]) for each in members]

    def _count_open(self, rows: np.ndarray, part: np.ndarray) -> int:
        """The number of parts whose last unit failed, on either clock, so that they do not show when they would end."""
        entry, is_closed = self._data.entry[rows], np.zeros(part.max() + 1, dtype=bool)
        for clock in clocks_for(entry):
            reading, latest = clock.readings(self._reached[rows], entry), np.zeros(len(is_closed))
            np.maximum.at(latest, part, reading)
            is_closed[part[self._survived[rows] & (reading == latest[part])]] = True
        return int((~is_closed).sum())

    def _refined(self, groups: list[Group]) -> list[Group]:
        """The groups after the splits that the data call for, the clearest first."""
        splits = [self._best_split(group) for group in groups]
        for _ in range(_MOST_SPLITS):
            if not (waiting := {i: split for i, split in enumerate(splits) if split is not None}):
                break
            best = max(waiting, key=lambda i: waiting[i].gain)
            parts = self._parts(groups[best], waiting[best].part)
            groups[best : best + 1], splits[best : best + 1] = parts, [self._best_split(part) for part in parts]
        return groups

    @cached_property
    def _columns(self) -> list[_Column]:
        data = self._data
        modelled = [data.stress[name] for name in self._stresses]
        columns = []
        for values in (Clock.AGE.readings(data.entry, data.entry), *data.stress.values()):
            is_ordered = values.dtype != object
            codes, levels = pd.factorize(values, sort=is_ordered, use_na_sentinel=False)
            is_stress = any(values is each for each in data.stress.values())
            if len(levels) > 1:
                columns.append(_Column(codes, is_ordered, is_stress and not any(values is each for each in modelled)))
        return columns

    def _best_split(self, group: Group) -> _Split | None:
        if not group.is_dropout.any() or self._survived[group.rows].all() or not self._columns:
            return None
        spans = self._spans(group.clock, group.rows, group.is_dropout)
        dropouts, expected = spans.number * spans.event, spans.expected()
        splits = [
            split
            for column in self._columns
            for split in self._splits(group.rows, column, dropouts, expected)
            if not (column.is_left_out and self._tells_the_outcome(group.rows, split.part))
        ]
        return max(splits, key=lambda split: split.merit, default=None)

    def _splits(
        self, rows: np.ndarray, column: _Column, dropouts: np.ndarray, expected: np.ndarray
    ) -> Iterator[_Split]:
        """The split into a column's levels, and its best cut in two, where they gain more than chance would."""
        level = np.unique(column.codes[rows], return_inverse=True)[1]
        units, seen, due = (np.bincount(level, each) for each in (self._data.count[rows], dropouts, expected))
        gain = _deviance(seen, due).sum() - _LABEL_COST - _LEVEL_COST * len(units)
        if gain > 0 and np.median(units) >= LEAST_GROUP:
            n_open = self._count_open(rows, level)
            if n_open <= MOST_OPEN or not column.is_left_out:
                yield _Split(n_open == 0, gain, level)
        if column.is_ordered:
            below = np.cumsum([units, seen, due], axis=1)
            above = np.maximum(below[:, -1:] - below, 0.0)
            gains = _deviance(*below[1:]) + _deviance(*above[1:]) - _CUT_COST
            gains[np.minimum(below[0], above[0]) < LEAST_GROUP] = 0.0
            if gains.max() > 0:
                yield _Split(False, gains.max(), (level > gains.argmax()).astype(np.int64))

    def _tells_the_outcome(self, rows: np.ndarray, part: np.ndarray) -> bool:
        """Whether the parts differ in their rate of failing, as by a remark on each failure or a sorted row number.

        A repeat must not depend on such a column. Passing over one is safe: under the model, life does not depend on
        a column that is left out, so the censoring of the pooled parts is still right on average.
        """
        spans = self._spans(Clock.AGE, rows, ~self._survived[rows])
        failures, due = np.bincount(part, spans.number * spans.event), np.bincount(part, spans.expected())
        return bool(special.chdtrc(part.max(), max(_deviance(failures, due).sum(), 0.0)) < _OUTCOME_RISK)


def _deviance(seen: np.ndarray, due: np.ndarray) -> np.ndarray:
    """The Poisson deviance of each count from its expectation."""
    return 2 * special.kl_div(seen, np.maximum(due, 1e-300))


def _scatter(spans: Spans, resolution: float) -> float:
    """The mean log of the time at risk between quantiles of the events.

    But for a constant, this is minus the log-likelihood of one event under a hazard that is constant in each such bin.
    A bin is at least as wide as the `resolution` of the data, so that ties count for much but not for everything.
    """
    times, events, staying = spans.life_table()
    if not len(times):
        return np.inf
    bins = min(int(np.ceil(np.sqrt(spans.event.sum()))), _MOST_BINS)
    edges = np.searchsorted(events.cumsum() * bins, events.sum() * np.arange(bins + 1)).clip(max=len(times) - 1)
    at_risk = [spans.number @ (times[edge].clip(spans.start, spans.end) - spans.start) for edge in edges]
    return float(np.log(np.maximum(np.diff(at_risk), resolution * (events + staying)[edges[1:]])).mean())
