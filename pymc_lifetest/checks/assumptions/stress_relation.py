"""Whether log life falls along the straight line that each relation draws.

The line is set against a curve with a square and, from four levels on, a cube. A coefficient that is held is set
against a free one, and one of heat, voltage or load must not be negative. The finding also takes in that of
`interaction`.
"""

import dataclasses
import math
import re
from collections.abc import Callable
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from pymc_lifetest._numerics import differences
from pymc_lifetest._support.advice import FIX, Advice, Part
from pymc_lifetest._support.arguments import listing
from pymc_lifetest.checks.assumptions import interaction, remedies, widening
from pymc_lifetest.checks.assumptions.finding import Finding, shown
from pymc_lifetest.checks.assumptions.fitted import Evidence, Fitted, rounded
from pymc_lifetest.checks.assumptions.screening import Screening
from pymc_lifetest.data.names import words
from pymc_lifetest.lifetimes import exposure
from pymc_lifetest.lifetimes.layout import Feature
from pymc_lifetest.ml.search import Search
from pymc_lifetest.stress import Arrhenius, InversePower, LogLinear, Relation

ASSUMPTION = "stress relation"
_RISK = 0.004  # of a warning of a bend, where every line is straight
_SIGN_RISK = 0.002  # of a warning that life rises with a stress, where the stress does nothing
_SCREEN = 0.02  # the p-value of the screen below which the curve is worth its fit
_STRAIGHT = 0.05  # the p-value above which some levels are advised as lying on a line
_LEAST_GAIN = 1.1  # in life over the tested levels. A smaller one changes no decision
_SPARE_FAILURES = 2  # beyond one for each parameter: one for the bend, and one for the scatter
_FEWEST_EXPECTED = 2.0  # failures at a level that has none, for their lack to say anything
_MOST_DEGREE = 3  # a square finds a bend, and a cube one level that lies off the line
_HARMFUL = re.compile(r"\b(temp|volt|kv\b|v\b|vdd|field|stress|load|current|amp(s|eres)?\b|pressure|humid|rh\b|strain)")


@dataclasses.dataclass(frozen=True)
class _Power(Relation):
    """A power of the feature that a line is straight in."""

    straight: Callable[[np.ndarray], np.ndarray] = np.asarray
    degree: int = 1

    def feature(self, level: np.ndarray) -> np.ndarray:
        return self.straight(level) ** self.degree


# A model tells its relations of one column apart by their parameters.
_POWERS = {n: type("_Power", (_Power,), {"parameter": f"{widening.ADDED} {n}"}) for n in range(1, _MOST_DEGREE + 1)}


class _Line(NamedTuple):
    """A relation, its coefficient for each cause, and the range of its feature over the tested levels."""

    relation: Relation
    feature: Feature
    coefficients: list[str]
    is_held: bool
    span: float
    levels: int

    @property
    def column(self) -> str:
        return self.relation.column

    @property
    def degrees(self) -> range:
        """The powers that the line is set against, of which the levels allow one fewer than they are."""
        return range(1, min(2, self.levels)) if self.is_held else range(2, min(_MOST_DEGREE + 1, self.levels))

    def scaled(self, level: np.ndarray) -> np.ndarray:
        return self.feature({self.column: level}) / self.span


def finding(screening: Screening) -> Finding:
    """That on the lines and that on interactions, as one. Where both fail, the stronger evidence names the fault."""
    of_lines, of_pairs = _of_the_lines(screening), interaction.finding(screening)
    if of_pairs is None:
        return of_lines
    if failed := [each for each in (of_lines, of_pairs) if each.verdict == "failed"]:
        return min(failed, key=lambda each: each.pvalue)._replace(assumption=ASSUMPTION)
    return of_lines._replace(message=f"{of_lines.message} {of_pairs.message}")


def _of_the_lines(screening: Screening) -> Finding:
    fitted, lines = screening.fitted, _lines(screening)
    if not lines:
        return Finding(ASSUMPTION, "untested", "The model draws no line through the levels of a stress.")
    if reason := fitted.obstacle(_SPARE_FAILURES):
        return Finding(ASSUMPTION, "untested", reason)
    straightness = _straightness(screening, lines)
    return straightness if straightness.verdict == "failed" else _wrong_way(fitted, lines) or straightness


def _lines(screening: Screening) -> list[_Line]:
    layout, coefficients = screening.fitted.layout, dict[str, list[str]]()
    for name, slot in layout.slots.items():
        coefficients.setdefault(str(slot.feature), []).append(name)
    lines = []
    for key, feature in layout.features.items():
        if isinstance(feature.relation, Relation) and (names := coefficients.get(key)):
            is_held = all(name in layout.fixed for name in names)
            lines.append(_Line(feature.relation, feature, names, is_held, *_extent(screening, feature)))
    return lines


def _extent(screening: Screening, feature: Feature) -> tuple[float, int]:
    """The range of a feature, and the number of levels. A ramp passes through all between its ends."""
    column, fitted = feature.column, screening.fitted
    if widening.is_constant(fitted, feature):
        values = screening.feature(feature)[screening.rows.data.count > 0]
        return float(values.max() - values.min()), _count_telling(screening, column)
    levels = np.unique(fitted.layout.tested[column])
    if exposure.has_ramp(fitted.data.stress, frozenset([column])):
        levels = np.unique(np.linspace(levels[0], levels[-1], _MOST_DEGREE + 2)[1:])  # it may start from 0
    return float(np.ptp(feature({column: levels}))), len(levels)


def _count_telling(screening: Screening, column: str) -> int:
    """The levels that have failures, or should have."""
    rows, levels = screening.rows, screening.levels(column)
    expected = levels.totals(rows.problem.weights * screening.expected)
    return int(np.count_nonzero((levels.failures(rows) > 0) | (expected >= _FEWEST_EXPECTED)))


# A bend


def _straightness(screening: Screening, lines: list[_Line]) -> Finding:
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
        curved = straight and _curved(straight, line)
        if straight is None or curved is None:
            return Finding(ASSUMPTION, "untested", f"A curve in {line.column!r} could not be fitted.")
        pvalue = widening.among(straight.likelihood_ratio(curved, screen.df).pvalue, len(screened))
        if pvalue < _RISK:
            return _judged(straight, curved, line, pvalue)
    message = f"Over the tested levels of {listing(tested)}, life keeps to the relation. Beyond them no data can tell."
    return Finding(ASSUMPTION, "passed", f"{message} {gaps}".strip(), pvalue)


def _why_untested(line: _Line) -> str:
    if line.levels <= 1:
        return f"{line.column!r} has failures at one level only, which says nothing of its relation."
    if line.levels == 2:
        return f"{line.column!r} has failures at only two levels. Any two lie on a line: a bend needs three."
    return f"The model's other terms would take up any bend in {line.column!r}."


def _screens(screening: Screening, lines: list[_Line]) -> list[Evidence]:
    constant = [line for line in lines if widening.is_constant(screening.fitted, line.feature)]
    found = iter(screening.of_effects([_powers(screening.feature(x.feature), x) for x in constant]) if constant else ())
    return [
        next(found) if widening.is_constant(screening.fitted, x.feature) else _screen_of_profile(screening.rows, x)
        for x in lines
    ]


def _powers(feature: np.ndarray, line: _Line) -> list[np.ndarray]:
    """Taken about the mean, where they differ most from a line."""
    centred = feature - feature.mean()
    return list(accumulate([centred] * line.degrees[-1], np.multiply))[line.degrees.start - 1 :]


def _screen_of_profile(fitted: Fitted, line: _Line) -> Evidence:
    """A row has met many levels, so only the curve's own likelihood has its scores."""
    if (wider := widening.wider_problem(fitted, _curve(fitted, line), {})) is None:
        return Evidence(0.0, 0)
    names = [name for name in wider.layout.free if name not in fitted.layout.free]
    points = differences.around(np.zeros(len(names)), np.eye(len(names)))
    return fitted.score_test(fitted.slopes(wider.terms(fitted.values | dict(zip(names, points.T, strict=True)))).T)


def _curve(fitted: Fitted, line: _Line) -> list[Relation]:
    is_constant = widening.is_constant(fitted, line.feature)
    use, acts_on = fitted.use[line.column], widening.acts_on(fitted) if is_constant else line.relation.acts_on
    return [_POWERS[degree](line.column, use, acts_on, line.scaled, degree) for degree in line.degrees]


def _curved(straight: Fitted, line: _Line) -> Fitted | None:
    return widening.widened(straight, _curve(straight, line), {})


def _judged(straight: Fitted, curved: Fitted, line: _Line, pvalue: float) -> Finding:
    """The finding where life surely leaves the line."""
    relation, remedy = line.relation, list[Part]()
    start = f"Life does not follow the {type(relation).__name__} line in {line.column!r} ({shown(pvalue)})"
    by_curve = "With it free" if line.is_held else "Along a curve through the levels"
    if line.is_held:
        start = f"The data contradict the fixed {relation.parameter} of {line.column!r} ({shown(pvalue)})"
        better, how, remedy = curved, by_curve, [f"Take {relation.parameter} out of ", FIX, "."]
    elif near := _straight_part(straight, line):
        better, how = near[0], "By the levels nearest to use"
        remedy = ["The way of failing may change with the stress, so fit ", near[1], "."]
    else:
        better, how = curved, by_curve
        remedy = ["No line is safe beyond the tested levels: try another relation, or test nearer to use."]
    if not better.is_peak:
        return Finding(ASSUMPTION, "failed", Advice(f"{start}, and the life in use may be far off. ", *remedy), pvalue)
    shift, where = straight.shift(better), "in use"
    if not shift.matters and curved.is_peak and widening.is_constant(straight, line.feature):
        levels = Screening(straight, thinned=False).levels(line.column)
        (shift, where), how = widening.greatest_shift(straight, curved, line.column, levels), by_curve
    if not shift.matters:
        return Finding(ASSUMPTION, "passed", f"{start}, but that moves the answer little: {shift}.", pvalue)
    return Finding(ASSUMPTION, "failed", Advice(f"{start}. {how}, {shift} {where}. ", *remedy), pvalue)


def _straight_part(straight: Fitted, line: _Line) -> tuple[Fitted, Part] | None:
    """The fit of as many of the levels nearest to use as lie on a line, and their rows in words."""
    if not widening.is_constant(straight, line.feature):
        return None
    levels, found = Screening(straight, thinned=False).levels(line.column), None
    for kept in levels.nearest(straight.use[line.column], levels.failures(straight)):
        near = widening.refitted(straight, np.isin(levels.codes, kept))
        if near is None or not near.is_peak:
            break
        found = near, remedies.keeping(line.column, levels, kept)
        fewer = line._replace(levels=_count_telling(Screening(near), line.column))
        curved = _curved(near, fewer) if fewer.degrees else None
        if curved is None or near.likelihood_ratio(curved).pvalue > _STRAIGHT:
            break
    return found


# The direction


def _wrong_way(fitted: Fitted, lines: list[_Line]) -> Finding | None:
    """The finding, if life surely rises with a stress that should shorten it."""
    if all(fitted.values[name] >= 0 for line in lines for name in line.coefficients):
        return None
    harmful = [x for x in lines if isinstance(x.relation, Arrhenius) or _HARMFUL.search(words(x.column))]
    free = [(line, name) for line in harmful for name in line.coefficients if name in fitted.layout.free]
    gains = [(_log_gain(fitted, line, name), line, name) for line, name in free]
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


def _log_gain(fitted: Fitted, line: _Line, coefficient: str) -> float:
    """The rise in log life from the lowest tested level to the highest.

    It is 0 where that is no one coefficient's doing, or a user's own feature may fall with the stress.
    """
    if fitted.values[coefficient] >= 0 or not isinstance(line.relation, Arrhenius | InversePower | LogLinear):
        return 0.0
    shared = [x for x in fitted.layout.features.values() if line.column in x.factors and x.relation != line.relation]
    return 0.0 if shared else -fitted.values[coefficient] * line.span
