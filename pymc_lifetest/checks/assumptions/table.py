"""Every assumption of a fit, tested, with each fault put down to one cause."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TypeVar

import numpy as np
import pandas as pd

from pymc_lifetest._support.advice import Advice, Gravity
from pymc_lifetest._support.arguments import listing
from pymc_lifetest.checks import pooling
from pymc_lifetest.checks.assumptions import interaction, law, left_out, one_shape, rows, sharing, stress_relation
from pymc_lifetest.checks.assumptions.finding import Finding
from pymc_lifetest.checks.assumptions.fitted import Fitted
from pymc_lifetest.checks.assumptions.screening import Screening
from pymc_lifetest.errors import collecting
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.ml.maximum import Maximum

T = TypeVar("T")
BROKE_DOWN = "The test broke down on these data"
_TIE = 0.1  # a ratio of p-values above which two faults explain the data equally well, as with one readout
_GROSS = 1e-9  # the p-value of a row that no other fault of the model is likely to explain


@np.errstate(all="ignore")
def findings(problem: LifeProblem, values: Mapping[str, float], maximum: Maximum | None = None) -> list[Finding]:
    """A finding for each assumption, given central values of the parameters, and the likelihood's peak if it is known.

    Other fits are tested at that peak too, since a prior that pulls against the data is no fault of the model.
    """
    with collecting():  # the doubts about a trial model are not the user's
        fitted = _at_the_peak(Fitted(problem, values, maximum))
        found = _guarded(
            lambda: _with_rows(fitted), lambda error: [*_of_the_model(fitted), _broken(rows.ASSUMPTION, error)]
        )
    if maximum is None and fitted.is_peak:
        return _with_note(found, " These lives are by maximum likelihood.", "failed")
    return found


@np.errstate(all="ignore")
def of_pooling(problem: LifeProblem, values: Mapping[str, float]) -> list[Finding]:
    """The finding on columns that the model leaves out, if there are any. A better law cannot mend that fault."""
    if not pooling.unused(problem.data, problem.layout.use):
        return []
    with collecting():
        fitted = _at_the_peak(Fitted(problem, values))
        return [_guarded(lambda: left_out.finding(Screening(fitted)), partial(_broken, left_out.ASSUMPTION))]


def warnings_of(found: Sequence[Finding]) -> list[str]:
    return [Advice(each.message, gravity=Gravity.CONTRADICTED) for each in found if each.is_warning]


def as_table(found: Sequence[Finding]) -> pd.DataFrame:
    table = pd.DataFrame(found, columns=Finding._fields).set_index("assumption")
    return table[["pvalue", "verdict", "message"]]


def _at_the_peak(fitted: Fitted) -> Fitted:
    if fitted.maximum is not None or not fitted.failures:
        return fitted
    climbed = _guarded(lambda: Fitted.climbed(fitted.problem, fitted.values), lambda _: None)
    return climbed if climbed is not None and climbed.is_peak else fitted


def _with_rows(fitted: Fitted) -> list[Finding]:
    """A stray row bends the law and the line, so those are judged without it. But a wrong model makes strays too."""
    if (strays := rows.strays(fitted)) is None:
        first, *others = _of_the_model(fitted)
        return [first, rows.finding(fitted, None), *others]
    first, *others = without = _of_the_model(strays.rest)
    of_rows = rows.finding(fitted, strays)
    if _failed(without) and _failed(whole := _of_the_model(fitted)) and _is_explained(fitted, strays):
        first, *others = whole
        of_rows = _set_aside(of_rows, _failed(whole)[0])
    else:
        numbers = listing([row + 1 for row in strays.rows])
        note = f" This is without {'row' if len(strays.rows) == 1 else 'rows'} {numbers}."
        first, *others = _with_note(without, note, "passed", "failed")
    return [first, of_rows, *others]


def _is_explained(fitted: Fitted, strays: rows.Strays) -> bool:
    """Whether a model that is wrong for the other rows too could be why these seem to stray."""
    if strays.pvalue > _GROSS:
        return True
    better = (sharing.tested(strays.rest)[1] if sharing.shared_by(fitted) else None) or law.tested(strays.rest)[1]
    if better is None:
        return False
    of_all = Fitted.climbed(better.problem.with_data(fitted.data), better.values)
    return of_all is not None and of_all.is_peak and rows.strays(of_all) is None


def _of_the_model(fitted: Fitted) -> list[Finding]:
    """All but the rows. A parameter that is wrongly shared is the cause of any other fault that goes with it."""
    found = _of_the_law_and_levels(fitted)
    if not sharing.shared_by(fitted):
        return found
    of_sharing, apart = _guarded(lambda: sharing.tested(fitted), lambda x: (_broken(sharing.ASSUMPTION, x), None))
    if apart is not None and (failed := _failed(found)):
        cleared = set(failed) - set(_failed(_of_the_law_and_levels(apart)))
        found = [_set_aside(x, sharing.ASSUMPTION) if x.assumption in cleared else x for x in found]
    return [*found, of_sharing]


def _of_the_law_and_levels(fitted: Fitted) -> list[Finding]:
    """The law, and then the levels. A wrong law can trip their tests, and levels that differ look like a mixture.

    Where both fail, the law is the cause only if the evidence against it is clearly stronger, and a better law
    clears them.
    """
    of_levels = _of_the_levels(fitted)
    rival = min((x.pvalue for x in of_levels if x.verdict == "failed"), default=1.0)
    of_law, better = _guarded(lambda: law.tested(fitted, rival), lambda error: (_broken(law.ASSUMPTION, error), None))
    if better is None or not (failed := _failed(of_levels)):
        return [of_law, *of_levels]
    if of_law.pvalue < _TIE * rival and not _failed(_of_the_levels(better)):
        return [of_law, *(_set_aside(x, law.ASSUMPTION) if x.verdict == "failed" else x for x in of_levels)]
    return [_set_aside(of_law, failed[0]), *of_levels]


def _of_the_levels(fitted: Fitted) -> list[Finding]:
    screening = Screening(fitted)
    of_shape, of_relation, of_left_out = (
        _guarded(partial(test.finding, screening), partial(_broken, test.ASSUMPTION))
        for test in (one_shape, stress_relation, left_out)
    )
    if of_shape.verdict == of_relation.verdict == "failed" and _guarded(
        partial(_only_interact, screening), lambda _: False
    ):
        of_shape = _set_aside(of_shape, stress_relation.ASSUMPTION)
    return [of_shape, of_relation, of_left_out]


def _only_interact(screening: Screening) -> bool:
    """Whether an interaction, which widens the scatter at some levels, is why the shapes seem to differ."""
    joint = interaction.tested(screening)[1]
    return joint is not None and one_shape.finding(Screening(joint)).verdict != "failed"


def _failed(found: Sequence[Finding]) -> list[str]:
    return [each.assumption for each in found if each.verdict == "failed"]


def _set_aside(finding: Finding, cause: str) -> Finding:
    message = f"The data go against this too, but that may follow from the failure of {cause!r}. Mend that first."
    return finding._replace(verdict="untested", message=message)


def _with_note(found: Sequence[Finding], note: str, *verdicts: str) -> list[Finding]:
    return [x._replace(message=Advice(x.message, note)) if x.verdict in verdicts else x for x in found]


def _broken(assumption: str, error: Exception) -> Finding:
    return Finding(assumption, "untested", f"{BROKE_DOWN}: {error!r}.")


def _guarded(work: Callable[[], T], otherwise: Callable[[Exception], T]) -> T:
    """A test must not spoil a fit that worked, and a user's own family or relation may raise anything."""
    try:
        return work()
    except Exception as error:
        return otherwise(error)
