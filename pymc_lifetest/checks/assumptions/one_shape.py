"""Whether the law has one shape at all levels of each stress.

The screen sums the rows' scores for a change of shape by level. The likelihood ratio then compares one shape with a
shape for each level. Both let each level have its own scale, so that a bend in the stress relation is not taken for
a change of shape.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from pymc_lifetest._support.advice import Advice, Part, Spelled
from pymc_lifetest._support.arguments import listing
from pymc_lifetest.checks.assumptions import remedies, widening
from pymc_lifetest.checks.assumptions.finding import Finding, shown
from pymc_lifetest.checks.assumptions.fitted import Evidence, Fitted, Shift, rounded
from pymc_lifetest.checks.assumptions.levels import Levels
from pymc_lifetest.checks.assumptions.screening import Screening
from pymc_lifetest.data.lifedata import last_times
from pymc_lifetest.stress import PerLevel
from pymc_lifetest.stress.categorical import freed_by

ASSUMPTION = "one shape"
_RISK = 0.004  # of a warning, where the shape is the same everywhere
_SCREEN = 0.02  # the p-value of the screen below which the wider model is worth its fit
_ALIKE = 0.05  # the p-value above which some levels are advised as sharing a shape
_FEWEST_FAILURES = 3  # for a shape of its own. Two can lie so close that it has no limit
_GROUP = "group of one shape"


class _Split(NamedTuple):
    """A stress, its levels, and the group of one shape that each is in: a level with few failures joins another."""

    column: str
    levels: Levels
    groups: np.ndarray
    is_categorical: bool

    @property
    def by_row(self) -> np.ndarray:
        return self.groups[self.levels.codes]

    def own_scales(self, fitted: Fitted) -> np.ndarray:
        """The indicators of the levels with failures. The scale of any other has no estimate."""
        return self.levels.indicators()[:, self.levels.failures(fitted) > 0]


def finding(screening: Screening) -> Finding:
    fitted = screening.fitted
    shape = _shape_of(fitted)
    if reason := _obstacle(fitted, shape):
        return Finding(ASSUMPTION, "untested", reason)
    constant = [column for column in fitted.layout.tested if column not in fitted.problem.changing]
    splits = [_split(screening, column) for column in constant]
    screened = [(_screen(screening, split), split) for split in splits if split.groups.any()]
    if not screened:
        needed = f"two levels with {_FEWEST_FAILURES} failures or more, at different times"
        return Finding(ASSUMPTION, "untested", f"To compare the {shape} between levels, a stress needs {needed}.")
    screen, split = min(screened, key=lambda pair: pair[0].pvalue)
    pvalue = widening.among(screen.pvalue, len(screened))
    if pvalue < _SCREEN:
        split = _split(screening.whole(), split.column)
        pvalue = widening.among(_ratio(fitted, shape, split).pvalue, len(screened))
    if math.isnan(pvalue):
        return Finding(ASSUMPTION, "untested", f"A {shape} for each level of {split.column!r} could not be fitted.")
    if pvalue < _RISK:
        return _judged(fitted, shape, split, pvalue)
    columns = listing(split.column for _, split in screened)
    return Finding(ASSUMPTION, "passed", f"The data show no change of {shape} between the levels of {columns}.", pvalue)


def _shape_of(fitted: Fitted) -> str:
    """The first free parameter of the family that is no scale, threshold or share; empty if there is none."""
    layout = fitted.layout
    own = [slot for slot in layout.slots.values() if slot.traits]
    shapes = [
        slot.base
        for slot in own
        if slot.name in layout.free and not widening.sets_scale(slot)
        if not (slot.domain.before_failures or slot.domain.upper < math.inf)
    ]
    if not shapes or len({slot.base for slot in own}) == 1:
        return ""
    spreads = [base for base in shapes if base.startswith(("shape", "sigma"))]
    return (spreads or shapes)[0]


def _obstacle(fitted: Fitted, shape: str) -> str | None:
    if not fitted.layout.tested:
        return "The model has no stress, so there are no levels to compare."
    if not shape:
        return "The law has no free shape."
    if any(isinstance(relation, PerLevel) and shape in freed_by(relation) for relation in fitted.model.stress):
        return f"The model does not assume it: each level has its own {shape}."
    if fitted.problem.changing >= fitted.layout.tested.keys():
        return "The stress changes during a life, so no level has a law of its own."
    return fitted.obstacle(_FEWEST_FAILURES)


def _split(screening: Screening, column: str) -> _Split:
    rows, levels = screening.rows, screening.levels(column)
    has_own = (levels.failures(rows) >= _FEWEST_FAILURES) & _fail_at_two_times(rows, levels)
    return _Split(column, levels, np.maximum(has_own.cumsum() - 1, 0), screening.is_categorical(column))


def _fail_at_two_times(fitted: Fitted, levels: Levels) -> np.ndarray:
    rows = fitted.failed & (levels.codes >= 0)
    codes, times, one_of_them = levels.codes[rows], last_times(fitted.data)[rows], np.zeros(len(levels))
    one_of_them[codes] = times
    return np.bincount(codes, times != one_of_them[codes], len(levels)) > 0


def _screen(screening: Screening, split: _Split) -> Evidence:
    """Whether the groups' scores for their shapes differ, net of what each level's own scale would take up."""
    weights, parts = screening.rows.problem.weights, (screening.for_scale, screening.expected, *screening.for_shape)
    of_scale, expected, of_shape, covariance, variance = (split.levels.totals(weights * part) for part in parts)
    taken_up = covariance / np.maximum(expected, np.finfo(float).tiny)
    scores = np.bincount(split.groups, of_shape - taken_up * of_scale)
    variances = np.bincount(split.groups, variance - taken_up * covariance)
    statistic = (scores**2 / variances).sum() - scores.sum() ** 2 / variances.sum()
    return Evidence(float(statistic / screening.rows.usual_weight), len(scores) - 1)


def _with_shapes(fitted: Fitted, shape: str, split: _Split) -> Fitted | None:
    return widening.widened(fitted, [PerLevel(_GROUP, shape)], {_GROUP: split.by_row.astype(float)})


def _ratio(fitted: Fitted, shape: str, split: _Split) -> Evidence:
    """The likelihood ratio. A group with few failures inflates it further, by what it would for normal samples."""
    one = widening.with_effects(fitted, split.own_scales(fitted))
    several = one and _with_shapes(one, shape, split)
    if one is None or several is None:
        return Evidence(0.0, 0)
    df = len(several.layout.free) - len(one.layout.free)
    sizes = np.bincount(split.groups, split.levels.failures(fitted)) / len(fitted.layout.causes)
    sizes, groups = np.maximum(sizes, _FEWEST_FAILURES), len(sizes)
    mean = _mean_log_ratio(sizes, 1).sum() - _mean_log_ratio(sizes.sum(keepdims=True), groups)[0]
    further = min((groups - 1) / mean / max(one.correction(df), np.finfo(float).tiny), 1.0)
    return Evidence(one.likelihood_ratio(several, df).statistic * further, df)


def _mean_log_ratio(size: np.ndarray, means: int) -> np.ndarray:
    """The mean of n log(variance / its ML estimate), for n normal values about so many fitted means."""
    return size * (np.log(size / 2) - special.digamma((size - means) / 2))


def _judged(fitted: Fitted, shape: str, split: _Split, pvalue: float) -> Finding:
    """The finding where the shapes surely differ."""
    start = f"The {shape} differs between the levels of {split.column!r} ({shown(pvalue)})"
    pooled = widening.refitted(fitted)
    apart = pooled and _with_shapes(pooled, shape, split)
    if pooled is None or apart is None:
        return Finding(ASSUMPTION, "failed", f"{start}. Fit each level's rows alone.", pvalue)
    shift, where = _greatest_shift(pooled, apart, split)
    if not shift.matters:
        return Finding(ASSUMPTION, "passed", f"{start}, but {shift.excuse}: {shift}.", pvalue)
    message = Advice(
        f"{start}{_extremes(apart, shape, split)}, as when units fail in different ways. ",
        f"With a {shape} for each level, {shift} {where}. ",
        _remedy(pooled, shape, split),
    )
    return Finding(ASSUMPTION, "failed", message, pvalue)


def _extremes(apart: Fitted, shape: str, split: _Split) -> str:
    """The least and the greatest shape, where there is one for each group."""
    shapes = [apart.values[name] for name, slot in apart.layout.slots.items() if slot.base == shape]
    if len(shapes) != split.groups.max() + 1 or len(shapes) != len(split.levels):
        return ""
    ends = (f"{rounded(shapes[i])} at {split.levels.name(i)}" for i in (int(np.argmin(shapes)), int(np.argmax(shapes))))
    return ", from {} to {}".format(*ends)


def _greatest_shift(pooled: Fitted, apart: Fitted, split: _Split) -> tuple[Shift, str]:
    """That in use, which has the shape of the nearest level, if it matters; or else the greatest at a tested level."""
    column, levels = split.column, split.levels
    if not split.is_categorical:
        nearest = levels.by_distance(pooled.use[column])[0]
        if (shift := pooled.shift(apart, {_GROUP: float(split.groups[nearest])})).matters:
            return shift, "in use"
    return widening.greatest_shift(pooled, apart, column, levels, lambda i: {_GROUP: float(split.groups[i])})


def _remedy(pooled: Fitted, shape: str, split: _Split) -> Part:
    column, levels, use = split.column, split.levels, pooled.use[split.column]
    has_each = split.groups.max() + 1 == len(levels)
    method = "" if has_each else remedies.FEW_FAILURES
    if split.is_categorical or (not levels.are_ranges and use in levels.lowest):
        return Advice("Add ", remedies.per_level(pooled, column, shape), method, ".")
    for kept in levels.nearest(use, levels.failures(pooled)):
        if (near := widening.refitted(pooled, np.isin(levels.codes, kept))) and _has_one_shape(near, shape, column):
            rows = remedies.keeping(column, levels, kept)
            return Advice(f"The levels nearest to use share one {shape}, so fit ", rows, ".")
    return Advice(_on_a_copy(pooled, shape, split, levels.lowest[levels.by_distance(use)[0]]), method, ".")


def _has_one_shape(near: Fitted, shape: str, column: str) -> bool:
    split = _split(Screening(near, thinned=False), column)
    return near.is_peak and bool(split.groups.any()) and _ratio(near, shape, split).pvalue > _ALIKE


def _on_a_copy(pooled: Fitted, shape: str, split: _Split, nearest: Any) -> Part:
    """A shape for each level needs a level of use that was tested, and so a column of its own."""
    column, copy = split.column, f"{split.column} level"
    if split.levels.are_ranges:
        added = remedies.per_level(pooled, copy, shape, 1.0)
        return Advice(
            f"Number a few ranges of {column!r} in a new column {copy!r}, from 1 nearest to use, and add ", added
        )
    python = f", by lt.read(data.to_frame().assign(**{{{copy!r}: lambda rows: rows[{column!r}]}}))"
    added = remedies.per_level(pooled, copy, shape, nearest)
    return Advice(f"Copy the column as {copy!r}", Spelled(python, " in the file"), ", and add ", added)
