"""What a family's formula says about its parameters, found by trying it at a few points.

Nothing here is declared, so nothing can be declared wrongly, and a user's family gets unit-free
priors, round coordinates and Gibbs draws just as a built-in one does.
"""

import dataclasses
import inspect
import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest.errors import DataError
from pymc_lifetest.families.audit import is_users
from pymc_lifetest.families.base import (
    NO_HAZARD,
    Family,
    cached,
    domains_of,
    has_support,
    typical_values,
    unchecked_law,
    values_of,
)
from pymc_lifetest.families.parameters import Coordinates, Domain
from pymc_lifetest.math import Array

_LOG_TIMES = np.array([-0.9, -0.1, 0.5, 1.1])
_NUDGE = 0.3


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
    domains, values, times = domains_of(family), typical_values(family), _probes(family)
    nudge = _NUDGE / 30 if has_support(family) else _NUDGE  # so that the probes stay inside it

    def log_cum(log_t: np.ndarray, **changes: float) -> np.ndarray:
        return unchecked_law(family, values | changes).log_hazards(log_t)[1]

    _check_formula(unchecked_law(family, values), times)
    found = {}
    for field in dataclasses.fields(family):
        name, domain = field.name, domains[field.name]
        positive, real = domain.lower == 0, math.isinf(domain.lower)
        power, scales_hazard = 0.0, False
        if math.isinf(domain.upper) and (positive or real):
            moved = log_cum(times, **{name: values[name] + nudge if real else values[name] * math.exp(nudge)})
            power = next((k for k in (1.0, -1.0) if _same(moved, log_cum(times - k * nudge))), 0.0)
            scales_hazard = positive and _same(moved, log_cum(times) + nudge)
        may_start = (has_support(family) or is_users(family)) and not hasattr(family, "parts")
        if positive and may_start and _starts_at(family, values, name):
            domain = dataclasses.replace(domain, time_power=1, before_failures=True)
        default = float(field.default) if isinstance(field.default, int | float) else None
        time_power = power if domain.time_power is None else domain.time_power
        found[name] = Traits(domain, default, time_power, power != 0, scales_hazard)
    if has_support(family) and not hasattr(family, "parts") and not any(each.scales_time for each in found.values()):
        for name, power in _joint_powers(family, times, nudge).items():
            domain = dataclasses.replace(found[name].domain, location=found[name].domain.lower < 0)
            found[name] = dataclasses.replace(found[name], domain=domain, time_power=power)
    return found


def _probes(family: type[Family]) -> np.ndarray:
    """Log times inside the support of the typical law."""
    values = typical_values(family)
    try:
        unchecked_law(family, {name: np.full(2, value) for name, value in values.items()}).support()
    except (TypeError, ValueError) as error:
        raise DataError(
            f"{family.__name__}.support fails on arrays of parameters ({error}). Use lt.math.where in place of an if."
        ) from error
    lower, upper = unchecked_law(family, values).support()
    if upper < math.inf:
        return np.log(max(lower, 0) + (upper - max(lower, 0)) * np.array([0.25, 0.4, 0.6, 0.75]))
    return np.log(lower + np.exp(_LOG_TIMES)) if lower > 0 else _LOG_TIMES


def _joint_powers(family: type[Family], times: np.ndarray, nudge: float) -> dict[str, float]:
    """The powers of time in parameters that stretch it only together, as the mean and the sd of a normal law do."""
    values = typical_values(family)
    stretched = unchecked_law(family, values).log_hazards(times - nudge)[1]
    for powers in product((0.0, 1.0, -1.0), repeat=min(len(values), 6)):
        chosen = {name: power for name, power in zip(values, powers, strict=False) if power}
        moved = values | {name: values[name] * math.exp(power * nudge) for name, power in chosen.items()}
        if _same(unchecked_law(family, moved).log_hazards(times)[1], stretched):
            return chosen
    return {}


def _starts_at(family: type[Family], values: dict[str, np.float64], name: str) -> bool:
    """Whether no unit can fail before the time that this parameter gives, so that it is a threshold."""
    start = values[name] * np.array([[1.0], [0.7]])
    log_cum = unchecked_law(family, values | {name: start}).log_hazards(np.log(start * np.array([1 - 1e-9, 1.01])))[1]
    return bool((log_cum[:, 0] < NO_HAZARD).all() and (log_cum[:, 1] > NO_HAZARD).all())


def _same(a: np.ndarray, b: np.ndarray) -> bool:
    return bool(np.allclose(a, b, rtol=0, atol=1e-9))


def _check_formula(law: Family, times: np.ndarray) -> None:
    """Refuse a law whose hazard is not the derivative of its cumulative hazard."""
    log_h, log_cum = law.log_hazards(times)
    slope = (law.log_hazards(times + 1e-5)[1] - law.log_hazards(times - 1e-5)[1]) / 2e-5
    stated = np.exp(log_h + times - log_cum)
    usable = np.abs(log_cum) < 30
    if np.isnan(log_cum).all() or not np.allclose(slope[usable], stated[usable], rtol=1e-4, atol=1e-7):
        raise DataError(
            f"The formulas of {type(law).__name__} disagree: at {values_of(law)}, its density or hazard is not "
            "the derivative of its distribution function. Check them against each other."
        )


@cached
def coordinates(family: type[Family]) -> tuple[Coordinates, ...]:
    """The family's own coordinates, or else the log cumulative hazard in place of a hazard multiplier."""
    if not family.coordinates and any(found.domain.location for found in traits(family).values()):
        return _standardized(traits(family))
    name = next((name for name, found in traits(family).items() if found.scales_hazard), None)
    # A typical failure may lie outside a support that moves, where the cumulative hazard says nothing.
    if family.coordinates or name is None or len(traits(family)) == 1 or _states_support(family):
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


def _standardized(found: Mapping[str, Traits]) -> tuple[Coordinates, ...]:
    """For a law with a location: its spread over a typical failure time, and the score of that time."""
    spreads = [name for name, x in found.items() if x.time_power == 1 and x.domain.lower == 0]

    def unit(values: Any, log_time: Array) -> Array:
        return values[spreads[0]] if spreads else xp.exp(log_time)

    relative = [
        Coordinates(
            (name,), lambda z, _, log_time: ([log_time + z[0]], 0.0), lambda logs, _, log_time: [logs[0] - log_time]
        )
        for name in spreads
    ]
    scores = [
        Coordinates(
            (name,),
            lambda z, values, log_time: (
                [xp.exp(log_time) - z[0] * unit(values, log_time)],
                xp.log(unit(values, log_time)),
            ),
            lambda means, values, log_time: [(xp.exp(log_time) - means[0]) / unit(values, log_time)],
        )
        for name, x in found.items()
        if x.domain.location
    ]
    return (*relative, *scores)


def _states_support(family: type[Family]) -> bool:
    if hasattr(family, "parts"):
        return any(_states_support(part) for part, _ in family.parts)
    return has_support(family)
