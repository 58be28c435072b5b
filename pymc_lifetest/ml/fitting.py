"""The maximum-likelihood estimate of any problem, or the reason why it has none."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from pymc_lifetest.errors import EstimationError
from pymc_lifetest.ml import refusals
from pymc_lifetest.ml.maximum import Maximum
from pymc_lifetest.ml.search import NEAR, Search
from pymc_lifetest.problem.base import Problem
from pymc_lifetest.problem.components import Collapse, Components

_CONDENSED = 5e-3  # the error of a condensed log-likelihood that leaves the estimate within 1e-3 standard errors
_LAST_LOG = 705.0  # a parameter this near the end of floating point, at 709.8, was stopped there by overflow
_FEW_TIES, _SHARE_OF_TIES = 4, 0.1  # any sample has a few close times. A collapse onto more suggests rounding
_LAST_GAPS = (1e-12, 1e-13)  # relative gaps to a limit. A likelihood that is the same at both is bounded there


def maximize(problem: Problem, near: Mapping[str, float] | None = None) -> Maximum:
    """The estimate, or an `EstimationError`. `near` is a start that is known to be good."""
    if reason := problem.refusal():
        raise EstimationError(refusals.no_maximum(reason))
    if (small := problem.condensed()) is None:
        return _searched(problem, near)
    try:
        found = _searched(small, near)
    except EstimationError:
        end = Search(small).climb()
        if abs(problem(end.values)[0] - end.loglik) < _CONDENSED:  # all the rows would take long to say the same
            raise
        return _searched(problem, near)
    loglik = float(problem(found.values)[0])
    if abs(loglik - found.loglik) < _CONDENSED:
        return _with_height(found, loglik)
    return _searched(problem, near if found.pinned or found.outdone else found.values)


def quickest(problem: Problem, maximum: Maximum) -> tuple[Problem, Maximum]:
    """The problem on which intervals are found soonest, and the same maximum as its own."""
    if (small := problem.with_fewer_pieces()) is not None:
        loglik = float(small(maximum.values)[0])
        if abs(loglik - maximum.loglik) < _CONDENSED:
            return small, _with_height(maximum, loglik)
    return problem, maximum


def _with_height(maximum: Maximum, loglik: float) -> Maximum:
    return dataclasses.replace(maximum, peak=dataclasses.replace(maximum.peak, value=loglik))


def _searched(problem: Problem, near: Mapping[str, float] | None) -> Maximum:
    """Climb, refuse what is no peak, and look for a higher place far away."""
    search, components = Search(problem), problem.components if problem.parameters.free else None
    found = search.best(near) if components is None else _of_mixture(search, components, near)
    if not found.peak.converged and search.pressed:
        return _at_the_limits(problem, search.pressed)
    _require_peak(problem, found)
    if near is None and components is None:
        found = search.beyond(found)
    return dataclasses.replace(found, pinned=(*found.pinned, *found.tied))


def _require_peak(problem: Problem, found: Maximum) -> None:
    space, peak = found.space, found.peak
    is_peak = peak.converged and not space.near_overflow(peak.point, _LAST_LOG)
    moving = () if found.tied else space.names
    if np.isfinite(found.loglik) and (message := problem.refusal_at(found.values, moving, is_peak)):
        raise EstimationError(message)
    if not is_peak:
        beyond = refusals.beyond_floating_point(problem, space, peak, _has_peak)
        raise EstimationError(beyond or refusals.no_maximum(refusals.likely(problem, space, peak)))


def _has_peak(problem: Problem) -> bool:
    found = Search(problem).best()
    return found.peak.converged and not found.space.near_overflow(found.peak.point)


def _of_mixture(search: Search, components: Components, near: Mapping[str, float] | None) -> Maximum:
    """The highest peak, from several starts, at which no component has collapsed."""
    space = search.space()
    starts = [near] if near else [space.decode(z)[0] for z in components.starts(space, {}) or [space.start()]]
    peaks, collapses = list[Maximum](), list[Collapse]()
    for start in starts:
        found = search.climb(near=start)
        if not found.peak.converged and search.has_bounds:
            found = search.best(start)
        collapses += (faults := components.collapses(found.values))
        if found.peak.converged and not faults:
            if not near and all(found.loglik > each.loglik + NEAR for each in peaks):
                starts += components.exchanged(space, found.values, {})  # the loop goes on to these
            peaks.append(found)
    if not peaks:
        raise EstimationError(components.refusal(collapses))
    best = max(peaks, key=lambda each: each.loglik)
    if (ordered := components.in_order(best.values)) != best.values and not best.pinned:
        best = search.climb(near=ordered)
    worst = max(collapses, key=lambda each: each.size, default=Collapse(0.0, ""))
    is_large = worst.size > max(_FEW_TIES, _SHARE_OF_TIES * search.problem.events[0])
    return dataclasses.replace(best, collapse=worst.text if is_large else None)


def _at_the_limits(problem: Problem, pressed: list[str]) -> Maximum:
    """The maximum with these thresholds at their limits, if the likelihood stays finite there."""
    thresholds = problem.constraints.thresholds
    first = {name: thresholds[name].latest for name in pressed if name in thresholds and not thresholds[name].moves}
    if len(first) == len(pressed):
        close, closer = (Search(problem, {k: x * (1 - gap) for k, x in first.items()}).best() for gap in _LAST_GAPS)
        if closer.peak.converged and abs(closer.loglik - close.loglik) < NEAR:
            return dataclasses.replace(closer, pinned=(*closer.pinned, *first))
    raise EstimationError(
        refusals.no_maximum(
            f"it has no peak, and is unbounded or highest as {' and '.join(pressed)} reaches the first failure"
        )
    )
