"""The native PyMC model, a family as a bare distribution, and the groups that `idata` gains on request."""

from types import MappingProxyType

import numpy as np
import papers
import pymc as pm
import pytensor
import pytest
from scipy import stats
from support import REFERENCE, Lomax, assert_mean, posterior_of

import pymc_lifetest as lt
from pymc_lifetest._support import compat

az = compat.arviz()
PYTHON = MappingProxyType({"mode": pytensor.Mode("py", None)})  # compiles nothing. PyMC adds to a dict that it is given
pytestmark = pytest.mark.filterwarnings("ignore::pymc_lifetest.LifeTestWarning", "ignore::RuntimeWarning")


def alghamdi():
    model, data = papers.alghamdi()
    return model.replace(priors={**model.priors, "factor": papers.gamma(2, 1)}), data


def field_data():
    status = ["failed", "censored", "left", "interval", "failed", "failed", "censored"]
    more = {
        "time_end": [None, None, None, 6, None, None, None],
        "count": [1, 3, 1, 2, 1, 2, 1],
        "entry": [0, 1, 0, 0, 2, 0, 0],
    }
    more |= {"truncated_at": [9, None, None, None, None, None, None], "weight": [1, 0.5, 1, 2, 1, 1, 1.5]}
    data = lt.LifeData(
        [1, 2, 3, 4, 5, 3, 7],
        status,
        cause=["a", None, *"baba", None],
        **more,
        profile=lt.Ramp("x", [0, 1], [0, 5]),
    )
    priors = {
        "shape[a]": papers.gamma(4, 2),
        "shape[b]": lt.Prior("Uniform", lower=1, upper=3),
        "scale": lt.Prior.between(2, 20),
    }
    priors["slope"] = lt.Prior("Normal", mu=0, sigma=1, lower=-1)
    return lt.LifeModel({"a": lt.Weibull, "b": Lomax}, stress=lt.LogLinear("x", use=0), priors=priors), data


def threshold():
    return lt.LifeModel(lt.with_threshold(lt.Exponential)), lt.LifeData([3, 4, 4.5, 6, 9])


EXAMPLES = [papers.rabie, papers.nagy, alghamdi, papers.zhang, papers.mahmoud, papers.device_a, field_data, threshold]


def point_of(model, draws, i):
    """One draw, for the model's free variables."""
    found = {name: array.to_numpy()[0, i] for name, array in draws.items()}
    found |= {f"shape[{x}]": value for x, value in zip("ab", np.ravel(found.get("shape", [])), strict=False)}
    return {rv.name: found[rv.name] for rv in model.free_RVs}


@pytest.mark.slow
@pytest.mark.parametrize("example", EXAMPLES)
def test_the_native_model_has_the_posterior_and_the_loo_of_fit(example):
    model, data = example()
    native, fit = model.to_pymc(data, native=True), lt.fit(model, data, "importance", 1, draws=256, chains=2)
    assert [rv.name for rv in native.observed_RVs] == ["time"]
    assert not native.potentials
    assert np.isfinite(native.compile_logp(**PYTHON)(native.initial_point()))
    draws, posterior = fit.idata.posterior, posterior_of(model, data)
    logp = pm.model.transform.conditioning.remove_value_transforms(native).compile_logp(**PYTHON)
    values = {**fit.fixed, **{name: array[0, :200:40] for name, array in fit._draws.items()}}
    right = posterior.problem(values) + sum(posterior.log_prior(name, values) for name in fit.priors)
    assert np.ptp([logp(point_of(native, draws, i)) for i in range(0, 200, 40)] - right) < 1e-8
    if example is not field_data:
        few = compat.inference_data({"posterior": getattr(draws, "dataset", draws).isel(draw=slice(0, 200, 10))})
        found = pm.compute_log_likelihood(
            few, model=native, extend_inferencedata=False, progressbar=False, compile_kwargs=dict(PYTHON)
        )["time"]
        np.testing.assert_allclose(found, fit.idata.log_likelihood["time"][:, :200:10], rtol=1e-9)
        repeats = pm.sample_posterior_predictive(
            few, native, random_seed=1, progressbar=False, compile_kwargs=dict(PYTHON)
        ).posterior_predictive["time"]
        assert repeats.shape == (2, 20, data.n_units)
        means = repeats.to_numpy().mean(axis=-1)
        others = [each.time @ each.count / each.n_units for each in fit.predictive(40, 2)]
        assert stats.mannwhitneyu(means.ravel(), others).pvalue > 0.001
    prior = pm.sample_prior_predictive(5, native, random_seed=1, compile_kwargs=dict(PYTHON))
    assert (prior.prior_predictive["time"].to_numpy() >= 0).all()
    assert set(draws.data_vars) == pm.model_graph.ModelGraph(native).make_compute_graph()["time"]


@pytest.mark.parametrize("example", EXAMPLES[:6])
def test_pm_do_acts_on_the_likelihood(example):
    model, data = example()
    ml = lt.fit(model, data, "importance", 1, draws=256, chains=2)
    point, native = ml.summary()["estimate"], model.to_pymc(data, native=True)
    chosen = {
        rv.name: np.squeeze([x for name, x in point.items() if name.partition("[")[0] == rv.name])
        for rv in native.free_RVs
    }
    right = lt.fit(model.replace(priors={}, fixed=ml.fixed | point.to_dict()), data, "ml").loglik
    assert pm.do(native, chosen).compile_logp(**PYTHON)({}) == pytest.approx(right)
    released = pm.do(model.to_pymc(data), chosen)
    assert released["likelihood"].eval(**PYTHON) == pytest.approx(right)


@pytest.mark.slow
def test_pm_sample_on_a_native_model():
    model, data = papers.nagy()
    idata = pm.sample(
        500, tune=300, model=model.to_pymc(data, native=True), chains=2, cores=1, random_seed=1, progressbar=False
    )
    assert_mean(
        idata.posterior["rate"].sel(step="1"),
        REFERENCE["exponential_step_stress"]["change_0_5_limit_1_6"]["rate1"]["bayes"]["squared"],
    )


def test_priors_keep_their_laws_or_are_refused():
    model, data = papers.rabie()
    draws = pm.draw(model.to_pymc(data, native=True)["factor"], 300, random_seed=1, **PYTHON)
    law = stats.gamma(0.7, scale=1 / 1.4)
    assert stats.kstest(law.sf(draws) / law.sf(1), "uniform").pvalue > 0.001
    with pytest.raises(lt.DataError, match="improper"):
        pm.draw(papers.alghamdi()[0].to_pymc(papers.alghamdi()[1], native=True)["factor"], **PYTHON)
    with pytest.raises(lt.DataError, match="no variable for B10"):
        lt.LifeModel(lt.Weibull, priors={"B10": lt.Prior.between(1, 5)}).to_pymc(data, native=True)
    with pytest.raises(lt.DataError, match="independent variables cannot"):
        lt.LifeModel(lt.mixture(lt.Exponential, lt.Exponential)).to_pymc(data, native=True)


@pytest.mark.slow
def test_a_family_as_a_bare_distribution():
    law, peer, other = lt.Weibull(2, 3), stats.weibull_min(2, scale=3), stats.lomax(2, scale=5)

    def logp(dist, x):
        return pm.logp(dist, x).eval(**PYTHON)

    assert logp(law.dist(), 4.0) == pytest.approx(peer.logpdf(4))
    assert logp(pm.Censored.dist(law.dist(), None, 30.0), 30.0) == pytest.approx(-100)
    assert logp(pm.Truncated.dist(law.dist(), 1.0, 5.0), 4.0) == pytest.approx(
        peer.logpdf(4) - np.log(peer.cdf(5) - peer.cdf(1))
    )
    mixed = pm.Mixture.dist([0.3, 0.7], [law.dist(), Lomax(2, 5).dist()])
    assert logp(mixed, 4.0) == pytest.approx(np.log(0.3 * peer.pdf(4) + 0.7 * other.pdf(4)))
    for dist, right in ((law.dist(), peer), (Lomax(2, 5).dist(), other)):
        draws = pm.draw(pm.Truncated.dist(dist, lower=2.0, size=500), random_seed=1, **PYTHON)
        assert stats.kstest(right.sf(draws) / right.sf(2), "uniform").pvalue > 0.001


def test_idata_gains_the_groups_that_arviz_checks_need():
    model = lt.LifeModel(lt.Weibull, priors={"shape": papers.gamma(4, 2), "B10": lt.Prior.between(1, 5)})
    data = lt.plans.TypeI(30, 6).simulate(lt.Weibull(2, 7), 1)
    fit = lt.fit(model, data, "importance", 1, draws=256, chains=2)
    idata = fit.extend_idata()
    assert idata is fit.idata
    shape, scale = (idata.prior[name].to_numpy().ravel() for name in ("shape", "scale"))
    b10 = stats.weibull_min(shape, scale=scale).ppf(0.1)
    assert stats.kstest(np.log(b10), stats.norm(np.log(5) / 2, np.log(5) / 2 / 1.6449).cdf).pvalue > 0.001
    shape = idata.posterior["shape"].to_numpy()
    assert np.ptp(idata.log_prior["shape"].to_numpy() - stats.gamma(4, scale=0.5).logpdf(shape)) < 1e-10
    survival = np.exp(-((6 / idata.posterior["scale"].to_numpy()) ** shape)).mean()
    assert (idata.posterior_predictive["time"].to_numpy() == 6).mean() == pytest.approx(survival, abs=0.015)
    sensitivity = az.psens(idata) if hasattr(az, "psens") else az.psense(idata)
    assert 0 < float(sensitivity["shape"]) < 1


def test_default_priors_are_drawn_at_the_typical_stress():
    fit = lt.fit(*papers.device_a(), "importance", 1, draws=256, chains=2)
    prior = fit.extend_idata("prior").prior
    slope = np.polyfit(prior["activation_energy"].to_numpy().ravel(), prior["mu"].to_numpy().ravel(), 1)[0]
    failed = fit.data.status == "failed"
    assert slope == pytest.approx(
        np.mean(11604.5 * (1 / 283.15 - 1 / (fit.data.stress["temp_c"][failed] + 273.15))), abs=1.5
    )


@pytest.mark.parametrize(
    ("prior", "law", "lower", "upper"),
    [
        (lt.Prior("Exponential", lam=1, lower=1), stats.expon(), 1, np.inf),
        (lt.Prior("Exponential", lam=30, lower=1.5), stats.expon(scale=1 / 30), 1.5, np.inf),
        (lt.Prior("Cauchy", alpha=0, beta=1), stats.cauchy(), 0, np.inf),
        (lt.Prior("HalfStudentT", nu=3, sigma=2, upper=4), stats.t(3, scale=2), 0, 4),
        (lt.Prior("StudentT", nu=3, mu=1, sigma=2), stats.t(3, 1, 2), 0, np.inf),
    ],
)
@pytest.mark.parametrize("causes", [None, ["a", "b"]])
def test_a_bounded_prior_has_a_start_a_density_and_draws(prior, law, lower, upper, causes):
    data = lt.LifeData([1, 2, 3, 4, 5], cause=causes and [*"ababa"])
    native = lt.LifeModel(lt.Weibull, causes=causes, priors={"shape": prior}).to_pymc(data, native=True)
    shape, mass = native["shape"], law.sf(lower) - law.sf(upper)
    assert np.isfinite(native.compile_logp(**PYTHON)(native.initial_point()))
    at = np.full(2 if causes else (), 1.6)
    np.testing.assert_allclose(pm.logp(shape, at).eval(**PYTHON), law.logpdf(at) - np.log(mass), rtol=1e-6)
    draws = pm.draw(shape, 100, random_seed=1, **PYTHON).ravel()
    assert stats.kstest((law.sf(draws) - law.sf(upper)) / mass, "uniform").pvalue > 0.001


def test_a_units_draws_stay_in_its_own_window():
    data = lt.LifeData([1, 2, 11, 12, 3], entry=[0, 0, 10, 10, 0], truncated_at=[None] * 4 + [3.5])
    native = pm.do(lt.LifeModel(lt.Exponential).to_pymc(data, native=True), {"rate": 0.5})
    draws = pm.draw(native["time"], 100, random_seed=1, **PYTHON)
    np.testing.assert_allclose(draws.mean(axis=0), [2, 2, 12, 12, 2 - 3.5 / np.expm1(1.75)], atol=0.7)
