"""Whether lives follow the model's law.

The screen asks whether the hazard is too high or too low early, midway or late in life. It works on the scale of the
fitted cumulative hazard, which serves every family and stress alike. If it fires, other laws are fitted.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from pymc_lifetest._support.advice import Advice
from pymc_lifetest.checks.assumptions import other_laws
from pymc_lifetest.checks.assumptions.finding import Finding, shown
from pymc_lifetest.checks.assumptions.fitted import Evidence, Fitted, Shift
from pymc_lifetest.checks.assumptions.other_laws import OtherLaw
from pymc_lifetest.data.columns import LEFT
from pymc_lifetest.data.lifedata import codes_of, last_times

ASSUMPTION = "the law"
_SCREEN = 0.02  # the screen's p-value below which other simple laws are fitted
_SCREEN_IF_HELD = 0.2  # the same where a shape is fixed, which is often a guess, and which one refit tests far better
_STRONG = 0.003  # the same for mixtures, which take as long as fifty simple fits
_RISK = 0.007  # that any one of them then seems clearly better, where the law is true
_ADEQUATE = 0.05  # the p-value of a simple law's own screen above which it seems to fit, and no mixture is tried
_SPARE_FAILURES = 4  # beyond one for each parameter, before the data can say anything of the law
# The log hazard is moved by exp(-rate H), where H is the cumulative hazard over its mean at the failures. The first
# rate moves it at all ages, and each later one at about the earliest third of the ages of the one before.
_RATES = np.array([0.0, 1.0, 3.0, 9.0])
_FOR_THE_LAST_RATE = 150  # failures. With fewer, it rests on the first handful
_TAILS, _FEWEST_IN_A_TAIL = (0.01, 0.9), 3  # B1 and B90, and the units beyond either that let the data speak of it
_FEWEST_OF_A_CAUSE = 6  # failures, as for a law of two parameters with no causes


class Better(NamedTuple):
    """A law that the data clearly prefer, its fit, and the evidence for it."""

    law: OtherLaw
    fitted: Fitted
    evidence: Evidence


def tested(fitted: Fitted, rival: float = 1.0) -> tuple[Finding, Fitted | None]:
    """The finding and, if the law failed, the fit of a better one.

    `rival` is the p-value of another fault. Mixtures are tried only if the evidence against the law is stronger.
    """
    if reason := fitted.obstacle(_SPARE_FAILURES):
        return Finding(ASSUMPTION, "untested", reason), None
    pvalue, cause = _screen(fitted.sample)
    if math.isnan(pvalue):
        return Finding(ASSUMPTION, "untested", "The times are too few, or too coarse, to show the law's form."), None
    is_suspect = pvalue < (_SCREEN_IF_HELD if other_laws.held(fitted.model) else _SCREEN)
    if (better := _better(fitted, pvalue < min(_STRONG, rival), cause) if is_suspect else None) is None:
        if pvalue > _ADEQUATE:
            return Finding(ASSUMPTION, "passed", "The failures fall over time much as the law expects.", pvalue), None
        if pvalue > _STRONG:
            message = f"The failures stray somewhat from the law ({shown(pvalue)}), but too little to rule out chance."
            return Finding(ASSUMPTION, "passed", message, pvalue), None
        message = "The failures stray from the law, but no other law that was tried fits clearly better."
        return Finding(ASSUMPTION, "untested", message, pvalue), None
    law, pvalue, shift = better.law, better.evidence.pvalue, _shift(fitted, better.fitted)
    if not shift.matters:
        message = f"The data prefer {law.name}, but {shift.excuse}: with it, {shift}."
        return Finding(ASSUMPTION, "passed", message, pvalue), None
    advice = Advice(f"{law.fault} ({shown(pvalue)}). With {law.name}, {shift}. Try ", law.remedy, ".")
    return Finding(ASSUMPTION, "failed", advice, pvalue), better.fitted


def _shift(fitted: Fitted, better: Fitted) -> Shift:
    """Laws differ most in their tails, so a tail counts too if it holds some failures."""
    shift, units = fitted.shift(better), fitted.problem.weights.sum()
    failed = fitted.problem.weights @ fitted.failed
    tails = [p for p in _TAILS if units * min(p, 1 - p) >= _FEWEST_IN_A_TAIL and units * p <= failed]
    if shift.matters or not tails:
        return shift
    in_a_tail = fitted.shift(better, fractions=tails)
    return in_a_tail if in_a_tail.matters else shift


def _better(fitted: Fitted, may_be_mixed: bool, cause: str | None) -> Better | None:
    """The best by BIC of the other laws that fit clearly better. Large data choose it on their sample."""
    own = fitted if fitted.sample is fitted else Fitted.climbed(fitted.sample.problem, fitted.values)
    if own is None:
        return None

    def merit(each: Better) -> float:
        gain = own.likelihood_ratio(each.fitted, 1).statistic
        return gain - len(each.fitted.layout.free) * math.log(own.failures)

    found = _clearly_better(own, other_laws.simple(own))
    if may_be_mixed and not (found and _screen(max(found, key=merit).fitted)[0] > _ADEQUATE):
        found += _clearly_better(own, other_laws.of_two_populations(own, cause))
    best = max(found, key=merit, default=None)
    if best is None or own is fitted:
        return best
    of_all = Fitted.climbed(best.fitted.problem.with_data(fitted.data), best.fitted.values)
    return None if of_all is None else best._replace(fitted=of_all)


def _clearly_better(fitted: Fitted, laws: list[OtherLaw]) -> list[Better]:
    found = []
    for law in laws:
        if (other := law.fitted_to(fitted)) is not None:
            added = max(len(other.layout.free) - len(fitted.layout.free), 1)
            found.append(Better(law, other, fitted.likelihood_ratio(other, added + law.extra_df)))
    return [each for each in found if each.evidence.pvalue < _RISK]


def _screen(fitted: Fitted) -> tuple[float, str | None]:
    """The p-value of the score test, and the cause whose law fits worst, if each can be tested apart."""
    data = fitted.data
    if len(fitted.layout.causes) == 1 or data.truncated_at is not None or (codes_of(data) >= LEFT).any():
        return _pvalue(fitted, _scores_of_all_causes(fitted)), None
    each = [(_pvalue(fitted, scores), cause) for cause, scores in _scores_by_cause(fitted).items()]
    each = [pair for pair in each if not math.isnan(pair[0])]
    pvalue, cause = min(each, key=lambda pair: pair[0], default=(math.nan, None))
    return min(pvalue * len(each), 1.0), cause


def _pvalue(fitted: Fitted, scores: np.ndarray) -> float:
    """The statistic cannot pass the number of units, so its share of them is judged as Hotelling's is."""
    rates = _RATES[: scores.shape[1]]
    one_failure = fitted.usual_weight**2 / (1 + rates[:, None] + rates)  # the moves' mean products, if H is exponential
    statistic, df = evidence = fitted.score_test(scores, floor=one_failure)
    units = fitted.problem.weights.sum()
    spare = units - fitted.scores.shape[1] - df
    if df == 0 or spare < 1:
        return evidence.pvalue
    return float(special.betainc(spare / 2, df / 2, max(1 - statistic / units, 0.0)))


class _Moves:
    """The moves of the log hazard, suited to the cumulative hazards `met` by these numbers of `failures`."""

    def __init__(self, met: np.ndarray, failures: np.ndarray) -> None:
        total = failures.sum()
        rates = _RATES if total >= _FOR_THE_LAST_RATE else _RATES[:-1]
        self.rates = rates[:, None] * (total / (failures @ met))

    def at(self, met: np.ndarray) -> np.ndarray:
        return np.exp(-self.rates * met)

    def up_to(self, met: np.ndarray) -> np.ndarray:
        """What each move adds to the cumulative hazard."""
        return np.concatenate([met[None], np.expm1(-self.rates[1:] * met) / -self.rates[1:]])

    def between(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """The scores of the log chance of failing between two cumulative hazards."""
        before = self.up_to(start)
        within = (self.up_to(end) - before) / np.expm1(end - start)
        return np.where(end > start, np.where(end < np.inf, within, 0.0), self.at(start)) - before


def _scores_of_all_causes(fitted: Fitted) -> np.ndarray:
    data, code = fitted.data, codes_of(fitted.data)

    def met(time: np.ndarray) -> np.ndarray:
        return fitted.problem.cumulative_hazard(fitted.values, time)[0]

    end = met(last_times(data))
    moves = _Moves(end, fitted.failed * np.minimum(fitted.problem.weights, data.count))
    if (code >= LEFT).any():
        scores = moves.between(met(np.where(code == LEFT, data.entry, data.time)), np.where(fitted.failed, end, np.inf))
    else:
        scores = fitted.failed * moves.at(end) - moves.up_to(end)
    if data.truncated_at is not None:
        has_limit = data.truncated_at < np.inf
        limit = np.where(has_limit, met(np.where(has_limit, data.truncated_at, 0.0)), np.inf)
        scores -= moves.between(met(data.entry), limit)
    elif data.entry.any():
        scores += moves.up_to(met(data.entry))
    return np.where(np.isfinite(scores), scores, 0.0).T


def _scores_by_cause(fitted: Fitted) -> dict[str | None, np.ndarray]:
    """A failure of unknown cause is shared among the causes as their hazards are."""
    data, problem, found = fitted.data, fitted.problem, {}

    def hazards(time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        logs = problem.log_hazards(fitted.values, np.arange(len(data)), np.where(time > 0, time, 1.0))
        log_h, log_cum = (np.concatenate(np.broadcast_arrays(*each)) for each in logs)
        return np.exp(log_h), np.where(time > 0, np.exp(log_cum), 0.0)

    (rates, met), at_entry = hazards(data.time), hazards(data.entry)[1] if data.entry.any() else None
    shares = np.where(fitted.failed, rates * problem.named / (rates * problem.named).sum(axis=0), 0.0)
    for i, cause in enumerate(fitted.layout.causes):
        if (failures := shares[i] * np.minimum(problem.weights, data.count)).sum() >= _FEWEST_OF_A_CAUSE:
            moves = _Moves(met[i], failures)
            scores = shares[i] * moves.at(met[i]) - moves.up_to(met[i])
            found[cause.name] = (scores if at_entry is None else scores + moves.up_to(at_entry[i])).T
    return found
