"""The adjustment that makes the signed root of the likelihood ratio standard normal in small tests.

Barndorff-Nielsen's r* is r + log(q / r) / r. It needs a canonical parameter: the derivative of the log-likelihood
as the data move the way that a change in the true parameters would move them. A problem may offer its own ways
to take it. The general one, which is rougher, gives each piece of the data more weight by its score (Severini 1999).

At the maximum, the Jacobian of any should be the observed information. The one that comes nearest is used.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from pymc_lifetest.ml.delta import Stencil
from pymc_lifetest.problem.base import Problem
from pymc_lifetest.problem.parameters import Values, count_sets

_CELLS = 500_000  # parameter sets times rows, in one evaluation
_FEWEST_PIECES = 10  # with fewer, their scores are too rough an estimate of their own variance
_NEAR_ENOUGH = 0.3  # from the identity, for a way to be used without trying the next


class Canonical:
    """The canonical parameter, scaled so that near the maximum it is the distance in standard errors.

    It is NaN unless it `exists`.
    """

    @np.errstate(all="ignore")
    def __init__(self, problem: Problem, stencil: Stencil) -> None:
        around = {name: array[0] for name, array in stencil.values.items()}
        self._rows, size = len(problem.weights), stencil.steps.shape[1]
        ways, least = problem.canonical_ways(), np.nan
        if not ways and problem.weights.sum() >= _FEWEST_PIECES:
            ways = [partial(weighting_pieces, problem)]
        self.exists = bool(ways)
        self._function: Callable[[Values], np.ndarray] = lambda values: np.zeros((count_sets(values), size))
        self._origin, self._jacobian = np.zeros(size), np.zeros((size, size))
        for way in ways:
            function, found = way(around, stencil.differences)
            jacobian = stencil.differences(found)
            distance = np.nan_to_num(np.abs(jacobian - np.eye(len(jacobian))).max(), nan=np.inf)
            if not distance >= least:
                least, self._function, self._origin, self._jacobian = distance, function, found[0], jacobian
            if distance < _NEAR_ENOUGH:
                break
        try:
            self._scaling = np.linalg.inv(self._jacobian)
        except np.linalg.LinAlgError:
            self._scaling = np.full_like(self._jacobian, np.nan)

    @np.errstate(all="ignore")
    def __call__(self, values: Values) -> np.ndarray:
        """A row for each parameter set."""
        n, stride = max(map(np.size, values.values())), max(_CELLS // self._rows, 1)
        parts = [
            self._function({name: x[first : first + stride] if np.size(x) > 1 else x for name, x in values.items()})
            for first in range(0, n, stride)
        ]
        return (np.concatenate(parts) - self._origin) @ self._scaling


@np.errstate(all="ignore")
def adjustment(root: np.ndarray, canonical: np.ndarray, tangents: np.ndarray, volume: np.ndarray) -> np.ndarray:
    """r* - r, at points of a profile whose signed root is `root`.

    `tangents` holds the derivatives of the `canonical` parameter along directions that leave the target as it is,
    and `volume` the determinant of the information in those directions.
    """
    q = np.abs(np.linalg.det(np.concatenate([canonical[..., None, :], tangents], axis=-2))) / np.sqrt(volume)
    return np.log(q / np.abs(root)) / root


def weighting_pieces(
    problem: Problem, around: Values, differences: Callable[[np.ndarray], np.ndarray]
) -> tuple[Callable[[Values], np.ndarray], np.ndarray]:
    """The canonical parameter as a function, and its values on the stencil `around` the maximum."""
    table = problem.terms(around)
    weights = (differences(table) * problem.weights).T
    return lambda values: problem.terms(values) @ weights, table @ weights
