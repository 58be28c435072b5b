"""The result of maximum likelihood."""

import math
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from scipy import special

from pymc_lifetest.errors import DataError, EstimationError
from pymc_lifetest.model import thresholds
from pymc_lifetest.model.likelihood import Likelihood
from pymc_lifetest.results.base import Fit
from pymc_lifetest.results.estimates import Estimate
from pymc_lifetest.results.losses import Loss
from pymc_lifetest.results.targets import Parameter, Target, one_point

_NEEDS_POSTERIOR = (
    "{} needs a posterior, but this fit is by maximum likelihood. Fit with method='importance' or 'nuts'."
)


class MLFit(Fit):
    """A maximum-likelihood fit. Standard errors come from the observed information and the delta method.

    Attributes
    ----------
    loglik
        The log-likelihood at the maximum, with no combinatorial constant.
    aic, bic
        The information criteria. BIC counts units, not rows or failures.
    """

    _intervals = ("wald", "plain")

    def __init__(self, likelihood: Likelihood, seed: int = 0) -> None:
        super().__init__(likelihood, "ml", likelihood.doubts)
        self._seed = seed
        self.warnings += self._maximum.doubts() + thresholds.local_only(likelihood)
        self.loglik = float(self._maximum.loglik)
        k = len(self._layout.free)
        self.aic = 2 * k - 2 * self.loglik
        self.bic = k * math.log(self.data.n_units) - 2 * self.loglik

    @property
    def _point(self) -> dict[str, float]:
        return self._maximum.values

    def estimate(self, target: Any, loss: Loss | None = None) -> Estimate:
        if loss is not None:
            raise DataError(_NEEDS_POSTERIOR.format("A loss"))
        columns = self._columns(one_point(target), 0.95, "wald")
        return Estimate(columns["estimate"].item(), columns["sd"].item() ** 2, 0.0)

    def ebayes(self, target: Any, hyperpriors: Any, loss: Loss | None = None, *, nodes: int | None = None) -> NoReturn:
        raise DataError(_NEEDS_POSTERIOR.format("E-Bayes"))

    @cached_property
    def _stencil(self) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """The parameters at the maximum and a short step each way along each axis, and those steps in sd."""
        peak = self._maximum.peak
        steps = 1e-4 * peak.frame(1.0).T
        points = peak.point + np.concatenate([np.zeros((1, len(steps))), steps, -steps])
        with np.errstate(all="ignore"):
            return self._maximum.space.decode(points.T)[0], np.linalg.norm(steps, axis=1) * np.sqrt(peak.curvature)

    @np.errstate(all="ignore")
    def _slopes(self, target: Target) -> tuple[np.ndarray, np.ndarray]:
        """The target on its unbounded scale, and its change for one sd along each axis (first axis)."""
        values, steps = self._stencil
        linked = target._linked(self._layout, values)
        forwards, backwards = np.split(linked[1:], 2)
        return linked[0], (forwards - backwards) / (2 * steps[:, None])

    @property
    def covariance(self) -> pd.DataFrame:
        """The inverse of the observed information. NaN for a parameter that lies on a bound."""
        names, rows = self._layout.free, []
        for name in names:
            centre, slopes = self._slopes(Parameter(name))
            slopes = slopes[:, 0] * Parameter(name)._link(self._layout).slope(centre)
            rows.append(np.full_like(slopes, np.nan) if name in self._maximum.pinned else slopes)
        root = np.array(rows).reshape(len(names), len(self._stencil[1]))
        return pd.DataFrame(root @ root.T, index=list(names), columns=list(names))

    @np.errstate(all="ignore")
    def _columns(self, target: Target, prob: float, interval: str) -> dict[str, np.ndarray]:
        link, z = target._link(self._layout), special.ndtri((1 + prob) / 2)
        centre, slopes = self._slopes(target)
        spread = np.sqrt((slopes**2).sum(axis=0))
        estimate, sd = link.inverse(centre), link.slope(centre) * spread
        if isinstance(target, Parameter) and target.name in self._maximum.pinned:
            bound, unknown = np.array([self._maximum.values[target.name]]), np.array([np.nan])
            return {"estimate": bound, "sd": unknown, "lower": bound, "upper": unknown}
        if not np.isfinite(centre).all() or np.isnan(spread).any():
            raise EstimationError(
                f"{target} is not finite at or beside the fitted parameters: the law's tail is too heavy. "
                "Ask for a quantile, such as the median, instead."
            )
        if interval == "plain":
            return {"estimate": estimate, "sd": sd, "lower": estimate - z * sd, "upper": estimate + z * sd}
        lower, upper = link.inverse(centre - z * spread), link.inverse(centre + z * spread)
        lower, upper = np.clip([lower, upper], *target._range(self._layout))
        return {"estimate": estimate, "sd": sd, "lower": lower, "upper": upper}

    def _details(self) -> list[str]:
        return [
            f"Log-likelihood {self.loglik:.4f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}",
            *super()._details(),
        ]
