"""Nothing in the data is dropped in silence on the way into PyMC."""

import re

import numpy as np
import pymc as pm
import pytensor
import pytest
from scipy import stats

import pymc_lifetest as lt

PYTHON = pytensor.Mode("py", None)  # compiles nothing
STEPS, RAMP = lt.Steps("temp", [20, 50, 80], [1, 2]), lt.Ramp("temp", levels=20, rate=5)
TIMES, STATUS = [1.5, 2.5, 4.0], ["failed", "failed", "censored"]
LAW, PEER = lt.Weibull(2.0, 3.0), stats.weibull_min(2, scale=3)
POOLED = PEER.logpdf([1.5, 2.5]).sum() + PEER.logsf(4)


def log_likelihood(law, data):
    with pm.Model(), np.errstate(all="ignore"):
        return float(lt.censored_likelihood("life", law, data).eval(mode=PYTHON))


def life_data(**columns):
    return lt.LifeData(TIMES, STATUS, **columns)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"profile": STEPS}, "'temp' follows the profile.*native=True"),
        ({"profile": RAMP}, "'temp' follows the profile.*native=True"),
        ({"stress": {"temp": [20, 50, STEPS]}}, "'temp' follows the profile"),
        ({"cause": ["wear", "surge", None]}, "surge.*wear.*causes="),
        ({"stress": {"temp": [20, 20, 50]}}, "'temp' has 2 levels.*each row"),
        ({"stress": {"temp": 20, "lot": ["a", "b", "c"]}}, "'lot' has 3 levels"),
    ],
)
def test_censored_likelihood_names_what_it_would_drop_and_its_remedy_pools(columns, message):
    data, kind = life_data(**columns), lt.DataError if "profile" in message else lt.LifeTestWarning
    with pm.Model() as model, pytest.raises(kind, match=message) as refusal:  # warnings are errors in these tests
        lt.censored_likelihood("life", LAW, data)
    assert not model.named_vars
    [column] = re.findall(r"lt\.read\(data\.to_frame\(\), ignore='(\w+)'\)", str(refusal.value))
    assert log_likelihood(LAW, lt.read(data.to_frame(), ignore=column)) == pytest.approx(POOLED)


@pytest.mark.parametrize("columns", [{"profile": STEPS}, {"cause": ["wear", "surge", None]}])
def test_a_vector_states_neither_a_profile_nor_causes(columns):
    with pytest.raises((lt.DataError, lt.LifeTestWarning), match="native=True"):
        log_likelihood(lt.Weibull(2.0, np.array([3.0, 4.0, 5.0])), life_data(**columns))


@pytest.mark.parametrize("columns", [{"stress": {"temp": 20, "lot": "a"}}, {"cause": ["wear", None, "surge"]}])
def test_columns_that_tell_no_units_apart_are_accepted(columns):
    assert log_likelihood(LAW, life_data(**columns)) == pytest.approx(POOLED)


def test_a_row_with_no_units_is_no_reason_to_refuse():
    columns = {"cause": ["wear", "wear", None, "surge"], "stress": {"temp": [20, 20, 20, STEPS]}}
    data = lt.LifeData([*TIMES, 3], [*STATUS, "failed"], count=[1, 1, 1, 0], **columns)
    assert log_likelihood(LAW, data) == pytest.approx(POOLED)


def test_a_vector_states_a_constant_stress_beside_weights_and_truncation():
    data = life_data(stress={"volts": [2, 3, 4]}, weight=[0.5, 2, 1.5], entry=[1, 0, 2], truncated_at=[6, 5, None])
    peer = stats.weibull_min(2, scale=[6, 4, 3])
    seen = peer.sf([1, 0, 2]) - peer.sf([6, 5, np.inf])
    expected = np.log(np.where([True, True, False], peer.pdf(TIMES), peer.sf(TIMES)) / seen) @ [0.5, 2, 1.5]
    assert log_likelihood(lt.Weibull(2.0, 12 / data.stress["volts"]), data) == pytest.approx(expected)


@pytest.mark.parametrize("native", [False, True])
def test_to_pymc_says_that_it_adds_nothing_to_an_open_model(native):
    with pm.Model() as outer, pytest.warns(lt.LifeTestWarning, match="adds nothing.*censored_likelihood"):
        own = lt.LifeModel(lt.Exponential).to_pymc(life_data(), native=native)
    assert own.free_RVs and not outer.named_vars


@pytest.mark.parametrize("native", [False, True])
def test_to_pymc_says_that_it_ignores_a_profile_with_no_relation(native):
    data = life_data(profile=STEPS)
    with pytest.warns(lt.LifeTestWarning, match="'temp' follows the profile.*no relation"):
        lt.LifeModel(lt.Exponential).to_pymc(data, native=native)
    lt.LifeModel(lt.Exponential, stress=lt.LogLinear("temp", use=20)).to_pymc(data, native=native)
