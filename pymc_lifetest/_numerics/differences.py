"""Central differences. Every numerical derivative in the package is taken here.

A stencil is a centre, a step forwards along each of some directions, and then a step backwards along each. A table
holds a function's values on a stencil, along its first axis unless another is named.
"""

from functools import lru_cache
from itertools import combinations_with_replacement, product

import numpy as np
from numpy.typing import ArrayLike

STEP = 1e-3
"""For directions about one standard error long: short enough to be straight, and long enough to keep ten digits."""


def around(centre: np.ndarray, directions: np.ndarray, step: float = STEP) -> np.ndarray:
    """The points of a stencil, down the second axis from the end, as the `directions` are."""
    moves = step * directions
    still = np.zeros((*moves.shape[:-2], 1, moves.shape[-1]))
    return centre[..., None, :] + np.concatenate([still, moves, -moves], axis=-2)


def _parts(table: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    before, n = (slice(None),) * (axis % table.ndim), table.shape[axis] // 2
    return table[*before, :1], table[*before, 1 : n + 1], table[*before, n + 1 :]


def slopes(table: np.ndarray, step: ArrayLike = STEP, axis: int = 0) -> np.ndarray:
    """The first derivative along each direction."""
    _, forwards, backwards = _parts(table, axis)
    return (forwards - backwards) / (2 * np.asarray(step))


def bends(table: np.ndarray, step: ArrayLike = STEP, axis: int = 0) -> np.ndarray:
    """Minus the second derivative along each direction."""
    centre, forwards, backwards = _parts(table, axis)
    return -((forwards - centre) + (backwards - centre)) / np.square(step)


def extrapolated(fine: np.ndarray, coarse: np.ndarray) -> np.ndarray:
    """A derivative to twice the digits, from its values at one step and at twice that step (Richardson)."""
    return (4 * fine - coarse) / 3


def spread(table: np.ndarray, step: float = STEP) -> float:
    """The standard deviation of a function, if the directions are the columns of a root of a covariance."""
    return float(np.linalg.norm(slopes(table, step)))


@lru_cache(maxsize=64)
def _pairs(d: int) -> tuple[np.ndarray, ...]:
    return np.triu_indices(d, 1)


@lru_cache(maxsize=64)
def with_pairs(d: int) -> np.ndarray:
    """The stencil that cross derivatives need, for steps of 1: along each of `d` axes, and each sum of two."""
    (first, second), axes = _pairs(d), np.eye(d)
    return around(np.zeros(d), np.concatenate([axes, axes[first] + axes[second]]), 1.0)


def derivatives(table: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The gradient and minus the Hessian, from a table on `with_pairs`, whose axes had these `steps`.

    Any further axes of the table stay at the end.
    """
    d, rest = len(steps), (1,) * (table.ndim - 1)
    if d == 1:
        return slopes(table, steps[0]), bends(table, steps[0])[None]
    (first, second), bend, own = _pairs(d), bends(table, 1.0), np.arange(d)
    information = np.empty((d, d, *table.shape[1:]))
    information[own, own] = bend[:d]
    information[first, second] = information[second, first] = (bend[d:] - bend[first] - bend[second]) / 2
    return slopes(table, 1.0)[:d] / steps.reshape(d, *rest), information / np.outer(steps, steps).reshape(d, d, *rest)


@lru_cache(maxsize=64)
def with_triples(d: int) -> np.ndarray:
    """The points that `rough_derivatives` needs, for steps of 1: up to three steps forwards, along any of `d` axes."""
    chosen = (axes for order in range(4) for axes in combinations_with_replacement(range(d), order))
    return np.array([[axes.count(i) for i in range(d)] for axes in chosen], dtype=float)


@lru_cache(maxsize=64)
def _forward_weights(d: int, order: int) -> np.ndarray:
    """The weight of each point (last axis) in the forward difference along each choice of so many axes."""
    place = {tuple(point): i for i, point in enumerate(with_triples(d))}
    weights = np.zeros((*[d] * order, len(place)))
    for axes, taken in product(product(range(d), repeat=order), product((0, 1), repeat=order)):
        weights[*axes, place[tuple(np.bincount(axes, taken, d))]] += (-1) ** (order - sum(taken))
    return weights


def rough_derivatives(table: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The first three derivatives of each column of a table on `with_triples`, whose axes had these `steps`.

    They are forward differences, which take half the points of central ones, and err by about the length of a step.
    """
    found, scale = [], np.ones(())
    for order in (1, 2, 3):
        scale = np.multiply.outer(scale, steps)
        weights = _forward_weights(len(steps), order) / scale[..., None]
        found.append((weights.reshape(-1, len(table)) @ table).reshape(*scale.shape, -1))
    return found[0], found[1], found[2]
