"""Columns that may hold other times of a unit, and a time that may be no life."""

import re

import numpy as np
import pandas as pd

from pymc_lifetest._support.advice import Pass
from pymc_lifetest.data.columns import CENSORED
from pymc_lifetest.data.names import stem, unit_of, words
from pymc_lifetest.reader import headers, shapes, times
from pymc_lifetest.reader.cells import Column
from pymc_lifetest.reader.judging.evidence import Suspicion, knows_fates, lives_of, numbers_in, outlast, statuses_of
from pymc_lifetest.reader.patterns import is_ordered, is_whole, open_ended
from pymc_lifetest.reader.questions import if_not, question
from pymc_lifetest.reader.state import MOST_COMPARED, MOST_JUDGED, Reading

_INTERVAL_END = "the end of an interval"


def settle_unit(reading: Reading) -> None:
    if reading.has("unit_id") or not (reading.has("entry") and reading.has("time") and reading.has("status")):
        return
    whole = [
        x
        for x in reading.leftovers()[:MOST_JUDGED]
        if shapes.chained(x, reading["entry"].rough, lives_of(reading)) == 1
    ]
    if whole and (status := statuses_of(reading)) is not None:
        column = min(whole, key=lambda x: len(x.distinct))
        last = pd.Series(lives_of(reading)).groupby(column.index).transform("max").to_numpy()
        if (status[lives_of(reading) < last] == CENSORED).all():
            reading.roles["unit_id"] = column.header


def _is_varied(column: Column) -> bool:
    """Whether a column holds amounts that differ from row to row, as lives do."""
    values = numbers_in(column)[~np.isnan(numbers_in(column))][:5000]
    if not len(values) or values.min() < 0 or shapes.is_serial(values) or times.are_packed_dates(values):
        return False
    return len(pd.unique(values)) > max(len(values) / 2, 1)


def _is_rival(reading: Reading, column: Column) -> bool:
    """Whether a column could be the life as well as the one that its header chose."""
    time, header = reading["time"], column.header
    if "time" in reading.stated or (headers.suggests_stress(header) and not headers.suggests_time(header)):
        return False
    is_named, is_varied = headers.suggests_time(header), column.rough is None or _is_varied(column)
    if not (headers.is_known("time", time.header) or headers.suggests_time(time.header)):
        return is_named or is_varied
    return is_varied and (
        is_named or (_stops_with_the_test(reading, column) and not _stops_with_the_test(reading, time))
    )


def _is_second_list(reading: Reading, column: Column) -> bool:
    """Whether a column in a file with no status could hold the times of other units."""
    lives, header = lives_of(reading), column.header
    is_plain = (headers.suggests_stress(header) or unit_of(header)) and not headers.suggests_time(header)
    if lives is None or column.rough is None or is_plain or knows_fates(reading):
        return False
    ratio = np.nanmedian(column.rough[:5000]) / (np.nanmedian(lives[:5000]) or 1.0)
    is_ragged = np.isnan(column.rough).any() or np.isnan(lives).any()
    return bool(0.03 < ratio < 100 and (is_ragged or headers.suggests_survivors(header) or _is_varied(column)))


def as_life(reading: Reading, column: Column) -> list[Suspicion]:
    if not reading.has("time") or reading.has("time_end", "failures") or headers.has_other_unit(column.header):
        return []
    if column.rough is None and not times.has_durations(column):
        return []
    time, header, found = reading.roles["time"], column.header, []
    is_rival, is_list = _is_rival(reading, column), _is_second_list(reading, column)
    if (is_rival or is_list) and is_ordered(reading["time"], column):
        for other in [] if knows_fates(reading) else reading.leftovers()[:MOST_COMPARED]:
            if is_ordered(column, other):
                what = f"the start of an interval that ends at {other.header!r}, with {time!r} the age at entry"
                found.append(Suspicion(what, [Pass(time=header, time_end=other.header, entry=time)]))
        found.append(Suspicion(f"the age at exit, with {time!r} that at entry", [Pass(entry=time, time=header)]))
        found.append(Suspicion(_INTERVAL_END, [Pass(time=time, time_end=header)]))
    if is_rival:
        found.insert(
            len(found) if header == f"{time}2" or len(found) > 2 else 0, Suspicion("the life", [Pass(time=header)])
        )
    if is_list:
        undone = {"time": None} if "time" in reading.stated else {}
        found.append(Suspicion("a list of survivors", [Pass(failures=time, survivors=header, **undone)]))
        found.append(Suspicion("the times at another level of a stress", [Pass(wide="level", **undone)]))
    return found


def _stops_with_the_test(reading: Reading, column: Column) -> bool:
    """Whether the survivors share a column's largest value, as they do that of the life when a test is stopped."""
    status = statuses_of(reading) if reading.has("status") else None
    return status is not None and (status == CENSORED).any() and outlast(status == CENSORED, column.rough) == 2


def as_bound(reading: Reading, column: Column) -> list[Suspicion]:
    """The end of an interval, the age at entry, or a limit of truncation."""
    header, values, lives = column.header, column.rough, lives_of(reading)
    if values is None or not reading.has("time"):
        return []
    for role, what in (("entry", "the age at entry"), ("time_end", _INTERVAL_END)):
        if not reading.has(role) and stem(header) in headers.DOUBTFUL[role]:
            return [Suspicion(what, [Pass(**{role: header})], True)]
    if "trunc" in words(header) and not reading.has("truncated_at"):
        return [Suspicion("a limit of truncation", [Pass(truncated_at=header), Pass(entry=header)])]
    if lives is None or headers.suggests_stress(header):
        return []
    is_open = not reading.has("time_end") and (np.isinf(open_ended(values)) | (values == lives)).any()
    if is_open and _is_varied(column) and is_ordered(reading["time"], column) and not as_life(reading, column):
        return [Suspicion(_INTERVAL_END, [Pass(time=reading.roles["time"], time_end=header)])]
    if not reading.has("entry") and (values == 0).any() and values.max() > 5 and is_ordered(column, reading["time"]):
        late = np.flatnonzero(values > 0)[:5000]
        if np.ptp(values[late]) > 0 and np.median(values[late] / lives[late]) > 0.1:
            return [Suspicion("the age at entry", [Pass(entry=header)])]
    return []


def as_unit(reading: Reading, column: Column) -> list[Suspicion]:
    if reading.has("unit_id") or not (reading.has("entry") and reading.has("time")):
        return []
    if shapes.chained(column, reading["entry"].rough, lives_of(reading)):
        return [Suspicion("the name of a unit that has several rows", [Pass(unit_id=column.header)])]
    return []


def doubt_ends(reading: Reading) -> None:
    """Another column of dates that fills gaps among the ends, as the dates of removal do."""
    if not reading.has("end") or not (running := reading["end"].blank()).any():
        return
    for column in reading.leftovers()[:MOST_COMPARED]:
        filled = ~column.blank()
        if times.has_dates(column) and filled.any() and not (filled & ~running).any():
            start = (
                f"{column.header!r} has dates only where {reading.roles['end']!r} has none, so those units may have "
                "left then. If so, move the dates there, and add a status column that marks them as censored."
            )
            reading.doubts.append(question(start, [if_not(column.header)]))


def doubt_entry(reading: Reading) -> None:
    """Under the header "entry", the entries of a log are numbered too."""
    if not reading.has("entry") or "entry" in reading.stated or stem(header := reading.roles["entry"]) != "entry":
        return
    if shapes.is_serial(values := numbers_in(reading["entry"])) and values[0] == 1:
        start = f"{header!r} is read as the age at which each unit was first watched, but may only number the rows."
        reading.doubts.append(question(start, [("If so", [Pass(ignore=header)]), ("If not", [Pass(entry=header)])]))


def doubt_time(reading: Reading) -> None:
    """A time that looks like something else."""
    if not reading.has("time"):
        return
    column, lives, looks = reading["time"], lives_of(reading), None
    if headers.has_other_unit(column.header) and not headers.is_known("time", column.header):
        reading.doubts.append(
            f"The time is read from {column.header!r}, whose unit is that of a stress. If it is not, rename it."
        )
    if "time" in reading.stated:
        return
    texts = [str(cell) for cell in column.sample()]
    if all(re.fullmatch(r"([01]\d|2[0-3]):?[0-5]\d(:\d\d)?", text) for text in texts):
        has_date = any(map(times.has_dates, reading.leftovers()[:MOST_COMPARED]))
        looks = "times of day" if any(text[0] == "0" for text in texts) or (has_date and lives is None) else None
    elif lives is not None and len(texts) > 2:
        low, high = np.nanmin(lives), np.nanmax(lives)
        is_narrow = high < 1.1 * low
        if times.are_packed_dates(lives) or (is_narrow and (36526 < low < 50000 or 9e8 < low < 2.2e9)):
            looks = "dates"
        elif low > 1950 and high < 2050 and is_whole(lives):
            looks = "years"
    if looks:
        start = f"{column.header!r} is read as the life, but its values look like {looks}."
        cases = [
            ("If it is the life", [Pass(time=column.header)]),
            ("If lives end there", [Pass(start=..., end=column.header)]),
        ]
        reading.doubts.append(question(start, cases))
