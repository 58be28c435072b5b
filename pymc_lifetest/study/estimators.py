"""The estimators that a study compares."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from pymc_lifetest._support.arguments import choice, number, whole
from pymc_lifetest.estimators import approximations
from pymc_lifetest.estimators.ebayes import Hyperprior
from pymc_lifetest.estimators.estimates import Request
from pymc_lifetest.estimators.losses import Loss, Squared, require_loss
from pymc_lifetest.fits.bayes import BAYES_INTERVALS, BayesFit
from pymc_lifetest.fits.fitting import BAYESIAN, checked_options
from pymc_lifetest.fits.ml import MLFit
from pymc_lifetest.ml.intervals import ML_INTERVALS
from pymc_lifetest.model.priors import Prior
from pymc_lifetest.model.spec import entries, prior_entries
from pymc_lifetest.targets.base import Target

FIELDS = ("estimate", "risk", "lower", "upper")
_SQUARED = Squared()


@dataclass(frozen=True)
class ML:
    """Maximum likelihood, with an interval as in `Fit.summary`. Its risk is its estimated variance.

    Parameters
    ----------
    interval
        ``"wald"``, ``"plain"``, ``"profile"``, ``"adjusted"``, ``"bootstrap"`` or ``"percentile"``.
    prob
        The probability, or the confidence level, of the interval.
    resamples
        The number of repeats in a bootstrap.

    Examples
    --------
    >>> estimators = {"ML": lt.ML("profile")}
    """

    interval: str = "wald"
    _: KW_ONLY
    prob: float = 0.95
    resamples: int = 1000

    def __post_init__(self) -> None:
        choice("interval", self.interval, ML_INTERVALS)
        whole("resamples", self.resamples, 20)
        number("prob", self.prob, 0, 1)

    def _apply(self, fit: MLFit, target: Target) -> list[float]:
        fit._resamples = self.resamples
        row = fit._columns(target, self.prob, self.interval)
        return [row["estimate"].item(), row["sd"].item() ** 2, row["lower"].item(), row["upper"].item()]


@dataclass(frozen=True)
class MPS(ML):
    """Maximum product of spacings, with an interval as in `Fit.summary`. Its risk is its estimated variance.

    Parameters
    ----------
    interval
        As in `ML`.
    prob
        The confidence level of the interval.
    resamples
        The number of repeats in a bootstrap.

    Examples
    --------
    >>> estimators = {"MPS": lt.MPS()}
    """


@dataclass(frozen=True, kw_only=True)
class _Posterior:
    _methods: ClassVar[tuple[str, ...]] = BAYESIAN

    priors: Mapping[str, Prior] | None = None
    method: str | None = None
    options: Mapping[str, Any] | None = None
    interval: str = "eti"
    prob: float = 0.95

    def __post_init__(self) -> None:
        object.__setattr__(self, "loss", require_loss(vars(self)["loss"]))
        choice("interval", self.interval, BAYES_INTERVALS)
        number("prob", self.prob, 0, 1)
        prior_entries(self.priors)
        if self.method is not None:
            choice("method", self.method, self._methods)
        checked_options(self._sampler or "importance", entries("options", self.options))

    @property
    def _sampler(self) -> str | None:
        """The method that gives the posterior, if one is named."""
        return None if self.method in approximations.METHODS else self.method

    def _request(self, target: Target) -> Request:
        return Request(target, vars(self)["loss"], (self.prob, self.interval))


@dataclass(frozen=True)
class Bayes(_Posterior):
    """The Bayes estimate under a loss, by default `Squared`.

    Parameters
    ----------
    loss
        The loss; by default `Squared`.
    priors
        Priors that replace the model's for the parameters named.
    method
        As in `lt.fit`. By default the posterior is exact where it can be, and otherwise from importance sampling.
        ``"lindley"`` and ``"tierney-kadane"`` are as in `lt.approximate`, and give no interval.
    options
        The method's options, as a dict.
    interval
        ``"eti"`` or ``"hdi"``.
    prob
        The probability, or the confidence level, of the interval.

    Examples
    --------
    >>> estimators = {"BL": lt.Bayes(lt.Linex(1.5))}
    """

    _methods: ClassVar[tuple[str, ...]] = (*BAYESIAN, *approximations.METHODS)

    loss: Loss = _SQUARED

    def _apply(self, fit: BayesFit, target: Target) -> list[float]:
        if self.method in approximations.METHODS:
            found = fit._approximated(Request(target, self.loss), self.method)
            return [found.value, found.risk, np.nan, np.nan]
        columns = fit._answer(self._request(target), {}, mcse=False).columns
        return [np.asarray(columns[name]).item() for name in ("value", *FIELDS[1:])]


@dataclass(frozen=True)
class EBayes(_Posterior):
    """The E-Bayes estimate. Its risk and the ends of its interval are averaged over the hyperprior too.

    Parameters
    ----------
    hyperpriors
        A `Hyperprior` for each parameter whose prior is to vary.
    loss
        The loss; by default `Squared`.
    priors
        Priors that replace the model's for the parameters named.
    method
        As in `lt.fit`. By default the posterior is exact where it can be, and otherwise from importance sampling.
    options
        The method's options, as a dict.
    interval
        ``"eti"`` or ``"hdi"``.
    prob
        The probability, or the confidence level, of the interval.

    Examples
    --------
    >>> estimators = {"EB": lt.EBayes({"rate": lt.Hyperprior(c=1)})}
    """

    hyperpriors: Mapping[str, Hyperprior]
    loss: Loss = _SQUARED

    def _apply(self, fit: BayesFit, target: Target) -> list[float]:
        means = fit._averaged(self._request(target), self.hyperpriors, None)[1]
        return [means[name] for name in ("value", *FIELDS[1:])]


@dataclass(frozen=True)
class Hierarchical(EBayes):
    """The Bayes estimate in the hierarchical model, as in `Fit.hierarchical`.

    Parameters
    ----------
    hyperpriors
        A `Hyperprior` for each parameter whose prior has one.
    loss
        The loss; by default `Squared`.
    priors, method, options, interval, prob
        As in `EBayes`.

    Examples
    --------
    >>> estimators = {"HB": lt.Hierarchical({"rate": lt.Hyperprior(c=1)})}
    """

    def _apply(self, fit: BayesFit, target: Target) -> list[float]:
        found = fit._hierarchical(self._request(target), self.hyperpriors)
        return [found[name] for name in ("value", *FIELDS[1:])]


BuiltIn = ML | Bayes | EBayes
Estimator = BuiltIn | Callable[..., Any]
