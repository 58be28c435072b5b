"""Times in one unit: from numbers, from durations, or as an end less a start."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pymc_lifetest._support.advice import Advice, Pass
from pymc_lifetest._support.arguments import listing, number
from pymc_lifetest.data.columns import RowError, refuse
from pymc_lifetest.data.names import stem, unit_of, words
from pymc_lifetest.errors import DataError
from pymc_lifetest.reader import times, zones
from pymc_lifetest.reader.cells import Column, column_of, looks_numeric
from pymc_lifetest.reader.questions import if_not, question
from pymc_lifetest.reader.state import MOST_COMPARED, MOST_JUDGED, Fields, Options, Reading

TIMES = ("time", "time_end", "entry", "truncated_at", "last_inspected", "survivor_time")
_MINUTES_AND_SECONDS = re.compile(r"\b(mm?|mins?|minutes) (ss?|secs?|seconds)\b")


def settle_units(reading: Reading, time_unit: str | None) -> None:
    """A leftover column that gives each row's unit of time."""
    for column in reading.leftovers()[:MOST_JUDGED] if reading.has("time") else ():
        names = {words(cell) for cell in column.sample()}
        if not names or not names <= {*times.SECONDS, *times.USAGE} or (len(names) == 1 and len(min(names)) == 1):
            continue
        sizes = {times.SECONDS.get(name, name) for name in names}
        if len(sizes) == 1 or time_unit is not None:
            reading.roles["unit"] = column.header
            return
        start = f"The column {column.header!r} holds {listing(sorted(names))}, so the times may be in different units."
        convert = [Pass(time_unit=min(names, key=times.SECONDS.__getitem__))] if names <= set(times.SECONDS) else []
        doubt = question(start, [("To convert them", convert), if_not(column.header)])
        if max(map(len, names)) > 1:
            raise DataError(doubt)
        reading.doubts.append(doubt)
        reading.stress.append(column.header)


def units_by_row(reading: Reading, time_unit: str | None) -> np.ndarray | None:
    """The factor that takes each row's times to `time_unit`."""
    if not reading.has("unit") or time_unit is None:
        return None
    column, wanted = reading["unit"], times.SECONDS.get(words(time_unit), np.nan)
    sizes = [
        1.0 if words(x) == words(time_unit) else times.SECONDS.get(words(x), np.nan) / wanted for x in column.distinct
    ]
    factor = column.spread(sizes, np.nan, float)
    refuse(np.isnan(factor), repr(column.header), column.cells(), f"must be a unit that converts to {time_unit}")
    reading.notes.append(f"Times are converted to {time_unit} from the units in {column.header!r}")
    return factor


def _seconds_in(time_unit: str) -> float:
    if words(time_unit) not in times.SECONDS:
        raise DataError(
            f"time_unit is {time_unit!r}, but for dates and durations it must be such as 'hours' or 'days'."
        )
    return times.SECONDS[words(time_unit)]


def _unit_in_words(reading: Reading, header: str, time_unit: str | None = None) -> str | None:
    """Beside ``time_max``, ``time_min`` is a lower bound. A `time_unit` that is no unit of time overrules a header."""
    is_least = "min" in words(header) and any(re.search(r"max(imum)?\b", words(x)) for x in reading.table.columns)
    if (is_least and "minute" not in words(header)) or (time_unit and words(time_unit) not in times.SECONDS):
        return None
    return times.unit_in_words(header)


def _is_minutes_and_seconds(header: str) -> bool:
    has_hours = any(
        part == "hh" or times.SECONDS.get(part) == 3600 for part in words(unit_of(header) or header).split()
    )
    return bool(_MINUTES_AND_SECONDS.search(words(header))) and not has_hours


def _doubt_units(reading: Reading, headers: list[str]) -> None:
    sizes = {x: times.SECONDS.get(words(unit_of(x) or _unit_in_words(reading, x))) for x in headers}
    if len(set(sizes.values()) - {None}) > 1:
        names = listing([header for header, size in sizes.items() if size])
        reading.doubts.append(f"{names} are read in one unit, but their headers name several. Convert them to one.")


def from_lives(
    reading: Reading, options: Options, numbers: Callable[[str], np.ndarray], per_row: np.ndarray | None
) -> tuple[Fields, str | None]:
    roles, header = [role for role in TIMES if reading.has(role)], reading.roles["time"]
    if reading.survivors_bound():
        roles.remove("survivor_time")
    if options.as_of is not None:
        raise DataError(
            question(
                "as_of ends the lives that have a start and no end.", [("To name those", [Pass(start=..., end=...)])]
            )
        )
    units = {unit_of(reading.roles[role]) for role in roles} - {None}
    if len({times.SECONDS.get(words(unit), words(unit)[:1]) for unit in units}) > 1:
        raise DataError(f"The times are in different units, {listing(sorted(map(str, units)))}. Convert them to one.")
    own = unit_of(header) or (str(reading["unit"].sample()[0]) if reading.has("unit") else None)
    worded = stem(header) if stem(header) in times.SECONDS else _unit_in_words(reading, header, options.time_unit)
    size = times.SECONDS.get(words(own or worded))
    _doubt_units(reading, [reading.roles[role] for role in roles if not times.has_durations(reading[role])])
    has_durations = any(times.has_durations(reading[role]) for role in roles)
    unit = options.time_unit or own or ((worded if size else "hours") if has_durations else None)
    factor: Any = 1.0 if per_row is None else per_row
    if per_row is None and size and options.time_unit and size != _seconds_in(options.time_unit):
        factor = size / _seconds_in(options.time_unit)
        reading.notes.append(f"Times are converted from {own or worded} to {unit}")
    found = {}
    for role in roles:
        if times.has_dates(column := reading[role]):
            start = f"{column.header!r} holds dates, but the {role} must be a number or a duration."
            others: list[Any] = [x.header for x in reading.leftovers()[:MOST_COMPARED] if times.has_dates(x)]
            raise DataError(
                question(start, [("For lives between dates", [Pass(start=x, end=header) for x in others or [...]])])
            )
        if times.has_durations(column):
            in_minutes = (size is not None and size <= 60) or _is_minutes_and_seconds(header)
            unit = unit if words(unit) in times.SECONDS or options.time_unit else "minutes" if in_minutes else "hours"
            found[role] = times.durations(column, in_minutes) / _seconds_in(str(unit))
            reading.notes.append(
                f"{column.header!r} holds durations, {'m:ss' if in_minutes else 'h:mm'} or h:mm:ss, read in {unit}"
            )
        else:
            found[role] = numbers(role)
            if role == "time_end":
                found[role][found[role] == -1] = np.inf
            found[role] *= factor
    return found, unit or times.unit_named(header)


def from_start_and_end(
    reading: Reading, options: Options, numbers: Callable[[str], np.ndarray]
) -> tuple[Fields, str | None]:
    """Lives as an end less a start. A unit with no end is running at `as_of`. Entries and limits are on that clock."""
    clock, unit, size = _clock(reading, options, numbers)
    start, now = clock["start"], clock["as_of"].item() if "as_of" in clock else None
    end = clock.get("end", np.full(len(start), np.nan))
    running = np.isnan(end) | (end == np.inf)
    if now is None and running.any():
        problem = (
            "the unit has no end, so it is still running, but until when is not known. Give the date of the data with "
        )
        raise RowError(int(running.argmax()), Advice(problem, Pass(as_of=...), "."), int(running.sum()) - 1)
    header = repr(reading.roles["start"])
    if (end < start).any():
        refuse(end < start, header, reading["start"].cells(), "must not come after the unit's end")
    unknown_end = running.copy()
    if now is not None:
        if (start > now).any():
            refuse(start > now, header, reading["start"].cells(), f"must not come after as_of, {options.as_of}")
        if (later := ~running & (end > now)).any():
            reading.doubts.append(
                f"{later.sum():,} rows end after as_of, {options.as_of}, so they count as running then."
            )
        running |= later
        end = np.where(running, now, end)
    origin = start
    if reading.has("unit_id"):
        origin = pd.Series(start).groupby(reading["unit_id"].index).transform("min").to_numpy()
    found = {"time": (end - origin) / size, "running": running, "endless": unknown_end}
    if "entry" in clock or reading.has("unit_id"):
        found["entry"] = (np.fmax(clock.get("entry", start), start) - origin) / size
    if "truncated_at" in clock:
        found["truncated_at"] = (clock["truncated_at"] - origin) / size
    return found, unit


def _zones_in_headers(given: Mapping[str, Column]) -> set[zones.Zone | None]:
    return {zones.in_header(column.header) for column in given.values()} - {None}


def _report_zones(reading: Reading, given: Mapping[str, Column], dates: times.Moments) -> None:
    """Say which zones came from the headers, and which were assumed."""
    for role, column in given.items():
        if (zone := zones.in_header(column.header)) is None:
            continue
        if role in dates.unfixed:
            reading.doubts.append(
                f"The zone in the header {column.header!r} is not applied, since the times are in several zones and "
                "a name such as CST does not fix an offset. Write each zone as an offset, such as UTC-6, or as a "
                "place in the header, such as America/Chicago."
            )
        else:
            reading.notes.append(f"Times in {column.header!r} are in {zone}, unless they have a zone of their own")
    if dates.zoneless:
        names = listing([given[role].header for role in dates.zoneless])
        assumed = f"Times in {names} have no zone beside others that do, and are taken to be in {dates.zone}"
        reading.notes.append(assumed)
        if dates.zoneless != ["as_of"] or len(_zones_in_headers(given)) > 1:
            reading.doubts.append(f"{assumed}. To be sure, give each its zone, as in 2024-01-31 08:30+01:00.")


def _clock(
    reading: Reading, options: Options, numbers: Callable[[str], np.ndarray]
) -> tuple[dict[str, np.ndarray], str | None, float]:
    """The readings of the clock by role, the unit of the lives, and the readings in one such unit."""
    given = {role: reading[role] for role in ("start", "end", "entry", "truncated_at") if reading.has(role)}
    own, first = unit_of(reading.roles["start"]), reading["start"].rough
    if options.as_of is not None:
        given["as_of"] = column_of("as_of", np.array([options.as_of], dtype=object))
    if any(map(times.has_dates, given.values())) or (first is not None and times.are_packed_dates(first)):
        unit = options.time_unit or "days"
        if "as_of" in given and not (times.has_dates(given["as_of"]) or given["as_of"].rough is not None):
            raise DataError(Advice(Pass(as_of=options.as_of), " must be a date, such as '2024-06-30'."))
        reading.notes.append(f"Each life is its end less its start, which are dates, in {unit}")
        dates = times.moments(given, options.dayfirst)
        _report_zones(reading, given, dates)
        moments = dates.seconds
        if options.as_of is None and (moments.get("end", np.zeros(1)) > times.FAR_OFF).any():
            start = "Some ends lie after 2090, and may stand for units that are still running."
            reading.doubts.append(question(start, [("If so, for the date of the data", [Pass(as_of=...)])]))
        return moments, unit, _seconds_in(unit)
    if len(_zones_in_headers(given)) > 1:
        reading.doubts.append(
            f"The headers {listing([x.header for role, x in given.items() if role != 'as_of'])} name different zones, "
            "which are not applied, since the cells are not dates. Write them as dates, as in 2024-01-31 08:30."
        )
    if times.has_durations(reading["start"]):
        unit = options.time_unit or "hours"
        return {role: times.durations(column, False) for role, column in given.items()}, unit, _seconds_in(unit)
    found = {role: numbers(role) for role in given if role != "as_of"}
    if "as_of" in given:
        found["as_of"] = np.array(
            [number("as_of", float(options.as_of) if looks_numeric(options.as_of) else options.as_of)]
        )
    if not own and (form := times.packed_form(np.concatenate(list(found.values())))):
        reading.doubts.append(
            f"The starts and ends are subtracted as plain numbers, but may be {form}. If so, write them as "
            "2024-01-31 or 08:30. If not, give their unit in the header, as in Start (km)."
        )
    size, stated = 1.0, times.SECONDS.get(words(own or ""))
    if options.time_unit and stated:
        size = _seconds_in(options.time_unit) / stated
    elif (
        options.time_unit and times.SECONDS.get(words(options.time_unit)) != 86400 and times.are_serials(found["start"])
    ):
        start = (
            f"The starts are taken to be in {options.time_unit}, but may be a spreadsheet's dates, which are in days."
        )
        reading.doubts.append(question(start, [("If so, for the date of the data", [Pass(as_of=...)])]))
    reading.notes.append("Each life is its end less its start")
    return found, options.time_unit or own, size
