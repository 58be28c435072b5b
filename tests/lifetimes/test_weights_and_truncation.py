"""Fractional weights and right truncation, against SciPy's laws and a grid."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats
from support import assert_near, quiet_fit

import pymc_lifetest as lt

PRIORS = {"shape": lt.Prior("Gamma", alpha=8, beta=4), "scale": lt.Prior("Gamma", alpha=8, beta=0.8)}
MODEL = lt.LifeModel(lt.Weibull, priors=PRIORS)
INF = np.inf
ROWS = pd.DataFrame(
    [
        (3.0, "failed", None, 0, 12, 0.5, 4),
        (7.0, "failed", None, 2, 14, 1.25, 3),
        (9.5, "failed", None, 0, INF, 2.5, 2),
        (11.0, "failed", None, 0, 20, 0.75, 5),
        (4.0, "interval", 8, 1, 9, 1.5, 2),
        (5.0, "left", None, 0, 15, 0.3, 6),
        (13.0, "censored", None, 3, INF, 1.1, 3),
    ],
    columns=["time", "status", "time_end", "entry", "truncated_at", "weight", "count"],
)
DATA = lt.LifeData(**ROWS)


def loglik(shape, scale):
    law, total = stats.weibull_min(shape, scale=scale), 0.0
    for row in ROWS.itertuples():
        chance = {
            "failed": law.pdf(row.time),
            "censored": law.sf(row.time),
            "left": law.cdf(row.time) - law.cdf(row.entry),
            "interval": law.cdf(row.time_end) - law.cdf(row.time),
        }[row.status]
        total = total + row.weight * row.count * np.log(chance / (law.cdf(row.truncated_at) - law.cdf(row.entry)))
    return total


def test_ml():
    best = optimize.minimize(lambda x: -loglik(*x), [2, 10], method="Nelder-Mead", tol=1e-11)
    fit = quiet_fit(MODEL, DATA, "ml")
    assert [fit.loglik, *(fit.estimate(name).value for name in PRIORS)] == pytest.approx([-best.fun, *best.x], rel=1e-6)


@pytest.mark.parametrize("method", ["importance", "metropolis", "nuts"])
def test_bayes(method):
    shape, scale = np.meshgrid(np.linspace(0.3, 6, 200), np.linspace(4, 35, 300))
    mass = np.exp(loglik(shape, scale)) * stats.gamma.pdf(shape, 8, scale=1 / 4) * stats.gamma.pdf(scale, 8, scale=1.25)
    fit = quiet_fit(MODEL, DATA, method)
    for name, grid in (("shape", shape), ("scale", scale)):
        assert_near(fit.estimate(name), np.average(grid, weights=mass))


def test_the_exact_posterior_has_a_fractional_shape():
    data = lt.LifeData([2, 5, 9], ["failed", "failed", "censored"], weight=[0.4, 1.3, 2.5])
    fit = lt.fit(lt.LifeModel(lt.Exponential, priors={"rate": lt.Prior("Gamma", alpha=2, beta=3)}), data, "exact")
    assert fit.summary()["lower"].item() == pytest.approx(stats.gamma.ppf(0.025, 3.7, scale=1 / 32.8), rel=1e-9)


@pytest.mark.filterwarnings("ignore::pymc_lifetest.LifeTestWarning")
def test_whole_weights_are_counts():
    plain = lt.datasets.load("device_a")
    weighted = lt.LifeData(plain.time, plain.status, weight=plain.count, stress=plain.stress)
    model = lt.LifeModel(lt.Lognormal, stress=lt.Arrhenius("temp_c", "C"))

    def answers(data):
        ml, bayes = quiet_fit(model, data, "ml", resamples=20), quiet_fit(model, data, "importance")
        tables = [ml.quantile(0.1, interval=kind) for kind in ("wald", "adjusted", "bootstrap")]
        tables += [lt.kaplan_meier(data), ml.forecast(1000)["estimate"], ml.predictive_check(5)]
        return np.concatenate([*map(np.ravel, tables), [ml.bic, bayes.loo().elpd, bayes.loo().se]])

    np.testing.assert_allclose(answers(weighted), answers(plain), rtol=1e-6)


def test_turnbull_does_not_depend_on_the_size_of_the_weights():
    rows = {"time": [0, 1, 2, 3], "status": ["interval"] * 3 + ["censored"], "time_end": [2, 3, 3, None]}
    counted, weighted = (
        lt.LifeData(**rows, **x) for x in ({"count": [3, 2, 4, 5]}, {"weight": [0.03, 0.02, 0.04, 0.05]})
    )
    np.testing.assert_allclose(lt.turnbull(weighted)["estimate"], lt.turnbull(counted)["estimate"], atol=1e-4)


def test_what_cannot_honour_them_says_so():
    fit = quiet_fit(MODEL, DATA, "ml")
    for call in (fit.goodness_of_fit, fit.predictive, lambda: fit.summary(interval="bootstrap")):
        with pytest.raises(lt.DataError, match="fractional weights"):
            call()
    with pytest.raises(lt.DataError, match="right-truncated"):
        lt.turnbull(DATA)
    with pytest.warns(lt.LifeTestWarning, match="rest on the fit"):
        lt.plots.probability(fit)


def test_repeats_follow_the_truncated_law():
    fixed = lt.LifeModel(lt.Weibull, fixed={"shape": 2, "scale": 10})
    (again,) = lt.fit(fixed, lt.LifeData([5.0], count=2000, entry=2, truncated_at=8), "ml").predictive(1, 1)
    law = stats.weibull_min(2, scale=10)
    expected = stats.kstest(again.time, lambda t: (law.cdf(t) - law.cdf(2)) / (law.cdf(8) - law.cdf(2)))
    assert expected.pvalue > 0.01 and (again.truncated_at == 8).all()
    assert lt.fit(fixed, again, "ml").ks_test().statistic == pytest.approx(expected.statistic)


def test_a_survivor_under_a_limit_failed_by_it():
    with pytest.warns(lt.LifeTestWarning, match="taken as intervals"):
        assert lt.LifeData([3], "censored", truncated_at=5) == lt.LifeData([3], time_end=5, truncated_at=5)
    for time, status in ((6, "failed"), (5, "censored")):
        with pytest.raises(lt.DataError, match="truncated_at is 5"):
            lt.LifeData([time], status, truncated_at=5)


def test_they_outlast_a_frame_a_join_and_a_save(tmp_path):
    assert lt.read(DATA.to_frame()) == DATA
    assert list(lt.concat([lt.LifeData([1]), DATA]).weight[:2]) == [1, 0.5]
    heavy = lt.LifeData([1, 2], stress={"weight": [60.5, 70]})
    assert lt.read(heavy.to_frame()) == heavy != lt.LifeData([1, 2], weight=[60.5, 70])
    for method in ("ml", "importance"):
        quiet_fit(MODEL, DATA, method).save(tmp_path / "fit.nc")
        assert lt.load(tmp_path / "fit.nc").data == DATA


@pytest.mark.parametrize("method", ["ml", "importance"])
def test_a_forecast_by_period_up_to_an_age(method):
    data = lt.LifeData([4, 6, 2, 5], ["failed"] * 2 + ["censored"] * 2, weight=[300, 300, 400.5, 900])
    fit = quiet_fit(lt.LifeModel(lt.Exponential), data, method)
    rate, table = 600 / 8301, fit.forecast([1, 2, 5, 6], cumulative=False, until=6.5)
    failing = [np.exp(-rate * a) - np.exp(-rate * b) for a, b in ((0, 1), (1, 2), (1, 1.5), (2, 4.5))]
    expected = [1300.5 * failing[0], 400.5 * failing[1] + 900 * failing[2], 400.5 * failing[3], 0]
    np.testing.assert_allclose(table["estimate"], expected, rtol=5e-3)
    assert ((table["lower"] <= expected) & (expected <= table["upper"])).all()


def test_a_table_at_many_conditions():
    fit = quiet_fit(lt.LifeModel(lt.Lognormal, stress=lt.Arrhenius("temp_c", "C")), lt.datasets.load("device_a"), "ml")
    at = pd.DataFrame({"Temp C": [25, 40], "site": ["x", "y"]})
    table = fit.quantile([0.1, 0.5], at)
    assert table.index.names == ["temp_c", "p"]
    pd.testing.assert_frame_equal(table.loc[40], fit.quantile([0.1, 0.5], {"temp_c": 40}))
    assert fit.mean_life(at)["estimate"][25] == fit.mean_life({"temp_c": 25})["estimate"].item()
    with pytest.raises(lt.DataError, match="'temp_c'"):
        fit.reliability(5, pd.DataFrame({"tmp": [25]}))


@pytest.mark.parametrize("sigma", [0.3, 2.0])
@pytest.mark.parametrize(
    "profile", [lt.Steps("x", [0, 2, 1], [3, 9]), lt.Ramp("x", [0, 2], [0, 6]), lt.Ramp("x", 0, rate=0.1)]
)
def test_the_mean_life_under_a_profile(profile, sigma):
    model = lt.LifeModel(lt.Lognormal, stress=lt.LogLinear("x", 0), fixed={"mu": 3, "sigma": sigma, "slope": 0.5})
    fit = lt.fit(model, lt.LifeData([5, 6], stress={"x": [0, 1]}), "ml")
    time = np.append(0, np.geomspace(1e-6, 1e8, 400_000))
    speed = np.exp(np.minimum(0.5 * profile.level_at((time[1:] + time[:-1]) / 2), 100))
    reliability = stats.lognorm.sf(np.append(0, np.cumsum(speed * np.diff(time))), sigma, scale=np.exp(3))
    assert fit.mean_life(profile)["estimate"].item() == pytest.approx(integrate.trapezoid(reliability, time), rel=1e-4)
