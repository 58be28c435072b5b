"""One set of draws, reweighted to the prior at each node of a grid, with new fits where that fails."""

from collections.abc import Collection, Iterator, Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np

from pymc_lifetest._numerics import psis
from pymc_lifetest.bayes.methods import redraw
from pymc_lifetest.bayes.sample import Sample
from pymc_lifetest.errors import warn
from pymc_lifetest.estimators import hierarchy
from pymc_lifetest.estimators.ebayes import Hyperprior
from pymc_lifetest.estimators.estimates import Grid
from pymc_lifetest.model.priors import Prior, gamma_kernel
from pymc_lifetest.problem.posterior import Posterior

_MOST_K = 0.6  # below the usual 0.7, so that the Monte Carlo error can be trusted too
_LEAST_SHARE = 0.2  # of the effective sample size. Pareto k misses a posterior that lies wholly elsewhere
_BLOCK = 256
_MOST_REFITS = 3  # for a hierarchical posterior


class Part(NamedTuple):
    """Some of the nodes, with their weights on one sample."""

    nodes: np.ndarray
    sample: Sample
    weights: np.ndarray
    pareto_k: np.ndarray


def node_weights(grid: Grid) -> np.ndarray:
    return reduce(np.multiply.outer, [nodes.weight for nodes in grid.values()], np.ones(())).ravel()


class Reweighter:
    """Holds a fit's draws and any that were added, so that later calls need no new fit."""

    def __init__(self, posterior: Posterior, sample: Sample, seed: int) -> None:
        self._sources, self._seed = [(posterior, sample)], seed
        self._hierarchical: dict[object, tuple[Sample, np.ndarray, bool]] = {}
        self._recent: dict[bytes, list[Part]] = {}

    def parts(self, grid: Grid) -> Iterator[Part]:
        """Every node, once. The last few small grids are kept, since other losses and targets often follow."""
        key = b"".join(name.encode() + nodes.shape.tobytes() + nodes.rate.tobytes() for name, nodes in grid.items())
        if len(node_weights(grid)) > _BLOCK:
            return self._parts(grid)
        if key not in self._recent:
            self._recent = dict(list(self._recent.items())[-2:]) | {key: list(self._parts(grid))}
        return iter(self._recent[key])

    def _parts(self, grid: Grid) -> Iterator[Part]:
        positions = np.indices([len(nodes.weight) for nodes in grid.values()]).reshape(len(grid), -1)
        priors = {
            name: (nodes.shape[i], nodes.rate[i]) for (name, nodes), i in zip(grid.items(), positions, strict=True)
        }
        pending, source = np.arange(positions.shape[1]), 0
        while len(pending):
            own = -1
            if source == len(self._sources):
                own = pending[np.argsort(sum(np.log(rate[pending]) for _, rate in priors.values()))[len(pending) // 2]]
                self._add({name: (shape[own], rate[own]) for name, (shape, rate) in priors.items()})
            sample, base = self._sources[source][1], self._without_priors(source, grid)
            source += 1
            if base is None:
                continue
            values = sample.values
            least, failed = _LEAST_SHARE * psis.effective_size(sample.weights), []
            for nodes in np.array_split(pending, -(-len(pending) // _BLOCK)):
                new = sum(gamma_kernel(values[name], a[nodes, None], b[nodes, None]) for name, (a, b) in priors.items())
                weights, k = psis.smooth(np.nan_to_num(base + new, nan=-np.inf, neginf=-np.inf))
                good = ((k <= _MOST_K) & (psis.effective_size(weights) >= least)) | (nodes == own)
                failed.append(nodes[~good])
                if good.any():
                    yield Part(nodes[good], sample, weights[good], k[good])
            pending = np.concatenate(failed)

    def _without_priors(self, source: int, names: Collection[str]) -> np.ndarray | None:
        """A source's log weights, were these parameters' priors flat. None if its other priors are not the fit's."""
        (posterior, sample), own = self._sources[source], self._sources[0][0].priors
        if any(posterior.priors[name] != prior for name, prior in own.items() if name not in names):
            return None
        values = {**posterior.parameters.fixed, **sample.values}
        base = -sum(posterior.log_prior(name, values) for name in names)
        return np.asarray(base if sample.log_weights is None else base + sample.log_weights)

    def hierarchical(self, hyperpriors: Mapping[str, Hyperprior]) -> tuple[Sample, np.ndarray]:
        """Draws, and a row of weights that give them the hierarchical posterior."""
        key = tuple(hyperpriors.items())
        if key not in self._hierarchical:
            self._hierarchical[key] = self._mixed(hyperpriors)
        sample, weights, is_good = self._hierarchical[key]
        if not is_good:
            warn(
                "A few draws carry the hierarchical posterior, so neither the estimate nor its Monte Carlo error "
                "can be "
                "trusted. Check that c suits the parameter's unit."
            )
        return sample, weights

    def _mixed(self, hyperpriors: Mapping[str, Hyperprior]) -> tuple[Sample, np.ndarray, bool]:
        bounds = self._sources[0][0].bounds
        for source in range(len(self._sources) + _MOST_REFITS):
            if source == len(self._sources):
                last = self._sources[-1][1].values
                self._add({name: _stand_in(hyper, last[name]) for name, hyper in hyperpriors.items()})
            if (base := self._without_priors(source, hyperpriors)) is None:
                continue
            sample = self._sources[source][1]
            new = sum(hierarchy.log_prior(hyper, bounds[x], sample.values[x]) for x, hyper in hyperpriors.items())
            weights, k = psis.smooth(np.nan_to_num(base + new, nan=-np.inf, neginf=-np.inf)[None])
            if k[0] <= _MOST_K and psis.effective_size(weights)[0] >= _LEAST_SHARE * psis.effective_size(
                sample.weights
            ):
                return sample, weights, True
        return sample, weights, False

    def _add(self, gammas: dict[str, tuple[float, float]]) -> None:
        first = self._sources[0][0]
        priors = dict(first.parameters.priors)
        for name, (shape, rate) in gammas.items():
            lower, upper = first.bounds[name]
            priors[name] = Prior("Gamma", alpha=shape, beta=rate, lower=lower or None, upper=upper)
        priors = {name: prior for name, prior in priors.items() if name in first.priors}
        posterior = Posterior(first.problem, stated=priors)
        self._sources.append((posterior, redraw(posterior, int(np.prod(self._sources[0][1].shape)), self._seed)))


def _stand_in(hyper: Hyperprior, draws: np.ndarray) -> tuple[float, float]:
    """The shape and the rate of one gamma prior that is a little vaguer than the hierarchical one near these draws."""
    (u, v), (p, q) = hyper.shape, hyper.rate
    return 0.5 * u / (u + v), 0.5 * min(hyper.c * p / (p + q), p / float(np.median(draws)))
