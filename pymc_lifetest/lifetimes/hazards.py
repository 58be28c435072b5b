"""The hazards of a model under stress, for NumPy and PyTensor alike.

With a time factor a(u) and a hazard factor b(u), a unit's exposure is e(t), the integral of a, and

    h(t) = a(t) b(t) h0(e(t)),      H(t) = the integral of b(u) dH0(e(u)).

So under a profile a time factor gives cumulative exposure, and a hazard factor the tampered failure rate.
"""

import math
from functools import reduce

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest._numerics import pieces
from pymc_lifetest._numerics.pieces import USUAL, Rule
from pymc_lifetest.families.base import Family, is_real_line, unchecked_law
from pymc_lifetest.families.traits import traits
from pymc_lifetest.lifetimes import curves, history, landmarks
from pymc_lifetest.lifetimes.layout import Cause
from pymc_lifetest.math import Array
from pymc_lifetest.problem.parameters import Values

_NEWTON_STEPS = 8  # they find an exposure to rounding along a ramp whose factor changes by up to exp(40)
_GAUSS = np.polynomial.legendre.leggauss(4)
_MOST_LOG = 695.0  # whose exponential can be summed and divided by
_LEAST_PART = 1e-20  # of a stretch; it stands for none


def log_factor(cause: Cause, acts_on: str, values: Values, features: Values) -> Array | None:
    """The log of the factor on time or on the hazard; None where no relation acts there."""
    terms = []
    for term in cause.terms:
        if term.acts_on == acts_on:
            feature = features[term.feature]
            if term.slot is not None:
                feature = (xp.log(values[term.slot]) if term.logged else values[term.slot]) * feature
            terms.append(feature)
    return _total(terms)


def law(cause: Cause, values: Values, features: Values) -> Family:
    """The cause's family, with each parameter taken at the level in force."""
    return unchecked_law(cause.family, {name: _pick(entries, values, features) for name, entries in cause.parameters})


def log_hazards(cause: Cause, values: Values, points: Values, rule: Rule = USUAL) -> tuple[Array, Array]:
    """The log hazard and the log cumulative hazard of one cause at the `points`."""
    base = law(cause, values, points)
    on_time, on_hazard = (log_factor(cause, acts_on, values, points) for acts_on in ("time", "hazard"))
    if "past.start" in points and history.has_curves(points):
        log_h = base.log_hazards(_total([points["log_time"], on_time]))[0]
        log_cum = _under_hazard_ramp(cause, base, values, points, rule)
    elif "past.duration" in points:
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


def _past_factors(cause: Cause, base: Family, values: Values, points: Values) -> tuple[Array, Array, bool]:
    """The log factors on time and on the hazard in each stretch, and whether that on the hazard changes."""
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
    return _total(factors["time"]), _total(factors["hazard"]), tampered


def _under_profile(cause: Cause, base: Family, values: Values, points: Values) -> tuple[Array, Array]:
    """log h0(e(t)) and log H(t), summed over the stretches in which the stress is constant."""
    on_time, on_hazard, tampered = _past_factors(cause, base, values, points)
    exposure = _stretches(_past(points), on_time)
    if not tampered:
        earlier = tuple(range(points["past.duration"].ndim - points["log_time"].ndim))
        log_h, log_cum = base.log_hazards(xp.log(exposure.sum(axis=earlier)))
        return log_h, _total([log_cum, on_hazard])
    log_h, log_cum = base.log_hazards(xp.log(exposure.cumsum(axis=0)))
    share, factor = xp.exp(log_cum - log_cum[-1]), xp.exp(on_hazard)
    mean_factor = factor[0] * share[0] + (factor[1:] * (share[1:] - share[:-1])).sum(axis=0)
    return log_h[-1], log_cum[-1] + xp.log(mean_factor)


def nodes_up_to(cause: Cause, values: Values, points: Values, rule: Rule) -> pieces.Nodes:
    """A quadrature from 0 to each point, cut at a ramp's corners and at the law's landmarks."""
    edges = history.edges_of(points, xp.exp(points["log_time"]))
    return pieces.nodes_between(*pieces.cut(edges, landmark_times(cause, values, points, rule)), rule)


def _under_hazard_ramp(cause: Cause, base: Family, values: Values, points: Values, rule: Rule) -> Array:
    """log H(t), the integral of the factor times the law's own hazard."""
    on_time = _total([0.0, log_factor(cause, "time", values, points)])
    nodes = nodes_up_to(cause, values, points, rule)
    log_h, log_cum = base.log_hazards(xp.log(nodes.time) + on_time)
    on_hazard = _on_hazard_at(cause, values, points, nodes.time)
    margins = pieces.at_margins(on_hazard, rule)[1] + pieces.log_gain(*pieces.at_margins(log_cum, rule))
    parts = [pieces.log_total(nodes.log_weight + on_hazard + log_h + on_time), pieces.log_total(margins)]
    if is_real_line(cause.family):  # as under steps, the first stress acts on the lives below 0
        parts.append(on_hazard[0, 0] + log_cum[0, 0])
    return xp.logsumexp(parts)


def log_hazards_along(cause: Cause, values: Values, points: Values, time: Array, rule: Rule) -> tuple[Array, Array]:
    """As `log_hazards`, at earlier times than the points' own, which rise closely along their first axis."""
    on_time = _ramps_on_time(cause, points)
    if on_time or not history.has_curves(points):
        return log_hazards(cause, values, history.points_at(points, time, on_time, rule), rule)
    # A whole quadrature for each time would be dear. One gives the first, and a few nodes bridge each gap after it.
    base, log_speed = law(cause, values, points), _total([0.0, log_factor(cause, "time", values, points)])

    def at(when: Array) -> tuple[Array, Array, Array]:
        log_h, log_cum = base.log_hazards(xp.log(when) + log_speed)
        return log_h + log_speed, log_cum, _on_hazard_at(cause, values, points, when)

    places, log_weights = (pieces.leading(x, time) for x in (_GAUSS[0] / 2 + 0.5, np.log(_GAUSS[1])))
    log_h, _, on_hazard = at(time[:-1] + (time[1:] - time[:-1]) * places)
    log_mass = xp.maximum(log_h, -_MOST_LOG) + log_weights
    log_mean = xp.logsumexp_stacked(log_mass + on_hazard) - xp.logsumexp_stacked(log_mass)
    log_h, log_cum, on_hazard = at(time)
    first = log_hazards(cause, values, history.points_at(points, time[:1], on_time, rule), rule)[1]
    gains = xp.joined([first, log_mean + pieces.log_gain(log_cum[:-1], log_cum[1:])])
    return log_h + on_hazard, xp.log(xp.exp(xp.clip(gains, -_MOST_LOG, _MOST_LOG)).cumsum(axis=0))


def _on_hazard_at(cause: Cause, values: Values, points: Values, time: Array) -> Array:
    return log_factor(cause, "hazard", values, {**points, **history.features_at(points, time)})


def _ramps_on_time(cause: Cause, points: Values) -> bool:
    """Whether the points have curves, and those act on time."""
    return any(x.acts_on == "time" and f"{curves.PREFIX}{x.feature}/0.0" in points for x in cause.terms)


def landmark_times(cause: Cause, values: Values, points: Values, rule: Rule) -> list[Array]:
    """When the exposure reaches each of the law's landmarks, for points that describe earlier times too.

    A landmark that is not reached by a point gives that point's time, or a later one.
    """
    base = law(cause, values, points)
    marks = landmarks.of(base, rule)
    if _ramps_on_time(cause, points):
        return [_reached_along_ramp(cause, values, points, mark, rule) for mark in marks]
    if "past.duration" not in points or history.has_curves(points):
        on_time = _total([0.0, log_factor(cause, "time", values, points)])
        return [xp.exp(mark - on_time) for mark in marks]
    duration, speed = points["past.duration"], xp.exp(_total([0.0, _past_factors(cause, base, values, points)[0]]))
    before = (duration * speed).cumsum(axis=0) - duration * speed
    return [pieces.held((xp.exp(mark) - before) / speed, 0.0, duration).sum(axis=0) for mark in marks]


def _reached_along_ramp(cause: Cause, values: Values, points: Values, mark: Array, rule: Rule) -> Array:
    """The time at which the log exposure is `mark`, by Newton's method on logarithms in each stretch."""

    def speed(features: Values) -> Array:
        return xp.exp(log_factor(cause, "time", values, {**points, **features}))

    def mean_speed(part: Array) -> Array:
        features, weights = history.along(points, part, rule)
        return (speed(features) * weights).sum(axis=1)

    duration = points["past.duration"]
    part = 1 + 0 * duration
    whole = mean_speed(part)
    left = xp.exp(mark) - ((duration * whole).cumsum(axis=0) - duration * whole)
    wanted = pieces.held(left / xp.where(duration > 0, duration, 1.0), _LEAST_PART * whole, whole)
    for _ in range(_NEWTON_STEPS):
        part = xp.constant(part)  # at the root, the last step alone has the whole gradient
        mean = mean_speed(part)
        step = xp.log(wanted / (part * mean)) * xp.constant(mean / speed(curves.features_at(points, part)))
        part = xp.exp(pieces.held(xp.log(part) + step, math.log(_LEAST_PART), 0.0))
    return (xp.where(left > 0, part, 0.0) * duration).sum(axis=0)


def _pick(entries: tuple[tuple[str | None, str], ...], values: Values, features: Values) -> Array:
    picked = values[entries[0][1]]
    for indicator, slot in entries[1:]:
        picked = xp.where(features[str(indicator)] > 0, values[slot], picked)
    return picked


def _total(terms: list[Array | None]) -> Array | None:
    """The sum of the terms that are not None."""
    present = [term for term in terms if term is not None]
    return reduce(lambda a, b: a + b, present) if present else None
