"""The one likelihood, in log space, for NumPy and PyTensor alike.

The rows of the data become a few blocks of arrays, each with a formula for the log-likelihood of one
unit and a weight for each entry:

========  ======================================  ==================================================
instants  log h(t) - H(t), or -H(t)               failures and survivors; late entries, negatively
spans     log(S(start) - S(end))                  failures in an interval or before a time
limits    log(S(entry) - S(limit))                right truncation, negatively
shares    log P(cause | failure in the interval)  such failures, where the cause is known
========  ======================================  ==================================================
"""

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Self

import numpy as np
import pandas as pd

from pymc_lifetest import math as xp
from pymc_lifetest._numerics.condensing import condensed
from pymc_lifetest._numerics.pieces import FINER, USUAL, Rule
from pymc_lifetest._support.advice import Advice, Pass
from pymc_lifetest._support.arguments import listing
from pymc_lifetest.data.columns import CENSORED, FAILED, INTERVAL, LEFT, refuse
from pymc_lifetest.data.lifedata import LifeData, amounts_of, codes_of, last_times, level_groups, limits_of, take_rows
from pymc_lifetest.errors import DataError
from pymc_lifetest.families.base import has_support, is_real_line
from pymc_lifetest.lifetimes import exposure, history, in_turn
from pymc_lifetest.lifetimes.hazards import log_hazards
from pymc_lifetest.lifetimes.layout import Cause, Layout
from pymc_lifetest.lifetimes.predictors import Design, Predictors
from pymc_lifetest.lifetimes.shares import log_chances
from pymc_lifetest.math import Array
from pymc_lifetest.problem.parameters import Values, count_sets

_BLOCK_ROWS = 2048  # with a stencil of parameter sets, the temporaries then fit the cache
_BINS = 512
_FEWEST_IN_TURN = 16  # with fewer entries under one ramp, a quadrature for each is as quick
_BLOCK_CELLS = 16384
_NODES = 200  # about as many as a quadrature lays for one entry
_MOST_CELLS = 2**20  # in one piece of a block, so that nested quadratures fit the memory
_LEAST_LOG_CHANCE = -1e6  # below it, a difference of two such logarithms has few digits
# Errors in the rows' log-likelihoods move an estimate by about the root of their sum of squares, in standard errors.
_MOST_ERROR = 0.01
_FEWEST_COLLAPSED = 4  # terms or levels of a cause. With fewer, a loop over them is as quick as a matrix product

Formula = Callable[..., Array]  # of the causes, the values, a block's arrays and, if not the usual one, a rule


def instants(causes: Sequence[Cause], values: Values, block: Values, rule: Rule = USUAL) -> Array:
    log_h, log_cum = zip(*(log_hazards(cause, values, block, rule) for cause in causes), strict=True)
    return _at_instants(log_h, log_cum, block)


def _instants_in_turn(causes: Sequence[Cause], values: Values, block: Values, rule: Rule) -> Array:
    log_h, log_cum = zip(*(in_turn.log_hazards(cause, values, block, rule) for cause in causes), strict=True)
    return _at_instants(log_h, log_cum, block)


def _at_instants(log_h: Sequence[Array], log_cum: Sequence[Array], block: Values) -> Array:
    return xp.where(block["failed"] > 0, _of_named_cause(log_h, block), 0.0) - _sum_exp(log_cum)


def spans(causes: Sequence[Cause], values: Values, block: Values, rule: Rule = USUAL) -> Array:
    both = xp.logsumexp([log_hazards(cause, values, block, rule)[1] for cause in causes])
    start, end = xp.where(block["started"] > 0, both[0], both[1] - 800.0), both[1]
    within = end + xp.log1mexp(xp.minimum(start - end, -1e-300))
    return xp.log_cumulative_hazard_to_log_cdf(within) - xp.where(block["started"] > 0, xp.exp(start), 0.0)


def limits(causes: Sequence[Cause], values: Values, block: Values, rule: Rule = USUAL) -> Array:
    """Where no unit could have been seen, this term would cancel the row's own and make it look likely."""
    log_chance = spans(causes, values, block, rule)
    return xp.where(log_chance > _LEAST_LOG_CHANCE, log_chance, 0.0)


def shares(causes: Sequence[Cause], values: Values, block: Values, rule: Rule = USUAL) -> Array:
    each = log_chances(causes, values, block, rule)
    return _of_named_cause(each, block) - xp.logsumexp(each)


def _sum_exp(terms: Sequence[Array]) -> Array:
    return reduce(lambda a, b: a + b, map(xp.exp, terms))


def _of_named_cause(log_h: Sequence[Array], block: Values) -> Array:
    """The log hazard of the cause that each row names, or of all causes where it names none."""
    if len(log_h) == 1:
        return log_h[0]
    return xp.logsumexp([xp.where(block[f"cause.{i}"] > 0, term, xp.LOG_ZERO) for i, term in enumerate(log_h)])


@dataclass(frozen=True)
class Block:
    """Entries that share a formula. In `arrays` the last axis runs over entries, and the one before it
    has length 1, to broadcast over parameter sets."""

    formula: Formula
    arrays: dict[str, np.ndarray]
    weight: np.ndarray
    row: np.ndarray

    def pieces(self) -> Iterator["Block"]:
        rows = int(np.clip(_MOST_CELLS * len(self.row) // max(self.cells, 1), 1, _BLOCK_ROWS))
        for first in range(0, len(self.row), rows):
            yield self.part(slice(first, first + rows))

    def part(self, entries: slice | np.ndarray) -> "Block":
        arrays = {key: array[..., entries] for key, array in self.arrays.items()}
        return Block(self.formula, arrays, self.weight[entries], self.row[entries])

    def batches(self, n: int) -> list[slice]:
        """`n` parameter sets, as many at a time as fit the cache."""
        stride = max(_BLOCK_CELLS // self.cells, 1)
        return [slice(first, first + stride) for first in range(0, n, stride)]

    @cached_property
    def without_features(self) -> dict[str, np.ndarray]:
        """What the formulas need beside predictors. A feature's name starts with its relation's position."""
        return {key: array for key, array in self.arrays.items() if not key[0].isdigit()}

    @cached_property
    def design(self) -> Design:
        return Design(self.arrays)

    @cached_property
    def cells(self) -> int:
        """About the size of the formula's largest array, for one parameter set."""
        if self.formula is _instants_in_turn:
            return 2 * len(self.row) + _NODES
        size = self.arrays.get("past.duration", self.arrays["log_time"]).size
        return (
            size * (_NODES if self.formula is shares else 1) * (_NODES // 4 if history.has_curves(self.arrays) else 1)
        )

    def merged(self) -> "Block":
        """The same sum, with entries that are alike made one. Only shares are dear enough to repay the sorting."""
        if self.formula is not shares:
            return self
        table = np.concatenate([array.reshape(-1, len(self.row)) for array in self.arrays.values()])
        _, first, kind = np.unique(table, axis=1, return_index=True, return_inverse=True)
        arrays = {key: array[..., first] for key, array in self.arrays.items()}
        return Block(self.formula, arrays, np.bincount(kind.ravel(), self.weight), self.row[first])

    def condensed(self) -> "Block | None":
        """Far fewer instants with all but the same sum, if the entries differ in little but their times."""
        kind, kinds = (self.weight < 0).astype(np.intp), 1 + bool(self.weight.min() < 0)
        for array in (array[0] for key, array in self.arrays.items() if key != "log_time"):
            codes, levels = (array, (False, True)) if array.dtype == bool else pd.factorize(array)
            kind, kinds = kind + kinds * codes, kinds * len(levels)
            if kinds > 64:
                kind, levels = pd.factorize(kind)
                kinds = len(levels)
            if 4 * kinds * _BINS > len(kind):
                return None
        log_time, weight, of = condensed(self.arrays["log_time"][0], np.abs(self.weight), kind, _BINS)
        example = np.zeros(kinds, dtype=np.intp)
        example[kind] = np.arange(len(kind))
        arrays = {key: array[..., example[of]] for key, array in self.arrays.items()} | {"log_time": log_time[None]}
        return Block(self.formula, arrays, weight * np.sign(self.weight[example[of]]), self.row[example[of]])


class Likelihood:
    """The log-likelihood of `data`: densities on the data's time scale, and no combinatorial constant."""

    def __init__(self, layout: Layout, data: LifeData, derived: bool = False, rule: Rule = USUAL) -> None:
        self.layout, self.data, self._rule = layout, data, rule
        self.changing = exposure.varying(layout, data.stress)
        self.named = named_causes(layout, data, derived)
        code, present = codes_of(data), data.count > 0
        ends = np.flatnonzero(present & (code <= CENSORED) & (data.time > 0))
        truncated = present & (limits_of(data) < np.inf)
        late = np.flatnonzero(present & (data.entry > 0) & ~truncated)
        vague = np.flatnonzero(present & (code >= LEFT))
        start = np.where(code[vague] == INTERVAL, data.time[vague], data.entry[vague])
        self.blocks = [self._instants(ends, late)]
        if len(vague):  # an empty block would double the time that it takes to compile
            self.blocks.append(self._between(spans, vague, start, last_times(data)[vague], 1.0))
        if len(rows := np.flatnonzero(truncated)):
            self.blocks.append(self._between(limits, rows, data.entry[rows], limits_of(data)[rows], -1.0))
        self.doubts: Sequence[str] = list(layout.doubts)
        if (known := ~self.named[:, vague].all(axis=0)).any():
            self.blocks.append(self._shares(vague[known], start[known]))
        self.summed = [block.merged() for block in self.blocks]  # for the total, which needs no rows
        self._has_ramp = exposure.has_ramp(data.stress, self.changing)
        self._pieces = [*self._in_turn(), *_pieces_of(self.summed[1:])] if self._has_ramp else _pieces_of(self.summed)

    def with_data(self, data: LifeData) -> Self:
        """The likelihood of a part, or a repeat, of these data."""
        return type(self)(self.layout, data, derived=True)

    @property
    def entries(self) -> int:
        return sum(len(block.row) for block in self.blocks)

    @property
    def is_smooth_in_time(self) -> bool:
        """Whether no edge of a law and no change of stress puts a corner into a unit's term, as its time varies."""
        has_edges = any(has_support(x.family) and not is_real_line(x.family) for x in self.layout.causes)
        has_edges |= any(slot.domain.before_failures for slot in self.layout.slots.values())
        return not (self.changing or has_edges)

    def condensed(self) -> Self | None:
        """Nearly the same function from far fewer entries, if the law is smooth and the data have few levels."""
        if len(self.blocks[0].row) < 8 * _BINS or not self.is_smooth_in_time:
            return None
        if (block := self.blocks[0].condensed()) is None:
            return None
        small = copy.copy(self)
        small.blocks, small.summed = [block, *self.blocks[1:]], [block, *self.summed[1:]]
        small._pieces = _pieces_of(small.summed)
        return small

    def _arrays(self, rows: np.ndarray, time: np.ndarray, throughout: bool = False) -> dict[str, np.ndarray]:
        stress = {column: self.data.stress[column][rows] for column in self.layout.tested}
        return exposure.points(self.layout, time[..., None, :], stress, self.changing, self._rule, throughout)

    def _cause_marks(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        return {f"cause.{i}": marks[None, rows] for i, marks in enumerate(self.named) if len(self.named) > 1}

    def _instants(self, ends: np.ndarray, late: np.ndarray) -> Block:
        data, amounts, rows = self.data, amounts_of(self.data), np.concatenate([ends, late])
        arrays = self._arrays(rows, np.concatenate([data.time[ends], data.entry[late]])) | self._cause_marks(rows)
        arrays["failed"] = np.concatenate([codes_of(data)[ends] == FAILED, np.zeros(len(late), dtype=bool)])[None]
        return Block(instants, arrays, np.concatenate([amounts[ends], -amounts[late]], dtype=float), rows)

    def _in_turn(self) -> Iterator[Block]:
        """The instants in pieces, of which those with many entries under one stress share their integrals."""
        block, data = self.blocks[0], self.data
        group_of, is_left = np.empty(len(data), dtype=np.intp), np.ones(len(block.row), dtype=bool)
        for i, rows in enumerate(level_groups(data, self.layout.tested)):
            group_of[rows] = i
        groups, times = group_of[block.row], np.where(block.weight < 0, data.entry[block.row], data.time[block.row])
        for group in np.flatnonzero(np.bincount(groups) >= _FEWEST_IN_TURN):
            entries = np.flatnonzero(groups == group)
            stress = {column: data.stress[column][block.row[entries[:1]]] for column in self.layout.tested}
            if not exposure.has_ramp(stress, self.changing):
                continue
            is_left[entries] = False
            for some in np.array_split(entries, 1 + len(entries) // _BLOCK_ROWS):
                arrays = in_turn.points(self.layout, times[some], stress, self.changing, self._rule)
                arrays |= self._cause_marks(block.row[some]) | {"failed": block.arrays["failed"][:, some]}
                yield Block(_instants_in_turn, arrays, block.weight[some], block.row[some])
        yield from block.part(is_left).pieces()

    def _between(self, formula: Formula, rows: np.ndarray, start: np.ndarray, end: np.ndarray, sign: float) -> Block:
        arrays = self._arrays(rows, np.stack([np.where(start > 0, start, end), end]))
        return Block(formula, arrays | {"started": start[None] > 0}, sign * amounts_of(self.data)[rows], rows)

    def _shares(self, rows: np.ndarray, start: np.ndarray) -> Block:
        end = last_times(self.data)[rows]
        arrays = self._arrays(rows, end, throughout=True) | self._cause_marks(rows)
        arrays |= {"start": start[None], "end": end[None]}
        return Block(shares, arrays, amounts_of(self.data)[rows].astype(float), rows)

    def _evaluate(self, pieces: list[Block], values: Values, n: int) -> Iterator[tuple[slice, Block, np.ndarray]]:
        """Each piece's log-likelihood for one unit, for a few parameter sets at a time."""
        if self._collapses:
            tables = self.predictors.tables(values, n)
            for piece in pieces:
                for sets in piece.batches(n):
                    yield sets, piece, self.collapsed_terms(piece, self.predictors.at(tables, piece.design, sets))
            return
        columns = {name: np.asarray(value).reshape(-1, 1) for name, value in values.items()}
        for piece in pieces:
            for sets in (batches := piece.batches(n)):
                chosen = columns if len(batches) == 1 else {k: v[sets] if len(v) > 1 else v for k, v in columns.items()}
                yield sets, piece, piece.formula(self.layout.causes, chosen, piece.arrays, self._rule)

    @cached_property
    def predictors(self) -> Predictors:
        """They describe the stress only if none is `changing`."""
        return Predictors(self.layout.causes)

    @cached_property
    def _collapses(self) -> bool:
        return not self.changing and len(self.layout.features) >= _FEWEST_COLLAPSED

    def collapsed_terms(self, piece: Block, given: Values) -> np.ndarray:
        """The log-likelihood of one unit of each entry, `given` its predictors and its families' parameters."""
        return piece.formula(self.predictors.causes, given, {**piece.without_features, **given}, self._rule)

    def pieces(self, by_row: bool = False) -> list[Block]:
        """The entries, a few at a time. Unless `by_row`, one may stand for several rows."""
        if not by_row:
            return self._pieces
        unmerged = _pieces_of([block for block in self.blocks if block.formula is shares])
        return [piece for piece in self._pieces if piece.formula is not shares] + unmerged

    @np.errstate(all="ignore")
    def __call__(self, values: Mapping[str, Array]) -> np.ndarray:
        """The log-likelihood of each parameter set. A value is a number or a flat array."""
        total = np.zeros(count_sets(values))
        for sets, piece, terms in self._evaluate(self._pieces, values, len(total)):
            total[sets] += terms @ piece.weight
        return unless_impossible(total)

    def log_hazards(self, values: Values, rows: np.ndarray, time: np.ndarray) -> tuple[list[Array], list[Array]]:
        """Each cause's log hazard and log cumulative hazard, at one time for each of `rows`, under its stress."""
        return self.log_hazards_at(rows, time)(values)

    @np.errstate(all="ignore")
    def log_hazards_at(self, rows: np.ndarray, time: np.ndarray) -> Callable[[Values], tuple[list[Array], list[Array]]]:
        """`log_hazards` as a function of the values alone."""
        points = self._arrays(rows, time)
        design = Design(points)

        @np.errstate(all="ignore")
        def function(values: Values) -> tuple[list[Array], list[Array]]:
            if self._collapses:
                given = self.predictors.at(self.predictors.tables(values, count_sets(values)), design)
                found = [log_hazards(cause, given, points | given) for cause in self.predictors.causes]
            else:
                columns = {name: np.reshape(x, (-1, 1)) for name, x in values.items()}
                found = [log_hazards(cause, columns, points) for cause in self.layout.causes]
            return [log_h for log_h, _ in found], [log_cum for _, log_cum in found]

        return function

    @np.errstate(all="ignore")
    def cumulative_hazard(self, values: Values, time: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
        """The cumulative hazard of all causes, at one time for each row."""
        rows = np.arange(len(time)) if rows is None else rows
        return np.where(time > 0, _sum_exp(self.log_hazards(values, rows, np.where(time > 0, time, 1.0))[1]), 0)

    @np.errstate(all="ignore")
    def hazard_met(self, values: Values, time: np.ndarray) -> np.ndarray:
        """The cumulative hazard at one time for each row, in the law of a unit that is seen at all."""
        data, met = self.data, self.cumulative_hazard(values, time)
        entry = self.cumulative_hazard(values, data.entry) if data.entry.any() else 0.0
        if data.truncated_at is None:
            return met - entry
        truncated = data.truncated_at < np.inf
        end = np.where(truncated, self.cumulative_hazard(values, np.where(truncated, data.truncated_at, 0.0)), np.inf)
        return met - entry - xp.log1mexp(np.minimum(met - end, -1e-300)) + xp.log1mexp(entry - end)

    @np.errstate(all="ignore")
    def terms(self, values: Values, pieces: np.ndarray | None = None) -> np.ndarray:
        """The log-likelihood of one unit of each row, or of the rows `pieces` (second axis), by parameter set."""
        if pieces is not None:
            return self.with_data(take_rows(self.data, pieces)).terms(values)
        table = np.zeros((count_sets(values), len(self.data)))
        for sets, piece, terms in self._evaluate(self.pieces(by_row=True), values, len(table)):
            for sign in (1.0, -1.0):  # a row occurs once with each sign at most
                chosen = np.sign(piece.weight) == sign
                table[sets, piece.row[chosen]] += sign * terms[:, chosen]
        return table

    def quadrature_doubts(self, point: Callable[[], Mapping[str, float]]) -> list[str]:
        """A warning if a finer quadrature gives another likelihood at `point`, which is called only if there is one."""
        if not (self._has_ramp or self.blocks[-1].formula is shares):
            return []
        values, finer = point(), Likelihood(self.layout, self.data, derived=True, rule=FINER)
        with np.errstate(invalid="ignore"):
            errors = np.nan_to_num(self.terms(values) - finer.terms(values), posinf=0.0, neginf=0.0)[0]
        if (error := np.sqrt(errors**2 @ amounts_of(self.data))) <= _MOST_ERROR:
            return []
        return [
            f"The likelihood needs a quadrature, whose error at the estimate is {error:.2g} but should be below "
            f"{_MOST_ERROR:g}, so the estimates may be off. The law or the relation changes too abruptly within a ramp "
            "or an interval. Give the ramp a corner there, state the law's edges in its support(), or write a law with "
            "several peaks as a mixture."
        ]


def unless_impossible(total: Array) -> np.ndarray:
    """A sum of terms, or minus infinity where one of them has no value or stands for no chance."""
    return np.where(np.abs(total) < -xp.LOG_ZERO / 10, total, -np.inf)


def _pieces_of(blocks: Sequence[Block]) -> list[Block]:
    return [piece for block in blocks for piece in block.pieces()]


def named_causes(layout: Layout, data: LifeData, derived: bool) -> np.ndarray:
    """For each cause (first axis), whether each row may have failed of it."""
    names = layout.model.causes
    if names is None:
        return np.ones((1, len(data)), dtype=bool)
    failed = codes_of(data) != CENSORED
    cause = np.full(len(data), None) if data.cause is None else data.cause
    unknown = pd.isna(cause) | ~failed
    if failed.any() and unknown.all() and not derived:
        raise DataError(
            Advice(
                f"The model has the causes {listing(names)}, but no failure in the data names one. "
                "Give the data a cause column, or drop ",
                Pass(causes=...),
                " to treat all failures alike.",
            )
        )
    named = np.array([cause == name for name in names])
    rule = f"the model's causes are {listing(names)}. Add it to them, or leave it empty if it is unknown"
    refuse(~unknown & ~named.any(axis=0), "cause", cause, rule)
    return named | unknown
