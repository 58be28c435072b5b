"""The options that `fit` and `compare` share, and the data and the model that they state."""

import re
from collections.abc import Callable
from typing import Any

import click

import pymc_lifetest as lt
from pymc_lifetest.cli import reading
from pymc_lifetest.cli.parsing import Given, level, pairs, repeated
from pymc_lifetest.data.names import matching
from pymc_lifetest.families import BUILT_IN
from pymc_lifetest.families.naming import family_named
from pymc_lifetest.stress.base import Stress

_FAMILIES = {family.__name__.lower(): family for family in BUILT_IN}


class _FamilyName(click.ParamType):
    name, choices = "family", tuple(_FAMILIES)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        name = str(value).lower().replace("-", "").replace("_", "")
        try:
            family_named(name, _FAMILIES)
        except KeyError as error:
            self.fail(f"{error} is not one of {', '.join(map(repr, _FAMILIES))}, or {_MADE}.", param, ctx)
        except lt.DataError as error:
            self.fail(str(error), param, ctx)
        return name


_MADE = "one made from those, such as 'mixture(weibull,weibull)', 'inverted(gamma)' or 'exponentiated(lomax)'"
FAMILY = _FamilyName()
FAMILY_HELP = f"The lifetime law: {', '.join(_FAMILIES)}, or {_MADE}."


RELATIONS = [
    repeated("--arrhenius", "COLUMN", "Arrhenius acceleration by this temperature."),
    repeated("--eyring", "COLUMN", "Eyring acceleration by this temperature."),
    click.option("--unit", type=click.Choice(["C", "K", "F"], False), metavar="C|K|F", help="The temperature unit."),
    repeated("--inverse-power", "COLUMN", "Life falls as a power of this stress."),
    repeated("--log-linear", "COLUMN", "Life falls exponentially in this stress."),
    repeated("--use", "[COLUMN=]LEVEL", "The stress in use.  [default: the lowest tested]"),
]
_SHARED = [
    click.option("--seed", type=click.IntRange(min=0), metavar="N", help="Makes the draws repeatable."),
    click.option("--draws", type=int, metavar="N", help="The draws in each chain."),
    click.option("--json", "as_json", is_flag=True, help="Print one JSON object in place of the tables."),
    *RELATIONS,
    repeated("--factor", "COLUMN", "An acceleration factor for each level."),
    repeated("--per-level", "COLUMN=PARAMETER", "Free a parameter at each level."),
    click.option("--acts-on", type=click.Choice(["time", "hazard"]), default="time", help="What stress multiplies."),
    repeated("--steps", "COLUMN=LEVELS@CHANGES", "A step profile, such as temp_k=293,353@5."),
    repeated("--ramp", "COLUMN=LEVELS@TIMES[@RATE]", "A ramp, such as temp_c=20,120@0,50 or volts=0@0@100."),
    click.option("--causes", is_flag=True, help="Fit the data's causes as competing risks."),
    repeated("--shared", "PARAMETER", "A parameter that the causes have in common."),
    click.option("--threshold", is_flag=True, help="Add a failure-free time."),
    click.option("--defective", is_flag=True, help="Only a fraction of units can fail."),
    repeated("--prior", "NAME=PRIOR", "shape=1.5..3 (a 90% range; also for B10), or 'rate=Gamma(alpha=1,beta=5)'."),
    repeated("--fix", "NAME=VALUE", "Hold a parameter."),
    *reading.OPTIONS,
]


def shared(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_SHARED):
        command = option(command)
    return command


def sampling(given: Given) -> dict[str, Any]:
    return {name: given[name] for name in ("draws", "resamples") if given.get(name) is not None}


def conditions(given: Given) -> list[dict[str, Any]]:
    return [
        {name: level(value) for name, value in pairs("at", tuple(text.split(",")), "temp_c=40,volts=5").items()}
        for text in given["at"]
    ]


def relations(given: Given) -> list[Stress]:
    per_level = [pairs("per-level", (text,), "step=rate").popitem() for text in given["per_level"]]
    columns = [x for name in ("arrhenius", "eyring", "inverse_power", "log_linear", "factor") for x in given[name]]
    columns = list(dict.fromkeys([*columns, *(column for column, _ in per_level)]))
    if not columns and (given["use"] or given["unit"]):
        raise click.UsageError("--unit and --use describe a stress. Name its column with --arrhenius or the like.")
    if bool(given["arrhenius"] or given["eyring"]) != (given["unit"] is not None):
        raise click.UsageError(
            "--arrhenius and --eyring go with --unit (C, K or F). There is no default: a wrong unit gives a wrong life."
        )
    uses = tuple(text if "=" in text or len(columns) > 1 else f"{columns[0]}={text}" for text in given["use"])
    use: dict[str, Any] = dict.fromkeys(columns)
    for name, text in pairs("use", uses, f"{(columns or [''])[0]}=10").items():
        if len(found := matching(name, columns)) != 1:
            raise click.UsageError(f"--use names {name!r}, but the model's stresses are {', '.join(columns)}.")
        use[found[0]] = level(text)
    acts_on = given["acts_on"]
    return [
        *(lt.Arrhenius(x, given["unit"], use[x], acts_on) for x in given["arrhenius"]),
        *(lt.Eyring(x, given["unit"], use[x], acts_on) for x in given["eyring"]),
        *(lt.InversePower(x, use[x], acts_on) for x in given["inverse_power"]),
        *(lt.LogLinear(x, use[x], acts_on) for x in given["log_linear"]),
        *(lt.Factor(x, use[x], acts_on) for x in given["factor"]),
        *(lt.PerLevel(x, name, use[x]) for x, name in per_level),
    ]


def prior(text: str) -> lt.Prior:
    if match := re.fullmatch(r"\s*([A-Za-z]+)\s*(?:\((.*)\))?\s*", text):
        arguments = pairs(
            "prior", tuple(filter(str.strip, (match[2] or "").split(","))), "'rate=Gamma(alpha=1,beta=5)'"
        )
        if "distribution" not in arguments and "self" not in arguments:
            values: dict[str, Any] = {name: level(value) for name, value in arguments.items()}
            return lt.Prior(match[1], **values)
    elif len(ends := list[Any](map(level, text.split("..")))) == 2:
        return lt.Prior.between(*ends)
    raise click.UsageError(f"--prior is {text!r}, but must be like shape=1.5..3 or 'rate=Gamma(alpha=1,beta=5)'.")


def family_of(name: str) -> type[lt.Family]:
    return family_named(name, _FAMILIES)


def model(name: str, read: lt.LifeData, given: Given) -> lt.LifeModel:
    family = family_of(name)
    family = lt.with_threshold(family) if given["threshold"] else family
    family = lt.with_defective_fraction(family) if given["defective"] else family
    causes = None
    if given["causes"]:
        causes = [] if read.cause is None else sorted(set(read.cause[read.status != "censored"]) - {None})
        if not causes:
            raise click.UsageError("--causes needs failures with a cause. Name their column with --cause.")
    fixed: dict[str, Any] = {key: level(value) for key, value in pairs("fix", given["fix"], "shape=2").items()}
    priors = {key: prior(text) for key, text in pairs("prior", given["prior"], "shape=1.5..3").items()}
    return lt.LifeModel(
        family, stress=relations(given), causes=causes, shared=given["shared"], priors=priors, fixed=fixed
    )
