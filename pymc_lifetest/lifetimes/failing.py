"""The failures still to come among units in service."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from pymc_lifetest._support.advice import Advice, Spelled
from pymc_lifetest.data.columns import CENSORED
from pymc_lifetest.data.lifedata import LifeData, amounts_of, codes_of, take_rows
from pymc_lifetest.data.names import matching
from pymc_lifetest.errors import DataError
from pymc_lifetest.lifetimes.layout import stresses_used
from pymc_lifetest.lifetimes.life import LifeParameters
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.problem.parameters import Parameters, Values
from pymc_lifetest.targets.base import LOGIT, Link, Target, target_values

DRAWS = 4000
_CELLS = 200_000


def in_service(likelihood: LifeProblem, survivors: LifeData | None) -> LifeProblem:
    """The likelihood of the units that may yet fail."""
    data = likelihood.data if survivors is None else survivors
    stresses_used(likelihood.layout.model, data)
    headers = {column: matching(column, data.stress)[0] for column in likelihood.layout.tested}
    LifeParameters(
        likelihood.layout.model, likelihood.layout.tested, headers
    )  # refuses a header that states another unit
    rows = np.flatnonzero((codes_of(data) == CENSORED) & (data.count > 0))
    if not len(rows):
        python = "Pass survivors=lt.LifeData(ages, 'censored', count=...)"
        remedy = Spelled(python, "Add them to the file as censored rows")
        raise DataError(Advice("There are no survivors to forecast for. ", remedy, ", with an age of 0 for new units."))
    return likelihood.with_data(take_rows(data, rows))


@dataclass(frozen=True, eq=False)
class Failing(Target):
    """The expected share of a fleet that fails within a further period, but not `after` less, nor beyond an age."""

    fleet: LifeProblem
    period: float
    after: float = 0.0
    until: float = np.inf

    def __str__(self) -> str:
        return f"the failures within {self.period:g}"

    def _link(self, parameters: Parameters) -> Link:
        return LOGIT

    def _cost(self) -> int:
        return len(self.fleet.data)

    def _formula(self, parameters: Parameters, values: Values) -> np.ndarray:
        ahead, count = self.hazard_ahead(values, np.arange(len(self.fleet.data))), amounts_of(self.fleet.data)
        logit = np.log(-np.expm1(-ahead) @ count) - special.logsumexp(-ahead, axis=1, b=count)
        return np.clip(logit, -1e4, 1e4)[:, None]

    @np.errstate(all="ignore")
    def hazard_ahead(self, values: Values, rows: np.ndarray) -> np.ndarray:
        """Minus the log of the chance of not failing in the period, by parameter set and row."""
        age = self.fleet.data.time[rows]
        now = self.fleet.cumulative_hazard(values, age, rows)

        def within(period: float) -> np.ndarray:
            then = self.fleet.cumulative_hazard(values, np.maximum(np.minimum(age + period, self.until), age), rows)
            return np.nan_to_num(np.maximum(then - now, 0.0), nan=1e300, posinf=1e300)

        if not self.after:
            return np.where(age < self.until, within(self.period), 0.0)
        before = within(self.after)
        return -np.log1p(np.exp(-before) * np.expm1(np.minimum(before - within(self.period), 0.0)))

    def blocks(self, sets: int) -> list[np.ndarray]:
        """The rows, in parts that are small enough for so many parameter sets."""
        rows = len(self.fleet.data)
        return np.array_split(np.arange(rows), min(1 + rows * sets // _CELLS, rows))

    def expected(self, values: Values) -> float:
        """The number of failures, averaged over some parameter sets."""
        return float(target_values(self, self.fleet.layout, values).mean() * amounts_of(self.fleet.data).sum())


def by_posterior(failing: Failing, draws: Values, rng: np.random.Generator) -> np.ndarray:
    """A random number of failures for each draw."""
    drawn = np.zeros(DRAWS)
    for rows in failing.blocks(DRAWS):
        drawn += random_failures(failing, rows, failing.hazard_ahead(draws, rows), rng)
    return drawn


def random_failures(failing: Failing, rows: np.ndarray, hazard: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    units = amounts_of(failing.fleet.data)[rows]
    if failing.fleet.data.weight is not None:  # a fraction of a unit is a whole one with that chance
        units = np.floor(units + rng.random(hazard.shape)).astype(np.int64)
    return rng.binomial(units, -np.expm1(-hazard)).sum(axis=1)
