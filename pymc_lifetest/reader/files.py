"""From a file to a grid of cells: its encoding, its delimiter, or its sheet."""

import codecs
import csv
import io
import os
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

from pymc_lifetest._support.arguments import listing, show
from pymc_lifetest.errors import DataError, warn

MOST_BYTES = 256 * 2**20
MOST_UNPACKED = 1024 * 2**20
MOST_ROWS = 5_000_000
MOST_CELLS = 50_000_000

_TOP = 200  # the header lies within this many lines
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}

Row = tuple[int, list[Any]]
"""The number of a line, and its cells."""

FindHeader = Callable[[list[Row]], int | None]


class Grid(NamedTuple):
    """The rows that are not blank. `about` says how they were read."""

    rows: list[Row]
    about: str
    delimiter: str | None = None


def load(source: Any, find_header: FindHeader, sheet: Any, encoding: str | None, delimiter: str | None) -> Grid:
    content = _content(source)
    if isinstance(content, bytes) and content.startswith(b"PK\x03\x04"):
        return _workbook(content, find_header, sheet)
    if isinstance(content, bytes) and content.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError("This is an old .xls workbook, or one with a password. Save it as plain .xlsx or as CSV.")
    if sheet is not None:
        raise DataError(f"sheet is {show(sheet)}, but this file is text and has no sheets. Leave it out.")
    text, encoding = (content, "text") if isinstance(content, str) else _decode(content, encoding)
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if max(text.count("\n"), text.count("\r")) > MOST_ROWS:
        raise _too_many(f"{MOST_ROWS:,} rows")
    if delimiter is None:
        hint = re.match(r'"?sep=(.)"?[\r\n]', text, re.IGNORECASE)
        delimiter = hint[1] if hint else _delimiter(text[:1_000_000], find_header)
    elif not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n':
        raise DataError(f"delimiter is {show(delimiter)}, but must be one character, such as ';'.")
    about = f"{encoding}, " + ("one column" if delimiter == "\x1f" else f"separated by {delimiter!r}")
    return Grid(list(_filled(_split(text, delimiter))), about, delimiter)


def _too_many(limit: str) -> DataError:
    return DataError(
        f"The file is beyond the limit of {limit}. Merge equal rows into one with a count, or load the "
        "file yourself and pass the DataFrame."
    )


def _content(source: Any) -> bytes | str:
    if hasattr(source, "read"):
        content = source.read(MOST_BYTES + 1)
    elif not isinstance(source, str | os.PathLike):
        raise DataError(f"lt.read takes a path, an open file or a DataFrame, not a {type(source).__name__}.")
    else:
        try:
            with open(os.path.expanduser(source), "rb") as file:
                if os.fstat(file.fileno()).st_size > MOST_BYTES:
                    raise _too_many(f"{MOST_BYTES >> 20} MB")
                content = file.read(MOST_BYTES + 1)
        except DataError:
            raise
        except (OSError, ValueError) as error:
            raise DataError(f"Cannot read {os.fspath(source)!r}: {getattr(error, 'strerror', error)}.") from None
    if len(content) > MOST_BYTES:
        raise _too_many(f"{MOST_BYTES >> 20} MB")
    return content


def _decode(content: bytes, encoding: str | None) -> tuple[str, str]:
    """The text, and the name of its encoding."""
    encoding = encoding or next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    start = content[:2000]
    if encoding is None and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8"), encoding or "utf-8"
    except (LookupError, TypeError):
        raise DataError(f"encoding is {show(encoding)}, but must be a name such as 'cp1251' or 'shift_jis'.") from None
    except UnicodeError as error:
        if encoding:
            raise DataError(
                f"The file is not text in {encoding} ({error}). Name the right one with encoding=."
            ) from None
    # Digits and delimiters are the same in every code page, so a wrong one can only garble labels.
    text = content.decode("utf-8", "surrogateescape")
    if "\0" not in text and re.search("[\udc80-\udcff]{3}", text):
        warn("The file is not UTF-8 and was read as cp1252, which may garble its labels. If so, pass encoding=.")
    return text.translate(_WESTERN), "cp1252"


def _split(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            # A quote that is never closed takes in whole rows, and they would vanish into one label.
            if reader.line_num > line and any(
                len(re.findall(rf"[\r\n][^\r\n]*{re.escape(delimiter)}", cell)) or cell.count("\n") > 3
                for cell in cells
            ):
                raise csv.Error(f"a quoted cell runs on to line {reader.line_num}")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"Line {line} cannot be read as a row of a table: {error}. Check its quotes.") from None


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    size = 0
    for line, cells in rows:
        size += len(cells)
        if size > MOST_CELLS or line > MOST_ROWS:
            raise _too_many(f"{MOST_ROWS:,} rows or {MOST_CELLS:,} cells")
        if any(cell is not None and str(cell).strip() for cell in cells):
            yield line, cells


def _delimiter(text: str, find_header: FindHeader) -> str:
    """The one under which there is a header, and the rows below are most like it. The last stands for none."""

    def merit(delimiter: str) -> tuple[bool, bool, float]:
        top: list[Row] = []
        try:
            top.extend(islice(_filled(_split(text, delimiter)), _TOP))
            header = find_header(top)
        except DataError:
            header = None
        widths = [len(cells) for _, cells in top[header or 0 :]] or [0]
        several = widths[0] > 1 and max(widths[1:], default=2) > 1
        return header is not None, several, widths.count(widths[0]) / len(widths) if several else 0.0

    merits = {delimiter: merit(delimiter) for delimiter in "\t;,|"}
    best = max(merits, key=merits.__getitem__)
    if merits[best][0]:
        return best if merits[best][1] else "\x1f"
    return " " if merit(" ") == (True, True, 1.0) else best


def _workbook(content: bytes, find_header: FindHeader, sheet: Any) -> Grid:
    import openpyxl

    def rows(name: str) -> Iterator[Row]:
        book[name].reset_dimensions()  # some programs state them wrongly, which would drop rows
        return _filled(enumerate(map(list, book[name].iter_rows(values_only=True)), 1))

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) > MOST_UNPACKED:
            raise _too_many(f"{MOST_UNPACKED >> 20} MB, unpacked")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
            names = [each.title for each in book.worksheets]
            if sheet is None:
                tables = [name for name in names if find_header(list(islice(rows(name), _TOP))) is not None]
                if len(tables) > 1:
                    raise DataError(f"The sheets {listing(tables)} all hold life data. Choose one with sheet=.")
                sheet = (tables or names)[0]
            elif sheet not in names:
                raise DataError(f"sheet is {show(sheet)}, but the workbook has {listing(names)}.")
            return Grid(list(rows(sheet)), f"sheet {sheet!r}")
    except DataError:
        raise
    except Exception as error:  # a damaged archive fails in ways that have no common type
        raise DataError(f"The file is not a whole xlsx workbook ({error!r}). Save it again, as xlsx or CSV.") from None
