"""The marginal of a target under independent gamma posteriors: closed forms, and else quadrature."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from pymc_lifetest._numerics.roots import golden_minimum
from pymc_lifetest.bayes.conjugacy import GammaLaw
from pymc_lifetest.errors import EstimationError
from pymc_lifetest.estimators.marginals import Marginal, NeedsDraws
from pymc_lifetest.math import Array

Evaluate = Callable[[Mapping[str, Array]], tuple[np.ndarray, np.ndarray]]

_MOST_CELLS = 3e7
_PROBES = np.array([1.0, 2.0, 1e-6, 0.03, 0.6, 7.0, 1e4])


def _rule(law: GammaLaw) -> tuple[np.ndarray, np.ndarray]:
    """Points that serve all of these laws (a column), and a row of log weights for each.

    It is the trapezoid rule on a log or logit scale, with even steps where the mass lies and ever
    longer ones beyond, so that it reaches far enough to see an expectation diverge.
    """
    width = law.upper - law.lower
    offset = np.maximum(law.quantile(np.array([1e-3, 0.25, 0.75, 1 - 1e-6])) - law.lower, 1e-300)
    marks = np.log(offset) if np.isinf(width) else special.logit(np.minimum(offset / width, 1 - 1e-12))
    unit = min(float((marks[:, 2] - marks[:, 1]).min()) / 1.35, 0.5) or 0.5
    first, last = np.maximum(marks[:, 0], marks[:, 3] - 14).min() / unit - 4, marks[:, 3].max() / unit + 6
    u = np.arange(first - 3 * np.log(50 / unit), last + 3 * np.log(10 / unit), 0.5)
    early, late = np.exp((first - u) / 3), np.exp((u - last) / 3)
    y, log_step = unit * (u - 3 * early + 3 * late), np.log(unit * (1 + early + late) / 2)
    log_offset = y if np.isinf(width) else np.log(width) + special.log_expit(y)
    x = law.lower + np.exp(log_offset)
    log_weights = law.log_density(x) + log_offset + (0.0 if np.isinf(width) else special.log_expit(-y)) + log_step
    # With a tiny shape, mass lies below any float. The first point stands for it.
    total = np.exp(log_weights).sum(axis=1)
    unreached = (total < 1 - 1e-10) & (np.ravel(law.shape) < 1)
    log_weights[:, 0] = np.where(unreached, np.logaddexp(log_weights[:, 0], np.log1p(-total)), log_weights[:, 0])
    return x, log_weights - np.where(unreached, 0.0, np.log(total))[:, None]


def _tour(laws: Mapping[str, GammaLaw]) -> dict[str, np.ndarray]:
    """Close points on one smooth curve that crosses the bulk of these laws many times over."""
    angle, path = np.linspace(0, 100, 2**13), {}
    for i, (name, law) in enumerate(laws.items()):
        ends = np.log(law.quantile(np.array([1e-4, 1 - 1e-4])))
        first, last = max(ends.min(), ends.max() - 14), ends.max()
        path[name] = np.exp(first + (last - first) * np.sin(angle * np.cos(i + 1) + i) ** 2)
    return path


def _has_corners(values: np.ndarray) -> bool:
    """Doubling the step multiplies a fourth difference by 16 on a smooth curve, and by 5 at most at a kink or jump."""
    fine, coarse, size = (
        np.abs(x[np.isfinite(x)]).max(initial=0) for x in (np.diff(values, 4), np.diff(values[::2], 4), values)
    )
    return bool(fine > max(coarse / 8, 1e-10 * size))


def _log_sum(terms: np.ndarray) -> np.ndarray:
    top = np.clip(terms.max(axis=-1), -1e300, 1e300)
    return top + np.log(np.exp(terms - top[..., None]).sum(axis=-1))


class GammaMarginal(Marginal):
    """`laws` holds a column of laws for each parameter. Results have an axis for each parameter, of length 1
    where the target does not depend on it."""

    def __init__(self, label: str, evaluate: Evaluate, laws: Mapping[str, GammaLaw]) -> None:
        self.label, self._function, self._all = label, evaluate, laws
        self._typical = {name: float(np.clip(_middle(law), law.lower, law.upper)) for name, law in laws.items()}
        probed = {name: self._along(name, self._typical[name] * _PROBES) for name in laws}
        used = [name for name, (values, logs) in probed.items() if np.ptp(values) != 0 or np.ptp(logs) > 0]
        self._laws = {name: laws[name] for name in used or list(laws)[:1]}
        self._shape = tuple(np.size(law.shape) if name in self._laws else 1 for name, law in laws.items())
        self._only = next(iter(self._laws.items()))
        self._power = None  # (log c, p), where the target is c x^p
        if len(used) == 1 and not self._only[1].truncated:
            logs = probed[used[0]][1]
            power = round((logs[1] - logs[0]) / np.log(2), 12)
            if np.allclose(logs - logs[0], power * np.log(_PROBES), rtol=0, atol=1e-10):
                self._power = logs[0] - power * np.log(self._typical[used[0]]), power

    def _evaluate(self, values: Mapping[str, Array]) -> tuple[np.ndarray, np.ndarray]:
        try:
            return self._function(values)
        except (ArithmeticError, ValueError):  # it may not be defined so far out
            raise NeedsDraws from None

    def uses(self, name: str) -> bool:
        return name in self._laws

    def require_smooth(self) -> None:
        """Leave to draws a function that has steps or kinks, or that uses a parameter where the probes saw none."""
        path = _tour(self._all)
        values = self._evaluate(path)[0]
        assumed = self._evaluate(self._typical | {name: path[name] for name in self._laws})[0]
        if _has_corners(values) or not np.allclose(values, assumed, rtol=1e-10, atol=0):
            raise NeedsDraws

    def _along(self, name: str, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._evaluate({**self._typical, name: x})

    @cached_property
    def _grid(self) -> tuple[list[np.ndarray], np.ndarray, np.ndarray]:
        points, log_weights = zip(*map(_rule, self._laws.values()), strict=True)
        if np.prod([float(len(x)) for x in points]) * max(self._shape) > _MOST_CELLS / len(points):
            raise NeedsDraws
        mesh = np.meshgrid(*points, indexing="ij")
        values, logs = self._evaluate(self._typical | {k: x.ravel() for k, x in zip(self._laws, mesh, strict=True)})
        if np.isnan(values).any():
            raise NeedsDraws
        return list(log_weights), values.reshape(mesh[0].shape), logs.reshape(mesh[0].shape)

    def __getattr__(self, name: str) -> Any:
        if name in ("values", "logs"):  # a closed form never needs them
            return self._grid[1 if name == "values" else 2]
        raise AttributeError(name)

    def _integrate(self, log_f: np.ndarray, stride: int = 1) -> np.ndarray:
        for log_weights in self._grid[0]:
            terms = np.moveaxis(log_f, 0, -1)[..., None, :] + log_weights
            log_f = _log_sum(terms[..., ::stride]) + np.log(stride)
        return log_f.reshape(self._shape)

    def log_expectation(self, log_f: np.ndarray, what: str) -> np.ndarray:
        total, growing = self._integrate(log_f), np.zeros(log_f.shape, dtype=bool)
        for axis in range(log_f.ndim):
            along, edge = np.moveaxis(log_f, axis, 0), np.moveaxis(growing, axis, 0)
            edge[[0, -1]] |= along[[0, -1]] > along[[1, -2]] + 1e-3
        if not (total < np.inf).all() or (self._integrate(np.where(growing, log_f, -np.inf)) - total > -16).any():
            raise self.missing(what, "it grows as fast as the posterior's tail falls, or faster")
        rough = np.abs(self._integrate(log_f, 2) - total) > 1e-3 * (1 + np.abs(total))
        if rough.any() and all(np.min(law.shape) > 0.5 for law in self._laws.values()):
            raise NeedsDraws  # f has a jump or a spike, as an indicator has
        return total

    def log_moment(self, power: float) -> np.ndarray:
        if self._power is None:
            return super().log_moment(power)
        (name, whole), q = self._only, power * self._power[1]
        law = whole.parts
        if np.min(law.shape) + q <= 0:
            why = f"the posterior of {name} is gamma with shape {np.min(law.shape):.4g}, which must exceed {-q:g}"
            raise self.missing(f"x^{power:g}", why + ", so there are too few failures")
        log_ratio = np.log(special.poch(law.shape, q))
        log_ratio = np.where(
            np.isfinite(log_ratio), log_ratio, special.gammaln(law.shape + q) - special.gammaln(law.shape)
        )
        return whole.mixed(power * self._power[0] + log_ratio - q * np.log(law.rate)).reshape(self._shape)

    def log_mgf(self, s: float) -> np.ndarray:
        if self._power is None or self._power[1] != 1:
            return super().log_mgf(s)
        law = self._only[1].parts
        rate = law.rate * np.exp(-self._power[0])
        if s >= np.min(rate):
            why = f"the posterior is gamma with rate {np.min(rate):.6g}, which must exceed {s:g}"
            raise self.missing(f"exp({s:g} x)", why)
        return self._only[1].mixed(-law.shape * np.log1p(-s / rate)).reshape(self._shape)

    @cached_property
    def _mean(self) -> np.ndarray:
        if self._power is not None or (self.values >= 0).all():
            return np.exp(self.log_moment(1.0))
        size = np.log(np.abs(self.values))
        self.log_expectation(np.logaddexp(size, np.median(size) + 10), "x")  # smooth, and finite just if the mean is
        return np.subtract(
            *(np.exp(self._integrate(np.where(sign * self.values > 0, size, -np.inf))) for sign in (1, -1))
        )

    def mean(self) -> np.ndarray:
        return self._mean

    @cached_property
    def _variance(self) -> np.ndarray:
        try:
            if self._power is not None:
                return self._mean**2 * np.expm1(self.log_moment(2.0) - 2 * self.log_moment(1.0))
            centre = float(self._mean.mean())
            square = np.exp(self.log_expectation(2 * np.log(np.abs(self.values - centre)), "x^2"))
            return np.maximum(square - (self._mean - centre) ** 2, 0.0)
        except EstimationError:
            return np.full(self._shape, np.inf)

    def variance(self) -> np.ndarray:
        return self._variance

    def quantile(self, p: Array) -> np.ndarray:
        name, law = self._only
        if self._power is not None:
            rising = self._power[1] > 0
        else:
            slope = np.nan_to_num(np.diff(self.values)) if len(self._laws) == 1 else np.array([-1.0, 1.0])
            rising = slope.min() >= 0
            if not (rising or slope.max() <= 0):
                raise NeedsDraws
        p = np.reshape(p, (-1, 1))
        return self._along(name, law.quantile(p if rising else 1 - p).ravel())[0].reshape(self._shape)

    def shortest(self, prob: float) -> tuple[np.ndarray, np.ndarray]:
        start = np.zeros(self._shape)
        below = golden_minimum(lambda p: self.quantile(p + prob) - self.quantile(p), start, start + 1 - prob)
        return self.quantile(below), self.quantile(below + prob)


def _middle(law: GammaLaw) -> float:
    return float(np.mean(law.shape) / np.mean(law.rate))
