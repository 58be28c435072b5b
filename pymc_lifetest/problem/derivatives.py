"""Derivatives of a log-likelihood that cost a few passes over the data, however many parameters there are."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import numpy as np

from pymc_lifetest._numerics.newton import Expansion
from pymc_lifetest.problem.parameters import Values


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
