"""How a test was stopped, as far as its plan or its rows show. That decides which law its exact limits come from."""

from enum import Enum, auto

import numpy as np

from pymc_lifetest.data.columns import CENSORED, FAILED
from pymc_lifetest.data.lifedata import LifeData, amounts_of, codes_of, last_times, level_groups, plans_of, take_rows
from pymc_lifetest.plans.base import Plan
from pymc_lifetest.plans.hybrid import rule_of
from pymc_lifetest.plans.sequential import Sequential


class Stop(Enum):
    AT_A_FAILURE = auto()  # every survivor left because another unit failed, or none survived
    ALL_AT_ONE_TIME = auto()  # like units ran side by side to one time, and those that failed were not replaced
    AT_A_TIME = auto()  # any other test: units were replaced, or ran for different times or at different stresses


def possible_stops(data: LifeData, stresses: list[str], is_memoryless: bool) -> list[Stop]:
    """Each kind of test that could have given these data. `stresses` are the columns that matter.

    Rows cannot tell a failure that ended a test from one that was found at its planned end. Nor, under a constant
    hazard, can they tell the last of several units from the last on one stand, where each that failed was replaced.
    """
    rows = take_rows(data, np.flatnonzero(data.count))
    survived = codes_of(rows) == CENSORED
    if survived.all():
        return [Stop.AT_A_TIME]
    by_the_clock = Stop.ALL_AT_ONE_TIME if _ran_side_by_side(rows, stresses) else Stop.AT_A_TIME
    if (codes_of(rows)[~survived] != FAILED).any():
        return [by_the_clock]
    if not survived.any():
        return [Stop.AT_A_FAILURE]
    left_at_failures = np.isin(rows.time[survived], rows.time[~survived]).all()
    if (timed_out := _reached_a_time_limit(data)) is not None:
        return [Stop.AT_A_FAILURE if left_at_failures and not timed_out else by_the_clock]
    stops = [by_the_clock]
    if by_the_clock is Stop.ALL_AT_ONE_TIME and is_memoryless and amounts_of(rows)[survived].sum() == 1:
        stops.append(Stop.AT_A_TIME)
    return [*stops, Stop.AT_A_FAILURE] if left_at_failures else stops


def _ran_side_by_side(data: LifeData, stresses: list[str]) -> bool:
    """Whether all units began together at one stress, and the survivors, or else all units, ran to the end."""
    survived, ends = codes_of(data) == CENSORED, last_times(data)
    at_the_end = survived if survived.any() else ~survived
    are_alike = np.ptp(data.entry) == 0 and len(level_groups(data, stresses)) == 1
    return bool(are_alike and (ends[at_the_end] == ends.max()).all())


def _reached_a_time_limit(data: LifeData) -> bool | None:
    """Whether any plan that the data carry let survivors go at a set time. None unless each row's rule is known."""
    if sum(end - first for _, first, end in plans_of(data)) < len(data):
        return None
    reached = False
    for plan, first, end in plans_of(data):
        times, survived = data.time[first:end], codes_of(data)[first:end] == CENSORED
        if (limits := _time_limits(plan, times[~survived])) is None:
            return None
        reached |= bool(np.isin(times[survived], limits).any())
    return reached


def _time_limits(plan: Plan, failures: np.ndarray) -> tuple[float, ...] | None:
    if isinstance(plan, Sequential):
        return (plan.deadline(failures),)
    rule = rule_of(plan)
    return None if rule is None else rule[2:]
