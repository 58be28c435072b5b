"""Smooth maps from the real line to one side of a bound, or to the stretch between two."""

import math
from typing import NamedTuple

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest.math import Array

TINY = 1e-300
LOG_HUGE = -math.log(TINY)


def held(x: Array, lower: Array, upper: Array) -> Array:
    """`x` clipped. Where it is, a tensor's gradient is 0 even if what follows has overflowed."""
    if xp.is_tensor(x):
        return xp.where(x < lower, lower, xp.where(x > upper, upper, x))
    return np.minimum(np.maximum(x, lower), upper)


class Fold(NamedTuple):
    """The identity far from the bounds, which flattens out within about `width` of each. None is no bound."""

    lower: Array
    upper: Array
    width: Array

    def apply(self, y: Array) -> tuple[Array, Array]:
        """The folded value, and the log Jacobian less a constant."""
        lower, upper, width = self
        folded, log_jacobian = y, 0.0
        if lower is not None:
            folded = lower + width * xp.softplus((y - lower) / width)
            log_jacobian = log_jacobian - xp.softplus((lower - y) / width)
        if upper is not None:
            folded = xp.minimum(folded - width * xp.softplus((y - upper) / width), upper)
            log_jacobian = log_jacobian - xp.softplus((y - upper) / width)
        return folded, log_jacobian

    def log_room(self) -> Array:
        """The constant that `apply` leaves out between two bounds."""
        return xp.log1mexp(xp.minimum((self.lower - self.upper) / self.width, -TINY))

    def undo(self, folded: Array) -> Array:
        y = folded
        for bound, sign in ((self.lower, 1.0), (self.upper, -1.0)):
            if bound is not None:
                y = y + sign * self.width * xp.log1mexp(np.minimum(sign * (bound - folded), -1e-12) / self.width)
        return y

    def log_below_upper(self, y: Array) -> Array:
        """The log of the distance from the folded value up to its bound, exact however small that is."""
        depth = (self.upper - y) / self.width
        if self.lower is not None:
            depth = depth + self.log_room() - xp.softplus((self.lower - y) / self.width)
        return xp.log(self.width) + xp.log_softplus(depth)

    def log_above_lower(self, y: Array) -> Array:
        """The same, down to the lower bound."""
        return Fold(None if self.upper is None else -self.upper, -self.lower, self.width).log_below_upper(-y)
