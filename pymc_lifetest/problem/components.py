"""What a mixture adds to a problem: a likelihood with several peaks, some of which mean nothing."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pymc_lifetest.problem.space import Space

Point = Mapping[str, float]


class Collapse(NamedTuple):
    """A component that has shrunk onto a few observations: how many, and the words for it."""

    size: float
    text: str


class Components(ABC):
    """The parts of a mixture. Wherever `priors` are given, parts that they tell apart are not alike."""

    @abstractmethod
    def starts(self, space: Space, priors: Mapping[str, Any]) -> list[np.ndarray]:
        """Coordinates from which climbs reach the peaks that matter."""

    @abstractmethod
    def exchanged(self, space: Space, values: Point, priors: Mapping[str, Any]) -> list[dict[str, float]]:
        """Starts beside a peak, at which two components have exchanged their observations."""

    @abstractmethod
    def overtaken(self, values: Point, priors: Mapping[str, Any]) -> Iterable[dict[str, float]]:
        """Points near this one, at which a component has just passed its neighbour in the order."""

    @abstractmethod
    def in_order(self, values: Point) -> dict[str, float]:
        """The same mixture, with components that are alike in the order of their scales."""

    @abstractmethod
    def collapses(self, values: Point) -> list[Collapse]:
        """The components that have collapsed at these values, where the likelihood may be unbounded."""

    @abstractmethod
    def spike(self, values: Point) -> str | None:
        """The warning, if a mode at these values is a spike on tied observations, which a posterior leaves out."""

    @abstractmethod
    def refusal(self, collapses: Sequence[Collapse]) -> str:
        """Why there is no estimate, when every climb ran away or met one of these."""
