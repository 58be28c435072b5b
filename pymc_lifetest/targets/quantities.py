"""The quantities that a fit estimates."""

import dataclasses
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from pymc_lifetest import math as xp
from pymc_lifetest._support.arguments import listing, number, show
from pymc_lifetest.errors import DataError
from pymc_lifetest.families.base import log_hazard_from_zero
from pymc_lifetest.likelihood.layout import Layout
from pymc_lifetest.likelihood.life import Life

Values = Mapping[str, Any]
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

    def _link(self, layout: Layout) -> Link:
        return LOG

    @abstractmethod
    def _formula(self, layout: Layout, values: Values) -> np.ndarray:
        """The values on the unbounded scale: parameter sets down the first axis, points along the second."""

    def _size(self) -> int:
        return 1

    def _cost(self) -> int:
        """The number of times at which the law is evaluated."""
        return self._size()

    def _range(self, layout: Layout) -> tuple[float, float]:
        lower, upper = self._link(layout).inverse(np.array([-np.inf, np.inf]))
        return lower, upper

    @np.errstate(all="ignore")
    def _linked(self, layout: Layout, values: Values) -> np.ndarray:
        n = max(np.size(value) for value in values.values())
        table, stride = np.empty((n, self._size())), max(_CELLS // self._cost(), 1)
        for first in range(0, n, stride):
            sets = slice(first, first + stride)
            table[sets] = self._formula(layout, {k: v[sets] if np.size(v) > 1 else v for k, v in values.items()})
        return table

    @np.errstate(all="ignore")
    def _evaluate(self, layout: Layout, values: Values) -> np.ndarray:
        return self._link(layout).inverse(self._linked(layout, values))

    @np.errstate(all="ignore")
    def _with_logs(self, layout: Layout, values: Values) -> tuple[np.ndarray, np.ndarray]:
        """The values at the first point, and their logarithms, which outlast underflow."""
        link, linked = self._link(layout), self._linked(layout, values)[:, 0]
        return link.inverse(linked), link.log(linked)

    def _points(self) -> list["Target"]:
        """A target for each point."""
        return [self]


@dataclass(frozen=True)
class Parameter(Target):
    """One entry of a parameter."""

    name: str

    def __str__(self) -> str:
        return self.name

    def _slot(self, layout: Layout) -> str:
        names = layout.matching("The target", self.name)
        if len(names) > 1:
            raise DataError(f"The target {self.name!r} has several entries. Choose one of {listing(names)}.")
        return names[0]

    def _range(self, layout: Layout) -> tuple[float, float]:
        domain = layout.slots[self._slot(layout)].domain
        return domain.lower, domain.upper

    def _link(self, layout: Layout) -> Link:
        domain = layout.slots[self._slot(layout)].domain
        return IDENTITY if domain.lower < 0 else LOGIT if domain.upper == 1 else LOG

    def _formula(self, layout: Layout, values: Values) -> np.ndarray:
        value, link = self._evaluate(layout, values), self._link(layout)
        return np.log(value) if link is LOG else special.logit(value) if link is LOGIT else value

    def _evaluate(self, layout: Layout, values: Values) -> np.ndarray:
        n = max(np.size(value) for value in values.values())
        return np.broadcast_to(values[self._slot(layout)], n)[:, None]


@dataclass(frozen=True)
class Function(Target):
    """A user's function. It takes parameters by their names, or one mapping from names to values."""

    function: Callable[..., Any]

    def __str__(self) -> str:
        return getattr(self.function, "__name__", "function").strip("<>")

    def _link(self, layout: Layout) -> Link:
        return IDENTITY

    def _formula(self, layout: Layout, values: Values) -> np.ndarray:
        n = max(np.size(value) for value in values.values())
        columns = {name: np.full(n, value) for name, value in values.items()}
        if (result := self._at_once(layout, columns, n)) is None:
            rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
            result = np.array([self._call(layout, row) for row in rows], dtype=float)
        if result.size != n:
            raise DataError(
                f"The target {self} gives {result.size // n} numbers for a parameter set, but must give one."
            )
        return result.reshape(n, 1)

    def _at_once(self, layout: Layout, columns: Values, n: int) -> np.ndarray | None:
        """The values from one call on arrays. None if it takes only numbers, or mixes the sets, as `np.sum` does."""
        try:
            result = np.asarray(self._call(layout, columns), dtype=float)
            if result.shape != (n,):
                return None
            for i in {0, n // 2, n - 1}:
                alone = self._call(layout, {name: column[[i]] for name, column in columns.items()})
                if not np.allclose(alone, result[i], rtol=1e-11, atol=0, equal_nan=True):
                    return None
        except (TypeError, ValueError):
            return None
        return result

    def _call(self, layout: Layout, values: Values) -> Any:
        known: dict[str, Any] = dict(values)
        for name, slot in layout.slots.items():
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


def _points(name: str, given: Any, rule: str, valid: Callable[[np.ndarray], np.ndarray]) -> float | tuple[float, ...]:
    try:
        array = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        array = np.array([])
    if array.ndim > 1 or array.size == 0:
        raise DataError(f"{name} is {given!r}, but must be a number or a flat list of numbers.")
    if not valid(array).all():
        raise DataError(f"{name} is {show(array[~valid(array)][0])}, but must be {rule}.")
    return tuple(array.tolist()) if array.ndim else float(array)


@dataclass(frozen=True)
class _AtTime(Target):
    t: Any
    at: Any = None
    cause: Any = None

    def __post_init__(self) -> None:
        times = _points("t", self.t, "a finite time, 0 or more", lambda t: (t >= 0) & (t < np.inf))
        object.__setattr__(self, "t", times)

    def _size(self) -> int:
        return int(np.size(self.t))

    def _points(self) -> list[Target]:
        return [dataclasses.replace(self, t=t) for t in np.atleast_1d(self.t)]

    def _log_hazards(self, layout: Layout, values: Values) -> tuple[np.ndarray, np.ndarray]:
        return Life(layout, values, self.at, self.cause).log_hazards(np.log(np.maximum(self.t, 1e-300)))


@dataclass(frozen=True)
class Reliability(_AtTime):
    """The probability of surviving beyond `t`. `at`, `cause` and `given` are as in `Fit.reliability`."""

    given: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.given is not None and not 0 <= number("given", self.given) <= np.min(self.t):
            raise DataError(
                f"given is {show(self.given)}, but must lie between 0 and t, which is {show(np.min(self.t))}. "
                "Both are ages: for a mission of length d, pass t = given + d."
            )

    def _link(self, layout: Layout) -> Link:
        return LOGIT

    def _formula(self, layout: Layout, values: Values) -> np.ndarray:
        log_cum = self._log_hazards(layout, values)[1]
        if self.given:
            past = Life(layout, values, self.at, self.cause).log_hazards(np.log([self.given]))[1]
            log_cum = log_cum + xp.log1mexp(np.minimum(past - log_cum, 0.0))
        log_cum = np.minimum(log_cum, 600.0)
        logit = -np.exp(log_cum) - xp.log_cumulative_hazard_to_log_cdf(log_cum)
        return np.where(np.equal(self.t, self.given or 0), 1e4, np.minimum(logit, 1e4))


@dataclass(frozen=True)
class Incidence(_AtTime):
    """The probability of having failed of `cause` by `t`, with all causes at work."""

    def _link(self, layout: Layout) -> Link:
        return LOGIT

    def _cost(self) -> int:
        return 6 * (self._size() + 30)

    def _formula(self, layout: Layout, values: Values) -> np.ndarray:
        log_t = np.log(np.maximum(np.atleast_1d(self.t), 1e-300))
        log_p = Life(layout, values, self.at).log_incidence(log_t, self.cause)
        return np.where(np.equal(self.t, 0), -1e4, log_p - xp.log1mexp(log_p))


@dataclass(frozen=True)
class Hazard(_AtTime):
    """The hazard rate at `t`. `at` and `cause` are as in `Fit.reliability`."""

    def _formula(self, layout: Layout, values: Values) -> np.ndarray:
        return log_hazard_from_zero(Life(layout, values, self.at, self.cause).log_hazards, np.asarray(self.t))


@dataclass(frozen=True)
class Quantile(Target):
    """The time by which the fraction `p` has failed. `at` and `cause` are as in `Fit.reliability`."""

    p: Any
    at: Any = None
    cause: Any = None

    def __post_init__(self) -> None:
        rule = "a fraction between 0 and 1, exclusive. For the B10 life use 0.10"
        object.__setattr__(self, "p", _points("p", self.p, rule, lambda p: (p > 0) & (p < 1)))

    def _size(self) -> int:
        return int(np.size(self.p))

    def _points(self) -> list[Target]:
        return [dataclasses.replace(self, p=p) for p in np.atleast_1d(self.p)]

    def _formula(self, layout: Layout, values: Values) -> np.ndarray:
        return Life(layout, values, self.at, self.cause).log_time_at(np.log(-np.log1p(-np.asarray(self.p))))


@dataclass(frozen=True)
class MeanLife(Target):
    """The mean time to failure. `at` and `cause` are as in `Fit.reliability`."""

    at: Any = None
    cause: Any = None

    def _formula(self, layout: Layout, values: Values) -> np.ndarray:
        return Life(layout, values, self.at, self.cause).log_mean()


@dataclass(frozen=True)
class AccelerationFactor(Target):
    """How many times as long units live in use as at the stress `at`. See `Fit.acceleration_factor`."""

    at: Any
    cause: Any = None
    p: float | None = None

    def _formula(self, layout: Layout, values: Values) -> np.ndarray:
        if self.p is not None:
            in_use, stressed = (Quantile(number("p", self.p, 0, 1), at, self.cause) for at in (None, self.at))
            return in_use._formula(layout, values) - stressed._formula(layout, values)
        if (factor := Life(layout, values, self.at, self.cause).log_time_factor()) is None:
            raise DataError(
                "Here stress does not shorten all lives by one factor. Pass p=, such as 0.1 for the ratio of "
                "B10 lives, or, if the causes differ in their acceleration, cause=."
            )
        return factor
