"""What the screens of levels share: each row's fitted cumulative hazard, and its level of each stress.

On the scale of that hazard every law is the unit exponential. There the scores for a change of scale or of shape, and
their variances, have closed forms, so one evaluation of the law serves every screen.
"""

import math
from functools import cached_property
from itertools import accumulate, chain, pairwise

import numpy as np
from scipy import special

from pymc_lifetest.checks import residuals
from pymc_lifetest.checks.assumptions.fitted import Evidence, Fitted, chi_square
from pymc_lifetest.checks.assumptions.levels import Levels
from pymc_lifetest.checks.assumptions.widening import feature_by_row, moving_features
from pymc_lifetest.data.columns import LEFT
from pymc_lifetest.data.lifedata import codes_of
from pymc_lifetest.lifetimes.layout import Feature
from pymc_lifetest.stress import Factor, PerLevel

_MOST_MET = 30.0  # under right truncation a failure at its limit has met an infinite hazard
_TINY = 1e-300
_RIDGE = 1e-12  # keeps features that repeat each other from making a matrix singular
_NARROW = 1e-6  # a range of hazard that is as good as a point


class Screening:
    """The `rows` of a fit that are screened: all of them, or a sample where they are many."""

    def __init__(self, fitted: Fitted, thinned: bool = True) -> None:
        self.fitted, self._thinned = fitted, thinned
        self._levels, self._features = dict[str, Levels](), dict[int, np.ndarray]()

    @property
    def rows(self) -> Fitted:
        return self.fitted.sample if self._thinned else self.fitted

    def whole(self) -> "Screening":
        """That of all the rows."""
        return self if self.rows is self.fitted else Screening(self.fitted, thinned=False)

    def levels(self, column: str) -> Levels:
        """The rows by their level of one of the model's constant stresses."""
        if column not in self._levels:
            values, present = self.rows.data.stress[column], self.rows.data.count > 0
            if self.is_categorical(column):
                self._levels[column] = Levels.each(values, present)
            else:
                self._levels[column] = Levels.of_amounts(np.asarray(values, dtype=float), present)
        return self._levels[column]

    def feature(self, feature: Feature) -> np.ndarray:
        """The values of one of the model's constant features, by row."""
        if id(feature) not in self._features:
            self._features[id(feature)] = feature_by_row(self.rows, feature)
        return self._features[id(feature)]

    def of_effects(self, groups: list[list[np.ndarray]]) -> list[Evidence]:
        """Whether the rows' excess failures follow each group of added features. One matrix product serves them all."""
        rows = self.rows
        own = [np.ones(len(rows.data)), *map(self.feature, moving_features(rows))]
        columns, n = np.array([*own, *chain(*groups)]), len(own)
        information = (columns * (rows.problem.weights * self.expected)) @ columns.T
        sizes = np.sqrt(np.maximum(information.diagonal(), np.finfo(float).tiny))
        scores = columns @ (rows.problem.weights * self.for_scale) / sizes / math.sqrt(rows.usual_weight)
        information = information / sizes / sizes[:, None]
        mimicked = np.linalg.solve(information[:n, :n] + _RIDGE * np.eye(n), information[:n, n:]).T
        scores, variance = scores[n:] - mimicked @ scores[:n], information[n:, n:] - mimicked @ information[:n, n:]
        ends = accumulate(map(len, groups), initial=0)
        found = [chi_square(scores[a:b], variance[a:b, a:b]) for a, b in pairwise(ends)]
        return [Evidence(0.0, 0) if self._is_mimicked(x) else each for x, each in zip(groups, found, strict=True)]

    def _is_mimicked(self, features: list[np.ndarray]) -> bool:
        """Whether the law's shape can do all that these features would, as it may where no time of failure is exact."""
        rows = self.rows
        if (rows.failed & (codes_of(rows.data) < LEFT)).any():
            return False
        return rows.score_test(np.transpose(features) * self.for_scale[:, None]).df == 0

    def is_categorical(self, column: str) -> bool:
        return column in self._categories

    @cached_property
    def _categories(self) -> set[str]:
        return {each.column for each in self.fitted.model.stress if isinstance(each, Factor | PerLevel)}

    @cached_property
    def _range(self) -> tuple[np.ndarray, np.ndarray]:
        least, most = residuals.hazard_range(self.rows.problem, self.rows.values)
        return np.fmin(least, _MOST_MET), np.where(self.rows.failed, np.fmin(most, 2 * _MOST_MET), np.inf)

    @cached_property
    def expected(self) -> np.ndarray:
        """The cumulative hazard that a unit of each row met: its expected number of failures."""
        return residuals.mean_hazard(self.rows.failed, *self._range)

    @cached_property
    def for_scale(self) -> np.ndarray:
        """Each row's score for the log of a factor on its hazard. Its variance is `expected`."""
        return self.rows.failed - self.expected

    @cached_property
    def for_shape(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each row's score for a power of its cumulative hazard, its covariance with `for_scale`, and its variance."""
        rows, (least, most) = self.rows, self._range
        before = rows.problem.cumulative_hazard(rows.values, rows.data.entry)[0] if rows.data.entry.any() else 0.0
        met = np.maximum(before + self.expected, _TINY)
        log_met = np.log(met)
        score = rows.failed * (1 + log_met) - met * log_met
        if (vague := rows.failed & (most - least > _NARROW)).any():
            start, end, reaching = before + least, before + most, np.exp(least - most)
            in_range = (reaching * special.xlogy(end, end) - special.xlogy(start, start)) / -np.expm1(least - most)
            score = np.where(vague, in_range, score)
        unseen, log_before = special.xlogy(before, before), np.log(np.maximum(before, _TINY))
        return score + unseen, met * log_met - unseen, met * (1 + log_met**2) - before * (1 + log_before**2)
