"""A mixture of Student-t laws: the proposal of importance sampling."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from pymc_lifetest._numerics import sobol

_FREEDOM = 6  # it is even, so that uniform numbers give its chi-square
_EVENNESS = 0.25  # the share of draws that go by the root of a component's mass, which favours the tails


def log_sum(terms: np.ndarray) -> np.ndarray:
    """The log of the sum of exponentials, down the first axis."""
    top = terms.max(axis=0)
    return top + np.log(np.exp(terms - top).sum(axis=0))


@dataclass(frozen=True)
class Mixture:
    """For each component (first axis): its centre, its scale matrix, and the posterior mass that it stands for."""

    centres: np.ndarray
    spreads: np.ndarray
    masses: np.ndarray

    @classmethod
    def around(cls, centres: np.ndarray, roots: np.ndarray, masses: np.ndarray) -> "Mixture":
        return cls(centres, roots @ roots.transpose(0, 2, 1), masses)

    def __len__(self) -> int:
        return len(self.masses)

    def chosen(self, which: np.ndarray) -> "Mixture":
        return Mixture(self.centres[which], self.spreads[which], self.masses[which])

    def joined(self, other: "Mixture") -> "Mixture":
        return Mixture(
            np.concatenate([self.centres, other.centres]),
            np.concatenate([self.spreads, other.spreads]),
            np.concatenate([self.masses, other.masses]),
        )

    @cached_property
    def roots(self) -> np.ndarray:
        """The Cholesky factors. A slightly larger diagonal keeps rounding from making a matrix singular."""
        return np.linalg.cholesky(self.spreads * (1 + 1e-12 * np.eye(self.centres.shape[1])))

    @cached_property
    def shares(self) -> np.ndarray:
        """The share of the draws that each component gets."""
        even = np.sqrt(self.masses)
        return (1 - _EVENNESS) * self.masses / self.masses.sum() + _EVENNESS * even / even.sum()

    @cached_property
    def _log_peaks(self) -> np.ndarray:
        """Each component's log density at its centre, times its share."""
        d = self.centres.shape[1]
        constant = math.lgamma((_FREEDOM + d) / 2) - math.lgamma(_FREEDOM / 2) - d / 2 * math.log(_FREEDOM * math.pi)
        return constant + np.log(self.shares) - np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)

    def _log_fall(self, standard: np.ndarray) -> np.ndarray:
        """The log density less that at the centre, for standardized points with coordinates down the first axis."""
        return -(_FREEDOM + len(standard)) / 2 * np.log1p(np.einsum("ij,ij->j", standard, standard) / _FREEDOM)

    def log_parts(self, points: np.ndarray) -> np.ndarray:
        """The log of each component's part (first axis) of the density at each point."""
        columns = np.ascontiguousarray(points.T)
        pairs = zip(np.linalg.inv(self.roots), self.centres, strict=True)
        falls = [self._log_fall(inverse @ (columns - centre[:, None])) for inverse, centre in pairs]
        return self._log_peaks[:, None] + np.array(falls)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        return log_sum(self.log_parts(points))

    def draw(self, least: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """`least` quasi-random points or more, in random order, and the log density at each."""
        d, several = self.centres.shape[1], len(self) > 1
        cube = sobol.shifted(least, several + d + _FREEDOM // 2, rng)
        normal, chi_square = special.ndtri(cube[several : several + d]), -2 * np.log(cube[several + d :].prod(axis=0))
        standard = normal * np.sqrt(_FREEDOM / chi_square)
        if not several:
            return self.centres[0] + (self.roots[0] @ standard).T, self._log_peaks[0] + self._log_fall(standard)
        component = np.searchsorted(self.shares.cumsum()[:-1], cube[0])
        points = self.centres[component] + np.einsum("nij,jn->ni", self.roots[component], standard)
        return points, self.log_density(points)

    def refitted(self, points: np.ndarray, weights: np.ndarray) -> "Mixture":
        """Give each component the moments of its part of the weighted points, so far as their number bears them out."""
        parts = weights[None]
        if len(self) > 1:
            log_parts = self.log_parts(points)
            parts = weights * np.exp(log_parts - log_sum(log_parts))
        masses = np.maximum(parts.sum(axis=1), 1e-100)
        centres, spreads = self.centres.copy(), self.spreads.copy()
        for i, own in enumerate(parts / masses[:, None]):
            trust = 1 / (1 + (points.shape[1] + 2) * (own @ own)) if masses[i] > 1e-100 else 0.0
            centres[i] += trust * (own @ points - centres[i])
            deviations = points - centres[i]
            spreads[i] += trust * ((own * deviations.T) @ deviations - spreads[i])
        return Mixture(centres, spreads, masses)
