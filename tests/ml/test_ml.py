import numpy as np
import papers
import pytest
from scipy import optimize, stats
from support import REFERENCE, Lomax, entry, hard, ml_values, quiet_fit

import pymc_lifetest as lt

WEIBULL = lt.LifeModel(lt.Weibull)


def test_device_a():
    fit = lt.fit(*papers.device_a(), method="ml")
    table, b10 = fit.summary(), fit.quantile(0.10).iloc[0]
    assert fit.loglik == pytest.approx(-321.702778, abs=1e-6)
    assert (fit.aic, fit.bic) == pytest.approx((643.405556 + 6, 643.405556 + 3 * np.log(165)))
    # The reference rounds 1 / k to 11605.
    assert list(table.loc["activation_energy", ["estimate", "sd"]] * 11604.518 / 11605) == pytest.approx(
        [0.627852958, 0.0828388], rel=1e-5
    )
    assert list(table.loc["sigma", ["estimate", "sd"]]) == pytest.approx([0.977823308, 0.132646841], rel=1e-5)
    assert (b10.estimate, b10.sd) == pytest.approx((60535.7083, 26602.377), rel=1e-5)
    assert b10.upper == pytest.approx(60535.7083 * np.exp(1.959964 * 26602.377 / 60535.7083), rel=1e-5)
    np.testing.assert_allclose(np.sqrt(np.diag(fit.covariance)), table["sd"])


@pytest.mark.parametrize(
    ("example", "expected"),
    [
        (papers.rabie(lower=0), REFERENCE["exponentiated_gamma_palt"]["ml_unbounded"]),
        (papers.rabie(), REFERENCE["exponentiated_gamma_palt"]["ml_at_factor_1"] | {"factor": 1}),
        (papers.alghamdi(), REFERENCE["gompertz_competing_risks"]["ml"]),
        (papers.zhang(), REFERENCE["chen_bathtub"]["unknown_shape"]["ml"]),
        (papers.zhang(1), {"rate": REFERENCE["chen_bathtub"]["known_shape"]["ml"]}),
        (papers.mahmoud(), REFERENCE["igled_progressive"]["ml"]),
        *(
            (
                papers.nagy(*plan),
                {rate: REFERENCE["exponential_step_stress"][key][rate]["ml"] for rate in ("rate1", "rate2")},
            )
            for plan, key in (((0.5, 1.6), "change_0_5_limit_1_6"), ((0.8, 3), "change_0_8_limit_3"))
        ),
    ],
)
def test_the_papers_examples(example, expected):
    fit = quiet_fit(*example, "ml")
    found = ml_values(fit) | {"loglik": fit.loglik}
    assert {name: found[entry(name)] for name in expected} == pytest.approx(expected, rel=1e-5)


def test_wald_intervals_of_the_exponential_in_closed_form():
    fit = lt.fit(lt.LifeModel(lt.Exponential), lt.LifeData([1, 2, 3, 4, 10], ["failed"] * 4 + ["censored"]), "ml")
    z = stats.norm.ppf(0.95)
    assert list(fit.summary(0.9).iloc[0]) == pytest.approx([0.2, 0.1, 0.2 * np.exp(-z / 2), 0.2 * np.exp(z / 2)])
    assert list(fit.summary(0.9, "plain").iloc[0]) == pytest.approx([0.2, 0.1, 0.2 - z / 10, 0.2 + z / 10])
    assert list(fit.mean_life().iloc[0][:2]) == pytest.approx([5, 2.5])
    r, table = np.exp(-1), fit.reliability([0, 5, 1e9], prob=0.9)
    lower = r / (r + (1 - r) * np.exp(z * 0.5 / (1 - r)))
    assert list(table.loc[5][:3]) == pytest.approx([r, r / 2, lower])
    assert (list(table.iloc[0]), list(table.iloc[2][:3])) == ([1, 0, 1, 1], [0, 0, 0])


@pytest.mark.parametrize(
    ("name", "shape", "scale", "loglik"),
    [
        ("five_failures_in_1588", 1.94271, 1351.694, -54.0567),
        ("ties_at_stopping_time", 1.80936, 40.07245, -128.2742),
        ("defective_fraction", 0.200166, 9.4757e13, -303.0316),
        ("tiny_times", 7.81054, 0.01658004, 93.4926),
        ("known_shape", 4.62358, 4476.258, -41.6853),
        ("threshold_four_points", 6.68449, 697.455, -24.5377),
        ("large_counts", 1.90733, 2.556761, -200895.6382),
        ("threshold_runs_away", 6.43817, 21.6071, -116.7542),
    ],
)
def test_hard_weibull_data(name, shape, scale, loglik):
    fit = lt.fit(WEIBULL, hard(name), "ml", check=False)
    assert ml_values(fit) == pytest.approx({"shape": shape, "scale": scale}, rel=1e-5)
    assert fit.loglik == pytest.approx(loglik, abs=1e-4)


def test_large_data_start_from_a_subsample_and_end_at_the_exact_maximum():
    data = lt.plans.TypeI(60_000, 90).simulate(lt.Weibull(1.8, 100), 1)
    failed = data.status == "failed"

    def score(k):
        weight = data.count * data.time**k
        return 1 / k + np.log(data.time[failed]).mean() - weight @ np.log(data.time) / weight.sum()

    assert ml_values(lt.fit(WEIBULL, data, "ml"))["shape"] == pytest.approx(optimize.brentq(score, 1, 3), rel=1e-8)


def test_a_users_family():
    times = stats.lomax(2.5, scale=4e6).rvs(400, random_state=1)
    shape, _, scale = stats.lomax.fit(times / 1e6, floc=0)
    fit = lt.fit(lt.LifeModel(Lomax), lt.LifeData(times), "ml")
    assert ml_values(fit) == pytest.approx({"shape": shape, "scale": scale * 1e6}, rel=1e-3)


TWO_LEVELS = lt.LifeData([1, 2, 3, 4], ["failed"] * 3 + ["censored"], cause=["a"] * 4, stress={"s": [80, 80, 80, 20]})


@pytest.mark.parametrize(
    ("model", "data", "reason"),
    [
        (WEIBULL, hard("one_failure_at_largest_time"), "largest time.*shape grows.*Fix a parameter.*prior"),
        (lt.LifeModel(lt.Lognormal), lt.LifeData([5, 5, 5]), "sigma shrinks"),
        (WEIBULL, hard("all_left_censored"), "left-censored"),
        (WEIBULL, lt.LifeData([5], "censored", count=20), "no unit failed"),
        (WEIBULL, lt.LifeData([5, 5], ["left", "censored"], count=[3, 9]), "ridge in shape"),
        (
            lt.LifeModel(lt.Weibull, stress=lt.Arrhenius("s", "C")),
            TWO_LEVELS,
            "failures are at one level of 's'",
        ),
        (
            lt.LifeModel(lt.Exponential, stress=lt.PerLevel("s", "rate")),
            TWO_LEVELS,
            r"no unit failed.*rate\[20\]",
        ),
        (lt.LifeModel(lt.Exponential, causes=["a", "b"]), TWO_LEVELS, "no unit failed of the cause 'b'"),
    ],
)
def test_no_maximum_is_an_error_that_says_why(model, data, reason):
    with pytest.raises(lt.EstimationError, match=f"no finite maximum.*{reason}"):
        lt.fit(model, data, "ml")


def test_collinear_stresses_and_a_level_with_no_failure_are_named():
    lives, year = np.random.default_rng(1).weibull(2, 60), np.tile(np.arange(2015.0, 2025), 6)
    model = lt.LifeModel(lt.Weibull, stress=[lt.LogLinear("year"), lt.LogLinear("square")])
    with pytest.raises(lt.EstimationError, match=r"slope\[year\].*slope\[square\].*collinear"):
        lt.fit(model, lt.LifeData(lives, stress={"year": year, "square": year**2}), "ml")
    assert lt.fit(model, lt.LifeData(lives, stress={"year": year, "square": (year - 2020) ** 2}), "ml").loglik < 0
    data = lt.LifeData(lives, np.repeat(["failed", "censored"], [40, 20]), stress={"lot": np.repeat(list("abc"), 20)})
    model = lt.LifeModel(lt.Weibull, stress=lt.Factor("lot", use="a"))
    with pytest.raises(lt.EstimationError, match=r"no unit failed at the level that factor\[c\].*1e-8"):
        lt.fit(model, data, "ml")
    assert lt.fit(model.replace(fixed={"factor[c]": 1e-8}), data, "ml", check=False).loglik < 0


def test_an_estimate_on_a_bound_is_flagged():
    with pytest.warns(lt.LifeTestWarning, match="factor lies on its bound of 1") as caught:
        fit = lt.fit(*papers.rabie(), method="ml", check=False)
    assert caught[0].filename == __file__
    assert fit.warnings == [str(caught[0].message)]
    assert np.isnan(fit.summary().loc["factor", "sd"]) and np.isnan(fit.covariance.loc["factor", "shape"])


def test_a_factor_just_above_its_bound_is_not_put_on_it():
    model = lt.LifeModel(lt.Exponential, stress=lt.Factor("s", lower=1))
    table = lt.fit(model, lt.LifeData([1.001, 1], stress={"s": [0, 1]}), "ml").summary()
    assert list(table.loc["factor", ["estimate", "lower"]]) == pytest.approx([1.001, 1])


def test_a_falling_hazard_puts_gompertz_on_the_exponential():
    data = lt.plans.Complete(80).simulate(lt.Weibull(0.6, 1e4), 1)
    with pytest.warns(lt.LifeTestWarning, match="shape lies on its bound of 0"):
        assert ml_values(lt.fit(lt.LifeModel(lt.Gompertz), data, "ml", check=False)) == pytest.approx(
            {"rate": 1 / data.time.mean(), "shape": 0}
        )


def test_igled_reaches_the_best_of_a_profile_search_and_reports_the_bound_with_quadratic_zero():
    def minus_loglik(x, w, t):
        s, shape = np.exp(x)
        a = w * s / t + (1 - w) * s**2 / t**2
        return -np.sum(np.log(shape * (w * s / t**2 + 2 * (1 - w) * s**2 / t**3)) + (shape - 1) * np.log(a) - a**shape)

    on_bound = 0
    for seed in range(12):
        data = lt.plans.Complete(30).simulate(lt.IGLED(0.6, 0.3, 1.3), seed)
        fit = quiet_fit(lt.LifeModel(lt.IGLED), data, "ml")
        best = max(-optimize.minimize(minus_loglik, [0, 0], (w, data.time)).fun for w in np.linspace(0, 1, 21))
        assert fit.loglik > best - 1e-6
        if fit.warnings:
            on_bound += 1
            assert ml_values(fit)["quadratic"] == 0 and "not unique" in fit.warnings[1]
    assert 0 < on_bound < 12


def test_an_infinite_mean_is_an_error():
    fit = quiet_fit(lt.LifeModel(Lomax), lt.plans.Complete(200).simulate(Lomax(0.5, 1), 1), "ml")
    with pytest.raises(lt.EstimationError, match="not finite"):
        fit.mean_life()


def test_kelvin_that_look_like_celsius():
    with pytest.warns(lt.LifeTestWarning, match="unit='C'"):
        lt.fit(lt.LifeModel(lt.Lognormal, stress=lt.Arrhenius("temp_c", "K")), lt.datasets.load("device_a"), "ml")


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit.quantile(10), "For the B10 life use 0.10"),
        (lambda fit: fit.reliability(-1), "t is -1"),
        (lambda fit: fit.reliability(1, at={"temp": 3}), "at names 'temp'"),
        (lambda fit: fit.reliability(1, at=40), "must name its stresses"),
        (lambda fit: fit.reliability(1, cause="a"), "cause is 'a'"),
        (lambda fit: fit.summary(95), "prob is 95"),
        (lambda fit: fit.summary(interval="hdi"), "interval is 'hdi'"),
    ],
)
def test_bad_questions(ask, message):
    with pytest.raises(lt.DataError, match=message):
        ask(lt.fit(*papers.device_a(), method="ml"))


@pytest.mark.parametrize(
    "request_",
    [
        *(lambda x=x: lt.fit(*papers.nagy(), x, draws=10**9) for x in ("nuts", "importance", "metropolis", "exact")),
        lambda: lt.fit(*papers.device_a(), "importance", 1).reliability(np.arange(10**5)),
        lambda: lt.fit(*papers.device_a(), "ml").predictive(10**8),
        lambda: lt.plans.Complete(10**10).simulate(lt.Weibull(1, 1)),
    ],
)
def test_a_request_too_large_to_hold_is_refused(request_):
    with pytest.raises(lt.DataError, match="limit is 8 GB"):
        request_()


def test_a_printed_fit_names_the_columns_that_it_pools():
    model, data = papers.device_a()
    assert "Columns not used: temp_c" in repr(quiet_fit(lt.LifeModel(lt.Lognormal), data, "ml"))
    assert "not used" not in repr(lt.fit(model, data, "ml"))
