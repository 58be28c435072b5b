"""Running the test that gave some data again, with its own censoring.

Data that came from a plan's `observe` or `simulate` remember that plan. For other data it is read off the table:

- If the survivors of a stress level leave only at failures, the test is progressive Type II, as is Type II itself.
- Otherwise each unit is watched for as long as `censoring` says.
- A right-truncated unit fails again before its limit.
- Where failures are found at inspections, `recording` finds the new ones in the same way.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest._numerics import roots
from pymc_lifetest.data.columns import CENSORED, LEFT
from pymc_lifetest.data.lifedata import (
    LifeData,
    codes_of,
    concat,
    last_times,
    limits_of,
    plans_of,
    unchecked_data,
    whole_units,
    with_origin,
)
from pymc_lifetest.errors import DataError
from pymc_lifetest.lifetimes.blocks import Likelihood
from pymc_lifetest.lifetimes.simulation.censoring import Censoring, Units
from pymc_lifetest.lifetimes.simulation.clocks import NEVER, FailedUnits
from pymc_lifetest.lifetimes.simulation.grouping import large_levels
from pymc_lifetest.lifetimes.simulation.recording import Record, Recorder
from pymc_lifetest.lifetimes.simulation.withdrawals import last_events, removals_of
from pymc_lifetest.plans.base import FIRST_LOOK, run

_MOST_FAILURES = 1_000_000

Values = Mapping[str, float]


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
        self._failed, stresses = FailedUnits(data), likelihood.layout.tested
        is_watched = (data.count > 0) & (limits_of(data) == np.inf)
        self._planned = []
        for plan, first, end in plans_of(data):
            if plan.n <= _MOST_FAILURES:  # a plan draws every unit's life
                self._planned.append((plan, first))
                is_watched[first:end] = False
        self._progressive = []
        for rows in large_levels(data, np.flatnonzero(is_watched), stresses):
            is_too_large = data.entry[rows].any() and data.count[rows].sum() > _MOST_FAILURES  # to draw every life
            if not is_too_large and (removals := removals_of(data, rows)) is not None:
                self._progressive.append((rows, removals))
                is_watched[rows] = False
        self._watched = self._read_watched(np.flatnonzero(is_watched))
        self._truncated = self._read_truncated(np.flatnonzero((data.count > 0) & (limits_of(data) < np.inf)))
        failed = codes_of(data) != CENSORED
        self._unknown = float(data.count[failed] @ likelihood.named[:, failed].all(axis=0)) / max(data.n_failures, 1)

    def _read_watched(self, rows: np.ndarray) -> tuple[Censoring, Recorder] | None:
        if not len(rows):
            return None
        data, stresses = self.data, self.likelihood.layout.tested
        censoring = Censoring(data, rows, stresses, self._failed)
        if censoring.is_one_look:
            return censoring, Recorder.of_one_look(data, rows, censoring.ends)
        partitions = [large_levels(data, rows, stresses), censoring.groups]
        return censoring, Recorder.reading(data, rows, censoring.ends, self._failed, partitions)

    def _read_truncated(self, rows: np.ndarray) -> tuple[np.ndarray, Recorder] | None:
        if not len(rows):
            return None
        data = self.data
        levels = large_levels(data, rows, self.likelihood.layout.tested)
        return rows, Recorder.reading(data, rows, limits_of(data).clip(max=NEVER), self._failed, [levels])

    @np.errstate(all="ignore")
    def __call__(self, values: Values, rng: np.random.Generator) -> LifeData:
        parts = [self._by_plan(plan, row, values, rng) for plan, row in self._planned]
        parts += [self._by_removals(rows, removals, values, rng) for rows, removals in self._progressive]
        if self._watched:
            parts.append(self._by_watching(*self._watched, values, rng))
        if self._truncated:
            parts.append(self._before_limits(*self._truncated, values, rng))
        return parts[0] if len(parts) == 1 else concat(parts)

    def _times(self, rows: np.ndarray, cumulative: np.ndarray, values: Values) -> np.ndarray:
        """The times at which these rows' cumulative hazards reach given values."""

        def log_hazards(log_t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            log_h, log_cum = self.likelihood.log_hazards(values, rows, np.exp(log_t.ravel().clip(-700, 700)))
            return xp.logsumexp(log_h), xp.logsumexp(log_cum)

        start = np.full((1, len(rows)), np.log(last_times(self.data).max()))
        return np.exp(roots.solve_log_time(log_hazards, np.log(cumulative), start)[0]).clip(1e-300)

    def _failures(
        self, rows: np.ndarray, cumulative: np.ndarray, values: Values, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """Those times, and a cause for each."""
        time = self._times(rows, cumulative, values)
        if (names := self.likelihood.layout.model.causes) is None:
            return time, None
        log_h = np.concatenate(self.likelihood.log_hazards(values, rows, time.clip(max=1e300))[0])
        cause = np.array(names, dtype=object)[(log_h + rng.gumbel(size=log_h.shape)).argmax(axis=0)]
        cause[rng.random(len(rows)) < self._unknown] = None
        return time, cause

    def _hazards_between(
        self, rows: np.ndarray, start: np.ndarray, end: np.ndarray, values: Values, rng: np.random.Generator
    ) -> np.ndarray:
        """The cumulative hazard at failure, drawn for units that fail between two ages."""
        low, high = (self.likelihood.cumulative_hazard(values, time, rows)[0] for time in (start, end))
        return low - np.log1p(np.expm1(low - high) * rng.random(len(rows)))

    def _failure_ages(self, ends: np.ndarray, values: Values, rng: np.random.Generator) -> np.ndarray:
        """The age at which each failed unit of the data failed, drawn from the law where it lies in an interval."""
        ages, is_vague = self._failed.end.copy(), self._failed.start < self._failed.end
        rows, start = self._failed.row[is_vague], self._failed.start[is_vague]
        end = np.minimum(ages[is_vague], ends[rows])
        drawn = self._times(rows, self._hazards_between(rows, start, end, values, rng), values)
        ages[is_vague] = np.fmax(np.fmin(drawn, end), start)
        return ages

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

    def _by_removals(
        self, rows: np.ndarray, removals: np.ndarray, values: Values, rng: np.random.Generator
    ) -> LifeData:
        if self.data.entry[rows].any():
            return self._of_used_units(rows, removals, values, rng)
        return self._of_new_units(int(rows[0]), removals, values, rng)

    def _of_used_units(
        self, rows: np.ndarray, removals: np.ndarray, values: Values, rng: np.random.Generator
    ) -> LifeData:
        """Units of different ages have different hazards, so each one's life is drawn."""
        rows = np.repeat(rows, self.data.count[rows])
        entry = self.data.entry[rows]
        cumulative = self.likelihood.cumulative_hazard(values, entry, rows)[0] + rng.standard_exponential(len(rows))
        time, cause = self._failures(rows, cumulative, values, rng)
        time = time.clip(np.nextafter(entry, np.inf), NEVER)
        event = last_events(time - entry, removals, rng)
        failed = event == np.arange(len(rows))
        survivors = Units(rows, (~failed).astype(np.int64), entry + (time - entry)[event])
        failures = Record.between(time[failed], time[failed])
        return self._table(rows[failed], failures, None if cause is None else cause[failed], survivors)

    def _of_new_units(self, row: int, removals: np.ndarray, values: Values, rng: np.random.Generator) -> LifeData:
        m, at_risk = len(removals), (removals + 1)[::-1].cumsum()[::-1]
        time, cause = self._failures(np.full(m, row), (rng.standard_exponential(m) / at_risk).cumsum(), values, rng)
        time = time.clip(max=1e300)
        survivors = Units(np.full(m, row), removals, time)
        return self._table(survivors.row, Record.between(time, time), cause, survivors)

    def _by_watching(
        self, censoring: Censoring, recorder: Recorder, values: Values, rng: np.random.Generator
    ) -> LifeData:
        needs_ages = censoring.needs_ages or recorder.needs_ages
        failed_at = self._failure_ages(censoring.ends, values, rng) if needs_ages else self._failed.end
        units = censoring.draw(failed_at, rng)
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
        record = recorder(rows, time, stop, failed_at, rng)
        last = np.where(units.stop < NEVER, units.stop, last_times(self.data).max())
        return self._table(rows, record, cause, Units(units.row, units.number - failures, last))

    def _before_limits(
        self, rows: np.ndarray, recorder: Recorder, values: Values, rng: np.random.Generator
    ) -> LifeData:
        rows, limits = np.repeat(rows, self.data.count[rows]), limits_of(self.data)
        failed_at = self._failure_ages(limits, values, rng) if recorder.needs_ages else self._failed.end
        cumulative = self._hazards_between(rows, self.data.entry[rows], limits[rows], values, rng)
        time, cause = self._failures(rows, cumulative, values, rng)
        nobody = Units(rows[:0], rows[:0], limits[:0])
        table = self._table(rows, recorder(rows, time, limits[rows], failed_at, rng), cause, nobody)
        return with_origin(table, truncated_at=limits[rows])

    def _table(self, rows: np.ndarray, failures: Record, cause: np.ndarray | None, survivors: Units) -> LifeData:
        if self._real and (dead := failures.time <= 1e-300).any():  # a negative life is found at a first look
            first_look = FIRST_LOOK * last_times(self.data).max()
            time, code = np.where(dead, first_look, failures.time), np.where(dead, LEFT, failures.code)
            failures = Record(time, code, failures.time_end)
        left = Units(*(column[survivors.number > 0] for column in survivors))
        n, every = len(left.row), np.concatenate([rows, left.row])
        return unchecked_data(
            time=np.concatenate([failures.time, left.stop]),
            code=np.concatenate([failures.code, np.full(n, CENSORED)]).astype(np.int8),
            time_end=np.concatenate([failures.time_end, np.full(n, np.nan)]),
            count=np.concatenate([np.ones(len(rows), dtype=np.int64), left.number]),
            cause=None if cause is None else np.concatenate([cause, np.full(n, None)]),
            entry=self.data.entry[every],
            stress=self._stress(every),
        )
