"""Derivatives of a log-likelihood that cost a few passes over the data, however many parameters there are."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pymc_lifetest._numerics.newton import Expansion
from pymc_lifetest.problem.parameters import Values


class ThirdOrder(NamedTuple):
    """How a log-likelihood departs from a quadratic, for each of some directions v, one standard error long.

    In coordinates where the information is the identity, T is its third derivative. A is the second derivative of the
    sum of the pieces' terms, each weighted by its score at the maximum, and scaled so that the first is the identity.
    """

    cubic: np.ndarray  # T[v, v, v]
    cubic_trace: np.ndarray  # the sum of T[a, a, v] over all axes a
    mixed: np.ndarray  # A[v; v, v]
    mixed_trace: np.ndarray  # the sum of A[a; a, v]
    grain: np.ndarray  # one over the number of pieces that in effect hold the information along v


class Derivatives(ABC):
    """The derivatives in the parameters `names`, each on an unbounded scale of the problem's choosing."""

    names: Sequence[str]

    @abstractmethod
    def unbounded(self, values: Values) -> np.ndarray:
        """Each parameter (first axis) on its scale, for each parameter set."""

    @abstractmethod
    def __call__(self, values: Mapping[str, float]) -> Expansion:
        """The log-likelihood and its derivatives. They are not finite where they cannot be taken."""

    @abstractmethod
    def scores(self, values: Mapping[str, float]) -> np.ndarray:
        """The gradient of the term of each piece (first axis)."""

    @abstractmethod
    def third_order(self, values: Mapping[str, float], root: np.ndarray, directions: np.ndarray) -> ThirdOrder:
        """At a maximum. Each row of `root` is a move of one standard error along an axis of the information.

        Each row of `directions` is a unit vector in those axes.
        """
