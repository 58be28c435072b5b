"""From a workbook to a grid of cells. A cell that the libraries would show as blank, but is not, becomes a `Fault`."""

import datetime
import io
import posixpath
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import islice
from typing import Any, NamedTuple
from xml.etree import ElementTree

from pymc_lifetest._support.advice import Advice, Pass, joined
from pymc_lifetest._support.arguments import listing, show
from pymc_lifetest.errors import DataError, warn
from pymc_lifetest.reader import files, formats, headers
from pymc_lifetest.reader.cells import ERROR, ERROR_VALUES, MERGED, UNSAVED, WRAPPED, Fault
from pymc_lifetest.reader.files import FindHeader, Grid, Row

ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_TWO_SERIALS = datetime.date(1900, 2, 28)  # openpyxl gives this date for both 59 and 60


class _Marks(NamedTuple):
    """What values do not show: faults by row and column, and merged ranges with their ends. All count from 1."""

    faults: dict[tuple[int, int], str]
    merged: list[tuple[int, int, int, int]]


class _Sheet(NamedTuple):
    values: Callable[[], Iterable[Iterable[Any]]]
    marks: Callable[[], _Marks]

    def rows(self) -> Iterator[Row]:
        return enumerate(map(list, self.values()), 1)


def load(content: bytes, find_header: FindHeader, sheet: Any) -> Grid:
    kind = "xls" if content.startswith(OLE) else "ods" if b"opendocument.spreadsheet" in content[:200] else "xlsx"
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles
            sheets = {"xls": _xls, "ods": _ods, "xlsx": _xlsx}[kind](content)
            name = _chosen(sheets, find_header, sheet)
            return Grid(list(files.filled(_marked(sheets[name]))), f"sheet {name!r}")
    except (DataError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook fails in ways that have no common type
        raise DataError(
            f"The file is not a whole {kind} workbook, or has a password ({error!r}). Save it again, as xlsx or CSV."
        ) from None


def _chosen(sheets: Mapping[str, _Sheet], find_header: FindHeader, sheet: Any) -> str:
    if sheet is not None:
        if sheet not in list(sheets):
            raise DataError(f"sheet is {show(sheet)}, but the workbook has {listing(sheets)}.")
        return sheet
    tops = {name: list(islice(files.filled(each.rows()), files.TOP)) for name, each in sheets.items()}
    headed = {name: top[at + 1 :] for name, top in tops.items() if (at := find_header(top)) is not None}
    tables = [name for name, body in headed.items() if _has_values(body)]
    likely = tables or [name for name, top in tops.items() if _has_values(top)]
    choices = joined(" or ", (Pass(sheet=name) for name in likely[:12]))
    if len(tables) > 1:
        raise DataError(Advice(f"The sheets {listing(tables)} all hold life data. Choose one with ", choices, "."))
    if len(likely) > 1:
        warn(
            Advice(f"The sheets {listing(likely)} all hold numbers, and the first is read. Choose with ", choices, ".")
        )
    return (likely or list(headed) or [name for name, top in tops.items() if top] or list(sheets))[0]


def _has_values(rows: list[Row]) -> bool:
    """Whether there is a number, a date or a duration. A legend has the same names as the data, and none of these."""
    return any(headers.is_value(cell) for _, cells in rows for cell in cells)


def _marked(sheet: _Sheet) -> Iterator[Row]:
    from openpyxl.utils import get_column_letter

    faults, merged = sheet.marks()
    rows = dict(files.filled(sheet.rows()))

    def mark(row: int, column: int, problem: str, value: Any = None) -> None:
        cells = rows.setdefault(row, [])
        cells += [None] * (column - len(cells))
        cells[column - 1] = Fault(f"{get_column_letter(column)}{row}", problem, value)

    for row, cells in rows.items():
        faults |= {(row, i): ERROR.format(x) for i, x in enumerate(cells, 1) if type(x) is str and x in ERROR_VALUES}
    for (row, column), problem in faults.items():
        mark(row, column, problem)
    width = max(map(len, rows.values()), default=0)
    for top, left, bottom, right in merged:
        value = next(iter(rows.get(top, [])[left - 1 : left]), None)
        for row in (each for each in range(top, bottom + 1) if each in rows and value not in (None, "")):
            for column in range(left + (row == top), min(right, width) + 1):
                mark(row, column, MERGED, value if column == left else None)
    return iter(sorted(rows.items()))


def _archive(content: bytes) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(part.file_size for part in archive.infolist()) > files.MOST_UNPACKED:
        raise files.too_many(f"the limit of {files.MOST_UNPACKED >> 20} MB, unpacked")
    return archive


def _local(name: str) -> str:
    """An XML name without its namespace."""
    return name.rpartition("}")[2]


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_local(key): value for key, value in element.attrib.items()}


def _xlsx(content: bytes) -> dict[str, _Sheet]:
    import openpyxl

    archive = _archive(content)
    parts = _sheet_parts(archive)
    plain = {name: _is_plain(archive, part) for name, part in parts.items()}
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)

    def marks(name: str) -> _Marks:
        return _Marks({}, []) if plain[name] else _xlsx_marks(archive, parts[name])

    for each in book.worksheets:
        each.reset_dimensions()  # some programs state them wrongly, which would drop rows
    return {x.title: _Sheet(partial(_xlsx_values, x, book.epoch), partial(marks, x.title)) for x in book.worksheets}


def _xlsx_values(sheet: Any, epoch: datetime.datetime) -> Iterator[list[Any]]:
    """The cells by row. openpyxl leaves a duration under [H] a number, and makes a date of a long one under h:mm."""
    from openpyxl.utils.datetime import to_excel

    def value(cell: Any) -> Any:
        own = cell.value
        if type(own) in (int, float, datetime.datetime) and cell.has_style:
            days = to_excel(own, epoch) if isinstance(own, datetime.datetime) else own
            if (span := formats.duration(days, cell.number_format)) is not None:
                is_lost = isinstance(own, datetime.datetime) and own.date() == _TWO_SERIALS
                return Fault(cell.coordinate, WRAPPED) if is_lost else span
        return own

    return (list(map(value, row)) for row in sheet.iter_rows())


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """The file in the archive that holds each sheet."""

    def elements(part: str, tag: str) -> list[dict[str, str]]:
        return [_attributes(x) for x in ElementTree.fromstring(archive.read(part)).iter() if _local(x.tag) == tag]

    book = next(x["Target"] for x in elements("_rels/.rels", "Relationship") if x["Type"].endswith("officeDocument"))
    folder, name = posixpath.split(book.lstrip("/"))
    links = elements(posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship")
    paths = {x["Id"]: posixpath.normpath(posixpath.join(folder, x["Target"])).lstrip("/") for x in links}
    return {x["name"]: paths[x["id"]] for x in elements(book.lstrip("/"), "sheet") if x.get("id")}


def _is_plain(archive: zipfile.ZipFile, part: str) -> bool:
    """Whether a sheet has neither formulas nor merged cells. The same quick pass refuses one that is too large."""
    rows, cells, plain, last = 0, 0, True, b""
    with archive.open(part) as file:
        while chunk := file.read(files.CHUNK):
            rows, cells = rows + chunk.count(b"</row>"), cells + chunk.count(b"</c>")
            files.require_size(rows, 0, cells)
            plain = plain and not any(tag in last + chunk for tag in (b"<f>", b"<f ", b":f>", b":f ", b"mergeCell"))
            last = chunk[-10:]
    return plain


def _xlsx_marks(archive: zipfile.ZipFile, part: str) -> _Marks:
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    found, row = _Marks({}, []), 0
    with archive.open(part) as file:
        for _, element in ElementTree.iterparse(file):
            if _local(element.tag) == "mergeCell":
                left, top, right, bottom = range_boundaries(element.attrib["ref"])
                found.merged.append((top, left, bottom, right))
            elif _local(element.tag) == "row":
                row, column = int(element.get("r", row + 1)), 0
                for cell in element:
                    column = coordinate_to_tuple(cell.attrib["r"])[1] if "r" in cell.attrib else column + 1
                    inside = {_local(each.tag): each.text for each in cell}
                    is_empty_text = cell.get("t") == "str" and "v" in inside
                    if "f" in inside and not (inside.get("v") or "is" in inside or is_empty_text):
                        found.faults[row, column] = UNSAVED
                element.clear()
    return found


def _xls(content: bytes) -> dict[str, _Sheet]:
    xlrd = files.library("xlrd", "xls")
    book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        if cell.ctype in (xlrd.XL_CELL_DATE, xlrd.XL_CELL_NUMBER):
            style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            if (span := formats.duration(cell.value, getattr(style, "format_str", None) or "")) is not None:
                return span
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def sheet(own: Any) -> _Sheet:
        merged = [(top + 1, left + 1, bottom, right) for top, bottom, left, right in own.merged_cells]
        return _Sheet(lambda: (map(value, row) for row in own.get_rows()), lambda: _Marks({}, merged))

    return {each.name: sheet(each) for each in book.sheets()}


def _ods(content: bytes) -> dict[str, _Sheet]:
    calamine = files.library("python_calamine", "ods")
    marks = _ods_marks(_archive(content))
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {
        name: _Sheet(partial(book.get_sheet_by_name(name).to_python, skip_empty_area=False), partial(marks.pop, name))
        for name in book.sheet_names
    }


def _ods_marks(archive: zipfile.ZipFile) -> dict[str, _Marks]:
    """Each sheet's marks. It also refuses a sheet whose repeated rows and cells would unfold beyond the limits."""
    sheets, found, row, width = {}, _Marks({}, []), 1, 0
    with archive.open("content.xml") as file:
        for _, element in ElementTree.iterparse(file):
            if _local(element.tag) == "table":
                sheets[_attributes(element)["name"]], found, row, width = found, _Marks({}, []), 1, 0
            elif _local(element.tag) == "table-row":
                end, column = row + int(_attributes(element).get("number-rows-repeated", 1)), 1
                for cell in element:
                    own = _attributes(cell)
                    if "formula" in own and not ("value-type" in own or len(cell)):
                        found.faults[row, column] = UNSAVED
                    elif own.get("value-type") == "error":
                        found.faults[row, column] = ERROR.format("".join(cell.itertext()))
                    down, across = (int(own.get(f"number-{way}-spanned", 1)) - 1 for way in ("rows", "columns"))
                    if down or across:
                        found.merged.append((row, column, row + down, column + across))
                    column += int(own.get("number-columns-repeated", 1))
                    if "value-type" in own or len(cell):
                        width = max(width, column - 1)
                        files.require_size(end - 1, width, (end - 1) * width)
                row = end
                element.clear()
    return sheets
