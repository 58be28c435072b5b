"""Profile and bootstrap intervals, one-sided bounds, and tests with few or no failures."""

import numpy as np
import papers
import pytest
from scipy import optimize, stats
from support import hard, ml_values, quiet_fit

import pymc_lifetest as lt

WEIBULL = lt.LifeModel(lt.Weibull)
CUT = stats.chi2.ppf(0.95, 1) / 2


def loglik(law, data):
    return data.count @ np.where(data.status == "failed", law.logpdf(data.time), law.logsf(data.time))


def highest(function, start):
    options = {"xatol": 1e-8, "fatol": 1e-10, "maxiter": 5000}
    return -optimize.minimize(lambda x: -function(*x), start, method="Nelder-Mead", options=options).fun


def test_the_one_sided_profile_bound_of_five_failures():
    row = lt.fit(WEIBULL, hard("five_failures_in_1588"), "ml").reliability(720, interval="profile", side="upper")
    assert list(row.iloc[0][["estimate", "lower", "upper"]]) == pytest.approx([0.745159, 0, 0.98024], abs=5e-6)


@pytest.mark.parametrize(
    ("target", "scale"),
    [
        ("scale", lambda value, k: value),
        (lt.Quantile(0.1), lambda value, k: value / (-np.log(0.9)) ** (1 / k)),
        (lt.Reliability(5), lambda value, k: 5 / (-np.log(value)) ** (1 / k)),
        (lt.Reliability(150), lambda value, k: 150 / (-np.log(value)) ** (1 / k)),
        (lt.MeanLife(), lambda value, k: value / stats.weibull_min(k).mean()),
    ],
)
def test_profile_bounds_cost_the_chi_square_cut(target, scale):
    data = lt.datasets.load("fluid_progressive")
    fit = lt.fit(WEIBULL, data, "ml")
    row = fit.table(target, interval="profile").iloc[0]
    assert row.lower < row.estimate < row.upper
    for end in (row.lower, row.upper):
        best = highest(
            lambda x, end=end: loglik(stats.weibull_min(np.exp(x), scale=scale(end, np.exp(x))), data), [0.1]
        )
        assert fit.loglik - best == pytest.approx(CUT, abs=1e-4)


@pytest.mark.parametrize(
    ("model", "data"),
    [
        papers.device_a(),
        papers.rabie(),
        papers.alghamdi(),
        (lt.LifeModel(lt.Gompertz), lt.LifeData([1, 2, 3, 500])),
        (lt.LifeModel(lt.Gompertz), lt.plans.Complete(25).simulate(lt.Gompertz(1, 0.3), 1)),
        (lt.LifeModel(lt.with_defective_fraction(lt.Weibull)), hard("defective_fraction")),
        (lt.LifeModel(lt.with_defective_fraction(lt.Exponential)), hard("known_shape")),
    ],
)
def test_profile_bounds_of_parameters_match_fits_with_them_held(model, data):
    fit = quiet_fit(model, data, "ml")
    for name, row in fit.summary(interval="profile").iterrows():
        assert row.lower <= row.estimate <= row.upper
        for end in (row.lower, row.upper):
            drop = fit.loglik - quiet_fit(model.replace(priors={}, fixed={name: end}), data, "ml").loglik
            assert drop < CUT if end in (0, 1) else drop == pytest.approx(CUT, abs=1e-4)


def test_a_profile_that_never_falls_far_enough_is_open():
    data = lt.LifeData([1, 1, 3, 3], ["left", "censored", "left", "censored"], count=[4, 6, 5, 5])
    table = lt.fit(WEIBULL, data, "ml").summary(interval="profile")
    assert (table["lower"]["shape"], table["upper"]["scale"]) == (0, np.inf)


def test_the_bootstrap_is_exact_under_type_two_censoring():
    data = lt.LifeData([3, 7, 12, 20, 31, 31], ["failed"] * 5 + ["censored"], count=[1] * 5 + [7])
    fit = lt.fit(lt.LifeModel(lt.Exponential), data, "ml", 1, resamples=2000)
    row = fit.summary(0.8, "bootstrap").iloc[0]
    levels = stats.chi2.cdf(2 * (data.time @ data.count) * np.array([row.lower, row.upper]), 10)
    assert levels == pytest.approx([0.1, 0.9], abs=4 * np.sqrt(0.09 / 2000))
    assert fit.mean_life(prob=0.9, interval="bootstrap", side="lower")["lower"].item() == pytest.approx(1 / row.upper)


@pytest.mark.filterwarnings("ignore:.*repeats of this test")
@pytest.mark.parametrize("interval", ["wald", "profile", "bootstrap"])
def test_bounds_stay_in_range(interval):
    fit = lt.fit(WEIBULL, hard("five_failures_in_1588"), "ml", 1, resamples=100)
    table = fit.reliability([0, 1e-3, 720, 1e5], interval=interval)
    assert ((table.lower >= 0) & (table.lower <= table.estimate) & (table.estimate <= table.upper)).all()
    assert table.upper.max() == table.lower.max() == 1


def test_the_bootstrap_counts_repeats_with_no_estimate():
    data = lt.LifeData([40, 70, 100], ["failed", "failed", "censored"], count=[1, 1, 50])
    with pytest.warns(lt.LifeTestWarning, match="of 100 repeats"):
        lt.fit(WEIBULL, data, "ml", 1, resamples=100).summary(interval="bootstrap")


def test_a_test_with_no_failure():
    data = lt.LifeData([500, 1000], "censored", count=[10, 22])
    known = lt.LifeModel(lt.Weibull, fixed={"shape": 2})
    scale = np.sqrt((10 * 500**2 + 22 * 1000**2) / -np.log(0.1))
    assert lt.zero_failure_bound(known, data, [300, 2000], 0.9) == pytest.approx(
        stats.weibull_min(2, scale=scale).sf([300, 2000])
    )
    assert lt.zero_failure_bound(known, data, lt.Quantile(0.1), 0.9) == pytest.approx(scale * np.sqrt(-np.log(0.9)))
    assert lt.zero_failure_bound(None, data, [400, 1000, 1001], 0.9) == pytest.approx([0.1 ** (1 / 32), 0.9006280, 0])
    with pytest.raises(lt.DataError, match="'shape', 'scale'"):
        lt.zero_failure_bound(WEIBULL, data, 300)
    with pytest.raises(lt.DataError, match="test with none"):
        lt.zero_failure_bound(known, hard("known_shape"), 300)
    with pytest.raises(lt.EstimationError, match="zero_failure_bound"):
        lt.fit(known, data, "ml")


def test_a_zero_failure_bound_needs_only_one_parameter_that_orders_lives():
    data = lt.LifeData([100, 500, 1000], "censored", count=[5, 10, 22])
    shifted = lt.LifeModel(lt.with_threshold(lt.Weibull), fixed={"shape": 2, "threshold": 200})
    law = stats.weibull_min(2, 200, np.sqrt((10 * 300**2 + 22 * 800**2) / -np.log(0.1)))
    assert lt.zero_failure_bound(shifted, data, [150, 300, 2000], 0.9) == pytest.approx(law.sf([150, 300, 2000]))
    assert lt.zero_failure_bound(shifted, data, lt.Quantile(0.1), 0.9) == pytest.approx(law.ppf(0.1))
    with pytest.raises(lt.EstimationError, match="demonstrates nothing"):
        lt.zero_failure_bound(shifted.replace(fixed={"shape": 2, "threshold": 1000}), data, 2000)
    with pytest.raises(lt.DataError, match="only a scale or a rate"):
        lt.zero_failure_bound(shifted.replace(fixed={"scale": 5000, "threshold": 200}), data, 2000)
    alike = lt.LifeData([1000], "censored", count=30)
    for model in (
        lt.LifeModel(lt.with_threshold(lt.Lognormal), fixed={"sigma": 0.5, "threshold": 200}),
        lt.LifeModel(lt.with_defective_fraction(lt.Weibull), fixed={"shape": 2, "fraction": 0.5}),
        lt.LifeModel(lt.with_defective_fraction(lt.Weibull), fixed={"shape": 2, "scale": 500}),
    ):
        assert lt.zero_failure_bound(model, alike, 1000, 0.9) == pytest.approx(0.1 ** (1 / 30))


@pytest.mark.parametrize("family", [lt.Weibull, lt.Lognormal, lt.Gamma, lt.Chen])
def test_a_prior_on_a_quantile_holds_where_the_data_say_nothing(family):
    spread = "sigma" if family is lt.Lognormal else "shape"
    priors = {lt.Quantile(0.1): lt.Prior.between(2, 5), spread: lt.Prior.between(0.5, 1)}
    fit = quiet_fit(lt.LifeModel(family, priors=priors), lt.LifeData([1e-12], "censored"), "importance")
    assert list(fit.quantile(0.1, prob=0.9).iloc[0][["lower", "upper"]]) == pytest.approx([2, 5], rel=0.03)
    assert list(fit.summary(0.9).loc[spread, ["lower", "upper"]]) == pytest.approx([0.5, 1], rel=0.03)
    assert "more than the data" in fit.warnings[0] and "B10" in fit.warnings[0]


@pytest.mark.parametrize("method", ["importance", "exact"])
@pytest.mark.parametrize(
    ("alpha", "beta", "message"), [(2, 2, ""), (15, 15, ""), (30, 30, "more than the data"), (40, 8, "conflicts")]
)
def test_a_stated_prior_that_decides_is_named(method, alpha, beta, message):
    model = lt.LifeModel(lt.Exponential, priors={"rate": lt.Prior("Gamma", alpha=alpha, beta=beta)})
    fit = quiet_fit(model, lt.LifeData(np.linspace(0.1, 1.9, 20)), method, check=False)
    assert [message in text for text in fit.warnings] == [True] * bool(message)


def test_a_defective_fraction():
    fit = lt.fit(lt.LifeModel(lt.with_defective_fraction(lt.Weibull)), hard("defective_fraction"), "ml")
    assert ml_values(fit) == pytest.approx({"shape": 0.495976, "scale": 28.3672, "fraction": 0.00674445}, rel=1e-5)
    assert fit.loglik == pytest.approx(-293.0329, abs=1e-4)
    with pytest.raises(lt.EstimationError, match="only the defective fraction"):
        fit.quantile(0.1)


def test_a_threshold():
    model = lt.LifeModel(lt.with_threshold(lt.Weibull))
    with pytest.raises(lt.EstimationError, match="unbounded.*first failure"):
        lt.fit(model, hard("threshold_four_points"), "ml")
    fit = quiet_fit(model, hard("threshold_runs_away"), "ml")
    assert ml_values(fit) == pytest.approx({"shape": 6.43817, "scale": 21.6071, "threshold": 0}, rel=1e-5)
    assert any("threshold lies on its bound" in text for text in fit.warnings)
    times = stats.weibull_min(2.5, loc=100, scale=50).rvs(300, random_state=1)
    shape, threshold, scale = stats.weibull_min.fit(times, 2.5, loc=100, scale=50)
    found = ml_values(quiet_fit(model, lt.LifeData(times), "ml"))
    assert found == pytest.approx({"shape": shape, "scale": scale, "threshold": threshold}, rel=1e-4)
    shifted = ml_values(quiet_fit(lt.LifeModel(lt.with_threshold(lt.Exponential)), lt.LifeData(times), "ml"))
    assert shifted == pytest.approx({"rate": 1 / (times - times.min()).mean(), "threshold": times.min()})


@pytest.mark.filterwarnings("ignore:The data say little")  # three failures leave the scale's tail to its prior
def test_a_mean_that_a_far_tail_decides_is_flagged():
    fit = quiet_fit(
        WEIBULL, lt.LifeData([3, 40, 90, 100], ["failed"] * 3 + ["censored"], count=[1, 1, 1, 50]), "importance"
    )
    with pytest.warns(lt.LifeTestWarning, match="extreme draws.*of scale"):
        fit.summary()
    assert "extreme draws" in repr(fit) and "extreme" not in repr(lt.fit(*papers.device_a(), "importance", 1))


@pytest.mark.parametrize(
    ("law", "limit"),
    [
        (lt.Weibull(1.001, 5), 0),
        (lt.Weibull(0.999, 5), np.inf),
        (lt.Weibull(1, 5), 0.2),
        (lt.Gompertz(0.3, 2), 0.3),
        (lt.ExponentiatedGamma(0.5), 0.5**0.5),  # F is t / sqrt(2) near 0
        (lt.IGLED(1, 1, 1), 0),
    ],
)
def test_the_hazard_at_time_0_is_its_limit(law, limit):
    assert law.hazard(0) == pytest.approx(limit, rel=1e-9, abs=0)


@pytest.mark.parametrize("interval", ["wald", "profile"])
@pytest.mark.parametrize(("shape", "ends"), [(0.5, [np.inf, np.inf]), (1, [0, np.inf]), (3, [0, 0])])
def test_bounds_on_the_hazard_at_time_0_are_the_limits_that_the_shape_allows(shape, ends, interval):
    data = lt.LifeData(stats.weibull_min(shape).ppf((np.arange(60) + 0.5) / 60))
    assert list(lt.fit(WEIBULL, data, "ml").hazard([0, 1], interval=interval).loc[0, ["lower", "upper"]]) == ends
