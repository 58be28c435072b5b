"""The table of assumptions, and the sentence that sums it up."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from pymc_lifetest.fits.base import Fit
from pymc_lifetest.report.wording import counted

_LEAST_PVALUE = 1e-4  # the tests are approximate, so the digits of a smaller one mean little


class Row(NamedTuple):
    assumption: str
    verdict: str
    pvalue: str
    message: str


def rows(fit: Fit, spell: Callable[[str], str]) -> list[Row]:
    return [Row(x.assumption, x.verdict, _shown(x.pvalue), spell(x.message)) for x in fit._findings]


def _shown(pvalue: float) -> str:
    return "" if math.isnan(pvalue) else f"< {_LEAST_PVALUE:g}" if pvalue < _LEAST_PVALUE else f"{pvalue:.2g}"


def tally(assumptions: Sequence[Row]) -> str:
    """How far the data bear the model out. An assumption that was not tested counts for nothing."""
    if not assumptions:
        return "The model's assumptions were not tested, so they are taken on trust."
    verdicts = Counter(row.verdict for row in assumptions)
    if not (verdicts["passed"] or verdicts["failed"]):
        return "None of the model's assumptions could be tested on these data, so they are taken on trust."
    outcomes = {"failed": "failed", "passed": "passed", "untested": "could not be tested"}
    *others, last = [f"{verdicts[verdict]} {words}" for verdict, words in outcomes.items() if verdicts[verdict]]
    listed = f"{', '.join(others)} and {last}" if others else last
    return f"Of the {counted(len(assumptions), 'assumption')} listed below, {listed}."
