"""The posterior as a PyMC model. Every number in it is `pm.Data`, so one compiled model fits any data."""

from typing import Any

import numpy as np
import pymc as pm

from pymc_lifetest.graph import gradient
from pymc_lifetest.graph.labels import variables
from pymc_lifetest.problem import vectors
from pymc_lifetest.problem.posterior import Posterior


@np.errstate(over="ignore")  # PyTensor tries each constant as a 32-bit float
def build(posterior: Posterior, deterministics: bool = True) -> Any:
    """The `pm.Model`. Without `deterministics` it compiles faster, and the caller decodes the draws."""
    with pm.Model(model=None) as model:
        data = {key: pm.Data(key, array) for key, array in gradient.arrays(posterior).items()}
        x = pm.Flat(gradient.COORDINATES, shape=len(posterior.space.names))
        values, log_prior = gradient.values_at(posterior, x, data)
        named = variables(posterior.parameters, posterior.priors) if deterministics else {}
        for name, (slots, dim, labels) in named.items():  # the likelihood goes through them, so that pm.do acts on it
            if dim is None:
                values[name] = pm.Deterministic(name, values[name])
            else:
                model.add_coord(dim, labels)
                vector = pm.Deterministic(name, vectors.stacked([values[slot] for slot in slots]), dims=dim)
                values |= zip(slots, vectors.entries(vector, len(slots)), strict=True)
        pm.Potential("prior", log_prior)
        pm.Potential("likelihood", posterior.problem.tensor_total(values, data))
    model._lifetest_posterior = posterior  # for the step method
    return model
