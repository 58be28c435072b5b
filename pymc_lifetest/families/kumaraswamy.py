"""Kumaraswamy's law, which has an end."""

from dataclasses import dataclass

from pymc_lifetest import math as xp
from pymc_lifetest.families.base import Family
from pymc_lifetest.math import Array


@dataclass(frozen=True)
class Kumaraswamy(Family):
    """Kumaraswamy's law: S(t) = (1 - (t / scale)^shape)^exponent, up to `scale`.

    As published it lies between 0 and 1. Models hold `scale` at 1 unless it is given another value or a prior.

    Parameters
    ----------
    shape
        The shape, which has no unit.
    exponent
        A second shape, which has no unit.
    scale
        The greatest life.

    Examples
    --------
    >>> b10 = lt.Kumaraswamy(2, 3).quantile(0.1)
    """

    shape: Array
    exponent: Array
    scale: Array = 1.0

    def support(self) -> tuple[Array, Array]:
        return 0.0, self.scale

    def log_hazards(self, log_t: Array) -> tuple[Array, Array]:
        log_power = xp.minimum(self.shape * (log_t - xp.log(self.scale)), -1e-300)
        log_h = xp.log(self.shape * self.exponent) - log_t + log_power - xp.log1mexp(log_power)
        return log_h, xp.log(self.exponent) + xp.log_cdf_to_log_cumulative_hazard(log_power)

    def log_time_at(self, log_cum: Array) -> Array:
        return xp.log(self.scale) + xp.log_cumulative_hazard_to_log_cdf(log_cum - xp.log(self.exponent)) / self.shape

    def log_mean(self) -> Array:
        a, b = 1 + 1 / self.shape, self.exponent
        return xp.log(self.scale * b) + xp.gammaln(a) + xp.gammaln(b) - xp.gammaln(a + b)
