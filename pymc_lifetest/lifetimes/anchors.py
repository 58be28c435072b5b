"""What the data fix for the coordinates and the default priors: typical failures, walls and edges."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from pymc_lifetest.data.columns import CENSORED
from pymc_lifetest.data.lifedata import LifeData, amounts_of, codes_of, last_times
from pymc_lifetest.lifetimes import edges, exposure, thresholds
from pymc_lifetest.lifetimes.blocks import Likelihood
from pymc_lifetest.lifetimes.edges import Edge
from pymc_lifetest.lifetimes.hazards import Values, log_factor
from pymc_lifetest.lifetimes.layout import Cause, Layout
from pymc_lifetest.math import Array

_MOST_ROWS = 5000  # enough to find a typical failure


@dataclass(frozen=True)
class Group:
    """One cause at one level: a family with one slot for each parameter, and a typical failure."""

    cause: Cause
    slots: Mapping[str, str]
    key: str


@dataclass(frozen=True)
class Anchors:
    """A model's groups, the mean log time and features of each one's failures, and the limits that the data set."""

    groups: tuple[Group, ...]
    settings: Mapping[str, float]
    walls: Mapping[str, thresholds.Wall]
    edges: tuple[Edge, ...]

    @classmethod
    def of(cls, likelihood: Likelihood) -> "Anchors":
        """The anchors of a likelihood, which all its searches and its posterior share."""
        if likelihood.anchors is None:
            likelihood.anchors = cls._found(likelihood.layout, likelihood.data)
        return likelihood.anchors

    @classmethod
    def _found(cls, layout: Layout, data: LifeData) -> "Anchors":
        seen = (data.count > 0) & (last_times(data) > 0)
        failed = seen & (codes_of(data) != CENSORED)
        rows = np.flatnonzero(failed if failed.any() else seen if seen.any() else data.count > 0)
        rows = rows[:: 1 + len(rows) // _MOST_ROWS]
        stress = {column: data.stress[column][rows] for column in layout.tested}
        points = exposure.points(layout, np.where(seen[rows], last_times(data)[rows], 1.0), stress, frozenset())
        groups: list[Group] = []
        settings = {}
        for cause in layout.causes:
            by_level = {entries[0][0]: len(entries) for _, entries in cause.parameters}
            for choice in product(*map(range, by_level.values())):
                level = dict(zip(by_level, choice, strict=True))
                picked = {name: entries[level[entries[0][0]]] for name, entries in cause.parameters}
                weight = amounts_of(data)[rows].astype(float)
                masks = [points[indicator] for indicator, _ in picked.values() if indicator]
                for mask in masks + (
                    [] if cause.name is None or data.cause is None else [data.cause[rows] == cause.name]
                ):
                    weight = weight * mask if (weight * mask).any() else weight
                key = f"anchor.{len(groups)}"
                groups.append(Group(cause, {name: slot for name, (_, slot) in picked.items()}, key))
                for name in ("log_time", *(term.feature for term in cause.terms if term.acts_on == "time")):
                    settings[f"{key}.{name}"] = float(weight @ points[name] / weight.sum())
        return cls(tuple(groups), settings, thresholds.walls(layout, data), edges.of(layout, data))

    @property
    def limits_move(self) -> bool:
        """Whether a limit depends on several parameters, so that no fold can keep a search behind it."""
        return bool(self.edges) or any(wall.moves for wall in self.walls.values())

    def group_of(self, slot: str) -> Group:
        return next(group for group in self.groups if slot in group.slots.values())


def log_acceleration(group: Group, values: Values, settings: Values) -> Array:
    """The log of the factor by which time runs faster at the group's typical stress than in use."""
    features = {term.feature: settings.get(f"{group.key}.{term.feature}") for term in group.cause.terms}
    factor = log_factor(group.cause, "time", values, features)
    return 0.0 if factor is None else factor
