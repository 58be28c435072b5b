"""Stress that changes during a test."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from pymc_lifetest._checks import is_number, listing, number, show
from pymc_lifetest.errors import DataError


class Profile(ABC):
    """The history of one stress, the same for every unit that follows it."""

    column: str

    @abstractmethod
    def level_at(self, time: np.ndarray) -> np.ndarray:
        """The stress at each time. At a change it is still the earlier level."""

    @abstractmethod
    def _breaks(self) -> tuple[float, ...]:
        """The times at which the stress jumps or bends."""

    @abstractmethod
    def _levels(self, until: float) -> tuple[Any, ...]:
        """The levels that mark the profile's course up to a time."""


def require_column(column: Any) -> None:
    if not isinstance(column, str) or not column:
        raise DataError(f"The column is {show(column)}, but must be the name of a stress column.")


@dataclass(frozen=True)
class Steps(Profile):
    """A step-stress profile: `levels[0]` from the start, and `levels[i]` after `changes[i - 1]`.

    A failure at a change belongs to the earlier step.

    Examples
    --------
    >>> Steps("temp_k", levels=[293, 353], changes=[5])
    Steps(column='temp_k', levels=(293, 353), changes=(5.0,))
    """

    column: str
    levels: Sequence[Any]
    changes: Sequence[float]

    def __post_init__(self) -> None:
        require_column(self.column)
        levels = tuple(np.ravel(np.asarray(self.levels, dtype=object)))
        levels = tuple(level.item() if isinstance(level, np.generic) else level for level in levels)
        changes = tuple(number("A change time", change, 0) for change in np.ravel(np.asarray(self.changes, object)))
        if len(levels) != len(changes) + 1:
            raise DataError(
                f"Steps has {len(levels)} levels and {len(changes)} changes, but needs one change between "
                "each two levels. The first level starts at time 0, which is not listed."
            )
        if any(later <= earlier for earlier, later in pairwise(changes)):
            raise DataError(f"The changes are {listing(changes)}, but must increase.")
        if not (all(isinstance(x, str) for x in levels) or all(is_number(x) and np.isfinite(x) for x in levels)):
            raise DataError(f"The levels are {listing(levels)}, but must be all finite numbers or all labels.")
        object.__setattr__(self, "levels", levels)
        object.__setattr__(self, "changes", changes)

    def level_at(self, time: np.ndarray) -> np.ndarray:
        levels = np.array(self.levels, dtype=object if isinstance(self.levels[0], str) else float)
        return levels[np.searchsorted(self.changes, time, side="left")]

    def _breaks(self) -> tuple[float, ...]:
        return tuple(self.changes)

    def _levels(self, until: float) -> tuple[Any, ...]:
        return tuple(self.levels)
