"""The maximum of the likelihood: inside the parameter space, on one of its bounds, or nowhere."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from pymc_lifetest._numerics import newton
from pymc_lifetest._support.advice import FIX, IMPORTANCE, Advice
from pymc_lifetest._support.arguments import listing
from pymc_lifetest.data.columns import CENSORED
from pymc_lifetest.data.lifedata import codes_of, failures_of, take_rows
from pymc_lifetest.errors import EstimationError
from pymc_lifetest.lifetimes import edges, formulas, mixtures, thresholds
from pymc_lifetest.lifetimes.anchors import Anchors
from pymc_lifetest.lifetimes.blocks import Likelihood
from pymc_lifetest.problem.space import Space
from pymc_lifetest.math import Array
from pymc_lifetest.ml import contact, refusals

_SUBSAMPLE = 4000  # rows that give the start for data five times as large, or more
_TIE = 1e-7  # log-likelihoods this close are equal
_NEAR = 1e-3  # a bound wins over a flat spot beside it that is no higher than this
_CONDENSED = 5e-3  # the error of a condensed log-likelihood that leaves the estimate within 1e-3 standard errors
_LAST_LOG = 705.0  # a parameter this near the end of floating point, at 709.8, was stopped there by overflow
_RESTARTS = 8
_OUTWARDS = np.array([1.5, 3.0, 5.0, 8.0])


@dataclass(frozen=True)
class Maximum:
    """The end of one climb, with the parameters in `pinned` held on their bounds."""

    space: Space
    peak: newton.Peak
    pinned: tuple[str, ...]
    values: dict[str, float]
    twins: tuple[str, ...] = field(default=())  # other bounds with the same likelihood
    outdone: str | None = None  # a parameter at whose extreme the likelihood is higher, with no peak
    collapse: str | None = None  # how a mixture's likelihood grows without limit, if many tied failures allow it

    @property
    def loglik(self) -> float:
        return self.peak.value

    def doubts(self) -> list[str]:
        messages = [self._on_a_bound(name) for name in self.pinned]
        if self.outdone:
            messages.append(
                f"This estimate is only a local peak: the likelihood is higher at an extreme of {self.outdone}, where "
                "it has no maximum. The data are too few for this family. Prefer one with fewer parameters."
            )
        if self.collapse:
            messages.append(
                f"This estimate is only a local peak: the likelihood is unbounded as {self.collapse}. If those times "
                "are rounded, enter them as intervals."
            )
        if isinstance(self.space, contact.Tied) and self.space.level:
            messages.append("The estimate is not unique: it is one end of a stretch on which the likelihood is level.")
        if self.twins:
            messages.append(
                f"The estimate is not unique: other values, with {listing(self.twins)} on the bound instead, "
                "give the same likelihood."
            )
        return messages

    def _on_a_bound(self, name: str) -> str:
        reason = ""
        if name in self.tied and self.space.anchors.edges:
            reason = ", where an edge of the law meets a unit's time"
        elif name in self.tied or (name in self.space.anchors.walls and self.values[name] > 0):
            reason = ", which the first failures set"
        return (
            f"The estimate of {name} lies on its bound of {self.values[name]:g}"
            f"{reason}. It has no standard error, and the Wald "
            "intervals of all else treat it as known, so they may be too narrow. A Bayesian fit allows for it, "
            "and so does interval='adjusted'."
        )

    @property
    def tied(self) -> tuple[str, ...]:
        """The parameters that follow from the others, since an accelerated threshold touches some failures."""
        return self.space.tied if isinstance(self.space, contact.Tied) else ()

    @property
    def may_be_tied(self) -> bool:
        """Whether `pinned` may hold tied parameters, which their values alone do not describe."""
        return bool(self.pinned) and contact.is_near(self.space, self.peak.point)

    def loosened(self, by: float) -> list[dict[str, Array]]:
        """For each time that an edge of the law touches, the values before and after a relative gap opens there."""
        if isinstance(self.space, contact.Tied):
            return self.space.loosened(self.values, by)
        touching = [name for name in self.pinned if name in self.space.anchors.walls and self.values[name] > 0]
        return [self.values | {name: self.values[name] * np.array([1.0, 1 - by])} for name in touching]


class Search:
    """Climbs of one likelihood, with any of the parameters held."""

    def __init__(self, likelihood: Likelihood, held: Mapping[str, float] | None = None) -> None:
        self.likelihood, self.layout, self.held = likelihood, likelihood.layout, dict(held or {})
        self.anchors = Anchors.of(likelihood)
        slots = {name: self.layout.slots[name] for name in self.layout.free if name not in self.held}
        # A family's closed bound is a limit that the climb can only approach. A factor's is a wall in
        # an otherwise smooth likelihood, so the climb ignores it and is checked afterwards.
        self._limits = [name for name, slot in slots.items() if slot.domain.limit is not None and slot.traits]
        self._walls = [name for name, slot in slots.items() if slot.domain.closed and not slot.traits]
        self._thresholds = [name for name in thresholds.names(self.layout) if name in slots]
        first = {name: wall.latest for name, wall in self.anchors.walls.items()}
        self.ranges = {name: (slot.domain.lower, first.get(name, slot.domain.upper)) for name, slot in slots.items()}
        self._bounds = {name: (0.0, ends[1]) if name in self._walls else ends for name, ends in self.ranges.items()}
        self.pressed: list[str] = []  # thresholds that a climb has run up against a failure

    @property
    def has_bounds(self) -> bool:
        """Whether the maximum may lie on a bound of some parameter."""
        return bool(self._limits or self._walls)

    def _limit(self, name: str) -> float:
        return self.layout.slots[name].domain.limit or 0.0

    def space(self, pinned: tuple[str, ...] = ()) -> Space:
        return Space(
            self.layout,
            self.anchors,
            self.layout.fixed | self.held | {name: self._limit(name) for name in pinned},
            self._bounds,
        )

    @np.errstate(all="ignore")
    def climb(
        self,
        pinned: tuple[str, ...] = (),
        near: Mapping[str, float] | None = None,
        rounds: int = 1,
        nearest: bool = False,
    ) -> Maximum:
        """The best of up to `rounds` climbs, which stop at the first that finds a peak, or at the `nearest` peak."""
        space, frame = self.space(pinned), None
        objective = objective_of(self.likelihood, space)
        if near is not None:
            start = space.encode({name: near[name] for name in space.names})
        elif self.likelihood.entries >= 5 * _SUBSAMPLE and (rough := self._on_subsample(space)).converged:
            start, frame = rough.point, rough.frame(1.0)
        else:
            start = newton.scan(objective, space.start())
        peak = newton.maximize(objective, start, frame, nearest=nearest)
        for attempt in range(1, rounds):
            if peak.converged or not space.names:
                break
            scatter = np.random.default_rng(attempt).normal(scale=attempt**0.5, size=len(start))
            other = newton.maximize(objective, newton.scan(objective, space.start() + scatter))
            peak = other if other.value > peak.value - _TIE * other.converged else peak
        values, pressed = _values(space, peak), []
        if space.names and any(edge.gaps(values).min() < contact.TOUCHING for edge in self.anchors.edges):
            peak = dataclasses.replace(peak, converged=False)  # beside a cliff, rounding can pass for a peak
        if not peak.converged and (contact.is_near(space, peak.point) or (self.anchors.edges and space.names)):
            if (found := self._along_walls(space, peak.point)) is not None:
                return Maximum(*found, pinned, _values(*found))
            pressed = [name for name, wall in self.anchors.walls.items() if values[name] > 0 and wall.moves]
        if np.isfinite(peak.value) and (
            pressed := pressed or thresholds.pressed(self.likelihood, values, self._thresholds)
        ):
            self.pressed, peak = pressed, dataclasses.replace(peak, value=-np.inf, converged=False)
        return Maximum(space, peak, pinned, values)

    def _along_walls(self, space: Space, start: np.ndarray) -> tuple[Space, newton.Peak] | None:
        """The end of a climb that jammed against a wall that moves, if the likelihood stays finite there."""
        if (found := contact.approach(objective_of(self.likelihood, space), space, start)) is None:
            return None
        rough, closing = found
        values = _values(space, rough)
        # Where the likelihood is level between two edges, any point there is a maximum, and an end is taken.
        others = [int(i) for i in space.gaps(values).argsort() if i not in closing]
        for more in ([], *([i] for i in others[:2])):
            tied = space
            if closing or more:
                tied = contact.Tied(space, values, dict.fromkeys([*closing, *more], contact.TOUCHING), level=bool(more))
            peak = newton.maximize(objective_of(self.likelihood, tied), tied.encode(values))
            if peak.converged and abs(peak.value - rough.value) < (1e-2 if more else 0.05):
                return tied, peak
        return None

    def _on_subsample(self, space: Space) -> newton.Peak:
        """The peak for a weighted sample of the rows, with as many failures as survivors."""
        data = self.likelihood.data
        rng, rows, counts = np.random.default_rng(0), [], []
        for kind in (np.flatnonzero(codes_of(data) == CENSORED), np.flatnonzero(codes_of(data) != CENSORED)):
            if len(kind):
                rows.append(rng.choice(kind, min(len(kind), _SUBSAMPLE // 2), replace=False))
                counts.append(data.count[rows[-1]] * len(kind) / len(rows[-1]))
        small = self.likelihood.of_other(take_rows(data, np.concatenate(rows), np.concatenate(counts)))
        objective = objective_of(small, space)
        return newton.maximize(objective, newton.scan(objective, space.start()))

    def best(self, near: Mapping[str, float] | None = None) -> Maximum:
        """The highest point found, whether or not it is a peak. `near` is a start that lies on no bound."""
        current = self._within_walls(self.climb(near=None if self._thresholds else near))
        while candidates := [name for name in self._limits if name not in current.pinned]:
            trials = [self._within_walls(self.climb((*current.pinned, name))) for name in candidates]
            for i, (name, trial) in enumerate(zip(candidates, trials, strict=True)):
                if (inside := self._step_inside(trial, name)) is not None:
                    others = tuple(x for x in trial.pinned if x != name)
                    other = self._within_walls(self.climb(others, inside, nearest=True))
                    current = other if other.loglik > current.loglik + _TIE else current
                    if other.loglik == -np.inf:  # the likelihood rises all the way from this bound to a failure
                        trials[i] = other
            highest = max(trial.loglik for trial in trials)
            if not highest >= current.loglik - (_TIE if current.peak.converged else _NEAR) or math.isinf(highest):
                break
            *twins, (_, won) = [
                pair for pair in zip(candidates, trials, strict=True) if pair[1].loglik > highest - _TIE
            ]
            current = Maximum(
                won.space, won.peak, won.pinned, won.values, (*current.twins, *(name for name, _ in twins))
            )
        if not current.peak.converged:
            again = self._within_walls(self.climb(current.pinned, rounds=_RESTARTS))
            current = again if again.peak.converged and again.loglik > current.loglik - _TIE else current
        return current

    def beyond(self, current: Maximum) -> Maximum:
        """Follow a second shape parameter far out each way, since the law's limits may fit better than a peak."""
        for cause in self.layout.causes:
            own = [self.layout.slots[name] for _, entries in cause.parameters for _, name in entries[:1]]
            own = [slot for slot in own if slot.name in self.ranges and slot.domain.limit is None]
            shapes = [slot for slot in own if slot.traits and not slot.traits.time_power]
            if len(own) < 3 or len(shapes) < 2:
                continue
            name, real = shapes[-1].name, shapes[-1].domain.lower < 0
            for path in (_OUTWARDS, -_OUTWARDS):
                values = current.values
                for value in np.sinh(0.7 * path) if real else np.exp(path):
                    probe = Search(self.likelihood, self.held | {name: value})
                    found = max(
                        (probe._within_walls(probe.climb(near=x)) for x in (values, None)), key=lambda x: x.loglik
                    )
                    values = found.values
                    if found.loglik > current.loglik + _TIE:
                        other = self.best(values)
                        better = other.peak.converged and other.loglik >= found.loglik
                        current = other if better else dataclasses.replace(current, outdone=name)
                    if current.outdone or not found.loglik > current.loglik - 8:
                        break
        return current

    def _within_walls(self, current: Maximum) -> Maximum:
        """Pin the factors that ended below their bounds, and free those that no longer press on them."""
        for _ in range(3 * len(self._walls)):
            free = [name for name in self._walls if name not in current.pinned]
            if below := [name for name in free if current.values[name] < self._limit(name)]:
                current = self.climb((*current.pinned, min(below, key=current.values.__getitem__)))
                continue
            for name in (name for name in self._walls if name in current.pinned):
                if (inside := self._step_inside(current, name)) is not None:
                    current = self.climb(tuple(x for x in current.pinned if x != name), inside)
                    break
            else:
                break
        return current

    def _step_inside(self, current: Maximum, name: str) -> dict[str, float] | None:
        """A start just off the bound of `name`, if the likelihood rises that way."""
        if not current.peak.converged:
            return None
        sizes = np.exp(np.arange(-16.0, 1.0))
        if found := self.layout.slots[name].traits:
            group = self.anchors.group_of(name)
            sizes = sizes * np.exp(
                found.time_power * current.space.context(group, current.values, current.space.settings)[1]
            )
        inwards = 1.0 if self.layout.slots[name].domain.closed else -0.5
        trials = self._limit(name) + inwards * np.concatenate([[0.0], sizes])
        heights = self.likelihood(current.values | {name: trials})
        best = int(heights.argmax())
        return current.values | {name: float(trials[best])} if heights[best] > heights[0] + 1e-9 else None


def objective_of(likelihood: Likelihood, space: Space) -> newton.Objective:
    return lambda z: likelihood(space.decode(z.T)[0])


def _values(space: Space, peak: newton.Peak) -> dict[str, float]:
    decoded = space.decode(peak.point)[0]
    return {name: float(decoded[name]) for name in space.layout.slots}


def maximize(likelihood: Likelihood, near: Mapping[str, float] | None = None) -> Maximum:
    """The maximum-likelihood estimate, or an `EstimationError` that says why there is none."""
    if reason := refusals.certain(likelihood):
        raise EstimationError(refusals.no_maximum(reason))
    if (small := likelihood.condensed()) is not None:
        try:
            found = _searched(small, near)
        except EstimationError:
            end = Search(small).climb()
            if abs(likelihood(end.values)[0] - end.loglik) < _CONDENSED:  # all the rows would take long to say the same
                raise
        else:
            likelihood.anchors, loglik = small.anchors, float(likelihood(found.values)[0])
            if abs(loglik - found.loglik) < _CONDENSED:
                return dataclasses.replace(found, peak=dataclasses.replace(found.peak, value=loglik))
            near = near if found.pinned or found.outdone else found.values
    return _searched(likelihood, near)


def _searched(likelihood: Likelihood, near: Mapping[str, float] | None) -> Maximum:
    search = Search(likelihood)
    is_mixture = bool(likelihood.layout.free and mixtures.of(likelihood.layout))
    found = _of_mixture(search, near) if is_mixture else search.best(near)
    if not found.peak.converged and search.pressed:
        return _at_the_first_failure(likelihood, search)
    if (
        np.isfinite(found.loglik)
        and not found.tied
        and (message := formulas.against_an_edge(likelihood, found.values, found.space.names))
    ):
        raise EstimationError(message)
    if not found.peak.converged or found.space.near_overflow(found.peak.point, _LAST_LOG):
        beyond = refusals.beyond_floating_point(likelihood, found.space, found.peak, _has_peak)
        raise EstimationError(beyond or refusals.no_maximum(refusals.likely(likelihood, found.space, found.peak)))
    if message := refusals.one_level(likelihood):
        raise EstimationError(message)
    found = search.beyond(found) if near is None and not is_mixture else found
    return dataclasses.replace(found, pinned=(*found.pinned, *found.tied))


def _has_peak(likelihood: Likelihood) -> bool:
    found = Search(likelihood).best()
    return found.peak.converged and not found.space.near_overflow(found.peak.point)


def _of_mixture(search: Search, near: Mapping[str, float] | None) -> Maximum:
    """The highest peak, from several starts, at which no component has collapsed."""
    likelihood, space = search.likelihood, search.space()
    points = [] if near else mixtures.starts(likelihood, space) or [space.start()]
    starts = [near] if near else [space.decode(z)[0] for z in points]
    peaks, collapsed = list[Maximum](), []
    for start in starts:
        found = search.climb(near=start)
        if not found.peak.converged and search.has_bounds:
            found = search.best(start)
        faults = [each for each in mixtures.footings(likelihood, found.values) if each.has_collapsed]
        collapsed += faults
        if found.peak.converged and not faults:
            if not near and all(found.loglik > each.loglik + _NEAR for each in peaks):
                starts += mixtures.exchanged(likelihood, space, found.values)  # the loop goes on to these
            peaks.append(found)
    worst = max(collapsed, key=lambda each: each.failures, default=None)
    if not peaks and any(edges.has_edge(x.family) for each in mixtures.of(likelihood.layout) for x in each):
        raise EstimationError(
            Advice(
                "ML found no peak, and cannot follow the edge of a mixture's component, at which the likelihood jumps. "
                "Fix that edge (",
                FIX,
                "), or use ",
                IMPORTANCE,
                ".",
            )
        )
    if not peaks:
        raise EstimationError(
            f"The mixture has no ML estimate: from every start, {worst or 'the components merge or run away'}. The "
            "data do not show so many populations. Use fewer components, or fix a shape, or use a Bayesian fit."
        )
    best = max(peaks, key=lambda each: each.loglik)
    if (ordered := mixtures.in_order(likelihood.layout, best.values)) != best.values and not best.pinned:
        best = search.climb(near=ordered)
    many = worst is not None and worst.failures > max(4, 0.1 * failures_of(likelihood.data))
    return dataclasses.replace(best, collapse=str(worst) if many else None)


def _at_the_first_failure(likelihood: Likelihood, search: Search) -> Maximum:
    """The maximum with the thresholds at their first failures, if the likelihood stays finite there."""
    walls = search.anchors.walls
    first = {name: walls[name].latest for name in search.pressed if name in walls and not walls[name].moves}
    if len(first) == len(search.pressed):
        close, closer = (
            Search(likelihood, {k: x * (1 - gap) for k, x in first.items()}).best() for gap in (1e-12, 1e-13)
        )
        if closer.peak.converged and abs(closer.loglik - close.loglik) < _NEAR:
            return dataclasses.replace(closer, pinned=(*closer.pinned, *first))
    raise EstimationError(
        refusals.no_maximum(
            f"it has no peak, and is unbounded or highest as {' and '.join(search.pressed)} reaches the first failure"
        )
    )
