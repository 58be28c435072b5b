"""What `LifeModel.to_pymc` gives, and the lives as the observed variable of a native model."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pytensor.raise_op import Assert

from pymc_lifetest.data.lifedata import LifeData
from pymc_lifetest.errors import warn
from pymc_lifetest.graph import native, whitened
from pymc_lifetest.lifetimes.left_out import warn_of_unused_profiles
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.lifetimes.simulation.observations import MOST_UNITS, Observations
from pymc_lifetest.model.spec import LifeModel
from pymc_lifetest.problem.posterior import Posterior

OBSERVED = "time"


def model_of(model: LifeModel, data: LifeData, is_native: bool) -> Any:
    """What `LifeModel.to_pymc` gives."""
    if pm.Model.get_context(error_if_none=False) is not None:
        warn(
            "to_pymc was called inside an open pm.Model, but it makes a separate model and adds nothing to the open "
            "one, which will sample without these data. To build on it, write "
            "`with model.to_pymc(data, native=True):` in place of `with pm.Model():`. To add the data to a model of "
            "your own, use lt.censored_likelihood. If you want two models, call to_pymc outside the block."
        )
    problem = LifeProblem.of(model, data)
    posterior = Posterior(problem)
    for message in posterior.doubts:
        warn(message)
    warn_of_unused_profiles(data, problem.layout.tested)
    posterior.move_to_heaviest_mode()
    for message in posterior.doubts_of_one_start():
        warn(message)
    return native.build(posterior, partial(_observe, problem)) if is_native else whitened.build(posterior)


def _observe(likelihood: LifeProblem, values: Mapping[str, Any], model: Any) -> None:
    layout, data = likelihood.layout, likelihood.data
    observations = Observations(likelihood, data.n_units <= MOST_UNITS)
    if observations.count.max() > 1:
        warn(
            f"{data.n_units:,} units are too many to list one by one, so each observation is a row, and LOO would "
            "leave out all its units at once."
        )
    weight = observations.count * (1.0 if data.weight is None else data.weight[observations.rows])

    def logp(time: Any, *parameters: Any) -> Any:
        own = {name: x.ravel()[0] for name, x in zip(layout.slots, parameters, strict=True)}
        arrays = {key: pt.as_tensor(array) for key, array in likelihood.arrays().items()}
        terms = likelihood.tensor_terms(own, arrays)[observations.rows] * weight
        same = Assert(
            f"A native model holds the rows of its data. For other values of {OBSERVED!r}, call to_pymc with them."
        )
        valid = [slot.domain.admits(own[name]) for name, slot in layout.slots.items() if name not in layout.fixed]
        return check_parameters(
            same(terms, pt.all(pt.eq(time, observations.time))), *valid, msg="each parameter in its range"
        )

    def random(*parameters: Any, rng: np.random.Generator, size: Any = None) -> np.ndarray:
        shape = np.broadcast_shapes(
            () if size is None else tuple(size), observations.time.shape, *map(np.shape, parameters)
        )
        sets = np.reshape([np.broadcast_to(x, shape)[..., 0] for x in parameters], (len(parameters), -1)).T
        return np.reshape([observations.repeated(dict(zip(layout.slots, x, strict=True)), rng) for x in sets], shape)

    model.add_coord("observation", np.arange(len(observations.rows)))
    parameters = [values[name] for name in layout.slots]
    pm.CustomDist(
        OBSERVED,
        *parameters,
        logp=logp,
        random=random,
        observed=observations.time,
        dims="observation",
        class_name="LifeTest",
    )
