"""A life under one arm's stress, at the nodes of a quadrature in time: each cause's hazard, and its gradient.

The pieces end where the cumulative hazard passes some levels, and where the stress or the plan's rule changes.
They are halved wherever the rule misses a cause's chance of failing.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest._numerics.refining import NODES, WEIGHTS
from pymc_lifetest.design.at_risk import Outline
from pymc_lifetest.design.truths import Truths
from pymc_lifetest.lifetimes.life import Life, LifeParameters
from pymc_lifetest.math import Array
from pymc_lifetest.plans.base import FIRST_LOOK

_BELOW = np.array([0, 0.5, 1, 1.7, 2.6, 3.8, 5.3, 7.2, 9.5, 12.5, 16, 20, 25, 31])
_ABOVE = np.log([1.5, 2, 3, 4, 5, 6.5, 8, 10, 12, 14.5, 17, 20, 24, 29, 35, 45, 60, 90, 140, 250, 450, 690])
_NEARLY = np.log1p(-(10.0 ** -np.array([1, 1.5, 2, 3, 4, 6, 9, 12])))  # of all that can fail
NEVER = 1e300


def rule(cuts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Times and their weights, by Gauss's rule in log time between each row's sorted cuts."""
    logs = np.log(cuts)
    half = np.diff(logs)[..., None] / 2
    time = np.exp(logs[:, :-1, None] + half * (1 + NODES))
    return time.reshape(len(cuts), -1), (half * WEIGHTS * time).reshape(len(cuts), -1)


def over_time(cuts: np.ndarray, start: Array, terms: np.ndarray, is_ended: bool) -> np.ndarray:
    """An integral from 0, given its weighted terms and its integrand at 0. Infinite if its last piece still counts."""
    total = cuts[:, 0] * start + terms.sum(axis=1)
    is_open = (terms[:, -len(NODES) :].sum(axis=1) > 1e-4 * total) & (not is_ended)
    return np.where(is_open | ~(total < NEVER**0.5), np.inf, total)


def _cumulative(life: Life, time: Array) -> np.ndarray:
    return np.exp(life.log_hazards(np.log(np.atleast_2d(time)))[1].clip(max=700))


class Course:
    """Arrays run over parameter sets, then any causes and parameters, then nodes."""

    @np.errstate(all="ignore")
    def __init__(self, layout: LifeParameters, truths: Truths, condition: Mapping[str, Any], outline: Outline) -> None:
        self.truths, self.life = truths, Life(layout, truths.values, condition)
        self._layout, self._condition = layout, condition
        self.changes = self.life.changes()
        self.cuts = self._cuts(outline)
        self.time, self.weight = rule(self.cuts)
        self._log_hazards, self._log_cum = self._beside(self.time)
        self.cumulative = np.exp(truths.slopes(self._log_cum)[0])
        log_h, slopes = zip(*map(truths.slopes, self._log_hazards), strict=True)
        self.hazard = np.nan_to_num(np.exp(np.stack(log_h, axis=1)) * self.weight[:, None], posinf=0.0)  # times dt
        self.slopes = np.where(
            self.hazard[:, :, None] > 0, np.nan_to_num(np.stack(slopes, axis=1), posinf=0, neginf=0), 0
        )

    def _beside(self, time: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
        """Each cause's log hazard, and the log cumulative hazard of all, with a row for each of `truths.beside`."""
        log_t = self.truths.spread(np.log(time))
        lives = [Life(self._layout, self.truths.beside, self._condition, cause.name) for cause in self._layout.causes]
        log_h, log_cum = zip(*(life.log_hazards(log_t) for life in lives), strict=True)
        return list(log_h), xp.logsumexp(log_cum)

    def clock(self, time: Array) -> np.ndarray:
        """The cumulative hazard."""
        return _cumulative(self.life, time)

    def fine_clock(self, time: Array) -> np.ndarray:
        """The same under each of `truths.fine`."""
        return _cumulative(Life(self._layout, self.truths.fine, self._condition), time)

    def _cuts(self, outline: Outline) -> np.ndarray:
        end, sets = min(outline.end, NEVER), len(self.truths)
        counted = np.empty(0)
        if outline.counted:  # a rule that counts failures changes within a standard deviation of a binomial share
            angles = np.linspace(0, np.pi / 2, 3 + int(2 * outline.counted**0.5))[1:-1]
            counted = np.log(-2 * np.log(np.cos(angles)) / outline.size)
        parts = [
            np.array([[*outline.limits, *self.changes]]),
            self._passing(self.life, end, np.append(_ABOVE, counted)),
        ]
        if outline.size > 1:
            parts.append(np.exp(self.life.log_time_at(np.append(_ABOVE, -_BELOW) - np.log(outline.size))))
        for cause in self._layout.causes if len(self._layout.causes) > 1 else ():
            parts.append(
                self._passing(Life(self._layout, self.truths.values, self._condition, cause.name), end, _ABOVE[:0])
            )
        cuts = np.hstack([np.broadcast_to(part, (sets, part.shape[1])) for part in parts])
        cuts = np.nan_to_num(cuts, nan=end).clip(1e-300, end)
        if self._layout.is_real_line:
            cuts = np.maximum(cuts, FIRST_LOOK * np.median(cuts, axis=1, keepdims=True))
        further = np.exp(self.life.further_cuts(np.log(cuts)))
        first = cuts.min(axis=1, keepdims=True)
        cuts = np.sort(np.hstack([cuts, further.clip(first, end)]), axis=1)
        return cuts[:, np.append(True, (np.diff(cuts) > 0).any(axis=0))]

    def _passing(self, life: Life, end: float, levels: np.ndarray) -> np.ndarray:
        """The times at which a log cumulative hazard passes these levels, and others down from its last."""
        top = np.nan_to_num(life.log_hazards(np.log([end]))[1], nan=np.inf)
        levels = np.broadcast_to(levels[levels < top.max()], (len(top), (levels < top.max()).sum()))
        parts = [top.clip(-650, 0) - _BELOW, levels, np.minimum(top, _ABOVE[-1])]
        if any(slot.domain.closed_above for slot in self._layout.slots.values()):
            parts.append(np.minimum(top, _ABOVE[-1]) + _NEARLY)
        log_cum = np.hstack(parts)
        return np.where(log_cum >= top, end, np.exp(life.log_time_at(log_cum)))

    def information(self, at_risk: np.ndarray) -> np.ndarray:
        """The integral of y h g g', by set and cause."""
        return (self.slopes * (self.hazard * at_risk[:, None])[:, :, None]) @ self.slopes.swapaxes(2, 3)

    @np.errstate(all="ignore")
    def at_the_start(self) -> np.ndarray:
        """What a unit tells by failing or not before the first cut. That counts where lives can be negative."""
        log_cum, slopes = self.truths.slopes(self._beside(self.cuts[:, :1])[1])
        cumulative = np.exp(log_cum)[..., None]
        return np.nan_to_num(slopes * slopes.swapaxes(1, 2) * cumulative**2 / np.expm1(cumulative))

    @np.errstate(all="ignore")
    def at_looks(self, looks: Sequence[float]) -> np.ndarray:
        """By set and look: g g', summed over causes, for the gradient g of the log cumulative hazard."""
        log_t = np.log([looks])
        lives = [Life(self._layout, self.truths.beside, self._condition, cause.name) for cause in self._layout.causes]
        slopes = np.nan_to_num(
            [self.truths.slopes(life.log_hazards(log_t)[1])[1] for life in lives], posinf=0, neginf=0
        )
        return np.einsum("csil,csjl->slij", slopes, slopes)

    @np.errstate(all="ignore")
    def inspected(self, looks: Sequence[float]) -> np.ndarray:
        """One unit's information, from the chances of failing of each cause between looks, and of outliving them."""
        cumulative = np.exp(self._beside(np.tile(looks, (len(self.truths), 1)))[1])
        before = np.hstack([np.zeros((len(cumulative), 1)), cumulative[:, :-1]])
        chances = [np.exp(-before) * -np.expm1(before - cumulative)]
        if len(self._log_hazards) > 1:
            interval = self.truths.spread(np.searchsorted(looks, self.time))
            mass = np.exp(np.array(self._log_hazards) - np.exp(self._log_cum)) * self.truths.spread(self.weight)
            mass = np.stack([np.nan_to_num(mass * (interval == i)).sum(axis=2) for i in range(len(looks))], axis=2)
            chances = list(np.nan_to_num(chances[0] * mass / mass.sum(axis=0)))
        log_chance, slopes = self.truths.slopes(np.hstack([np.log(np.hstack(chances)), -cumulative[:, -1:]]))
        slopes = np.nan_to_num(slopes, posinf=0, neginf=0)
        return (slopes * np.nan_to_num(np.exp(log_chance))[:, None]) @ slopes.swapaxes(1, 2)
