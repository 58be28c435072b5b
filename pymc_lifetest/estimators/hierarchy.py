"""Hierarchical Bayes: a gamma prior, averaged over a hyperprior, is a mixture of gamma laws."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from pymc_lifetest.bayes.conjugacy import GammaLaw
from pymc_lifetest.estimators.ebayes import Hyperprior
from pymc_lifetest.estimators.quadrature import beta_rule
from pymc_lifetest.math import Array
from pymc_lifetest.model.priors import gamma_kernel

_SHAPES = 16  # nodes in a
_LEAST_LOG_WEIGHT = -32.0


@dataclass(frozen=True)
class GammaMixture:
    """A weighted sum of gamma laws, all truncated to one range. It serves wherever a column of one `GammaLaw` does."""

    parts: GammaLaw
    log_weights: np.ndarray

    @classmethod
    def prior(cls, hyper: Hyperprior, bounds: tuple[float, float], largest: float) -> "GammaMixture":
        """The prior, accurate for values of the parameter up to `largest`.

        Gauss's rule serves for a. Large values draw their density from a tiny b, so b has even steps in its logit.
        """
        (p, q), (a, of_a) = hyper.rate, beta_rule(hyper.shape, _SHAPES)
        step = min(0.5, 0.6 * np.sqrt(1 / p + 1 / q))
        centre, reach = np.log(p / q), np.log(max(hyper.c * largest, 1.0))
        logit = np.arange(max(centre - reach - 24 / p - 10 * step, -600), centre + min(24 / q, 600) + 10 * step, step)
        of_b = p * special.log_expit(logit) + q * special.log_expit(-logit)
        parts = GammaLaw(np.repeat(a, len(logit)), np.tile(hyper.c * special.expit(logit), len(a)), *bounds)
        return cls(parts, np.add.outer(np.log(of_a), of_b).ravel())

    @np.errstate(all="ignore")
    def updated(self, count: float, exposure: float) -> "GammaMixture":
        """The posterior after so many failures and so much exposure. Each part gains by its marginal likelihood."""
        parts = replace(self.parts, shape=self.parts.shape + count, rate=self.parts.rate + exposure)
        log_weights = np.nan_to_num(
            self.log_weights + _log_norm(parts) - _log_norm(self.parts), nan=-np.inf, posinf=-np.inf
        )
        log_weights -= special.logsumexp(log_weights)
        kept = log_weights > _LEAST_LOG_WEIGHT
        return GammaMixture(replace(parts, shape=parts.shape[kept], rate=parts.rate[kept]), log_weights[kept])

    def mixed(self, log_expectations: np.ndarray) -> np.ndarray:
        """The log of an expectation, from that under each part."""
        return np.reshape(special.logsumexp(self.log_weights + log_expectations), (1, 1))

    @property
    def truncated(self) -> bool:
        return self.parts.truncated

    @property
    def shape(self) -> np.ndarray:
        return np.reshape(np.exp(self.log_weights) @ self.parts.shape, (1, 1))

    @property
    def rate(self) -> np.ndarray:
        return np.reshape(np.exp(self.log_weights) @ self.parts.rate, (1, 1))

    @property
    def lower(self) -> float:
        return self.parts.lower

    @property
    def upper(self) -> float:
        return self.parts.upper

    @np.errstate(all="ignore")
    def log_density(self, x: np.ndarray) -> np.ndarray:
        """As a row. For a prior it is less a constant."""
        scale = np.nan_to_num(self.log_weights - _log_norm(self.parts), nan=-np.inf, posinf=-np.inf)
        terms = scale[:, None] + gamma_kernel(x, self.parts.shape[:, None], self.parts.rate[:, None])
        top = terms.max(axis=0, keepdims=True)
        return top + np.log(np.exp(terms - top).sum(axis=0, keepdims=True))

    def quantile(self, p: Array) -> np.ndarray:
        return np.reshape([self._quantile(float(each)) for each in np.ravel(p)], (1, -1))

    def _quantile(self, p: float) -> float:
        from scipy.optimize import brentq

        shapes, rates, weights = self.parts.shape, self.parts.rate, np.exp(self.log_weights)
        extremes = replace(
            self.parts, shape=np.array([shapes.min(), shapes.max()]), rate=np.array([rates.max(), rates.min()])
        )
        low, high = np.log(np.clip(extremes.quantile(p), 1e-300, 1e300))

        def excess(log_x: float) -> float:
            return float(weights @ self.parts.cdf(np.exp(log_x))) - p

        if excess(low) >= 0 or excess(high) <= 0:
            return float(np.exp(low if excess(low) >= 0 else high))
        return float(np.exp(brentq(excess, low, high, xtol=1e-11)))


def _log_norm(law: GammaLaw) -> np.ndarray:
    """The log of the integral of x^(shape - 1) exp(-rate x) over the law's range."""
    return special.gammaln(law.shape) - law.shape * np.log(law.rate) + (np.log(law.mass()) if law.truncated else 0.0)


def log_prior(hyper: Hyperprior, bounds: tuple[float, float], draws: np.ndarray) -> np.ndarray:
    """The log density of the hierarchical prior at many draws, less a constant, by interpolation."""
    logs = np.log(np.maximum(draws, 1e-300))
    knots = np.union1d(np.quantile(logs, np.linspace(0, 1, 60)), np.linspace(logs.min(), logs.max(), 60))
    prior = GammaMixture.prior(hyper, bounds, float(np.median(draws)))
    return np.interp(logs, knots, prior.log_density(np.exp(knots))[0])
