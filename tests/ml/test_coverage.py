"""An interval from maximum likelihood holds its level, or says that it does not and names one that does."""

import numpy as np
import pytest
from scipy import special, stats
from support import quiet_fit

import pymc_lifetest as lt
from pymc_lifetest import plans
from pymc_lifetest.errors import collecting

pytestmark = pytest.mark.filterwarnings("error::pymc_lifetest.errors.LifeTestWarning")

WEIBULL, TRUTH = lt.LifeModel(lt.Weibull), {"shape": 2, "scale": 1}
BY_FACTOR = WEIBULL.replace(stress=lt.Factor("x"))
SHAPES = np.geomspace(0.02, 100, 4000)


class Exact:
    """Lawless's conditional inference for Type II Weibull samples with one shape. It has exact coverage."""

    def __init__(self, data, levels=(None,)):
        log_weight, self.parts = -np.log(SHAPES) * len(levels), []
        for level in levels:
            rows = np.full(len(data), True) if level is None else data.stress["x"] == level
            logs, failed = np.log(data.time[rows]), data.status[rows] == "failed"
            log_total = special.logsumexp(np.outer(SHAPES, logs), b=data.count[rows], axis=1)
            log_weight += failed.sum() * (np.log(SHAPES) - log_total) + SHAPES * logs[failed].sum()
            self.parts.append((failed.sum(), log_total))
        self.weight = special.softmax(log_weight)

    def shape_below(self, value):
        return np.interp(value, SHAPES, self.weight.cumsum())

    def quantile_below(self, p, value):
        failures, log_total = self.parts[0]
        log_hazard = np.log(-np.log1p(-p)) + log_total - SHAPES * np.log(value)
        return self.weight @ stats.gamma.sf(np.exp(np.minimum(log_hazard, 50)), failures)


def levels_of(plan, n, seed):
    return lt.simulate(BY_FACTOR, [lt.Arm(plan, {"x": x}) for x in range(n)], TRUTH | {"factor": 2}, seed)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("plan", "n"), [(plans.TypeII(12, 3), 10), (plans.TypeII(10, 2), 5)])
def test_many_levels_with_few_failures_each(plan, n, seed):
    data = levels_of(plan, n, seed)
    fit, exact = lt.fit(BY_FACTOR, data, "ml"), Exact(data, range(n))

    def missed(interval):
        row = fit.table("shape", interval=interval).iloc[0]
        return exact.shape_below(row.lower) + 1 - exact.shape_below(row.upper)

    for interval in ("wald", "profile"):
        with pytest.warns(lt.LifeTestWarning, match="too narrow for shape.*'adjusted'"):
            assert missed(interval) > 0.3
        with pytest.warns(lt.LifeTestWarning, match="too narrow for Quantile"):
            assert exact.quantile_below(0.01, fit.quantile(0.01, interval=interval, side="lower").lower.item()) > 0.3
    assert 0.03 < missed("adjusted") < 0.08
    assert 0.03 < exact.quantile_below(0.01, fit.quantile(0.01, interval="adjusted", side="lower").lower.item()) < 0.08


def test_an_adjustment_too_large_to_trust_names_the_bootstrap():
    fit = lt.fit(BY_FACTOR, levels_of(plans.TypeII(4, 2), 15, 0), "ml")
    for interval in ("wald", "adjusted"):
        with pytest.warns(lt.LifeTestWarning, match="'bootstrap'"):
            fit.table("shape", interval=interval)


@pytest.mark.parametrize("seed", range(3))
def test_failures_under_stress_say_nothing_of_a_law_of_its_own_in_use(seed):
    model = WEIBULL.replace(stress=lt.PerLevel("x", ["shape", "scale"]))
    data = lt.simulate(
        model, [lt.Arm(plans.TypeII(30, 3), {"x": 0}), lt.Arm(plans.Complete(40), {"x": 1})], TRUTH, seed
    )
    fit, exact = lt.fit(model, data, "ml"), Exact(data, [0])
    with pytest.warns(lt.LifeTestWarning, match="too narrow"):
        assert exact.quantile_below(0.5, fit.quantile(0.5).upper.item()) < 0.8
    row = fit.quantile(0.5, interval="adjusted").iloc[0]
    tails = [exact.quantile_below(0.5, row.lower), 1 - exact.quantile_below(0.5, row.upper)]
    assert all(0.01 < tail < 0.04 for tail in tails)  # together under the 8% that may be missed in silence
    assert len(fit.quantile(0.5, at={"x": 1})) == 1  # the other level has failures enough


@pytest.mark.parametrize("seed", range(3))
def test_the_lower_bound_that_engineers_sign(seed):
    data = lt.simulate(WEIBULL, plans.TypeII(40, 30), TRUTH, seed)
    fit, exact = lt.fit(WEIBULL, data, "ml"), Exact(data)
    with pytest.warns(lt.LifeTestWarning, match="30 failures, Wald.*'adjusted'"):
        assert exact.quantile_below(0.1, fit.quantile(0.1, side="lower").lower.item()) > 0.09
    right = fit.quantile(0.1, side="lower", interval="adjusted").lower.item()
    assert exact.quantile_below(0.1, right) == pytest.approx(0.05, abs=0.001)
    assert exact.quantile_below(0.1, fit.quantile(0.1, side="upper").upper.item()) > 0.95  # cautious, so no warning
    assert fit.warnings == []


@pytest.mark.parametrize("failures", [2, 5, 20])
def test_adjusted_limits_of_an_exponential_rate_are_the_chi_square_ones(failures):
    data = plans.TypeII(30, failures).simulate(lt.Exponential(0.01), 1)
    row = lt.fit(lt.LifeModel(lt.Exponential), data, "ml").summary(interval="adjusted").iloc[0]
    levels = stats.chi2.cdf(2 * (data.time @ data.count) * np.array([row.lower, row.upper]), 2 * failures)
    assert levels == pytest.approx([0.025, 0.975], abs=5e-4)


def test_adjusted_limits_of_a_lognormal_are_those_of_t_and_chi_square():
    logs = np.random.default_rng(0).normal(3, 0.5, 8)
    table = lt.fit(lt.LifeModel(lt.Lognormal), lt.LifeData(np.exp(logs)), "ml").summary(interval="adjusted")
    mu, sigma = table[["lower", "upper"]].to_numpy()
    assert stats.t.cdf((mu - logs.mean()) / stats.sem(logs), 7) == pytest.approx([0.025, 0.975], abs=0.002)
    assert stats.chi2.sf(8 * logs.var() / sigma**2, 7) == pytest.approx([0.025, 0.975], abs=0.002)


def test_the_wald_interval_of_a_defective_fraction_seldom_misses_in_silence():
    model = lt.LifeModel(lt.with_defective_fraction(lt.Weibull))
    missed = silent = 0
    for seed in range(40):
        fit = quiet_fit(model, lt.simulate(model, plans.TypeI(200, 1.0), TRUTH | {"fraction": 0.3}, seed), "ml")
        with lt.errors.collecting() as doubts:
            row = fit.table("fraction").iloc[0]
        missed += not row.lower <= 0.3 <= row.upper
        silent += not (row.lower <= 0.3 <= row.upper or doubts or fit.warnings)
    assert silent <= stats.binom.ppf(0.95, 40, 0.05) < missed


def test_a_reliability_before_the_estimated_threshold():
    model = lt.LifeModel(lt.with_threshold(lt.Weibull))
    truth = {"shape": 2, "scale": 100, "threshold": 100}
    fit = lt.fit(model, lt.simulate(model, plans.Inspections(100, np.arange(50, 376, 25)), truth, 3), "ml")
    with pytest.warns(lt.LifeTestWarning, match="too narrow for Reliability"):
        assert list(fit.reliability(105).loc[105, ["lower", "upper"]]) == [1, 1]
    assert list(fit.reliability(105, interval="profile").iloc[0][["lower", "upper"]]) == pytest.approx(
        [0.9866, 1], 1e-4
    )
    assert list(fit.reliability([0, 20]).lower) == [1, 1]  # no law that fits has a failure so early


@pytest.mark.parametrize("threshold", [5, 20, 1e4])
@pytest.mark.parametrize("n", [5, 50, 500])
@pytest.mark.parametrize("interval", ["profile", "adjusted"])
def test_the_threshold_of_an_exponential_law_has_its_exact_interval(n, interval, threshold):
    times = threshold + np.random.default_rng(n).exponential(1, n)
    fit = quiet_fit(lt.LifeModel(lt.with_threshold(lt.Exponential)), lt.LifeData(times), "ml")
    with lt.errors.collecting():
        row = fit.table("threshold", interval=interval).iloc[0]
    pivots = (n - 1) * (times.min() - np.array([row.lower, row.upper])) / (times.mean() - times.min())
    tails = [0.05, 1] if interval == "profile" else [0.025, 0.975]  # the profile ends at the first failure
    assert stats.f.sf(pivots, 2, 2 * n - 2) == pytest.approx(tails, abs=0.02 if n == 5 else 0.003)


@pytest.mark.parametrize("interval", ["wald", "profile", "adjusted"])
def test_no_limit_of_a_threshold_lies_beyond_the_first_failure(interval):
    times = stats.weibull_min(2, loc=100, scale=100).rvs(40, random_state=0)
    fit = quiet_fit(lt.LifeModel(lt.with_threshold(lt.Weibull)), lt.LifeData(times), "ml")
    with lt.errors.collecting():
        row = fit.table("threshold", interval=interval).iloc[0]
    assert row.estimate * np.exp(1.96 * row.sd / row.estimate) > times.min() >= row.upper


@pytest.mark.parametrize("seed", range(3))
def test_a_forecast_after_five_failures_has_the_limits_of_exact_prediction(seed):
    data = lt.simulate(WEIBULL, plans.TypeII(200, 5), TRUTH, seed)
    exact, age = Exact(data), data.time.max()
    share = (np.arange(400) + 0.5) / 400
    log_ahead = SHAPES * np.log(age + 0.3) + np.log1p(-((age / (age + 0.3)) ** SHAPES)) - exact.parts[0][1]
    chance = -np.expm1(-np.outer(np.exp(np.minimum(log_ahead, 50)), stats.gamma.ppf(share, 5)))

    def at_most(count):
        return exact.weight @ stats.binom.cdf(count, 195, chance).mean(axis=1)

    row = lt.fit(WEIBULL, data, "ml").forecast(0.3).iloc[0]
    assert at_most(row.lower - 1) < 0.035 and at_most(row.lower) > 0.015
    assert at_most(row.upper) > 0.965 and at_most(row.upper - 1) < 0.985


def test_a_study_measures_coverage_in_place_of_judging_each_interval():
    row = lt.Study(WEIBULL, plans.TypeII(100, 5), TRUTH, {"ML": lt.ML()}, ["scale"]).run(40, 1).summary().iloc[0]
    assert row.coverage < 0.85 and row.warned == 0


@pytest.mark.parametrize(("n", "covariates"), [(15, 3), (40, 10), (20, 8), (200, 3), (400, 10)])
def test_a_slope_warns_as_students_law_says_it_should(n, covariates):
    rng, freedom = np.random.default_rng(n), n - covariates - 1
    stress = {f"x{i}": rng.normal(size=n) for i in range(covariates)}
    model = lt.LifeModel(lt.Lognormal, stress=[lt.LogLinear(name, use=0) for name in stress])
    fit = lt.fit(model, lt.LifeData(rng.lognormal(size=n), stress=stress), "ml", check=False)
    with collecting() as doubts:
        fit.table("slope[x1]")
    assert bool(doubts) == (2 * stats.t.sf(1.96 * np.sqrt(freedom / n), freedom) > 0.074)


@pytest.mark.parametrize("family", [lt.Weibull(1.5, 10), lt.Lognormal(1, 2), lt.Loglogistic(3, 1e4)], ids=str)
def test_a_large_test_is_quiet(family):
    fit = lt.fit(lt.LifeModel(type(family)), plans.TypeII(300, 200).simulate(family, 0), "ml")
    for side in ("both", "lower", "upper"):
        assert len(fit.summary(side=side)) + len(fit.quantile([0.01, 0.1, 0.5], side=side)) == 5


@pytest.mark.parametrize(("stress", "levels"), [(lt.Factor("x"), 2), (lt.PerLevel("x", "threshold"), 4)])
def test_each_threshold_at_a_failure_costs_the_rate_a_degree_of_freedom(stress, levels):
    times = 2 + np.random.default_rng(levels).exponential(1, (levels, 10))
    data = lt.LifeData(times.ravel(), stress={"x": np.repeat(np.arange(levels), 10)})
    fit = quiet_fit(lt.LifeModel(lt.with_threshold(lt.Exponential), stress=stress), data, "ml")
    row = fit.table("rate", interval="adjusted").iloc[0]
    pivot = stats.chi2(2 * (times.size - levels), scale=row.estimate / (2 * times.size))
    assert pivot.cdf([row.lower, row.upper]) == pytest.approx([0.025, 0.975], abs=0.004)


def exponential_pivots(n, failures):
    """For a unit exponential law: the first failure, and the estimate of the mean life beyond it."""
    rng = np.random.default_rng(0)
    return rng.exponential(1 / n, 400_000), rng.gamma(failures - 1, 1 / failures, 400_000)


@pytest.mark.parametrize(("n", "failures"), [(8, 4), (50, 50)])
def test_lives_and_forecasts_beside_a_threshold_have_their_exact_limits(n, failures):
    model = lt.LifeModel(lt.with_threshold(lt.Exponential))
    data = lt.simulate(model, plans.TypeII(n, failures), {"rate": 0.01, "threshold": 300}, 1)
    fit, (first, mean) = quiet_fit(model, data, "ml"), exponential_pivots(n, failures)
    scale = data.count @ (data.time - data.time.min()) / failures / mean
    threshold = data.time.min() - scale * first
    for interval in ("adjusted", "bootstrap"):
        bound = fit.quantile(0.01, side="lower", interval=interval)["lower"].item()
        assert np.mean(threshold - scale * np.log(0.99) < bound) == pytest.approx(0.05, abs=0.012)
    period, new = data.time.min() + 2, lt.LifeData([0], "censored", count=1000)
    counts = np.random.default_rng(1).binomial(1000, -np.expm1((threshold - period) / scale))
    assert np.mean(counts > fit.forecast(period, new)["upper"].item()) == pytest.approx(0.025, abs=0.01)
    with pytest.warns(lt.LifeTestWarning, match="too narrow"):
        fit.reliability(data.time.min() - 0.1)


@pytest.mark.parametrize("interval", ["profile", "adjusted"])
def test_a_factor_between_two_thresholds_has_exponential_errors_both_ways(interval):
    times = 30 + np.random.default_rng(0).exponential(1, (2, 60))
    data = lt.LifeData((times / [[1], [4]]).ravel(), stress={"x": np.repeat([0, 1], 60)})
    fit = quiet_fit(lt.LifeModel(lt.with_threshold(lt.Exponential), stress=lt.Factor("x")), data, "ml")
    row, (first, mean) = fit.table("factor", interval=interval).iloc[0], exponential_pivots(60, 119)
    scale = (times - times.min(axis=1, keepdims=True)).sum() / 119 / mean
    factor = 4 * (times[0].min() - scale * first) / (times[1].min() - scale * first[::-1])
    assert [np.mean(factor < row.lower), np.mean(factor > row.upper)] == pytest.approx([0.025, 0.025], abs=0.006)
