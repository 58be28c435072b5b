"""The failures still to come among units in service."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from pymc_lifetest.data.columns import CENSORED
from pymc_lifetest.data.lifedata import LifeData
from pymc_lifetest.errors import DataError, warn
from pymc_lifetest.model.layout import Layout, stresses_used
from pymc_lifetest.model.likelihood import Likelihood
from pymc_lifetest.results import coverage
from pymc_lifetest.results.coverage import Verdict
from pymc_lifetest.results.signed_root import SignedRoot
from pymc_lifetest.results.targets import LOGIT, Link, Target, Values

DRAWS = 4000
_CELLS = 200_000
_SCORES = np.array([-3.7, -2.7, -2.0, -1.3, -0.5, 0.5, 1.3, 2.0, 2.7, 3.7])
_CERTAIN = 40.0  # the size of a log cumulative hazard at which all units fail, or none


def in_service(likelihood: Likelihood, survivors: LifeData | None) -> Likelihood:
    """The likelihood of the units that may yet fail."""
    data = likelihood.data if survivors is None else survivors
    stresses_used(likelihood.layout.model, data)
    rows = np.flatnonzero((data._code == CENSORED) & (data.count > 0))
    if not len(rows):
        raise DataError(
            "There are no survivors to forecast for. Pass survivors=lt.LifeData(ages, 'censored', count=...), "
            "with an age of 0 for new units."
        )
    return likelihood.of_other(data._take(rows))


@dataclass(frozen=True, eq=False)
class Failing(Target):
    """The expected share of a fleet that fails within a further period."""

    fleet: Likelihood
    period: float

    def __str__(self) -> str:
        return f"the failures within {self.period:g}"

    def _link(self, layout: Layout) -> Link:
        return LOGIT

    def _cost(self) -> int:
        return len(self.fleet.data)

    def _formula(self, layout: Layout, values: Values) -> np.ndarray:
        ahead, count = self.hazard_ahead(values, np.arange(len(self.fleet.data))), self.fleet.data.count
        logit = np.log(-np.expm1(-ahead) @ count) - special.logsumexp(-ahead, axis=1, b=count)
        return np.clip(logit, -1e4, 1e4)[:, None]

    @np.errstate(all="ignore")
    def hazard_ahead(self, values: Values, rows: np.ndarray) -> np.ndarray:
        """The cumulative hazard over the period, by parameter set and row."""
        age = self.fleet.data.time[rows]
        start, end = (self.fleet.cumulative_hazard(values, time, rows) for time in (age, age + self.period))
        return np.nan_to_num(np.maximum(end - start, 0.0), nan=1e300, posinf=1e300)

    def blocks(self, sets: int) -> list[np.ndarray]:
        """The rows, in parts that are small enough for so many parameter sets."""
        rows = len(self.fleet.data)
        return np.array_split(np.arange(rows), min(1 + rows * sets // _CELLS, rows))

    def expected(self, values: Values) -> float:
        """The number of failures, averaged over some parameter sets."""
        return float(self._evaluate(self.fleet.layout, values).mean() * self.fleet.data.n_units)


def by_posterior(failing: Failing, draws: Mapping[str, np.ndarray], rng: np.random.Generator) -> np.ndarray:
    """A random number of failures for each draw."""
    drawn = np.zeros(DRAWS)
    for rows in failing.blocks(DRAWS):
        drawn += _drawn(failing, rows, failing.hazard_ahead(draws, rows), rng)
    return drawn


@np.errstate(all="ignore")
def by_confidence(failing: Failing, signed_root: SignedRoot, rng: np.random.Generator) -> np.ndarray:
    """Random numbers of failures, with the expected share drawn from its confidence distribution.

    That law has the adjusted profile limits as its quantiles, so the prediction interval is calibrated as they are.
    """
    limits, estimate = signed_root.of(failing), signed_root.maximum.values
    shift = np.nan_to_num(limits.plain(0.5).adjustment)
    inner = [limits.plain(score - shift) for score in _SCORES[np.argsort(np.abs(_SCORES - shift))]]
    found = sorted(inner, key=lambda limit: limit.knot.root)
    verdict = Verdict(False, abs(shift))
    if verdict.is_rough:
        warn(coverage.message(signed_root.likelihood.data.n_failures, "prediction", [(failing, verdict)]))
    sets = [estimate if x.knot.peak is None else signed_root.profile.values(x.knot.peak.point) for x in found]
    values = {name: np.array([each[name] for each in sets]) for name in estimate}
    ends = np.array([limit.knot.value for limit in found])[:, None]
    scores = np.maximum.accumulate([limit.score for limit in found])
    place = np.interp(special.ndtri((np.arange(DRAWS) + 0.5) / DRAWS), scores, np.arange(len(found)))
    below = np.minimum(place.astype(int), len(found) - 2)
    drawn = np.zeros(DRAWS)
    for rows in failing.blocks(DRAWS):
        logs = np.where(np.isinf(ends), ends, np.log(failing.hazard_ahead(values, rows))).clip(-_CERTAIN, _CERTAIN)
        between = logs[below] + (place - below)[:, None] * (logs[below + 1] - logs[below])
        drawn += _drawn(failing, rows, np.exp(between), rng)
    return drawn


def _drawn(failing: Failing, rows: np.ndarray, hazard: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return rng.binomial(failing.fleet.data.count[rows], -np.expm1(-hazard)).sum(axis=1)
