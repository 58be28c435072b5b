"""Rows whose status and two bounds say different things."""

import numpy as np

from pymc_lifetest._support.advice import Advice, Pass
from pymc_lifetest._support.arguments import show
from pymc_lifetest.data.columns import CENSORED, LEFT, RowError, label
from pymc_lifetest.errors import DataError
from pymc_lifetest.reader.judging.evidence import shown_by_times
from pymc_lifetest.reader.patterns import is_period
from pymc_lifetest.reader.questions import question
from pymc_lifetest.reader.state import Reading
from pymc_lifetest.reader.statuses import as_typed, names_no_cause


def with_plain_survivors(reading: Reading, status: np.ndarray) -> np.ndarray:
    """Where the causes serve as the status, a row that names none still survives by its open bound or its sign."""
    if reading.roles["status"] != reading.roles.get("cause") or (shown := shown_by_times(reading)) is None:
        return status
    causeless = reading["cause"].spread(map(names_no_cause, reading["cause"].distinct), True, bool)
    return np.where(causeless & (shown == CENSORED), CENSORED, status)


def last_seen(reading: Reading, time: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The bound that the user chose for the survivors, where it is not open."""
    if not reading.has("status"):
        start = Advice(Pass(survivor_time=reading.roles["survivor_time"]), " is a bound, so it needs a status column.")
        raise DataError(question(start, [("To name it", [Pass(status=...)])]))
    chosen = time if reading.survivors_bound() == "time" else end
    return np.where(np.isfinite(chosen), chosen, np.nan)


def require_one_time(reading: Reading, time: np.ndarray, status: np.ndarray, end: np.ndarray) -> None:
    """Refuse a censored row with two different bounds, since either may be the time at which it was seen."""
    wide = is_period(time, end)
    for fate, ask in ((CENSORED, _about_survivor), (LEFT, _about_left)):
        if (bad := wide & (status == fate)).any():
            row = int(bad.argmax())
            bounds = f"its bounds are {show(np.nan_to_num(time[row]))} and {show(end[row])}"
            raise RowError(row, ask(reading, row, bounds), int(bad.sum()) - 1)


def _about_survivor(reading: Reading, row: int, bounds: str) -> Advice:
    lower, upper, status = (reading.roles[role] for role in ("time", "time_end", "status"))
    both = {"time": lower, "time_end": upper}
    cases = [
        ("If survivors still worked at the upper bound", [Pass(**both, survivor_time=upper)]),
        ("If they were last seen at the lower bound", [Pass(**both, survivor_time=lower)]),
        ("If these units failed between the two", [Pass(codes={_code(reading, row): "interval"})]),
    ]
    return question(f"{status!r} marks a survivor, which has one time, but {bounds}.", cases)


def _about_left(reading: Reading, row: int, bounds: str) -> Advice:
    start = (
        f"{reading.roles['status']!r} marks a left-censored unit, which has one time, but {bounds}. "
        f"If it failed at any time before the upper bound, clear its {reading.roles['time']!r}."
    )
    return question(start, [("If it failed between the two", [Pass(codes={_code(reading, row): "interval"})])])


def _code(reading: Reading, row: int) -> object:
    cell = reading["status"].cell(row)
    return "" if cell is None else as_typed(label(cell))
