"""The Hessian of a cheap function of many coordinates, from a number of points that grows only as they do.

A prior, a penalty or a change of variables treats most coordinates one by one. A few meet all the others, and the rest
meet only through a few sums. So apart from some whole rows the Hessian is a diagonal plus a matrix of low rank, whose
range those rows span. A probe along a mixed direction shows which row is most needed next, and when none is.
"""

from collections.abc import Callable

import numpy as np

from pymc_lifetest._numerics import differences

Function = Callable[[np.ndarray], np.ndarray]

_MOST_PAIRED = 24  # coordinates up to which one call for all pairs is quicker than several for a few rows
_MOST_ROWS = 12  # enough for three causes, each with a shape, a scale and a sum
_NEGLIGIBLE = 1e-5  # of the function and its derivatives, or of 1: rounding, summed over hundreds of coordinates
_INDEPENDENT = 1e-4  # the singular value, as a share of the largest, from which rows span another direction
_GOLDEN = (5**0.5 - 1) / 2  # its multiples give the probe's entries, no two of which cancel


def stencil(point: np.ndarray, step: float) -> np.ndarray:
    """The points at which `derivatives` needs the function. Their first directions are the coordinates."""
    d = len(point)
    return point + step * differences.with_pairs(d) if d <= _MOST_PAIRED else differences.around(point, np.eye(d), step)


def derivatives(function: Function, point: np.ndarray, table: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """The gradient and minus the Hessian, given the function's `table` on the `stencil`."""
    d = len(point)
    if d <= _MOST_PAIRED:
        return differences.derivatives(table, np.full(d, step))
    gradient, diagonal = differences.slopes(table, step), differences.bends(table, step)
    if not np.isfinite(diagonal).all():
        return gradient, np.diag(diagonal)

    def times(direction: np.ndarray) -> np.ndarray:
        """Minus the Hessian, times a vector."""
        directions = np.vstack([direction, np.eye(d) + direction])
        bends = differences.bends(function(differences.around(point, directions, step)), step)
        return (bends[1:] - bends[0] - diagonal) / 2

    probe = (1 + np.arange(d) * _GOLDEN % 1) / np.sqrt(d)
    wanted, found, rows = times(probe), np.diag(diagonal), dict[int, np.ndarray]()
    negligible = _NEGLIGIBLE * max(np.abs(diagonal).max(), np.abs(gradient).max(), abs(table[0]), 1.0)
    while len(rows) < _MOST_ROWS:
        missed = np.abs(wanted - found @ probe)
        missed[list(rows)] = 0.0
        if not missed.max() > negligible:
            break
        most = int(missed.argmax())
        rows[most] = times(np.eye(d)[most])
        found = _completed(function, point, diagonal, rows, step, negligible)
    return gradient, found


def _completed(
    function: Function,
    point: np.ndarray,
    diagonal: np.ndarray,
    rows: dict[int, np.ndarray],
    step: float,
    negligible: float,
) -> np.ndarray:
    """Minus the Hessian with this diagonal and these rows, which is also right within the span of the rows."""
    known, whole = list(rows), np.array(list(rows.values()))
    if not np.isfinite(whole).all():
        return np.diag(diagonal)
    rest = whole.copy()
    rest[:, known] = 0.0
    _, sizes, basis = np.linalg.svd(rest, full_matrices=False)
    basis = basis[sizes > max(_INDEPENDENT * sizes[0], negligible)]
    found, r = np.zeros((len(point), len(point))), len(basis)
    if r:
        table = function(point + step * differences.with_pairs(r) @ basis)
        within = differences.derivatives(table, np.full(r, step))[1] - (basis * diagonal) @ basis.T
        products = (basis[:, None] * basis).reshape(r * r, -1)  # what each entry of the core adds to the diagonal
        core = np.linalg.pinv(np.eye(r * r) - products @ products.T, rcond=_INDEPENDENT) @ within.ravel()
        found = basis.T @ core.reshape(r, r) @ basis
    np.fill_diagonal(found, diagonal)
    found[known], found[:, known] = whole, whole.T
    return found
