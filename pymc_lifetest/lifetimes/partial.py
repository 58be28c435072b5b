"""What maximum likelihood still estimates where parameters run away, as the rate of a step with no failure does."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pymc_lifetest.errors import LifeTestError
from pymc_lifetest.lifetimes.life import LifeParameters
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.ml.fitting import maximize
from pymc_lifetest.ml.maximum import Maximum
from pymc_lifetest.ml.search import Search
from pymc_lifetest.problem.parameters import Parameters

_STEP = 0.05  # of the way back from where a parameter ran to


class PartialMaximum(NamedTuple):
    """The maximum of a `likelihood` in which the runaway parameters are held where they have no more effect.

    `elsewhere` lies far back along the ridge. A target has an estimate if it is the same there.
    """

    likelihood: LifeProblem
    maximum: Maximum
    elsewhere: list[dict[str, float]]


@np.errstate(all="ignore")
def partial_maximum(likelihood: LifeProblem) -> PartialMaximum | None:
    """None unless the likelihood levels off along a ridge, and has a peak across it."""
    if not likelihood.data.n_failures:
        return None
    layout, held = likelihood.layout, dict[str, float]()
    found = Search(likelihood).climb()
    neutral = found.space.decode(found.space.start())[0]
    while not found.peak.converged:
        if len(found.space.names) < 2 or not np.isfinite(found.loglik):
            return None
        name = _freest(found)
        held[name] = found.values[name]
        found = Search(likelihood, held).climb(near=found.values)
    if not held:
        return None
    try:
        reduced = _holding(likelihood, held)
        maximum, elsewhere = maximize(reduced), []
        here = _logs(layout, maximum.values)
        for name in held:
            way_back = _logs(layout, neutral)[name] - here[name]
            moved = _values(layout, {name: here[name] + _STEP * (way_back if abs(way_back) > 1 else 1.0)})
            beside = maximize(_holding(likelihood, held | moved), maximum.values)
            if abs(beside.loglik - maximum.loglik) > 1e-6:
                return None
            there = _logs(layout, beside.values)
            far = {key: x + np.nan_to_num(there[key] - x) / _STEP for key, x in here.items()}
            elsewhere.append(_values(layout, far))
    except LifeTestError:
        return None
    return PartialMaximum(reduced, maximum, elsewhere)


def _freest(found: Maximum) -> str:
    """The parameter that moves most along the flattest axis."""
    space, peak = found.space, found.peak
    here, beside = (_logs(space.parameters, space.decode(peak.point + x * peak.axes[:, 0])[0]) for x in (0.0, 1e-3))
    return max(space.names, key=lambda name: abs(beside[name] - here[name]))


def _holding(likelihood: LifeProblem, held: Mapping[str, float]) -> LifeProblem:
    layout = likelihood.layout
    priors = {name: layout.priors[name] for name in layout.free if name in layout.priors and name not in held}
    model = layout.model.replace(fixed=layout.fixed | dict(held), priors=priors)
    return LifeProblem(LifeParameters(model, layout.tested), likelihood.data, derived=True)


def _logs(layout: Parameters, values: Mapping[str, float]) -> dict[str, float]:
    """The logarithm of each parameter. A real one stands for itself."""
    return {name: x if layout.slots[name].domain.lower < 0 else np.log(x) for name, x in values.items()}


def _values(layout: LifeParameters, logs: Mapping[str, float]) -> dict[str, float]:
    return {name: float(x if layout.slots[name].domain.lower < 0 else np.exp(x)) for name, x in logs.items()}
