"""Reading life data from a file or a DataFrame."""

import os
import re
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import zip_longest
from typing import IO, Any

import numpy as np
import pandas as pd

from pymc_lifetest._support.arguments import choice, listing, show
from pymc_lifetest.data import columns
from pymc_lifetest.data.columns import RowError, refuse
from pymc_lifetest.data.lifedata import COLUMNS, LifeData, with_origin
from pymc_lifetest.data.names import stem, unit_of, words
from pymc_lifetest.data.profiles import Profile
from pymc_lifetest.errors import DataError, warn
from pymc_lifetest.reader import files, headers
from pymc_lifetest.reader.cells import FATES, Column, decimal_marks, looks_numeric, tidy

_NUMERIC = ("time", "time_end", "entry", "count", "last_inspected")


def read(
    path_or_dataframe: str | os.PathLike[str] | IO[Any] | pd.DataFrame,
    *,
    time: str | None = None,
    status: str | None = None,
    count: str | None = None,
    cause: str | None = None,
    failed: Any = None,
    profile: Profile | Sequence[Profile] | None = None,
    time_end: str | None = None,
    entry: str | None = None,
    stress: str | Sequence[str] = (),
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> LifeData:
    """Read life data from a CSV, TSV or xlsx file, or a DataFrame.

    It knows the columns of `LifeData`, and the layouts of Minitab, JMP, Weibull++, lifelines and R. Every other
    column is a stress. Where a file is ambiguous, `DataError` names the argument that settles it.
    The result's `notes` say how the file was understood.

    Parameters
    ----------
    path_or_dataframe
        A path, an open file or a DataFrame.
    time, status, count, cause, time_end, entry
        The headers of these columns, where they are not found unaided.
    failed
        The value that marks a failure in a status column with two codes, such as 0 and 1.
    profile
        The stress profile that every unit followed.
    stress
        Columns to take as stresses, whatever their names suggest.
    decimal, delimiter, encoding, sheet
        The decimal mark (``"."`` or ``","``), the character between cells, the text encoding, and the
        name of a workbook's sheet.

    Returns
    -------
    LifeData
        The data.

    Examples
    --------
    >>> data = lt.read(lt.datasets.path("device_a"))
    """
    chosen = {"time": time, "status": status, "count": count, "cause": cause, "time_end": time_end, "entry": entry}
    stress = [stress] if isinstance(stress, str) else list(stress)
    lines: Sequence[int] | None = None
    notes: list[str]
    if isinstance(path_or_dataframe, pd.DataFrame):
        names, values, notes = list(path_or_dataframe.columns), [_array(x) for _, x in path_or_dataframe.items()], []
    else:
        find_header = partial(headers.find_header, time=time)
        grid = files.load(path_or_dataframe, find_header, sheet, encoding, delimiter)
        (names, values, lines, notes), delimiter = _below_header(grid, find_header(grid.rows)), grid.delimiter
    table, rows = _columns(names, values)
    numeric = [header for header, column in table.items() if column.is_numeric()]
    roles = headers.roles(list(table), chosen, stress, numeric)
    try:
        if "status" not in roles:
            _look_for_a_status([x for name, x in table.items() if name not in (*roles.values(), *stress)], failed)
        numbers = {name: table[name] for name in (*numeric, *(roles[x] for x in _NUMERIC if x in roles))}
        if decimal is None:
            marks = decimal_marks(numbers, delimiter)
        else:
            marks = dict.fromkeys(numbers, choice("decimal", decimal, (".", ",")))
        data = LifeData(**_fields(table, roles, marks, failed), profile=profile)
    except RowError as error:
        row = int(rows[error.row])
        place = f"index {row}" if lines is None else f"line {lines[row]} of the file"
        raise DataError(error.at(f"Row {row + 1} ({place})")) from None
    if "," in marks.values():
        notes.append("Decimal comma")
    meanings = [f"{role} from {header!r}" for role, header in roles.items()]
    notes.append("Columns: " + ", ".join(meanings + [f"stress {name!r}" for name in data.stress]))
    if "status" not in roles and data.n_failures == data.n_units:
        notes.append("No status column, so every unit counts as failed")
    return with_origin(data, notes=tuple(notes), time_unit=unit_of(roles["time"]))


def _array(series: pd.Series) -> np.ndarray:
    values = series.to_numpy()
    return values if values.dtype.kind in "fiumM" else series.to_numpy(dtype=object)


def _below_header(grid: files.Grid, header: int | None) -> tuple[list[Any], list[np.ndarray], list[int], list[str]]:
    """The header's cells, the columns below them, the line of each row, and notes."""
    if not grid.rows:
        raise DataError("The file is empty. It needs a header, such as time,status, and a row for each unit.")
    if header is None and all(looks_numeric(x) or words(x) in FATES or not tidy(x) for x in grid.rows[0][1]):
        raise DataError("The file has no header. Add a first line that names its columns, such as time,status.")
    first = header or 0
    (at, names), body = grid.rows[first], grid.rows[first + 1 :]
    width = max(i + 1 for i, name in enumerate(names) if name is not None and str(name).strip())
    for line, cells in body if header is not None else ():
        if len(cells) > width and (extra := [cell for cell in cells[width:] if tidy(cell) is not None]):
            raise DataError(
                f"Line {line} has {listing(extra, 3)} beyond the last column of the header on line {at}. "
                "Name that column or, if a number's own comma split it, put the number in quotes."
            )
    for line, cells in grid.rows[:first]:
        filled = [cell for cell in cells if tidy(cell) is not None]
        if len(filled) >= min(width, 2) and all(looks_numeric(x) or words(x) in FATES for x in filled):
            raise DataError(f"Line {line} looks like data, but lies above the header on line {at}. Move or delete it.")
    if width * len(body) > files.MOST_CELLS:
        raise DataError(f"The table is beyond the limit of {files.MOST_CELLS:,} cells. Delete the unused columns.")
    values = [
        np.array(column[1:], dtype=object) for column in zip_longest(names[:width], *(x[:width] for _, x in body))
    ]
    skipped = f"; the header is on line {at}, and what lies above it is a title" if first else ""
    return names[:width], values, [line for line, _ in body], [f"Read as {grid.about}{skipped}"]


def _columns(names: list[Any], values: list[np.ndarray]) -> tuple[dict[str, Column], np.ndarray]:
    """The columns without their blank rows, and the positions of the rows that are kept."""
    table: dict[str, Column] = {}
    filled = np.zeros(len(values[0]) if values else 0, dtype=bool)
    for i, (name, cells) in enumerate(zip(names, values, strict=True), 1):
        column = Column(re.sub(r"\s+", " ", str(tidy(name) or f"column {i}")), cells)
        present = ~pd.isna(cells if column.typed else column.spread(column.distinct))
        if column.header in table:
            raise DataError(f"Two columns are called {column.header!r}. Rename one.")
        if tidy(name) is not None or present.any():
            table[column.header], filled = column, filled | present
    if not filled.all():
        table = {header: Column(header, column.values[filled]) for header, column in table.items()}
    return table, np.flatnonzero(filled)


def _look_for_a_status(others: Sequence[Column], failed: Any) -> None:
    """Without a status every unit has failed, so no column that may be one passes in silence."""
    if failed is not None:
        raise DataError(f"failed={show(failed)} needs a status column. Name it with status=.")
    for column in others:
        cells = {words(columns.label(x)) for x in pd.unique(column.values)[:1000] if tidy(x) is not None}
        fates = {FATES.get(cell) for cell in cells}
        if {"failed", "censored"} <= fates or fates == {"censored"} or re.search("censor|status", words(column.header)):
            raise headers.doubt(column.header, "status")
        if cells in ({"0", "1"}, {"true", "false"}, {"yes", "no"}, {"y", "n"}):
            warn(f"With no status column, every unit counts as failed. {headers.doubt(column.header, 'status')}")


def _fields(
    table: Mapping[str, Column], roles: Mapping[str, str], marks: Mapping[str, str], failed: Any
) -> dict[str, Any]:
    """The arguments of `LifeData`."""

    def values(header: str, signs: bool = False) -> np.ndarray:
        column = table[header]
        return column.numbers(marks[header], signs) if header in marks else column.spread(column.distinct)

    found: dict[str, Any] = {
        role: columns.numbers(role, values(roles[role], role == "time"), None) for role in _NUMERIC if role in roles
    }
    time, status = found["time"], np.full(len(found["time"]), None)
    if "status" in roles:
        name = stem(roles["status"])
        one_is = "failed" if name in headers.ONE_IS_FAILED else "censored" if name in headers.ONE_IS_CENSORED else None
        status = table[roles["status"]].fates(failed, one_is)
    elif "time_end" in roles and (words(roles["time"]), words(roles["time_end"])) != ("time", "time end"):
        end = found["time_end"]  # an end that is missing is open
        status = np.select([~(end < np.inf), np.isnan(time), time == end], ["censored", "left", "failed"], "interval")
        found |= {
            "time": np.where(status == "left", end, time),
            "time_end": np.where(status == "interval", end, np.nan),
        }
    elif "time_end" in roles:
        end = found["time_end"]
        opened = (end == np.inf) | (table[roles["time_end"]].values == "*")
        status = np.select([opened, end > time, end < time], ["censored", "interval", "interval"], "failed")
    else:
        status[:] = "failed"
    if (signs := table[roles["time"]].signs()) is not None:
        signed = ~pd.isna(signs)
        if "status" in roles or "time_end" in roles:
            clash = signed & ~pd.isna(status) & (status != signs)
            refuse(clash, "time", table[roles["time"]].values, "the row's status says otherwise")
        status = np.where(signed, signs, status)
    if (since := found.pop("last_inspected", None)) is not None:
        vague = (status == "failed") & (since != time) & ~np.isnan(since)
        status = np.where(vague, "interval", status)
        found |= {"time": np.where(vague, since, time), "time_end": np.where(vague, time, np.nan)}
    if "cause" in roles:
        found["cause"] = values(roles["cause"])
        found["cause"] = np.where(np.isin(found["cause"].astype(str), ["*", "-", "NA"]), None, found["cause"])
    rest = [name for name in table if name not in roles.values()]
    return found | {
        "status": status,
        "stress": {f"{name} column" if name in COLUMNS else name: values(name) for name in rest},
    }
