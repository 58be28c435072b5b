"""The changes to a model or its data that a warning advises, as they are typed in Python and in the shell."""

from typing import Any

import numpy as np

from pymc_lifetest._support.advice import Advice, Part, Pass, Spelled
from pymc_lifetest.checks.assumptions.fitted import Fitted
from pymc_lifetest.checks.assumptions.levels import Levels
from pymc_lifetest.data.columns import label
from pymc_lifetest.data.names import words

FEW_FAILURES = Advice(", and fit by ", Pass(method="auto"), ", since a level has too few failures for ML")


def quoted(text: str) -> str:
    """One word for the shell."""
    return "'" + text.replace("'", "'\\''") + "'"


def _typed(level: Any) -> str:
    return repr(str(level)) if isinstance(level, str) else label(level)


def _adding(fitted: Fitted, column: str, python: str, shell: str) -> Spelled:
    """A relation to add. The shell takes a bare level after --use only while the model has one stress."""
    stated = {
        getattr(x, "column", ""): use for x in fitted.model.stress if (use := getattr(x, "use", None)) is not None
    }
    if len(fitted.layout.use) == 1 and stated and column not in stated:
        ((other, use),) = stated.items()
        shell += f", with the present use written as --use {quoted(f'{other}={label(use)}')}"
    return Spelled(f"{python} to the model's stress", shell)


def factor(fitted: Fitted, column: str, use: Any) -> Spelled:
    shell = f"--factor {quoted(column)} --use {quoted(f'{column}={label(use)}')}"
    return _adding(fitted, column, f"lt.Factor({column!r}, use={_typed(use)})", shell)


def line(fitted: Fitted, column: str) -> Spelled:
    """Arrhenius for a temperature whose name ends with its unit, and a log-linear relation for any other amount."""
    *name, unit = words(column).upper().split() or [""]
    if unit in ("C", "K", "F") and any(word.startswith("TEMP") for word in name):
        return _adding(
            fitted, column, f"lt.Arrhenius({column!r}, {unit!r})", f"--arrhenius {quoted(column)} --unit {unit}"
        )
    return _adding(fitted, column, f"lt.LogLinear({column!r})", f"--log-linear {quoted(column)}")


def per_level(fitted: Fitted, column: str, parameter: str, use: Any = None) -> Spelled:
    python, shell = f"{column!r}, {parameter!r}", f"--per-level {quoted(f'{column}={parameter}')}"
    if use is not None:
        python, shell = f"{python}, use={_typed(use)}", f"{shell} --use {quoted(f'{column}={label(use)}')}"
    return _adding(fitted, column, f"lt.PerLevel({python})", shell)


def keeping(column: str, levels: Levels, groups: np.ndarray) -> Spelled:
    """The rows of some neighbouring groups of an amount."""
    lowest, highest = label(levels.lowest[groups].min()), label(levels.highest[groups].max())
    rows = f"the rows with {column!r} from {lowest} to {highest}"
    chosen = f"lambda rows: rows[{column!r}].between({lowest}, {highest})"
    return Spelled(f"{rows}, which are lt.read(data.to_frame().loc[{chosen}])", f"a file of {rows}")


def dropping(column: str, level: float) -> Spelled:
    """The rows of all levels of an amount but one."""
    rows = f"the rows with {column!r} other than {label(level)}"
    chosen = f"lambda rows: rows[{column!r}] != {label(level)}"
    return Spelled(f"{rows}, which are lt.read(data.to_frame().loc[{chosen}])", f"a file of {rows}")


def method_for(fitted: Fitted, levels: Levels) -> Part:
    """What a factor for each level needs besides, since one with no failure has no maximum likelihood."""
    is_failure = fitted.failed & (fitted.data.count > 0)
    if all(levels.totals(is_failure & named).all() for named in fitted.problem.named):
        return ""
    return FEW_FAILURES
