"""Ranking models of the same data."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pymc_lifetest._support.advice import Advice, Pass, joined
from pymc_lifetest._support.arguments import Seed, choice, generator
from pymc_lifetest.checks.assumptions.table import of_pooling, warnings_of
from pymc_lifetest.checks.loo import LOO, error_of_total
from pymc_lifetest.data.lifedata import LifeData, amounts_of, require_data
from pymc_lifetest.errors import DataError, EstimationError, LifeTestError, collecting, warn
from pymc_lifetest.fits.base import Fit, layout_of, point_of
from pymc_lifetest.fits.bayes import BayesFit
from pymc_lifetest.fits.fitting import checked_options, fit
from pymc_lifetest.fits.ml import MLFit
from pymc_lifetest.model.spec import LifeModel, title_of


def compare(
    candidates: Iterable[Any] | Mapping[str, Any],
    data: LifeData | None = None,
    method: str = "ml",
    random_seed: Seed = None,
    *,
    by: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Rank models of the same data, the best first.

    Parameters
    ----------
    candidates
        Families, models or fits: a list, or a dict from names.
    data
        The life data.
    method
        As in `fit`, for the candidates that are not yet fitted.
    random_seed
        A whole number or a NumPy generator, which makes the result repeatable.
    by
        ``"aic"`` (the default) or ``"bic"`` for ML fits. Bayesian fits are ranked by ``"loo"``.
    **options
        The method's options, as in `fit`.

    Returns
    -------
    DataFrame
        For ML: `parameters`, `loglik`, `aic`, `bic`, `delta` (the criterion less the best) and its `weight`.
        For Bayes: `elpd_loo`, `se`, `p_loo`, `delta` (the best less this), `delta_se` and the largest `pareto_k`.
        `note` holds a candidate's warnings, or why it has no fit. Such a one comes last, with NaN.
        Most candidates are expected to be wrong, so only the best has all its assumptions tested. The others are
        tested for columns that they leave out.

    Examples
    --------
    >>> table = lt.compare([model, model.replace(family=lt.Weibull)], data)
    """
    named, rng = _named(candidates), generator(random_seed)
    checked_options(method, options)
    given = [each for each in named.values() if isinstance(each, Fit)]
    data = require_data(given[0].data if data is None and given else data)
    if any(each.data != data for each in given):
        raise DataError("The fits are of different data, so their likelihoods cannot be compared. Fit all to the same.")
    methods = {each.method if isinstance(each, Fit) else method for each in named.values()}
    if "mps" in methods:
        raise DataError(
            Advice("AIC and BIC need the maximum of the likelihood, not of spacings. Use ", Pass(method="ml"), ".")
        )
    kinds = {each == "ml" for each in methods}
    if len(kinds) > 1:
        raise DataError("Some fits are by ML and some Bayesian, and no criterion serves both. Use one method.")
    criteria = ("aic", "bic") if kinds.pop() else ("loo",)
    by = choice("For these fits, by", by or criteria[0], criteria)
    scores, notes, unchecked = dict[str, Any](), dict[str, list[str]](), dict[str, Fit]()
    for name, each in named.items():
        try:
            with collecting() as doubts:
                result = each if isinstance(each, Fit) else fit(each, data, method, rng, check=False, **options)
                scores[name] = result.loo() if isinstance(result, BayesFit) else result
            notes[name] = [*result.warnings, *doubts]
            if result is not each:
                unchecked[name] = result
        except LifeTestError as error:
            notes[name] = [str(error)]
    if not scores:
        raise EstimationError(
            Advice(f"No candidate could be fitted. The first, {next(iter(notes))}: ", *next(iter(notes.values())))
        )
    table = _by_loo(scores, amounts_of(data)) if by == "loo" else _by_criterion(scores, by)
    table = table.reindex(list(named)).sort_values("delta", kind="stable")
    for name, result in unchecked.items():
        is_best = name == table.index[0]
        notes[name] += warnings_of(result._findings if is_best else of_pooling(result._lives, point_of(result)))
    table["note"] = pd.Series({name: joined(" ", dict.fromkeys(each)) for name, each in notes.items()}, dtype=object)
    if doubtful := [name for name, note in notes.items() if note]:
        warn(f"The note column has a warning, or the reason for having no fit, for {', '.join(doubtful)}.")
    return table.rename_axis("model")


def _by_criterion(fits: Mapping[str, MLFit], by: str) -> pd.DataFrame:
    rows = [(len(layout_of(each).free), each.loglik, each.aic, each.bic) for each in fits.values()]
    table = pd.DataFrame(rows, list(fits), ["parameters", "loglik", "aic", "bic"])
    delta = table[by] - table[by].min()
    return table.assign(delta=delta, weight=np.exp(-delta / 2) / np.exp(-delta / 2).sum())


def _by_loo(scores: Mapping[str, LOO], count: np.ndarray) -> pd.DataFrame:
    best = max(scores.values(), key=lambda each: each.elpd)
    rows = [
        (
            x.elpd,
            x.se,
            x.p_loo,
            best.elpd - x.elpd,
            error_of_total(best.pointwise - x.pointwise, count),
            x.pareto_k.max(),
        )
        for x in scores.values()
    ]
    return pd.DataFrame(rows, list(scores), ["elpd_loo", "se", "p_loo", "delta", "delta_se", "pareto_k"])


def _named(candidates: Any) -> dict[str, LifeModel | Fit]:
    given = (
        list(candidates.values() if isinstance(candidates, Mapping) else candidates)
        if isinstance(candidates, Iterable)
        else []
    )
    if not given:
        raise DataError(f"candidates is {candidates!r}, but must be a list or a dict of families, models or fits.")
    items = [each if isinstance(each, LifeModel | Fit) else LifeModel(each) for each in given]
    models = [each.model if isinstance(each, Fit) else each for each in items]
    if len({model.causes is None for model in models}) > 1:
        raise DataError(
            "Some models have causes and some do not. Only the former predict each failure's cause, so their "
            "likelihoods are of different things. Compare each kind apart."
        )
    if isinstance(candidates, Mapping):
        return dict(zip(map(str, candidates), items, strict=True))
    names = [title_of(model) for model in models]
    names = [f"{name} ({i + 1})" if names.count(name) > 1 else name for i, name in enumerate(names)]
    return dict(zip(names, items, strict=True))
