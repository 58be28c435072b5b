"""Rows that sum up the others."""

from collections.abc import Iterable

import numpy as np

from pymc_lifetest._support.advice import Pass
from pymc_lifetest.data.names import words
from pymc_lifetest.errors import DataError
from pymc_lifetest.reader.patterns import is_whole
from pymc_lifetest.reader.questions import question
from pymc_lifetest.reader.state import MOST_JUDGED, Reading
from pymc_lifetest.reader.table import Table

_SUMMARIES = frozenset(
    [
        "total",
        "totals",
        "grand total",
        "sum",
        "mean",
        "average",
        "avg",
        "median",
        "stdev",
        "std dev",
        "summe",
        "mittelwert",
    ]
)


def judge_foot(reading: Reading, numeric: Iterable[str]) -> None:
    """Last rows that sum up the others, by their labels or by their values in the first of these columns."""
    table, first = reading.table, next((reading.table.columns[header] for header in numeric), None)
    for size in range(min(len(table) - 1, 6), 0, -1):
        row = len(table) - size
        status = reading["status"].cell(row) if reading.has("status") else None
        if status is not None and words(status) not in _SUMMARIES:
            continue
        name = _summary_label(table, row)
        kind = None if first is None or first.rough is None else _summary(first.rough, row)
        if name or kind:
            seen = f"is called {name!r}" if name else f"has the {kind} of the times"
            start = f"{table.place(row)} {seen}, so it may sum up the rows above it and not be a unit."
            cases = [("To leave it out, with any below it", [Pass(footer=size)]), ("If it is a unit", [Pass(footer=0)])]
            if name or reading.has("status"):
                raise DataError(question(start, cases))
            reading.doubts.append(question(start, cases))
            return


def _summary_label(table: Table, row: int) -> str | None:
    for column in list(table.columns.values())[:MOST_JUDGED]:
        cell = column.cell(row)
        if isinstance(cell, str) and words(cell) in _SUMMARIES and (column.index == column.index[row]).sum() == 1:
            return cell
    return None


def _summary(values: np.ndarray, row: int) -> str | None:
    """Whether a row holds the sum or the mean of those above, as far as its digits go and not by mere chance."""
    above, own = values[:row][np.isfinite(values[:row])], values[row]
    if len(above) < 2 or not np.isfinite(own):
        return None
    digit = 10.0 ** -len(np.format_float_positional(own, 9, trim="-").partition(".")[2])
    tolerance, total = max(digit / 2, 1e-9 * abs(own)), above.sum()
    is_sum = abs(own - total) <= tolerance and own > above.max()
    if not (is_sum or abs(own - total / len(above)) <= tolerance):
        return None
    both = np.append(above, own)
    step = np.gcd.reduce(both.astype(np.int64)) if is_whole(both) else digit
    rarity = 30  # the least number of values that chance had to choose from
    if row < len(values) - 1:
        rarity *= 10
    if not is_sum and abs(own - total / len(above)) > 1e-9 * abs(own):  # it matches only once rounded
        rarity *= 10
    if is_sum:
        return "sum" if own > rarity * step or len(above) > 5 else None
    return "mean" if np.ptp(above) > rarity * step else None
