"""A feature along the straight stretches of a ramp, as numbers from which it follows at any time.

A relation is any NumPy function, but nodes that move with the parameters need it on tensors. So in each stretch it
becomes a polynomial in a power of the level, or in its logarithm. Those of the built-in relations are exact to 1e-9.
"""

from collections.abc import Callable, Mapping
from functools import cache, reduce
from itertools import count, takewhile

import numpy as np
from numpy.polynomial import chebyshev

from pymc_lifetest import math as xp
from pymc_lifetest.math import Array

PREFIX = "curve."  # then a feature's key, a slash, the number of one of its factors, a dot and a field
_POWERS = (0.0, 0.5, 0.25)  # tried beside the level itself, for relations that are not smooth at 0; 0 is the logarithm
_LEAST = 1e-50  # of a stretch's highest level: nearer to 0 than any node
_ROUNDING = 1e-12  # a coefficient so far below the largest is dropped
_DEARER = 8.0  # by which a coefficient counts for more than the one before, in the choice of a power


def _bent(level: Array, power: Array) -> Array:
    log_level = xp.log(level)
    return xp.where(power > 0, xp.exp(power * log_level), log_level)


@cache
def _interpolation(degree: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Chebyshev's points, the matrix from values there to his series, and that from the series to plain powers."""
    places = chebyshev.chebpts1(degree + 1)
    to_powers = np.array([np.pad(chebyshev.cheb2poly([0] * k + [1]), (0, degree - k)) for k in range(degree + 1)]).T
    return places, np.linalg.inv(chebyshev.chebvander(places, degree)), to_powers


@np.errstate(all="ignore")
def fitted(
    function: Callable[[np.ndarray], np.ndarray], first: np.ndarray, last: np.ndarray, degree: int
) -> dict[str, np.ndarray]:
    """The fields of the curve of `function`, for levels that run from `first` to `last`."""
    places, to_series, to_powers = _interpolation(degree)
    places = places.reshape(-1, *[1] * first.ndim)
    ones, top = np.ones(first.shape), np.maximum(first, last)
    is_positive = (np.minimum(first, last) >= 0) & (top > 0) & (first != last)
    straight = first + (last - first) * (places + 1) / 2
    trials = [(straight, [_LEAST * ones, ones, ones, ones / 2, 2 * ones])]
    start, end = (np.where(is_positive, np.maximum(x / top, _LEAST), default) for x, default in ((first, 1), (last, 2)))
    for power in _POWERS:
        low, high = _bent(start, power), _bent(end, power)
        bent = low + (high - low) * (places + 1) / 2
        levels = np.where(is_positive, top * (bent ** (1 / power) if power else np.exp(bent)), straight)
        trials.append((levels, [start, end, power * ones, (low + high) / 2, 2 / (high - low)]))
    series = np.array([np.tensordot(to_series, function(levels), 1) for levels, _ in trials])
    series = np.where(np.abs(series) > _ROUNDING * np.abs(series).max(axis=1, keepdims=True), series, 0.0)
    cost = np.tensordot(_DEARER ** np.arange(degree - 1), np.abs(series[:, 2:]), (0, 1))
    best = np.where(is_positive, cost.argmin(axis=0), 0)[None, None]
    series, fields = (np.take_along_axis(x, best, axis=0)[0] for x in (series, np.array([x for _, x in trials])))
    needed = 1 + max(np.flatnonzero(series.reshape(degree + 1, -1).any(axis=1)), default=1)
    coefficients = np.tensordot(to_powers, series, 1)[:needed]
    names = ["first", "last", "power", "middle", "stretch", *map(str, range(needed))]
    found = dict(zip(names, [*fields, *coefficients], strict=True))
    return found if best.any() else {name: x for name, x in found.items() if name.isdigit()}


def features_at(points: Mapping[str, Array], part: Array) -> dict[str, Array]:
    """Each feature that has a curve, after this part of each stretch. Stretches run down the first axis."""
    factors: dict[str, list[Array]] = {}
    for name in (key[:-1] for key in points if key.startswith(PREFIX) and key.endswith(".0")):
        fields = {key.removeprefix(name): spread(x, part.ndim) for key, x in points.items() if key.startswith(name)}
        factors.setdefault(name.removeprefix(PREFIX).partition("/")[0], []).append(_value(fields, part))
    return {key: reduce(lambda a, b: a * b, each) for key, each in factors.items()}


def _value(fields: Mapping[str, Array], part: Array) -> Array:
    if "power" in fields:
        level = fields["first"] * (1 - part) + fields["last"] * part
        place = (_bent(level, fields["power"]) - fields["middle"]) * fields["stretch"]
    else:  # a polynomial in the level itself
        place = 2 * part - 1
    return xp.polynomial(place, [fields[key] for key in takewhile(fields.__contains__, map(str, count()))])


def spread(by_stretch: Array, ndim: int) -> Array:
    """An array over stretches, with new axes after its first, up to the rank `ndim`."""
    return by_stretch[(slice(None), *[None] * (ndim - by_stretch.ndim))]
