"""NUTS for a posterior: the choice of route, shorter steps after divergences, and the parameters of the draws."""

import numpy as np

from pymc_lifetest._support.arguments import chains_and_draws, new_seed, number, whole
from pymc_lifetest.bayes import compiling
from pymc_lifetest.bayes.routes import InTurns, Route, SideBySide
from pymc_lifetest.bayes.sample import Sample
from pymc_lifetest.graph import whitening
from pymc_lifetest.problem.posterior import Posterior

TUNE = 400  # whitened coordinates leave little to adapt
_SMALL = 30_000  # numbers, as in 10,000 rows of lives, up to which compiling takes longer than sampling on one core
_TARGETS = (0.8, 0.98, 0.998)  # a run that diverges is repeated with shorter steps
_MOST_STEPS = 100  # for each draw. A run that needs more would take many minutes with shorter ones


def sample(
    posterior: Posterior,
    rng: np.random.Generator,
    draws: int,
    chains: int,
    progressbar: bool,
    tune: int = TUNE,
    cores: int | None = None,
    target_accept: float | None = None,
) -> tuple[Sample, dict[str, np.ndarray]]:
    """The draws, and the sampler's statistics."""
    chains, draws = chains_and_draws(chains, draws, len(posterior.priors))
    options = {
        "draws": draws,
        "tune": whole("tune", tune, 20),
        "chains": chains,
        "cores": None if cores is None else whole("cores", cores),
        "progress_bar": bool(progressbar),
    }
    targets = _TARGETS if target_accept is None else (number("target_accept", target_accept, 0, 1),)
    posterior.move_to_heaviest_mode()
    density = _density(posterior, _is_side_by_side(posterior, cores))
    for target in targets:
        points, stats = compiling.run(density, options | {"seed": new_seed(rng), "target_accept": target})
        if not stats["diverging"].any() or stats["n_steps"].mean() > _MOST_STEPS:
            break
    centre, root, settings = posterior.frame
    root = whitening.of(root).matrix
    with np.errstate(all="ignore"):
        values = posterior.space.decode(np.moveaxis(centre + points @ root.T, -1, 0), settings)[0]
    return Sample.of_chains(values, posterior.parameters.free), stats


def _is_side_by_side(posterior: Posterior, cores: int | None) -> bool:
    """What is already compiled plays no part, since rounding in a gradient changes every draw from a seed."""
    return posterior.problem.tensor_size() > _SMALL or (cores is not None and cores > 1)


def _density(posterior: Posterior, side_by_side: bool) -> compiling.Density:
    """The posterior in whitened coordinates."""
    from pymc_lifetest.graph import gradient

    centre, root, settings = posterior.frame
    root = whitening.of(root).matrix

    def build() -> Route:
        if not side_by_side:
            return InTurns(gradient.compiled(posterior))
        from pymc_lifetest.graph import whitened  # it imports PyMC, which takes a second

        return SideBySide(whitened.build(posterior, deterministics=False))

    def in_numpy(points: np.ndarray) -> np.ndarray:
        return posterior.log_density(centre + points @ root.T, settings)

    key = (side_by_side, posterior.signature(), settings.signature())
    return compiling.Density(key, build, gradient.arrays(posterior), len(centre), in_numpy)
