"""Whether a peak with a threshold is parted from the first failure, where the likelihood may be unbounded."""

import numpy as np

from pymc_lifetest._numerics import newton
from pymc_lifetest.data.columns import FAILED
from pymc_lifetest.data.lifedata import codes_of
from pymc_lifetest.lifetimes import thresholds
from pymc_lifetest.lifetimes.blocks import Likelihood
from pymc_lifetest.problem.space import Space
from pymc_lifetest.ml import contact
from pymc_lifetest.ml.maximum import Maximum, objective_of

_VALLEY = 2.0  # a fall of the profile by this much closes the 95% region around a peak
_CLOSER = np.exp([-7.0, -14.0, -3.0, -21.0])  # the factors on a threshold's gap at which that fall is sought


@np.errstate(all="ignore")
def local_only(likelihood: Likelihood, maximum: Maximum) -> list[str]:
    """The warning that a peak deserves if no valley parts it from the first failure, where there may be no top."""
    layout, data = likelihood.layout, likelihood.data
    has_edges = maximum.space.anchors.edges and maximum.space.names
    if has_edges and not maximum.pinned and not _falls_towards_the_edge(likelihood, maximum):
        return [
            "The likelihood hardly falls as an edge of the law nears a failure, where it can be unbounded. This "
            "estimate is only the highest peak away from there, and its intervals are rough. Use a Bayesian fit."
        ]
    names = [name for name in thresholds.names(layout) if name in maximum.space.anchors.walls]
    shaped = any((found := layout.slots[name].traits) and not found.time_power for name in layout.free)
    if not (names and shaped and (codes_of(data)[data.count > 0] == FAILED).any()) or maximum.loosened(0.0):
        return []
    if not (open_ended := [name for name in names if not _has_valley(likelihood, maximum, name)]):
        return []
    return [
        f"The likelihood hardly falls as {' and '.join(open_ended)} nears the first failure, where it can be "
        "unbounded. This estimate is only the highest peak away from there, and its intervals are rough. Fix the "
        "shape or the threshold, or use a Bayesian fit."
    ]


def _has_valley(likelihood: Likelihood, maximum: Maximum, name: str) -> bool:
    """Whether the profile likelihood is far below the peak somewhere between it and this threshold's wall."""
    anchors, held = (
        maximum.space.anchors,
        {other: maximum.values[other] for other in maximum.space.fixed if other != name},
    )
    space = Space(likelihood.layout, anchors, held, {name: (0.0, np.inf), **maximum.space.bounds})
    first = float(np.exp(anchors.walls[name].log_first(maximum.values, {})))
    nearest = int(space.gaps(maximum.values | dict.fromkeys(anchors.walls, 0.0) | {name: first}).argmin())
    for gap in np.maximum((1 - maximum.values[name] / first) * _CLOSER, 10 * contact.TOUCHING):
        values = maximum.values | {name: first * np.exp(-gap)}
        tied = contact.Tied(space, values, {nearest: gap})
        objective = objective_of(likelihood, tied)
        peak = newton.maximize(objective, newton.scan(objective, tied.encode(values)), tolerance=0.05)
        if peak.converged and peak.value < maximum.loglik - _VALLEY:
            return True
    return False


def _falls_towards_the_edge(likelihood: Likelihood, maximum: Maximum) -> bool:
    """As `_has_valley`, for the nearest edge of a support. One that no free parameter moves is never reached."""
    gaps = maximum.space.gaps(maximum.values)
    nearest = int(gaps.argmin())
    for gap in np.maximum(gaps[nearest] * _CLOSER, 10 * contact.TOUCHING):
        tied = contact.Tied(maximum.space, maximum.values, {nearest: gap})
        if not tied.tied:
            return True
        peak = newton.maximize(objective_of(likelihood, tied), tied.encode(maximum.values), tolerance=0.05)
        if peak.value < maximum.loglik - _VALLEY:
            return True
    return False
