"""Time zones: taking them off the times, and putting all the times on one clock."""

import datetime
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lifetest.errors import DataError

EPOCH = pd.Timestamp("1899-12-30")  # day 0 of a spreadsheet

_MAY_BE_ZONED = re.compile(r"[A-Za-z+]|:[\d:., ]*-")  # a quick first look
_ZONED = re.compile(
    r"""(?P<time> .*? (?: T\d[\d:.,]* | \d:\d\d[\d:.,]* | \d(?=\s*(?i:[ap]m)) ) (?:\s*(?i:[ap]m))?+ ) \s*
    (?: (?i:GMT|UTC?)? \s* (?P<sign>[+-]) (?P<hours>[01]?\d) (?::?(?P<minutes>[0-5]\d))? (?:\s*\(.*\)|\s+[A-Z]+)?
      | (?P<name> (?i:GMT|UTC|Z) | [A-Z]{2,5} ) )""",
    re.VERBOSE,
)

Zone = datetime.tzinfo | str
"""A zone, or an abbreviation such as CST, which can stand for several."""


class Clock(NamedTuple):
    """A column's distinct cells: the seconds that the wall clock showed, and the zones that they name."""

    seconds: np.ndarray
    zones: list[Zone | None]

    def lacks_a_zone(self) -> bool:
        return any(zone is None and not np.isnan(own) for own, zone in zip(self.seconds, self.zones, strict=True))


def split(text: str) -> tuple[str, Zone | None]:
    """A time without its zone, and the zone. GMT+1 is an hour ahead of Greenwich, as people mean it."""
    if not (found := _MAY_BE_ZONED.search(text) and _ZONED.fullmatch(text)):
        return text, None
    if name := found["name"]:
        return found["time"], datetime.UTC if name.upper() in ("GMT", "UTC", "UT", "Z") else name
    ahead = datetime.timedelta(hours=int(found["hours"]), minutes=int(found["minutes"] or 0))
    return found["time"], datetime.timezone(ahead if found["sign"] == "+" else -ahead)


def on_one_clock(clocks: Mapping[str, Clock], cells: list[Any]) -> tuple[dict[str, np.ndarray], str | None]:
    """The seconds in UTC; and, if only some times have a zone, the zone in which the others were taken.

    `cells` are the dates as they came. Where they carry the rules of one place, those hold for the others.
    Otherwise a time with no zone has that of the time which is nearest to it.
    """
    named = {zone for clock in clocks.values() for zone in clock.zones} - {None}
    if not named:
        return {key: clock.seconds for key, clock in clocks.items()}, None
    _require_offsets(named)
    wall = np.concatenate([clock.seconds for clock in clocks.values()])
    ahead = np.array([_ahead(zone) for clock in clocks.values() for zone in clock.zones])
    lacking, assumed = np.isnan(ahead) & ~np.isnan(wall), None
    if lacking.any():
        places = {str(x.tzinfo): x.tzinfo for x in cells if isinstance(x, datetime.datetime) and x.tzinfo}
        if len(places) == 1:
            assumed, place = places.popitem()
            ahead[lacking] = [_ahead(place, seconds) for seconds in wall[lacking]]
        else:
            assumed = str(named.pop()) if len(named) == 1 else "the zone of the nearest time that has one"
            known = pd.Series(ahead, wall)[~np.isnan(ahead + wall)].groupby(level=0).first()
            ahead[lacking] = known.reindex(wall[lacking], method="nearest")
    ends = np.cumsum([len(clock.seconds) for clock in clocks.values()])
    return dict(zip(clocks, np.split(wall - ahead, ends[:-1]), strict=True)), assumed


def _require_offsets(zones: set[Any]) -> None:
    if len(zones) > 1 and (names := sorted(zone for zone in zones if isinstance(zone, str))):
        raise DataError(
            f"The times are in several zones, but an abbreviation such as {names[0]!r} does not fix an offset. "
            "Write each zone as its offset, as in 2024-01-31 08:30-05:00."
        )


def _ahead(zone: Zone | None, wall: float = 0.0) -> float:
    """The seconds by which a zone is ahead of UTC. An abbreviation is the only zone, so its offset cancels."""
    if zone is None or isinstance(zone, str):
        return np.nan if zone is None else 0.0
    if isinstance(zone, datetime.timezone):
        return zone.utcoffset(None).total_seconds()
    moment = (EPOCH + pd.Timedelta(wall, "s")).tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    return moment.utcoffset().total_seconds()
