"""What the commands print."""

import errno
import json
import math
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import click
import numpy as np
import pandas as pd

import pymc_lifetest as lt
from pymc_lifetest._support.advice import Gravity, gravity_of
from pymc_lifetest._support.arguments import printable
from pymc_lifetest.checks import pooling
from pymc_lifetest.checks.assumptions.finding import Finding
from pymc_lifetest.checks.assumptions.table import as_table
from pymc_lifetest.cli.terms import for_shell
from pymc_lifetest.fits.tables import EXACT
from pymc_lifetest.report.answers import Answers, Bound


class Extras(NamedTuple):
    """The answers that only some runs have."""

    forecast: pd.DataFrame | None
    findings: Sequence[Finding] | None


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
        "interval": found.interval,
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
    answer |= _bound_keys(fit.data, found.demonstrated)
    answer["assumptions"] = _assumption_rows(extras.findings)
    return _json(fit.data, doubts, **answer)


def fit_as_text(fit: lt.Fit, found: Answers, extras: Extras, doubts: list[str]) -> str:
    seed = "" if isinstance(fit, lt.MLFit) else f" with seed {fit.random_seed}"
    lead = _bound_lines(found.demonstrated, _objections(doubts, extras.findings or ()))
    lines = [*lead, "", f"{fit.model}, fitted by {fit.method}{seed}"]
    lines += _section(f"Parameters{found.in_use}, with {found.bounds}s", found.parameters)
    for name, table in (("Life", pd.concat([found.lives, found.means])), ("Reliability", found.reliability)):
        lines += _section(f"{name}{found.where}, with {found.bounds}s", table)
    lines += _section("Failures to come among the survivors, in the period that ends at each time", extras.forecast)
    return _text(fit.data, [*lines, *_assumption_lines(extras.findings), "", *fit._details()], doubts)


def _section(title: str, table: pd.DataFrame | None) -> list[str]:
    return ["", title, *_table(table)] if table is not None and len(table) else []


def _assumption_rows(findings: Sequence[Finding] | None) -> dict[str, Any]:
    return _rows(as_table([each._replace(message=for_shell(each.message)) for each in findings or ()]))


def _assumption_lines(findings: Sequence[Finding] | None) -> list[str]:
    """A line for each assumption. A message that is among the warnings is not said twice."""
    if findings is None:
        return ["", "Assumptions: all untested, because of --no-check"]
    lines, width = ["", "Assumptions"], max((len(each.assumption) for each in findings), default=0)
    for each in findings:
        evidence = "" if math.isnan(each.pvalue) else f"p = {each.pvalue:.2g}"
        remark = "" if each.verdict == "passed" else for_shell(each.message)
        remark = "See the warning below." if each.is_warning else remark
        lines.append("  ".join(filter(None, [f"{each.assumption:{width}}", f"{each.verdict:8}", evidence, remark])))
    return [line.rstrip() for line in lines]


def _bound_rows(bound: Bound) -> dict[str, Any]:
    return {"quantiles": _rows(bound.lives), "reliability": _rows(bound.reliability)}


def _bound_keys(data: lt.LifeData, bound: Bound | None) -> dict[str, Any]:
    if bound is None:
        return {}
    rows = _bound_rows(bound)
    optional = {"mean_life": bound.means, "mtbf": bound.mtbf, "failure_rate": bound.rates}
    exact = {"prob": bound.prob, "basis": bound.basis} | rows | {key: _rows(x) for key, x in optional.items() if len(x)}
    if len(bound.rates):
        exact["failure_rate_unit"] = bound.rate_unit
    return {"demonstrated": exact} | ({} if data.n_failures else {"zero_failure_bound": rows})


def _objections(doubts: list[str], findings: Sequence[Finding] = ()) -> list[str]:
    """Why the bounds may demonstrate nothing."""
    reasons = {
        "the file may not hold one life in each row": Gravity.MISREAD in map(gravity_of, doubts),
        "the data contradict the model": any(each.verdict == "failed" for each in findings),
    }
    return [reason for reason, holds in reasons.items() if holds]


def _bound_lines(bound: Bound | None, objections: list[str]) -> list[str]:
    if bound is None:
        return []
    level, tables = f"{100 * bound.prob:g}%", [bound.lives, bound.means, bound.mtbf, bound.reliability]
    lower = pd.concat([table[["lower"]] for table in tables if len(table)])
    caution = ["", f"Do not rely on these bounds: {', and '.join(objections)}. See below."] if objections else []
    claim = "Taken at face value, the test gives" if objections else "The test demonstrates"
    lines = caution + _section(f"{claim} these {level} lower confidence bounds{bound.where}", lower)
    title = f"Its {level} upper confidence bound on the failure rate ({bound.rate_unit})"
    return [*lines, *_section(title, bound.rates[["upper"]]), "", f"These bounds are exact: {bound.basis}."]


def bound_as_json(data: lt.LifeData, bound: Bound, doubts: list[str]) -> str:
    means = {"mean_life": _rows(bound.means)} if len(bound.means) else {}
    tables = _bound_rows(bound) | means | _bound_keys(data, bound)
    return _json(data, doubts, method="ml", use=bound.use, interval=EXACT, parameters={}, **tables, assumptions={})


def bound_as_text(data: lt.LifeData, bound: Bound, doubts: list[str]) -> str:
    lead = _bound_lines(bound, _objections(doubts))
    return _text(data, [*lead, "", "Assumptions: all untested, since no unit failed", ""], doubts)


def ranking_as_json(data: lt.LifeData, table: pd.DataFrame, doubts: list[str]) -> str:
    return _json(data, doubts, models=_rows(table))


def ranking_as_text(data: lt.LifeData, table: pd.DataFrame, doubts: list[str]) -> str:
    notes = [f"{name}: {note}" for name, note in table["note"].items() if note]
    return _text(data, ["", *_table(table.drop(columns="note")), "", *notes], doubts)
