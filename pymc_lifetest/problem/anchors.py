"""What the data say about where the parameters lie, before any fit. Coordinates are measured from there."""

from collections.abc import Callable, Collection, Hashable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from pymc_lifetest.math import Array
from pymc_lifetest.problem.parameters import Values
from pymc_lifetest.problem.settings import Settings


class Change(NamedTuple):
    """A change of variables for the parameters `names`, which makes the likelihood rounder.

    `decode` takes their coordinates, the values so far and the settings. It gives their logarithms (a real parameter
    stands for itself) and the log Jacobian. `encode` is its inverse, without the Jacobian.
    """

    names: list[str]
    decode: Callable[[list[Array], Values, Settings], tuple[list[Array], Array]]
    encode: Callable[[list[Array], Values, Settings], list[Array]]


class Anchors:
    """These know nothing: every search starts at 1, or at 0 for a real parameter, and works on plain logarithms.

    Attributes
    ----------
    numbers
        Whatever the `changes` read from ``settings.anchors``.
    """

    numbers: Mapping[Any, float] = MappingProxyType({})

    def changes(self, free: Collection[str]) -> list[Change]:
        """The changes of variables among these parameters, in the order in which they are decoded."""
        return []

    def typical_log(self, name: str, values: Values | None = None) -> float:
        """The logarithm of a parameter's likely size; given the coefficients in `values`, its size in use.

        A real parameter stands for itself.
        """
        return 0.0

    def span(self, name: str) -> float | None:
        """The range of a coefficient's feature that says much about it, if that is far less than its whole range."""
        return None

    def signature(self) -> Hashable:
        """All that the `changes` depend on besides the `numbers`."""
        return ()
