"""The answers that the report and the command line both give."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lifetest.data.columns import label
from pymc_lifetest.data.lifedata import LifeData, level_groups
from pymc_lifetest.data.names import matching
from pymc_lifetest.errors import DataError, EstimationError, collecting
from pymc_lifetest.fits.base import Fit
from pymc_lifetest.fits.bayes import BAYES_INTERVALS
from pymc_lifetest.fits.ml import MAXIMIZERS
from pymc_lifetest.fits.tables import EXACT
from pymc_lifetest.fits.zero_failures import zero_failure_bound
from pymc_lifetest.lifetimes.life import LifeParameters
from pymc_lifetest.ml.intervals import ML_INTERVALS
from pymc_lifetest.model.spec import LifeModel
from pymc_lifetest.targets.quantities import Quantile, Reliability


class Answers(NamedTuple):
    """`lives` and `reliability` are by name. Where the stress has no use level, those names hold the level."""

    parameters: pd.DataFrame
    lives: pd.DataFrame
    reliability: pd.DataFrame
    means: pd.DataFrame
    in_use: str
    where: str
    bounds: str
    warnings: list[str]


class Bound(NamedTuple):
    """The lower bounds that a test with no failure gives, in tables like those of `Answers`."""

    lives: pd.DataFrame
    reliability: pd.DataFrame
    use: dict[str, Any]
    where: str
    prob: float


def _conditions(use: dict[str, Any], data: LifeData, at: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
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


def bound_without_failures(
    model: LifeModel,
    data: LifeData,
    quantiles: Sequence[float],
    times: Sequence[float],
    prob: float,
    at: Sequence[dict[str, Any]],
) -> Bound:
    use = LifeParameters.of(model, data).use
    conditions = _conditions(use, data, at)

    def table(targets: dict[str, Any], upper: float) -> pd.DataFrame:
        lower = [zero_failure_bound(model, data, target, prob) for target in targets.values()]
        return pd.DataFrame({"estimate": np.nan, "sd": np.nan, "lower": lower, "upper": upper}, list(targets))

    lives = {f"B{100 * p:g}{_at(each)}": Quantile(p, each) for each in conditions for p in quantiles}
    reliability = {f"R({t:g}){_at(each)}": Reliability(t, each) for each in conditions for t in times}
    return Bound(table(lives, np.inf), table(reliability, 1.0), use, _where(use, conditions), prob)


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
    conditions = _conditions(fit.use, fit.data, at)
    asked: dict[str, Any] = {"prob": prob, "interval": interval, "side": side}
    lives, reliability, means = dict[str, Any](), {}, dict[str, Any]()
    with collecting() as doubts:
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
    name = interval or (ML_INTERVALS if fit.method in MAXIMIZERS else BAYES_INTERVALS)[0]
    bounds = f"{100 * prob:g}% {kind.get(name, name)} " + ("interval" if side == "both" else f"{side} bound")
    warnings = list(dict.fromkeys([*fit.warnings, *doubts]))
    lives_table, reliability_table, means_table = (pd.DataFrame(rows).T for rows in (lives, reliability, means))
    in_use, where = _where(fit.use), _where(fit.use, conditions)
    return Answers(parameters, lives_table, reliability_table, means_table, in_use, where, bounds, warnings)


def _at(levels: dict[str, object]) -> str:
    if not levels:
        return ""
    return " at " + ", ".join(f"{column} = {label(level)}" for column, level in levels.items())
