"""The exponentiated Weibull law."""

from dataclasses import dataclass

from pymc_lifetest import math as xp
from pymc_lifetest.families.base import Family, unchecked_law, values_of
from pymc_lifetest.families.exponentiated_gamma import exponentiate, unexponentiate
from pymc_lifetest.families.weibull import STANDARDIZED_TIME, Weibull
from pymc_lifetest.math import Array


@dataclass(frozen=True)
class ExponentiatedWeibull(Family):
    """The exponentiated Weibull law: F(t) = (1 - exp(-(t / scale)^shape))^exponent.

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
    >>> b10 = lt.ExponentiatedWeibull(2, 100, 0.5).quantile(0.1)
    """

    shape: Array
    scale: Array
    exponent: Array

    coordinates = (STANDARDIZED_TIME,)
    _heavy_tailed = ("scale",)

    def log_hazards(self, log_t: Array) -> tuple[Array, Array]:
        log_cum = unchecked_law(Weibull, values_of(self)).log_hazards(log_t)[1]
        return exponentiate(xp.log(self.shape) - log_t, log_cum, self.exponent)

    def log_time_at(self, log_cum: Array) -> Array:
        return unchecked_law(Weibull, values_of(self)).log_time_at(unexponentiate(log_cum, self.exponent))
