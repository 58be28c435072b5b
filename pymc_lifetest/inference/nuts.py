"""A fit by NUTS."""

import numpy as np

from pymc_lifetest.inference import nuts_sampler
from pymc_lifetest.inference.importance import Refitter
from pymc_lifetest.model.posterior import Posterior
from pymc_lifetest.results.bayes import BayesFit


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
    return BayesFit(posterior, "nuts", sample, Refitter(int(rng.integers(2**63))), stats)
