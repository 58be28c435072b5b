"""The exponentiated gamma law."""

from dataclasses import dataclass

from pymc_lifetest import math as xp
from pymc_lifetest.families.base import Family
from pymc_lifetest.math import Array


def exponentiate(log_ratio: Array, log_cum: Array, power: Array) -> tuple[Array, Array]:
    """The log hazards of the law F^power, from log(h / H) and log H of the law F."""
    reverse = xp.other_tail(log_cum)  # log(-log F)
    new_log_cum = xp.other_tail(xp.log(power) + reverse)
    # Far out, the two survivals differ by the factor `power` and the hazards agree. Subtracting the
    # two cumulative hazards would lose that, so their difference is taken where it is still exact.
    far = (reverse < -40) & (xp.log(power) + reverse < -40)
    gap = xp.where(far, -xp.log(power), xp.exp(xp.minimum(new_log_cum, 700.0)) - xp.exp(xp.minimum(log_cum, 700.0)))
    held = xp.maximum(log_cum, -40.0)  # below this H / F is 1, and two huge logarithms need not cancel
    log_excess = held - xp.log_cumulative_hazard_to_log_cdf(held)
    return xp.log(power) + log_ratio + log_excess - xp.exp(xp.log(power) + reverse) + gap, new_log_cum


def unexponentiate(log_cum: Array, power: Array) -> Array:
    """The log cumulative hazard of the law F at the time when that of F^power is `log_cum`."""
    return xp.other_tail(xp.other_tail(log_cum) - xp.log(power))


def gamma_two_log_hazards(log_x: Array) -> tuple[Array, Array]:
    """The log hazards of the gamma law with shape 2, whose cumulative hazard is x - log(1 + x)."""
    x = xp.exp(xp.minimum(log_x, 700.0))
    small, large = xp.minimum(x, 0.02), xp.maximum(x, 0.02)
    series = 2 * log_x + xp.log(xp.polynomial(-small, [1 / k for k in range(2, 11)]))
    return log_x - xp.log1p(x), xp.where(x < 0.02, series, xp.log(large - xp.log1p(large)))


@dataclass(frozen=True)
class ExponentiatedGamma(Family):
    """The exponentiated gamma law: F(t) = (1 - exp(-x) (1 + x))^shape, with x = t / scale.

    As published it has no scale, so a fit depends on the time unit. Models hold `scale` at 1 unless
    it is given another value or a prior.

    Parameters
    ----------
    shape
        The shape, which has no unit.
    scale
        The scale, in the unit of time.

    Examples
    --------
    >>> b10 = lt.ExponentiatedGamma(0.7).quantile(0.1)
    """

    shape: Array
    scale: Array = 1.0

    def log_hazards(self, log_t: Array) -> tuple[Array, Array]:
        log_scale = xp.log(self.scale)
        log_h, log_cum = gamma_two_log_hazards(log_t - log_scale)
        return exponentiate(log_h - log_cum - log_scale, log_cum, self.shape)

    def log_time_at(self, log_cum: Array) -> Array:
        target = unexponentiate(log_cum, self.shape)
        log_x = xp.logaddexp((target + xp.LOG_2) / 2, target)  # right in both tails
        for _ in range(4):  # Newton steps; the slope lies between 1 and 2
            log_h, reached = gamma_two_log_hazards(log_x)
            log_x = log_x - (reached - target) * xp.exp(reached - log_h - log_x)
        return xp.log(self.scale) + log_x
