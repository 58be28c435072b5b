"""Adaptive importance sampling that looks for the mass where no draw went.

Weights cannot show what the proposal never reaches, so a proposal must also cover the stops of walks along the
posterior's ridges. One Student-t law does that for a round posterior. Any other gets a mixture, with components
at the modes, at the stops and wherever weights pile up, which is refitted to all the points so far.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from pymc_lifetest._numerics import psis, ridges
from pymc_lifetest._numerics.newton import Objective
from pymc_lifetest.bayes import modes, survey
from pymc_lifetest.bayes.proposal import Mixture, log_sum
from pymc_lifetest.bayes.sample import Sample
from pymc_lifetest.problem.posterior import Posterior

TUNE = 512
_MOST_K = 0.6
_HEAVIEST = 4.0  # with no point worth more than this many of the draws asked for, Pareto k does not matter
_PILOTS, _ROUNDS, _ATTEMPTS = 3, 6, 4
_MOST_POINTS = 16  # times the number asked for
_THIN = 4.0  # a proposal is thin where the posterior's density is this many times its own
_MOST_EXPOSED = 0.03  # about the variance, for one draw, of the probability beyond a 2.5% limit
_MOST_DRAWS = 2e4  # in a run, for the purpose of that variance
_MOST_COMPONENTS, _MOST_ADDED = 48, 4
_LEAST_MASS = 2e-5
_GOOD_PILOT = 0.4  # the effective share of its draws
_MOST_PARAMETERS = 100  # the walks need memory as the cube of their number, and with more would take many gigabytes


class _Batch(NamedTuple):
    """Points, with the log densities of the posterior and of the proposal that they came from."""

    points: np.ndarray
    heights: np.ndarray
    log_proposal: np.ndarray

    @classmethod
    def drawn(cls, log_density: Objective, proposal: Mixture, n: int, rng: np.random.Generator) -> "_Batch":
        points, log_proposal = proposal.draw(n, rng)
        return cls(points, log_density(points), log_proposal)

    @property
    def log_weights(self) -> np.ndarray:
        return self.heights - self.log_proposal

    def weighed(self) -> tuple[np.ndarray, float]:
        """Weights that sum to 1, truncated as by Ionides (2008), and the log of the posterior's whole mass."""
        top = self.log_weights.max()
        weights = np.exp(self.log_weights - top)
        weights = np.minimum(weights, weights.sum() / np.sqrt(len(weights)))
        return weights / weights.sum(), float(top + np.log(weights.mean()))


class _Pool:
    """All points so far, weighted as if each came from the mixture of all the proposals (Cornuet et al. 2012)."""

    def __init__(self, proposal: Mixture, batch: _Batch) -> None:
        self._sources, self.batch = [(proposal, len(batch.points))], batch

    def add(self, proposal: Mixture, new: _Batch) -> None:
        old, n_old, n_new = self.batch, len(self.batch.points), len(new.points)
        earlier = log_sum(np.array([np.log(n) + each.log_density(new.points) for each, n in self._sources]))
        before = np.concatenate([np.log(n_old) + old.log_proposal, earlier])
        latest = np.log(n_new) + np.concatenate([proposal.log_density(old.points), new.log_proposal])
        self._sources.append((proposal, n_new))
        self.batch = _Batch(
            np.concatenate([old.points, new.points]),
            np.concatenate([old.heights, new.heights]),
            np.logaddexp(before, latest) - np.log(n_old + n_new),
        )


@np.errstate(all="ignore")
def sample(posterior: Posterior, rng: np.random.Generator, shape: tuple[int, int], tune: int = TUNE) -> Sample | str:
    """A sample whose effective size is half of what was asked for, or more; else the reason why not."""
    if len(posterior.priors) > _MOST_PARAMETERS:
        return f"it takes {_MOST_PARAMETERS} parameters at most, and the model has {len(posterior.priors)}"
    log_density, wanted = partial(posterior.log_density, settings=posterior.frame.settings), shape[0] * shape[1]
    proposal = modes.proposal(posterior)
    for _ in range(_PILOTS):
        source, batch = proposal, _Batch.drawn(log_density, proposal, tune, rng)
        weights, log_total = batch.weighed()
        if not np.isfinite(log_total):
            return "no proposal had any posterior density"
        proposal, efficiency = proposal.refitted(batch.points, weights), psis.effective_size(weights) / len(weights)
        if efficiency > _GOOD_PILOT:
            break
    stops = survey.from_modes(posterior)
    if efficiency > _GOOD_PILOT and _exposure(proposal, stops, log_total) < _MOST_EXPOSED:
        source, batch = proposal, _Batch.drawn(log_density, proposal, wanted, rng)
        if isinstance(found := _judged(posterior, batch, shape), Sample):
            return found
    pool, found = _Pool(source, batch), "no proposal covered the posterior's tails"
    for attempt in range(_ATTEMPTS):
        proposal, stops, efficiency = _adapted(posterior, proposal, pool, stops, 2 * tune << attempt, rng)
        if _exposure(proposal, stops, pool.batch.weighed()[1]) > _MOST_EXPOSED * 4**attempt:
            continue
        size = int(wanted * np.clip(0.6 / efficiency * 2**attempt, 1, _MOST_POINTS))
        batch = _Batch.drawn(log_density, proposal, size, rng)
        if isinstance(found := _judged(posterior, batch, shape), Sample):
            break
        pool.add(proposal, batch)
    return found


def _judged(posterior: Posterior, batch: _Batch, shape: tuple[int, int]) -> Sample | str:
    """The weighted sample, or what is wrong with its weights."""
    log_weights, wanted = batch.log_weights, shape[0] * shape[1]
    kept = log_weights > log_weights.max() - 200  # the rest weigh nothing, and may have overflowed
    if kept.sum() < 10:
        return "hardly any proposal had posterior density"
    values = posterior.space.decode(batch.points[kept].T, posterior.frame.settings)[0]
    found = Sample({name: values[name] for name in posterior.priors}, shape, False, log_weights[kept])
    size, k = psis.effective_size(found.weights), found.smoothed[1]
    heaviest = wanted / np.exp(log_weights - log_weights.max()).sum()
    if size >= wanted / 2 and (heaviest < _HEAVIEST or (k <= _MOST_K and heaviest < 5 * _HEAVIEST)):
        return found
    return f"Pareto k was {k:.2f} and the effective sample size {size:.0f} of {len(log_weights)}"


def _exposure(proposal: Mixture, stops: ridges.Stops, log_total: float) -> float:
    """The variance, for one draw, that the stops where the proposal is thin add to a tail probability.

    A stop adds its mass times its weight, but can do no more harm than to be missed altogether.
    """
    masses, weights = _uncovered(proposal, stops, log_total)
    harm = masses * np.minimum(weights, _MOST_DRAWS * masses)
    return float(np.bincount(stops.walk, harm, minlength=1).max())


def _uncovered(proposal: Mixture, stops: ridges.Stops, log_total: float) -> tuple[np.ndarray, np.ndarray]:
    """Each stop's share of the mass, or 0 unless the proposal is thin there; and the weight of a draw there."""
    weights = np.exp(stops.height - log_total - proposal.log_density(stops.point))
    return np.where(weights > _THIN, np.exp(stops.log_mass - log_total), 0.0), weights


@np.errstate(all="ignore")
def outlying_mass(posterior: Posterior) -> float:
    """Roughly, the most mass on any one ridge that draws around the mode would miss, beside the mode's own."""
    centre, root, settings = posterior.frame
    log_total = ridges.normal_log_mass(posterior.log_density(centre[None], settings)[0], root)
    stops = survey.from_modes(posterior)
    masses = _uncovered(Mixture.around(centre[None], root[None], np.ones(1)), stops, log_total)[0]
    return float(np.bincount(stops.walk, masses, minlength=1).max())


def _adapted(
    posterior: Posterior, proposal: Mixture, pool: _Pool, stops: ridges.Stops, n: int, rng: np.random.Generator
) -> tuple[Mixture, ridges.Stops, float]:
    """A better proposal, from rounds of `n` points; the stops so far; and the effective share of its draws."""
    log_density = partial(posterior.log_density, settings=posterior.frame.settings)
    efficiency, log_total = 0.0, pool.batch.weighed()[1]
    proposal = _with_stops(proposal, stops, log_total)
    for round_ in range(_ROUNDS):
        pool.add(proposal, _Batch.drawn(log_density, proposal, n, rng))
        weights, log_total = pool.batch.weighed()
        heavy = weights > 1e-3 / len(weights)
        points, heights, weights = pool.batch.points[heavy], pool.batch.heights[heavy] - log_total, weights[heavy]
        last, efficiency = efficiency, 1 / (weights @ np.exp(heights - proposal.log_density(points)))
        if round_ and (efficiency > 0.6 or 0.25 < efficiency < 1.1 * last):
            break
        proposal = _with_piles(proposal, points, heights, weights).refitted(points, weights).refitted(points, weights)
        proposal = _pruned(proposal)
        if round_ == 0:
            stops = survey.from_outposts(posterior, proposal, stops)
        proposal = _with_stops(proposal, stops, log_total)
    return proposal, stops, efficiency


def _pruned(proposal: Mixture) -> Mixture:
    heaviest = np.argsort(-proposal.masses)[:_MOST_COMPONENTS]
    return proposal.chosen(heaviest[proposal.masses[heaviest] > _LEAST_MASS])


def _with_stops(proposal: Mixture, stops: ridges.Stops, log_total: float) -> Mixture:
    """Add components at the stops, heaviest first, until the proposal is thin at none that matters."""
    whole = float(np.max(stops.log_mass, initial=log_total))
    stops = stops.chosen(np.argsort(-stops.log_mass))
    stops = stops.chosen(stops.log_mass - whole > np.log(_LEAST_MASS))
    if not len(stops.point):
        return proposal
    proposal = Mixture(proposal.centres, proposal.spreads, proposal.masses * np.exp(max(log_total - whole, -7.0)))
    both = proposal.joined(Mixture.around(stops.point, stops.root, np.exp(stops.log_mass - whole)))
    parts = both.log_parts(stops.point) + np.log(both.masses / both.shares)[:, None]
    kept, covered = list(range(len(proposal))), log_sum(parts[: len(proposal)])
    for i, height in enumerate(stops.height - whole):
        if height - covered[i] > np.log(_THIN):
            kept.append(len(proposal) + i)
            covered = np.logaddexp(covered, parts[kept[-1]])
    return both.chosen(np.array(kept))


def _with_piles(proposal: Mixture, points: np.ndarray, heights: np.ndarray, weights: np.ndarray) -> Mixture:
    """Add components at the points that add most to the variance, each shaped by its neighbours."""
    ratios = np.exp(heights - proposal.log_density(points))
    for _ in range(_MOST_ADDED):
        worst = int(np.argmax(weights * ratios))
        if ratios[worst] < _THIN:
            break
        nearest = proposal.chosen(proposal.log_parts(points[[worst]]).argmax(axis=0))
        mass = float(np.clip(weights[ratios > ratios[worst] / 2].sum(), 1e-3, 0.2))
        added = Mixture(points[[worst]], nearest.spreads / 2, np.array([mass]))
        ratios = 1 / (1 / ratios + mass * np.exp(added.log_density(points) - heights))
        proposal = proposal.joined(added)
    return proposal
