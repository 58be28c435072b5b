"""The adjusted signed root at some limits, from the first terms of its series about the maximum.

In standard errors along a target's own direction v, with T and A as in `ThirdOrder`, a limit at x has

    r* = x - T[v, v, v] x^2 / 6 + shift,      shift = tr A[v] + tr T[v] / 2 - A[v; v, v] / 2 - T[v, v, v] / 3.

A target with the Hessian G adds 3 G[v, v] to the first T, and (tr G - G[v, v]) / 2 to the shift. This costs a few
passes over the data for all targets together, where a look at the limits costs several for each target and parameter.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pymc_lifetest._numerics import differences
from pymc_lifetest.ml.maximum import Maximum
from pymc_lifetest.problem.base import Problem
from pymc_lifetest.problem.derivatives import Derivatives
from pymc_lifetest.targets.base import Target, link_of, linked_values

_STEP = 0.02  # standard errors
_INFLATION = 0.8  # the relative error of an sd, for each parameter per event: 0.5 for a slope, and more for a shape
_BENDING = 1 / 12  # of the squared first-order terms, in the cube of a limit. An exponential rate has a sixth of that


class Series(NamedTuple):
    """For each target, the scores of its two limits, r* - r, and the likely size of the terms that are left out."""

    scores: np.ndarray
    shift: np.ndarray
    error: np.ndarray


@np.errstate(all="ignore")
def scores(
    problem: Problem,
    maximum: Maximum,
    derivatives: Derivatives,
    targets: Sequence[Target],
    limits: np.ndarray,
    slopes: np.ndarray,
) -> Series:
    """`limits` are on the targets' steady scales, and `slopes` their changes along the axes of the information."""
    parameters, axes = problem.parameters, maximum.peak.frame().T
    d, own = len(axes), np.arange(len(targets))
    directions = np.nan_to_num(slopes / np.linalg.norm(slopes, axis=1, keepdims=True))
    points = differences.around(maximum.peak.point, np.vstack([axes, directions @ axes]), _STEP)
    values = maximum.space.decode(points.T)[0]
    unbounded = derivatives.unbounded(values).T
    table = np.hstack([link_of(x, parameters).steady(linked_values(x, parameters, values)) for x in targets])

    root, spread = differences.slopes(unbounded, _STEP)[:d], differences.slopes(table, _STEP)[d + own, own]
    third = derivatives.third_order(maximum.values, root, directions)
    # The targets' second derivatives on the problem's own scales, which are bent against the coordinates.
    bent = differences.bends(unbounded, _STEP) @ np.linalg.solve(root, directions.T)
    hessian = bent - differences.bends(table, _STEP) / spread
    along, across = hessian[d + own, own], hessian[:d].sum(axis=0) - hessian[d + own, own]

    cubic = third.cubic + 3 * along
    shift = third.mixed_trace + third.cubic_trace / 2 - third.mixed / 2 - third.cubic / 3 + across / 2
    x = (limits - table[0, :, None]) / spread[:, None]
    found = np.where(np.isfinite(limits), x - cubic[:, None] * x**2 / 6 + shift[:, None], limits)
    reach = np.where(np.isfinite(limits), np.abs(x), 0.0).max(axis=1)
    squares = third.grain + third.cubic**2 + 9 * along**2 + across**2
    error = reach * (_INFLATION * d / problem.events[0] + np.abs(shift * cubic) / 2) + _BENDING * reach**3 * squares
    return Series(found, shift, error)
