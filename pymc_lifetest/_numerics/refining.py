"""Further cuts for Gauss's rule, wherever it misses an integral that is known. In NumPy."""

from collections.abc import Callable

import numpy as np

Function = Callable[[np.ndarray], np.ndarray]

NODES, WEIGHTS = np.polynomial.legendre.leggauss(6)
_TOLERANCE = 1e-8  # of the whole integral, in one piece
_NARROWEST = 1e-11  # a piece of log time within which a law's edge hides in the rounding
_MOST_AT_ONCE = 24  # the worst pieces of a row that one round halves, so that noise cannot double them without end
_ROUNDS = 48  # of halving, which bring any piece down to that


@np.errstate(all="ignore")
def further_cuts(density: Function, cumulative: Function, cuts: np.ndarray) -> np.ndarray:
    """Cuts to add to each row's sorted `cuts`, so that the rule for `density` gives the rise of `cumulative` in each.

    A rule that passes has seen every peak and edge of the density. Rows that need fewer cuts repeat their first.
    """
    start, end, added = cuts[:, :-1], cuts[:, 1:], [cuts[:, :0]]
    allowed = _TOLERANCE * np.diff(cumulative(cuts[:, [0, -1]]))
    for _ in range(_ROUNDS):
        half = (end - start) / 2
        nodes = start[..., None] + half[..., None] * (1 + NODES)
        found = half * (density(nodes.reshape(len(cuts), -1)).reshape(nodes.shape) @ WEIGHTS)
        before, after = np.hsplit(cumulative(np.hstack([start, end])), 2)
        error = np.abs(found - (after - before))
        is_missed = (error > allowed + 1e-15 * np.abs(after)) & (half > _NARROWEST)
        if not is_missed.any():
            break
        chosen = np.argsort(np.where(is_missed, -error, 0), axis=1)[
            :, : min(is_missed.sum(axis=1).max(), _MOST_AT_ONCE)
        ]
        start, end = (np.take_along_axis(np.where(is_missed, x, cuts[:, :1]), chosen, axis=1) for x in (start, end))
        added.append(middle := (start + end) / 2)
        start, end = np.hstack([start, middle]), np.hstack([middle, end])
    return np.hstack(added)
