"""The posterior as a PyMC model. Every number in it is `pm.Data`, so one compiled model fits any data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from pymc_lifetest.model.hazards import Values
from pymc_lifetest.model.labels import variables
from pymc_lifetest.model.likelihood import Block, Likelihood
from pymc_lifetest.model.posterior import Posterior

COORDINATES = "coordinates"


def _block_arrays(block: Block) -> dict[str, np.ndarray]:
    """A block's arrays without the axis for parameter sets, under names that are unique in the model."""
    arrays = {key: array[..., 0, :] for key, array in block.arrays.items()} | {"weight": block.weight}
    return {f"{block.formula.__name__}.{key}": np.array(array, dtype=float) for key, array in arrays.items()}


def likelihood_arrays(likelihood: Likelihood) -> dict[str, np.ndarray]:
    return {key: array for block in likelihood.blocks for key, array in _block_arrays(block).items()}


def arrays(posterior: Posterior) -> dict[str, np.ndarray]:
    """The value of each `pm.Data` in the model."""
    centre, root, settings = posterior.frame
    numbers = {"settings": np.array(list(settings.values())), "frame": np.column_stack([root, centre])}
    return numbers | likelihood_arrays(posterior.likelihood)


def log_likelihood(likelihood: Likelihood, values: Values, data: Mapping[str, Any]) -> Any:
    """The total log-likelihood as a tensor, given the tensors that hold `likelihood_arrays`."""
    total = pt.constant(0.0, dtype="float64")
    for block in likelihood.blocks:
        prefix = f"{block.formula.__name__}."
        own = {key.removeprefix(prefix): value for key, value in data.items() if key.startswith(prefix)}
        total = total + (block.formula(likelihood.layout.causes, values, own) * own["weight"]).sum()
    return total


def build(posterior: Posterior, deterministics: bool = True) -> Any:
    """The `pm.Model`. Without `deterministics` it compiles faster, and the caller decodes the draws."""
    d = len(posterior.space.names)
    with pm.Model(model=None) as model:
        data = {key: pm.Data(key, array) for key, array in arrays(posterior).items()}
        settings = {key: data["settings"][i] for i, key in enumerate(posterior.frame.settings)}
        x = pm.Flat(COORDINATES, shape=d)
        z = (data["frame"][:, :d] * x).sum(axis=1) + data["frame"][:, d]
        values, log_prior = posterior.decode([z[i] for i in range(d)], settings)
        pm.Potential("prior", log_prior + pt.constant(0.0, dtype="float64"))
        pm.Potential("likelihood", log_likelihood(posterior.likelihood, values, data))
        for name, (slots, dim, labels) in (
            variables(posterior.layout, posterior.priors).items() if deterministics else ()
        ):
            if dim is None:
                pm.Deterministic(name, values[name])
            else:
                model.add_coord(dim, labels)
                pm.Deterministic(name, pt.stack([values[slot] for slot in slots]), dims=dim)
    model._lifetest_posterior = posterior  # for the step method
    return model
