"""A second opinion on Markov chains. R-hat and the effective size cannot see mass that every chain missed."""

from collections.abc import Mapping

import numpy as np

from pymc_lifetest._numerics import psis
from pymc_lifetest._support import compat
from pymc_lifetest._support.advice import IMPORTANCE, Advice
from pymc_lifetest.bayes import importance, modes
from pymc_lifetest.bayes.sample import Sample
from pymc_lifetest.math import Array
from pymc_lifetest.problem.posterior import NEGLIGIBLE, Posterior

_LEVELS = np.array([0.025, 0.5, 0.975])
_MOST_ERRORS = 4.0
_LEAST_GAP = 0.04  # in arcsines, as from 2.5% to 3.9%, or from 50% to 54%
_SHAPE = (4, 1000)


def missed_mass(posterior: Posterior, chains: Sample, rng: np.random.Generator) -> list[str]:
    """A warning if the posterior reaches far from its mode, and importance sampling then contradicts the chains.

    Among many coefficients importance sampling has no opinion worth its cost.
    """
    if posterior.improper or posterior.is_wide or importance.outlying_mass(posterior) < NEGLIGIBLE:
        return []
    other = importance.sample(posterior, rng, _SHAPE)
    if not isinstance(other, Sample):
        return []
    disputes = _disputes(chains.chains(), other)
    if not disputes:
        return []
    _, name, point, ours, theirs = max(disputes)
    return [
        Advice(
            f"The chains have missed part of the posterior, such as a long tail or a second mode: {ours:.1%} of the "
            "draws "
            f"of {name} lie below {point:.4g}, where importance sampling finds {theirs:.1%}. Use ",
            IMPORTANCE,
            ".",
        )
    ]


def misjudged_mode(posterior: Posterior, chains: Sample, other: Sample) -> str | None:
    """The reason to prefer the `other` sample, if the chains give a mode another share than it does."""
    ours, theirs = (np.minimum(modes.shares(posterior, each), 1.0) for each in (chains, other))
    gaps = np.where(np.abs(ours - theirs) > NEGLIGIBLE, _gap(ours, theirs), 0.0)
    if gaps.max() < _LEAST_GAP:
        return None
    worst = np.where(gaps >= _LEAST_GAP, np.abs(ours - theirs), 0.0).argmax()
    return (
        f"NUTS does not cross freely between the modes of this posterior: {ours[worst]:.1%} of its draws lay in a "
        f"mode that holds {theirs[worst]:.1%}. So importance sampling was used."
    )


def _gap(ours: Array, theirs: Array) -> Array:
    """The distance of two shares. The arcsine of the root of a share of n draws has a variance of 1 / (4 n)."""
    return np.abs(np.arcsin(np.sqrt(ours)) - np.arcsin(np.sqrt(theirs)))


def _disputes(draws: Mapping[str, np.ndarray], other: Sample) -> list[tuple[float, str, float, float, float]]:
    """The gap, the parameter, the point and both probabilities below it, wherever those differ beyond chance."""
    az = compat.arviz()
    found = []
    for name, array in draws.items():
        error = np.sqrt(1 / float(az.ess(array)) + 1 / psis.effective_size(other.weights)) / 2
        for point in np.quantile(array, _LEVELS, method="lower"):
            ours, theirs = float(np.mean(array <= point)), min(float(other.weights @ (other.values[name] <= point)), 1)
            gap = _gap(ours, theirs)
            if gap > max(_MOST_ERRORS * error, _LEAST_GAP):
                found.append((float(gap), name, float(point), ours, theirs))
    return found
