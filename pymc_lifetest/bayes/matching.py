"""Confidence limits for an ML estimate at which an edge of the law touches a failure.

The error of such an estimate is exponential, so no expansion of the likelihood around it holds, and a repeat of the
test never passes that failure. But the posterior under priors that are flat in a threshold and in the logarithm of
a scale has the exact confidence limits of the two-parameter exponential, Pareto and uniform laws. The default
priors are near enough to those.
"""

import numpy as np
from scipy import special

from pymc_lifetest.bayes import importance
from pymc_lifetest.bayes.sample import Sample
from pymc_lifetest.errors import LifeTestError
from pymc_lifetest.ml import coverage
from pymc_lifetest.problem.base import Problem
from pymc_lifetest.problem.parameters import Parameters
from pymc_lifetest.problem.posterior import Posterior
from pymc_lifetest.targets.base import Target, points_of, target_values

_SHAPE = (4, 8000)


def matching_sample(problem: Problem) -> Sample | None:
    """Draws from the posterior under the default priors, always the same; None if importance sampling fails."""
    try:
        posterior = Posterior(problem, stated={})
        found = importance.sample(posterior, np.random.default_rng(0), _SHAPE)
    except LifeTestError:
        return None
    return found if isinstance(found, Sample) else None


def _draws(sample: Sample, parameters: Parameters, point: Target) -> np.ndarray:
    return target_values(point, parameters, {**parameters.fixed, **sample.values})[:, 0]


def limits(sample: Sample, parameters: Parameters, target: Target, tail: float) -> np.ndarray:
    """The lower limits of a target's points, and then the upper ones."""
    rows = [
        np.quantile(_draws(sample, parameters, point), [tail, 1 - tail], weights=sample.weights, method="inverted_cdf")
        for point in points_of(target)
    ]
    return np.transpose(rows)


def too_narrow(sample: Sample, parameters: Parameters, point: Target, lower: float, upper: float, miss: float) -> bool:
    """Whether these limits miss clearly more often than `miss`. One that is NaN claims nothing."""
    draws = _draws(sample, parameters, point)
    below, above = (min(float(sample.weights @ beyond), 0.999) for beyond in (draws < lower, draws > upper))
    return coverage.excess(np.array([special.ndtri(below), -special.ndtri(above)]), miss) > 0
