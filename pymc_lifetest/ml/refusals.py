"""Why a likelihood has no maximum, in words."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from pymc_lifetest._numerics import newton
from pymc_lifetest._support.advice import FIX, Advice, Spelled
from pymc_lifetest.data.columns import CENSORED, FAILED, LEFT
from pymc_lifetest.data.lifedata import LifeData, codes_of, last_times, with_origin
from pymc_lifetest.lifetimes import exposure
from pymc_lifetest.lifetimes.blocks import Likelihood
from pymc_lifetest.lifetimes.layout import unidentified
from pymc_lifetest.problem.space import Space


def no_maximum(reason: str) -> str:
    return Advice(
        "The likelihood has no finite maximum: ",
        reason,
        ". Fix a parameter that is known, such as the shape (",
        FIX,
        "), or give it a prior and use a Bayesian method.",
    )


def certain(likelihood: Likelihood) -> str | None:
    """A reason that can be read off the data, before any search."""
    layout, data = likelihood.layout, likelihood.data
    if not layout.free:
        return None
    if data.n_failures == 0:
        return Advice(
            "no unit failed, so ever longer lives fit ever better. ",
            Spelled("lt.zero_failure_bound", "With a known shape, lifetest fit"),
            " gives a lower bound",
        )
    if (codes_of(data)[data.count > 0] == LEFT).all():
        return "every unit is left-censored, so ever shorter lives fit ever better"
    for name, column in unidentified(layout):
        return f"{column!r} has only one level, so the data say nothing about {name}"
    return None


def one_level(likelihood: Likelihood) -> str | None:
    """The refusal of a slope that only survivors bound, even where that gives the likelihood a peak."""
    layout, data = likelihood.layout, likelihood.data
    failed = (codes_of(data) != CENSORED) & (data.count > 0)
    for slot in map(layout.slots.get, layout.free):
        if slot and slot.feature and slot.domain.lower < 0:
            levels = data.stress[column := layout.features[slot.feature].column]
            if levels.dtype != object and np.ptp(levels[failed]) == 0:
                return Advice(
                    f"All failures are at one level of {column!r}, so only survivors speak of {slot.name}, and ML "
                    "cannot estimate it. Fix it (",
                    FIX,
                    "), or give it a prior and use a Bayesian method.",
                )
    return None


def beyond_floating_point(
    likelihood: Likelihood, space: Space, peak: newton.Peak, has_peak: Callable[[Likelihood], bool]
) -> str | None:
    """The refusal of a search that floating point stopped, with a change of the times that was seen to cure it."""
    if likelihood.changing or not (extremes := space.near_overflow(peak.point)):
        return None
    ways = [f"{name} {'overflows' if sign > 0 else 'underflows'}" for name, sign in extremes.items()]
    for remedy, data in _rescaled(likelihood.data):
        if has_peak(likelihood.of_other(data)):
            return (
                f"The likelihood still rises where {' and '.join(ways)}: its maximum lies beyond the numbers that a "
                f"computer can hold, 1e-308 to 1e308. {remedy}, and it has a maximum that can be found."
            )
    return None


def _rescaled(data: LifeData) -> Iterator[tuple[str, LifeData]]:
    """The data in a unit near a typical life, and from an origin just before the failures; each with its words."""

    def moved(origin: float, unit: float) -> LifeData:
        times = {name: getattr(data, name) for name in ("time", "time_end", "entry", "truncated_at")}
        return with_origin(data, **{k: np.maximum(t - origin, 0.0) / unit for k, t in times.items() if t is not None})

    failed = (codes_of(data) != CENSORED) & (data.count > 0)
    first, last = data.time[failed].min(), last_times(data)[failed].max()
    if (unit := 10.0 ** round(math.log10(last))) != 1:
        yield f"Divide every time by {unit:g}", moved(0.0, unit)
    if last / 2 < first < last and not (codes_of(data)[failed] == LEFT).any():
        digit = 10.0 ** math.floor(math.log10(last - first))
        origin = digit * math.floor((2 * first - last) / digit)
        yield f"The failures lie close together, far from 0. Subtract {origin:.12g} from every time", moved(origin, 1.0)


def likely(likelihood: Likelihood, space: Space, peak: newton.Peak) -> str:
    """What a failed search saw, with the fact about the data that would explain it."""
    if not np.isfinite(peak.value):
        return "it is zero or overflows wherever the search looked. A family without a scale needs another time unit"
    seen = _course(space, peak) + (", as far as floating point reaches" if space.near_overflow(peak.point) else "")
    fact = _fact(likelihood)
    return f"{fact}, and {seen}" if fact else seen


@np.errstate(all="ignore")
def _course(space: Space, peak: newton.Peak) -> str:
    """The parameters that ran away or, if none did, those along which the likelihood is level."""

    def logs(z: np.ndarray) -> np.ndarray:
        values = space.decode(z)[0]
        return np.array([space.unwrap(name, values[name]) for name in space.names])

    end = logs(peak.point)
    along = np.nan_to_num(np.abs(logs(peak.point + 1e-3 * peak.axes[:, 0]) - end), nan=1.0, posinf=1.0)
    travelled = end - logs(space.start())
    moving = [i for i in range(len(end)) if along[i] >= 0.2 * along.max() or abs(travelled[i]) > 15]
    if ran := [i for i in moving if abs(travelled[i]) > 4]:
        ways = [f"{space.names[i]} {'grows' if travelled[i] > 0 else 'shrinks'}" for i in ran]
        return f"it keeps rising, or stays level, as {' and '.join(ways)}"
    names = [space.names[i] for i in moving]
    return f"it is level along a ridge in {' and '.join(names)}, which these data cannot pin down"


def _fact(likelihood: Likelihood) -> str | None:
    layout, data = likelihood.layout, likelihood.data
    rows = np.flatnonzero((codes_of(data) != CENSORED) & (data.count > 0))
    for name in layout.model.causes or ():
        if data.cause is not None and name not in data.cause[rows]:
            return f"no unit failed of the cause {name!r}"
    stress = {column: data.stress[column][rows] for column in layout.tested}
    points = exposure.points(layout, last_times(data)[rows], stress, frozenset())
    for name in layout.free:
        slot = layout.slots[name]
        if slot.feature and np.ptp(points[slot.feature]) == 0:
            return (
                f"all failures are at one level of {layout.features[slot.feature].column!r}, or none is at some level"
            )
    for cause in layout.causes:
        for indicator, name in (entry for _, entries in cause.parameters for entry in entries):
            if indicator and name in layout.free and not points[indicator].any():
                return f"no unit failed at the level of {layout.features[indicator].column!r} that {name} describes"
    if (codes_of(data)[rows] == FAILED).all() and data.time[rows].min() >= data.time[data.count > 0].max():
        return "the only failures are at the largest time"
    return None
