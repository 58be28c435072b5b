"""Many weighted points as few, for sums of smooth functions: a two-point Gauss rule in each of many narrow bins."""

import numpy as np

_CHUNK = 16384  # points, whose temporaries fit the cache


def condensed(x: np.ndarray, weight: np.ndarray, kind: np.ndarray, bins: int) -> tuple[np.ndarray, ...]:
    """Points, weights and kinds that keep the first three moments of each kind in each bin. Weights are positive."""
    low = x.min()
    width = (x.max() - low) / (bins - 0.5) or 1.0
    sums = np.zeros((4, bins * (int(kind.max()) + 1)))
    for first in range(0, len(x), _CHUNK):
        rows = slice(first, first + _CHUNK)
        place = (x[rows] - low) / width
        cell = place.astype(np.intp)
        offset, term = place - cell, weight[rows]
        cell += kind[rows] * bins
        for total in sums:
            total += np.bincount(cell, term, len(total))
            term = term * offset
    cells = np.flatnonzero(sums[0])
    total = sums[0][cells]
    mean, second, third = (each[cells] / total for each in sums[1:])
    variance = second - mean**2
    spread = variance > 1e-9
    lean = np.divide(third - 3 * mean * variance - mean**3, 2 * variance, out=np.zeros(len(cells)), where=spread)
    reach = np.sqrt(np.where(spread, variance + lean**2, 0.0))
    upper_share = np.divide(reach - lean, 2 * reach, out=np.zeros(len(cells)), where=spread)
    points = low + width * (cells % bins + mean + lean + np.array([-reach, reach]))
    weights = total * np.array([1 - upper_share, upper_share])
    kept = weights > 0
    return points[kept], weights[kept], np.broadcast_to(cells // bins, kept.shape)[kept]
