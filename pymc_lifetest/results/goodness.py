"""How well a fitted law matches the data."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pymc_lifetest.data.columns import FAILED
from pymc_lifetest.errors import DataError, warn
from pymc_lifetest.model.likelihood import Likelihood


@dataclass(frozen=True)
class TestResult:
    """A test's statistic, and the probability of one as large if the model were right."""

    statistic: float
    pvalue: float

    __test__ = False


def kolmogorov_smirnov(likelihood: Likelihood, values: Mapping[str, float], exact: bool) -> TestResult:
    from scipy import stats

    data = likelihood.data
    if (data._code[data.count > 0] != FAILED).any():
        raise DataError("The Kolmogorov-Smirnov test needs every failure time, but these data are censored.")
    cumulative = likelihood.cumulative_hazard(values, data.time) - likelihood.cumulative_hazard(values, data.entry)
    order = np.argsort(cumulative[0])
    fitted, count, n = -np.expm1(-cumulative[0, order]), data.count[order], data.n_units
    distance = float(np.maximum(count.cumsum() / n - fitted, fitted - (count.cumsum() - count) / n)[count > 0].max())
    if likelihood.layout.free:
        warn("The parameters were fitted to these data, so this p-value is optimistic: the true one is smaller.")
    return TestResult(distance, float(stats.kstwo.sf(distance, n) if exact else stats.kstwobign.sf(distance * n**0.5)))
