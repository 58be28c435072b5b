"""Constant stress as a few predictors: for each cause, the log factor on time and the log factor on the hazard.

Each is linear in its coefficients, so one matrix product gives it for all entries and many parameter sets. A cause
whose terms are collapsed to one for each predictor runs through the usual formulas.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from pymc_lifetest.lifetimes.layout import Cause, Term
from pymc_lifetest.problem.parameters import Values
from pymc_lifetest.stress.base import ACTS_ON

Keys = tuple[str | None, ...]
"""The names of some features. None stands for a feature that is always 1."""

_MANY_FEATURES, _SPARSE = 32, 0.1  # from this many, of which this share is not 0, a sparse product is the quicker


class Design:
    """The features of some entries, as matrices with a row for each feature and a column for each entry."""

    def __init__(self, arrays: Values) -> None:
        self._arrays, self._size = arrays, arrays["log_time"].shape[-1]
        self._matrices: dict[Keys, Any] = {}
        self._levels: dict[Keys, np.ndarray] = {}

    def matrix(self, keys: Keys) -> Any:
        """A dense or a sparse matrix."""
        if keys not in self._matrices:
            matrix = np.empty((len(keys), self._size))
            for row, key in zip(matrix, keys, strict=True):
                row[:] = 1.0 if key is None else _of_entries(self._arrays[key])
            if len(keys) >= _MANY_FEATURES and np.count_nonzero(matrix) < _SPARSE * matrix.size:
                from scipy import sparse

                matrix = sparse.csr_array(matrix)
            self._matrices[keys] = matrix
        return self._matrices[keys]

    def level(self, indicators: Keys) -> np.ndarray:
        """For each entry, the position of the indicator that is 1."""
        if indicators not in self._levels:
            self._levels[indicators] = (np.arange(len(indicators)) @ self.matrix(indicators)).astype(np.intp)
        return self._levels[indicators]


class Predictors:
    """The collapsed `causes`. Their predictors and their families' parameters are named by `key`."""

    def __init__(self, causes: Sequence[Cause]) -> None:
        self.terms = {
            key(i, acts_on): terms
            for i, cause in enumerate(causes)
            for acts_on in ACTS_ON
            if (terms := [term for term in cause.terms if term.acts_on == acts_on])
        }
        self.entries = {
            key(i, f"law.{name}"): entries for i, cause in enumerate(causes) for name, entries in cause.parameters
        }
        self._features = {name: tuple(term.feature for term in terms) for name, terms in self.terms.items()}
        self._indicators = {name: tuple(x for x, _ in entries) for name, entries in self.entries.items()}
        self.causes = tuple(self._collapsed(i, cause) for i, cause in enumerate(causes))

    def _collapsed(self, i: int, cause: Cause) -> Cause:
        parameters = tuple((name, ((None, key(i, f"law.{name}")),)) for name, _ in cause.parameters)
        terms = tuple(Term(key(i, x), x, None, False) for x in ACTS_ON if key(i, x) in self.terms)
        return dataclasses.replace(cause, parameters=parameters, terms=terms)

    def tables(self, values: Values, n: int) -> dict[str, np.ndarray]:
        """For `n` parameter sets (first axis), each predictor's coefficients and each parameter's value by level."""
        found = {}
        for name, terms in self.terms.items():
            found[name] = table = np.empty((n, len(terms)))
            for column, term in zip(table.T, terms, strict=True):
                value = 1.0 if term.slot is None else np.ravel(values[term.slot])
                column[:] = np.log(value) if term.logged else value
        for name, entries in self.entries.items():
            found[name] = table = np.empty((n, len(entries)))
            for column, (_, slot) in zip(table.T, entries, strict=True):
                column[:] = np.ravel(values[slot])
        return found

    def at(self, tables: Values, design: Design, sets: slice = slice(None)) -> dict[str, np.ndarray]:
        """Each predictor and each parameter, for some parameter sets and, where it varies, for each entry."""
        found = {name: tables[name][sets] @ design.matrix(keys) for name, keys in self._features.items()}
        for name, keys in self._indicators.items():
            found[name] = tables[name][sets] if len(keys) == 1 else tables[name][sets][:, design.level(keys)]
        return found


def _of_entries(feature: np.ndarray) -> np.ndarray:
    """A constant stress's feature is the same along any axes before the last."""
    return feature[(0,) * (feature.ndim - 1)]


def key(cause: int, name: str) -> str:
    """The name of a predictor or a parameter of the cause at this position."""
    return f"{name}/{cause}"


def gram(first: Any, weight: np.ndarray, second: Any) -> np.ndarray:
    """The sum over entries of the weight times the outer product of their columns in two matrices of a design."""
    if first.shape[0] > second.shape[0]:
        return gram(second, weight, first).T
    return dense((first * weight) @ second.T)


def dense(matrix: Any) -> np.ndarray:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
