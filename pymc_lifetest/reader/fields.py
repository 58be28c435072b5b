"""From columns with roles to the arguments of `LifeData`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pymc_lifetest._support.advice import Advice, Pass, joined
from pymc_lifetest._support.arguments import choice, listing, number
from pymc_lifetest.data import columns
from pymc_lifetest.data.columns import CENSORED, FAILED, INTERVAL, LEFT, STATUSES, RowError, refuse
from pymc_lifetest.data.lifedata import COLUMNS, OPTIONAL
from pymc_lifetest.data.names import stem, unit_of, words
from pymc_lifetest.errors import DataError
from pymc_lifetest.reader import times
from pymc_lifetest.reader.cells import MERGED, Column, Names, column_of, decimal_marks, looks_numeric
from pymc_lifetest.reader.roles import MOST_COMPARED, MOST_JUDGED, Reading, if_not, question
from pymc_lifetest.reader.statuses import UNKNOWN

_TIMES = ("time", "time_end", "entry", "truncated_at", "last_inspected")
_NUMERIC = (*_TIMES, "start", "end", "count", "weight")

Fields = dict[str, Any]


@dataclass(frozen=True)
class Options:
    """The arguments of `read` that say how cells become numbers."""

    decimal: str | None
    as_of: Any
    dayfirst: bool | None
    time_unit: str | None
    resolution: float | None
    drop: bool


def fields_of(reading: Reading, options: Options) -> tuple[Fields, str | None]:
    """The arguments, and the unit of time. Rows that are dropped leave `reading.table` too."""
    lacking = _faults(reading, options.drop)
    per_row = _units_by_row(reading, options.time_unit)
    marks = _decimal_marks(reading, options.decimal)

    def values(header: str, signs: bool = False) -> np.ndarray:
        column = reading.table.columns[header]
        return column.numbers(marks[header], signs) if header in marks else column.cells()

    def numbers(role: str) -> np.ndarray:
        return columns.numbers(role, values(reading.roles[role], role == "time"), None)

    found: Fields = {role: numbers(role) for role in ("count", "weight") if reading.has(role)}
    if reading.has("start"):
        spans, unit = _from_start_and_end(reading, options, numbers)
    else:
        spans, unit = _from_lives(reading, options, numbers, per_row)
    found |= spans
    found |= _with_status(reading, found)
    if options.resolution is not None:
        found |= _unrounded(found, options.resolution)
        reading.notes.append(f"Times are rounded to {options.resolution:g}, so each failure lies within half of that")
    if reading.has("cause"):
        found["cause"] = _causes(reading, values(reading.roles["cause"]), found["status"])
    taken = {header for role, header in reading.roles.items() if role not in ("unit_id", "unit")}
    stress = {x: _levels(column, marks.get(x)) for x, column in reading.table.columns.items() if x not in taken}
    if options.drop:
        for each in (
            *(found.get(key) for key in ("time", "count", "weight", "entry")),
            *map(stress.get, reading.stress),
        ):
            lacking |= False if each is None else pd.isna(each)
        found, stress = _dropped(reading, lacking | (found["status"] == UNKNOWN), found, stress)
    _require_known(reading, found)
    found["status"] = pd.Categorical.from_codes(found["status"], STATUSES)
    found["time"] = columns.Ready(found["time"].astype(float, copy=False))
    reserved = {*COLUMNS, *(name for name in OPTIONAL if reading.has(name))}
    return found | {
        "stress": {f"{x} column" if x in reserved else x: columns.Ready(each) for x, each in stress.items()}
    }, unit


def _levels(column: Column, mark: str | None) -> np.ndarray:
    """A stress as `LifeData` holds it, in an array of its own."""
    if isinstance(column, Names):
        return column.values
    if mark is not None:
        return columns.stress_values(column.header, column.numbers(mark), len(column))
    cells = np.fromiter([*column.distinct, None], object)
    return columns.stress_values(column.header, cells, len(cells))[column.index]


def _faults(reading: Reading, drop: bool) -> np.ndarray:
    """Refuse a cell with no value of its own in a column that has a role, or give the rows to drop."""
    lacking = np.zeros(len(reading.table), dtype=bool)
    for header, column in reading.table.columns.items():
        has_role = header in reading.roles.values()
        may_merge = not has_role or header in (reading.roles.get("unit_id"), reading.roles.get("unit"))
        faults = {
            row: x
            for row, x in column.faults.items()
            if not (may_merge and x.problem == MERGED and x.value is not None)
        }
        if len(faults) < len(column.faults):
            reading.notes.append(f"Merged cells in {header!r} hold for each of their rows")
        if not faults:
            continue
        row, fault = next(iter(faults.items()))
        problem = f"the cell {fault.cell + ' ' if fault.cell else ''}in {header!r} {fault.problem}."
        if not has_role:
            reading.doubts.append(f"{reading.table.place(row)}: {problem} Until then, that stress is missing there.")
        elif drop:
            lacking[list(faults)] = True
        else:
            raise RowError(row, problem, len(faults) - 1)
    return lacking


def _decimal_marks(reading: Reading, decimal: str | None) -> dict[str, str]:
    numeric = {header: column for header, column in reading.table.columns.items() if column.is_numeric}
    numeric |= {reading.roles[role]: reading[role] for role in _NUMERIC if reading.has(role)}
    if decimal is None:
        marks = decimal_marks(numeric, reading.table.delimiter)
    else:
        marks = dict.fromkeys(numeric, choice("decimal", decimal, (".", ",")))
    if "," in marks.values():
        reading.notes.append("Decimal comma")
    return marks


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


def _units_by_row(reading: Reading, time_unit: str | None) -> np.ndarray | None:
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


def _from_lives(
    reading: Reading, options: Options, numbers: Callable[[str], np.ndarray], per_row: np.ndarray | None
) -> tuple[Fields, str | None]:
    roles, header = [role for role in _TIMES if reading.has(role)], reading.roles["time"]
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
    size = times.SECONDS.get(words(own) if own else stem(header))
    has_durations = any(times.has_durations(reading[role]) for role in roles)
    unit = options.time_unit or own or ((stem(header) if size else "hours") if has_durations else None)
    factor: Any = 1.0 if per_row is None else per_row
    if per_row is None and size and options.time_unit and size != _seconds_in(options.time_unit):
        factor = size / _seconds_in(options.time_unit)
        reading.notes.append(f"Times are converted from {own or stem(header)} to {unit}")
    found = {}
    for role in roles:
        if times.has_dates(column := reading[role]):
            start = f"{column.header!r} holds dates, but the {role} must be a number or a duration."
            others: list[Any] = [x.header for x in reading.leftovers()[:MOST_COMPARED] if times.has_dates(x)]
            raise DataError(
                question(start, [("For lives between dates", [Pass(start=x, end=header) for x in others or [...]])])
            )
        if times.has_durations(column):
            in_minutes = (size is not None and size <= 60) or ("mm ss" in words(header) and "h" not in words(own))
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
    return found, unit


def _from_start_and_end(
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
        moments = times.moments(given, options.dayfirst)
        if options.as_of is None and (moments.get("end", np.zeros(1)) > times.FAR_OFF).any():
            start = "Some ends lie after 2090, and may stand for units that are still running."
            reading.doubts.append(question(start, [("If so, for the date of the data", [Pass(as_of=...)])]))
        return moments, unit, _seconds_in(unit)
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


def _with_status(reading: Reading, found: Fields) -> Fields:
    """The status of each row, with the times as `LifeData` has them for it."""
    time, end = found["time"], found.get("time_end")
    has_status = reading.has("status")
    status = reading.statuses() if has_status else np.full(len(time), FAILED, dtype=np.int8)
    if (running := found.pop("running", None)) is not None:
        clash = (
            found.pop("endless")
            & (status != CENSORED)
            & (status != UNKNOWN)
            & (reading.roles.get("status") != reading.roles.get("cause"))
        )
        if has_status and clash.any():
            refuse(clash, repr(reading.roles["status"]), reading["status"].cells(), "the unit has no end")
        status = np.where(running, CENSORED, status)
    if end is not None:
        time, status, end = _between_bounds(reading, time, status, end)
    if reading.has("time") and (signs := reading["time"].signs()) is not None:
        if has_status or end is not None:
            clash = (signs != UNKNOWN) & (status != UNKNOWN) & (status != signs)
            refuse(clash, "time", reading["time"].cells(), "the row's status says otherwise")
        status = np.where(signs != UNKNOWN, signs, status)
    if (since := found.pop("last_inspected", None)) is not None:
        vague = (status == FAILED) & (since != time) & ~np.isnan(since)
        status, time, end = (
            np.where(vague, INTERVAL, status),
            np.where(vague, since, time),
            np.where(vague, time, np.nan),
        )
    return {"time": time, "status": status, "time_end": end}


def _between_bounds(
    reading: Reading, time: np.ndarray, status: np.ndarray, end: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    if reading.has("status"):
        closed = (end > time) & (end < np.inf)
        no_start = (
            (np.isnan(time) | (time == 0) & (status == LEFT))
            & (end < np.inf)
            & (status != CENSORED)
            & (status != UNKNOWN)
        )
        left_at_end = (status == CENSORED) & closed & ("failures" in reading.stated)
        status = np.select([no_start, closed & (status == FAILED)], [LEFT, INTERVAL], status)
        return np.where(no_start | left_at_end, end, time), status, np.where(no_start | left_at_end, np.nan, end)
    if (words(reading.roles["time"]), words(reading.roles["time_end"])) == ("time", "time end"):
        opened = (end == np.inf) | (reading["time_end"].cells() == "*")  # here a row with no end is a failure
        return time, np.select([opened, (end > time) | (end < time)], [CENSORED, INTERVAL], FAILED), end
    status = np.select([~(end < np.inf), np.isnan(time), time == end], [CENSORED, LEFT, FAILED], INTERVAL)
    return np.where(status == LEFT, end, time), status, np.where(status == INTERVAL, end, np.nan)


def _unrounded(found: Fields, resolution: float) -> Fields:
    """Each failure as the interval of times that round to its own."""
    time, status = found["time"], found["status"]
    exact, entry = (status == FAILED) & (time >= found.get("entry", 0.0)), found.get("entry", 0.0)
    start = np.maximum(time - resolution / 2, entry)
    end = np.where(
        time <= found.get("truncated_at", np.nan),
        np.fmin(time + resolution / 2, found.get("truncated_at", np.nan)),
        time + resolution / 2,
    )
    first = exact & (start == 0)
    return {
        "time": np.select([first, exact], [end, start], time),
        "status": np.select([first, exact], [LEFT, INTERVAL], status),
        "time_end": np.where(
            exact & ~first, end, np.nan if found["time_end"] is None else np.where(first, np.nan, found["time_end"])
        ),
    }


def _causes(reading: Reading, cause: np.ndarray, status: np.ndarray) -> np.ndarray:
    column = reading["cause"]
    none = column.spread([cell in ("*", "-", "NA") for cell in column.distinct], True, bool)
    if reading.roles["cause"] == reading.roles.get("status"):
        none |= status == CENSORED
    return np.where(none, np.nan if cause.dtype != object else None, cause)  # type: ignore[arg-type]


def _dropped(reading: Reading, lacking: np.ndarray, *parts: Fields) -> list[Fields]:
    if lacking.all():
        raise DataError("Every row lacks a value, so none is left. Check the columns and their codes.")
    if lacking.any():
        rows = np.flatnonzero(lacking)
        places = ", ".join(reading.table.place(row) for row in rows[:5]) + (", ..." if len(rows) > 5 else "")
        reading.notes.append(f"Dropped {len(rows):,} of {len(lacking):,} rows for a missing value: {places.lower()}")
        if lacking.mean() > 0.5:
            reading.doubts.append(f"{reading.notes[-1]}. The rest may not be typical of all.")
        reading.table = reading.table.take(np.flatnonzero(~lacking))
    return [{key: None if values is None else values[~lacking] for key, values in part.items()} for part in parts]


def _require_known(reading: Reading, found: Fields) -> None:
    drop = ("To leave such rows out", [Pass(missing="drop")])
    for role in ("time", "status", "count", "weight", "entry"):
        if (
            role not in found
            or not (lacking := found[role] == UNKNOWN if role == "status" else np.isnan(found[role])).any()
        ):
            continue
        cases = [drop]
        if role == "status":
            blank = reading["status"].cell(int(lacking.argmax())) or ""
            present = set(np.unique(found["status"]).tolist())
            cases += [
                (f"If they {what}", [Pass(codes={blank: STATUSES[code]})])
                for what, code in (("survived", CENSORED), ("failed", FAILED))
                if code not in present
            ]
        problem = question(f"{role} is missing. Fill it in.", cases)
        others = [
            x
            for x in reading.doubts
            if role == "time" and any("survivors" in each for each in getattr(x, "remedies", ()))
        ]
        raise RowError(int(lacking.argmax()), joined(" ", [problem, *others]), int(lacking.sum()) - 1)
