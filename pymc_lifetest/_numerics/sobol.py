"""SciPy's Sobol points, made here since importing `scipy.stats` would slow a first answer by half."""

from functools import lru_cache

import numpy as np

from pymc_lifetest._support.arguments import new_seed

_BITS = 30
_MOST_KEPT = 13  # sets of up to 2 to this power points are cached
# Joe and Kuo's primitive polynomials and first direction numbers, from the second dimension on.
_GENERATORS = (
    (3, (1,)), (7, (1, 3)), (11, (1, 3, 1)), (13, (1, 1, 1)), (19, (1, 1, 3, 3)), (25, (1, 3, 5, 13)),
    (37, (1, 1, 5, 5, 17)), (41, (1, 1, 5, 5, 5)), (47, (1, 1, 7, 11, 19)), (55, (1, 1, 5, 1, 1)),
    (59, (1, 1, 1, 3, 11)), (61, (1, 3, 5, 5, 31)),
)  # fmt: skip


def points(least: int, dimensions: int, rng: np.random.Generator) -> np.ndarray:
    """A balanced set of `least` points or more (a power of 2), strictly inside the unit cube, in random order."""
    power, seed = (least - 1).bit_length(), new_seed(rng)
    if dimensions <= len(_GENERATORS) + 1:
        cube = scrambled(power, dimensions, seed)
    else:
        from scipy.stats import qmc

        cube = qmc.Sobol(dimensions, rng=seed).random_base2(power)
    return cube[rng.permutation(len(cube))] + 2.0**-31


def scrambled(power: int, dimensions: int, seed: int) -> np.ndarray:
    """The points that SciPy's `Sobol` gives."""
    rng = np.random.default_rng(seed).spawn(1)[0]
    places = 2 ** np.arange(_BITS)
    digits = (rng.integers(2, size=(dimensions, _BITS), dtype=np.uint32) @ places)[None]
    matrices = np.tril(rng.integers(2, size=(dimensions, _BITS, _BITS), dtype=np.uint32), -1) + np.eye(_BITS, dtype=int)
    bits = _directions()[:dimensions, :power, None] // places[::-1] % 2
    for direction in (bits @ matrices.transpose(0, 2, 1) % 2 @ places[::-1]).T:
        digits = np.concatenate([digits, digits[::-1] ^ direction])
    return digits / 2**_BITS


@lru_cache(maxsize=1)
def _directions() -> np.ndarray:
    rows = [[1] * _BITS]
    for polynomial, first in _GENERATORS:
        row, degree = list(first), len(first)
        while len(row) < _BITS:
            number = row[-degree]
            for k in range(1, degree + 1):
                number ^= (polynomial >> (degree - k) & 1) * row[-k] << k
            row.append(number)
        rows.append(row)
    return np.array(rows) * 2 ** np.arange(_BITS)[::-1]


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
