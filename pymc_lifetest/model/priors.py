"""Priors, under PyMC's names, with log densities that need no PyMC."""

import copy
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from pymc_lifetest import math as xp
from pymc_lifetest._support.advice import Advice, Spelled
from pymc_lifetest._support.arguments import choice, is_number, listing, number, set_fields, show
from pymc_lifetest.errors import DataError
from pymc_lifetest.math import Array

_INF = math.inf


class Variate(NamedTuple):
    """A value, with log(x) and log(1 - x) where those are known beyond the reach of floating point."""

    x: Array
    exact_log: Array | None = None
    exact_log_rest: Array | None = None

    @property
    def log(self) -> Array:
        return xp.log(self.x) if self.exact_log is None else self.exact_log

    @property
    def log_rest(self) -> Array:
        return xp.log1p(-self.x) if self.exact_log_rest is None else self.exact_log_rest


class _Law(NamedTuple):
    arguments: Mapping[str, float | None]  # with PyMC's defaults
    support: tuple[float, float]
    kernel: Callable[..., Array]  # the log density of a `Variate`, less its constant


def _normal(x: Array, mu: Array, sigma: Array) -> Array:
    return -(((x - mu) / sigma) ** 2) / 2


def _student(x: Array, nu: Array, mu: Array, sigma: Array) -> Array:
    return -(nu + 1) / 2 * xp.log1p(((x - mu) / sigma) ** 2 / nu)


def _half_student(v: Variate, nu: Array, sigma: Array) -> Array:
    return -(nu + 1) / 2 * xp.softplus(2 * (v.log - xp.log(sigma)) - xp.log(nu))


def _gamma(v: Variate, alpha: Array, beta: Array) -> Array:
    return (alpha - 1) * v.log - beta * v.x


def gamma_kernel(x: Array, alpha: Array, beta: Array) -> Array:
    return _gamma(Variate(x), alpha, beta)


def _weibull(v: Variate, alpha: Array, beta: Array) -> Array:
    return (alpha - 1) * v.log - xp.exp(alpha * (v.log - xp.log(beta)))


_REAL, _POSITIVE = (-_INF, _INF), (0.0, _INF)
_ALPHA_BETA = {"alpha": None, "beta": None}
_LAWS = {
    "Beta": _Law(_ALPHA_BETA, (0.0, 1.0), lambda v, alpha, beta: (alpha - 1) * v.log + (beta - 1) * v.log_rest),
    "Cauchy": _Law(_ALPHA_BETA, _REAL, lambda v, alpha, beta: _student(v.x, 1.0, alpha, beta)),
    "ChiSquared": _Law({"nu": None}, _POSITIVE, lambda v, nu: _gamma(v, nu / 2, 0.5)),
    "Exponential": _Law({"lam": None}, _POSITIVE, lambda v, lam: -lam * v.x),
    "Flat": _Law({}, _REAL, lambda v: 0.0),
    "Gamma": _Law(_ALPHA_BETA, _POSITIVE, _gamma),
    "HalfCauchy": _Law({"beta": None}, _POSITIVE, lambda v, beta: _half_student(v, 1.0, beta)),
    "HalfFlat": _Law({}, _POSITIVE, lambda v: 0.0),
    "HalfNormal": _Law({"sigma": 1.0}, _POSITIVE, lambda v, sigma: _normal(v.x, 0.0, sigma)),
    "HalfStudentT": _Law({"nu": None, "sigma": 1.0}, _POSITIVE, _half_student),
    "InverseGamma": _Law(_ALPHA_BETA, _POSITIVE, lambda v, alpha, beta: -(alpha + 1) * v.log - beta * xp.exp(-v.log)),
    "Laplace": _Law({"mu": None, "b": None}, _REAL, lambda v, mu, b: -abs(v.x - mu) / b),
    "Logistic": _Law(
        {"mu": 0.0, "s": 1.0}, _REAL, lambda v, mu, s: -xp.softplus((v.x - mu) / s) - xp.softplus((mu - v.x) / s)
    ),
    "LogNormal": _Law({"mu": 0.0, "sigma": 1.0}, _POSITIVE, lambda v, mu, sigma: _normal(v.log, mu, sigma) - v.log),
    "Normal": _Law({"mu": 0.0, "sigma": 1.0}, _REAL, lambda v, mu, sigma: _normal(v.x, mu, sigma)),
    "StudentT": _Law(
        {"nu": None, "mu": 0.0, "sigma": 1.0}, _REAL, lambda v, nu, mu, sigma: _student(v.x, nu, mu, sigma)
    ),
    "Uniform": _Law({}, _REAL, lambda v: 0.0),
    "Weibull": _Law(_ALPHA_BETA, _POSITIVE, _weibull),
}
_LAWS["TruncatedNormal"] = _LAWS["Normal"]


@dataclass(frozen=True, init=False, repr=False)
class Prior:
    """The prior of one parameter, with PyMC's names for the distribution and its arguments.

    `lower` and `upper` truncate it, as does the parameter's own range. ``Prior("HalfFlat")``,
    ``Prior("Flat")`` and ``Prior("Gamma", alpha=0, beta=0)``, which is 1 / x, are improper.

    Parameters
    ----------
    distribution
        The name, such as ``"Gamma"``.
    lower
        A lower bound.
    upper
        An upper bound.
    **arguments
        The distribution's own arguments.

    Examples
    --------
    >>> lt.Prior("Gamma", alpha=0.7, beta=1.4, lower=1)
    Prior('Gamma', alpha=0.7, beta=1.4, lower=1)
    """

    distribution: str
    _arguments: tuple[tuple[str, float], ...]
    lower: float
    upper: float
    _quantile: float | None = None  # the fraction, where it is the prior of a quantile in its parameter's place

    def __init__(
        self, distribution: str, *, lower: float | None = None, upper: float | None = None, **arguments: float
    ) -> None:
        spelled = {name.lower(): name for name in _LAWS}.get(str(distribution).lower(), distribution)
        name = choice("The prior's distribution", spelled, _LAWS)
        if name == "Uniform":
            lower, upper = (
                number("lower", 0.0 if lower is None else lower),
                number("upper", 1.0 if upper is None else upper),
            )
        lower = -_INF if lower is None or lower == -_INF else number("lower", lower)
        upper = _INF if upper is None or upper == _INF else number("upper", upper)
        set_fields(self, distribution=name, _arguments=_checked(name, arguments), lower=lower, upper=upper)
        if prior_range(self)[0] >= prior_range(self)[1]:
            raise DataError(f"{self} has no mass: lower must be below upper, and inside the distribution's range.")

    @classmethod
    def between(cls, lower: float, upper: float, mass: float = 0.9) -> "Prior":
        """The prior with probability `mass` between two values, and the rest in equal tails beyond them.

        It is lognormal where both are positive, and otherwise normal.

        Parameters
        ----------
        lower
            The lower value.
        upper
            The upper value.
        mass
            The probability between them.

        Returns
        -------
        Prior
            The prior.

        Examples
        --------
        >>> shape = lt.Prior.between(1.5, 3)
        """
        lower = number("lower", lower)
        ends = np.array([lower, number("upper", upper, lower)])
        name, ends = ("LogNormal", np.log(ends)) if lower > 0 else ("Normal", ends)
        return cls(name, mu=ends.mean(), sigma=np.ptp(ends) / (2 * special.ndtri((1 + number("mass", mass, 0, 1)) / 2)))

    @property
    def arguments(self) -> dict[str, float]:
        """The distribution's arguments, by PyMC's names."""
        return dict(self._arguments)

    def _arguments_to_store(self) -> dict[str, Any]:
        bounds = {name: value for name in ("lower", "upper") if math.isfinite(value := getattr(self, name))}
        quantile = {} if self._quantile is None else {"quantile": self._quantile}
        return {"distribution": self.distribution} | self.arguments | bounds | quantile

    def __repr__(self) -> str:
        parts = [f"{name}={value:.6g}" for name, value in list(self._arguments_to_store().items())[1:]]
        return f"Prior({', '.join([repr(self.distribution), *parts])})"


def _checked(name: str, given: dict[str, float]) -> tuple[tuple[str, float], ...]:
    wanted = _LAWS[name].arguments
    given = _usual_form(name, given)
    if set(given) - set(wanted) or any(default is None and key not in given for key, default in wanted.items()):
        raise DataError(f"A {name} prior takes the arguments {listing(wanted)}, but was given {listing(given)}.")
    checked = []
    for key, default in wanted.items():
        value = given.get(key, default)
        location = key == "mu" or (name, key) == ("Cauchy", "alpha")
        may_be_zero = name == "Gamma" and is_number(value) and value == 0
        checked.append((key, number(f"The {name} prior's {key}", value, -_INF if location or may_be_zero else 0)))
    return tuple(checked)


def _usual_form(name: str, given: dict[str, float]) -> dict[str, float]:
    """Convert PyMC's other ways of stating a distribution."""

    def positive(key: str) -> float:
        return number(f"The {name} prior's {key}", given[key], 0)

    if name in ("Gamma", "InverseGamma", "Beta") and set(given) == {"mu", "sigma"}:
        mu, variance = positive("mu"), positive("sigma") ** 2
        if name == "Gamma":
            return {"alpha": mu**2 / variance, "beta": mu / variance}
        if name == "InverseGamma":
            return {"alpha": mu**2 / variance + 2, "beta": mu * (mu**2 / variance + 1)}
        if variance >= mu * (1 - mu):
            raise DataError(f"The Beta prior's sigma is {show(given['sigma'])}, but must be below sqrt(mu (1 - mu)).")
        return {
            "alpha": mu * (mu * (1 - mu) / variance - 1),
            "beta": (1 - mu) * (mu * (1 - mu) / variance - 1),
        }
    if name == "Exponential" and set(given) == {"scale"}:
        return {"lam": 1 / positive("scale")}
    if "Normal" in name and "tau" in given and "sigma" not in given:
        return {key: value for key, value in given.items() if key != "tau"} | {"sigma": positive("tau") ** -0.5}
    return given


def untruncated_range(prior: Prior) -> tuple[float, float]:
    return _LAWS[prior.distribution].support


def prior_range(prior: Prior) -> tuple[float, float]:
    lower, upper = untruncated_range(prior)
    return max(lower, prior.lower), min(upper, prior.upper)


def log_kernel(prior: Prior, x: Array | Variate, arguments: Mapping[str, Array] | None = None) -> Array:
    """The log density inside the support, less its constant. `arguments` may stand in for its own."""
    variate = x if isinstance(x, Variate) else Variate(x)
    return _LAWS[prior.distribution].kernel(variate, **(prior.arguments if arguments is None else arguments))


def as_gamma(prior: Prior) -> tuple[float, float] | None:
    """The shape and the rate, if the density has the gamma form within its range."""
    given = prior.arguments
    match prior.distribution:
        case "Gamma":
            return given["alpha"], given["beta"]
        case "Exponential":
            return 1.0, given["lam"]
        case "ChiSquared":
            return given["nu"] / 2, 0.5
        case "Flat" | "HalfFlat" | "Uniform":
            return 1.0, 0.0
    return None


def power_tails(prior: Prior) -> tuple[float, float]:
    """The powers of x that an improper prior follows near 0 and near infinity; NaN where it is proper."""
    if prior.distribution in ("Flat", "HalfFlat"):
        return math.nan, 0.0
    if prior.distribution == "Gamma":
        alpha, beta = prior.arguments.values()
        return -1.0 if alpha == 0 else math.nan, alpha - 1 if beta == 0 else math.nan
    return math.nan, math.nan


def improper_ends(prior: Prior, lower: float, upper: float) -> tuple[bool, bool]:
    """Whether the mass is infinite at the lower end, and at the upper end, of this range."""
    at_zero, at_infinity = ~np.isnan(power_tails(prior))
    return bool((at_zero and lower == 0) or (at_infinity and lower == -_INF)), bool(at_infinity and upper == _INF)


def on_quantile(prior: Prior, p: float) -> Prior:
    if prior_range(prior)[0] > 0 or prior_range(prior)[1] < _INF or any(improper_ends(prior, 0, _INF)):
        raise DataError(
            Advice(
                f"The prior of a quantile is {prior}, but must be proper and unbounded. Use ",
                Spelled("lt.Prior.between", "a range, as in B10=200..900"),
                ".",
            )
        )
    moved = copy.copy(prior)
    set_fields(moved, _quantile=p)
    return moved


def quantile_fraction(prior: Prior) -> float | None:
    """The fraction of the quantile whose prior this is, if it stands in a parameter's place."""
    return prior._quantile
