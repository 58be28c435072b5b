"""The posterior as a PyMC model. Every number in it is `pm.Data`, so one compiled model fits any data."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from pymc_lifetest.data.lifedata import LifeData
from pymc_lifetest.errors import warn
from pymc_lifetest.graph import gradient, native
from pymc_lifetest.graph.labels import variables
from pymc_lifetest.lifetimes.left_out import warn_of_unused_profiles
from pymc_lifetest.problem.posterior import Posterior
from pymc_lifetest.model.spec import LifeModel


@np.errstate(over="ignore")  # PyTensor tries each constant as a 32-bit float
def build(posterior: Posterior, deterministics: bool = True) -> Any:
    """The `pm.Model`. Without `deterministics` it compiles faster, and the caller decodes the draws."""
    with pm.Model(model=None) as model:
        data = {key: pm.Data(key, array) for key, array in gradient.arrays(posterior).items()}
        x = pm.Flat(gradient.COORDINATES, shape=len(posterior.space.names))
        values, log_prior = gradient.parameters(posterior, x, data)
        named = variables(posterior.layout, posterior.priors) if deterministics else {}
        for name, (slots, dim, labels) in named.items():  # the likelihood goes through them, so that pm.do acts on it
            if dim is None:
                values[name] = pm.Deterministic(name, values[name])
            else:
                model.add_coord(dim, labels)
                vector = pm.Deterministic(name, pt.stack([values[slot] for slot in slots]), dims=dim)
                values |= {slot: vector[i] for i, slot in enumerate(slots)}
        pm.Potential("prior", log_prior)
        pm.Potential("likelihood", gradient.log_likelihood(posterior, values, data))
    model._lifetest_posterior = posterior  # for the step method
    return model


def model_of(model: LifeModel, data: LifeData, is_native: bool) -> Any:
    """What `LifeModel.to_pymc` gives."""
    if pm.Model.get_context(error_if_none=False) is not None:
        warn(
            "to_pymc was called inside an open pm.Model, but it makes a separate model and adds nothing to the open "
            "one, which will sample without these data. To build on it, write "
            "`with model.to_pymc(data, native=True):` in place of `with pm.Model():`. To add the data to a model of "
            "your own, use lt.censored_likelihood. If you want two models, call to_pymc outside the block."
        )
    posterior = Posterior(model, data)
    for message in posterior.doubts:
        warn(message)
    warn_of_unused_profiles(data, posterior.layout.tested)
    posterior.move_to_heaviest_mode()
    for message in posterior.doubts_of_one_start():
        warn(message)
    return native.build(posterior) if is_native else build(posterior)
