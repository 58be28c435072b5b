"""Where a search for the maximum of a likelihood ended, and the warnings that such a place deserves."""

from dataclasses import dataclass, field

import numpy as np

from pymc_lifetest._numerics import newton
from pymc_lifetest._support.arguments import listing
from pymc_lifetest.math import Array
from pymc_lifetest.ml import contact
from pymc_lifetest.problem.base import Problem
from pymc_lifetest.problem.space import Space


@dataclass(frozen=True)
class Maximum:
    """The end of one climb, with the parameters in `pinned` held on their bounds."""

    space: Space
    peak: newton.Peak
    pinned: tuple[str, ...]
    values: dict[str, float]
    twins: tuple[str, ...] = field(default=())  # other bounds with the same likelihood
    outdone: str | None = None  # a parameter at whose extreme the likelihood is higher, with no peak
    collapse: str | None = None  # how a mixture's likelihood grows without limit, if many tied failures allow it

    @property
    def loglik(self) -> float:
        return self.peak.value

    def doubts(self) -> list[str]:
        messages = [self._on_a_bound(name) for name in self.pinned]
        if self.outdone:
            messages.append(
                f"This estimate is only a local peak: the likelihood is higher at an extreme of {self.outdone}, where "
                "it has no maximum. The data are too few for this family. Prefer one with fewer parameters."
            )
        if self.collapse:
            messages.append(
                f"This estimate is only a local peak: the likelihood is unbounded as {self.collapse}. If those times "
                "are rounded, enter them as intervals."
            )
        if isinstance(self.space, contact.Tied) and self.space.level:
            messages.append("The estimate is not unique: it is one end of a stretch on which the likelihood is level.")
        if self.twins:
            messages.append(
                f"The estimate is not unique: other values, with {listing(self.twins)} on the bound instead, "
                "give the same likelihood."
            )
        return messages

    def _on_a_bound(self, name: str) -> str:
        reason = ""
        if name in self.tied and self.space.constraints.edges:
            reason = ", where an edge of the law meets a unit's time"
        elif name in self.tied or (name in self.space.constraints.thresholds and self.values[name] > 0):
            reason = ", which the first failures set"
        return (
            f"The estimate of {name} lies on its bound of {self.values[name]:g}"
            f"{reason}. It has no standard error, and the Wald "
            "intervals of all else treat it as known, so they may be too narrow. A Bayesian fit allows for it, "
            "and so does interval='adjusted'."
        )

    @property
    def tied(self) -> tuple[str, ...]:
        """The parameters that follow from the others, since an accelerated threshold touches some failures."""
        return self.space.tied if isinstance(self.space, contact.Tied) else ()

    @property
    def may_be_tied(self) -> bool:
        """Whether `pinned` may hold tied parameters, which their values alone do not describe."""
        return bool(self.pinned) and contact.is_near(self.space, self.peak.point)

    def loosened(self, by: float) -> list[dict[str, Array]]:
        """For each time that an edge of the law touches, the values before and after a relative gap opens there."""
        if isinstance(self.space, contact.Tied):
            return self.space.loosened(self.values, by)
        touching = [name for name in self.pinned if name in self.space.constraints.thresholds and self.values[name] > 0]
        return [self.values | {name: self.values[name] * np.array([1.0, 1 - by])} for name in touching]


def objective_of(problem: Problem, space: Space) -> newton.Objective:
    return lambda z: problem(space.decode(z.T)[0])


def values_at(space: Space, peak: newton.Peak) -> dict[str, float]:
    decoded = space.decode(peak.point)[0]
    return {name: float(decoded[name]) for name in space.parameters.slots}
