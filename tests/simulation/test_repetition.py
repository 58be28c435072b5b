"""A repeat of a test keeps its censoring."""

import numpy as np
import pytest
from scipy import stats
from support import quiet_fit

import pymc_lifetest as lt

TRUTH = {"shape": 1.5, "scale": 10}
LAW = stats.weibull_min(1.5, scale=10)


def repeats(data, n=200, model=None):
    return quiet_fit(model or lt.LifeModel(lt.Weibull, fixed=TRUTH), data, "ml").predictive(n, 1)


def forgetting_the_plan(data):
    return lt.read(data.to_frame())


def failures(data):
    return np.repeat(data.time, data.count * (data.status == "failed"))


@pytest.mark.parametrize(
    ("plan", "from_file"),
    [
        (lt.plans.TypeI(20, 8), True),
        (lt.plans.TypeII(20, 8), True),
        (lt.plans.Complete(10), True),
        (lt.plans.Progressive([3, 0, 0, 5, 0, 2]), True),
        (lt.plans.Inspections(40, [3, 6, 12]), True),
        (lt.plans.HybridI(20, 10, 8), False),
        (lt.plans.AdaptiveProgressive([2] * 6, 4), False),
    ],
)
def test_repeats_match_new_runs_of_the_plan(plan, from_file):
    rng = np.random.default_rng(1)
    direct = [plan.simulate(lt.Weibull(**TRUTH), rng) for _ in range(301)]
    again = repeats(forgetting_the_plan(direct[0]) if from_file else direct[0], 300)
    assert {data.n_units for data in again} == {plan.n}
    assert set(np.concatenate([data.status for data in again])) == set(np.concatenate([x.status for x in direct]))
    for statistic in (lambda data: data.n_failures, lambda data: data.time @ data.count, lambda data: data.time.max()):
        assert stats.ks_2samp(list(map(statistic, direct)), list(map(statistic, again)), method="asymp").pvalue > 1e-3


def test_random_censoring_and_late_entry():
    rng = np.random.default_rng(1)
    life, entry = LAW.rvs(3000, rng), rng.uniform(0, 6, 3000)
    stop = entry + rng.exponential(8, 3000)
    seen = life > entry
    data = lt.LifeData(
        np.minimum(life, stop)[seen], np.where(life < stop, "failed", "censored")[seen], entry=entry[seen]
    )
    again = repeats(data, 1)[0]
    assert (again.time >= again.entry).all() and sorted(again.entry) == sorted(data.entry)
    for status in ("failed", "censored"):
        assert stats.ks_2samp(data.time[data.status == status], again.time[again.status == status]).pvalue > 1e-3


def test_units_that_were_inspected_once_are_inspected_once():
    data = lt.LifeData([4, 4, 9, 9], ["left", "censored"] * 2, count=[3, 7, 12, 8])
    again = repeats(data)
    for time, n in ((4, 10), (9, 20)):
        assert {int(x.count @ (x.time == time)) for x in again} == {n}
        found = sum(x.count @ ((x.time == time) & (x.status == "left")) for x in again)
        assert stats.binomtest(found, 200 * n, LAW.cdf(time)).pvalue > 1e-3


def test_a_detection_limit_and_irregular_inspections():
    (again,) = repeats(lt.LifeData([3, 4, 7, 15], ["left", "failed", "failed", "failed"], count=[50, 80, 80, 80]), 1)
    assert set(again.time[again.status == "left"]) == {3} and failures(again).min() > 3
    (again,) = repeats(lt.LifeData([1, 2, 5], time_end=[3, 4, 7], count=50), 1)
    inner = again.status == "interval"
    assert again.time_end[inner] - again.time[inner] == pytest.approx(2) and set(again.status) == {"left", "interval"}


def test_a_billion_survivors_cost_one_row():
    again = repeats(lt.LifeData([1e-5, 2e-5, 3e-5], ["failed", "failed", "censored"], count=[1, 1, 10**9]))
    assert np.mean([x.n_failures for x in again]) == pytest.approx(1e9 * LAW.cdf(3e-5), abs=4 * np.sqrt(5.2 / 200))


def test_stress_profiles_and_causes_are_repeated():
    model = lt.LifeModel(lt.Weibull, stress=lt.LogLinear("x"), causes=["a", "b"])
    truth = {"shape[a]": 1, "shape[b]": 3, "scale": 10, "slope": 1}
    plan = lt.plans.TypeI(1500, 6)
    design = [lt.Arm(plan, at={"x": 0}), lt.Arm(plan, profile=lt.Steps("x", [0, 1], [2]))]
    data = forgetting_the_plan(lt.simulate(model, design, truth, 1))
    (again,) = repeats(data, 1, model.replace(fixed=truth))
    for cause in "ab":
        assert stats.ks_2samp(data.time[data.cause == cause], again.time[again.cause == cause]).pvalue > 1e-3
