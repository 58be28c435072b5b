"""Reasons to distrust a set of draws."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pymc_lifetest.model.posterior import Posterior

_LEAST_ESS, _MOST_R_HAT = 400, 1.01
_MOST_SHIFT = 0.4  # posterior sd, when a default prior is made twice as strong


@np.errstate(all="ignore")
def mixing(draws: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The bulk ESS and R-hat of each parameter. A single chain is compared half against half."""
    import arviz as az

    def halves(array: np.ndarray) -> np.ndarray:
        return array if len(array) > 1 else array[:, : array.shape[1] // 2 * 2].reshape(2, -1)

    return {
        "ess": np.array([float(az.ess(array)) for array in draws.values()]),
        "r_hat": np.array([float(az.rhat(halves(array))) for array in draws.values()]),
    }


def poor_mixing(found: Mapping[str, np.ndarray], stats: Mapping[str, np.ndarray]) -> list[str]:
    messages = []
    if divergences := int(np.sum(stats.get("diverging", 0))):
        messages.append(
            f"{divergences} of {stats['diverging'].size} draws diverged, so part of the posterior may have been "
            "missed. Leave target_accept at its default, or state tighter priors."
        )
    ess, r_hat = found["ess"].min(), found["r_hat"].max()
    if not (ess >= _LEAST_ESS and r_hat <= _MOST_R_HAT):
        messages.append(
            f"The chains have not mixed well: the least effective sample size is {ess:.0f} (want {_LEAST_ESS} or "
            f"more) and the largest R-hat is {r_hat:.3f} (want {_MOST_R_HAT} or less). Take more draws."
        )
    return messages


@np.errstate(all="ignore")
def prior_decides(posterior: Posterior, values: Mapping[str, Any]) -> list[str]:
    """Name the default priors that move the answer.

    Raising a prior to a power shifts a posterior mean at the rate of its covariance with the log prior.
    """
    decisive = []
    for name in posterior.defaults:
        domain = posterior.layout.slots[name].domain
        scaled = values[name] if domain.lower < 0 else np.log(values[name])
        log_prior = posterior.log_prior(name, values) + (
            scaled if posterior.priors[name].distribution == "LogNormal" else 0
        )
        if abs(np.mean((scaled - scaled.mean()) * log_prior)) > _MOST_SHIFT * scaled.std():
            decisive.append(name)
    if not decisive:
        return []
    return [
        f"The default prior, not the data, decides much of the answer for {' and '.join(decisive)}: the data are too "
        "few to bound it. State what is known with priors= or fixed=."
    ]
