"""Quadrature in pieces whose ends may move with the parameters, for NumPy and PyTensor alike.

The tanh-sinh rule crowds its nodes towards both ends of a piece, at every scale. So it follows whatever is steep or
infinite there, and an integral is accurate once it is cut at each such place.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest._numerics.roots import tanh_sinh
from pymc_lifetest.math import Array

_FIRST, _LAST = -4.2, 3.0  # the outermost nodes then lie 3e-46 and 2e-14 of a piece from its ends
_ZOOM = 1.5  # cells on each side of a crossing, which is known to within one
_NO_WIDTH = 1e-200  # stands for 0 under a logarithm, whose gradient must stay finite


@dataclass(frozen=True)
class Rule:
    """How finely to integrate.

    Attributes
    ----------
    step
        Of the tanh-sinh rule. Halving it about squares the error.
    margin
        The share of a time within which no node comes to a cut, since a formula has few digits so near a law's edge.
    degree
        Of the polynomials that follow a feature along a ramp.
    """

    step: float
    margin: float
    degree: int

    @cached_property
    def on_unit_interval(self) -> tuple[np.ndarray, np.ndarray]:
        """The nodes and their weights."""
        return tanh_sinh(_FIRST, _LAST, self.step)

    @cached_property
    def gauss(self) -> tuple[np.ndarray, np.ndarray]:
        """A third as many, for a smooth function. The usual 24 give an exponential to 1e-12 over 40 e-foldings."""
        nodes, weights = np.polynomial.legendre.leggauss(len(self.on_unit_interval[0]) // 3)
        return (nodes + 1) / 2, weights / 2


USUAL = Rule(step=0.1, margin=1e-10, degree=10)
FINER = Rule(step=0.04, margin=1e-12, degree=16)  # against which the usual rule is checked


class Nodes(NamedTuple):
    """Times and weights, by node (first axis) and piece (second axis).

    The first two bound the margin at a piece's start, and the last two that at its end. They have no weight: a rate
    may be infinite in a margin, so its cumulative form must serve there.
    """

    time: Array
    log_weight: Array


def leading(numbers: np.ndarray, like: Array) -> np.ndarray:
    """The numbers down a new first axis, in front of the axes of `like`."""
    return numbers.reshape(-1, *[1] * like.ndim)


def held(x: Array, lower: Array, upper: Array) -> Array:
    """As `clip`, but at a tie the gradient goes to one argument alone."""
    return xp.where(x > lower, xp.where(x < upper, x, upper), lower)


def cut(edges: Array, times: Sequence[Array]) -> tuple[Array, Array]:
    """The starts and ends of the pieces between rising `edges` (first axis), once they are cut at these times too.

    A time outside the edges gives an empty piece. Each step of this merge is elementwise, which compiles to one loop.
    """
    n = len(times)
    nothing = leading(np.zeros(n), edges[0])
    padded = xp.joined([edges[0] + nothing, edges, edges[-1] + nothing])
    shifted = [padded[i : i - n - 1 or None] for i in range(n + 2)]
    for time in times:
        shifted = [held(time, earlier, later) for earlier, later in pairwise(shifted)]
    return shifted[0], shifted[1]


def nodes_between(start: Array, end: Array, rule: Rule) -> Nodes:
    """The rule in each piece."""
    width = end - start
    head, tail = (held(rule.margin * x, 0.0, width / 4) for x in (start, end))
    inner = width - head - tail
    places, weights = rule.on_unit_interval
    past_head = leading(np.concatenate([[0.0], np.ones(len(places) + 3)]), start)
    past_tail = leading(np.concatenate([np.zeros(len(places) + 3), [1.0]]), start)
    along = leading(np.concatenate([[0.0, places[0]], places, [1.0, 1.0]]), start)
    log_weight = leading(np.pad(np.log(weights), 2, constant_values=xp.LOG_ZERO), start)
    time = start + head * past_head + inner * along + tail * past_tail
    return Nodes(time + _NO_WIDTH, log_weight + xp.log(inner + _NO_WIDTH))


def at_margins(x: Array, rule: Rule) -> tuple[Array, Array]:
    """From values at the nodes, those where the two margins (first axis) begin, and those where they end."""
    apart = len(rule.on_unit_interval[0]) + 2
    return x[::apart], x[1::apart]


def log_total(terms: Array) -> Array:
    """The log of a sum of exponentials, over nodes and pieces."""
    top = xp.constant(terms.max(axis=(0, 1)))
    return top + xp.log(xp.exp(terms - top).sum(axis=(0, 1)))


def log_gain(log_before: Array, log_after: Array) -> Array:
    """The log of a difference, and next to nothing where rounding leaves none."""
    gap = log_before - log_after
    has_grown = gap < -1e-15
    return xp.where(has_grown, log_after + xp.log1mexp(xp.where(has_grown, gap, -1.0)), xp.LOG_ZERO)


def crossing(rising: Callable[[Array], Array], low: Array, width: float, cells: int, rounds: int) -> Array:
    """About where a rising function passes 0, within `width` of `low`. `low` has the rank of the function's values.

    Each round counts the cells of a grid in which the function is negative, and lays a finer grid there. The count is
    a soft one, so that the result is smooth. It is hidden from the gradient: no integral depends on where it is cut.
    """
    middles = leading((np.arange(cells) + 0.5) / cells, low)
    for _ in range(rounds):
        found = low + width * xp.sigmoid(-rising(low + width * middles)).sum(axis=0) / cells
        low, width = found - _ZOOM * width / cells, 2 * _ZOOM * width / cells
    return xp.constant(found)
