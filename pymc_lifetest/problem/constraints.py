"""Limits that the data set on the parameters: past one, the likelihood is 0.

A failure cannot come before its law starts, nor can a unit outlive its law's end. Each constraint states the gaps
that remain, in logarithms. A search can then slide along a limit where it would otherwise jam against it.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Mapping

import numpy as np

from pymc_lifetest.math import Array
from pymc_lifetest.problem.parameters import Values


class Constraint(ABC):
    """A limit that any parameters may set together.

    Attributes
    ----------
    movers
        The parameters that change the gaps, and whether each does so by its logarithm.
    """

    movers: Mapping[str, bool]

    @abstractmethod
    def gaps(self, values: Values) -> np.ndarray:
        """The gaps along the last axis, which must all be positive, for parameters that are numbers or arrays."""

    def range_of(self, name: str, least: Mapping[str, float]) -> tuple[float, float]:
        """Where a parameter must lie, whatever the others are. `least` holds the least value of each threshold."""
        return -np.inf, np.inf


class Threshold(Constraint):
    """A limit on the one parameter `name`, which must stay below it. Coordinates can then keep a sampler inside.

    Attributes
    ----------
    moves
        Whether other parameters move the limit.
    may_be_unbounded
        Whether the likelihood can grow without end as the gap closes.
    """

    name: str
    moves: bool
    may_be_unbounded: bool

    @property
    @abstractmethod
    def latest(self) -> float:
        """The highest limit that any values of the other parameters allow."""

    @abstractmethod
    def log_limits(self, values: Values) -> np.ndarray:
        """The logarithm of each limit that the data set, along the last axis."""

    @abstractmethod
    def arrays(self) -> dict[str, np.ndarray]:
        """The numbers that `tensor_log_limits` needs."""

    @abstractmethod
    def tensor_log_limits(self, values: Values, arrays: Values) -> Array:
        """As `log_limits`, for one set of tensors, with tensors in place of the `arrays`."""

    @abstractmethod
    def signature(self) -> Hashable:
        """All that `tensor_log_limits` depends on besides its arguments."""

    def gaps(self, values: Values) -> np.ndarray:
        return self.log_limits(values) - np.log(values[self.name])[..., None]


class Constraints:
    """All the constraints of a problem: its `thresholds` by name, and the rest, which are called `edges`."""

    def __init__(self, every: Iterable[Constraint] = ()) -> None:
        every = list(every)
        self.thresholds = {each.name: each for each in every if isinstance(each, Threshold)}
        self.edges = [each for each in every if not isinstance(each, Threshold)]

    def __iter__(self) -> Iterator[Constraint]:
        return iter([*self.thresholds.values(), *self.edges])

    @property
    def move(self) -> bool:
        """Whether some limit depends on several parameters, so that no fixed bound can keep a search behind it."""
        return bool(self.edges) or any(each.moves for each in self.thresholds.values())

    @np.errstate(all="ignore")
    def gaps(self, values: Values) -> np.ndarray:
        """The gaps of one constraint after another, along the last axis."""
        parts = [each.gaps(values) for each in self]
        shape = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
        return np.concatenate([np.broadcast_to(part, (*shape, part.shape[-1])) for part in parts], axis=-1)
