"""A study's summary as a journal's table, in Markdown or LaTeX."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, cast

import numpy as np
import pandas as pd

from pymc_lifetest._support.arguments import printable

MEASURES = {
    "mean": "mean",
    "bias": "bias",
    "mse": "MSE",
    "aab": "absolute error",
    "risk": "risk",
    "length": "length",
    "coverage": "coverage",
}
_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # at the start of a row it would be read as the length of the break before it
    "]": "{]}",
    "*": "{*}",
}
_GREEK = dict(
    zip(
        "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ",
        [
            "alpha",
            "beta",
            "gamma",
            "delta",
            "varepsilon",
            "zeta",
            "eta",
            "theta",
            "iota",
            "kappa",
            "lambda",
            "mu",
            "nu",
            "xi",
            "pi",
            "rho",
            "sigma",
            "tau",
            "upsilon",
            "varphi",
            "chi",
            "psi",
            "omega",
            "Gamma",
            "Delta",
            "Theta",
            "Lambda",
            "Xi",
            "Pi",
            "Sigma",
            "Phi",
            "Psi",
            "Omega",
        ],
        strict=True,
    )
)


def _latex_label(text: str) -> str:
    return "".join(f"$\\{_GREEK[x]}$" if x in _GREEK else _LATEX.get(x, x) for x in text)


def _markdown_label(text: str) -> str:
    return re.sub(r"([\\`*_|<>\[\]$&~])", r"\\\1", text)


def rounded(value: float, error: float) -> tuple[str, int]:
    """The digits down to the first of the Monte Carlo error, and the power of ten that they go with."""
    if not np.isfinite(value):
        return "" if np.isnan(value) else str(value), 0
    size = int(np.floor(np.log10(abs(value)))) if value else 0
    last = int(np.floor(np.log10(error))) if 0 < error < np.inf else size - (2 if error == 0 else 0)
    last = max(last, size - 6)
    power = max(size, last) if last > 0 or max(size, last) < -4 else 0
    digits = f"{value / 10.0**power:.{power - last}f}"
    return (digits.lstrip("-") if float(digits) == 0 else digits), power


def _number(value: float, error: float, latex: bool) -> str:
    digits, power = rounded(value, error)
    if not digits:
        return "--" if latex else "-"
    if not latex:
        return f"{digits}e{power}" if power else digits
    return "$" + digits.replace("inf", r"\infty") + (rf" \times 10^{{{power}}}" if power else "") + "$"


def table(summary: pd.DataFrame, replicates: int, measures: Sequence[str], latex: bool) -> str:
    """Settings and targets down the side, and estimators across."""
    escaped = _latex_label if latex else _markdown_label
    side = [name for name in summary.index.names if name != "estimator"]
    estimators = list(summary.index.unique("estimator"))
    cells: dict[tuple[Any, ...], dict[str, str]] = {}
    for key, row in summary.iterrows():
        *settings, estimator, target = cast(tuple[Any, ...], key)
        first, *rest = (_number(row[name], row[f"{name}_mcse"], latex) for name in measures)
        mark = "" if not row["failed"] else r"$^\dagger$" if latex else "†"
        cells.setdefault((*settings, target), {})[estimator] = first + (f" ({', '.join(rest)})" if rest else "") + mark

    def labels(names: Iterable[Any]) -> list[str]:
        return [escaped(printable(" ".join(str(name).split()))) for name in names]

    header = labels([*side, *estimators])
    rows = [[*labels(key), *(found.get(name, "") for name in estimators)] for key, found in cells.items()]
    first, *rest = (MEASURES[name] for name in measures)
    note = f"Each cell is the {first}" + (f" ({', '.join(rest)})" if rest else "") + f" over {replicates:,} replicates."
    if failed := int(summary["failed"].max()):
        dagger = r"$^\dagger$" if latex else "†"
        note += f" {dagger}Leaves out replicates with no estimate: {failed:,} at most."
    if not latex:
        lines = ["| " + " | ".join(row) + " |" for row in (header, *rows)]
        return "\n".join([lines[0], "|" + ":--|" * len(side) + "--:|" * len(estimators), *lines[1:], "", note]) + "\n"
    lines = [" & ".join(row) + r" \\" for row in (header, *rows)]
    opening = r"\begin{tabular}{" + "l" * len(side) + "r" * len(estimators) + "}"
    foot = rf"\multicolumn{{{len(header)}}}{{l}}{{\footnotesize {note}}}"
    return "\n".join([opening, r"\hline", lines[0], r"\hline", *lines[1:], r"\hline", foot, r"\end{tabular}"]) + "\n"
