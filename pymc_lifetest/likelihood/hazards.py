"""The hazards of a model under stress, for NumPy and PyTensor alike.

With a time factor a(u) and a hazard factor b(u), a unit's exposure is e(t), the integral of a, and

    h(t) = a(t) b(t) h0(e(t)),      H(t) = the integral of b(u) dH0(e(u)).

So under a profile a time factor gives cumulative exposure, and a hazard factor the tampered failure rate.
"""

from collections.abc import Mapping
from functools import reduce

from pymc_lifetest import math as xp
from pymc_lifetest.families.base import Family, unchecked_law
from pymc_lifetest.families.traits import traits
from pymc_lifetest.likelihood.layout import Cause
from pymc_lifetest.math import Array

Values = Mapping[str, Array]


def log_factor(cause: Cause, acts_on: str, values: Values, features: Values) -> Array | None:
    """The log of the factor on time or on the hazard; None where no relation acts there."""
    terms = []
    for term in cause.terms:
        if term.acts_on == acts_on:
            value = 1.0 if term.slot is None else values[term.slot]
            terms.append((xp.log(value) if term.logged else value) * features[term.feature])
    return _total(terms)


def law(cause: Cause, values: Values, features: Values) -> Family:
    """The cause's family, with each parameter taken at the level in force."""
    return unchecked_law(cause.family, {name: _pick(entries, values, features) for name, entries in cause.parameters})


def log_hazards(cause: Cause, values: Values, points: Values) -> tuple[Array, Array]:
    """The log hazard and the log cumulative hazard of one cause at the `points`."""
    base = law(cause, values, points)
    on_time, on_hazard = (log_factor(cause, acts_on, values, points) for acts_on in ("time", "hazard"))
    if "past.duration" in points:
        log_h, log_cum = _under_profile(cause, base, values, points)
    else:
        log_h, log_cum = base.log_hazards(_total([points["log_time"], on_time]))
        log_cum = _total([log_cum, on_hazard])
    return _total([log_h, on_time, on_hazard]), log_cum


def log_exposure(cause: Cause, values: Values, points: Values) -> Array:
    """The log of the time in use that has the same effect, where only relations on time change it."""
    if "past.duration" in points:
        past = _past(points)
        return xp.log(_stretches(past, log_factor(cause, "time", values, past)).sum(axis=0))
    return _total([points["log_time"], log_factor(cause, "time", values, points)])


def _past(points: Values) -> Values:
    """The points, with the features of each earlier stretch in place of those now."""
    return {**points, **{key.removeprefix("past."): x for key, x in points.items() if key.startswith("past.")}}


def _stretches(past: Values, on_time: Array | None) -> Array:
    """The exposure in each stretch."""
    return past["duration"] if on_time is None else past["duration"] * xp.exp(on_time)


def _under_profile(cause: Cause, base: Family, values: Values, points: Values) -> tuple[Array, Array]:
    """log h0(e(t)) and log H(t), summed over the stretches in which the stress is constant."""
    past = _past(points)
    factors = {acts_on: [log_factor(cause, acts_on, values, past)] for acts_on in ("time", "hazard")}
    tampered = any(term.acts_on == "hazard" and f"past.{term.feature}" in points for term in cause.terms)
    for name, entries in cause.parameters:
        if f"past.{entries[0][0]}" in points:  # an earlier value of the parameter acts as a factor
            found, then, now = traits(cause.family)[name], _pick(entries, values, past), getattr(base, name)
            change = xp.log(then) - xp.log(now) if found.domain.lower == 0 else then - now
            if found.scales_time:
                factors["time"].append(-found.time_power * change)
            else:
                factors["hazard"].append(change)
                tampered = True
    on_time, on_hazard = _total(factors["time"]), _total(factors["hazard"])
    exposure = _stretches(past, on_time)
    if not tampered:
        log_h, log_cum = base.log_hazards(xp.log(exposure.sum(axis=0)))
        return log_h, _total([log_cum, on_hazard])
    if "past.time" in points:  # the factor's mean, weighted by the hazard, is a ratio of two quadratures
        log_h, log_cum = base.log_hazards(_total([points["log_time"], on_time]))
        log_mass = base.log_hazards(_total([xp.log(past["time"]), on_time]))[0] + xp.log(past["duration"] + 1e-300)
        return log_h, log_cum + xp.logsumexp_stacked(log_mass + on_hazard) - xp.logsumexp_stacked(log_mass)
    log_h, log_cum = base.log_hazards(xp.log(exposure.cumsum(axis=0)))
    share, factor = xp.exp(log_cum - log_cum[-1]), xp.exp(on_hazard)
    mean_factor = factor[0] * share[0] + (factor[1:] * (share[1:] - share[:-1])).sum(axis=0)
    return log_h[-1], log_cum[-1] + xp.log(mean_factor)


def _pick(entries: tuple[tuple[str | None, str], ...], values: Values, features: Values) -> Array:
    picked = values[entries[0][1]]
    for indicator, slot in entries[1:]:
        picked = xp.where(features[str(indicator)] > 0, values[slot], picked)
    return picked


def _total(terms: list[Array | None]) -> Array | None:
    """The sum of the terms that are not None."""
    present = [term for term in terms if term is not None]
    return reduce(lambda a, b: a + b, present) if present else None
