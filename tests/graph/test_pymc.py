"""The PyMC side: graphs against NumPy, plain `pm.sample`, and a user's own model."""

import numpy as np
import papers
import pymc as pm
import pytensor
import pytest
from scipy import stats
from support import REFERENCE, Lomax, assert_mean, posterior_of

import pymc_lifetest as lt

PYTHON = pytensor.Mode("py", None)  # compiles nothing
STEPS = lt.Steps("temp", [20, 50, 80], [1, 2])


def inspected(model, truth):
    arms = [lt.Arm(plan, profile=STEPS) for plan in (lt.plans.Inspections(12, [0.5, 1.5, 2.6]), lt.plans.TypeII(12, 8))]
    return model, lt.simulate(model, arms, truth, random_seed=1)


@pytest.mark.parametrize(
    "example",
    [
        inspected(
            lt.LifeModel({"a": Lomax, "b": lt.Lognormal}, stress=lt.Arrhenius("temp", "C", acts_on="hazard")),
            {"shape": 2, "scale": 9, "mu": 1, "sigma": 1, "activation_energy": 0.2},
        ),
        inspected(lt.LifeModel(lt.Weibull, stress=lt.PerLevel("temp", "scale")), {"shape": 1.5, "scale": 2}),
    ],
)
def test_the_graph_and_its_gradient_match_numpy(example):
    posterior, model = posterior_of(*example), example[0].to_pymc(example[1])
    centre, root, settings = posterior.frame
    logp = model.logp()
    run = pytensor.function(model.value_vars, [logp, pytensor.grad(logp, model.value_vars[0])], mode=PYTHON)

    def density(x):
        return posterior.log_density(centre + np.atleast_2d(x) @ root.T, settings)

    x = np.random.default_rng(0).normal(size=len(centre))
    with np.errstate(all="ignore"):
        value, gradient = run(x)
    steps = 1e-5 * np.eye(len(x))
    assert value == pytest.approx(density(x)[0], rel=1e-10)
    np.testing.assert_allclose(gradient, (density(x + steps) - density(x - steps)) / 2e-5, atol=1e-6)


@pytest.mark.slow
def test_plain_pm_sample_does_well_on_igled():
    import arviz as az

    model, data = papers.mahmoud()
    idata = pm.sample(model=model.to_pymc(data), chains=2, cores=1, random_seed=1, progressbar=False)
    for name, expected in REFERENCE["igled_progressive"]["bayes"].items():
        assert_mean(idata.posterior[name], expected["mean"])
        assert az.ess(idata.posterior[name].to_numpy()) > 500
    assert not idata.sample_stats["diverging"].any()


def test_censored_likelihood_with_a_parameter_for_each_row():
    data = lt.LifeData(
        [2, 60, 3, 1],
        ["failed", "censored", "left", "interval"],
        time_end=[None] * 3 + [4],
        count=[1, 2, 3, 4],
        entry=[1, 0, 0, 0],
    )
    scales = np.array([3.0, 4.0, 5.0, 6.0])
    with pm.Model() as model:
        potential = lt.censored_likelihood("life", lt.Weibull(pm.Flat("shape"), scales), data)
        with pytest.raises(lt.DataError, match="one a row"):
            lt.censored_likelihood("short", lt.Weibull(1.0, scales[:3]), data)
    law = stats.weibull_min(2, scale=scales)
    unit = [
        law.logpdf(2)[0] - law.logsf(1)[0],
        law.logsf(60)[1],
        law.logcdf(3)[2],
        np.log(law.cdf(4) - law.cdf(1))[3],
    ]
    logp = model.compile_logp(mode=PYTHON)
    with np.errstate(all="ignore"):
        assert model.potentials == [potential] and logp({"shape": 2.0}) == pytest.approx(unit @ data.count)
        assert logp({"shape": -1.0}) == -np.inf


@pytest.mark.parametrize(
    ("law", "peer"),
    [(lt.Weibull(2, 3e4), stats.weibull_min(2, scale=3e4)), (Lomax(3, 8), stats.lomax(3, scale=8))],
)
def test_a_family_as_a_custom_dist(law, peer):
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""), np.errstate(all="ignore"):
        with pm.Model() as model:
            life = law.to_pymc("life", shape=3)
        times = peer.ppf([0.1, 0.5, 0.99])
        np.testing.assert_allclose(pm.logp(life, times).eval(), peer.logpdf(times))
        np.testing.assert_allclose(pm.logcdf(life, times).eval(), peer.logcdf(times))
        assert list(pm.logp(life, -times).eval()) == [-np.inf] * 3
        assert stats.kstest(pm.draw(life, 100, random_seed=1).ravel(), peer.cdf).pvalue > 1e-3
        assert (abs(peer.cdf(np.exp(model.initial_point()["life_log__"])) - 0.6) < 0.1).all()
