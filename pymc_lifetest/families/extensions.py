"""A threshold or a defective fraction, added to any family."""

import dataclasses
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest.errors import DataError
from pymc_lifetest.families.base import Domain, Family, unchecked_law, values_of
from pymc_lifetest.families.traits import cached, coordinates, require_family, traits
from pymc_lifetest.math import Array


class _Extension(Family):
    _inner: ClassVar[type[Family]]

    def _law(self) -> Family:
        return unchecked_law(self._inner, values_of(self))


class _Shifted(_Extension):
    threshold: Array

    def _log_threshold(self) -> Array:
        return xp.log(xp.maximum(self.threshold, 1e-300))

    def log_hazards(self, log_t: Array) -> tuple[Array, Array]:
        gap = xp.where(self.threshold > 0, self._log_threshold() - log_t, -800.0)
        log_h, log_cum = self._law().log_hazards(log_t + xp.log1mexp(xp.where(gap < 0, gap, -1.0)))
        return xp.where(gap < 0, log_h, xp.LOG_ZERO), xp.where(gap < 0, log_cum, xp.LOG_ZERO)

    def log_time_at(self, log_cum: Array) -> Array:
        return xp.logaddexp(self._log_threshold(), self._law().log_time_at(log_cum))

    def log_mean(self) -> Array:
        return xp.logaddexp(self._log_threshold(), self._law().log_mean())


class _Defective(_Extension):
    fraction: Array

    def _log_immune(self) -> Array:
        return xp.where(self.fraction < 1, xp.log1p(-xp.minimum(self.fraction, 1 - 1e-16)), xp.LOG_ZERO)

    def log_hazards(self, log_t: Array) -> tuple[Array, Array]:
        log_h, log_cum = self._law().log_hazards(log_t)
        log_fraction = xp.log(self.fraction)
        log_cdf = log_fraction + xp.log_cumulative_hazard_to_log_cdf(log_cum)
        log_waiting = log_fraction - xp.exp(xp.minimum(log_cum, 600.0))  # defective, and not yet failed
        late = log_cdf > -xp.LOG_2
        log_tail = xp.where(late, xp.logaddexp(self._log_immune(), log_waiting), log_cdf)
        return log_h - xp.softplus(self._log_immune() - log_waiting), xp.log_hazards_from_tail(log_tail, 0.0, late)[1]

    def log_time_at(self, log_cum: Array) -> Array:
        log_share = xp.log_cumulative_hazard_to_log_cdf(log_cum) - xp.log(self.fraction)
        inner = xp.where(
            self.fraction < 1, xp.log_cdf_to_log_cumulative_hazard(xp.minimum(log_share, -1e-300)), log_cum
        )
        return xp.where((log_share < 0) | (self.fraction >= 1), self._law().log_time_at(inner), np.inf)

    def log_mean(self) -> Array:
        return xp.where(self.fraction < 1, np.inf, self._law().log_mean())


@cached
def _extended(family: type[Family], base: type[_Extension], suffix: str, name: str, domain: Domain) -> type[Family]:
    if name in traits(family):
        raise DataError(f"{family.__name__} already has a parameter {name!r}.")
    required, optional = [], []
    for key, found in traits(family).items():
        metadata = {"domain": dataclasses.replace(found.domain, time_power=found.time_power)}
        if found.default is None:
            required.append((key, Any, dataclasses.field(metadata=metadata)))
        else:
            optional.append((key, Any, dataclasses.field(default=found.default, metadata=metadata)))
    fields = [*required, (name, Any, dataclasses.field(metadata={"domain": domain})), *optional]
    namespace = {"_inner": family, "coordinates": coordinates(family), "_heavy_tailed": family._heavy_tailed}
    return dataclasses.make_dataclass(family.__name__ + suffix, fields, bases=(base,), namespace=namespace, frozen=True)


def with_threshold(family: type[Family]) -> type[Family]:
    """The family shifted by a failure-free time, `threshold`, which is 0 or more.

    ``with_threshold(Weibull)`` is the three-parameter Weibull. Time acceleration shortens the threshold too.
    """
    domain = Domain(closed=True, time_power=1, before_failures=True)
    return _extended(require_family(family), _Shifted, "WithThreshold", "threshold", domain)


def with_defective_fraction(family: type[Family]) -> type[Family]:
    """The family for a population of which only a `fraction` can fail: F(t) = fraction F0(t)."""
    domain = Domain(upper=1.0, closed_above=True)
    return _extended(require_family(family), _Defective, "WithDefectiveFraction", "fraction", domain)


EXTENSIONS: dict[str, Callable[[type[Family]], type[Family]]] = {
    "WithThreshold": with_threshold,
    "WithDefectiveFraction": with_defective_fraction,
}
