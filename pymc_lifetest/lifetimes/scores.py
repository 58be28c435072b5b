"""The derivatives of the likelihood of lives, at a cost that follows the rows.

A row's term depends on the parameters only through a few *inputs*: each cause's predictors, and its family's
parameters. Central differences in those serve any family. Each input is linear in the parameters on their unbounded
scales, so matrix products give the rest. A parameter that only stretches time, or multiplies the hazard, is the
intercept of that predictor and needs no differences of its own.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from pymc_lifetest._numerics import differences
from pymc_lifetest._numerics.newton import Expansion
from pymc_lifetest.families.parameters import Domain
from pymc_lifetest.families.traits import traits
from pymc_lifetest.lifetimes import standardized, third_order
from pymc_lifetest.lifetimes.blocks import Block, Likelihood, instants, unless_impossible
from pymc_lifetest.lifetimes.layout import Cause
from pymc_lifetest.lifetimes.predictors import Keys, dense, gram, key
from pymc_lifetest.problem.anchors import Anchors
from pymc_lifetest.problem.derivatives import Derivatives, ThirdOrder
from pymc_lifetest.problem.parameters import Values, count_sets

_STEP = 2e-4  # of an input's unit. Rounding and the fourth derivative then each spoil the eighth digit of a second one
_ROUGH_STEP = 2e-3  # for third derivatives, which are then right to two or three digits
_TOO_LONG = 5.0  # times the step that the rows ask for. With one longer than that, they are differenced again
_ATTEMPTS = 4  # at finding the steps. Each can shorten them ten thousandfold
_NO_EFFECT = 1e-4  # of the rows' terms. An input that changes them less is lost in rounding, and keeps its unit
_LEAST_SAVING = 8000  # terms of single entries, which take about as long as the chain rule does
_DEARER = 1.75  # a pass whose terms are differenced one by one, against one that only sums them

_REAL, _POSITIVE = Domain(lower=-math.inf), Domain()


class _Scheme(NamedTuple):
    """A stencil for some number of inputs, and the derivatives that a table on it gives."""

    points: Callable[[int], np.ndarray]
    derivatives: Callable[[np.ndarray, np.ndarray], Sequence[np.ndarray]]


def _central(table: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    gradient, information = differences.derivatives(table, steps)
    return gradient, -information


_CENTRAL = _Scheme(differences.with_pairs, _central)
_ROUGH = _Scheme(differences.with_triples, differences.rough_derivatives)


class _Input(NamedTuple):
    """A predictor or a family's parameter: the sum of `features`, each times its sign and one parameter.

    `places` holds those parameters' positions, of which one past the last stands for any that is held.
    """

    key: str
    domain: Domain
    features: Keys
    signs: np.ndarray
    places: np.ndarray
    unit: float


class Scores(Derivatives):
    """The derivatives under constant stress. They adapt their steps from call to call, so each climb has its own."""

    def __init__(self, likelihood: Likelihood, anchors: Anchors, names: Sequence[str]) -> None:
        self.names, self._likelihood, self._anchors = names, likelihood, anchors
        self._places = {name: i for i, name in enumerate(names)}
        slots = likelihood.layout.slots
        self._domains = [_scale_of(slots[name].domain, bool(slots[name].feature)) for name in names]
        every = (each for i in range(len(likelihood.layout.causes)) for each in self._inputs_of(i))
        self._inputs = [each for each in every if each.places.min() < len(names)]
        self._longest = self._units = np.array([each.unit for each in self._inputs])
        self._standard = self._standard_of(likelihood.layout.causes)

    @staticmethod
    def may_pay(likelihood: Likelihood, names: Sequence[str], inputs: int = 1) -> bool:
        """Whether differences in so many inputs would save enough, beside those in every pair of parameters."""
        saved = len(names) * (len(names) + 1) - _DEARER * inputs * (inputs + 1)
        return bool(likelihood.layout.features) and saved * likelihood.entries > _LEAST_SAVING

    @property
    def pays(self) -> bool:
        return self.may_pay(self._likelihood, self.names, len(self._inputs))

    def _standard_of(self, causes: Sequence[Cause]) -> standardized.Standard | None:
        """The law's form, if its spread and the factor on time are the inputs, and one gives the other's slopes."""
        found = standardized.standard_of(causes[0].family) if len(causes) == 1 else None
        keys = [each.key for each in self._inputs]
        is_usable = found is not None and keys == [key(0, f"law.{found.spread}"), key(0, "time")]
        return found if is_usable and key(0, "hazard") not in self._likelihood.predictors.terms else None

    def _inputs_of(self, i: int) -> Iterator[_Input]:
        predictors, cause = self._likelihood.predictors, self._likelihood.layout.causes[i]
        parts: dict[str, list[tuple[str | None, float, str | None]]] = {
            term.feature: [(x.feature, 1.0, x.slot) for x in predictors.terms[term.feature]]
            for term in predictors.causes[i].terms
        }
        for name, entries in cause.parameters:
            found = traits(cause.family)[name]
            if found.scales_time and key(i, "time") in parts:
                parts[key(i, "time")] += [(feature, -found.time_power, slot) for feature, slot in entries]
            elif found.scales_hazard and key(i, "hazard") in parts:
                parts[key(i, "hazard")] += [(feature, 1.0, slot) for feature, slot in entries]
            else:
                unit = math.exp(self._anchors.typical_log(entries[0][1])) if found.domain.location else 1.0
                own = [(feature, 1.0, slot) for feature, slot in entries]
                yield self._input(key(i, f"law.{name}"), found.domain, own, unit)
        for name, terms in parts.items():
            yield self._input(name, _REAL, terms, 1.0)

    def _input(self, name: str, domain: Domain, parts: Sequence[tuple[Any, float, Any]], unit: float) -> _Input:
        features, signs, slots = zip(*parts, strict=True)
        places = np.array([self._places.get(slot, len(self.names)) for slot in slots])
        return _Input(name, domain, features, np.array(signs), places, unit)

    def unbounded(self, values: Values) -> np.ndarray:
        table = np.empty((len(self.names), count_sets(values)))
        for row, name, domain in zip(table, self.names, self._domains, strict=True):
            row[:] = _unbounded(values[name], domain)
        return table

    @np.errstate(all="ignore")
    def __call__(self, values: Mapping[str, float]) -> Expansion:
        pieces, inputs, size = self._likelihood.pieces(), self._inputs, len(self.names) + 1
        by_piece = self._by_entry(values, pieces)
        value = sum(terms @ piece.weight for piece, (terms, _, _) in zip(pieces, by_piece, strict=True))
        gradient, information = np.zeros(size), np.zeros((size, size))
        matrices = [[piece.design.matrix(each.features) for each in inputs] for piece in pieces]
        parts = list(zip(pieces, matrices, by_piece, strict=True))
        for a, each in enumerate(inputs):
            total = sum(own[a] @ (piece.weight * slopes[a]) for piece, own, (_, slopes, _) in parts)
            gradient[each.places] += each.signs * total
        for a, b in combinations_with_replacement(range(len(inputs)), 2):
            total = sum(gram(own[a], piece.weight * bends[a, b], own[b]) for piece, own, (_, _, bends) in parts)
            total = inputs[a].signs[:, None] * total * inputs[b].signs
            information[inputs[a].places[:, None], inputs[b].places] -= total / 2 if a == b else total
        return Expansion(float(unless_impossible(value)), gradient[:-1], (information + information.T)[:-1, :-1])

    @np.errstate(all="ignore")
    def scores(self, values: Mapping[str, float]) -> np.ndarray:
        pieces = self._likelihood.pieces(by_row=True)
        table = np.zeros((len(self._likelihood.data), len(self.names) + 1))
        for piece, (_, slopes, _) in zip(pieces, self._by_entry(values, pieces), strict=True):
            own = np.zeros((table.shape[1], len(piece.row)))
            for each, slope in zip(self._inputs, slopes, strict=True):
                own[each.places] += each.signs[:, None] * dense(piece.design.matrix(each.features)) * slope
            np.add.at(table, piece.row, (own * np.sign(piece.weight)).T)
        return table[:, :-1]

    @np.errstate(all="ignore")
    def third_order(self, values: Mapping[str, float], root: np.ndarray, directions: np.ndarray) -> ThirdOrder:
        pieces, inputs = self._likelihood.pieces(by_row=True), self._inputs
        self._by_entry(values, pieces[:1])  # enough to find the units
        tables, steps, parts = self._likelihood.predictors.tables(values, 1), _ROUGH_STEP * self._units, []
        for piece in pieces:
            _, *found = self._differenced(piece, tables, steps, _ROUGH)
            matrices = [piece.design.matrix(each.features) for each in inputs]
            parts.append(third_order.Part(piece, matrices, *found))
        padded = np.vstack([root.T, np.zeros(len(root))])
        lifts = [each.signs[:, None] * padded[each.places] for each in inputs]
        return third_order.summed(parts, lifts, directions, len(self._likelihood.data))

    def _by_entry(self, values: Mapping[str, float], pieces: Sequence[Block]) -> list[list[np.ndarray]]:
        """For each piece, its entries' terms, their gradients in the inputs, and their Hessians.

        An input's unit is the distance over which the slopes change by their own size: 1 / shape, for a Weibull law.
        """
        tables, k = self._likelihood.predictors.tables(values, 1), len(self._inputs)
        for _ in range(_ATTEMPTS):
            units, found = self._units, []
            height, slope, bend = 0.0, np.zeros(k), np.zeros(k)
            for piece in pieces:
                found.append(self._differenced(piece, tables, _STEP * units, _CENTRAL))
                (terms, slopes, bends), weight = found[-1], np.abs(piece.weight)
                height += np.abs(terms) @ weight
                slope += np.abs(slopes) @ weight
                bend += np.abs(bends.diagonal().T) @ weight
            change = (slope * units + _NO_EFFECT * height) / (bend * units**2 + _NO_EFFECT * height)
            if not np.isfinite(change).all():
                break
            self._units = np.minimum(units * change, self._longest)
            if (units < _TOO_LONG * self._units).all() and (self._units < _TOO_LONG**2 * units).all():
                break
        return found

    def _differenced(self, piece: Block, tables: Values, steps: np.ndarray, scheme: _Scheme) -> list[np.ndarray]:
        """The term of each entry (last axis), and its derivatives in the inputs from the first onwards."""
        given = self._likelihood.predictors.at(tables, piece.design)
        if self._standard is None or piece.formula is not instants:
            table = self._table(piece, given, self._inputs, steps * scheme.points(len(steps)))
            return [table[0], *scheme.derivatives(table, steps)]
        family, name = self._likelihood.layout.causes[0].family, self._standard.location
        table = self._table(piece, given, self._inputs[1:], steps[1:] * scheme.points(1))
        location = standardized.location_of(family, name, given[key(0, f"law.{name}")])
        score = (piece.arrays["log_time"] + given[key(0, "time")] - location)[0]
        along = [each.ravel() for each in scheme.derivatives(table, steps[1:])]
        return [table[0], *standardized.with_spread(along, score, piece.arrays["failed"][0], self._standard.power)]

    def _table(self, piece: Block, given: Values, inputs: Sequence[_Input], moves: np.ndarray) -> np.ndarray:
        """The term of each entry, after each row of moves in these inputs."""
        parts = []
        moved = {
            each.key: _moved(given[each.key], move[:, None], each.domain)
            for each, move in zip(inputs, moves.T, strict=True)
        }
        for sets in piece.batches(len(moves)):
            parts.append(self._likelihood.collapsed_terms(piece, {**given, **{k: x[sets] for k, x in moved.items()}}))
        return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _scale_of(domain: Domain, is_coefficient: bool) -> Domain:
    """The range that the unbounded scale stretches. A factor acts by its logarithm, whatever floor it has."""
    return _POSITIVE if is_coefficient and domain.lower >= 0 else domain


def _unbounded(value: Any, domain: Domain) -> Any:
    if domain.lower == -math.inf:
        return value
    if domain.upper == math.inf:
        return np.log(value - domain.lower)
    return special.logit((value - domain.lower) / (domain.upper - domain.lower))


def _moved(value: np.ndarray, move: np.ndarray, domain: Domain) -> np.ndarray:
    """A value after a move on its unbounded scale."""
    if domain.lower == -math.inf:
        return value + move
    if domain.upper == math.inf:
        return domain.lower + (value - domain.lower) * np.exp(move)
    return domain.lower + (domain.upper - domain.lower) * special.expit(_unbounded(value, domain) + move)
