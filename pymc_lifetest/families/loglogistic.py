"""The loglogistic law, and Burr's type XII, which generalizes it."""

from dataclasses import dataclass

from pymc_lifetest import math as xp
from pymc_lifetest.families.base import Family
from pymc_lifetest.families.weibull import STANDARDIZED_TIME
from pymc_lifetest.math import Array


@dataclass(frozen=True)
class Loglogistic(Family):
    """The loglogistic law: S(t) = 1 / (1 + (t / scale)^shape). `scale` is the median.

    Parameters
    ----------
    shape
        The shape, which has no unit.
    scale
        The scale, in the unit of time.

    Examples
    --------
    >>> b10 = lt.Loglogistic(2, 100).quantile(0.1)
    """

    shape: Array
    scale: Array

    coordinates = (STANDARDIZED_TIME,)
    _heavy_tailed = ("scale",)

    def _log_exponent(self) -> Array:
        return 0.0

    def log_hazards(self, log_t: Array) -> tuple[Array, Array]:
        z, log_exponent = self.shape * (log_t - xp.log(self.scale)), self._log_exponent()
        return log_exponent + xp.log(self.shape) - log_t - xp.softplus(-z), log_exponent + xp.log_softplus(z)

    def log_time_at(self, log_cum: Array) -> Array:
        log_x = log_cum - self._log_exponent()
        return xp.log(self.scale) + (log_x + xp.log_exprel(xp.exp(log_x))) / self.shape

    def log_mean(self) -> Array:
        exponent, inverse = xp.exp(self._log_exponent()), 1 / self.shape
        log_ratio = xp.gammaln(1 + inverse) + xp.gammaln(xp.maximum(exponent - inverse, 1e-300)) - xp.gammaln(exponent)
        return xp.where(exponent > inverse, xp.log(self.scale) + log_ratio, float("inf"))


@dataclass(frozen=True)
class BurrXII(Loglogistic):
    """Burr's type XII law: S(t) = (1 + (t / scale)^shape)^-exponent. As `exponent` grows it becomes the Weibull.

    Parameters
    ----------
    shape
        The shape, which has no unit.
    scale
        The scale, in the unit of time.
    exponent
        A second shape, which has no unit.

    Examples
    --------
    >>> b10 = lt.BurrXII(2, 100, 1.5).quantile(0.1)
    """

    exponent: Array

    def _log_exponent(self) -> Array:
        return xp.log(self.exponent)
