"""Conversion of single columns, with errors that name the row, the value and the rule."""

from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lifetest._support.advice import Advice
from pymc_lifetest._support.arguments import is_number, listing, show
from pymc_lifetest.data.profiles import Profile
from pymc_lifetest.errors import DataError

STATUSES = ("failed", "censored", "left", "interval")
FAILED, CENSORED, LEFT, INTERVAL = range(4)


class RowError(DataError):
    """Bad input in a known row. The reader catches it to name the line of the file instead."""

    def __init__(self, row: int, problem: str, others: int = 0) -> None:
        super().__init__(row, problem, others)
        self.row, self.problem, self.others = row, problem, others

    def at(self, place: str) -> str:
        more = {0: "", 1: " One more row has this fault."}.get(
            self.others, f" {self.others} more rows have this fault."
        )
        return Advice(f"{place}: ", self.problem, more)

    def __str__(self) -> str:
        return self.at(f"Row {self.row + 1} (index {self.row})")


def refuse(bad: np.ndarray, name: str, values: np.ndarray, rule: str) -> None:
    """Raise for the first row in which `bad` holds, if there is one."""
    if bad.any():
        row = int(np.argmax(bad))
        missing = values[row] is None or values[row] is pd.NA or values[row] != values[row]
        shown = f"missing ({show(values[row])})" if missing else show(values[row])
        raise RowError(row, Advice(f"{name} is {shown}, but ", rule, "."), int(bad.sum()) - 1)


def column(name: str, values: Any, n: int | None) -> np.ndarray:
    """The values as an array with one axis and `n` entries. A single value stands for every row."""
    if isinstance(values, np.ma.MaskedArray):
        values = np.where(np.ma.getmaskarray(values), None, values.data.astype(object))  # type: ignore[call-overload]
    try:
        array = np.asarray(values)
        if array.dtype.kind in "US" and not isinstance(values, np.ndarray):
            array = np.asarray(values, dtype=object)  # keeps a NaN or a number among text as it is
    except ValueError:
        raise DataError(f"{name} must be a flat list with one value for each row.") from None
    if array.ndim == 0:
        return np.repeat(array, n or 1)
    if array.ndim > 1:
        raise DataError(f"{name} has shape {array.shape}, but must be a flat list with one value for each row.")
    if n is not None and len(array) != n:
        raise DataError(f"{name} has length {len(array)}, but time has length {n}. Give one value for each row.")
    return array


def numbers(name: str, values: Any, n: int | None) -> np.ndarray:
    """A new array of floats, with NaN for missing values."""
    if isinstance(values, Ready):
        return values.values
    array = column(name, values, n)
    if array.dtype.kind in "fiu" or not len(array):
        return array.astype(float)
    if array.dtype.kind in "mM":
        raise DataError(
            f"{name} holds dates or durations, but must hold numbers. Subtract the start, then divide by "
            "the unit, such as pd.Timedelta(hours=1)."
        )
    array = array.astype(object)
    converted = np.array([_to_float(value) for value in array])
    refuse(np.isnan(converted) & ~pd.isna(array), name, array, "must be a number")
    return converted


def _to_float(value: Any) -> float:
    try:
        return np.nan if isinstance(value, bool | np.bool_) else float(value)
    except (TypeError, ValueError):
        return np.nan


def undecimal(value: Any) -> Any:
    """A decimal, as databases and Parquet files hold numbers, as a float. Anything else stays as it is."""
    return float(value) if isinstance(value, Decimal) else value


def status_codes(values: Any, n: int) -> np.ndarray:
    """Each row's position in `STATUSES`."""
    if (
        isinstance(values, pd.Categorical)
        and tuple(values.categories) == STATUSES
        and len(values) == n
        and values.codes.min() >= 0
    ):
        return values.codes.astype(np.int8)
    array = column("status", values, n)
    codes = np.full(n, -1, dtype=np.int8)
    if array.dtype.kind == "U":
        for code, word in enumerate(STATUSES):
            codes += (array == word) * np.int8(code + 1)
            if codes.min(initial=0) >= 0:
                break
    if (codes < 0).any():
        index, words = pd.factorize(array)
        words = [str(word).strip().lower() for word in words]
        codes = np.array([*(STATUSES.index(w) if w in STATUSES else -1 for w in words), -1], dtype=np.int8)[index]
    rule = f"must be one of {listing(STATUSES)}"
    if array.dtype.kind in "bfiu":
        rule += (
            ". A 0/1 code means opposite things in different tools: "
            "write np.where(code == 1, 'failed', 'censored') or the reverse, or use lt.read(..., failed=1)"
        )
    refuse(codes < 0, "status", array, rule)
    return codes


def label(value: Any) -> str:
    """The name of a cause or a level. The numbers 1 and 1.0 and the text "1" share one."""
    if is_number(value := undecimal(value)):
        return str(int(value)) if float(value).is_integer() and abs(value) < 1e15 else repr(float(value))
    return str(value).strip()


def labels(name: str, values: Any, n: int) -> np.ndarray:
    """An array of labels, with None for missing and empty values."""
    index, distinct = pd.factorize(column(name, values, n))
    return np.array([*(label(value) or None for value in distinct), None], dtype=object)[index]


class Ready(NamedTuple):
    """A column of its own that is already as `numbers` or `stress_values` would give it, so it needs no copy."""

    values: np.ndarray


def stress_values(name: str, values: Any, n: int) -> np.ndarray:
    """Floats where the column holds numbers alone; otherwise objects: labels, numbers and profiles.

    Missing values are kept: they matter only to a model that uses the column.
    """
    if isinstance(values, Ready):
        return values.values
    array = column(name, values, n)
    if array.dtype.kind in "fiu":
        return array.astype(float)
    index, found = pd.factorize(array)
    distinct = [undecimal(value) for value in found]
    if all(is_number(value) for value in distinct):
        return np.array([*distinct, np.nan], dtype=float)[index]
    for value in distinct:
        if isinstance(value, Profile) and value.column != name:
            raise DataError(f"The stress column {name!r} holds a profile of {value.column!r}. The names must agree.")
    kept = [value if isinstance(value, Profile) or is_number(value) else label(value) or None for value in distinct]
    return np.array([*kept, None], dtype=object)[index]
