"""The exponential law."""

from dataclasses import dataclass

from pymc_lifetest import math as xp
from pymc_lifetest.families.base import Family
from pymc_lifetest.math import Array


@dataclass(frozen=True)
class Exponential(Family):
    """The law with a constant hazard: H(t) = rate t.

    Parameters
    ----------
    rate
        The hazard, which is 1 over the mean life.

    Examples
    --------
    >>> b10 = lt.Exponential(0.01).quantile(0.1)
    """

    rate: Array

    def log_hazards(self, log_t: Array) -> tuple[Array, Array]:
        log_rate = xp.log(self.rate)
        return log_rate + 0.0 * log_t, log_rate + log_t

    def log_time_at(self, log_cum: Array) -> Array:
        return log_cum - xp.log(self.rate)

    def log_mean(self) -> Array:
        return -xp.log(self.rate)
