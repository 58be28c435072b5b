"""The quantities of a life test: reliability, hazard, lives and acceleration."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest._support.arguments import number, show
from pymc_lifetest.data.profiles import Profile
from pymc_lifetest.errors import DataError
from pymc_lifetest.families.base import log_hazard_from_zero
from pymc_lifetest.problem.parameters import Parameters, Values
from pymc_lifetest.targets.base import IDENTITY, LOG, LOGIT, Link, Target


def _checked_points(
    name: str, given: Any, rule: str, valid: Callable[[np.ndarray], np.ndarray]
) -> float | tuple[float, ...]:
    try:
        array = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        array = np.array([])
    if array.ndim > 1 or array.size == 0:
        raise DataError(f"{name} is {given!r}, but must be a number or a flat list of numbers.")
    if not valid(array).all():
        raise DataError(f"{name} is {show(array[~valid(array)][0])}, but must be {rule}.")
    return tuple(array.tolist()) if array.ndim else float(array)


@dataclass(frozen=True)
class _AtTime(Target):
    t: Any
    at: Any = None
    cause: Any = None

    def __post_init__(self) -> None:
        times = _checked_points("t", self.t, "a finite time, 0 or more", lambda t: (t >= 0) & (t < np.inf))
        object.__setattr__(self, "t", times)

    def _size(self) -> int:
        return int(np.size(self.t))

    def _points(self) -> list[Target]:
        return [dataclasses.replace(self, t=t) for t in np.atleast_1d(self.t)]

    def _log_hazards(self, parameters: Parameters, values: Values) -> tuple[np.ndarray, np.ndarray]:
        return parameters.law(values, self.at, self.cause).log_hazards(np.log(np.maximum(self.t, 1e-300)))


@dataclass(frozen=True)
class Reliability(_AtTime):
    """The probability of surviving beyond `t`.

    Parameters
    ----------
    t
        A time, or a list of times.
    at
        Stress levels, such as ``{"temp_c": 40}``, or a profile. By default the use level.
    cause
        A cause or a list of causes: the answer is for units that can fail of these alone.
    given
        An age that the unit has reached: the answer is P(T > t | T > given).

    Examples
    --------
    >>> table = fit.table(lt.Reliability(30_000))
    """

    given: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.given is not None and not 0 <= number("given", self.given) <= np.min(self.t):
            raise DataError(
                f"given is {show(self.given)}, but must lie between 0 and t, which is {show(np.min(self.t))}. "
                "Both are ages: for a mission of length d, pass t = given + d."
            )

    def _link(self, parameters: Parameters) -> Link:
        return LOGIT

    def _formula(self, parameters: Parameters, values: Values) -> np.ndarray:
        log_cum = self._log_hazards(parameters, values)[1]
        if self.given:
            past = parameters.law(values, self.at, self.cause).log_hazards(np.log([self.given]))[1]
            log_cum = log_cum + xp.log1mexp(np.minimum(past - log_cum, 0.0))
        log_cum = np.minimum(log_cum, 600.0)
        logit = -np.exp(log_cum) - xp.log_cumulative_hazard_to_log_cdf(log_cum)
        start = self.given or (np.nan if parameters.is_real_line else 0)
        return np.where(np.equal(self.t, start), 1e4, np.minimum(logit, 1e4))


@dataclass(frozen=True)
class Incidence(_AtTime):
    """The probability of having failed of `cause` by `t`, with all causes at work.

    Parameters
    ----------
    t
        A time, or a list of times.
    at
        Stress levels, such as ``{"temp_c": 40}``, or a profile. By default the use level.
    cause
        The cause whose failures count.

    Examples
    --------
    >>> target = lt.Incidence(500, cause="wear")
    """

    def _link(self, parameters: Parameters) -> Link:
        return LOGIT

    def _cost(self) -> int:
        return 6 * (self._size() + 30)

    def _formula(self, parameters: Parameters, values: Values) -> np.ndarray:
        log_t = np.log(np.maximum(np.atleast_1d(self.t), 1e-300))
        log_p = parameters.law(values, self.at).log_incidence(log_t, self.cause)
        return np.where(np.equal(self.t, 0), -1e4, log_p - xp.log1mexp(log_p))


@dataclass(frozen=True)
class Hazard(_AtTime):
    """The hazard rate at `t`.

    Parameters
    ----------
    t
        A time, or a list of times.
    at
        Stress levels, such as ``{"temp_c": 40}``, or a profile. By default the use level.
    cause
        A cause or a list of causes: the answer is for units that can fail of these alone.

    Examples
    --------
    >>> table = fit.table(lt.Hazard(5000))
    """

    def _formula(self, parameters: Parameters, values: Values) -> np.ndarray:
        return log_hazard_from_zero(parameters.law(values, self.at, self.cause).log_hazards, np.asarray(self.t))


class _Lifetime(Target):
    """A time. It is computed as its logarithm, unless lives can be negative."""

    def _link(self, parameters: Parameters) -> Link:
        return IDENTITY if parameters.is_real_line else LOG


@dataclass(frozen=True)
class Quantile(_Lifetime):
    """The time by which the fraction `p` has failed.

    Parameters
    ----------
    p
        A fraction that has failed, or a list of them; 0.10 gives the B10 life.
    at
        Stress levels, such as ``{"temp_c": 40}``, or a profile. By default the use level.
    cause
        A cause or a list of causes: the answer is for units that can fail of these alone.

    Examples
    --------
    >>> table = fit.table(lt.Quantile(0.1))
    """

    p: Any
    at: Any = None
    cause: Any = None

    def __post_init__(self) -> None:
        rule = "a fraction between 0 and 1, exclusive. For the B10 life use 0.10"
        object.__setattr__(self, "p", _checked_points("p", self.p, rule, lambda p: (p > 0) & (p < 1)))

    def _size(self) -> int:
        return int(np.size(self.p))

    def _points(self) -> list[Target]:
        return [dataclasses.replace(self, p=p) for p in np.atleast_1d(self.p)]

    def _formula(self, parameters: Parameters, values: Values) -> np.ndarray:
        life, log_cum = parameters.law(values, self.at, self.cause), np.log(-np.log1p(-np.asarray(self.p)))
        return life.time_at(log_cum) if parameters.is_real_line else life.log_time_at(log_cum)


@dataclass(frozen=True)
class MeanLife(_Lifetime):
    """The mean time to failure.

    Parameters
    ----------
    at
        Stress levels, such as ``{"temp_c": 40}``, or a profile. By default the use level.
    cause
        A cause or a list of causes: the answer is for units that can fail of these alone.

    Examples
    --------
    >>> table = fit.table(lt.MeanLife())
    """

    at: Any = None
    cause: Any = None

    def _cost(self) -> int:
        levels = self.at.values() if isinstance(self.at, Mapping) else [self.at]
        return 500 if any(isinstance(level, Profile | list | tuple) for level in levels) else 1

    def _formula(self, parameters: Parameters, values: Values) -> np.ndarray:
        life = parameters.law(values, self.at, self.cause)
        return life.mean() if parameters.is_real_line else life.log_mean()


@dataclass(frozen=True)
class AccelerationFactor(Target):
    """How many times as long units live in use as at the stress `at`.

    Parameters
    ----------
    at
        The stress levels to set against use.
    cause
        A cause or a list of causes: the answer is for units that can fail of these alone.
    p
        The fraction failed at which lives are compared, where the ratio depends on it.

    Examples
    --------
    >>> table = fit.table(lt.AccelerationFactor({"temp_c": 80}))
    """

    at: Any
    cause: Any = None
    p: float | None = None

    def _formula(self, parameters: Parameters, values: Values) -> np.ndarray:
        if self.p is not None:
            in_use, stressed = (Quantile(number("p", self.p, 0, 1), at, self.cause) for at in (None, self.at))
            lives = in_use._formula(parameters, values), stressed._formula(parameters, values)
            return np.log(lives[0] / lives[1]) if parameters.is_real_line else lives[0] - lives[1]
        if (factor := parameters.law(values, self.at, self.cause).log_time_factor()) is None:
            raise DataError(
                "Here stress does more than speed up time, so the factor may differ between early and late lives. Pass "
                "p=, such as 0.1 for the ratio of B10 lives, or, if the causes differ in their acceleration, cause=."
            )
        return factor
