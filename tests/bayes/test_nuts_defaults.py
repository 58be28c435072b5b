"""NUTS with default priors: the time unit, reuse of the compiled model, warnings, and ArviZ."""

import sys
import threading
from functools import cache

import numpy as np
import papers
import pytest
from scipy import stats
from support import Lomax, assert_mean, hard, posterior_of, quiet_fit

import pymc_lifetest as lt
from pymc_lifetest.targets.base import target_values

WEIBULL = lt.LifeModel(lt.Weibull)
FLUID = lt.datasets.load("fluid_progressive")


def in_unit(data, unit):
    return lt.read(data.to_frame().assign(time=data.time * unit))


@cache
def device_a():
    return lt.fit(*papers.device_a(), random_seed=1, progressbar=False)


def test_device_a_matches_quadrature():
    """A grid over the median at 50 C, log sigma and the energy, with the priors written out."""
    fit, data = device_a(), papers.device_a()[1]
    x = 11604.518 * (1 / 283.15 - 1 / (data.stress["temp_c"] + 273.15))
    failed = data.status == "failed"
    grid = np.linspace(-1, 1, 31)
    level, log_sigma, energy = (
        a[..., None] for a in np.meshgrid(9.2 + 1.4 * grid, 0.05 + 0.7 * grid, 0.68 + 0.5 * grid)
    )
    mu = level + energy * 5.07
    law = stats.lognorm(np.exp(log_sigma), scale=np.exp(mu - energy * x))
    log_mass = (np.where(failed, law.logpdf(data.time), law.logsf(data.time)) @ data.count)[..., None]
    log_mass += stats.norm(np.log(data.time[failed]).mean(), 20).logpdf(mu - energy * x[failed].mean())
    log_mass += stats.norm(0, 2).logpdf(log_sigma) + stats.norm(0, 10 / np.ptp(x)).logpdf(energy)
    mass = np.exp(log_mass - log_mass.max())
    for name, value in {"mu": mu, "sigma": np.exp(log_sigma), "activation_energy": energy}.items():
        assert_mean(fit.idata.posterior[name], (mass * value).sum() / mass.sum())
    assert fit.summary()["ess"].min() > 1000 and "Prior('LogNormal', mu=0, sigma=2) (default)" in repr(fit)


def test_arviz_takes_idata():
    import arviz as az
    import matplotlib

    matplotlib.use("Agg")
    fit, data = device_a(), papers.device_a()[1]
    assert list(az.summary(fit.idata).index) == ["mu", "sigma", "activation_energy"]
    assert az.plot_trace(fit.idata) is not None
    loo = az.loo(fit.idata)
    assert (loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo) == pytest.approx(-321.7 - 3, abs=1)  # as AIC
    draw = fit.idata.posterior.to_dataset() if hasattr(fit.idata, "children") else fit.idata.posterior
    held = fit.model.replace(fixed={name: float(value[2, 7]) for name, value in draw.items()})
    assert float(fit.idata.log_likelihood["time"][2, 7].sum()) == pytest.approx(lt.fit(held, data, "ml").loglik)
    np.testing.assert_array_equal(np.bincount(fit.idata.observed_data["row"]), data.count)


def test_one_compiled_model_fits_other_data_and_a_seed_repeats(monkeypatch):
    import pytensor

    first = quiet_fit(WEIBULL, FLUID)
    monkeypatch.setattr(pytensor, "function", lambda *_, **__: pytest.fail("compiled again"))
    late = lt.LifeData(lt.Weibull(3, 50).rvs(500, 1) + 1e-3, entry=1e-3)
    table = quiet_fit(lt.LifeModel(lt.Weibull), late).summary()
    assert (abs(table["estimate"] - [3, 50]) < 4 * table["sd"]).all()
    assert quiet_fit(WEIBULL, FLUID).summary().equals(first.summary())
    assert not quiet_fit(WEIBULL, FLUID, random_seed=2).summary().equals(first.summary())


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_time_unit_changes_only_the_unit_of_the_draws(unit):
    base, scaled = (quiet_fit(WEIBULL, in_unit(FLUID, u), draws=4000).quantile(0.1).iloc[0] for u in (1, unit))
    for column in ("lower", "estimate", "upper"):
        assert scaled[column] / unit == pytest.approx(base[column], rel=0.15 if column == "lower" else 0.05)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
@pytest.mark.parametrize(
    "family",
    [lt.Exponential, lt.Weibull, lt.Lognormal, lt.Gompertz, lt.IGLED, Lomax, lt.Chen, lt.ExponentiatedGamma],
)
def test_the_posterior_is_the_same_in_any_time_unit(family, unit):
    """Exactly, for the density that the sampler sees and for the B10 life at each of its points."""
    from pymc_lifetest.targets.quantities import Quantile

    x = np.random.default_rng(0).normal(size=(20, 4))
    found = []
    for u in (1, unit):
        fixed = {"scale": 3000 * u} if family in (lt.Chen, lt.ExponentiatedGamma) else None
        model = lt.LifeModel(family, stress=lt.Arrhenius("temp_c", "C"), fixed=fixed)
        posterior = posterior_of(model, in_unit(papers.device_a()[1], u))
        centre, root, settings = posterior.frame
        z = centre + x[:, : len(centre)] @ np.linalg.cholesky(root @ root.T).T
        density, values = posterior.log_density(z, settings), posterior.space.decode(z.T, settings)[0]
        found.append(
            [density - density[0], np.log(target_values(Quantile(0.1), posterior.parameters, values)[:, 0] / u)]
        )
    np.testing.assert_allclose(*found, atol=1e-3, rtol=1e-3)


@pytest.mark.filterwarnings("ignore:The data say little about Reliability")
@pytest.mark.parametrize(
    ("data", "name"),
    [(hard("one_failure_at_largest_time"), "shape"), (lt.LifeData([100], "censored", count=20), "scale")],
)
def test_a_default_prior_that_decides_the_answer_says_so(data, name):
    with pytest.warns(lt.LifeTestWarning) as caught:
        fit = lt.fit(WEIBULL, data, random_seed=1, progressbar=False)
    assert any("default prior" in str(w.message) and name in str(w.message) for w in caught)
    assert fit.reliability(100)["estimate"].between(0.5, 1).all()


@pytest.mark.parametrize("name", ["five_failures_in_1588", "large_counts", "tiny_times", "known_shape"])
def test_hard_data_sample_without_a_warning(name):
    assert lt.fit(WEIBULL, hard(name), random_seed=1, check=False, progressbar=False).summary()["ess"].min() > 1000


def test_a_short_run_is_flagged():
    with pytest.warns(lt.LifeTestWarning, match="not mixed well"):
        lt.fit(WEIBULL, FLUID, random_seed=1, draws=30, chains=1, progressbar=False)


def test_divergences_are_flagged():
    assert any("diverged" in text for text in quiet_fit(WEIBULL, FLUID, target_accept=0.02).warnings)


def test_an_improper_posterior_without_a_mode_is_refused():
    model = lt.LifeModel(lt.Exponential, priors={"rate": lt.Prior("Gamma", alpha=0, beta=0)})
    with pytest.raises(lt.EstimationError, match="improper"):
        lt.fit(model, lt.LifeData([5], "censored"))


def test_chains_leave_no_thread_state_behind():
    before = set(sys._current_exceptions())
    lt.fit(WEIBULL, FLUID, "nuts", 1, progressbar=False)
    assert set(sys._current_exceptions()) - before <= {thread.ident for thread in threading.enumerate()}
