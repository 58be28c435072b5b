"""`approximate`: the approximations of a Bayes estimate that papers use."""

from typing import Any

import numpy as np

from pymc_lifetest._support.arguments import choice
from pymc_lifetest.data.lifedata import LifeData
from pymc_lifetest.errors import warn
from pymc_lifetest.estimators import approximations
from pymc_lifetest.estimators.estimates import Estimate, Request
from pymc_lifetest.estimators.losses import Loss, require_loss
from pymc_lifetest.fits.base import layout_of
from pymc_lifetest.fits.fitting import audit_fit, quickest_fit
from pymc_lifetest.lifetimes import formulas
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.model.spec import LifeModel
from pymc_lifetest.problem.posterior import Posterior
from pymc_lifetest.targets.base import one_point


def approximate(
    model: LifeModel, data: LifeData, target: Any, loss: Loss | None = None, method: str = "lindley"
) -> Estimate:
    """Lindley's, or Tierney and Kadane's, approximation of a Bayes estimate, in the named parameters.

    It is checked against the posterior itself, and warns if it is over 0.2 standard deviations out, or leaves the
    target's range. So it serves to follow a paper, and is no quicker than `Fit.estimate`.

    Parameters
    ----------
    model
        The `LifeModel`, with its priors.
    data
        The life data.
    target
        A parameter's name, a target such as ``lt.Quantile(0.1)``, or a function of the parameters.
    loss
        Any built-in loss but `Absolute`; by default `Squared`.
    method
        ``"lindley"`` expands around the ML estimate. ``"tierney-kadane"`` is a ratio of two Laplace approximations.

    Returns
    -------
    Estimate
        With `value`, and the approximate `risk`, which is NaN where the approximate variance is negative.

    Raises
    ------
    EstimationError
        If the approximation does not exist, as when an estimate lies on a bound.

    Examples
    --------
    >>> found = lt.approximate(model, data, "sigma", method="tierney-kadane")
    """
    request = Request(one_point(target), require_loss(loss))
    method = choice("method", method, approximations.METHODS)
    fit = quickest_fit(Posterior(LifeProblem.of(model, data)), np.random.default_rng(0), {"progressbar": False})
    if formulas.has_own_family(layout_of(fit)):
        audit_fit(fit)
    for message in fit.warnings:
        warn(message)
    return fit._approximated(request, method)
