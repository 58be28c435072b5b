"""Whether a column that the model leaves out changes life.

A screen compares each level's failures with the number that the fitted law expects, which costs one evaluation.
It lacks power in a small test, where the pooled law widens to take in the levels. So a doubtful case goes on to
the likelihood ratio against a model with a factor on the hazard for each level.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from pymc_lifetest._support.advice import Advice, Spelled
from pymc_lifetest.data.columns import CENSORED, LEFT
from pymc_lifetest.data.lifedata import LifeData, amounts_of, codes_of, failures_of, last_times, take_rows
from pymc_lifetest.data.profiles import Profile, Ramp
from pymc_lifetest.errors import LifeTestError
from pymc_lifetest.lifetimes.layout import levels_in
from pymc_lifetest.lifetimes.life import LifeParameters
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.ml.search import Search
from pymc_lifetest.stress import Factor, LogLinear

_RISK = 0.005  # of a warning, where no column matters
_CLEAR, _PLAIN = 0.1, 1e-4  # p-values of the screen beyond which it needs no second test
_LEAST_SPREAD = 0.1  # of the log hazard between levels. Large data detect differences that change no decision
_MOST_LEVELS = 8  # that get a parameter each. More numbers than these are cut into ranges
_RANGES = 4


class _Levels(Factor):
    parameter = "pooled effect"


class _Trend(LogLinear):
    parameter = "pooled effect"


class _Evidence(NamedTuple):
    """A statistic that is chi-square if the levels are alike."""

    statistic: float
    df: int

    @property
    def pvalue(self) -> float:
        return float(special.chdtrc(self.df, self.statistic)) if self.df > 0 and self.statistic > 0 else 1.0


_NO_EVIDENCE = _Evidence(0.0, 0)


def unused(data: LifeData, used: Iterable[str]) -> list[str]:
    """The columns of stress other than these."""
    columns = [data.stress[name] for name in used]
    return [name for name, values in data.stress.items() if not any(values is each for each in columns)]


def doubts(likelihood: LifeProblem, values: Mapping[str, float]) -> list[str]:
    """A warning for each column whose levels the fit at these `values` should not pool."""
    data, used = likelihood.data, likelihood.layout.tested
    if not data.n_failures:
        return untestable(data, used)
    columns, messages = unused(data, used), list[str]()
    for column in columns:
        evidence = _evidence(likelihood, values, column)
        spread = np.sqrt(max(evidence.statistic - evidence.df, 0) / failures_of(data))
        if evidence.pvalue < _RISK / len(columns) and spread > _LEAST_SPREAD:
            messages.append(
                Advice(
                    f"Life depends on the column {column!r} (p = {max(evidence.pvalue, 1e-300):.1g}), but the model "
                    "pools "
                    "its levels, so the results describe this mix of units and no one level. Give the model a relation "
                    "for it, such as ",
                    Spelled(
                        f"stress=lt.Factor({column!r}, use=...) or lt.Arrhenius",
                        f"--factor {column!r} or --arrhenius {column!r}",
                    ),
                    ", or drop the column if the mix is what you want.",
                )
            )
    return messages


def untestable(data: LifeData, used: Iterable[str]) -> list[str]:
    """The warnings for a test with no failure, which can clear no column.

    Its result holds for the mix of units that was tested. That is a population where the levels are
    labels, such as lots, but not where they are amounts of stress.
    """
    used, present, messages = list(used), data.count > 0, []
    for column in unused(data, used):
        values = data.stress[column][present]
        levels = levels_in(pd.unique(values[~pd.isna(values)]), data.time.max())
        if levels.dtype == object or len(levels := np.unique(levels)) < 2:
            continue
        if _profiles(values) or not (_is_numbering(levels) or _is_explained(data, column, used)):
            messages.append(
                f"The units met levels of {column!r} from {levels[0]:g} to {levels[-1]:g}, which are pooled. With no "
                "failure the data cannot show that they are alike, so the result may be far too high for the harshest "
                "and too low for the mildest. Give the model a known relation for the column, or use one level's units."
            )
    return messages


def _evidence(likelihood: LifeProblem, values: Mapping[str, float], column: str) -> _Evidence:
    data = likelihood.data
    if profiles := _profiles(data.stress[column]):
        met = levels_in(profiles, last_times(data).max())
        many = len(pd.unique(met)) > _MOST_LEVELS
        if many and met.dtype == object:
            return _NO_EVIDENCE
        kind = _Trend if many or any(isinstance(each, Ramp) for each in profiles) else _Levels
        return _likelihood_ratio(likelihood, values, kind, data.stress[column]) or _NO_EVIDENCE
    levels = _grouped(data, column)
    if levels.max() < 1 or _is_explained(data, column, likelihood.layout.tested):
        return _NO_EVIDENCE
    screen, dispersion = _screen(likelihood, values, levels)
    if _PLAIN < screen.pvalue < _CLEAR and levels.max() < _MOST_LEVELS:
        ratio = _likelihood_ratio(likelihood, values, _Levels, np.where(levels < 0, np.nan, levels))
        if ratio is not None:
            return _Evidence(ratio.statistic / dispersion, ratio.df)
    return screen


def _profiles(values: np.ndarray) -> list[Profile]:
    return [each for each in pd.unique(values) if isinstance(each, Profile)] if values.dtype == object else []


def _is_numbering(levels: np.ndarray) -> bool:
    """Whether distinct numbers in rising order count things off, with few gaps."""
    return bool((levels == np.round(levels)).all() and levels[-1] - levels[0] < 1.5 * len(levels))


def _is_explained(data: LifeData, column: str, used: Iterable[str]) -> bool:
    """Whether the model's stresses fix this column, as a temperature in C fixes the one in K."""
    used, present = list(used), data.count > 0
    group = np.zeros(present.sum(), dtype=np.int64)
    for name in used:
        group = _parted(group, data.stress[name][present])
        if group.max() + 1 == len(group):  # each row is alone, and further stresses can part nothing
            return True
    return bool(used) and bool(_parted(group, data.stress[column][present]).max() == group.max())


def _parted(group: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The groups, counted from 0, into which these fall by the levels of one more column."""
    return pd.factorize(group * len(group) + pd.factorize(values, use_na_sentinel=False)[0])[0]


def _grouped(data: LifeData, column: str) -> np.ndarray:
    """Each row's level, counted from 0. It is -1 where there is none, and in a column that only names the units."""
    values = data.stress[column]
    numeric = values.dtype != object
    codes, levels = pd.factorize(values, sort=numeric)
    if len(levels) > max(data.n_units / 2, 2):
        repeats_time = numeric and (np.diff(values[data.time.argsort()]) >= 0).all()
        if not numeric or repeats_time or _is_numbering(levels):
            return np.full(len(data), -1)
    elif not numeric or len(levels) <= _MOST_LEVELS:
        return codes
    return np.where(codes < 0, -1, codes * min(_RANGES, max(data.n_units // 3, 2)) // len(levels))


@np.errstate(all="ignore")
def _screen(likelihood: LifeProblem, values: Mapping[str, float], levels: np.ndarray) -> tuple[_Evidence, float]:
    """The deviance of the failures at each level, and the factor by which a wrong family would inflate it."""
    data, known = likelihood.data, levels >= 0
    expected, failed = _exposure(likelihood, values)[known], (codes_of(data) != CENSORED)[known]
    levels, count = levels[known], amounts_of(data)[known]
    failures, exposures = np.bincount(levels, count * failed), np.bincount(levels, count * expected)
    exposed = exposures > 0
    total, df = failures[exposed].sum(), int(exposed.sum()) - 1
    if not (total and df > 0 and np.isfinite(exposures).all()):
        return _NO_EVIDENCE, 1.0
    rates = np.where(exposed, failures / exposures, 0.0)
    deviance = 2 * special.xlogy(failures, rates * exposures.sum() / total)[exposed].sum()
    dispersion = max(float(count @ (failed - rates[levels] * expected) ** 2 / total), 1.0)
    williams = 1 + (df + 2) / (6 * total)
    return _Evidence(deviance / williams / dispersion, df), dispersion


def _exposure(likelihood: LifeProblem, values: Mapping[str, float]) -> np.ndarray:
    """The cumulative hazard that a unit of each row met, or its mean where the unit failed in an interval."""
    data = likelihood.data
    met = likelihood.hazard_met(values, np.where(codes_of(data) == LEFT, data.entry, data.time))[0]
    if (vague := codes_of(data) >= LEFT).any():
        width = np.minimum(likelihood.hazard_met(values, last_times(data))[0] - met, 700.0)
        met = met + np.where(vague, 1 - 1 / special.exprel(width), 0.0)
    return np.minimum(met, 10.0) if data.truncated_at is not None else met  # a failure at its limit has met all


def _likelihood_ratio(
    likelihood: LifeProblem, values: Mapping[str, float], kind: type[_Levels | _Trend], levels: np.ndarray
) -> _Evidence | None:
    """The ratio with the correction that is Bartlett's for a normal sample. None where there is no wider model."""
    layout, model, column = likelihood.layout, likelihood.layout.model, "pooled column"
    rows = np.flatnonzero(~pd.isna(levels) & (likelihood.data.count > 0))
    stress = {name: likelihood.data.stress[name][rows] for name in layout.tested}
    data = take_rows(likelihood.data, rows, stress=stress | {column: levels[rows]})
    tested = levels_in(pd.unique(levels[rows]), last_times(data).max())
    try:
        relation = kind(column, use=tested[0], acts_on="hazard")
        shared = [*model.shared, kind.parameter] if model.causes else []
        wider = LifeParameters(
            model.replace(stress=[*model.stress, relation], shared=shared), layout.tested | {column: tested}
        )
        added = [name for name in wider.free if name not in layout.free]
        no_effect = dict.fromkeys(added, 0.0 if kind is _Trend else 1.0)
        pooled, apart = (
            _highest(LifeProblem(each, data, derived=True), {**values, **no_effect}) for each in (layout, wider)
        )
    except LifeTestError:
        return None
    if not (np.isfinite([pooled, apart]).all() and data.n_failures):
        return None
    correction = 1 - (len(layout.free) + len(added) / 2) / failures_of(data)
    return _Evidence(2 * max(apart - pooled, 0.0) * correction, len(added))


def _highest(likelihood: LifeProblem, near: Mapping[str, float]) -> float:
    """The likelihood's height, peak or not: a level with no failure has none."""
    search = Search(likelihood)
    height = search.climb(near=near).loglik
    return height if np.isfinite(height) else search.climb().loglik
