"""When each unit would have left the test, had it not failed.

A survivor shows that itself. A failed unit stays to the end of its group, or drops out at a time later than its failure
that is drawn from the Kaplan-Meier estimate of the group's dropouts. This is the conditional bootstrap for censored
data, with the groups and clocks of `grouping`.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from pymc_lifetest.data.columns import CENSORED, FAILED
from pymc_lifetest.data.lifedata import LifeData, codes_of, last_times
from pymc_lifetest.errors import warn
from pymc_lifetest.lifetimes.simulation.clocks import (
    NEVER,
    ROUNDING,
    Clock,
    FailedUnits,
    Spans,
    is_same,
    last_seen_working,
)
from pymc_lifetest.lifetimes.simulation.grouping import MOST_OPEN, Group, Grouping

_ALL_LEAVE = 1e-20  # in place of no unit staying. It gives a jump of 46 or more in the hazard, which no draw passes


class Units(NamedTuple):
    """Units that are like those of `row` in the data, and are watched until `stop`."""

    row: np.ndarray
    number: np.ndarray
    stop: np.ndarray


class Censoring:
    """The censoring of some rows.

    `ends` holds, for each row of the data, the age at which its test ends at the latest. `needs_ages` says whether a
    draw depends on where in its interval each failure lay.
    """

    def __init__(self, data: LifeData, rows: np.ndarray, stresses: Collection[str], failed: FailedUnits) -> None:
        survivors = rows[codes_of(data)[rows] == CENSORED]
        self._survivors = Units(survivors, data.count[survivors], data.time[survivors])
        self._failed, self._own = failed, failed.among(rows)
        self.ends, self.is_one_look = np.full(len(data), NEVER), _is_one_look(data, rows)
        groups: list[Group] = []
        if self.is_one_look:
            self.ends[rows] = last_times(data)[rows]
        else:
            grouping = Grouping(data, rows, stresses)
            _doubt_if_open(grouping.n_open, len(self._own), int(self._survivors.number.sum()))
            groups = grouping.groups
        for group in groups:
            self.ends[group.rows] = group.end
        self.groups = [group.rows for group in groups]
        self._dropouts = [
            _Dropouts(data, group, failed)
            for group in groups
            if group.is_dropout.any() and len(failed.among(group.rows))
        ]
        self.needs_ages = any(each.needs_ages for each in self._dropouts)

    def draw(self, failed_at: np.ndarray, rng: np.random.Generator) -> Units:
        """A time to leave for every unit, given the age at which each of the `FailedUnits` failed."""
        stop = self.ends[self._failed.row]
        for dropouts in self._dropouts:
            stop[dropouts.units] = np.minimum(stop[dropouts.units], dropouts.draw(failed_at, rng))
        failed = Units(self._failed.row[self._own], np.ones(len(self._own), dtype=np.int64), stop[self._own])
        return Units(*map(np.concatenate, zip(failed, self._survivors, strict=True)))


class _Estimate(NamedTuple):
    """The cumulative hazard of dropping out up to each of `times`, and how much each failed unit has `passed`."""

    times: np.ndarray
    cumulative: np.ndarray
    passed: np.ndarray


class _Dropouts:
    """When the failed `units` of one group would have dropped out."""

    def __init__(self, data: LifeData, group: Group, failed: FailedUnits) -> None:
        self.units, self._clock = failed.among(group.rows), group.clock
        survived = codes_of(data)[group.rows] == CENSORED
        survivors, n = group.rows[survived], len(self.units)
        self._entry = data.entry[np.append(failed.row[self.units], survivors)]
        self._number = np.append(np.ones(n, dtype=np.int64), data.count[survivors])
        self._is_dropout = np.append(np.zeros(n, dtype=bool), group.is_dropout[survived])
        self._survivors_time, self._origin = data.time[survivors], group.clock.origin(self._entry[:n])
        start, end = failed.start[self.units], failed.end[self.units]
        self._estimate = self._estimated((start + end) / 2)
        times, margin = self._estimate.times, ROUNDING * end
        inside = np.searchsorted(times, end - self._origin - margin) > np.searchsorted(
            times, start - self._origin + margin
        )
        self.needs_ages = bool(inside.any())

    def _estimated(self, failed_at: np.ndarray) -> _Estimate:
        last = np.append(failed_at, self._survivors_time)
        spans = Spans.on(self._clock, self._entry, last, self._number, self._is_dropout)
        times, leaving, staying = spans.life_table()
        cumulative = np.log1p(leaving / np.maximum(staying, _ALL_LEAVE)).cumsum()
        start, end = spans.start[: len(failed_at)], spans.end[: len(failed_at)]
        behind = np.maximum(np.searchsorted(times, end), np.searchsorted(times, start, "right"))
        return _Estimate(np.append(times, NEVER), cumulative, np.append(0.0, cumulative)[behind])

    def draw(self, failed_at: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        # A unit is at risk of dropping out until it fails. To count it until the look that found it would miss the
        # chance that this look was its last.
        times, cumulative, passed = self._estimated(failed_at[self.units]) if self.needs_ages else self._estimate
        return self._origin + times[np.searchsorted(cumulative, passed + rng.standard_exponential(len(passed)))]


def _is_one_look(data: LifeData, rows: np.ndarray) -> bool:
    """Whether each unit was looked at only once (current status data)."""
    code, entry = codes_of(data)[rows], data.entry[rows]
    failed = code != CENSORED
    if not failed.any() or (code == FAILED).any() or not is_same(last_seen_working(data)[rows], entry)[failed].all():
        return False
    # If all survivors were watched for longer than all failures, those were found at the first of several looks.
    watched = Clock.SINCE_ENTRY.readings(last_times(data)[rows], entry)
    return bool(failed.all() or watched[~failed].min() <= watched[failed].max())


def _doubt_if_open(n_open: int, failures: int, survivors: int) -> None:
    """Warn if the groups that do not show their end could add more failures than a repeat varies by."""
    if n_open > max(MOST_OPEN, np.sqrt(failures * survivors / (failures + survivors))):
        warn(
            f"The censoring differs between groups of units, and in {n_open} of them the last unit failed, so the data "
            "do not show when their test would have ended. Repeats of the test may watch them for too long, and have "
            f"up to about {n_open} failures too many. State each group's plan with plan.observe, and join the groups "
            "with lt.concat."
        )
