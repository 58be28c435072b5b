"""The `lifetest` command."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

import pymc_lifetest as lt
from pymc_lifetest._support.arguments import printable
from pymc_lifetest.cli import options, output
from pymc_lifetest.fits.bayes import BAYES_INTERVALS
from pymc_lifetest.fits.fitting import METHODS
from pymc_lifetest.ml.intervals import ML_INTERVALS
from pymc_lifetest.report.answers import answers

_USUAL_FAMILIES = ("weibull", "lognormal", "loglogistic", "gamma", "exponential")
_OUTPUT = click.Path(dir_okay=False, path_type=Path)
_FRACTION = click.FloatRange(0, 1, min_open=True, max_open=True)


@contextmanager
def _in_plain_words() -> Iterator[list[Any]]:
    """Gather warnings, and turn an error into one message that speaks of options."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", lt.LifeTestWarning)
            yield caught
    except lt.LifeTestError as error:
        raise click.ClickException(printable(_with_options(str(error)))) from None


def _with_options(message: str) -> str:
    message = re.sub(
        r"stress=lt\.Factor\((.*?), use=\.\.\.\) or lt\.Arrhenius", r"--factor \1 or --arrhenius \1", message
    )
    names = "|".join([*options.READING, *options.DIALECT, "interval", "method", "unit", "side"])
    message = re.sub(
        rf"(?<=[ (])({names})=(?=(\S?))",
        lambda m: f"--{m[1].replace('_', '-')}" + ("" if m[2] in ".,;" else " "),
        f" {message}",
    )
    return re.sub(r"fixed=(\{\.\.\.\})?", "--fix", message).replace("priors=", "--prior").strip()


def _messages(caught: list[Any], more: list[str]) -> list[str]:
    return list(dict.fromkeys(map(_with_options, [*(str(each.message) for each in caught), *more])))


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(lt.__version__)
def main() -> None:
    """Analyse censored and accelerated life tests, from a CSV, TSV or xlsx file.

    \b
    Examples:
      lifetest fit bearings.csv --family weibull --method ml --report bearings.html
      lifetest compare bearings.csv
    """


@main.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False))
@click.option("--family", required=True, type=options.FAMILY, metavar="NAME", help=options.FAMILY_HELP)
@click.option("--method", type=click.Choice(METHODS), default="nuts", show_default=True, help="How to fit.")
@click.option(
    "--quantile", type=_FRACTION, multiple=True, metavar="P", help="A life to report; 0.1 is B10.  [default: 0.1, 0.5]"
)
@click.option(
    "--reliability",
    type=click.FloatRange(0),
    multiple=True,
    metavar="TIME",
    help="Report the reliability at this time.",
)
@click.option("--prob", type=_FRACTION, default=0.95, metavar="P", help="The level of intervals.  [default: 0.95]")
@click.option(
    "--interval",
    type=click.Choice(BAYES_INTERVALS + ML_INTERVALS),
    metavar="KIND",
    help="Bayesian: eti (default) or hdi. ML: wald (default), plain, profile, adjusted or bootstrap.",
)
@click.option("--side", type=click.Choice(["both", "lower", "upper"]), default="both", help="For a one-sided bound.")
@click.option("--report", type=_OUTPUT, metavar="HTML", help="Write a self-contained report.")
@click.option("--save", type=_OUTPUT, metavar="NC", help="Save the fit, for lt.load or ArviZ.")
@options.shared
def fit(file: str, family: str, method: str, report: Path | None, save: Path | None, **given: Any) -> None:
    """Fit a model to the life data in FILE, and print its parameters and lives.

    \b
    Examples:
      lifetest fit bearings.csv --family weibull --method ml --interval profile
      lifetest fit device_a.csv --family lognormal --arrhenius temp_c --unit C --use 10 --report out.html
      lifetest fit caps.xlsx --family weibull --arrhenius T --unit C --inverse-power V --use T=40 --use V=5
      lifetest fit field.csv --family weibull --prior shape=1.5..3 --reliability 8760 --side lower
    """
    for path in filter(None, (report, save)):
        if not path.parent.is_dir():
            raise click.ClickException(f"Cannot write {printable(path)}: there is no such folder.")
        if (path.exists() and path.samefile(file)) or report == save:
            raise click.ClickException(f"Writing {printable(path)} would overwrite the data or the other output.")
    if given["interval"] not in (None, *(ML_INTERVALS if method == "ml" else BAYES_INTERVALS)):
        raise click.UsageError(f"--interval {given['interval']} does not go with --method {method}.")
    asked = {"quantiles": given["quantile"] or (0.1, 0.5), "times": given["reliability"]}
    asked |= {name: given[name] for name in ("prob", "interval", "side")}
    with _in_plain_words() as caught:
        data = options.data(file, given)
        model = options.model(family, data, given)
        if method == "nuts":
            click.echo("Compiling the model and sampling. --method importance needs no compilation.", err=True)
        result = lt.fit(model, data, method, given["seed"], **options.sampling(given))
        result.warnings = [_with_options(text) for text in dict.fromkeys(str(each.message) for each in caught)]
        found = answers(result, **asked)
        doubts = _messages(caught, found.warnings)
        click.echo((output.fit_as_json if given["as_json"] else output.fit_as_text)(result, found, doubts))
        if save:
            result.save(save)
        if report:
            result.report(report, **asked, title=f"Life test: {Path(file).name}")
    for path in filter(None, (save, report)):
        click.echo(f"Wrote {printable(path)}", err=True)


@main.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False))
@click.option(
    "--family",
    multiple=True,
    type=options.FAMILY,
    metavar="NAME",
    help=f"A candidate; repeat it.  [default: {', '.join(_USUAL_FAMILIES)}]",
)
@click.option("--method", type=click.Choice(METHODS), default="ml", show_default=True, help="How to fit.")
@click.option("--by", type=click.Choice(["aic", "bic", "loo"]), help="[default: aic for ML, otherwise loo]")
@options.shared
def compare(file: str, family: tuple[str, ...], method: str, by: str | None, **given: Any) -> None:
    """Rank lifetime families on the data in FILE, the best first.

    \b
    Examples:
      lifetest compare bearings.csv
      lifetest compare device_a.csv --family weibull --family lognormal --arrhenius temp_c --unit C
    """
    with _in_plain_words() as caught:
        data = options.data(file, given)
        models = [options.model(name, data, given) for name in family or _USUAL_FAMILIES]
        table = lt.compare(models, data, method, given["seed"], by=by, **options.sampling(given))
    table["note"] = table["note"].map(_with_options)
    doubts = [text for text in _messages(caught, []) if not text.startswith("The note column")]
    click.echo((output.ranking_as_json if given["as_json"] else output.ranking_as_text)(data, table, doubts))
