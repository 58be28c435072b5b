"""A user's function as a target: written for numbers or arrays, undefined in places, infinite or level."""

import numpy as np
import papers
import pytest
from support import quiet_fit

import pymc_lifetest as lt


@pytest.fixture(scope="module", params=["ml", "importance"])
def fit(request):
    return quiet_fit(*papers.device_a(), request.param)


@pytest.mark.parametrize(
    ("mixing", "plain"),
    [
        (lambda sigma, mu: sigma / np.sum([sigma, mu]), lambda sigma, mu: sigma / (sigma + mu)),
        (lambda sigma, mu: mu * np.max([sigma, 0.9 * sigma]), lambda sigma, mu: mu * sigma),
        (lambda sigma, mu: mu / np.linalg.norm([sigma, mu]), lambda sigma, mu: mu / np.hypot(sigma, mu)),
    ],
)
def test_a_function_written_for_numbers_sees_one_parameter_set_at_a_time(fit, mixing, plain):
    found, expected = fit.estimate(mixing), fit.estimate(plain)
    assert (found.value, found.risk) == pytest.approx((expected.value, expected.risk), rel=1e-6)


def test_a_function_that_is_undefined_where_the_parameters_lie_is_refused(fit):
    with pytest.raises(lt.EstimationError, match="Define it wherever the parameters can lie"):
        fit.estimate(lambda sigma: np.log(sigma - 1))


def test_minus_infinity_keeps_its_sign():
    fit = quiet_fit(*papers.device_a(), "importance")
    with pytest.warns(lt.LifeTestWarning, match="infinite"):
        row = fit.table(lambda sigma: np.log(sigma > 1.0)).iloc[0]
    assert (row["mean"], row.lower, row.upper) == (-np.inf, -np.inf, 0)


def test_ml_says_that_a_level_function_has_no_sd():
    with pytest.warns(lt.LifeTestWarning, match="is level around the estimate"):
        assert quiet_fit(*papers.device_a(), "ml").estimate(lambda sigma: sigma > 0.9).value == 1
