"""Cells as people type them: numbers with local marks, and words for a unit's fate."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pymc_lifetest._support.arguments import is_number, listing, show
from pymc_lifetest.data.columns import RowError, label, refuse
from pymc_lifetest.data.names import words
from pymc_lifetest.errors import DataError

_MISSING = frozenset(["*", "-", ".", "na", "n/a", "nan", "null", "#n/a"])
_FATES = {
    "failed": "f, fail, failed, failure, exact, event, dead, death, broken, uncensored",
    "censored": "c, s, censored, cens, censor, suspended, suspension, survived, survivor, alive, running, right, "
    "right censored",
    "left": "left, left censored",
    "interval": "interval, interval censored",
}
FATES = {word: fate for fate, text in _FATES.items() for word in text.split(", ")}
_TRUTH = {"1": True, "true": True, "yes": True, "y": True, "0": False, "false": False, "no": False, "n": False}
_TYPOGRAPHY = str.maketrans(
    {"\u00a0": " ", "\u2009": " ", "\u202f": " ", "\u2212": "-", "\u2019": "'"} | dict.fromkeys("\0\u200b\ufeff")
)


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?P<mark>[{thousands} '])\d{{3}}(?:(?P=mark)\d{{3}})*"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[+-]?\d+)?|inf(?:inity)?", re.I)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def tidy(cell: Any) -> Any:
    """Text without stray spaces, and None for an empty cell."""
    if not isinstance(cell, str):
        return None if cell is None or cell is pd.NA or cell is pd.NaT or cell != cell else cell
    if not cell.isascii() or "\0" in cell:
        cell = unicodedata.normalize("NFC", cell).translate(_TYPOGRAPHY)
    return cell.strip() or None


def _bare(text: str) -> str:
    """A time without the sign of its censoring."""
    return text.removesuffix("+").removeprefix(">").removeprefix("<").strip()


def looks_numeric(cell: Any) -> bool:
    cell = tidy(cell)
    return is_number(cell) or (isinstance(cell, str) and any(x.fullmatch(_bare(cell)) for x in _GRAMMARS.values()))


def _plain_numbers(cells: np.ndarray) -> np.ndarray | None:
    """The numbers, if every cell is text that needs no tidying. It spares a large clean file the slow way."""
    try:
        return None if re.search(r"[^0-9.e+-]", "".join(cells)) else cells.astype(float)
    except (TypeError, ValueError):
        return None


class Column:
    """One column. Each distinct cell is worked on once."""

    def __init__(self, header: str, values: np.ndarray) -> None:
        self.header, self.values = header, values
        self.typed = values.dtype.kind in "fiumM"
        self._index, self.distinct = np.full(len(values), -1), list[Any]()
        self._plain: np.ndarray | None = None
        if not self.typed:
            try:
                self._index, found = pd.factorize(values)
            except TypeError:
                raise DataError(
                    f"The column {header!r} holds lists or the like, but each cell must be one value."
                ) from None
            self._plain = _plain_numbers(found)
            self.distinct = [tidy(cell) for cell in found] if self._plain is None else list(found)

    def spread(self, by_cell: list[Any], empty: Any = None) -> np.ndarray:
        return np.array([*by_cell, empty], dtype=object)[self._index]

    def texts(self) -> list[str]:
        if self._plain is not None:
            return self.distinct
        return [cell for cell in self.distinct if isinstance(cell, str) and cell.casefold() not in _MISSING]

    def is_numeric(self) -> bool:
        return (
            self.typed
            or self._plain is not None
            or all(_GRAMMARS["."].fullmatch(x) or _GRAMMARS[","].fullmatch(x) for x in self.texts())
        )

    def marks(self) -> tuple[dict[str, str], str | None]:
        """A cell that proves each decimal mark, and a cell that either mark would read, to different numbers."""
        proofs: dict[str, str] = {}
        doubtful = None
        texts = [text for text in self.texts() if "," in text or "." in text]
        with_comma = [text for text in texts if "," in text]
        for text in with_comma + texts:
            fits = [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(_bare(text))]
            if len(fits) == 1:
                proofs.setdefault(fits[0], text)
                if not with_comma:
                    break
            elif fits:
                doubtful = doubtful or text
        return proofs, doubtful

    def numbers(self, decimal: str, signs: bool = False) -> np.ndarray:
        """Numbers where the cells are numbers. Other cells stay as they are, to be refused by whatever needs one."""
        if self.typed:
            return self.values
        if self._plain is not None and decimal == ".":
            return np.append(self._plain, np.nan)[self._index]
        grammar, plain = _GRAMMARS[decimal], str.maketrans(dict.fromkeys(",. '") | {decimal: "."})

        def convert(cell: Any) -> Any:
            if not isinstance(cell, str):
                return np.nan if cell is None else cell
            if grammar.fullmatch(text := _bare(cell) if signs else cell):
                return float(text.translate(plain))
            return np.nan if cell.casefold() in _MISSING else cell

        found = [convert(cell) for cell in self.distinct]
        if all(type(x) is float or is_number(x) for x in found):
            return np.array([*found, np.nan], dtype=float)[self._index]
        return self.spread(found)

    def signs(self) -> np.ndarray | None:
        """The fate that a time such as 120+, >120 or <120 states; None where no cell has one."""
        signed = {x: "left" if x[0] == "<" else "censored" for x in self.texts() if x[-1] == "+" or x[0] in "<>"}
        return self.spread([signed.get(cell) for cell in self.distinct]) if signed else None

    def fates(self, failed: Any, one_is: str | None) -> np.ndarray:
        """Each row's status, or None. `one_is` is the status that the header gives to a 1."""
        index, cells = pd.factorize(self.values) if self.typed else (self._index, self.distinct)
        keys = [None if cell is None else _code(cell) for cell in cells]
        meanings: dict[Any, str] = dict(FATES)
        if failed is not None:
            others = set(keys) - {_code(failed), None}
            if len(others) > 1 or any(FATES.get(str(key), "censored") != "censored" for key in others):
                raise DataError(
                    f"The column {self.header!r} holds {listing(sorted(filter(None, set(keys))))}, but "
                    f"failed={show(failed)} needs that code and at most one other, for a survivor."
                )
            meanings = {_code(failed): "failed"} | dict.fromkeys(others, "censored")
        elif one_is:
            meanings |= {"1": one_is, "0": "censored" if one_is == "failed" else "failed"}
        unknown = [key is not None and key not in meanings for key in keys]
        if any(unknown):
            rule = (
                "must be a word such as failed, F, censored, C, S, left or interval. "
                "For two codes of your own, name that of a failure with failed="
            )
            if keys[unknown.index(True)] in ("0", "1"):
                rule = "a 1 is a survivor in JMP and a failure in Minitab. Say which code fails: failed=0 or failed=1"
            refuse(
                np.array([*unknown, False])[index],
                repr(self.header),
                np.array([*cells, None], dtype=object)[index],
                rule,
            )
        return np.array([*(meanings.get(key) for key in keys), None], dtype=object)[index]


def _code(cell: Any) -> str:
    text = label(cell)
    text = re.sub(r"[.,]0+$", "", text) if looks_numeric(text) else words(text) or text
    return str(int(_TRUTH[text])) if text in _TRUTH else text


def decimal_marks(columns: Mapping[str, Column], delimiter: str | None) -> dict[str, str]:
    """The decimal mark of each column: the one that its own cells prove, or else that all the others prove."""
    evidence = {header: column.marks() for header, column in columns.items()}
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
            row = int(np.argmax(columns[header].spread(columns[header].distinct) == doubtful))
            raise RowError(
                row,
                f"{header!r} is {doubtful!r}, whose mark may be for decimals or for thousands. "
                "Say which is the decimal mark: decimal='.' or decimal=','.",
            )
        found[header] = next(iter(marks)) if len(marks) == 1 else "."
    return found
