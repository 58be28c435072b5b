"""The posterior's log density and gradient in whitened coordinates, as a graph in which every number is an input.

It needs PyTensor alone. Compiled by Numba, it is kept on disk, which nutpie's own wrapper never is.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt

from pymc_lifetest.lifetimes.blocks import Block
from pymc_lifetest.lifetimes.hazards import Values
from pymc_lifetest.problem.posterior import Posterior

COORDINATES = "coordinates"


def _stacks(block: Block) -> dict[str, dict[str, np.ndarray]]:
    """A block's arrays without the axis for parameter sets, grouped so that each group has one shape.

    Each `pm.Data` adds to nutpie's compilation, so a group is stacked into one.
    """
    stacks: dict[str, dict[str, np.ndarray]] = {}
    for key, array in ({key: x[..., 0, :] for key, x in block.arrays.items()} | {"weight": block.weight}).items():
        stacks.setdefault(f"{block.formula.__name__}.{array.ndim}", {})[key] = array
    return stacks


def _wall_arrays(posterior: Posterior) -> dict[str, np.ndarray]:
    return {key: x[..., 0, :] for wall in posterior.space.moving.values() for key, x in wall.arrays.items()}


def arrays(posterior: Posterior) -> dict[str, np.ndarray]:
    """The value of each `pm.Data` in the model."""
    centre, root, settings = posterior.frame
    numbers = {"settings": np.array([*settings.values(), *centre]), "root": root}
    for block in posterior.likelihood.summed:
        numbers |= {name: np.array(list(stack.values()), dtype=float) for name, stack in _stacks(block).items()}
    return numbers | {key: np.array(x, dtype=float) for key, x in _wall_arrays(posterior).items()}


def log_likelihood(posterior: Posterior, values: Values, data: Mapping[str, Any]) -> Any:
    """The total, given the tensors that hold `arrays`."""
    total = pt.constant(0.0, dtype="float64")
    for block in posterior.likelihood.summed:
        own = {key: data[name][i] for name, stack in _stacks(block).items() for i, key in enumerate(stack)}
        total = total + (block.formula(posterior.layout.causes, values, own) * own["weight"]).sum()
    return total


def parameters(posterior: Posterior, x: Any, data: Mapping[str, Any]) -> tuple[dict[str, Any], Any]:
    """The parameters at whitened coordinates, and the log prior density there."""
    d = len(posterior.space.names)
    settings = {key: data["settings"][i] for i, key in enumerate(posterior.frame.settings)}
    offset = (pt.specify_shape(data["root"], (d, d)) * x).sum(axis=1)
    z = [data["settings"][len(settings) + i] + offset[i] for i in range(d)]
    values, log_prior = posterior.decode(z, settings | {key: data[key] for key in _wall_arrays(posterior)})
    return values, log_prior + pt.constant(0.0, dtype="float64")


@np.errstate(over="ignore")  # PyTensor tries each constant as a 32-bit float
def compiled(posterior: Posterior) -> Callable[..., Any]:
    """A function of the coordinates and then of `arrays`, which several threads may call."""
    x = pt.tensor(COORDINATES, dtype="float64", shape=(len(posterior.space.names),))
    data = {key: pt.tensor(key, dtype="float64", shape=(None,) * each.ndim) for key, each in arrays(posterior).items()}
    values, log_prior = parameters(posterior, x, data)
    total = log_prior + log_likelihood(posterior, values, data)
    outputs = [total, pytensor.grad(total, x)]
    return pytensor.function([x, *data.values()], outputs, mode="NUMBA", on_unused_input="ignore").vm.jit_fn
