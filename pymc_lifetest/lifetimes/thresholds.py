"""A threshold cannot pass the first failure: a limit that the data set, at which the likelihood may be infinite.

Under time acceleration the limit is the least exposure at any failure, so it moves with the stress coefficients.
"""

from collections.abc import Hashable, Mapping
from functools import cached_property

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest.data.columns import CENSORED, FAILED
from pymc_lifetest.data.lifedata import LifeData, codes_of, last_times, level_groups
from pymc_lifetest.lifetimes import exposure, hazards
from pymc_lifetest.lifetimes.blocks import named_causes
from pymc_lifetest.lifetimes.exposure import Points
from pymc_lifetest.lifetimes.layout import Cause, Layout
from pymc_lifetest.math import Array
from pymc_lifetest.problem.constraints import Threshold
from pymc_lifetest.problem.parameters import Values

_FEW_LEVELS = 16  # with more, it pays to drop the failures that can never be the first
_MOST_CELLS = 2**20


class FirstFailure(Threshold):
    """The failures that one threshold must precede: for each cause that has it, those that could be the first."""

    def __init__(
        self, layout: Layout, name: str, parts: list[tuple[Cause, Points]], first_time: float, may_be_unbounded: bool
    ) -> None:
        self._layout, self.name, self._parts, self._first_time = layout, name, parts, first_time
        self.may_be_unbounded = may_be_unbounded
        terms = [term for cause, _ in parts for term in cause.terms if term.acts_on == "time"]
        self.moves = bool(terms)
        self.movers = {term.slot: term.logged for term in terms if term.slot}  # by stress coefficient
        self.under_profile = "past.duration" in parts[0][1]

    def arrays(self) -> dict[str, np.ndarray]:
        return {self._key(i, key): x[..., 0, :] for i, (_, part) in enumerate(self._parts) for key, x in part.items()}

    def _key(self, part: int, key: str) -> str:
        return f"limit.{self.name}.{part}.{key}"

    def signature(self) -> Hashable:
        return tuple(self.arrays()), tuple(cause.name for cause, _ in self._parts)

    def log_limits(self, values: Values) -> np.ndarray:
        """The log exposure at each failure (last axis), for parameters that are numbers or arrays."""
        shape = np.broadcast_shapes(*(np.shape(values[name]) for name in self.movers))
        columns = {name: np.broadcast_to(values[name], shape).reshape(-1, 1) for name in self.movers}
        n, found = int(np.prod(shape)), []
        for cause, points in self._parts:
            table = np.empty((n, points["log_time"].shape[-1]))
            stride = 1 + _MOST_CELLS // points.get("past.duration", points["log_time"]).size
            for sets in (slice(first, first + stride) for first in range(0, n, stride)):
                table[sets] = hazards.log_exposure(cause, {name: x[sets] for name, x in columns.items()}, points)
            found.append(table.reshape(*shape, table.shape[1]))
        return np.concatenate(found, axis=-1)

    def tensor_log_limits(self, values: Values, arrays: Values) -> Array:
        tensors = [
            hazards.log_exposure(cause, values, {key: arrays[self._key(i, key)] for key in points})
            for i, (cause, points) in enumerate(self._parts)
        ]
        return xp.tensors().concatenate(tensors)

    @cached_property
    def _free(self) -> list[str]:
        return [name for name in self.movers if name not in self._layout.fixed]

    @cached_property
    def _lines(self) -> tuple[np.ndarray, np.ndarray]:
        """The log exposures with no free acceleration, and their rise for 1 in each free coefficient (last axis).

        Under constant stress they are linear in the coefficients, of which a positive one counts by its logarithm.
        """
        steps = 1e-3 * np.eye(len(self._free) + 1)
        values: dict[str, Array] = {name: np.full(len(steps), x) for name, x in self._layout.fixed.items()}
        for name, step in zip(self._free, steps[1:], strict=True):
            values[name] = np.exp(step) if self.movers[name] else step
        table = self.log_limits(values).reshape(len(steps), -1)
        rises = (table[1:] - table[0]).T
        return table[0], np.where(np.abs(rises) > 1e-13, 1e3 * rises, 0.0)

    @cached_property
    def latest(self) -> float:
        """The latest threshold that any values of the free coefficients allow."""
        if not self.moves:
            return self._first_time
        heights, slopes = self._lines
        still = ~slopes.any(axis=1)
        log_latest = heights[still].min(initial=np.inf)
        in_between = ((slopes > 0).any(axis=0) & (slopes < 0).any(axis=0)).any()  # use lies among the tested levels
        if in_between and not self.under_profile:
            from scipy import optimize

            matrix = np.column_stack([np.ones(len(heights)), -slopes])
            highest = optimize.linprog(-np.eye(matrix.shape[1])[0], matrix, heights, bounds=(None, None))
            log_latest = min(log_latest, -highest.fun) if highest.success else log_latest
        return float(np.exp(log_latest))

    @np.errstate(all="ignore")
    def range_of(self, name: str, least: Mapping[str, float]) -> tuple[float, float]:
        """Where a coefficient must lie, for the failures that it alone accelerates to come after the threshold."""
        if name not in self._free or self.under_profile or not least[self.name] > 0:
            return -np.inf, np.inf
        heights, slopes = self._lines
        slope, alone = slopes[:, self._free.index(name)], np.count_nonzero(slopes, axis=1) == 1
        edges = (np.log(least[self.name]) - heights) / slope
        ends = np.array(
            [edges[alone & (slope > 0)].max(initial=-np.inf), edges[alone & (slope < 0)].min(initial=np.inf)]
        )
        lower, upper = np.exp(ends) if self.movers[name] else ends
        return float(lower), float(upper)


def of(layout: Layout, data: LifeData) -> list[FirstFailure]:
    """The limit of each threshold that is not held at 0, and that some failure bounds."""
    found = []
    for name, slot in layout.slots.items():
        if slot.domain.before_failures and layout.fixed.get(name) != 0:
            pairs = [(cause, rows) for cause in layout.causes if len(rows := _bounding(layout, data, cause, name))]
            if pairs:
                parts = [(cause, _candidates(layout, data, cause, rows)) for cause, rows in pairs]
                first_time = min(float(last_times(data)[rows].min()) for _, rows in pairs)
                found.append(FirstFailure(layout, name, parts, first_time, _may_be_unbounded(layout, data)))
    return found


def _may_be_unbounded(layout: Layout, data: LifeData) -> bool:
    """Whether a free shape can make the density infinite at the start, and a failure at an exact time can meet it."""
    shaped = any((found := layout.slots[name].traits) and not found.time_power for name in layout.free)
    return shaped and bool((codes_of(data)[data.count > 0] == FAILED).any())


def _points(layout: Layout, data: LifeData, rows: np.ndarray, changing: frozenset[str]) -> Points:
    stress = {column: data.stress[column][rows] for column in layout.tested}
    return exposure.points(layout, last_times(data)[None, rows], stress, changing)


def _bounding(layout: Layout, data: LifeData, cause: Cause, name: str) -> np.ndarray:
    """The rows whose failure may be of this cause, and cannot have come before the threshold `name`."""

    def on_time(each: Cause) -> list[object]:
        return [term for term in each.terms if term.acts_on == "time"]

    rows = np.flatnonzero((codes_of(data) != CENSORED) & (data.count > 0))
    points = _points(layout, data, rows, frozenset())
    bounded = np.ones(len(rows), dtype=bool)
    for other, named in zip(layout.causes, named_causes(layout, data, derived=True)[:, rows], strict=True):
        in_force = np.zeros(len(rows), dtype=bool)
        for indicator, slot in (entry for _, entries in other.parameters for entry in entries):
            if slot == name and on_time(other) == on_time(cause):
                in_force |= True if indicator is None else points[indicator][0] > 0
        bounded &= (named & in_force) if other is cause else (in_force | ~named)
    return rows[bounded]


def _candidates(layout: Layout, data: LifeData, cause: Cause, rows: np.ndarray) -> Points:
    """The failures among `rows` that have the least exposure for some coefficients, and perhaps a few more."""
    features = [term.feature for term in cause.terms if term.acts_on == "time"]
    columns = {column for feature in features for column in layout.features[feature].factors}
    if not columns:
        return {"log_time": np.log(last_times(data)[None, rows].min(axis=1, keepdims=True))}
    chosen = np.zeros(len(data), dtype=bool)
    chosen[rows] = True
    groups = [group[chosen[group]] for group in level_groups(data, sorted(columns))]
    rows = np.array([group[last_times(data)[group].argmin()] for group in groups if len(group)])
    changing = exposure.varying(layout, data.stress) & columns
    points = _points(layout, data, rows, changing)
    keys = ["log_time", *features, *(f"past.{key}" for key in ("duration", *features))]
    if changing or len(rows) <= _FEW_LEVELS:
        return {key: points[key] for key in keys if key in points}
    kept = _corners(np.concatenate([points[key] for key in keys if key in points]).T)
    return {key: points[key][..., kept] for key in keys if key in points}


def _corners(table: np.ndarray) -> np.ndarray:
    """The rows at which a linear function of the columns can be least."""
    from scipy import spatial

    axes, sizes, _ = np.linalg.svd(table - table.mean(axis=0), full_matrices=False)
    axes = axes[:, sizes > 1e-10 * sizes[0]]
    return spatial.ConvexHull(axes).vertices if 2 <= axes.shape[1] <= 4 else np.arange(len(table))
