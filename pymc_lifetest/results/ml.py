"""The result of maximum likelihood."""

import math
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from scipy import special

from pymc_lifetest._checks import affordable, whole
from pymc_lifetest.errors import DataError, EstimationError, warn
from pymc_lifetest.model import thresholds
from pymc_lifetest.model.layout import Layout
from pymc_lifetest.model.likelihood import Likelihood
from pymc_lifetest.model.maximum import Maximum
from pymc_lifetest.results import bootstrap, groups
from pymc_lifetest.results.base import Fit
from pymc_lifetest.results.delta import Stencil
from pymc_lifetest.results.estimates import Estimate
from pymc_lifetest.results.losses import Loss
from pymc_lifetest.results.profile import Profile
from pymc_lifetest.results.targets import Function, Parameter, Target, one_point

# With fewer failures, a 95% interval can cover well below 92% (docs/validation.md).
_ENOUGH_FAILURES = {"wald": 30, "plain": 30, "profile": 10}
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

    _intervals = ("wald", "plain", "profile", "bootstrap")

    def __init__(
        self,
        likelihood: Likelihood,
        seed: int = 0,
        maximum: Maximum | None = None,
        *,
        resamples: int = 1000,
        progressbar: bool = True,
    ) -> None:
        super().__init__(likelihood, "ml", likelihood.doubts)
        self._seed, self._resamples, self._progressbar = seed, whole("resamples", resamples, 20), progressbar
        affordable(f"{resamples:,} resamples", 200 * resamples, "A few thousand are enough.")
        self._bootstraps: dict[int, Stencil] = {}
        if maximum is not None:
            self._maximum = maximum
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
    def _stencil(self) -> Stencil:
        return Stencil.around(self._maximum)

    @cached_property
    def _profile(self) -> Profile:
        return Profile(self._likelihood, self._maximum)

    def _bootstrap(self) -> Stencil:
        """The maxima of the repeats, which every table shares."""
        n = self._resamples
        if n not in self._bootstraps:
            rng = np.random.default_rng(self._seed)
            parts = bootstrap.refits(
                self._likelihood, self._maximum, lambda _, found: Stencil.around(found), n, rng, self._progressbar
            )
            self._bootstraps[n] = Stencil.joined(parts)
        bootstrap.doubt_if_lost(len(self._bootstraps[n].steps), n)
        return self._bootstraps[n]

    def _doubt_interval(self, kind: str) -> None:
        n, free = self.data.n_failures, len(self._layout.free)
        if free and n < (_ENOUGH_FAILURES.get(kind, 0) if free > 1 else 5 * (kind in ("wald", "plain"))):
            name = "profile" if kind == "profile" else "Wald"
            message = (
                f"With only {n} failures, {name} intervals are too narrow: they cover the truth less often than they "
                "say. Use a Bayesian fit, or interval='bootstrap'."
            )
            self.warnings += [message] * (message not in self.warnings)
            warn(message)

    def _likely_values(self, n: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return {name: np.full(n, value) for name, value in self._point.items()}

    def _uncertain_values(self, n: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return {name: np.resize(values, n) for name, values in self._bootstrap().centres.items()}

    @property
    def covariance(self) -> pd.DataFrame:
        """The inverse of the observed information. NaN for a parameter that lies on a bound."""
        names = list(self._layout.free)
        root = np.full((len(names), len(names)), np.nan)
        for row, name in zip(root, names, strict=True):
            if name not in self._maximum.pinned:
                centre, slopes = self._stencil.slopes(Parameter(name), self._layout)
                row[:] = slopes.ravel() * Parameter(name)._link(self._layout).slope(centre).item()
        return pd.DataFrame(root @ root.T, index=names, columns=names)

    @np.errstate(all="ignore")
    def _columns(self, target: Target, prob: float, interval: str) -> dict[str, np.ndarray]:
        layout, link, z = self._layout, target._link(self._layout), special.ndtri((1 + prob) / 2)
        (centre,), (spread,) = self._stencil.spread(target, layout)
        estimate, sd = link.inverse(centre), link.slope(centre) * spread
        if isinstance(target, Parameter) and target._slot(layout) in self._maximum.pinned:
            estimate, sd = target._evaluate(layout, self._point)[0].copy(), np.array([np.nan])
            on_lower = estimate == target._range(layout)[0]
            ends: Any = [np.where(on_lower, estimate, np.nan), np.where(on_lower, np.nan, estimate)]
        elif not np.isfinite(centre).all() or np.isnan(spread).any():
            raise EstimationError(_not_finite(target, layout))
        elif interval == "plain":
            ends = estimate - z * sd, estimate + z * sd
        else:
            ends = np.clip(link.inverse(centre + np.outer([-z, z], spread)), *target._range(layout))
        if isinstance(target, Function) and layout.free and interval != "bootstrap" and not spread.any():
            warn(
                f"The target {target} is level around the estimate, so its sd is 0. If it changes further away, "
                "use interval='bootstrap' or a Bayesian fit."
            )
        if interval == "profile":
            (centre,), (spread,) = self._stencil.spread(target, layout, steady=True)
            ends = np.transpose(
                [self._profile.interval(*x, z) for x in zip(target._points(), centre, spread, strict=True)]
            )
        elif interval == "bootstrap":
            ends = bootstrap.interval(target, layout, self._stencil, self._bootstrap(), prob)
        return {"estimate": estimate, "sd": sd, "lower": ends[0], "upper": ends[1]}

    def _stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        found, peak = self._maximum, self._maximum.peak
        arrays = {name: getattr(peak, name).tolist() for name in ("point", "axes", "curvature")}
        maximum = arrays | {"loglik": self.loglik, "pinned": found.pinned, "twins": found.twins}
        names = list(self._layout.free)
        rows = [self._columns(Parameter(name), 0.95, "wald") for name in names]
        table = pd.DataFrame(rows, pd.Index(names, name="parameter")).map(np.ndarray.item).to_xarray()
        others = {"observed_data": groups.observed(self.data, np.arange(len(self.data)), self.data.count)}
        return {"maximum": maximum, "seed": self._seed, "resamples": self._resamples}, others | {
            "estimates": table
        } if len(self._layout.free) else others

    def _diagnostics(self) -> str:
        where = f"with {' and '.join(self._maximum.pinned)} on a bound" if self._maximum.pinned else "inside the bounds"
        return f"The search converged to a peak of the likelihood, {where}."

    def _details(self) -> list[str]:
        return [
            f"Log-likelihood {self.loglik:.4f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}",
            *super()._details(),
        ]


def _not_finite(target: Target, layout: Layout) -> str:
    start = f"{target} is not finite at or beside the fitted parameters"
    if isinstance(target, Function):
        return f"{start}. Define it wherever the parameters can lie."
    if any(slot.domain.closed_above for slot in layout.slots.values()):
        return (
            f"{start}: only the defective fraction ever fails. Ask for reliability, or a quantile below that fraction."
        )
    return f"{start}: the law's tail is too heavy. Ask for a quantile, such as the median, instead."
