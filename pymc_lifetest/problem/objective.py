"""What a climb maximizes: a log-likelihood in some coordinates, plus a prior or a penalty."""

from collections.abc import Callable

import numpy as np

from pymc_lifetest._numerics import differences, hessians, newton
from pymc_lifetest.math import Array
from pymc_lifetest.problem.base import Problem
from pymc_lifetest.problem.parameters import Values
from pymc_lifetest.problem.space import Space

Decode = Callable[[np.ndarray], tuple[Values, Array]]
"""For points in rows: the parameters, and what is added to the log-likelihood. It takes no pass over the data."""

_STEP = 1e-4  # of a coordinate, in which a change of variables bends over about 1: it keeps eight digits either way


class Objective:
    """A function of points in rows, which climbs by the problem's own derivatives where it has them."""

    def __init__(self, problem: Problem, space: Space, decode: Decode | None = None) -> None:
        self._problem, self._space = problem, space
        self._decode = decode or (lambda z: (space.decode(z.T)[0], 0.0))
        self._derivatives = problem.derivatives(space.names)

    def __call__(self, z: np.ndarray) -> np.ndarray:
        values, added = self._decode(z)
        total = self._problem(values) + added
        return np.where(total < np.inf, total, -np.inf)

    def maximize(
        self,
        start: np.ndarray,
        frame: np.ndarray | None = None,
        tolerance: float = newton.TOLERANCE,
        nearest: bool = False,
    ) -> newton.Peak:
        expand = None if self._derivatives is None else self._expansion
        return newton.maximize(self, start, frame, tolerance, nearest, expand)

    def scan(self, start: np.ndarray) -> np.ndarray:
        """A better start. If Newton's steps are cheap, coefficients stay and a parameter's entries move as one."""
        if self._derivatives is None:
            return newton.scan(self, start)
        slots = [self._space.parameters.slots[name] for name in self._space.names]
        bases = dict.fromkeys(slot.base for slot in slots if not slot.feature)
        together = np.array([[slot.base == base for slot in slots] for base in bases], dtype=float)
        return newton.scan(self, start, together) if bases else start

    @np.errstate(all="ignore")
    def _expansion(self, point: np.ndarray) -> newton.Expansion:
        """The chain rule. The second derivatives of the coordinates are differenced along with what is added."""
        derivatives = self._derivatives
        assert derivatives is not None
        points = hessians.stencil(point, _STEP)
        values, added = self._decode(points)
        own = derivatives({name: x[0] if np.ndim(x) else x for name, x in values.items()})
        unbounded = derivatives.unbounded(values)

        def linear(unbounded_there: np.ndarray, added_there: Array) -> np.ndarray:
            return own.gradient @ (unbounded_there - unbounded[:, :1]) + added_there

        def linear_at(z: np.ndarray) -> np.ndarray:
            values_there, added_there = self._decode(z)
            return linear(derivatives.unbounded(values_there), added_there)

        table = linear(unbounded, added)
        gradient, bending = hessians.derivatives(linear_at, point, table, _STEP)
        jacobian = differences.slopes(unbounded, _STEP, axis=1)[:, : len(point)]
        return newton.Expansion(own.value + table[0], gradient, jacobian.T @ own.information @ jacobian + bending)
