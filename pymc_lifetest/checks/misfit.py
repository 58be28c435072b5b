"""The warnings that a model deserves for these data, however it was fitted."""

from collections.abc import Callable, Mapping

import numpy as np

from pymc_lifetest.checks import pooling
from pymc_lifetest.lifetimes import mixtures
from pymc_lifetest.lifetimes.problem import LifeProblem

_NEGATIVE = 0.005  # the share of negative lives that matters


def doubts(likelihood: LifeProblem, point: Callable[[], Mapping[str, float]]) -> list[str]:
    """`point` gives central values of the parameters. It is called only if they are needed."""
    layout, messages = likelihood.layout, []
    if not likelihood.data.n_failures:
        messages += pooling.untestable(likelihood.data, layout.tested)
    if mixtures.of(layout):
        messages += mixtures.doubts(likelihood, point())
    if layout.is_real_line:
        messages += _negative_lives(likelihood, point())
    return messages


def _negative_lives(likelihood: LifeProblem, values: Mapping[str, float]) -> list[str]:
    at_start = likelihood.cumulative_hazard(values, np.full(len(likelihood.data), 1e-300))
    share = -np.expm1(-at_start.max())
    if not share > _NEGATIVE:
        return []
    return [
        f"The fitted law gives {share:.1%} of units a negative life, so its early quantiles and reliabilities mean "
        "little. Prefer a law of positive lives, such as Weibull or Lognormal."
    ]
