"""E-Bayes: the Bayes estimate, averaged over a hyperprior by Gauss-Jacobi quadrature."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial, reduce
from typing import Any

import numpy as np

from pymc_lifetest._checks import number, show, whole
from pymc_lifetest.errors import DataError, warn
from pymc_lifetest.model.layout import Layout
from pymc_lifetest.model.spec import entries
from pymc_lifetest.results.estimates import Answer, EBayesEstimate, Grid, Nodes

_MOST_NODES = 60_000


@dataclass(frozen=True, kw_only=True)
class Hyperprior:
    """A law for the Gamma(a, b) prior of a parameter: a ~ Beta(*shape) and b / c ~ Beta(*rate), independently.

    So a lies in (0, 1), which makes the prior a falling density, and b in (0, c). ``rate=(1, 1)`` is
    uniform, ``(2, 1)`` rising and ``(1, 2)`` falling. `c` is in the inverse of the parameter's unit.
    """

    shape: tuple[float, float] = (1, 1)
    rate: tuple[float, float] = (1, 1)
    c: float

    def __post_init__(self) -> None:
        for name in ("shape", "rate"):
            pair = getattr(self, name)
            if np.shape(pair) != (2,):
                raise DataError(f"{name} is {show(pair)}, but must be the two arguments of a beta law, such as (1, 1).")
            object.__setattr__(self, name, tuple(number(f"Each argument in {name}", x, 0) for x in pair))
        object.__setattr__(self, "c", number("c", self.c, 0))


@lru_cache(maxsize=256)
def _beta_rule(n: int, p: float, q: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The nodes and weights for Beta(p, q), and the last orthonormal polynomial that they resolve."""
    from scipy.linalg import eigh_tridiagonal

    j = np.arange(1.0, n)
    s = 2 * j + p + q - 2
    diagonal = np.concatenate([[p / (p + q)], 0.5 + (p - q) * (p + q - 2) / (2 * s * (s + 2))])
    ratio = np.concatenate([[1.0], (j[1:] + p + q - 2) / (s[1:] - 1)])[: n - 1]
    nodes, vectors = eigh_tridiagonal(diagonal, np.sqrt(j * (j + p - 1) * (j + q - 1) * ratio / (s + 1)) / s)
    return nodes, vectors[0] ** 2, vectors[0] * vectors[-1]


def resolve(layout: Layout, hyperpriors: Any) -> dict[str, Hyperprior]:
    """The hyperprior of each entry that is named, in the order of the parameters."""
    given = entries("hyperpriors", hyperpriors)
    if not given or not all(isinstance(hyper, Hyperprior) for hyper in given.values()):
        raise DataError(f"hyperpriors is {hyperpriors!r}, but must be like {{'rate': lt.Hyperprior(c=1)}}.")
    found = layout.resolve("hyperpriors", given)
    for name in found:
        if name in layout.fixed:
            raise DataError(
                f"hyperpriors names {name!r}, which is fixed and so has no prior. Free it, or leave it out."
            )
        if layout.slots[name].domain.lower < 0:
            raise DataError(
                f"hyperpriors names {name!r}, which may be negative, but a gamma prior needs a positive one."
            )
    return {name: found[name] for name in layout.free if name in found}


class _Quadrature:
    """The product rule, with two axes for each parameter: a, then b."""

    def __init__(self, hyperpriors: Mapping[str, Hyperprior], sizes: list[int]) -> None:
        pairs = [pair for hyper in hyperpriors.values() for pair in (hyper.shape, hyper.rate)]
        self.rules = [_beta_rule(size, *pair) for size, pair in zip(sizes, pairs, strict=True)]
        self.coords: dict[str, np.ndarray] = {}
        self.grid: dict[str, Nodes] = {}
        for (name, hyper), a, b in zip(hyperpriors.items(), self.rules[::2], self.rules[1::2], strict=True):
            self.coords |= {f"{name}_a": a[0], f"{name}_b": hyper.c * b[0]}
            shape, rate = np.repeat(a[0], len(b[0])), np.tile(hyper.c * b[0], len(a[0]))
            self.grid[name] = Nodes(shape, rate, np.outer(a[1], b[1]).ravel())
        self.sizes = sizes

    def unfold(self, column: np.ndarray) -> np.ndarray:
        return column.reshape([size if column.shape[i // 2] > 1 else 1 for i, size in enumerate(self.sizes)])

    def average(self, column: np.ndarray, keep: int | None = None) -> np.ndarray:
        """The average over every axis but `keep`."""
        table = self.unfold(column)
        for axis, (_, weights, _) in enumerate(self.rules):
            if axis != keep and table.shape[axis] > 1:
                table = (table * weights.reshape(-1, *[1] * (table.ndim - axis - 1))).sum(axis=axis, keepdims=True)
        return table.ravel()

    def errors(self, column: np.ndarray) -> np.ndarray:
        """The quadrature error along each axis, from how far the polynomial coefficients have fallen."""
        errors = np.zeros(len(self.rules))
        for axis, (_, weights, last) in enumerate(self.rules):
            if column.shape[axis // 2] > 1:
                along = self.average(column, axis)
                along = along - weights @ along
                errors[axis] = (last @ along) ** 2 / (np.sqrt(weights @ along**2) or 1.0)
        return errors

    def labelled(self, columns: Mapping[str, np.ndarray]) -> Any:
        import xarray as xr

        dims = list(self.coords)
        full = {"pareto_k": np.nan, "refit": False} | {name: self.unfold(column) for name, column in columns.items()}
        full["weight"] = reduce(np.multiply.outer, [rule[1] for rule in self.rules])
        tables = {name: (dims, np.broadcast_to(table, self.sizes).copy()) for name, table in full.items()}
        return xr.DataArray(tables.pop("value")[1], self.coords | tables, dims, "estimate")


def average(
    at_nodes: Callable[[Grid], Answer], hyperpriors: Mapping[str, Hyperprior], nodes: int | None
) -> tuple[EBayesEstimate, dict[str, float]]:
    """The estimate, and the average of every column. Unless `nodes` is given, coarse axes are doubled."""
    first = {1: 6, 2: 4}.get(len(hyperpriors), 3) if nodes is None else whole("nodes", nodes, 2)
    sizes = [first] * (2 * len(hyperpriors))
    if first ** len(sizes) > _MOST_NODES:
        raise DataError(
            f"{first} nodes on each of {len(sizes)} axes are more than {_MOST_NODES:,} in all. "
            "Pass a smaller nodes=, or give fewer parameters a hyperprior."
        )
    while True:
        rule = _Quadrature(hyperpriors, sizes)
        columns, mcse = at_nodes(rule.grid)
        means = {name: float(rule.average(column)[0]) for name, column in columns.items()}
        errors = rule.errors(columns["value"])
        coarse = errors > max(mcse / 3, 1e-9 * abs(means["value"]))
        sizes = [size * 2 if doubled else size for size, doubled in zip(sizes, coarse, strict=True)]
        if not coarse.any():
            break
        if (
            nodes is not None
            or columns["value"].size * 2 ** coarse.sum() > _MOST_NODES
            or max(sizes) > (48 if mcse else 3072)
        ):
            if errors.max() > max(mcse, 1e-6 * abs(means["value"])):
                warn(
                    f"The average over the hyperprior has not converged (error about {errors.max():.2g}, or more): "
                    "the estimate changes sharply with the prior. Check that c suits the parameter's unit."
                )
            break
    return EBayesEstimate(means["value"], means["risk"], mcse, partial(rule.labelled, columns)), means
