"""A model bound to data: all that optimizers, samplers and intervals ever see of either."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from pymc_lifetest.errors import DataError
from pymc_lifetest.math import Array
from pymc_lifetest.model.priors import Prior
from pymc_lifetest.problem.anchors import Anchors
from pymc_lifetest.problem.components import Components
from pymc_lifetest.problem.constraints import Constraints
from pymc_lifetest.problem.derivatives import Derivatives
from pymc_lifetest.problem.parameters import Parameters, Values
from pymc_lifetest.problem.priors import JointPrior
from pymc_lifetest.problem.space import Space

Way = Callable[[Values, Callable[[np.ndarray], np.ndarray]], tuple[Callable[[Values], np.ndarray], np.ndarray]]
"""A way to take the canonical parameter of r*. See `ml/canonical.py`."""


class Problem(ABC):
    """The data fall into independent *pieces*, such as units, batches or systems, each with a term in the likelihood.

    A new kind of problem sets the attributes and writes the five abstract methods. The rest have defaults that
    suit a smooth likelihood with one peak.

    Attributes
    ----------
    parameters
        The model, without the data.
    weights
        For each piece, how many alike it stands for.
    model, data
        What the user gave. A fit hands them back, and inference never looks inside.
    doubts
        The warnings that any fit deserves.
    """

    parameters: Parameters
    weights: np.ndarray
    model: Any = None
    data: Any = None
    doubts: Sequence[str] = ()

    @abstractmethod
    def terms(self, values: Values, pieces: np.ndarray | None = None) -> np.ndarray:
        """The log-likelihood of each of these pieces, by default all (second axis), for each parameter set."""

    @abstractmethod
    def arrays(self) -> dict[str, np.ndarray]:
        """The numbers that `tensor_terms` needs. One compiled model serves all data with arrays of these names."""

    @abstractmethod
    def tensor_terms(self, values: Values, arrays: Values) -> Array:
        """As `terms`, for one parameter set of scalar tensors, with tensors in place of the `arrays`."""

    @abstractmethod
    def simulate(self, values: Mapping[str, float], rng: np.random.Generator) -> Any:
        """The data of a repeat of the same test, if these values are true."""

    @abstractmethod
    def with_data(self, data: Any) -> Self:
        """The same model, bound to the data of such a repeat."""

    # The likelihood

    @np.errstate(all="ignore")
    def __call__(self, values: Values) -> np.ndarray:
        """The log-likelihood of each parameter set; minus infinity where it has no value."""
        total = self.terms(values) @ self.weights
        return np.where(total < np.inf, total, -np.inf)

    def derivatives(self, names: Sequence[str]) -> Derivatives | None:
        """A way to the derivatives in these parameters, if there is one cheaper than differences in every pair."""
        return None

    def tensor_arrays(self) -> dict[str, np.ndarray]:
        """The numbers that `tensor_total` needs."""
        return self.arrays() | {"weights": self.weights}

    def tensor_size(self) -> int:
        """How many numbers `tensor_total` works through, as a measure of its cost."""
        return sum(array.size for array in self.tensor_arrays().values())

    def tensor_total(self, values: Values, arrays: Values) -> Array:
        """The log-likelihood as a tensor."""
        return (self.tensor_terms(values, arrays) * arrays["weights"]).sum()

    def signature(self) -> Hashable:
        """All that `tensor_total` depends on besides its arguments."""
        return type(self), tuple(self.arrays())

    @property
    def events(self) -> tuple[float, str]:
        """How much the data have seen, which says how far large-sample theory holds: a number, and of what."""
        return float(self.weights.sum()), "observations"

    def size(self) -> str:
        """The size of the data, in words."""
        return f"{self.events[0]:g} {self.events[1]}"

    # Where the parameters can lie

    @cached_property
    def anchors(self) -> Anchors:
        return Anchors()

    @cached_property
    def constraints(self) -> Constraints:
        return Constraints()

    @cached_property
    def components(self) -> Components | None:
        """The parts, if the model is a mixture."""
        return None

    def space(
        self, fixed: Mapping[str, float], bounds: Mapping[str, tuple[float, float]], finite: bool = False
    ) -> Space:
        return Space(self.parameters, self.anchors, self.constraints, fixed, bounds, finite)

    # Priors

    def default_priors(self, names: Sequence[str], under: Callable[[Mapping[str, Prior]], Any]) -> dict[str, Prior]:
        """The priors of parameters for which none was stated. `under` gives the posterior under trial ones."""
        for name in names:
            raise DataError(f"This model has no default prior for {name}. State one.")
        return {}

    def joint_prior(self, priors: Mapping[str, Prior], defaults: Sequence[str]) -> JointPrior:
        """The prior of all the parameters together. These are independent."""
        return JointPrior(self.parameters, self.constraints, priors, defaults)

    # Help for maximum likelihood

    def refusal(self) -> str | None:
        """The reason, if the data show before any search that the likelihood has no maximum."""
        return None

    def refusal_at(self, values: Mapping[str, float], moving: Sequence[str], is_peak: bool) -> str | None:
        """The message, if the end of a search in the parameters `moving` is no estimate for a reason of its own."""
        return None

    def lack(self) -> str | None:
        """What the data lack, if that would explain a search that found no peak."""
        return None

    def rescaled(self) -> Iterator[tuple[str, Self]]:
        """The same data in other units, in which an estimate may not overflow; each after the advice to use them."""
        return iter(())

    def far_limits(self) -> list[str]:
        """The parameters at whose extremes the likelihood may rise again, above a peak."""
        return []

    def condensed(self) -> Self | None:
        """A far quicker problem whose likelihood is all but the same. Only its total is of use."""
        return None

    def with_fewer_pieces(self) -> Self | None:
        """A far quicker problem with alike pieces merged, whose likelihood and intervals are all but the same."""
        return None

    def sketch(self) -> Self | None:
        """A far quicker problem whose peak is a good start."""
        return None

    def canonical_ways(self) -> list[Way]:
        """Ways to take r*'s canonical parameter, in place of the general one, which needs ten pieces or more."""
        return []
