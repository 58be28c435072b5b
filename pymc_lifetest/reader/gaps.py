"""Rows that lack a value: refusing them, or leaving them out."""

import numpy as np

from pymc_lifetest._support.advice import Pass, joined
from pymc_lifetest.data.columns import CENSORED, FAILED, STATUSES, RowError
from pymc_lifetest.errors import DataError
from pymc_lifetest.reader.cells import MERGED
from pymc_lifetest.reader.questions import question
from pymc_lifetest.reader.state import Fields, Reading
from pymc_lifetest.reader.statuses import UNKNOWN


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
        if lacking.mean() > 0.5:
            reading.doubts.append(f"{reading.notes[-1]}. The rest may not be typical of all.")
        reading.table = reading.table.take(np.flatnonzero(~lacking))
    return [{key: None if values is None else values[~lacking] for key, values in part.items()} for part in parts]


def require_known(reading: Reading, found: Fields) -> None:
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
