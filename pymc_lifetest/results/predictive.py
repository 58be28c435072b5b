"""What the fitted law says of tests and failures still to come."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pymc_lifetest.data.columns import CENSORED
from pymc_lifetest.data.lifedata import LifeData
from pymc_lifetest.errors import DataError
from pymc_lifetest.model.layout import stresses_used
from pymc_lifetest.model.likelihood import Likelihood
from pymc_lifetest.model.repetition import Repeater
from pymc_lifetest.results.goodness import anderson_darling

Draws = Mapping[str, np.ndarray]

_CELLS = 200_000
_CHECKS = ("failures", "first_failure", "median_failure", "last_failure", "distance")


def each_draw(draws: Draws) -> list[dict[str, float]]:
    return [dict(zip(draws, row, strict=True)) for row in zip(*draws.values(), strict=True)]


def _statistics(likelihood: Likelihood, values: Mapping[str, float]) -> list[float]:
    data = likelihood.data
    failed = (data._code != CENSORED) & (data.count > 0)
    times = np.full(3, np.nan)
    if failed.any():
        times = np.quantile(data._last_time[failed], [0, 0.5, 1], weights=data.count[failed], method="inverted_cdf")
    return [data.n_failures, *times, anderson_darling(likelihood, values)]


def check(likelihood: Likelihood, draws: Draws, prob: float, rng: np.random.Generator) -> pd.DataFrame:
    repeater = Repeater(likelihood)
    pairs = [
        [_statistics(each, values) for each in (likelihood, likelihood.of_other(repeater(values, rng)))]
        for values in each_draw(draws)
    ]
    observed, repeated = (pd.DataFrame(part, columns=_CHECKS) for part in np.transpose(pairs, (1, 0, 2)))
    return pd.DataFrame(
        {
            "observed": observed.median(),
            "estimate": repeated.median(),
            "lower": repeated.quantile((1 - prob) / 2),
            "upper": repeated.quantile((1 + prob) / 2),
            "pvalue": ((np.sign(repeated - observed) + 1) / 2).mean(),
        }
    ).rename_axis("statistic")


def in_service(likelihood: Likelihood, survivors: LifeData | None) -> Likelihood:
    """The likelihood of the units that may yet fail."""
    data = likelihood.data if survivors is None else survivors
    stresses_used(likelihood.layout.model, data)
    rows = np.flatnonzero((data._code == CENSORED) & (data.count > 0))
    if not len(rows):
        raise DataError(
            "There are no survivors to forecast for. Pass survivors=lt.LifeData(ages, 'censored', count=...), "
            "with an age of 0 for new units."
        )
    return likelihood.of_other(data._take(rows))


@np.errstate(all="ignore")
def failures_to_come(
    fleet: Likelihood, draws: Draws, period: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """For each draw, the expected number of failures in the period, and a random one."""
    data, n = fleet.data, len(next(iter(draws.values())))
    expected, drawn = np.zeros((2, n))
    for rows in np.array_split(np.arange(len(data)), min(1 + len(data) * n // _CELLS, len(data))):
        start, end = (fleet.cumulative_hazard(draws, data.time[rows] + ahead, rows) for ahead in (0.0, period))
        chance = np.nan_to_num(-np.expm1(np.minimum(start - end, 0.0)), nan=1.0)
        expected += chance @ data.count[rows]
        drawn += rng.binomial(data.count[rows], chance).sum(axis=1)
    return expected, drawn
