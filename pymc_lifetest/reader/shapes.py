"""Tables in which a row is not one fate: a column for each level, two lists, a life table, a unit's several rows."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lifetest._support.arguments import listing
from pymc_lifetest.data.columns import CENSORED, LEFT, labels, refuse
from pymc_lifetest.data.lifedata import OPTIONAL, LifeData, amounts_of, codes_of, last_times, take_rows
from pymc_lifetest.data.names import unit_of, words
from pymc_lifetest.data.profiles import Steps
from pymc_lifetest.errors import DataError
from pymc_lifetest.reader.cells import Column, Numbers, column_of, is_missing, looks_numeric
from pymc_lifetest.reader.table import Table
from pymc_lifetest.reader.times import SECONDS, USAGE, has_durations

_NUMBER = re.compile(r"(?:(?<![^\s(\[=])-)?\d+(?:[.,]\d+)?")


def level_columns(columns: Sequence[Column]) -> dict[str, float]:
    """The columns whose headers differ in one number alone, as ``85C`` and ``105C`` do, each with that number."""
    forms = {x.header: _NUMBER.sub("#", x.header).casefold() for x in columns if _NUMBER.search(x.header)}
    form, size = (Counter(forms.values()).most_common(1) or [("", 0)])[0]
    numbers = {header: _NUMBER.findall(header) for header in forms if forms[header] == form}
    varying = [found for found in zip(*numbers.values(), strict=True) if len(set(found)) > 1]
    if size < 2 or len(varying) != 1 or any(re.fullmatch(r"\d{1,3},\d{3}", text) for text in varying[0]):
        return {}
    return {header: float(text.replace(",", ".")) for header, text in zip(numbers, varying[0], strict=True)}


def is_serial(values: np.ndarray) -> bool:
    """Whether numbers count the rows off."""
    if len(values) < 3 or np.ptp(values) != len(values) - 1:
        return False
    return bool((np.diff(values) == 1).all() or (len(values) >= 8 and len(pd.unique(values)) == len(values)))


def stacked(table: Table, names: Sequence[str], header: str) -> tuple[Table, np.ndarray]:
    """The cells of some columns as one column, each beside the rest of its row; and which column each came from."""
    parts = [table.columns[name] for name in names]
    kept = [
        np.flatnonzero([not is_missing(x) or i in part.faults for i, x in enumerate(part.cells())]) for part in parts
    ]
    parts = [part.take(rows) for part, rows in zip(parts, kept, strict=True)]
    column = column_of(header, np.concatenate([part.cells() for part in parts]))
    starts = np.cumsum([0, *map(len, parts)])
    column.faults = {
        int(at + row): x for at, part in zip(starts, parts, strict=False) for row, x in part.faults.items()
    }
    return table.without(names).take(np.concatenate(kept)).beside(column), np.repeat(range(len(names)), np.diff(starts))


def unused_name(table: Table, name: str) -> str:
    while name in table.columns:
        name += "'"
    return name


def _header_of_times(table: Table, headers: Iterable[str]) -> str:
    units = sorted({str(unit_of(x)) for x in headers if words(unit_of(x) or "") in {*SECONDS, *USAGE}})
    if len({SECONDS.get(words(unit), words(unit)) for unit in units}) > 1:
        raise DataError(f"The times are in different units, {listing(units)}. Convert them to one.")
    return unused_name(table, f"times ({units[0]})" if units else "times")


def times_by_level(table: Table, taken: Sequence[str]) -> dict[str, Any]:
    """The headers of the columns of times in a wide table, each with its level."""
    others = [column for header, column in table.columns.items() if header not in taken]
    numeric = [x for x in others if x.faults or any(map(looks_numeric, x.sample())) or has_durations(x)]
    numeric = [x for x in numeric if x.rough is None or not is_serial(x.rough) or x.header in level_columns(numeric)]
    levels = level_columns(numeric)
    if levels and not any(_could_be_times(x) for x in numeric if x.header not in levels):
        return levels
    return {x.header: x.header for x in numeric if not levels or x.header in levels or _could_be_times(x)}


def _could_be_times(column: Column) -> bool:
    """Whether a column's values differ as lives do, and unlike the levels of another stress."""
    return len(column.distinct) > max((~column.blank()).sum() / 2, 1)


def by_level(table: Table, stress: str, taken: Sequence[str]) -> tuple[Table, str]:
    """A table with a column of times for each level, made long; and the header of its times."""
    levels = times_by_level(table, taken)
    if not levels or stress in table.without(levels).columns:
        raise DataError(
            f"wide is {stress!r}, but must be a new name for the stress whose levels head the columns of times. "
            f"The columns are {listing(table.columns)}."
        )
    header = _header_of_times(table, levels)
    long, source = stacked(table, list(levels), header)
    return long.beside(column_of(stress, pd.Series(list(levels.values())).to_numpy()[source])), header


def tallied(table: Table, roles: dict[str, str]) -> Table:
    """Columns of failures and survivors, as rows with a status. It changes `roles` to match."""
    names = {role: roles.pop(role) for role in ("failures", "survivors") if role in roles}
    fates = np.array(["failed" if role == "failures" else "censored" for role in names], dtype=object)
    roles["status"] = unused_name(table, "status")
    if "time" not in roles:
        roles["time"] = _header_of_times(table, names.values())
        long, source = stacked(table, list(names.values()), roles["time"])
        return long.beside(column_of(roles["status"], fates[source]))
    roles["count"] = unused_name(table, "count")
    if "failures" not in names:  # a progressive test: at each failure, so many are withdrawn
        table = table.beside(Numbers(roles["count"], np.ones(len(table))))
        names, fates = {"failures": roles["count"], **names}, np.append("failed", fates).astype(object)
    long, source = stacked(table, list(names.values()), roles["count"])
    long, counts = long.beside(column_of(roles["status"], fates[source])), long.columns[roles["count"]].rough
    order = np.argsort(long.rows, kind="stable")
    return long.take(order if counts is None else order[counts[order] != 0])


def leavers(time: np.ndarray, failures: np.ndarray, at_risk: np.ndarray) -> np.ndarray | None:
    """The units that left at each time, given those on test before its failures; None if the numbers do not allow that.

    A time that falls starts another group, and all who remain leave at a group's last time.
    """
    goes_on = np.append(np.diff(time) > 0, False)
    left = at_risk - failures - np.where(goes_on, np.roll(at_risk, -1), 0)
    return left if (left >= 0).all() else None


class Countdown(NamedTuple):
    """The failures and the leavers at each time, and the sense in which a column gave them."""

    failures: np.ndarray
    left: np.ndarray
    sense: str


def countdowns(time: np.ndarray, failures: np.ndarray, remaining: np.ndarray) -> list[Countdown]:
    """Each way in which a column can be the number still on test."""
    readings = {"before each time's failures": (failures, remaining + 0.0)}
    readings["after each time's failures"] = (failures, remaining + failures)
    new = np.diff(failures, prepend=0) if (np.diff(time) > 0).all() else -np.ones(1)
    if (new >= 0).all() and np.ptp(remaining + failures) == 0:
        readings["beside a running total of failures"] = (new, remaining + new)
    found = {sense: (failed, leavers(time, failed, at_risk)) for sense, (failed, at_risk) in readings.items()}
    return [Countdown(failed, left, sense) for sense, (failed, left) in found.items() if left is not None]


def exact_countdown(time: np.ndarray, options: Iterable[Countdown], left: np.ndarray | float = 0) -> Countdown | None:
    """The one that falls by just the failures and by those known to have left."""
    inner = np.append(np.diff(time) > 0, False)
    fitting = (x for x in options if x.failures[inner].any() and (x.left == left)[inner].all())
    return next(fitting, None)


def _in_order(unit: np.ndarray, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows by unit and time, and whether each of those goes on from the one before."""
    order = np.lexsort((time, unit))
    return order, np.append(False, np.diff(unit[order]) == 0)


def chained(column: Column, entry: np.ndarray | None, time: np.ndarray | None) -> float:
    """Of the rows that repeat a value in this column, the share that start where another with that value ends."""
    if entry is None or time is None or not 1 < len(column.distinct) < len(column) or not entry.any():
        return 0.0
    order, follows = _in_order(column.index, time)
    share = float((entry[order] == np.roll(time[order], 1))[follows].mean()) if follows.any() else 0.0
    return share if share >= 0.5 else 0.0


def by_unit(data: LifeData, column: Column, has_entry: bool) -> LifeData:
    """One row for each unit. A stress that changes between a unit's rows becomes its profile."""
    name, shown = repr(column.header), column.cells()
    refuse(pd.isna(shown), name, shown, "each row needs its unit")
    order, follows = _in_order(pd.factorize(labels(name, shown, len(data)))[0], last_times(data))
    previous = np.roll(order, 1)

    def require(bad: np.ndarray, rule: str) -> None:
        refuse(np.isin(np.arange(len(data)), order[follows & bad]), name, shown, rule)

    require(codes_of(data)[previous] != CENSORED, "that unit failed in an earlier row. Give each life its own name")
    if has_entry:
        gap = ~np.isclose(data.entry[order], data.time[previous], rtol=1e-9, atol=0)
        require(
            gap, "the row does not start where that unit's last row ends. Its rows must neither overlap nor leave a gap"
        )
    else:
        require(last_times(data)[order] == data.time[previous], "that unit has another row with the same time")
    require(amounts_of(data)[order] != amounts_of(data)[previous], "that unit's rows differ in count or weight")
    first = np.flatnonzero(~follows)
    last = np.append(first[1:], len(order)) - 1
    ends = data.time[order]
    stress = {key: _courses(key, values[order], ends, follows) for key, values in data.stress.items()}
    merged = take_rows(data, order[last], stress=stress)
    late = (codes_of(merged) == LEFT) & (last > first)  # it was alive at the end of the row before
    return LifeData(
        np.where(late, ends[last - 1], merged.time),
        np.where(late, "interval", merged.status),
        time_end=np.where(late, merged.time, merged.time_end),
        entry=data.entry[order[first]],
        stress=stress,
        **{key: getattr(merged, key) for key in ("count", "cause", *OPTIONAL)},
    )


def _courses(name: str, levels: np.ndarray, ends: np.ndarray, follows: np.ndarray) -> np.ndarray:
    """Each unit's level or, if that changes, its steps. A unit that lacks a level in some row has none."""
    codes, unit = pd.factorize(levels)[0], np.cumsum(~follows) - 1
    changes = np.flatnonzero(follows & (codes != np.roll(codes, 1)))
    if not len(changes):
        return levels[~follows]
    found = np.where(pd.isna(levels), None, levels.astype(object))[~follows]  # type: ignore[call-overload]
    for rows in np.split(changes, np.flatnonzero(np.diff(unit[changes])) + 1):
        course, times = [found[unit[rows[0]]], *levels[rows]], ends[rows - 1]
        if times[0] == 0:  # no time was spent at the first level
            course, times = course[1:], times[1:]
        found[unit[rows[0]]] = None if pd.isna(course).any() else Steps(name, course, times.tolist())
    return found
