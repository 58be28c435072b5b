"""The profile likelihood of any target, and its signed root.

The maximum of loglik - k (g - c)^2 / 2 lies on the profile of the target g, whatever c and k are, and
k (g - c) is the profile's slope there. So a few unconstrained climbs give Newton's method on the signed
root of the likelihood ratio, and no target has to be solved for a parameter.
"""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pymc_lifetest._numerics import newton
from pymc_lifetest.errors import collecting, warn
from pymc_lifetest.ml import contact
from pymc_lifetest.ml.bracket import Bracket
from pymc_lifetest.ml.delta import Stencil
from pymc_lifetest.ml.maximum import Maximum
from pymc_lifetest.ml.search import Search
from pymc_lifetest.problem.base import Problem
from pymc_lifetest.problem.objective import Objective
from pymc_lifetest.targets.base import IDENTITY, Parameter, Target, link_of, linked_values, range_of, target_values
from pymc_lifetest.targets.quantities import Hazard, Incidence, Quantile, Reliability

_FARTHEST = 700.0  # on a logarithmic scale, the end of the range
_FARTHEST_UNITS = 1e6  # on a plain scale, the standard errors that stand for the end of the range
_CLOSE = 1e-3  # signed roots, or log-likelihoods, this close are equal
_CLIMBS = 60  # a smooth profile takes 2 to 4, and bisection down to a jump about 30
_ONSET = 1e-12  # the fraction whose quantile stands for the earliest possible failure


class Knot(NamedTuple):
    """A point of a profile: the signed root, the target on its steady scale, and its change for 1 in the root.

    Where the profile never reaches the root, `value` is as far as it goes. `peak` is the last climb that got there.
    """

    root: float
    value: float
    slope: float = np.nan
    peak: newton.Peak | None = None


class ProfileLikelihood:
    """What the profiles of one likelihood share. Unless `whole`, parameters that lie on a bound stay there."""

    def __init__(self, problem: Problem, maximum: Maximum, on_climb: Callable[[], None], whole: bool = True) -> None:
        self.on_climb = on_climb
        self.problem, self.parameters, self.maximum = problem, problem.parameters, maximum
        self.stencil = Stencil.around(maximum)
        self.search = search = Search(problem)
        self.ranges = search.ranges
        self.space = problem.space(self.parameters.fixed, search.ranges) if whole else maximum.space
        neutral = self.space.decode(self.space.start())[0]
        # A climb that has run onto a bound cannot leave it, so each is repeated from inside.
        bounded = [name for name in self.space.names if self.parameters.slots[name].domain.limit is not None]
        self.inside = {name: neutral[name] for name in bounded}
        self.start = self.space.encode(maximum.values | {name: neutral[name] for name in maximum.pinned})

    def nears_overflow(self, z: np.ndarray) -> bool:
        """Whether a parameter has gone from its estimate to a size that floating point can hardly hold."""
        return bool((found := self.space.near_overflow(z)) and found.keys() - self.space.near_overflow(self.start))

    def values(self, z: np.ndarray) -> dict[str, Any]:
        """The parameters at one point, or at each row."""
        return self.space.decode(z.T)[0]


class Path:
    """The profile of a target with one point. It keeps its knots, from which later searches start."""

    @np.errstate(all="ignore")
    def __init__(self, profile: ProfileLikelihood, target: Target) -> None:
        self.profile, self.target, parameters = profile, target, profile.parameters
        self.link = link_of(target, parameters)
        self.estimate = float(target_values(target, parameters, profile.maximum.values)[0, 0])
        self.range = range_of(target, parameters)
        if isinstance(target, Parameter):
            self.range = profile.ranges.get(target.slot(parameters), (self.estimate, self.estimate))
        self.centre, self.spread = (float(x[0, 0]) for x in profile.stencil.spread(target, parameters, steady=True))
        self._knots: list[Knot] = []

    def steady(self, values: Mapping[str, Any]) -> np.ndarray:
        return self.link.steady(linked_values(self.target, self.profile.parameters, values)[:, 0])

    @np.errstate(all="ignore")
    def natural(self, value: float) -> float:
        """A value of the steady scale in the target's own terms, within its range."""
        if value == self.centre:
            return self.estimate
        found = float(np.clip(self.link.from_steady(np.array(value)), *self.range))
        return next((end for end in self.range if self._is_at(found, end, 1e-9)), found)

    def _is_at(self, value: float, end: float, tolerance: float) -> bool:
        return isinstance(self.target, Parameter) and np.isfinite(end) and abs(value - end) <= tolerance * abs(end)

    @property
    def is_level(self) -> bool:
        """Whether the target stays as it is around the estimate, as a reliability does before a threshold."""
        return not (self.spread > 0 or isinstance(self.target, Parameter))

    @np.errstate(all="ignore")
    def at(self, root: float) -> Knot:
        """The point of the profile at which the signed root, which rises with the target, is `root`."""
        side = 1 if root > 0 else -1
        if root == 0 or self._is_at(self.estimate, self.range[side > 0], 1e-12):
            return Knot(root, self.centre)
        if self._reaches_the_end(side, abs(root)):
            return Knot(root, side * np.inf)
        if not (known := [knot for knot in self._knots if knot.root * side > 0]):
            knot = self._first(side, abs(root))
        else:
            nearest = min(known, key=lambda knot: abs(knot.root - root))
            if nearest.root == root:
                return nearest
            assert nearest.peak is not None
            aim = side * (nearest.value + (root - nearest.root) * nearest.slope)
            aim = aim if aim > side * self.centre else side * (self.centre + nearest.value) / 2
            knot = self._search(side, abs(root), aim, nearest.slope, nearest.peak.point, nearest.peak.frame(1.0))
        if np.isfinite(knot.slope):
            self._knots.append(knot)
        return knot

    def _reaches_the_end(self, side: int, z: float) -> bool:
        """Whether an end of the range is known to cost less than z^2 / 2. A search would only creep towards it."""
        if isinstance(self.target, Parameter):
            limit = self.profile.parameters.slots[self.target.slot(self.profile.parameters)].domain.limit
            return limit == self.range[side > 0] and self._cost_of_bound < z**2 / 2
        if self._onset is None:
            return False
        with collecting():
            latest = self._onset.at(z).peak
        return latest is not None and side * self.steady(self.profile.values(latest.point))[0] >= _FARTHEST

    @cached_property
    def _cost_of_bound(self) -> float:
        """The log-likelihood that is lost by holding this parameter on its bound."""
        assert isinstance(self.target, Parameter)
        maximum, name = self.profile.maximum, self.target.slot(self.profile.parameters)
        if name not in self.profile.space.names:
            return np.inf
        held = self.profile.search.climb(tuple(dict.fromkeys([*maximum.pinned, name])))
        allowed = all(low <= held.values[other] <= high for other, (low, high) in self.profile.ranges.items())
        return maximum.loglik - held.loglik if held.peak.converged and allowed else np.inf

    @cached_property
    def _onset(self) -> "Path | None":
        """The profile of the earliest possible failure, where the target is at a time and there is a threshold."""
        if not (self.profile.parameters.thresholds and isinstance(self.target, Reliability | Hazard | Incidence)):
            return None
        return Path(self.profile, Quantile(_ONSET, self.target.at, self.target.cause))

    @cached_property
    def pulls(self) -> np.ndarray:
        """How far the target moves as each threshold at a failure falls by enough to cost 1 in log-likelihood."""
        problem, pairs = self.profile.problem, self.profile.maximum.loosened(1e-7)
        with np.errstate(all="ignore"):
            pulls = [-np.diff(self.steady(pair))[0] / np.diff(problem(pair))[0] for pair in pairs]
        return np.nan_to_num(pulls, posinf=0.0, neginf=0.0)

    def _first(self, side: int, z: float) -> Knot:
        start, unit = self.profile.start, np.hypot(self.spread, z * np.abs(self.pulls).sum())
        unit = unit if 0 < unit < np.inf else 1.0
        if self.is_level:
            outposts = self._outposts(z)
            found = side * self.steady(self.profile.values(outposts))
            if not (beyond := found > side * self.centre).any():
                return Knot(side * z, self.centre)
            best = np.where(beyond, np.nan_to_num(found), -np.inf).argmax()
            return self._search(side, z, found[best], 1.0, outposts[best], None)
        aim = side * self.centre + z * unit
        if not np.isfinite(aim):
            aim = side * float(self.steady(self.profile.values(start))[0])
        return self._search(side, z, aim, unit, start, None)

    def _outposts(self, z: float) -> np.ndarray:
        """Points at the edge of the likelihood region, at one of which a level target may have changed."""
        profile, others = self.profile, list[Target](map(Parameter, self.profile.space.names))
        far = profile.start + np.kron([[0.0], [-20], [-1], [1], [20]], np.eye(len(profile.start)))
        if not (others and (np.abs(self.steady(profile.values(far)) - self.centre) > 0).any()):
            return profile.start[None]  # no free parameter changes it
        with collecting():
            paths = [Path(profile, other) for other in others]
            if self._onset is not None:
                paths.append(self._onset)
            knots = [path.at(root) for path in paths if not path.is_level for root in (-z, z)]
        return np.array([knot.peak.point for knot in knots if knot.peak is not None] or [profile.start])

    def _search(self, side: int, z: float, aim: float, unit: float, point: np.ndarray, frame: Any) -> Knot:
        """Where `side` times the target, going upwards, has cost z^2 / 2. `unit` is its change for 1 in the root."""
        low = side * self.centre
        if self.link is IDENTITY:
            bracket = Bracket(z, low, aim, unit, low + _FARTHEST_UNITS * unit)
        else:
            bracket = Bracket(z, low if low >= -_FARTHEST else -np.inf, aim, unit, _FARTHEST)
        inner, end = None, None  # the last climb that ended within the limit, and the bound if it is no smooth root
        for _ in range(_CLIMBS):
            pull, k = bracket.penalty()
            peak = self._climb(side * pull, k, point, frame)
            reached = side * float(self.steady(self.profile.values(peak.point))[0])
            drop = self.profile.maximum.loglik - peak.value - k * (reached - pull) ** 2 / 2
            if not np.isfinite(drop):
                bracket.retreat()
                continue
            if self._is_open(peak, drop, z):
                end = np.inf
                break
            root = np.sqrt(2 * max(drop, 0.0))
            slope = root / (k * (pull - reached)) if root > _CLOSE and pull > reached else np.inf
            if abs(z - root) < _CLOSE and slope < 10 * bracket.unit:
                return Knot(side * z, side * (reached + (z - root) * slope), slope, peak)
            bracket.narrow(reached, root, slope)
            inner = peak if root < z else inner
            if root < 2 * z:
                point, frame = peak.point, peak.frame(1.0)
            if (end := bracket.end) is not None:
                break
        if end is None:
            warn(
                f"The search for a profile bound on {self.target} did not settle. The bound given errs on the wide "
                "side."
            )
        return Knot(side * z, side * (bracket.high if end is None else end), peak=inner)

    def _is_open(self, peak: newton.Peak, drop: float, z: float) -> bool:
        """Whether a climb that cost `drop` shows that the data set no bound."""
        if drop < -_CLOSE:
            warn(
                f"The profile of {self.target} rises above the fitted maximum, so its interval is open on that "
                "side. Fix a parameter, or use a Bayesian fit."
            )
            return True
        # Floating point, not the data, would stop a climb that has come this far.
        return drop < z**2 / 2 + 10 * _CLOSE and self.profile.nears_overflow(peak.point)

    def _climb(self, pull: float, k: float, start: np.ndarray, frame: np.ndarray | None) -> newton.Peak:
        profile = self.profile

        def penalized(z: np.ndarray) -> tuple[dict[str, Any], np.ndarray]:
            values = profile.values(z)
            return values, -k / 2 * (self.steady(values) - pull) ** 2

        objective = Objective(profile.problem, profile.space, penalized)
        peaks = [contact.climb(objective, profile.space, start, frame, tolerance=1e-9)]
        if profile.inside:
            inside = profile.space.encode(profile.values(start) | profile.inside)
            peaks.append(contact.climb(objective, profile.space, inside, None, tolerance=1e-9))
            if peaks[1].value > profile.maximum.loglik + 1e-3:  # it ran a threshold up against a failure
                peaks.pop()
        profile.on_climb()
        return max(peaks, key=lambda peak: np.nan_to_num(peak.value, nan=-np.inf))
