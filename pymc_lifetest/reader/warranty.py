"""Warranty charts: what was shipped in each period, and how many of those came back in each later one."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from pymc_lifetest._support.advice import Pass
from pymc_lifetest._support.arguments import choice, listing, whole
from pymc_lifetest.data import columns, shipments
from pymc_lifetest.data.columns import RowError, label, refuse
from pymc_lifetest.data.lifedata import LifeData, take_rows, with_origin
from pymc_lifetest.data.names import matching, words
from pymc_lifetest.errors import DataError, warn
from pymc_lifetest.reader.cells import looks_numeric, tidy
from pymc_lifetest.reader.files import TOP, Row
from pymc_lifetest.reader.questions import question
from pymc_lifetest.reader.reading import Source, within_memory
from pymc_lifetest.reader.table import Table, load

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_SHIPPED = re.compile(r"ship|sold|sales|deliver|install|produc(ed|tion)|quantity|qty|units|volume|in service")
_TOTAL = re.compile(r"\b(totals?|sum)\b")


def read_warranty(
    path_or_dataframe: Source,
    exact: bool = False,
    *,
    shipped: str | None = None,
    length: int | None = None,
    cumulative: bool | None = None,
    apart: str | Sequence[str] = (),
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> LifeData:
    """Read a warranty (Nevada) chart.

    It has a row for each period of shipment, with its name and the number shipped, and then a column of returns for
    each period of the calendar. Times are in those periods. Units that have not come back are survivors.

    Parameters
    ----------
    path_or_dataframe
        A path, an open file or a DataFrame.
    exact
        By default a return in the k-th period after shipment failed in (k - 1, k]. If True it failed at k, as
        Weibull++ takes it, which makes lives look longer and more alike than they are.
    shipped
        The header of the numbers shipped, where it is not found unaided. The returns lie to its right.
    length
        The periods that the warranty lasts. No failure is seen after that, so older units survive only to that age.
        To forecast only the returns under warranty, give it to `Fit.forecast` too, as `until`.
    cumulative
        Whether the cells are running totals. By default they are not, with a warning if they look so.
    apart
        Shipments that differ from the rest, each by its name or as a run, such as ``"2026-03..2026-06"``. Each of these
        becomes a level of the stress ``"shipment"``, and the rest are ``"other"``. Shipments that lack distinct names
        are numbered from 1. A fit warns where shipments differ, and says which to name.
    decimal, delimiter, encoding, sheet
        As in `read`.

    Returns
    -------
    LifeData
        The data. ``fit.forecast(range(1, 13), cumulative=False)`` then gives the returns in each coming period.

    Examples
    --------
    >>> import pandas as pd
    >>> chart = pd.DataFrame({"Month": ["Jun", "Jul"], "Shipped": [100, 140], "Jul": [3, None], "Aug": [4, 2]})
    >>> lt.read_warranty(chart)
    <LifeData: 240 units in 5 rows (231 censored, 9 interval)>
    """
    with within_memory():
        table = load(path_or_dataframe, partial(_find_header, shipped=shipped), sheet, encoding, delimiter, True)
    table = _without_spare_index(table, shipped)
    names = list(table.columns)
    first = names.index(_shipped(table, shipped))
    periods = [name for name in names[first + 1 :] if not _TOTAL.search(words(name))]
    labels = [label(cell) for cell in table.columns[names[0]].cells()] if first else []
    if labels and _TOTAL.search(words(labels[-1])):
        table, labels = table.take(np.arange(len(table) - 1)), labels[:-1]
    if not (periods and len(table)):
        raise DataError(
            f"The chart needs rows, and a column of returns for each period to the right of {names[first]!r}."
        )
    try:
        counts = _counts(table, [names[first], *periods], decimal)
        refuse(np.isnan(counts[:, 0]), repr(names[first]), counts[:, 0], "each period needs the number shipped")
        counts, periods = _returns_alone(counts, periods)
        returns = _by_period(counts[:, 1:], cumulative)
        ages, how = _ages(labels, periods, returns)
        data, of_row = _life_data(counts[:, 0], returns, ages, exact, length)
    except RowError as error:
        raise DataError(error.at(table.place(error.row))) from None
    meaning = "at the end of its period" if exact else "within its period"
    notes = (*table.notes, f"A warranty chart of {len(table)} shipments, {how}", f"Each return failed {meaning}")
    chart = shipments.Shipments(_distinct(labels, len(table)), of_row, np.inf if length is None else length)
    unit = "months" if _calendar(periods, True) is not None else "periods"
    return with_origin(_told_apart(data, chart, apart), notes=notes, time_unit=unit, shipments=chart)


def _distinct(labels: list[str], n: int) -> tuple[str, ...]:
    """The names of the `n` shipments, or their numbers where the names cannot tell them apart."""
    names = [name.removesuffix(" 00:00:00") for name in labels]
    return tuple(names if len(set(names) - {"", shipments.OTHERS}) == n else map(str, range(1, n + 1)))


def _told_apart(data: LifeData, chart: shipments.Shipments, apart: object) -> LifeData:
    runs = [] if apart is None else np.ravel(np.asarray(apart, dtype=object)).tolist()
    if not runs:
        return data
    levels = shipments.levels_of(chart.names, runs)[chart.of_row]
    return take_rows(data, np.arange(len(data)), stress={shipments.COLUMN: levels})


def _find_header(rows: list[Row], shipped: str | None) -> int | None:
    for position, (_, cells) in enumerate(rows[:TOP]):
        texts = [str(cell) for cell in cells if tidy(cell) is not None]
        named = matching(shipped, texts) if shipped else [text for text in texts if _SHIPPED.search(words(text))]
        if named and len(texts) > 2:
            return position
    return None


def _without_spare_index(table: Table, shipped: str | None) -> Table:
    """An index is needed only for the numbers shipped, or for the rows' names where no column has them."""
    if table.indexed:
        with suppress(DataError):
            rest = table.without(table.indexed)
            if list(rest.columns).index(_shipped(rest, shipped)) > 0:
                return rest
    return table


def _shipped(table: Table, shipped: str | None) -> str:
    if shipped is not None:
        return table.one("shipped", shipped)
    numeric = [x.header for x in table.columns.values() if any(map(looks_numeric, x.sample()))]
    named = [x for x in numeric if _SHIPPED.search(words(x)) and not re.search("month|date|period|week", words(x))]
    if len(named) != 1:
        start = f"It is not clear which of the columns {listing(table.columns)} has the numbers shipped."
        raise DataError(
            question(start, [("To name it", [Pass(shipped=x) for x in named or numeric[:2]] or [Pass(shipped=...)])])
        )
    return named[0]


def _counts(table: Table, names: list[str], decimal: str | None) -> np.ndarray:
    """Counts are whole, so a mark in one groups its thousands, unless the cells prove otherwise."""
    found = []
    for column in map(table.columns.__getitem__, names):
        for row, fault in column.faults.items():
            raise RowError(row, f"the cell {fault.cell} in {column.header!r} {fault.problem}.")
        mark = decimal or next(iter(column.marks.proofs), "," if "." in (column.marks.doubtful or "") else ".")
        values = columns.numbers(repr(column.header), column.numbers(choice("decimal", mark, (".", ","))), None)
        refuse((values < 0) | (values % 1 > 0), repr(column.header), values, "must be a whole number of units")
        found.append(values)
    return np.transpose(found)


def _returns_alone(counts: np.ndarray, periods: list[str]) -> tuple[np.ndarray, list[str]]:
    """The numbers shipped and returned, without columns that sum up the others or that are still to be filled."""
    is_named = [_month(name) is not None or any(map(str.isdigit, name)) for name in periods]
    values, kept = np.nan_to_num(counts[:, 1:]), np.ones(len(periods), dtype=bool)
    for i in reversed(range(len(periods))):
        others = values[:, np.array(is_named) if any(is_named) else np.arange(len(periods)) < i].sum(axis=1)
        is_summary = (values[:, i] == others).all() or (values[:, i] == counts[:, 0] - others).all()
        kept[i] = is_named[i] or not (is_summary and others.any() and len(periods) > 2)
    filled = np.flatnonzero(kept & ~np.isnan(counts[:, 1:]).all(axis=0))
    if len(filled) and (empty := [name for i, name in enumerate(periods) if kept[i] and i > filled[-1]]):
        warn(f"{listing(empty)} are empty, and are taken to lie in the future. If nothing came back then, write 0.")
        kept[filled[-1] + 1 :] = False
    return counts[:, np.append(True, kept)], [name for name, keep in zip(periods, kept, strict=True) if keep]


def _by_period(returns: np.ndarray, cumulative: bool | None) -> np.ndarray:
    before = np.fmax.accumulate(np.column_stack([np.zeros(len(returns)), returns[:, :-1]]), axis=1)
    new = returns - before
    if cumulative:
        refuse(
            (new < 0).any(axis=1), "the change in a running total", np.fmin.reduce(new, axis=1), "must not be negative"
        )
        return new
    if cumulative is None and not (new < 0).any() and ((before > 0) & (new >= 0)).sum() >= 6:
        cases = [("If so", [Pass(cumulative=True)]), ("If not", [Pass(cumulative=False)])]
        warn(question("No row of returns ever falls, so they may be running totals.", cases))
    return returns


def _month(text: str) -> tuple[int | None, int] | None:
    """The year, if it is given, and the month."""
    if found := re.fullmatch(r"(\d{4})[-/.M]?(0[1-9]|1[0-2]|(?<=\D)\d)(?:[-/.]\d\d?(?: 00:00:00)?)?", text):
        return int(found[1]), int(found[2])
    if found := re.fullmatch(r"(\d\d?)[-/.](\d{4})", text):
        return int(found[2]), int(found[1])
    if (found := re.fullmatch(r"([a-z]{3})[a-z]*\W*(\d{4}|\d\d)?", text.casefold())) and found[1] in _MONTHS:
        year = found[2] and datetime.datetime.strptime(found[2], "%Y" if len(found[2]) == 4 else "%y").year
        return year or None, _MONTHS.index(found[1]) + 1
    return None


def _calendar(texts: list[str], months_only: bool = False) -> np.ndarray | None:
    """The number of each period. Months with no year are counted on from the first."""
    months = [found for text in texts if (found := _month(text))]
    if len(months) == len(texts) and all(year for year, _ in months):
        return np.array([12 * (year or 0) + month for year, month in months])
    if len(months) == len(texts) and not any(year for year, _ in months):
        steps = np.diff([month for _, month in months]) % 12
        steps = -(steps > 0).astype(int) if set(steps) <= {0, 11} else steps  # the newest may come first
        return months[0][1] + np.append(0, np.cumsum(steps)).astype(int)
    numbers = [match for text in texts if (match := re.fullmatch(r"\D*(\d{1,4})", text))]
    return None if months_only or len(numbers) < len(texts) else np.array([int(found[1]) for found in numbers])


class _Ages(NamedTuple):
    """For each cell, the periods since shipment at its start and at its end: 0 and less where none can have passed."""

    start: np.ndarray
    end: np.ndarray


def _calendars(labels: list[str], periods: list[str]) -> tuple[np.ndarray, np.ndarray] | None:
    """The shipments and the returns on one calendar, if their names give one."""
    if not labels:
        return None
    shipments, calendar = _calendar(labels, True), _calendar(periods, True)
    if shipments is not None and calendar is not None:
        if not all((_month(text) or (None,))[0] for text in (labels[0], periods[0])):  # with no year
            calendar = calendar - calendar[0] + shipments.min() + (calendar[0] - shipments.min()) % 12
        return shipments, calendar
    names = [words(name) for name in periods]
    shared = {names.index(words(x)) - row for row, x in enumerate(labels) if words(x) in names}
    if len(shared) == 1:
        return np.arange(len(labels)) + shared.pop(), np.arange(len(periods))
    return None


def _ages(labels: list[str], periods: list[str], returns: np.ndarray) -> tuple[_Ages, str]:
    """The ages, and how they were found."""
    n, m = returns.shape
    filled, known, row, column = returns > 0, ~np.isnan(returns), np.arange(n)[:, None], np.arange(m)
    is_by_age = n > 1 and known[-1, 0] and not known[-1, -1] and known[:, 0].all()
    is_dated = _calendar(periods, True) is not None
    others = [name for name in periods if not _month(name)]
    if labels and all(map(_month, labels)) and 0 < len(others) < m and max(map(len, others)) > 4:
        raise DataError(f"{others[0]!r} is no month, unlike the other columns of returns. Rename or delete it.")
    if (is_dated or not is_by_age) and (found := _calendars(labels, periods)):
        shipments, calendar = found
        if (np.diff(calendar) != 1).any():
            raise DataError(f"The returns are for {listing(periods)}, but need a column for each month, in order.")
        if calendar[0] > shipments.min() + 1:
            raise DataError(
                f"The returns start in {periods[0]}, so the earliest are lacking. Add them, or leave out the older "
                "shipments."
            )
        ages = calendar - shipments[:, None]
        return _Ages(ages - 1, ages), "by the names of their periods"
    if is_by_age:
        stated = _calendar([re.sub(r"\D+$", "", name) for name in periods])
        ends = column + 1 if stated is None else stated
        if (np.diff(ends) <= 0).any():
            raise DataError(f"The returns are for {listing(periods)} in service, but those ages must rise.")
        watched = column < m - np.argmax(known[:, ::-1], axis=1)[:, None]
        ages = _Ages(np.where(watched, np.append(0, ends[:-1]), -1), np.where(watched, ends, -1))
        return ages, "with a column for each age in service"
    numbers = _calendar(labels) if labels else None
    if (filled & (column < row)).any() or n > m + 1 or (numbers is not None and (np.diff(numbers) != 1).any()):
        raise DataError(
            "The chart's periods are not known by name, and its returns do not form a staircase in which each row "
            "starts one column after the last. Name the periods as months, such as 2024-06, or leave future cells "
            "empty."
        )
    return _Ages(column - row, column - row + 1), "each taken to be one period before its first column of returns"


def _life_data(
    shipped: np.ndarray, returns: np.ndarray, spans: _Ages, exact: bool, length: int | None
) -> tuple[LifeData, np.ndarray]:
    """The data, and the shipment of each of their rows."""
    ages = spans.end
    known, returns = ~np.isnan(returns), np.nan_to_num(returns)
    early, oldest, total = (returns * (ages < 0)).sum(axis=1), ages.max(axis=1), returns.sum(axis=1)
    refuse(early > 0, "the number returned before shipment", early, "must be 0")
    refuse(total > shipped, "the number returned", total, "must not exceed the number shipped")
    refuse(oldest < 0, "the number shipped", shipped, "that is after the last period of returns. Leave the row out")
    if at_once := int(returns[ages == 0].sum()):
        warn(f"{at_once:,} units came back in the period of their shipment. They count with those of the next period.")
    if length is not None:
        beyond = (returns * (ages > whole("length", length))).sum(axis=1)
        refuse(beyond > 0, "the number returned after the warranty", beyond, "must be 0. Check its length")
        oldest = np.minimum(oldest, length)
    elif (last := ages[known].max(initial=0)) < oldest.max() - 1:
        start = (
            f"No return is recorded beyond an age of {last}, yet units are taken to be watched until {oldest.max()}."
        )
        warn(
            question(
                start,
                [
                    ("If the warranty ends there", [Pass(length=int(last))]),
                    ("If not", [Pass(length=int(oldest.max()))]),
                ],
            )
        )
    age, number = np.maximum(ages[returns > 0], 1), returns[returns > 0]
    alive = shipped > total
    data = LifeData(
        np.append(age if exact else np.maximum(spans.start[returns > 0], 0), oldest[alive]),
        ["failed" if exact else "interval"] * len(age) + ["censored"] * int(alive.sum()),
        time_end=None if exact else np.append(age, np.full(alive.sum(), np.nan)),
        count=np.append(number, (shipped - total)[alive]),
    )
    return data, np.append(np.nonzero(returns > 0)[0], np.flatnonzero(alive))
