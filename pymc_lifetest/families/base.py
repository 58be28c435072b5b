"""What every lifetime law has, derived from the one formula that each defines."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar, TypeVar, cast

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest._numerics import roots
from pymc_lifetest._support.arguments import Seed, generator, show
from pymc_lifetest.errors import DataError
from pymc_lifetest.families.parameters import Coordinates, Domain, typical
from pymc_lifetest.families.support import ENDED, FORMULAS, guarded
from pymc_lifetest.math import Array

ROUNDING = 1e-12  # by which the logarithm of a probability may exceed 0
NO_HAZARD = -700.0  # a log cumulative hazard below this stands for none: the law has not started


@dataclass(frozen=True)
class Family:
    """A lifetime law: a frozen dataclass of parameters, which may be numbers, arrays or tensors.

    A subclass defines `log_hazards`, or else `logpdf` and one of `logsf` and `logcdf`, with the
    functions of `pymc_lifetest.math`. All else follows. It may add `log_time_at`, `log_mean` and
    `coordinates` for speed, and `support` if lives do not run from 0 to infinity.

    Examples
    --------
    >>> @dataclass(frozen=True)
    ... class Rayleigh(lt.Family):
    ...     scale: float
    ...     def logsf(self, t):
    ...         return -((t / self.scale) ** 2)
    ...     def logpdf(self, t):
    ...         return lt.math.log(2 * t / self.scale**2) + self.logsf(t)
    >>> median = Rayleigh(100).quantile(0.5)
    """

    coordinates: ClassVar[tuple[Coordinates, ...]] = ()

    # Parameters in which the likelihood falls more slowly than any power, while `shape` is free.
    _heavy_tailed: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls, guard: bool = True) -> None:
        """`guard=False` is for formulas that hold outside the support too."""
        if not callable(cls.support):
            raise DataError(
                f"{cls.__name__}.support must be a plain method that gives the least and the greatest life."
            )
        if guard and cls.support is not Family.support:
            for name in FORMULAS:
                if getattr(cls, name) is not getattr(Family, name):
                    setattr(cls, name, guarded(name, getattr(cls, name)))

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

    def support(self) -> tuple[Array, Array]:
        """The times between which a life can lie. The formulas need to hold only there.

        Either end may depend on the parameters. A law that reaches below 0 must define `logpdf` and a tail.

        Returns
        -------
        tuple
            The least and the greatest life; by default 0 and infinity.

        Examples
        --------
        >>> lt.Pareto(3, 100).support()
        (100.0, inf)
        """
        return 0.0, math.inf

    def log_hazards(self, log_t: Array) -> tuple[Array, Array]:
        """The log hazard and the log cumulative hazard at the time whose logarithm is `log_t`.

        This pair keeps full precision in both tails, which is why everything is derived from it.

        Parameters
        ----------
        log_t
            The logarithm of a time.

        Returns
        -------
        tuple
            log h and log H.

        Examples
        --------
        >>> log_h, log_cum = lt.Weibull(2, 100).log_hazards(np.log(50))
        """
        return self._hazards_at(xp.exp(log_t))

    def _hazards_at(self, t: Array) -> tuple[Array, Array]:
        """As `log_hazards`, at a time that may be negative."""
        if (name := tail_formula(type(self))) is None:
            raise DataError(
                f"{type(self).__name__} has no formula. Define log_hazards, or logpdf with logsf or logcdf."
            )
        tail, log_density = self._beyond_edges(name, t, getattr(self, name)(t)), self.logpdf(t)
        if name == "logsf":
            early, late = (tail > ROUNDING) | ((tail >= 0) & (log_density <= xp.LOG_ZERO)), tail <= -ENDED
            log_cum = xp.log(xp.clip(-tail, 1e-307, ENDED))
        else:
            early, late = tail <= -ENDED, (tail > ROUNDING) | ((tail >= 0) & (log_density <= xp.LOG_ZERO))
            log_cum = xp.log_cdf_to_log_cumulative_hazard(xp.clip(tail, -ENDED, -1e-307))
        log_h = log_density + xp.exp(log_cum)
        if not xp.is_tensor(tail) and not np.any(early | late):
            return log_h, log_cum
        ended = math.log(ENDED)
        return xp.where(early, xp.LOG_ZERO, xp.where(late, ended, log_h)), xp.where(
            early, xp.LOG_ZERO, xp.where(late, ended, log_cum)
        )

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
        """The log time at which the log cumulative hazard reaches `log_cum`.

        Parameters
        ----------
        log_cum
            A log cumulative hazard.

        Returns
        -------
        array
            One value for each, broadcast against the parameters.

        Examples
        --------
        >>> log_scale = lt.Weibull(2, 100).log_time_at(0.0)
        """
        if is_real_line(type(self)):
            return xp.log(xp.maximum(self.time_at(log_cum), 0.0))
        self._require_numbers("quantile", log_cum)
        return roots.solve_log_time(self.log_hazards, np.asarray(log_cum, dtype=float), 0.0)

    def log_mean(self) -> Array:
        """The logarithm of the mean life.

        Returns
        -------
        array
            One value for each set of parameters.

        Examples
        --------
        >>> log_life = lt.Weibull(2, 100).log_mean()
        """
        self._require_numbers("mean")
        with np.errstate(all="ignore"):
            return (
                np.log(numerical_mean(self))
                if has_support(type(self))
                else roots.log_mean(self.log_time_at, _ndim(self))
            )

    def _require_numbers(self, what: str, *others: Array) -> None:
        if xp.is_tensor(*others, *values_of(self).values()):
            raise DataError(
                f"The {what} of {type(self).__name__} has no closed form, so it cannot be a tensor. "
                "Compute it from the draws after sampling or, for a prior on it, use method='importance'."
            )

    @np.errstate(all="ignore")
    def _at(self, t: Array, formula: Callable[[Array, Array], Array], early: Array, late: Array) -> Array:
        """`formula(log h, log H)` at finite times that a life can have, and its limits at the others."""
        t = t if xp.is_tensor(t) else np.asarray(t, dtype=float)
        real = is_real_line(type(self))
        before = t <= (-np.inf if real else 0.0)
        outside = before | (t >= np.inf)
        safe = xp.where(outside, 1.0, t)
        value = formula(*(self._hazards_at(safe) if real else self.log_hazards(xp.log(safe))))
        value = xp.where(value <= xp.LOG_ZERO, -np.inf, value)
        return _plain(xp.where(before, early, xp.where(outside, late, value)))

    def logpdf(self, t: Array) -> Array:
        """The log density; minus infinity at and below time 0.

        Parameters
        ----------
        t
            A time, or a list of times.

        Returns
        -------
        array
            One value for each, broadcast against the parameters.

        Examples
        --------
        >>> values = lt.Weibull(2, 100).logpdf([50, 100])
        """

        def formula(log_h: Array, log_cum: Array) -> Array:
            return xp.where(log_cum >= math.log(ENDED), -np.inf, log_h - xp.exp(log_cum))

        return self._at(t, formula, -np.inf, -np.inf)

    def logsf(self, t: Array) -> Array:
        """The log of the reliability, P(T > t).

        Parameters
        ----------
        t
            A time, or a list of times.

        Returns
        -------
        array
            One value for each, broadcast against the parameters.

        Examples
        --------
        >>> values = lt.Weibull(2, 100).logsf([50, 100])
        """
        return self._at(
            t, lambda _, log_cum: xp.where(log_cum >= math.log(ENDED), -np.inf, -xp.exp(log_cum)), 0.0, -np.inf
        )

    def logcdf(self, t: Array) -> Array:
        """The log of P(T <= t).

        Parameters
        ----------
        t
            A time, or a list of times.

        Returns
        -------
        array
            One value for each, broadcast against the parameters.

        Examples
        --------
        >>> values = lt.Weibull(2, 100).logcdf([50, 100])
        """
        return self._at(t, lambda _, log_cum: xp.log_cumulative_hazard_to_log_cdf(log_cum), -np.inf, 0.0)

    @np.errstate(all="ignore")
    def hazard(self, t: Array) -> Array:
        """The hazard rate. At time 0 it is the limit, which may be infinite.

        Parameters
        ----------
        t
            A time, or a list of times.

        Returns
        -------
        array
            One value for each, broadcast against the parameters.

        Examples
        --------
        >>> values = lt.Weibull(2, 100).hazard([50, 100])
        """
        t = t if xp.is_tensor(t) else np.asarray(t, dtype=float)
        if is_real_line(type(self)):
            return _plain(xp.exp(self._hazards_at(t)[0]))
        return _plain(xp.where(t < 0, 0.0, xp.exp(log_hazard_from_zero(self.log_hazards, xp.minimum(t, 1e300)))))

    @np.errstate(all="ignore")
    def quantile(self, p: Array) -> Array:
        """The time by which the fraction `p` has failed.

        Parameters
        ----------
        p
            A fraction that has failed, or a list of them; 0.10 gives the B10 life.

        Returns
        -------
        array
            One value for each, broadcast against the parameters.

        Examples
        --------
        >>> b10 = lt.Weibull(2, 100).quantile(0.1)
        """
        if not xp.is_tensor(p):
            p = np.asarray(p, dtype=float)
            if (bad := ~((p >= 0) & (p <= 1))).any():
                raise DataError(f"p is {show(p[bad][0])}, but must lie between 0 and 1. For B10, use 0.10.")
        log_cum = xp.log(-xp.log1p(-xp.where((p > 0) & (p < 1), p, 0.5)))
        lower, upper = self.support()
        return _plain(xp.where(p <= 0, lower, xp.where(p >= 1, upper, self.time_at(log_cum))))

    def time_at(self, log_cum: Array) -> Array:
        """As `log_time_at`, but the time itself. A law that reaches below 0 may define it for speed.

        Parameters
        ----------
        log_cum
            The log cumulative hazard.

        Returns
        -------
        array
            The time at which it is reached.

        Examples
        --------
        >>> scale = lt.Weibull(2, 100).time_at(0.0)
        """
        if not is_real_line(type(self)):
            return xp.exp(self.log_time_at(log_cum))
        self._require_numbers("quantile", log_cum)

        def on_whole_line(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            log_h, reached = self._hazards_at(np.sinh(x.clip(-700, 700)))
            return log_h + np.logaddexp(x, -x) - xp.LOG_2 - x, reached

        return np.sinh(roots.solve_log_time(on_whole_line, np.asarray(log_cum, dtype=float), 0.0))

    @np.errstate(all="ignore")
    def mean(self) -> Array:
        """The mean life; infinity where the law has none.

        Returns
        -------
        array
            One value for each set of parameters.

        Examples
        --------
        >>> life = lt.Weibull(2, 100).mean()
        """
        if is_real_line(type(self)):
            return _plain(numerical_mean(self))
        return _plain(xp.exp(self.log_mean()))

    @np.errstate(all="ignore")
    def rvs(self, size: int | tuple[int, ...] | None = None, random_seed: Seed = None) -> Array:
        """Random lifetimes. `size` defaults to the shape of the parameters.

        Parameters
        ----------
        size
            Their number, or the shape of the array.
        random_seed
            A whole number or a NumPy generator, which makes the result repeatable.

        Returns
        -------
        array
            The lifetimes.

        Examples
        --------
        >>> lives = lt.Weibull(2, 100).rvs(20, random_seed=1)
        """
        if xp.is_tensor(*values_of(self).values()):
            raise DataError("rvs needs numbers as parameters, not tensors. Use pm.draw(family.to_pymc(...)).")
        if size is None:
            size = np.broadcast(0.0, *values_of(self).values()).shape
        return _plain(self.time_at(np.log(generator(random_seed).standard_exponential(size))))

    def to_pymc(self, name: str, **kwargs: Any) -> Any:
        """This law as a `pm.CustomDist` in the current model; `kwargs` (`observed`, ...) go to PyMC.

        Parameters
        ----------
        name
            The variable's name.
        **kwargs
            Arguments of `pm.CustomDist`, such as `observed`.

        Returns
        -------
        TensorVariable
            The random variable.

        Examples
        --------
        >>> with pm.Model():
        ...     life = lt.Weibull(2, 100).to_pymc("life")
        """
        from pymc_lifetest.graph.custom_dist import custom_dist

        return custom_dist(self, name, **kwargs)

    def dist(self, **kwargs: Any) -> Any:
        """This law as a bare PyMC distribution, for `pm.Censored`, `pm.Truncated`, `pm.Mixture` and `pm.logp`.

        Parameters
        ----------
        **kwargs
            As for any PyMC distribution, such as `shape` or `size`.

        Returns
        -------
        TensorVariable
            The distribution.

        Examples
        --------
        >>> censored = pm.Censored.dist(lt.Weibull(2, 100).dist(), lower=None, upper=150)
        """
        from pymc_lifetest.graph.custom_dist import custom_dist

        return custom_dist(self, None, **kwargs)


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


def tail_formula(family: type[Family]) -> str | None:
    """Which of `logsf` and `logcdf` the family defines beside `logpdf`, if it is written that way."""
    own = [name for name in ("logpdf", "logsf", "logcdf") if getattr(family, name) is not getattr(Family, name)]
    return own[1] if len(own) > 1 and own[0] == "logpdf" else None


_Function = TypeVar("_Function", bound=Callable[..., Any])


def cached(function: _Function) -> _Function:
    return cast(_Function, lru_cache(maxsize=256)(function))


@cached
@np.errstate(all="ignore")
def typical_values(family: type[Family]) -> dict[str, np.float64]:
    """Parameters of order 1, in rising order unless that leaves the law no support."""
    domains = list(domains_of(family).items())
    for ordered in (domains, domains[::-1]):
        values = {name: np.float64(typical(domain, i)) for i, (name, domain) in enumerate(ordered)}
        ends = unchecked_law(family, values).support()
        if not (isinstance(ends, tuple | list) and len(ends) == 2):
            raise DataError(f"{family.__name__}.support gives {ends!r}, but must give the least and the greatest life.")
        if max(ends[0], 0) < ends[1]:
            return values
    raise DataError(
        f"{family.__name__}.support gives {ends[0]:g} to {ends[1]:g} at ordinary values of the parameters, but must "
        "give the least life first, and include positive times."
    )


@cached
def is_real_line(family: type[Family]) -> bool:
    """Whether the law gives weight to negative lives."""
    return has_support(family) and bool(unchecked_law(family, typical_values(family)).support()[0] < 0)


def hazards_at(law: Family, t: Array) -> tuple[Array, Array]:
    """The log hazard and the log cumulative hazard at times that may be negative."""
    if is_real_line(type(law)):
        return law._hazards_at(t)
    found = law.log_hazards(xp.log(xp.where(t > 0, t, 1.0)))
    return xp.where(t > 0, found[0], xp.LOG_ZERO), xp.where(t > 0, found[1], xp.LOG_ZERO)


def has_support(family: type[Family]) -> bool:
    """Whether the family states its support, as one that is made from others does."""
    return family.support is not Family.support


def _ndim(law: Family) -> int:
    return np.broadcast(0.0, *values_of(law).values()).ndim


@np.errstate(all="ignore")
def numerical_mean(law: Family) -> np.ndarray:
    """The mean by quadrature, whatever closed form the family has."""
    found = roots.mean_by_pieces(law.time_at, lambda t: hazards_at(law, t)[1], _ndim(law))
    if np.isnan(found).any() and not is_real_line(type(law)):
        return np.where(np.isnan(found), np.exp(roots.log_mean(law.log_time_at, _ndim(law))), found)
    return found
