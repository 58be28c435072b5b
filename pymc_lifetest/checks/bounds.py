"""Whether a posterior is piled on a bound, because the data pull beyond it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pymc_lifetest._support.advice import Advice, Spelled
from pymc_lifetest.ml.search import Search
from pymc_lifetest.model.priors import prior_range
from pymc_lifetest.problem.posterior import Posterior

_NEAR = 1.6  # posterior sd from the mean to the bound. A half-normal law has 1.32, and an exponential 1
_MOST_PULL = 1.28  # standard errors. If the bound is the truth, one test in ten pulls harder


@np.errstate(all="ignore")
def piled(posterior: Posterior, values: Mapping[str, Any], weights: np.ndarray) -> list[str]:
    """A warning for each bound, of the model or of a prior, that holds a parameter back."""
    messages = []
    for name in posterior.priors:
        mean = weights @ values[name]
        sd = np.sqrt(weights @ (values[name] - mean) ** 2)
        for bound, stated in _bounds(posterior, name).items():
            if not abs(mean - bound) < _NEAR * sd:
                continue
            typical = {other: float(np.median(each)) for other, each in values.items()}
            if _pull(posterior, name, bound, (mean - bound) / 2, typical) > _MOST_PULL:
                messages.append(_message(name, bound, stated, posterior.parameters.slots[name].domain.closed_above))
    return messages


def _bounds(posterior: Posterior, name: str) -> dict[float, bool]:
    """The bounds at which the law is still a law, and whether each is the prior's. A first failure is neither."""
    domain = posterior.parameters.slots[name].domain
    bounds = {end: True for end in prior_range(posterior.priors[name]) if domain.lower < end < domain.upper}
    if domain.limit is not None and domain.limit in posterior.bounds[name]:
        bounds[domain.limit] = False
    return bounds


def _pull(posterior: Posterior, name: str, bound: float, step: float, near: dict[str, float]) -> float:
    """By how many standard errors the profile likelihood, continued as a parabola, peaks beyond the bound."""
    heights = []
    for value in bound + step * np.arange(3):
        found = Search(posterior.problem, {name: value}).climb(near=near)
        if not (found.peak.converged and np.isfinite(found.loglik)):
            return 0.0
        heights.append(found.loglik)
        near = found.values
    curvature = 2 * heights[1] - heights[0] - heights[2]
    outwards = heights[0] - heights[1] - curvature / 2
    # A profile that falls in a straight line has no peak, and must fall by a fair amount to count.
    return float(outwards / np.sqrt(max(curvature, 0.02)))


def _message(name: str, bound: float, stated: bool, is_fraction: bool) -> str:
    start = f"The posterior of {name} is piled on its bound of {bound:g}: the data pull beyond it"
    if stated:
        return f"{start}, so the prior sets the answer. Widen the prior, unless that bound is certain."
    if is_fraction:
        return (
            f"{start}. They give no sign of units that never fail, so prefer the family without a defective fraction."
        )
    return Advice(
        f"{start}, so this model may not describe them, and its intervals may be too narrow. Compare it with others, "
        "as by ",
        Spelled("lt.compare", "lifetest compare"),
        ".",
    )
