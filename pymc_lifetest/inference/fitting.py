"""`fit`: the choice of a method, and its options."""

import inspect
import secrets
from collections.abc import Callable
from functools import cache
from typing import Any, Literal, overload

import numpy as np

from pymc_lifetest._checks import Seed, choice, generator, listing
from pymc_lifetest.data.lifedata import LifeData
from pymc_lifetest.errors import DataError, EstimationError, warn
from pymc_lifetest.inference import exact, importance, metropolis, nuts
from pymc_lifetest.model import formulas
from pymc_lifetest.model.layout import Layout
from pymc_lifetest.model.likelihood import Likelihood
from pymc_lifetest.model.posterior import Posterior
from pymc_lifetest.model.spec import LifeModel
from pymc_lifetest.results import BayesFit, Fit, MLFit, pooling

SAMPLERS: dict[str, Callable[..., BayesFit]] = {
    "nuts": nuts.fit,
    "metropolis": metropolis.fit,
    "exact": exact.fit,
    "importance": importance.fit,
}
METHODS = (*SAMPLERS, "ml")


@overload
def fit(model: LifeModel, data: LifeData, method: Literal["ml"], random_seed: Seed = None, **options: Any) -> MLFit: ...
@overload
def fit(
    model: LifeModel,
    data: LifeData,
    method: Literal["nuts", "metropolis", "exact", "importance"] = "nuts",
    random_seed: Seed = None,
    **options: Any,
) -> BayesFit: ...
@overload
def fit(model: LifeModel, data: LifeData, method: str, random_seed: Seed = None, **options: Any) -> Fit: ...
def fit(model: LifeModel, data: LifeData, method: str = "nuts", random_seed: Seed = None, **options: Any) -> Fit:
    """Fit a model to data.

    Parameters
    ----------
    method
        ``"nuts"`` samples the posterior with nutpie. The first fit of a model compiles it, and later
        fits reuse that. The others compile nothing: ``"importance"`` is adaptive importance sampling,
        ``"metropolis"`` is Metropolis-within-Gibbs, ``"exact"`` is for a gamma posterior, and ``"ml"``
        maximizes the likelihood.
    random_seed
        Makes the draws repeatable. Without one, a seed is chosen and kept as `fit.random_seed`.
    **options
        Samplers take `draws` and `tune` in each of `chains`, and `progressbar`. NUTS adds `cores` and
        `target_accept` (0.8, and higher if that diverges). Metropolis adds `proposal` (``"random_walk"``
        or ``"independence"``) and `adapt`, which rescales the proposals. ML takes `resamples`, the
        size of a bootstrap, should one be asked for.

    Raises
    ------
    EstimationError
        If the estimate does not exist. Lesser doubts go to `warnings`, and raise `LifeTestWarning`.
    """
    random_seed = secrets.randbits(32) if random_seed is None else random_seed
    options, rng = checked_options(method, options), generator(random_seed)
    try:
        result = _fitted(model, data, method, rng, options)
    except EstimationError:
        formulas.require_typical_laws(Layout.of(model, data))  # a wrong formula is the better explanation
        raise
    if formulas.has_own_family(result._layout):
        values = result._point if method == "ml" else result._likely_values(16, np.random.default_rng(0))
        formulas.require_laws(result._layout, values, float(data._last_time.mean()))
    if pooling.unused(data, result.use):
        result.warnings += pooling.doubts(result._likelihood, result._point)
    result.random_seed = int(random_seed) if isinstance(random_seed, int | np.integer) else None
    for message in result.warnings:
        warn(message)
    return result


def _fitted(model: LifeModel, data: LifeData, method: str, rng: np.random.Generator, options: dict[str, Any]) -> Fit:
    if method == "ml":
        return MLFit(Likelihood(Layout.of(model, data), data), int(rng.integers(2**63)), **options)
    return SAMPLERS[method](Posterior(model, data), rng, **options)


def checked_options(method: str, options: dict[str, Any]) -> dict[str, Any]:
    """The options that the method takes. `progressbar` may be given to any."""
    known = _options(choice("method", method, METHODS))
    if unknown := [name for name in options if name not in (*known, "progressbar")]:
        raise DataError(f"method={method!r} has no option {unknown[0]!r}. Its options are: {listing(known)}.")
    return {name: value for name, value in options.items() if name in known}


@cache
def _options(method: str) -> list[str]:
    arguments = inspect.signature(SAMPLERS.get(method, MLFit)).parameters.values()
    return [each.name for each in arguments if each.kind == each.KEYWORD_ONLY]
