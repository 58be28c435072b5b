"""Which model: comparison, nonparametric estimates and tests of fit."""

import numpy as np
import papers
import pytest
from scipy import optimize, special, stats
from support import hard, quiet_fit

import pymc_lifetest as lt

WEIBULL = lt.LifeModel(lt.Weibull)


def repeated(data):
    table = data.to_frame()
    return lt.read(table.loc[table.index.repeat(table["count"])].assign(count=1))


def test_compare_by_information_criteria():
    model, data = papers.device_a()
    table = lt.compare([model.replace(family=lt.Weibull), model], data)
    assert list(table.index) == ["Lognormal + Arrhenius(temp_c)", "Weibull + Arrhenius(temp_c)"]
    gap = 323.61871 - 321.702778
    assert list(table["delta"]) == pytest.approx([0, 2 * gap], abs=1e-4)
    assert list(table["weight"]) == pytest.approx(special.expit([gap, -gap]), abs=1e-5)
    fits = {"one": lt.fit(model, data, "ml"), "none": quiet_fit(WEIBULL, data, "ml")}
    with pytest.warns(lt.LifeTestWarning, match="note column.*none"):
        assert list(lt.compare(fits, by="bic")["bic"]) == [fit.bic for fit in fits.values()]


def test_one_candidates_failure_does_not_stop_the_others():
    needs_stress = lt.LifeModel(lt.Weibull, stress=lt.LogLinear("x"))
    with pytest.warns(lt.LifeTestWarning, match="note column"):
        table = lt.compare([needs_stress, *lt.families.BUILT_IN], hard("ties_at_stopping_time"))
    assert table["loglik"]["Weibull"] == pytest.approx(-128.2742, abs=1e-4)
    assert "needs the stress" in table["note"]["Weibull + LogLinear(x)"]
    assert (table["note"][table["aic"].isna()] != "").all() and table["aic"].count() >= 10


def test_compare_refuses_what_cannot_be_compared():
    data = lt.datasets.load("gompertz_two_causes")
    fit = quiet_fit(WEIBULL, data, "ml")
    for candidates, message in (
        ([fit, lt.fit(WEIBULL, hard("known_shape"), "ml")], "different data"),
        ([fit, quiet_fit(WEIBULL, data, "importance")], "one method"),
        ([fit, WEIBULL.replace(causes=[1, 2])], "causes"),
    ):
        with pytest.raises(lt.DataError, match=message):
            lt.compare(candidates)


def test_loo_leaves_out_one_unit_whatever_the_counts():
    data = lt.LifeData([1, 2, 4, 5, 9], ["failed"] * 4 + ["censored"], count=[3, 5, 0, 4, 20])
    model = lt.LifeModel(lt.Exponential, priors={"rate": lt.Prior("Gamma", alpha=1, beta=10)})
    failed, shape, rate = data.status == "failed", 1 + 12, 10 + data.time @ data.count
    lomax = stats.lomax(shape - failed, scale=rate - data.time)
    exact = data.count @ np.where(failed, lomax.logpdf(data.time), lomax.logsf(data.time))
    for method in ("exact", "importance"):
        grouped, listed = (lt.fit(model, each, method, 1).loo() for each in (data, repeated(data)))
        assert grouped.elpd == pytest.approx(exact, abs=0.02)
        assert (grouped.elpd, grouped.se, grouped.p_loo) == pytest.approx(
            (listed.elpd, listed.se, listed.p_loo), rel=1e-4
        )


def test_compare_by_loo_agrees_with_arviz():
    import arviz as az

    model, data = papers.device_a()
    fit = lt.fit(model, data, "importance", 1)
    with pytest.warns(lt.LifeTestWarning, match="note column.*flat"):
        table = lt.compare({"flat": WEIBULL, "arrhenius": fit}, data, "importance", 1)
    theirs = az.loo(fit.idata)
    assert list(table.index) == ["arrhenius", "flat"] and table["delta"]["flat"] > 3 * table["delta_se"]["flat"] > 0
    assert table["elpd_loo"]["arrhenius"] == pytest.approx(getattr(theirs, "elpd", None) or theirs.elpd_loo, abs=0.1)
    assert table["se"]["arrhenius"] == pytest.approx(theirs.se, rel=0.01)


def test_loo_allows_for_autocorrelation_as_arviz_does():
    import arviz as az

    fit = quiet_fit(WEIBULL, lt.plans.Complete(30).simulate(lt.Weibull(2, 10), 1), "metropolis", draws=1000)
    assert fit.summary()["ess"].max() < 2000
    ours, theirs = fit.loo(), az.loo(fit.idata, pointwise=True)
    np.testing.assert_allclose(ours.pareto_k, theirs.pareto_k, atol=0.01)
    assert ours.elpd == pytest.approx(getattr(theirs, "elpd", None) or theirs.elpd_loo, abs=1e-3)


def test_kaplan_meier_matches_scipy():
    data = hard("ties_at_stopping_time")
    units = repeated(data)
    theirs = stats.ecdf(stats.CensoredData.right_censored(units.time, units.status == "censored")).sf
    table = lt.kaplan_meier(data)
    np.testing.assert_allclose(table["estimate"], theirs.evaluate(table.index))
    upper = theirs.confidence_interval(0.5).high.evaluate(table.index)
    np.testing.assert_allclose(table["estimate"] + stats.norm.ppf(0.75) * table["sd"], upper)


def test_late_entries_join_the_risk_set_late():
    data = lt.LifeData([2, 3, 5, 6, 6], ["failed"] * 4 + ["censored"], entry=[0, 0, 2, 4, 0], stress={"x": 1})
    table = lt.kaplan_meier(data, {"x": 1})
    assert list(table["at_risk"]) == [3, 3, 3, 2]
    narrow = lt.LifeData(
        data.time - 1e-6 * (data.status == "failed"),
        time_end=[2, 3, 5, 6, None],
        entry=data.entry,
        status=["interval"] * 4 + ["censored"],
    )
    np.testing.assert_allclose(lt.turnbull(narrow).iloc[:, :4], table.iloc[:, :4], rtol=1e-5)
    with pytest.raises(lt.DataError, match="turnbull"):
        lt.kaplan_meier(narrow)


def test_turnbull_of_current_status_data_is_isotonic_regression():
    rng = np.random.default_rng(1)
    looks = np.sort(rng.uniform(0.1, 3, 400))
    dead = rng.exponential(size=400) < looks
    table = lt.turnbull(lt.LifeData(looks, np.where(dead, "left", "censored")))
    expected = 1 - optimize.isotonic_regression(dead).x
    np.testing.assert_allclose(table["estimate"], expected[np.searchsorted(looks, table.index)], atol=1e-5)


def test_turnbull_meets_the_conditions_for_a_maximum():
    rng = np.random.default_rng(2)
    start = rng.uniform(0, 5, 300).round(1)
    end, count = start + rng.uniform(0.2, 3, 300).round(1) + 0.05, rng.integers(1, 50, 300)
    table = lt.turnbull(lt.LifeData(start, time_end=end, count=count))
    mass, times = -np.diff(table["estimate"], prepend=1), table.index.to_numpy()[:, None]
    chance = mass @ ((start < times) & (times <= end))
    gain = ((start < end[:, None]) & (end[:, None] <= end)) @ (count / chance) / count.sum()
    assert gain.max() == pytest.approx(1, abs=1e-4) and mass.sum() == pytest.approx(1)


def test_the_distance_of_complete_data_is_anderson_and_darlings():
    times = stats.lognorm(0.5).rvs(40, random_state=1)
    theirs = stats.goodness_of_fit(stats.expon, times, known_params={"loc": 0}, n_mc_samples=19).statistic
    ours = lt.fit(lt.LifeModel(lt.Exponential), lt.LifeData(times), "ml", check=False).goodness_of_fit(19)
    assert ours.statistic == pytest.approx(theirs, rel=0.02) and ours.pvalue == 1 / 20


def test_goodness_of_fit_has_uniform_p_values_under_censoring():
    model, rng = lt.LifeModel(lt.Exponential), np.random.default_rng(1)
    tests = (lt.plans.TypeI(40, 0.7).simulate(lt.Exponential(1), rng) for _ in range(50))
    pvalues = [lt.fit(model, data, "ml", check=False).goodness_of_fit(19, rng).pvalue for data in tests]
    assert stats.kstest(pvalues - rng.uniform(0, 0.05, 50), "uniform").pvalue > 1e-3


def test_a_predictive_check_tells_a_wrong_family_from_the_right_one():
    data = lt.plans.TypeI(150, 1).simulate(lt.Weibull(3, 1), 1)
    right, wrong = (
        lt.fit(lt.LifeModel(x), data, "importance", 1, check=False).predictive_check(100)
        for x in (lt.Weibull, lt.Exponential)
    )
    assert right["pvalue"].between(0.01, 0.99).all() and right["upper"]["last_failure"] <= 1
    assert wrong["pvalue"]["distance"] == wrong["pvalue"]["first_failure"] == 0


def test_equal_shape_matches_separate_normal_fits():
    rng = np.random.default_rng(1)
    logs = [rng.normal(mu, sigma, 30) for mu, sigma in ((5, 1), (3, 1), (2, 2))]
    data = lt.LifeData(np.exp(np.concatenate(logs)), stress={"v": np.repeat([1, 2, 3], 30)})
    result = lt.fit(lt.LifeModel(lt.Lognormal, stress=lt.InversePower("v")), data, "ml", check=False).equal_shape_test()
    statistic = 90 * np.log(np.var(logs, axis=1).mean()) - 30 * np.log(np.var(logs, axis=1)).sum()
    assert (result.statistic, result.pvalue, result.df) == pytest.approx((statistic, stats.chi2.sf(statistic, 2), 2))
    with pytest.raises(lt.EstimationError, match="two or more levels"):
        quiet_fit(WEIBULL, data, "ml").equal_shape_test()
