"""Newton's method by finite differences, for a function that takes many points in one call.

Each iteration evaluates one stencil, laid along the axes of the last Hessian and scaled to its
curvature. That keeps the differences accurate however badly the problem is scaled. The coordinates
must be such that a step of 1 is large but not absurd, as it is for the logarithm of a parameter.
A caller that has a cheaper way to the derivatives gives it as `expand`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pymc_lifetest._numerics import differences

Objective = Callable[[np.ndarray], np.ndarray]
"""Takes points as the rows of an array, and gives minus infinity where it has no value."""

TOLERANCE = 1e-12
"""The gain that a climb may leave: in a log-likelihood, that of a millionth of a standard error."""

_EPS = float(np.finfo(float).eps)
_FLAT = 1e-4  # a curvature below this is a standard error above 100 in a logarithm: no peak
_LONGEST_STEP = 4.0
_SHORT_STEP = 1.5  # two peaks of a likelihood are seldom closer than this, in a logarithm or a logit
_TRUSTED = 1.0  # a step that is taken unseen, where the next derivatives cost less than a search along it
_ITERATIONS = 150
_STRIDES = np.array([1.0, 1.4, 2.0, 4.0, 8.0, 0.7, 0.4, 0.15, 0.04])
_SCAN = np.array([-6.0, -3.0, -1.5, -0.7, 0.7, 1.5, 3.0])
_MOST_BY_STENCIL = 64  # coordinates for which it can take over where `expand` fails. It grows as their cube
_RESOLVED = 1e-6  # of the sharpest curvature. Derivatives along fixed axes give a gentler one to two digits at best


class Expansion(NamedTuple):
    """A function's value at a point, its gradient, and minus its Hessian."""

    value: float
    gradient: np.ndarray
    information: np.ndarray


Expand = Callable[[np.ndarray], Expansion]


@dataclass(frozen=True)
class Peak:
    """Where a search ended. The negative Hessian there is ``axes @ diag(curvature) @ axes.T``."""

    point: np.ndarray
    value: float
    axes: np.ndarray
    curvature: np.ndarray
    converged: bool

    def frame(self, longest: float = np.inf) -> np.ndarray:
        """A square root of the covariance, with no column longer than `longest`."""
        return self.axes / np.sqrt(np.maximum(np.abs(self.curvature), longest**-2.0))


def polished(objective: Objective, peak: Peak) -> Peak:
    """The same peak, with its place and its curvature to about eight digits."""
    d = len(peak.point)
    for _ in range(2):
        root = peak.frame()
        sizes = (0.02, 0.04)
        values = [objective(peak.point + size * differences.with_pairs(d) @ root.T) for size in sizes]
        fine, coarse = (
            differences.derivatives(each, np.full(d, size)) for each, size in zip(values, sizes, strict=True)
        )
        gradient, information = map(differences.extrapolated, fine, coarse)
        if not (np.isfinite(information).all() and np.linalg.eigvalsh(information).min() > 0.5):
            break
        inverse = np.linalg.inv(root)
        curvature, axes = np.linalg.eigh(inverse.T @ information @ inverse)
        point = peak.point + root @ np.linalg.solve(information, gradient)
        peak = Peak(point, float(objective(point[None])[0]), axes, curvature, True)
    return peak


def scan(objective: Objective, start: np.ndarray, directions: np.ndarray | None = None) -> np.ndarray:
    """A better start, found by long steps along each of some directions: by default, the single coordinates."""
    d = len(start)
    directions = np.eye(d) if directions is None else directions
    moves = np.zeros((1 + len(directions) * len(_SCAN), d))
    moves[1:] = (directions[:, None] * _SCAN[:, None]).reshape(len(moves) - 1, d)
    for _ in range(4 * len(directions)):
        values = objective(start + moves)
        best = int(values.argmax())
        if not np.isfinite(values[best]):
            return start
        start = start + moves[best]
        if values[best] - values[0] < 0.5 * abs(values[best]) + 10:
            break
    return start


def scattered(start: np.ndarray, attempt: int) -> np.ndarray:
    """Another start, further off at each attempt, and the same in every run."""
    return start + np.random.default_rng(attempt).normal(scale=attempt**0.5, size=len(start))


@np.errstate(all="ignore")
def maximize(
    objective: Objective,
    start: np.ndarray,
    frame: np.ndarray | None = None,
    tolerance: float = TOLERANCE,
    nearest: bool = False,
    expand: Expand | None = None,
) -> Peak:
    """Climb from `start` until less than `tolerance` is left to gain.

    `frame`, if given, has orthogonal columns about a standard error long. With `nearest` the steps are short, so
    that the climb ends on the first peak in its way. Long ones may leap over it, or not, as rounding has it.
    """
    d = len(start)
    if d == 0:
        value = float(objective(start[None])[0])
        return Peak(start, value, np.eye(0), np.ones(0), bool(np.isfinite(value)))
    lengths = np.full(d, 0.1) if frame is None else np.linalg.norm(frame, axis=0)
    axes = np.eye(d) if frame is None else frame / lengths
    longest, strides = (_SHORT_STEP, _STRIDES[_STRIDES <= 1]) if nearest else (_LONGEST_STEP, _STRIDES)
    point, value, curvature = start, -np.inf, np.zeros(d)
    unchecked: tuple[np.ndarray, np.ndarray] | None = None  # where a full step was taken on trust, and which
    size, settled = 100.0, 0
    for _ in range(_ITERATIONS):
        noise = _EPS * size
        steps = lengths * noise**0.25
        if expand is None:
            height, gradient, information = _by_stencil(objective, point, axes, steps)
        else:
            height, gradient, information = _along(expand(point), axes)
        if unchecked is not None and not height > value - 100 * noise:
            (point, step), unchecked = unchecked, None
            point, value, _ = _line_search(objective, point, value, strides[:, None] * step)
            continue
        value, unchecked = height, None
        if not np.isfinite(value) or lengths.min() < 1e-13:
            break
        size = max(abs(value), 100.0)
        if not np.isfinite(information).all():
            if expand is None:
                lengths = lengths / 30
            elif d > _MOST_BY_STENCIL:
                break
            expand = None
            continue
        fitting_steps = expand is not None or bool((np.abs(np.diag(information)) * lengths**2 < 100).all())
        in_scale = fitting_steps and size < 100 * noise / _EPS
        curvature, rotation = np.linalg.eigh(information)
        axes, gradient = axes @ rotation, gradient @ rotation
        if expand is not None and abs(curvature[0]) < _RESOLVED * curvature[-1]:
            own_step = noise**0.25 / np.sqrt(np.maximum(curvature[:1], 1.0))
            gentlest = _by_stencil(objective, point, axes[:, :1], own_step)
            if np.isfinite(gentlest.information).all():
                gradient[0], curvature[0] = gentlest.gradient[0], gentlest.information[0, 0]
        lengths = np.maximum(1 / np.sqrt(np.maximum(np.abs(curvature), 1.0)), lengths.min() / 1e3)
        along = np.clip(gradient / np.maximum(np.abs(curvature), 1e-7), -longest, longest)
        step, gain = axes @ along, float(gradient @ along) / 2
        peaked = curvature[0] > max(_FLAT, 100 * noise**0.5)
        if in_scale and gain < max(tolerance, 10 * noise):
            # A gentle curvature may be the false one of a bent ridge, which fades as the step settles.
            settled += 1
            if (peaked and curvature[0] > 0.1) or settled > 2:
                return Peak(point + step * peaked, value + gain * peaked, axes, curvature, bool(peaked))
        trusted = _TRUSTED if expand is not None else 0.5 if gain < 0.5 else 0.15
        if (curvature[0] > 0 and np.abs(along).max() < trusted) or nearest:
            unchecked, point = (point, step), point + step
            continue
        point, value, moved = _line_search(objective, point, value, strides[:, None] * step)
        if not moved and in_scale:
            return Peak(point, value, axes, curvature, bool(peaked and gain < 1e-6))
    return Peak(point if unchecked is None else unchecked[0], value, axes, curvature, False)


def _by_stencil(objective: Objective, point: np.ndarray, axes: np.ndarray, steps: np.ndarray) -> Expansion:
    """The derivatives along some axes, by these steps."""
    values = objective(point + differences.with_pairs(len(steps)) @ (axes * steps).T)
    return Expansion(float(values[0]), *differences.derivatives(values, steps))


def _along(found: Expansion, axes: np.ndarray) -> Expansion:
    return Expansion(float(found.value), found.gradient @ axes, axes.T @ found.information @ axes)


def _line_search(
    objective: Objective, point: np.ndarray, value: float, steps: np.ndarray
) -> tuple[np.ndarray, float, bool]:
    """The best of several steps, tried in one call, and shorter ones if none gains."""
    for shrink in (1.0, 2e-3, 4e-6):
        trials = point + shrink * steps
        values = objective(trials)
        best = int(values.argmax())
        if values[best] > value:
            return trials[best], float(values[best]), True
    return point, value, False
