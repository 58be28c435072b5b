"""The posterior density of a problem, in coordinates where it is nearly round."""

from collections.abc import Hashable, Iterable

import numpy as np

from pymc_lifetest.math import Array
from pymc_lifetest.problem.base import Problem
from pymc_lifetest.problem.parameters import Values
from pymc_lifetest.problem.priors import JointPrior
from pymc_lifetest.problem.settings import Settings


class Density:
    """A prior times a likelihood. `priors`, `defaults`, `bounds` and `improper` are those of the `prior`."""

    def __init__(self, problem: Problem, prior: JointPrior) -> None:
        self.problem, self.parameters, self.prior = problem, problem.parameters, prior
        self.priors, self.defaults = prior.priors, prior.defaults
        self.bounds, self.improper = prior.bounds, prior.improper
        self.space = problem.space(self.parameters.fixed, self.bounds, finite=True)
        self.settings = self.space.settings.replace(priors=prior.arguments)

    def log_prior(self, name: str, values: Values) -> Array:
        """The log prior density of one parameter, given the others, less a constant."""
        return self.prior.log_factor(name, values, self.settings)

    def decode(self, z: Iterable[Array], settings: Settings) -> tuple[dict[str, Array], Array]:
        """The parameters at these coordinates, and the log prior density of the coordinates."""
        found = self.space.unpack(z, settings)
        return found.values, self.prior.log_density(self.space, found, settings)

    @np.errstate(all="ignore")
    def log_density(self, z: np.ndarray, settings: Settings) -> np.ndarray:
        """The log posterior density, less a constant, at each row of `z`."""
        values, log_prior = self.decode(z.T, settings)
        total = log_prior + self.problem(values)
        return np.where(total < np.inf, total, -np.inf)

    @property
    def can_end_abruptly(self) -> bool:
        """Whether the density can fall to 0, or be infinite, where no coordinate ends. NUTS may stick there."""
        return bool(self.space.moving or self.problem.constraints.edges or self.problem.components)

    def signature(self) -> Hashable:
        """All that the density depends on besides the settings and the problem's arrays."""
        return self.space.signature(), self.prior.signature(), self.problem.signature()
