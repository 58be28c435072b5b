"""What every judge of a column starts from, and what it hands back."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from pymc_lifetest._support.advice import Pass
from pymc_lifetest.data.columns import CENSORED, FAILED
from pymc_lifetest.errors import DataError
from pymc_lifetest.reader import times
from pymc_lifetest.reader.cells import Column
from pymc_lifetest.reader.patterns import between, open_ended
from pymc_lifetest.reader.state import Reading
from pymc_lifetest.reader.statuses import UNKNOWN


class Suspicion(NamedTuple):
    """What a column may be, the arguments that would say so, and whether it is too likely to go on without them."""

    what: str
    remedies: list[Pass]
    stops: bool = False


def lives_of(reading: Reading) -> np.ndarray | None:
    return reading["time"].rough if reading.has("time") else None


def numbers_in(column: Column) -> np.ndarray:
    return np.full(len(column), np.nan) if column.rough is None else column.rough


def statuses_of(reading: Reading) -> np.ndarray | None:
    with suppress(DataError):
        return reading.statuses()
    return None


def knows_fates(reading: Reading) -> bool:
    """Whether anything yet tells failures from survivors."""
    if reading.has("status", "failures", "survivor_time") or (
        reading.has("cause") and CENSORED in reading.meanings.values()
    ):
        return True
    if reading.has("time_end") and not (open_ended(numbers_in(reading["time_end"])) < np.inf).any():
        return False
    return reading.has("time_end") or (reading.has("time") and reading["time"].signs() is not None)


def shown_by_times(reading: Reading) -> np.ndarray | None:
    """The status that each row would have by its two bounds, or by the sign on its time."""
    if reading.has("time_end") and reading.has("time"):
        bounds = [times.sizes(reading[role]) for role in ("time", "time_end")]
        if bounds[0] is None or bounds[1] is None:
            return None
        shown = between(bounds[0], open_ended(bounds[1]))
        if reading.ends_are_optional():
            return np.where(np.isnan(bounds[1]) & (reading["time_end"].cells() != "*"), FAILED, shown)
        return shown
    signs = reading["time"].signs() if reading.has("time") else None
    return None if signs is None else np.where(signs == UNKNOWN, FAILED, signs)


def outlast(rows: np.ndarray, lives: np.ndarray | None) -> int:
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
