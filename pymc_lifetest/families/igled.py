"""The inverted generalized linear exponential law."""

from collections.abc import Mapping
from dataclasses import dataclass

from pymc_lifetest import math as xp
from pymc_lifetest.errors import DataError
from pymc_lifetest.families.base import Family
from pymc_lifetest.families.parameters import Coordinates, parameter
from pymc_lifetest.math import Array


def _log_root(linear: Array, quadratic: Array, log_level: Array) -> Array:
    """The log of the time at which linear / t + quadratic / (2 t^2) falls to the given level."""
    log_linear = xp.log(linear)
    log_radical = xp.logaddexp(2 * log_linear, xp.log(2 * quadratic) + log_level) / 2
    return xp.logaddexp(log_linear, log_radical) - xp.LOG_2 - log_level


def _decode_pair(z: list[Array], values: Mapping[str, Array], log_time: Array) -> tuple[list[Array], Array]:
    log_s, logit_w = z[0] + log_time, z[1]
    logs = [log_s - xp.softplus(-logit_w), xp.LOG_2 + 2 * log_s - xp.softplus(logit_w)]
    return logs, xp.log(2 - xp.sigmoid(logit_w))


def _encode_pair(logs: list[Array], values: Mapping[str, Array], log_time: Array) -> list[Array]:
    log_s = _log_root(xp.exp(logs[0]), xp.exp(logs[1]), 0.0)
    return [log_s - log_time, logs[0] - logs[1] + xp.LOG_2 + log_s]


def _log_steepness(values: Mapping[str, Array]) -> Array:
    """log(2 - w)."""
    linear = values["linear"]
    return xp.log(2 - 2 * linear / (linear + xp.sqrt(linear**2 + 2 * values["quadratic"])))


@dataclass(frozen=True)
class IGLED(Family):
    """The inverted generalized linear exponential law: F(t) = exp(-(linear / t + quadratic / (2 t^2))^shape).

    With either coefficient at 0 it is the inverse Weibull law, and (a, 0, shape) is the same law as
    (0, 2 a^2, shape / 2). The mean is infinite for shape <= 1, unless `linear` is 0.

    Parameters
    ----------
    linear
        The coefficient of 1 / t, which is 0 or more.
    quadratic
        The coefficient of 1 / (2 t^2), which is 0 or more.
    shape
        The shape, which has no unit.

    Examples
    --------
    >>> b10 = lt.IGLED(0.6, 0.3, 1.3).quantile(0.1)
    """

    linear: Array = parameter(time_power=1, closed=True)
    quadratic: Array = parameter(time_power=2, closed=True)
    shape: Array = parameter()

    # The coefficients lie on a curved ridge. With linear = w s and quadratic = 2 s^2 (1 - w), the data fix
    # the time s and the steepness shape (2 - w), and say little about w.
    coordinates = (
        Coordinates(("linear", "quadratic"), _decode_pair, _encode_pair),
        Coordinates(
            ("shape",),
            lambda z, values, log_time: ([z[0] - _log_steepness(values)], 0.0),
            lambda logs, values, log_time: [logs[0] + _log_steepness(values)],
        ),
    )
    _heavy_tailed = ("linear", "quadratic")

    def __post_init__(self) -> None:
        super().__post_init__()
        total = self.linear + self.quadratic
        if not xp.is_tensor(total) and not xp.log1p(total).all():
            raise DataError("IGLED: linear and quadratic are both 0, but one of them must be positive.")

    def log_hazards(self, log_t: Array) -> tuple[Array, Array]:
        curved = self.quadratic / 2 * xp.exp(-xp.maximum(log_t, -600.0))
        log_sum = xp.log(self.linear + curved)
        reverse = xp.minimum(self.shape * (log_sum - log_t), 700.0)  # log(-log F)
        log_cum = xp.other_tail(reverse)
        log_slope = xp.log(self.shape * (self.linear + 2 * curved)) - log_sum - log_t
        return log_slope + (reverse + xp.exp(log_cum)) - xp.exp(reverse), log_cum

    def log_time_at(self, log_cum: Array) -> Array:
        return _log_root(self.linear, self.quadratic, xp.other_tail(log_cum) / self.shape)
