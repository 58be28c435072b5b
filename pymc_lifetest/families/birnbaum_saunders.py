"""The Birnbaum-Saunders fatigue-life law."""

from dataclasses import dataclass

from pymc_lifetest import math as xp
from pymc_lifetest.families.base import Family
from pymc_lifetest.families.lognormal import normal_log_hazards, normal_score_at
from pymc_lifetest.math import Array


@dataclass(frozen=True)
class BirnbaumSaunders(Family):
    """The law under which (sqrt(T / scale) - sqrt(scale / T)) / shape is standard normal. `scale` is the median.

    Parameters
    ----------
    shape
        The shape, which has no unit.
    scale
        The scale, in the unit of time.

    Examples
    --------
    >>> b10 = lt.BirnbaumSaunders(0.5, 100).quantile(0.1)
    """

    shape: Array
    scale: Array

    def log_hazards(self, log_t: Array) -> tuple[Array, Array]:
        root = xp.exp(xp.clip((log_t - xp.log(self.scale)) / 2, -300.0, 300.0))
        log_h, log_cum = normal_log_hazards((root - 1 / root) / self.shape)
        return log_h + xp.log((root + 1 / root) / (2 * self.shape)) - log_t, log_cum

    def log_time_at(self, log_cum: Array) -> Array:
        half = self.shape * normal_score_at(log_cum) / 2
        return xp.log(self.scale) + xp.where(half > 0, 2.0, -2.0) * xp.log(abs(half) + xp.sqrt(1 + half**2))

    def log_mean(self) -> Array:
        return xp.log(self.scale) + xp.log1p(self.shape**2 / 2)
