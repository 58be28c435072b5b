"""The warnings that a posterior deserves: priors that decide it, and bounds that hold it back."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pymc_lifetest._support.advice import Advice, Pass
from pymc_lifetest.checks.bounds import piled
from pymc_lifetest.likelihood.posterior import Posterior
from pymc_lifetest.model.priors import log_kernel, prior_range

_MOST_SHIFT = 0.4  # posterior sd, when a default prior is made twice as strong
_MOST_WIDTH = 0.5  # posterior sd over prior sd
_MOST_SHARE, _MOST_PULL = 0.5, 2.0


def posterior_doubts(posterior: Posterior, values: Mapping[str, Any], weights: np.ndarray) -> list[str]:
    """The warnings that a posterior deserves, however well it was computed."""
    checks = prior_decides, stated_prior_decides, piled
    return [message for check in checks for message in check(posterior, values, weights)]


@np.errstate(all="ignore")
def prior_decides(posterior: Posterior, values: Mapping[str, Any], weights: np.ndarray) -> list[str]:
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
        scaled = scaled - weights @ scaled
        sd, prior_sd = np.sqrt(weights @ scaled**2), posterior.priors[name].arguments.get("sigma", np.inf)
        if not (abs(weights @ (scaled * log_prior)) <= _MOST_SHIFT * sd and sd <= _MOST_WIDTH * prior_sd):
            decisive.append(name)
    if not decisive:
        return []
    return [
        Advice(
            f"The default prior, not the data, decides much of the answer for {' and '.join(decisive)}: the data are "
            "too "
            "few to bound it. State what is known with ",
            Pass(priors=...),
            " or ",
            Pass(fixed=...),
            ".",
        )
    ]


@np.errstate(all="ignore")
def stated_prior_decides(posterior: Posterior, values: Mapping[str, Any], weights: np.ndarray) -> list[str]:
    """Name the user's priors that give most of the posterior's precision, or pull it far from the likelihood."""
    leading, pulling = [], []
    for name, prior in posterior.priors.items():
        if name in posterior.defaults:
            continue
        x, shown = values[name], name
        if p := posterior.on_quantile.get(name):
            x, shown = posterior.quantile_in_use(name, values)[0], f"B{100 * p:g}"
        logged = bool(p) or posterior.layout.slots[name].domain.lower >= 0
        y = np.log(np.maximum(x, 1e-300)) if logged else x
        y = weights @ y + np.array([-0.01, 0.0, 0.01]) * np.sqrt(weights @ (y - weights @ y) ** 2)
        density = log_kernel(prior, np.exp(y)) + y if logged else log_kernel(prior, y) + 0 * y
        share = -np.diff(density, 2)[0] * 1e4  # the prior's precision over the posterior's
        share += 12 * (weights @ (x - weights @ x) ** 2) / np.ptp(prior_range(prior)) ** 2
        if abs(density[2] - density[0]) * 50 > _MOST_PULL and name not in posterior.improper:
            pulling.append(shown)
        elif share > _MOST_SHARE:
            leading.append(shown)
    messages = []
    if leading:
        messages.append(
            f"The prior, more than the data, decides the answer for {' and '.join(leading)}. It is only as good as "
            "that prior, so try another that is as plausible."
        )
    if pulling:
        messages.append(
            f"The prior of {' and '.join(pulling)} conflicts with the data, and pulls the answer more than "
            f"{_MOST_PULL:g} posterior standard deviations from them. Check its unit, and compare with the default "
            "prior."
        )
    return messages
