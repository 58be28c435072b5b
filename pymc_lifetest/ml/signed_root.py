"""Confidence limits from the signed root of the likelihood ratio, as it stands and adjusted.

A score is a point of the standard normal law: -1.96 gives the lower limit of a 95% interval.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from pymc_lifetest._numerics import differences
from pymc_lifetest.errors import collecting
from pymc_lifetest.ml.canonical import Canonical, adjustment
from pymc_lifetest.ml.delta import Stencil
from pymc_lifetest.ml.maximum import Maximum
from pymc_lifetest.ml.profile import Knot, Path, ProfileLikelihood
from pymc_lifetest.problem.base import Problem
from pymc_lifetest.targets.base import Target

_LEAST_ROOT = 0.25  # nearer the estimate, the adjustment is a ratio of two small numbers


class Limit(NamedTuple):
    """A point of the profile, and r* - r there: NaN where that cannot be computed."""

    knot: Knot
    adjustment: float

    @property
    def score(self) -> float:
        return self.knot.root + float(np.nan_to_num(self.adjustment))


class SignedRoot:
    """The limits of any target, for one maximum. `on_climb` is called after each climb."""

    def __init__(self, problem: Problem, maximum: Maximum, stencil: Stencil, on_climb: Callable[[], None]) -> None:
        self.problem, self.maximum, self.stencil, self._on_climb = problem, maximum, stencil, on_climb

    @cached_property
    def profile(self) -> ProfileLikelihood:
        return ProfileLikelihood(self.problem, self.maximum, self._on_climb)

    @cached_property
    def _held(self) -> ProfileLikelihood:
        """The adjustment needs a peak, so it is taken with the parameters that lie on a bound held there."""
        return ProfileLikelihood(self.problem, self.maximum, self._on_climb, whole=False)

    @cached_property
    def canonical(self) -> Canonical:
        return Canonical(self.problem, self.stencil.without_pinned(self.maximum))

    def of(self, target: Target) -> "Limits":
        path = Path(self.profile, target)
        return Limits(self, path, Path(self._held, target) if self.maximum.pinned else path)


class Limits:
    """The limits of one target."""

    def __init__(self, fit: SignedRoot, path: Path, smooth: Path) -> None:
        self._fit, self.path, self._smooth = fit, path, smooth

    def plain(self, score: float) -> Limit:
        """Where the signed root is `score`."""
        return Limit(self.path.at(score), self._adjustment(score))

    def adjusted(self, score: float) -> Limit:
        """Where the adjusted signed root is `score`. The adjustment changes slowly, so the secant method is quick."""
        root, last = score, None
        for _ in range(8):
            shift = self._adjustment(root)
            excess = root + np.nan_to_num(shift) - score
            if abs(excess) < 2e-3:
                break
            steepness = 1.0 if last is None else np.clip((excess - last[1]) / (root - last[0]), 0.5, 2.0)
            root, last = root - float(np.clip(excess / steepness, -3, 3)), (root, excess)
        return Limit(self.path.at(root), shift)

    def _adjustment(self, root: float) -> float:
        """r* - r at a root or, where the profile has ended or run onto a bound by then, nearer the estimate."""
        if not self._smooth.spread > 0 or len(self.path.pulls):
            return np.nan
        size, side = max(abs(root), _LEAST_ROOT), 1 if root > 0 else -1
        with collecting():
            while np.isnan(found := self._at_knot(self._smooth.at(side * size))) and size > _LEAST_ROOT:
                size = max(size / 2, _LEAST_ROOT)
        return found

    @np.errstate(all="ignore")
    def _at_knot(self, knot: Knot) -> float:
        peak, profile = knot.peak, self._smooth.profile
        if peak is None or not (peak.converged and np.isfinite(knot.slope)):
            return np.nan
        axes = peak.frame(1.0).T
        values = profile.values(differences.around(peak.point, axes))
        target, canonical = self._smooth.steady(values), self._fit.canonical(values)
        if not (np.isfinite(target).all() and np.isfinite(canonical).all()):
            return np.nan
        level = np.linalg.svd(differences.slopes(target)[None])[2][1:]  # the directions that leave it alone
        tangents = level @ differences.slopes(canonical)
        information = (level * peak.curvature * (axes**2).sum(axis=1)) @ level.T
        drop = profile.maximum.loglik - profile.problem(profile.values(peak.point))[0]
        root = np.sign(knot.root) * np.sqrt(2 * drop)
        found = float(adjustment(root, canonical[0], tangents, np.linalg.det(information)))
        return found if abs(found) < 10 else np.nan

    def scores(self, tail: float, side: str) -> tuple[float, float]:
        """The scores that leave `tail` beyond each limit, allowing for thresholds that lie at a failure.

        The error of such an estimate is exponential, not normal, and all on one side. A target's error is then the
        sum of an exponential and a normal variable, and its limit lies at a quantile of that sum.
        """
        z, pulls = -float(special.ndtri(tail)), self.path.pulls
        spread = float(np.nan_to_num(self._smooth.spread))
        pulled = [direction for direction in (-1, 1) if (direction * pulls > 0.01 * spread).any()]
        scores = {-1: z, 1: z}
        for direction in pulled:
            alone = side == "both" and len(pulled) == 1
            scores[direction] = self._wider(direction * pulls, spread, tail, alone)
        return -scores[-1], scores[1]

    def _wider(self, pulls: np.ndarray, spread: float, tail: float, alone: bool) -> float:
        """The score of the upper limit. If `alone`, it also gets what the lower limit leaves of its tail."""
        from scipy import stats

        *others, pull = np.sort(pulls)
        spread = max(spread, 1e-6 * pull)
        shift = sum(other if other > 0 else -pull * np.log1p(-other / pull) for other in others)
        error = stats.exponnorm(pull / spread, shift, spread)
        unused = tail - error.cdf(special.ndtri(tail) * spread) if alone else 0.0
        distance = error.isf(tail + max(unused, 0.0))
        drop = (
            (distance / spread) ** 2 / 2 if distance * pull < spread**2 else distance / pull - (spread / pull) ** 2 / 2
        )
        failures, estimated = self._fit.problem.events[0], len(self._fit.maximum.space.names)
        return float(np.sqrt(2 * drop * failures / max(failures - estimated, 1)))  # exact for the exponential law
