"""The delta method, by differences along the axes of the observed information."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pymc_lifetest._numerics import differences
from pymc_lifetest.ml.maximum import Maximum
from pymc_lifetest.problem.parameters import Parameters
from pymc_lifetest.targets.base import Target, link_of, linked_values, size_of

_STEP = 1e-4  # standard errors. A user's function may bend far more sharply than the likelihood


class Stencil(NamedTuple):
    """For each of some maxima (first axis), the parameters there and a short step each way along each axis.

    `steps` holds the lengths of those steps in standard deviations.
    """

    values: dict[str, np.ndarray]
    steps: np.ndarray

    @classmethod
    @np.errstate(all="ignore")
    def around(cls, maximum: Maximum) -> "Stencil":
        peak, d = maximum.peak, len(maximum.space.parameters.free)
        moves, steps = np.zeros((d, len(peak.point))), np.ones(d)  # a parameter on its bound does not move
        moves[: len(peak.point)] = own = _STEP * peak.frame(1.0).T
        steps[: len(peak.point)] = np.linalg.norm(own, axis=1) * np.sqrt(peak.curvature)
        points = differences.around(peak.point, moves, 1.0)
        values = maximum.space.decode(points.T)[0]
        return cls({name: np.full((1, len(points)), value) for name, value in values.items()}, steps[None])

    @classmethod
    def joined(cls, parts: Sequence["Stencil"]) -> "Stencil":
        values = {name: np.concatenate([part.values[name] for part in parts]) for name in parts[0].values}
        return cls(values, np.concatenate([part.steps for part in parts]))

    def without_pinned(self, maximum: Maximum) -> "Stencil":
        """The stencil of a single maximum, less the steps that its parameters on a bound do not take."""
        moving, d = np.arange(len(maximum.peak.point)), self.steps.shape[1]
        kept = np.concatenate([[0], 1 + moving, 1 + d + moving])
        return Stencil({name: array[:, kept] for name, array in self.values.items()}, self.steps[:, moving])

    def differences(self, table: np.ndarray) -> np.ndarray:
        """The change for one sd along each axis, of what has a row for each point around a single maximum."""
        return differences.slopes(table, self.steps.T)

    @np.errstate(all="ignore")
    def slopes(self, target: Target, parameters: Parameters, steady: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The target on its unbounded scale by maximum and point, and its change for one sd along each axis."""
        linked = linked_values(target, parameters, {name: array.ravel() for name, array in self.values.items()})
        linked = (link_of(target, parameters).steady(linked) if steady else linked).reshape(
            len(self.steps), -1, size_of(target)
        )
        return linked[:, 0], differences.slopes(linked, self.steps[..., None], axis=1)

    def spread(self, target: Target, parameters: Parameters, steady: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The target on its unbounded scale, and its standard error there."""
        centre, slopes = self.slopes(target, parameters, steady)
        return centre, np.hypot.reduce(slopes, axis=1, initial=0.0)

    def estimate(self, target: Target, parameters: Parameters) -> tuple[np.ndarray, np.ndarray]:
        """The target at a single maximum, and its standard error."""
        link, ((centre,), (spread,)) = link_of(target, parameters), self.spread(target, parameters)
        return link.inverse(centre), link.slope(centre) * spread
