"""What a target is: any function of the parameters, with the scale on which it is computed."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from pymc_lifetest import math as xp
from pymc_lifetest._support.arguments import listing
from pymc_lifetest.errors import DataError
from pymc_lifetest.problem.parameters import Parameters, Values

_CELLS = 20000  # parameter sets times points, in one evaluation


class Link(NamedTuple):
    """The way back from the unbounded scale on which a target is computed, its derivative and its logarithm.

    Searches and resampling use a `steady` scale. For a probability that is -log(-log p), since a logit
    grows exponentially as a reliability falls.
    """

    inverse: Callable[[np.ndarray], np.ndarray]
    slope: Callable[[np.ndarray], np.ndarray]
    log: Callable[[np.ndarray], np.ndarray]
    steady: Callable[[np.ndarray], np.ndarray]
    from_steady: Callable[[np.ndarray], np.ndarray]
    to_steady: Callable[[np.ndarray], np.ndarray]  # the inverse of `from_steady`


IDENTITY = Link(np.asarray, np.ones_like, np.log, np.asarray, np.asarray, np.asarray)
LOG = Link(np.exp, np.exp, np.asarray, np.asarray, np.exp, np.log)
LOGIT = Link(
    special.expit,
    lambda x: special.expit(x) * special.expit(-x),
    special.log_expit,
    lambda x: -xp.log_softplus(-x),
    lambda x: np.exp(-np.exp(-x)),
    lambda p: -np.log(-np.log(p)),
)


class Target(ABC):
    """A function of the parameters, with one value for each of its points."""

    def __str__(self) -> str:
        given = {name: value for name, value in vars(self).items() if value is not None}
        parts = [listing(np.ravel(x), 3) if name in ("t", "p") else f"{name}={x!r}" for name, x in given.items()]
        return f"{type(self).__name__}({', '.join(parts)})"

    def _link(self, parameters: Parameters) -> Link:
        return LOG

    @abstractmethod
    def _formula(self, parameters: Parameters, values: Values) -> np.ndarray:
        """The values on the unbounded scale: parameter sets down the first axis, points along the second."""

    def _size(self) -> int:
        return 1

    def _cost(self) -> int:
        """The number of times at which the law is evaluated."""
        return self._size()

    def _range(self, parameters: Parameters) -> tuple[float, float]:
        lower, upper = self._link(parameters).inverse(np.array([-np.inf, np.inf]))
        return lower, upper

    def _points(self) -> list["Target"]:
        """A target for each point."""
        return [self]


@dataclass(frozen=True)
class Parameter(Target):
    """One entry of a parameter."""

    name: str

    def __str__(self) -> str:
        return self.name

    def slot(self, parameters: Parameters) -> str:
        names = parameters.matching("The target", self.name)
        if len(names) > 1:
            raise DataError(f"The target {self.name!r} has several entries. Choose one of {listing(names)}.")
        return names[0]

    def _range(self, parameters: Parameters) -> tuple[float, float]:
        domain = parameters.slots[self.slot(parameters)].domain
        return domain.lower, domain.upper

    def _link(self, parameters: Parameters) -> Link:
        domain = parameters.slots[self.slot(parameters)].domain
        return IDENTITY if domain.lower < 0 else LOGIT if domain.upper == 1 else LOG

    def _formula(self, parameters: Parameters, values: Values) -> np.ndarray:
        value, link = target_values(self, parameters, values), self._link(parameters)
        return np.log(value) if link is LOG else special.logit(value) if link is LOGIT else value


@dataclass(frozen=True)
class Function(Target):
    """A user's function. It takes parameters by their names, or one mapping from names to values."""

    function: Callable[..., Any]

    def __str__(self) -> str:
        return getattr(self.function, "__name__", "function").strip("<>")

    def _link(self, parameters: Parameters) -> Link:
        return IDENTITY

    def _formula(self, parameters: Parameters, values: Values) -> np.ndarray:
        n = max(np.size(value) for value in values.values())
        columns = {name: np.full(n, value) for name, value in values.items()}
        if (result := self._at_once(parameters, columns, n)) is None:
            rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
            result = np.array([self._call(parameters, row) for row in rows], dtype=float)
        if result.size != n:
            raise DataError(
                f"The target {self} gives {result.size // n} numbers for a parameter set, but must give one."
            )
        return result.reshape(n, 1)

    def _at_once(self, parameters: Parameters, columns: Values, n: int) -> np.ndarray | None:
        """The values from one call on arrays. None if it takes only numbers, or mixes the sets, as `np.sum` does."""
        try:
            result = np.asarray(self._call(parameters, columns), dtype=float)
            if result.shape != (n,):
                return None
            for i in {0, n // 2, n - 1}:
                alone = self._call(parameters, {name: column[[i]] for name, column in columns.items()})
                if not np.allclose(alone, result[i], rtol=1e-11, atol=0, equal_nan=True):
                    return None
        except (TypeError, ValueError):
            return None
        return result

    def _call(self, parameters: Parameters, values: Values) -> Any:
        known: dict[str, Any] = dict(values)
        for name, slot in parameters.slots.items():
            if slot.index:
                known.setdefault(slot.base, {})[", ".join(label for _, label in slot.index)] = values[name]
        arguments = inspect.signature(self.function).parameters.values()
        names = [each.name for each in arguments if each.default is each.empty and each.kind != each.VAR_KEYWORD]
        try:
            if any(each.kind == each.VAR_KEYWORD for each in arguments):
                return self.function(**known)
            if len(names) == 1 and names[0] not in known:
                return self.function(known)
            return self.function(**{name: known[name] for name in names})
        except KeyError as error:
            raise DataError(
                f"The target {self} asks for {error}, but the parameters are {listing(values, 40)}."
            ) from None


def as_target(target: Any) -> Target:
    if isinstance(target, Target):
        return target
    if isinstance(target, str):
        return Parameter(target)
    if callable(target) and not isinstance(target, type):
        return Function(target)
    raise DataError(
        f"The target is {target!r}, but must be a parameter's name, a function of the parameters, "
        "or one of lt.Reliability(t), lt.Hazard(t), lt.Quantile(p) and lt.MeanLife()."
    )


def one_point(target: Any) -> Target:
    found = as_target(target)
    if found._size() > 1:
        raise DataError(
            f"The target {found} has {found._size()} points, but an estimate is for one. Ask for each in turn."
        )
    return found


def link_of(target: Target, parameters: Parameters) -> Link:
    return target._link(parameters)


def size_of(target: Target) -> int:
    """The number of its points."""
    return target._size()


def points_of(target: Target) -> list[Target]:
    """A target for each of its points."""
    return target._points()


def range_of(target: Target, parameters: Parameters) -> tuple[float, float]:
    return target._range(parameters)


def _sets_in(value: Any) -> int:
    return getattr(value, "size", None) or np.size(value)


@np.errstate(all="ignore")
def linked_values(target: Target, parameters: Parameters, values: Values) -> np.ndarray:
    """The target on its unbounded scale: parameter sets down the first axis, points along the second."""
    n = max(map(_sets_in, values.values()))
    if isinstance(target, Parameter):  # a table of d parameters would otherwise handle d^2 values
        name = target.slot(parameters)
        return np.full((n, 1), target._formula(parameters, {name: values[name]}), dtype=float)
    table, stride = np.empty((n, target._size())), max(_CELLS // target._cost(), 1)
    for first in range(0, n, stride):
        sets = slice(first, first + stride)
        table[sets] = target._formula(parameters, {k: v[sets] if np.size(v) > 1 else v for k, v in values.items()})
    return table


@np.errstate(all="ignore")
def target_values(target: Target, parameters: Parameters, values: Values) -> np.ndarray:
    """As `linked_values`, in the target's own terms."""
    if isinstance(target, Parameter):
        n = max(np.size(value) for value in values.values())
        return np.broadcast_to(values[target.slot(parameters)], n)[:, None]
    return target._link(parameters).inverse(linked_values(target, parameters, values))


@np.errstate(all="ignore")
def values_and_logs(target: Target, parameters: Parameters, values: Values) -> tuple[np.ndarray, np.ndarray]:
    """The values at the first point, and their logarithms, which outlast underflow."""
    link, linked = target._link(parameters), linked_values(target, parameters, values)[:, 0]
    return link.inverse(linked), link.log(linked)
