"""A posterior with several modes: a proposal that reaches them all, and the share of the draws that each holds."""

import numpy as np

from pymc_lifetest.bayes.proposal import Mixture
from pymc_lifetest.bayes.sample import Sample
from pymc_lifetest.problem.posterior import Posterior

_LEAST_MASS = 1e-6  # beside the heaviest mode's. It keeps the logarithm of every share finite
_NOTABLE = 0.025  # a mode with this share of the mass can hold a 95% limit


def proposal(posterior: Posterior) -> Mixture:
    """A Student-t law at each mode, with the mass of its normal approximation."""
    found = posterior.modes
    log_masses = np.array([posterior.log_mass(mode) for mode in found]) if len(found) > 1 else np.zeros(1)
    masses = np.maximum(np.exp(log_masses - log_masses.max()), _LEAST_MASS)
    return Mixture.around(np.array([x.centre for x in found]), np.array([x.root for x in found]), masses / masses.sum())


@np.errstate(all="ignore")
def shares(posterior: Posterior, sample: Sample) -> np.ndarray:
    """The weight of the draws that belong to each mode: that whose Student-t law is densest at the draw."""
    laws = proposal(posterior)
    parts = laws.log_parts(posterior.space.encode(sample.values, posterior.frame.settings))
    nearest = np.nan_to_num(parts + np.log(laws.masses / laws.shares)[:, None], nan=-np.inf).argmax(axis=0)
    return np.bincount(nearest, sample.weights, len(laws))


def blended(posterior: Posterior, sample: Sample) -> list[str]:
    """A warning if several modes hold much of the mass, with the parameter that best tells the heaviest two apart."""
    found = posterior.modes
    if len(found) == 1:
        return []
    held = shares(posterior, sample)
    notable = [i for i in np.argsort(-held) if held[i] > _NOTABLE]
    if len(notable) < 2:
        return []
    first, second = (found[i] for i in notable[:2])
    spread = np.linalg.norm(np.hstack([first.root, second.root]), axis=1)
    name = posterior.space.names[np.argmax(np.abs(first.centre - second.centre) / spread)]
    one, other = (posterior.space.decode(mode.centre, mode.settings)[0][name] for mode in (first, second))
    return [
        f"The posterior has {len(notable)} modes of weight: about {held[notable[0]]:.0%} of it lies where {name} is "
        f"near {one:.3g}, and {held[notable[1]]:.0%} where it is near {other:.3g}. Reliabilities and lives weigh "
        "every mode, as they should, but a parameter's own estimate blends them. If you know which is right, say so "
        "with a prior."
    ]
