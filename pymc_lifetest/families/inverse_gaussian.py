"""The inverse Gaussian law."""

from dataclasses import dataclass

from pymc_lifetest import math as xp
from pymc_lifetest.families.base import Family
from pymc_lifetest.math import Array


@dataclass(frozen=True)
class InverseGaussian(Family):
    """The time that a Brownian motion with drift takes to reach a level.

    `scale` is the mean and scale^2 / shape the variance, so the usual lambda is shape times scale. With
    a, b = sqrt(shape) (sqrt(t / scale) -/+ sqrt(scale / t)), F(t) = Phi(a) + exp(2 shape) Phi(-b).
    Beyond a million times the mean, the hazard loses digits.

    Parameters
    ----------
    shape
        The shape, which has no unit.
    scale
        The scale, in the unit of time.

    Examples
    --------
    >>> b10 = lt.InverseGaussian(3, 100).quantile(0.1)
    """

    shape: Array
    scale: Array

    def log_hazards(self, log_t: Array) -> tuple[Array, Array]:
        log_root = xp.clip((log_t - xp.log(self.scale)) / 2, -300.0, 300.0)
        root, steepness = xp.exp(log_root), xp.sqrt(self.shape)
        a, b = steepness * (root - 1 / root), steepness * (root + 1 / root)
        # The nearer tail is the normal density at a, times the sum or the difference of two Mills ratios.
        late = a > 0
        first, second = xp.log_mills(xp.where(late, a, -a)), xp.log_mills(b)
        ratios = xp.where(late, first + xp.log1mexp(xp.minimum(second - first, -1e-17)), xp.logaddexp(first, second))
        log_tail = xp.minimum(ratios - a**2 / 2 - xp.LOG_SQRT_2PI, -1e-17)
        return xp.log_hazards_from_tail(log_tail, xp.log(steepness) - log_root - log_t - ratios, late)

    def log_mean(self) -> Array:
        return xp.log(self.scale) + 0.0 * self.shape
