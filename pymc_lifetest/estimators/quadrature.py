"""Gauss-Jacobi quadrature over the beta laws of E-Bayes hyperpriors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from pymc_lifetest.estimators.estimates import Nodes

Columns = Mapping[str, np.ndarray]

LEAST_SHAPE = 1e-8  # stands for 0. It is added to a count of failures, in which a smaller one would be lost
_EDGE = {"a": LEAST_SHAPE * np.array([1.0, 100.0]), "b": np.array([1e-30, 1e-20])}
_OVERFLOW = 1e200


@dataclass(frozen=True)
class Axis:
    """The a or the b of a parameter's gamma prior: `length` times a variable with the law Beta(*beta).

    The rule is exact for a polynomial times x^-pole. A `size` of 0 stands for two points beside 0.
    """

    parameter: str
    letter: str
    beta: tuple[float, float]
    length: float
    size: int
    pole: float = 0.0


class _Rule(NamedTuple):
    """`weights` include the `tilt` from the rule's law to the axis's. `last` projects on the highest polynomial."""

    nodes: np.ndarray
    weights: np.ndarray
    tilt: np.ndarray
    last: np.ndarray


@lru_cache(maxsize=256)
def _rule(axis: Axis) -> _Rule:
    from scipy.linalg import eigh_tridiagonal

    if axis.size == 0:
        return _Rule(axis.length * _EDGE[axis.letter], np.full(2, 0.5), np.ones(2), np.zeros(2))
    # An estimate that needs many nodes in b changes fast near 0. There x = u^4 crowds them, and the rule is one in u.
    power = 4 if axis.letter == "b" and axis.size > 48 else 1
    n, p, q = axis.size, power * (axis.beta[0] - axis.pole), axis.beta[1]
    # SciPy's roots_sh_jacobi overflows for Beta(300, 900), and misses a moment by 1e-7 where p is 1e-4.
    j = np.arange(1.0, n)
    s = 2 * j + p + q - 2
    diagonal = np.concatenate([[p / (p + q)], 0.5 + (p - q) * (p + q - 2) / (2 * s * (s + 2))])
    ratio = np.concatenate([[1.0], (j[1:] + p + q - 2) / (s[1:] - 1)])[: n - 1]
    u, vectors = eigh_tridiagonal(diagonal, np.sqrt(j * (j + p - 1) * (j + q - 1) * ratio / (s + 1)) / s)
    nodes, norm = u**power, power * np.exp(special.betaln(p, q) - special.betaln(*axis.beta))
    tilt = norm * nodes**axis.pole * sum(u**k for k in range(power)) ** (q - 1)
    return _Rule(axis.length * nodes, vectors[0] ** 2 * tilt, tilt, vectors[0] * vectors[-1])


def beta_rule(beta: tuple[float, float], size: int) -> tuple[np.ndarray, np.ndarray]:
    """The nodes and the weights of Gauss's rule for a beta law."""
    return _rule(Axis("", "a", beta, 1.0, size))[:2]


class Quadrature:
    """The product rule, with two axes for each parameter: a, then b."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        self.axes, self._rules = tuple(axes), [_rule(axis) for axis in axes]
        self.sizes = [len(rule.nodes) for rule in self._rules]
        self.grid: dict[str, Nodes] = {}
        for axis, a, b in zip(axes[::2], self._rules[::2], self._rules[1::2], strict=True):
            shape, rate = np.repeat(a.nodes, len(b.nodes)), np.tile(b.nodes, len(a.nodes))
            self.grid[axis.parameter] = Nodes(shape, rate, np.outer(a.weights, b.weights).ravel())

    def doubled(self, chosen: np.ndarray) -> "Quadrature":
        """The rule with twice the nodes on the chosen axes."""
        return Quadrature([replace(x, size=2 * x.size) if chosen[i] else x for i, x in enumerate(self.axes)])

    def at_edge(self, axis: int) -> "Quadrature":
        """The rule with two points beside 0 in place of one axis."""
        return Quadrature([replace(x, size=0) if i == axis else x for i, x in enumerate(self.axes)])

    def _unfold(self, column: np.ndarray) -> np.ndarray:
        return column.reshape([size if column.shape[i // 2] > 1 else 1 for i, size in enumerate(self.sizes)])

    def average(self, column: np.ndarray, keep: int | None = None) -> np.ndarray:
        """The average over every axis but `keep`."""
        table = self._unfold(column)
        for axis, rule in enumerate(self._rules):
            if axis != keep and table.shape[axis] > 1:
                weights = rule.weights.reshape(-1, *[1] * (table.ndim - axis - 1))
                table = (table * weights).sum(axis=axis, keepdims=True)
        return table.ravel()

    def means(self, columns: Columns) -> dict[str, float]:
        return {name: float(self.average(column)[0]) for name, column in columns.items()}

    @np.errstate(all="ignore")
    def errors(self, column: np.ndarray) -> np.ndarray:
        """The quadrature error along each axis, from how far the polynomial coefficients have fallen."""
        errors = np.zeros(len(self._rules))
        for axis, rule in enumerate(self._rules):
            if column.shape[axis // 2] > 1:
                along, weights = self.average(column, axis) * rule.tilt, rule.weights / rule.tilt
                along = along - weights @ along
                errors[axis] = (rule.last @ along) ** 2 / (np.sqrt(weights @ along**2) or 1.0)
        return errors

    @np.errstate(all="ignore")
    def pole(self, column: np.ndarray, axis: int) -> float:
        """The s for which a column goes as x^-s between the first two nodes of an axis."""
        along, nodes = np.abs(self.average(column, axis)), self._rules[axis].nodes
        if not along[0] < _OVERFLOW:
            return np.inf
        return round(float(np.log(along[0] / along[1]) / np.log(nodes[1] / nodes[0])), 4) if len(along) > 1 else 0.0

    def labelled(self, columns: Columns) -> Any:
        import xarray as xr

        coords = {f"{x.parameter}_{x.letter}": rule.nodes for x, rule in zip(self.axes, self._rules, strict=True)}
        full = {"pareto_k": np.nan, "refit": False} | {name: self._unfold(column) for name, column in columns.items()}
        full["weight"] = reduce(np.multiply.outer, [rule.weights for rule in self._rules])
        tables = {name: (list(coords), np.broadcast_to(table, self.sizes).copy()) for name, table in full.items()}
        return xr.DataArray(tables.pop("value")[1], coords | tables, list(coords), "estimate")
