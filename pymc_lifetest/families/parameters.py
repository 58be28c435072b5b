"""A family's parameters: their ranges and units, and the coordinates in which searches move them."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from pymc_lifetest.math import Array


@dataclass(frozen=True)
class Domain:
    """The values that a parameter may take, and its unit."""

    lower: float = 0.0
    upper: float = math.inf
    closed: bool = False
    time_power: float | None = None
    closed_above: bool = False
    before_failures: bool = False  # a threshold
    location: bool = False  # a real parameter that is itself a time, not the logarithm of one

    @property
    def limit(self) -> float | None:
        """The bound at which the law still exists."""
        return self.lower if self.closed else self.upper if self.closed_above else None

    def admits(self, value: Array) -> Array:
        above = (value >= self.lower) if self.closed else (value > self.lower)
        return above & ((value <= self.upper) if self.closed_above else (value < self.upper))

    def __str__(self) -> str:
        rules = [f"{'at least' if self.closed else 'above'} {self.lower:g}"] if self.lower > -math.inf else []
        below = "at most" if self.closed_above else "below"
        return " and ".join([*rules, f"{below} {self.upper:g}" if self.upper < math.inf else "finite"])


def parameter(
    *,
    lower: float = 0.0,
    upper: float = math.inf,
    closed: bool = False,
    time_power: float | None = None,
    default: Any = dataclasses.MISSING,
) -> Any:
    """Declare a family's parameter. A plain field is a positive parameter and needs no declaration.

    Parameters
    ----------
    lower, upper
        The range. ``lower=-math.inf`` makes a real parameter.
    closed
        Whether the law still exists at `lower`, so that an ML estimate may lie there.
    time_power
        The unit: 1 for a time, -1 for a rate. It is found from the formula for a parameter that
        alone sets the time scale, and is otherwise 0.
    default
        A value at which models hold the parameter, unless it is given another value or a prior.

    Returns
    -------
    Field
        The default of a field of the family's dataclass.

    Examples
    --------
    >>> mu = lt.parameter(lower=-np.inf)
    """
    return dataclasses.field(default=default, metadata={"domain": Domain(lower, upper, closed, time_power)})


@dataclass(frozen=True)
class Coordinates:
    """A change of variables that makes a family's likelihood rounder.

    Attributes
    ----------
    names
        The parameters that it replaces. It is skipped where one of them is fixed.
    decode
        ``decode(z, values, log_time)`` gives the parameters' logarithms (a real parameter stands for
        itself), in the order of `names`, and the log Jacobian. `z` holds one coordinate for each name,
        `values` the other parameters, and `log_time` the log of a typical failure time. It may read only
        parameters that no later change of variables replaces.
    encode
        ``encode(logs, values, log_time)``, the inverse, without the Jacobian.

    Examples
    --------
    >>> relative = lt.Coordinates(
    ...     ("scale",), lambda z, _, log_time: ([z[0] + log_time], 0.0), lambda logs, _, log_time: [logs[0] - log_time]
    ... )
    """

    names: tuple[str, ...]
    decode: Callable[[list[Array], Mapping[str, Array], Array], tuple[list[Array], Array]]
    encode: Callable[[list[Array], Mapping[str, Array], Array], list[Array]]


def typical(domain: Domain, index: int = 0, size: float = 1.0) -> float:
    """A value of about this `size` inside the domain, different for each `index`."""
    offset = size * (1.3 + 0.17 * index)
    if math.isinf(domain.lower):
        return min(offset - 1, domain.upper - offset)
    return domain.lower + (offset if math.isinf(domain.upper) else (domain.upper - domain.lower) / (1 + offset))
