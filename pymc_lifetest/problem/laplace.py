"""The normal approximation at a mode of a density, and the coordinates in which it fits best."""

import dataclasses
from typing import NamedTuple

import numpy as np

from pymc_lifetest._numerics import newton, ridges
from pymc_lifetest.problem.density import Density
from pymc_lifetest.problem.objective import Objective
from pymc_lifetest.problem.parameters import Values
from pymc_lifetest.problem.settings import Settings

_WIDEST = 10.0  # no standard deviation counts as more: in a logarithm it spans 17 factors of ten
_BLEND = 0.25  # Newton's method would take the corner of a moving limit for a sharp peak
_ORDER_BARRIER = 0.5  # puts the peak of a half-normal law 0.7 standard deviations inside, near its mean
_RESTARTS = 7  # from starts scattered ever wider, the last by a factor of 14
_TIE = 1e-6  # log densities this close are equal
_PROBES = 64  # normal draws that measure roundness, to about 0.06
_CLOSE_FIT = 0.4  # in log density: within a factor of 1.5
_ROUND_ENOUGH = 0.7  # with this share of the probes close, samplers do well
_CLEARLY_ROUNDER = 0.3  # a gain in that share far beyond its chance error


class Frame(NamedTuple):
    """The normal approximation: coordinates are ``centre + root @ x`` for a standard normal x."""

    centre: np.ndarray
    root: np.ndarray
    settings: Settings

    @classmethod
    def at(cls, peak: newton.Peak, settings: Settings) -> "Frame":
        """The root is the symmetric one. Rounding can flip an eigenvector, which would change a seed's draws."""
        return cls(peak.point, peak.frame(_WIDEST) @ peak.axes.T, settings)

    def distance(self, point: np.ndarray) -> float:
        """How many standard deviations a point lies from the centre."""
        return float(np.linalg.norm(np.linalg.solve(self.root, point - self.centre)))


def log_mass(density: Density, frame: Frame) -> float:
    """The log of the mass around a mode, by its normal approximation."""
    return ridges.normal_log_mass(density.log_density(frame.centre[None], frame.settings)[0], frame.root)


@np.errstate(all="ignore")
def climb(density: Density, settings: Settings, start: np.ndarray, restart: bool = True) -> newton.Peak:
    """The mode that a climb reaches. With `restart`, one that finds no peak is tried again from other starts."""
    space, ordered = density.space, density.prior.ordered
    smooth = settings.replace(blend=_BLEND) if space.moving else settings

    def with_prior(z: np.ndarray) -> tuple[Values, np.ndarray]:
        values, total = density.decode(z.T, smooth)
        for edge in space.constraints.edges:  # a barrier, so that the mode lies inside and has a curvature
            gaps = edge.gaps(values)
            barrier = np.log(-np.expm1(-gaps)).sum(axis=-1) / max(gaps.shape[-1] / 2, 2)
            total = np.where((gaps > 0).all(axis=-1), total + barrier, -np.inf)
        return values, total

    objective = Objective(density.problem, space, with_prior)

    def inside_order(z: np.ndarray) -> np.ndarray:
        values = space.decode(z.T, smooth)[0]
        gaps = [(values[b] - values[a]) / (abs(values[b]) + abs(values[a])) for a, b in ordered]
        return np.fmax(objective(z) + _ORDER_BARRIER * np.log(gaps).sum(axis=0), -np.inf)

    best = objective.maximize(objective.scan(start))
    if ordered and not best.converged:  # it may have jammed where two components meet, with no curvature
        inside = newton.maximize(inside_order, start)
        if inside.converged:
            best = dataclasses.replace(inside, value=float(objective(inside.point[None])[0]))
    for attempt in range(1, 1 + _RESTARTS):
        if best.converged or not restart:
            break
        other = objective.maximize(objective.scan(newton.scattered(start, attempt)))
        best = other if other.value > best.value - _TIE else best
    if space.moving and np.isfinite(best.value):
        return dataclasses.replace(best, point=space.encode(space.decode(best.point, smooth)[0], settings))
    return best


def best_frame(density: Density, peak: newton.Peak) -> Frame:
    """The approximation at a mode, without the problem's changes of variables if that fits far better.

    A tight prior on a scale can bend the posterior in the very coordinates that straighten the likelihood.
    """
    frame = _straightened(density, Frame.at(peak, density.settings))
    has_stated_priors = len(density.defaults) < len(density.priors)
    if density.space.changes and has_stated_priors and (fit := _roundness(density, frame)) < _ROUND_ENOUGH:
        plain = _under(density, frame, frame.settings.replace(changes_on=0.0))
        if _roundness(density, plain) > fit + _CLEARLY_ROUNDER:
            return plain
    return frame


def _straightened(density: Density, frame: Frame) -> Frame:
    """Fit the folds to the posterior, and put a knee one sd from 0 into each parameter whose law exists at 0."""
    space, settings = density.space, frame.settings
    softness, knee = space.narrower_folds(frame.centre, frame.root), {}
    for i, name in enumerate(space.names):
        unbounded = density.bounds[name] == (0, np.inf) and name not in space.moving
        if density.parameters.slots[name].domain.closed and unbounded and name not in space.changed:
            knee[name] = frame.centre[i] + np.log(np.linalg.norm(frame.root[i]))
    if not (softness or knee):
        return frame
    return _under(density, frame, settings.replace(softness={**settings.softness, **softness}, knee=knee))


def _under(density: Density, frame: Frame, settings: Settings) -> Frame:
    """The normal approximation in other coordinates."""
    with np.errstate(all="ignore"):
        start = density.space.encode(density.space.decode(frame.centre, frame.settings)[0], settings)
    return Frame.at(climb(density, settings, start), settings)


def _roundness(density: Density, frame: Frame) -> float:
    """The share of normal draws at which the approximation is close to the density."""
    x = np.random.default_rng(0).standard_normal((_PROBES, len(frame.centre)))
    x[0] = 0.0
    ratio = density.log_density(frame.centre + x @ frame.root.T, frame.settings) + (x**2).sum(axis=1) / 2
    return float(np.mean(np.abs(ratio - ratio[0]) < _CLOSE_FIT))
