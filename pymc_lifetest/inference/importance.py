"""Adaptive importance sampling in the posterior's round coordinates, with NUTS to fall back on."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from pymc_lifetest import _psis, _sobol
from pymc_lifetest._checks import affordable, chains_and_draws, whole
from pymc_lifetest.errors import warn
from pymc_lifetest.inference import nuts_sampler
from pymc_lifetest.model.posterior import Posterior
from pymc_lifetest.results.bayes import BayesFit
from pymc_lifetest.results.sample import Sample

_FREEDOM = 6  # of the Student-t proposal. It is even, so that uniform numbers give its chi-square
_MOST_K = 0.6
_ROUNDS, _DOUBLINGS = 8, 4


class _Proposal(NamedTuple):
    centre: np.ndarray
    root: np.ndarray

    def draw(self, posterior: Posterior, n: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Points in the posterior's coordinates, and their log weights."""
        d = len(self.centre)
        cube = _sobol.points(n, d + _FREEDOM // 2, rng)
        x = special.ndtri(cube[:, :d]) * np.sqrt(_FREEDOM / (-2 * np.log(cube[:, d:]).sum(axis=1, keepdims=True)))
        z = self.centre + x @ self.root.T
        log_proposal = -(_FREEDOM + d) / 2 * np.log1p((x**2).sum(axis=1) / _FREEDOM)
        return z, posterior.log_density(z, posterior.frame.settings) - log_proposal

    def moved(self, z: np.ndarray, weights: np.ndarray) -> "_Proposal":
        """The proposal with the points' moments, so far as their effective number bears them out."""
        size = _psis.effective_size(weights)
        trust = size / (size + len(self.centre) + 2)
        centre = weights @ z
        spread = trust * (weights * (z - centre).T) @ (z - centre) + (1 - trust) * self.root @ self.root.T
        variances, axes = np.linalg.eigh(spread)
        return _Proposal(centre, axes * np.sqrt(np.maximum(variances, 1e-15 * variances.max())) @ axes.T)


@np.errstate(all="ignore")
def _weighted(posterior: Posterior, rng: np.random.Generator, shape: tuple[int, int], tune: int) -> Sample | str:
    """A sample whose effective size is half of what was asked for, or more; else the reason why not."""
    proposal, share, wanted = _Proposal(*posterior.frame[:2]), 0.0, shape[0] * shape[1]
    for _ in range(_ROUNDS):
        z, log_weights = proposal.draw(posterior, tune, rng)
        weights = _psis.smooth(log_weights[None])[0][0]
        if not np.isfinite(weights).all():
            return "no proposal had any posterior density"
        proposal, last, share = proposal.moved(z, weights), share, _psis.effective_size(weights) / len(z)
        if share > 0.4 or 0.15 < share < 1.2 * last:
            break
    for doubling in range(_DOUBLINGS + 1):
        z, log_weights = proposal.draw(posterior, wanted << doubling, rng)
        kept = log_weights > log_weights.max() - 200  # the rest weigh nothing, and may have overflowed
        values = posterior.space.decode(z[kept].T, posterior.frame.settings)[0]
        if kept.sum() < 10:
            return "hardly any proposal had posterior density"
        sample = Sample({name: values[name] for name in posterior.priors}, shape, False, log_weights[kept])
        size, k = _psis.effective_size(sample.weights), sample.smoothed[1]
        if size >= wanted / 2 and (k <= _MOST_K or sample.weights.max() * len(sample) < 4):
            return sample
        proposal = proposal.moved(z[kept], sample.weights)
    return f"Pareto k was {k:.2f} and the effective sample size {size:.0f} of {len(z)}"


def fit(
    posterior: Posterior,
    rng: np.random.Generator,
    *,
    draws: int = 1000,
    tune: int = 512,
    chains: int = 4,
    progressbar: bool = True,
) -> BayesFit:
    shape = chains_and_draws(chains, draws, len(posterior.priors))
    affordable(f"tune={tune}", 30 * whole("tune", tune), "A few thousand points are enough.")
    found = _weighted(posterior, rng, shape, max(int(tune), 64))
    refit = Refitter(int(rng.integers(2**63)))
    if isinstance(found, Sample):
        return BayesFit(posterior, "importance", found, refit)
    sample, stats = nuts_sampler.sample(posterior, rng, chains=shape[0], draws=shape[1], progressbar=progressbar)
    return BayesFit(
        posterior, "nuts", sample, refit, stats, [f"Importance sampling failed ({found}), so NUTS was used."]
    )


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
