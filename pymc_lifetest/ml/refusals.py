"""Why a likelihood has no maximum, in words."""

from collections.abc import Callable

import numpy as np

from pymc_lifetest._numerics import differences, newton
from pymc_lifetest._support.advice import FIX, Advice
from pymc_lifetest.problem.base import Problem
from pymc_lifetest.problem.space import Space

_ON_THE_RIDGE = 0.2  # of the largest move along the flattest axis: a parameter that moves less is not worth naming
_RAN, _FAR_GONE = 4.0, 15.0  # logarithms from the start: more than a poor start explains, and more than any estimate


def no_maximum(reason: str) -> str:
    return Advice(
        "The likelihood has no finite maximum: ",
        reason,
        ". Fix a parameter that is known, such as the shape (",
        FIX,
        "), or give it a prior and use a Bayesian method.",
    )


def beyond_floating_point(
    problem: Problem, space: Space, peak: newton.Peak, has_peak: Callable[[Problem], bool]
) -> str | None:
    """The refusal of a search that floating point stopped, with a change of the times that was seen to cure it."""
    if not (extremes := space.near_overflow(peak.point)):
        return None
    ways = [f"{name} {'overflows' if sign > 0 else 'underflows'}" for name, sign in extremes.items()]
    for remedy, other in problem.rescaled():
        if has_peak(other):
            return (
                f"The likelihood still rises where {' and '.join(ways)}: its maximum lies beyond the numbers that a "
                f"computer can hold, 1e-308 to 1e308. {remedy}, and it has a maximum that can be found."
            )
    return None


def likely(problem: Problem, space: Space, peak: newton.Peak) -> str:
    """What a failed search saw, with the fact about the data that would explain it."""
    if not np.isfinite(peak.value):
        return "it is zero or overflows wherever the search looked. A family without a scale needs another time unit"
    seen = _way_taken(space, peak) + (", as far as floating point reaches" if space.near_overflow(peak.point) else "")
    fact = problem.lack()
    return f"{fact}, and {seen}" if fact else seen


@np.errstate(all="ignore")
def _way_taken(space: Space, peak: newton.Peak) -> str:
    """The parameters that ran away or, if none did, those along which the likelihood is level."""

    def logs(z: np.ndarray) -> np.ndarray:
        values = space.decode(z)[0]
        return np.array([space.unwrap(name, values[name]) for name in space.names])

    end = logs(peak.point)
    along = np.nan_to_num(np.abs(logs(peak.point + differences.STEP * peak.axes[:, 0]) - end), nan=1.0, posinf=1.0)
    travelled = end - logs(space.start())
    moving = [i for i in range(len(end)) if along[i] >= _ON_THE_RIDGE * along.max() or abs(travelled[i]) > _FAR_GONE]
    if ran := [i for i in moving if abs(travelled[i]) > _RAN]:
        ways = [f"{space.names[i]} {'grows' if travelled[i] > 0 else 'shrinks'}" for i in ran]
        return f"it keeps rising, or stays level, as {' and '.join(ways)}"
    names = [space.names[i] for i in moving]
    return f"it is level along a ridge in {' and '.join(names)}, which these data cannot pin down"
