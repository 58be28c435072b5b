"""A posterior that the data press against a bound says so, and one that is merely near it does not."""

import numpy as np
import pytest
from scipy import stats

import pymc_lifetest as lt


def lives(law, n):
    """A sample with no chance in it: the law's quantiles."""
    return lt.LifeData(law.ppf((np.arange(n) + 0.5) / n))


def piles(model, data, method="importance"):
    with pytest.warns(lt.LifeTestWarning):
        fit = lt.fit(model, data, method, 1, progressbar=False)
    return [text for text in fit.warnings if "piled" in text]


@pytest.mark.parametrize("method", ["importance", "metropolis"])
@pytest.mark.parametrize("unit", [1e-3, 1e5])
def test_gompertz_on_a_falling_hazard(method, unit):
    (text,) = piles(lt.LifeModel(lt.Gompertz), lives(stats.weibull_min(0.6, scale=unit), 60), method)
    assert "shape is piled on its bound of 0" in text
    assert "may not describe them" in text


@pytest.mark.parametrize(
    ("name", "prior", "bound"),
    [
        ("shape", lt.Prior("Uniform", lower=0.5, upper=2), "2"),
        ("shape", lt.Prior("Gamma", alpha=2, beta=0.4, lower=4.5), "4.5"),
    ],
)
def test_a_prior_that_shuts_out_the_data(name, prior, bound):
    model = lt.LifeModel(lt.Weibull, priors={name: prior})
    (text,) = piles(model, lives(stats.weibull_min(3, scale=100), 60))
    assert f"{name} is piled on its bound of {bound}:" in text
    assert "Widen the prior" in text


@pytest.mark.parametrize(
    ("model", "law"),
    [
        (lt.LifeModel(lt.Gompertz), stats.expon()),  # on the bound, with no pull beyond it
        (lt.LifeModel(lt.Gompertz), stats.gompertz(0.5)),
        (lt.LifeModel(lt.with_threshold(lt.Exponential)), stats.expon(5)),  # the first failure is no such bound
        (lt.LifeModel(lt.Weibull, priors={"shape": lt.Prior("Uniform", lower=0.5, upper=3)}), stats.weibull_min(2.9)),
    ],
)
def test_sound_fits_near_a_bound_are_silent(model, law):
    assert lt.fit(model, lives(law, 100), "importance", 1).warnings == []
