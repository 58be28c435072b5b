"""Metropolis-within-Gibbs, with all chains advanced together, so that ten cost little more than one."""

import numpy as np

from pymc_lifetest._checks import chains_and_draws, whole
from pymc_lifetest._progress import progress
from pymc_lifetest.inference import cross_check
from pymc_lifetest.inference.importance import Refitter
from pymc_lifetest.inference.kernels import Gibbs, Sweep, adapted
from pymc_lifetest.model.posterior import Posterior
from pymc_lifetest.results.bayes import BayesFit
from pymc_lifetest.results.sample import Sample


def fit(
    posterior: Posterior,
    rng: np.random.Generator,
    *,
    draws: int = 2000,
    tune: int = 500,
    chains: int = 10,
    proposal: str = "random_walk",
    adapt: bool = True,
    progressbar: bool = True,
) -> BayesFit:
    (chains, draws), tune = chains_and_draws(chains, draws, len(posterior.priors)), whole("tune", tune, 0)
    sweep = Sweep(posterior, proposal, adapt)
    names = tuple(sweep.kernels)
    state, stretch = sweep.state(sweep.start, chains), np.ones((len(names), chains))
    kept, accepted = np.empty((len(names), chains, draws)), np.empty((len(names), chains, draws), dtype=bool)
    with progress(tune + draws, "sweeps", progressbar) as bar:
        for i in range(-tune, draws):
            state, moved = sweep(state, rng, stretch)
            if i >= 0:
                kept[..., i], accepted[..., i] = [state.values[name] for name in names], moved
            elif adapt:
                stretch = adapted(stretch, moved, i + tune)
            bar.update()
    sample = Sample.of_chains(dict(zip(names, kept, strict=True)), names)
    stats = {f"accepted_{name}": row for name, row in zip(names, accepted, strict=True)}
    refit = Refitter(int(rng.integers(2**63)))
    result = BayesFit(posterior, "metropolis", sample, refit, stats, cross_check.missed_mass(posterior, sample, rng))
    result.kernels = {name: "gibbs" if isinstance(each, Gibbs) else proposal for name, each in sweep.kernels.items()}
    return result
