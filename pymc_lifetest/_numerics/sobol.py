"""Randomized Sobol points."""

from functools import lru_cache

import numpy as np

from pymc_lifetest._support.arguments import new_seed

_BITS = 30
_MOST_KEPT = 13  # sets of up to 2 to this power points are cached


def points(least: int, dimensions: int, rng: np.random.Generator) -> np.ndarray:
    """A balanced set of `least` points or more (a power of 2), strictly inside the unit cube, in random order."""
    from scipy.stats import qmc

    engine = qmc.Sobol(dimensions, rng=new_seed(rng))
    cube = engine.random_base2((least - 1).bit_length()) + 2.0**-31
    return cube[rng.permutation(len(cube))]


def shifted(least: int, dimensions: int, rng: np.random.Generator) -> np.ndarray:
    """As `points`, but with dimensions down the first axis, and by a random digital shift, which is far quicker."""
    power = (least - 1).bit_length()
    digits = (_cached_digits if power <= _MOST_KEPT else _digits)(power, dimensions)
    shift = rng.integers(2**_BITS, size=(dimensions, 1), dtype=np.int32)
    return ((digits ^ shift) + 0.5) / 2**_BITS


def _digits(power: int, dimensions: int) -> np.ndarray:
    """One fixed scrambled set, in shuffled order, as whole numbers."""
    cube = points(2**power, dimensions, np.random.default_rng(0))
    return np.ascontiguousarray(cube.T * 2**_BITS).astype(np.int32)


_cached_digits = lru_cache(maxsize=32)(_digits)
