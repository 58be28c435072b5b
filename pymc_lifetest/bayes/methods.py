"""Each way to draw from a posterior, with its options and its doubts."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pymc_lifetest._support.advice import IMPORTANCE, Advice
from pymc_lifetest._support.arguments import affordable, chains_and_draws, new_seed, whole
from pymc_lifetest.bayes import cross_check, importance, metropolis, modes, nuts
from pymc_lifetest.bayes.kernels import Gibbs, Sweep
from pymc_lifetest.bayes.mixing import divergences, mixing, poor_mixing
from pymc_lifetest.bayes.sample import Sample
from pymc_lifetest.errors import warn
from pymc_lifetest.problem.posterior import Posterior

_STUCK = 1.02  # R-hat


class Draws(NamedTuple):
    """What a sampler found. `seed` repeats any later draws under other priors."""

    method: str
    sample: Sample
    seed: int
    stats: Mapping[str, np.ndarray]
    doubts: Sequence[str]
    kernels: Mapping[str, str]


def by_nuts(
    posterior: Posterior,
    rng: np.random.Generator,
    *,
    draws: int = 1000,
    tune: int = nuts.TUNE,
    chains: int = 4,
    cores: int | None = None,
    target_accept: float | None = None,
    progressbar: bool = True,
) -> Draws:
    sample, stats = nuts.sample(posterior, rng, draws, chains, progressbar, tune, cores, target_accept)
    seed, unweighed = new_seed(rng), []
    if len(posterior.modes) > 1:
        found = importance.sample(posterior, rng, sample.shape)
        if not isinstance(found, Sample):
            unweighed = posterior.doubts_of_one_start()
        elif misjudged := cross_check.misjudged_mode(posterior, sample, found):
            return Draws("importance", found, seed, {}, [misjudged, *_of_modes(posterior, found)], {})
    if posterior.can_end_abruptly and (stats["diverging"].any() or mixing(sample)["r_hat"].max() > _STUCK):
        found = importance.sample(posterior, rng, sample.shape)
        if isinstance(found, Sample):
            doubt = "NUTS stuck or diverged beside an edge of the posterior, so importance sampling was used."
            return Draws("importance", found, seed, {}, [doubt, *_of_modes(posterior, found)], {})
    remedy = Advice("Use ", IMPORTANCE) if target_accept is None else "Leave target_accept at its default"
    doubts = divergences(stats, Advice(remedy, ", or state tighter priors."))
    doubts += _of_modes(posterior, sample, unweighed or cross_check.missed_mass(posterior, sample, rng))
    return Draws("nuts", sample, seed, stats, doubts, {})


def by_importance(
    posterior: Posterior,
    rng: np.random.Generator,
    *,
    draws: int = 1000,
    tune: int = importance.TUNE,
    chains: int = 4,
    progressbar: bool = True,
) -> Draws:
    """Importance sampling, with NUTS to fall back on."""
    shape = chains_and_draws(chains, draws, len(posterior.priors))
    affordable(f"tune={tune}", 30 * whole("tune", tune), "A few thousand points are enough.")
    found = _weighted_or_chains(posterior, rng, shape, max(int(tune), 64), progressbar)
    return found._replace(doubts=_of_modes(posterior, found.sample, found.doubts))


def _weighted_or_chains(
    posterior: Posterior, rng: np.random.Generator, shape: tuple[int, int], tune: int, progressbar: bool
) -> Draws:
    found = importance.sample(posterior, rng, shape, tune)
    seed = new_seed(rng)
    if isinstance(found, Sample):
        return Draws("importance", found, seed, {}, [], {})
    sample, stats = nuts.sample(posterior, rng, chains=shape[0], draws=shape[1], progressbar=progressbar)
    doubts = [f"Importance sampling failed ({found}), so NUTS was used.", *divergences(stats, "State tighter priors.")]
    return Draws("nuts", sample, seed, stats, [*doubts, *posterior.doubts_of_one_start()], {})


def by_metropolis(
    posterior: Posterior,
    rng: np.random.Generator,
    *,
    draws: int = 2000,
    tune: int = 500,
    chains: int = 10,
    proposal: str = "random_walk",
    adapt: bool = True,
    progressbar: bool = True,
) -> Draws:
    shape, tune = chains_and_draws(chains, draws, len(posterior.priors)), whole("tune", tune, 0)
    sweep = Sweep(posterior, proposal, adapt)
    sample, stats = metropolis.sample(sweep, rng, shape, tune, adapt, progressbar)
    kernels = {name: "gibbs" if isinstance(each, Gibbs) else proposal for name, each in sweep.kernels.items()}
    seed = new_seed(rng)
    doubts = _of_modes(posterior, sample, cross_check.missed_mass(posterior, sample, rng))
    return Draws("metropolis", sample, seed, stats, doubts, kernels)


def _of_modes(posterior: Posterior, sample: Sample, faults: Sequence[str] = ()) -> list[str]:
    """What to say of the modes. The shares that a sample gives them are worth telling only if it has no `faults`."""
    return [*(faults or modes.blended(posterior, sample)), *posterior.search_doubts]


def redraw(posterior: Posterior, size: int, seed: int) -> Sample:
    """Draws under other priors, to stand beside a sample of this `size`. It compiles nothing unless it must."""
    stream = np.frombuffer(repr(posterior.priors).encode(), dtype=np.uint8)
    rng = np.random.default_rng([seed, *stream])
    shape = 4, int(np.clip(size // 4, 500, 1000))
    found = _weighted_or_chains(posterior, rng, shape, importance.TUNE, progressbar=False)
    for message in [*found.doubts, *poor_mixing(mixing(found.sample))]:
        warn(f"In a new fit at a node of the hyperprior: {message}")
    return found.sample
