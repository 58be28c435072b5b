"""The answers that the report and the command line both give."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from pymc_lifetest.data.columns import label
from pymc_lifetest.data.lifedata import level_groups
from pymc_lifetest.errors import EstimationError, collecting
from pymc_lifetest.fits.base import Fit
from pymc_lifetest.fits.bayes import BAYES_INTERVALS
from pymc_lifetest.ml.intervals import ML_INTERVALS


class Answers(NamedTuple):
    """`lives` and `reliability` are by name. Where the stress has no use level, those names hold the level."""

    parameters: pd.DataFrame
    lives: pd.DataFrame
    reliability: pd.DataFrame
    where: str
    bounds: str
    warnings: list[str]


def answers(
    fit: Fit, quantiles: Sequence[float], times: Sequence[float], prob: float, interval: str | None, side: str
) -> Answers:
    unordered = [column for column, level in fit.use.items() if level is None]
    levels = [
        {column: fit.data.stress[column][rows[0]] for column in unordered} for rows in level_groups(fit.data, unordered)
    ]
    lives, reliability = {}, {}
    with collecting() as doubts:
        parameters = fit.summary(prob, interval, side=side)
        for at in levels:
            for p in quantiles:
                try:
                    lives[f"B{100 * p:g}{_at(at)}"] = fit.quantile(p, at, prob=prob, interval=interval, side=side).iloc[
                        0
                    ]
                except EstimationError as error:
                    doubts.append(str(error))
            for t in times:
                reliability[f"R({t:g}){_at(at)}"] = fit.reliability(
                    t, at, prob=prob, interval=interval, side=side
                ).iloc[0]
    kind = {"eti": "credible", "hdi": "shortest credible", "wald": "Wald", "plain": "plain Wald"}
    name = interval or (ML_INTERVALS if fit.method == "ml" else BAYES_INTERVALS)[0]
    bounds = f"{100 * prob:g}% {kind.get(name, name)} " + ("interval" if side == "both" else f"{side} bound")
    where = _at({column: level for column, level in fit.use.items() if level is not None})
    warnings = list(dict.fromkeys([*fit.warnings, *doubts]))
    return Answers(parameters, pd.DataFrame(lives).T, pd.DataFrame(reliability).T, where, bounds, warnings)


def _at(levels: dict[str, object]) -> str:
    if not levels:
        return ""
    return " at " + ", ".join(f"{column} = {label(level)}" for column, level in levels.items())
