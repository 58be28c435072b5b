"""Whether one row, or a few, rule the answer, as a mistyped time or level does.

A row that rules pulls the law towards itself, so its residual can look mild. The screen is therefore the row's
influence. A suspect is then left out, and judged by the law that the other rows give.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from pymc_lifetest._numerics import differences
from pymc_lifetest._support.advice import Advice, Spelled
from pymc_lifetest.checks.assumptions.finding import Finding, shown
from pymc_lifetest.checks.assumptions.fitted import MOST_ROWS, Evidence, Fitted, Shift
from pymc_lifetest.checks.residuals import hazard_range
from pymc_lifetest.data.columns import CENSORED, INTERVAL, LEFT, label
from pymc_lifetest.data.lifedata import codes_of, last_times, take_rows
from pymc_lifetest.data.profiles import Profile

ASSUMPTION = "no row rules the answer"
_RISK = 0.005  # of a warning, where every row follows the law
# A row's influence is twice the log-likelihood that the others would gain without it. It is worth a refit above the
# first number, and above the second over the failures, which one true test in twenty or so reaches.
_SUSPECT, _SUSPECT_AMONG_FEW = 2.0, 100.0
_LEAST_REST = 1e-3  # the share of the information that the other rows are taken to keep, where one seems to hold all
_MOST_ROWS_NAMED = 3  # more strays than these are a population of their own, which is a matter of the law
_LARGEST_SHARE = 0.05  # of the failures. A row with more units, such as a test's survivors, is meant to weigh much
_SPARE_FAILURES = 3  # beyond one for each parameter, so that the other rows still tell the scatter


class Strays(NamedTuple):
    """Rows that the law of the `rest` could hardly have given, and the chance of any so far out among so many."""

    rows: list[int]
    rest: Fitted
    pvalue: float


def strays(fitted: Fitted) -> Strays | None:
    """The rows that lie far out and move the answer. They go one by one, since one can hide another (Rosner)."""
    found, current, kept, gone = None, fitted, np.arange(len(fitted.data)), list[int]()
    while (
        len(gone) < _MOST_ROWS_NAMED and not current.obstacle(_SPARE_FAILURES) and (step := _without_a_suspect(current))
    ):
        row, rest = step
        pvalue = _chance(current, row, rest)
        current, kept, gone = rest, np.delete(kept, row), [*gone, int(kept[row])]
        if pvalue < _RISK / len(gone) ** 2:  # later steps have a smaller share of the risk
            found = Strays(sorted(gone), rest, pvalue)
    return found if found is not None and _shift(fitted, found).matters else None


def finding(fitted: Fitted, found: Strays | None) -> Finding:
    if reason := fitted.obstacle(_SPARE_FAILURES):
        return Finding(ASSUMPTION, "untested", reason)
    if found is None:
        return Finding(ASSUMPTION, "passed", "No row both lies far from the others and moves the answer.")
    rows, is_one = found.rows, len(found.rows) == 1
    does, it, its = ("rules", "it", "its") if is_one else ("rule", "them", "their")
    named = " and ".join(f"row {row + 1} ({_described(fitted, row)})" for row in rows)
    message = Advice(
        f"R{named[1:]} {does} the answer: without {it}, {_shift(fitted, found)}. The other rows make {it} very "
        f"unlikely ({shown(found.pvalue)}). Look for a slip in {its} time{' or stress' * bool(fitted.layout.use)}, "
        f"and correct that or leave {it} out",
        Spelled(f": lt.read(data.to_frame().drop(index={rows[0] if is_one else rows}))", " of the file"),
        ". If there is no slip, try laws with longer tails, by ",
        Spelled("lt.compare", "lifetest compare"),
        ".",
    )
    return Finding(ASSUMPTION, "failed", message, found.pvalue)


def _shift(fitted: Fitted, found: Strays) -> Shift:
    """In standard errors of the rest, since a stray widens the intervals too."""
    back = found.rest.shift(fitted)
    return back._replace(before=back.after, after=back.before)


def _without_a_suspect(fitted: Fitted) -> tuple[int, Fitted] | None:
    """The most influential row that the fit can do without, and that fit."""
    for row in _suspects(fitted):
        others = take_rows(fitted.data, np.delete(np.arange(len(fitted.data)), row))
        rest = Fitted.climbed(fitted.problem.with_data(others), fitted.values)
        if rest is not None and rest.is_peak:
            return row, rest
    return None


def _suspects(fitted: Fitted) -> list[int]:
    """The rows of most influence, the greatest first: Cook's distance, with the row's own information taken out."""
    if len(fitted.data) <= MOST_ROWS:
        rows, terms, scores = np.arange(len(fitted.data)), fitted.terms, fitted.scores
    else:
        terms = fitted.problem.terms(fitted.nearby, rows := _extremes(fitted))
        scores = fitted.slopes(terms).T
    amounts = fitted.problem.weights[rows]
    leverage = amounts * differences.bends(terms).sum(axis=0)
    influence = amounts**2 * (scores**2).sum(axis=1) / np.fmax(1 - leverage, _LEAST_REST)
    is_small = fitted.data.count[rows] <= max(_LARGEST_SHARE * fitted.failures, 1)
    suspects = np.flatnonzero(is_small & (influence > max(_SUSPECT, _SUSPECT_AMONG_FEW / fitted.failures)))
    return rows[suspects[np.argsort(-influence[suspects])][:_MOST_ROWS_NAMED]].tolist()


def _extremes(fitted: Fitted) -> np.ndarray:
    """The only rows that can rule large data: those at either end of the hazard met, or of a stress."""
    data, columns = fitted.data, [fitted.data.stress[name] for name in fitted.layout.use]
    met = fitted.problem.cumulative_hazard(fitted.values, last_times(data))[0] if columns else last_times(data)
    rows = [met.argmax(), np.where(fitted.failed, met, np.inf).argmin()]
    rows += [end for levels in columns if levels.dtype != object for end in (levels.argmin(), levels.argmax())]
    return np.unique(rows)


def _chance(fitted: Fitted, row: int, rest: Fitted) -> float:
    """The likelihood-ratio test that the row has a scale of its own, allowing for the choice among all units.

    The row gains the square of its normal deviate, and the other rows gain by no longer being pulled.
    """
    alone = fitted.problem.with_data(take_rows(fitted.data, np.array([row])))
    least, most = (float(each[0]) for each in hazard_range(alone, fitted.values))
    log_tail = min(-least, np.log(-np.expm1(-most)), math.log(0.5))
    others_gain = rest.loglik - rest.problem(fitted.values)[0]
    statistic = special.ndtri_exp(log_tail) ** 2 + 2 * others_gain / max(fitted.problem.weights[row], 1.0)
    return min(Evidence(statistic * fitted.correction(1), 1).pvalue * fitted.data.n_units, 1.0)


def _described(fitted: Fitted, row: int) -> str:
    data, code = fitted.data, codes_of(fitted.data)[row]
    fates = {CENSORED: "still running at", LEFT: "failed by", INTERVAL: f"failed between {data.time[row]:g} and"}
    levels = {name: data.stress[name][row] for name in fitted.layout.use}
    stresses = [f"{name} = {label(level)}" for name, level in levels.items() if not isinstance(level, Profile)]
    return ", ".join([f"{fates.get(code, 'failed at')} {last_times(data)[row]:g}", *stresses])
