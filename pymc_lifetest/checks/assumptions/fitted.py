"""A model at its fitted values: all that the test of an assumption starts from.

A test goes in three steps. A score test, from what each row adds to the slope of the likelihood, screens at little
cost. If it fires, a wider model is fitted, and the likelihood ratio confirms the misfit. Then `shift` says how far
the wider model moves the answer.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from pymc_lifetest._numerics import differences
from pymc_lifetest.data.columns import CENSORED
from pymc_lifetest.data.lifedata import codes_of, last_times, take_rows
from pymc_lifetest.errors import LifeTestError
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.ml.maximum import Maximum
from pymc_lifetest.ml.search import Search
from pymc_lifetest.problem.space import Space

FRACTIONS = (0.1, 0.5)  # B10 and the median are the lives that most reports quote
MOST_ROWS = 4000  # beyond these, a fit condenses its data and takes little longer, so the tests must thin theirs
_SAMPLED = 1000  # failures, and as many survivors: they tell a hazard to 3%
_WITHIN = np.random.default_rng(0).random(_SAMPLED)  # even steps through the rows could follow a pattern in them
_USUAL_ERROR = 0.01  # of a coordinate, such as a logarithm, with no peak to tell it: small even for a shape of 100
_DEPENDENT = 1e-8  # the share of a score's variance below which it only repeats others
_LEAST_RATIO = 1.1  # between two lives. A smaller one changes no decision, however sure it is
_ABSURD = 1e7  # times the longest time in the data, or one part in so many: more than any test accelerates life
_LEAST_ERRORS = 1.0  # a shift within one standard error leaves the interval's coverage near what it claims


class Evidence(NamedTuple):
    """A statistic that is chi-square if the assumption holds. With no degrees of freedom, nothing was tested."""

    statistic: float
    df: int

    @property
    def pvalue(self) -> float:
        return float(special.chdtrc(self.df, max(self.statistic, 0.0))) if self.df > 0 else math.nan


class Shift(NamedTuple):
    """A life under the fitted model and under another, and the gap in standard errors of the former.

    `longest` is the longest time in the data, which tells whether a life is worth quoting.
    """

    fraction: float
    before: float
    after: float
    errors: float
    longest: float

    @property
    def ratio(self) -> float:
        """The longer life over the shorter."""
        shorter, longer = sorted([self.before, self.after])
        return longer / shorter if shorter > 0 else math.inf

    @property
    def matters(self) -> bool:
        return self.ratio > _LEAST_RATIO and self.errors > _LEAST_ERRORS

    @property
    def is_quotable(self) -> bool:
        return self._is_sensible(self.before) and self._is_sensible(self.after)

    @property
    def excuse(self) -> str:
        """Why a shift that does not matter is no fault."""
        if self.ratio > _LEAST_RATIO:
            return "the move is within the answer's own uncertainty"
        return "that moves the answer little"

    def __str__(self) -> str:
        life = "the median life" if self.fraction == 0.5 else f"B{100 * self.fraction:g}"
        after, before = self._quoted(self.after), self._quoted(self.before)
        if after == before and not self.is_quotable:
            return f"{life} is {after} either way"
        return f"{life} is {after}, not {before}"

    def _quoted(self, life: float) -> str:
        if life > _ABSURD * self.longest:
            return "practically unlimited"
        return rounded(life) if self._is_sensible(life) else "practically zero"

    def _is_sensible(self, life: float) -> bool:
        return self.longest / _ABSURD <= abs(life) <= self.longest * _ABSURD


def rounded(value: float) -> str:
    """A number to three digits, as a message gives it."""
    return f"{float(f'{value:.3g}'):,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"


class Fitted:
    """A problem and central `values` of its parameters. `maximum` is the peak of its likelihood, if that is known."""

    def __init__(self, problem: LifeProblem, values: Mapping[str, float], maximum: Maximum | None = None) -> None:
        self.problem, self.values, self.maximum = problem, dict(values), maximum
        self.layout, self.model, self.data = problem.layout, problem.model, problem.data

    @classmethod
    def climbed(cls, problem: LifeProblem, near: Mapping[str, float] | None = None) -> "Fitted | None":
        """The problem at the end of a climb, peak or not: a level with no failure has none. None if the climb fails."""
        try:
            search = Search(problem.condensed() or problem)
            found = search.best(near) if search.has_bounds else search.climb(near=near)
            if near is not None and not np.isfinite(found.loglik):
                found = search.climb()
        except LifeTestError:
            return None
        return cls(problem, found.values, found) if np.isfinite(found.loglik) else None

    @property
    def is_peak(self) -> bool:
        return self.maximum is not None and self.maximum.peak.converged

    @cached_property
    def loglik(self) -> float:
        return float(self.problem(self.values)[0]) if self.maximum is None else self.maximum.loglik

    def obstacle(self, spare: int) -> str | None:
        """The reason, if there is one, not to run a test that needs `spare` failures beyond one for each parameter."""
        if not self.layout.free:
            return "Every parameter is fixed, so the data have no say in the answer."
        if self.failures < len(self.layout.free) + spare:
            return f"The failures are too few to tell: this test needs {len(self.layout.free) + spare}."
        return None if self.is_peak else "The likelihood has no peak, so the data alone cannot tell."

    # The rows

    @cached_property
    def failed(self) -> np.ndarray:
        """Whether each row's units failed."""
        return codes_of(self.data) != CENSORED

    @cached_property
    def failures(self) -> float:
        """The number of units that failed. A weight can lower it, but not raise it."""
        if self.data.weight is None:
            return float(self.data.n_failures)
        return float(np.minimum(self.problem.weights, self.data.count) @ self.failed)

    @cached_property
    def longest(self) -> float:
        """The longest time in the data."""
        return float(np.abs(last_times(self.data)).max())

    @cached_property
    def squared_weights(self) -> np.ndarray:
        """What each row's squared score counts for in a variance: a weight above 1 adds no evidence of misfit."""
        return self.problem.weights * (1.0 if self.data.weight is None else np.maximum(self.data.weight, 1.0))

    @cached_property
    def usual_weight(self) -> float:
        """The factor by which weights overstate the evidence of the failures."""
        if self.data.weight is None:
            return 1.0
        return float((self.squared_weights @ self.failed) / (self.problem.weights @ self.failed))

    @cached_property
    def sample(self) -> "Fitted":
        """At most a few thousand rows, weighted to stand for all. They show any misfit large enough to matter."""
        if len(self.data) <= MOST_ROWS:
            return self
        parts = [_in_proportion(np.flatnonzero(kind), self.problem.weights) for kind in (self.failed, ~self.failed)]
        rows, count, weight = map(np.concatenate, zip(*parts, strict=True))
        data = take_rows(self.data, rows, count, weight=weight)
        found = Fitted(self.problem.with_data(data), self.values)
        found._coordinates, found.nearby = self._coordinates, self.nearby
        return found

    @cached_property
    def _coordinates(self) -> tuple[Space, np.ndarray, np.ndarray]:
        """The space, the point in it, and the axes of the scores. At a peak each is one standard error long."""
        if self.maximum is None:
            space = Search(self.problem).space()
            point = space.encode({name: self.values[name] for name in space.names})
        else:
            space, point = self.maximum.space, self.maximum.peak.point
            if self.is_peak:
                return space, point, self.maximum.peak.frame().T
        return space, point, _USUAL_ERROR * np.eye(len(point))

    @np.errstate(all="ignore")
    def stencil(self, directions: np.ndarray | None = None) -> dict[str, np.ndarray]:
        """The parameters here, and a short step each way along each of `directions`: by default, each axis."""
        space, point, axes = self._coordinates
        return space.decode(differences.around(point, axes if directions is None else directions).T)[0]

    @staticmethod
    @np.errstate(all="ignore")
    def slopes(table: np.ndarray) -> np.ndarray:
        """The derivatives of what has a row for each point of a `stencil`; 0 where a step leaves the support."""
        slopes = differences.slopes(table)
        return np.where(np.isfinite(slopes), slopes, 0.0)

    @cached_property
    def nearby(self) -> dict[str, np.ndarray]:
        """The `stencil` along the axes."""
        return self.stencil()

    @cached_property
    def terms(self) -> np.ndarray:
        """The log-likelihood of one unit of each row (second axis), at each of the parameter sets `nearby`."""
        return self.problem.terms(self.nearby)

    @cached_property
    def scores(self) -> np.ndarray:
        """The slope of the log-likelihood of one unit of each row (first axis), along each axis."""
        return self.slopes(self.terms).T

    @cached_property
    def information(self) -> np.ndarray:
        """That along the axes: the curvature of the peak if there is one, or else the scores' sum of squares."""
        if self.is_peak:
            return np.eye(len(self._coordinates[1]))
        return (self.scores.T * self.problem.weights) @ self.scores

    # The evidence for a wider model

    def score_test(self, added: np.ndarray, floor: np.ndarray | None = None) -> Evidence:
        """Whether parameters with these scores (a row for each row of the data) would raise the likelihood.

        Only the part of them that the model's own scores cannot mimic counts, so the values need not be the maximum
        (Neyman's C(alpha) test), and columns that repeat others cost no degree of freedom. Those of a whole wider model
        are ``Fitted(wider, the same law in its terms).scores``. With few failures the test fires too often,
        since rows that happen to be missing leave the variance too low. `floor` is a covariance to add against that.
        """
        weights, own = self.problem.weights, self.scores
        weighted = own.T * weights
        efficient = added - own @ np.linalg.lstsq(weighted @ own, weighted @ added)[0]
        sizes = np.sqrt(np.maximum(self.squared_weights @ added**2, np.finfo(float).tiny))
        total, units = weights @ efficient / sizes, sizes[:, None] * sizes
        variance = (efficient.T * self.squared_weights) @ efficient / units
        evidence = chi_square(total, variance)
        if floor is not None:
            return Evidence(float(total @ np.linalg.solve(variance + floor / units, total)), evidence.df)
        return evidence

    def likelihood_ratio(self, wider: "Fitted", df: int | None = None) -> Evidence:
        """The evidence for a wider model of the same data."""
        df = len(wider.layout.free) - len(self.layout.free) if df is None else df
        return Evidence(float(2 * max(wider.loglik - self.loglik, 0.0) * self.correction(df) / self.usual_weight), df)

    def correction(self, df: int) -> float:
        """The factor on a likelihood ratio that allows for few failures. It is Bartlett's for normal samples."""
        return max(1 - (len(self.layout.free) + df / 2) / max(self.failures, 1.0), 0.0)

    # How far it moves the answer

    @property
    def use(self) -> dict[str, Any]:
        """The condition of use. A column whose levels have no order stands at the first that was tested."""
        return {name: self.layout.tested[name][0] if x is None else x for name, x in self.layout.use.items()}

    def lives(self, values: Mapping[str, Any], fractions: Sequence[float], at: Mapping[str, Any]) -> np.ndarray:
        """The times by which the `fractions` fail, by parameter set. Columns that the model lacks are ignored."""
        condition = self.use | {name: level for name, level in at.items() if name in self.layout.use}
        return self.layout.law(values, condition).time_at(np.log(-np.log1p(-np.array(fractions))))

    @np.errstate(all="ignore")
    def shift(
        self, other: "Fitted", at: Mapping[str, Any] | None = None, fractions: Sequence[float] = FRACTIONS
    ) -> Shift:
        """The life that `other` moves most, of those whose move matters if any does; in use, or `at` some levels."""
        at = self.use | dict(at or {})
        table, after = self.lives(self.nearby, fractions, at), other.lives(other.values, fractions, at)[0]
        before, slopes = table[0], self.slopes(table)
        error = np.sqrt((slopes * (np.linalg.pinv(self.information, hermitian=True) @ slopes)).sum(axis=0))
        gap = np.where((before > 0) & (after > 0), before * np.log(after / before), after - before)
        errors = np.nan_to_num(np.abs(gap) / error)
        lives = zip(fractions, before, after, errors, strict=True)
        shifts = [Shift(float(p), float(old), float(new), float(gap), self.longest) for p, old, new, gap in lives]
        return max(shifts, key=lambda each: (each.matters, each.is_quotable, each.ratio))


def _in_proportion(rows: np.ndarray, amounts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Some of the rows, one from each equal part of their total amount, each with a count and a weight."""
    amounts = amounts[rows]
    if len(rows) <= _SAMPLED or not (ends := amounts.cumsum())[-1]:
        return rows, amounts, np.ones(len(rows))
    places, part = np.arange(_SAMPLED) + _WITHIN, ends[-1] / _SAMPLED
    return (
        rows[np.searchsorted(ends, (places * part).astype(ends.dtype), "right")],
        np.ones(_SAMPLED),
        np.full(_SAMPLED, part),
    )


def chi_square(total: np.ndarray, variance: np.ndarray) -> Evidence:
    """The test that some sums have a mean of 0. They come in units in which a variance near 0 means no information."""
    sizes, axes = np.linalg.eigh(variance)
    kept = sizes > _DEPENDENT
    return Evidence(float(((total @ axes[:, kept]) ** 2 / sizes[kept]).sum()), int(kept.sum()))
