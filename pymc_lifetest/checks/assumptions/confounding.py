"""A column that changes only with the model's stresses, so that no test can tell its effect from theirs.

Such a column may restate a stress, as kelvin restates Celsius, and then nothing is left out. Or it may name lots, and
then each level's units are one draw from the lots, however many they are. Only its name and its labels can tell which.
"""

import math
import re

import numpy as np
import pandas as pd

from pymc_lifetest._support.advice import Advice, Pass
from pymc_lifetest._support.arguments import listing
from pymc_lifetest.checks import pooling
from pymc_lifetest.checks.assumptions import widening
from pymc_lifetest.checks.assumptions.finding import Finding
from pymc_lifetest.checks.assumptions.fitted import Fitted
from pymc_lifetest.checks.assumptions.levels import Levels
from pymc_lifetest.checks.assumptions.screening import Screening
from pymc_lifetest.data.columns import label
from pymc_lifetest.data.names import words
from pymc_lifetest.lifetimes.layout import levels_in
from pymc_lifetest.stress import Relation

_LOT = re.compile(
    r"\b(lots?|batch\w*|wafers?|reels?|melts?|casts?|coils?|builds?|shipments?|suppliers?|vendors?|manufacturers?|"
    r"plants?|factory|date ?code|charge)(?![a-z])"
)
_CONDITION = re.compile(r"\b(condition|level|stress|group|cell|leg|arm|test|setting|oven|chamber|temp|volt|load)")
_GRADE = re.compile(
    r"\b(low|mid|medium|high|cold|cool|warm|hot|room|ambient|use|normal|nominal|accelerated|mild|severe)"
)
_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_LOT_SD = 0.2  # of log life between lots: a modest one, to show what is at stake
_NORMAL_95 = 1.96


def is_tied(screening: Screening, column: str, levels: Levels) -> bool:
    """Whether the model's stresses fix the column, and it is no lot that a factor could tell from them."""
    fitted, conditions = screening.rows, _conditions(screening)
    if conditions is None:
        return _is_in_step(fitted, fitted.data.stress[column])
    if not _is_fixed_by(conditions, levels):
        return False
    if not _names_lots(fitted, column, levels):
        return True
    return len(widening.independent(fitted, levels.indicators())) < len(levels) - 1


def _conditions(screening: Screening) -> np.ndarray | None:
    """A number for each row's levels of all the stresses. None if few rows share theirs, as where they are measured."""
    rows = screening.rows
    codes = np.zeros(len(rows.data), dtype=np.int64)
    for name in rows.layout.tested:
        is_known = name not in rows.problem.changing and not screening.levels(name).are_ranges
        own = screening.levels(name).codes.clip(0) if is_known else pd.factorize(rows.data.stress[name])[0]
        codes = pd.factorize(codes * len(codes) + own)[0] if codes.any() else own
        if codes.max() >= rows.data.n_units / 2:
            return None
    return codes


def _is_fixed_by(conditions: np.ndarray, levels: Levels) -> bool:
    known, one_of_them = levels.codes >= 0, np.zeros(conditions.max() + 1, dtype=int)
    one_of_them[conditions[known]] = levels.codes[known]
    return bool((one_of_them[conditions[known]] == levels.codes[known]).all())


def _is_in_step(fitted: Fitted, values: np.ndarray) -> bool:
    """Whether these numbers only rise, or only fall, with one of the stresses."""
    if values.dtype == object:
        return False
    order = values.argsort()
    amounts = (x for name in fitted.layout.tested if (x := fitted.data.stress[name]).dtype != object)
    steps = (np.diff(x[order]) for x in amounts)
    return any(step.any() and ((step >= 0).all() or (step <= 0).all()) for step in steps)


def _names_lots(fitted: Fitted, column: str, levels: Levels) -> bool:
    name, used = words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column)), list(fitted.layout.tested)
    if any(words(other) in name for other in used if len(other) > 1 and _LOT.search(words(other))):
        return False  # such as supplier_name beside supplier
    if _LOT.search(name):
        return True
    has_line = any(isinstance(relation, Relation) for relation in fitted.model.stress)
    if not has_line or _CONDITION.search(name):
        return False
    if levels.lowest.dtype != object:
        return not levels.are_ranges and pooling.is_numbering(levels.lowest)
    return not all(_restates(fitted, levels, group) for group in range(len(levels)))


def _restates(fitted: Fitted, levels: Levels, group: int) -> bool:
    """Whether a label is a grade of stress, or holds the number of its level, as in 'hot' or '85C'."""
    text, row = label(levels.lowest[group]), int((levels.codes == group).argmax())
    stresses = {label(fitted.data.stress[name][row]).lstrip("-") for name in fitted.layout.tested}
    return bool(_GRADE.search(words(text)) or stresses & {label(float(x)) for x in _NUMBER.findall(text)})


def finding(fitted: Fitted, column: str, levels: Levels) -> Finding:
    """Untested; and a warning too where the column names lots."""
    stresses = listing(fitted.layout.tested)
    if not _names_lots(fitted, column, levels):
        return Finding(column, "untested", f"{column!r} changes only with {stresses}, and is taken to restate that.")
    message = Advice(
        f"The column {column!r} is confounded with {stresses}: each level has units of one {column!r} only. No test "
        "can tell a difference between them from the effect of the stress, so the model credits it all to the stress, "
        f"and its intervals are too narrow. {_at_stake(fitted, levels)}They can also bend the line. "
        f"Test units of one {column!r} at two levels or more. If they are known to be alike, read the data with ",
        Pass(ignore=column),
        ".",
    )
    return Finding(column, "untested", message, warns=True)


def _at_stake(fitted: Fitted, levels: Levels) -> str:
    """The error in the life in use, if a line through the lots' log lives takes in their differences."""
    if fitted.problem.changing or (known := levels.codes >= 0).sum() < 2:
        return ""
    root = np.sqrt(fitted.problem.weights * fitted.failed * known)[:, None]
    use = {name: levels_in([level], 0.0) for name, level in fitted.use.items()}
    design, in_use = widening.design(fitted), [1.0, *(x(use)[0] for x in widening.moving_features(fitted))]
    pull = in_use @ np.linalg.lstsq(design * root, levels.indicators() * root)[0]
    factor = math.exp(_NORMAL_95 * _LOT_SD * float(np.linalg.norm(pull)))
    return f"If their lives differ by an sd of {_LOT_SD:.0%}, the life in use may be off by a factor of {factor:.2g}. "
