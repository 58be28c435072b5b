"""The `lifetest` command."""

from pathlib import Path
from typing import Any

import click
import numpy as np

import pymc_lifetest as lt
from pymc_lifetest._support.arguments import printable
from pymc_lifetest._support.files import resolved, same_file
from pymc_lifetest.cli import options, output, planning, reading, terms
from pymc_lifetest.fits.bayes import BAYES_INTERVALS
from pymc_lifetest.fits.fitting import METHODS
from pymc_lifetest.fits.ml import MAXIMIZERS
from pymc_lifetest.fits.tables import EXACT
from pymc_lifetest.ml.intervals import ML_INTERVALS
from pymc_lifetest.report import page
from pymc_lifetest.report.answers import Answers, answers, demonstrated
from pymc_lifetest.report.question import Question

_USUAL_FAMILIES = ("weibull", "lognormal", "loglogistic", "gamma", "exponential")
_OUTPUT = click.Path(dir_okay=False, path_type=Path)
_FRACTION = click.FloatRange(0, 1, min_open=True, max_open=True)


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(lt.__version__)
def main() -> None:
    """Analyse censored and accelerated life tests, from a text file or a workbook.

    \b
    Examples:
      lifetest fit bearings.csv --family weibull --method ml --report bearings.html
      lifetest compare bearings.csv
      lifetest plan demonstration --reliability 100 --requirement 0.9
    """


main.add_command(planning.plan)


@main.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False))
@click.option("--family", required=True, type=options.FAMILY, metavar="NAME", help=options.FAMILY_HELP)
@click.option("--method", type=click.Choice(METHODS), help="How to fit.  [default: auto, or nuts with --save]")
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
@click.option("--mean-life", is_flag=True, help="Report the mean life too.")
@click.option("--at", multiple=True, metavar="COLUMN=LEVEL[,...]", help="A condition to report at, in place of use.")
@click.option("--forecast", type=click.IntRange(1, 1000), metavar="N", help="Forecast failures in N coming periods.")
@click.option(
    "--period", type=click.FloatRange(0, min_open=True), default=1.0, metavar="TIME", help="Their length.  [default: 1]"
)
@click.option("--resamples", type=int, metavar="N", help="The repeats in a bootstrap.")
@click.option("--prob", type=_FRACTION, default=0.95, metavar="P", help="The level of intervals.  [default: 0.95]")
@click.option(
    "--interval",
    type=click.Choice((*BAYES_INTERVALS, *ML_INTERVALS, EXACT)),
    metavar="KIND",
    help="Bayesian: eti (default) or hdi. ML: wald (default), plain, profile, adjusted, bootstrap or percentile. "
    "Where only the scale is free: exact, which is then the default unless a prior is stated.",
)
@click.option("--side", type=click.Choice(["both", "lower", "upper"]), default="both", help="For a one-sided bound.")
@click.option("--no-check", is_flag=True, help="Skip the tests of the model's assumptions.")
@click.option("--report", type=_OUTPUT, metavar="HTML", help="Write a self-contained report.")
@click.option("--save", type=_OUTPUT, metavar="NC", help="Save the fit, for lt.load or ArviZ.")
@options.shared
def fit(file: str, family: str, method: str | None, report: Path | None, save: Path | None, **given: Any) -> None:
    """Fit a model to the life data in FILE, and print its parameters and lives.

    \b
    Examples:
      lifetest fit bearings.csv --family weibull --method ml --interval profile
      lifetest fit device_a.csv --family lognormal --arrhenius temp_c --unit C --use 10 --report out.html
      lifetest fit caps.xlsx --family weibull --arrhenius T --unit C --inverse-power V --use T=40 --use V=5
      lifetest fit htol.csv --family exponential --arrhenius T --unit C --use 55 --fix activation_energy=0.7
      lifetest fit chart.csv --warranty --family weibull --method ml --forecast 12
      lifetest fit field.csv --family weibull --prior shape=1.5..3 --reliability 8760 --side lower
    """
    method = method or ("nuts" if save else "auto")  # programs read a saved fit's sample_stats
    _require_writable([path for path in (report, save) if path], file)
    if given["interval"] not in (None, EXACT, *(ML_INTERVALS if method in MAXIMIZERS else BAYES_INTERVALS)):
        other = "auto" if method in MAXIMIZERS else "ml"
        raise click.UsageError(
            f"--interval {given['interval']} does not go with --method {method}. Use --method {other}."
        )
    asked = {"quantiles": given["quantile"] or (0.1, 0.5), "times": given["reliability"]}
    asked |= {name: given[name] for name in ("prob", "interval", "side")}
    with terms.in_plain_words() as caught:
        data = reading.data(file, given)
        model = options.model(family, data, given)
        more = {"at": options.conditions(given), "mean_life": given["mean_life"]}
        has_no_fit = not data.n_failures and method in MAXIMIZERS
        if has_no_fit or given["interval"] == EXACT:  # a refusal comes before any sampling
            bound = demonstrated(model, data, asked["quantiles"], asked["times"], asked["prob"], **more)
        if has_no_fit:
            if save or report:
                raise click.UsageError(
                    "With no failure, ML gives a bound but no fit to save or report. Use --method importance."
                )
            written = output.bound_as_json if given["as_json"] else output.bound_as_text
            output.show(written(data, bound, terms.messages(caught)))
            return
        if method == "nuts":
            click.echo("Compiling the model and sampling. --method auto needs no compilation.", err=True)
        result = lt.fit(model, data, method, given["seed"], check=not given["no_check"], **options.sampling(given))
        result.warnings = terms.messages(caught)
        caught.clear()
        found = answers(result, **asked, **more)
        extras = output.Extras(_forecast(result, given), None if given["no_check"] else result._findings)
        doubts = terms.messages(caught, [*found.warnings, *(result.warnings if given["forecast"] else ())])
        if given["as_json"]:
            output.show(output.fit_as_json(result, _with_posterior(result, found, asked | more), extras, doubts))
        else:
            output.show(output.fit_as_text(result, found, extras, doubts))
        if save:
            result.save(save)
        if report:
            question = Question.of(**asked, **more, forecast=_period_ends(given), until=given["warranty_length"])
            page.write(
                result, report, question, f"Life test: {Path(file).name}", terms.for_shell, not given["no_check"]
            )
    for path in filter(None, (save, report)):
        click.echo(f"Wrote {printable(path)}", err=True)


def _require_writable(paths: list[Path], file: str) -> None:
    for i, path in enumerate(paths):
        if not resolved(path).parent.is_dir():
            raise click.ClickException(f"Cannot write {printable(path)}: there is no such folder.")
        if any(same_file(path, other) for other in [Path(file), *paths[:i]]):
            raise click.ClickException(f"Writing {printable(path)} would overwrite the data or the other output.")


def _with_posterior(result: lt.Fit, found: Answers, asked: dict[str, Any]) -> Answers:
    """Exact tables with the columns that only a posterior has, since programs read those from any Bayesian fit."""
    if found.interval != EXACT or result.method in MAXIMIZERS:
        return found
    credible: dict[str, Any] = asked | {"interval": BAYES_INTERVALS[0], "side": "both"}
    posterior = answers(result, **credible)
    tables = {}
    for name in ("parameters", "lives", "reliability", "means"):
        own, other = getattr(found, name), getattr(posterior, name)
        tables[name] = own.join(other[other.columns.difference(own.columns)])
    return found._replace(**tables)


def _period_ends(given: dict[str, Any]) -> np.ndarray:
    return given["period"] * np.arange(1, (given["forecast"] or 0) + 1)


def _forecast(result: lt.Fit, given: dict[str, Any]) -> Any:
    if given["forecast"] is None:
        return None
    ends, asked = _period_ends(given), {"prob": given["prob"], "until": given["warranty_length"]}
    table = result.forecast(ends, cumulative=False, **asked).rename(index="{:g}".format)
    table.loc["total"] = result.forecast(ends[-1], **asked).iloc[0]
    return table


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
    with terms.in_plain_words() as caught:
        data = reading.data(file, given)
        models = [options.model(name, data, given) for name in family or _USUAL_FAMILIES]
        table = lt.compare(models, data, method, given["seed"], by=by, **options.sampling(given))
    table["note"] = table["note"].map(terms.for_shell)
    doubts = [text for text in terms.messages(caught) if not text.startswith("The note column")]
    output.show((output.ranking_as_json if given["as_json"] else output.ranking_as_text)(data, table, doubts))
