"""Default priors: proper, weak, and free of the time unit.

A parameter with a unit of time is compared with a typical failure time T. Under time acceleration its
prior is on its value at the typical stress of the failures, not in use, so that the answer does not
depend on which level is called use.

Three kinds of parameter have no size that is known beforehand: those of a family with no free scale, which must make up
for the time unit; a coefficient on the hazard of a steep law; and the coefficient of a stress whose tested range goes
far beyond the failures. A trial fit under far wider priors
finds their size, and their defaults are widened to hold it.
"""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from pymc_lifetest._numerics import differences
from pymc_lifetest.data.columns import FAILED, INTERVAL
from pymc_lifetest.data.lifedata import codes_of, last_times
from pymc_lifetest.errors import EstimationError, LifeTestError
from pymc_lifetest.lifetimes import exposure
from pymc_lifetest.lifetimes.anchors import LifeAnchors
from pymc_lifetest.lifetimes.blocks import Likelihood
from pymc_lifetest.lifetimes.layout import Layout, unidentified
from pymc_lifetest.model.priors import Prior
from pymc_lifetest.problem import vectors
from pymc_lifetest.problem.posterior import Posterior

# Standard deviations of logarithms. Under heavy censoring a scale lies many factors of e beyond the
# test, and a narrower prior there would bias the shape.
_LEVEL, _SHAPE, _ACCELERATION = 20.0, 2.0, 10.0
_LOCATION = 1000.0  # typical failure times: the standard deviation of a location

_NARROW = 0.5  # of the tested range. Failures that span more would show an acceleration of e^5 before the prior pulled
_MOST_TRIED = 12  # parameters. With more the trial is dear, and a default that pulls is left to warn
_TRIAL = 1000.0  # times the usual sd: wide enough to leave the data alone, yet proper, so that there is a mode
_FALL = 2.0  # of the log density, as at a 95% limit. Data that allow the prior's centre thus widen nothing
_ROOM = 3.0  # sd for each unit of distance, which leaves a pull of about a ninth of the distance's relative error
_WALK = np.append(0.0, np.geomspace(1.0, 1e3, 32))  # in sd of the normal approximation, which may be far too narrow


def default_priors(
    likelihood: Likelihood,
    anchors: LifeAnchors,
    names: Sequence[str],
    posterior_under: Callable[[Mapping[str, Prior]], Posterior],
) -> dict[str, Prior]:
    """The default priors of these parameters. `posterior_under` gives the posterior with other priors for them."""
    for name, column in unidentified(likelihood.layout):
        if name in names:
            raise EstimationError(
                f"{column!r} has only one level, so the data say nothing about {name}. "
                "Test at a second level, or fix it, or give it a prior."
            )
    priors = {name: _usual_prior(likelihood.layout, anchors, name) for name in names}
    seen = _spans_of_failures(likelihood, [name for name in names if likelihood.layout.slots[name].feature])
    sds = {
        name: prior.arguments["sigma"]
        for name, prior in priors.items()
        if "sigma" in prior.arguments and _has_no_known_size(likelihood.layout, anchors, name, seen)
    }
    if not sds:
        return priors
    try:
        trial = posterior_under(priors | {name: _with_sd(priors[name], _TRIAL * sd) for name, sd in sds.items()})
        needed = {name: _ROOM * _least_distance(trial, name) for name in sds}
    except LifeTestError:  # the fit itself will say what is wrong, if it is not the trial's priors
        return priors
    return priors | {name: _with_sd(priors[name], sd) for name, sd in needed.items() if sds[name] < sd < math.inf}


def _usual_prior(layout: Layout, anchors: LifeAnchors, name: str) -> Prior:
    slot = layout.slots[name]
    domain, found = slot.domain, slot.traits
    if math.isfinite(domain.lower) and math.isfinite(domain.upper):
        return Prior("Uniform", lower=domain.lower, upper=domain.upper)
    if domain.location:
        return Prior("Normal", mu=0.0, sigma=_LOCATION * math.exp(anchors.group_of(name).log_time(anchors.numbers)))
    if found is None:
        centre, spread = 0.0, _ACCELERATION / layout.span(name)
    else:
        centre = found.time_power * anchors.group_of(name).log_time(anchors.numbers)
        spread = _LEVEL if found.time_power or found.scales_hazard else _SHAPE
    if domain.lower < 0:
        return Prior("Normal", mu=centre, sigma=spread)
    if found and domain.closed:
        # Where 0 is a law of its own, a lognormal would pile its mass on that law.
        return Prior("HalfCauchy", beta=math.exp(centre))
    return Prior("LogNormal", mu=centre, sigma=spread, lower=domain.lower or None)


def _with_sd(prior: Prior, sd: float) -> Prior:
    return Prior(prior.distribution, mu=prior.arguments["mu"], sigma=sd, lower=prior.lower)


def _has_no_known_size(layout: Layout, anchors: LifeAnchors, name: str, seen: Mapping[str, float]) -> bool:
    """`seen` holds the span of the failures for each coefficient."""
    if layout.slots[name].feature:
        return _grows_with_a_shape(layout, name) or 0 < seen[name] < _NARROW * layout.span(name)
    free = [layout.slots[slot].traits for slot in anchors.group_of(name).slots.values() if slot in layout.free]
    return not any(each and (each.scales_time or each.domain.location) for each in free)


def _grows_with_a_shape(layout: Layout, name: str) -> bool:
    """Whether a coefficient acts on the hazard of a law that may be steep, where it is the shape times that on time."""
    if len(layout.free) > _MOST_TRIED:
        return False
    on_hazard = any(term.slot == name and term.acts_on == "hazard" for cause in layout.causes for term in cause.terms)
    return on_hazard and any((x := layout.slots[other].traits) and not x.time_power for other in layout.free)


def _spans_of_failures(likelihood: Likelihood, names: Sequence[str]) -> dict[str, float]:
    """The range of each coefficient's feature over the failures of its causes that are bounded on both sides."""
    layout, data, spans = likelihood.layout, likelihood.data, dict.fromkeys(names, 0.0)
    for alike in vectors.alike(names, lambda name: _cause_of(layout, name)):
        codes, cause = codes_of(data), _cause_of(layout, alike[0])
        timed = ((codes == FAILED) | (codes == INTERVAL)) & (data.time > 0) & (data.count > 0)
        if data.cause is not None and cause is not None:
            timed &= data.cause == cause
        if timed.any():
            stress = {column: data.stress[column][timed] for column in layout.tested}
            points = exposure.points(layout, last_times(data)[timed], stress, frozenset())
            spans |= {name: float(np.ptp(points[str(layout.slots[name].feature)])) for name in alike}
    return spans


def _cause_of(layout: Layout, name: str) -> str | None:
    """The cause that has this coefficient; None if all have it."""
    causes = [cause.name for cause in layout.causes if any(term.slot == name for term in cause.terms)]
    return causes[0] if len(causes) < len(layout.causes) else None


@np.errstate(all="ignore")
def _least_distance(trial: Posterior, name: str) -> float:
    """How far, at least, the data put a parameter from the centre of its prior, on the scale where that is normal."""
    centre, root, settings = trial.frame

    def offsets(points: np.ndarray) -> np.ndarray:
        values = trial.space.decode(points.T, settings)[0]
        normal = np.log(values[name]) if trial.priors[name].distribution == "LogNormal" else values[name]
        return normal - trial.prior.arguments_given(name, values)["mu"]

    # Walk from the mode towards the prior's centre, with the other parameters following, until the data object.
    near = offsets(differences.around(centre, root.T))
    side, gradient = np.sign(near[0]), differences.slopes(near)
    walk = centre - side * np.outer(_WALK, root @ gradient / np.linalg.norm(gradient))
    heights = trial.log_density(walk, settings)
    too_low = walk[heights < heights[0] - _FALL]
    return float(side * offsets(too_low)[0]) if len(too_low) else 0.0
