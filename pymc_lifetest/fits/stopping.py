"""How a test was stopped, as far as its data show. That decides which law its exact limits come from."""

from enum import Enum, auto

import numpy as np

from pymc_lifetest.data.columns import CENSORED, FAILED
from pymc_lifetest.data.lifedata import LifeData, amounts_of, codes_of, last_times, level_groups

_FEW = 0.2  # of the units. A qualification test loses fewer, and a test that waits for a failure seldom does
_WEEK = 168  # hours. Qualification tests last a round number of hours, or whole weeks


class Stop(Enum):
    AT_A_FAILURE = auto()  # every survivor left when another unit failed, or none survived
    ALL_AT_ONE_TIME = auto()  # like units ran side by side to one time, and those that failed were not replaced
    AT_A_TIME = auto()  # any other test: units were replaced, or ran for different times or at different stresses


def stop_of(data: LifeData, stresses: list[str], is_memoryless: bool) -> Stop:
    """The kind of test that gave these rows, each of which has units. `stresses` are the columns that matter."""
    survived = codes_of(data) == CENSORED
    if survived.all():
        return Stop.AT_A_TIME
    is_timed = (codes_of(data)[~survived] == FAILED).all()
    if is_timed and np.isin(data.time[survived], data.time[~survived]).all() and not _found_at_the_end(data):
        return Stop.AT_A_FAILURE
    if is_timed and is_memoryless and amounts_of(data)[survived].sum() == 1:
        return Stop.AT_A_TIME  # the record of one stand, on which each unit that failed was replaced
    ends = last_times(data)
    at_the_end = survived if survived.any() else ~survived
    side_by_side = np.ptp(data.entry) == 0 and len(level_groups(data, stresses)) == 1
    return Stop.ALL_AT_ONE_TIME if side_by_side and (ends[at_the_end] == ends.max()).all() else Stop.AT_A_TIME


def _found_at_the_end(data: LifeData) -> bool:
    """Whether failures at the survivors' last time were found by a planned last look, and did not end the test.

    To mistake such a test for one that was stopped at a failure would forgive that failure.
    """
    survived, units = codes_of(data) == CENSORED, amounts_of(data)
    if not survived.any():
        return False
    end = float(data.time[survived].max())
    are_several = units[~survived & (data.time == end)].sum() > 1
    are_few = units[~survived].sum() <= max(1, _FEW * units.sum())
    is_round = float(f"{end:.2g}") == end or end % _WEEK == 0
    return bool(are_several or (are_few and is_round))
