"""Profile-likelihood intervals, for any target.

The maximum of loglik - k (g - c)^2 / 2 lies on the profile of the target g, whatever c and k are, and
k (g - c) is the profile's slope there. So a few unconstrained climbs give Newton's method on the signed
root of the likelihood ratio, and no target has to be solved for a parameter.
"""

import numpy as np

from pymc_lifetest import _newton
from pymc_lifetest.errors import warn
from pymc_lifetest.model.likelihood import Likelihood
from pymc_lifetest.model.maximum import Maximum, Search
from pymc_lifetest.model.space import Space
from pymc_lifetest.results.targets import IDENTITY, Parameter, Target

_STIFFNESS = 16.0  # of the penalty, against the profile's own curvature
_FARTHEST = 700.0  # on a logarithmic scale, the end of the range
_CLIMBS = 60


class Profile:
    """The profiles of one likelihood around its maximum."""

    def __init__(self, likelihood: Likelihood, maximum: Maximum) -> None:
        self.likelihood, self.layout, self.maximum = likelihood, likelihood.layout, maximum
        search = Search(likelihood)
        self.ranges = search.ranges
        self.space = Space(self.layout, search.anchors, self.layout.fixed, search.ranges)
        neutral = self.space.decode(self.space.start())[0]
        # A climb that has run onto a bound cannot leave it, so each is repeated from inside.
        self._inside = {name: neutral[name] for name in self.ranges if self.layout.slots[name].domain.limit is not None}
        self._start = self.space.encode(maximum.values | {name: neutral[name] for name in maximum.pinned})

    @np.errstate(all="ignore")
    def interval(self, target: Target, centre: float, spread: float, z: float) -> tuple[float, float]:
        """The ends at which the signed root is -z and z. `centre` and `spread` are on the steady scale."""
        link, (lower, upper) = target._link(self.layout), target._range(self.layout)
        estimate = float(target._evaluate(self.layout, self.maximum.values)[0, 0])
        if isinstance(target, Parameter):
            lower, upper = self.ranges.get(target._slot(self.layout), (estimate, estimate))
        moved = self._steady(target, self._start + np.eye(len(self._start)))
        if (moved == centre).all():  # no free parameter changes it
            return estimate, estimate
        spread = spread if 0 < spread < np.inf else 1.0
        ends = []
        for side, limit in ((-1, lower), (1, upper)):
            if isinstance(target, Parameter) and np.isclose(estimate, limit, rtol=1e-12, atol=0):
                ends.append(limit)
                continue
            farthest = side * centre + 1e6 * spread if link is IDENTITY else _FARTHEST
            found = side * self._end(target, side, side * centre, spread, z, farthest)
            end = float(np.clip(link.from_steady(np.array(found)), lower, upper))
            ends.append(limit if isinstance(target, Parameter) and np.isclose(end, limit, rtol=1e-9, atol=0) else end)
        return ends[0], ends[1]

    def _steady(self, target: Target, z: np.ndarray) -> np.ndarray:
        return target._link(self.layout).steady(target._linked(self.layout, self.space.decode(z.T)[0])[:, 0])

    def _overflows(self, z: np.ndarray) -> bool:
        """Whether a parameter has grown so large that floating point, not the data, would stop it."""
        return any(abs(value) > 1e250 for value in self.space.decode(z)[0].values())

    def _end(self, target: Target, side: int, centre: float, unit: float, z: float, farthest: float) -> float:
        """Where `side` times the target, going upwards, has cost z^2 / 2. `unit` is its change for 1 in the root."""
        low, high, point, frame, stalls = centre, np.inf, self._start, None, 0
        aim = centre + z * unit if np.isfinite(centre) else side * float(self._steady(target, point[None])[0])
        stiffness = _STIFFNESS
        for _ in range(_CLIMBS):
            k, pull = stiffness / unit**2, aim + z * unit / stiffness
            peak = self._climb(target, side * pull, k, point, frame)
            reached = side * float(self._steady(target, peak.point[None])[0])
            drop = self.maximum.loglik - peak.value - k * (reached - pull) ** 2 / 2
            if not np.isfinite(drop):
                break
            if drop < -1e-3:
                warn(
                    f"The profile of {target} rises above the fitted maximum, so its interval is open on that side. "
                    "Fix a parameter, or use a Bayesian fit."
                )
                return np.inf
            if self._overflows(peak.point) and drop < z**2 / 2 + 1e-2:
                return np.inf
            root = np.sqrt(2 * max(drop, 0.0))
            local = root / (k * (pull - reached)) if root > 1e-3 and pull > reached else np.inf
            newton = reached + (z - root) * local
            if abs(z - root) < 1e-3 and local < 10 * unit:
                return newton
            if not low + 0.01 * (aim - low if low > -np.inf else 0) < reached < high:  # the pull was too soft
                stiffness, stalls = stiffness * 30, stalls + 1
            if root < z:
                low, point, frame = max(low, reached), peak.point, peak.frame(1.0)
            else:
                high = min(high, reached)
                point, frame = (peak.point, peak.frame(1.0)) if root < 2 * z else (point, frame)
            if low >= farthest:
                return np.inf
            if high - low < 1e-7 * unit:
                return high
            if stalls > 5 and high == np.inf:  # the target has reached its own limit
                return low
            unit = float(np.clip(local, unit / 100, 4 * unit))
            if low < newton < high and abs(newton - reached) <= 2 * z * unit:
                aim = newton
            else:
                aim = (low + high) / 2 if high - low < np.inf else low + 2 * z * unit if root < z else high - z * unit
            aim = min(aim, farthest + 1)
        warn(f"The search for a profile bound on {target} did not settle. The bound given errs on the wide side.")
        return high

    def _climb(
        self, target: Target, pull: float, k: float, start: np.ndarray, frame: np.ndarray | None
    ) -> _newton.Peak:
        steady = target._link(self.layout).steady

        def objective(z: np.ndarray) -> np.ndarray:
            values = self.space.decode(z.T)[0]
            total = self.likelihood(values) - k / 2 * (steady(target._linked(self.layout, values)[:, 0]) - pull) ** 2
            return np.where(np.isnan(total), -np.inf, total)

        peaks = [_newton.maximize(objective, start, frame, tolerance=1e-9)]
        if self._inside:
            peaks.append(_newton.maximize(objective, self.space.encode(self.space.decode(start)[0] | self._inside)))
            if peaks[1].value > self.maximum.loglik + 1e-3:  # it ran a threshold up against a failure
                peaks.pop()
        return max(peaks, key=lambda peak: np.nan_to_num(peak.value, nan=-np.inf))
