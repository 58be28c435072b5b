"""How well draws have mixed: the effective sample size, R-hat and divergences."""

from collections.abc import Mapping

import numpy as np

from pymc_lifetest._numerics.chains import bulk_ess_and_r_hat
from pymc_lifetest._numerics.psis import effective_size
from pymc_lifetest._support.advice import IMPORTANCE, Advice
from pymc_lifetest.bayes.sample import Sample

_LEAST_ESS, _MOST_R_HAT = 400, 1.01


@np.errstate(all="ignore")
def mixing(sample: Sample) -> dict[str, np.ndarray]:
    """The bulk ESS and R-hat of each parameter. A single chain is compared half against half."""
    if not sample.markov:
        r_hat = [_weighted_r_hat(values, sample.weights) for values in sample.values.values()]
        return {"ess": np.full(len(r_hat), effective_size(sample.weights)), "r_hat": np.array(r_hat)}
    sizes, r_hats = np.transpose([bulk_ess_and_r_hat(draws) for draws in sample.chains().values()])
    return {"ess": sizes, "r_hat": r_hats}


def _weighted_r_hat(values: np.ndarray, weights: np.ndarray) -> float:
    """R-hat between four quarters of a weighted sample, for the event of lying above its median."""
    n = len(values) // 4 * 4
    above, quarters = (values > np.median(values))[:n].reshape(4, -1), weights[:n].reshape(4, -1)
    shares = (above * quarters).sum(axis=1) / quarters.sum(axis=1)
    return float(np.sqrt(1 + shares.var(ddof=1) / np.mean(shares * (1 - shares))))


def divergences(stats: Mapping[str, np.ndarray], remedy: str) -> list[str]:
    count = int(np.sum(stats.get("diverging", 0)))
    if not count:
        return []
    share = f"{count} of {stats['diverging'].size}"
    return [Advice(f"{share} draws diverged, so part of the posterior may have been missed. ", remedy)]


def poor_mixing(found: Mapping[str, np.ndarray]) -> list[str]:
    ess, r_hat = found["ess"].min(), found["r_hat"].max()
    if ess >= _LEAST_ESS and r_hat <= _MOST_R_HAT:
        return []
    return [
        Advice(
            f"The chains have not mixed well: the least effective sample size is {ess:.0f} (want {_LEAST_ESS} or "
            f"more) and the largest R-hat is {r_hat:.3f} (want {_MOST_R_HAT} or less). Take more draws, or use ",
            IMPORTANCE,
            ".",
        )
    ]
