"""The observed times and the predictive draws hold the same outcome as the same number."""

import numpy as np
import pytest
from support import quiet_fit

import pymc_lifetest as lt

MODEL = lt.LifeModel(lt.Exponential)
COUNT = [20, 20, 20]


def inspected(time, status, time_end, entry=0):
    return lt.LifeData(time, [status, "interval", "censored"], time_end=time_end, count=COUNT, entry=entry)


# Looks at 3 and 6. Each table is given with the row that stands for a failure before the first.
TABLES = {
    "an interval from 0": (inspected([0, 3, 6], "interval", [3, 6, None]), (3, "left", np.nan)),
    "left-censored": (inspected([3, 3, 6], "left", [None, 6, None]), (3, "left", np.nan)),
    "an interval from the entry": (inspected([1, 3, 6], "interval", [3, 6, None], 1), (1, "interval", 3)),
    "left-censored after an entry": (inspected([3, 3, 6], "left", [None, 6, None], 1), (1, "interval", 3)),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_failure_before_the_first_look_is_held_alike_in_the_data_and_in_draws(name):
    data, (time, status, time_end) = TABLES[name]
    idata = quiet_fit(MODEL, data, "importance", draws=128, chains=2).extend_idata("posterior_predictive")
    observed = idata.observed_data
    np.testing.assert_array_equal(observed["time"], np.repeat([time, 3, 6], COUNT))
    np.testing.assert_array_equal(observed["status"], np.repeat([status, "interval", "censored"], COUNT))
    np.testing.assert_array_equal(observed["time_end"], np.repeat([time_end, 6, np.nan], COUNT))
    assert set(idata.posterior_predictive["time"].to_numpy().ravel()) == {time, 3, 6}


@pytest.mark.parametrize("name", TABLES)
def test_a_native_model_observes_the_same_times(name):
    data, (time, _, _) = TABLES[name]
    native = MODEL.to_pymc(data, native=True)
    np.testing.assert_array_equal(native.rvs_to_values[native["time"]].data, np.repeat([time, 3, 6], COUNT))
