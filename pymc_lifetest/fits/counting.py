"""The law of the number of failures in a test. Plans and exact confidence limits both rest on it."""

import numpy as np
from scipy import special


@np.errstate(all="ignore")
def binomial_at_most(failures: int, units: int, hazard: np.ndarray) -> np.ndarray:
    """The chance that at most `failures` of the `units` fail, if each faces this cumulative hazard, unreplaced."""
    return special.betaincc(failures + 1, units - failures, -np.expm1(-hazard))


def poisson_at_most(failures: int, total_hazard: np.ndarray) -> np.ndarray:
    """The chance of at most `failures` while the units together meet this cumulative hazard.

    It is the chance that chi-square with 2 `failures` + 2 degrees of freedom exceeds twice the total.
    """
    return special.gammaincc(failures + 1, total_hazard)
