"""Files in which a row is no life: logs of repairs, of outages, or of readings."""

from typing import Any

import numpy as np
import pandas as pd

from pymc_lifetest._support.advice import Advice, Gravity, Pass
from pymc_lifetest.data.columns import CENSORED
from pymc_lifetest.reader import headers, times
from pymc_lifetest.reader.cells import Column, Names
from pymc_lifetest.reader.questions import question
from pymc_lifetest.reader.state import MOST_COMPARED, Fields, Reading

_LEAST_NAMES = 3  # that must share a pattern, where the header does not show that they are units
_LONGER = 5  # times as long as an outage, the usual wait for the next


class _Histories:
    """The rows of each name in a column, in the order of the file."""

    def __init__(self, column: Column) -> None:
        self.header, self.is_named = column.header, headers.names_units(column.header)
        self.order = np.argsort(column.index, kind="stable")
        self.follows = np.append(False, np.diff(column.index[self.order]) == 0)
        self.is_last = np.append(~self.follows[1:], True)
        self.size = int(self.is_last.sum())

    def steps(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        """For each row but a name's first, its value `after` less the value `before` of the row above."""
        return (after[self.order] - np.roll(before[self.order], 1))[self.follows]


def seeming_log(reading: Reading, fields: Fields, dayfirst: bool | None) -> Advice | None:
    """What a file seems to be, if a name repeats in it with rising times. `fields` are those of `LifeData`."""
    if reading.has("unit_id", "entry", "time_end") or np.any(fields.get("count", 1) != 1):
        return None
    columns = [x for x in reading.leftovers()[:MOST_COMPARED] if _could_name_units(x)]
    for column in sorted(columns, key=lambda x: not headers.names_units(x.header)):
        histories = _Histories(column)
        seems = (
            _as_outages(reading, histories, dayfirst) if reading.has("start") else _as_ages(reading, histories, fields)
        )
        if seems is not None:
            names = "one name" if histories.size == 1 else f"{histories.size:,} names"
            start = f"{column.header!r} has {names} over {len(column):,} rows, with rising times. "
            cases = [("If each row is the life of another unit", [Pass(stress=column.header)])]
            return Advice(question(Advice(start, seems), cases), gravity=Gravity.MISREAD)
    return None


def _could_name_units(column: Column) -> bool:
    """Whether a column repeats its values. Under another header than a unit's, they must be labels, and no stress."""
    if isinstance(column, Names):
        return False
    if not headers.names_units(column.header):
        is_stress = headers.suggests_stress(column.header) or column.rough is not None
        if is_stress or len(column.sample()) < 2:
            return False
    return len(column.distinct) < len(column) - 1 and not column.blank().any()


def _as_ages(reading: Reading, histories: _Histories, fields: Fields) -> str | None:
    """Repairs, readings or inspections, each at its unit's age."""
    time = fields["time"].values
    steps = histories.steps(time, time)
    if (steps < 0).any() or not (steps > 0).any() or (histories.size == 1 and len(steps) < 4):
        return None
    alive, is_many = (fields["status"].codes == CENSORED)[histories.order], histories.size >= _LEAST_NAMES
    if not reading.has("status") and (measured := _measured(reading, histories)) is not None:
        on_a_schedule = is_many and (steps > 0).all() and len(pd.unique(time)) * histories.size == len(time)
        if on_a_schedule or (histories.is_named and 2 * len(pd.unique(time)) <= len(time)):
            return (
                f"So the file seems to hold repeated readings, such as {measured!r}, yet each is read as a failure. "
                "For lives, give each unit one row: when its reading reached the limit, or its last as a survivor."
            )
    if histories.is_named and alive[~histories.is_last].all():
        start = "So the file seems to hold inspections of the same units, yet each row is read as another unit."
        return question(start, [("To join each unit's rows", [Pass(unit_id=histories.header)])])
    if histories.is_named or (is_many and (alive == histories.is_last).all()):
        return (
            "So the file seems to be a log of repairs, yet each row is read as the whole life of another unit. "
            "If a repair leaves a unit as new, give as each row's time the spell since that unit's row before."
        )
    return None


def _measured(reading: Reading, histories: _Histories) -> str | None:
    """A column of numbers that change between most rows of a unit."""
    for column in reading.leftovers()[:MOST_COMPARED]:
        if column.rough is not None and np.mean(histories.steps(column.rough, column.rough) != 0) > 0.5:
            return column.header
    return None


def _as_outages(reading: Reading, histories: _Histories, dayfirst: bool | None) -> str | None:
    """Short spells with long waits between them."""
    if not reading.has("end") or not (histories.is_named or histories.follows.sum() > _LEAST_NAMES):
        return None
    both = {role: reading[role] for role in ("start", "end")}
    if times.has_dates(both["start"]):
        clock: list[Any] = list(times.moments(both, dayfirst).seconds.values())
    else:
        clock = list(map(times.sizes, both.values()))
    start, end = clock
    if start is None or end is None:
        return None
    waits = histories.steps(end, start)
    if not (waits > 0).all() or np.median(waits) < _LONGER * np.nanmedian(end - start):
        return None
    return (
        "So the file seems to be a log of outages, yet the length of each is read as a life. The lives are the spells "
        f"between them: from each {both['end'].header!r} to the same unit's next {both['start'].header!r}."
    )
