"""The search for every mode of a density that holds some mass. Only a mixture offers more than one start."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from pymc_lifetest._numerics import newton, ridges
from pymc_lifetest.model.priors import Prior
from pymc_lifetest.problem.components import Components
from pymc_lifetest.problem.density import Density
from pymc_lifetest.problem.laplace import Frame, climb
from pymc_lifetest.problem.settings import Settings

SAME_MODE = 0.5  # standard deviations between the ends of two climbs
_SLIGHT = 12.0  # a mode with this much less log mass than the heaviest is dropped: 6 in a million, were both normal
_WORTH_A_SEARCH = 5.0  # the same, for a mode beside which others are sought: under 1% of the heaviest
_MOST_SEARCHED = 24  # such modes. Their number can double with each level of a stress
_WITHIN_REACH = 25.0  # of log density below a mode: a start at the order's edge that deserves a climb


class Climbs(NamedTuple):
    """Where each climb of the density ended, and warnings of what the search has left out."""

    peaks: list[newton.Peak]
    doubts: list[str]


def search(density: Density) -> Climbs:
    """A climb from each start, and then from the starts beside each mode of weight that has been found."""
    components, settings = density.problem.components, density.settings
    stated = {name: prior for name, prior in density.priors.items() if name not in density.defaults}
    if components is None or not (starts := components.starts(density.space, stated)):
        return Climbs([climb(density, settings, density.space.start())], [])
    peaks = [climb(density, settings, start, len(starts) == 1) for start in starts]
    searched: list[Frame] = []
    while True:
        found = _without_spikes(density, components, peaks)
        modes = distinct(density, found.peaks, settings, _WORTH_A_SEARCH)
        waiting = [x for x in modes if all(done.distance(x.centre) > SAME_MODE for done in searched)]
        if not waiting:
            return found
        if len(searched) == _MOST_SEARCHED:
            doubt = (
                f"The posterior has too many modes to find them all: the search stopped at {len(modes)}, so the "
                "intervals may be too narrow. State priors that tell the parameters apart, or use a simpler model."
            )
            return Climbs(found.peaks, [*found.doubts, doubt])
        searched.append(waiting[0])
        peaks += [climb(density, settings, z, False) for z in _starts_beside(density, components, waiting[0], stated)]


@np.errstate(all="ignore")
def _without_spikes(density: Density, components: Components, peaks: list[newton.Peak]) -> Climbs:
    """The peaks, less the highest ones while those are spikes on tied times, unless no other is left."""
    ranked, doubts = sorted(peaks, key=lambda x: -x.value), list[str]()
    for i, peak in enumerate(x for x in ranked if np.isfinite(x.value)):
        if not (doubt := components.spike(density.space.decode(peak.point)[0])):
            return Climbs(ranked[i:], doubts[:1])
        doubts.append(doubt)
    return Climbs(peaks, [])


def _starts_beside(
    density: Density, components: Components, mode: Frame, stated: Mapping[str, Prior]
) -> list[np.ndarray]:
    def height(z: np.ndarray) -> float:
        return float(density.log_density(z[None], density.settings)[0])

    space = density.space
    values = space.decode(mode.centre)[0]
    passed = map(space.encode, components.overtaken(values, stated))
    exchanged = map(space.encode, components.exchanged(space, values, stated))
    return [*exchanged, *(z for z in passed if height(z) > height(mode.centre) - _WITHIN_REACH)]


def distinct(density: Density, peaks: Iterable[newton.Peak], settings: Settings, depth: float = _SLIGHT) -> list[Frame]:
    """The normal approximations at the peaks within `depth` of the most log mass, each once, the heaviest first."""
    usable = [x for x in peaks if np.isfinite(x.value) and (x.converged or not density.improper)]
    frames = [Frame.at(peak, settings) for peak in usable]
    log_masses = np.array([ridges.normal_log_mass(x.value, y.root) for x, y in zip(usable, frames, strict=True)])
    kept: list[Frame] = []
    for i in np.argsort(-log_masses, kind="stable"):
        is_heavy = log_masses[i] > log_masses.max() - depth
        if is_heavy and all(other.distance(frames[i].centre) > SAME_MODE for other in kept):
            kept.append(frames[i])
    return kept
