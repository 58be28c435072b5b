"""Climbs of a likelihood to a peak, which may lie on the bounds of some parameters or against a constraint."""

import dataclasses
import math
from collections.abc import Mapping

import numpy as np

from pymc_lifetest._numerics import newton
from pymc_lifetest.ml import contact
from pymc_lifetest.ml.maximum import Maximum, objective_of, values_at
from pymc_lifetest.problem.base import Problem
from pymc_lifetest.problem.objective import Objective
from pymc_lifetest.problem.space import Space

TIE = 1e-7  # log-likelihoods this close are equal
NEAR = 1e-3  # a bound wins over a flat spot beside it that is no higher than this
_RESTARTS = 8  # climbs from starts scattered ever wider, before it is taken that there is no peak
_ROUGHLY = 2e-3  # for each event, the gain that a sketch's climb may leave. Its last step then ends within its error
_OUTWARDS = np.array([1.5, 3.0, 5.0, 8.0])  # logarithms of a shape, on the way to where the law has reached its limit
_HOPELESS = 8.0  # a fall in log-likelihood, as at four standard errors, from which no law's limit recovers
_PRESSED = 1e-7  # the relative gap below which a threshold counts as lying against its limit
_OFF_A_BOUND = np.exp(np.arange(-16.0, 1.0))  # steps from a bound, as shares of the parameter's typical size


class Search:
    """Climbs of one likelihood, with any of the parameters held."""

    def __init__(self, problem: Problem, held: Mapping[str, float] | None = None) -> None:
        self.problem, self.parameters, self.held = problem, problem.parameters, dict(held or {})
        self.constraints = problem.constraints
        slots = {name: self.parameters.slots[name] for name in self.parameters.free if name not in self.held}
        # A family's closed bound is a limit that the climb can only approach. A factor's is a floor under
        # an otherwise smooth likelihood, so the climb ignores it and is checked afterwards.
        self._limits = [name for name, slot in slots.items() if slot.domain.limit is not None and not slot.feature]
        self._floors = [name for name, slot in slots.items() if slot.domain.closed and slot.feature]
        self._thresholds = [name for name in self.parameters.thresholds if name in slots]
        first = {name: each.latest for name, each in self.constraints.thresholds.items()}
        self.ranges = {name: (slot.domain.lower, first.get(name, slot.domain.upper)) for name, slot in slots.items()}
        self._bounds = {name: (0.0, ends[1]) if name in self._floors else ends for name, ends in self.ranges.items()}
        self.pressed: list[str] = []  # thresholds that a climb has run up against a failure

    @property
    def has_bounds(self) -> bool:
        """Whether the maximum may lie on a bound of some parameter."""
        return bool(self._limits or self._floors)

    def _limit(self, name: str) -> float:
        return self.parameters.slots[name].domain.limit or 0.0

    def space(self, pinned: tuple[str, ...] = ()) -> Space:
        limits = {name: self._limit(name) for name in pinned}
        return self.problem.space(self.parameters.fixed | self.held | limits, self._bounds)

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
        objective = Objective(self.problem, space)
        if near is not None:
            start = space.encode({name: near[name] for name in space.names})
        elif (rough := self._sketched(space)) is not None:
            start, frame = rough.point, rough.frame(1.0)
        else:
            start = objective.scan(space.start())
        peak = objective.maximize(start, frame, nearest=nearest)
        for attempt in range(1, rounds):
            if peak.converged or not space.names:
                break
            other = objective.maximize(objective.scan(newton.scattered(space.start(), attempt)))
            peak = other if other.value > peak.value - TIE * other.converged else peak
        values, pressed = values_at(space, peak), []
        if space.names and any(edge.gaps(values).min() < contact.TOUCHING for edge in self.constraints.edges):
            peak = dataclasses.replace(peak, converged=False)  # beside an edge, rounding can pass for a peak
        if not peak.converged and (contact.is_near(space, peak.point) or (self.constraints.edges and space.names)):
            if (found := self._along_constraints(space, peak.point)) is not None:
                return Maximum(*found, pinned, values_at(*found))
            pressed = [name for name, each in self.constraints.thresholds.items() if values[name] > 0 and each.moves]
        if np.isfinite(peak.value) and (pressed := pressed or self._against_limits(values)):
            self.pressed, peak = pressed, dataclasses.replace(peak, value=-np.inf, converged=False)
        return Maximum(space, peak, pinned, values)

    def _against_limits(self, values: Mapping[str, float]) -> list[str]:
        """The thresholds that cannot move any further."""
        moved = {name: {**values, name: values[name] * (1 + _PRESSED)} for name in self._thresholds}
        return [name for name, each in moved.items() if self.problem(each)[0] == -np.inf]

    def _along_constraints(self, space: Space, start: np.ndarray) -> tuple[Space, newton.Peak] | None:
        """The end of a climb that jammed against a limit that moves, if the likelihood stays finite there."""
        if (found := contact.approach(objective_of(self.problem, space), space, start)) is None:
            return None
        rough, closing = found
        values = values_at(space, rough)
        # Where the likelihood is level between two edges, any point there is a maximum, and an end is taken.
        others = [int(i) for i in space.constraints.gaps(values).argsort() if i not in closing]
        for more in ([], *([i] for i in others[:2])):
            tied = space
            if closing or more:
                tied = contact.Tied(space, values, dict.fromkeys([*closing, *more], contact.TOUCHING), level=bool(more))
            peak = newton.maximize(objective_of(self.problem, tied), tied.encode(values))
            if peak.converged and abs(peak.value - rough.value) < (1e-2 if more else 0.05):
                return tied, peak
        return None

    def _sketched(self, space: Space) -> newton.Peak | None:
        """The peak of the problem's sketch, if it has both."""
        if (sketch := self.problem.sketch()) is None:
            return None
        objective = Objective(sketch, space)
        peak = objective.maximize(objective.scan(space.start()), tolerance=_ROUGHLY * sketch.events[0])
        return peak if peak.converged else None

    def best(self, near: Mapping[str, float] | None = None) -> Maximum:
        """The highest point found, whether or not it is a peak. `near` is a start that lies on no bound."""
        current = self._above_floors(self.climb(near=None if self._thresholds else near))
        while candidates := [name for name in self._limits if name not in current.pinned]:
            trials = [self._above_floors(self.climb((*current.pinned, name))) for name in candidates]
            for i, (name, trial) in enumerate(zip(candidates, trials, strict=True)):
                if (inside := self._step_inside(trial, name)) is not None:
                    others = tuple(x for x in trial.pinned if x != name)
                    other = self._above_floors(self.climb(others, inside, nearest=True))
                    current = other if other.loglik > current.loglik + TIE else current
                    if other.loglik == -np.inf:  # the likelihood rises all the way from this bound to a failure
                        trials[i] = other
            highest = max(trial.loglik for trial in trials)
            if not highest >= current.loglik - (TIE if current.peak.converged else NEAR) or math.isinf(highest):
                break
            *twins, (_, won) = [pair for pair in zip(candidates, trials, strict=True) if pair[1].loglik > highest - TIE]
            current = Maximum(
                won.space, won.peak, won.pinned, won.values, (*current.twins, *(name for name, _ in twins))
            )
        if not current.peak.converged:
            again = self._above_floors(self.climb(current.pinned, rounds=_RESTARTS))
            current = again if again.peak.converged and again.loglik > current.loglik - TIE else current
        return current

    def beyond(self, current: Maximum) -> Maximum:
        """Follow a second shape parameter far out each way, since the law's limits may fit better than a peak."""
        for name in self.problem.far_limits():
            real = self.parameters.slots[name].domain.lower < 0
            for path in (_OUTWARDS, -_OUTWARDS):
                values = current.values
                for value in np.sinh(0.7 * path) if real else np.exp(path):
                    probe = Search(self.problem, self.held | {name: value})
                    found = max(
                        (probe._above_floors(probe.climb(near=x)) for x in (values, None)), key=lambda x: x.loglik
                    )
                    values = found.values
                    if found.loglik > current.loglik + TIE:
                        other = self.best(values)
                        better = other.peak.converged and other.loglik >= found.loglik
                        current = other if better else dataclasses.replace(current, outdone=name)
                    if current.outdone or not found.loglik > current.loglik - _HOPELESS:
                        break
        return current

    def _above_floors(self, current: Maximum) -> Maximum:
        """Pin the factors that ended below their bounds, and free those that no longer press on them."""
        for _ in range(3 * len(self._floors)):
            free = [name for name in self._floors if name not in current.pinned]
            if below := [name for name in free if current.values[name] < self._limit(name)]:
                current = self.climb((*current.pinned, min(below, key=current.values.__getitem__)))
                continue
            for name in (name for name in self._floors if name in current.pinned):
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
        sizes = _OFF_A_BOUND * np.exp(self.problem.anchors.typical_log(name, current.values))
        inwards = 1.0 if self.parameters.slots[name].domain.closed else -0.5
        trials = self._limit(name) + inwards * np.concatenate([[0.0], sizes])
        heights = self.problem(current.values | {name: trials})
        best = int(heights.argmax())
        return current.values | {name: float(trials[best])} if heights[best] > heights[0] + 1e-9 else None
