"""Tests whose survivors leave only at failures: progressive Type II censoring, of which Type II is a case."""

import numpy as np

from pymc_lifetest.data.columns import CENSORED, FAILED
from pymc_lifetest.data.lifedata import LifeData, codes_of
from pymc_lifetest.lifetimes.simulation.clocks import Clock


def removals_of(data: LifeData, rows: np.ndarray) -> np.ndarray | None:
    """The units withdrawn at each failure, if some are and none leaves at any other time since its entry."""
    code, time, count, entry = codes_of(data)[rows], data.time[rows], data.count[rows], data.entry[rows]
    failed, left = code == FAILED, code == CENSORED
    if not left.any() or not (failed | left).all():
        return None
    watched = Clock.SINCE_ENTRY.readings(time, entry) if entry.any() else time
    if not np.isin(watched[left], watched[failed]).all():
        return None
    failures = np.sort(np.repeat(watched[failed], count[failed]))
    if entry.any() and not np.diff(failures).all():  # the times are rounded, so one may meet a window's end by chance
        return None
    at_failure = np.searchsorted(failures, watched[left], "right") - 1
    return np.bincount(at_failure, count[left], len(failures)).astype(np.int64)


def last_events(lives: np.ndarray, removals: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """For each unit, the unit whose failure takes it off the test: itself, unless it is withdrawn.

    `lives` count from the start of the test.
    """
    event, on_test, n_failed = np.arange(len(lives)), lives.argsort(), 0
    for stage in np.flatnonzero(removals).tolist():
        failed, on_test = np.split(on_test, [stage + 1 - n_failed])
        leaving = rng.choice(len(on_test), removals[stage], replace=False)
        event[on_test[leaving]] = failed[-1]
        on_test, n_failed = np.delete(on_test, leaving), stage + 1
    return event
