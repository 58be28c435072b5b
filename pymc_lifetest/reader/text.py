"""From a text file to a grid of cells: its encoding and its delimiter."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from pymc_lifetest._support.advice import Advice, Pass
from pymc_lifetest._support.arguments import show
from pymc_lifetest.errors import DataError, warn
from pymc_lifetest.reader import files
from pymc_lifetest.reader.files import CHUNK, TOP, FindHeader, Grid, Row, filled, require_size

LARGE = 200_000  # bytes, from which Arrow splits the rows
_MOST_ADDRESSES = 2**29  # a small share of any limit under which the package can be imported

_NONE, _GAPS = "\x1f", "\x1e"  # stand for no delimiter, and for two or more spaces
_ABOUT = {_NONE: "one column", _GAPS: "aligned by spaces"}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}


def load(
    content: bytes | str, find_header: FindHeader, encoding: str | None, delimiter: str | None, headless: bool = False
) -> Grid:
    """The cells of a text file. If it is `headless`, `find_header` finds the first row of data."""
    content, encoding = _as_utf8(content, encoding)
    content = content.rstrip(b"\x1a")
    lines = max(_count(content, b"\n"), _count(content, b"\r"))
    require_size(lines, 0, 0)
    top = _text(content[:20_000] if content.count(b"\n", 0, 20_000) > 2 * TOP else content[:1_000_000])
    if delimiter is None:
        first = re.split("[\r\n]", top, maxsplit=1)[0]
        require_size(0, 1 + max(map(first.count, "\t;,|")), 0)  # the search for a header would take long
        hint = re.match(r'"?sep=(.)"?[\r\n]', top, re.IGNORECASE)
        delimiter = hint[1] if hint else _delimiter(top, find_header)
    elif not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n':
        raise DataError(f"delimiter is {show(delimiter)}, but must be one character, such as ';'.")
    if delimiter != " " and len(content) > files.MOST_CELLS:
        require_size(0, 0, lines + _count(content, delimiter.encode(errors="replace")))
    about = f"{encoding}, " + _ABOUT.get(delimiter, f"separated by {delimiter!r}")
    rows = _top_rows(top, delimiter) if len(content) > LARGE and not headless else []
    if (header := find_header(rows)) is not None:
        require_size(0, len(rows[header][1]), 0)
        if (body := _by_arrow(content, lines, delimiter, rows[header:])) is not None:
            return Grid(rows, about, delimiter, body)
    rows = list(filled(_split(_text(content), delimiter)))
    return Grid(_closed_up(rows, find_header) if delimiter == "\t" else rows, about, delimiter)


def _count(content: bytes, mark: bytes) -> int:
    """As `bytes.count`, at several times its speed."""
    if len(mark) > 1 or mark not in content:
        return content.count(mark) if len(mark) > 1 else 0
    array = np.frombuffer(content, np.uint8)
    return sum(int(np.count_nonzero(array[i : i + CHUNK] == mark[0])) for i in range(0, len(array), CHUNK))


def _text(content: bytes) -> str:
    return content.decode("utf-8", "replace").lstrip("\ufeff")


def _as_utf8(content: bytes | str, encoding: str | None) -> tuple[bytes, str]:
    if isinstance(content, bytes) and encoding is None and content.isascii() and b"\0" not in content[:2000]:
        return content, "utf-8"
    text, encoding = (content, "text") if isinstance(content, str) else _decode(content, encoding)
    return text.encode("utf-8", "replace"), encoding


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
                Advice(
                    f"The file is not text in {encoding} ({error}). Name the right one with ", Pass(encoding=...), "."
                )
            ) from None
    # Digits and delimiters are the same in every code page, so a wrong one can only garble labels.
    text = content.decode("utf-8", "surrogateescape")
    if "\0" not in text and re.search("[\udc80-\udcff]{3}", text):
        doubt = "The file is not UTF-8 and was read as cp1252, which may garble its labels."
        warn(Advice(doubt, " If so, pass ", Pass(encoding=...), "."))
    return text.translate(_WESTERN), "cp1252"


def _split(text: str, delimiter: str) -> Iterator[Row]:
    if delimiter in (" ", _GAPS):
        text = re.sub(r"(?m)^[ \t]+|(?<![ \t])[ \t]+(?=\r|$)", "", text)
    if delimiter == _GAPS:
        text = re.sub(r"[ \t]{2,}|\t", _GAPS, text)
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


def _top_rows(text: str, delimiter: str) -> list[Row]:
    """The first rows, up to any that cannot be read."""
    rows: list[Row] = []
    with suppress(DataError):
        rows.extend(islice(filled(_split(text, delimiter)), TOP))
    return rows


def _delimiter(text: str, find_header: FindHeader) -> str:
    """The one under which there is a header, and the rows below are most like it."""

    def merit(delimiter: str) -> tuple[bool, bool, float]:
        top = _top_rows(text, delimiter)
        header = find_header(top)
        widths = [len(cells) for _, cells in top[header or 0 :]] or [0]
        several = widths[0] > 1 and max(widths[1:], default=2) > 1
        if delimiter == " " and set(widths[1:]) == {widths[0] + 1} and text.startswith('"'):  # R's row names
            return header is not None, several, 1.0
        return header is not None, several, widths.count(widths[0]) / len(widths) if several else 0.0

    merits = {each: merit(each) for each in [x for x in "\t;,|" if x in text] or "\t"}
    best = max(merits, key=merits.__getitem__)
    if merits[best][:2] == (True, True):
        return best
    is_one_column = merits[best][0] and _is_grouped_number(text)
    aligned = [] if is_one_column else [(merit(spaces), spaces) for spaces in (_GAPS, " ")]
    for (has_header, _, alike), spaces in sorted(aligned, key=lambda each: not each[0][0]):
        if alike == 1.0 and (has_header or not any(merits[best][:2])):
            return spaces
    if merits[best][0]:
        return _NONE
    return best if merits[best][1] else _NONE


def _is_grouped_number(text: str) -> bool:
    """Whether the lines below the first are numbers such as ``12 000``."""
    return all(re.fullmatch(r"\s*\d{1,3}( \d{3})*([.,]\d*)?\+?\s*", line) for line in text.splitlines()[1:TOP] if line)


def _closed_up(rows: list[Row], find_header: FindHeader) -> list[Row]:
    """Tabs that only align: the rows differ in length, but have the same number of filled cells."""
    header = find_header(rows[:TOP]) or 0
    if len({len(cells) for _, cells in rows[header:]}) == 1:
        return rows
    closed = [(line, [cell for cell in cells if cell.strip()]) for line, cells in rows[header:]]
    if len({len(cells) for _, cells in closed}) > 1 or not all(cells[0].strip() for _, cells in rows[header:]):
        return rows
    return rows[:header] + closed


def _by_arrow(content: bytes, lines: int, delimiter: str, top: list[Row]) -> list[Any] | None:
    """The columns below the header, which starts `top`. None unless each line is one row of the header's width."""
    import pyarrow
    from pyarrow import csv as arrow_csv

    (line, names), quote_after_space = top[0], b'"' in content and b' "' in content
    if delimiter == _GAPS or not delimiter.isascii() or (quote_after_space and delimiter != " "):
        return None
    if delimiter == " " and any(gap in content for gap in (b"  ", b"\n ", b" \n", b" \r")):
        return None
    # Arrow reserves a whole block of the file for each column. The system's allocator gives memory back the sooner,
    # but does not reuse those addresses, and Arrow aborts where they run out.
    is_narrow = len(names) * len(content) < _MOST_ADDRESSES
    numbered = [str(i) for i in range(len(names))]
    try:
        table = arrow_csv.read_csv(
            pyarrow.BufferReader(content),
            # What other threads allocate is not reused by this one.
            arrow_csv.ReadOptions(skip_rows=line, column_names=numbered, use_threads=False),
            arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(numbered, pyarrow.string()), null_values=[""], strings_can_be_null=True
            ),
            pyarrow.system_memory_pool() if is_narrow else pyarrow.default_memory_pool(),
        )
    except pyarrow.ArrowInvalid:
        return None
    one_line_each = line + table.num_rows == lines + (not content.endswith((b"\n", b"\r")))
    return table.columns if one_line_each and not any("\n" in name for name in names) else None
