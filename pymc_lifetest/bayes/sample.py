"""Draws from a posterior: Markov chains, or independent points with weights."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pymc_lifetest._numerics import psis
from pymc_lifetest._support import compat
from pymc_lifetest.math import Array


@dataclass(frozen=True)
class Sample:
    """Flat arrays of the free parameters, in random order unless they are Markov chains.

    `shape` is the number of chains and of draws in each: as they were run if `markov`, and otherwise as
    ArviZ gets them. `log_weights`, if given, are not yet smoothed.
    """

    values: Mapping[str, np.ndarray]
    shape: tuple[int, int]
    markov: bool
    log_weights: np.ndarray | None = None

    @classmethod
    def of_chains(cls, draws: Mapping[str, Array], names: tuple[str, ...]) -> "Sample":
        return cls({name: draws[name].ravel() for name in names}, draws[names[0]].shape, True)

    def __len__(self) -> int:
        return len(next(iter(self.values.values())))

    @cached_property
    def smoothed(self) -> tuple[np.ndarray, float]:
        """The weights, which sum to 1, and their Pareto k."""
        if self.log_weights is None:
            return np.full(len(self), 1 / len(self)), 0.0
        weights, k = psis.smooth(self.log_weights[None])
        return weights[0], float(k[0])

    @property
    def weights(self) -> np.ndarray:
        return self.smoothed[0]

    def chains(self) -> dict[str, np.ndarray]:
        """Equally weighted draws, with chains down the first axis.

        Weighted points are resampled systematically. Repeats stay side by side, where ArviZ's effective
        sample size sees them.
        """
        n = self.shape[0] * self.shape[1]
        picked = np.arange(n)
        if self.log_weights is not None:
            picked = np.searchsorted(self.weights.cumsum(), (picked + 0.5) / n)
        return {name: array[picked].reshape(self.shape) for name, array in self.values.items()}

    def resampled(self, n: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """`n` equally weighted draws, in random order."""
        evenly = (rng.permutation(n) + rng.random()) / n
        picked = np.searchsorted(self.weights.cumsum()[:-1], evenly)
        return {name: array[picked] for name, array in self.values.items()}

    def error_of_sum(self, terms: np.ndarray) -> float:
        """The Monte Carlo error of a sum with one term, of mean 0, for each draw."""
        size = float(np.abs(terms).max())
        if not 0 < size < np.inf:
            return size
        terms = terms / size
        inflation = 1.0
        if self.markov:
            az = compat.arviz()
            inflation = len(terms) / float(az.ess(terms.reshape(self.shape), method="mean"))
        return size * float(np.sqrt((terms**2).sum() * inflation))
