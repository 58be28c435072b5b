"""Metropolis-within-Gibbs, with all chains advanced together, so that ten cost little more than one."""

import numpy as np

from pymc_lifetest._support.progress import progress
from pymc_lifetest.bayes.kernels import Sweep, adapted
from pymc_lifetest.bayes.sample import Sample


def sample(
    sweep: Sweep, rng: np.random.Generator, shape: tuple[int, int], tune: int, adapt: bool, progressbar: bool
) -> tuple[Sample, dict[str, np.ndarray]]:
    """The draws, and whether each parameter moved."""
    chains, draws = shape
    names = tuple(sweep.kernels)
    state, stretch = sweep.state(sweep.start, chains), np.ones((len(names), chains))
    kept, accepted = np.empty((len(names), chains, draws)), np.empty((len(names), chains, draws), dtype=bool)
    with progress(tune + draws, "sweeps", progressbar) as bar:
        for i in range(-tune, draws):
            state, moved = sweep(state, rng, stretch)
            if i >= 0:
                kept[..., i], accepted[..., i] = [state.values[name] for name in names], moved
            elif adapt:
                stretch = adapted(stretch, moved, i + tune)
            bar.update()
    stats = {f"accepted_{name}": row for name, row in zip(names, accepted, strict=True)}
    return Sample.of_chains(dict(zip(names, kept, strict=True)), names), stats
