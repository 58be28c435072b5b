"""The unconstrained coordinates in which every optimizer and sampler works.

A coordinate becomes a parameter in up to four moves:

1. the family's change of variables, where it has one;
2. a knee, above which the coordinate follows the parameter itself and not its logarithm. Samplers use
   it where the law exists at 0, since the logarithm then has a long tail;
3. a fold, which is the identity far from the parameter's bounds and flattens out as it nears them. For samplers,
   an accelerated threshold's upper bound is its wall, which moves with the stress coefficients;
4. an exponential, unless the parameter is real.

Every number that depends on the data or on a prior lives in `settings`, so the same code builds a
PyTensor graph in which those numbers are data.
"""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest._numerics import newton
from pymc_lifetest.families.parameters import Coordinates
from pymc_lifetest.families.traits import coordinates
from pymc_lifetest.lifetimes.anchors import Anchors, Group, log_acceleration
from pymc_lifetest.problem.folds import LOG_HUGE, TINY, Fold, held
from pymc_lifetest.lifetimes.hazards import Values
from pymc_lifetest.lifetimes.layout import Layout
from pymc_lifetest.math import Array
from pymc_lifetest.model.priors import Variate

_SOFTNESS = 0.5  # the width of a fold, unless the posterior is narrower
_LAST_DIGIT = 2e-16
_CLEARANCE = 0.03  # between a start and a wall, in logarithms
_NEAR_OVERFLOW = 575.0  # the logarithm of 1e250, which leaves room for a product with a time or a count
_LEAST_GAP = 1e-11  # between a threshold and a failure, in logarithms. A smaller one has too few digits


class Decoded(NamedTuple):
    """The parameters at some coordinates, and the free ones before their folds and after them."""

    values: dict[str, Array]
    unfolded: dict[str, Array]
    folded: dict[str, Array]
    log_jacobian: Array


class Space:
    """Coordinates for the parameters that are not `fixed`, each held inside its `bounds`.

    If `finite`, a value that would round to 0, to infinity or to its upper bound stops just short of that, and
    thresholds stay behind the `moving` walls too. A setting ``blend`` rounds off the corners of those.
    """

    def __init__(
        self,
        layout: Layout,
        anchors: Anchors,
        fixed: Mapping[str, float],
        bounds: Mapping[str, tuple[float, float]],
        finite: bool = False,
    ) -> None:
        self.layout, self.anchors, self.bounds, self._finite = layout, anchors, bounds, finite
        self.names = tuple(name for name in layout.slots if name not in fixed)
        self.fixed = tuple(fixed)
        self.settings = {
            **anchors.settings,
            **{f"fixed.{name}": float(value) for name, value in fixed.items()},
        }
        self._origin = {name: min(layout.slots[name].domain.lower, 0.0) for name in self.names}
        for name in self.names:
            if self._is_real(name) and layout.slots[name].feature:
                self.settings[f"unit.{name}"] = 1 / (layout.span(name) or 1.0)
            with np.errstate(divide="ignore"):
                for side, bound in zip(("lower", "upper"), bounds[name], strict=True):
                    if math.isfinite(wall := float(self.unwrap(name, np.float64(bound)))):
                        self.settings |= {f"{side}.{name}": wall, f"softness.{name}": _SOFTNESS}
        self.moving = {
            name: wall for name, wall in anchors.walls.items() if finite and wall.moves and name in self.names
        }
        for name in self.moving:  # a rounded wall must leave room above a lower bound
            lower, upper = bounds[name]
            self.settings[f"softness.{name}"] = min(_CLEARANCE, math.log(upper / lower) / 2) if lower else _SOFTNESS
        self.moves: list[tuple[Group, Coordinates, list[str]]] = []
        unclaimed = set(self.names)
        for group in anchors.groups:
            own = {name for name, slot in group.slots.items() if slot in unclaimed}
            moves = [move for move in coordinates(group.cause.family) if own >= set(move.names)]
            self.moves += [(group, move, [group.slots[name] for name in move.names]) for move in moves]
            unclaimed -= set(group.slots.values())
        self.moved = {name for _, _, names in self.moves for name in names}
        self._unmoved = sorted((name for name in self.names if name not in self.moved), key=self.moving.__contains__)

    def _is_real(self, name: str) -> bool:
        return self._origin[name] == -math.inf

    def unwrap(self, name: str, value: Array) -> Array:
        if self._is_real(name):
            return value / self.settings.get(f"unit.{name}", 1.0)
        return np.log(value - self._origin[name])

    def _fold(self, name: str, values: Values, settings: Values) -> Fold:
        lower, upper, width = (settings.get(f"{key}.{name}") for key in ("lower", "upper", "softness"))
        if name in self.moving:
            blend = width * settings["blend"] if "blend" in settings else 0.0
            wall = self.moving[name].log_first(values, settings, blend)
            if upper is None:
                upper = wall
            elif "blend" in settings:
                upper = -blend * xp.logaddexp(-upper / blend, -wall / blend)
            else:
                upper = xp.where(wall < upper, wall, upper)
        return Fold(lower, upper, width)

    def _place(self, name: str, y: Array, settings: Values, found: Decoded) -> Array:
        """Enter the parameter for an unbounded logarithm or real, and give the log Jacobian less a constant."""
        log_jacobian = 0.0
        if (knee := settings.get(f"knee.{name}")) is not None:
            bent = xp.log_softplus(y - knee)
            y, log_jacobian = knee + bent, -xp.softplus(knee - y) - bent
        fold = self._fold(name, found.values, settings)
        folded, log_slope = fold.apply(y)
        if name in self.moving and fold.lower is not None:
            log_slope = log_slope + xp.where(fold.lower < fold.upper, fold.log_room(), -np.inf)
        found.unfolded[name], found.folded[name] = y, folded
        if self._is_real(name):
            found.values[name] = folded * settings.get(f"unit.{name}", 1.0)
            return log_jacobian + log_slope
        log_value = folded
        if self._finite:
            gap = _LEAST_GAP if self.layout.slots[name].domain.before_failures else _LAST_DIGIT
            log_value = held(folded, -LOG_HUGE, LOG_HUGE if fold.upper is None else fold.upper - gap)
        value = xp.exp(log_value)
        found.values[name] = value + self._origin[name] if self._origin[name] else value
        return log_jacobian + log_slope + folded

    def variate(self, name: str, found: Decoded, settings: Values, support: tuple[float, float]) -> Variate:
        """A parameter for a prior with this support, with exact logarithms of its distances from 0 and from 1."""
        value, log, log_rest = found.values[name], None, None
        if self._origin[name] == 0:
            log = found.folded[name]
        if support[0] < 0 or (log is not None and support[1] > 1):
            return Variate(value, log)
        fold = self._fold(name, found.values, settings)
        y, unit = found.unfolded[name], settings.get(f"unit.{name}", 1.0)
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

    def _unfold(self, name: str, values: Values, settings: Values) -> Array:
        y = self._fold(name, values, settings).undo(self.unwrap(name, np.asarray(values[name], dtype=float)))
        if (knee := settings.get(f"knee.{name}")) is not None:
            y = knee + np.exp(y - knee) + xp.log1mexp(-np.exp(y - knee))
        return y

    @np.errstate(all="ignore")
    def narrower_folds(self, centre: np.ndarray, root: np.ndarray) -> dict[str, float]:
        """Settings that make each fold near this normal approximation no wider than its spread.

        Inside a wide fold the parameter grows exponentially, and NUTS diverges on the steep tail which that gives.
        """
        values, found = self.decode((centre + np.vstack([0 * centre, 1e-3 * root.T])).T)[0], {}
        for name in self.names:
            walls = [self.settings[key] for side in ("lower", "upper") if (key := f"{side}.{name}") in self.settings]
            if name in self.moving:  # however far off its wall is, lest the wall's corners bend the coordinates
                y = np.log(values[name])
                gap = self.moving[name].log_first(values, {}, _CLEARANCE) - y
                spread = 1e3 * min(float(np.linalg.norm(x[1:] - x[0])) for x in (y, gap))
                if 0 < spread < self.settings[f"softness.{name}"]:
                    found[f"softness.{name}"] = spread
            elif walls:
                y = self.unwrap(name, values[name])
                spread = 1e3 * float(np.linalg.norm(y[1:] - y[0]))
                if spread < _SOFTNESS and np.abs(y[0] - walls).min() < 4 * spread:
                    found[f"softness.{name}"] = spread
        return found

    def context(self, group: Group, values: Values, settings: Values) -> tuple[dict[str, Array], Array]:
        """The group's parameters so far, and the log of its typical failure time in use."""
        known = {name: values[slot] for name, slot in group.slots.items() if slot in values}
        log_time = settings[f"{group.key}.log_time"] + log_acceleration(group, values, settings)
        for name in (name for name in group.slots.values() if self.layout.slots[name].domain.before_failures):
            if name not in self.anchors.walls or self.anchors.walls[name].under_profile:
                # With no failure, or a rough time under a profile, nothing else keeps it after the threshold.
                log_time = xp.logaddexp(log_time, xp.log(xp.maximum(values[name], TINY)))
        return known, log_time

    def decode(self, z: Iterable[Array], settings: Values | None = None) -> tuple[dict[str, Array], Array]:
        """Every parameter's value at the coordinates `z`, and the log Jacobian less a constant."""
        found = self.unpack(z, self.settings if settings is None else settings)
        return found.values, found.log_jacobian

    def unpack(self, z: Iterable[Array], settings: Values) -> Decoded:
        """As `decode`, with the steps between. A setting ``rounded`` of 0 switches the families' changes off."""
        given = dict(zip(self.names, z, strict=True))
        found = Decoded({name: settings[f"fixed.{name}"] for name in self.fixed}, {}, {}, 0.0)
        total: Array = 0.0
        for name in self._unmoved:
            total = total + self._place(name, given[name], settings, found)
        rounded = settings.get("rounded")
        for group, move, names in self.moves:
            context = self.context(group, found.values, settings)
            logs, log_jacobian = move.decode([given[name] for name in names], *context)
            total = total + (log_jacobian if rounded is None else rounded * log_jacobian)
            for name, y in zip(names, logs, strict=True):
                y = y if rounded is None else xp.where(rounded > 0, y, given[name])
                total = total + self._place(name, y, settings, found)
        return Decoded(found.values, found.unfolded, found.folded, total)

    @np.errstate(all="ignore")
    def encode(self, values: Values, settings: Values | None = None) -> np.ndarray:
        """The coordinates of these values, along the last axis."""
        settings = self.settings if settings is None else settings
        values = {**{name: settings[f"fixed.{name}"] for name in self.fixed}, **values}
        z = {name: self._unfold(name, values, settings) for name in self.names}
        for group, move, names in self.moves if settings.get("rounded", 1) else ():
            moved = move.encode([z[name] for name in names], *self.context(group, values, settings))
            z |= zip(names, moved, strict=True)
        return np.stack(np.broadcast_arrays(*z.values()), axis=-1) if z else np.empty(0)

    @np.errstate(all="ignore")
    def near_overflow(self, z: np.ndarray, log_size: float = _NEAR_OVERFLOW) -> dict[str, int]:
        """The parameters that floating point can hardly hold at `z`: 1 for each that is huge, and -1 if tiny.

        A real parameter counts through its exponential, as which it acts.
        """
        values = self.decode(z)[0]
        logs = {name: float(self.unwrap(name, np.float64(values[name]))) for name in self.names}
        slots = self.layout.slots
        return {
            name: int(np.sign(log))
            for name, log in logs.items()
            if abs(log) > log_size and not slots[name].domain.location
            if log > 0 or slots[name].domain.limit is None
        }

    def start(self) -> np.ndarray:
        """A neutral point: no acceleration, shapes of 1, and scales of a typical failure time."""
        z = np.zeros(len(self.names))
        for i, name in enumerate(self.names):
            if (found := self.layout.slots[name].traits) and name not in self.moved:
                z[i] = found.time_power * self.settings[f"{self.anchors.group_of(name).key}.log_time"]
                z[i] = min(z[i], self.settings.get(f"upper.{name}", np.inf) - 0.3)
                if found.domain.before_failures and f"upper.{name}" not in self.settings:
                    z[i] -= 3.0
        return self.cleared(z)

    @np.errstate(all="ignore")
    def gaps(self, values: Values) -> np.ndarray:
        """The log of each failure's exposure over its threshold, along the last axis, wall after wall; then edges."""
        walls = self.anchors.walls.items()
        parts = [wall.log_exposures(values) - np.log(values[name])[..., None] for name, wall in walls]
        parts += [edge.gaps(values) for edge in self.anchors.edges]
        shape = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
        return np.concatenate([np.broadcast_to(part, (*shape, part.shape[-1])) for part in parts], axis=-1)

    @np.errstate(all="ignore")
    def cleared(self, start: np.ndarray) -> np.ndarray:
        """A point near `start` that is clear of the walls that move, if there is one."""
        walls = {name: wall for name, wall in self.anchors.walls.items() if wall.moves}
        if not (self.anchors.limits_move and self.names):
            return start
        least = {name: self.bounds[name][0] if name in self.names else self.settings[f"fixed.{name}"] for name in walls}

        def clearance(z: np.ndarray) -> np.ndarray:
            shortfall = np.maximum(2 * _CLEARANCE - self.gaps(self.decode(z.T)[0] | least), 0.0)
            shortfall = np.nan_to_num(shortfall, nan=1e3)
            return -1e4 * (shortfall**2).sum(axis=-1) - ((z - start) ** 2).sum(axis=-1)

        point = newton.maximize(clearance, start).point if any(least.values()) or self.anchors.edges else start
        values = self.decode(point)[0]
        for name in set(walls) & set(self.names):
            values[name] = min(values[name], np.exp(walls[name].log_first(values, {}) - _CLEARANCE))
        moved = self.encode(values)
        return np.where(np.isfinite(moved), moved, point)

    def signature(self) -> tuple[object, ...]:
        """All that `decode` depends on besides the values of the settings."""
        walls = tuple(
            (name, tuple(wall.arrays), wall.causes) for name, wall in self.anchors.walls.items() if wall.moves
        )
        return self.layout.causes, self.names, self.fixed, tuple(self._origin.values()), walls
