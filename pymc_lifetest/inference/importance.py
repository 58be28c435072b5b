"""A fit by importance sampling, with NUTS to fall back on."""

from dataclasses import dataclass

import numpy as np

from pymc_lifetest._checks import affordable, chains_and_draws, whole
from pymc_lifetest.errors import warn
from pymc_lifetest.inference import importance_sampler, nuts_sampler
from pymc_lifetest.model.posterior import Posterior
from pymc_lifetest.results.bayes import BayesFit
from pymc_lifetest.results.diagnostics import divergences
from pymc_lifetest.results.sample import Sample


def fit(
    posterior: Posterior,
    rng: np.random.Generator,
    *,
    draws: int = 1000,
    tune: int = importance_sampler.TUNE,
    chains: int = 4,
    progressbar: bool = True,
) -> BayesFit:
    shape = chains_and_draws(chains, draws, len(posterior.priors))
    affordable(f"tune={tune}", 30 * whole("tune", tune), "A few thousand points are enough.")
    found = importance_sampler.sample(posterior, rng, shape, max(int(tune), 64))
    refit = Refitter(int(rng.integers(2**63)))
    if isinstance(found, Sample):
        return BayesFit(posterior, "importance", found, refit)
    sample, stats = nuts_sampler.sample(posterior, rng, chains=shape[0], draws=shape[1], progressbar=progressbar)
    doubts = [f"Importance sampling failed ({found}), so NUTS was used.", *divergences(stats, "State tighter priors.")]
    return BayesFit(posterior, "nuts", sample, refit, stats, doubts)


@dataclass(frozen=True)
class Refitter:
    """What a fit calls to get draws under another prior. It compiles nothing unless it must."""

    seed: int

    def __call__(self, posterior: Posterior, size: int) -> Sample:
        stream = np.frombuffer(repr(posterior.priors).encode(), dtype=np.uint8)
        result = fit(
            posterior,
            np.random.default_rng([self.seed, *stream]),
            draws=int(np.clip(size // 4, 500, 1000)),
            progressbar=False,
        )
        for message in result._sampling_doubts:
            warn(f"In a new fit at a node of the hyperprior: {message}")
        return result._sample
