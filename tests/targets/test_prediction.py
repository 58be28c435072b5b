"""Stress relations and profiles, and what comes next: forecasts and competing causes."""

import numpy as np
import papers
import pytest
from scipy import integrate, stats
from support import ml_values, quiet_fit

import pymc_lifetest as lt

K = 8.617333262e-5
BASE = stats.weibull_min(0.8, scale=300)
RELATIONS = [
    (
        lambda **k: lt.Arrhenius("x", "C", 20, **k),
        {"activation_energy": 0.3},
        lambda x: np.exp(0.3 / K * (1 / 293.15 - 1 / (x + 273.15))),
    ),
    (
        lambda **k: lt.Eyring("x", "C", 20, **k),
        {"activation_energy": 0.3},
        lambda x: (x + 273.15) / 293.15 * np.exp(0.3 / K * (1 / 293.15 - 1 / (x + 273.15))),
    ),
    (lambda **k: lt.InversePower("x", 20, **k), {"power": 1.7}, lambda x: (x / 20) ** 1.7),
    (lambda **k: lt.LogLinear("x", 20, **k), {"slope": 0.03}, lambda x: np.exp(0.03 * (x - 20))),
]
PROFILES = [
    (
        lt.Steps("x", [20, 60, 30, 90, 50], [3, 8, 9, 14]),
        lambda t: [20, 60, 30, 90, 50][np.searchsorted([3, 8, 9, 14], t)],
    ),
    (lt.Ramp("x", [10, 90, 40], [0, 8, 14]), lambda t: np.interp(t, [0, 8, 14], [10, 90, 40])),
    (lt.Ramp("x", 0, rate=4), lambda t: 4 * t),
]


def known(family, values, data=None, **arguments):
    """A fit in which every parameter is held."""
    return lt.fit(lt.LifeModel(family, fixed=values, **arguments), data or lt.LifeData([1], stress={"x": 20}), "ml")


@pytest.mark.parametrize("acts_on", ["time", "hazard"])
@pytest.mark.parametrize(("profile", "level"), PROFILES)
@pytest.mark.parametrize(("relation", "value", "factor"), RELATIONS)
def test_profiles_match_numerical_integration(relation, value, factor, profile, level, acts_on):
    def hazard(t):
        return BASE.pdf(t) / BASE.sf(t)

    def log_hazard_and_survival(t):
        weight = (lambda u: 1) if acts_on == "time" else hazard
        total = integrate.quad(lambda u: factor(level(u)) * weight(u), 0, t, points=[3, 8, 9, 14], epsabs=0)[0]
        age, logsf = (total, BASE.logsf(total)) if acts_on == "time" else (t, -total)
        return np.log(factor(level(t)) * hazard(age)), logsf

    times = [2.0, 8.5, 20.0]
    log_h, logsf = np.transpose([log_hazard_and_survival(t) for t in times])
    data = lt.concat([lt.LifeData(times, profile=profile), lt.LifeData([5], "censored", stress={"x": 20})])
    fit = known(lt.Weibull, {"shape": 0.8, "scale": 300} | value, data, stress=relation(acts_on=acts_on))
    assert fit.loglik == pytest.approx((log_h + logsf).sum() + BASE.logsf(5), rel=1e-7)
    assert list(fit.quantile(-np.expm1(logsf), profile)["estimate"]) == pytest.approx(times, rel=1e-6)


def test_ramps_at_two_rates_recover_the_truth():
    model, truth = lt.LifeModel(lt.Weibull, stress=lt.InversePower("x", 20)), {"shape": 2, "scale": 500, "power": 3}
    design = [lt.Arm(lt.plans.Complete(100), profile=lt.Ramp("x", 0, rate=rate)) for rate in (0.5, 10)]
    table = lt.fit(model, lt.simulate(model, design, truth, 1), "ml").summary()
    assert (abs(table["estimate"] - list(truth.values())) < 4 * table["sd"]).all()
    assert (table["sd"] < 0.25 * table["estimate"]).all()


def test_acceleration_factors():
    fit = lt.fit(*papers.device_a(), "ml")
    energy = fit.summary().loc["activation_energy", ["estimate", "lower", "upper"]]
    for p in (None, 0.1):
        row = fit.acceleration_factor({"temp_c": 80}, p=p).iloc[0][["estimate", "lower", "upper"]]
        assert list(row) == pytest.approx(list(np.exp(energy / K * (1 / 283.15 - 1 / 353.15))))
    on_hazard = known(lt.Weibull, {"shape": 2, "scale": 9, "power": 3}, stress=lt.InversePower("x", acts_on="hazard"))
    assert on_hazard.acceleration_factor({"x": 40}, p=0.5)["estimate"].item() == pytest.approx(8**0.5)
    with pytest.raises(lt.DataError, match="p="):
        on_hazard.acceleration_factor({"x": 40})


def test_a_stress_with_a_huge_offset_or_a_tiny_spread():
    model, rng = lt.LifeModel(lt.Weibull, stress=lt.LogLinear("x")), np.random.default_rng(1)
    x = np.repeat([0.0, 1, 2], 20)
    times = rng.weibull(2, 60) * np.exp(-x)
    plain = ml_values(lt.fit(model, lt.LifeData(times, stress={"x": x}), "ml"))
    for offset, unit in ((1e9, 1), (0, 1e-9), (1e3, 1e-4), (0, 1e9)):
        found = ml_values(lt.fit(model, lt.LifeData(times, stress={"x": offset + unit * x}), "ml"))
        assert found == pytest.approx(plain | {"slope": plain["slope"] / unit}, rel=1e-5)


def test_conditional_reliability():
    fit = known(lt.Weibull, {"shape": 0.8, "scale": 300})
    assert list(fit.reliability([100, 250], given=100)["estimate"]) == pytest.approx(BASE.sf([100, 250]) / BASE.sf(100))
    with pytest.raises(lt.DataError, match="mission"):
        fit.reliability(50, given=100)


def test_a_forecast_matches_the_gamma_binomial_mixture():
    data = lt.LifeData([3, 7, 12, 20, 31, 31], ["failed"] * 5 + ["censored"], count=[1] * 5 + [200])
    model = lt.LifeModel(lt.Exponential, priors={"rate": lt.Prior("Gamma", alpha=1, beta=100)})
    chance = -np.expm1(
        -100 * stats.gamma(6, scale=1 / (100 + data.time @ data.count)).ppf((np.arange(999) + 0.5) / 999)
    )
    cdf = stats.binom.cdf(np.arange(201)[:, None], 200, chance).mean(axis=1)
    row = lt.fit(model, data, "exact", 1).forecast(100, prob=0.8).iloc[0]
    assert row.estimate == pytest.approx(200 * chance.mean(), rel=0.02)
    assert [row.lower, row.upper] == pytest.approx(np.searchsorted(cdf, [0.1, 0.9]), abs=1)
    ml = lt.fit(model, data, "ml", 1, resamples=200).forecast(100).iloc[0]
    assert ml.estimate == pytest.approx(-200 * np.expm1(-500 / (data.time @ data.count)))
    assert ml.sd > 1.5 * np.sqrt(ml.estimate)  # more than chance alone


def test_a_forecast_follows_each_survivors_age_and_stress():
    fit = known(lt.Weibull, {"shape": 0.8, "scale": 300, "power": 1}, stress=lt.InversePower("x"))
    fit._resamples = 20
    fleet = lt.LifeData([0, 50], "censored", count=[100, 40], stress={"x": [20, 40]})
    expected = 100 * BASE.cdf(30) + 40 * (1 - BASE.sf(160) / BASE.sf(100))
    assert fit.forecast(30, fleet)["estimate"].item() == pytest.approx(expected)
    with pytest.raises(lt.DataError, match="no survivors"):
        fit.forecast(30)


@pytest.mark.parametrize("at", [None, lt.Steps("x", [20, 60], [40])])
def test_incidence_matches_numerical_integration(at):
    values = {"shape[a]": 0.5, "scale[a]": 400, "shape[b]": 6, "scale[b]": 100, "power": 1}
    fit = known(
        lt.Weibull,
        values,
        lt.LifeData([1], cause="a", stress={"x": 20}),
        stress=lt.InversePower("x"),
        causes=["a", "b"],
    )
    a, b, times = stats.weibull_min(0.5, scale=400), stats.weibull_min(6, scale=100), np.array([120, 0, 1e-3, 55, 1e6])
    exposure = times + (0 if at is None else 2 * np.maximum(times - 40, 0))
    expected = [integrate.quad(lambda u: b.pdf(u) * a.sf(u), 0, min(t, 300), epsabs=0)[0] for t in exposure]
    assert list(fit.incidence(times, "b", at)["estimate"]) == pytest.approx(expected, rel=1e-5)
    assert list(fit.reliability(times, at, cause="a")["estimate"]) == pytest.approx(a.sf(exposure))


def test_failures_of_unknown_cause_are_shared_out():
    data = lt.LifeData([1, 2, 3, 4], cause=["a", "b", None, "a"], count=[2, 1, 4, 1])
    fit = quiet_fit(lt.LifeModel(lt.Exponential, causes=["a", "b"]), data, "ml")
    assert ml_values(fit) == pytest.approx({"rate[a]": 0.3, "rate[b]": 0.1})


def test_ml_refuses_failures_at_one_level_and_kelvin_that_look_like_celsius_warn():
    data = lt.LifeData(
        [5, 2, 3, 4, 3], ["censored", *["failed"] * 3, "censored"], stress={"x": [213, 220, 220, 220, 231]}
    )
    with pytest.raises(lt.EstimationError, match="one level of 'x'"):
        lt.fit(lt.LifeModel(lt.Weibull, stress=lt.LogLinear("x")), data, "ml")
    with pytest.warns(lt.LifeTestWarning, match="Celsius"):
        lt.fit(lt.LifeModel(lt.Weibull, stress=lt.Arrhenius("x", "K"), fixed={"activation_energy": 0.1}), data, "ml")
