"""How well a fitted law matches the data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from pymc_lifetest._support.arguments import choice, listing
from pymc_lifetest.data.columns import CENSORED, FAILED, LEFT
from pymc_lifetest.data.lifedata import amounts_of, codes_of, last_times, level_groups, take_rows, whole_units
from pymc_lifetest.errors import DataError, EstimationError, warn
from pymc_lifetest.lifetimes.life import LifeParameters
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.ml import bootstrap
from pymc_lifetest.ml.fitting import maximize
from pymc_lifetest.ml.maximum import Maximum
from pymc_lifetest.model.priors import Prior
from pymc_lifetest.stress import Factor, PerLevel


@dataclass(frozen=True)
class TestResult:
    """A test's statistic, the probability of one as large if the model were right, and any degrees of freedom."""

    statistic: float
    pvalue: float
    df: int | None = None

    __test__ = False


def kolmogorov_smirnov(likelihood: LifeProblem, values: Mapping[str, float], exact: bool) -> TestResult:
    from scipy import stats

    data = likelihood.data
    if (codes_of(data)[data.count > 0] != FAILED).any():
        raise DataError(
            "The Kolmogorov-Smirnov test needs every failure time, but these data are censored. Use goodness_of_fit."
        )
    count = whole_units(data, "The Kolmogorov-Smirnov test")
    cumulative = likelihood.hazard_met(values, data.time)[0]
    order = np.argsort(cumulative)
    fitted, count, n = -np.expm1(-cumulative[order]), count[order], int(count.sum())
    distance = float(np.maximum(count.cumsum() / n - fitted, fitted - (count.cumsum() - count) / n)[count > 0].max())
    if likelihood.layout.free:
        warn("The parameters were fitted to these data, so this p-value is optimistic. goodness_of_fit is not.")
    return TestResult(distance, float(stats.kstwo.sf(distance, n) if exact else stats.kstwobign.sf(distance * n**0.5)))


@np.errstate(all="ignore")
def anderson_darling(likelihood: LifeProblem, values: Mapping[str, float]) -> float:
    """The Anderson-Darling distance of the units' fitted probabilities from the uniform law.

    A censored unit is spread evenly over the probabilities that it may have.
    """
    data, count = likelihood.data, amounts_of(likelihood.data)
    low, high = (
        np.nan_to_num(-np.expm1(-likelihood.hazard_met(values, time)[0]), nan=1.0)
        for time in (np.where(codes_of(data) == LEFT, data.entry, data.time), last_times(data))
    )
    high[codes_of(data) == CENSORED] = 1.0
    logits = special.logit(np.concatenate([high[codes_of(data) != CENSORED], low[low > 0]])).clip(-30, 30)
    reach = np.log(count.sum()) + 7
    grid, step = np.linspace(logits.min(initial=-reach), logits.max(initial=reach), 600, retstep=True)
    u, exact = special.expit(grid), high <= low
    below = np.bincount(np.searchsorted(u, low[exact]), count[exact], len(u) + 1).cumsum()[:-1].astype(float)
    for rows in np.array_split(np.flatnonzero(~exact), 1 + len(data) // 100):
        below += ((u[:, None] - low[rows]) / (high - low)[rows]).clip(0, 1) @ count[rows]
    return float(count.sum() * step * ((below / count.sum() - u) ** 2).sum())


def bootstrap_test(likelihood: LifeProblem, maximum: Maximum, resamples: int, rng: np.random.Generator) -> TestResult:
    distance = anderson_darling(likelihood, maximum.values)
    others = bootstrap.refits(
        likelihood, maximum, lambda again, found: anderson_darling(again, found.values), resamples, rng, True
    )
    bootstrap.doubt_if_lost(len(others), resamples)
    return TestResult(distance, (1 + sum(other >= distance - 1e-9 for other in others)) / (1 + len(others)))


def equal_shape(likelihood: LifeProblem, parameter: str | None) -> TestResult:
    layout, data = likelihood.layout, likelihood.data
    free = list(dict.fromkeys(layout.slots[name].base for name in layout.free if layout.slots[name].traits))
    name = choice("parameter", parameter or ("sigma" if "sigma" in free else "shape"), free)
    if likelihood.changing:
        raise DataError("A test of equal shape needs units that stayed at one stress level, but these follow profiles.")
    groups = level_groups(data, layout.tested)
    failures = [math.ceil(amounts_of(data)[rows] @ (codes_of(data)[rows] != CENSORED)) for rows in groups]
    kept = [rows for rows, n in zip(groups, failures, strict=True) if n > 1]
    if len(kept) < 2:
        raise EstimationError(
            f"A test of equal shape needs two or more failures at each of two or more levels of the model's "
            f"stresses, but the levels have {listing(failures)}."
        )
    if 1 in failures:
        warn(f"The test leaves out the levels with a single failure: {failures.count(1)} of {len(groups)}.")
    level = np.repeat(np.arange(len(kept), dtype=float), list(map(len, kept)))
    data = take_rows(data, np.concatenate(kept), stress={"level": level})
    on_hazard = all(getattr(relation, "acts_on", "time") == "hazard" for relation in layout.model.stress)
    factor = Factor("level", acts_on="hazard" if on_hazard else "time")
    fixed = {key: value for key, value in layout.fixed.items() if layout.slots[key].traits}
    shared = [key for key in layout.model.shared if key in free]
    priors = {key: Prior("Flat") for key in free}  # frees a scale that a family holds by default
    logliks, sizes = [], []
    for stress in ([factor], [factor, PerLevel("level", name)]):
        nested = LifeParameters.of(layout.model.replace(stress=stress, shared=shared, priors=priors, fixed=fixed), data)
        found = maximize(LifeProblem(nested, data))
        for message in found.doubts():
            warn(f"The p-value is rough. {message}")
        logliks.append(found.loglik)
        sizes.append(len(nested.free))
    statistic, df = max(2 * float(logliks[1] - logliks[0]), 0.0), sizes[1] - sizes[0]
    pvalue = float(special.chdtrc(df, statistic))
    if pvalue < 0.1 and (fewest := min(n for n in failures if n > 1)) < 10:
        warn(f"One level has only {fewest} failures. With so few, this chi-square p-value is too small.")
    return TestResult(statistic, pvalue, df)
