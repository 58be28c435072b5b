"""The edges of a support that no single threshold marks: an end, or a start that several parameters set.

Every failure must come after the start, and every unit's time before the end. An edge states the gaps that remain,
in logarithms, so that a climb can slide along it as along a threshold's limit.
"""

from collections.abc import Mapping

import numpy as np

from pymc_lifetest._support.arguments import show
from pymc_lifetest.data.columns import CENSORED, LEFT
from pymc_lifetest.data.lifedata import LifeData, codes_of, last_times, level_groups
from pymc_lifetest.errors import DataError
from pymc_lifetest.families.base import Family, cached, typical_values, unchecked_law
from pymc_lifetest.families.parameters import typical
from pymc_lifetest.families.support import is_endless
from pymc_lifetest.families.traits import traits
from pymc_lifetest.lifetimes import exposure, hazards
from pymc_lifetest.lifetimes.blocks import named_causes
from pymc_lifetest.lifetimes.layout import Cause, Layout
from pymc_lifetest.problem.constraints import Constraint
from pymc_lifetest.problem.parameters import Values

_FAR = 50.0  # the gap to an edge at 0 or at infinity


class Edge(Constraint):
    """One end of one cause's support, and the rows that come nearest to it at each stress level."""

    def __init__(self, layout: Layout, data: LifeData, cause: Cause, is_end: bool, rows: np.ndarray) -> None:
        self.cause, self.is_end, self._layout = cause, is_end, layout
        self.times = (data.time if is_end else last_times(data))[rows]
        stress = {column: data.stress[column][rows] for column in layout.tested}
        self._points = exposure.points(layout, self.times[None], stress, exposure.varying(layout, data.stress))
        own = [slot for _, entries in cause.parameters for _, slot in entries]
        self.names = own + [term.slot for term in cause.terms if term.slot and term.acts_on == "time"]
        self.movers = {name: layout.slots[name].domain.lower >= 0 for name in self.names}

    @np.errstate(all="ignore")
    def gaps(self, values: Values) -> np.ndarray:
        """The gap for each row (last axis), for parameters that are numbers or arrays."""
        shape = np.broadcast_shapes(*(np.shape(values[name]) for name in self.names))
        columns = {name: np.broadcast_to(values[name], shape).reshape(-1, 1) for name in self.names}
        place = np.log(np.maximum(hazards.law(self.cause, columns, self._points).support()[self.is_end], 0.0))
        beyond = hazards.log_exposure(self.cause, columns, self._points) - place
        table = np.broadcast_to(-beyond if self.is_end else beyond, (int(np.prod(shape)), len(self.times)))
        return np.minimum(table, _FAR).reshape(*shape, -1)

    @np.errstate(all="ignore")
    def range_of(self, name: str, least: Mapping[str, float]) -> tuple[float, float]:
        """Where a positive parameter must lie, by the rows whose edge is a power of it, and of no other."""
        layout = self._layout
        if name not in self.names or layout.slots[name].domain.lower < 0:
            return -np.inf, np.inf
        start = {key: typical(layout.slots[key].domain, i) for i, key in enumerate(self.names)} | layout.fixed
        steps = np.array([0.0, 0.5, 1.0])
        gaps = self.gaps(start | {name: start[name] * np.exp(steps)})
        slope = gaps[2] - gaps[0]
        alone = (np.abs(slope) > 1e-6) & (np.abs(gaps[1] - gaps[0] - slope / 2) < 1e-9)
        for other in set(self.names) & set(layout.free) - {name}:
            alone &= self.gaps(start | {other: start[other] * 0.9}) == gaps[0]
        ends = start[name] * np.exp(-gaps[0] / slope)
        return float(ends[alone & (slope > 0)].max(initial=-np.inf)), float(
            ends[alone & (slope < 0)].min(initial=np.inf)
        )


def of(layout: Layout, data: LifeData) -> tuple[Edge, ...]:
    found = []
    for i, cause in enumerate(layout.causes):
        has_start, has_end = _sides(cause.family)
        if not (has_start or has_end):
            continue
        named = named_causes(layout, data, derived=True)
        own = (codes_of(data) != CENSORED) & named[i] & (named.sum(axis=0) == 1)
        alive = (codes_of(data) != LEFT) & (data.time > 0)
        if any(x.domain.closed_above for x in traits(cause.family).values()):  # some units outlive the end
            alive &= own
        groups = level_groups(data, layout.tested)
        first = [rows[last_times(data)[rows].argmin()] for group in groups if len(rows := group[own[group]])]
        last = [rows[data.time[rows].argmax()] for group in groups if len(rows := group[alive[group]])]
        if has_start and first:
            found.append(Edge(layout, data, cause, False, np.array(first)))
        if has_end and last:
            found.append(Edge(layout, data, cause, True, np.array(last)))
    return tuple(found)


@cached
@np.errstate(all="ignore")
def _sides(family: type[Family]) -> tuple[bool, bool]:
    """Whether the support can start after 0, other than at a threshold, and whether it can end."""
    lower, upper = unchecked_law(family, {name: np.full(1, x) for name, x in typical_values(family).items()}).support()
    has_threshold = any(found.domain.before_failures for found in traits(family).values())
    return bool(np.ndim(lower) or lower > 0) and not has_threshold, not is_endless(upper)


def has_edge(family: type[Family]) -> bool:
    return any(_sides(family)) or any(found.domain.before_failures for found in traits(family).values())


def require_inside(layout: Layout, data: LifeData, values: Values) -> None:
    """Refuse data that lie outside the support even at these values, which were chosen to take them in."""
    for edge in of(layout, data):
        if (outside := ~(edge.gaps(values) > 0)).any():
            raise DataError(
                f"The data have the time {show(edge.times[outside][0])}, but it lies "
                f"{'at or after the end' if edge.is_end else 'before the start'} of the support of "
                f"{edge.cause.family.__name__}. Check the time unit, and any fixed value that sets that edge."
            )
