"""Lindley's law."""

from dataclasses import dataclass

from pymc_lifetest import math as xp
from pymc_lifetest.families.base import Family
from pymc_lifetest.families.exponentiated_gamma import gamma_two_log_hazards
from pymc_lifetest.math import Array


@dataclass(frozen=True)
class Lindley(Family):
    """Lindley's law: S(t) = (1 + rate x / (1 + rate)) exp(-rate x), with x = t / scale.

    As published it has no scale, so a fit depends on the time unit. Models hold `scale` at 1 unless it is given
    another value or a prior.

    Parameters
    ----------
    rate
        The rate.
    scale
        The scale, in the unit of time.

    Examples
    --------
    >>> b10 = lt.Lindley(0.5).quantile(0.1)
    """

    rate: Array
    scale: Array = 1.0

    def log_hazards(self, log_t: Array) -> tuple[Array, Array]:
        log_rate, log_x = xp.log(self.rate), log_t - xp.log(self.scale)
        log_u = log_rate + log_x - xp.log1p(self.rate)
        log_h = 2 * log_rate + xp.softplus(log_x) - xp.log1p(self.rate) - xp.softplus(log_u) - xp.log(self.scale)
        # H is rate u + (u - log(1 + u)), in which nothing cancels once the bracket is taken as one.
        return log_h, xp.logaddexp(log_rate + log_u, gamma_two_log_hazards(log_u)[1])

    def log_mean(self) -> Array:
        return xp.log(self.scale * (self.rate + 2) / (self.rate * (self.rate + 1)))
