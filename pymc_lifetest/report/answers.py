"""The answers that the report and the command line both give."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lifetest._support.advice import DEFAULT_PRIOR, about_of, digest
from pymc_lifetest.data.columns import label
from pymc_lifetest.data.lifedata import LifeData, last_times, level_groups, time_unit_of
from pymc_lifetest.data.names import matching, words
from pymc_lifetest.errors import DataError, EstimationError, LifeTestError, collecting
from pymc_lifetest.fits.base import Fit
from pymc_lifetest.fits.bayes import BAYES_INTERVALS
from pymc_lifetest.fits.exact_limits import ExactLimits
from pymc_lifetest.fits.ml import MAXIMIZERS
from pymc_lifetest.fits.tables import EXACT
from pymc_lifetest.fits.zero_failures import limiting_values
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.ml.intervals import ML_INTERVALS
from pymc_lifetest.model.spec import LifeModel
from pymc_lifetest.reader.times import SECONDS
from pymc_lifetest.targets.base import Target
from pymc_lifetest.targets.quantities import Hazard, MeanLife, Quantile, Reliability

_FIT_HOURS = 1e9  # a FIT is one failure in so many hours
_PROBES = np.geomspace(1e-3, 1e3, 7)  # of the longest time on test. A hazard that is the same at all these is constant


class Bound(NamedTuple):
    """What the data demonstrate: exact one-sided bounds with the confidence `prob`, in tables like those of `Answers`.

    `lives`, `reliability` and `means` have lower bounds. For a constant hazard, `mtbf` has a lower bound and `rates` an
    upper one, in the `rate_unit`; otherwise both are empty. `basis` names the law that the bounds come from.
    """

    lives: pd.DataFrame
    reliability: pd.DataFrame
    means: pd.DataFrame
    mtbf: pd.DataFrame
    rates: pd.DataFrame
    rate_unit: str
    basis: str
    use: dict[str, Any]
    where: str
    prob: float


class Answers(NamedTuple):
    """`lives` and `reliability` are by name. Where the stress has no use level, those names hold the level.

    `interval` is the kind in the tables. `demonstrated` leads wherever there are exact limits, whatever that kind is.
    """

    parameters: pd.DataFrame
    lives: pd.DataFrame
    reliability: pd.DataFrame
    means: pd.DataFrame
    in_use: str
    where: str
    bounds: str
    warnings: list[str]
    interval: str
    demonstrated: Bound | None


def conditions_asked(use: dict[str, Any], data: LifeData, at: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """Those that were asked for; or else use, with each tested level of a stress that has no use level."""
    unordered = [column for column, level in use.items() if level is None]
    tested = [{column: data.stress[column][rows[0]] for column in unordered} for rows in level_groups(data, unordered)]
    return [{(matching(name, use) or [name])[0]: level for name, level in each.items()} for each in at] or tested


def _where(use: dict[str, Any], at: Sequence[dict[str, Any]] = ()) -> str:
    """The levels of use that hold for every condition."""
    varied = {column for each in at for column in each}
    return _at({column: level for column, level in use.items() if level is not None and column not in varied})


def has_exact_limits(fit: Fit) -> bool:
    """Whether the fit's tables take ``interval="exact"``."""
    try:
        fit.summary(interval=EXACT)
    except DataError:
        return False
    return True


def demonstrated(
    model: LifeModel,
    data: LifeData,
    quantiles: Sequence[float],
    times: Sequence[float],
    prob: float,
    at: Sequence[dict[str, Any]] = (),
    mean_life: bool = False,
) -> Bound:
    """The exact bounds, which need no fit. Where there are none, it raises the reason."""
    problem = LifeProblem.of(model, data)
    exact, use = ExactLimits(problem), problem.layout.use
    if not data.n_failures:
        limiting_values(problem, exact, 1 - prob)  # for its refusals and warnings
    conditions = conditions_asked(use, data, at)

    def table(targets: dict[str, Target], **open_end: float) -> pd.DataFrame:
        rows = [exact.columns(target, 1 - prob) | open_end for target in targets.values()]
        return pd.DataFrame(rows, list(targets), ["estimate", "sd", "lower", "upper"]).map(lambda x: np.ravel(x)[0])

    def is_constant(condition: dict[str, Any]) -> bool:
        hazards = exact.limits(Hazard(last_times(data).max() * _PROBES, condition), 1 - prob)["upper"]
        return bool(np.isfinite(hazards).all() and np.allclose(hazards, hazards[0], rtol=1e-9, atol=0))

    steady = [each for each in conditions if is_constant(each)]
    rate_name, rate_unit, factor = _rate_unit(data)
    return Bound(
        table({f"B{100 * p:g}{_at(x)}": Quantile(p, x) for x in conditions for p in quantiles}, upper=np.inf),
        table({f"R({t:g}){_at(x)}": Reliability(t, x) for x in conditions for t in times}, upper=1.0),
        table({f"Mean{_at(x)}": MeanLife(x) for x in conditions if mean_life}, upper=np.inf),
        table({f"MTBF{_at(x)}": MeanLife(x) for x in steady}, upper=np.inf),
        table({f"{rate_name}{_at(x)}": Hazard(1.0, x) for x in steady}, lower=0.0) * factor,
        rate_unit,
        exact.basis,
        use,
        _where(use, conditions),
        prob,
    )


def _rate_unit(data: LifeData) -> tuple[str, str, float]:
    """The name of a failure rate, its unit in words, and the factor that takes a hazard to it."""
    unit = time_unit_of(data)
    if unit is None:
        return "FIT", "failures in 10^9 hours, if the times are in hours", _FIT_HOURS
    if words(unit) in SECONDS:
        return "FIT", "failures in 10^9 hours", _FIT_HOURS * SECONDS["hours"] / SECONDS[words(unit)]
    return "Rate", f"failures in 10^9 {unit}", _FIT_HOURS


def leading_interval(fit: Fit) -> str:
    """The kind of interval to give if none is asked for. A stated prior asks for the posterior."""
    is_bayesian = fit.method not in MAXIMIZERS
    if not (is_bayesian and fit.model.priors) and has_exact_limits(fit):
        return EXACT
    return (BAYES_INTERVALS if is_bayesian else ML_INTERVALS)[0]


def answers(
    fit: Fit,
    quantiles: Sequence[float],
    times: Sequence[float],
    prob: float,
    interval: str | None,
    side: str,
    at: Sequence[dict[str, Any]] = (),
    mean_life: bool = False,
) -> Answers:
    conditions = conditions_asked(fit.use, fit.data, at)
    interval = interval or leading_interval(fit)
    asked: dict[str, Any] = {"prob": prob, "interval": interval, "side": side}
    lives, reliability, means = dict[str, Any](), {}, dict[str, Any]()
    with collecting() as doubts:
        bound = None
        with suppress(LifeTestError):
            bound = demonstrated(fit.model, fit.data, quantiles, times, prob, at, mean_life)
        parameters = fit.summary(prob, interval, side=side)
        for each in conditions:
            wanted = [(lives, f"B{100 * p:g}", partial(fit.quantile, p)) for p in quantiles]
            if mean_life:
                wanted.append((means, "Mean", partial(fit.mean_life)))
            for rows, name, table in wanted:
                try:
                    rows[name + _at(each)] = table(each or None, **asked).iloc[0]
                except EstimationError as error:
                    doubts.append(str(error))
            for t in times:
                reliability[f"R({t:g}){_at(each)}"] = fit.reliability(t, each or None, **asked).iloc[0]
    kind = {"eti": "credible", "hdi": "shortest credible", "wald": "Wald", "plain": "plain Wald"}
    bounds = f"{100 * prob:g}% {kind.get(interval, interval)} " + ("interval" if side == "both" else f"{side} bound")
    warnings = digest([*(text for text in fit.warnings if _bears_on(interval, text)), *doubts])
    lives_table, reliability_table, means_table = (pd.DataFrame(rows).T for rows in (lives, reliability, means))
    in_use, where = _where(fit.use), _where(fit.use, conditions)
    return Answers(
        parameters, lives_table, reliability_table, means_table, in_use, where, bounds, warnings, interval, bound
    )


def _bears_on(interval: str, warning: str) -> bool:
    """Whether a warning of the fit is about tables of this kind. Exact ones owe nothing to a prior."""
    about = about_of(warning)
    return not (interval == EXACT and about is not None and about.topic[0] == DEFAULT_PRIOR)


def _at(levels: dict[str, object]) -> str:
    if not levels:
        return ""
    return " at " + ", ".join(f"{column} = {label(level)}" for column, level in levels.items())
