"""Scrambled Sobol points."""

import numpy as np


def points(least: int, dimensions: int, rng: np.random.Generator) -> np.ndarray:
    """A balanced set of `least` points or more (a power of 2), strictly inside the unit cube, in random order."""
    from scipy.stats import qmc

    engine = qmc.Sobol(dimensions, rng=int(rng.integers(2**63)))
    cube = engine.random_base2((least - 1).bit_length()) + 2.0**-31
    return cube[rng.permutation(len(cube))]
