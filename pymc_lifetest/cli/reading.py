"""The options that say how to read the file, and the data that they give."""

from typing import Any

import click

import pymc_lifetest as lt
from pymc_lifetest.cli.parsing import Given, level, pairs, repeated
from pymc_lifetest.data.profiles import Profile

_COLUMNS = {
    "time": "The lives.",
    "status": "Whether each unit failed.",
    "count": "The units in each row.",
    "cause": "What each unit failed of.",
    "time_end": "The end of each interval.",
    "entry": "The age at entry (left truncation).",
    "truncated_at": "The limit of right truncation.",
    "weight": "A weight, which may be a fraction.",
    "start": "The date or reading at which each life began.",
    "end": "That at which it ended; empty if running.",
    "failures": "The numbers failed at each time, or a list of their times.",
    "survivors": "The same for survivors.",
    "at_risk": "Beside the failures, the number still on test.",
    "survivor_time": "The survivors' times, where the lives are only the failures'.",
    "unit_id": "The unit, where one has several rows.",
}
_DIALECT = ("decimal", "delimiter", "encoding", "sheet")
_OTHERS = ("stress", "ignore", "failed", "as_of", "dayfirst", "time_unit", "wide", "missing", "resolution", "footer")

OPTIONS = [
    *(click.option(f"--{name.replace('_', '-')}", metavar="COLUMN", help=text) for name, text in _COLUMNS.items()),
    repeated("--stress", "COLUMN", "A column that is a stress, whatever it looks like."),
    repeated("--ignore", "COLUMN", "A column to leave out."),
    click.option("--failed", metavar="CODE", help="The code of a failure, where the status has two codes."),
    repeated("--code", "CODE=STATUS", "What a code stands for, such as 0=censored, or =failed for a blank."),
    click.option("--as-of", metavar="DATE", help="The date of the data, until which units with no end ran."),
    click.option("--dayfirst/--no-dayfirst", default=None, help="Whether 01/02/2024 is in February."),
    click.option("--time-unit", metavar="NAME", help="The unit of the lives, such as hours."),
    click.option("--wide", metavar="NAME", help="A stress that has a column of times for each level."),
    click.option("--missing", type=click.Choice(["error", "drop"]), help="What to do with a row that lacks a value."),
    click.option("--resolution", type=float, metavar="TIME", help="The step to which times were rounded."),
    click.option("--footer", type=int, metavar="N", help="The last rows to leave out, such as totals."),
    click.option("--survivors-at", metavar="TIMES", help="With no status, when the test stopped; [] if all failed."),
    click.option("--names", metavar="NAMES", help="The columns of a file with no header, such as time,status."),
    click.option("--warranty", is_flag=True, help="The file is a warranty (Nevada) chart."),
    click.option("--exact", is_flag=True, help="Its returns failed at the ends of their periods."),
    click.option("--cumulative/--no-cumulative", default=None, help="Whether its cells are running totals."),
    click.option("--shipped", metavar="COLUMN", help="Its numbers shipped."),
    click.option("--warranty-length", type=int, metavar="N", help="The periods that the warranty lasts."),
    repeated("--apart", "FIRST[..LAST]", "Its shipments that get a level of their own, of the stress 'shipment'."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option("--delimiter", metavar="CHARACTER", help="The character between cells."),
    click.option("--encoding", metavar="NAME", help="The text encoding, such as cp1251."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
]


def data(file: str, given: Given) -> lt.LifeData:
    dialect = {name: given[name] for name in _DIALECT}
    stated = {name: given[name] for name in (*_COLUMNS, *_OTHERS) if given[name] not in (None, ())}
    if given["code"]:
        stated["codes"] = {text.rpartition("=")[0]: text.rpartition("=")[2] for text in given["code"]}
    if given["survivors_at"] is not None:
        stated["survivors_at"] = list(map(level, _items(given["survivors_at"])))
    if given["names"] is not None:
        stated["names"] = [name.strip("'") for name in _items(given["names"])]
    if profiles := _profiles(given):
        stated["profile"] = profiles
    if given["warranty"]:
        if stated:
            raise click.UsageError(
                "A warranty chart has its own layout, so options that name columns or levels do not apply."
            )
        chart = {"shipped": given["shipped"], "length": given["warranty_length"], "cumulative": given["cumulative"]}
        return lt.read_warranty(file, given["exact"], **chart, apart=given["apart"], **dialect)
    if given["exact"] or given["shipped"] or given["warranty_length"] or given["cumulative"] or given["apart"]:
        raise click.UsageError(
            "--exact, --shipped, --cumulative, --apart and --warranty-length describe a warranty chart. Add --warranty."
        )
    return lt.read(file, **stated, **dialect)


def _items(text: str) -> list[str]:
    """The items of a list with commas between them, and with or without brackets around it."""
    inside = text[1:-1] if text.startswith("[") and text.endswith("]") else text
    return [item.strip() for item in inside.split(",")] if inside.strip() else []


def _profiles(given: Given) -> list[Profile]:
    profiles: list[Profile] = []
    for option, kind, example in (("steps", lt.Steps, "temp_k=293,353@5"), ("ramp", lt.Ramp, "temp_c=20,120@0,50")):
        for column, text in pairs(option, given[option], example).items():
            parts: list[Any] = [list(map(level, part.split(","))) for part in text.split("@")]
            if not 2 <= len(parts) <= (3 if option == "ramp" else 2):
                raise click.UsageError(f"--{option} is {text!r}, but must be like {example}.")
            profiles.append(kind(column, *parts[:2], *(rate for part in parts[2:] for rate in part[:1])))
    return profiles
