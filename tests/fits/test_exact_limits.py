"""`interval="exact"`, against SciPy's chi-square and beta laws, and against the plans that it must agree with."""

import numpy as np
import pytest
from scipy import stats
from support import HERE

import pymc_lifetest as lt

EXPONENTIAL = lt.LifeModel(lt.Exponential)
WEIBULL = lt.LifeModel(lt.Weibull, fixed={"shape": 2})
LOGNORMAL = lt.LifeModel(lt.Lognormal, fixed={"sigma": 0.5})
HEATED = lt.LifeModel(lt.Exponential, stress=lt.Arrhenius("temp", "C", 55), fixed={"activation_energy": 0.7})
HEAT_FACTOR = np.exp(0.7 / 8.617333262e-5 * (1 / 328.15 - 1 / 398.15))
FAILURES = np.array([117.0, 343.0, 611.0])

pytestmark = pytest.mark.filterwarnings("ignore:The data say little")


def lives(failures, survivors, counts=1, **more):
    count = np.append(np.ones(len(failures)), np.broadcast_to(counts, len(survivors)))
    status = ["failed"] * len(failures) + ["censored"] * len(survivors)
    return lt.LifeData([*failures, *survivors], status, count=count, **more)


def fitted(model, data):
    """The quickest fit that the data allow."""
    if data.n_failures and not (data.status == "left")[data.count > 0].all():
        return lt.fit(model, data, "ml")
    return lt.fit(model, data, "importance", 1)


def limits(table):
    return table[["lower", "upper"]].to_numpy()[0]


def chi_square(low, high, total):
    """90% limits of a rate, from the degrees of freedom of each."""
    return stats.chi2.ppf([0.05, 0.95], [low, high]) / (2 * total)


def clopper_pearson(failures, units):
    """90% limits of the cumulative hazard at the end of a test."""
    return -np.log1p(-stats.beta.ppf([0.05, 0.95], [failures, failures + 1], [units - failures + 1, units - failures]))


def widest(*pairs):
    return [min(low for low, _ in pairs), max(high for _, high in pairs)]


@pytest.mark.parametrize(("failures", "fit_rate"), [(0, 51), (1, 113), (2, 174)])
def test_the_failure_rates_of_a_qualification_test(failures, fit_rate):
    data = lives([400, 700][:failures], [1000], 231 - failures, stress={"temp": 125})
    table = fitted(HEATED, data).hazard(1, prob=0.6, side="upper", interval="exact")
    assert round(1e9 * table["upper"].item()) == fit_rate


@pytest.mark.parametrize("method", ["ml", "mps", "importance"])
def test_the_method_of_the_fit_does_not_matter(method):
    fit = lt.fit(WEIBULL, lt.read(HERE / "data/misfit/failed_demonstration.csv"), method, 1)
    row = fit.reliability(1000, prob=0.9, side="lower", interval="exact").iloc[0]
    assert row["lower"] == pytest.approx(0.93275, abs=5e-6)
    assert row["estimate"] == pytest.approx(np.exp(-2 / (0.9**2 + 1.4**2 + 33 * 1.5**2)))
    assert list(fit.summary(interval="exact")) == ["estimate", "sd", "lower", "upper"]


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (lives(FAILURES, []), chi_square(6, 6, 1071)),
        (lt.plans.TypeII(20, 3).observe(FAILURES), chi_square(6, 6, 1071 + 17 * 611)),
        (lt.plans.Progressive([4, 0, 5]).observe(FAILURES), chi_square(6, 6, 1071 + 4 * 117 + 5 * 611)),
        (lt.plans.HybridI(10, 3, 900).observe([120, 340, 500]), chi_square(6, 6, 960 + 3500)),
        (lt.plans.TypeI(20, 611).observe(FAILURES), clopper_pearson(3, 20) / 611),
        (lt.plans.ProgressiveHybrid([4, 0, 0, 4], 611).observe(FAILURES), chi_square(6, 8, 1539 + 5 * 611)),
        (lives(FAILURES, [611], 17), widest(chi_square(6, 6, 1071 + 17 * 611), clopper_pearson(3, 20) / 611)),
        (lives(FAILURES, [117, 611], [4, 5]), chi_square(6, 8, 1071 + 4 * 117 + 5 * 611)),
        (lt.concat([lt.plans.TypeII(20, 3).observe(FAILURES), lives([50], [50])]), chi_square(8, 10, 11_558)),
        (lives(FAILURES, [800, 950], [4, 5]), chi_square(6, 8, 1071 + 3200 + 4750)),
        (lives(FAILURES, [929]), widest(chi_square(6, 8, 2000), clopper_pearson(3, 4) / 929)),
        (lives([117, 460, 1071], [2000], entry=[0, 117, 460, 1071]), chi_square(6, 8, 2000)),
        (lives(FAILURES, [29]), chi_square(6, 8, 1100)),
        (lives(FAILURES, [700] * 4, entry=[0, 0, 0, 0, *FAILURES]), chi_square(6, 8, 2800)),
        (lives(FAILURES, [700], 17), clopper_pearson(3, 20) / 700),
        (lives(FAILURES, [700, 9000], [17, 0]), clopper_pearson(3, 20) / 700),
        (lives(FAILURES, [700], 17, weight=2), clopper_pearson(6, 40) / 700),
        (lives(FAILURES, [700], 17, entry=100), clopper_pearson(3, 20) / 600),
        (lt.LifeData([700, 700], ["left", "censored"], count=[3, 17]), clopper_pearson(3, 20) / 700),
        (lives([500, 1000], [1000], 229), widest(clopper_pearson(2, 231) / 1000, chi_square(4, 4, 230_500))),
        (lives([1008], [1008], 2), widest(clopper_pearson(1, 3) / 1008, chi_square(2, 2, 3024))),
        (lives([117, 611, 611], [611], 3), widest(clopper_pearson(3, 6) / 611, chi_square(6, 6, 3172))),
    ],
    ids=[
        "complete",
        "stopped at a failure",
        "progressive",
        "a hybrid plan that a failure stopped",
        "a failure at the plan's time limit",
        "a failure at a progressive plan's time limit",
        "a failure at the end, and no plan",
        "survivors left at failures, and no plan",
        "a plan for only some rows",
        "two lengths",
        "one stand, or side by side with one survivor",
        "one stand, by its own clock",
        "one stand, with the last unit the youngest",
        "replaced on four stands",
        "side by side",
        "a row with no units",
        "whole weights",
        "late entry",
        "pass or fail",
        "found at a round end",
        "found after six weeks",
        "two found at the end",
    ],
)
def test_each_kind_of_test_has_its_law(data, expected):
    assert limits(fitted(EXPONENTIAL, data).summary(0.9, "exact")) == pytest.approx(expected, rel=1e-9)


def test_known_acceleration_and_a_known_shape_weigh_the_time():
    model = HEATED.replace(family=lt.Weibull, fixed={"shape": 2, "activation_energy": 0.7})
    data = lives(FAILURES, [700, 700], [7, 10], stress={"temp": [125, 125, 125, 125, 55]})
    rates = chi_square(6, 8, HEAT_FACTOR**2 * (FAILURES @ FAILURES + 7 * 700**2) + 10 * 700**2)
    fit, asked = fitted(model, data), {"prob": 0.9, "interval": "exact"}
    scales = rates[::-1] ** -0.5
    assert limits(fit.summary(**asked)) == pytest.approx(scales)
    assert limits(fit.reliability(9000, **asked)) == pytest.approx(stats.weibull_min(2, scale=scales).sf(9000))
    assert limits(fit.hazard(9000, **asked)) == pytest.approx(2 * 9000 * rates)
    assert limits(fit.mean_life(**asked)) == pytest.approx(stats.weibull_min(2, scale=scales).mean())
    hot = stats.weibull_min(2, scale=scales / HEAT_FACTOR).ppf(0.1)
    assert limits(fit.quantile(0.1, {"temp": 125}, **asked)) == pytest.approx(hot)
    assert limits(fit.acceleration_factor({"temp": 125}, **asked)) == pytest.approx([HEAT_FACTOR] * 2)
    assert limits(fit.table(lambda scale: -scale, **asked)) == pytest.approx(-scales[::-1])


def test_with_no_failure_one_end_is_open_and_there_is_no_estimate():
    fit, scale = fitted(WEIBULL, lives([], [1000], 30)), 1000 * np.sqrt(30 / -np.log(0.05))
    assert fit.summary(0.9, "exact").to_numpy()[0] == pytest.approx([np.nan, np.nan, scale, np.inf], nan_ok=True)
    assert limits(fit.reliability(1000, prob=0.9, interval="exact")) == pytest.approx([0.05 ** (1 / 30), 1])
    assert fit.hazard(1000, interval="exact")["lower"].item() == 0


def test_if_every_unit_failed_a_pass_or_fail_test_the_other_end_is_open():
    fit = fitted(EXPONENTIAL, lt.LifeData([100], "left", count=5))
    assert limits(fit.reliability(100, prob=0.9, interval="exact")) == pytest.approx([0, 1 - 0.05 ** (1 / 5)])


def test_failures_between_inspections_count_at_their_worst_for_each_limit():
    data = lt.LifeData(
        [168, 1000, 2000], time_end=[500, None, None], status=["interval", *["censored"] * 2], count=[1, 76, 77]
    )
    survived = 76_000 + 154_000
    expected = chi_square(2, 4, survived + np.array([500, 168]))
    assert limits(fitted(EXPONENTIAL, data).summary(0.9, "exact")) == pytest.approx(expected)


@pytest.mark.parametrize("prob", [0.3, 0.5, 0.9])
@pytest.mark.parametrize("allowed", [0, 2])
@pytest.mark.parametrize(
    ("model", "target", "requirement", "at"),
    [
        (WEIBULL, lt.Reliability(1000), 0.95, None),
        (LOGNORMAL, lt.Quantile(0.1), 1200, None),
        (HEATED, lt.MeanLife(), 1e6, {"temp": 125}),
        (None, lt.Reliability(1500), 0.9, None),
    ],
    ids=["weibull", "lognormal", "accelerated", "no model"],
)
def test_a_plan_and_the_analysis_of_its_outcome_agree(model, target, requirement, at, allowed, prob):
    plan = lt.design.demonstration(model, target, requirement, prob, allowed, time=1500, at=at)

    def shown(failures, when):
        data = lives([when] * failures, [1500], plan.units - failures, stress=at)
        fit = fitted(model or WEIBULL, data)
        return fit.table(target, prob=prob, side="lower", interval="exact")["lower"].item()

    assert shown(allowed, 1) == pytest.approx(plan.shown, rel=1e-9) and plan.shown >= requirement
    if plan.units > allowed + 1:
        assert shown(allowed + 1, 1499) < requirement and shown(allowed + 1, 1500) < requirement


@pytest.mark.parametrize("end", [1350, 1349.6, 1386, 1440])
def test_a_failure_found_at_the_end_is_never_forgiven(end):
    fit = fitted(WEIBULL, lives([end], [end], 11))
    shown = fit.reliability(1000, prob=0.9, side="lower", interval="exact")["lower"].item()
    assert shown == pytest.approx(stats.beta.ppf(0.1, 11, 2) ** (1000 / end) ** 2) and shown < 0.9


def test_a_single_survivor_shows_no_more_than_either_plan():
    def shown(data):
        return fitted(EXPONENTIAL, data).mean_life(prob=0.9, side="lower", interval="exact")["lower"].item()

    end = lt.design.demonstration(EXPONENTIAL, lt.MeanLife(), 500, 0.9, 2, units=3).time
    assert shown(lives([0.8 * end, 0.9 * end], [end])) == pytest.approx(500)
    assert shown(lt.plans.TypeI(3, end).observe([10, 20])) == pytest.approx(500)
    total = lt.design.demonstration(EXPONENTIAL, lt.MeanLife(), 500, 0.9, 2, units=1, replacement=True).time
    assert shown(lives([10, 20, 30], [total - 60])) < 500


@pytest.mark.parametrize("stands", [1, 5])
def test_a_plan_with_replacement_agrees_too(stands):
    plan = lt.design.demonstration(EXPONENTIAL, lt.MeanLife(), 500, 0.9, 2, units=stands, replacement=True)
    data = lives([30, 50], [plan.time - 80, plan.time], [1, stands - 1])
    table = fitted(EXPONENTIAL, data).mean_life(prob=0.9, side="lower", interval="exact")
    assert table["lower"].item() == pytest.approx(500, rel=1e-9)


def test_the_coverage_of_a_test_stopped_at_a_time_is_never_below_its_level():
    units, counts = 8, np.arange(9)
    outcomes = [lt.LifeData([1, 1], ["left", "censored"], count=[k, units - k]) for k in counts]
    tables = [fitted(LOGNORMAL, data).reliability(1, prob=0.9, interval="exact") for data in outcomes]
    lower, upper = np.array([limits(table) for table in tables]).T
    truths = np.linspace(0.001, 0.999, 999)[:, None]
    chances = stats.binom.pmf(counts, units, 1 - truths)
    for missed in (truths < lower, truths > upper):
        assert 0.045 < (chances * missed).sum(axis=1).max() <= 0.05


@pytest.mark.slow
@pytest.mark.parametrize(("model", "truth"), [(WEIBULL, {"scale": 1.0}), (LOGNORMAL, {"mu": 0.0})])
@pytest.mark.slow
def test_the_coverage_of_a_test_stopped_at_a_failure_is_its_level(model, truth):
    rng, repeats, (value,) = np.random.default_rng(0), 300, truth.values()
    tests = (lt.simulate(model, lt.plans.TypeII(12, 3), truth, rng) for _ in range(repeats))
    lower, upper = np.array([limits(fitted(model, data).summary(0.6, "exact")) for data in tests]).T
    for missed in (value < lower, value > upper):
        assert stats.binomtest(missed.sum(), repeats, 0.2).pvalue > 0.001


@pytest.mark.parametrize(
    ("model", "data", "reason"),
    [
        (lt.LifeModel(lt.Weibull), lives(FAILURES, [700]), "'shape', 'scale'. Hold the others with fixed="),
        (lt.LifeModel(lt.Weibull, fixed={"scale": 500}), lives(FAILURES, [700]), "a scale or a rate"),
        (EXPONENTIAL, lives(FAILURES, [700], weight=0.5), "fractional weights"),
        (WEIBULL, lives(FAILURES, [], truncated_at=2000), "right-truncated"),
        (EXPONENTIAL, lt.LifeData([10, 20, 30], ["left", "censored", "left"]), "67% of it unknown"),
    ],
)
def test_a_refusal_gives_the_reason_and_a_remedy(model, data, reason):
    with pytest.raises(lt.DataError, match=reason) as caught:
        fitted(model, data).summary(interval="exact")
    assert {"interval": "adjusted"} in caught.value.remedies
