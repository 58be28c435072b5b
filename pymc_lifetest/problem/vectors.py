"""Scalars that are alike, handled as one vector, so that neither a graph nor a NumPy call grows with their number.

Parameters go by name everywhere, each a scalar. `stacked` and `entries` convert. A vector lies along the last axis,
behind any axes of parameter sets.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import groupby
from typing import TypeVar

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest.math import Array

T = TypeVar("T")

FEWEST = 3  # in a graph, fewer scalars compile and run as quickly as a vector
FEWEST_IN_NUMPY = 12  # with fewer, stacking takes longer than it saves


def fewest(example: Array) -> int:
    """The least number of scalars like this one that are worth a vector."""
    return FEWEST if xp.is_tensor(example) else FEWEST_IN_NUMPY


def alike(items: Iterable[T], kind: Callable[[T], Hashable]) -> list[tuple[T, ...]]:
    """The items of each kind, in their order."""
    found: dict[Hashable, list[T]] = {}
    for item in items:
        found.setdefault(kind(item), []).append(item)
    return [tuple(each) for each in found.values()]


def entries(vector: Array, size: int) -> list[Array]:
    """The scalars of a vector. Those that nothing reads never enter a compiled graph."""
    return [vector[i] for i in range(size)] if xp.is_tensor(vector) else list(np.moveaxis(vector, -1, 0))


def stacked(scalars: Sequence[Array]) -> Array:
    """One vector. Tensors that are `entries` are taken straight from the vector that they came from."""
    if not xp.is_tensor(*scalars):
        try:
            return np.moveaxis(np.array(scalars, dtype=float), 0, -1)
        except ValueError:  # some are held, and the rest differ by parameter set
            return np.stack(np.broadcast_arrays(*scalars), axis=-1)
    pt, parts = xp.tensors(), []
    for source, run in groupby(scalars, _source):
        some = list(run)
        parts.append(pt.stack(some) if source is None else picked(source, [_position(x) for x in some]))
    return parts[0] if len(parts) == 1 else pt.concatenate(parts)


def total(terms: Array) -> Array:
    """The sum of a vector of terms in a log density. Terms that are one constant are left out."""
    return terms.sum(axis=-1) if getattr(terms, "ndim", 0) else 0.0


def picked(vector: Array, positions: Sequence[int]) -> Array:
    """Some entries of a vector, by a slice if they are evenly spaced, since that copies nothing."""
    first, last = positions[0], positions[-1]
    if xp.is_tensor(vector) and list(positions) == list(range(vector.type.shape[-1] or 0)):
        return vector
    step = positions[1] - first if len(positions) > 1 else 1
    if step > 0 and list(positions) == list(range(first, last + 1, step)):
        return vector[..., first : last + 1 : step if step > 1 else None]
    return vector[..., np.array(positions)]


def _source(scalar: Array) -> Array | None:
    """The vector from which a tensor was taken at a constant position, if it was."""
    from pytensor.graph.basic import Constant
    from pytensor.tensor.subtensor import Subtensor

    node = getattr(scalar, "owner", None)
    if node is None or not isinstance(node.op, Subtensor) or scalar.ndim or len(node.inputs) != 2:
        return None
    vector, position = node.inputs
    return vector if isinstance(position, Constant) and position.data >= 0 else None


def _position(entry: Array) -> int:
    return int(entry.owner.inputs[1].data)
