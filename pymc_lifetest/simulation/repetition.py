"""Running the test that gave some data again, with its own censoring.

Data that came from a plan's `observe` or `simulate` remember that plan. For other data the censoring is read off
the table, at each stress level:

- If survivors leave only at failures, the test is progressive Type II, of which Type II is a case.
- Otherwise a survivor keeps its censoring time. A failed unit draws a later one from the Kaplan-Meier
  estimate of the censoring law, which in a Type I test is the end of the test.
- Where failures are found at inspections, the new ones are too.
- A right-truncated unit fails again before its limit.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest._numerics import roots
from pymc_lifetest.data.columns import CENSORED, FAILED, INTERVAL, LEFT
from pymc_lifetest.data.lifedata import (
    LifeData,
    codes_of,
    concat,
    last_times,
    level_groups,
    limits_of,
    plans_of,
    unchecked_data,
    whole_units,
    with_origin,
)
from pymc_lifetest.errors import DataError
from pymc_lifetest.likelihood.blocks import Likelihood
from pymc_lifetest.plans.base import FIRST_LOOK, run

_MOST_FAILURES = 1_000_000
_LEAST_GROUP = 4  # where the typical level has fewer units, all levels share one censoring law

Values = Mapping[str, float]


class _Units(NamedTuple):
    """Units that are like those of `row` in the data, and are watched until `stop`."""

    row: np.ndarray
    number: np.ndarray
    stop: np.ndarray


class Resampler:
    """Draws new data from the law at some parameter values."""

    def __init__(self, likelihood: Likelihood) -> None:
        data = likelihood.data
        if data.weight is not None:
            data = with_origin(data, count=whole_units(data, "A repeat of the test"), weight=None)
        self.likelihood, self.data, self._real = likelihood, data, likelihood.layout.is_real_line
        if data.n_failures > _MOST_FAILURES:
            raise DataError(
                f"Repeating a test simulates each failure, and is limited to {_MOST_FAILURES:,}, but these data have "
                f"{data.n_failures:,}. With so many, Wald intervals are accurate."
            )
        truncated = np.flatnonzero((data.count > 0) & (limits_of(data) < np.inf))
        self._truncated = [(truncated, _Recorder(data, truncated))] if len(truncated) else []
        unplanned = (data.count > 0) & (limits_of(data) == np.inf)
        self._planned = []
        for plan, first, end in plans_of(data):
            if plan.n <= _MOST_FAILURES:  # a plan draws every unit's life
                self._planned.append((plan, first))
                unplanned[first:end] = False
        groups = [rows[unplanned[rows]] for rows in level_groups(data, likelihood.layout.tested)]
        groups = [rows for rows in groups if len(rows)]
        alike = not groups or np.median([data.count[rows].sum() for rows in groups]) >= _LEAST_GROUP
        self._progressive: list[tuple[int, np.ndarray]] = []
        self._watched: list[tuple[np.ndarray, _Censoring, _Recorder]] = []
        for rows in groups if alike else [np.flatnonzero(unplanned)]:
            if alike and (removals := _removals(data, rows)) is not None:
                self._progressive.append((int(rows[0]), removals))
            else:
                self._watched.append((rows, _Censoring(data, rows), _Recorder(data, rows)))
        failed = codes_of(data) != CENSORED
        self._unknown = float(data.count[failed] @ likelihood.named[:, failed].all(axis=0)) / max(data.n_failures, 1)

    @np.errstate(all="ignore")
    def __call__(self, values: Values, rng: np.random.Generator) -> LifeData:
        parts = [self._by_plan(plan, row, values, rng) for plan, row in self._planned]
        parts += [self._by_removals(row, removals, values, rng) for row, removals in self._progressive]
        parts += [self._by_watching(stops.draw(rng), recorder, values, rng) for _, stops, recorder in self._watched]
        parts += [self._before_limits(rows, recorder, values, rng) for rows, recorder in self._truncated]
        return parts[0] if len(parts) == 1 else concat(parts)

    def _failures(
        self, rows: np.ndarray, cumulative: np.ndarray, values: Values, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """The times at which these rows' cumulative hazards reach given values, and a cause for each."""

        def log_hazards(log_t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            log_h, log_cum = self.likelihood.log_hazards(values, rows, np.exp(log_t.ravel().clip(-700, 700)))
            return xp.logsumexp(log_h), xp.logsumexp(log_cum)

        start = np.full((1, len(rows)), np.log(last_times(self.data).max()))
        time = np.exp(roots.solve_log_time(log_hazards, np.log(cumulative), start)[0]).clip(1e-300)
        if (names := self.likelihood.layout.model.causes) is None:
            return time, None
        log_h = np.concatenate(self.likelihood.log_hazards(values, rows, time.clip(max=1e300))[0])
        cause = np.array(names, dtype=object)[(log_h + rng.gumbel(size=log_h.shape)).argmax(axis=0)]
        cause[rng.random(len(rows)) < self._unknown] = None
        return time, cause

    def _stress(self, rows: Any) -> dict[str, Any]:
        return {column: self.data.stress[column][rows] for column in self.likelihood.layout.tested}

    def _by_plan(self, plan: Any, row: int, values: Values, rng: np.random.Generator) -> LifeData:
        time, cause = self._failures(np.full(plan.n, row), rng.standard_exponential(plan.n), values, rng)
        return run(
            plan,
            np.where(time > 1e-300, time.clip(max=1e300), 0.0 if self._real else time),
            rng,
            cause,
            self._stress(row),
        )

    def _by_removals(self, row: int, removals: np.ndarray, values: Values, rng: np.random.Generator) -> LifeData:
        m, at_risk = len(removals), (removals + 1)[::-1].cumsum()[::-1]
        time, cause = self._failures(np.full(m, row), (rng.standard_exponential(m) / at_risk).cumsum(), values, rng)
        time = time.clip(max=1e300)
        survivors = _Units(np.full(m, row), removals, time)
        return self._table(survivors.row, (time, np.full(m, FAILED), np.full(m, np.nan)), cause, survivors)

    def _by_watching(self, units: _Units, recorder: "_Recorder", values: Values, rng: np.random.Generator) -> LifeData:
        start, end = (
            self.likelihood.cumulative_hazard(values, time, units.row)[0]
            for time in (self.data.entry[units.row], units.stop)
        )
        chance = -np.expm1(np.minimum(start - end, 0.0))
        failures = rng.binomial(units.number, np.nan_to_num(chance, nan=1.0))
        if failures.sum() > 10 * _MOST_FAILURES:
            raise DataError(f"A repeat of the test would have {failures.sum():,} failures, too many to simulate.")
        which = np.repeat(np.arange(len(failures)), failures)
        rows, stop = units.row[which], units.stop[which]
        time, cause = self._failures(rows, start[which] - np.log1p(-chance[which] * rng.random(len(rows))), values, rng)
        recorded = recorder(np.minimum(time, stop), self.data.entry[rows], stop, rng)
        last = np.where(units.stop < _Censoring.NEVER, units.stop, last_times(self.data).max())
        return self._table(rows, recorded, cause, _Units(units.row, units.number - failures, last))

    def _before_limits(
        self, rows: np.ndarray, recorder: "_Recorder", values: Values, rng: np.random.Generator
    ) -> LifeData:
        rows = np.repeat(rows, self.data.count[rows])
        entry, limit = self.data.entry[rows], limits_of(self.data)[rows]
        start, end = (self.likelihood.cumulative_hazard(values, time, rows)[0] for time in (entry, limit))
        time, cause = self._failures(rows, start - np.log1p(np.expm1(start - end) * rng.random(len(rows))), values, rng)
        nobody = _Units(rows[:0], rows[:0], limit[:0])
        table = self._table(rows, recorder(np.minimum(time, limit), entry, limit, rng), cause, nobody)
        return with_origin(table, truncated_at=limit)

    def _table(
        self, rows: np.ndarray, failures: tuple[np.ndarray, ...], cause: np.ndarray | None, survivors: _Units
    ) -> LifeData:
        if self._real and (dead := failures[0] <= 1e-300).any():  # a negative life is found at a first look
            first_look = FIRST_LOOK * last_times(self.data).max()
            failures = np.where(dead, first_look, failures[0]), np.where(dead, LEFT, failures[1]), failures[2]
        left = _Units(*(column[survivors.number > 0] for column in survivors))
        n, every = len(left.row), np.concatenate([rows, left.row])
        return unchecked_data(
            time=np.concatenate([failures[0], left.stop]),
            code=np.concatenate([failures[1], np.full(n, CENSORED)]).astype(np.int8),
            time_end=np.concatenate([failures[2], np.full(n, np.nan)]),
            count=np.concatenate([np.ones(len(rows), dtype=np.int64), left.number]),
            cause=None if cause is None else np.concatenate([cause, np.full(n, None)]),
            entry=self.data.entry[every],
            stress=self._stress(every),
        )


def _removals(data: LifeData, rows: np.ndarray) -> np.ndarray | None:
    """The units withdrawn at each failure, if none leaves at any other time."""
    code, time, count = codes_of(data)[rows], data.time[rows], data.count[rows]
    failed, left = code == FAILED, code == CENSORED
    if not (failed | left).all() or data.entry[rows].any() or not np.isin(time[left], time[failed]).all():
        return None
    failures = np.sort(np.repeat(time[failed], count[failed]))
    return np.bincount(np.searchsorted(failures, time[left], "right") - 1, count[left], len(failures)).astype(np.int64)


class _Censoring:
    """When each unit of some rows would have left the test, had it not failed."""

    NEVER = 1e300

    def __init__(self, data: LifeData, rows: np.ndarray) -> None:
        left = codes_of(data)[rows] == CENSORED
        self._survivors = _Units(rows[left], data.count[rows[left]], data.time[rows[left]])
        self._failed = np.repeat(rows[~left], data.count[rows[~left]])
        times, index = np.unique(self._survivors.stop, return_inverse=True)
        leaving = np.bincount(index, self._survivors.number)
        staying = count_above(last_times(data)[rows], data.count[rows], times)
        staying -= count_above(data.entry[rows], data.count[rows], times)
        self._cumulative = np.concatenate([[0.0], np.log1p(leaving / np.maximum(staying, 1e-20)).cumsum()])
        self._passed = self._cumulative[np.searchsorted(times, last_times(data)[self._failed])]
        self._times = np.append(times, self.NEVER)
        self._own = data.time[self._failed] if _current_status(data, rows) else None

    def draw(self, rng: np.random.Generator) -> _Units:
        stop = self._own
        if stop is None:
            reached = self._passed + rng.standard_exponential(len(self._failed))
            stop = self._times[np.searchsorted(self._cumulative[1:], reached)]
        failed = _Units(self._failed, np.ones(len(self._failed), dtype=np.int64), stop)
        return _Units(*map(np.concatenate, zip(failed, self._survivors, strict=True)))


def count_above(values: np.ndarray, count: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """The number of units whose value exceeds each limit."""
    order = values.argsort()
    below = np.concatenate([[0], count[order].cumsum()])
    return below[-1] - below[np.searchsorted(values[order], limits, "right")]


def _current_status(data: LifeData, rows: np.ndarray) -> bool:
    """Whether each unit was looked at only once."""
    code = codes_of(data)[rows]
    return bool((code == LEFT).any() and np.isin(code, (LEFT, CENSORED)).all())


class _Recorder:
    """How the failures of some rows were written down: exactly, or between inspections."""

    def __init__(self, data: LifeData, rows: np.ndarray) -> None:
        if (codes_of(data)[rows] == CENSORED).all():  # do as the other levels did
            rows = np.flatnonzero(data.count > 0)
        code, self._once = codes_of(data)[rows], _current_status(data, rows)
        vague, exact = rows[code >= LEFT], rows[code == FAILED]
        start, end = (
            np.where(codes_of(data)[vague] == LEFT, data.entry[vague], data.time[vague]),
            last_times(data)[vague],
        )
        self._looks = np.unique(np.concatenate([[0.0], start, end]))
        cells = np.searchsorted(self._looks, end)
        self._blind = np.full(len(self._looks) + 1, not len(exact) and len(vague) > 0)
        self._blind[cells] = True
        self._widths = None
        if (self._looks[cells - 1] != start).any() or self._blind[np.searchsorted(self._looks, data.time[exact])].any():
            # The units share no schedule. Each borrows the spacing of a failed unit's inspections.
            widths = np.concatenate([end - start, np.zeros(len(exact))])
            self._widths = np.repeat(widths, data.count[np.concatenate([vague, exact])])

    def __call__(
        self, time: np.ndarray, entry: np.ndarray, stop: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The time, the status and the end of the interval."""
        if self._once:
            blind, start, end = np.full(len(time), True), entry, stop
        elif self._widths is None:
            cell = np.searchsorted(self._looks, time)
            blind, start, end = self._blind[cell], self._looks[cell - 1], np.append(self._looks, np.inf)[cell]
        else:
            width = rng.choice(self._widths, len(time))
            start = time - width * rng.random(len(time))
            blind, end = start + width > start, start + width
        start, end = np.maximum(start, entry), np.minimum(end, stop)
        code = np.where(blind, np.where(start > 0, INTERVAL, LEFT), FAILED)
        code = np.where(blind & (end >= _Censoring.NEVER), CENSORED, code)  # it outlived the last inspection
        return (
            np.select([code == FAILED, code == LEFT], [time, end], start),
            code,
            np.where(code == INTERVAL, end, np.nan),
        )
