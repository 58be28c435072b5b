"""What the commands print."""

import errno
import json
import math
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import click
import numpy as np
import pandas as pd

import pymc_lifetest as lt
from pymc_lifetest._support.arguments import printable
from pymc_lifetest.checks import pooling
from pymc_lifetest.report.answers import Answers, Bound


class Extras(NamedTuple):
    """The answers that only some runs have."""

    forecast: pd.DataFrame | None
    bound: Bound | None


def show(text: str) -> None:
    """Print an answer. A character that standard output cannot encode is spelled out, as on standard error."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    try:
        click.echo(text.encode(encoding, "backslashreplace").decode(encoding))
    except OSError as error:
        if error.errno == errno.EPIPE:  # the reader has had enough, as `head` does, and Click ends quietly
            raise
        with suppress(OSError):
            sys.stdout.close()  # or Python would try the same write again as it exits
        raise click.ClickException(f"Cannot print the answer: {error.strerror or error}. Send it elsewhere.") from None


def _rows(table: pd.DataFrame) -> dict[str, Any]:
    return {
        str(name): {column: x if isinstance(x, str) or math.isfinite(x) else None for column, x in row.items()}
        for name, row in table.iterrows()
    }


def _json(data: lt.LifeData, doubts: list[str], **more: Any) -> str:
    about = {"units": data.n_units, "failures": data.n_failures, "read": data.notes}
    return json.dumps(about | more | {"warnings": doubts}, indent=2, allow_nan=False)


def as_json(answer: dict[str, Any]) -> str:
    """With null for each number that is not finite."""
    return json.dumps(json.loads(json.dumps(answer), parse_constant=lambda _: None), indent=2)


def as_text(lines: Iterable[str], doubts: list[str]) -> str:
    """The lines and then the warnings, with control characters spelled out."""
    return "\n".join(map(printable, [*lines, *(f"Warning: {each}" for each in doubts)])).rstrip()


def _table(frame: pd.DataFrame) -> list[str]:
    text = frame.rename(index=printable).to_string(float_format="{:.6g}".format, index_names=False, na_rep="-")
    return text.splitlines()


def _text(data: lt.LifeData, lines: Iterable[str], doubts: list[str]) -> str:
    head = [f"{data.n_units} units, {data.n_failures} failures", *data.notes]
    return as_text([*head, *lines], doubts)


def fit_as_json(fit: lt.Fit, found: Answers, extras: Extras, doubts: list[str]) -> str:
    parameters = found.parameters
    if fit.method == "exact":  # the keys do not depend on the method that "auto" chose
        parameters = parameters.assign(ess=np.nan, r_hat=np.nan)
    answer: dict[str, Any] = {
        "method": fit.method,
        "seed": fit.random_seed,
        "use": fit.use,
        "unused_columns": pooling.unused(fit.data, fit.use),
        "parameters": _rows(parameters),
    }
    answer |= {"quantiles": _rows(found.lives), "reliability": _rows(found.reliability)}
    if isinstance(fit, lt.MLFit):
        answer |= {"loglik": fit.loglik, "aic": fit.aic, "bic": fit.bic}
    if isinstance(fit, lt.BayesFit):
        answer["priors"] = {name: fit._posterior.prior.text(name) for name in fit.priors}
    if len(found.means):
        answer["mean_life"] = _rows(found.means)
    if extras.forecast is not None:
        answer["forecast"] = _rows(extras.forecast)
    if extras.bound is not None:
        answer["zero_failure_bound"] = _bound_rows(extras.bound)
    return _json(fit.data, doubts, **answer)


def fit_as_text(fit: lt.Fit, found: Answers, extras: Extras, doubts: list[str]) -> str:
    seed = "" if isinstance(fit, lt.MLFit) else f" with seed {fit.random_seed}"
    lines = ["", f"{fit.model}, fitted by {fit.method}{seed}"]
    lines += _section(f"Parameters{found.in_use}, with {found.bounds}s", found.parameters)
    for name, table in (("Life", pd.concat([found.lives, found.means])), ("Reliability", found.reliability)):
        lines += _section(f"{name}{found.where}, with {found.bounds}s", table)
    lines += _section("Failures to come among the survivors, in the period that ends at each time", extras.forecast)
    return _text(fit.data, [*lines, *_bound_lines(extras.bound), "", *fit._details()], doubts)


def _section(title: str, table: pd.DataFrame | None) -> list[str]:
    return ["", title, *_table(table)] if table is not None and len(table) else []


def _bound_rows(bound: Bound) -> dict[str, Any]:
    return {"quantiles": _rows(bound.lives), "reliability": _rows(bound.reliability)}


def _bound_lines(bound: Bound | None) -> list[str]:
    if bound is None:
        return []
    title = f"With no failure, the test demonstrates these {100 * bound.prob:g}% lower confidence bounds{bound.where}"
    return _section(title, pd.concat([bound.lives, bound.reliability])[["lower"]])


def bound_as_json(data: lt.LifeData, bound: Bound, doubts: list[str]) -> str:
    rows = _bound_rows(bound)
    return _json(data, doubts, method="ml", use=bound.use, parameters={}, **rows, zero_failure_bound=rows)


def bound_as_text(data: lt.LifeData, bound: Bound, doubts: list[str]) -> str:
    return _text(data, [*_bound_lines(bound), ""], doubts)


def ranking_as_json(data: lt.LifeData, table: pd.DataFrame, doubts: list[str]) -> str:
    return _json(data, doubts, models=_rows(table))


def ranking_as_text(data: lt.LifeData, table: pd.DataFrame, doubts: list[str]) -> str:
    notes = [f"{name}: {note}" for name, note in table["note"].items() if note]
    return _text(data, ["", *_table(table.drop(columns="note")), "", *notes], doubts)
