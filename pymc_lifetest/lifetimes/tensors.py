"""The likelihood of lives as a tensor. The sampler's model, the native one and `censored_likelihood` all use it."""

from collections.abc import Iterator, Sequence

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest.lifetimes import gathering
from pymc_lifetest.lifetimes.blocks import Block, Likelihood
from pymc_lifetest.math import Array
from pymc_lifetest.problem.parameters import Values


class TensorLikelihood:
    """Some `blocks` of a likelihood, as formulas of the tensors that hold their `arrays`."""

    def __init__(self, likelihood: Likelihood, blocks: Sequence[Block]) -> None:
        self._causes, self._rows = likelihood.layout.causes, len(likelihood.data)
        self._gatherings = gathering.of(likelihood.layout, likelihood.changing)
        self._blocks = [(block, self._stacks(block)) for block in blocks]

    def _stacks(self, block: Block) -> dict[str, dict[str, np.ndarray]]:
        """A block's arrays without the axis for parameter sets, grouped so that each group has one shape.

        Each input adds to the time that compiling takes, so a group is stacked into one.
        """
        name, gathered = block.formula.__name__, {key for each in self._gatherings for key in each.features}
        own = {key: x[..., 0, :] for key, x in block.arrays.items() if key not in gathered} | {"weight": block.weight}
        stacks: dict[str, dict[str, np.ndarray]] = {}
        for key, array in own.items():
            stacks.setdefault(f"{name}.{array.ndim}", {})[key] = array
        for each in self._gatherings:
            stacks.setdefault(f"{name}.{1 if each.is_factor else each.key}", {})[each.key] = each.packed(block.arrays)
        return stacks

    def arrays(self) -> dict[str, np.ndarray]:
        return {name: np.array(list(x.values()), float) for _, stacks in self._blocks for name, x in stacks.items()}

    def size(self) -> int:
        """The numbers in the `arrays`. A matrix of features counts as its predictor, since a product costs little."""
        gathered = {each.key for each in self._gatherings}
        stacks = (stack for _, stacks in self._blocks for stack in stacks.values())
        return sum(x.shape[-1] if key in gathered else x.size for stack in stacks for key, x in stack.items())

    def _entries(self, values: Values, tensors: Values) -> Iterator[tuple[Block, Array, Array]]:
        """Each block, with the log-likelihood of its entries and their weights. A vector holds a value for each row."""
        for block, stacks in self._blocks:
            own = {key: tensors[name][i] for name, stack in stacks.items() for i, key in enumerate(stack)}
            causes, predictors = gathering.collapsed(self._causes, self._gatherings, values, own)
            at_rows = {name: value[block.row] if getattr(value, "ndim", 0) else value for name, value in values.items()}
            yield block, block.formula(causes, at_rows, own | predictors), own["weight"]

    def total(self, values: Values, tensors: Values) -> Array:
        """The log-likelihood."""
        found = xp.tensors().constant(0.0, dtype="float64")
        for _, terms, weight in self._entries(values, tensors):
            found = found + (terms * weight).sum()
        return found

    def by_row(self, values: Values, tensors: Values) -> Array:
        """The log-likelihood of one unit of each row of the data."""
        pt = xp.tensors()
        found = pt.zeros(self._rows, dtype="float64")
        for block, terms, _ in self._entries(values, tensors):
            if len(block.row):
                found = pt.inc_subtensor(found[block.row], terms * np.sign(block.weight))
        return pt.where(abs(found) < -xp.LOG_ZERO / 10, found, -np.inf)
