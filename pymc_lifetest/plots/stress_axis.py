"""The axis of stress on which a life-stress relation is a straight line."""

from typing import Any

import numpy as np

from pymc_lifetest.model.spec import LifeModel
from pymc_lifetest.plots._shared import log_scale, text
from pymc_lifetest.stress.continuous import Arrhenius, InversePower, LogLinear
from pymc_lifetest.stress.relation import Relation

_MARGIN = 0.08  # of the axis at each end, which leaves room for a label there
_TICKS = 7
_MOST_UNEVEN = 3  # the stretch of one part of the axis over another, beyond which ticks at equal steps crowd
_KNOTS = 1001  # between them the scale is linear, which errs by far less than a pixel


def straighten(ax: Any, model: LifeModel, column: str, low: float, high: float, points: int) -> np.ndarray:
    """Scale and label the x axis, with ticks in the column's own units. Return levels evenly spaced along it.

    The axis stays linear where the column has several relations, or one that turns back between `low` and `high`.
    """
    relations = [each for each in model.stress if isinstance(each, Relation) and each.column == column]
    ax.set_xlabel(text(column))
    if len(relations) != 1 or low == high or isinstance(relations[0], LogLinear):
        return np.linspace(low, high, points)
    if isinstance(relations[0], InversePower):
        margin = (high / low) ** _MARGIN
        log_scale(ax, "x", low / margin, high * margin)
        ax.set_xlabel(f"{text(column)} (log scale)")
        return np.geomspace(low, high, points)
    return _by_feature(ax, relations[0], low, high, points)


def _by_feature(ax: Any, relation: Relation, low: float, high: float, points: int) -> np.ndarray:
    """A relation has no inverse, and may not exist beyond the levels, so the scale is a table of its feature."""
    from scipy.interpolate import make_interp_spline

    levels = np.geomspace(low, high, _KNOTS) if low > 0 else np.linspace(low, high, _KNOTS)
    feature = np.asarray(relation.feature(levels), dtype=float)
    if not (np.isfinite(feature).all() and (np.diff(feature) * (feature[-1] - feature[0]) > 0).all()):
        return np.linspace(low, high, points)
    places = (feature - feature[0]) / (feature[-1] - feature[0])
    place_of, level_at = make_interp_spline(levels, places, k=1), make_interp_spline(places, levels, k=1)
    ax.set_xscale("function", functions=(place_of, level_at))
    ax.set_xlim(*level_at([-_MARGIN, 1 + _MARGIN]))
    if np.ptp(np.log(np.diff(places) / np.diff(levels))) > np.log(_MOST_UNEVEN):
        ax.set_xticks(_round_ticks(level_at(np.linspace(0, 1, _TICKS))))
    scale = "1/T" if isinstance(relation, Arrhenius) else text(type(relation).__name__)
    ax.set_xlabel(f"{text(relation.column)} ({scale} scale)")
    return level_at(np.linspace(0, 1, points))


def _round_ticks(levels: np.ndarray) -> np.ndarray:
    """Round numbers near these levels, and between the first and the last."""
    steps = 10 ** np.floor(np.log10(np.gradient(levels) / 2))
    ticks = np.round(levels / steps) * steps
    return ticks[(ticks > levels[0] - steps / 10) & (ticks < levels[-1] + steps / 10)]
