"""The lognormal law."""

import math
from dataclasses import dataclass

from pymc_lifetest import math as xp
from pymc_lifetest.families.base import Coordinates, Family, parameter
from pymc_lifetest.math import Array


@dataclass(frozen=True)
class Lognormal(Family):
    """The law under which log T is normal, with mean `mu` and standard deviation `sigma`."""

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
        z = (log_t - self.mu) / self.sigma
        late = z > 0
        log_tail = xp.log_ndtr(xp.where(late, -z, z))
        log_cum = xp.where(late, xp.log(-log_tail), xp.log_cdf_to_log_cumulative_hazard(log_tail))
        log_density = -(z**2) / 2 - xp.LOG_SQRT_2PI - xp.log(self.sigma) - log_t
        return log_density + xp.exp(log_cum), log_cum

    def log_time_at(self, log_cum: Array) -> Array:
        early = xp.ndtri_exp(xp.log_cumulative_hazard_to_log_cdf(xp.minimum(log_cum, 0.0)))
        late = -xp.ndtri_exp(-xp.exp(xp.maximum(log_cum, 0.0)))
        return self.mu + self.sigma * xp.where(log_cum < 0, early, late)

    def log_mean(self) -> Array:
        return self.mu + self.sigma**2 / 2
