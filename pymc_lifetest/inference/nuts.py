"""A fit by NUTS."""

import numpy as np

from pymc_lifetest.inference import cross_check, nuts_sampler
from pymc_lifetest.inference.importance import Refitter
from pymc_lifetest.model.posterior import Posterior
from pymc_lifetest.results.bayes import BayesFit
from pymc_lifetest.results.diagnostics import divergences


def fit(
    posterior: Posterior,
    rng: np.random.Generator,
    *,
    draws: int = 1000,
    tune: int = nuts_sampler.TUNE,
    chains: int = 4,
    cores: int | None = None,
    target_accept: float | None = None,
    progressbar: bool = True,
) -> BayesFit:
    sample, stats = nuts_sampler.sample(posterior, rng, draws, chains, progressbar, tune, cores, target_accept)
    refit = Refitter(int(rng.integers(2**63)))
    remedy = "Use method='importance'" if target_accept is None else "Leave target_accept at its default"
    doubts = [
        *divergences(stats, f"{remedy}, or state tighter priors."),
        *cross_check.missed_mass(posterior, sample, rng),
    ]
    return BayesFit(posterior, "nuts", sample, refit, stats, doubts)
