"""Whether a peak with a threshold is parted from the first failure, where the likelihood may be unbounded."""

import numpy as np

from pymc_lifetest._numerics import newton
from pymc_lifetest.ml import contact
from pymc_lifetest.ml.maximum import Maximum, objective_of
from pymc_lifetest.problem.base import Problem
from pymc_lifetest.problem.space import log_limit

_VALLEY = 2.0  # a fall of the profile by this much closes the 95% region around a peak
_CLOSER = np.exp([-7.0, -14.0, -3.0, -21.0])  # the factors on a threshold's gap at which that fall is sought


@np.errstate(all="ignore")
def local_only(problem: Problem, maximum: Maximum) -> list[str]:
    """The warning that a peak deserves if no valley parts it from the first failure, where there may be no top."""
    constraints = problem.constraints
    has_edges = constraints.edges and maximum.space.names
    if has_edges and not maximum.pinned and not _falls_towards_the_edge(problem, maximum):
        return [
            "The likelihood hardly falls as an edge of the law nears a failure, where it can be unbounded. This "
            "estimate is only the highest peak away from there, and its intervals are rough. Use a Bayesian fit."
        ]
    free = problem.parameters.free
    names = [name for name, each in constraints.thresholds.items() if each.may_be_unbounded and name in free]
    if not names or maximum.loosened(0.0):
        return []
    if not (open_ended := [name for name in names if not _has_valley(problem, maximum, name)]):
        return []
    return [
        f"The likelihood hardly falls as {' and '.join(open_ended)} nears the first failure, where it can be "
        "unbounded. This estimate is only the highest peak away from there, and its intervals are rough. Fix the "
        "shape or the threshold, or use a Bayesian fit."
    ]


def _has_valley(problem: Problem, maximum: Maximum, name: str) -> bool:
    """Whether the profile likelihood is far below the peak somewhere between it and this threshold's limit."""
    constraints, held = problem.constraints, {x: maximum.values[x] for x in maximum.space.fixed if x != name}
    space = problem.space(held, {name: (0.0, np.inf), **maximum.space.bounds})
    first = float(np.exp(log_limit(constraints.thresholds[name], maximum.values)))
    nearest = int(
        constraints.gaps(maximum.values | dict.fromkeys(constraints.thresholds, 0.0) | {name: first}).argmin()
    )
    for gap in np.maximum((1 - maximum.values[name] / first) * _CLOSER, 10 * contact.TOUCHING):
        values = maximum.values | {name: first * np.exp(-gap)}
        tied = contact.Tied(space, values, {nearest: gap})
        objective = objective_of(problem, tied)
        peak = newton.maximize(objective, newton.scan(objective, tied.encode(values)), tolerance=0.05)
        if peak.converged and peak.value < maximum.loglik - _VALLEY:
            return True
    return False


def _falls_towards_the_edge(problem: Problem, maximum: Maximum) -> bool:
    """As `_has_valley`, for the nearest edge of a support. One that no free parameter moves is never reached."""
    gaps = problem.constraints.gaps(maximum.values)
    nearest = int(gaps.argmin())
    for gap in np.maximum(gaps[nearest] * _CLOSER, 10 * contact.TOUCHING):
        tied = contact.Tied(maximum.space, maximum.values, {nearest: gap})
        if not tied.tied:
            return True
        peak = newton.maximize(objective_of(problem, tied), tied.encode(maximum.values), tolerance=0.05)
        if peak.value < maximum.loglik - _VALLEY:
            return True
    return False
