"""Time zones: taking them off the times, and putting all the times on one clock."""

import datetime
import re
import zoneinfo
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lifetest.data.names import unit_of, words
from pymc_lifetest.errors import DataError

EPOCH = pd.Timestamp("1899-12-30")  # day 0 of a spreadsheet

_MAY_BE_ZONED = re.compile(r"[A-Za-z+]|:[\d:., ]*-")  # a quick first look
_ZONED = re.compile(
    r"""(?P<time> .*? (?: T\d[\d:.,]* | \d:\d\d[\d:.,]* | \d(?=\s*(?i:[ap]m)) ) (?:\s*(?i:[ap]m))?+ ) \s*
    (?: (?i:GMT|UTC?)? \s* (?P<sign>[+-]) (?P<hours>[01]?\d) (?::?(?P<minutes>[0-5]\d))? (?:\s*\(.*\)|\s+[A-Z]+)?
      | (?P<name> (?i:GMT|UTC|Z) | [A-Z]{2,5} ) )""",
    re.VERBOSE,
)
_OFFSET_IN_HEADER = re.compile(
    r"""(?: (?<![a-z]) (?:GMT|UTC) | (?<=[(\[]) ) \s*
    (?P<sign>[+-]) \s* (?P<hours>[01]?\d) (?: :?(?P<minutes>[0-5]\d) | (?P<fraction>\.(?:5|75)) )? \s* (?![\w.])""",
    re.VERBOSE | re.IGNORECASE,
)
_PLACE = re.compile(r"[A-Z][A-Za-z]+(?:/[A-Z][\w+-]+)+")
# A header has other words in capitals too, so only these count.
_ABBREVIATION = re.compile(r"[ECMPAH][SD]T|AK[SD]T|[CEW]ES?T|MES?Z|[BIJK]ST|A[ECW][SD]T|NZ[SD]T|MSK|SGT|HKT|SAST|BRT")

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


def in_header(header: str) -> Zone | None:
    """The zone that a header states, as ``End (UTC-8)``, ``end_utc`` and ``End (Europe/Berlin)`` do."""
    if place := _PLACE.search(header):
        with suppress(zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
            return zoneinfo.ZoneInfo(place[0])
    found = _OFFSET_IN_HEADER.search(header)
    if found and (found[0][0].isalpha() or found["minutes"]):  # a bare (+1) may mean the next day
        hours = float(found["hours"] + (found["fraction"] or ""))
        ahead = datetime.timedelta(hours=hours, minutes=int(found["minutes"] or 0))
        return datetime.timezone(ahead if found["sign"] == "+" else -ahead)
    parts = words(re.sub("(?<=[a-z])(?=[A-Z])", " ", header)).upper().split()
    if {"UTC", "GMT", "ZULU"}.intersection(parts) or unit_of(header) == "Z":
        return datetime.UTC
    last = parts[-1] if len(parts) > 1 else ""
    if last == "LOCAL" or parts[-2:] == ["LOCAL", "TIME"]:
        return "local"
    return last if _ABBREVIATION.fullmatch(last) else None


def with_headers(clocks: Mapping[str, Clock], stated: Mapping[str, Zone | None]) -> tuple[dict[str, Clock], list[str]]:
    """The clocks, in which times with no zone take that of their header; and the keys of those that cannot.

    An abbreviation cannot be set against another zone, so a header's zone is not used where that would be needed.
    """
    wanted = {key: zone for key, zone in stated.items() if zone is not None and clocks[key].lacks_a_zone()}
    in_cells = {zone for clock in clocks.values() for zone in clock.zones} - {None}
    are_several = len(in_cells | set(wanted.values())) > 1
    cells_are_vague = any(isinstance(zone, str) for zone in in_cells)
    unused = [key for key, zone in wanted.items() if are_several and (cells_are_vague or isinstance(zone, str))]
    filled = {
        key: Clock(clocks[key].seconds, [zone if own is None else own for own in clocks[key].zones])
        for key, zone in wanted.items()
        if key not in unused
    }
    return {**clocks, **filled}, unused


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
    ahead = np.array(list(map(_ahead, (zone for clock in clocks.values() for zone in clock.zones), wall)))
    lacking, assumed = np.isnan(ahead) & ~np.isnan(wall), None
    if lacking.any():
        places = {str(x.tzinfo): x.tzinfo for x in cells if isinstance(x, datetime.datetime) and x.tzinfo}
        places |= {str(zone): zone for zone in named if isinstance(zone, zoneinfo.ZoneInfo)}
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


def _ahead(zone: Zone | None, wall: float) -> float:
    """The seconds by which a zone is ahead of UTC. An abbreviation is the only zone, so its offset cancels."""
    if zone is None or isinstance(zone, str):
        return np.nan if zone is None else 0.0
    if isinstance(zone, datetime.timezone):
        return zone.utcoffset(None).total_seconds()
    if np.isnan(wall):
        return np.nan
    moment = (EPOCH + pd.Timedelta(wall, "s")).tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    return moment.utcoffset().total_seconds()
