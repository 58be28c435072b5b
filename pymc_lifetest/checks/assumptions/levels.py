"""The rows of the data, grouped by their level of one column."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pymc_lifetest._support.arguments import show
from pymc_lifetest.checks.assumptions.fitted import Fitted

MOST_LEVELS = 8  # of a planned test. A stress with more was measured, not set, and is cut into ranges
RANGES = 4  # enough to show a trend and a bend


@dataclass(frozen=True)
class Levels:
    """Each row's group, counted from 0, or -1 where it has none; and the least and the greatest level in each group."""

    codes: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray

    @classmethod
    def each(cls, values: np.ndarray, present: np.ndarray) -> "Levels":
        """A group for each level in the `present` rows. Numbers are in rising order."""
        if values.dtype != object:
            return cls.in_ranges(values, present, len(values))
        codes = np.full(len(values), -1)
        codes[present], distinct = pd.factorize(values[present])
        return cls(codes, distinct, distinct)

    @classmethod
    def of_amounts(cls, values: np.ndarray, present: np.ndarray) -> "Levels":
        """As `each` where the numbers are few, and otherwise as `in_ranges`."""
        return cls.in_ranges(values, present, RANGES, MOST_LEVELS)

    @classmethod
    def in_ranges(cls, values: np.ndarray, present: np.ndarray, ranges: int, kept_apart: int = 0) -> "Levels":
        """Ranges that hold equally many distinct numbers, unless those are no more than `kept_apart`."""
        known = present & ~np.isnan(values)
        distinct = np.unique(values[known])
        groups = len(distinct) if len(distinct) <= max(kept_apart, ranges) else ranges
        ends = np.arange(groups + 1) * len(distinct) // max(groups, 1)
        lowest, highest = distinct[ends[:-1]], distinct[ends[1:] - 1]
        return cls(np.where(known, lowest.searchsorted(values, "right") - 1, -1), lowest, highest)

    def __len__(self) -> int:
        return len(self.lowest)

    @property
    def are_ranges(self) -> bool:
        return bool((self.lowest != self.highest).any())

    def name(self, group: int) -> str:
        lowest, highest = self.lowest[group], self.highest[group]
        return show(lowest) if lowest == highest else f"{lowest:.4g} to {highest:.4g}"

    def middle(self, group: int) -> Any:
        """A group's level, or a round one in the middle of its range."""
        lowest, highest = self.lowest[group], self.highest[group]
        return lowest if lowest == highest else float(f"{(lowest + highest) / 2:.4g}")

    def indicators(self) -> np.ndarray:
        """A column for each group, which marks its rows."""
        return self.codes[:, None] == np.arange(len(self))

    def totals(self, values: np.ndarray) -> np.ndarray:
        """The sum over each group's rows."""
        return np.bincount(self.codes + 1, values, len(self) + 1)[1:]

    def failures(self, fitted: Fitted) -> np.ndarray:
        """The units that failed in each group. A weight can lower their number, but not raise it."""
        return self.totals(np.minimum(fitted.problem.weights, fitted.data.count) * fitted.failed)

    def by_distance(self, use: float) -> np.ndarray:
        """The groups of an amount, from the nearest to `use` to the farthest."""
        return np.maximum(self.lowest - use, use - self.highest).argsort(kind="stable")

    def nearest(self, use: float, failures: np.ndarray) -> Iterator[np.ndarray]:
        """Ever fewer of the groups nearest to `use`, for as long as two have failures, which a line needs."""
        order = self.by_distance(use)
        for kept in range(len(self) - 1, 1, -1):
            if np.count_nonzero(failures[order[:kept]]) >= 2:
                yield order[:kept]
