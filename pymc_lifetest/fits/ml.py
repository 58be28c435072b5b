"""The result of maximum likelihood."""

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from scipy import special

from pymc_lifetest._support.advice import IMPORTANCE, Advice
from pymc_lifetest._support.arguments import affordable, whole
from pymc_lifetest.bayes import matching
from pymc_lifetest.bayes.sample import Sample
from pymc_lifetest.errors import DataError, EstimationError, collecting, warn
from pymc_lifetest.estimators.estimates import Estimate
from pymc_lifetest.estimators.losses import Loss
from pymc_lifetest.fits import groups
from pymc_lifetest.fits.base import Fit
from pymc_lifetest.fits.prediction import Coming
from pymc_lifetest.lifetimes import spacings
from pymc_lifetest.lifetimes.failing import DRAWS, Failing, by_posterior
from pymc_lifetest.lifetimes.forecast import by_confidence
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.ml import bootstrap, coverage
from pymc_lifetest.ml.coverage import Verdict
from pymc_lifetest.ml.delta import Stencil
from pymc_lifetest.ml.fitting import maximize
from pymc_lifetest.ml.intervals import ML_INTERVALS, Intervals, spread_out
from pymc_lifetest.ml.local import local_only
from pymc_lifetest.ml.maximum import Maximum
from pymc_lifetest.problem.base import Problem
from pymc_lifetest.targets.base import Parameter, Target, link_of, one_point, points_of

_NEEDS_POSTERIOR = "{} needs a posterior, but this fit has none. Fit with method='importance' or 'nuts'."


class MLFit(Fit):
    """A maximum-likelihood fit. Standard errors come from the observed information and the delta method.

    Attributes
    ----------
    loglik
        The log-likelihood at the maximum, with no combinatorial constant.
    aic, bic
        The information criteria. BIC counts units, not rows or failures.

    Examples
    --------
    >>> aic = lt.fit(model, data, "ml").aic
    """

    _intervals = ML_INTERVALS
    _method = "ml"

    @staticmethod
    def _objective_of(likelihood: Any) -> Problem:
        """What is maximized."""
        return likelihood

    def __init__(
        self,
        likelihood: Problem,
        seed: int = 0,
        maximum: Maximum | None = None,
        thorough: bool = True,
        *,
        resamples: int = 1000,
        progressbar: bool = True,
    ) -> None:
        super().__init__(likelihood, self._method, likelihood.doubts)
        self._objective = self._objective_of(likelihood)
        self._find_maximum = partial(maximize, self._objective)
        self._seed, self._resamples, self._progressbar = seed, whole("resamples", resamples, 20), progressbar
        affordable(f"{resamples:,} resamples", 200 * resamples, "A few thousand are enough.")
        self._thorough = thorough  # a study measures coverage itself, and need not profile each interval to doubt it
        self._bootstraps: dict[int, Stencil] = {}
        if maximum is not None:
            self._maximum = maximum
        self.warnings += self._maximum.doubts() + local_only(self._objective, self._maximum)
        self.loglik = float(self._maximum.loglik if self._objective is likelihood else likelihood(self._point)[0])
        k = len(self._parameters.free)
        self.aic = 2 * k - 2 * self.loglik
        self.bic = k * math.log(likelihood.weights.sum()) - 2 * self.loglik

    @property
    def _point(self) -> dict[str, float]:
        return self._maximum.values

    def estimate(self, target: Any, loss: Loss | None = None) -> Estimate:
        if loss is not None:
            raise DataError(_NEEDS_POSTERIOR.format("A loss"))
        columns = self._tables.wald(one_point(target), 0.0)[0]
        return Estimate(columns["estimate"].item(), columns["sd"].item() ** 2, 0.0)

    def ebayes(
        self,
        target: Any,
        hyperpriors: Any,
        loss: Loss | None = None,
        *,
        nodes: int | None = None,
        prob: float = 0.95,
        interval: str = "eti",
    ) -> NoReturn:
        raise DataError(_NEEDS_POSTERIOR.format("E-Bayes"))

    def hierarchical(
        self, target: Any, hyperpriors: Any, loss: Loss | None = None, *, prob: float = 0.95, interval: str = "eti"
    ) -> NoReturn:
        raise DataError(_NEEDS_POSTERIOR.format("Hierarchical Bayes"))

    @cached_property
    def _tables(self) -> Intervals:
        return Intervals(self._objective, self._maximum, self._bootstrap, self._thorough, self._progressbar)

    def _bootstrap(self) -> Stencil:
        """The maxima of the repeats, which every table shares."""
        n = self._resamples
        if n not in self._bootstraps:
            rng = np.random.default_rng(self._seed)
            parts = bootstrap.refits(
                self._problem,
                self._maximum,
                lambda _, found: Stencil.around(found),
                n,
                rng,
                self._progressbar,
                self._objective_of,
            )
            self._bootstraps[n] = Stencil.joined(parts)
        bootstrap.doubt_if_lost(len(self._bootstraps[n].steps), n)
        return self._bootstraps[n]

    def _likely_values(self, n: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return {name: np.full(n, value) for name, value in self._point.items()}

    def _to_come(self, failing: Failing, rng: np.random.Generator) -> tuple[float, np.ndarray]:
        if self._matching is not None:
            draws = self._parameters.fixed | self._matching.resampled(DRAWS, rng)
            return failing.expected(self._point), by_posterior(failing, draws, rng)
        with self._tables.climbs:
            return failing.expected(self._point), by_confidence(failing, self._tables.signed_root, rng)

    def _predicted(self, coming: Coming, prob: float, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """The median under the estimate, with limits from the draws whose predictions have the stated coverage."""
        draws = self._likely_values(coming.draws, rng)
        median = np.median(coming.times(draws, rng), axis=0)
        if self._parameters.free:
            if (sample := self._calibrating) is None:
                raise EstimationError(
                    Advice("The data say too little for a prediction by ML. Give priors, and use ", IMPORTANCE, ".")
                )
            draws |= sample.resampled(coming.draws, rng)
        columns = coming.columns(draws, prob, rng)
        return {"estimate": median} | {name: columns[name] for name in ("sd", "lower", "upper")}

    @cached_property
    def _calibrating(self) -> Sample | None:
        return self._matching or matching.matching_sample(self._problem)

    @property
    def covariance(self) -> pd.DataFrame:
        """The inverse of the observed information. NaN for a parameter that lies on a bound."""
        names = list(self._parameters.free)
        root = np.full((len(names), len(names)), np.nan)
        for row, name in zip(root, names, strict=True):
            if name not in self._maximum.pinned:
                centre, slopes = self._tables.stencil.slopes(Parameter(name), self._parameters)
                row[:] = slopes.ravel() * link_of(Parameter(name), self._parameters).slope(centre).item()
        return pd.DataFrame(root @ root.T, index=names, columns=names)

    def _columns(self, target: Target, prob: float, interval: str) -> dict[str, np.ndarray]:
        return self._parts([target], prob, interval, "both")[0]

    def _parts(self, targets: Sequence[Target], prob: float, interval: str, side: str) -> list[dict[str, np.ndarray]]:
        tail = (1 - prob) / 2
        if self._matching is None:
            return self._tables(targets, tail, interval, side)
        if interval in ("adjusted", "bootstrap"):
            return [self._matched(self._matching, target, tail) for target in targets]
        parts, narrow = self._tables(targets, tail, interval, side, judged=False), []
        for target, part in zip(targets, parts, strict=True):
            rows = list(zip(points_of(target), part["lower"], part["upper"], strict=True))
            for point, lower, upper in (rows[i] for i in sorted(spread_out(np.full(len(rows), True)))):
                claimed = np.nan if side == "upper" else lower, np.nan if side == "lower" else upper
                if matching.too_narrow(
                    self._matching, self._parameters, point, *claimed, 2 * tail if side == "both" else tail
                ):
                    narrow.append((point, Verdict(True, 0.0)))
        for target, part in zip(targets, parts, strict=True):
            for i in np.flatnonzero(part["lower"] == part["upper"]):  # where the edge alone sets the estimate
                if matching.too_narrow(
                    self._matching, self._parameters, points_of(target)[i], part["lower"][i], part["upper"][i], tail
                ):
                    part["sd"][i] = part["lower"][i] = part["upper"][i] = np.nan
        if narrow:
            warn(coverage.message(self._problem.events, interval, narrow))
        return parts

    @cached_property
    def _matching(self) -> Sample | None:
        """The draws that give confidence limits, where an edge of the law touches a failure."""
        return matching.matching_sample(self._problem) if self._maximum.loosened(0.0) else None

    def _matched(self, sample: Sample, target: Target, tail: float) -> dict[str, np.ndarray]:
        with collecting():
            columns = self._tables.wald(target, 0.0)[0]
        lower, upper = matching.limits(sample, self._parameters, target, tail)
        return columns | {"lower": lower, "upper": upper}

    def _stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        found, peak = self._maximum, self._maximum.peak
        arrays = {name: getattr(peak, name).tolist() for name in ("point", "axes", "curvature")}
        maximum = arrays | {"loglik": float(found.loglik), "pinned": found.pinned, "twins": found.twins}
        names = list(self._parameters.free)
        rows = [self._tables.wald(Parameter(name), special.ndtri(0.975))[0] for name in names]
        table = pd.DataFrame(rows, pd.Index(names, name="parameter")).map(np.ndarray.item).to_xarray()
        others = {"observed_data": groups.observed(self.data, np.arange(len(self.data)), self.data.count)}
        return {"maximum": maximum, "seed": self._seed, "resamples": self._resamples}, others | {
            "estimates": table
        } if len(self._parameters.free) else others

    def _diagnostics(self) -> str:
        where = f"with {' and '.join(self._maximum.pinned)} on a bound" if self._maximum.pinned else "inside the bounds"
        return f"The search converged to a peak of the likelihood, {where}."

    def _details(self) -> list[str]:
        return [
            f"Log-likelihood {self.loglik:.4f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}",
            *super()._details(),
        ]


class SpacingsFit(MLFit):
    """A fit by maximum product of spacings. Its intervals treat that product as the likelihood."""

    _method = "mps"
    _objective_of = staticmethod(spacings.spacings_of)

    def __init__(
        self,
        likelihood: LifeProblem,
        seed: int = 0,
        maximum: Maximum | None = None,
        thorough: bool = True,
        *,
        resamples: int = 1000,
        progressbar: bool = True,
    ) -> None:
        super().__init__(likelihood, seed, maximum, thorough, resamples=resamples, progressbar=progressbar)
        self.warnings += spacings.doubts(likelihood, self._maximum)

    def _ml_maximum(self) -> Maximum:
        return maximize(self._lives)

    def _diagnostics(self) -> str:
        return super()._diagnostics().replace("likelihood", "product of spacings")


MAXIMIZERS: dict[str, type[MLFit]] = {"ml": MLFit, "mps": SpacingsFit}
