"""The numbers behind coordinates and priors, kept apart from the formulas so that a graph can take them as inputs."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pymc_lifetest.math import Array
from pymc_lifetest.problem import vectors

_OF_COORDINATES = ("unit", "lower", "upper", "softness", "knee")
_TABLES = ("anchors", "fixed", *_OF_COORDINATES, "priors")


@dataclass(frozen=True)
class Settings:
    """Each table holds numbers, or tensors that stand for them. Most go by a parameter's name.

    Attributes
    ----------
    anchors
        The problem's own numbers, such as a typical failure time.
    fixed
        The values of the parameters that are held.
    unit
        The size of a step of 1 in a real coefficient.
    lower, upper, softness
        The bounds, on the scale of the coordinate, and the distance over which it bends away from them.
    knee
        The logarithm above which a coordinate follows the parameter itself.
    priors
        The priors' arguments, by parameter and argument.
    changes_on
        1 or 0 turns the problem's changes of variables on or off, within one graph. With None they are on.
    blend
        The share of its softness over which the corners of a moving limit are rounded off. At 0 they stay.
    limits
        In a graph, the tensors that stand for the arrays of the thresholds.
    """

    anchors: Mapping[Any, Array] = field(default_factory=dict)
    fixed: Mapping[str, Array] = field(default_factory=dict)
    unit: Mapping[str, Array] = field(default_factory=dict)
    lower: Mapping[str, Array] = field(default_factory=dict)
    upper: Mapping[str, Array] = field(default_factory=dict)
    softness: Mapping[str, Array] = field(default_factory=dict)
    knee: Mapping[str, Array] = field(default_factory=dict)
    priors: Mapping[tuple[str, str], Array] = field(default_factory=dict)
    changes_on: Array | None = None
    blend: float = 0.0
    limits: Mapping[str, Array] | None = None

    def replace(self, **changes: Any) -> "Settings":
        return dataclasses.replace(self, **changes)

    def for_vector(self, names: Sequence[str]) -> "Settings":
        """The settings of some coordinates that are alike, as vectors under the name of the first."""
        tables = {table: getattr(self, table) for table in _OF_COORDINATES}
        present = {table: numbers for table, numbers in tables.items() if names[0] in numbers}
        return self.replace(**{key: {names[0]: vectors.stacked([x[i] for i in names])} for key, x in present.items()})

    def signature(self) -> tuple[tuple[Any, ...], ...]:
        """What the `numbers` stand for."""
        return tuple(tuple(getattr(self, table)) for table in _TABLES)

    def numbers(self) -> list[float]:
        switch = 1.0 if self.changes_on is None else self.changes_on
        return [*(x for table in _TABLES for x in getattr(self, table).values()), switch]

    def with_tensors(self, numbers: Iterable[Array], limits: Mapping[str, Array]) -> "Settings":
        """The same settings, with a tensor in place of each of the `numbers`."""
        rest = iter(numbers)
        tables = {table: {key: next(rest) for key in getattr(self, table)} for table in _TABLES}
        return self.replace(**tables, changes_on=next(rest), limits=limits)
