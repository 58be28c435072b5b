"""The effective sample size and R-hat, against ArviZ's."""

import numpy as np
import pytest
from scipy import signal

from pymc_lifetest._numerics.chains import bulk_ess_and_r_hat
from pymc_lifetest._support import compat


@pytest.mark.parametrize("shape", [(4, 1000), (3, 101), (2, 10), (1, 400)])
@pytest.mark.parametrize("memory", [-0.6, 0.0, 0.7, 0.999])
@pytest.mark.parametrize("digits", [0, 12])
def test_they_are_those_of_arviz(shape, memory, digits):
    draws = signal.lfilter([1], [1, -memory], np.random.default_rng(1).standard_t(3, shape)).round(digits)
    az = compat.arviz()
    expected = float(az.ess(draws)), float(az.rhat(draws if shape[0] > 1 else draws.reshape(2, -1)))
    assert bulk_ess_and_r_hat(draws) == pytest.approx(expected, rel=1e-9)
