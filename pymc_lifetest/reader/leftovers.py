"""Judging a table by its contents: the columns that no header accounts for, the time itself, and the last rows.

What the contents settle is read and noted. Otherwise there is a question: a warning where the plain reading
may be right, and an error where it cannot be.
"""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lifetest._support.advice import Advice, Pass
from pymc_lifetest._support.arguments import listing
from pymc_lifetest.data.columns import CENSORED, FAILED, label
from pymc_lifetest.data.names import stem, unit_of, words
from pymc_lifetest.errors import DataError
from pymc_lifetest.reader import headers, shapes, times
from pymc_lifetest.reader.cells import Column, is_missing, looks_numeric
from pymc_lifetest.reader.roles import (
    MOST_COMPARED,
    MOST_JUDGED,
    Reading,
    if_not,
    is_ordered,
    is_whole,
    open_ended,
    question,
)
from pymc_lifetest.reader.statuses import FATES, VAGUE, as_typed, key_of
from pymc_lifetest.reader.table import Table

_MOST_LABELS = 12
_INTERVAL_END = "the end of an interval"
_SMALL = 10  # the median of numbers that may count units
_SURVIVAL = re.compile("|".join(rf"\b{key}\b" for key, fate in FATES.items() if fate == CENSORED and key not in VAGUE))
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


class _Suspicion(NamedTuple):
    """What a column may be, the arguments that would say so, and whether it is too likely to go on without them."""

    what: str
    remedies: list[Pass]
    stops: bool = False


def account_for(reading: Reading) -> None:
    """Give a role to each leftover column that plainly has one, and ask about those that may."""
    for settle in (_settle_unit, _settle_status, _settle_count):
        settle(reading)
    mentioned: list[Any] = []
    for column in reading.leftovers()[:MOST_JUDGED]:
        found = [each for judge in _JUDGES for each in judge(reading, column)]
        if not found or (column.header in mentioned and not any(each.stops for each in found)):
            continue
        if len(found) == 1:
            start, cases = f"may be {found[0].what}", [("If so", found[0].remedies)]
        else:
            start, cases = "may not be a stress", [(f"If it is {each.what}", each.remedies) for each in found]
        doubt = question(f"The column {column.header!r} {start}.", [*cases, if_not(column.header)])
        if any(each.stops for each in found):
            raise DataError(doubt)
        before = "With no status column, every unit counts as failed. " if found[0].what == "the status" else ""
        reading.doubts.append(Advice(before, doubt))
        mentioned += [remedy["time_end"] for remedy in doubt.remedies if {"time_end", "entry"} <= set(remedy)]
    _doubt_causes(reading)
    _doubt_time(reading)
    _doubt_ends(reading)


def _lives(reading: Reading) -> np.ndarray | None:
    return reading["time"].rough if reading.has("time") else None


def knows_fates(reading: Reading) -> bool:
    """Whether anything yet tells failures from survivors."""
    if reading.has("status", "failures") or (reading.has("cause") and CENSORED in reading.meanings.values()):
        return True
    if reading.has("time_end") and not (open_ended(_numbers(reading["time_end"])) < np.inf).any():
        return False
    return reading.has("time_end") or (reading.has("time") and reading["time"].signs() is not None)


def _numbers(column: Column) -> np.ndarray:
    return np.full(len(column), np.nan) if column.rough is None else column.rough


def _settle_unit(reading: Reading) -> None:
    if reading.has("unit_id") or not (reading.has("entry") and reading.has("time") and reading.has("status")):
        return
    whole = [
        x for x in reading.leftovers()[:MOST_JUDGED] if shapes.chained(x, reading["entry"].rough, _lives(reading)) == 1
    ]
    if whole and (status := _statuses(reading)) is not None:
        column = min(whole, key=lambda x: len(x.distinct))
        last = pd.Series(_lives(reading)).groupby(column.index).transform("max").to_numpy()
        if (status[_lives(reading) < last] == CENSORED).all():
            reading.roles["unit_id"] = column.header


def _statuses(reading: Reading) -> np.ndarray | None:
    with suppress(DataError):
        return reading.statuses()
    return None


def _settle_status(reading: Reading) -> None:
    """A column that holds the code which the user named, or words that can only be fates."""
    if reading.has("status", "failures"):
        return
    stated = set(reading.meanings) if reading.failed is None else {key_of(reading.failed)}
    found = []
    for column in [] if knows_fates(reading) and not stated else reading.leftovers()[:MOST_JUDGED]:
        keys = set(map(key_of, (column.levels(_MOST_LABELS) or (None, []))[1]))
        fates = {FATES.get(key) for key in keys - {""}}
        if stated:
            fits = len(keys - stated - set(FATES) - {""}) <= (reading.failed is not None) and bool(keys & stated)
        else:
            fits = (
                None not in fates
                and CENSORED in fates
                and not keys - {""} <= VAGUE
                and (FAILED in fates or len(fates) == 1)
            )
        if fits:
            found.append((column.header, fates))
    if reading.meanings and reading.has("cause") and set(reading.meanings) & _keys(reading["cause"]):
        reading.roles["status"] = reading.roles["cause"]
    elif len(found) == 1:
        reading.roles["status"] = found[0][0]
        if not stated and found[0][1] == {CENSORED}:
            reading.meanings[""] = FAILED
    elif stated:
        choices = [Pass(status=header) for header, _ in found] or [Pass(status=...)]
        raise DataError(question("Codes of a status need a status column.", [("To name it", choices)]))
    elif (
        reading.has("cause")
        and not knows_fates(reading)
        and CENSORED in map(FATES.get, _keys(reading["cause"]) - VAGUE)
    ):
        reading.roles["status"] = reading.roles["cause"]


def _keys(column: Column) -> set[str]:
    return set(map(key_of, column.distinct[:1000])) | ({""} if column.blank().any() else set())


def _outlast(rows: np.ndarray, lives: np.ndarray | None) -> int:
    """How plainly some rows look like survivors: 2 if they alone share the last time, 1 if they may be, or 0."""
    if lives is None or rows.all() or np.isnan(lives).any():
        return 0
    own, others = lives[rows], lives[~rows]
    if own.min() >= others.max():
        if np.ptp(own) == 0:
            return 2 if len(own) > 1 and (others == own[0]).sum() < 2 else 1
        return int(math.comb(min(len(lives), 60), min(len(own), len(others), 30)) > 50)
    tied, others_tied = (1 - len(pd.unique(x[:5000])) / len(x[:5000]) for x in (own, others))
    return int(tied >= 0.5 and others_tied < 0.05 and len(others) > 2)


def _as_status(reading: Reading, column: Column) -> list[_Suspicion]:
    if knows_fates(reading):
        return []
    header, keys = column.header, set(map(key_of, column.sample()))
    fates = {FATES.get(key) for key in keys}
    stops = {FAILED, CENSORED} <= fates or bool(re.search("censor|status", words(header)))
    stops |= bool(keys) and keys <= {"c", "s", "right"}
    index, values = column.levels(_MOST_LABELS) or (np.zeros(0), [])
    is_coded = bool(values) and all(map(_could_be_code, values)) and not headers.suggests_stress(header)
    outlast = [_outlast(index == i, _lives(reading)) for i in range(len(values))]
    spoken = [cell for cell in column.sample() if isinstance(cell, str) and _SURVIVAL.search(words(cell))]
    if len(values) == 2:
        if reading.has("end") and np.ptp(index ^ reading["end"].blank()) == 0:
            return []  # it tells no more than the missing ends do
        names_a_fate = any(key in FATES for key in keys - VAGUE)
        if not (stops or spoken or is_coded or names_a_fate or 2 in outlast or keys <= {"0", "1"}):
            return []
        codes = [as_typed(value) for value in values if FATES.get(key_of(value), FAILED) == FAILED]
        remedies = [Pass(status=header, failed=code) for code in codes] or [Pass(status=header)]
        return [_Suspicion("the status", remedies, stops)]

    def may_be_alive(value: str, sign: int) -> bool:
        says_so = key_of(value) in ("0", "") or FATES.get(key_of(value)) == CENSORED
        return sign == 2 or (is_coded and 1 < len(values) < len(column) and bool(sign or says_so))

    alive = [value for value, sign in zip(values, outlast, strict=True) if may_be_alive(value, sign)]
    if fates and None not in fates and (stops or (is_coded and CENSORED in fates)):
        return [_Suspicion("the status", [Pass(status=header)], stops)]
    groups = [spoken] if spoken else [[value] for value in alive]
    choices = [{as_typed(label(value)): "censored" for value in group} for group in groups]
    if reading.has("cause"):
        failures = {as_typed(value): "failed" for value in values}
        remedies = [Pass(status=header, codes=failures | codes) for codes in choices]
    else:
        remedies = [Pass(cause=header, codes=codes) for codes in choices]
    return [_Suspicion("the status", remedies or [Pass(status=header)], stops)] if remedies or stops else []


def _could_be_code(value: str) -> bool:
    """Whether a label is neither a sentence, nor a date, nor an amount."""
    if looks_numeric(value):
        return bool(re.fullmatch(r"-?\d([.,]0*)?|99+", value))
    return len(value.split()) < 4 and not times.is_date(value)


def _doubt_causes(reading: Reading) -> None:
    if knows_fates(reading) or not reading.has("cause") or (levels := reading["cause"].levels(50)) is None:
        return
    index, values = levels
    no_cause = {"", "0", "none"} | {key for key in VAGUE if FATES[key] == CENSORED}
    if "a" in map(key_of, values):  # the causes are lettered
        no_cause -= {"c", "s"}
    alive = [value for value in values if key_of(value) in no_cause or is_missing(value)]
    least = 2 if all(len(value) == 1 for value in values) else 1  # one lettered cause must come last
    outlasting = [
        x for i, x in enumerate(values) if (index == i).sum() >= least and _outlast(index == i, _lives(reading))
    ]
    alive += [x for x in outlasting if x not in alive]
    if alive:
        header = reading.roles["cause"]
        start = f"With no status, every unit counts as failed, but {listing(alive)} in {header!r} may mark survivors."
        cases = [
            ("If so", [Pass(codes={as_typed(x): "censored"}) for x in alive]),
            ("If not", [Pass(status=header, cause=header)]),
        ]
        reading.doubts.append(question(start, cases))


def _settle_count(reading: Reading) -> None:
    """Ones or the like beside the failures, and a far larger number beside the survivors."""
    if reading.has("count", "failures", "survivors", "unit_id", "weight") or not reading.has("status"):
        return
    whole = [x for x in reading.leftovers()[:MOST_JUDGED] if is_whole(x.rough) and _numbers(x).min() == 1]
    if (
        not whole
        or (status := _statuses(reading)) is None
        or not 0 < (alive := status == CENSORED).sum() < len(alive) - 2
    ):
        return
    found = []
    for column in whole:
        failed, survived = _numbers(column)[~alive], _numbers(column)[alive]
        is_code = np.ptp(survived) == 0 and (len(survived) > 1 or survived[0] in (99, 999, 9999))
        is_plain = headers.suggests_stress(column.header) or "weight" in words(column.header)
        if np.mean(failed == 1) > 0.5 and survived.max() >= max(5 * failed.max(), 10) and not (is_code or is_plain):
            found.append(column.header)
    if len(found) == 1:
        reading.roles["count"] = found[0]
        reading.notes.append(
            f"{found[0]!r} is taken for the count: it is small beside failures and large beside survivors"
        )


def _are_levels(values: np.ndarray) -> bool:
    """Whether whole numbers look like the few levels of a test, each with several units."""
    sizes = pd.Series(values).value_counts(sort=False)
    if len(sizes) < 2 or sizes.min() < 2:
        return False
    in_blocks = np.count_nonzero(np.diff(values)) == len(sizes) - 1
    is_balanced = sizes.min() > 2 and len(values) > 7 and np.ptp(sizes) <= 1
    are_round = np.gcd.reduce(sizes.index.to_numpy(np.int64)) >= 5
    return bool(are_round or (in_blocks and (values.min() > 3 or is_balanced)))


def _could_count(reading: Reading, column: Column) -> bool:
    """Small whole numbers, or a large one on the last row."""
    if not is_whole(column.rough) or reading.has("unit_id") or headers.is_known("time", column.header):
        return False
    values, is_plain = _numbers(column)[~np.isnan(_numbers(column))], headers.suggests_stress(column.header)
    if values.max() <= 1 or (shapes.is_serial(values) and (len(values) > 3 or is_plain)):
        return False
    last, values = values[-1], values[:10_000]
    typical = max(np.median(values), 1)
    if is_plain:
        return bool(len(values) > 2 and typical <= 2 and last >= 10 * max(values[:-1].max(), 1))
    is_indicator = knows_fates(reading) and np.mean(values == 0) > 0.2 and values.max() < 5
    is_uneven = last >= 3 * typical or (values.min() <= _SMALL and values.max() >= 5 * values.min())
    status = _statuses(reading) if reading.has("status") and len(column) < 100 else None
    if status is not None and np.flatnonzero(status == CENSORED).tolist() == [len(column) - 1]:
        is_uneven |= last > values[:-1].max(initial=0)  # the one row of survivors has the most
    return bool(typical <= _SMALL or is_uneven) and not (is_indicator or _are_levels(values))


def _as_count(reading: Reading, column: Column) -> list[_Suspicion]:
    if reading.has("count", "failures", "survivors") or not is_whole(column.rough):
        return []
    is_named = stem(column.header) in headers.DOUBTFUL["count"] and not unit_of(column.header)
    if is_named or _could_count(reading, column):
        return [_Suspicion("the count", [Pass(count=column.header)], is_named and not reading.has("weight"))]
    return []


def _is_no_less(column: Column, failures: Column) -> bool:
    return not headers.suggests_stress(column.header) and not (_numbers(column) < _numbers(failures)).any()


def _counts_down(reading: Reading, failures: Column, column: Column) -> bool:
    """Whether a column falls by just these failures."""
    time, failed = _numbers(reading["time"]), np.nan_to_num(_numbers(failures))
    options = shapes.countdowns(time, failed, _numbers(column)) if 2 < len(time) < 10_000 else []
    return shapes.exact_countdown(time, options) is not None and not shapes.is_serial(_numbers(column)[::-1])


def _as_tally(reading: Reading, column: Column) -> list[_Suspicion]:
    """The numbers of survivors in a life table, or withdrawn in a progressive test."""
    if reading.has("status", "survivors", "start") or not reading.has("time") or not is_whole(column.rough):
        return []
    header = column.header
    if reading.has("failures"):
        remedies = [Pass(survivors=header)]
        if _is_no_less(column, reading["failures"]):
            return [
                _Suspicion("the number still on test at each time", [Pass(at_risk=header)]),
                _Suspicion("the number of survivors that left then, as those tested less those failed are", remedies),
            ]
    elif reading.has("count"):
        undone = {"count": None} if "count" in reading.stated else {}
        if _counts_down(reading, reading["count"], column):
            remedies = [Pass(failures=reading.roles["count"], at_risk=header, **undone)]
            return [_Suspicion("the number still on test", remedies)]
        remedies = [Pass(failures=reading.roles["count"], survivors=header, **undone)]
    else:
        others = [x for x in reading.leftovers()[:MOST_COMPARED] if x is not column and is_whole(x.rough)]
        has_zeros = (_numbers(column) == 0).any()
        counts = [x.header for x in others if has_zeros or _could_count(reading, x) or np.nanmax(_numbers(x)) <= 1]
        remedies = [Pass(failures=name, survivors=header) for name in counts] + [Pass(survivors=header)]
        if falling := [x.header for x in others if _counts_down(reading, x, column)]:
            return [_Suspicion("the number still on test", [Pass(failures=x, at_risk=header) for x in falling])]
    is_sparse = reading.has("failures", "count") and (_numbers(column) == 0).any()
    is_likely = is_sparse or headers.suggests_survivors(header) or _could_count(reading, column)
    return [_Suspicion("the number of survivors at each time", remedies)] if is_likely else []


def _as_weight(reading: Reading, column: Column) -> list[_Suspicion]:
    header = column.header
    if reading.has("weight") or column.rough is None or unit_of(header):
        return []
    is_named = stem(header) in headers.DOUBTFUL["count"] and (not is_whole(column.rough) or "weight" in stem(header))
    if is_named or re.fullmatch(r"w|wt|wgt|(case|sampl\w+|survey) weights?", stem(header)):
        return [_Suspicion("a weight", [Pass(weight=header)], is_named and not reading.has("count"))]
    return []


def _is_varied(column: Column) -> bool:
    """Whether a column holds amounts that differ from row to row, as lives do."""
    values = _numbers(column)[~np.isnan(_numbers(column))][:5000]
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
    lives, header = _lives(reading), column.header
    is_plain = (headers.suggests_stress(header) or unit_of(header)) and not headers.suggests_time(header)
    if lives is None or column.rough is None or is_plain or knows_fates(reading):
        return False
    ratio = np.nanmedian(column.rough[:5000]) / (np.nanmedian(lives[:5000]) or 1.0)
    is_ragged = np.isnan(column.rough).any() or np.isnan(lives).any()
    return bool(0.03 < ratio < 100 and (is_ragged or headers.suggests_survivors(header) or _is_varied(column)))


def _as_life(reading: Reading, column: Column) -> list[_Suspicion]:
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
                found.append(_Suspicion(what, [Pass(time=header, time_end=other.header, entry=time)]))
        found.append(_Suspicion(f"the age at exit, with {time!r} that at entry", [Pass(entry=time, time=header)]))
        found.append(_Suspicion(_INTERVAL_END, [Pass(time=time, time_end=header)]))
    if is_rival:
        found.insert(
            len(found) if header == f"{time}2" or len(found) > 2 else 0, _Suspicion("the life", [Pass(time=header)])
        )
    if is_list:
        undone = {"time": None} if "time" in reading.stated else {}
        found.append(_Suspicion("a list of survivors", [Pass(failures=time, survivors=header, **undone)]))
        found.append(_Suspicion("the times at another level of a stress", [Pass(wide="level", **undone)]))
    return found


def _stops_with_the_test(reading: Reading, column: Column) -> bool:
    """Whether the survivors share a column's largest value, as they do that of the life when a test is stopped."""
    status = _statuses(reading) if reading.has("status") else None
    return status is not None and (status == CENSORED).any() and _outlast(status == CENSORED, column.rough) == 2


def _as_bound(reading: Reading, column: Column) -> list[_Suspicion]:
    """The end of an interval, the age at entry, or a limit of truncation."""
    header, values, lives = column.header, column.rough, _lives(reading)
    if values is None or not reading.has("time"):
        return []
    for role, what in (("entry", "the age at entry"), ("time_end", _INTERVAL_END)):
        if not reading.has(role) and stem(header) in headers.DOUBTFUL[role]:
            return [_Suspicion(what, [Pass(**{role: header})], True)]
    if "trunc" in words(header) and not reading.has("truncated_at"):
        return [_Suspicion("a limit of truncation", [Pass(truncated_at=header), Pass(entry=header)])]
    if lives is None or headers.suggests_stress(header):
        return []
    is_open = not reading.has("time_end") and (np.isinf(open_ended(values)) | (values == lives)).any()
    if is_open and _is_varied(column) and is_ordered(reading["time"], column) and not _as_life(reading, column):
        return [_Suspicion(_INTERVAL_END, [Pass(time=reading.roles["time"], time_end=header)])]
    if not reading.has("entry") and (values == 0).any() and values.max() > 5 and is_ordered(column, reading["time"]):
        late = np.flatnonzero(values > 0)[:5000]
        if np.ptp(values[late]) > 0 and np.median(values[late] / lives[late]) > 0.1:
            return [_Suspicion("the age at entry", [Pass(entry=header)])]
    return []


def _as_unit(reading: Reading, column: Column) -> list[_Suspicion]:
    if reading.has("unit_id") or not (reading.has("entry") and reading.has("time")):
        return []
    if shapes.chained(column, reading["entry"].rough, _lives(reading)):
        return [_Suspicion("the name of a unit that has several rows", [Pass(unit_id=column.header)])]
    return []


def _doubt_ends(reading: Reading) -> None:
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


_JUDGES = (_as_status, _as_count, _as_tally, _as_weight, _as_life, _as_bound, _as_unit)


def _doubt_time(reading: Reading) -> None:
    """A time that looks like something else."""
    if not reading.has("time"):
        return
    column, lives, looks = reading["time"], _lives(reading), None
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
