"""The Weibull law."""

from dataclasses import dataclass

from pymc_lifetest import math as xp
from pymc_lifetest.families.base import Family
from pymc_lifetest.families.parameters import Coordinates
from pymc_lifetest.math import Array

# shape * log(t / scale) at a typical failure time. The data fix it however heavy the censoring,
# while the scale itself may lie far beyond the test.
STANDARDIZED_TIME = Coordinates(
    ("scale",),
    lambda z, values, log_time: ([log_time - z[0] / values["shape"]], -xp.log(values["shape"])),
    lambda logs, values, log_time: [values["shape"] * (log_time - logs[0])],
)


@dataclass(frozen=True)
class Weibull(Family):
    """The Weibull law: H(t) = (t / scale)^shape.

    Engineers call `shape` beta, and `scale` eta or the characteristic life.

    Parameters
    ----------
    shape
        The shape, which has no unit.
    scale
        The scale, in the unit of time.

    Examples
    --------
    >>> b10 = lt.Weibull(2, 100).quantile(0.1)
    """

    shape: Array
    scale: Array

    coordinates = (STANDARDIZED_TIME,)
    _heavy_tailed = ("scale",)

    def log_hazards(self, log_t: Array) -> tuple[Array, Array]:
        log_cum = self.shape * (log_t - xp.log(self.scale))
        return xp.log(self.shape) - log_t + log_cum, log_cum

    def log_time_at(self, log_cum: Array) -> Array:
        return xp.log(self.scale) + log_cum / self.shape

    def log_mean(self) -> Array:
        return xp.log(self.scale) + xp.gammaln(1 + 1 / self.shape)
