"""A file's bytes, the limits on its size, and the grid of cells that it becomes."""

import gzip
import io
import os
import zlib
from collections.abc import Callable, Iterable, Iterator
from importlib import import_module
from typing import Any, NamedTuple

from pymc_lifetest._support.advice import Advice, Spelled
from pymc_lifetest.errors import DataError

MOST_BYTES = 256 * 2**20
MOST_UNPACKED = 1024 * 2**20
MOST_ROWS = 5_000_000
MOST_COLUMNS = 20_000
MOST_CELLS = 50_000_000

TOP = 200  # the header lies within this many rows
CHUNK = 2**20

Row = tuple[int, list[Any]]
"""The number of a line, and its cells."""

FindHeader = Callable[[list[Row]], int | None]


class Grid(NamedTuple):
    """The rows that are not blank. `about` says how they were read.

    With `body`, the rows are only the top ones, and it holds all lines below the header as Arrow arrays of text.
    """

    rows: list[Row]
    about: str
    delimiter: str | None = None
    body: list[Any] | None = None


def too_many(limit: str) -> DataError:
    otherwise = Spelled("load the file yourself and pass the DataFrame", "delete the unused columns")
    return DataError(Advice(f"The file is beyond {limit}. Merge equal rows into one with a count, or ", otherwise, "."))


def require_size(rows: int, columns: int, cells: int) -> None:
    for size, most, what in (
        (rows, MOST_ROWS, "rows"),
        (cells, MOST_CELLS, "cells"),
        (columns, MOST_COLUMNS, "columns"),
    ):
        if size > most:
            raise too_many(f"the limit of {most:,} {what}")


def filled(rows: Iterable[Row]) -> Iterator[Row]:
    size = 0
    for line, cells in rows:
        size += len(cells)
        if size > MOST_CELLS or line > MOST_ROWS:
            require_size(line, 0, size)
        if any(cell is not None and str(cell).strip() for cell in cells):
            yield line, cells


def library(name: str, extra: str) -> Any:
    """A module that comes with an extra."""
    try:
        return import_module(name)
    except ImportError:
        raise DataError(
            f"Reading this kind of file needs {name}. Install it with: pip install 'pymc-lifetest[{extra}]'"
        ) from None


def content_of(source: Any) -> bytes | str:
    """What a path or an open file holds, unpacked if it is gzipped."""
    if hasattr(source, "read"):
        content = _all_of(source)
    elif not isinstance(source, str | os.PathLike):
        raise DataError(f"lt.read takes a path, an open file or a DataFrame, not a {type(source).__name__}.")
    else:
        try:
            with open(os.path.expanduser(source), "rb") as file:
                if (size := os.fstat(file.fileno()).st_size) > MOST_BYTES:
                    raise too_many(f"the limit of {MOST_BYTES >> 20} MB")
                content = file.read() if size else _all_of(file)  # a pipe has no size
        except DataError:
            raise
        except (OSError, ValueError) as error:
            raise DataError(f"Cannot read {os.fspath(source)!r}: {getattr(error, 'strerror', error)}.") from None
    if isinstance(content, bytes) and content.startswith(b"\x1f\x8b"):
        try:
            for _ in _chunks(gzip.GzipFile(fileobj=io.BytesIO(content))):  # finds the size without holding it all
                pass
            return gzip.decompress(content)
        except (OSError, EOFError, zlib.error) as error:
            raise DataError(f"The file is not a whole gzip archive ({error}). Copy it again.") from None
    return content


def _all_of(file: Any) -> bytes | str:
    chunks = list(_chunks(file))
    return chunks[0][:0].join(chunks) if chunks else b""


def _chunks(file: Any) -> Iterator[Any]:
    size = 0
    while chunk := file.read(CHUNK):
        size += len(chunk)
        if size > MOST_BYTES:
            raise too_many(f"the limit of {MOST_BYTES >> 20} MB")
        yield chunk
