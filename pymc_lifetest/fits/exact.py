"""A fit whose posterior is a product of gamma laws."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from pymc_lifetest._numerics import sobol
from pymc_lifetest._support.advice import IMPORTANCE, About, Advice, Gravity, Pass
from pymc_lifetest._support.arguments import chains_and_draws, new_seed
from pymc_lifetest.bayes.conjugacy import Conjugate, conjugates
from pymc_lifetest.bayes.sample import Sample
from pymc_lifetest.checks.priors import posterior_doubts
from pymc_lifetest.errors import DataError, EstimationError, warn
from pymc_lifetest.estimators.ebayes import Hyperprior
from pymc_lifetest.estimators.estimates import Answer, Grid, Request, answer
from pymc_lifetest.estimators.gamma_marginal import GammaMarginal
from pymc_lifetest.estimators.hierarchy import GammaMixture
from pymc_lifetest.estimators.marginals import NO_MEAN, NeedsDraws, table_of
from pymc_lifetest.fits import storage
from pymc_lifetest.fits.bayes import BayesFit
from pymc_lifetest.problem.posterior import Posterior
from pymc_lifetest.targets.base import Function, Target, points_of

_LEAST_POINTS = 2**15


class ExactFit(BayesFit):
    """Answers by closed form or quadrature. Draws are made only for ArviZ, and for what neither can give."""

    def __init__(
        self, posterior: Posterior, conjugates: Mapping[str, Conjugate], seed: int, shape: tuple[int, int]
    ) -> None:
        super().__init__(posterior, "exact", None, seed)
        self._conjugates, self._shape = dict(conjugates), shape
        self._marginals: dict[tuple[object, ...], GammaMarginal] = {}
        middles = (np.arange(32) + 0.5) / 32
        values = self._parameters.fixed | {name: each.law().quantile(middles) for name, each in conjugates.items()}
        self.warnings += posterior_doubts(posterior, values, np.full(32, 1 / 32))

    @cached_property
    def _sample(self) -> Sample:  # type: ignore[override]
        n = max(self._shape[0] * self._shape[1], _LEAST_POINTS)
        points = sobol.points(n, len(self._conjugates), np.random.default_rng(self._seed))
        values = {
            name: each.law().quantile(u) for (name, each), u in zip(self._conjugates.items(), points.T, strict=True)
        }
        return Sample(values, self._shape, markov=False)

    @cached_property
    def _point(self) -> dict[str, float]:
        return self._parameters.fixed | {
            name: float(each.law().quantile(0.5)) for name, each in self._conjugates.items()
        }

    def _stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        header, groups = super()._stored()
        return header, {name: group for name, group in groups.items() if name != storage.SAMPLE}

    def _diagnostics(self) -> str:
        return "The posterior is known exactly, so there is no sampling error."

    def _marginal(self, target: Target, grid: Grid) -> GammaMarginal:
        key = (
            repr(target),
            id(getattr(target, "function", None)),
            *((name, x.shape.tobytes(), x.rate.tobytes()) for name, x in grid.items()),
        )
        if key not in self._marginals:
            if len(self._marginals) > 16:
                self._marginals.clear()
            laws = {
                name: each.law(prior=grid[name][:2] if name in grid else None).as_column()
                for name, each in self._conjugates.items()
            }
            self._marginals[key] = self._smooth_marginal(target, laws)
        return self._marginals[key]

    @np.errstate(all="ignore")
    def _columns(self, target: Target, prob: float, interval: str, side: str) -> dict[str, np.ndarray]:
        try:
            marginals = [self._marginal(point, {}) for point in points_of(target)]
            means = [_mean_or_infinity(each) for each in marginals]
            try:
                return table_of(list(zip(marginals, means, strict=True)), prob, interval)
            except NeedsDraws:
                exact = {"mean": np.ravel(means), "sd": np.sqrt(np.ravel([each.variance() for each in marginals]))}
                return super()._columns(target, prob, interval, side) | exact
        except NeedsDraws:
            return super()._columns(target, prob, interval, side)

    @np.errstate(all="ignore")
    def _answer(self, request: Request, grid: Grid, mcse: bool = True) -> Answer:
        if grid:  # the expectation must exist at the edge of the hyperprior too
            self._refuse_if_known(request, grid)
        try:
            return self._exact_answer(request, grid)
        except NeedsDraws:
            return super()._answer(request, grid, mcse)

    @np.errstate(all="ignore")
    def _exact_answer(self, request: Request, grid: Grid) -> Answer:
        columns = answer(request, self._marginal(request.target, grid))
        held = tuple(i for i, name in enumerate(self._conjugates) if name not in grid)
        return Answer({name: column.squeeze(held) for name, column in columns.items()}, 0.0)

    def _hierarchical_answer(self, request: Request, hyperpriors: Mapping[str, Hyperprior]) -> Answer:
        key = repr(request.target), id(getattr(request.target, "function", None)), *hyperpriors.items()
        try:
            if key not in self._marginals:
                laws: dict[str, Any] = {name: each.law().as_column() for name, each in self._conjugates.items()}
                laws |= {name: self._mixture(name, hyper) for name, hyper in hyperpriors.items()}
                marginal = self._smooth_marginal(request.target, laws)
                if idle := [x for x in hyperpriors if marginal.uses(x) and not self._conjugates[x].exposure]:
                    raise EstimationError(
                        f"The data say nothing about {idle[0]}, so its posterior is its hierarchical prior, whose "
                        "tail is too heavy for an estimate. Use one prior with `estimate`."
                    )
                self._marginals[key] = marginal
            return Answer(answer(request, self._marginals[key]), 0.0)
        except NeedsDraws:
            return super()._hierarchical_answer(request, hyperpriors)

    def _mixture(self, name: str, hyper: Hyperprior) -> GammaMixture:
        own = self._conjugates[name]
        prior = GammaMixture.prior(hyper, self._posterior.bounds[name], (own.count + 1) / (own.exposure or 1.0))
        return prior.updated(own.count, own.exposure)

    def _smooth_marginal(self, target: Target, laws: Mapping[str, Any]) -> GammaMarginal:
        marginal = self._gamma_marginal(target, laws, self._parameters.fixed)
        if isinstance(target, Function):
            marginal.require_smooth()
        return marginal


def _mean_or_infinity(marginal: GammaMarginal) -> np.ndarray:
    try:
        return marginal.mean()
    except EstimationError:
        about = About(("heavy tail",), (marginal.label,))
        warn(Advice("The posterior of ", about, f" has a heavy tail, {NO_MEAN}", gravity=Gravity.NOTE))
        return marginal.variance()


class NotConjugate(DataError, EstimationError):
    """The posterior is not gamma."""


def exact_fit(posterior: Posterior, rng: np.random.Generator, *, draws: int = 1000, chains: int = 4) -> ExactFit:
    return with_seed(posterior, chains_and_draws(chains, draws, len(posterior.priors)), new_seed(rng))


def with_seed(posterior: Posterior, shape: tuple[int, int], seed: int) -> ExactFit:
    found = conjugates(posterior, posterior.space.start(), posterior.settings)
    gammas = {name: each for name, each in found.items() if isinstance(each, Conjugate)}
    reasons = [each for each in found.values() if isinstance(each, str)]
    if not reasons and (tied := [name for name, each in gammas.items() if not each.separate]):
        reasons = [f"{' and '.join(tied)} are gamma only while the others are held"]
    if reasons:
        raise NotConjugate(
            Advice(
                Pass(method="exact"),
                f" needs a posterior that is gamma in every parameter, but {', and '.join(reasons)}. Use ",
                IMPORTANCE,
                " or ",
                Pass(method="nuts"),
                ".",
            )
        )
    for name, each in gammas.items():
        law = each.law()
        if not (law.shape > 0 and law.rate > 0):
            raise EstimationError(
                f"The posterior of {name} is not a proper gamma law: {each.count:g} failures and an exposure of "
                f"{each.exposure:g} do not make up for {posterior.priors[name]}. Give a proper Gamma prior."
            )
        if not law.mass() > 1e-280:
            raise EstimationError(
                f"The data put {name} far outside the range of its prior. Check its lower and upper bounds."
            )
    return ExactFit(posterior, gammas, seed, shape)
