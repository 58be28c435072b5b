"""Chen's bathtub law."""

from dataclasses import dataclass

from pymc_lifetest import math as xp
from pymc_lifetest.families.base import Family
from pymc_lifetest.math import Array


@dataclass(frozen=True)
class Chen(Family):
    """Chen's law: H(t) = rate (exp((t / scale)^shape) - 1). Its hazard is a bathtub for shape < 1.

    As published it has no scale, so a fit depends on the time unit. Models hold `scale` at 1 unless
    it is given another value or a prior.

    Parameters
    ----------
    rate
        The multiplier of the hazard.
    shape
        The shape, which has no unit.
    scale
        The scale, in the unit of time.

    Examples
    --------
    >>> b10 = lt.Chen(0.2, 0.5).quantile(0.1)
    """

    rate: Array
    shape: Array
    scale: Array = 1.0

    def log_hazards(self, log_t: Array) -> tuple[Array, Array]:
        log_power = self.shape * (log_t - xp.log(self.scale))
        power, common = xp.exp(log_power), xp.log(self.rate) + log_power
        return common + xp.log(self.shape) - log_t + power, common + xp.log_exprel(power)

    def log_time_at(self, log_cum: Array) -> Array:
        return xp.log(self.scale) + xp.log_softplus(log_cum - xp.log(self.rate)) / self.shape
