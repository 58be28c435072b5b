"""Loss functions, each with the estimate that minimizes its posterior expectation."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from pymc_lifetest._numerics.roots import golden_minimum
from pymc_lifetest._support.arguments import is_number, number, show
from pymc_lifetest.errors import DataError, EstimationError
from pymc_lifetest.estimators.marginals import Marginal, NeedsDraws, Weighted
from pymc_lifetest.math import Array


class Loss(ABC):
    """The cost of an estimate. A subclass defines only ``__call__``, and is minimized numerically.

    Examples
    --------
    >>> class Quartic(lt.Loss):
    ...     def __call__(self, estimate, value):
    ...         return (estimate - value) ** 4
    >>> found = fit.estimate("sigma", Quartic())
    """

    @abstractmethod
    def __call__(self, estimate: Array, value: Array) -> Array:
        """The loss of `estimate` where the truth is `value`, for arrays that broadcast."""

    def _estimate(self, marginal: Marginal) -> np.ndarray:
        if not isinstance(marginal, Weighted):
            raise NeedsDraws
        low, high = marginal.quantile(1e-3), marginal.quantile(1 - 1e-3)
        best = golden_minimum(lambda x: (self(x[:, None], marginal.values) * marginal.weights).sum(axis=1), low, high)
        if (np.minimum(best - low, high - best) < 1e-8 * (high - low)).any():
            raise EstimationError(
                f"The expected loss of {marginal.label} has no minimum within the range of the draws."
            )
        return best

    def _influence(self, marginal: Weighted, estimate: np.ndarray) -> np.ndarray:
        """How far each draw pulls the estimate, which gives its Monte Carlo error."""
        step = (marginal.quantile(0.75) - marginal.quantile(0.25))[:, None] / 8
        before, here, after = (self(estimate[:, None] + k * step, marginal.values) for k in (-1, 0, 1))
        bend = ((before - 2 * here + after) * marginal.weights).sum(axis=1, keepdims=True)
        return np.where(step > 0, step * (before - after) / (2 * bend), 0.0)


@dataclass(frozen=True)
class Squared(Loss):
    """(estimate - x)^2. The estimate is the posterior mean.

    Examples
    --------
    >>> found = fit.estimate("sigma", lt.Squared())
    """

    def __call__(self, estimate: Array, value: Array) -> Array:
        return (estimate - value) ** 2

    def _estimate(self, marginal: Marginal) -> np.ndarray:
        return marginal.mean()

    def _influence(self, marginal: Weighted, estimate: np.ndarray) -> np.ndarray:
        return marginal.values - marginal.moments[0][:, None]


@dataclass(frozen=True)
class Absolute(Loss):
    """|estimate - x|. The estimate is the posterior median.

    Examples
    --------
    >>> found = fit.estimate("sigma", lt.Absolute())
    """

    def __call__(self, estimate: Array, value: Array) -> Array:
        return np.abs(estimate - value)

    def _estimate(self, marginal: Marginal) -> np.ndarray:
        return marginal.quantile(0.5)

    def _influence(self, marginal: Weighted, estimate: np.ndarray) -> np.ndarray:
        inverse_density = (marginal.quantile(0.55) - marginal.quantile(0.45)) / 0.1
        return np.sign(marginal.values - estimate[:, None]) * inverse_density[:, None] / 2


def _nonzero(name: str, value: Any) -> None:
    if number(name, value) == 0:
        raise DataError(f"{name} is 0, but must not be: the loss would vanish. For a symmetric loss use lt.Squared().")


@dataclass(frozen=True)
class Linex(Loss):
    """exp(h d) - h d - 1, with d = estimate - x. The estimate is -log E[exp(-h x)] / h.

    A positive `h` makes overestimates the more costly. It is in the inverse of the target's unit.

    Parameters
    ----------
    h
        The asymmetry, which is not 0.

    Examples
    --------
    >>> found = fit.estimate("sigma", lt.Linex(1.5))
    """

    h: float

    def __post_init__(self) -> None:
        _nonzero("h", self.h)

    def __call__(self, estimate: Array, value: Array) -> Array:
        return np.expm1(self.h * (estimate - value)) - self.h * (estimate - value)

    def _estimate(self, marginal: Marginal) -> np.ndarray:
        return -marginal.log_mgf(-self.h) / self.h

    def _influence(self, marginal: Weighted, estimate: np.ndarray) -> np.ndarray:
        return -np.expm1(np.minimum(self.h * (estimate[:, None] - marginal.values), 700.0)) / self.h


class _MomentRatio(Loss):
    """A loss whose estimate is (E[x^a] / E[x^b])^(1 / (a - b))."""

    @abstractmethod
    def _powers(self) -> tuple[float, float]: ...

    def _estimate(self, marginal: Marginal) -> np.ndarray:
        a, b = self._powers()
        return np.exp((marginal.log_moment(a) - (marginal.log_moment(b) if b else 0.0)) / (a - b))

    def _influence(self, marginal: Weighted, estimate: np.ndarray) -> np.ndarray:
        a, b = self._powers()
        pull = marginal.excess(a * marginal.logs) - (marginal.excess(b * marginal.logs) if b else 0.0)
        return estimate[:, None] * pull / (a - b)


@dataclass(frozen=True)
class DeGroot(_MomentRatio):
    """((x - estimate) / estimate)^2. The estimate is E[x^2] / E[x].

    Examples
    --------
    >>> found = fit.estimate("sigma", lt.DeGroot())
    """

    def __call__(self, estimate: Array, value: Array) -> Array:
        return (value / estimate - 1) ** 2

    def _powers(self) -> tuple[float, float]:
        return 2.0, 1.0


@dataclass(frozen=True)
class Precautionary(_MomentRatio):
    """(estimate - x)^2 / estimate, which guards against underestimates. The estimate is the root of E[x^2].

    Examples
    --------
    >>> found = fit.estimate("sigma", lt.Precautionary())
    """

    def __call__(self, estimate: Array, value: Array) -> Array:
        return (estimate - value) ** 2 / estimate

    def _powers(self) -> tuple[float, float]:
        return 2.0, 0.0


@dataclass(frozen=True)
class Quadratic(_MomentRatio):
    """((x - estimate) / x)^2. The estimate is E[1 / x] / E[1 / x^2].

    Examples
    --------
    >>> found = fit.estimate("sigma", lt.Quadratic())
    """

    def __call__(self, estimate: Array, value: Array) -> Array:
        return (1 - estimate / value) ** 2

    def _powers(self) -> tuple[float, float]:
        return -2.0, -1.0


@dataclass(frozen=True)
class Entropy(_MomentRatio):
    """The general entropy loss r^q - q log r - 1, with r = estimate / x. The estimate is E[x^-q]^(-1 / q).

    Parameters
    ----------
    q
        Not 0. A positive value makes overestimates the more costly.

    Examples
    --------
    >>> found = fit.estimate("sigma", lt.Entropy(1))
    """

    q: float = 1.0

    def __post_init__(self) -> None:
        _nonzero("q", self.q)

    def __call__(self, estimate: Array, value: Array) -> Array:
        return (estimate / value) ** self.q - self.q * np.log(estimate / value) - 1

    def _powers(self) -> tuple[float, float]:
        return -self.q, 0.0


@dataclass(frozen=True)
class Balanced(Squared):
    """weight (estimate - ML)^2 + (1 - weight) (estimate - x)^2, where ML is the maximum-likelihood estimate.

    The estimate is weight ML + (1 - weight) E[x]. Calling the loss gives its second square alone.

    Parameters
    ----------
    weight
        The weight of the ML estimate, from 0 to 1.

    Examples
    --------
    >>> found = fit.estimate("sigma", lt.Balanced(0.5))
    """

    weight: float

    def __post_init__(self) -> None:
        _require_weight(self.weight)

    def _estimate(self, marginal: Marginal) -> np.ndarray:
        return (1 - self.weight) * marginal.mean() + (self.weight * marginal.ml() if self.weight else 0.0)

    def _influence(self, marginal: Weighted, estimate: np.ndarray) -> np.ndarray:
        return (1 - self.weight) * super()._influence(marginal, estimate)


@dataclass(frozen=True)
class BalancedLinex(Loss):
    """The LINEX loss from the ML estimate times `weight`, plus that from x times the rest.

    The estimate is -log(weight exp(-h ML) + (1 - weight) E[exp(-h x)]) / h. A call gives the second part alone.

    Parameters
    ----------
    weight
        The weight of the ML estimate, from 0 to 1.
    h
        The asymmetry, as in `Linex`.

    Examples
    --------
    >>> found = fit.estimate("sigma", lt.BalancedLinex(0.5, 1.5))
    """

    weight: float
    h: float

    def __post_init__(self) -> None:
        _require_weight(self.weight)
        _nonzero("h", self.h)

    def __call__(self, estimate: Array, value: Array) -> Array:
        return Linex(self.h)(estimate, value)

    def _estimate(self, marginal: Marginal) -> np.ndarray:
        if self.weight == 1:
            return np.full_like(marginal.variance(), marginal.ml())
        linex = Linex(self.h)._estimate(marginal)
        if self.weight == 0:
            return linex
        gap = self.h * (linex - marginal.ml())
        near = np.log1p(self.weight * np.expm1(np.minimum(gap, 1.0)))  # keeps its digits where h is tiny
        far = np.logaddexp(np.log(self.weight) + gap, np.log1p(-self.weight))
        return linex - np.where(gap < 1, near, far) / self.h

    def _influence(self, marginal: Weighted, estimate: np.ndarray) -> np.ndarray:
        pull = Linex(self.h)._influence(marginal, estimate)
        return (1 - self.weight) * (pull - (marginal.weights * pull).sum(axis=1, keepdims=True))


def _require_weight(weight: Any) -> None:
    if not (is_number(weight) and 0 <= weight <= 1):
        raise DataError(f"weight is {show(weight)}, but must be a number from 0 to 1.")


def require_loss(loss: Any) -> Loss:
    if loss is None:
        return Squared()
    if not isinstance(loss, Loss):
        raise DataError(
            f"loss is {loss!r}, but must be a loss with its brackets, such as lt.Squared() or lt.Linex(1.5)."
        )
    return loss
