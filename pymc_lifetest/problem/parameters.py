"""A model with no data: its parameters by name, and the law of life that their values give."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pymc_lifetest._support.arguments import listing, show
from pymc_lifetest.errors import DataError
from pymc_lifetest.families.parameters import Domain
from pymc_lifetest.families.traits import Traits
from pymc_lifetest.math import Array
from pymc_lifetest.model.priors import Prior
from pymc_lifetest.model.spec import entry_name
from pymc_lifetest.problem.law import Law

Values = Mapping[str, Array]
"""A value for each parameter: a number, an array with an entry for each parameter set, or a tensor."""


def count_sets(values: Values) -> int:
    """The number of parameter sets."""
    return max(np.size(value) for value in values.values())


@dataclass(frozen=True)
class Slot:
    """One scalar parameter, by default a positive one.

    A parameter of a family has `traits`. A coefficient names the `feature` of stress that it multiplies.
    """

    base: str
    index: tuple[tuple[str, str], ...] = ()  # pairs of a dimension and a label
    domain: Domain = Domain()  # noqa: RUF009
    traits: Traits | None = None
    feature: str | None = None

    @property
    def name(self) -> str:
        return entry_name(self.base, [label for _, label in self.index])


class Parameters:
    """All that a table needs of a model.

    Attributes
    ----------
    slots
        Every scalar parameter, by name.
    fixed, free
        The values of those that are held, and the names of the rest.
    priors
        The priors that the user stated.
    use
        The level of each stress at which answers are given by default.
    """

    def __init__(
        self,
        slots: Iterable[Slot],
        fixed: Mapping[str, float] | None = None,
        priors: Mapping[str, Prior] | None = None,
        use: Mapping[str, Any] | None = None,
    ) -> None:
        self.slots = {slot.name: slot for slot in slots}
        self.fixed: dict[str, float] = self.resolve("fixed", fixed or {})
        self.require_values("fixed", self.fixed)
        self.priors: dict[str, Prior] = self.resolve("priors", priors or {})
        self.free = tuple(name for name in self.slots if name not in self.fixed)
        self.use = dict(use or {})

    def law(self, values: Values, at: Any = None, cause: Any = None) -> Law:
        """The life of one unit under the condition `at`, if it can fail of `cause` alone."""
        raise DataError("This model has no law of life. Ask for a parameter, or for a function of the parameters.")

    @property
    def is_real_line(self) -> bool:
        """Whether a life can be negative."""
        return False

    def span(self, name: str) -> float:
        """The range, in the data, of the feature that a coefficient multiplies."""
        return 1.0

    @property
    def thresholds(self) -> list[str]:
        """The free parameters that are times before which nothing fails."""
        return [name for name in self.free if self.slots[name].domain.before_failures]

    def matching(self, argument: str, key: str) -> list[str]:
        """The slots that a name stands for: one entry, or all entries of a parameter."""
        if key in self.slots and self.slots[key].index:
            return [key]
        plain = key.replace(", ", ",")
        names = [name for name, slot in self.slots.items() if plain in (slot.base, name.replace(", ", ","))]
        if not names:
            raise DataError(f"{argument} names {key!r}, but the parameters are {listing(self.slots, 40)}.")
        return names

    def resolve(self, argument: str, given: Mapping[str, Any]) -> dict[str, Any]:
        """The value for each slot that `given` names. An entry's own name wins over its parameter's."""
        ordered = sorted(given, key=lambda key: "[" in key)
        return {name: given[key] for key in ordered for name in self.matching(argument, key)}

    def require_values(self, argument: str, values: Mapping[str, float]) -> None:
        for name, value in values.items():
            if not self.slots[name].domain.admits(value):
                raise DataError(f"{argument}: {name} is {show(value)}, but must be {self.slots[name].domain}.")
