"""Formulas that hold only inside a law's support, extended to all times."""

import math
from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest.math import Array

ENDED = 1e300  # the hazard and the cumulative hazard after a law's end
_SLACK = 1e-14  # by which a time at the start of the support may fall short of it, after exp(log(t))

# The value of each formula before the support, and after it.
_OUTSIDE = {"logpdf": (-np.inf, -np.inf), "logsf": (0.0, -np.inf), "logcdf": (-np.inf, 0.0)}
FORMULAS = (*_OUTSIDE, "log_hazards")


def guarded(name: str, formula: Callable[..., Any]) -> Callable[..., Any]:
    """One of `FORMULAS`, so changed that it is called only inside the support, where its gradient is finite too."""
    if hasattr(formula, "is_guarded"):
        return formula

    @wraps(formula)
    @np.errstate(all="ignore")
    def of_time(law: Any, t: Array) -> Array:
        early, late, safe = _placed(law, t if xp.is_tensor(t) else np.asarray(t, dtype=float))
        before, after = _OUTSIDE[name]
        value = xp.where(early, before, xp.where(late, after, formula(law, safe)))
        return value[()] if isinstance(value, np.ndarray) else value

    @wraps(formula)
    @np.errstate(all="ignore")
    def of_log_time(law: Any, log_t: Array) -> tuple[Array, ...]:
        t = xp.exp(xp.minimum(log_t, 700.0))
        early, late, safe = _placed(law, t)
        found = formula(law, xp.where(early | late, xp.log(safe), log_t))
        return tuple(xp.where(early, xp.LOG_ZERO, xp.where(late, math.log(ENDED), each)) for each in found)

    function: Any = of_log_time if name == "log_hazards" else of_time
    function.is_guarded = True
    return function


def _placed(law: Any, t: Array) -> tuple[Array, Array, Array]:
    """Whether each time is before the support or after it, and the time with those replaced by one inside."""
    lower, upper = law.support()
    start = xp.maximum(lower, 0.0)
    inside = xp.minimum((start + xp.minimum(upper, 1e300)) / 2, 2 * start + 1)
    early, late = (t < lower - _SLACK * start) | (t <= -np.inf), t >= upper
    return early, late, xp.where(early | late, inside, t)


def is_endless(upper: Array) -> bool:
    """Whether the end of a support is infinite whatever the parameters are."""
    return not xp.is_tensor(upper) and np.ndim(upper) == 0 and bool(upper == math.inf)
