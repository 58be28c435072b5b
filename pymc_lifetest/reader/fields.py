"""From columns with roles to the arguments of `LifeData`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pymc_lifetest._support.advice import Advice, Pass
from pymc_lifetest._support.arguments import choice
from pymc_lifetest.data import columns
from pymc_lifetest.data.columns import CENSORED, FAILED, INTERVAL, LEFT, STATUSES, refuse
from pymc_lifetest.data.lifedata import COLUMNS, OPTIONAL
from pymc_lifetest.errors import DataError
from pymc_lifetest.reader import bounds
from pymc_lifetest.reader.cells import Column, Names, decimal_marks
from pymc_lifetest.reader.gaps import dropped, faulty_rows, require_known
from pymc_lifetest.reader.lives import TIMES, from_lives, from_start_and_end, units_by_row
from pymc_lifetest.reader.patterns import between
from pymc_lifetest.reader.state import Fields, Options, Reading
from pymc_lifetest.reader.statuses import UNKNOWN

_NUMERIC = (*TIMES, "start", "end", "count", "weight")


def fields_of(reading: Reading, options: Options) -> tuple[Fields, str | None]:
    """The arguments, and the unit of time. Rows that are dropped leave `reading.table` too."""
    lacking = faulty_rows(reading, options.drop)
    per_row = units_by_row(reading, options.time_unit)
    marks = _decimal_marks(reading, options.decimal)

    def values(header: str, signs: bool = False) -> np.ndarray:
        column = reading.table.columns[header]
        return column.numbers(marks[header], signs) if header in marks else column.cells()

    def numbers(role: str) -> np.ndarray:
        return columns.numbers(role, values(reading.roles[role], role == "time"), None)

    found: Fields = {role: numbers(role) for role in ("count", "weight") if reading.has(role)}
    if reading.has("start"):
        spans, unit = from_start_and_end(reading, options, numbers)
    else:
        spans, unit = from_lives(reading, options, numbers, per_row)
    found |= spans
    found |= _with_status(reading, found)
    if options.survivors_at is not None:
        found["status"] = _with_runouts(reading, found, options.survivors_at)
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
        found, stress = dropped(reading, lacking | (found["status"] == UNKNOWN), found, stress)
    if reading.has("status") and reading.has("time_end"):
        bounds.require_one_time(reading, found["time"], found["status"], found["time_end"])
    require_known(reading, found)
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


def _with_status(reading: Reading, found: Fields) -> Fields:
    """The status of each row, with the times as `LifeData` has them for it."""
    time, end = found["time"], found.get("time_end")
    has_status = reading.has("status")
    status = reading.statuses() if has_status else np.full(len(time), FAILED, dtype=np.int8)
    if has_status:
        status = bounds.with_plain_survivors(reading, status)
    last_seen = found.pop("survivor_time", None)
    if end is not None and reading.survivors_bound():
        last_seen = bounds.last_seen(reading, time, end)
    if last_seen is not None:
        timeless = np.isnan(time) if end is None else np.isnan(time) & np.isnan(end)
        survived = (status == CENSORED if has_status else timeless) & ~np.isnan(last_seen)
        time, status = np.where(survived, last_seen, time), np.where(survived, CENSORED, status)
        end = None if end is None else np.where(survived, np.inf, end)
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
    is_open_below = time == -np.inf
    time = np.where(is_open_below, np.nan, time)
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
    if reading.ends_are_optional():
        opened = (end == np.inf) | (reading["time_end"].cells() == "*")
        status = np.select([opened, is_open_below, (end > time) | (end < time)], [CENSORED, LEFT, INTERVAL], FAILED)
        return np.where(status == LEFT, end, time), status, end
    status = between(time, end)
    return np.where(status == LEFT, end, time), status, np.where(status == INTERVAL, end, np.nan)


def _with_runouts(reading: Reading, found: Fields, stops: Sequence[float]) -> np.ndarray:
    """The statuses, with survivors at the times when the test was stopped."""
    status = found["status"]
    if stops and reading.has("status"):
        start = f"{reading.roles['status']!r} already says which units survived. Leave out "
        raise DataError(Advice(start, Pass(survivors_at=...), "."))
    for stop in stops:
        at_stop = np.isclose(found["time"], stop, rtol=1e-9, atol=0)
        if not at_stop.any():
            raise DataError(
                Advice(
                    Pass(survivors_at=stop),
                    f" must be the time of some row, but none has it. The largest is {np.nanmax(found['time']):.12g}.",
                )
            )
        status = np.where(at_stop & (status == FAILED), CENSORED, status)
        reading.notes.append(f"The rows at {stop:.12g} are survivors")
    return status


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
