"""The lognormal law."""

import math
from dataclasses import dataclass

from pymc_lifetest import math as xp
from pymc_lifetest.families.base import Family
from pymc_lifetest.families.parameters import Coordinates, parameter
from pymc_lifetest.math import Array


def normal_log_hazards(z: Array) -> tuple[Array, Array]:
    """The log hazards of the standard normal law."""
    size = xp.where(z > 0, z, -z)
    log_mills = xp.log_mills(size)
    return xp.log_hazards_from_tail(log_mills - size**2 / 2 - xp.LOG_SQRT_2PI, -log_mills, z > 0)


def normal_score_at(log_cum: Array) -> Array:
    """The point at which the standard normal law reaches this log cumulative hazard."""
    early = xp.ndtri_exp(xp.log_cumulative_hazard_to_log_cdf(xp.minimum(log_cum, 0.0)))
    return xp.where(log_cum < 0, early, -xp.ndtri_exp(-xp.exp(xp.maximum(log_cum, 0.0))))


@dataclass(frozen=True)
class Lognormal(Family):
    """The law under which log T is normal, with mean `mu` and standard deviation `sigma`.

    Parameters
    ----------
    mu
        The location of log T.
    sigma
        The spread of log T.

    Examples
    --------
    >>> b10 = lt.Lognormal(4, 0.5).quantile(0.1)
    """

    mu: Array = parameter(lower=-math.inf)
    sigma: Array = parameter()

    # The normal score of a typical failure time, in place of mu.
    coordinates = (
        Coordinates(
            ("mu",),
            lambda z, values, log_time: ([log_time - z[0] * values["sigma"]], xp.log(values["sigma"])),
            lambda logs, values, log_time: [(log_time - logs[0]) / values["sigma"]],
        ),
    )

    def log_hazards(self, log_t: Array) -> tuple[Array, Array]:
        log_h, log_cum = normal_log_hazards((log_t - self.mu) / self.sigma)
        return log_h - xp.log(self.sigma) - log_t, log_cum

    def log_time_at(self, log_cum: Array) -> Array:
        return self.mu + self.sigma * normal_score_at(log_cum)

    def log_mean(self) -> Array:
        return self.mu + self.sigma**2 / 2
