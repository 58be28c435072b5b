"""NUTS on the papers' examples, against quadrature. Each example compiles a model, so they are shared."""

from functools import cache

import numpy as np
import papers
import pytest
from scipy import stats
from support import assert_mean, quiet_fit

import pymc_lifetest as lt


@cache
def sampled(paper):
    return quiet_fit(*getattr(papers, paper)(), check=False)


@pytest.mark.parametrize("paper", papers.POSTERIORS)
def test_posterior_moments_match_quadrature(paper):
    papers.check_posterior(paper, quiet_fit(*getattr(papers, paper)(), draws=4000))  # variances need a long run


@pytest.mark.parametrize("paper", papers.POSTERIORS)
def test_default_settings_mix_well(paper):
    fit = sampled(paper)
    table = fit.summary()
    assert table["r_hat"].max() < 1.01 and table["ess"].min() > 1000
    assert fit.idata.sample_stats["diverging"].shape == (4, 1000) and not fit.idata.sample_stats["diverging"].any()
    doubts = {"alghamdi": "improper", "mahmoud": "decides the answer for factor", "rabie": "factor is piled"}
    expected = [doubts[paper]] if paper in doubts else []
    assert all(part in text for part, text in zip(expected, fit.warnings, strict=True))


def test_tables_match_a_gamma_posterior():
    fit, law = sampled("nagy"), stats.gamma(10.4, scale=1 / 20.8)
    row = fit.hazard(1, at={"step": 2}, prob=0.8).iloc[0]
    assert law.cdf([row.lower, row.estimate, row.upper]) == pytest.approx([0.1, 0.5, 0.9], abs=0.035)
    shortest = fit.mean_life(at={"step": 2}, prob=0.8, interval="hdi").iloc[0]
    assert law.cdf(1 / shortest.lower) - law.cdf(1 / shortest.upper) == pytest.approx(0.8, abs=0.035)
    assert shortest.upper - shortest.lower < 1 / row.lower - 1 / row.upper


@pytest.mark.parametrize("lower", [0.95, 1.0, 1.2])
def test_a_posterior_piled_against_its_bound_samples_cleanly(lower):
    model = lt.LifeModel(lt.Exponential, priors={"rate": lt.Prior("Gamma", alpha=1, beta=1, lower=lower)})
    fit = quiet_fit(model, lt.LifeData([1.0], count=[399]), target_accept=0.8)
    assert not fit.idata.sample_stats["diverging"].any()
    assert_mean(fit._draws["rate"], stats.gamma(400, scale=1 / 400).expect(lb=lower, ub=2, conditional=True))


def test_entries_are_labelled_for_arviz():
    import arviz as az

    fit = sampled("alghamdi")
    assert list(az.summary(fit.idata).index) == ["rate[1]", "rate[2]", "shape", "factor"]
    np.testing.assert_array_equal(fit.idata.posterior["rate"].sel(cause="2"), fit._draws["rate[2]"])
