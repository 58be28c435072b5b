"""`fit`: the choice of a method, and its options."""

import inspect
import secrets
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, Literal, overload

import numpy as np

from pymc_lifetest._support.advice import Advice, Pass, digest
from pymc_lifetest._support.arguments import Seed, choice, generator, listing, new_seed
from pymc_lifetest.bayes.methods import Draws, by_importance, by_metropolis, by_nuts
from pymc_lifetest.checks import misfit
from pymc_lifetest.checks.assumptions.table import warnings_of
from pymc_lifetest.data.lifedata import LifeData, last_times
from pymc_lifetest.errors import DataError, EstimationError, warn
from pymc_lifetest.fits.base import Fit, layout_of, point_of
from pymc_lifetest.fits.bayes import BayesFit
from pymc_lifetest.fits.exact import NotConjugate, exact_fit
from pymc_lifetest.fits.ml import MAXIMIZERS, MLFit
from pymc_lifetest.lifetimes import edges, formulas
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.ml.search import Search
from pymc_lifetest.model.priors import as_gamma
from pymc_lifetest.model.spec import LifeModel
from pymc_lifetest.problem.base import Problem
from pymc_lifetest.problem.posterior import Posterior

_SAMPLERS: dict[str, Callable[..., Draws]] = {"nuts": by_nuts, "metropolis": by_metropolis, "importance": by_importance}
BAYESIAN = ("nuts", "metropolis", "exact", "importance", "auto")
METHODS = (*BAYESIAN, *MAXIMIZERS)


@overload
def fit(
    model: LifeModel,
    data: LifeData,
    method: Literal["ml", "mps"],
    random_seed: Seed = None,
    *,
    check: bool = True,
    **options: Any,
) -> MLFit: ...
@overload
def fit(
    model: LifeModel,
    data: LifeData,
    method: Literal["nuts", "metropolis", "exact", "importance", "auto"] = "nuts",
    random_seed: Seed = None,
    *,
    check: bool = True,
    **options: Any,
) -> BayesFit: ...
@overload
def fit(
    model: LifeModel, data: LifeData, method: str, random_seed: Seed = None, *, check: bool = True, **options: Any
) -> Fit: ...
def fit(
    model: LifeModel,
    data: LifeData,
    method: str = "nuts",
    random_seed: Seed = None,
    *,
    check: bool = True,
    **options: Any,
) -> Fit:
    """Fit a model to data.

    Parameters
    ----------
    model
        The `LifeModel`.
    data
        The life data.
    method
        ``"nuts"`` samples the posterior with nutpie. The first fit of a model compiles it, and later
        fits reuse that. The others compile nothing: ``"importance"`` is adaptive importance sampling,
        ``"metropolis"`` is Metropolis-within-Gibbs, ``"exact"`` is for a gamma posterior, ``"ml"``
        maximizes the likelihood, and ``"mps"`` the product of spacings. ``"auto"`` is exact where it can be, else
        importance sampling, else NUTS, to which it goes at once with more than 25 stress coefficients; the fit's
        `method` says which.
    random_seed
        Makes the draws repeatable. Without one, a seed is chosen and kept as `fit.random_seed`.
    check
        Whether to test the model's assumptions, and warn of those that fail. `fit.assumptions()` lists them either way.
    **options
        Samplers take `draws` and `tune` in each of `chains`, and `progressbar`. NUTS adds `cores` and
        `target_accept` (0.8, and higher if that diverges). Metropolis adds `proposal` (``"random_walk"``
        or ``"independence"``) and `adapt`, which rescales the proposals. ML and MPS take `resamples`, the
        size of a bootstrap, should one be asked for.

    Returns
    -------
    Fit
        An `MLFit` or a `BayesFit`.

    Raises
    ------
    EstimationError
        If the estimate does not exist. Lesser doubts go to `warnings`, and raise `LifeTestWarning`.

    Examples
    --------
    >>> fit = lt.fit(model, data, "importance", random_seed=1)
    """
    checked_options(method, options)
    problem = LifeProblem.of(model, data)
    try:
        result = fit_problem(problem, method, random_seed, **options)
    except EstimationError:
        # A wrong formula, or data outside the support, is the better explanation.
        formulas.require_typical_laws(problem.layout)
        space = Search(problem).space()
        edges.require_inside(problem.layout, data, space.decode(space.start())[0])
        raise
    if formulas.has_own_family(problem.layout):
        audit_fit(result)
    if check:
        result.warnings += warnings_of(result._findings)
    result.warnings += misfit.doubts(problem, lambda: point_of(result))
    result.warnings += problem.quadrature_doubts(lambda: point_of(result))
    result.warnings = digest(result.warnings)
    for message in result.warnings:
        warn(message)
    return result


def fit_problem(problem: Problem, method: str, random_seed: Seed = None, **options: Any) -> Fit:
    """Fit any kind of problem. The caller adds that kind's own checks to `warnings`, and raises them."""
    random_seed = secrets.randbits(32) if random_seed is None else random_seed
    options, rng = checked_options(method, options), generator(random_seed)
    if method in MAXIMIZERS:
        result: Fit = MAXIMIZERS[method](problem, new_seed(rng), **options)
    else:
        result = bayes_fit(Posterior(problem), method, rng, options)
    result.random_seed = int(random_seed) if isinstance(random_seed, int | np.integer) else None
    return result


def audit_fit(result: Fit) -> None:
    """Check a user's formulas at the fitted values. A fault at ordinary values, if any, is the clearer one to name."""
    layout = layout_of(result)
    values = point_of(result) if result.method in MAXIMIZERS else result._likely_values(16, np.random.default_rng(0))
    try:
        formulas.require_laws(layout, values, float(last_times(result.data).mean()))
    except DataError:
        formulas.require_typical_laws(layout)
        raise


def bayes_fit(
    posterior: Posterior, method: str, rng: np.random.Generator, options: dict[str, Any], thorough: bool = True
) -> BayesFit:
    if method == "auto":
        return quickest_fit(posterior, rng, options, thorough)
    if method == "exact":
        return exact_fit(posterior, rng, **options)
    found = _SAMPLERS[method](posterior, rng, **options)
    result = BayesFit(posterior, found.method, found.sample, found.seed, found.stats, found.doubts, thorough)
    result.kernels = dict(found.kernels)
    return result


def quickest_fit(
    posterior: Posterior, rng: np.random.Generator, options: dict[str, Any], thorough: bool = True
) -> BayesFit:
    """The exact posterior where there is one, and otherwise importance sampling, which falls back on NUTS.

    With many coefficients NUTS is the quicker, unless the posterior has edges at which it may stick.
    """
    if all(as_gamma(prior) for prior in posterior.priors.values()):
        with suppress(NotConjugate):
            return exact_fit(posterior, rng, **{name: x for name, x in options.items() if name in _options("exact")})
    if posterior.is_wide and not posterior.can_end_abruptly:
        # Importance sampling's `tune` counts points, and not steps.
        return bayes_fit(posterior, "nuts", rng, {name: x for name, x in options.items() if name != "tune"}, thorough)
    return bayes_fit(posterior, "importance", rng, checked_options("importance", options), thorough)


def checked_options(method: str, options: dict[str, Any]) -> dict[str, Any]:
    """The options that the method takes. `progressbar` may be given to any."""
    known = _options(choice("method", method, METHODS))
    if unknown := [name for name in options if name not in (*known, "progressbar")]:
        raise DataError(
            Advice(Pass(method=method), f" has no option {unknown[0]!r}. Its options are: {listing(known)}.")
        )
    return {name: value for name, value in options.items() if name in known}


@cache
def _options(method: str) -> list[str]:
    functions: dict[str, Callable[..., Any]] = {**_SAMPLERS, "exact": exact_fit, "auto": by_importance, **MAXIMIZERS}
    arguments = inspect.signature(functions[method]).parameters.values()
    return [each.name for each in arguments if each.kind == each.KEYWORD_ONLY]
