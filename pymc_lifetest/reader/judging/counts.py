"""Columns that may count or weigh units."""

import re

import numpy as np
import pandas as pd

from pymc_lifetest._support.advice import Pass
from pymc_lifetest.data.columns import CENSORED
from pymc_lifetest.data.names import stem, unit_of, words
from pymc_lifetest.errors import DataError
from pymc_lifetest.reader import headers, shapes
from pymc_lifetest.reader.cells import Column
from pymc_lifetest.reader.judging.evidence import Suspicion, knows_fates, numbers_in, statuses_of
from pymc_lifetest.reader.patterns import is_whole
from pymc_lifetest.reader.questions import question
from pymc_lifetest.reader.state import MOST_COMPARED, MOST_JUDGED, Reading

_SMALL = 10  # the median of numbers that may count units


def settle_count(reading: Reading) -> None:
    """Ones or the like beside the failures, and a far larger number beside the survivors."""
    if reading.has("count", "failures", "survivors", "unit_id", "weight") or not reading.has("status"):
        return
    whole = [x for x in reading.leftovers()[:MOST_JUDGED] if is_whole(x.rough) and numbers_in(x).min() == 1]
    if (
        not whole
        or (status := statuses_of(reading)) is None
        or not 0 < (alive := status == CENSORED).sum() < len(alive) - 2
    ):
        return
    found = []
    for column in whole:
        failed, survived = numbers_in(column)[~alive], numbers_in(column)[alive]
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
    values, is_plain = numbers_in(column)[~np.isnan(numbers_in(column))], headers.suggests_stress(column.header)
    if values.max() <= 1 or (shapes.is_serial(values) and (len(values) > 3 or is_plain)):
        return False
    last, values = values[-1], values[:10_000]
    typical = max(np.median(values), 1)
    if is_plain:
        return bool(len(values) > 2 and typical <= 2 and last >= 10 * max(values[:-1].max(), 1))
    is_indicator = knows_fates(reading) and np.mean(values == 0) > 0.2 and values.max() < 5
    is_uneven = last >= 3 * typical or (values.min() <= _SMALL and values.max() >= 5 * values.min())
    status = statuses_of(reading) if reading.has("status") and len(column) < 100 else None
    if status is not None and np.flatnonzero(status == CENSORED).tolist() == [len(column) - 1]:
        is_uneven |= last > values[:-1].max(initial=0)  # the one row of survivors has the most
    return bool(typical <= _SMALL or is_uneven) and not (is_indicator or _are_levels(values))


def as_count(reading: Reading, column: Column) -> list[Suspicion]:
    if reading.has("count", "failures", "survivors") or not is_whole(column.rough):
        return []
    is_named = stem(column.header) in headers.DOUBTFUL["count"] and not unit_of(column.header)
    if is_named or _could_count(reading, column):
        return [Suspicion("the count", [Pass(count=column.header)], is_named and not reading.has("weight"))]
    return []


def doubt_count(reading: Reading) -> None:
    """A column that only its header made the count, and that looks like a rate of loading or like row numbers."""
    if not reading.has("count") or "count" in reading.stated or (values := reading["count"].rough) is None:
        return
    header, values = reading.roles["count"], values[~np.isnan(values)][:10_000]
    if stem(header) in ("freq", "frequency") and _could_be_hertz(reading, values):
        looks = "may be a frequency of loading"
    elif len(values) > 4 and (values == np.arange(1, len(values) + 1)).all():
        looks = "may only number the rows"
    else:
        return
    others = [Pass(stress=header), Pass(ignore=header)]
    if not is_whole(values):
        cases = [("If so", others), ("If it is a weight", [Pass(weight=header)])]
        raise DataError(question(f"{header!r} cannot count units, which are whole, but {looks}.", cases))
    start = f"{header!r} is read as the number of units in each row, but {looks}."
    reading.doubts.append(question(start, [("If so", others), ("If it counts units", [Pass(count=header)])]))


def _could_be_hertz(reading: Reading, values: np.ndarray) -> bool:
    """Counts vary from row to row, and often are 1. The settings of a rig are few, and repeat."""
    if not len(values) or values.min() <= 0:
        return False
    if not is_whole(values):
        return True
    in_cycles = reading.has("time") and "cycle" in words(reading.roles["time"])
    if values.min() == 1:
        return len(values) > 3 and bool(np.isin(values, (1, 10, 100, 1000)).all()) and _are_levels(values)
    return len(values) > 1 and (in_cycles or 2 * len(pd.unique(values)) <= len(values))


def _is_no_less(column: Column, failures: Column) -> bool:
    return not headers.suggests_stress(column.header) and not (numbers_in(column) < numbers_in(failures)).any()


def _counts_down(reading: Reading, failures: Column, column: Column) -> bool:
    """Whether a column falls by just these failures."""
    time, failed = numbers_in(reading["time"]), np.nan_to_num(numbers_in(failures))
    options = shapes.countdowns(time, failed, numbers_in(column)) if 2 < len(time) < 10_000 else []
    return shapes.exact_countdown(time, options) is not None and not shapes.is_serial(numbers_in(column)[::-1])


def as_tally(reading: Reading, column: Column) -> list[Suspicion]:
    """The numbers of survivors in a life table, or withdrawn in a progressive test."""
    if reading.has("status", "survivors", "start") or not reading.has("time") or not is_whole(column.rough):
        return []
    header = column.header
    if reading.has("failures"):
        remedies = [Pass(survivors=header)]
        if _is_no_less(column, reading["failures"]):
            return [
                Suspicion("the number still on test at each time", [Pass(at_risk=header)]),
                Suspicion("the number of survivors that left then, as those tested less those failed are", remedies),
            ]
    elif reading.has("count"):
        undone = {"count": None} if "count" in reading.stated else {}
        if _counts_down(reading, reading["count"], column):
            remedies = [Pass(failures=reading.roles["count"], at_risk=header, **undone)]
            return [Suspicion("the number still on test", remedies)]
        remedies = [Pass(failures=reading.roles["count"], survivors=header, **undone)]
    else:
        others = [x for x in reading.leftovers()[:MOST_COMPARED] if x is not column and is_whole(x.rough)]
        has_zeros = (numbers_in(column) == 0).any()
        counts = [x.header for x in others if has_zeros or _could_count(reading, x) or np.nanmax(numbers_in(x)) <= 1]
        remedies = [Pass(failures=name, survivors=header) for name in counts] + [Pass(survivors=header)]
        if falling := [x.header for x in others if _counts_down(reading, x, column)]:
            return [Suspicion("the number still on test", [Pass(failures=x, at_risk=header) for x in falling])]
    is_sparse = reading.has("failures", "count") and (numbers_in(column) == 0).any()
    is_likely = is_sparse or headers.suggests_survivors(header) or _could_count(reading, column)
    return [Suspicion("the number of survivors at each time", remedies)] if is_likely else []


def as_weight(reading: Reading, column: Column) -> list[Suspicion]:
    header = column.header
    if reading.has("weight") or column.rough is None or unit_of(header):
        return []
    is_named = stem(header) in headers.DOUBTFUL["count"] and (not is_whole(column.rough) or "weight" in stem(header))
    if is_named or re.fullmatch(r"w|wt|wgt|(case|sampl\w+|survey) weights?", stem(header)):
        return [Suspicion("a weight", [Pass(weight=header)], is_named and not reading.has("count"))]
    return []
