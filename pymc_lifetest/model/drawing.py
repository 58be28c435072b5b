"""Draws from a prior, by SciPy's quantile functions."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pymc_lifetest.errors import DataError
from pymc_lifetest.math import Array
from pymc_lifetest.model.priors import Prior, as_gamma, improper_ends, untruncated_range


def _scipy_law(name: str, given: Mapping[str, Any]) -> Any:
    """The law before truncation. A half law is the whole one, which its range then cuts."""
    from scipy import stats

    laws: dict[str, Callable[..., Any]] = {
        "Beta": lambda alpha, beta: stats.beta(alpha, beta),
        "Cauchy": lambda alpha, beta: stats.cauchy(alpha, beta),
        "ChiSquared": lambda nu: stats.chi2(nu),
        "Exponential": lambda lam: stats.expon(scale=1 / lam),
        "Gamma": lambda alpha, beta: stats.gamma(alpha, scale=1 / beta),
        "HalfCauchy": lambda beta: stats.cauchy(0, beta),
        "HalfNormal": lambda sigma: stats.norm(0, sigma),
        "HalfStudentT": lambda nu, sigma: stats.t(nu, 0, sigma),
        "InverseGamma": lambda alpha, beta: stats.invgamma(alpha, scale=beta),
        "Laplace": lambda mu, b: stats.laplace(mu, b),
        "Logistic": lambda mu, s: stats.logistic(mu, s),
        "LogNormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
        "Normal": lambda mu, sigma: stats.norm(mu, sigma),
        "StudentT": lambda nu, mu, sigma: stats.t(nu, mu, sigma),
        "TruncatedNormal": lambda mu, sigma: stats.norm(mu, sigma),
        "Weibull": lambda alpha, beta: stats.weibull_min(alpha, scale=beta),
    }
    return laws[name](**given)


def mass_within(prior: Prior, bounds: tuple[float, float], arguments: Mapping[str, Array]) -> float:
    """The share of a proper law, before any truncation, that lies within these bounds."""
    law = _scipy_law(prior.distribution, arguments)
    lower, upper = bounds
    mass = law.sf(lower) - law.sf(upper) if law.cdf(lower) > 0.5 else law.cdf(upper) - law.cdf(lower)
    return float(mass / law.sf(untruncated_range(prior)[0]))


def quantiles(
    name: str, prior: Prior, bounds: tuple[float, float], p: Array, arguments: Mapping[str, Array] | None = None
) -> np.ndarray:
    """The quantiles of the prior of `name`, cut to its bounds. `arguments` may stand in for its own."""
    lower, upper = bounds
    if any(improper_ends(prior, lower, upper)):
        raise DataError(f"The prior of {name}, {prior}, is improper, so it has no draws. Give a proper prior.")
    shape, rate = as_gamma(prior) or (1.0, 1.0)
    if rate == 0:
        if shape == 0:
            return lower * (upper / lower) ** np.asarray(p)
        return np.asarray(lower**shape + p * (upper**shape - lower**shape)) ** (1 / shape)
    if shape == 0:
        raise DataError(f"The prior of {name}, {prior}, has no quantile function here. Give it a positive alpha.")
    law = _scipy_law(prior.distribution, prior.arguments if arguments is None else arguments)
    from_below = law.ppf(law.cdf(lower) + p * (law.cdf(upper) - law.cdf(lower)))
    from_above = law.isf(law.sf(lower) - p * (law.sf(lower) - law.sf(upper)))
    return np.clip(np.where(law.cdf(lower) > 0.5, from_above, from_below), lower or 1e-300, upper)
