"""A file or a DataFrame as named columns, which remember where each row came from."""

import dataclasses
import io
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from pymc_lifetest._support.advice import Advice, Pass
from pymc_lifetest._support.arguments import listing, show
from pymc_lifetest.data.columns import label
from pymc_lifetest.data.names import matching, words
from pymc_lifetest.errors import DataError
from pymc_lifetest.reader import files, headers, text, workbooks
from pymc_lifetest.reader.cells import (
    MERGED,
    Column,
    Fault,
    column_of,
    column_of_arrow,
    is_missing,
    looks_numeric,
    tidy,
)
from pymc_lifetest.reader.files import FindHeader, Grid, Row
from pymc_lifetest.reader.statuses import FATES

_LONG_COLUMN = 10_000  # rows, below which giving memory back costs more time than it is worth


@dataclass(frozen=True)
class Table:
    """`rows` holds each row's position in the source, and `lines` the line of each such position in a file.

    `indexed` names the columns that were a DataFrame's index, and `shadowed` those that hid an index of their name
    with other values.
    """

    columns: dict[str, Column]
    rows: np.ndarray
    lines: Sequence[int] | None = None
    notes: tuple[str, ...] = ()
    delimiter: str | None = None
    indexed: tuple[str, ...] = ()
    shadowed: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: np.ndarray) -> "Table":
        columns = {header: column.take(rows) for header, column in self.columns.items()}
        return dataclasses.replace(self, columns=columns, rows=self.rows[rows])

    def without(self, names: Iterable[str]) -> "Table":
        names = set(names)
        return dataclasses.replace(self, columns={key: x for key, x in self.columns.items() if key not in names})

    def beside(self, *columns: Column) -> "Table":
        return dataclasses.replace(self, columns=self.columns | {column.header: column for column in columns})

    def place(self, row: int) -> str:
        position = int(self.rows[row])
        where = f"index {position}" if self.lines is None else f"line {self.lines[position]} of the file"
        return f"Row {position + 1} ({where})"

    def one(self, argument: str, name: Any) -> str:
        """The header that an argument names."""
        if len(found := matching(name, self.columns)) != 1:
            raise DataError(
                Advice(Pass(**{argument: name}), f" must name one column, but the columns are {listing(self.columns)}.")
            )
        return found[0]


def load(
    source: Any,
    find_header: FindHeader,
    sheet: Any,
    encoding: str | None,
    delimiter: str | None,
    any_header: bool,
    names: list[str] | None = None,
) -> Table:
    """The table in a DataFrame or a file. With `any_header`, numbers and dates may be headers too.

    With `names`, those are the headers, and none is looked for.
    """
    if isinstance(source, pd.DataFrame):
        return _of_frame(source, names)
    find_header = find_header if names is None else _first_of_data
    content = files.content_of(source)
    if isinstance(content, bytes) and content.startswith((workbooks.ZIP, workbooks.OLE)):
        grid = workbooks.load(content, find_header, sheet)
    elif sheet is not None:
        raise DataError(f"sheet is {show(sheet)}, but this file has no sheets. Leave it out.")
    elif isinstance(content, bytes) and content.startswith(b"PAR1"):
        return dataclasses.replace(_of_frame(_parquet(content), names), notes=("Read as Parquet",))
    else:
        grid = text.load(content, find_header, encoding, delimiter, names is not None)
    del content
    if names is not None:
        return _of_grid(_named(grid, names), lambda _: 0, any_header)
    return _of_grid(grid, find_header, any_header)


def _parquet(content: bytes) -> pd.DataFrame:
    parquet = files.library("pyarrow.parquet", "parquet")
    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        about = file.metadata
        files.require_size(about.num_rows, about.num_columns, about.num_rows * about.num_columns)
        if sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)) > files.MOST_UNPACKED:
            raise files.too_many(f"the limit of {files.MOST_UNPACKED >> 20} MB, unpacked")
        return file.read().to_pandas()
    except (DataError, MemoryError):
        raise
    except Exception as error:  # damage shows in ways that have no common type
        raise DataError(f"The file is not a whole Parquet file ({error!r}). Save it again.") from None


def _of_frame(frame: pd.DataFrame, names: list[str] | None) -> Table:
    """The columns, after the levels of the index that have a name of their own."""
    if names is not None:
        if len(names) != frame.shape[1]:
            raise DataError(_miscounted(names, frame.shape[1]))
        frame = frame.set_axis(names, axis="columns")
    taken = {_header(name) for name in frame.columns}
    levels = {_header(name): i for i, name in enumerate(frame.index.names) if _header(name) not in taken | {None}}
    values = [*map(frame.index.get_level_values, levels.values()), *(x for _, x in frame.items())]
    table = _table([*levels, *frame.columns], [partial(column_of, values=x) for x in values], len(frame))
    kept = dict(zip([*levels, *map(_header, frame.columns)], values, strict=True))
    shadowed = {
        header: None
        for i, header in enumerate(map(_header, frame.index.names))
        if header is not None and _differ(frame.index.get_level_values(i), kept[header])
    }
    return dataclasses.replace(table, indexed=tuple(map(str, levels)), shadowed=tuple(shadowed))


def _differ(level: pd.Index, values: Any) -> bool:
    """Whether some row has another value, and not just another spelling."""
    if level.equals(pd.Index(values)):
        return False
    return any(_header(one) != _header(other) for one, other in zip(level, values, strict=True))


def _header(name: Any) -> str | None:
    return None if tidy(name) is None else re.sub(r"\s+", " ", label(tidy(name)))


def _named(grid: Grid, names: list[str]) -> Grid:
    """The rows from the first that looks like data, below a header of these names."""
    first = _first_of_data(grid.rows) or 0
    body = grid.rows[first:]
    filled = {i for _, cells in body for i, cell in enumerate(cells) if tidy(cell) is not None}
    left = min(filled, default=0) if grid.delimiter is None else 0  # a sheet's table may start in any column
    least, most = max(filled, default=0) + 1 - left, max((len(cells) for _, cells in body), default=0) - left
    if body and not least <= len(names) <= most:
        remedy = Advice(" If the cells were split wrongly, pass ", Pass(delimiter=...), ".") if grid.delimiter else ""
        raise DataError(Advice(_miscounted(names, least), remedy))
    about = grid.about + (f", from line {body[0][0]}" if first and body else "")
    return Grid([(0, list(names)), *((line, cells[left:]) for line, cells in body)], about, grid.delimiter)


def _first_of_data(rows: list[Row]) -> int | None:
    return next((i for i, (_, cells) in enumerate(rows) if _is_data(cells)), None)


def _is_data(cells: list[Any]) -> bool:
    return any(map(headers.is_value, cells)) or all(is_missing(tidy(x)) or words(x) in FATES for x in cells)


def _miscounted(names: list[str], width: int) -> str:
    return f"names is {show(names)}, but must have a name for each of the {width} columns."


def _of_grid(grid: Grid, find_header: FindHeader, any_header: bool) -> Table:
    if not grid.rows:
        raise DataError("The file is empty. It needs a header, such as time,status, and a row for each unit.")
    first = find_header(grid.rows)
    if first is None:
        first = headers.guess_header(grid.rows)
        if not any_header and _looks_like_data(grid.rows[first][1], grid.rows[first + 1 : first + 2]):
            start = "The file has no header. Name its columns in order, such as time and status, with "
            raise DataError(Advice(start, Pass(names=...), " or in a first line."))
    (at, names), body = grid.rows[first], grid.rows[first + 1 :]
    names = [name.value if isinstance(name, Fault) else name for name in names]
    notes = [f"Read as {grid.about}"]
    if first:
        notes[0] += f"; the header is on line {at}, and what lies above it is a title"
    if _has_row_names(names, body, grid.delimiter):
        body, notes = [(line, cells[1:]) for line, cells in body], [*notes, "Each line starts with a row name, as R's"]
    width = max((i + 1 for i, name in enumerate(names) if tidy(name) is not None), default=len(names))
    files.require_size(0, width, width * len(body))
    _require_no_strays(grid.rows[:first], at, body, width)
    lines: Sequence[int]
    if grid.body is not None:
        lines = range(at + 1, at + 1 + len(grid.body[0]))
        makers = [partial(_from_arrow, grid.body) for _ in names]
    else:
        lines = [line for line, _ in body]
        cells = zip_longest(names[:width], *(row[:width] for _, row in body))
        makers = [partial(column_of, values=np.array(column[1:], dtype=object)) for column in cells]
    table = _table(names[: len(makers)], makers, len(lines))
    if extra := [header for header in list(table.columns)[width:] if header.startswith("column ")]:
        row = int(np.argmin(table.columns[extra[0]].blank()))
        raise _beyond(lines[table.rows[row]], [table.columns[extra[0]].cell(row)], at)
    return dataclasses.replace(table, lines=lines, notes=tuple(notes), delimiter=grid.delimiter)


def _from_arrow(body: list[Any], header: str) -> Column:
    """The first column of `body`, whose text is then given back to the system."""
    import pyarrow

    is_large = len(body[0]) > _LONG_COLUMN
    column = column_of_arrow(header, body.pop(0))
    if is_large:
        pyarrow.system_memory_pool().release_unused()
        pyarrow.default_memory_pool().release_unused()
    return column


def _looks_like_data(cells: list[Any], below: list[Row]) -> bool:
    under = below[0][1] if below else []
    if any(headers.is_value(cell) and headers.is_value(other) for cell, other in zip(cells, under, strict=False)):
        return True
    return all(headers.is_value(x) or words(x) in FATES or tidy(x) is None for x in cells)


def _has_row_names(names: list[Any], body: list[Row], delimiter: str | None) -> bool:
    """Whether each row has one cell more than the header, and starts with its own number or name."""
    if delimiter not in (" ", "\t") or {len(cells) for _, cells in body} != {len(names) + 1}:
        return False
    firsts = [cells[0] for _, cells in body]
    counted = firsts == [str(i + 1) for i in range(len(body))]
    filled = all(tidy(cells[-1]) is not None for _, cells in body)
    return filled and len(set(firsts)) == len(body) and (counted or (delimiter == " " and len(names) > 1))


def _require_no_strays(above: list[Row], at: int, body: list[Row], width: int) -> None:
    for line, cells in body:
        if len(cells) > width and (extra := [x for x in cells[width:] if tidy(x) is not None and type(x) is not Fault]):
            raise _beyond(line, extra, at)
    for line, cells in above:
        filled = [cell for cell in cells if tidy(cell) is not None and type(cell) is not Fault]
        if len(filled) >= min(width, 2) and all(looks_numeric(x) or words(x) in FATES for x in filled):
            raise DataError(f"Line {line} looks like data, but lies above the header on line {at}. Move or delete it.")


def _beyond(line: int, cells: list[Any], header: int) -> DataError:
    return DataError(
        f"Line {line} has {listing(cells, 3)} beyond the last column of the header on line {header}. "
        "Name that column or, if a number's own comma split it, put the number in quotes."
    )


def _table(names: list[Any], makers: Sequence[Callable[[str], Column]], size: int) -> Table:
    """The columns that have a name or a cell, without their blank rows."""
    columns: dict[str, Column] = {}
    filled = np.zeros(size, dtype=bool)
    for i, (name, make) in enumerate(zip(names, makers, strict=True), 1):
        column = make(_header(name) or f"column {i}")
        if column.header in columns:
            raise DataError(f"Two columns are called {column.header!r}. Rename one.")
        if tidy(name) is not None and filled.all():
            columns[column.header] = column
            continue
        present = ~column.blank()
        present[[row for row, fault in column.faults.items() if fault.problem != MERGED]] = True
        if tidy(name) is not None or present.any():
            columns[column.header], filled = column, filled | present
    table = Table(columns, np.arange(size))
    return table if filled.all() else table.take(np.flatnonzero(filled))
