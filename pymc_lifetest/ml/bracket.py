"""Where to look next for a profile bound: Newton's method on the signed root, kept inside a bracket.

Every value here is the target on its steady scale, with the sign that makes the bound lie above the estimate.
"""

from dataclasses import dataclass

import numpy as np

_STIFFNESS = 16.0  # of the penalty, against the profile's own curvature: a climb then ends near its aim
_STIFFER, _SOFTER = 30.0, 5.0  # after a climb that made no headway, and after one that did
_HEADWAY = 0.01  # the share of the way to the aim that counts as headway
_MOST_STALLS = 5  # the penalty is by then 1e8 times stiffer, so the target itself can go no further
_OVERSHOOT = 5.0  # beyond the farthest logarithm, 700: enough to pull a climb past it, and short of overflow at 709.8
_CLOSED = 1e-7  # the width, in units, of a bracket around a jump in the profile


@dataclass
class Bracket:
    """The state of one search for the value at which the signed root is `z`.

    Attributes
    ----------
    low, high
        The bound lies between them.
    aim
        The next value to try.
    unit
        The change in the target for 1 in the root.
    farthest
        A value that stands for the end of the range.
    """

    z: float
    low: float
    aim: float
    unit: float
    farthest: float
    high: float = np.inf
    stiffness: float = _STIFFNESS
    stalls: int = 0
    last_centre: float = np.inf

    def penalty(self) -> tuple[float, float]:
        """The centre and the curvature of the penalty under which a climb should end at the aim."""
        centre = self.aim + self.z * self.unit / self.stiffness
        return min(centre, self.last_centre), self.stiffness / self.unit**2

    def narrow(self, reached: float, root: float, slope: float) -> None:
        """Take in a point of the profile, with the target's change there for 1 in the root, and aim again."""
        least = self.low + _HEADWAY * (self.aim - self.low) if self.low > -np.inf else -np.inf
        if least < reached < self.high:  # left as it was, the penalty would grow until no climb could converge
            self.stiffness = max(self.stiffness / _SOFTER, _STIFFNESS)
        else:
            self.stiffness, self.stalls = self.stiffness * _STIFFER, self.stalls + 1
        if root < self.z:
            self.low = max(self.low, reached)
        else:
            self.high = min(self.high, reached)
        self.unit = float(np.clip(slope, self.unit / 100, 4 * self.unit))
        self.aim = min(self._next_aim(reached, root, slope), self.farthest + 1)

    def retreat(self) -> None:
        """Pull less far, after a climb that ended where the target or the likelihood overflows."""
        if self.penalty()[0] > self.farthest + _OVERSHOOT:
            self.last_centre = self.farthest + _OVERSHOOT
        else:
            self.aim = (self.low + self.aim) / 2 if self.low > -np.inf else self.aim - self.z * self.unit

    def _next_aim(self, reached: float, root: float, slope: float) -> float:
        newton, stride = reached + (self.z - root) * slope, 2 * self.z * self.unit
        if self.low < newton < self.high and abs(newton - reached) <= stride:
            return newton
        if self.high - self.low < np.inf:
            return (self.low + self.high) / 2
        return self.low + stride if root < self.z else self.high - stride / 2

    @property
    def end(self) -> float | None:
        """The bound, if the profile is seen never to pass smoothly through `z`."""
        if self.low >= self.farthest:
            return np.inf
        if self.high - self.low < _CLOSED * self.unit:
            return self.high
        if self.stalls > _MOST_STALLS and self.high == np.inf:
            return self.low
        return None
