"""Cells as people type them, and columns of such cells."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lifetest._support.advice import Advice, Pass
from pymc_lifetest._support.arguments import is_number
from pymc_lifetest.data.columns import CENSORED, LEFT, RowError, label, undecimal
from pymc_lifetest.errors import DataError

ERROR_VALUES = frozenset(["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"])
ERROR = "holds the error {}. Mend it, or clear it if it is meant to be empty"
MERGED = "is merged with another, and has no value of its own. Unmerge them, and fill in each"
WRAPPED = "holds a long duration in a format for times of day, which hides its days. Format the column as [h]:mm:ss"
UNSAVED = (
    "holds a formula with no saved value. Open the workbook in a spreadsheet program and save it, "
    "so that its formulas have saved values"
)

_MISSING = frozenset(["*", "-", ".", "na", "n/a", "nan", "null", "#n/a"])
_SAMPLE = 500  # cells that stand for a column
_PLAIN = re.compile(r"-?(0|[1-9]\d*)([.,]\d*)?(e[+-]?\d+)?|inf", re.I)
_INFINITE = "[+-]?inf(?:inity)?"
_INFINITY_SIGNS = {"\u221e": "inf", "+\u221e": "inf", "-\u221e": "-inf"}
_TYPOGRAPHY = str.maketrans(
    {"\u00a0": " ", "\u2009": " ", "\u202f": " ", "\u2212": "-", "\u2019": "'"} | dict.fromkeys("\0\u200b\ufeff")
)


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?P<mark>[{thousands} '])\d{{3}}(?:(?P=mark)\d{{3}})*"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[+-]?\d+)?|{_INFINITE}", re.I)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


@dataclass(frozen=True)
class Fault:
    """A cell of a workbook that has no value of its own. A merged one shows the `value` of the cell above it."""

    cell: str
    problem: str
    value: Any = None

    def __str__(self) -> str:
        return self.cell if self.problem != MERGED else str(self.value or "")


def tidy(cell: Any) -> Any:
    """Text without stray spaces, and None for an empty cell."""
    if not isinstance(cell, str):
        cell = undecimal(cell)
        return None if cell is None or cell is pd.NA or cell is pd.NaT or cell != cell else cell
    if not cell.isascii() or "\0" in cell:
        cell = unicodedata.normalize("NFC", cell).translate(_TYPOGRAPHY)
        cell = _INFINITY_SIGNS.get(cell.strip(), cell)
    return cell.strip() or None


def bare(text: str) -> str:
    """A time without the sign of its censoring."""
    return text.removesuffix("+").removeprefix(">").removeprefix("<").strip()


def looks_numeric(cell: Any) -> bool:
    cell = tidy(cell)
    return is_number(cell) or (isinstance(cell, str) and any(x.fullmatch(bare(cell)) for x in _GRAMMARS.values()))


def is_missing(cell: Any) -> bool:
    """Whether a tidy cell is empty, or says that it is."""
    return cell is None or (isinstance(cell, str) and len(cell) < 5 and cell.casefold() in _MISSING)


class Marks(NamedTuple):
    """A cell that proves each decimal mark, and a cell that either mark would read, to different numbers."""

    proofs: dict[str, str]
    doubtful: str | None = None


def _marks(texts: list[str]) -> Marks:
    proofs: dict[str, str] = {}
    doubtful = None
    texts = [text for text in texts if "," in text or "." in text]
    with_comma = [text for text in texts if "," in text]
    for text in with_comma + texts:
        fits = [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(bare(text))]
        if len(fits) == 1:
            proofs.setdefault(fits[0], text)
            if not with_comma:
                break
        elif fits:
            doubtful = doubtful or text
    return Marks(proofs, doubtful)


class Column:
    """One column, as its `distinct` cells and each row's `index` among them, which is -1 for none.

    So each distinct cell is worked on once. `faults` describes the rows whose cells have no value of their own.
    """

    def __init__(self, header: str, index: np.ndarray, distinct: list[Any]) -> None:
        self.header, self.index, self.distinct = header, index, distinct
        self.faults: dict[int, Fault] = {}

    def __len__(self) -> int:
        return len(self.index)

    def take(self, rows: np.ndarray) -> "Column":
        index, kept = pd.factorize(self.index[rows])
        taken = Column(self.header, index, [None if i < 0 else self.distinct[i] for i in kept])
        for new in np.flatnonzero(np.isin(rows, list(self.faults))) if self.faults else ():
            taken.faults[int(new)] = self.faults[rows[new]]
        return taken

    def spread(self, by_cell: Any, empty: Any = None, dtype: Any = object) -> np.ndarray:
        """A value for each row, from one for each distinct cell."""
        return np.array([*by_cell, empty], dtype=dtype)[self.index]

    def cells(self) -> np.ndarray:
        return self.spread(self.distinct)

    def cell(self, row: int) -> Any:
        return None if self.index[row] < 0 else self.distinct[self.index[row]]

    def blank(self) -> np.ndarray:
        return self.spread([cell is None for cell in self.distinct], True, bool)

    def missing(self) -> np.ndarray:
        """The rows that are blank, or say that they are."""
        return self.spread([is_missing(cell) for cell in self.distinct], True, bool)

    def sample(self) -> list[Any]:
        """Some of the cells that are not missing."""
        return [cell for cell in self.distinct[:_SAMPLE] if not is_missing(cell)]

    def levels(self, most: int) -> tuple[np.ndarray, list[Any]] | None:
        """Each row's position among the values, of which a blank is one. None where there are more than `most`."""
        if len(self.distinct) > 5 * most + 20:
            return None
        names = np.array([*("" if cell is None else label(cell) for cell in self.distinct), ""], dtype=object)
        by_cell, values = pd.factorize(names)
        index, present = pd.factorize(by_cell.astype(np.int16)[self.index])
        return (index, list(values[present])) if len(present) <= most else None

    def texts(self) -> Iterator[str]:
        return (cell for cell in self.distinct if isinstance(cell, str) and not is_missing(cell))

    @cached_property
    def is_numeric(self) -> bool:
        return all(_GRAMMARS["."].fullmatch(x) or _GRAMMARS[","].fullmatch(x) for x in self.texts())

    @cached_property
    def marks(self) -> Marks:
        return _marks(list(self.texts()))

    @cached_property
    def rough(self) -> np.ndarray | None:
        """The numbers by the column's own decimal mark, to judge it by. None unless it holds numbers alone."""
        if not (self.sample() and all(map(looks_numeric, self.sample()))):
            return None
        found = self.numbers("," if set(self.marks.proofs) == {","} else ".", signs=True)
        return found if found.dtype != object else None

    def numbers(self, decimal: str, signs: bool = False) -> np.ndarray:
        """Numbers where the cells are numbers. Other cells stay as they are, to be refused by whatever needs one."""
        grammar, plain = _GRAMMARS[decimal], str.maketrans(dict.fromkeys(",. '") | {decimal: "."})

        def convert(cell: Any) -> Any:
            if not isinstance(cell, str):
                return np.nan if cell is None else cell
            if grammar.fullmatch(text := bare(cell) if signs else cell):
                return float(text.translate(plain))
            return np.nan if is_missing(cell) else cell

        found = [convert(cell) for cell in self.distinct]
        if all(type(x) is float or is_number(x) for x in found):
            return self.spread(found, np.nan, float)
        return self.spread(found)

    def signs(self) -> np.ndarray | None:
        """The status that a time such as 120+, >120 or <120 states, or else -1; None where no cell has one."""
        signed = {x: LEFT if x[0] == "<" else CENSORED for x in self.texts() if x[-1] == "+" or x[0] in "<>"}
        return self.spread([signed.get(cell, -1) for cell in self.distinct], -1, np.int8) if signed else None


class _Plain(Column):
    """A column that keeps its rows' `values`, and finds the distinct ones only if they are asked for."""

    def __init__(self, header: str, values: np.ndarray, marks: Marks | None = None) -> None:
        self.header, self.values, self.marks, self.faults = header, values, marks or Marks({}), {}

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def index(self) -> np.ndarray:  # type: ignore[override]
        index, distinct = pd.factorize(self.values)
        return index.astype(np.min_scalar_type(-1 - len(distinct)))

    @cached_property
    def distinct(self) -> list[Any]:  # type: ignore[override]
        distinct = pd.unique(self.values)
        return distinct[~pd.isna(distinct)].tolist()

    def take(self, rows: np.ndarray) -> Column:
        return type(self)(self.header, self.values[rows], self.marks)

    def cell(self, row: int) -> Any:
        return tidy(self.values[[row]].item())

    def blank(self) -> np.ndarray:
        return pd.isna(self.values)

    def sample(self) -> list[Any]:
        top = self.values[:_SAMPLE]
        if pd.isna(top).any():
            top = self.values[~self.blank()][:_SAMPLE]
        return pd.unique(top).tolist()

    def levels(self, most: int) -> tuple[np.ndarray, list[Any]] | None:
        return None if len(self.sample()) > most else super().levels(most)


class Numbers(_Plain):
    """Numbers that no one need look at singly. `marks` is what the first cells showed, if they were text."""

    is_numeric = True

    def missing(self) -> np.ndarray:
        return self.blank()

    def texts(self) -> Iterator[str]:
        return iter(())

    def numbers(self, decimal: str, signs: bool = False) -> np.ndarray:
        for mark, text in self.marks.proofs.items():
            if mark != decimal:
                raise DataError(
                    f"{self.header!r} holds {text!r}, which is no number if the decimal mark is {decimal!r}."
                )
        return self.values


def column_of(header: str, values: Any) -> Column:
    """The column for an array or a Series of any cells."""
    if values.dtype.kind in "fiu":
        return Numbers(header, pd.Series(values).to_numpy(float, na_value=np.nan))
    try:
        index, found = pd.factorize(values)
    except TypeError:
        raise DataError(f"The column {header!r} holds lists or the like, but each cell must be one value.") from None
    return _of_cells(header, index, found.tolist())


def _of_cells(header: str, index: np.ndarray, cells: list[Any]) -> Column:
    column = Column(header, index, [tidy(cell) for cell in cells])
    faults = {}
    for i, cell in enumerate(column.distinct):
        if type(cell) is Fault or (type(cell) is str and cell in ERROR_VALUES):
            faults[i] = cell if isinstance(cell, Fault) else Fault("", ERROR.format(cell))
            column.distinct[i] = tidy(faults[i].value)
    if faults:
        column.faults = {int(row): faults[index[row]] for row in np.flatnonzero(np.isin(index, list(faults)))}
    return column


class Names(_Plain):
    """Tidy text that differs from row to row, as serial numbers do."""

    is_numeric = False

    def cells(self) -> np.ndarray:
        return self.values


def _plain_numbers(header: str, texts: Any, top: list[str], pool: Any) -> Numbers | None:
    """The numbers, if Arrow can convert them all, and the top cells prove any decimal mark that they have."""
    import pyarrow
    from pyarrow import compute

    if not all(map(_PLAIN.fullmatch, top)) or len((marks := _marks(top)).proofs) > 1:
        return None
    if "." not in marks.proofs and any(b"." in memoryview(x.buffers()[2] or b"").tobytes() for x in texts.chunks):
        return None
    values, first = np.empty(len(texts)), 0
    for chunk in texts.chunks:
        if "," in marks.proofs:
            valid, offsets, characters = chunk.buffers()
            pointed = pyarrow.py_buffer(memoryview(characters or b"").tobytes().replace(b",", b"."))
            chunk = pyarrow.Array.from_buffers(chunk.type, len(chunk), [valid, offsets, pointed], offset=chunk.offset)
        try:
            values[first : first + len(chunk)] = compute.cast(chunk, pyarrow.float64(), memory_pool=pool).to_numpy(
                False
            )
        except pyarrow.ArrowInvalid:
            return None
        first += len(chunk)
    return Numbers(header, values, marks)


def _plain_names(header: str, texts: Any, top: list[str]) -> Names | None:
    """The names, if the top cells all differ, and no cell needs tidying or is an error."""
    from pyarrow import compute

    if len(set(top)) < _SAMPLE or not all(cell[0].isalpha() and not looks_numeric(cell) for cell in top):
        return None
    characters = [memoryview(chunk.buffers()[2] or b"").tobytes() for chunk in texts.chunks]
    if not all(each.isascii() and b"\0" not in each and b"#" not in each for each in characters):
        return None
    has_spaces = any(space in each for each in characters for space in (b" ", b"\t"))
    if has_spaces and not compute.ascii_trim_whitespace(texts).equals(texts):
        return None
    return Names(header, texts.to_numpy())


def column_of_arrow(header: str, texts: Any) -> Column:
    """The column for an Arrow array of text. Python looks at single cells only where they need it."""
    import pyarrow
    from pyarrow import compute

    pool = pyarrow.system_memory_pool()  # Arrow's own keeps what it frees
    top = [cell for cell in texts.slice(0, _SAMPLE).to_pylist() if cell is not None]
    for column in (_plain_numbers(header, texts, top, pool), _plain_names(header, texts, top)):
        if column is not None:
            return column
    coded = compute.dictionary_encode(texts, memory_pool=pool)
    none = pyarrow.scalar(-1, pyarrow.int32(), memory_pool=pool)
    index = np.concatenate([compute.coalesce(x.indices, none, memory_pool=pool).to_numpy() for x in coded.chunks])
    return _of_cells(header, index, coded.chunks[-1].dictionary.to_numpy(False).tolist())


def decimal_marks(columns: Mapping[str, Column], delimiter: str | None) -> dict[str, str]:
    """The decimal mark of each column: the one that its own cells prove, or else that all the others prove."""
    evidence = {header: column.marks for header, column in columns.items()}
    proved = {mark for proofs, _ in evidence.values() for mark in proofs}
    found = {}
    for header, (proofs, doubtful) in evidence.items():
        if len(proofs) > 1:
            raise DataError(
                f"The column {header!r} has both {proofs['.']!r} and {proofs[',']!r}, which need different decimal "
                "marks. Write all its numbers in one way."
            )
        marks = set(proofs) or proved
        # A lone 1.234 is a decimal, except among semicolons, which decimal-comma locales write.
        if len(marks) != 1 and doubtful and ("," in doubtful or delimiter == ";" or marks):
            doubt = f"{header!r} is {doubtful!r}, whose mark may be for decimals or for thousands."
            remedy = Advice(" Say which is the decimal mark: ", Pass(decimal="."), " or ", Pass(decimal=","), ".")
            raise RowError(int(np.argmax(columns[header].cells() == doubtful)), Advice(doubt, remedy))
        found[header] = next(iter(marks)) if len(marks) == 1 else "."
    return found
