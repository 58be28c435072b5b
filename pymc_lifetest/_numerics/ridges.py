"""Walks along the ridges of a density, to find the mass that draws from near its mode would miss.

From a start, each coordinate is stepped outwards both ways, in growing strides, while Newton steps in the others
keep to the crest. So a walk follows a bent tail, and crosses a valley to a second mode. It ends where next to no
mass is left. All walks advance together, with one call of the density for each step.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pymc_lifetest._numerics.newton import Objective

_FIRST_STRIDE, _GROWTH = 3.0, 1.5  # in standard deviations, and from one stride to the next
_DEEPEST = 14.0  # a walk ends where a stride holds this much less log mass than the heaviest
_BULK = 3.0  # a walk may not end in one stride from a stop that is less deep than this
_NUDGE = 0.1  # of the finite differences, in standard deviations
_WIDEST = 10.0  # no standard deviation across a ridge counts as more
_MOST_STEPS, _MOST_CORRECTIONS, _MOST_RETREATS = 80, 4, 6
_MOST_PAIRS = 150  # cross derivatives in one step. Beyond that, each direction is corrected alone


class Stops(NamedTuple):
    """Points on the ridges, each with the normal law that stands for one stride's length of its ridge."""

    point: np.ndarray
    height: np.ndarray  # the log density
    log_mass: np.ndarray
    root: np.ndarray  # of the covariance
    walk: np.ndarray  # twice the coordinate that was stepped, and 1 more for downwards

    def chosen(self, which: np.ndarray) -> "Stops":
        return Stops(*(field[which] for field in self))


class _Crest(NamedTuple):
    """What a Newton step across each ridge finds."""

    height: np.ndarray
    gain: np.ndarray
    shift: np.ndarray
    across: np.ndarray
    log_widening: np.ndarray


@lru_cache(maxsize=64)
def _stencil(n: int, pairs: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The centre, each axis both ways, and then the sums of two axes; with the indices of those pairs."""
    first, second = np.triu_indices(n if pairs else 0, 1)
    axes = np.eye(n)
    return _NUDGE * np.concatenate([np.zeros((1, n)), axes, -axes, axes[first] + axes[second]]), first, second


def _crest(log_density: Objective, points: np.ndarray, across: np.ndarray) -> _Crest:
    """One Newton step from each point, in the directions that are the columns of its `across`."""
    walks, d, n = across.shape
    offsets, first, second = _stencil(n, walks * n * (n - 1) // 2 <= _MOST_PAIRS)
    values = log_density((points[:, None] + offsets @ across.transpose(0, 2, 1)).reshape(-1, d)).reshape(walks, -1)
    rise = np.fmax(values[:, 1:] - values[:, :1], -1.0e3)
    forwards, backwards = rise[:, :n], rise[:, n : 2 * n]
    information = -(forwards + backwards)[:, :, None] * np.eye(n)
    information[:, second, first] = forwards[:, first] + forwards[:, second] - rise[:, 2 * n :]
    curvature, rotation = np.linalg.eigh(np.fmin(np.fmax(information / _NUDGE**2, -1e12), 1e12))
    across = across @ rotation
    widening = np.minimum(np.maximum(np.abs(curvature), 0.25) ** -0.5, _WIDEST / np.sqrt((across**2).sum(axis=1)))
    across = across * widening[:, None]
    slope = ((forwards - backwards)[:, None] @ rotation)[:, 0] * widening / (2 * _NUDGE)
    gain = (slope**2).sum(axis=1) / 2
    return _Crest(values[:, 0], gain, (across @ slope[:, :, None])[:, :, 0], across, np.log(widening).sum(axis=1))


def _directions(root: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each walk under a normal law: one standard deviation along its ridge, and a root of the spread across."""
    d = len(root)
    along = root / np.sqrt((root**2).sum(axis=1, keepdims=True))
    mirror = along + np.eye(d)  # reflects the coordinate's own axis onto the ridge, and so the others across it
    reflected = root @ (np.eye(d) - mirror[:, :, None] * mirror[:, None] / np.diag(mirror)[:, None, None])
    others = reflected.transpose(0, 2, 1)[~np.eye(d, dtype=bool)].reshape(d, d - 1, d).transpose(0, 2, 1)
    return np.repeat(along @ root.T, 2, axis=0) * np.tile([1.0, -1.0], d)[:, None], np.repeat(others, 2, axis=0)


class _Walker:
    """One walk. `last` is its latest stop, and `trial` the point from which it seeks the next."""

    def __init__(self, index: int, start: np.ndarray, height: float, heading: np.ndarray, across: np.ndarray) -> None:
        self.index, self.last, self.stride = index, start, _FIRST_STRIDE * heading
        self.last_across, self.last_level = across, height
        self.last_volume = float(np.log(_FIRST_STRIDE / np.sqrt(2 * np.pi)))  # beside that of the start's normal law
        self.stops: list[tuple[np.ndarray, float, float, np.ndarray, np.ndarray]] = []
        self.retreats, self.ended = 0, False
        self._set_out(1.0)

    def _set_out(self, factor: float) -> None:
        self.stride = factor * self.stride
        self.last_volume += float(np.log(factor))
        self.trial, self.across, self.volume = self.last + self.stride, self.last_across, self.last_volume
        self.corrections, self.best = 0, -np.inf

    def _retreat(self) -> None:
        self.retreats += 1
        self.ended = self.retreats > _MOST_RETREATS
        self._set_out(0.4)

    def advance(self, crest: _Crest, heaviest: float) -> None:
        """Stop on the crest, or move nearer to it, or try a shorter stride, or end."""
        height, gain, volume = float(crest.height), float(crest.gain), self.volume + float(crest.log_widening)
        level = height + gain + volume
        if not height > self.best:
            self._retreat()
        elif level + gain / 2 < heaviest - _DEEPEST:
            if self.last_level > heaviest - _BULK and level < heaviest - 2 * _DEEPEST:
                self._retreat()
            else:
                self.ended = True
        elif gain < 1.0:
            point = self.trial + crest.shift
            self.stride = point - self.last
            self.stops.append((point, height + gain, level, self.stride, crest.across))
            self.last, self.last_across, self.last_volume, self.last_level = point, crest.across, volume, level
            self._set_out(_GROWTH if len(self.stops) > 1 else 1.0)
        elif self.corrections < _MOST_CORRECTIONS:
            self.trial, self.across, self.volume = self.trial + crest.shift, crest.across, volume
            self.corrections, self.best = self.corrections + 1, height
        else:
            self._retreat()


@np.errstate(all="ignore")
def explore(log_density: Objective, start: np.ndarray, height: float, root: np.ndarray) -> Stops:
    """The stops of all walks from `start`, where the log density is `height` and the spread about `root`.

    `root` must have a positive diagonal, as a symmetric root and a Cholesky factor do.
    """
    d = len(start)
    walkers = [_Walker(i, start, height, *pair) for i, pair in enumerate(zip(*_directions(root), strict=True))]
    heaviest = height
    for _ in range(_MOST_STEPS):
        going = [walker for walker in walkers if not walker.ended]
        if not going:
            break
        crests = _crest(log_density, np.array([x.trial for x in going]), np.array([x.across for x in going]))
        for walker, *crest in zip(going, *crests, strict=True):
            walker.advance(_Crest(*crest), heaviest)
            heaviest = max(heaviest, walker.last_level)
    stops = [stop for walker in walkers for stop in walker.stops]
    point, heights, level, stride, across = (np.array([stop[i] for stop in stops]) for i in range(5))
    return Stops(
        point.reshape(-1, d),
        heights,
        level + normal_log_mass(0.0, root),
        np.concatenate([stride.reshape(-1, d, 1) / 2, across.reshape(len(stops), d, d - 1)], axis=2),
        np.array([walker.index for walker in walkers for _ in walker.stops], dtype=int),
    )


def highest_stop(
    log_density: Objective, start: np.ndarray, height: float, root: np.ndarray, walked: Sequence[int]
) -> np.ndarray | None:
    """The highest point above the start on walks along some coordinates, if there is one.

    The other coordinates follow these as they do under the normal law. So the cost, which goes with the square of the
    number that are `walked`, hardly depends on the rest.
    """
    if not len(walked):
        return None
    origin, lift = np.zeros(len(start)), np.eye(len(start))
    if len(walked) < len(start):
        covariance = root[walked] @ root.T
        lift = np.linalg.solve(covariance[:, walked], covariance)
        origin, start, root = start - start[walked] @ lift, start[walked], np.linalg.cholesky(covariance[:, walked])
    stops = explore(lambda points: log_density(origin + points @ lift), start, height, root)
    return origin + stops.point[stops.height.argmax()] @ lift if (stops.height > height).any() else None


def normal_log_mass(height: float, root: np.ndarray) -> float:
    """The log of the mass under a normal curve with this log height and this root of its covariance."""
    return float(height + np.linalg.slogdet(root)[1] + len(root) / 2 * np.log(2 * np.pi))
