"""The gamma law and Prentice's generalization, which share one standard form.

PyTensor's incomplete gamma function has a wrong gradient in its shape, and both it and SciPy's underflow, and fail
near the lognormal. So the tails are integrated here, except where SciPy's serves.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from pymc_lifetest import math as xp
from pymc_lifetest.families.base import Family
from pymc_lifetest.families.lognormal import Lognormal
from pymc_lifetest.families.parameters import Coordinates, parameter
from pymc_lifetest.math import Array

# A double-exponential rule on (0, infinity), for an integrand that has fallen by a factor of e at about 1.
_S = np.arange(-3.3, 4.0, 0.09)
_NODES = np.exp(_S - np.exp(-_S))
_WEIGHTS = 0.09 * _NODES * (1 + np.exp(-_S))


def _remainder(x: Array) -> Array:
    """(exp(x) - 1 - x) / x^2."""
    near = abs(x) < 0.02
    small, large = xp.clip(x, -0.02, 0.02), xp.where(near, 1.0, xp.minimum(x, 300.0))
    return xp.where(
        near, xp.polynomial(small, [1 / math.factorial(k) for k in range(2, 7)]), (xp.expm1(large) - large) / large**2
    )


def _stirling_error(v: Array) -> Array:
    """log Gamma(k) less Stirling's approximation, for k = 1 / v."""
    small, k = xp.minimum(v, 0.05), 1 / xp.maximum(v, 0.05)
    series = small * xp.polynomial(small**2, (1 / 12, -1 / 360, 1 / 1260, -1 / 1680))
    return xp.where(v < 0.05, series, xp.gammaln(k) - (k - 0.5) * xp.log(k) + k - xp.LOG_SQRT_2PI)


def _standard_log_hazards(w: Array, q: Array) -> tuple[Array, Array]:
    """The log hazards of the law whose density is proportional to exp(-(exp(q w) - 1 - q w) / q^2)."""
    log_density = -(w**2) * _remainder(xp.minimum(q * w, 300.0)) - xp.LOG_SQRT_2PI - _stirling_error(q**2)
    log_mills = _integrated(w, q) if xp.is_tensor(w, q) else _tabulated(*np.broadcast_arrays(w, q, log_density))
    return xp.log_hazards_from_tail(xp.minimum(log_density + log_mills, -1e-17), -log_mills, w > 0)


@np.errstate(all="ignore")
def _tabulated(w: np.ndarray, q: np.ndarray, log_density: np.ndarray) -> np.ndarray:
    """As `_integrated`, by SciPy's incomplete gamma function wherever that keeps 13 digits."""
    shape, x = q**-2.0, q * w
    usable, tail = (shape > 0.01) & (shape < 400) & (x > -600) & (log_density > -200), np.zeros(w.shape)
    for function, side in ((special.gammaincc, (w > 0) == (q > 0)), (special.gammainc, (w > 0) != (q > 0))):
        chosen = usable & side
        tail[chosen] = function(shape[chosen], shape[chosen] * np.exp(x[chosen]))
    log_mills, rest = np.array(np.log(tail) - log_density), ~(tail > 1e-200)
    if rest.any():
        log_mills[rest] = _integrated(w[rest], q[rest])
    return log_mills


def _integrated(w: Array, q: Array) -> Array:
    """The log of the tail beyond w, away from 0, over the density at w."""
    side, x = xp.where(w > 0, 1.0, -1.0), xp.minimum(q * w, 300.0)
    slope, bend = side * w * (1 + x * _remainder(x)), xp.exp(x)  # of minus the log density, going outwards
    size, width = xp.sqrt(q**2 + 1e-4), 1 / (abs(slope) + xp.exp(x / 2) / 2)
    width = xp.constant(xp.where(side * q > 0, xp.log1p(size * width) / size, xp.maximum(width, size)))
    step, slope, bend, q_out = (xp.with_last_axis(value) for value in (width, slope, bend, side * q))
    step = step * _NODES
    return xp.log(width * (xp.exp(-slope * step - bend * step**2 * _remainder(q_out * step)) * _WEIGHTS).sum(axis=-1))


@dataclass(frozen=True)
class Gamma(Family):
    """The gamma law, whose density is proportional to t^(shape - 1) exp(-t / scale).

    Parameters
    ----------
    shape
        The shape, which has no unit.
    scale
        The scale, in the unit of time.

    Examples
    --------
    >>> b10 = lt.Gamma(3, 100).quantile(0.1)
    """

    shape: Array
    scale: Array

    # The mean, against a typical failure time, in place of the scale.
    coordinates = (
        Coordinates(
            ("scale",),
            lambda z, values, log_time: (
                [log_time - z[0] * _spread(values["shape"]) - xp.log1p(values["shape"])],
                xp.log(_spread(values["shape"])),
            ),
            lambda logs, values, log_time: [
                (log_time - logs[0] - xp.log1p(values["shape"])) / _spread(values["shape"])
            ],
        ),
    )
    _heavy_tailed = ("scale",)

    def log_hazards(self, log_t: Array) -> tuple[Array, Array]:
        root = xp.sqrt(self.shape)
        log_h, log_cum = _standard_log_hazards((log_t - self.log_mean()) * root, 1 / root)
        return log_h + xp.log(root) - log_t, log_cum

    def log_mean(self) -> Array:
        return xp.log(self.shape) + xp.log(self.scale)


def _spread(shape: Array) -> Array:
    """About the standard deviation of the log of a gamma variable."""
    return xp.sqrt(1 + shape) / shape


@dataclass(frozen=True)
class GeneralizedGamma(Family):
    """The generalized gamma law in Prentice's form: log T = mu + sigma log(shape^2 G) / shape, G ~ Gamma(shape^-2).

    `shape` may be any real number. At 0 the law is the lognormal, at 1 the Weibull, at `sigma` the gamma and
    at -1 the inverse Weibull.

    Parameters
    ----------
    mu
        The location of log T.
    sigma
        The spread of log T.
    shape
        Any real number: 0 gives the lognormal law, and 1 the Weibull.

    Examples
    --------
    >>> b10 = lt.GeneralizedGamma(4, 0.5, -0.3).quantile(0.1)
    """

    mu: Array = parameter(lower=-math.inf)
    sigma: Array = parameter()
    shape: Array = parameter(lower=-math.inf)

    coordinates = Lognormal.coordinates

    def log_hazards(self, log_t: Array) -> tuple[Array, Array]:
        log_h, log_cum = _standard_log_hazards((log_t - self.mu) / self.sigma, self.shape)
        return log_h - xp.log(self.sigma) - log_t, log_cum

    def log_mean(self) -> Array:
        product = self.sigma * self.shape
        r = xp.maximum(product, -1 + 1e-12)
        large = xp.where(abs(r) < 1e-4, 1.0, r)
        growth = xp.where(abs(r) < 1e-4, 1 / 2 - r / 6 + r**2 / 12, ((1 + large) * xp.log1p(large) - large) / large**2)
        errors = _stirling_error(self.shape**2 / (1 + r)) - _stirling_error(self.shape**2)
        return xp.where(product > -1, self.mu + self.sigma**2 * growth - xp.log1p(r) / 2 + errors, np.inf)
