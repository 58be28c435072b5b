"""Targets that are averages over a life: stress-strength reliability, and Shannon entropy.

A life's cumulative hazard is a unit exponential. Both are integrals over its logarithm, by Gauss's rule in pieces.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pymc_lifetest._numerics.refining import NODES, WEIGHTS
from pymc_lifetest.errors import EstimationError
from pymc_lifetest.problem.law import Law
from pymc_lifetest.problem.parameters import Parameters, Values
from pymc_lifetest.targets.base import IDENTITY, LOGIT, Link, Target

_LEVELS = np.array([-34.0, -26, -19, -13.5, -9.5, -6.5, -4.5, -3, -2, -1.2, -0.5, 0.1, 0.7, 1.3, 1.9, 2.5, 3.1, 3.6])
_NEGLIGIBLE = 1e-5  # the mass at which a law's edge may hide in the rounding of its times


def _marks(life: Law) -> np.ndarray:
    """Times by parameter set, between which the rule follows the law's density."""
    times = life.time_at(_LEVELS)
    if life.is_real_line:
        return times
    further = np.exp(life.further_cuts(np.log(times)))
    return np.hstack([np.broadcast_to(times, (len(further), len(_LEVELS))), further])


def _rule(life: Law, times: np.ndarray, levels: np.ndarray = _LEVELS) -> tuple[np.ndarray, np.ndarray]:
    """Log cumulative hazards and their probabilities, by parameter set, in pieces that also end at these times."""
    sets, cuts = life.sets, [levels[None]]
    for each in (times, _marks(life)[:, len(_LEVELS) :], life.changes()[None]):
        if each.size:
            cuts.append(np.nan_to_num(life.hazards_at(each)[1], nan=levels[-1]).clip(levels[0], levels[-1]))
    edges = np.sort(np.hstack([np.broadcast_to(x, (sets, x.shape[1])) for x in cuts]), axis=1)
    half = np.diff(edges)[..., None] / 2
    log_cum = edges[:, :-1, None] + half * (1 + NODES)
    chance = (half * WEIGHTS * np.exp(log_cum - np.exp(log_cum))).reshape(sets, -1)
    return log_cum.reshape(sets, -1), chance / chance.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class StressStrength(Target):
    """P(X > Y), for a strength X and an independent stress Y that follow the model under two conditions.

    Parameters
    ----------
    strength, stress
        The levels under which each is drawn, such as ``{"role": "a"}``, or a profile. None is the use level.

    Examples
    --------
    >>> table = fit.table(lt.StressStrength(strength={"temp_c": 40}, stress={"temp_c": 60}))
    """

    strength: Any
    stress: Any

    def _link(self, parameters: Parameters) -> Link:
        return LOGIT

    def _cost(self) -> int:
        return 2 * len(_LEVELS) * len(NODES)

    def _formula(self, parameters: Parameters, values: Values) -> np.ndarray:
        strength, stress = (parameters.law(values, at) for at in (self.strength, self.stress))
        holds, breaks = _exceeds(strength, stress), _exceeds(stress, strength)
        # The smaller chance has the more digits. Two units that never fail count as a tie, and not as X > Y.
        breaks = np.where(np.abs(holds + breaks - 1) < 1e-5, breaks, 1 - holds)
        return np.clip(np.log(holds) - np.log(breaks), -1e4, 1e4)


def _exceeds(first: Law, second: Law) -> np.ndarray:
    """The chance that the first life is the longer: its reliability at the end of the second, averaged."""
    times = _marks(first)
    marks = np.append(first.changes(), 1e300)
    log_cum, chance = _rule(second, np.hstack([times, np.broadcast_to(marks, (len(times), len(marks)))]))
    end = second.time_at(log_cum)
    reliability = np.where(end < 1e300, np.exp(-np.exp(first.hazards_at(end)[1])), 0.0)
    return (reliability * chance).sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class ShannonEntropy(Target):
    """The differential entropy of a life, -E[log f(T)], in nats. It depends on the unit of time, and may be negative.

    Parameters
    ----------
    at
        Stress levels, such as ``{"temp_c": 40}``, or a profile. By default the use level.
    cause
        A cause or a list of causes: the answer is for units that can fail of these alone.

    Examples
    --------
    >>> table = fit.table(lt.ShannonEntropy())
    """

    at: Any = None
    cause: Any = None

    def _link(self, parameters: Parameters) -> Link:
        return IDENTITY

    def _cost(self) -> int:
        return len(_LEVELS) * len(NODES)

    def _formula(self, parameters: Parameters, values: Values) -> np.ndarray:
        # A shift changes no entropy, and would cost the early times their digits.
        life, levels = parameters.law(values, self.at, self.cause).unshifted(), _LEVELS
        if life.has_troughs:
            levels = np.union1d(levels, np.log(-np.log1p(-np.arange(1, 200) / 200)))
        log_cum, chance = _rule(life, np.empty((1, 0)), levels)
        if parameters.is_real_line:
            log_h, reached = life.hazards_at(life.time_at(log_cum))
        else:
            log_h, reached = life.log_hazards(life.log_time_at(log_cum))
        is_lost = ~((np.abs(reached - log_cum) < 1e-2) & np.isfinite(log_h))
        if (lost := (is_lost * chance).sum(axis=1).max()) > _NEGLIGIBLE:
            raise EstimationError(
                f"The entropy cannot be computed here: a share of {lost:.2g} of lives lies within rounding of an "
                "edge of the law, or beyond the range of numbers. Fix or bound the parameter that makes the density "
                "so steep."
            )
        return 1 - (np.where(is_lost, 0.0, log_h) * chance).sum(axis=1, keepdims=True)
