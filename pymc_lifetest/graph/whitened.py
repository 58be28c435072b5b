"""The posterior as a PyMC model. Every number in it is `pm.Data`, so one compiled model fits any data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from pymc_lifetest.data.lifedata import LifeData
from pymc_lifetest.errors import warn
from pymc_lifetest.graph.labels import variables
from pymc_lifetest.likelihood.blocks import Block, Likelihood
from pymc_lifetest.likelihood.hazards import Values
from pymc_lifetest.likelihood.posterior import Posterior
from pymc_lifetest.model.spec import LifeModel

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
    for block in posterior.likelihood.blocks:
        numbers |= {name: np.array(list(stack.values()), dtype=float) for name, stack in _stacks(block).items()}
    return numbers | {key: np.array(x, dtype=float) for key, x in _wall_arrays(posterior).items()}


def _log_likelihood(likelihood: Likelihood, values: Values, data: Mapping[str, Any]) -> Any:
    """The total log-likelihood as a tensor, given the tensors that hold `arrays`."""
    total = pt.constant(0.0, dtype="float64")
    for block in likelihood.blocks:
        own = {key: data[name][i] for name, stack in _stacks(block).items() for i, key in enumerate(stack)}
        total = total + (block.formula(likelihood.layout.causes, values, own) * own["weight"]).sum()
    return total


@np.errstate(over="ignore")  # PyTensor tries each constant as a 32-bit float
def build(posterior: Posterior, deterministics: bool = True) -> Any:
    """The `pm.Model`. Without `deterministics` it compiles faster, and the caller decodes the draws."""
    d = len(posterior.space.names)
    with pm.Model(model=None) as model:
        data = {key: pm.Data(key, array) for key, array in arrays(posterior).items()}
        settings = {key: data["settings"][i] for i, key in enumerate(posterior.frame.settings)}
        x = pm.Flat(COORDINATES, shape=d)
        offset = (pt.specify_shape(data["root"], (d, d)) * x).sum(axis=1)
        z = [data["settings"][len(settings) + i] + offset[i] for i in range(d)]
        values, log_prior = posterior.decode(z, settings | {key: data[key] for key in _wall_arrays(posterior)})
        pm.Potential("prior", log_prior + pt.constant(0.0, dtype="float64"))
        pm.Potential("likelihood", _log_likelihood(posterior.likelihood, values, data))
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


def model_of(model: LifeModel, data: LifeData) -> Any:
    """What `LifeModel.to_pymc` gives."""
    posterior = Posterior(model, data)
    for message in posterior.doubts:
        warn(message)
    posterior.move_to_heaviest_mode()
    return build(posterior)
