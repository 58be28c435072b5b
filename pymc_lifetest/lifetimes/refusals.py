"""Why the likelihood of some lives has no maximum, in words."""

import math
from collections.abc import Iterator

import numpy as np

from pymc_lifetest._support.advice import FIX, Advice, Spelled
from pymc_lifetest._support.arguments import listing
from pymc_lifetest.data.columns import CENSORED, FAILED, LEFT
from pymc_lifetest.data.lifedata import LifeData, codes_of, last_times, with_origin
from pymc_lifetest.lifetimes import exposure
from pymc_lifetest.lifetimes.blocks import Likelihood
from pymc_lifetest.lifetimes.layout import unidentified

_COLLINEAR = 1e-4  # the least eigenvalue of the stresses' correlations: standard errors grow a hundredfold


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
    failed = np.flatnonzero((codes_of(data) != CENSORED) & (data.count > 0))
    for slot in map(layout.slots.get, layout.free):
        if slot and slot.feature and slot.domain.lower < 0:
            levels = data.stress[column := layout.features[slot.feature].column]
            if levels.dtype != object and levels[failed[0]] == levels[failed[-1]] and np.ptp(levels[failed]) == 0:
                return Advice(
                    f"All failures are at one level of {column!r}, so only survivors speak of {slot.name}, and ML "
                    "cannot estimate it. Fix it (",
                    FIX,
                    "), or give it a prior and use a Bayesian method.",
                )
    return None


def rescaled(data: LifeData) -> Iterator[tuple[str, LifeData]]:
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


def lack(likelihood: Likelihood) -> str | None:
    """The fact about the data that would explain a search that found no peak."""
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


def of_stress(likelihood: Likelihood) -> str | None:
    """The refusal of a search that found no peak, if a level with no failure or a redundant stress explains that."""
    layout, data = likelihood.layout, likelihood.data
    slots = [slot for name in layout.free if (slot := layout.slots[name]).feature]
    if likelihood.changing or len(slots) < 2 or len(layout.causes) > 1:
        return None
    present = data.count > 0
    stress = {column: data.stress[column][present] for column in layout.tested}
    points = exposure.points(layout, np.ones(present.sum()), stress, frozenset())
    table, failed = (
        np.array([points[str(slot.feature)] for slot in slots], dtype=float),
        codes_of(data)[present] != CENSORED,
    )
    for slot, feature in zip(slots, table, strict=True):
        if slot.domain.lower == 0 and not feature[failed].any():
            return Advice(
                f"The likelihood has no finite maximum: no unit failed at the level that {slot.name} describes, so it "
                "keeps rising as that shrinks. Leave that level's rows out, or fix ",
                f"{slot.name} at a tiny value such as 1e-8 (",
                FIX,
                "), or use a Bayesian method.",
            )
    with np.errstate(invalid="ignore", divide="ignore"):
        sizes, axes = np.linalg.eigh(np.nan_to_num(np.corrcoef(table)))
    if not sizes[0] < _COLLINEAR:
        return None
    names = [
        slot.name for slot, part in zip(slots, np.abs(axes[:, 0]), strict=True) if part > np.abs(axes[:, 0]).max() / 5
    ]
    return (
        f"The data cannot tell {listing(names)} apart, since those stresses are all but collinear. Leave one out or, "
        "if one is a power or a product of others, subtract a middle value from those first."
    )
