"""The best removals of a progressive Type II test."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from pymc_lifetest._support.arguments import whole
from pymc_lifetest._support.progress import progress
from pymc_lifetest.design.at_risk import binomial_chances, stages, watched
from pymc_lifetest.design.course import Course
from pymc_lifetest.design.criteria import Scorer
from pymc_lifetest.design.evaluation import Planner
from pymc_lifetest.design.optimum import Optimum, result
from pymc_lifetest.design.patterns import inverse
from pymc_lifetest.errors import warn
from pymc_lifetest.families.base import Family
from pymc_lifetest.lifetimes.life import stresses
from pymc_lifetest.lifetimes.simulation.simulator import Arm, Design, laid_out
from pymc_lifetest.model.spec import LifeModel
from pymc_lifetest.plans.progressive import Progressive

_MOST_RANKED = 5e8  # schemes times units times failures, or times parameter sets, that are ranked together
_MOST_EVALUATED = 20_000  # schemes, for a criterion or a constraint that takes each in turn
_CELLS = 100_000

Rank = Callable[[np.ndarray], np.ndarray]
"""From schemes, as rows, to their criteria."""


def removals(
    model: LifeModel,
    truth: Mapping[str, Any] | Family,
    criterion: Any,
    n: int,
    failures: int,
    subject_to: Any = None,
    *,
    at: Any = None,
    with_priors: bool = False,
    progressbar: bool = True,
) -> Optimum:
    """The progressive scheme that makes a criterion least.

    Every scheme is tried where that is feasible: a million or so, or 20,000 for a function or a constraint. Beyond
    that it moves units between failures for as long as that helps, and warns that it has only searched.

    Parameters
    ----------
    model
        The `LifeModel`.
    truth
        The planning value of each parameter, or a family with values. A value may be a `Prior`, over which figures are
        then averaged. A life in use, such as ``"B10"``, may stand in for the scale.
    criterion
        What to make small. A target gives its variance, or that of its logarithm if it is positive. ``"D"`` and ``"A"``
        are the determinant and the trace of the covariance, with positive parameters as logarithms. A function takes
        what `evaluate` returns.
    n, failures
        The units, and the failure at which the test ends.
    subject_to
        As in `optimize`.
    at
        The stress levels of the test, or a profile.
    with_priors
        Whether the priors that the model states add their precision to the test's.
    progressbar
        Whether a long search shows progress.

    Returns
    -------
    Optimum
        With `removals` in its `choice`, and the `ranking` of all that were tried.

    Examples
    --------
    >>> best = lt.design.removals(lt.LifeModel(lt.Weibull), lt.Weibull(2, 1), lt.Quantile(0.1), n=23, failures=20)
    """
    scorer = Scorer(Planner(model, truth, with_priors), criterion, subject_to)
    m = whole("failures", failures)
    spare = whole("n", n, m) - m

    def design(scheme: Any) -> Design:
        plan = Progressive(scheme)
        return plan if at is None else Arm(plan, stresses(at))

    at_once = spare * np.eye(m, dtype=int)
    arms, layout = laid_out(model, design(at_once[-1]))
    sets, total = len(scorer.planner.truths(layout)), math.comb(spare + m - 1, spare)
    exhaustive = total <= (
        _MOST_EVALUATED / sets**0.5 if scorer.needs_evaluations else _MOST_RANKED / (n * max(m, sets))
    )
    if scorer.needs_evaluations:
        rank: Rank = partial(_one_by_one, scorer, design)
    else:
        scorer.planner(design(at_once[-1]))  # which says why, if the model is not identified
        rank = _together(scorer, scorer.planner.arm(layout, arms[0]).course, n)
    with progress(total if exhaustive else None, "schemes", progressbar) as bar:

        def in_blocks(schemes: np.ndarray) -> np.ndarray:
            size, parts = 50 if scorer.needs_evaluations else max(_CELLS // max(m, sets), 1), []
            for first in range(0, len(schemes), size):
                parts.append(rank(schemes[first : first + size]))
                bar.update(len(parts[-1]))
            return np.concatenate(parts)

        if exhaustive:
            schemes = _every_scheme(spare, m)
            values = in_blocks(schemes)
        else:
            schemes, values = _searched(in_blocks, at_once)
    order = np.argsort(values, kind="stable")[: np.isfinite(values).sum()]
    if not len(order):
        raise scorer.refusal()
    if not exhaustive:
        warn(
            f"There are too many schemes to try them all. This is the best of {len(values):,} in a search, and a "
            "better may exist."
        )
    best = schemes[order[0]].tolist()
    ranking = pd.DataFrame(schemes[order], columns=pd.RangeIndex(1, m + 1)).assign(value=values[order])
    profiles = {"failure at which all leave": lambda: pd.Series(rank(at_once), range(1, m + 1))}
    return result(scorer, design(best), {"removals": best}, exhaustive, profiles, ranking)


def _every_scheme(spare: int, failures: int) -> np.ndarray:
    schemes, left = np.empty((1, 0), dtype=np.int32), np.array([spare])
    for _ in range(failures - 1):
        parent = np.repeat(np.arange(len(left)), left + 1)
        leaving = np.arange(len(parent)) - np.repeat(np.cumsum(left + 1) - left - 1, left + 1)
        schemes, left = np.column_stack([schemes[parent], leaving.astype(np.int32)]), left[parent] - leaving
    return np.column_stack([schemes, left.astype(np.int32)])


def _one_by_one(scorer: Scorer, design: Callable[[Any], Design], schemes: np.ndarray) -> np.ndarray:
    return np.array([scorer(partial(design, scheme)) for scheme in schemes])


def _together(scorer: Scorer, course: Course, n: int) -> Rank:
    """The information is linear in the number at risk while j units of the complete sample have failed."""
    truths = course.truths
    chances = np.moveaxis(binomial_chances(n, course.cumulative), -1, 0)
    parts = np.array([course.information(each).sum(axis=1) for each in chances])
    known = truths.prior_precision if scorer.planner.with_priors else 0.0
    if truths.layout.is_real_line:
        known = known + n * course.at_the_start()

    def rank(schemes: np.ndarray) -> np.ndarray:
        on_test = watched(schemes.T).astype(float)
        at_risk = np.array([np.einsum("is,is->s", seen, on_test) for seen in stages(on_test)])
        return scorer.criterion.of_covariance(truths, inverse(np.tensordot(at_risk.T, parts, 1) + known))

    return rank


def _searched(rank: Rank, at_once: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The schemes that were tried, from those that withdraw all at once, and their criteria."""
    tried: dict[tuple[int, ...], float] = {}

    def least(schemes: Iterable[tuple[int, ...]]) -> tuple[int, ...]:
        schemes = list(dict.fromkeys(schemes))
        if new := [scheme for scheme in schemes if scheme not in tried]:
            tried.update(zip(new, rank(np.array(new)).tolist(), strict=True))
        return min(schemes, key=tried.__getitem__)

    starts = list(map(tuple, at_once.tolist()))
    for current in dict.fromkeys([least(starts), starts[0], starts[-1]]):
        while (better := least([current, *_moves(current)])) != current:
            current = better
    return np.array(list(tried)), np.array(list(tried.values()))


def _moves(scheme: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    """The schemes in which some of the units that leave at one failure leave at another."""
    m = len(scheme)
    reach = {sign * round(1.5**k) for sign in (-1, 1) for k in range(20)}
    for source in (i for i in range(m) if scheme[i]):
        sizes = sorted({scheme[source], *(2**k for k in range(scheme[source].bit_length()))})
        goals = sorted({0, m - 1, *(source + step for step in reach if 0 <= source + step < m)} - {source})
        for goal, size in product(goals, sizes):
            moved = list(scheme)
            moved[source], moved[goal] = moved[source] - size, moved[goal] + size
            yield tuple(moved)
