"""What the commands print."""

import json
import math
import sys
from collections.abc import Iterable
from typing import Any

import pandas as pd

import pymc_lifetest as lt
from pymc_lifetest._support.arguments import printable
from pymc_lifetest.checks import pooling
from pymc_lifetest.report.answers import Answers


def _rows(table: pd.DataFrame) -> dict[str, Any]:
    return {
        str(name): {column: x if isinstance(x, str) or math.isfinite(x) else None for column, x in row.items()}
        for name, row in table.iterrows()
    }


def _json(data: lt.LifeData, doubts: list[str], **more: Any) -> str:
    about = {"units": data.n_units, "failures": data.n_failures, "read": data.notes}
    return json.dumps(about | more | {"warnings": doubts}, indent=2, allow_nan=False)


def _table(frame: pd.DataFrame) -> list[str]:
    text = frame.rename(index=printable).to_string(float_format="{:.6g}".format, index_names=False, na_rep="-")
    return text.splitlines()


def _text(data: lt.LifeData, lines: Iterable[str], doubts: list[str]) -> str:
    head = [f"{data.n_units} units, {data.n_failures} failures", *data.notes]
    text = "\n".join(map(printable, [*head, *lines, *(f"Warning: {each}" for each in doubts)])).rstrip()
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def fit_as_json(fit: lt.Fit, found: Answers, doubts: list[str]) -> str:
    answer: dict[str, Any] = {
        "method": fit.method,
        "seed": fit.random_seed,
        "use": fit.use,
        "unused_columns": pooling.unused(fit.data, fit.use),
        "parameters": _rows(found.parameters),
    }
    answer |= {"quantiles": _rows(found.lives), "reliability": _rows(found.reliability)}
    if isinstance(fit, lt.MLFit):
        answer |= {"loglik": fit.loglik, "aic": fit.aic, "bic": fit.bic}
    if isinstance(fit, lt.BayesFit):
        answer["priors"] = {name: fit._prior_text(name) for name in fit.priors}
    return _json(fit.data, doubts, **answer)


def fit_as_text(fit: lt.Fit, found: Answers, doubts: list[str]) -> str:
    seed = "" if fit.method == "ml" else f" with seed {fit.random_seed}"
    lines = ["", f"{fit.model}, fitted by {fit.method}{seed}"]
    for name, table in (("Parameters", found.parameters), ("Life", found.lives), ("Reliability", found.reliability)):
        lines += ["", f"{name}{found.where}, with {found.bounds}s", *_table(table)] if len(table) else []
    return _text(fit.data, [*lines, "", *fit._details()], doubts)


def ranking_as_json(data: lt.LifeData, table: pd.DataFrame, doubts: list[str]) -> str:
    return _json(data, doubts, models=_rows(table))


def ranking_as_text(data: lt.LifeData, table: pd.DataFrame, doubts: list[str]) -> str:
    notes = [f"{name}: {note}" for name, note in table["note"].items() if note]
    return _text(data, ["", *_table(table.drop(columns="note")), "", *notes], doubts)
