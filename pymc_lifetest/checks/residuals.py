"""Each row on the scale of its fitted cumulative hazard, where every law at every stress is the unit exponential."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special

from pymc_lifetest.data.columns import CENSORED, LEFT
from pymc_lifetest.data.lifedata import codes_of, last_times
from pymc_lifetest.lifetimes.problem import LifeProblem


def hazard_range(problem: LifeProblem, values: Mapping[str, float]) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most hazard that a unit of each row met by its failure. For a survivor the most is infinite."""
    data, code = problem.data, codes_of(problem.data)
    least = most = problem.hazard_met(values, np.where(code == LEFT, data.entry, data.time))[0]
    if (code >= LEFT).any():
        most = problem.hazard_met(values, last_times(data))[0]
    return least, np.where(code == CENSORED, np.inf, most)


@np.errstate(all="ignore")
def mean_hazard(failed: np.ndarray, least: np.ndarray, most: np.ndarray) -> np.ndarray:
    """The hazard that a unit of each row met, or its mean where the unit failed in an interval."""
    return np.maximum(least + np.where(failed & (most > least), 1 - 1 / special.exprel(most - least), 0.0), 0.0)


@np.errstate(all="ignore")
def table(problem: LifeProblem, values: Mapping[str, float]) -> pd.DataFrame:
    data, (least, most) = problem.data, hazard_range(problem, values)
    failed = codes_of(data) != CENSORED
    met = mean_hazard(failed, least, most)
    martingale = failed - met
    deviance = np.sign(martingale) * np.sqrt(np.maximum(-2 * (martingale + special.xlogy(failed, met)), 0.0))
    columns = {"cox_snell": met, "martingale": martingale, "deviance": deviance}
    return pd.DataFrame({"status": data.status, "count": data.count} | columns).rename_axis("row")
