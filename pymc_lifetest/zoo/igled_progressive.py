"""Mahmoud, Ghazal and Radwan (2022): IGLED in a constant-stress partially accelerated test.

Journal of Statistics Applications and Probability, doi 10.18576/jsap/110102. Each group is progressively
censored. The paper's lambda is `linear`, mu is `quadratic`, theta is `shape`, and gamma, which multiplies the
hazard, is `factor`.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from pymc_lifetest import datasets
from pymc_lifetest._support.arguments import Seed, generator
from pymc_lifetest.data import LifeData, concat
from pymc_lifetest.errors import DataError
from pymc_lifetest.families import IGLED
from pymc_lifetest.model.priors import Prior
from pymc_lifetest.model.spec import LifeModel
from pymc_lifetest.plans import Progressive
from pymc_lifetest.stress import Factor
from pymc_lifetest.zoo._shared import gamma, merged

__all__ = ["data", "model"]

_TABLE_3 = {
    213: ((0, 0, 0, 0, 0, 2), (18.2, 20.5, 22.5, 24.2, 24.2, 33.8)),
    231: ((2, 0, 0, 0, 0), (14.2, 14.8, 16.2, 16.7, 18.9)),
}


def model(*, flat: bool = False, priors: Mapping[str, Prior] | None = None) -> LifeModel:
    """The model, with proper priors that suit the paper's example (in hours) unless `priors` replaces them.

    `flat` gives the paper's own: flat on the coefficients and 1 / x on the rest. The posterior is then
    improper, and a fit says so.

    Parameters
    ----------
    flat
        Whether to use the paper's improper priors.
    priors
        Priors that replace the paper's, by parameter.

    Returns
    -------
    LifeModel
        The model.

    Examples
    --------
    >>> model = lt.zoo.igled_progressive.model()
    """
    if flat:
        paper = {
            "linear": Prior("HalfFlat"),
            "quadratic": Prior("HalfFlat"),
            "shape": gamma(0, 0),
            "factor": gamma(0, 0),
        }
    else:
        paper = {"linear": Prior("Uniform", lower=0, upper=100), "quadratic": Prior("Uniform", lower=0, upper=5000)}
        paper |= {"shape": gamma(2, 0.5), "factor": gamma(2, 0.1)}
    return LifeModel(IGLED, stress=Factor("temp_c", acts_on="hazard"), priors=merged(paper, priors))


def data(*, removals: Sequence[Sequence[int]] | None = None, random_seed: Seed = None) -> LifeData:
    """The progressive samples of Table 3.

    `removals`, one scheme for the 8 bonds at 213 C and one for the 7 at 231 C, censors the complete data of
    Table 1 afresh, withdrawing units at random.

    Parameters
    ----------
    removals
        A scheme for each group.
    random_seed
        A whole number or a NumPy generator, which makes the result repeatable.

    Returns
    -------
    LifeData
        The data.

    Examples
    --------
    >>> data = lt.zoo.igled_progressive.data()
    """
    if removals is None:
        return concat(Progressive(scheme).observe(x, at={"temp_c": level}) for level, (scheme, x) in _TABLE_3.items())
    bonds, rng, parts = datasets.load("resin_bonds"), generator(random_seed), []
    plans = [Progressive(scheme) for scheme in removals]
    if [plan.n for plan in plans] != [8, 7]:
        raise DataError(f"The removals are for {[plan.n for plan in plans]} units, but the two groups have 8 and 7.")
    for level, plan in zip(_TABLE_3, plans, strict=True):
        chosen = bonds.stress["temp_c"] == level
        lives = rng.permutation(np.repeat(bonds.time[chosen], bonds.count[chosen]))
        parts.append(plan.observe(lives[plan.conduct(lives, rng).failed], at={"temp_c": level}))
    return concat(parts)
