"""Lindley's (1980) and Tierney and Kadane's (1986) approximations of a posterior expectation.

Neither is invariant, and both are taken in the named parameters, as papers take them.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, NoReturn

import numpy as np

from pymc_lifetest._numerics import differences, newton
from pymc_lifetest.errors import EstimationError, warn
from pymc_lifetest.estimators.marginals import Marginal, NeedsDraws
from pymc_lifetest.math import Array
from pymc_lifetest.ml.delta import Stencil
from pymc_lifetest.ml.maximum import Maximum, objective_of
from pymc_lifetest.problem.parameters import Parameters, Values
from pymc_lifetest.problem.posterior import Posterior
from pymc_lifetest.targets.base import Function, Target, range_of, values_and_logs

METHODS = ("lindley", "tierney-kadane")
_POOR = 0.2  # an error in posterior standard deviations, which adds 4% to the risk
_STEP = 0.02  # standard errors
_REMEDY = "Use fit.estimate, with method='importance'."

Integrand = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""A function of the target's values and their logarithms."""


class Approximation(Marginal):
    """A marginal that knows expectations alone."""

    name: str

    def __init__(self, posterior: Posterior, target: Target) -> None:
        self.label, self._posterior, self._target = str(target), posterior, target

    def _target_at(self, values: Values) -> tuple[np.ndarray, np.ndarray]:
        return values_and_logs(self._target, self._posterior.parameters, values)

    @abstractmethod
    def _log_mean(self, log_f: Integrand, what: str) -> np.ndarray:
        """The log of the expectation of f."""

    def log_moment(self, power: float) -> np.ndarray:
        if np.isnan(self.logs).any():
            raise EstimationError(f"{self.label} can be negative, but this loss is for a positive quantity.")
        return self._log_mean(lambda _, logs: power * logs, f"x^{power:g}")

    def log_mgf(self, s: float) -> np.ndarray:
        return self._log_mean(lambda values, _: s * values, f"exp({s:g} x)")

    def log_expectation(self, log_f: np.ndarray, what: str) -> NoReturn:
        raise NeedsDraws

    def quantile(self, p: Array) -> NoReturn:
        raise NeedsDraws

    def shortest(self, prob: float) -> NoReturn:
        raise NeedsDraws

    def risk(self, estimate: np.ndarray) -> np.ndarray:
        """NaN where the approximate variance is negative, or has no value."""
        try:
            variance = self.variance()
            return np.where(variance >= 0, variance + (estimate - self.mean()) ** 2, np.nan)
        except EstimationError:
            return np.full(1, np.nan)


class Lindley(Approximation):
    """E[u] is about u + (Laplacian of u) / 2 + grad u . (grad log prior + grad (Laplacian of log L) / 2).

    That is at the ML estimate, on axes along which the information is the identity. By differences it is a sum of u
    over points beside the estimate, with weights of either sign.
    """

    name = "Lindley's approximation"

    def __init__(self, posterior: Posterior, maximum: Maximum, target: Target) -> None:
        super().__init__(posterior, target)
        names, (lower, upper) = list(posterior.priors), np.transpose(list(posterior.bounds.values()))
        centre = np.array([maximum.values[name] for name in names])
        inside = (
            (lower < centre) & (centre < upper) & np.isin(names, maximum.space.names) & ~np.isin(names, maximum.pinned)
        )
        if not inside.all():
            raise EstimationError(
                f"{self.name} expands around the ML estimate, and that of {names[inside.argmin()]} does not lie inside "
                f"its range and that of its prior. {_REMEDY}"
            )
        peak = newton.polished(objective_of(posterior.problem, maximum.space), maximum.peak)
        stencil = Stencil.around(replace(maximum, peak=peak))
        centre = np.array([stencil.values[name][0, 0] for name in names])
        axes = stencil.differences(np.transpose([stencil.values[name][0] for name in names]))
        step = min(_STEP, (np.minimum(centre - lower, upper - centre) / np.abs(axes).sum(axis=0)).min() / 50)

        def values(x: np.ndarray) -> dict[str, Any]:
            return posterior.parameters.fixed | dict(
                zip(names, (centre + x.reshape(-1, len(names)) @ axes).T, strict=True)
            )

        offsets, slopes, laplacian = _differences(len(names), step)
        loglik = posterior.problem(values(offsets[:, None] + offsets)).reshape(len(offsets), -1)
        beside = values(offsets)
        log_prior = sum(posterior.log_prior(name, beside) for name in names) + np.zeros(len(offsets))
        shift = slopes @ (log_prior + (loglik - loglik[0, 0]) @ laplacian / 2)
        if not np.isfinite(shift).all():
            raise EstimationError(f"{self.name} needs a likelihood that is smooth at its maximum. {_REMEDY}")
        self._weights = laplacian / 2 + shift @ slopes
        self.values, self.logs = self._target_at(beside)

    def _excess(self, f: np.ndarray) -> np.ndarray:
        """The expectation, less the value at the ML estimate."""
        return np.atleast_1d(self._weights @ (f - f[0]))

    def _log_mean(self, log_f: Integrand, what: str) -> np.ndarray:
        logs = log_f(self.values, self.logs)
        change = logs - logs[0]
        excess = self._excess(change + change**2 / 2)  # all of exp(change) that two derivatives see
        if not excess > -1:
            raise EstimationError(f"For x = {self.label}, {self.name} of E[{what}] is not positive. {_REMEDY}")
        return logs[0] + np.log1p(excess)

    def mean(self) -> np.ndarray:
        return self.values[0] + self._excess(self.values)

    def variance(self) -> np.ndarray:
        return self._excess((self.values - self.values[0]) ** 2) - self._excess(self.values) ** 2


def _differences(d: int, step: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Two stencils, one twice as wide, with the weights of their points in each slope and in the Laplacian."""
    steps, unit = (step, 2 * step), np.eye(4 * d + 2)
    offsets = np.vstack([differences.around(np.zeros(d), np.eye(d), each) for each in steps])
    tables = list(zip(np.split(unit, 2), steps, strict=True))
    slopes = differences.extrapolated(*(differences.slopes(*each) for each in tables))
    laplacian = -differences.extrapolated(*(differences.bends(*each).sum(axis=0) for each in tables))
    return offsets, slopes, laplacian


class TierneyKadane(Approximation):
    """E[f] is the ratio of Laplace's approximations of the integrals of f times the posterior, and of the posterior.

    That needs a positive f. For a target that may be negative, the moments are derivatives of E[exp(s x)], as in
    Tierney, Kass and Kadane (1989).
    """

    name = "Tierney and Kadane's approximation"

    def __init__(self, posterior: Posterior, target: Target) -> None:
        super().__init__(posterior, target)
        self._centre, self._root, self._settings = posterior.frame
        self._log_total = self._laplace(None, "the posterior")
        near = differences.around(self._centre, self._root.T, 2.0)
        self.values, self.logs = self._target_at(posterior.space.decode(near.T, self._settings)[0])
        has_sign = range_of(target, posterior.parameters)[0] >= 0 or isinstance(target, Function)
        self._is_positive = has_sign and bool((self.values > 0).all())
        self._known: dict[str, np.ndarray] = {}

    def _laplace(self, log_f: Integrand | None, what: str) -> float:
        """The search runs in round coordinates. At a peak their Jacobian takes its Hessian to the named parameters."""
        space = self._posterior.space

        def log_integrand(z: np.ndarray) -> np.ndarray:
            values, log_jacobian = space.decode(z.T, self._settings)
            total = self._posterior.log_density(z, self._settings) - log_jacobian
            total = total if log_f is None else total + log_f(*self._target_at(values))
            return np.where(total < np.inf, total, -np.inf)

        peak = newton.maximize(log_integrand, self._centre, self._root)
        if not (peak.converged and peak.curvature.min() > 1e-2):
            raise EstimationError(
                f"{self.name} needs {what} to have a peak inside the range of the parameters, and it has none. "
                f"{_REMEDY}"
            )
        peak = newton.polished(log_integrand, peak)
        return float(peak.value + space.decode(peak.point, self._settings)[1] - np.log(peak.curvature).sum() / 2)

    def _log_mean(self, log_f: Integrand, what: str) -> np.ndarray:
        if what not in self._known:
            log_integral = self._laplace(log_f, f"{what} times the posterior, for x = {self.label},")
            self._known[what] = np.array([log_integral - self._log_total])
        return self._known[what]

    def _cumulants(self) -> tuple[np.ndarray, np.ndarray]:
        middle, s = self.values[0], 0.1 / (np.ptp(self.values) or 1.0)

        def log_mgf(s: float) -> np.ndarray:
            return self._log_mean(lambda x, _: s * (x - middle), f"exp({s:g} (x - {middle:g}))")

        above, below = log_mgf(s), log_mgf(-s)
        return middle + (above - below) / (2 * s), (above + below) / s**2

    def mean(self) -> np.ndarray:
        return np.exp(self.log_moment(1.0)) if self._is_positive else self._cumulants()[0]

    def variance(self) -> np.ndarray:
        return np.exp(self.log_moment(2.0)) - self.mean() ** 2 if self._is_positive else self._cumulants()[1]


class Reference(NamedTuple):
    """The Bayes estimate itself, its risk, its Monte Carlo error, and the posterior's spread."""

    value: float
    risk: float
    mcse: float
    spread: float


def judge(
    name: str, value: float, risk: float, target: Target, parameters: Parameters, reference: Callable[[], Reference]
) -> None:
    """Warn of an approximation that leaves the target's range, or that is far from what it approximates."""
    if not np.isfinite(value):
        raise EstimationError(f"{name} for {target} is not finite. {_REMEDY}")
    lower, upper = range_of(target, parameters)
    start = f"{name} for {target} is {value:.4g}"
    if not lower <= value <= upper:
        warn(f"{start}, outside its range of {lower:g} to {upper:g}. {_REMEDY}")
        return
    try:
        right = reference()
    except EstimationError as error:
        warn(f"{start}, but there is nothing for it to approximate. {error}")
        return
    if abs(value - right.value) > _POOR * right.spread + 2 * right.mcse + 1e-9 * abs(value):
        distance = abs(value - right.value) / right.spread if right.spread else np.inf
        warn(
            f"{start}, which is poor: the Bayes estimate is {right.value:.4g}, {distance:.2g} posterior standard "
            f"deviations away. {_REMEDY}"
        )
    elif not right.risk / 4 < risk < 4 * right.risk and right.risk > 0:
        warn(f"{start}, but its risk of {risk:.3g} is poor: that of the Bayes estimate is {right.risk:.3g}. {_REMEDY}")
