"""The parametric bootstrap: the test is run again under the fitted law, and each repeat is fitted."""

import contextlib
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from pymc_lifetest._support.advice import Advice, Pass
from pymc_lifetest._support.progress import progress
from pymc_lifetest.errors import EstimationError, warn
from pymc_lifetest.ml.delta import Stencil
from pymc_lifetest.ml.fitting import maximize
from pymc_lifetest.ml.maximum import Maximum
from pymc_lifetest.problem.base import Problem
from pymc_lifetest.problem.parameters import Parameters
from pymc_lifetest.targets.base import Target, link_of, range_of

_Kept = TypeVar("_Kept")
_Kind = TypeVar("_Kind", bound=Problem)


def refits(
    problem: _Kind,
    maximum: Maximum,
    keep: Callable[[_Kind, Maximum], _Kept],
    resamples: int,
    rng: np.random.Generator,
    progressbar: bool,
    objective: Callable[[_Kind], _Kind] | None = None,
) -> list[_Kept]:
    """What `keep` takes from each repeat that has an estimate. `objective` may replace the likelihood."""
    kept = []
    with progress(resamples, "resamples", progressbar) as bar:
        for _ in range(resamples):
            again = problem.with_data(problem.simulate(maximum.values, rng))
            with contextlib.suppress(EstimationError):
                again = objective(again) if objective else again
                kept.append(keep(again, maximize(again, None if maximum.pinned else maximum.values)))
            bar.update()
    if len(kept) < resamples / 2:
        raise EstimationError(
            Advice(
                f"Only {len(kept)} of {resamples} repeats of this test have an ML estimate, too few for a bootstrap. "
                "Use ",
                Pass(interval="profile"),
                ", or a Bayesian fit.",
            )
        )
    return kept


def doubt_if_lost(kept: int, resamples: int) -> None:
    if kept < 0.99 * resamples:
        warn(
            f"{resamples - kept} of {resamples} repeats of this test have no ML estimate. The bootstrap leaves "
            "them out, so it describes only tests that give one."
        )


@np.errstate(all="ignore")
def interval(target: Target, parameters: Parameters, own: Stencil | None, others: Stencil, prob: float) -> np.ndarray:
    """The bootstrap-t interval around `own`. With none, or where standard errors vanish, the percentile interval."""
    if len(others.steps) * (1 - prob) / 2 < 2:
        warn(
            Advice(
                f"{len(others.steps)} resamples are too few for so high a level. Fit with a larger ",
                Pass(resamples=...),
                ".",
            )
        )
    (centres, spreads), tails = others.spread(target, parameters, steady=True), [(1 - prob) / 2, (1 + prob) / 2]
    ends = np.quantile(centres, tails, axis=0, method="inverted_cdf")
    if own is not None:
        centre, spread = own.spread(target, parameters, steady=True)
        pivots = (centres - centre) / spreads
        studentized = centre - np.quantile(pivots, tails[::-1], axis=0, method="weibull") * spread
        ends = np.where(np.isfinite(pivots).all(axis=0) & (spread > 0), studentized, ends)
    ends = link_of(target, parameters).from_steady(ends)
    return np.clip(ends, *range_of(target, parameters))
