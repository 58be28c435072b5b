"""The data against repeats of the test under the fitted law."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pymc_lifetest.checks.goodness import anderson_darling
from pymc_lifetest.data.columns import CENSORED
from pymc_lifetest.data.lifedata import amounts_of, codes_of, failures_of, last_times
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.lifetimes.simulation.repetition import Resampler

Draws = Mapping[str, np.ndarray]

_CHECKS = ("failures", "first_failure", "median_failure", "last_failure", "distance")


def each_draw(draws: Draws) -> list[dict[str, float]]:
    return [dict(zip(draws, row, strict=True)) for row in zip(*draws.values(), strict=True)]


def _statistics(likelihood: LifeProblem, values: Mapping[str, float]) -> list[float]:
    data = likelihood.data
    failed = (codes_of(data) != CENSORED) & (data.count > 0)
    times = np.full(3, np.nan)
    if failed.any():
        times = np.quantile(
            last_times(data)[failed], [0, 0.5, 1], weights=amounts_of(data)[failed], method="inverted_cdf"
        )
    return [failures_of(data), *times, anderson_darling(likelihood, values)]


def check(likelihood: LifeProblem, draws: Draws, prob: float, rng: np.random.Generator) -> pd.DataFrame:
    resampler = Resampler(likelihood)
    pairs = [
        [_statistics(each, values) for each in (likelihood, likelihood.with_data(resampler(values, rng)))]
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
