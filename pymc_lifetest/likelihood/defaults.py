"""Default priors: proper, weak, and free of the time unit.

A parameter with a unit of time is compared with a typical failure time T. Under time acceleration its
prior is on its value at the typical stress of the failures, not in use, so that the answer does not
depend on which level is called use.
"""

import math

from pymc_lifetest.likelihood.anchors import Anchors
from pymc_lifetest.likelihood.layout import Layout
from pymc_lifetest.model.priors import Prior

# Standard deviations of logarithms. Under heavy censoring a scale lies many factors of e beyond the
# test, and a narrower prior there would bias the shape.
_LEVEL, _SHAPE, _ACCELERATION = 20.0, 2.0, 10.0
_LOCATION = 1000.0  # typical failure times: the standard deviation of a location


def default_prior(layout: Layout, anchors: Anchors, name: str) -> Prior:
    slot = layout.slots[name]
    domain, found = slot.domain, slot.traits
    if math.isfinite(domain.lower) and math.isfinite(domain.upper):
        return Prior("Uniform", lower=domain.lower, upper=domain.upper)
    if domain.location:
        return Prior(
            "Normal", mu=0.0, sigma=_LOCATION * math.exp(anchors.settings[f"{anchors.group_of(name).key}.log_time"])
        )
    if found is None:
        centre, spread = 0.0, _ACCELERATION / layout.span(name)
    else:
        centre = found.time_power * anchors.settings[f"{anchors.group_of(name).key}.log_time"]
        spread = _LEVEL if found.time_power or found.scales_hazard else _SHAPE
    if domain.lower < 0:
        return Prior("Normal", mu=centre, sigma=spread)
    if found and domain.closed:
        # Where 0 is a law of its own, a lognormal would pile its mass on that law.
        return Prior("HalfCauchy", beta=math.exp(centre))
    return Prior("LogNormal", mu=centre, sigma=spread, lower=domain.lower or None)
