"""Patterns in columns of numbers."""

import numpy as np

from pymc_lifetest.data.columns import CENSORED, FAILED, INTERVAL, LEFT
from pymc_lifetest.reader.cells import Column


def is_whole(values: np.ndarray | None) -> bool:
    """Whether the numbers that are there could count units."""
    return values is not None and not ((values < 0) | (values >= 1e12) | (values > np.floor(values))).any()


def is_ordered(first: Column, second: Column) -> bool:
    """Whether the second column is never the smaller, and is the larger somewhere."""
    if first.rough is None or second.rough is None:
        return False
    end = open_ended(second.rough)
    return not (first.rough > end).any() and bool((first.rough < end).any())


def open_ended(end: np.ndarray) -> np.ndarray:
    """The ends of intervals, with infinity for those that are missing or, as WeibullR has them, -1."""
    return np.where(np.isnan(end) | (end == -1), np.inf, end)


def is_period(lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The rows with an upper bound that is neither open nor reached by the lower one."""
    return (open_ended(upper) < np.inf) & ~(upper <= lower)


def between(lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The status that two bounds show. One that is missing or infinite is open."""
    return np.select([~(upper < np.inf), ~(lower > -np.inf), lower == upper], [CENSORED, LEFT, FAILED], INTERVAL)
