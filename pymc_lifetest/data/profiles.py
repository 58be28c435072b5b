"""Stress that changes during a test."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from pymc_lifetest._support.arguments import is_number, listing, number, set_fields, show
from pymc_lifetest.errors import DataError


class Profile(ABC):
    """The history of one stress, the same for every unit that follows it."""

    column: str

    @abstractmethod
    def level_at(self, time: np.ndarray) -> np.ndarray:
        """The stress at each time. At a change it is still the earlier level.

        Parameters
        ----------
        time
            An array of times.

        Returns
        -------
        array
            The levels.

        Examples
        --------
        >>> levels = lt.Steps("temp_k", [293, 353], [5]).level_at(np.array([5.0, 6.0]))
        """


def require_column(column: Any) -> None:
    if not isinstance(column, str) or not column:
        raise DataError(f"The column is {show(column)}, but must be the name of a stress column.")


@dataclass(frozen=True)
class Steps(Profile):
    """A step-stress profile: `levels[0]` from the start, and `levels[i]` after `changes[i - 1]`.

    A failure at a change belongs to the earlier step.

    Parameters
    ----------
    column
        The stress column.
    levels
        The stress in each step.
    changes
        The times at which the steps end.

    Examples
    --------
    >>> steps = lt.Steps("temp_k", levels=[293, 353], changes=[5])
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


@dataclass(frozen=True)
class Ramp(Profile):
    """A stress that runs in straight lines through `levels[i]` at `times[i]`, and then rises at `rate`.

    `times` starts at 0. With the default `rate` of 0 the last level is held.

    Parameters
    ----------
    column
        The stress column.
    levels
        The stress at each of the times.
    times
        The times of the corners.
    rate
        The rise in a unit of time, after the last corner.

    Examples
    --------
    >>> up_then_held = lt.Ramp("temp_c", levels=[20, 120], times=[0, 50])
    >>> without_end = lt.Ramp("volts", levels=0, rate=100)
    """

    column: str
    levels: Any
    times: Sequence[float] = (0.0,)
    rate: float = 0.0

    def __post_init__(self) -> None:
        require_column(self.column)
        levels, times = (
            tuple(number(f"Each of the {name}", x) for x in np.ravel(np.asarray(getattr(self, name), dtype=object)))
            for name in ("levels", "times")
        )
        if (
            len(times) != len(levels)
            or times[:1] != (0,)
            or any(later <= earlier for earlier, later in pairwise(times))
        ):
            raise DataError(f"The times are {listing(times)}, but must rise from 0, with one for each of the levels.")
        if number("rate", self.rate) < 0:
            raise DataError(f"rate is {show(self.rate)}, but must be 0 or more. State a fall with levels and times.")
        set_fields(self, levels=levels, times=times, rate=float(self.rate))

    def level_at(self, time: np.ndarray) -> np.ndarray:
        return np.interp(time, self.times, self.levels) + self.rate * np.maximum(time - self.times[-1], 0.0)


def breaks_of(profile: Profile) -> tuple[float, ...]:
    """The times at which the stress jumps or bends."""
    if isinstance(profile, Ramp):
        return tuple(profile.times[1:])
    assert isinstance(profile, Steps)
    return tuple(profile.changes)


def course_of(profile: Profile, until: float) -> tuple[Any, ...]:
    """The levels that mark the profile's course up to a time."""
    if isinstance(profile, Ramp):
        return (*profile.levels, float(profile.level_at(np.array(until))))
    assert isinstance(profile, Steps)
    return tuple(profile.levels)
