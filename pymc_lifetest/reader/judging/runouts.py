"""Survivors in a file with no status, which show only by sharing the time at which the test stopped."""

import numpy as np
import pandas as pd

from pymc_lifetest._support.advice import Pass
from pymc_lifetest.data.columns import CENSORED
from pymc_lifetest.data.lifedata import LifeData, codes_of, last_times
from pymc_lifetest.reader.questions import question
from pymc_lifetest.reader.state import MOST_COMPARED, Reading

_MOST_LEVELS = 12
_TYPICAL = 200  # times that show how many digits the others have


def doubt_runouts(reading: Reading, data: LifeData, resolution: float | None) -> None:
    """Ask about units that pile up at the largest time, of all or of one level."""
    if (
        reading.has("status", "cause", "time_end", "last_inspected", "survivor_time")
        or (codes_of(data) == CENSORED).any()
    ):
        return
    if any({"status", "codes", "survivors", "at_risk", "count"} & set(remedy) for remedy in reading.remedies()):
        return  # a doubt about the fates or the counts comes first
    time = last_times(data) - (resolution or 0.0) / 2  # as the file has them
    if not (stops := _stops(data, time)):
        return
    units = int(data.count[np.isin(time, list(stops))].sum())
    typed = [_short(stop) for stop in sorted(stops)]
    source = reading.roles.get("time") or reading.roles["start"]
    start = (
        f"With no status column, every unit counts as failed. But by {source!r}, {units:,} of {data.n_units:,} units "
        f"end at {' or '.join(map(str, typed))} with none after them, as the survivors of a stopped test do."
    )
    cases = [
        ("If they survived", [Pass(survivors_at=typed[0] if len(typed) == 1 else typed)]),
        ("If all failed", [Pass(survivors_at=[])]),
    ]
    reading.doubts.append(question(start, cases))


def _stops(data: LifeData, time: np.ndarray) -> set[float]:
    """The time at which the whole test stopped, and those at which the levels of a stress did."""
    stops = {_stop(time, data.count, np.ones(len(data), dtype=bool))}
    for values in list(data.stress.values())[:MOST_COMPARED]:
        if len(pd.unique(values[:1000])) > _MOST_LEVELS:
            continue
        index, levels = pd.factorize(values)
        if 1 < len(levels) <= _MOST_LEVELS:
            own = {_stop(time, data.count, index == i) for i in range(len(levels))}
            is_last = time == pd.Series(time).groupby(index).transform("max").to_numpy()
            stops |= own - set(time[~is_last].tolist())  # no level may have a failure at another's stop
    return {stop for stop in stops if stop is not None}


def _stop(time: np.ndarray, count: np.ndarray, rows: np.ndarray) -> float | None:
    """The largest time among some rows, if more units share it than chance and rounding explain."""
    last = float(time[rows].max())
    at_last = time == last
    if (tied := count[rows & at_last].sum()) < 2:
        return None
    earlier = rows & ~at_last
    others = time[~at_last][:_TYPICAL]
    is_round = not len(others) or _digits(last) < min(np.median([_digits(x) for x in others]), 3)
    if not earlier.any():
        return last if is_round else None
    most = pd.Series(count[earlier]).groupby(time[earlier]).sum().max()
    return last if tied > 2 * most or (tied > most and is_round) else None


def _short(value: float) -> float:
    """A time as a user would type it."""
    rounded = float(f"{value:.12g}")
    return int(rounded) if rounded.is_integer() else rounded


def _digits(value: float) -> int:
    """The significant digits: 1 in 2,000,000."""
    return len(f"{value:.9e}".partition("e")[0].replace(".", "").rstrip("0"))
