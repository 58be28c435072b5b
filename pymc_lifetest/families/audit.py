"""Whether a user's formulas describe a lifetime law, at the parameter values at which they are used."""

from collections.abc import Mapping
from typing import NoReturn

import numpy as np

from pymc_lifetest._numerics import roots
from pymc_lifetest.errors import DataError
from pymc_lifetest.families.base import (
    NO_HAZARD,
    ROUNDING,
    Family,
    domains_of,
    is_real_line,
    numerical_mean,
    tail_formula,
    unchecked_law,
    values_of,
)
from pymc_lifetest.math import Array

_FRACTIONS = np.array([0.005, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97, 0.995])
_LEVELS = np.log(-np.log1p(-_FRACTIONS))
_OUTSIDE = np.array([0.01, 0.1, 0.5, 2.0, 8.0])  # log times beyond the first and the last of those quantiles
_GUARD = (
    "Where the law has an edge, state it in support(). The formulas must then take the reliability from 1 at its "
    "start to 0 at its end."
)


def is_users(family: type[Family]) -> bool:
    return not family.__module__.startswith(f"{__package__}.")


def users_parts(family: type[Family]) -> list[tuple[type[Family], str]]:
    """The user's own families from which this one is made, each with the suffix that its parameters have here."""
    if not hasattr(family, "parts"):
        return [(family, "")] if is_users(family) else []
    return [(leaf, inner + outer) for part, outer in family.parts for leaf, inner in users_parts(part)]


@np.errstate(all="ignore")
def audit(family: type[Family], values: Mapping[str, Array], log_time: float = 0.0) -> None:
    """Raise a `DataError` that says what is wrong, if anything is. `log_time` is that of any typical life."""
    columns = np.broadcast_arrays(*(np.reshape(values[name], (-1, 1)) for name in domains_of(family)))
    law = unchecked_law(family, dict(zip(domains_of(family), columns, strict=True)))
    log_t = roots.solve_log_time(law.log_hazards, _LEVELS, log_time)
    _require_no_atom(law, log_t)
    ends = np.where(np.abs(log_t) < 300, log_t, log_time)
    outside = np.hstack([ends[:, :1] - _OUTSIDE, ends[:, -1:] + _OUTSIDE])
    _require_probabilities(law, outside)
    _require_nothing_before_the_start(law, outside)
    _require_derivative(law, log_t)
    _require_same_shortcuts(law, log_t)


def _refuse(law: Family, wrong: np.ndarray, log_t: Array, fault: str) -> NoReturn:
    row, column = np.argwhere(wrong)[0]
    values = ", ".join(f"{name} = {x[row, 0]:.6g}" for name, x in values_of(law).items())
    t = np.exp(np.broadcast_to(log_t, wrong.shape)[row, column])
    raise DataError(
        f"The formulas of {type(law).__name__} are not a lifetime law with {values}: at t = {t:.6g}, {fault}"
    )


def _require_no_atom(law: Family, log_t: np.ndarray) -> None:
    """The distribution function must start at 0, and pass through each level that it exceeds."""
    log_cum = law.log_hazards(log_t.clip(-1e5, 300))[1]
    if (undefined := np.isnan(log_cum) & (log_t < 300)).any():
        _refuse(law, undefined, log_t, f"its reliability is not a number. {_GUARD}")
    if (early := (log_t == -np.inf) & (log_cum > _LEVELS)).any() and not is_real_line(type(law)):
        _refuse(law, early, log_t, "its reliability is below 1. Truncate the law at 0, or give it a support() below 0.")
    missed = (np.abs(log_t) < 300) & (np.abs(log_cum - _LEVELS) > 0.01)
    missed[:, 1:] &= missed[:, :-1] | (np.diff(log_t) > 1e-9)  # not where floats are too coarse to tell
    if missed.any():
        _refuse(law, missed, log_t, f"its reliability jumps, but must fall continuously from 1. {_GUARD}")


def _require_probabilities(law: Family, log_t: np.ndarray) -> None:
    """A log probability may be positive only beyond an edge that a parameter marks, as a Pareto scale does."""
    name = tail_formula(type(law))
    if name is None:
        return
    formula, beyond = getattr(law, name), -1e-6 if name == "logsf" else 1e-6
    positive = formula(np.exp(log_t)) > ROUNDING
    for x in values_of(law).values() if positive.any() else ():
        positive &= ~((formula(x * (1 + beyond)) > 0) & (formula(x * (1 - beyond)) < 0))
    if positive.any():
        _refuse(law, positive, log_t, f"{name} is positive, but it is the logarithm of a probability. {_GUARD}")


def _require_nothing_before_the_start(law: Family, log_t: np.ndarray) -> None:
    log_h, log_cum = law.log_hazards(log_t)
    if (stray := (log_cum < NO_HAZARD) & (log_h + log_t > -12) & (log_t > -600)).any():
        _refuse(law, stray, log_t, f"its reliability is still 1, but its density is not 0. {_GUARD}")


def _require_derivative(law: Family, log_t: np.ndarray) -> None:
    """The hazard must be the slope of the cumulative hazard, on one side at least, since it may have steps."""
    gaps = np.abs(np.diff(log_t))
    step = 1e-4 * np.fmin(np.hstack([gaps[:, :1], gaps]), np.hstack([gaps, gaps[:, -1:]])).clip(max=1.0)
    log_h, log_cum = law.log_hazards(log_t + np.array([0.0, -1.0, 1.0])[:, None, None] * step)
    rise = np.exp(log_h[0] + log_t - log_cum[0]) * step
    agrees = (np.abs(np.abs(log_cum[1:] - log_cum[0]) / rise - 1) < 0.005).any(axis=0)
    if (wrong := ~agrees & (np.abs(log_t) < 300) & (step > 1e-10)).any():
        _refuse(law, wrong, log_t, "its density or hazard is not the derivative of its distribution function.")


def _require_same_shortcuts(law: Family, log_t: np.ndarray) -> None:
    """A closed form for the quantiles or the mean must agree with the distribution function."""

    def own(*names: str) -> str:
        return " or ".join(name for name in names if getattr(type(law), name) is not getattr(Family, name))

    if names := own("log_time_at", "time_at", "quantile"):
        reached = law.log_hazards(np.log(law.quantile(_FRACTIONS)))[1]
        resolved = (np.abs(log_t) < 300) & (np.abs(law.log_hazards(log_t)[1] - _LEVELS) < 1e-4)
        if (wrong := resolved & ~(np.abs(reached - _LEVELS) < 0.01)).any():
            _refuse(law, wrong, log_t, f"its {names} is not the inverse of its distribution function.")
    if names := own("log_mean", "mean"):
        stated, found = law.mean(), numerical_mean(law)
        spread = np.abs(found) + np.ptp(law.quantile(_FRACTIONS[[3, -4]]), axis=-1, keepdims=True)
        if (wrong := np.isfinite(found) & np.isfinite(stated) & (np.abs(stated - found) > 0.01 * spread)).any():
            fault = (
                f"its {names} gives {stated[wrong][0]:.6g}, but the mean of its distribution is {found[wrong][0]:.6g}."
            )
            _refuse(law, wrong, np.log(np.abs(found)), fault)
