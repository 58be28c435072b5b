"""What every lifetime law has, derived from the one formula that each defines."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest._numerics import roots
from pymc_lifetest._support.arguments import Seed, generator, show
from pymc_lifetest.errors import DataError
from pymc_lifetest.math import Array

ROUNDING = 1e-12  # by which the logarithm of a probability may exceed 0
NO_HAZARD = -700.0  # a log cumulative hazard below this stands for none: the law has not started
_ENDED = 1e300  # the hazard and the cumulative hazard after a law's end


@dataclass(frozen=True)
class Domain:
    """The values that a parameter may take, and its unit."""

    lower: float = 0.0
    upper: float = math.inf
    closed: bool = False
    time_power: float | None = None
    closed_above: bool = False
    before_failures: bool = False  # a threshold

    @property
    def limit(self) -> float | None:
        """The bound at which the law still exists."""
        return self.lower if self.closed else self.upper if self.closed_above else None

    def admits(self, value: Array) -> Array:
        above = (value >= self.lower) if self.closed else (value > self.lower)
        return above & ((value <= self.upper) if self.closed_above else (value < self.upper))

    def __str__(self) -> str:
        rules = [f"{'at least' if self.closed else 'above'} {self.lower:g}"] if self.lower > -math.inf else []
        below = "at most" if self.closed_above else "below"
        return " and ".join([*rules, f"{below} {self.upper:g}" if self.upper < math.inf else "finite"])


def parameter(
    *,
    lower: float = 0.0,
    upper: float = math.inf,
    closed: bool = False,
    time_power: float | None = None,
    default: Any = dataclasses.MISSING,
) -> Any:
    """Declare a family's parameter. A plain field is a positive parameter and needs no declaration.

    Parameters
    ----------
    lower, upper
        The range. ``lower=-math.inf`` makes a real parameter.
    closed
        Whether the law still exists at `lower`, so that an ML estimate may lie there.
    time_power
        The unit: 1 for a time, -1 for a rate. It is found from the formula for a parameter that
        alone sets the time scale, and is otherwise 0.
    default
        A value at which models hold the parameter, unless it is given another value or a prior.
    """
    return dataclasses.field(default=default, metadata={"domain": Domain(lower, upper, closed, time_power)})


@dataclass(frozen=True)
class Coordinates:
    """A change of variables that makes a family's likelihood rounder.

    Attributes
    ----------
    names
        The parameters that it replaces. It is skipped where one of them is fixed.
    decode
        ``decode(z, values, log_time)`` gives the parameters' logarithms (a real parameter stands for
        itself), in the order of `names`, and the log Jacobian. `z` holds one coordinate for each name,
        `values` the other parameters, and `log_time` the log of a typical failure time. It may read only
        parameters that no later change of variables replaces.
    encode
        ``encode(logs, values, log_time)``, the inverse, without the Jacobian.
    """

    names: tuple[str, ...]
    decode: Callable[[list[Array], Mapping[str, Array], Array], tuple[list[Array], Array]]
    encode: Callable[[list[Array], Mapping[str, Array], Array], list[Array]]


@dataclass(frozen=True)
class Family:
    """A lifetime law: a frozen dataclass of parameters, which may be numbers, arrays or tensors.

    A subclass defines `log_hazards`, or else `logpdf` and one of `logsf` and `logcdf`, with the
    functions of `pymc_lifetest.math`. All else follows. It may add `log_time_at`, `log_mean` and
    `coordinates` for speed.
    """

    coordinates: ClassVar[tuple[Coordinates, ...]] = ()

    # Parameters in which the likelihood falls more slowly than any power, while `shape` is free.
    _heavy_tailed: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        for name, domain in domains_of(self).items():
            value = getattr(self, name)
            if xp.is_tensor(value):
                continue
            try:
                array = np.asarray(value, dtype=float)
            except (TypeError, ValueError):
                array = None
            if array is None or not domain.admits(array).all():
                bad = value if array is None else array[~domain.admits(array)][0]
                raise DataError(f"{type(self).__name__}: {name} is {show(bad)}, but must be {domain}.")
            object.__setattr__(self, name, array if array.ndim else float(array))

    def log_hazards(self, log_t: Array) -> tuple[Array, Array]:
        """The log hazard and the log cumulative hazard at the time whose logarithm is `log_t`.

        This pair keeps full precision in both tails, which is why everything is derived from it.
        """
        if (name := self._tail_formula()) is None:
            raise DataError(
                f"{type(self).__name__} has no formula. Define log_hazards, or logpdf with logsf or logcdf."
            )
        t = xp.exp(log_t)
        tail = self._beyond_edges(name, t, getattr(self, name)(t))
        if name == "logsf":
            early, late = tail > ROUNDING, tail <= -_ENDED
            log_cum = xp.log(xp.clip(-tail, 1e-307, _ENDED))
        else:
            early, late = tail <= -_ENDED, tail > ROUNDING
            log_cum = xp.log_cdf_to_log_cumulative_hazard(xp.clip(tail, -_ENDED, -1e-307))
        log_h = self.logpdf(t) + xp.exp(log_cum)
        if not xp.is_tensor(tail) and not np.any(early | late):
            return log_h, log_cum
        ended = math.log(_ENDED)
        return xp.where(early, xp.LOG_ZERO, xp.where(late, ended, log_h)), xp.where(late, ended, log_cum)

    @classmethod
    def _tail_formula(cls) -> str | None:
        """Which of `logsf` and `logcdf` the family defines beside `logpdf`, if it is written that way."""
        own = [name for name in ("logpdf", "logsf", "logcdf") if getattr(cls, name) is not getattr(Family, name)]
        return own[1] if len(own) > 1 and own[0] == "logpdf" else None

    def _beyond_edges(self, name: str, t: Array, tail: Array) -> Array:
        """A tail's formula, with each NaN replaced by a value that says which edge of the law was passed.

        A formula that has values only at later times has not started, and one with only earlier values has ended.
        """
        if xp.is_tensor(tail) or not (unknown := np.isnan(tail)).any():
            return tail
        law = unchecked_law(
            type(self), {key: np.broadcast_to(x, unknown.shape)[unknown] for key, x in values_of(self).items()}
        )
        t, side = np.broadcast_to(t, unknown.shape)[unknown], np.zeros(unknown.sum())
        for ratio in np.exp([30.0, 10.0, 3.0, 1.0, 0.3, 0.1, 0.01]):
            earlier, later = (np.isfinite(getattr(law, name)(x)).astype(float) for x in (t / ratio, t * ratio))
            side = np.where(side == 0, later - earlier, side)
            if side.all():
                break
        tail, empty = np.array(tail), side < 0 if name == "logsf" else side > 0
        tail[unknown] = np.where(side == 0, np.nan, np.where(empty, -np.inf, np.inf))
        return tail

    def log_time_at(self, log_cum: Array) -> Array:
        """The log time at which the log cumulative hazard reaches `log_cum`."""
        self._require_numbers("quantile", log_cum)
        return roots.solve_log_time(self.log_hazards, np.asarray(log_cum, dtype=float), 0.0)

    def log_mean(self) -> Array:
        """The logarithm of the mean life."""
        self._require_numbers("mean")
        return roots.log_mean(self.log_time_at, np.broadcast(0.0, *values_of(self).values()).ndim)

    def _require_numbers(self, what: str, *others: Array) -> None:
        if xp.is_tensor(*others, *values_of(self).values()):
            raise DataError(
                f"The {what} of {type(self).__name__} has no closed form, so it cannot be a tensor. "
                "Compute it from the draws after sampling or, for a prior on it, use method='importance'."
            )

    @np.errstate(all="ignore")
    def _at(self, t: Array, formula: Callable[[Array, Array], Array], early: Array, late: Array) -> Array:
        """`formula(log h, log H)` at positive finite times, and its limits at the others."""
        t = t if xp.is_tensor(t) else np.asarray(t, dtype=float)
        outside = (t <= 0) | (t >= np.inf)
        value = formula(*self.log_hazards(xp.log(xp.where(outside, 1.0, t))))
        value = xp.where(value <= xp.LOG_ZERO, -np.inf, value)
        return _plain(xp.where(t <= 0, early, xp.where(outside, late, value)))

    def logpdf(self, t: Array) -> Array:
        """The log density; minus infinity at and below time 0."""

        def formula(log_h: Array, log_cum: Array) -> Array:
            return xp.where(log_cum > 700, -np.inf, log_h - xp.exp(log_cum))

        return self._at(t, formula, -np.inf, -np.inf)

    def logsf(self, t: Array) -> Array:
        """The log of the reliability, P(T > t)."""
        return self._at(t, lambda _, log_cum: -xp.exp(log_cum), 0.0, -np.inf)

    def logcdf(self, t: Array) -> Array:
        """The log of P(T <= t)."""
        return self._at(t, lambda _, log_cum: xp.log_cumulative_hazard_to_log_cdf(log_cum), -np.inf, 0.0)

    @np.errstate(all="ignore")
    def hazard(self, t: Array) -> Array:
        """The hazard rate. At time 0 it is the limit, which may be infinite."""
        t = t if xp.is_tensor(t) else np.asarray(t, dtype=float)
        return _plain(xp.where(t < 0, 0.0, xp.exp(log_hazard_from_zero(self.log_hazards, xp.minimum(t, 1e300)))))

    @np.errstate(all="ignore")
    def quantile(self, p: Array) -> Array:
        """The time by which the fraction `p` has failed."""
        if not xp.is_tensor(p):
            p = np.asarray(p, dtype=float)
            if (bad := ~((p >= 0) & (p <= 1))).any():
                raise DataError(f"p is {show(p[bad][0])}, but must lie between 0 and 1. For B10, use 0.10.")
        inner = xp.where((p > 0) & (p < 1), p, 0.5)
        time = xp.exp(self.log_time_at(xp.log(-xp.log1p(-inner))))
        return _plain(xp.where(p <= 0, 0.0, xp.where(p >= 1, np.inf, time)))

    @np.errstate(all="ignore")
    def mean(self) -> Array:
        """The mean life; infinity where the law has none."""
        return _plain(xp.exp(self.log_mean()))

    @np.errstate(all="ignore")
    def rvs(self, size: int | tuple[int, ...] | None = None, random_seed: Seed = None) -> Array:
        """Random lifetimes. `size` defaults to the shape of the parameters."""
        if xp.is_tensor(*values_of(self).values()):
            raise DataError("rvs needs numbers as parameters, not tensors. Use pm.draw(family.to_pymc(...)).")
        if size is None:
            size = np.broadcast(0.0, *values_of(self).values()).shape
        return _plain(np.exp(self.log_time_at(np.log(generator(random_seed).standard_exponential(size)))))

    def to_pymc(self, name: str, **kwargs: Any) -> Any:
        """This law as a `pm.CustomDist` in the current model; `kwargs` (`observed`, ...) go to PyMC."""
        from pymc_lifetest.graph.custom_dist import custom_dist

        return custom_dist(self, name, **kwargs)


def log_hazard_from_zero(log_hazards: Callable[[Array], tuple[Array, Array]], t: Array) -> Array:
    """The log hazard at times from 0 on, floored where its exponential is 0 anyway.

    A hazard that still changes at 1e-300 tends to 0 or infinity. Its trend is followed far beyond overflow, and
    not replaced by the limit, so that an interval can tell which limits the data allow.
    """
    log_h = xp.maximum(log_hazards(xp.log(xp.maximum(t, 1e-300)))[0], -1e4)
    if not xp.is_tensor(t) and np.all(t > 0):
        return log_h
    change = log_h - xp.maximum(log_hazards(xp.log(xp.maximum(t, 1e-150)))[0], -1e4)
    return log_h + xp.where((t <= 0) & (change**2 > 1e-16), 1e6 * change, 0.0)


def _plain(value: Array) -> Array:
    """A scalar in place of an array with no axes."""
    return value[()] if isinstance(value, np.ndarray) else value


def domains_of(family: type[Family] | Family) -> dict[str, Domain]:
    return {field.name: field.metadata.get("domain", Domain()) for field in dataclasses.fields(family)}


def values_of(law: Family) -> dict[str, Array]:
    return {field.name: getattr(law, field.name) for field in dataclasses.fields(law)}


def unchecked_law(family: type[Family], values: Mapping[str, Array]) -> Family:
    """The law at these values, unchecked: a search may pass through overflowed ones."""
    law = object.__new__(family)
    vars(law).update(values)
    return law
