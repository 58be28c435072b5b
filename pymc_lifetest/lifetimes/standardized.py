"""Laws of log life with a location and a spread, as the Weibull, the lognormal and the loglogistic are.

An instant's term is then F(w e^u) + u if it is a failure, and F(w e^u) if not. Here w is the log time in use less the
location, and u is a change in minus the log of the spread. So the derivatives of F give those in u as well, and three
evaluations do the work of seven. Which families are such is found from their formulas, as their traits are.
"""

import math
from typing import NamedTuple

import numpy as np

from pymc_lifetest.families.base import Family, cached, typical_values, unchecked_law
from pymc_lifetest.families.traits import traits

_SCORES = np.array([-9.0, -2.3, -0.4, 0.7, 2.1])  # values of w, from far in the early tail to the late one
_NUDGES = (-1.1, 0.3, 1.7)  # of the logarithm of the other parameter


class Standard(NamedTuple):
    """A family's parameter that sets the location, its other one, and the `power` of that in e^u."""

    location: str
    spread: str
    power: float


def location_of(family: type[Family], name: str, value: np.ndarray) -> np.ndarray:
    """The location of log life, at this value of the parameter that sets it."""
    found = traits(family)[name]
    return found.time_power * (value if found.domain.lower < 0 else np.log(value))


@cached
@np.errstate(all="ignore")
def standard_of(family: type[Family]) -> Standard | None:
    """None if the family is not of this kind."""
    found, values = traits(family), typical_values(family)
    locations = [name for name, each in found.items() if each.scales_time]
    if len(found) != 2 or len(locations) != 1:
        return None
    (spread,) = found.keys() - locations
    if (found[spread].domain.lower, found[spread].domain.upper) != (0, math.inf):
        return None
    centre = location_of(family, locations[0], np.asarray(values[locations[0]]))

    def log_cum(scores: np.ndarray, nudge: float) -> np.ndarray:
        law = unchecked_law(family, values | {spread: values[spread] * math.exp(nudge)})
        return law.log_hazards(centre + scores)[1]

    for power in (1.0, -1.0):
        pairs = [(log_cum(_SCORES, x), log_cum(_SCORES * math.exp(power * x), 0.0)) for x in _NUDGES]
        if all(np.allclose(*pair, rtol=1e-9, atol=1e-9) for pair in pairs):
            return Standard(locations[0], spread, power)
    return None


def with_spread(along: list[np.ndarray], w: np.ndarray, failed: np.ndarray, power: float) -> list[np.ndarray]:
    """The first derivatives and onwards in the other parameter's logarithm and in w, from those `along` w alone.

    Entries run along the last axis.
    """
    first, second, *third = along
    u, uw = first * w, second * w + first
    found = [np.array([power * (u + failed), first]), np.array([[uw * w, power * uw], [power * uw, second]])]
    if third:
        uww = third[0] * w + 2 * second
        uuw = uww * w + uw
        middle = [uuw, power * uww]
        found.append(np.array([[[power * uuw * w, uuw], middle], [middle, [power * uww, third[0]]]]))
    return found
