"""Estimates of reliability that assume no family. SciPy's take neither counts nor late entries."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pymc_lifetest._support.arguments import listing, number, show
from pymc_lifetest.data.columns import CENSORED, FAILED, LEFT, label
from pymc_lifetest.data.lifedata import LifeData, amounts_of, codes_of, last_times, require_data, take_rows
from pymc_lifetest.errors import DataError, warn
from pymc_lifetest.lifetimes.life import stresses
from pymc_lifetest.lifetimes.simulation.clocks import count_above

_MOST_STEPS = 3000  # with more, the information matrix is not inverted
_TOLERANCE = 1e-6


def kaplan_meier(data: LifeData, at: Mapping[str, Any] | None = None, *, prob: float = 0.95) -> pd.DataFrame:
    """The Kaplan-Meier estimate of reliability just after each failure time.

    The table has `estimate`, Greenwood's `sd`, `lower` and `upper` (on the logit scale), `at_risk` and
    `failures`. `at` picks the rows at some stress levels; without it all rows are pooled.

    Parameters
    ----------
    data
        The life data.
    at
        The stress levels whose rows count. By default all rows are pooled.
    prob
        The probability, or the confidence level, of the interval.

    Returns
    -------
    DataFrame
        A row for each step, by time.

    Examples
    --------
    >>> table = lt.kaplan_meier(data, at={"temp_c": 80})
    """
    data = _chosen(data, at)
    if (codes_of(data) >= LEFT).any():
        raise DataError("Kaplan-Meier needs exact failure times, but these data have intervals. Use lt.turnbull.")
    failed = codes_of(data) == FAILED
    times, index = np.unique(data.time[failed], return_inverse=True)
    amounts, before = amounts_of(data), np.nextafter(times, 0)
    failures = np.bincount(index, amounts[failed], len(times)).astype(amounts.dtype)
    at_risk = failures + _outliving(data, np.where(failed, np.nextafter(data.time, 0), data.time), before)
    with np.errstate(divide="ignore"):
        table = _table(
            times, -np.log1p(-failures / at_risk), (failures / at_risk / (at_risk - failures)).cumsum(), prob
        )
    return table.assign(at_risk=at_risk, failures=failures)


def turnbull(data: LifeData, at: Mapping[str, Any] | None = None, *, prob: float = 0.95) -> pd.DataFrame:
    """Turnbull's estimate of reliability, for any censoring.

    Reliability falls to `estimate` somewhere between `start` and the row's time; the data do not say where.
    `sd` comes from the observed information, and is NaN beyond 3,000 steps.

    Parameters
    ----------
    data
        The life data.
    at
        The stress levels whose rows count. By default all rows are pooled.
    prob
        The probability, or the confidence level, of the interval.

    Returns
    -------
    DataFrame
        A row for each step, by time.

    Examples
    --------
    >>> table = lt.turnbull(data, at={"temp_c": 80})
    """
    data = _chosen(data, at)
    if (codes_of(data) < LEFT).all():
        table = kaplan_meier(data, prob=prob).drop(columns=["at_risk", "failures"])
        return table.assign(start=table.index)
    problem = _Cells(data)
    hazard = problem.solve()
    steps = hazard > 0
    return _table(problem.end[steps], hazard[steps], problem.variance(hazard), prob).assign(start=problem.start[steps])


def _outliving(data: LifeData, alive: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The units under observation at each time that are seen `alive` after it. Weights leave no rounding at 0."""

    def total(amounts: np.ndarray) -> np.ndarray:
        return count_above(alive, amounts, times) - count_above(data.entry, amounts, times)

    return np.where(total(data.count) > 0, total(amounts_of(data)), 0)


def _chosen(data: LifeData, at: Mapping[str, Any] | None) -> LifeData:
    kept = require_data(data).count > 0
    for column, level in stresses(at).items():
        if column not in data.stress:
            raise DataError(f"at names {column!r}, but the data's stresses are: {listing(data.stress)}.")
        codes, levels = pd.factorize(data.stress[column])
        kept &= np.isin(codes, [i for i, each in enumerate(levels) if label(each) == label(level)])
        if not kept.any():
            raise DataError(f"No unit was tested at {column} = {show(level)}. The levels are {listing(levels)}.")
    chosen = take_rows(data, np.flatnonzero(kept))
    if chosen.truncated_at is not None:
        raise DataError(
            "These data are right-truncated, so they do not show what share of units outlived the limit, and there is "
            "no estimate of reliability without a family. Fit one, and check it with goodness_of_fit."
        )
    return chosen


@np.errstate(all="ignore")
def _table(times: np.ndarray, hazard: np.ndarray, variance: np.ndarray, prob: float) -> pd.DataFrame:
    """From each step's -log(survival), and the variance of their running sum."""
    z, cumulative = special.ndtri((1 + number("prob", prob, 0, 1)) / 2), hazard.cumsum()
    if np.isinf(hazard[:-1]).any():
        warn(
            f"Every unit under observation had failed by time {times[np.isinf(hazard)][0]:g}, so the estimate "
            "stays at 0 although others entered later. Leave out the earliest entries, or fit a family."
        )
    estimate, logit = np.exp(-cumulative), -np.log(np.expm1(cumulative))
    spread = z * np.sqrt(variance) / -np.expm1(-cumulative)
    columns = {"estimate": estimate, "sd": estimate * np.sqrt(variance)}
    ends = {"lower": np.where(estimate > 0, special.expit(logit - spread), 0.0), "upper": special.expit(logit + spread)}
    return pd.DataFrame(columns | ends, index=pd.Index(times, name="time"))


class _Cells:
    """The innermost intervals of the data. In their hazards, -log(survival), the log-likelihood is concave."""

    def __init__(self, data: LifeData) -> None:
        failed = codes_of(data) != CENSORED
        alive = np.select(
            [codes_of(data) == FAILED, codes_of(data) == LEFT], [np.nextafter(data.time, 0), data.entry], data.time
        )
        opening, closing = np.unique(alive), np.unique(np.append(last_times(data)[failed], data.entry[data.entry > 0]))
        closing = closing[closing > opening[0]]
        start, first = np.unique(opening[np.searchsorted(opening, closing) - 1], return_index=True)
        self.end = closing[first]
        self.start = np.where(np.nextafter(start, np.inf) == self.end, self.end, start)
        # The units seen to outlive each cell, and the range of cells in which each failure may lie.
        self.outlived = _outliving(data, alive, start)
        first, last = (
            np.searchsorted(start, alive[failed]),
            np.searchsorted(self.end, last_times(data)[failed], "right"),
        )
        self.first, self.last, self.count = first, last, amounts_of(data)[failed].astype(float)
        self.certain = (self.outlived == 0) & (self._spread(np.ones(len(first))) > 0)
        uncertain = self._within(self.certain.astype(float)) == 0
        self.first, self.last, self.count = first[uncertain], last[uncertain], self.count[uncertain]

    def _within(self, by_cell: np.ndarray) -> np.ndarray:
        total = np.concatenate([[0.0], by_cell.cumsum()])
        return total[self.last] - total[self.first]

    def _spread(self, by_failure: np.ndarray) -> np.ndarray:
        n = len(self.end) + 1
        return (np.bincount(self.first, by_failure, n) - np.bincount(self.last, by_failure, n)).cumsum()[:-1]

    def _loss(self, hazard: np.ndarray) -> tuple[float, np.ndarray]:
        within = np.maximum(self._within(hazard), 1e-14)
        loss = self.outlived @ hazard - self.count @ np.log(-np.expm1(-within))
        return loss, self.outlived - self._spread(self.count / np.expm1(within))

    def _bend(self, hazard: np.ndarray) -> np.ndarray:
        return self.count / (2 * np.sinh(self._within(hazard) / 2)) ** 2

    @np.errstate(all="ignore")
    def solve(self) -> np.ndarray:
        """Rounds of EM, which finds the scale of each hazard, and of L-BFGS-B, which finds those that are 0."""
        from scipy import optimize

        covering = np.where(self._spread(np.ones(len(self.count))) > 0, self._spread(self.count), 0.0)
        exposed = np.where(covering > 0, self.outlived + covering, np.maximum(self.outlived, 1.0))
        hazard = np.where(covering > 0, 1 / exposed, 0.0)
        for _ in range(30):
            for _ in range(10):
                hazard = hazard * (1 - self._loss(hazard)[1] / exposed)
            scale = 1 / np.sqrt(np.maximum(self._spread(self._bend(hazard)), 1e-6))

            def scaled(x: np.ndarray, scale: np.ndarray = scale) -> tuple[float, np.ndarray]:
                loss, slope = self._loss(x * scale)
                return loss, slope * scale

            options = {"ftol": 0.0, "gtol": _TOLERANCE / 10, "maxiter": 300}
            bounds = optimize.Bounds(0.0, np.where(covering > 0, np.inf, 1e-300))
            x = optimize.minimize(scaled, hazard / scale, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
            hazard, slope = np.where(x > _TOLERANCE, x * scale, 0.0), scaled(x)[1]
            if np.abs(np.where(hazard > 0, slope, np.minimum(slope, 0))).max() < 1e3 * _TOLERANCE:
                break
        else:
            warn("Turnbull's estimate did not settle, so its last digits may be wrong.")
        return np.where(self.certain, np.inf, hazard)

    def variance(self, hazard: np.ndarray) -> np.ndarray:
        """The variance of the cumulative hazard at each step."""
        free = (hazard > 0) & ~self.certain
        n, position = int(free.sum()), np.concatenate([[0], free.cumsum()])
        running = np.full(n, np.nan)
        if 0 < n <= _MOST_STEPS:
            corners = np.zeros((n, n))
            np.add.at(corners, (position[self.first], position[self.last] - 1), self._bend(np.where(free, hazard, 0)))
            upper = np.triu(corners.cumsum(axis=0)[:, ::-1].cumsum(axis=1)[:, ::-1])
            running = np.diag(np.linalg.inv(upper + np.triu(upper, 1).T).cumsum(axis=0).cumsum(axis=1))
        return np.where(self.certain, np.nan, np.append(np.nan, running)[position[1:]])[hazard > 0]
