"""The `lifetest` command."""

import json
import math
import warnings
from typing import Any

import click
import pandas as pd

import pymc_lifetest as lt
from pymc_lifetest.data.columns import label
from pymc_lifetest.families import BUILT_IN
from pymc_lifetest.inference import METHODS

_FAMILIES = {family.__name__.lower(): family for family in BUILT_IN}


class _FamilyName(click.Choice):
    def normalize_choice(self, choice: Any, ctx: click.Context | None) -> str:
        return str(choice).lower().replace("-", "").replace("_", "")


@click.group()
@click.version_option(lt.__version__)
def main() -> None:
    """Analyse censored and accelerated life tests."""


@main.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False))
@click.option("--family", required=True, type=_FamilyName(list(_FAMILIES)), help="The lifetime law.")
@click.option("--arrhenius", metavar="COLUMN", help="The temperature column, for Arrhenius acceleration.")
@click.option("--unit", type=click.Choice(["C", "K", "F"], case_sensitive=False), help="The unit of the temperatures.")
@click.option("--use", type=float, help="The temperature in use.  [default: the lowest tested]")
@click.option("--method", type=click.Choice(list(METHODS)), default="nuts", show_default=True, help="How to fit.")
@click.option("--failed", metavar="CODE", help="The code of a failure, where the status is 0 or 1.")
@click.option("--seed", type=click.IntRange(min=0), help="Makes the draws repeatable.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object in place of the tables.")
def fit(
    file: str,
    family: str,
    arrhenius: str | None,
    unit: str | None,
    use: float | None,
    method: str,
    failed: str | None,
    seed: int | None,
    as_json: bool,
) -> None:
    """Fit a model to the life data in FILE, and print its parameters and B10 life.

    \b
    Examples:
      lifetest fit bearings.csv --family weibull --method ml
      lifetest fit device_a.csv --family lognormal --arrhenius temp_c --unit C --use 10
    """
    if arrhenius is None and (unit is not None or use is not None):
        raise click.UsageError("--unit and --use describe a temperature. Name its column with --arrhenius.")
    if arrhenius is not None and unit is None:
        raise click.UsageError(
            "--arrhenius needs --unit (C, K or F). There is no default: a wrong unit gives a wrong life."
        )
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", lt.LifeTestWarning)
            stress = None if arrhenius is None else lt.Arrhenius(arrhenius, str(unit), use)
            model = lt.LifeModel(_FAMILIES[family], stress=stress)
            result = lt.fit(model, lt.read(file, failed=failed), method, seed)
            lives = result.quantile([0.1, 0.5]).set_axis(["B10", "B50"])
    except lt.LifeTestError as error:
        raise click.ClickException(str(error)) from None
    doubts = [str(warning.message) for warning in caught if issubclass(warning.category, lt.LifeTestWarning)]
    click.echo(_as_json(result, lives, doubts) if as_json else _as_text(result, lives, doubts))


def _as_json(result: lt.Fit, lives: pd.DataFrame, doubts: list[str]) -> str:
    def rows(table: pd.DataFrame) -> dict[str, Any]:
        return {
            str(name): {column: value if math.isfinite(value) else None for column, value in row.items()}
            for name, row in table.iterrows()
        }

    answer = {
        "method": result.method,
        "units": result.data.n_units,
        "failures": result.data.n_failures,
        "use": result.use,
        "parameters": rows(result.summary()),
        "quantiles": rows(lives),
        "warnings": doubts,
    }
    if isinstance(result, lt.MLFit):
        answer |= {"loglik": result.loglik, "aic": result.aic, "bic": result.bic}
    if isinstance(result, lt.BayesFit):
        answer["priors"] = {name: result._prior_text(name) for name in result.priors}
    return json.dumps(answer, indent=2, allow_nan=False)


def _as_text(result: lt.Fit, lives: pd.DataFrame, doubts: list[str]) -> str:
    def table(frame: pd.DataFrame) -> str:
        return frame.to_string(float_format="{:.6g}".format, index_names=False, na_rep="-")

    data = result.data
    lines = [
        f"{data.n_units} units, {data.n_failures} failures",
        f"{result.model}, fitted by {result.method}",
    ]
    if unused := [column for column in data.stress if column not in result.use]:
        lines.append(f"Columns not used: {', '.join(unused)}")
    where = "".join(f" at {column} = {label(level)}" for column, level in result.use.items())
    lines += ["", f"Parameters{where}, with 95% intervals", table(result.summary()), ""]
    lines += [f"Life{where}, with 95% intervals", table(lives), "", *result._details()]
    return "\n".join([*lines, *(f"Warning: {text}" for text in doubts)])
