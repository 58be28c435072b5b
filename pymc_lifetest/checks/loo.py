"""Leave-one-out cross-validation by Pareto-smoothed importance sampling. What is left out is one unit."""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from pymc_lifetest._numerics import psis
from pymc_lifetest._support import compat
from pymc_lifetest.bayes.sample import Sample
from pymc_lifetest.errors import warn
from pymc_lifetest.problem.base import Problem

_MOST_K = 0.7
_CELLS = 1_000_000


@dataclass(frozen=True)
class LOO:
    """How well a fit predicts a unit that it has not seen.

    Attributes
    ----------
    elpd, se
        The log predictive density, summed over units, and its standard error. Higher is better.
    p_loo
        The effective number of parameters.
    pointwise, pareto_k
        For one unit of each row of the data, its log predictive density and the tail index of its weights.
    """

    elpd: float
    se: float
    p_loo: float
    pointwise: np.ndarray = field(repr=False, compare=False)
    pareto_k: np.ndarray = field(repr=False, compare=False)


@np.errstate(all="ignore")
def leave_one_out(problem: Problem, sample: Sample) -> LOO:
    amounts, values = problem.weights, {**problem.parameters.fixed, **sample.values}
    left_out, fitted, k = np.zeros((3, len(amounts)))
    present, log_weights = np.flatnonzero(amounts), np.log(sample.weights)
    efficiency = _relative_efficiency(sample)
    for rows in np.array_split(present, min(1 + len(present) * len(sample) // _CELLS, len(present))):
        table = problem.terms(values, rows).T
        part = np.minimum(amounts[rows], 1.0)[:, None]  # a row may hold less than one
        weights, k[rows] = psis.smooth(log_weights - part * table, efficiency)
        left_out[rows] = special.logsumexp(table + np.log(weights), axis=1)
        fitted[rows] = special.logsumexp(table + log_weights, axis=1)
    units = np.ceil(amounts)
    if doubtful := int(units @ ~(k <= _MOST_K)):
        warn(
            f"For {doubtful} of {int(units.sum())} units Pareto k is above {_MOST_K}: the fit leans on them so much "
            "that LOO is likely to flatter it."
        )
    elpd = float(amounts @ left_out)
    return LOO(elpd, error_of_total(left_out, amounts), float(amounts @ fitted) - elpd, left_out, k)


def _relative_efficiency(sample: Sample) -> float:
    """What one draw is worth in independent draws, on average over the parameters, as in ArviZ."""
    if not sample.markov:
        return 1.0
    az = compat.arviz()
    sizes = [float(az.ess(draws, method="mean")) for draws in sample.chains().values()]
    return float(np.nan_to_num(np.mean(sizes) / len(sample), nan=1.0))


def error_of_total(pointwise: np.ndarray, count: np.ndarray) -> float:
    """The standard error of a sum over units."""
    return float(np.sqrt(count @ (pointwise - np.average(pointwise, weights=count)) ** 2))
