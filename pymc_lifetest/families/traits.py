"""What a family's formula says about its parameters, found by trying it at a few points.

Nothing here is declared, so nothing can be declared wrongly, and a user's family gets unit-free
priors, round coordinates and Gibbs draws just as a built-in one does.
"""

import dataclasses
import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeVar, cast

import numpy as np

from pymc_lifetest.errors import DataError
from pymc_lifetest.families.audit import users_own
from pymc_lifetest.families.base import NO_HAZARD, Coordinates, Domain, Family, domains_of, unchecked_law, values_of
from pymc_lifetest.math import Array

_LOG_TIMES = np.array([-0.9, -0.1, 0.5, 1.1])
_NUDGE = 0.3

_Function = TypeVar("_Function", bound=Callable[..., Any])


def cached(function: _Function) -> _Function:
    return cast(_Function, lru_cache(maxsize=256)(function))


@dataclass(frozen=True)
class Traits:
    """One parameter of a family.

    Attributes
    ----------
    time_power
        With times multiplied by c, the parameter is multiplied by c to this power. A real parameter
        counts as the logarithm of such a quantity.
    scales_time
        Changing the parameter does nothing but stretch time.
    scales_hazard
        The hazard is proportional to the parameter.
    """

    domain: Domain
    default: float | None
    time_power: float
    scales_time: bool
    scales_hazard: bool


def typical(domain: Domain, index: int = 0, size: float = 1.0) -> float:
    """A value of about this `size` inside the domain, different for each `index`."""
    offset = size * (1.3 + 0.17 * index)
    if math.isinf(domain.lower):
        return min(offset - 1, domain.upper - offset)
    return domain.lower + (offset if math.isinf(domain.upper) else (domain.upper - domain.lower) / (1 + offset))


def require_family(family: Any) -> type[Family]:
    """The class of a lifetime law, with its formula checked."""
    if isinstance(family, Family):
        name = type(family).__name__
        raise DataError(f"A model takes the family itself, {name}, not {family!r}. Hold parameters with fixed={{...}}.")
    if not (isinstance(family, type) and issubclass(family, Family)):
        raise DataError(f"The family is {family!r}, but must be a subclass of lt.Family, such as lt.Weibull.")
    if "__dataclass_fields__" not in vars(family) and inspect.get_annotations(family):
        raise DataError(f"{family.__name__} must be decorated with @dataclass(frozen=True).")
    traits(family)
    return family


@cached
@np.errstate(all="ignore")
def traits(family: type[Family]) -> dict[str, Traits]:
    """The traits of each parameter, in the order of the fields."""
    domains = domains_of(family)
    values = {name: np.float64(typical(domain, i)) for i, (name, domain) in enumerate(domains.items())}

    def log_cum(log_t: np.ndarray, **changes: float) -> np.ndarray:
        return unchecked_law(family, values | changes).log_hazards(log_t)[1]

    _check_formula(unchecked_law(family, values))
    found = {}
    for field in dataclasses.fields(family):
        name, domain = field.name, domains[field.name]
        positive, real = domain.lower == 0, math.isinf(domain.lower)
        power, scales_hazard = 0.0, False
        if math.isinf(domain.upper) and (positive or real):
            moved = log_cum(_LOG_TIMES, **{name: values[name] + _NUDGE if real else values[name] * math.exp(_NUDGE)})
            power = next((k for k in (1.0, -1.0) if _same(moved, log_cum(_LOG_TIMES - k * _NUDGE))), 0.0)
            scales_hazard = positive and _same(moved, log_cum(_LOG_TIMES) + _NUDGE)
        if positive and users_own(family) is family and _starts_at(family, values, name):
            domain = dataclasses.replace(domain, time_power=1, before_failures=True)
        default = float(field.default) if isinstance(field.default, int | float) else None
        time_power = power if domain.time_power is None else domain.time_power
        found[name] = Traits(domain, default, time_power, power != 0, scales_hazard)
    return found


def _starts_at(family: type[Family], values: dict[str, np.float64], name: str) -> bool:
    """Whether no unit can fail before the time that this parameter gives, so that it is a threshold."""
    start = values[name] * np.array([[1.0], [0.7]])
    log_cum = unchecked_law(family, values | {name: start}).log_hazards(np.log(start * np.array([1 - 1e-9, 1.01])))[1]
    return bool((log_cum[:, 0] < NO_HAZARD).all() and (log_cum[:, 1] > NO_HAZARD).all())


def _same(a: np.ndarray, b: np.ndarray) -> bool:
    return bool(np.allclose(a, b, rtol=0, atol=1e-9))


def _check_formula(law: Family) -> None:
    """Refuse a law whose hazard is not the derivative of its cumulative hazard."""
    log_h, log_cum = law.log_hazards(_LOG_TIMES)
    slope = (law.log_hazards(_LOG_TIMES + 1e-5)[1] - law.log_hazards(_LOG_TIMES - 1e-5)[1]) / 2e-5
    stated = np.exp(log_h + _LOG_TIMES - log_cum)
    usable = np.abs(log_cum) < 30
    if np.isnan(log_cum).all() or not np.allclose(slope[usable], stated[usable], rtol=1e-4, atol=1e-7):
        raise DataError(
            f"The formulas of {type(law).__name__} disagree: at {values_of(law)}, its density or hazard is not "
            "the derivative of its distribution function. Check them against each other."
        )


@cached
def coordinates(family: type[Family]) -> tuple[Coordinates, ...]:
    """The family's own coordinates, or else the log cumulative hazard in place of a hazard multiplier."""
    name = next((name for name, found in traits(family).items() if found.scales_hazard), None)
    if family.coordinates or name is None or len(traits(family)) == 1:
        return family.coordinates

    def rest(values: Any, log_time: Array) -> Array:
        return unchecked_law(family, {**values, name: 1.0}).log_hazards(log_time)[1]

    return (
        Coordinates(
            (name,),
            lambda z, values, log_time: ([z[0] - rest(values, log_time)], 0.0),
            lambda logs, values, log_time: [logs[0] + rest(values, log_time)],
        ),
    )
