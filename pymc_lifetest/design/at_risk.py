"""The units that a plan is expected to have at risk. On the scale of cumulative hazard, lives are unit exponentials.

A progressive test is embedded in the complete sample: once j of all n units have failed, seen or not, the next to
fail is one that is still watched with the chance (watched) / (n - j). That gives sums of positive terms alone.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from pymc_lifetest._support.arguments import affordable
from pymc_lifetest.math import Array
from pymc_lifetest.plans.base import Plan
from pymc_lifetest.plans.hybrid import rule_of
from pymc_lifetest.plans.inspections import Inspections
from pymc_lifetest.plans.progressive import BinomialProgressive, Scheme, scheme_of

Clock = Callable[[float], np.ndarray]
"""The cumulative hazard at a time, as a column with a row for each parameter set."""

_MOST_STEPS = 2e10  # of arithmetic for binomial removals, beyond which simulating them is quicker


class Outline(NamedTuple):
    """The times at which a plan's rule changes, and its latest end. `counted` is the number of units whose failures can
    change it, or 0, and `size` that in each group."""

    limits: tuple[float, ...]
    end: float
    counted: int = 0
    size: int = 1


def outline_of(plan: Plan) -> Outline | None:
    """None for a plan that can only be simulated."""
    if type(plan) is Inspections:
        return Outline(tuple(plan.times), plan.times[-1])
    if (rule := rule_of(plan)) is not None:
        least, failures, first, last = rule
        return Outline(_finite(first, last), np.inf if least else last, plan.n if least or failures < plan.n else 0)
    if (scheme := scheme_of(plan)) is not None:
        end = np.inf if scheme.least else scheme.limit
        return Outline(_finite(scheme.hurry, scheme.limit), end, plan.n // scheme.size, scheme.size)
    if type(plan) is BinomialProgressive and plan.n * plan.failures * (plan.n - plan.failures) ** 2 < _MOST_STEPS:
        return Outline((), np.inf, plan.n)
    return None


def _finite(*times: float) -> tuple[float, ...]:
    return tuple(time for time in times if 0 < time < np.inf)


@np.errstate(all="ignore")
def expected(plan: Plan, time: np.ndarray, hazard: np.ndarray, clock: Clock) -> tuple[np.ndarray, np.ndarray]:
    """The number at risk, and the chance that the test is still running, at these times and cumulative hazards."""
    if type(plan) is Inspections:
        running = 1 + 0 * hazard
        for look in plan.times:  # it ends at a look that finds no unit left
            running = np.where(time < look, running, _until(plan.n, plan.n, clock(look))[1])
        is_open = time < plan.times[-1]
        return plan.n * np.exp(-hazard) * is_open, running * is_open
    if (rule := rule_of(plan)) is not None:
        least, failures, first, last = rule
        return _until(np.select([time < first, time < last], [plan.n, failures], least), plan.n, hazard)
    if type(plan) is BinomialProgressive:
        return _averaged(_under_binomial_removals(plan), hazard)
    scheme = scheme_of(plan)
    assert scheme is not None
    at_risk, running = _progressive(scheme, time, hazard * scheme.size, clock)
    return at_risk * scheme.size, running


def _until(failures: Array, units: Array, hazard: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For a test that runs until so many of its units have failed."""
    alive = np.exp(-hazard)

    def fewer(among: Array) -> np.ndarray:
        inner = special.betainc(np.maximum(among - failures + 1, 1), np.maximum(failures, 1), alive)
        return np.where(failures > among, 1.0, np.where(failures > 0, inner, 0.0))

    return units * alive * fewer(units - 1), fewer(units)


def binomial_chances(n: int, hazard: np.ndarray) -> np.ndarray:
    """The chance that j of n units have failed, along a new last axis, for j below n."""
    j, hazard = np.arange(n), hazard[..., None].clip(1e-300, 1e6)
    log_ways = special.gammaln(n + 1) - special.gammaln(j + 1) - special.gammaln(n - j + 1)
    return np.exp(log_ways + j * np.log(-np.expm1(-hazard)) - (n - j) * hazard)


def _averaged(table: np.ndarray, hazard: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The expectations of two columns that have a row for each number of failures in the complete sample."""
    affordable(f"A progressive test of {len(table):,} units", 3 * len(table) * hazard.shape[1], "Plan a smaller one.")
    found = np.array([binomial_chances(len(table), row) @ table for row in hazard])
    return found[..., 0], found[..., 1]


def watched(removals: np.ndarray) -> np.ndarray:
    """The units on test after 0, 1, ... failures, for schemes along the first axis."""
    return (removals + 1)[::-1].cumsum(axis=0)[::-1]


def stages(on_test: np.ndarray) -> Iterator[np.ndarray]:
    """For j = 0, 1, ... failures in the complete sample, the chance that 0, 1, ... of them were seen."""
    n, chances = int(on_test.max()), np.zeros(on_test.shape)
    chances[0] = 1.0
    for j in range(n):
        yield chances
        moving = chances * on_test / (n - j)
        chances = np.maximum(chances - moving, 0.0)
        chances[1:] += moving[:-1]


@lru_cache(maxsize=16)
def _seen(removals: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    on_test = watched(np.array(removals))
    return on_test, np.array(list(stages(on_test)))


def _progressive(scheme: Scheme, time: np.ndarray, hazard: np.ndarray, clock: Clock) -> tuple[np.ndarray, np.ndarray]:
    on_test, seen = _seen(scheme.removals)

    def before(failures: int) -> tuple[np.ndarray, np.ndarray]:
        return _averaged(seen[:, :failures] @ np.column_stack([on_test, np.ones(len(on_test))])[:failures], hazard)

    found = np.array(before(len(on_test)))
    if scheme.hurry < np.inf:  # from then on it is a Type II test of those that are left
        then = clock(scheme.hurry)
        chances, since, later = binomial_chances(len(seen), then) @ seen, np.maximum(hazard - then, 0), 0 * found
        for i in np.flatnonzero(chances.max(axis=(0, 1)) > 1e-16):
            later += chances[..., i] * np.array(_until(len(on_test) - i, on_test[i], since))
        found = np.where(time < scheme.hurry, found, later)
    if scheme.limit < np.inf:
        found = np.where(time < scheme.limit, found, before(scheme.least) if scheme.least else 0.0)
    return found[0], found[1]


@lru_cache(maxsize=16)
def _under_binomial_removals(plan: BinomialProgressive) -> np.ndarray:
    """As `stages`, but the state is also the number of units that can be spared."""
    spare = np.arange(plan.n - plan.failures + 1)
    thinning = np.zeros((len(spare), len(spare)))
    thinning[0, 0] = 1.0
    for i in spare[1:]:
        thinning[i] = plan.p * thinning[i - 1] + (1 - plan.p) * np.roll(thinning[i - 1], 1)
    on_test = np.arange(plan.failures, 0, -1)[:, None] + spare
    chances, rows = np.zeros(on_test.shape), []
    chances[0, -1] = 1.0
    for j in range(plan.n):
        rows.append([(chances * on_test).sum(), chances.sum()])
        moving = chances * on_test / (plan.n - j)
        chances = np.where(chances - moving > 1e-100, chances - moving, 0.0)
        chances[1:] += moving[:-1] @ np.where(thinning > 1e-100, thinning, 0.0)
    return np.array(rows)
