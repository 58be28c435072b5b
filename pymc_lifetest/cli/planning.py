"""`lifetest plan`: the size of a test, a demonstration, and an accelerated test."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import click

import pymc_lifetest as lt
from pymc_lifetest.cli import options, output, terms
from pymc_lifetest.cli.parsing import Given, level, pairs, repeated
from pymc_lifetest.design.evaluation import arms_of
from pymc_lifetest.design.optimum import Optimum

_FRACTION = click.FloatRange(0, 1, min_open=True, max_open=True)
_POSITIVE = click.FloatRange(0, min_open=True)
_JSON = click.option("--json", "as_json", is_flag=True, help="Print one JSON object in place of the text.")
_TARGET = [
    click.option("--quantile", type=_FRACTION, metavar="P", help="The life in question; 0.1 is B10."),
    click.option("--reliability", type=_POSITIVE, metavar="TIME", help="Or the reliability at this time."),
    click.option("--mean-life", is_flag=True, help="Or the mean life."),
]
_ESTIMATING = [
    click.option("--family", required=True, type=options.FAMILY, metavar="NAME", help=options.FAMILY_HELP),
    repeated("--value", "NAME=VALUE", "A planning value, such as shape=2 or B10=3000; 1.5..3 is a 90% range."),
    repeated("--fix", "NAME=VALUE", "A parameter that is known, and will not be estimated."),
    *_TARGET,
    click.option("--check", is_flag=True, help="Check the plan by 1,000 simulated tests."),
    _JSON,
]


def _with(*shared: Callable[..., Any]) -> Callable[..., Any]:
    return lambda command: reduce(lambda inner, option: option(inner), reversed(shared), command)


@click.group()
def plan() -> None:
    """Plan a test before it is run.

    \b
    Examples:
      lifetest plan size --family weibull --value shape=2 --value B10=500 --time 1000 --factor 1.5
      lifetest plan demonstration --reliability 100 --requirement 0.9 --family weibull --fix shape=2 --time 150
      lifetest plan accelerated --family weibull --arrhenius temp --unit C --use 50 --highest 120 \\
          --value shape=1.7 --value B10=3000 --value activation_energy=0.73 --units 300 --time 183
    """


@plan.command()
@click.option("--time", type=_POSITIVE, help="The time at which the test stops; by default when all have failed.")
@click.option("--factor", type=float, help="The limits are to lie within this factor of the estimate.  [default: 1.5]")
@click.option("--margin", type=_POSITIVE, help="Or within this distance of it.")
@click.option("--prob", type=_FRACTION, default=0.95, metavar="P", help="The level of the interval.  [default: 0.95]")
@click.option("--side", type=click.Choice(["both", "lower", "upper"]), default="both", help="For a one-sided bound.")
@_with(*_ESTIMATING)
def size(time: float | None, factor: float | None, margin: float | None, prob: float, side: str, **given: Any) -> None:
    """The units that estimate a life, by default B10, to a given precision."""

    def make(n: int) -> lt.plans.Plan:
        return lt.plans.Complete(n) if time is None else lt.plans.TypeI(n, time)

    with terms.in_plain_words() as caught:
        target = _target(given) or lt.Quantile(0.1)
        best = lt.design.sample_size(_model(given), make, _truth(given), target, factor, prob, margin=margin, side=side)
        _show_plan(best, target, given, caught)


@plan.command()
@_with(*options.RELATIONS)
@repeated("--highest", "[COLUMN=]LEVEL", "The most severe level at which the model holds.")
@click.option("--units", type=int, required=True, help="The units in all.")
@click.option("--time", type=_POSITIVE, required=True, help="The time at which every arm stops.")
@click.option("--levels", type=int, default=3, help="2 is optimal, and more are a compromise.  [default: 3]")
@click.option("--middle", type=_FRACTION, default=0.2, help="The share of units between the ends.  [default: 0.2]")
@_with(*_ESTIMATING)
def accelerated(units: int, time: float, levels: int, middle: float, **given: Any) -> None:
    """The stresses, and the units at each, that best estimate a life in use, by default B10."""
    with terms.in_plain_words() as caught:
        relations = options.relations({"factor": (), "per_level": (), "acts_on": "time"} | given)
        if not relations:
            raise click.UsageError("Name the stress, with --arrhenius, --eyring, --inverse-power or --log-linear.")
        first = relations[0].column
        texts = tuple(text if "=" in text or len(relations) > 1 else f"{first}={text}" for text in given["highest"])
        highest: dict[str, Any] = {name: level(text) for name, text in pairs("highest", texts, f"{first}=120").items()}
        model, target = _model(given, relations), _target(given) or lt.Quantile(0.1)
        best = lt.design.accelerated(model, _truth(given), target, units, time, highest, levels, middle=middle)
        _show_plan(best, target, given, caught)


@plan.command()
@_with(*_TARGET)
@click.option("--requirement", type=float, required=True, help="Its least acceptable value.")
@click.option("--prob", type=_FRACTION, default=0.9, metavar="P", help="The confidence.  [default: 0.9]")
@click.option("--failures", type=int, help="The failures allowed.  [default: 0]")
@click.option("--time", type=_POSITIVE, help="The length of the test, to find the units.")
@click.option("--units", type=int, help="The units, to find the time.")
@click.option("--family", type=options.FAMILY, metavar="NAME", help="The lifetime law. With none, units pass or fail.")
@repeated("--fix", "NAME=VALUE", "A known parameter, such as shape=2.")
@click.option("--replacement", is_flag=True, help="Failed units are replaced, for an exponential law.")
@click.option("--good", type=float, help="A true value that should pass. It settles the failures allowed.")
@click.option("--producer-risk", type=_FRACTION, metavar="P", help="The chance that it fails.  [default: 1 - prob]")
@click.option(
    "--prior", metavar="PRIOR", help="'Beta(alpha=9,beta=1)' for the reliability or, with a family, NAME=PRIOR."
)
@click.option("--assurance", is_flag=True, help="With a prior, the confidence is given a pass, and not the worst pass.")
@_JSON
def demonstration(requirement: float, **given: Any) -> None:
    """The least test whose passing shows that a requirement is met."""
    with terms.in_plain_words() as caught:
        model, stated = None, dict[str, Any]()
        if given["family"]:
            model = _model(given)
            if given["prior"]:
                priors = {
                    key: options.prior(text) for key, text in pairs("prior", (given["prior"],), "B10=200..900").items()
                }
                model, stated = model.replace(priors=priors), {"with_priors": True}
        elif given["fix"]:
            raise click.UsageError("--fix holds a parameter of a law. Name it with --family.")
        elif given["prior"]:
            stated = {"prior": options.prior(given["prior"])}
        if model is not None and _target(given) is None:
            raise click.UsageError("Say what is required, with --reliability, --quantile or --mean-life.")
        names = ("prob", "failures", "time", "units", "replacement", "good", "producer_risk", "assurance")
        test = lt.design.demonstration(model, _target(given), requirement, **{x: given[x] for x in names}, **stated)
        answer = {name: getattr(test, name) for name in ("units", "time", "total_time", "failures", "confidence")}
        answer["chance_of_passing"] = [
            {"true_value": value, "chance": chance} for value, chance in test.curve().items()
        ]
        doubts = terms.messages(caught)
        text = output.as_text(repr(test).splitlines(), doubts)
        output.show(output.as_json(answer | {"warnings": doubts}) if given["as_json"] else text)


def _model(given: Given, relations: Sequence[Any] = ()) -> lt.LifeModel:
    fixed: dict[str, Any] = {key: level(value) for key, value in pairs("fix", given["fix"], "shape=2").items()}
    return lt.LifeModel(options.family_of(given["family"]), stress=relations, fixed=fixed)


def _truth(given: Given) -> dict[str, Any]:
    texts = pairs("value", given["value"], "shape=2")
    return {name: options.prior(text) if ".." in text or "(" in text else level(text) for name, text in texts.items()}


def _target(given: Given) -> Any:
    named: list[Any] = [lt.Quantile(given["quantile"])] if given["quantile"] else []
    named += [lt.Reliability(given["reliability"])] if given["reliability"] else []
    named += [lt.MeanLife()] if given["mean_life"] else []
    if len(named) > 1:
        raise click.UsageError("A plan is for one of --quantile, --reliability and --mean-life. Choose one.")
    return named[0] if named else None


def _show_plan(best: Optimum, target: Any, given: Given, caught: list[Any]) -> None:
    found = best.evaluation
    checked = found.check(target) if given["check"] else None
    if not given["as_json"]:
        text = repr(best).partition("\nWarning: ")[0] + (
            "" if checked is None else f"\n\n{checked.to_string(float_format='{:.4g}'.format)}"
        )
        output.show(output.as_text(text.splitlines(), terms.messages(caught)))
        return
    arms = [
        {"at": dict(arm.at or {}), "units": arm.plan.n, "failures": failures}
        for arm, failures in zip(arms_of(found), found.failures.sum(axis=1), strict=True)
    ]
    answer = {
        "units": best.units,
        "arms": arms,
        "criterion": best.criterion,
        "value": best.value,
        "sd": found.sd(target),
    }
    answer |= {
        "failures": found.total_failures,
        "duration": found.duration,
        "chance_of_no_estimate": found.chance_of_no_estimate,
    }
    if checked is not None:
        answer["check"] = checked.to_dict("index")
    output.show(output.as_json(answer | {"warnings": terms.messages(caught)}))
