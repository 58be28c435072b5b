"""The Gompertz law."""

from dataclasses import dataclass

from pymc_lifetest import math as xp
from pymc_lifetest.families.base import Family
from pymc_lifetest.families.parameters import parameter
from pymc_lifetest.math import Array


@dataclass(frozen=True)
class Gompertz(Family):
    """The law whose hazard grows exponentially: H(t) = rate (exp(shape t) - 1) / shape.

    `rate` is the hazard at time 0. At ``shape=0`` the law is the exponential.

    Parameters
    ----------
    rate
        The hazard at time 0.
    shape
        The rate at which the hazard grows, which is 0 or more.

    Examples
    --------
    >>> b10 = lt.Gompertz(0.01, 0.05).quantile(0.1)
    """

    rate: Array = parameter(time_power=-1)
    shape: Array = parameter(time_power=-1, closed=True)

    def log_hazards(self, log_t: Array) -> tuple[Array, Array]:
        growth, log_rate = self.shape * xp.exp(xp.minimum(log_t, 700.0)), xp.log(self.rate)
        return log_rate + growth, log_rate + log_t + xp.log_exprel(growth)

    def log_time_at(self, log_cum: Array) -> Array:
        log_shape = xp.log(xp.maximum(self.shape, 1e-300))
        return xp.log_softplus(log_shape + log_cum - xp.log(self.rate)) - log_shape
