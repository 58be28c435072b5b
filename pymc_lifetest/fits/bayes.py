"""The result of a Bayesian fit."""

from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from pymc_lifetest._support import compat
from pymc_lifetest._support.advice import About, Advice, Gravity
from pymc_lifetest._support.arguments import Seed, affordable, choice, generator, number
from pymc_lifetest._support.describe import describe
from pymc_lifetest.bayes.conjugacy import Conjugate, conjugates
from pymc_lifetest.bayes.mixing import mixing, poor_mixing
from pymc_lifetest.bayes.sample import Sample
from pymc_lifetest.checks.loo import LOO, leave_one_out
from pymc_lifetest.checks.overflow import cut_short
from pymc_lifetest.checks.priors import decided_by_defaults, posterior_doubts, rivals_of_defaults
from pymc_lifetest.checks.pull import Rival, pull_doubts
from pymc_lifetest.errors import DataError, EstimationError, warn
from pymc_lifetest.estimators import approximations, ebayes
from pymc_lifetest.estimators.ebayes import Hyperprior
from pymc_lifetest.estimators.estimates import Answer, EBayesEstimate, Estimate, Grid, IntervalEstimate, Request, answer
from pymc_lifetest.estimators.gamma_marginal import GammaMarginal
from pymc_lifetest.estimators.losses import Absolute, Balanced, BalancedLinex, Linex, Loss, Squared, require_loss
from pymc_lifetest.estimators.marginals import NO_MEAN, Marginal, NeedsDraws, Weighted, table_of
from pymc_lifetest.estimators.quadrature import LEAST_SHAPE
from pymc_lifetest.estimators.reweighting import Part, Reweighter, node_weights
from pymc_lifetest.fits import groups, storage
from pymc_lifetest.fits.base import Fit
from pymc_lifetest.fits.groups import EXTRA_GROUPS, extra_groups
from pymc_lifetest.fits.tables import EXACT
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.ml.maximum import Maximum
from pymc_lifetest.model.priors import Prior
from pymc_lifetest.problem.posterior import Posterior
from pymc_lifetest.targets.base import (
    Function,
    Parameter,
    Target,
    one_point,
    points_of,
    range_of,
    size_of,
    target_values,
    values_and_logs,
)

BAYES_INTERVALS = ("eti", "hdi")


class BayesFit(Fit):
    """A fit that holds the posterior.

    Attributes
    ----------
    priors
        The prior of each parameter, defaults included.
    kernels
        For a Metropolis fit, how each parameter was updated: ``"gibbs"``, or the kind of proposal.

    Examples
    --------
    >>> fit = lt.fit(model, data, "importance", random_seed=1)
    >>> list(fit.priors)
    ['mu', 'sigma', 'activation_energy']
    """

    _intervals = BAYES_INTERVALS
    _sample: Sample
    _find_maximum_for: Callable[[Target], Maximum] | None = None  # set by a study, whose estimators share it

    def __init__(
        self,
        posterior: Posterior,
        method: str,
        sample: Sample | None,
        refit: int,
        stats: Mapping[str, np.ndarray] | None = None,
        warnings: Sequence[str] = (),
        thorough: bool = True,
    ) -> None:
        super().__init__(posterior.problem, method, posterior.doubts)
        self._posterior, self._seed, self._stats = posterior, refit, dict(stats or {})  # `refit` seeds new draws
        self.priors: dict[str, Prior] = dict(posterior.priors)
        self.kernels: dict[str, str] = {}
        self._thorough = thorough  # a study measures what the priors do, and need not be told
        self._mixing: dict[str, np.ndarray] = {}
        if sample is not None:
            self._sample, self._mixing = sample, mixing(sample)
            self.warnings += [
                *warnings,
                *poor_mixing(self._mixing),
                *cut_short(posterior, self._values, sample.weights),
            ]
            self.warnings += posterior_doubts(posterior, self._values, sample.weights) if thorough else []

    @cached_property
    def _values(self) -> dict[str, Any]:
        return {**self._parameters.fixed, **self._sample.values}

    @cached_property
    def _draws(self) -> dict[str, np.ndarray]:
        """Equally weighted draws, with chains down the first axis."""
        return self._sample.chains()

    @cached_property
    def _point(self) -> dict[str, float]:
        centre, _, settings = self._posterior.frame
        return {name: float(value) for name, value in self._posterior.space.decode(centre, settings)[0].items()}

    @cached_property
    def idata(self) -> Any:
        """The draws for ArviZ, with `log_likelihood` and `observed_data` by unit."""
        if not isinstance(self._problem, LifeProblem):
            return compat.inference_data(groups.of_draws(self._parameters, self._draws, self._stats))
        if self.data.weight is not None:
            warn("The log_likelihood in idata is weighted, so az.loo leaves out a unit's whole weight. Use fit.loo().")
        return compat.inference_data(groups.datasets(self._lives, self._draws, self._stats))

    def extend_idata(self, *groups: str, random_seed: Seed = 0) -> Any:
        """Add groups to `idata`, for ArviZ's predictive checks, prior-posterior plots and prior sensitivity.

        Parameters
        ----------
        *groups
            Any of ``"prior"``, ``"log_prior"`` (less its constants), ``"posterior_predictive"`` and
            ``"prior_predictive"``; by default the first three. A predictive draw is a repeat of the test, censored as
            the data were, so it compares with the `time` in `observed_data`.
        random_seed
            A whole number or a NumPy generator, which makes the result repeatable.

        Returns
        -------
        InferenceData or DataTree
            `idata` itself.

        Examples
        --------
        >>> idata = fit.extend_idata("prior", "log_prior")
        """
        names = [choice("Each group", name, EXTRA_GROUPS) for name in groups or EXTRA_GROUPS[:3]]
        compat.add_groups(
            self.idata, extra_groups(self._posterior, lambda: self._lives, self._draws, names, generator(random_seed))
        )
        return self.idata

    def _likely_values(self, n: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return {name: np.full(n, x) for name, x in self._parameters.fixed.items()} | self._sample.resampled(n, rng)

    def loo(self) -> LOO:
        """Leave-one-out cross-validation by unit. A row with a count of k stands for k units, each left out alone.

        Returns
        -------
        LOO
            With `elpd`, `se`, `p_loo`, and for each row `pointwise` and `pareto_k`.

        Examples
        --------
        >>> elpd = fit.loo().elpd
        """
        return leave_one_out(self._problem, self._sample)

    def summary(self, prob: float = 0.95, interval: str | None = None, *, side: str = "both") -> pd.DataFrame:
        """A table with a row for each parameter that is not fixed.

        Parameters
        ----------
        prob
            The probability, or the confidence level, of the interval.
        interval
            The kind of interval: ``"eti"`` (the default) or ``"hdi"`` for a Bayesian fit, and ``"wald"`` (the
            default), ``"plain"``, ``"profile"``, ``"adjusted"``, ``"bootstrap"`` or ``"percentile"`` for ML.
            Where only a scale or a rate is free, any fit has ``"exact"``.
        side
            ``"lower"`` or ``"upper"`` for a one-sided bound.

        Returns
        -------
        DataFrame
            `estimate` (the median), `mean`, `sd`, `lower` and `upper`, and if sampled `ess` and `r_hat`.

        Examples
        --------
        >>> table = fit.summary(prob=0.9)
        """
        table = super().summary(prob, interval, side=side)
        return table if interval == EXACT else table.assign(**self._mixing)

    def _parts(self, targets: Sequence[Target], prob: float, interval: str, side: str) -> list[dict[str, np.ndarray]]:
        return [self._columns(target, prob, interval if side == "both" else "eti", side) for target in targets]

    @np.errstate(all="ignore")
    def _columns(self, target: Target, prob: float, interval: str, side: str) -> dict[str, np.ndarray]:
        affordable(
            f"A table of {size_of(target):,} rows", 5 * size_of(target) * len(self._sample), "Ask for it in parts."
        )
        values = target_values(target, self._parameters, self._values)
        _require_defined(target, values)
        marginals = [Weighted("", column, column, self._sample.weights[None]) for column in values.T]
        if (infinite := ~np.isfinite(values)).any():
            warn(f"{target} is infinite in {infinite.sum(axis=0).max()} of {len(values)} draws, {NO_MEAN}")
        elif range_of(target, self._parameters)[1] == np.inf and any(each.is_wild() for each in marginals):
            start, about = "A few extreme draws dominate the posterior moments of ", About(("moments",), (str(target),))
            warn(Advice(start, about, f", {NO_MEAN}", gravity=Gravity.NOTE))
        self._warn_of_pull(target, values, _levels(prob, side))
        return table_of([(each, each.moments[0]) for each in marginals], prob, interval)

    @cached_property
    def _rivals(self) -> list[Rival]:
        return rivals_of_defaults(self._posterior, self._values, self._sample.weights)

    @cached_property
    def _decided(self) -> list[str]:
        """The parameters of which the fit itself has said that a default prior decides them."""
        return decided_by_defaults(self._posterior, self._values, self._sample.weights)

    def _warn_of_pull(self, target: Target, draws: np.ndarray, levels: Sequence[float]) -> None:
        """Warn if a default prior moves the target's quantiles at these levels. `draws` has a column for each point."""
        if not (self._thorough and self._posterior.defaults):
            return
        if isinstance(target, Parameter) and target.slot(self._parameters) in self._decided:
            return
        for message in pull_doubts(
            lambda i: str(points_of(target)[i]), draws, self._sample.weights, self._rivals, levels
        ):
            warn(message)

    def estimate(self, target: Any, loss: Loss | None = None) -> Estimate:
        columns, mcse = self._answer(Request(one_point(target), require_loss(loss)), {})
        return Estimate(columns["value"].item(), columns["risk"].item(), mcse)

    def ebayes(
        self,
        target: Any,
        hyperpriors: Mapping[str, Hyperprior],
        loss: Loss | None = None,
        *,
        nodes: int | None = None,
        prob: float = 0.95,
        interval: str = "eti",
    ) -> EBayesEstimate:
        request = Request(one_point(target), require_loss(loss))
        limits = _for_limits(request, prob, interval)
        found = self._averaged(request, hyperpriors, nodes)[0]
        return replace(found, _find_limits=lambda: self._averaged(limits, hyperpriors, nodes)[1])

    def hierarchical(
        self,
        target: Any,
        hyperpriors: Mapping[str, Hyperprior],
        loss: Loss | None = None,
        *,
        prob: float = 0.95,
        interval: str = "eti",
    ) -> IntervalEstimate:
        request = Request(one_point(target), require_loss(loss))
        limits = _for_limits(request, prob, interval)
        found = self._hierarchical(request, hyperpriors)
        return IntervalEstimate(
            found["value"], found["risk"], found["mcse"], _find_limits=partial(self._hierarchical, limits, hyperpriors)
        )

    @np.errstate(all="ignore")
    def _hierarchical(self, request: Request, hyperpriors: Any) -> dict[str, float]:
        resolved = ebayes.resolve(self._parameters, hyperpriors)
        self._refuse_if_known(request, resolved)
        columns, mcse = self._hierarchical_answer(request, resolved)
        return {name: column.item() for name, column in columns.items()} | {"mcse": mcse}

    def _hierarchical_answer(self, request: Request, hyperpriors: Mapping[str, Hyperprior]) -> Answer:
        sample, weights = self._reweighter.hierarchical(hyperpriors)
        points = values_and_logs(request.target, self._parameters, {**self._parameters.fixed, **sample.values})
        _require_defined(request.target, points[0])
        marginal = self._with_ml(Weighted(str(request.target), *points, weights), request.target)
        found = answer(request, marginal)
        pull = np.where(weights > 0, weights * request.loss._influence(marginal, found["value"]), 0)
        return Answer(found, sample.error_of_sum(pull[0]))

    @np.errstate(all="ignore")
    def _approximated(self, request: Request, method: str) -> Estimate:
        """An approximation of the Bayes estimate, with a warning if this fit shows it to be poor."""
        target = request.target
        if method == "lindley":
            maximum = self._maximum_for(target, "Lindley's approximation")
            marginal: approximations.Approximation = approximations.Lindley(self._posterior, maximum, target)
        else:
            marginal = approximations.TierneyKadane(self._posterior, target)
        try:
            value = request.loss._estimate(self._with_ml(marginal, target)).item()
        except NeedsDraws:
            raise DataError(
                f"{marginal.name} gives expectations, and {request.loss} needs more. Use fit.estimate, or a built-in "
                "loss other than Absolute."
            ) from None
        risk = marginal.risk(np.array([value])).item()
        approximations.judge(marginal.name, value, risk, target, self._parameters, partial(self._reference, request))
        return Estimate(value, risk, 0.0)

    def _reference(self, request: Request) -> approximations.Reference:
        columns, mcse = self._answer(request._replace(interval=(0.683, "eti")), {})
        spread = (columns["upper"] - columns["lower"]).item() / 2
        return approximations.Reference(columns["value"].item(), columns["risk"].item(), mcse, spread)

    def _averaged(
        self, request: Request, hyperpriors: Any, nodes: int | None
    ) -> tuple[EBayesEstimate, dict[str, float]]:
        at_nodes, exactly = partial(self._answer, request), partial(self._exact_answer, request)
        return ebayes.average(at_nodes, exactly, ebayes.resolve(self._parameters, hyperpriors), nodes)

    def _exact_answer(self, request: Request, grid: Grid) -> Answer:
        """As `_answer`, with no draws."""
        raise NeedsDraws

    def _with_ml(self, marginal: Marginal, target: Target) -> Any:
        marginal.ml = partial(self._ml_value, target)
        return marginal

    def _maximum_for(self, target: Target, purpose: str) -> Maximum:
        try:
            return self._maximum if self._find_maximum_for is None else self._find_maximum_for(target)
        except EstimationError as error:
            reason = str(error).partition(". Fix a parameter")[0]
            raise EstimationError(
                f"{purpose} needs the ML estimate. {reason}. Use fit.estimate with lt.Squared() or the like."
            ) from None

    def _ml_value(self, target: Target) -> float:
        maximum = self._maximum_for(target, "A balanced loss")
        for message in maximum.doubts():
            warn(f"The balanced loss leans towards the ML estimate. {message}")
        return float(target_values(target, self._parameters, maximum.values)[0, 0])

    @cached_property
    def _reweighter(self) -> Reweighter:
        return Reweighter(self._posterior, self._sample, self._seed)

    @np.errstate(all="ignore")
    def _answer(self, request: Request, grid: Grid, mcse: bool = True) -> Answer:
        """The request's columns under the fit's own prior, or at each node of a grid."""
        self._refuse_if_known(request, grid)
        own = Part(np.array([0]), self._sample, self._sample.weights[None], np.zeros(1))
        shares = node_weights(grid)
        columns: dict[str, np.ndarray] = {}
        sources: dict[int, tuple[Sample, tuple[np.ndarray, np.ndarray], np.ndarray]] = {}
        for nodes, sample, weights, k in self._reweighter.parts(grid) if grid else [own]:
            if id(sample) not in sources:
                points = values_and_logs(request.target, self._parameters, {**self._parameters.fixed, **sample.values})
                _require_defined(request.target, points[0])
                sources[id(sample)] = sample, points, np.zeros(len(sample))
                if not grid:
                    levels = _levels(request.interval[0], "both") if request.interval else [0.5]
                    self._warn_of_pull(request.target, points[0][:, None], levels)
            _, points, pull = sources[id(sample)]
            marginal = self._with_ml(Weighted(str(request.target), *points, weights), request.target)
            found = answer(request, marginal) | {"pareto_k": k, "refit": np.full(len(k), sample is not self._sample)}
            if mcse:
                influence = request.loss._influence(marginal, found["value"])
                pull += shares[nodes] @ np.where(weights > 0, weights * influence, 0)
            for name, column in found.items():
                columns.setdefault(name, np.zeros(len(shares), column.dtype))[nodes] = column
        error = float(np.hypot.reduce([sample.error_of_sum(pull) for sample, _, pull in sources.values()]))
        shape = [len(nodes.weight) for nodes in grid.values()]
        return Answer({name: column.reshape(shape) for name, column in columns.items()}, error)

    @cached_property
    def _conjugates(self) -> dict[str, Conjugate]:
        centre, _, settings = self._posterior.frame
        found = conjugates(self._posterior, centre, settings)
        return {name: each for name, each in found.items() if isinstance(each, Conjugate)}

    def _gamma_marginal(self, target: Target, laws: Mapping[str, Any], held: Mapping[str, float]) -> GammaMarginal:
        def evaluate(values: Mapping[str, Any]) -> tuple[np.ndarray, np.ndarray]:
            found = values_and_logs(target, self._parameters, {**held, **values})
            if isinstance(target, Function) and np.isinf(found[0]).any():
                raise NeedsDraws  # an overflow far out in a tail does not show that an expectation is infinite
            return found

        return self._with_ml(GammaMarginal(str(target), evaluate, laws), target)

    def _refuse_if_known(self, request: Request, grid: Container[str]) -> None:
        """An expectation that does not exist under a gamma conditional does not exist at all."""
        if isinstance(loss := request.loss, BalancedLinex):
            request = request._replace(loss=Linex(loss.h) if loss.weight < 1 else Absolute())
        if isinstance(request.loss, Absolute | Balanced) or (
            isinstance(request.loss, Squared) and isinstance(request.target, Parameter)
        ):
            return
        for name, conjugate in self._conjugates.items():
            least = (LEAST_SHAPE, 0.0) if name in grid else None
            law = conjugate.law(prior=least).as_column()
            if law.shape.min() > 0 and law.rate.min() > 0:
                try:
                    request.loss._estimate(self._gamma_marginal(request.target, {name: law}, self._point))
                except NeedsDraws:
                    continue

    def _stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        import xarray as xr

        sample, small = self._sample, self.data.n_units * np.prod(self._sample.shape) <= groups.MOST_REPEATED
        arrays = {"values": (("parameter", "point"), np.array(list(sample.values.values())))}
        weights = {} if sample.log_weights is None else {"log_weights": ("point", sample.log_weights)}
        header = {"parameters": list(sample.values), "shape": sample.shape, "markov": sample.markov}
        header |= {"defaults": describe({name: self.priors[name] for name in self._posterior.defaults})}
        for_arviz = groups.datasets(self._lives, self._draws, self._stats, pointwise=bool(small))
        return header | {"seed": self._seed, "kernels": self.kernels}, for_arviz | {
            storage.SAMPLE: xr.Dataset(arrays | weights)
        }

    def _diagnostics(self) -> str:
        ess, r_hat = self._mixing["ess"].min(), self._mixing["r_hat"].max()
        text = (
            f"{len(self._sample):,} draws, with an effective size of {ess:,.0f} or more and R-hat at most {r_hat:.3f}."
        )
        if "diverging" in self._stats:
            return f"{text} Divergences: {self._stats['diverging'].sum()}."
        return text if self._sample.markov else f"{text} Pareto k is {self._sample.smoothed[1]:.2f}."

    def _details(self) -> list[str]:
        return [*(f"{name} ~ {self._posterior.prior.text(name)}" for name in self.priors), *super()._details()]


def _levels(prob: float, side: str) -> list[float]:
    """The levels of the median, and of those limits of an interval with equal tails that were asked for."""
    lower, upper = (1 - prob) / 2, (1 + prob) / 2
    return {"both": [lower, 0.5, upper], "lower": [lower, 0.5], "upper": [0.5, upper]}[side]


def _for_limits(request: Request, prob: float, interval: str) -> Request:
    """The request for an interval alone. A median always exists, whatever the loss was."""
    return Request(
        request.target, Absolute(), (number("prob", prob, 0, 1), choice("interval", interval, BAYES_INTERVALS))
    )


def _require_defined(target: Target, values: np.ndarray) -> None:
    """Refuse a function's NaN. In the package's own targets a NaN is an overflow, and counts as infinite."""
    if isinstance(target, Function) and (count := np.isnan(values).sum()):
        raise EstimationError(
            f"The target {target} is not a number in {count} of {len(values)} draws. "
            "Define it wherever the parameters can lie, or bound them with their priors."
        )
