"""Dates, durations and units of time."""

import datetime
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lifetest._support.advice import Advice, Pass, joined
from pymc_lifetest._support.arguments import is_number
from pymc_lifetest.data.columns import refuse
from pymc_lifetest.data.names import words
from pymc_lifetest.errors import DataError
from pymc_lifetest.reader import zones
from pymc_lifetest.reader.cells import Column, bare, is_missing

_DAY = 86400.0
_SPELLINGS = {
    "seconds": (1.0, "s sec secs second sekunden"),
    "minutes": (60.0, "min mins minute minuten"),
    "hours": (3600.0, "h hr hrs hour std stunden heures horas 小时"),
    "days": (_DAY, "d day tage jours dias días 天"),
    "weeks": (7 * _DAY, "wk wks week wochen"),
    "months": (365.25 / 12 * _DAY, "mo month monate mois"),
    "years": (365.25 * _DAY, "y yr yrs year jahre ans"),
}
SECONDS = {word: size for name, (size, others) in _SPELLINGS.items() for word in (name, *others.split())}
_ALSO_WORDS = frozenset(["second", "std", "ans", "y"])  # at the end of a header, these need not be units
USAGE = frozenset(["cycles", "cycle", "kcycles", "km", "miles", "mi", "revolutions", "operations"])
_BESIDE_A_UNIT = frozenset(["time", "life", "lifetime", "age", "in", "to", "failure", "on", "test", "service"])

FAR_OFF = (pd.Timestamp("2090-01-01") - zones.EPOCH).total_seconds()
_DURATION = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_ISO_DURATION = re.compile(r"P(?:(\d+)D)?T(?=\d)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:[.,]\d+)?)S)?")  # as in .ods
_EITHER_ORDER = re.compile(r"(\d{1,2})([-/.])(\d{1,2})\2(\d{4}|\d\d)(?![\d-])(.*)")
_YEAR_FIRST = re.compile(r"\d{4}([-/.])\d{1,2}\1\d{1,2}(\D.*)?")
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_ORDINAL = r"\d{1,2}(?:st|nd|rd|th)?"
_NAMED = re.compile(rf"(\w+, )?({_ORDINAL}\W*{_MONTH}\W*|{_MONTH}\W*{_ORDINAL}\W+)(\d{{4}}|\d\d)(\s.*)?", re.I)


def unit_in_words(header: str) -> str | None:
    """The unit of time that a header states with no brackets, as ``time_min`` and ``Days to failure`` do."""
    parts = words(re.sub("(?<=[a-z])(?=[A-Z])", " ", header)).split()
    found = {SECONDS[part] for part in parts if part in SECONDS} | ({3600.0} if "hh" in parts else set())
    if len(found) != 1 or "per" in parts:
        return None
    last_is_unit = parts[-1] in SECONDS and parts[-1] not in _ALSO_WORDS and (len(parts[-1]) > 1 or len(parts) == 2)
    if not (last_is_unit or _SPELLINGS.keys() & parts):
        return None
    return next(name for name, (size, _) in _SPELLINGS.items() if size in found)


def unit_named(header: str) -> str | None:
    """The unit in a header such as ``hours`` or ``cycles_to_failure``. Another word, as in ``1000 h``, may alter it."""
    rest = " ".join(word for word in words(header).split() if word not in _BESIDE_A_UNIT)
    spelled = (name for name, (size, _) in _SPELLINGS.items() if SECONDS.get(rest) == size)
    return rest if rest in USAGE else next(spelled, None) if len(rest) > 1 or rest == "h" else None


def is_date(cell: Any) -> bool:
    if isinstance(cell, str):
        return any(form.fullmatch(cell) for form in (_YEAR_FIRST, _EITHER_ORDER, _NAMED))
    return isinstance(cell, datetime.date | np.datetime64)


def has_dates(column: Column) -> bool:
    return any(map(is_date, column.sample()[:50]))


def are_packed_dates(values: np.ndarray) -> bool:
    """Whether numbers all read as dates, as 20240131 does."""
    if (values[:10] < 1900_00_00).any():
        return False
    known = values[~np.isnan(values)]
    if not (len(known) and known.min() > 1900_00_00 and known.max() < 2100_00_00 and (known % 1 == 0).all()):
        return False
    return bool(_unpacked(known).notna().all())


def _unpacked(values: np.ndarray) -> pd.DatetimeIndex:
    return pd.to_datetime(np.nan_to_num(values).astype(np.int64).astype(str), format="%Y%m%d", errors="coerce")


def are_serials(values: np.ndarray) -> bool:
    """Whether numbers could be a spreadsheet's dates, between 1950 and 2064."""
    known = values[~np.isnan(values)]
    return bool(len(known) and known.min() > 18262 and known.max() < 60000)


def packed_form(values: np.ndarray) -> str | None:
    """What whole numbers may be, if the digits of them all fit a date or a time of day too well for chance."""
    known = np.unique(values[np.isfinite(values)][:5000])
    if len(known) < 3 or (known % 1).any():
        return None
    last, middle = known % 100, known // 100 % 100
    if known.min() > 1950_00 and known.max() < 2100_00 and ((last >= 1) & (last <= 12)).all():
        return "months, as 202401 is"
    is_date = (last >= 1) & (last <= 31) & (middle >= 1) & (middle <= 12)
    if known.min() > 10_00_00 and known.max() < 100_00_00 and is_date.all():
        return "dates, as 240131 is"
    if known.max() < 2400 and last.max() < 60 and len(np.unique(last)) >= 10 and len(np.unique(middle)) > 2:
        return "times of day, as 0830 is"
    return None


def is_duration(cell: Any) -> bool:
    return _duration(bare(cell) if isinstance(cell, str) else cell, False) is not None


def has_durations(column: Column) -> bool:
    return any(map(is_duration, column.sample()[:50]))


def _duration(cell: Any, in_minutes: bool) -> float | None:
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds()
    if isinstance(cell, datetime.time):
        cell = cell.isoformat()
    if not (isinstance(cell, str) and (found := _DURATION.fullmatch(cell) or _ISO_DURATION.fullmatch(cell))):
        return None
    days, first, second, third = (float((part or "0").replace(",", ".")) for part in found.groups())
    if in_minutes and found.re is _DURATION and found[4] is None:
        return 60 * first + second
    return _DAY * days + 3600 * first + 60 * second + third


def durations(column: Column, in_minutes: bool) -> np.ndarray:
    """The seconds in each cell. ``12:30`` is hours and minutes or, if `in_minutes`, minutes and seconds."""
    cells = [bare(cell) if isinstance(cell, str) else cell for cell in column.distinct]
    found = [np.nan if is_missing(cell) else _duration(cell, in_minutes) for cell in cells]
    rule = "other cells there are durations such as 12:30. Write them all in one way"
    refuse(column.spread([x is None for x in found], False, bool), repr(column.header), column.cells(), rule)
    return column.spread(found, np.nan, float)


def sizes(column: Column) -> np.ndarray | None:
    """A column's numbers, or the seconds in its durations, to judge it by."""
    return durations(column, False) if has_durations(column) else column.rough


class Moments(NamedTuple):
    """Each column's dates as seconds on one clock; and the columns with times that were taken to be in some `zone`.

    Those are `zoneless`, or `unfixed` if their header has a zone that cannot be set against the others.
    """

    seconds: dict[str, np.ndarray]
    zoneless: list[str]
    zone: str | None
    unfixed: list[str]


def moments(columns: Mapping[str, Column], dayfirst: bool | None) -> Moments:
    """The dates in some columns. Numbers among them are serials, or packed as 20240131 is."""
    dayfirst = _is_day_first(columns) if dayfirst is None else dayfirst
    clocks = {key: _clock(column, dayfirst) for key, column in columns.items()}
    clocks, unfixed = zones.with_headers(clocks, {key: zones.in_header(x.header) for key, x in columns.items()})
    seconds, zone = zones.on_one_clock(clocks, [cell for column in columns.values() for cell in column.distinct])
    zoneless = [key for key, clock in clocks.items() if zone and clock.lacks_a_zone() and key not in unfixed]
    by_row = {key: column.spread(seconds[key], np.nan, float) for key, column in columns.items()}
    return Moments(by_row, zoneless, zone, unfixed)


def _is_day_first(columns: Mapping[str, Column]) -> bool:
    """What the cells prove. Where they prove nothing, and the order matters, it asks."""
    found = [x for column in columns.values() for x in map(_EITHER_ORDER.fullmatch, column.texts()) if x]
    short = np.array([(int(x[1]), int(x[4])) for x in found if len(x[4]) == 2]).reshape(-1, 2)
    if len(short) > 2 and short[:, 1].max() <= 31 and np.ptp(short[:, 1]) > max(8, 3 * np.ptp(short[:, 0])):
        raise DataError(f"In dates such as {found[0][0]!r} the year may come first or last. Write it with four digits.")
    day_first = next((x[0] for x in found if int(x[1]) > 12), None)
    month_first = next((x[0] for x in found if int(x[3]) > 12), None)
    if day_first and month_first:
        raise DataError(f"The dates {day_first!r} and {month_first!r} put the day in different places. Use one order.")
    doubtful = next((x[0] for x in found if int(x[1]) != int(x[3]) and x[2] != "."), None)
    if doubtful and not (day_first or month_first):
        raise DataError(
            Advice(
                f"In dates such as {doubtful!r} the day may come first or second, and no other date shows which. Pass ",
                joined(" or ", (Pass(dayfirst=True), Pass(dayfirst=False))),
                ".",
            )
        )
    return not month_first


def _clock(column: Column, dayfirst: bool) -> zones.Clock:
    def in_order(cell: Any) -> Any:
        """The cell in a form that has one reading; None if it is no date."""
        if isinstance(cell, str) and (found := _EITHER_ORDER.fullmatch(cell)):
            first, mark, second, year, rest = found.groups()
            if len(year) == 2:
                if mark == "-":  # the year may as well come first
                    return None
                year = str(datetime.datetime.strptime(year, "%y").year)
            day, month = (first, second) if dayfirst else (second, first)
            return f"{year}-{month:0>2}-{day:0>2}{rest}" if int(month) <= 12 else None
        return str(cell) if is_date(cell) else None

    parts = [zones.split(text) if text else (None, None) for text in map(in_order, column.distinct)]
    cells = pd.Series([text for text, _ in parts], dtype=object)
    dates = pd.to_datetime(cells, format="ISO8601", errors="coerce", utc=True)
    if (rest := dates.isna() & cells.notna()).any():
        dates = dates.where(~rest, pd.to_datetime(cells[rest], format="mixed", errors="coerce", utc=True))
    seconds = _seconds(pd.DatetimeIndex(dates).tz_localize(None))
    numbers = np.array([_number(cell) for cell in column.distinct]) if np.isnan(seconds).any() else seconds * np.nan
    from_numbers = _seconds(_unpacked(numbers)) if are_packed_dates(numbers) else np.round(numbers * _DAY)
    seconds = np.where(np.isnan(seconds) & (are_packed_dates(numbers) or are_serials(numbers)), from_numbers, seconds)
    unread = np.isnan(seconds) & np.array([not is_missing(cell) for cell in column.distinct], dtype=bool)
    rule = "must be a date, such as 2024-01-31, 31/01/2024 or 31 Jan 2024, or empty"
    if unread.any():
        refuse(column.spread(unread, False, bool), repr(column.header), column.cells(), rule)
    return zones.Clock(seconds, [zone for _, zone in parts])


def _number(cell: Any) -> float:
    plain = is_number(cell) or (isinstance(cell, str) and re.fullmatch(r"\d+([.,]\d*)?", cell))
    return float(str(cell).replace(",", ".")) if plain else np.nan


def _seconds(dates: pd.DatetimeIndex) -> np.ndarray:
    return np.asarray((dates.as_unit("us") - zones.EPOCH) / pd.Timedelta(seconds=1), dtype=float)
