"""Pareto's law, and Lomax's, which is Pareto's moved to start at 0."""

import math
from dataclasses import dataclass

from pymc_lifetest import math as xp
from pymc_lifetest.families.base import Family, unchecked_law
from pymc_lifetest.families.loglogistic import BurrXII
from pymc_lifetest.math import Array


@dataclass(frozen=True)
class Pareto(Family):
    """Pareto's law: S(t) = (scale / t)^shape, from `scale` on.

    Parameters
    ----------
    shape
        The shape, which has no unit.
    scale
        The least life.

    Examples
    --------
    >>> b10 = lt.Pareto(3, 100).quantile(0.1)
    """

    shape: Array
    scale: Array

    def support(self) -> tuple[Array, Array]:
        return self.scale, math.inf

    def log_hazards(self, log_t: Array) -> tuple[Array, Array]:
        log_shape = xp.log(self.shape)
        return log_shape - log_t, log_shape + xp.log(xp.maximum(log_t - xp.log(self.scale), 1e-300))

    def log_time_at(self, log_cum: Array) -> Array:
        return xp.log(self.scale) + xp.exp(log_cum) / self.shape

    def log_mean(self) -> Array:
        return xp.log(self.shape) + _log_mean_excess(self.shape, self.scale)


@dataclass(frozen=True)
class Lomax(Family):
    """Lomax's law: S(t) = (1 + t / scale)^-shape. As `shape` and `scale` grow together it becomes the exponential.

    Parameters
    ----------
    shape
        The shape, which has no unit.
    scale
        The scale, in the unit of time.

    Examples
    --------
    >>> b10 = lt.Lomax(3, 100).quantile(0.1)
    """

    shape: Array
    scale: Array

    def _as_burr(self) -> Family:
        return unchecked_law(BurrXII, {"shape": 1.0, "scale": self.scale, "exponent": self.shape})

    def log_hazards(self, log_t: Array) -> tuple[Array, Array]:
        return self._as_burr().log_hazards(log_t)

    def log_time_at(self, log_cum: Array) -> Array:
        return self._as_burr().log_time_at(log_cum)

    def log_mean(self) -> Array:
        return _log_mean_excess(self.shape, self.scale)


def _log_mean_excess(shape: Array, scale: Array) -> Array:
    return xp.where(shape > 1, xp.log(scale) - xp.log(xp.maximum(shape - 1, 1e-300)), math.inf)
