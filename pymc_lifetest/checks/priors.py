"""The warnings that a posterior deserves: priors that decide it, and bounds that hold it back."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pymc_lifetest.checks.bounds import piled
from pymc_lifetest.checks.pull import Rival, pull_message, reweighted
from pymc_lifetest.model.priors import log_kernel, prior_range
from pymc_lifetest.problem.posterior import Posterior

_MOST_SHIFT = 0.4  # posterior sd, when a default prior is made twice as strong
_MOST_WIDTH = 0.5  # posterior sd over prior sd
_MOST_SHARE, _MOST_PULL = 0.5, 2.0
_FAR_OUT = 2.0  # prior sd from the prior's centre to the mean draw. Data that say nothing give 0.8
_LEVELS = (0.025, 0.5, 0.975)  # those of a default table


def posterior_doubts(posterior: Posterior, values: Mapping[str, Any], weights: np.ndarray) -> list[str]:
    """The warnings that a posterior deserves, however well it was computed."""
    checks = prior_decides, stated_prior_decides, piled
    return [message for check in checks for message in check(posterior, values, weights)]


@np.errstate(all="ignore")
def rivals_of_defaults(posterior: Posterior, values: Mapping[str, Any], weights: np.ndarray) -> list[Rival]:
    """For each default prior, those that might as well have been chosen."""
    return [
        Rival(name, description, reweighted(weights, log_ratio), *_conflict(posterior, name, values, weights))
        for name in posterior.defaults
        for description, log_ratio in _log_ratios(posterior, name, values).items()
    ]


def _log_ratios(posterior: Posterior, name: str, values: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """The log of each rival's density over the default's, at the draws, under the rival's description."""
    prior, x = posterior.priors[name], values[name]
    if prior.distribution == "Uniform":  # no power changes it, but it could have been flat on another scale
        ratios = {f"A prior that is flat in the logarithm of {name}": -np.log(x - prior.lower)}
        if not posterior.parameters.slots[name].domain.closed_above:  # else that rival's posterior would be improper
            ratios[f"A prior that is flat in the logarithm of {prior.upper:g} - {name}"] = -np.log(prior.upper - x)
        return ratios
    if prior.distribution == "HalfCauchy":  # a power would give it another tail, and the tail is meant to be heavy
        scale = posterior.prior.arguments_given(name, values)["beta"]
        narrower, own = (log_kernel(prior, x, {"beta": each}) for each in (scale / 2, scale))
        return {f"A prior of {name} that is half as wide": narrower - own}
    return {f"A prior of {name} that is twice as strong": -(_scores(posterior, name, values) ** 2) / 2}


def _scores(posterior: Posterior, name: str, values: Mapping[str, Any]) -> np.ndarray:
    """How many sd of a normal or lognormal default lie between its centre and each draw."""
    prior, x = posterior.priors[name], values[name]
    if prior.distribution == "LogNormal":
        log_density = posterior.log_prior(name, values) + np.log(x)
    else:
        log_density = log_kernel(prior, x, posterior.prior.arguments_given(name, values))
    return np.sqrt(2 * np.abs(log_density))


def _unbounded(posterior: Posterior, name: str, values: Mapping[str, Any]) -> np.ndarray:
    return values[name] if posterior.parameters.slots[name].domain.lower < 0 else np.log(values[name])


def _conflict(posterior: Posterior, name: str, values: Mapping[str, Any], weights: np.ndarray) -> tuple[bool, str]:
    """Whether the data are at odds with a default; and if they also bound the parameter, a prior that suits them."""
    prior = posterior.priors[name]
    if "sigma" not in prior.arguments:
        return False, ""
    scores = _scores(posterior, name, values)
    distance = weights @ scores
    if not distance > _FAR_OUT:
        return False, ""
    if np.sqrt(weights @ (scores - distance) ** 2) > _MOST_WIDTH:
        return True, ""
    centre, spread = weights @ _unbounded(posterior, name, values), distance * prior.arguments["sigma"]
    return True, f"{prior.distribution}(mu={centre:.3g}, sigma={spread:.3g})"


@np.errstate(all="ignore")
def decided_by_defaults(posterior: Posterior, values: Mapping[str, Any], weights: np.ndarray) -> list[str]:
    """The parameters whose default priors move the bulk of their posteriors, or are hardly narrowed by the data.

    Multiplying a prior by a function shifts a posterior mean at the rate of its covariance with that function's log.
    """
    decided = []
    for name in posterior.defaults:
        if (prior := posterior.priors[name]).distribution == "Uniform":
            continue
        (log_ratio,), scaled = _log_ratios(posterior, name, values).values(), _unbounded(posterior, name, values)
        scaled = scaled - weights @ scaled
        sd, prior_sd = np.sqrt(weights @ scaled**2), prior.arguments.get("sigma", np.inf)
        if not (abs(weights @ (scaled * log_ratio)) <= _MOST_SHIFT * sd and sd <= _MOST_WIDTH * prior_sd):
            decided.append(name)
    return decided


def prior_decides(posterior: Posterior, values: Mapping[str, Any], weights: np.ndarray) -> list[str]:
    """A warning for each parameter that its default prior decides."""
    decided = decided_by_defaults(posterior, values, weights)
    return [
        pull_message(rival.parameter, values[rival.parameter], weights, [rival], _LEVELS)
        for rival in (rivals_of_defaults(posterior, values, weights) if decided else ())
        if rival.parameter in decided
    ]


@np.errstate(all="ignore")
def stated_prior_decides(posterior: Posterior, values: Mapping[str, Any], weights: np.ndarray) -> list[str]:
    """Name the user's priors that give most of the posterior's precision, or pull it far from the likelihood."""
    leading, pulling = [], []
    for name, prior in posterior.priors.items():
        if name in posterior.defaults:
            continue
        x, shown = posterior.prior.quantity(name, values)[0], posterior.prior.quantity_name(name)
        logged = shown != name or posterior.parameters.slots[name].domain.lower >= 0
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
