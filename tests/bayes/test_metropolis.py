"""Metropolis-within-Gibbs: invariance of each kernel, the papers' examples, and the PyMC step method."""

import dataclasses
from functools import cache

import numpy as np
import papers
import pytest
from papers import gamma
from scipy import stats
from support import assert_mean, posterior_of, quiet_fit

import pymc_lifetest as lt
from pymc_lifetest.bayes.kernels import Gibbs, Normal, Sweep


class NoHastings(Normal):
    def log_hastings(self, old, new):
        return 0.0


def after_three_steps(kernel_of, lower=0.0):
    """The p-value of chains that start from the true posterior, Gamma(4, 7) above `lower`."""
    prior = lt.Prior("Gamma", alpha=1, beta=1, lower=lower or None)
    posterior = posterior_of(lt.LifeModel(lt.Exponential, priors={"rate": prior}), lt.LifeData([1, 2, 3]))
    sweep, law, rng = Sweep(posterior, "random_walk"), stats.gamma(4, scale=1 / 7), np.random.default_rng(0)
    state = start = sweep.state({"rate": law.isf(rng.random(20_000) * law.sf(lower))}, 20_000)
    for _ in range(3):
        state = kernel_of(sweep.kernels["rate"].conjugate)(posterior, state, rng)
    assert np.mean(state.values["rate"] != start.values["rate"]) > 0.5
    np.testing.assert_allclose(state.loglik, posterior.problem(state.values), atol=1e-9)
    return stats.kstest(law.sf(state.values["rate"]) / law.sf(lower), "uniform").pvalue


@pytest.mark.parametrize("lower", [0.0, 0.6])
@pytest.mark.parametrize("kernel_of", [Gibbs, lambda _: Normal("rate", 0.3), lambda _: Normal("rate", 0.3, 0.6)])
def test_each_kernel_leaves_the_posterior_invariant(kernel_of, lower):
    assert after_three_steps(kernel_of, lower) > 1e-3


def off_by_one(conjugate):
    return Gibbs(dataclasses.replace(conjugate, prior=dataclasses.replace(conjugate.prior, shape=2.0)))


@pytest.mark.parametrize("kernel_of", [off_by_one, lambda _: NoHastings("rate", 0.3, 0.6)])
def test_that_check_catches_a_wrong_kernel(kernel_of):
    assert after_three_steps(kernel_of) < 1e-10


@cache
def sampled(paper):
    chains, draws = (128, 5000) if paper == "mahmoud" else (32, 1500)  # its ridge mixes slowly
    return quiet_fit(*getattr(papers, paper)(), "metropolis", chains=chains, draws=draws)


@pytest.mark.parametrize(
    ("paper", "gibbs"),
    [
        ("rabie", []),
        ("nagy", ["rate[1]", "rate[2]"]),
        ("alghamdi", ["rate[1]", "rate[2]", "factor"]),
        ("zhang", ["rate"]),
        ("mahmoud", ["factor"]),
    ],
)
def test_the_papers_examples_match_quadrature(paper, gibbs):
    assert [name for name, kind in sampled(paper).kernels.items() if kind == "gibbs"] == gibbs
    papers.check_posterior(paper, sampled(paper))


def test_zhangs_independence_proposal():
    fit = quiet_fit(*papers.zhang(), "metropolis", proposal="independence")
    assert fit.kernels == {"rate": "gibbs", "shape": "independence"}
    papers.check_posterior("zhang", fit)


def test_it_starts_at_the_ml_estimate_with_its_standard_error():
    sweep, ml = Sweep(posterior_of(*papers.zhang()), "random_walk"), lt.fit(*papers.zhang(), "ml").summary()
    assert sweep.start == ml["estimate"].to_dict() and sweep.kernels["shape"].sd == ml["sd"]["shape"]


def test_a_factor_inside_a_default_prior_gets_no_gibbs_draw():
    model = lt.LifeModel(lt.Exponential, stress=lt.Factor("temp"), priors={"factor": gamma(2, 1)})
    data = papers.mahmoud()[1]
    fit, other = quiet_fit(model, data, "metropolis", draws=2000), quiet_fit(model, data, "importance", draws=8000)
    assert fit.kernels["factor"] == "random_walk"
    assert_mean(fit._draws["factor"], other.estimate("factor").value)


def test_the_step_method_works_in_pm_sample():
    import pymc as pm

    model, data = papers.zhang()
    with model.to_pymc(data):
        runs = [
            pm.sample(
                1500, tune=300, chains=2, cores=cores, step=lt.MetropolisWithinGibbs(), random_seed=1, progressbar=False
            )
            for cores in (1, 2)
        ]
    np.testing.assert_array_equal(*(run.posterior["shape"] for run in runs))  # no state leaks between chains
    for name, expected in papers.POSTERIORS["zhang"].items():
        assert_mean(runs[0].posterior[name], expected["mean"])
    with pm.Model(), pytest.raises(lt.DataError, match="to_pymc"):
        lt.MetropolisWithinGibbs([pm.Normal("x")])


def test_chains_leave_an_ml_estimate_that_lies_on_the_first_failure():
    times = 100 + np.random.default_rng(0).exponential(30, 30)
    fit = quiet_fit(lt.LifeModel(lt.with_threshold(lt.Exponential)), lt.LifeData(times), "metropolis", draws=500)
    gap = np.log(2) * (times.mean() - times.min()) / 29
    assert times.min() - fit.summary()["estimate"]["threshold"] == pytest.approx(gap, rel=0.2)
