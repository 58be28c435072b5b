"""A threshold cannot pass the first failure: a wall that the data set, at which the likelihood may be infinite."""

from collections.abc import Mapping

import numpy as np

from pymc_lifetest.data.columns import CENSORED, FAILED
from pymc_lifetest.model import exposure
from pymc_lifetest.model.layout import Layout
from pymc_lifetest.model.likelihood import Likelihood


def names(layout: Layout) -> list[str]:
    return [name for name in layout.free if layout.slots[name].domain.before_failures]


def walls(likelihood: Likelihood) -> dict[str, float]:
    """The first failure that each free threshold must precede, unless acceleration moves it."""
    layout, data, found = likelihood.layout, likelihood.data, dict[str, float]()
    failed = (data._code != CENSORED) & (data.count > 0)
    for name in names(layout):
        for cause, named in zip(layout.causes, likelihood._named, strict=True):
            indicators = [key for _, entries in cause.parameters for key, slot in entries if slot == name]
            rows = np.flatnonzero(failed & named & (likelihood._named.sum(axis=0) == 1))
            if not (indicators and len(rows)) or any(term.acts_on == "time" for term in cause.terms):
                continue
            times = data._last_time[rows]
            if indicators[0] is not None:
                stress = {column: data.stress[column][rows] for column in layout.tested}
                times = times[exposure.points(layout, times, stress, frozenset())[indicators[0]] > 0]
            if len(times):
                found[name] = min(found.get(name, np.inf), float(times.min()))
    return found


def pressed(likelihood: Likelihood, values: Mapping[str, float], among: list[str]) -> list[str]:
    """The thresholds that lie right against a failure."""
    return [name for name in among if likelihood({**values, name: values[name] * (1 + 1e-7)})[0] == -np.inf]


def local_only(likelihood: Likelihood) -> list[str]:
    """The warning that a peak deserves where the likelihood may be infinite elsewhere."""
    layout, data = likelihood.layout, likelihood.data
    shaped = any((found := layout.slots[name].traits) and not found.time_power for name in layout.free)
    if names(layout) and shaped and (data._code[data.count > 0] == FAILED).any():
        return [
            "With a free threshold and shape, the likelihood can be unbounded at the first failure. This estimate "
            "is the highest peak away from there, and its Wald intervals are rough."
        ]
    return []
