"""The stress that units have met by given times, as plain arrays.

`points` turns times and stress columns into a dict of arrays, which is all that the hazards need. The
last axis runs over rows. Under a profile, keys that start with ``past.`` add a first axis over the
stretches of time that lead up to each point. A ramp on time makes them the nodes of a quadrature, which needs no law:
the factor is steep only towards a stretch's ends. A ramp on the hazard is integrated at nodes that the law places, so
its features are given as curves (`curves.py`).
"""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from pymc_lifetest._numerics.pieces import USUAL, Rule
from pymc_lifetest._support.advice import FACTOR, LOG_LINEAR, Advice
from pymc_lifetest.data.profiles import Profile, Ramp, breaks_of
from pymc_lifetest.errors import DataError
from pymc_lifetest.families.traits import traits
from pymc_lifetest.lifetimes import curves
from pymc_lifetest.lifetimes.layout import Layout
from pymc_lifetest.stress import Factor, PerLevel

Points = dict[str, np.ndarray]


def _quadrature(edges: np.ndarray, rule: Rule) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights, down the first axis, for the pieces between successive `edges`."""
    places, shares = rule.on_unit_interval
    width, shape = np.diff(edges, axis=0)[:, None], (-1, *[1] * (edges.ndim - 1))
    nodes, weights = edges[:-1, None] + width * places.reshape(shape), width * shares.reshape(shape)
    size = (nodes.shape[0] * nodes.shape[1], *edges.shape[1:])
    return nodes.reshape(size), weights.reshape(size)


class _Column:
    """One stress column in which some rows may follow profiles."""

    def __init__(self, values: np.ndarray) -> None:
        self.values = values
        self.codes: np.ndarray
        self.distinct: np.ndarray
        self.codes, self.distinct = pd.factorize(values) if values.dtype == object else (values, values[:0])
        self.varies = any(isinstance(value, Profile) for value in self.distinct)
        self.smooth = any(isinstance(value, Ramp) for value in self.distinct)

    def breaks(self) -> np.ndarray:
        """The times at which each row's stress changes course, down the first axis, padded with infinity."""
        each = [breaks_of(value) if isinstance(value, Profile) else () for value in self.distinct]
        most = max(map(len, each))
        return np.array([[*times, *[np.inf] * (most - len(times))] for times in each]).T[:, self.codes]

    def at(self, time: np.ndarray) -> np.ndarray:
        if not self.varies:
            return self.values
        groups = np.split(self.codes.argsort(kind="stable"), np.bincount(self.codes).cumsum()[:-1])
        parts = [
            value.level_at(time[..., rows]) if isinstance(value, Profile) else np.array(value)
            for rows, value in zip(groups, self.distinct, strict=True)
        ]
        levels = np.empty(time.shape, dtype=float if all(part.dtype.kind in "fi" for part in parts) else object)
        for rows, part in zip(groups, parts, strict=True):
            levels[..., rows] = part
        return levels


def varying(layout: Layout, stress: Mapping[str, np.ndarray]) -> frozenset[str]:
    """The model's stress columns in which some row follows a profile."""
    columns = frozenset(column for column in layout.tested if _Column(stress[column]).varies)
    ramps = [column for column in columns if _Column(stress[column]).smooth]
    for feature in layout.features.values():
        if isinstance(feature.relation, Factor | PerLevel) and feature.column in ramps:
            raise DataError(
                Advice(
                    f"{feature.column!r} follows a ramp, which has no separate levels. Use ",
                    LOG_LINEAR,
                    " or the like.",
                )
            )
    ways = {getattr(x.relation, "acts_on", "levels") for x in layout.features.values() if columns & x.factors.keys()}
    if ramps and len(ways) > 1:
        raise DataError("Beside a ramp, all stresses that change must act on time, or all on the hazard. Choose one.")
    for cause in layout.causes:
        for name, entries in cause.parameters:
            key, found = entries[0][0], traits(cause.family)[name]
            if key and layout.features[key].column in columns and not (found.scales_time or found.scales_hazard):
                raise DataError(
                    Advice(
                        f"PerLevel frees {name!r} under a stress profile, but only a parameter that sets the time "
                        "scale or multiplies the hazard can change in mid-life. Free such a parameter, or use ",
                        FACTOR,
                        ".",
                    )
                )
    return columns


def has_ramp(stress: Mapping[str, np.ndarray], columns: frozenset[str]) -> bool:
    """Whether some row follows a ramp in any of these columns."""
    return any(_Column(stress[name]).smooth for name in columns)


def breaks(stress: Mapping[str, np.ndarray], columns: frozenset[str], n: int) -> np.ndarray:
    """For each of `n` rows, the times at which any of these columns changes course, in rising order."""
    found = [_Column(np.broadcast_to(stress[name], n)) for name in sorted(columns)]
    return np.sort(np.concatenate([np.empty((0, n)), *(column.breaks() for column in found if column.varies)]), axis=0)


def points(
    layout: Layout,
    time: np.ndarray,
    stress: Mapping[str, np.ndarray],
    changing: frozenset[str],
    rule: Rule = USUAL,
    throughout: bool = False,
) -> Points:
    """The arrays that describe these times. `changing` names the columns whose past counts.

    With `throughout` they describe every earlier time too, for `history.points_at`.
    """
    n = time.shape[-1]
    columns = {name: _Column(np.broadcast_to(stress[name], n)) for name in layout.tested}

    def features(prefix: str, when: np.ndarray, names: frozenset[str]) -> Points:
        chosen = {key: feature for key, feature in layout.features.items() if names & feature.factors.keys()}
        levels = {name: columns[name].at(when) for name in {x for each in chosen.values() for x in each.factors}}
        return {prefix + key: np.broadcast_to(feature(levels), when.shape) for key, feature in chosen.items()}

    found = {"log_time": np.log(time), **features("", time, frozenset(columns))}
    if not changing:
        return found
    changes = breaks(stress, changing, n).reshape(-1, *[1] * (time.ndim - 1), n) if n else np.empty((0, *time.shape))
    edges = np.concatenate([np.zeros((1, *time.shape)), np.minimum(changes, time), time[None]])
    moving = {key: feature for key, feature in layout.features.items() if changing & feature.factors.keys()}
    is_ramped = any(columns[name].smooth for name in changing)
    on_hazard = any(getattr(feature.relation, "acts_on", None) == "hazard" for feature in moving.values())
    if is_ramped and not (on_hazard or throughout):
        when, found["past.duration"] = _quadrature(edges, rule)
        return found | features("past.", np.maximum(when, 1e-300), changing)
    found["past.duration"] = np.diff(edges, axis=0)
    if is_ramped or throughout:
        found["past.start"], found["past.end"] = edges[:-1], edges[1:]
    if not is_ramped:
        return found | features("past.", edges[1:], changing)
    for key, feature in moving.items():
        for i, (name, function) in enumerate(feature.factors.items()):
            fields = _curve(function, columns[name], edges, rule)
            found |= {f"{curves.PREFIX}{key}/{i}.{field}": x for field, x in fields.items()}
    return found


def _curve(function: Callable[[np.ndarray], np.ndarray], column: _Column, edges: np.ndarray, rule: Rule) -> Points:
    """The fields of one factor of a feature, in each stretch between the `edges`."""
    start, end = edges[:-1], edges[1:]
    if not column.smooth:
        return {"0": np.broadcast_to(function(column.at(end)), end.shape)}
    just_after = np.minimum(np.nextafter(start, np.inf), end)  # at a step itself the earlier level holds
    return curves.fitted(function, column.at(just_after), column.at(end), rule.degree)
