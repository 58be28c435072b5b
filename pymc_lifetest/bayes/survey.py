"""Where the walks along a posterior's ridges start: at its modes, and at the outposts of the mass found so far."""

from functools import partial

import numpy as np

from pymc_lifetest._numerics import newton, ridges
from pymc_lifetest.bayes.proposal import Mixture
from pymc_lifetest.problem.laplace import Frame
from pymc_lifetest.problem.posterior import Posterior

_LOCATIONS = {"Cauchy": "alpha", "StudentT": "mu", "Laplace": "mu", "Logistic": "mu"}
_ENDLESS = 100.0  # under an improper prior, a ridge this long is taken to hold infinite mass
_OUTPOSTS, _FAR, _LEAST_MASS = 3, 5.0, 0.005


def from_modes(posterior: Posterior) -> ridges.Stops:
    """The stops of walks from each mode, and from any rival at the centre of a prior."""
    found = _walks(posterior, *posterior.frame[:2])
    for centre, root, _ in [*posterior.modes[1:], *_rival_modes(posterior)]:
        height = posterior.log_density(centre[None], posterior.frame.settings)
        log_mass = np.array([ridges.normal_log_mass(height[0], root)])
        peak = ridges.Stops(centre[None], height, log_mass, root[None], np.zeros(1, dtype=int))
        found = _joined(_joined(found, peak), _walks(posterior, centre, root))
    return found


def from_outposts(posterior: Posterior, proposal: Mixture, stops: ridges.Stops) -> ridges.Stops:
    """Add the stops of walks from heavy components far from the modes and each other, since a tail may branch."""
    starts, taken = [mode[:2] for mode in posterior.modes], 0
    for i in np.argsort(-proposal.masses):
        centre, root = proposal.centres[i], proposal.roots[i]
        distances = [np.linalg.norm(np.linalg.solve(spread, centre - start)) for start, spread in starts]
        if min(distances) > _FAR and proposal.masses[i] > _LEAST_MASS and taken < _OUTPOSTS:
            starts.append((centre, root))
            stops, taken = _joined(stops, _walks(posterior, centre, root)), taken + 1
    return stops


def _walks(posterior: Posterior, start: np.ndarray, root: np.ndarray) -> ridges.Stops:
    """The stops from one start. An improper posterior is described near its mode, as its warning says."""
    log_density = partial(posterior.log_density, settings=posterior.frame.settings)
    stops = ridges.explore(log_density, start, float(log_density(start[None])[0]), root)
    if posterior.improper:
        endless = stops.walk[np.abs(stops.point - start).max(axis=1) > _ENDLESS]
        return stops.chosen(~np.isin(stops.walk, endless))
    return stops


def _joined(first: ridges.Stops, second: ridges.Stops) -> ridges.Stops:
    second = second._replace(walk=second.walk + first.walk.max(initial=-1) + 1)
    return ridges.Stops(*(np.concatenate(pair) for pair in zip(first, second, strict=True)))


@np.errstate(all="ignore")
def _rival_modes(posterior: Posterior) -> list[Frame]:
    """Other modes, under a prior with a sharp peak and heavy tails: one where the prior wins, one where the data do."""
    centre, root, settings = posterior.frame
    log_density, rivals = partial(posterior.log_density, settings=settings), []
    for name, prior in posterior.priors.items():
        if prior.distribution not in _LOCATIONS or not posterior.prior.is_on_itself(name):
            continue
        location = prior.arguments[_LOCATIONS[prior.distribution]]
        values = posterior.space.decode(centre, settings)[0] | {name: location}
        for start in (posterior.space.encode(values, settings), _likelihood_peak(posterior)):
            peak = newton.maximize(log_density, start)
            if peak.converged and np.linalg.norm(np.linalg.solve(root, peak.point - centre)) > 0.1:
                rivals.append(Frame.at(peak, settings))
    return rivals


def _likelihood_peak(posterior: Posterior) -> np.ndarray:
    """The coordinates at which a climb of the likelihood alone ends."""
    centre, _, settings = posterior.frame
    return newton.maximize(lambda z: posterior.problem(posterior.space.decode(z.T, settings)[0]), centre).point
