"""The likelihood for a user's own PyMC model."""

from typing import Any

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest.data.lifedata import LifeData
from pymc_lifetest.errors import DataError
from pymc_lifetest.families.base import Family, domains_of, values_of
from pymc_lifetest.lifetimes.blocks import Likelihood
from pymc_lifetest.lifetimes.layout import Layout
from pymc_lifetest.lifetimes.left_out import check_one_law_a_row
from pymc_lifetest.lifetimes.tensors import TensorLikelihood
from pymc_lifetest.model.spec import LifeModel


def censored_likelihood(name: str, distribution: Family, data: LifeData) -> Any:
    """Add the log-likelihood of `data` to the current `pm.Model`, as a `Potential`.

    It covers every status, counts, weights and truncation. Constant stress is left to the caller: each parameter of
    `distribution` is a scalar, or a vector with one value for each row of `data`. It refuses a stress profile. It warns
    where it pools failures of several causes, or several levels of a stress because every parameter is a scalar.
    For profiles and causes, build on ``LifeModel.to_pymc(data, native=True)``.

    Parameters
    ----------
    name
        The potential's name.
    distribution
        A family whose parameters are variables of the model.
    data
        The life data.

    Returns
    -------
    TensorVariable
        The potential.

    Examples
    --------
    >>> with pm.Model():
    ...     shape, scale = pm.Gamma("shape", 2, 1), pm.LogNormal("scale", 8, 2)
    ...     term = lt.censored_likelihood("life", lt.Weibull(shape, scale), data)
    """
    import pymc as pm

    if not isinstance(distribution, Family):
        raise DataError(
            f"distribution is {distribution!r}, but must be a family with values, such as lt.Weibull(a, b)."
        )
    layout = Layout.of(LifeModel(type(distribution)), data)
    pt = xp.tensors()
    values = {key: pt.as_tensor(value).astype("float64") for key, value in values_of(distribution).items()}
    for key, value in values.items():
        if value.ndim > 1 or (value.ndim == 1 and value.type.shape[0] not in (None, 1, len(data))):
            raise DataError(
                f"{key} has shape {value.type.shape}, but must be a scalar or have {len(data)} values, one a row."
            )
        if value.ndim == 1:
            values[key] = value[0] if value.type.shape[0] == 1 else pt.specify_shape(value, len(data))
    check_one_law_a_row(data, differs_by_row=any(value.ndim for value in values.values()))
    likelihood = Likelihood(layout, data)
    tensors = TensorLikelihood(likelihood, [block for block in likelihood.blocks if len(block.row)])
    total = tensors.total(values, {key: pt.as_tensor(array) for key, array in tensors.arrays().items()})
    valid = [pt.all(domain.admits(values[key])) for key, domain in domains_of(distribution).items()]
    return pm.Potential(name, pt.where(pt.all(valid), total, -np.inf))
