"""The posterior of one target: all that a loss or a table needs to know.

A marginal stands for several posteriors at once, one for each node of an E-Bayes grid, so every
method returns an array.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from pymc_lifetest._numerics import psis
from pymc_lifetest.errors import EstimationError, warn
from pymc_lifetest.math import Array

NO_MEAN = "so it has no mean or sd to trust. Use the median and the interval."


class NeedsDraws(Exception):
    """An exact marginal cannot answer this, though draws from it can."""


class Marginal(ABC):
    """`values` and `logs` hold the target and its logarithm at the points on which expectations are taken."""

    label: str
    values: np.ndarray
    logs: np.ndarray
    ml: Callable[[], float]  # the ML estimate, on demand

    @abstractmethod
    def log_expectation(self, log_f: np.ndarray, what: str) -> np.ndarray:
        """The log of the expectation of f, given at the points. `what` names f in messages."""

    @abstractmethod
    def mean(self) -> np.ndarray: ...

    @abstractmethod
    def variance(self) -> np.ndarray:
        """Infinite where it does not exist."""

    @abstractmethod
    def quantile(self, p: Array) -> np.ndarray: ...

    @abstractmethod
    def shortest(self, prob: float) -> tuple[np.ndarray, np.ndarray]:
        """The shortest interval of this probability."""

    def interval(self, prob: float, kind: str) -> tuple[np.ndarray, np.ndarray]:
        return self.shortest(prob) if kind == "hdi" else (self.quantile((1 - prob) / 2), self.quantile((1 + prob) / 2))

    def log_moment(self, power: float) -> np.ndarray:
        """log E[x^power]."""
        if np.isnan(self.logs).any():
            raise EstimationError(f"{self.label} can be negative, but this loss is for a positive quantity.")
        return self.log_expectation(power * self.logs, f"x^{power:g}")

    def log_mgf(self, s: float) -> np.ndarray:
        """log E[exp(s x)]."""
        direct = self.log_expectation(s * self.values, f"exp({s:g} x)")
        if np.abs(direct).max() > 1e-6:
            return direct
        series = s * self.mean() + s**2 * self.variance() / 2  # keeps the digits that log(1 + tiny) loses
        return np.where(np.abs(series - direct) < 1e-13, series, direct)

    def risk(self, estimate: np.ndarray) -> np.ndarray:
        """The posterior mean squared error of an estimate."""
        variance = self.variance()
        return variance + (estimate - self.mean()) ** 2 if np.isfinite(variance).all() else variance + np.inf

    def missing(self, what: str, why: str) -> EstimationError:
        return EstimationError(
            f"For x = {self.label}, the posterior expectation of {what} does not exist: {why}. "
            "Choose another loss (lt.Absolute() always has an estimate), a milder constant or a stronger prior."
        )


class Weighted(Marginal):
    """Draws of the target, with one row of normalized weights for each posterior."""

    def __init__(self, label: str, values: np.ndarray, logs: np.ndarray, weights: np.ndarray) -> None:
        self.label, self.values, self.logs, self.weights = label, values, logs, weights

    def _doubt(self, log_f: np.ndarray, what: str) -> None:
        """Warn where a few draws carry the expectation of f."""
        if (log_f == np.inf).any():
            raise self.missing(what, f"it is infinite in {np.sum(log_f == np.inf)} of {len(log_f)} draws")
        terms = log_f + np.log(self.weights[0] + self.weights[-1])
        share = 1 / np.exp(terms - terms.max()).sum()
        hits = terms[terms > -np.inf]  # the zeros of a rare event's indicator would look like a heavy tail
        if share * len(terms) > 15 and (k := psis.pareto_k(hits if len(hits) >= 50 else terms)) > 0.7:
            warn(
                f"For x = {self.label}, a few draws carry the posterior expectation of {what} (Pareto k is {k:.2f}), "
                "so it may not exist, and neither the estimate nor its Monte Carlo error can be trusted. Choose "
                "another loss, such as lt.Absolute(), or a milder constant."
            )

    def _log_expectation(self, log_f: np.ndarray) -> np.ndarray:
        top = log_f.max()
        return top + np.log(self.weights @ np.exp(log_f - top))

    def log_expectation(self, log_f: np.ndarray, what: str) -> np.ndarray:
        self._doubt(log_f, what)
        return self._log_expectation(log_f)

    def excess(self, log_f: np.ndarray) -> np.ndarray:
        """f / E[f] - 1, the influence of each draw on log E[f]."""
        return np.expm1(np.minimum(log_f - self._log_expectation(log_f)[:, None], 700.0))

    @cached_property
    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the variance, with no check."""
        centre = float(np.median(self.values))
        shift = self.weights @ (self.values - centre)
        variance = np.maximum(self.weights @ (self.values - centre) ** 2 - shift**2, 0.0)
        return self._unbounded(centre + shift), np.where(np.isnan(variance), np.inf, variance)

    def _unbounded(self, x: np.ndarray) -> np.ndarray:
        """Infinity in place of the NaN that arithmetic on infinite draws gives."""
        return np.where(np.isnan(x), -np.inf if np.max(self.values) < np.inf else np.inf, x)

    def is_wild(self) -> bool:
        """Whether the standard deviation is several times the span of 99% of the mass."""
        return bool(np.sqrt(self.moments[1][0]) > 2 * np.ptp(self.quantile([0.005, 0.995])) > 0)

    def mean(self) -> np.ndarray:
        self._doubt(np.log(np.abs(self.values)), "x")
        return self.moments[0]

    def variance(self) -> np.ndarray:
        return self.moments[1]

    def risk(self, estimate: np.ndarray) -> np.ndarray:
        return self.moments[1] + (estimate - self.moments[0]) ** 2

    @cached_property
    def _sorted(self) -> tuple[np.ndarray, np.ndarray]:
        """The values in order, and the probability up to the middle of each."""
        order = self.values.argsort()
        weights = self.weights[:, order]
        return self.values[order], weights.cumsum(axis=1) - weights / 2

    def quantile(self, p: Array) -> np.ndarray:
        values, below = self._sorted
        return self._unbounded(np.array([np.interp(p, row, values) for row in below]))

    def shortest(self, prob: float) -> tuple[np.ndarray, np.ndarray]:
        values, below = self._sorted
        ends = []
        for row in below:
            upper = np.interp(row[: max(np.searchsorted(row, 1 - prob), 1)] + prob, row, values)
            first = np.nan_to_num(upper - values[: len(upper)], nan=np.inf).argmin()
            ends.append((values[first], upper[first]))
        lower, upper = np.transpose(ends)
        return lower, upper


def table_of(marginals: Sequence[tuple[Marginal, np.ndarray]], prob: float, interval: str) -> dict[str, np.ndarray]:
    """The columns of a table, from each row's marginal and mean."""
    rows = [
        (each.quantile(0.5), mean, np.sqrt(each.variance()), *each.interval(prob, interval)) for each, mean in marginals
    ]
    return dict(zip(("estimate", "mean", "sd", "lower", "upper"), np.reshape(rows, (len(rows), 5)).T, strict=True))
