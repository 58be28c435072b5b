"""Whether an interval from maximum likelihood misses the truth more often than it says.

Each limit is judged by the adjusted signed root there, which is standard normal at the truth. So the normal tail
beyond it is the chance that a limit placed like this one misses.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from pymc_lifetest._numerics import differences
from pymc_lifetest._support.advice import MOST_NAMED, About, Advice, Gravity, Pass
from pymc_lifetest.errors import collecting
from pymc_lifetest.ml import series
from pymc_lifetest.ml.canonical import adjustment
from pymc_lifetest.ml.signed_root import SignedRoot
from pymc_lifetest.targets.base import Target, link_of, linked_values

_SMALL_TEST = 30  # failures, below which a reader would agree that there are only so many
_SLACK = 0.2  # in a normal score. A 95% interval may miss 7.4% of the time
_CLEARLY = 0.3  # more than that, for a rough figure to be enough
_MOST_ADJUSTMENT = 2.1  # beyond it, r* itself misses 8% of the time or more
_STEP = 0.02  # standard errors
_BATCH = 5  # suspect claims that are looked at together, before it is asked whether the rest need a look
_FEW = 4  # parameters, along each of which two steps cost less than the series does
_IMMATERIAL = 0.03  # in a normal score: whether a limit that misses 7.0% or 7.8% of the time is said to be too narrow
_MANY = 1000  # failures, from which it is worth trying whether the likelihood is quadratic


class Claim(NamedTuple):
    """Limits of a target with one point, on its steady scale; infinite where none is claimed.

    `slopes` is the target's change for one standard error along each axis of the information.
    """

    target: Target
    limits: np.ndarray
    slopes: np.ndarray


class Verdict(NamedTuple):
    """Whether the interval is too narrow, and the size of r* - r."""

    narrow: bool
    adjustment: float

    @property
    def is_rough(self) -> bool:
        """Whether the adjustment is too large to be accurate itself."""
        return self.adjustment > _MOST_ADJUSTMENT


def message(events: tuple[float, str], kind: str, verdicts: Sequence[tuple[Target, Verdict]]) -> str:
    """The warning about intervals of this kind, with the kind that would be right."""
    count, rough = round(events[0], 1), any(verdict.is_rough for _, verdict in verdicts)
    noun = events[1].removesuffix("s") if count == 1 else events[1]
    seen = f"{'only ' if count < _SMALL_TEST else ''}{count:,.10g} {noun}"
    start = f"With {seen}, {'Wald' if kind in ('wald', 'plain') else kind} intervals"
    which = About(("too narrow", start), tuple(str(target) for target, _ in verdicts), precedence=rough)
    if kind == "prediction":
        verb, reason = "may be", Advice("the data say too little about them. Use a Bayesian fit.")
    elif kind == "adjusted":
        verb, reason = "may be", Advice("the adjustment is too large to trust. Use ", Pass(interval="bootstrap"), ".")
    else:
        better = Pass(interval="bootstrap" if rough else "adjusted")
        verb = "are"
        reason = Advice("they would miss the truth more often than they say. Use ", better, ", or a Bayesian fit.")
    return Advice(f"{start} {verb} too narrow for ", which, ": ", reason, gravity=Gravity.NARROW)


def excess(scores: np.ndarray, miss: float) -> float:
    """By how much, in a normal score, limits with these scores miss more often than is allowed."""
    chance = special.ndtr(scores[0]) + special.ndtr(-scores[1])
    return float(special.ndtri(min(chance, 0.999)) - special.ndtri(miss)) - _SLACK


class Judge:
    """Judges limits around a maximum that lies on no bound."""

    def __init__(self, signed_root: SignedRoot) -> None:
        self._root, self._problem, self._maximum = signed_root, signed_root.problem, signed_root.maximum
        self._axes = self._maximum.peak.frame().T

    @np.errstate(all="ignore")
    def __call__(self, claims: Sequence[Claim], z: float, miss: float, slack: float = 0.0) -> list[Verdict]:
        """A verdict on each claim: from a series about the maximum where that is clear, and else from a look."""
        derivatives = self._problem.derivatives(self._maximum.space.names)
        if derivatives is None or (len(self._axes) <= _FEW and self._is_quadratic):
            return self._looked_at(claims, z, miss, slack)
        targets, limits, slopes = zip(*claims, strict=True)
        found = series.scores(self._problem, self._maximum, derivatives, targets, np.array(limits), np.array(slopes))
        over = np.array([excess(scores, miss) for scores in found.scores]) - slack
        verdicts = [Verdict(bool(x > 0), float(abs(shift))) for x, shift in zip(over, found.shift, strict=True)]
        unclear = ~(found.error < np.where(over > 0, np.minimum(over, _CLEARLY), -over) + _IMMATERIAL)
        worst_first = [int(i) for i in np.argsort(-np.nan_to_num(over + found.error, nan=np.inf)) if unclear[i]]
        for i in worst_first:
            verdicts[i] = Verdict(False, 0.0)
        for first in range(0, len(worst_first), _BATCH):
            batch = worst_first[first : first + _BATCH]
            for i, verdict in zip(batch, self._looked_at([claims[i] for i in batch], z, miss, slack), strict=True):
                verdicts[i] = verdict
            has_passed = np.isfinite(over[batch]).all() and not any(verdicts[i].narrow for i in batch)
            if has_passed or sum(verdict.narrow for verdict in verdicts) > MOST_NAMED:
                break  # the rest are less suspect than some that passed, or the warning has no room for them
        return verdicts

    def _looked_at(self, claims: Sequence[Claim], z: float, miss: float, slack: float) -> list[Verdict]:
        """A verdict on each claim: from one look beside its limits where that will do, and else from its profile."""
        verdicts = []
        for claim, scores, shifts, close, error in zip(claims, *self._one_look(claims, z), strict=True):
            stated = np.isfinite(claim.limits)
            found = excess(np.where(stated, scores, claim.limits), miss)
            may_tip = error[stated].max(initial=0.0) > max(slack - found, _IMMATERIAL)
            if not ((close[stated].all() and (found > slack or not may_tip)) or found > _CLEARLY + slack):
                scores, shifts = self._by_profile(claim, z)
                found = excess(scores, miss)
            verdicts.append(Verdict(not found <= slack, float(np.abs(shifts[stated]).max(initial=0))))
        return verdicts

    def _by_profile(self, claim: Claim, z: float) -> tuple[np.ndarray, np.ndarray]:
        limits, scores, shifts = self._root.of(claim.target), claim.limits.copy(), np.zeros(2)
        for i in np.flatnonzero(np.isfinite(claim.limits)):
            side = 2 * i - 1
            with collecting():
                right = limits.adjusted(side * z)
            gap, shifts[i] = claim.limits[i] - right.knot.value, right.adjustment
            if np.isfinite(right.knot.slope):
                scores[i] = side * z + gap / right.knot.slope
            else:  # the profile ends before it has fallen so far
                scores[i] = side * np.inf if side * gap > -1e-6 else 0.0
        return scores, shifts

    def _one_look(self, claims: Sequence[Claim], z: float) -> tuple[np.ndarray, ...]:
        """The score of each limit, r* - r, whether they can be relied on, and the score's error, by claim and side.

        It looks where a quadratic likelihood would put the profile, and takes one Newton step to the real one.
        """
        d, sides = len(self._axes), np.array([-1.0, 1.0])
        bases = _bases(np.array([claim.slopes for claim in claims]))
        x = differences.around(z * sides[:, None] * bases[:, None, 0], bases[:, None], _STEP)
        values = self._values(x.reshape(-1, d))
        size, parameters = x[0, ..., 0].size, self._problem.parameters
        target = np.empty(x.shape[:-1])
        for i, claim in enumerate(claims):
            own = {
                name: array[i * size : (i + 1) * size] if np.ndim(array) else array for name, array in values.items()
            }
            target[i] = (
                link_of(claim.target, parameters).steady(linked_values(claim.target, parameters, own)).reshape(2, -1)
            )
        if self._is_quadratic:
            height, canonical = -(x**2).sum(axis=-1) / 2, x
        else:
            height = (self._problem(values) - self._maximum.loglik).reshape(target.shape)
            canonical = self._root.canonical(values).reshape(x.shape)

        steepness = differences.slopes(target, _STEP, -1)
        multiplier = -differences.slopes(height, _STEP, -1)[..., 0] / steepness[..., 0]
        lagrangian = height + multiplier[..., None] * target
        gradient = differences.slopes(lagrangian, _STEP, -1)[..., 1:]
        bend = differences.bends(lagrangian, _STEP, -1)[..., 1:]
        gain = (gradient**2 / bend).sum(axis=-1) / 2
        tilt = steepness[..., 1:] / steepness[..., :1]
        tangents = differences.slopes(canonical, _STEP, -2)
        tangents = tangents[..., 1:, :] - tilt[..., None] * tangents[..., :1, :]
        shifts = adjustment(sides * np.sqrt(-2 * height[..., 0]), canonical[..., 0, :], tangents, bend.prod(axis=-1))
        root = sides * np.sqrt(-2 * (height[..., 0] + gain))
        onwards = (np.array([claim.limits for claim in claims]) - target[..., 0]) * multiplier / root
        scores = root + onwards + shifts
        close = (gain < 0.1 * z**2) & (np.abs(onwards) < 0.3 * z) & (np.abs(np.log(bend)) < 0.8).all(axis=-1)
        # The adjustment was taken before that step. If the step widens a spread, it changes the information about
        # every coefficient: by d / sqrt(2 n) in the logarithm for each standard error, as in a normal regression.
        error = np.sqrt(2 * gain) * max(d - 2, 0) / np.sqrt(2 * self._problem.events[0]) / z
        return scores, shifts, close & np.isfinite(scores), error

    def _values(self, x: np.ndarray) -> dict[str, np.ndarray]:
        """The parameters at points that are given in standard errors from the maximum."""
        return self._maximum.space.decode((self._maximum.peak.point + x @ self._axes).T)[0]

    @cached_property
    def _is_quadratic(self) -> bool:
        """Whether the likelihood is so near a quadratic along every parameter that no target needs it again."""
        d = len(self._axes)
        if self._problem.events[0] < _MANY:
            return False
        reach = 2 * self._axes.T / np.linalg.norm(self._axes, axis=0)[:, None]
        drops = self._maximum.loglik - self._problem(self._values(np.concatenate([reach, -reach])))
        skewness = 0.75 * np.abs(drops - 2).max() + self._problem.events[0] ** -0.5
        return bool(skewness * (1 + d / 2) < _SLACK)


def _bases(directions: np.ndarray) -> np.ndarray:
    """For each direction, orthonormal rows of which the first points that way: a Householder reflection."""
    unit = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    sign = np.where(unit[:, :1] < 0, -1.0, 1.0)
    mirror = unit + sign * np.eye(unit.shape[1])[0]
    return sign[..., None] * (mirror[:, :, None] * mirror[:, None] / np.abs(mirror[:, :1, None]) - np.eye(len(unit.T)))
