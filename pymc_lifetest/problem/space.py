"""The unconstrained coordinates in which every optimizer and sampler works.

A coordinate becomes a parameter in up to four moves:

1. the problem's change of variables, where it has one;
2. a knee, above which the coordinate follows the parameter itself and not its logarithm. Samplers use
   it where the law exists at 0, since the logarithm then has a long tail;
3. a fold, which is the identity far from the parameter's bounds and flattens out as it nears them. For samplers,
   a threshold's upper bound is its limit, which may move with other parameters;
4. an exponential, unless the parameter is real.

Every number that depends on the data or on a prior lives in the `Settings`, so the same code builds a
PyTensor graph in which those numbers are data. Coefficients that are alike make those moves together, as one vector.
"""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest._numerics import differences, newton
from pymc_lifetest.math import Array
from pymc_lifetest.model.priors import Variate
from pymc_lifetest.problem import vectors
from pymc_lifetest.problem.anchors import Anchors
from pymc_lifetest.problem.constraints import Constraints, Threshold
from pymc_lifetest.problem.folds import LOG_HUGE, TINY, Fold, held
from pymc_lifetest.problem.parameters import Parameters, Values
from pymc_lifetest.problem.settings import Settings

_SOFTNESS = 0.5  # the width of a fold, unless the posterior is narrower
_NEAR_A_FOLD = 4.0  # standard deviations: draws reach no further
_LAST_DIGIT = 2e-16
_CLEARANCE = 0.03  # between a start and a limit, in logarithms
_BELOW_A_BOUND = 0.3  # between a start and a fixed bound, in logarithms: most of the way out of its fold
_BELOW_A_LIFE = 3.0  # a threshold that nothing bounds starts at 5% of a typical life, before nearly every failure
_NEAR_OVERFLOW = 575.0  # the logarithm of 1e250, which leaves room for a product with a time or a count
_LEAST_GAP = 1e-11  # between a threshold and a failure, in logarithms. A smaller one has too few digits


class Decoded(NamedTuple):
    """The parameters at some coordinates, and the free ones before their folds and after them.

    Coefficients that were decoded together have those two steps in `bundles`, as vectors under the first one's name.
    """

    values: dict[str, Array]
    unfolded: dict[str, Array]
    folded: dict[str, Array]
    log_jacobian: Array
    bundles: tuple[tuple[tuple[str, ...], "Decoded"], ...] = ()

    def part(self, positions: Sequence[int], name: str) -> "Decoded":
        """Some entries of a bundle, under this name."""
        steps = (*self.values.values(), *self.unfolded.values(), *self.folded.values())
        values, unfolded, folded = ({name: vectors.picked(vector, positions)} for vector in steps)
        return Decoded(values, unfolded, folded, 0.0)


def log_limit(threshold: Threshold, values: Values, blend: Array = 0.0) -> Array:
    """The log of the least of a threshold's limits. `blend` rounds off its corners, from the inside."""
    each = np.moveaxis(threshold.log_limits(values), -1, 0)
    return -blend * xp.logsumexp_stacked(-each / blend) if blend else each.min(axis=0)


class Space:
    """Coordinates for the parameters that are not `fixed`, each held inside its `bounds`.

    If `finite`, a value that would round to 0, to infinity or to its upper bound stops just short of that, and
    thresholds stay behind their `moving` limits too.
    """

    def __init__(
        self,
        parameters: Parameters,
        anchors: Anchors,
        constraints: Constraints,
        fixed: Mapping[str, float],
        bounds: Mapping[str, tuple[float, float]],
        finite: bool = False,
    ) -> None:
        self.parameters, self.anchors, self.constraints = parameters, anchors, constraints
        self.bounds, self._finite = bounds, finite
        self.names = tuple(name for name in parameters.slots if name not in fixed)
        self.fixed = tuple(fixed)
        self._origin = {name: min(parameters.slots[name].domain.lower, 0.0) for name in self.names}
        self._unit = {
            name: 1 / (anchors.span(name) or parameters.span(name) or 1.0)
            for name in self.names
            if self._is_real(name) and parameters.slots[name].feature
        }
        self.moving = {
            name: each for name, each in constraints.thresholds.items() if finite and each.moves and name in self.names
        }
        self.settings = self._settings(fixed)
        self.changes = anchors.changes(self.names)
        self.changed = {name for change in self.changes for name in change.names}
        # A moving limit is known only once the parameters that move it are.
        self._unchanged = sorted((x for x in self.names if x not in self.changed), key=self.moving.__contains__)
        coefficients = [x for x in self._unchanged if parameters.slots[x].feature and x not in self.moving]
        self._alike = [x for x in vectors.alike(coefficients, self._kind) if len(x) >= vectors.FEWEST]

    def _kind(self, name: str) -> Hashable:
        """Coefficients of one kind are decoded by the same formula. A closed domain may get a knee of its own."""
        domain, settings = self.parameters.slots[name].domain, self.settings
        may_bend = domain.closed and self.bounds[name] == (0, math.inf)
        return self._origin[name], name in settings.lower, name in settings.upper, may_bend and name

    @np.errstate(divide="ignore")
    def _settings(self, fixed: Mapping[str, float]) -> Settings:
        lower, upper = dict[str, float](), dict[str, float]()
        for name in self.names:
            for table, bound in zip((lower, upper), self.bounds[name], strict=True):
                if math.isfinite(end := float(self.unwrap(name, np.float64(bound)))):
                    table[name] = end
        softness = {name: _SOFTNESS for name in self.names if name in lower or name in upper}
        for name in self.moving:  # a rounded limit must leave room above a lower bound
            least, most = self.bounds[name]
            softness[name] = min(_CLEARANCE, math.log(most / least) / 2) if least else _SOFTNESS
        values = {name: float(value) for name, value in fixed.items()}
        return Settings(self.anchors.numbers, values, self._unit, lower, upper, softness)

    def _is_real(self, name: str) -> bool:
        return self._origin[name] == -math.inf

    def unwrap(self, name: str, value: Array) -> Array:
        """A parameter on its unbounded scale: its logarithm or, if it is real, its size in units."""
        if self._is_real(name):
            return value / self._unit.get(name, 1.0)
        return np.log(value - self._origin[name])

    def _fold(self, name: str, values: Values, settings: Settings) -> Fold:
        lower, upper, width = settings.lower.get(name), settings.upper.get(name), settings.softness.get(name)
        if name in self.moving:
            blend = settings.softness[name] * settings.blend if settings.blend else 0.0
            if settings.limits is None:
                limit = log_limit(self.moving[name], values, blend)
            else:  # the gradient of `min` tests for equality, which compiled rounding breaks
                limits = self.moving[name].tensor_log_limits(values, settings.limits)
                limit = limits[limits.argmin()]
            if upper is None:
                upper = limit
            elif settings.blend:
                upper = -blend * xp.logaddexp(-upper / blend, -limit / blend)
            else:
                upper = xp.where(limit < upper, limit, upper)
        return Fold(lower, upper, width)

    def _place(self, name: str, y: Array, settings: Settings, found: Decoded) -> Array:
        """Enter the parameter for an unbounded logarithm or real, and give the log Jacobian less a constant."""
        log_jacobian = 0.0
        if (knee := settings.knee.get(name)) is not None:
            bent = xp.log_softplus(y - knee)
            y, log_jacobian = knee + bent, -xp.softplus(knee - y) - bent
        fold = self._fold(name, found.values, settings)
        folded, log_slope = fold.apply(y)
        if name in self.moving and fold.lower is not None:
            log_slope = log_slope + xp.where(fold.lower < fold.upper, fold.log_room(), -np.inf)
        found.unfolded[name], found.folded[name] = y, folded
        if self._is_real(name):
            found.values[name] = folded * settings.unit.get(name, 1.0)
            return log_jacobian + log_slope
        log_value = folded
        if self._finite:
            gap = _LEAST_GAP if self.parameters.slots[name].domain.before_failures else _LAST_DIGIT
            log_value = held(folded, -LOG_HUGE, LOG_HUGE if fold.upper is None else fold.upper - gap)
        value = xp.exp(log_value)
        found.values[name] = value + self._origin[name] if self._origin[name] else value
        return log_jacobian + log_slope + folded

    def _place_bundle(self, names: Sequence[str], given: Values, settings: Settings, found: Decoded) -> Decoded:
        """Enter some coefficients that are alike. The first stands for them all, with vectors for its numbers."""
        bundle, y = Decoded({}, {}, {}, 0.0), vectors.stacked([given[name] for name in names])
        log_jacobian = self._place(names[0], y, settings.for_vector(names), bundle)
        found.values.update(zip(names, vectors.entries(bundle.values[names[0]], len(names)), strict=True))
        return bundle._replace(log_jacobian=vectors.total(log_jacobian))

    def variate(self, name: str, found: Decoded, settings: Settings, support: tuple[float, float]) -> Variate:
        """A parameter for a prior with this support, with exact logarithms of its distances from 0 and from 1."""
        value, log, log_rest = found.values[name], None, None
        if self._origin[name] == 0:
            log = found.folded[name]
        if support[0] < 0 or (log is not None and support[1] > 1):
            return Variate(value, log)
        fold = self._fold(name, found.values, settings)
        y, unit = found.unfolded[name], settings.unit.get(name, 1.0)
        if self._is_real(name):
            log = xp.where(fold.lower > 0, xp.log(xp.maximum(value, TINY)), fold.log_above_lower(y) + xp.log(unit))
        if support[1] <= 1 and log is not None:
            log_gap = fold.log_below_upper(y)
            if self._is_real(name):
                reaches_one, exact = fold.upper * unit > 1 - 2 * _LAST_DIGIT, log_gap + xp.log(unit)
            else:
                reaches_one, exact = fold.upper >= 0, xp.log_cumulative_hazard_to_log_cdf(log_gap)
            log_rest = xp.where(reaches_one, exact, xp.log1p(-xp.minimum(value, 1 - _LAST_DIGIT)))
        return Variate(value, log, log_rest)

    def _unfold(self, name: str, values: Values, settings: Settings) -> Array:
        y = self._fold(name, values, settings).undo(self.unwrap(name, np.asarray(values[name], dtype=float)))
        if (knee := settings.knee.get(name)) is not None:
            y = knee + np.exp(y - knee) + xp.log1mexp(-np.exp(y - knee))
        return y

    @np.errstate(all="ignore")
    def narrower_folds(self, centre: np.ndarray, root: np.ndarray) -> dict[str, float]:
        """The softness that makes each fold near this normal approximation no wider than its spread.

        Inside a wide fold the parameter grows exponentially, and NUTS diverges on the steep tail which that gives.
        """
        settings, found = self.settings, {}
        values = self.decode(differences.around(centre, root.T).T)[0] if settings.softness else {}
        for name, softness in settings.softness.items():
            y = self.unwrap(name, values[name])
            spread = differences.spread(y)
            if name in self.moving:  # however far off its limit is, lest the limit's corners bend the coordinates
                spread = min(spread, differences.spread(log_limit(self.moving[name], values, _CLEARANCE) - y))
                is_near = spread > 0
            else:
                ends = [table[name] for table in (settings.lower, settings.upper) if name in table]
                is_near = np.abs(y[0] - ends).min() < _NEAR_A_FOLD * spread
            if is_near and spread < softness:
                found[name] = spread
        return found

    def decode(self, z: Iterable[Array], settings: Settings | None = None) -> tuple[dict[str, Array], Array]:
        """Every parameter's value at the coordinates `z`, and the log Jacobian less a constant."""
        found = self.unpack(z, settings or self.settings)
        return found.values, found.log_jacobian

    def unpack(self, z: Iterable[Array], settings: Settings) -> Decoded:
        """As `decode`, with the steps between."""
        given = dict(zip(self.names, z, strict=True))
        found = Decoded(dict(settings.fixed), {}, {}, 0.0)
        total: Array = 0.0
        bundles = tuple(
            (names, self._place_bundle(names, given, settings, found))
            for names in self._alike
            if len(names) >= vectors.fewest(given[names[0]])
        )
        for _, bundle in bundles:
            total = total + bundle.log_jacobian
        for name in self._unchanged:
            if name not in found.values:
                total = total + self._place(name, given[name], settings, found)
        is_on = settings.changes_on
        for change in self.changes:
            logs, log_jacobian = change.decode([given[name] for name in change.names], found.values, settings)
            total = total + (log_jacobian if is_on is None else is_on * log_jacobian)
            for name, y in zip(change.names, logs, strict=True):
                y = y if is_on is None else xp.where(is_on > 0, y, given[name])
                total = total + self._place(name, y, settings, found)
        return Decoded(found.values, found.unfolded, found.folded, total, bundles)

    @np.errstate(all="ignore")
    def encode(self, values: Values, settings: Settings | None = None) -> np.ndarray:
        """The coordinates of these values, along the last axis."""
        settings = settings or self.settings
        values = {**settings.fixed, **values}
        z = {name: self._unfold(name, values, settings) for name in self.names}
        for change in () if settings.changes_on == 0 else self.changes:
            z |= zip(change.names, change.encode([z[name] for name in change.names], values, settings), strict=True)
        return np.stack(np.broadcast_arrays(*z.values()), axis=-1) if z else np.empty(0)

    @np.errstate(all="ignore")
    def near_overflow(self, z: np.ndarray, log_size: float = _NEAR_OVERFLOW) -> dict[str, int]:
        """The parameters that floating point can hardly hold at `z`: 1 for each that is huge, and -1 if tiny.

        A coefficient, and a family's real parameter but a location, count through the exponentials as which they act.
        """
        values, slots = self.decode(z)[0], self.parameters.slots
        logs = {name: float(self.unwrap(name, np.float64(values[name]))) for name in self.names}
        return {
            name: int(np.sign(log))
            for name, log in logs.items()
            if abs(log) > log_size and not self._is_plain(name)
            if log > 0 or slots[name].domain.limit is None
        }

    def _is_plain(self, name: str) -> bool:
        slot = self.parameters.slots[name]
        return slot.domain.location or (self._is_real(name) and not (slot.feature or slot.traits))

    def start(self) -> np.ndarray:
        """A neutral point: coefficients of 0, and the other parameters at their typical sizes."""
        z, upper = np.zeros(len(self.names)), self.settings.upper
        for i, name in enumerate(self.names):
            slot = self.parameters.slots[name]
            if not slot.feature and name not in self.changed:
                z[i] = min(self.anchors.typical_log(name), upper.get(name, np.inf) - _BELOW_A_BOUND)
                if slot.domain.before_failures and name not in upper:
                    z[i] -= _BELOW_A_LIFE
        return self.cleared(z)

    @np.errstate(all="ignore")
    def cleared(self, start: np.ndarray) -> np.ndarray:
        """A point near `start` that is clear of the limits that move, if there is one."""
        if not (self.constraints.move and self.names):
            return start
        moving = {name: each for name, each in self.constraints.thresholds.items() if each.moves}
        least = {name: self.bounds[name][0] if name in self.names else self.settings.fixed[name] for name in moving}

        def clearance(z: np.ndarray) -> np.ndarray:
            """A stiff penalty on gaps that are too small, and a soft one on the distance from the start."""
            shortfall = np.maximum(2 * _CLEARANCE - self.constraints.gaps(self.decode(z.T)[0] | least), 0.0)
            shortfall = np.nan_to_num(shortfall, nan=1e3)
            return -1e4 * (shortfall**2).sum(axis=-1) - ((z - start) ** 2).sum(axis=-1)

        point = newton.maximize(clearance, start).point if any(least.values()) or self.constraints.edges else start
        values = self.decode(point)[0]
        for name in set(moving) & set(self.names):
            values[name] = min(values[name], np.exp(log_limit(moving[name], values) - _CLEARANCE))
        moved = self.encode(values)
        return np.where(np.isfinite(moved), moved, point)

    def signature(self) -> Hashable:
        """All that `decode` depends on besides the settings."""
        limits = tuple(each.signature() for each in self.moving.values())
        return self.anchors.signature(), self.names, self.fixed, tuple(self._origin.values()), limits
