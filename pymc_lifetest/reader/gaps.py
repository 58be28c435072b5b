"""Rows that lack a value: refusing them, or leaving them out."""

import numpy as np

from pymc_lifetest._support.advice import Advice, Pass, joined
from pymc_lifetest.data.columns import CENSORED, FAILED, STATUSES, RowError
from pymc_lifetest.errors import DataError
from pymc_lifetest.reader import headers, times
from pymc_lifetest.reader.cells import MERGED
from pymc_lifetest.reader.questions import question
from pymc_lifetest.reader.shapes import is_serial
from pymc_lifetest.reader.state import MOST_COMPARED, Fields, Reading
from pymc_lifetest.reader.statuses import UNKNOWN

_DROP = "To leave such rows out, if the gaps have nothing to do with how long the units lived", [Pass(missing="drop")]


def faulty_rows(reading: Reading, drop: bool) -> np.ndarray:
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


def dropped(reading: Reading, lacking: np.ndarray, *parts: Fields) -> list[Fields]:
    if lacking.all():
        raise DataError("Every row lacks a value, so none is left. Check the columns and their codes.")
    if lacking.any():
        rows = np.flatnonzero(lacking)
        places = ", ".join(reading.table.place(row) for row in rows[:5]) + (", ..." if len(rows) > 5 else "")
        reading.notes.append(f"Dropped {len(rows):,} of {len(lacking):,} rows for a missing value: {places.lower()}")
        if lost := _fate_lost(reading, lacking, parts[0]["status"]):
            reading.doubts.append(f"{reading.notes[-1]}. They hold most of the {lost}, so the answer will be biased.")
        elif lacking.mean() > 0.5:
            reading.doubts.append(f"{reading.notes[-1]}. The rest may not be typical of all.")
        reading.table = reading.table.take(np.flatnonzero(~lacking))
    return [{key: None if values is None else values[~lacking] for key, values in part.items()} for part in parts]


def _fate_lost(reading: Reading, lacking: np.ndarray, status: np.ndarray) -> str | None:
    """The survivors or the failures, if most of them are among these rows and most of the others are not."""
    if reading.has("time") and not reading.has("status"):  # a row with no time shows no fate
        status = np.where(reading["time"].missing(), UNKNOWN, status)
    survived, failed = status == CENSORED, (status != CENSORED) & (status != UNKNOWN)
    for name, own, others in (("survivors", survived, failed), ("failures", failed, survived)):
        if own.any() and others.any() and lacking[own].mean() > 0.5 >= lacking[others].mean():
            return name
    return None


def require_known(reading: Reading, found: Fields) -> None:
    for role in ("time", "status", "count", "weight", "entry"):
        if role not in found:
            continue
        lacking = found[role] == UNKNOWN if role == "status" else np.isnan(found[role])
        if lacking.any():
            if role == "status":
                problem = _without_status(reading, lacking, found["status"])
            else:
                problem = _without_number(reading, role, lacking, found["status"])
            raise RowError(int(lacking.argmax()), problem, int(lacking.sum()) - 1)


def _without_status(reading: Reading, lacking: np.ndarray, status: np.ndarray) -> Advice:
    """Where one fate never occurs, the blank is likely to be that fate, and dropping it would leave only the other."""
    blank = reading["status"].cell(int(lacking.argmax())) or ""
    present = set(np.unique(status).tolist()) - {UNKNOWN}
    cases = [
        (f"If they {what}", [Pass(codes={blank: STATUSES[code]})])
        for what, code in (("survived", CENSORED), ("failed", FAILED))
        if code not in present
    ]
    return question("status is missing. Fill it in.", cases + ([_DROP] if len(present) > 1 else []))


def _without_number(reading: Reading, role: str, lacking: np.ndarray, status: np.ndarray) -> Advice:
    start, cases, lists = f"{role} is missing. Fill it in.", [_DROP], []
    if lost := _fate_lost(reading, lacking, status):
        start, cases = f"{start} These rows hold most of the {lost}, so leaving them out would bias the answer.", []
    if role == "time" and reading.has("time") and not reading.has("survivor_time", "time_end"):
        if not reading.has("status"):
            start += " A survivor needs the time at which it was last seen, as in 1000+."
        if not reading.has("status") or (status[lacking] == CENSORED).any():
            survived = lacking & (status == CENSORED) if reading.has("status") else lacking
            remedies = [Pass(survivor_time=header) for header in _times_for(reading, survived)]
            cases.insert(0, ("If survivors have their times in another column", remedies))
        lists = [x for x in reading.doubts if any("survivors" in each for each in getattr(x, "remedies", ()))]
    return joined(" ", [question(start, cases), *lists])


def _times_for(reading: Reading, rows: np.ndarray) -> list[str]:
    """The other columns that could hold the times of these rows."""
    found = []
    for column in reading.leftovers()[:MOST_COMPARED]:
        is_stress = headers.suggests_stress(column.header) and not headers.suggests_time(column.header)
        values = None if is_stress else times.sizes(column)
        if values is not None and (values[rows] > 0).all() and np.nanmax(values) > 1 and not is_serial(values):
            found.append(column.header)
    return found
