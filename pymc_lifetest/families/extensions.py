"""Laws made from one other: with a threshold or a defective fraction, exponentiated, or inverted."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest.errors import DataError
from pymc_lifetest.families.base import Family, cached, hazards_at, is_real_line, typical_values, unchecked_law
from pymc_lifetest.families.exponentiated_gamma import exponentiate, unexponentiate
from pymc_lifetest.families.parameters import Coordinates, Domain
from pymc_lifetest.families.support import ENDED, is_endless
from pymc_lifetest.families.traits import coordinates, require_family, traits
from pymc_lifetest.math import Array


class Made(Family, guard=False):
    """A law that is made from others. Each of its `parts` has the suffix that its parameters get here."""

    parts: ClassVar[tuple[tuple[type[Family], str], ...]]

    def __init_subclass__(cls, guard: bool = False) -> None:
        super().__init_subclass__(guard)

    def laws(self) -> list[Family]:
        """The parts, with their values."""
        return [
            unchecked_law(part, {name: getattr(self, name + suffix) for name in traits(part)})
            for part, suffix in self.parts
        ]

    def support(self) -> tuple[Array, Array]:
        return self.laws()[0].support()

    def time_from_part(self, time: Array) -> Array:
        """This law's time, for a time of one of its parts."""
        return time

    def _combined(self, *hazards: tuple[Array, Array]) -> tuple[Array, Array]:
        """The log hazards, from those of the parts at the same time."""
        raise NotImplementedError

    def log_hazards(self, log_t: Array) -> tuple[Array, Array]:
        return self._combined(*(law.log_hazards(log_t) for law in self.laws()))

    def _hazards_at(self, t: Array) -> tuple[Array, Array]:
        return self._combined(*(hazards_at(law, t) for law in self.laws()))


class _Shifted(Made):
    threshold: Array

    def support(self) -> tuple[Array, Array]:
        lower, upper = super().support()
        return lower + self.threshold, upper if is_endless(upper) else upper + self.threshold

    def time_from_part(self, time: Array) -> Array:
        return time + self.threshold

    def _log_threshold(self) -> Array:
        return xp.log(xp.maximum(self.threshold, 1e-300))

    def log_hazards(self, log_t: Array) -> tuple[Array, Array]:
        gap = xp.where(self.threshold > 0, self._log_threshold() - log_t, -800.0)
        log_h, log_cum = self.laws()[0].log_hazards(log_t + xp.log1mexp(xp.where(gap < 0, gap, -1.0)))
        return xp.where(gap < 0, log_h, xp.LOG_ZERO), xp.where(gap < 0, log_cum, xp.LOG_ZERO)

    def log_time_at(self, log_cum: Array) -> Array:
        return xp.logaddexp(self._log_threshold(), self.laws()[0].log_time_at(log_cum))

    def log_mean(self) -> Array:
        return xp.logaddexp(self._log_threshold(), self.laws()[0].log_mean())


class _Defective(Made):
    fraction: Array

    def quantile(self, p: Array) -> Array:
        never = (self.fraction < 1) & ((p if xp.is_tensor(p) else np.asarray(p)) >= self.fraction)
        found = xp.where(never, np.inf, super().quantile(p))
        return found[()] if isinstance(found, np.ndarray) else found

    def mean(self) -> Array:
        return self.laws()[0].mean() + xp.where(self.fraction < 1, np.inf, 0.0)

    def _log_immune(self) -> Array:
        return xp.where(self.fraction < 1, xp.log1p(-xp.minimum(self.fraction, 1 - 1e-16)), xp.LOG_ZERO)

    def _combined(self, *hazards: tuple[Array, Array]) -> tuple[Array, Array]:
        ((log_h, log_cum),) = hazards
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
        return xp.where((log_share < 0) | (self.fraction >= 1), self.laws()[0].log_time_at(inner), np.inf)

    def log_mean(self) -> Array:
        return xp.where(self.fraction < 1, np.inf, self.laws()[0].log_mean())


class _Exponentiated(Made):
    exponent_name: ClassVar[str]

    def _combined(self, *hazards: tuple[Array, Array]) -> tuple[Array, Array]:
        ((log_h, log_cum),) = hazards
        inside = (log_h > xp.LOG_ZERO) & (log_cum < math.log(ENDED))
        log_ratio, held = xp.where(inside, log_h - log_cum, 0.0), xp.where(inside, log_cum, 0.0)
        found = exponentiate(log_ratio, held, getattr(self, self.exponent_name))
        return xp.where(inside, found[0], log_h), xp.where(inside, found[1], log_cum)

    def log_time_at(self, log_cum: Array) -> Array:
        return self.laws()[0].log_time_at(unexponentiate(log_cum, getattr(self, self.exponent_name)))


class _Inverted(Made):
    def time_from_part(self, time: Array) -> Array:
        return 1 / xp.maximum(time, 1e-150)

    def support(self) -> tuple[Array, Array]:
        lower, upper = super().support()
        starts_at_zero = not xp.is_tensor(lower) and np.ndim(lower) == 0 and lower == 0
        return 0.0 if is_endless(upper) else 1 / upper, math.inf if starts_at_zero else 1 / xp.maximum(lower, 1e-300)

    def log_hazards(self, log_t: Array) -> tuple[Array, Array]:
        log_h, log_cum = self.laws()[0].log_hazards(-log_t)
        early, late = log_cum >= math.log(ENDED), log_h <= xp.LOG_ZERO
        log_h, log_cum = xp.where(early | late, 0.0, log_h), xp.where(early | late, 0.0, log_cum)
        # The density is f(1 / t) / t^2, and the reliability F(1 / t).
        found = (
            log_h - xp.exp(log_cum) - 2 * log_t - xp.log_cumulative_hazard_to_log_cdf(log_cum),
            xp.other_tail(log_cum),
        )
        log_h, log_cum = (xp.where(early, xp.LOG_ZERO, xp.where(late, math.log(ENDED), each)) for each in found)
        return log_h, log_cum

    def log_time_at(self, log_cum: Array) -> Array:
        return -self.laws()[0].log_time_at(xp.other_tail(log_cum))


def made_family(
    name: str, base: type[Made], domains: Mapping[str, Domain], defaults: Mapping[str, float], **namespace: Any
) -> type[Family]:
    """A new dataclass with these parameters. Those with defaults come last."""
    fields = [
        (key, Any, dataclasses.field(default=defaults.get(key, dataclasses.MISSING), metadata={"domain": domains[key]}))
        for key in sorted(domains, key=defaults.__contains__)
    ]
    return dataclasses.make_dataclass(name, fields, bases=(base,), namespace=namespace, frozen=True)


def inherited(family: type[Family], suffix: str = "", **changes: Any) -> tuple[dict[str, Domain], dict[str, float]]:
    """A family's parameters as another law has them: their ranges with their units, and their defaults."""
    found = {name + suffix: each for name, each in traits(family).items()}
    domains = {name: dataclasses.replace(x.domain, time_power=x.time_power, **changes) for name, x in found.items()}
    return domains, {name: x.default for name, x in found.items() if x.default is not None}


def _extended(
    family: type[Family],
    base: type[Made],
    title: str,
    name: str,
    domain: Domain,
    changes: Mapping[str, Any],
    **more: Any,
) -> type[Family]:
    if name in traits(family):
        raise DataError(f"{family.__name__} already has a parameter {name!r}.")
    domains, defaults = inherited(family, **changes)
    namespace = {"parts": ((family, ""),), "coordinates": coordinates(family), "_heavy_tailed": family._heavy_tailed}
    return made_family(title, base, domains | {name: domain}, defaults, **namespace | more)


def _require_positive_lives(family: type[Family], what: str) -> None:
    if is_real_line(family):
        raise DataError(
            f"{family.__name__} gives weight to negative lives, so it cannot {what}. Choose another family."
        )


@cached
def _with_threshold(family: type[Family]) -> type[Family]:
    _require_positive_lives(family, "have a threshold")
    # Where the family itself starts late, neither parameter alone is the start.
    alone = bool(unchecked_law(family, typical_values(family)).support()[0] == 0)
    domain = Domain(closed=True, time_power=1, before_failures=alone)
    changes = {} if alone else {"before_failures": False}
    return _extended(family, _Shifted, f"{family.__name__}WithThreshold", "threshold", domain, changes)


@cached
def _with_defective_fraction(family: type[Family]) -> type[Family]:
    domain = Domain(upper=1.0, closed_above=True)
    return _extended(family, _Defective, f"{family.__name__}WithDefectiveFraction", "fraction", domain, {})


@cached
def _exponentiated(family: type[Family]) -> type[Family]:
    name = "exponent"
    while name in traits(family):
        name = f"outer_{name}"
    title = f"Exponentiated({family.__name__})"
    return _extended(family, _Exponentiated, title, name, Domain(), {}, exponent_name=name)


@cached
def _inverted(family: type[Family]) -> type[Family]:
    _require_positive_lives(family, "be inverted")
    if any(found.domain.closed_above for found in traits(family).values()):
        raise DataError("A unit that never fails has no inverse life. Invert first, and then add the fraction.")
    domains, defaults = inherited(family, before_failures=False)
    domains = {name: dataclasses.replace(x, time_power=-(x.time_power or 0) or 0.0) for name, x in domains.items()}
    moves = tuple(
        Coordinates(move.names, partial(_at_inverse, move.decode), partial(_at_inverse, move.encode))
        for move in coordinates(family)
    )
    title = f"Inverted({family.__name__})"
    return made_family(title, _Inverted, domains, defaults, parts=((family, ""),), coordinates=moves)


def _at_inverse(change: Callable[..., Any], z: list[Array], values: Mapping[str, Array], log_time: Array) -> Any:
    return change(z, values, -log_time)


def with_threshold(family: type[Family]) -> type[Family]:
    """The family shifted by a failure-free time, `threshold`, which is 0 or more.

    Time acceleration shortens the threshold too.

    Parameters
    ----------
    family
        A family of positive lives.

    Returns
    -------
    type
        The family F(t - threshold). That of `Weibull` is the three-parameter Weibull.

    Examples
    --------
    >>> law = lt.with_threshold(lt.Weibull)(shape=2, scale=100, threshold=50)
    """
    return _with_threshold(require_family(family))


def with_defective_fraction(family: type[Family]) -> type[Family]:
    """The family for a population of which only a `fraction` can fail.

    Parameters
    ----------
    family
        The law of the units that can.

    Returns
    -------
    type
        The family fraction F(t).

    Examples
    --------
    >>> law = lt.with_defective_fraction(lt.Weibull)(shape=2, scale=100, fraction=0.3)
    """
    return _with_defective_fraction(require_family(family))


def exponentiated(family: type[Family]) -> type[Family]:
    """The family whose distribution function is raised to a power.

    Parameters
    ----------
    family
        Any family.

    Returns
    -------
    type
        The family F(t)^exponent. If `exponent` is taken, the new parameter is `outer_exponent`.

    Examples
    --------
    >>> law = lt.exponentiated(lt.Exponential)(rate=0.5, exponent=3)
    """
    return _exponentiated(require_family(family))


def inverted(family: type[Family]) -> type[Family]:
    """The family of 1 / T.

    Parameters
    ----------
    family
        The law of T, which must be positive. Its parameters keep their meaning for T, so a scale becomes a rate.

    Returns
    -------
    type
        The family whose distribution function is S(1 / t).

    Examples
    --------
    >>> frechet = lt.inverted(lt.Weibull)(shape=2, scale=0.01)
    """
    return _inverted(require_family(family))
