"""The levels that still lie on a line, where all of them together do not."""

from typing import NamedTuple

import numpy as np

from pymc_lifetest._support.advice import Part
from pymc_lifetest.checks.assumptions import remedies, widening
from pymc_lifetest.checks.assumptions.fitted import Fitted
from pymc_lifetest.checks.assumptions.lines import Line, count_telling, fit_curve, log_gain_of
from pymc_lifetest.checks.assumptions.screening import Screening

_STRAIGHT = 0.05  # the p-value above which some levels are advised as lying on a line
_FEWEST_LEVELS = 3  # that can show that they lie on a line


class Subset(NamedTuple):
    """The fit of some levels, their rows in words, and the p-value of a bend in them, if they could show one."""

    fitted: Fitted
    rows: Part
    pvalue: float | None


class Odd(NamedTuple):
    """The one level that lies off the line of the rest."""

    level: str
    rest: Subset


def nearest(whole: Fitted, line: Line) -> Subset | None:
    """As many of the levels nearest to use as lie on a line."""
    if not widening.is_constant(whole, line.feature):
        return None
    levels = Screening(whole, thinned=False).levels(line.column)
    for kept in levels.nearest(whole.use[line.column], levels.failures(whole)):
        if found := _on_a_line(whole, line, np.isin(levels.codes, kept), remedies.keeping(line.column, levels, kept)):
            return found
    return None


def but_one(whole: Fitted, line: Line, near: Subset | None) -> Odd | None:
    """The level without which three or more lie on a line. None is sought if so many `near` to use do."""
    if not widening.is_constant(whole, line.feature) or (near and near.pvalue is not None):
        return None
    levels = Screening(whole, thinned=False).levels(line.column)
    if levels.are_ranges or line.levels <= _FEWEST_LEVELS:
        return None
    found = []
    for i, level in enumerate(levels.lowest):
        rest = _on_a_line(whole, line, levels.codes != i, remedies.dropping(line.column, level))
        if rest and rest.pvalue is not None:
            found.append((rest.pvalue, Odd(levels.name(i), rest)))
    return max(found, key=lambda pair: pair[0])[1] if found else None


def _on_a_line(whole: Fitted, line: Line, kept: np.ndarray, rows: Part) -> Subset | None:
    """None if the `kept` rows have no estimate, show a bend, or have life rise with a stress that should shorten it."""
    part = widening.refitted(whole, kept)
    if part is None or not part.is_peak:
        return None
    if line.is_harmful and any(log_gain_of(part, line, name) > 0 for name in line.coefficients):
        return None
    fewer = line._replace(levels=count_telling(Screening(part), line.column))
    if (curved := fit_curve(part, fewer) if fewer.degrees else None) is None:
        return Subset(part, rows, None)
    pvalue = part.likelihood_ratio(curved).pvalue
    return Subset(part, rows, pvalue) if pvalue > _STRAIGHT else None
