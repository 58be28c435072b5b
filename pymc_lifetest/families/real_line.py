"""Laws on the whole real line: the normal, and the smallest extreme value."""

import math
from dataclasses import dataclass

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest.families.base import Family
from pymc_lifetest.families.lognormal import normal_log_hazards, normal_score_at
from pymc_lifetest.families.parameters import parameter
from pymc_lifetest.math import Array


@dataclass(frozen=True)
class Normal(Family):
    """The normal law, with mean `mu` and standard deviation `sigma`. It gives some weight to negative lives.

    Parameters
    ----------
    mu
        The mean.
    sigma
        The standard deviation.

    Examples
    --------
    >>> b10 = lt.Normal(100, 10).quantile(0.1)
    """

    mu: Array = parameter(lower=-math.inf)
    sigma: Array = parameter()

    def support(self) -> tuple[Array, Array]:
        return -math.inf, math.inf

    def logpdf(self, t: Array) -> Array:
        return -(((t - self.mu) / self.sigma) ** 2) / 2 - xp.log(self.sigma) - xp.LOG_SQRT_2PI

    def logsf(self, t: Array) -> Array:
        return xp.log_ndtr((self.mu - t) / self.sigma)

    def logcdf(self, t: Array) -> Array:
        return xp.log_ndtr((t - self.mu) / self.sigma)

    def log_hazards(self, log_t: Array) -> tuple[Array, Array]:
        log_h, log_cum = normal_log_hazards((xp.exp(xp.minimum(log_t, 300.0)) - self.mu) / self.sigma)
        return log_h - xp.log(self.sigma), log_cum

    def time_at(self, log_cum: Array) -> Array:
        return self.mu + self.sigma * normal_score_at(log_cum)

    def mean(self) -> Array:
        return self.mu + 0 * self.sigma


@dataclass(frozen=True)
class SmallestExtremeValue(Family):
    """Gumbel's law of minima: H(t) = exp((t - mu) / sigma). It gives some weight to negative lives.

    Parameters
    ----------
    mu
        The mode, by which 63% have failed.
    sigma
        The spread, in the unit of time.

    Examples
    --------
    >>> b10 = lt.SmallestExtremeValue(100, 10).quantile(0.1)
    """

    mu: Array = parameter(lower=-math.inf)
    sigma: Array = parameter()

    def support(self) -> tuple[Array, Array]:
        return -math.inf, math.inf

    def logpdf(self, t: Array) -> Array:
        return (t - self.mu) / self.sigma - xp.log(self.sigma) + self.logsf(t)

    def logsf(self, t: Array) -> Array:
        return -xp.exp((t - self.mu) / self.sigma)

    def log_hazards(self, log_t: Array) -> tuple[Array, Array]:
        log_cum = (xp.exp(xp.minimum(log_t, 300.0)) - self.mu) / self.sigma
        return log_cum - xp.log(self.sigma), log_cum

    def time_at(self, log_cum: Array) -> Array:
        return self.mu + self.sigma * log_cum

    def mean(self) -> Array:
        return self.mu - np.euler_gamma * self.sigma
