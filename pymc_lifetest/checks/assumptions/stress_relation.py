"""Whether log life falls along the straight line that each relation draws.

The line is set against a curve with a square and, from four levels on, a cube. A coefficient that is held is set
against a free one, and one of heat, voltage or load must not be negative. The finding also takes in that of
`interaction`.
"""

import math
from itertools import accumulate

import numpy as np

from pymc_lifetest._numerics import differences
from pymc_lifetest._support.advice import FIX, Advice, Part
from pymc_lifetest._support.arguments import listing
from pymc_lifetest.checks.assumptions import interaction, straight_parts, widening
from pymc_lifetest.checks.assumptions.finding import Finding, shown
from pymc_lifetest.checks.assumptions.fitted import Evidence, Fitted, rounded
from pymc_lifetest.checks.assumptions.lines import Line, curve_of, fit_curve, lines_of, log_gain_of
from pymc_lifetest.checks.assumptions.screening import Screening
from pymc_lifetest.ml.search import Search

ASSUMPTION = "stress relation"
_RISK = 0.004  # of a warning of a bend, where every line is straight
_SIGN_RISK = 0.002  # of a warning that life rises with a stress, where the stress does nothing
_SCREEN = 0.02  # the p-value of the screen below which the curve is worth its fit
_LEAST_GAIN = 1.1  # in life over the tested levels. A smaller one changes no decision
_NO_LINE = "no line is safe beyond the tested levels: try another relation, or test nearer to use."
_SPARE_FAILURES = 2  # beyond one for each parameter: one for the bend, and one for the scatter


def finding(screening: Screening) -> Finding:
    """That on the lines and that on interactions, as one. Where both fail, the stronger evidence names the fault."""
    of_lines, of_pairs = _of_the_lines(screening), interaction.tested(screening)[0]
    if of_pairs is None:
        return of_lines
    if failed := [each for each in (of_lines, of_pairs) if each.verdict == "failed"]:
        return min(failed, key=lambda each: each.pvalue)._replace(assumption=ASSUMPTION)
    return of_lines._replace(message=f"{of_lines.message} {of_pairs.message}")


def _of_the_lines(screening: Screening) -> Finding:
    fitted, lines = screening.fitted, lines_of(screening)
    if not lines:
        return Finding(ASSUMPTION, "untested", "The model draws no line through the levels of a stress.")
    if reason := fitted.obstacle(_SPARE_FAILURES):
        return Finding(ASSUMPTION, "untested", reason)
    straightness = _straightness(screening, lines)
    return straightness if straightness.verdict == "failed" else _wrong_way(fitted, lines) or straightness


# A bend


def _straightness(screening: Screening, lines: list[Line]) -> Finding:
    testable = [line for line in lines if line.degrees and line.span]
    screened = [pair for pair in zip(_screens(screening, testable), testable, strict=True) if pair[0].df]
    tested = [line.column for _, line in screened]
    gaps = " ".join(_why_untested(line) for line in lines if line.column not in tested)
    if not screened:
        return Finding(ASSUMPTION, "untested", gaps)
    screen, line = min(screened, key=lambda pair: pair[0].pvalue)
    pvalue = widening.among(screen.pvalue, len(screened))
    if pvalue < _SCREEN:
        straight = widening.refitted(screening.fitted)
        curved = straight and fit_curve(straight, line)
        if straight is None or curved is None:
            return Finding(ASSUMPTION, "untested", f"A curve in {line.column!r} could not be fitted.")
        pvalue = widening.among(straight.likelihood_ratio(curved, screen.df).pvalue, len(screened))
        if pvalue < _RISK:
            return _judged(straight, curved, line, pvalue)
    message = f"Over the tested levels of {listing(tested)}, life keeps to the relation. Beyond them no data can tell."
    return Finding(ASSUMPTION, "passed", f"{message} {gaps}".strip(), pvalue)


def _why_untested(line: Line) -> str:
    if line.levels <= 1:
        return f"{line.column!r} has failures at one level only, which says nothing of its relation."
    if line.is_held:
        return f"The model's other terms would take up any error in the fixed {line.relation.parameter}."
    if line.levels == 2:
        return f"{line.column!r} has failures at only two levels. Any two lie on a line: a bend needs three."
    return f"The model's other terms would take up any bend in {line.column!r}."


def _screens(screening: Screening, lines: list[Line]) -> list[Evidence]:
    constant = [line for line in lines if widening.is_constant(screening.fitted, line.feature)]
    found = iter(screening.of_effects([_powers(screening.feature(x.feature), x) for x in constant]) if constant else ())
    return [
        next(found) if widening.is_constant(screening.fitted, x.feature) else _screen_of_profile(screening.rows, x)
        for x in lines
    ]


def _powers(feature: np.ndarray, line: Line) -> list[np.ndarray]:
    """Taken about the mean, where they differ most from a line."""
    centred = feature - feature.mean()
    return list(accumulate([centred] * line.degrees[-1], np.multiply))[line.degrees.start - 1 :]


def _screen_of_profile(fitted: Fitted, line: Line) -> Evidence:
    """A row has met many levels, so only the curve's own likelihood has its scores."""
    if (wider := widening.wider_problem(fitted, curve_of(fitted, line), {})) is None:
        return Evidence(0.0, 0)
    names = [name for name in wider.layout.free if name not in fitted.layout.free]
    points = differences.around(np.zeros(len(names)), np.eye(len(names)))
    return fitted.score_test(fitted.slopes(wider.terms(fitted.values | dict(zip(names, points.T, strict=True)))).T)


def _judged(straight: Fitted, curved: Fitted, line: Line, pvalue: float) -> Finding:
    """The finding where life surely leaves the line."""
    relation, remedy = line.relation, list[Part]()
    start = f"Life does not follow the {type(relation).__name__} line in {line.column!r} ({shown(pvalue)})"
    by_curve = "With it free" if line.is_held else "Along a curve through the levels"
    if line.is_held:
        start = f"The data contradict the fixed {relation.parameter} of {line.column!r} ({shown(pvalue)})"
        better, how, remedy = curved, by_curve, [f"Take {relation.parameter} out of ", FIX, "."]
    elif odd := straight_parts.but_one(straight, line, near := straight_parts.nearest(straight, line)):
        start = f"{start}: all levels but {odd.level} lie on a line"
        better, how, remedy = odd.rest.fitted, "Without that level", _either_answer(straight, odd, near)
    elif near:
        better, how = near.fitted, "By the levels nearest to use"
        remedy = ["The way of failing may change with the stress, so fit ", near.rows, "."]
    else:
        better, how = curved, by_curve
        remedy = ["Check the records of each level. If they are right, ", _NO_LINE]
    if not better.is_peak:
        return Finding(ASSUMPTION, "failed", Advice(f"{start}, and the life in use may be far off. ", *remedy), pvalue)
    shift, where = straight.shift(better), "in use"
    if not shift.matters and curved.is_peak and widening.is_constant(straight, line.feature):
        levels = Screening(straight, thinned=False).levels(line.column)
        (shift, where), how = widening.greatest_shift(straight, curved, line.column, levels), by_curve
    if not shift.matters:
        return Finding(ASSUMPTION, "passed", f"{start}, but {shift.excuse}: {shift}.", pvalue)
    return Finding(ASSUMPTION, "failed", Advice(f"{start}. {how}, {shift} {where}. ", *remedy), pvalue)


def _either_answer(straight: Fitted, odd: straight_parts.Odd, near: straight_parts.Subset | None) -> list[Part]:
    """The data cannot tell a level that was run badly from one at which units fail in another way."""
    if_wrong: list[Part] = ["Check that level's records. If it was off, fit ", odd.rest.rows, ". If it is right, "]
    if near is None:
        return [*if_wrong, _NO_LINE]
    shift = straight.shift(near.fitted, fractions=[straight.shift(odd.rest.fitted).fraction])
    return [*if_wrong, f"the way of failing may change with the stress. Then {shift}, by ", near.rows, "."]


# The direction


def _wrong_way(fitted: Fitted, lines: list[Line]) -> Finding | None:
    """The finding, if life surely rises with a stress that should shorten it."""
    if all(fitted.values[name] >= 0 for line in lines for name in line.coefficients):
        return None
    harmful = [line for line in lines if line.is_harmful]
    free = [(line, name) for line in harmful for name in line.coefficients if name in fitted.layout.free]
    gains = [(log_gain_of(fitted, line, name), line, name) for line, name in free]
    log_gain, line, name = max(gains, key=lambda each: each[0], default=(0.0, lines[0], ""))
    if log_gain < math.log(_LEAST_GAIN) or (best := widening.refitted(fitted)) is None or best.values[name] >= 0:
        return None
    level = Search(best.problem.condensed() or best.problem, {name: 0.0}).climb(near=best.values)
    if not np.isfinite(level.loglik):
        return None
    without = Fitted(best.problem, level.values, level)
    pvalue = widening.among(without.likelihood_ratio(best, 1).pvalue / 2, len(free))
    if not pvalue < _SIGN_RISK:
        return None
    message = (
        f"Life rises with {line.column!r} ({shown(pvalue)}): {name} is {rounded(best.values[name])}, but "
        f"more of such a stress should shorten life. With no effect of it, {best.shift(without)} in use. Check that "
        "each level stands beside its own times, and that the failures are marked as such. If the rise is real, as "
        "with damage that heat anneals, the test was milder than use."
    )
    return Finding(ASSUMPTION, "failed", message, pvalue)
