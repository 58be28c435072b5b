"""Climbs that end against limits that move: a barrier finds which failures are touched, and then those are held."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest._numerics import differences, newton
from pymc_lifetest.math import Array
from pymc_lifetest.problem.objective import Objective
from pymc_lifetest.problem.parameters import Values
from pymc_lifetest.problem.settings import Settings
from pymc_lifetest.problem.space import Decoded, Space

TOUCHING = 1e-12  # the gap, in logarithms, that stands for none
_NEAR = 1e-4  # a gap below which a climb may have jammed
_STEP = 1e-6  # of a parameter. Gaps are all but linear, so only rounding asks for a step so long
_WEIGHTS = (1e-1, 1e-2, 1e-3, 1e-4)  # of the barrier. The last is the log-likelihood that each contact still costs


class Tied(Space):
    """A space in which some gaps between thresholds and failures are held.

    One parameter for each, a threshold if possible and else a stress coefficient, follows from the others.
    """

    def __init__(
        self, space: Space, values: Mapping[str, float], gaps: Mapping[int, float], level: bool = False
    ) -> None:
        """`gaps` holds the gap to keep at some positions of `constraints.gaps`. `values` lie near there.

        `level` says that the likelihood does not press against the last of them.
        """
        self.level = level
        thresholds = dict.fromkeys(space.constraints.thresholds, True)
        movers = thresholds | {name: x for each in space.constraints for name, x in each.movers.items()}
        self._logged = {name: x for name, x in movers.items() if name in space.names}
        movable = list(self._logged)
        steps = differences.around(np.zeros(len(movable)), np.eye(len(movable)), _STEP)
        table = space.constraints.gaps(self._shifted(values, movable, steps.T))[:, list(gaps)]
        slopes = differences.slopes(table, _STEP).T
        rows = _independent(slopes)
        columns = _independent(slopes[rows].T) if rows else []
        self.tied = tuple(movable[i] for i in columns)
        self._positions, self._gaps = np.array(list(gaps))[rows], np.array(list(gaps.values()))[rows]
        self._inverse = np.linalg.inv(slopes[np.ix_(rows, columns)])
        held = {name: values[name] for name in (*space.fixed, *self.tied)}
        super().__init__(space.parameters, space.anchors, space.constraints, held, space.bounds)

    def _shifted(self, values: Values, names: Sequence[str], steps: np.ndarray) -> dict[str, Array]:
        moved = dict(values)
        for name, step in zip(names, steps, strict=True):
            moved[name] = values[name] * np.exp(step) if self._logged[name] else values[name] + step
        return moved

    def solved(self, values: Values, gaps: np.ndarray) -> dict[str, Array]:
        """The values with these gaps. Under constant stress one step would do, but for rounding."""
        for _ in range(50):
            excess = self.constraints.gaps(values)[..., self._positions] - gaps
            if not (np.abs(excess) > TOUCHING / 10).any():
                break
            values = self._shifted(values, self.tied, np.moveaxis(-excess @ self._inverse.T, -1, 0))
        return dict(values)

    def unpack(self, z: Iterable[Array], settings: Settings) -> Decoded:
        found = super().unpack(z, settings)
        return found._replace(values=self.solved(found.values, self._gaps))

    def loosened(self, values: Values, by: float) -> list[dict[str, Array]]:
        """For each gap that is held, the values before and after it alone has widened."""
        return [self.solved(values, self._gaps + np.outer([0.0, by], one)) for one in np.eye(len(self._gaps))]


def _independent(rows: np.ndarray) -> list[int]:
    """The first rows that span the others."""
    kept: list[int] = []
    for i in range(len(rows)):
        if np.linalg.matrix_rank(rows[[*kept, i]], tol=1e-7) > len(kept):
            kept.append(i)
    return kept


def is_near(space: Space, z: np.ndarray) -> bool:
    """Whether a point lies at, or beyond, a limit that moves."""
    if isinstance(space, Tied) or not space.constraints.move:
        return False
    return bool(space.constraints.gaps(space.decode(z)[0]).min() < _NEAR)


@np.errstate(all="ignore")
def approach(objective: newton.Objective, space: Space, start: np.ndarray) -> tuple[newton.Peak, list[int]] | None:
    """The highest point inside the limits, and the positions of the gaps that close there; None if it has no top."""

    def gaps(z: np.ndarray) -> np.ndarray:
        return space.constraints.gaps(space.decode(z.T)[0])

    point, frame = space.cleared(start), None
    for weight in _WEIGHTS:

        def with_barrier(z: np.ndarray, weight: float = weight) -> np.ndarray:
            total = objective(z) + weight * xp.log1mexp(-gaps(z)).sum(axis=-1)
            return np.where(np.isnan(total), -np.inf, total)

        peak = newton.maximize(with_barrier, point, frame, tolerance=weight / 100)
        if not np.isfinite(peak.value) or gaps(peak.point).min() < 100 * TOUCHING:
            return None
        before, point, frame = point, peak.point, peak.frame(1.0)
    closing = [int(i) for i in np.argsort(gaps(point)) if gaps(point)[i] < 0.2 * gaps(before)[i]]
    return dataclasses.replace(peak, value=float(objective(point[None])[0])), closing


def climb(
    objective: Objective, space: Space, start: np.ndarray, frame: np.ndarray | None, tolerance: float
) -> newton.Peak:
    """As `newton.maximize`, but it slides along the limits where that would jam against them."""
    peak = objective.maximize(start, frame, tolerance)
    if is_near(space, peak.point) and (found := approach(objective, space, peak.point)):
        return found[0]
    return peak
