"""The likelihood of lives as a tensor. The sampler's model, the native one and `censored_likelihood` all use it."""

from collections.abc import Iterator, Sequence

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest.lifetimes.blocks import Block
from pymc_lifetest.lifetimes.layout import Cause
from pymc_lifetest.math import Array
from pymc_lifetest.problem.parameters import Values


def _stacks(block: Block) -> dict[str, dict[str, np.ndarray]]:
    """A block's arrays without the axis for parameter sets, grouped so that each group has one shape.

    Each input adds to the time that compiling takes, so a group is stacked into one.
    """
    stacks: dict[str, dict[str, np.ndarray]] = {}
    for key, array in ({key: x[..., 0, :] for key, x in block.arrays.items()} | {"weight": block.weight}).items():
        stacks.setdefault(f"{block.formula.__name__}.{array.ndim}", {})[key] = array
    return stacks


def arrays(blocks: Sequence[Block]) -> dict[str, np.ndarray]:
    return {name: np.array(list(x.values()), dtype=float) for block in blocks for name, x in _stacks(block).items()}


def _entries(
    blocks: Sequence[Block], causes: Sequence[Cause], values: Values, tensors: Values
) -> Iterator[tuple[Block, Array, Array]]:
    """Each block, with the log-likelihood of its entries and their weights. A vector holds a value for each row."""
    for block in blocks:
        own = {key: tensors[name][i] for name, stack in _stacks(block).items() for i, key in enumerate(stack)}
        at_rows = {name: value[block.row] if getattr(value, "ndim", 0) else value for name, value in values.items()}
        yield block, block.formula(causes, at_rows, own), own["weight"]


def total(blocks: Sequence[Block], causes: Sequence[Cause], values: Values, tensors: Values) -> Array:
    """The log-likelihood, given the `tensors` that hold the `arrays` of these blocks."""
    found = xp.tensors().constant(0.0, dtype="float64")
    for _, terms, weight in _entries(blocks, causes, values, tensors):
        found = found + (terms * weight).sum()
    return found


def by_row(blocks: Sequence[Block], causes: Sequence[Cause], values: Values, tensors: Values, rows: int) -> Array:
    """The log-likelihood of one unit of each of the data's `rows`."""
    pt = xp.tensors()
    found = pt.zeros(rows, dtype="float64")
    for block, terms, _ in _entries([block for block in blocks if len(block.row)], causes, values, tensors):
        found = pt.inc_subtensor(found[block.row], terms * np.sign(block.weight))
    return pt.where(abs(found) < -xp.LOG_ZERO / 10, found, -np.inf)
