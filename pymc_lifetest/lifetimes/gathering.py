"""Many terms of a log acceleration gathered into one, so that a graph does not grow with the coefficients.

The features of a large factor become the level of each entry, and other features the rows of a matrix. What they add
up to then stands in the cause as one term with no parameter, which every formula of the hazards takes as it is.
"""

import dataclasses
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest.lifetimes.layout import Cause, Layout, Term
from pymc_lifetest.math import Array
from pymc_lifetest.problem import vectors
from pymc_lifetest.problem.parameters import Values
from pymc_lifetest.stress import Factor

_FEWEST_BY_INDEX = 8  # features of a factor. Smaller factors share a matrix, so that many of them cost no more


class Gathering(NamedTuple):
    """The terms at these `positions` in every cause, and their `features`, which may be those of one factor."""

    positions: tuple[int, ...]
    features: tuple[str, ...]
    is_factor: bool

    @property
    def key(self) -> str:
        return f"gathered.{self.features[0]}"

    def packed(self, arrays: Mapping[str, np.ndarray]) -> np.ndarray:
        """In place of the features: their matrix or, for a factor, each entry's level, which is -1 in use."""
        rows = [arrays[key][(0,) * (arrays[key].ndim - 1)] for key in self.features]
        if self.is_factor:
            return sum((level * row for level, row in enumerate(rows, 1)), np.full(len(rows[0]), -1.0))
        return np.array(rows)

    def predictor(self, cause: Cause, values: Values, packed: Array) -> Array:
        """The sum of these terms at each entry, as a tensor."""
        pt = xp.tensors()
        each = pt.as_tensor(coefficients([cause.terms[i] for i in self.positions], values))
        if self.is_factor:
            return pt.where(packed < 0, 0.0, each[packed.astype("int64")])
        return pt.dot(each, packed)


def coefficients(terms: Sequence[Term], values: Values) -> Array:
    """The vector that multiplies the features of some terms, of which all or none take a logarithm."""
    vector = vectors.stacked([values[str(term.slot)] for term in terms])
    return xp.log(vector) if terms[0].logged else vector


def of(layout: Layout, changing: Collection[str]) -> list[Gathering]:
    """The terms that are worth gathering. Those whose stress is `changing` in mid-life stay as they are."""
    terms = layout.causes[0].terms  # those of other causes differ only in their slots
    features = [layout.features[term.feature] for term in terms]
    steady = [i for i, x in enumerate(features) if terms[i].slot and x.factors.keys().isdisjoint(changing)]

    def gathered(positions: tuple[int, ...], is_factor: bool) -> Gathering:
        return Gathering(positions, tuple(terms[i].feature for i in positions), is_factor)

    def kind(i: int) -> Hashable:
        return terms[i].acts_on, terms[i].logged

    of_factors = [i for i in steady if isinstance(features[i].relation, Factor)]
    factors = vectors.alike(of_factors, lambda i: terms[i].feature.partition(".")[0])  # the relation's place
    large = [each for each in factors if len(each) >= _FEWEST_BY_INDEX]
    rest = vectors.alike(sorted(set(steady).difference(*large)), kind)
    return [gathered(x, True) for x in large] + [gathered(x, False) for x in rest if len(x) >= vectors.FEWEST]


def collapsed(
    causes: Sequence[Cause], gatherings: Sequence[Gathering], values: Values, tensors: Values
) -> tuple[list[Cause], dict[str, Array]]:
    """The causes with one term for each gathering, and the features of those terms. `tensors` hold what was packed."""
    taken = {i for each in gatherings for i in each.positions}
    found, predictors = [], {}
    for number, cause in enumerate(causes):
        terms = [term for i, term in enumerate(cause.terms) if i not in taken]
        for each in gatherings:
            key = f"{each.key}.{number}"
            predictors[key] = each.predictor(cause, values, tensors[each.key])
            terms.append(Term(key, cause.terms[each.positions[0]].acts_on, None, False))
        found.append(dataclasses.replace(cause, terms=tuple(terms)))
    return found, predictors
