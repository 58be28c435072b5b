"""The hazards of many units under one ramp, in NumPy. Each integral goes on from that of the unit before."""

from collections.abc import Mapping

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest._numerics.pieces import Rule
from pymc_lifetest.lifetimes import exposure, hazards, history
from pymc_lifetest.lifetimes.exposure import Points
from pymc_lifetest.lifetimes.layout import Cause, Layout
from pymc_lifetest.problem.parameters import Values

# An exposure must match that at a threshold's limit to 1e-12. Five nodes do so in gaps of 5% of the time, which halve
# a dozen times towards each corner, where a feature may be infinite.
_GAUSS = np.polynomial.legendre.leggauss(5)
_WIDEST = 0.05
_NEAR_CORNER = 1 + _WIDEST * np.append(0.0, np.outer([-1, 1], 0.5 ** np.arange(12)))
_NEXT_TO_START = 1e-12  # as a share of a piece
_LAST, _GAP = "last.", "gap."


def points(
    layout: Layout, time: np.ndarray, stress: Mapping[str, np.ndarray], changing: frozenset[str], rule: Rule
) -> Points:
    """The arrays that describe these times, which share the one row of `stress`."""
    found = exposure.points(layout, time[None], stress, frozenset()) | {"time": time[None]}
    last = exposure.points(layout, time.max(keepdims=True)[None], stress, changing, rule)
    if history.has_curves(last):
        return found | {_LAST + key: x for key, x in last.items()}
    first = exposure.points(layout, time.min(keepdims=True)[None], stress, changing, rule)
    others = np.append(
        np.exp(np.arange(np.log(time.min()), np.log(time.max()), _WIDEST))[1:],
        exposure.breaks(stress, changing, 1) * _NEAR_CORNER,
    )
    edges = np.union1d(time, others.clip(time.min(), time.max()))
    half = np.diff(edges) / 2
    nodes = np.ravel(edges[:-1] + half * (1 + _GAUSS[0][:, None]))
    gaps = exposure.points(layout, nodes[None], stress, frozenset()) | {"duration": np.outer(_GAUSS[1], half)}
    found |= {_GAP + key: x.reshape(len(_GAUSS[0]), 1, -1) for key, x in gaps.items()}
    return found | {f"first.{key}": x for key, x in first.items()} | {"place": np.searchsorted(edges, time)[None]}


def log_hazards(cause: Cause, values: Values, points: Values, rule: Rule) -> tuple[np.ndarray, np.ndarray]:
    """As `hazards.log_hazards`."""
    if last := _part(points, _LAST):
        return _on_hazard(cause, values, last, points["time"], rule)
    gaps = _part(points, _GAP)
    gains = (gaps["duration"] * xp.exp(hazards.log_factor(cause, "time", values, gaps))).sum(axis=0)
    first = np.exp(hazards.log_exposure(cause, values, _part(points, "first.")))
    spent = np.hstack([first, gains]).cumsum(axis=1)[:, points["place"][0]]
    log_speed = hazards.log_factor(cause, "time", values, points)
    # A unit that had always met today's stress would have this exposure at another time, and the same hazards then.
    return hazards.log_hazards(cause, values, {**points, "log_time": np.log(spent) - log_speed})


def _on_hazard(
    cause: Cause, values: Values, last: Values, time: np.ndarray, rule: Rule
) -> tuple[np.ndarray, np.ndarray]:
    """The units' times are sorted in among the nodes of the quadrature that leads up to the last."""
    nodes = hazards.nodes_up_to(cause, values, last, rule).time[..., 0]
    # Gauss's rule bridges the gaps, so half the nodes do, and of those next to a piece's start only the margin's.
    is_apart = np.pad(rule.on_unit_interval[0] > _NEXT_TO_START, 2) & (np.arange(len(nodes)) % 2 == 0)
    is_apart[:2] = True
    nodes = nodes[is_apart]
    nodes = nodes.reshape(-1, nodes.shape[-1])
    every = np.vstack([np.broadcast_to(time.T, (time.size, nodes.shape[1])), nodes])
    order = every.argsort(axis=0)
    rising = np.take_along_axis(every, order, axis=0)[..., None]
    place = order.argsort(axis=0)[: time.size]
    log_h, log_cum = hazards.log_hazards_along(cause, values, last, rising, rule)
    return np.take_along_axis(log_h[..., 0], place, axis=0).T, np.take_along_axis(log_cum[..., 0], place, axis=0).T


def _part(points: Values, prefix: str) -> Points:
    return {key.removeprefix(prefix): x for key, x in points.items() if key.startswith(prefix)}
