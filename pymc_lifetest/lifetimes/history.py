"""The stress at any time before some points, for NumPy and PyTensor alike. Such times may move with the parameters."""

from collections.abc import Mapping

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest._numerics import pieces
from pymc_lifetest.lifetimes import curves
from pymc_lifetest.math import Array

Arrays = Mapping[str, Array]

_STRETCH = ("past.start", "past.end", "past.duration")


def has_curves(points: Arrays) -> bool:
    return any(key.startswith(curves.PREFIX) for key in points)


def edges_of(points: Arrays, time: Array) -> Array:
    """0 and the end of each stretch, none later than `time`."""
    edges = curves.spread(xp.joined([points["past.start"][:1], points["past.end"]]), time.ndim + 1)
    return xp.where(edges < time, edges, time)


def features_at(points: Arrays, time: Array) -> dict[str, Array]:
    """The features that change, at times which may have further axes in front."""
    start, end, duration = (curves.spread(points[key], time.ndim + 1) for key in _STRETCH)
    if has_curves(points):
        by_stretch = curves.features_at(points, _part(time - start, duration))
    else:
        steps = (key for key in points if key.startswith("past.") and key not in _STRETCH)
        by_stretch = {key.removeprefix("past."): curves.spread(points[key], time.ndim + 1) for key in steps}
    if isinstance(start, np.ndarray) and len(start) == 1:
        return {key: x[0] for key, x in by_stretch.items()}
    # A time that rounding puts past the last stretch belongs to that one.
    in_force = (time > start) & ((time <= end) | (end >= end[-1])) & (duration > 0)
    return {key: xp.where(in_force, x, 0.0).sum(axis=0) for key, x in by_stretch.items()}


def _part(spent: Array, duration: Array) -> Array:
    """The share of each stretch that has passed."""
    return pieces.held(spent / xp.where(duration > 0, duration, 1.0), 0.0, 1.0)


def points_at(points: Arrays, time: Array, on_time: bool, rule: pieces.Rule) -> dict[str, Array]:
    """The points at earlier times. `on_time` says whether a ramp, if there is one, acts on time."""
    found = {**points, "log_time": xp.log(time)}
    if "past.duration" not in points:
        return found
    found |= features_at(points, time)
    if has_curves(points) and not on_time:
        return found
    found |= {key: curves.spread(x, time.ndim + 1) for key, x in points.items() if key.startswith("past.")}
    spent = pieces.held(time - found["past.start"], 0.0, found["past.duration"])
    if not has_curves(points):
        return found | {"past.duration": spent}
    features, weights = along(points, _part(spent, found["past.duration"]), rule)
    found = {key: x for key, x in found.items() if not key.startswith(curves.PREFIX)}
    return found | {f"past.{key}": x for key, x in features.items()} | {"past.duration": spent[:, None] * weights}


def along(points: Arrays, part: Array, rule: pieces.Rule) -> tuple[dict[str, Array], Array]:
    """The features at nodes (second axis) in this part of each stretch (first axis), and weights that sum to 1."""
    is_smooth = not any(key.endswith(".power") for key in points)  # as a polynomial in the level is
    places, weights = (pieces.leading(x, part[0]) for x in (rule.gauss if is_smooth else rule.on_unit_interval))
    return curves.features_at(points, part[:, None] * places), weights
