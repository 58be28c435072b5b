"""Estimates from draws, and E-Bayes by reweighting them."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import papers
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from papers import gamma
from scipy import integrate, stats
from support import assert_near, entry, quiet_fit

import pymc_lifetest as lt
from pymc_lifetest._numerics import psis
from pymc_lifetest.bayes import methods

zhang = lt.zoo.chen_bathtub


@cache
def weighted(paper):
    return quiet_fit(*getattr(papers, paper)(), "importance", draws=2000)


@pytest.mark.parametrize("paper", papers.POSTERIORS)
def test_importance_sampling_matches_quadrature(paper):
    fit = weighted(paper)
    assert fit.method == "importance" and fit.summary()["ess"].min() > 4000
    papers.check_posterior(paper, fit)
    for name, expected in papers.POSTERIORS[paper].items():
        assert fit._draws[entry(name)].mean() == pytest.approx(expected["mean"], rel=0.02)


def test_rounding_in_the_data_does_not_change_a_seeds_answer():
    model, table = lt.LifeModel(lt.Weibull, stress=lt.Factor("lot", 0)), {"lot": np.arange(60) % 3}
    times = lt.Weibull(2, 100).rvs(60, 1)
    found = [
        quiet_fit(model, lt.LifeData(times * (1 + k * 1e-15), stress=table), "importance").quantile(0.01)["lower"]
        for k in range(8)
    ]
    assert np.ptp(found) < 1e-5 * np.mean(found)


def test_the_monte_carlo_error_is_the_spread_over_seeds():
    fits = [quiet_fit(*papers.zhang(), "metropolis", seed, draws=150, tune=50, chains=8) for seed in range(25)]
    hyper = zhang.hyperpriors(parameters=["shape"])["pi1"]
    for loss in (lt.Squared(), lt.Absolute(), lt.Linex(4), lt.Quadratic(), lt.DeGroot(), lt.Entropy(), Pinball(0.3)):
        for results in (
            [f.estimate("shape", loss) for f in fits],
            [f.ebayes("shape", hyper, loss, nodes=3) for f in fits],
        ):
            assert 0.6 < np.std([r.value for r in results], ddof=1) / np.mean([r.mcse for r in results]) < 1.6


@dataclass(frozen=True)
class Pinball(lt.Loss):
    p: float

    def __call__(self, estimate, value):
        return np.maximum(self.p * (value - estimate), (self.p - 1) * (value - estimate))


def test_a_users_loss_is_minimized():
    result = lt.fit(*papers.zhang(1), "exact", 1, check=False).estimate("rate", Pinball(0.1))
    assert_near(result, stats.gamma(18.6119, scale=1 / (77.345343 + 0.1523)).ppf(0.1))


def test_draws_that_suggest_no_expectation_are_flagged():
    fit = quiet_fit(lt.LifeModel(lt.Weibull), lt.datasets.load("fluid_progressive"), "importance")
    with pytest.warns(lt.LifeTestWarning, match="may not exist"):
        assert np.isfinite(fit.estimate("scale", lt.Linex(-1000)).value)
    with pytest.raises(lt.EstimationError, match="can be negative"):
        fit.estimate(lambda shape: shape - 1, lt.Entropy())


@pytest.mark.parametrize(
    "prior", [gamma(0.6, 0.15), gamma(400, 100), lt.Prior("LogNormal", mu=-6, sigma=0.05)], ids=str
)
def test_reweighting_agrees_with_a_fresh_fit_at_each_node(prior):
    """Weibull under progressive censoring. The fresh fit is a grid over both parameters."""
    data, hyper = lt.datasets.load("fluid_progressive"), lt.Hyperprior(rate=(2, 1), c=12)
    model = lt.LifeModel(lt.Weibull, priors={"shape": prior, "scale": lt.Prior("LogNormal", mu=2, sigma=1)})
    result = quiet_fit(model, data, "importance").ebayes(lt.Reliability(3), {"shape": hyper}, lt.Linex(2))
    shape, scale = np.meshgrid(np.geomspace(0.02, 4, 150), np.geomspace(0.3, 2000, 150))
    law = stats.weibull_min(shape[..., None], scale=scale[..., None])
    base = np.where(data.status == "failed", law.logpdf(data.time), law.logsf(data.time)) @ data.count
    base -= (np.log(scale) - 2) ** 2 / 2

    def fresh(a, b):
        mass = np.exp(base + a * np.log(shape) - b * shape)
        return -np.log((mass * np.exp(-2 * law.sf(3)[..., 0])).sum() / mass.sum()) / 2

    grid = result.grid
    expected = np.vectorize(fresh)(grid["shape_a"].to_numpy()[:, None], grid["shape_b"].to_numpy())
    np.testing.assert_allclose(grid, expected, atol=0.012)
    assert_near(result, (grid.weight.to_numpy() * expected).sum())
    assert grid.dims == ("shape_a", "shape_b") and bool(grid.refit.all()) == (prior != gamma(0.6, 0.15))
    assert float((grid.weight * grid.risk).sum()) == pytest.approx(result.risk)


def test_the_papers_examples_need_no_new_fit(monkeypatch):
    fits = weighted("zhang"), weighted("rabie")
    monkeypatch.setattr(methods, "by_importance", lambda *_, **__: pytest.fail("fitted again"))
    for fit, hyper in zip(
        fits,
        (zhang.hyperpriors(parameters=["rate", "shape"]), lt.zoo.exponentiated_gamma_palt.hyperpriors()),
        strict=True,
    ):
        assert fit.ebayes("shape", hyper["pi1"]).grid.ndim == 4


def test_e_bayes_keeps_a_truncation():
    model = lt.LifeModel(lt.Exponential, priors={"rate": lt.Prior("Gamma", alpha=1, beta=1, lower=1)})

    def mean(a, b):
        return (3 + a) / (6 + b) * stats.gamma(4 + a).sf(6 + b) / stats.gamma(3 + a).sf(6 + b)

    nodes, weights = np.polynomial.legendre.leggauss(12)
    expected = weights @ mean((nodes[:, None] + 1) / 2, nodes + 1) @ weights / 4
    exact, drawn = (
        quiet_fit(model, lt.LifeData([1, 2, 3]), how).ebayes("rate", {"rate": lt.Hyperprior(c=2)})
        for how in ("exact", "importance")
    )
    assert exact.value == pytest.approx(expected, rel=1e-8)
    assert_near(drawn, expected)


def exponential(failures, exposure, prior=gamma(0.6, 0.7)):  # noqa: B008
    data = lt.LifeData([exposure / failures], count=failures)
    return quiet_fit(lt.LifeModel(lt.Exponential, priors={"rate": prior}), data, "exact")


@pytest.mark.parametrize("c", [1e-3, 30, 1e4])
def test_the_nodes_follow_a_hyperprior_far_wider_than_the_exposure(c):
    assert exponential(3, 1).ebayes("rate", {"rate": lt.Hyperprior(c=c)}).value == pytest.approx(
        3.5 * np.log1p(c) / c, rel=1e-6
    )


def test_too_few_nodes_are_flagged_and_odd_beta_laws_integrate():
    with pytest.warns(lt.LifeTestWarning, match="not converged"):
        exponential(3, 1).ebayes("rate", {"rate": lt.Hyperprior(c=1e4)}, nodes=4)
    hyper = lt.Hyperprior(shape=(0.5, 0.5), rate=(0.3, 1.7), c=2)
    expected = 3.5 * integrate.quad(lambda p: 1 / (1 + 2 * stats.beta(0.3, 1.7).ppf(p)), 0, 1)[0]
    assert exponential(3, 1).ebayes("rate", {"rate": hyper}).value == pytest.approx(expected, rel=1e-7)


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(
    st.integers(3, 200),
    st.floats(0.5, 300),
    st.floats(0.05, 5),
    st.sampled_from([lt.Squared(), lt.DeGroot(), lt.Quadratic(), lt.Linex(1.5)]),
)
def test_the_order_of_the_hyperpriors_and_their_common_limit(failures, exposure, c, loss):
    """Rising < uniform < falling, the E-MSE likewise, and the gap closes as the data grow."""
    gaps = []
    for size in (1, 100):
        fit = exponential(failures * size, exposure * size)
        rising, uniform, falling = (
            fit.ebayes("rate", {"rate": lt.Hyperprior(rate=law, c=c)}, loss) for law in ((2, 1), (1, 1), (1, 2))
        )
        assert rising.value < uniform.value < falling.value and rising.risk < uniform.risk < falling.risk
        gaps.append(falling.value - rising.value)
    assert gaps[1] < gaps[0] / 5


def test_nagys_claim_that_bayes_lies_below_e_bayes_is_false():
    fit = exponential(3, 20)
    assert fit.estimate("rate").value > fit.ebayes("rate", {"rate": lt.Hyperprior(rate=(1, 2), c=0.75)}).value


def test_pareto_smoothing_agrees_with_a_known_tail():
    rng = np.random.default_rng(0)
    log_weights = np.log(stats.genpareto([[0.2], [0.9]]).rvs((2, 100_000), random_state=rng))
    weights, k = psis.smooth(log_weights)
    assert k == pytest.approx([0.2, 0.9], abs=0.15) and weights.sum(axis=1) == pytest.approx(1)
    assert psis.smooth(np.zeros((1, 100)))[0] == pytest.approx(0.01)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.ebayes("rate", {"shape": lt.Hyperprior(c=1)}), "fixed"),
        (lambda fit: fit.ebayes("rate", lt.Hyperprior(c=1)), "must be a dict"),
        (lambda fit: fit.estimate("rate", lt.Squared), "brackets"),
        (lambda fit: fit.estimate(lt.Reliability([1, 2])), "2 points"),
        (
            lambda fit: lt.fit(fit.model, fit.data, "ml", check=False).estimate("rate", lt.Squared()),
            "needs a posterior",
        ),
        (lambda fit: lt.Linex(0), "lt.Squared"),
        (lambda fit: lt.Balanced(2), "0 to 1"),
        (lambda fit: lt.Hyperprior(shape=1, c=1), "two arguments"),
    ],
)
def test_bad_requests_are_refused(call, message):
    with pytest.raises(lt.DataError, match=message):
        call(lt.fit(*papers.zhang(1), "exact", check=False))
