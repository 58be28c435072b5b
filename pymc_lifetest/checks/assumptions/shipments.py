"""Whether the shipments of a warranty chart are alike.

A fault of production lasts for a while, so each run of neighbouring shipments is set against the rest. Their returns
are compared age by age, as in the log-rank test. That needs no law, and so a wrong one is not blamed on a shipment.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from pymc_lifetest._support.advice import Advice, Spelled
from pymc_lifetest.checks.assumptions import remedies, widening
from pymc_lifetest.checks.assumptions.finding import Finding, shown
from pymc_lifetest.checks.assumptions.fitted import Evidence, Fitted, rounded
from pymc_lifetest.data.lifedata import last_times, shipments_of
from pymc_lifetest.data.shipments import COLUMN, OTHERS, Shipments, run_name
from pymc_lifetest.lifetimes.failing import Failing, in_service

_PERIODS = 12  # of the forecast: a year, in most charts
_MOST_RUNS = 6  # that one warning names
_LEAST_RATIO = 1.1  # between two forecasts. A smaller one changes no decision, however sure it is


class _Run(NamedTuple):
    """Neighbouring shipments, from `first` up to `stop`, and the evidence that they differ from the rest."""

    first: int
    stop: int
    pvalue: float


def finding(fitted: Fitted, risk: float, tests: int) -> Finding:
    """The finding, as one of several `tests` that share the `risk` of a false warning."""
    chart = shipments_of(fitted.data)
    assert chart is not None
    returns, at_risk = _by_age(fitted, chart)
    pooled, runs = _pooled(fitted, chart), list[_Run]()
    if (run := _oddest(returns, at_risk, pooled)) is None:
        return Finding(COLUMN, "untested", "The chart has too few shipments or returns to compare them.")
    if not (pvalue := widening.among(run.pvalue, tests)) < risk:
        return Finding(COLUMN, "passed", "The data show no difference between the shipments.", pvalue)
    while run is not None and run.pvalue < risk and len(runs) < _MOST_RUNS:
        runs.append(run)
        pooled[run.first : run.stop] = False
        run = _oddest(returns, at_risk, pooled)
    start = f"The shipments differ ({shown(pvalue)}): {_contrast(chart, runs[0], returns, at_risk, pooled)}"
    return _judged(fitted, chart, runs, start, pvalue)


def _pooled(fitted: Fitted, chart: Shipments) -> np.ndarray:
    """Whether each shipment is among those that the model takes as alike."""
    pooled = np.ones(len(chart.names), dtype=bool)
    if COLUMN in fitted.data.stress:
        pooled[chart.of_row[fitted.data.stress[COLUMN] != OTHERS]] = False
    return pooled


def _by_age(fitted: Fitted, chart: Shipments) -> tuple[np.ndarray, np.ndarray]:
    """For each shipment (first axis) and age, the returns, and the units that were in service up to that age."""
    ages, age = np.unique(last_times(fitted.data), return_inverse=True)
    shape, cell, count = (len(chart.names), len(ages)), chart.of_row * len(ages) + age, fitted.data.count
    returns, leaving = (np.bincount(cell, x, math.prod(shape)).reshape(shape) for x in (count * fitted.failed, count))
    return returns, leaving[:, ::-1].cumsum(axis=1)[:, ::-1]


@np.errstate(all="ignore")
def _oddest(returns: np.ndarray, at_risk: np.ndarray, pooled: np.ndarray) -> _Run | None:
    """The run that differs most from the other `pooled` shipments, with a p-value that allows for the search."""
    returns, at_risk = returns * pooled[:, None], at_risk * pooled[:, None]
    expected = at_risk @ np.nan_to_num(returns.sum(axis=0) / at_risk.sum(axis=0))
    first, stop = np.triu_indices(len(pooled) + 1, 1)

    def in_runs(values: np.ndarray) -> np.ndarray:
        totals = np.append(0, values.cumsum())
        return totals[stop] - totals[first]

    seen, due, total = in_runs(returns.sum(axis=1)), in_runs(expected), returns.sum()
    is_candidate = (in_runs(~pooled) == 0) & (2 * (stop - first) <= pooled.sum()) & (due > 0) & (due < total)
    if not is_candidate.any():
        return None
    inside, outside = seen / due, (total - seen) / (total - due)
    deviance = np.where(is_candidate, 2 * (special.xlogy(seen, inside) + special.xlogy(total - seen, outside)), -1)
    best = int(np.nanargmax(deviance))
    pvalue = widening.among(Evidence(float(deviance[best]), 1).pvalue, int(is_candidate.sum()))
    return _Run(int(first[best]), int(stop[best]), pvalue)


def _contrast(chart: Shipments, run: _Run, returns: np.ndarray, at_risk: np.ndarray, others: np.ndarray) -> str:
    """A run's returns beside those of the `others`, at the ages that both have reached."""
    own, reached = slice(run.first, run.stop), at_risk[others].any(axis=0)
    returns, at_risk = returns[:, reached], at_risk[:, reached]
    due = at_risk[own].sum(axis=0) @ (returns[others].sum(axis=0) / at_risk[others].sum(axis=0))
    return (
        f"{run_name(chart.names, run.first, run.stop)} had {returns[own].sum():,.0f} returns where the others, at the "
        f"same ages, would have had {rounded(due)}"
    )


def _judged(fitted: Fitted, chart: Shipments, runs: list[_Run], start: str, pvalue: float) -> Finding:
    """The finding where these runs surely differ from the rest."""
    names = [run_name(chart.names, run.first, run.stop) for run in runs]
    in_run = np.transpose([(chart.of_row >= run.first) & (chart.of_row < run.stop) for run in runs])
    remedy = _remedy(fitted, names, in_run)
    pooled = widening.refitted(fitted)
    apart = pooled and widening.with_effects(pooled, in_run)
    if pooled is None or apart is None or fitted.failed.all():
        return Finding(COLUMN, "failed", Advice(f"{start}. ", remedy), pvalue)
    before, after = _forecast(pooled, chart), _forecast(apart, chart)
    move = f"the next {_PERIODS} periods bring {rounded(after)} returns, not {rounded(before)}"
    if max(before, after) <= _LEAST_RATIO * min(before, after) or abs(after - before) <= math.sqrt(before):
        return Finding(COLUMN, "passed", f"{start}. But that moves the forecast little: {move}.", pvalue)
    return Finding(COLUMN, "failed", Advice(f"{start}. Allowing for that, {move}. ", remedy), pvalue)


def _forecast(fitted: Fitted, chart: Shipments) -> float:
    return Failing(in_service(fitted.problem, None), _PERIODS, until=chart.warranty).expected(fitted.values)


def _remedy(fitted: Fitted, names: list[str], in_run: np.ndarray) -> Advice:
    earlier = [name for name in dict.fromkeys(fitted.data.stress.get(COLUMN, ())) if name != OTHERS]
    apart = [*earlier, *names]
    reading = Spelled(f"apart={apart!r}", " ".join(f"--apart {remedies.quoted(name)}" for name in apart))
    factor = "" if earlier else Advice(", and add ", remedies.factor(fitted, COLUMN, OTHERS))
    has_returns = (fitted.failed @ in_run).all() and fitted.failed[~in_run.any(axis=1)].any()
    return Advice("Read the chart with ", reading, factor, "" if has_returns else remedies.FEW_FAILURES, ".")
