"""The least value of a function of a few numbers, whole or real, that may be infinite in places.

A constraint is only True or False, so nothing here needs a gradient. Up to two numbers are searched one inside the
other, which follows a constraint's edge exactly. More are searched by differential evolution, and then one by one.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from pymc_lifetest._support.arguments import is_number, number
from pymc_lifetest.errors import DataError

_GRID = 11
_MOST_LISTED = 1500  # choices that are all tried
_GOLDEN = 0.381966

Point = tuple[Any, ...]
Objective = Callable[[Point], float]


class Axis(NamedTuple):
    """A range of reals from `low` to `high`, or the positions in a list of `values`."""

    low: float
    high: float
    values: Sequence[Any] | None = None

    @classmethod
    def of(cls, name: str, given: Any) -> "Axis":
        if isinstance(given, tuple) and len(given) == 2:
            low = number(f"The lower end of {name}", given[0])
            return cls(low, number(f"The upper end of {name}", given[1], low))
        values = given if isinstance(given, range | list) else given.tolist() if isinstance(given, np.ndarray) else None
        if not values:
            raise DataError(
                f"{name} is {given!r}, but must be a pair (low, high) for reals, or a range or a list of values."
            )
        return cls(0, len(values) - 1, values)

    def at(self, x: float) -> Any:
        return float(x) if self.values is None else self.values[round(x)]

    def grid(self, size: int) -> np.ndarray:
        """Even steps and, in a range that spans decades, even ratios too."""
        if self.values is not None and not (isinstance(self.values, range) or all(map(is_number, self.values))):
            return np.arange(len(self.values))  # they have no order to search by
        points = np.linspace(self.low, self.high, size)
        least = self.low if self.values is None else 1
        if self.high > 100 * least > 0:
            points = np.union1d(points, np.geomspace(least, self.high, size))
        return points if self.values is None else np.unique(points.round())


def is_listed(axes: Sequence[Axis]) -> bool:
    """Whether every choice is tried."""
    return math.prod(math.inf if axis.values is None else len(axis.values) for axis in axes) <= _MOST_LISTED


def minimum(objective: Objective, axes: Sequence[Axis]) -> tuple[float, Point]:
    """The least value that is found, and its position on each axis."""
    if is_listed(axes):
        return min((objective(point), point) for point in product(*(range(int(axis.high) + 1) for axis in axes)))
    if len(axes) > 2:
        return _evolved(objective, axes)
    found = _nested(objective, axes, (), _GRID)
    return found if found[0] < np.inf else _nested(objective, axes, (), 200 if len(axes) == 1 else 50)


def _nested(objective: Objective, axes: Sequence[Axis], fixed: Point, size: int) -> tuple[float, Point]:
    if not axes:
        return objective(fixed), fixed
    inner = cache(lambda x: _nested(objective, axes[1:], (*fixed, x), size))
    return inner(along(lambda x: inner(x)[0], axes[0], size * (3 if len(axes) + len(fixed) == 1 else 1)))


def along(function: Callable[[float], float], axis: Axis, size: int, also: Sequence[float] = ()) -> float:
    """The best position on one axis: that of a grid, refined between its neighbours."""
    from scipy import optimize

    grid = np.union1d(axis.grid(size), also)
    values = [function(x) for x in grid]
    i = int(np.argmin(values))
    if values[i] == np.inf:
        return grid[i]
    left, right = max(i - 1, 0), min(i + 1, len(grid) - 1)
    low, best, high = grid[[left, i, right]]
    tolerance = 1e-7 * (high - low) if axis.values is None else 6
    if axis.values is None and left < i < right and max(values[left], values[right]) < np.inf:
        with np.errstate(invalid="ignore"):
            found = optimize.minimize_scalar(function, bounds=(low, high), options={"xatol": 30 * tolerance})
        return found.x if found.fun < values[i] else best
    while high - low > tolerance:
        trial = best + _GOLDEN * (max(low, high, key=lambda end: abs(end - best)) - best)
        trial = trial if axis.values is None else round(trial)
        if function(trial) < function(best):
            best, trial = trial, best
        low, high = (trial, high) if trial < best else (low, trial)
    if axis.values is None:
        return best
    return min(range(int(max(low - 2, 0)), int(min(high + 2, axis.high)) + 1), key=function)


def _evolved(objective: Objective, axes: Sequence[Axis]) -> tuple[float, Point]:
    from scipy import optimize

    bounds, is_whole = [(axis.low, axis.high) for axis in axes], [axis.values is not None for axis in axes]
    with np.errstate(invalid="ignore"):
        found = optimize.differential_evolution(
            lambda x: objective(tuple(x)),
            bounds,
            maxiter=150,
            popsize=12,
            tol=1e-5,
            rng=0,
            polish=False,
            integrality=is_whole,
            callback=lambda intermediate_result: intermediate_result.nit > 20 and intermediate_result.fun == np.inf,
        )
    point = list(found.x)

    def with_one_moved(i: int, x: float) -> float:
        return objective((*point[:i], x, *point[i + 1 :]))

    for _ in range(2):
        for i, axis in enumerate(axes):
            point[i] = along(partial(with_one_moved, i), axis, _GRID, [point[i]])
    return objective(tuple(point)), tuple(point)


def least_whole(suffices: Callable[[int], bool], least: int, most: int) -> int | None:
    """The least whole number that suffices, if all greater ones do too."""
    short, enough = least - 1, least
    while not suffices(enough):
        if enough >= most:
            return None
        short, enough = enough, min(2 * enough + 1, most)
    while enough - short > 1:
        middle = (short + enough) // 2
        short, enough = (short, middle) if suffices(middle) else (middle, enough)
    return enough
