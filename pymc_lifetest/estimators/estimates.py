"""Point estimates under a loss, for one prior or at each node of an E-Bayes grid."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pymc_lifetest.errors import EstimationError
from pymc_lifetest.estimators.losses import Loss
from pymc_lifetest.estimators.marginals import Marginal
from pymc_lifetest.targets.base import Target


@dataclass(frozen=True)
class Estimate:
    """A point estimate.

    Attributes
    ----------
    value
        The estimate.
    risk
        Its posterior mean squared error, whatever the loss; infinite where there is none. For ML, its variance.
    mcse
        The Monte Carlo error of `value`; 0 where it is computed exactly.

    Examples
    --------
    >>> value = float(fit.estimate("sigma"))
    """

    value: float
    risk: float
    mcse: float

    def __float__(self) -> float:
        return self.value


@dataclass(frozen=True)
class IntervalEstimate(Estimate):
    """An estimate with an interval, which is computed when it is first asked for."""

    _find_limits: Callable[[], Mapping[str, float]] = field(default=dict, repr=False, compare=False, kw_only=True)

    @cached_property
    def _limits(self) -> Mapping[str, float]:
        return self._find_limits()

    @property
    def lower(self) -> float:
        """The lower limit of the interval."""
        return self._limits["lower"]

    @property
    def upper(self) -> float:
        """The upper limit of the interval."""
        return self._limits["upper"]


@dataclass(frozen=True)
class EBayesEstimate(IntervalEstimate):
    """An E-Bayes estimate. `value`, `risk` (the E-MSE), `lower` and `upper` are averages over the hyperprior.

    Examples
    --------
    >>> grid = fit.ebayes("sigma", {"sigma": lt.Hyperprior(c=1)}).grid
    """

    _grid: Callable[[], Any] = field(repr=False, compare=False)

    @cached_property
    def grid(self) -> Any:
        """The Bayes estimate at each node, as an `xarray.DataArray` with the dimensions ``<name>_a`` and ``<name>_b``.

        Its coordinates hold each node's `weight` and `risk`, its `pareto_k`, and whether it took a `refit`.
        """
        return self._grid()


class Request(NamedTuple):
    """What is wanted of a posterior. `interval` is a probability and a kind."""

    target: Target
    loss: Loss
    interval: tuple[float, str] | None = None


class Nodes(NamedTuple):
    """Gamma priors for one parameter, with quadrature weights. All three are flat."""

    shape: np.ndarray
    rate: np.ndarray
    weight: np.ndarray


class Answer(NamedTuple):
    """Columns with an axis for each parameter that has nodes, and the Monte Carlo error of the averaged value."""

    columns: dict[str, np.ndarray]
    mcse: float


Grid = Mapping[str, Nodes]


def answer(request: Request, marginal: Marginal) -> dict[str, np.ndarray]:
    value = request.loss._estimate(marginal)
    if not np.isfinite(value).all():
        raise EstimationError(f"Under {request.loss}, the estimate of {marginal.label} is not finite.")
    columns = {"value": value, "risk": marginal.risk(value)}
    if request.interval is not None:
        columns["lower"], columns["upper"] = marginal.interval(*request.interval)
    return columns
