"""The linear map from a sampler's coordinates, which are nearly standard normal, to offsets from the mode."""

import math
from typing import NamedTuple

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest.math import Array
from pymc_lifetest.problem.parameters import Values

_FEW = 8  # coordinates, up to which a call of BLAS takes longer than it saves, to compile and to run
_MANY = 150  # coordinates, beyond which a product with a full matrix takes longer than a likelihood of 1,000 rows
_LEFT_ALONE = math.log(1.1)  # NUTS does not feel a direction whose sd is wrong by this little


class Full(NamedTuple):
    """A root of the covariance, as it is."""

    matrix: np.ndarray

    def arrays(self) -> dict[str, np.ndarray]:
        return {"root": self.matrix}

    def offset(self, x: Array, data: Values) -> Array:
        """``matrix @ x`` as a tensor. `data` holds the `arrays`."""
        pt = xp.tensors()
        root = pt.specify_shape(data["root"], self.matrix.shape)
        return (root * x).sum(axis=1) if len(self.matrix) <= _FEW else pt.dot(root, x)


class Thin(NamedTuple):
    """A `scale` for each coordinate, after a `stretch` along each of a few `axes` (rows).

    The levels of a factor are tied to each other only through the family's parameters, so a few axes do for any number
    of levels. Any such map leaves the posterior as it is, and bears only on how well it is sampled.
    """

    scale: np.ndarray
    stretch: np.ndarray
    axes: np.ndarray

    @classmethod
    def near(cls, root: np.ndarray) -> "Thin":
        inverse = np.linalg.inv(root)
        scale = 1 / np.linalg.norm(inverse, axis=0)  # each coordinate's sd, given the others
        _, inverse_sds, axes = np.linalg.svd(inverse * scale)
        excess = np.maximum(np.abs(np.log(inverse_sds)) - _LEFT_ALONE, 0.0)
        kept = excess > 0
        return cls(scale, np.expm1(np.copysign(excess, 1 - inverse_sds))[kept], axes[kept])

    @property
    def matrix(self) -> np.ndarray:
        return self.scale[:, None] * (np.eye(len(self.scale)) + self.axes.T * self.stretch @ self.axes)

    def arrays(self) -> dict[str, np.ndarray]:
        return {"root.scale": self.scale, "root.stretch": self.stretch, "root.axes": self.axes}

    def offset(self, x: Array, data: Values) -> Array:
        scale, stretch, axes = (data[key] for key in self.arrays())
        along = stretch * (axes * x).sum(axis=1)
        return scale * (x + (axes * along[:, None]).sum(axis=0))


def of(root: np.ndarray) -> Full | Thin:
    """The map for a normal approximation with this root of its covariance."""
    return Full(root) if len(root) <= _MANY else Thin.near(root)
