"""The options that `fit` and `compare` share, and the data and the model that they state."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import click

import pymc_lifetest as lt
from pymc_lifetest.data.names import matching
from pymc_lifetest.data.profiles import Profile
from pymc_lifetest.families import BUILT_IN
from pymc_lifetest.families.naming import family_named
from pymc_lifetest.stress.base import Stress

_FAMILIES = {family.__name__.lower(): family for family in BUILT_IN}
READING = ("time", "status", "count", "cause", "time_end", "entry", "stress", "failed")
DIALECT = ("decimal", "delimiter", "encoding", "sheet")

Given = Mapping[str, Any]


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


def _repeated(name: str, metavar: str, text: str) -> Any:
    return click.option(name, multiple=True, metavar=metavar, help=text)


_SHARED = [
    click.option("--seed", type=click.IntRange(min=0), metavar="N", help="Makes the draws repeatable."),
    click.option("--draws", type=int, metavar="N", help="The draws in each chain."),
    click.option("--json", "as_json", is_flag=True, help="Print one JSON object in place of the tables."),
    _repeated("--arrhenius", "COLUMN", "Arrhenius acceleration by this temperature."),
    _repeated("--eyring", "COLUMN", "Eyring acceleration by this temperature."),
    click.option("--unit", type=click.Choice(["C", "K", "F"], False), metavar="C|K|F", help="The temperature unit."),
    _repeated("--inverse-power", "COLUMN", "Life falls as a power of this stress."),
    _repeated("--log-linear", "COLUMN", "Life falls exponentially in this stress."),
    _repeated("--factor", "COLUMN", "An acceleration factor for each level."),
    _repeated("--per-level", "COLUMN=PARAMETER", "Free a parameter at each level."),
    _repeated("--use", "[COLUMN=]LEVEL", "The stress in use.  [default: the lowest tested]"),
    click.option("--acts-on", type=click.Choice(["time", "hazard"]), default="time", help="What stress multiplies."),
    _repeated("--steps", "COLUMN=LEVELS@CHANGES", "A step profile, such as temp_k=293,353@5."),
    _repeated("--ramp", "COLUMN=LEVELS@TIMES[@RATE]", "A ramp, such as temp_c=20,120@0,50 or volts=0@0@100."),
    click.option("--causes", is_flag=True, help="Fit the data's causes as competing risks."),
    _repeated("--shared", "PARAMETER", "A parameter that the causes have in common."),
    click.option("--threshold", is_flag=True, help="Add a failure-free time."),
    click.option("--defective", is_flag=True, help="Only a fraction of units can fail."),
    _repeated("--prior", "NAME=PRIOR", "shape=1.5..3 (a 90% range; also for B10), or 'rate=Gamma(alpha=1,beta=5)'."),
    _repeated("--fix", "NAME=VALUE", "Hold a parameter."),
    *(click.option(f"--{x.replace('_', '-')}", metavar="COLUMN", help=f"The {x} column.") for x in READING[:6]),
    _repeated("--stress", "COLUMN", "A column that is a stress, whatever its name suggests."),
    click.option("--failed", metavar="CODE", help="The code of a failure, where the status has two codes."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option("--delimiter", metavar="CHARACTER", help="The character between cells."),
    click.option("--encoding", metavar="NAME", help="The text encoding, such as cp1251."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
]


def shared(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_SHARED):
        command = option(command)
    return command


def sampling(given: Given) -> dict[str, int]:
    return {} if given["draws"] is None else {"draws": given["draws"]}


def _level(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.strip()


def _pairs(option: str, texts: tuple[str, ...], example: str) -> dict[str, str]:
    pairs = [text.partition("=") for text in texts]
    if not all(name and value for name, _, value in pairs) or len({name for name, _, _ in pairs}) < len(pairs):
        raise click.UsageError(f"--{option} is {' '.join(texts)!r}, but must be like {example}, once for each name.")
    return {name.strip(): value for name, _, value in pairs}


def data(file: str, given: Given) -> lt.LifeData:
    profiles: list[Profile] = []
    for option, kind, example in (("steps", lt.Steps, "temp_k=293,353@5"), ("ramp", lt.Ramp, "temp_c=20,120@0,50")):
        for column, text in _pairs(option, given[option], example).items():
            parts: list[Any] = [list(map(_level, part.split(","))) for part in text.split("@")]
            if not 2 <= len(parts) <= (3 if option == "ramp" else 2):
                raise click.UsageError(f"--{option} is {text!r}, but must be like {example}.")
            profiles.append(kind(column, *parts[:2], *(rate for part in parts[2:] for rate in part[:1])))
    return lt.read(file, profile=profiles, **{name: given[name] for name in (*READING, *DIALECT)})


def _relations(given: Given) -> list[Stress]:
    per_level = [_pairs("per-level", (text,), "step=rate").popitem() for text in given["per_level"]]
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
    for name, level in _pairs("use", uses, f"{(columns or [''])[0]}=10").items():
        if len(found := matching(name, columns)) != 1:
            raise click.UsageError(f"--use names {name!r}, but the model's stresses are {', '.join(columns)}.")
        use[found[0]] = _level(level)
    acts_on = given["acts_on"]
    return [
        *(lt.Arrhenius(x, given["unit"], use[x], acts_on) for x in given["arrhenius"]),
        *(lt.Eyring(x, given["unit"], use[x], acts_on) for x in given["eyring"]),
        *(lt.InversePower(x, use[x], acts_on) for x in given["inverse_power"]),
        *(lt.LogLinear(x, use[x], acts_on) for x in given["log_linear"]),
        *(lt.Factor(x, use[x], acts_on) for x in given["factor"]),
        *(lt.PerLevel(x, name, use[x]) for x, name in per_level),
    ]


def _prior(text: str) -> lt.Prior:
    if match := re.fullmatch(r"\s*([A-Za-z]+)\s*(?:\((.*)\))?\s*", text):
        arguments = _pairs(
            "prior", tuple(filter(str.strip, (match[2] or "").split(","))), "'rate=Gamma(alpha=1,beta=5)'"
        )
        if "distribution" not in arguments and "self" not in arguments:
            values: dict[str, Any] = {name: _level(value) for name, value in arguments.items()}
            return lt.Prior(match[1], **values)
    elif len(ends := list[Any](map(_level, text.split("..")))) == 2:
        return lt.Prior.between(*ends)
    raise click.UsageError(f"--prior is {text!r}, but must be like shape=1.5..3 or 'rate=Gamma(alpha=1,beta=5)'.")


def model(name: str, read: lt.LifeData, given: Given) -> lt.LifeModel:
    family = family_named(name, _FAMILIES)
    family = lt.with_threshold(family) if given["threshold"] else family
    family = lt.with_defective_fraction(family) if given["defective"] else family
    causes = None
    if given["causes"]:
        causes = [] if read.cause is None else sorted(set(read.cause[read.status != "censored"]) - {None})
        if not causes:
            raise click.UsageError("--causes needs failures with a cause. Name their column with --cause.")
    fixed: dict[str, Any] = {key: _level(value) for key, value in _pairs("fix", given["fix"], "shape=2").items()}
    priors = {key: _prior(text) for key, text in _pairs("prior", given["prior"], "shape=1.5..3").items()}
    return lt.LifeModel(
        family, stress=_relations(given), causes=causes, shared=given["shared"], priors=priors, fixed=fixed
    )
