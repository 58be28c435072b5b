"""`fit`, and the methods behind it."""

import inspect
from collections.abc import Callable
from typing import Any, Literal, overload

from pymc_lifetest._checks import Seed, choice, generator, listing
from pymc_lifetest.data.lifedata import LifeData
from pymc_lifetest.errors import DataError, warn
from pymc_lifetest.inference import ml, nuts
from pymc_lifetest.model.spec import LifeModel
from pymc_lifetest.results import BayesFit, Fit, MLFit

__all__ = ["fit"]

METHODS: dict[str, Callable[..., Fit]] = {"nuts": nuts.fit, "ml": ml.fit}


@overload
def fit(model: LifeModel, data: LifeData, method: Literal["ml"], random_seed: Seed = None, **options: Any) -> MLFit: ...
@overload
def fit(
    model: LifeModel,
    data: LifeData,
    method: Literal["nuts"] = "nuts",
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
        fits reuse that. ``"ml"`` maximizes the likelihood, and compiles nothing.
    random_seed
        Makes the draws repeatable.
    **options
        For NUTS: `draws` (1000) and `tune` (400) in each of `chains` (4), `cores`, `target_accept`
        (0.9, and higher if that diverges) and `progressbar`.

    Raises
    ------
    EstimationError
        If the estimate does not exist. Lesser doubts go to `warnings`, and raise `LifeTestWarning`.
    """
    result = fit_quietly(model, data, method, random_seed, **options)
    for message in result.warnings:
        warn(message)
    return result


def fit_quietly(model: LifeModel, data: LifeData, method: str, random_seed: Seed = None, **options: Any) -> Fit:
    """As `fit`, for callers that report `warnings` themselves."""
    run = METHODS[choice("method", method, METHODS)]
    if options:
        known = list(inspect.signature(run).parameters)[3:]
        if "progressbar" not in known:
            options.pop("progressbar", None)
        if unknown := [name for name in options if name not in known]:
            raise DataError(f"method={method!r} has no option {unknown[0]!r}. Its options are: {listing(known)}.")
    return run(model, data, generator(random_seed), **options)
