"""Whether anything that the model leaves out changes life: a column of the data, or the shipment in a warranty chart.

A screen compares each level's failures with the number that the fitted law expects, which costs one evaluation.
It lacks power in a small test, where the pooled law widens to take in the levels. So a doubtful case goes on to
the likelihood ratio against a model with a factor for each level.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from pymc_lifetest._support.advice import Advice, Part, joined
from pymc_lifetest._support.arguments import listing, show
from pymc_lifetest.checks import pooling
from pymc_lifetest.checks.assumptions import confounding, remedies, shipments, widening
from pymc_lifetest.checks.assumptions.finding import Finding, shown
from pymc_lifetest.checks.assumptions.fitted import FRACTIONS, Evidence, Fitted, Shift
from pymc_lifetest.checks.assumptions.levels import MOST_LEVELS, RANGES, Levels
from pymc_lifetest.checks.assumptions.screening import Screening
from pymc_lifetest.data.lifedata import last_times, shipments_of
from pymc_lifetest.data.profiles import Ramp
from pymc_lifetest.lifetimes.layout import levels_in
from pymc_lifetest.stress import Factor, LogLinear

ASSUMPTION = "nothing left out"
_RISK = 0.005  # of a warning, where nothing that is left out matters
_CLEAR, _PLAIN = 0.05, 1e-4  # p-values of the screen beyond which it needs no second test
_MOST_REFITTED = 20  # levels that get a coefficient each. With more, the screen has failures enough to stand alone
_MOST_IN_A_FACTOR = 50  # the levels that `Factor` takes
_LEAST_RATIO = 1.1  # between a level's life and the pooled one. Large data detect differences that change no decision
_UNITS_A_RANGE = 3


class _Steps(Factor):
    parameter = widening.ADDED


class _Trend(LogLinear):
    parameter = widening.ADDED


class _Screen(NamedTuple):
    """The evidence that levels differ, the factor by which a wrong family inflates it, and their relative hazards."""

    levels: Levels
    evidence: Evidence
    dispersion: float
    rates: np.ndarray


def finding(screening: Screening) -> Finding:
    """The gravest of the findings about each thing that is left out."""
    fitted = screening.fitted
    columns = pooling.unused(fitted.data, fitted.layout.tested)
    if not fitted.failures:
        return Finding(ASSUMPTION, "untested", "No unit failed, so the data cannot show that any groups are alike.")
    has_shipments = shipments_of(fitted.data) is not None and shipments.COLUMN not in columns
    tests = len(columns) + has_shipments
    found = [each for column in columns if (each := _of_column(screening, column, tests))]
    if has_shipments:
        found.append(shipments.finding(fitted, _RISK, tests))
    if not found:
        return Finding(ASSUMPTION, "untested", "The data have no other column that sorts the units into groups.")
    return _gravest(found)


def _gravest(found: list[Finding]) -> Finding:
    """One finding for all. Those that warn say all; without any, what was tested stands beside what was not."""
    warnings = [each for each in found if each.is_warning]
    verdicts = {each.verdict for each in warnings or found}
    verdict = next(each for each in ("failed", "passed", "untested") if each in verdicts)
    pvalue = min((each.pvalue for each in warnings or found if each.verdict != "untested"), default=math.nan)
    alike = [each.assumption for each in found if not each.message]
    messages = [each.message for each in warnings or found if each.message]
    if alike and not warnings:
        messages.insert(0, f"The data show no effect of {listing(alike)}.")
    return Finding(ASSUMPTION, verdict, joined(" ", messages), pvalue, warns=bool(warnings))


def _of_column(screening: Screening, column: str, tests: int) -> Finding | None:
    """A finding that bears the column's name, with no message if it plainly passes. None if it has no groups."""
    rows = screening.rows
    if pooling.profiles_in(rows.data.stress[column]):
        return _of_profile(screening.fitted, column, tests)
    groupings, is_sample = _groupings(rows, column), rows is not screening.fitted
    if is_sample and not (groupings and len(groupings[0]) <= _MOST_REFITTED):  # it has too few rows of each level
        return _of_column(screening.whole(), column, tests)
    if not groupings:
        return None
    if confounding.is_tied(screening, column, groupings[0]):
        return confounding.finding(rows, column, groupings[0])
    screens = [screen for levels in groupings if (screen := _screen(screening, levels))]
    if not screens:
        return Finding(column, "untested", f"Too few units failed to compare the levels of {column!r}.")
    screen = min(screens, key=lambda each: each.evidence.pvalue)
    if (pvalue := widening.among(screen.evidence.pvalue, tests * len(screens))) > _CLEAR:
        return Finding(column, "passed", "", pvalue)
    if is_sample:
        return _of_column(screening.whole(), column, tests)
    return _judged(rows, column, screen, tests * len(screens))


def _judged(fitted: Fitted, column: str, screen: _Screen, tests: int) -> Finding:
    """The finding where the screen has fired."""
    pvalue, is_refitted = widening.among(screen.evidence.pvalue, tests), len(screen.levels) <= _MOST_REFITTED
    pooled = widening.refitted(fitted, (screen.levels.codes >= 0) | (fitted.data.count == 0)) if is_refitted else None
    apart = pooled and widening.with_effects(pooled, _indicators(fitted, screen.levels))
    if pooled and apart and pvalue > _PLAIN:
        ratio = pooled.likelihood_ratio(apart)
        pvalue = widening.among(Evidence(ratio.statistic / screen.dispersion, ratio.df).pvalue, tests)
    if not pvalue < _RISK:
        return Finding(column, "passed", "", pvalue)
    shift, where = _at_extremes(pooled, apart, screen) if pooled and apart else _at_one_sd(fitted, screen)
    start = f"Life depends on the column {column!r} ({shown(pvalue)})"
    if not shift.ratio > _LEAST_RATIO:
        return Finding(column, "passed", f"{start}, but {shift.excuse}: {where}, {shift}.", pvalue)
    return _failed(column, pvalue, f"{where}, {shift}", _remedy(fitted, column, screen.levels))


def _failed(column: str, pvalue: float, move: str, remedy: Part) -> Finding:
    start = (
        f"Life depends on the column {column!r} ({shown(pvalue)}), but the model pools its levels, so the results "
        f"describe this mix of units and no one level: {move}. "
    )
    return Finding(column, "failed", Advice(start, remedy, " Or drop the column, if the mix is what you want."), pvalue)


def _groupings(fitted: Fitted, column: str) -> list[Levels]:
    """The ways to group the rows by a column: none if it only names the units, and two if its numbers may be names."""
    data = fitted.data
    values, present = data.stress[column], data.count > 0
    each, numeric = Levels.each(values, present), values.dtype != object
    if len(each) < 2:
        return []
    repeats = len(each) <= max(data.n_units / 2, 2)
    if not numeric or (repeats and len(each) <= MOST_LEVELS):
        return [each] if repeats else []
    if not repeats and (pooling.is_numbering(each.lowest) or (np.diff(values[data.time.argsort()]) >= 0).all()):
        return []
    ranges = Levels.in_ranges(values, present, min(RANGES, max(data.n_units // _UNITS_A_RANGE, 2)))
    return [each, ranges] if repeats and (each.lowest % 1 == 0).all() else [ranges]


@np.errstate(all="ignore")
def _screen(screening: Screening, levels: Levels) -> _Screen | None:
    """The deviance of the failures at each level, with Williams' correction."""
    fitted, expected = screening.rows, screening.expected
    count, failed = fitted.problem.weights * (levels.codes >= 0), fitted.failed
    failures, exposures = levels.totals(count * failed), levels.totals(count * expected)
    exposed = exposures > 0
    total, df = failures[exposed].sum(), int(exposed.sum()) - 1
    if not (total and df > 0):
        return None
    rates = np.where(exposed, failures / exposures, 0.0)
    relative = rates * exposures.sum() / total
    deviance = 2 * special.xlogy(failures, relative)[exposed].sum()
    dispersion = max(float(count @ (failed - rates[levels.codes] * expected) ** 2 / total), 1.0)
    weight = fitted.usual_weight
    williams = 1 + (df + 2) * weight / (6 * total)
    return _Screen(levels, Evidence(float(deviance / williams / dispersion / weight), df), dispersion, relative)


def _indicators(fitted: Fitted, levels: Levels) -> np.ndarray:
    """Those of the rows that have a level, or no units."""
    return levels.indicators()[(levels.codes >= 0) | (fitted.data.count == 0)]


def _at_extremes(pooled: Fitted, apart: Fitted, screen: _Screen) -> tuple[Shift, str]:
    """How far the life moves at the worst level, or at the best that has failures if that is further."""
    rates, one_hot = screen.rates, np.eye(len(screen.rates))
    extremes = int(rates.argmax()), int(np.where(rates > 0, rates, np.inf).argmin())
    shifts = [(pooled.shift(apart, widening.at_row(one_hot[i])), f"at {screen.levels.name(i)}") for i in extremes]
    return max(shifts, key=lambda pair: pair[0].ratio)


def _at_one_sd(fitted: Fitted, screen: _Screen) -> tuple[Shift, str]:
    """How far B10 moves at a level whose log hazard is one standard deviation above the rest, net of chance."""
    spread = math.sqrt(max(screen.evidence.statistic - screen.evidence.df, 0) / fitted.failures)
    fraction = FRACTIONS[0]
    before, after = fitted.lives(fitted.values, [fraction, 1 - (1 - fraction) ** math.exp(-spread)], {})[0]
    shift = Shift(fraction, float(before), float(after), math.inf, fitted.longest)
    return shift, "at a level one sd worse than the rest"


def _remedy(fitted: Fitted, column: str, levels: Levels) -> Part:
    """A line for amounts, and a factor for levels that can each have one."""
    failures = levels.failures(fitted)
    is_amount = levels.lowest.dtype != object and (levels.are_ranges or not pooling.is_numbering(levels.lowest))
    has_factor = not levels.are_ranges and len(levels) <= _MOST_IN_A_FACTOR
    has_factor = has_factor and len(widening.independent(fitted, levels.indicators())) == len(levels) - 1
    options: list[Part] = []
    if is_amount and len(levels) <= MOST_LEVELS:
        options.append(remedies.line(fitted, column))
    if has_factor:
        use = levels.lowest[np.flatnonzero(failures)[0]]
        options.append(Advice(remedies.factor(fitted, column, use), remedies.method_for(fitted, levels)))
    if not options:
        return (
            "The levels cannot each have a factor, since they are too many or follow the model's stresses. Units of "
            "one level are not independent, so take the intervals as too narrow."
        )
    has_gaps = ((levels.codes < 0) & (fitted.data.count > 0)).any()
    return Advice("Give every row a level, and add " if has_gaps else "Add ", joined("; or add ", options), ".")


def _of_profile(fitted: Fitted, column: str, tests: int) -> Finding:
    """A row has met many levels, so there is nothing to count, and the likelihood ratio is the only test."""
    values = fitted.data.stress[column]
    known, profiles = ~pd.isna(values), pooling.profiles_in(values)
    met = pd.unique(levels_in(pd.unique(values[known]), last_times(fitted.data).max()))
    is_trend = len(met) > MOST_LEVELS or any(isinstance(each, Ramp) for each in profiles)
    relation = (_Trend if is_trend else _Steps)(column, use=met[0], acts_on="hazard")
    pooled = widening.refitted(fitted, known)
    apart = pooled and widening.widened(pooled, [relation], {column: values[known]})
    if pooled is None or apart is None:
        return Finding(column, "untested", f"An effect of the changes in {column!r} could not be fitted.")
    pvalue = widening.among(pooled.likelihood_ratio(apart).pvalue, tests)
    if not pvalue < _RISK:
        return Finding(column, "passed", "", pvalue)
    shifts = [(pooled.shift(apart, {column: level}), level) for level in (met[0], met[-1])]
    if not max(shift.ratio for shift, _ in shifts) > _LEAST_RATIO:
        return Finding(
            column, "passed", f"Life depends on the column {column!r} ({shown(pvalue)}), but little.", pvalue
        )
    remedy = remedies.line(fitted, column) if met.dtype != object else remedies.factor(fitted, column, met[0])
    shift, level = next(pair for pair in shifts if pair[0].ratio > _LEAST_RATIO)
    return _failed(column, pvalue, f"at {show(level)}, {shift}", Advice("Add ", remedy, "."))
