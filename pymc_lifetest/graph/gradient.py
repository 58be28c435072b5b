"""The posterior's log density and gradient in whitened coordinates, as a graph in which every number is an input.

It needs PyTensor alone. Compiled by Numba, it is kept on disk, which nutpie's own wrapper never is.
"""

import itertools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt

from pymc_lifetest.graph import whitening
from pymc_lifetest.problem import vectors
from pymc_lifetest.problem.posterior import Posterior

COORDINATES = "coordinates"


def _limits(posterior: Posterior) -> dict[str, np.ndarray]:
    return {key: x for threshold in posterior.space.moving.values() for key, x in threshold.arrays().items()}


def arrays(posterior: Posterior) -> dict[str, np.ndarray]:
    """The value of each input: the settings and the frame, the problem's arrays, and those of its limits."""
    centre, root, settings = posterior.frame
    numbers = {"settings": np.array([*centre, *settings.numbers()])} | whitening.of(root).arrays()
    own = posterior.problem.tensor_arrays() | _limits(posterior)
    return numbers | {key: np.array(x, dtype=float) for key, x in own.items()}


def values_at(posterior: Posterior, x: Any, data: Mapping[str, Any]) -> tuple[dict[str, Any], Any]:
    """The parameters at whitened coordinates, and the log prior density there. `data` holds the `arrays`."""
    d = len(posterior.space.names)
    numbers, limits = data["settings"], {key: data[key] for key in _limits(posterior)}
    settings = posterior.frame.settings.with_tensors((numbers[i] for i in itertools.count(d)), limits)
    offset = whitening.of(posterior.frame.root).offset(x, data)
    values, log_prior = posterior.decode(vectors.entries(numbers[:d] + offset, d), settings)
    return values, log_prior + pt.constant(0.0, dtype="float64")


@np.errstate(over="ignore")  # PyTensor tries each constant as a 32-bit float
def compiled(posterior: Posterior) -> Callable[..., Any]:
    """A function of the coordinates and then of `arrays`, which several threads may call."""
    x = pt.tensor(COORDINATES, dtype="float64", shape=(len(posterior.space.names),))
    # The check of a shape is slow to compile, so those that are the same for all data are declared.
    shapes = {key: x.shape if key in ("settings", "root") else (None,) * x.ndim for key, x in arrays(posterior).items()}
    data = {key: pt.tensor(key, dtype="float64", shape=shape) for key, shape in shapes.items()}
    values, log_prior = values_at(posterior, x, data)
    total = log_prior + posterior.problem.tensor_total(values, data)
    outputs = [total, pytensor.grad(total, x)]
    return pytensor.function([x, *data.values()], outputs, mode="NUMBA", on_unused_input="ignore").vm.jit_fn
