"""A column that the model leaves out draws a warning where it matters, and only there."""

import numpy as np
import papers
import pytest
from scipy import stats
from support import quiet_fit

import pymc_lifetest as lt

WEIBULL, KNOWN_SHAPE = lt.LifeModel(lt.Weibull), lt.LifeModel(lt.Weibull, fixed={"shape": 2})


def warns(model, data, method="ml"):
    return any("Life depends on" in text for text in quiet_fit(model, data, method).warnings)


def lots(plans, scales, seed, shape=2):
    rng = np.random.default_rng(seed)
    return lt.concat(
        plan.observe(lt.Weibull(shape, scale).rvs(plan.n, rng), at={"lot": f"lot {i}"})
        for i, (plan, scale) in enumerate(zip(plans, scales, strict=True))
    )


def with_columns(data, **columns):
    return lt.read(data.to_frame().assign(**columns))


@pytest.mark.parametrize("method", ["ml", "importance"])
def test_device_a_without_its_temperature(method):
    model, data = papers.device_a()
    with pytest.warns(lt.LifeTestWarning, match="Life depends on the column 'temp_c'"):
        lt.fit(lt.LifeModel(lt.Lognormal), data, method, 1)
    assert not warns(model, with_columns(data, temp_k=data.stress["temp_c"] + 273.15, site="north"), method)


def test_compare_notes_the_candidates_that_pool():
    model, data = papers.device_a()
    with pytest.warns(lt.LifeTestWarning, match="note column.*pooled"):
        notes = lt.compare({"pooled": WEIBULL, "heated": model}, data)["note"]
    assert "'temp_c'" in notes["pooled"] and not notes["heated"]


DESIGNS = {
    "small": [lt.plans.Complete(5)] * 3,
    "few failures": [lt.plans.TypeII(12, 3)] * 6,
    "unequal ages": [lt.plans.TypeI(60, 0.4), lt.plans.TypeI(20, 2)],
    "unequal inspections": [lt.plans.Inspections(30, [0.5, 1]), lt.plans.Inspections(30, [0.3, 0.6, 0.9, 2])],
    "many lots": [lt.plans.Complete(3)] * 60,
}


@pytest.mark.parametrize("plans", DESIGNS.values(), ids=DESIGNS)
def test_lots_that_are_alike_rarely_warn_and_lots_that_differ_do(plans):
    alike = sum(warns(WEIBULL, lots(plans, np.ones(len(plans)), seed)) for seed in range(40))
    assert alike <= stats.binom(40, 0.005).ppf(0.999)
    assert sum(warns(WEIBULL, lots(plans, np.geomspace(0.02, 1, len(plans)), seed)) for seed in range(10)) >= 9


def test_a_wrong_family_is_not_blamed_on_a_column():
    plans, model = [lt.plans.Complete(30)] * 3, lt.LifeModel(lt.Exponential)
    assert sum(warns(model, lots(plans, [1, 1, 1], seed, shape=0.5)) for seed in range(40)) <= 2


def test_a_difference_too_small_to_matter():
    assert not warns(WEIBULL, lots([lt.plans.Complete(10_000)] * 2, [1, 1.04], 0))


def test_columns_that_name_the_units_are_skipped_and_a_measured_load_is_not():
    load = np.random.default_rng(0).uniform(1, 3, 40)
    time = lt.Weibull(2, 100 * load**-3).rvs(random_seed=1)
    names = {"rank": time.argsort().argsort(), "serial": [f"s{i}" for i in range(40)], "minutes": 60 * time}
    assert not warns(WEIBULL, lt.LifeData(time, stress=names))
    assert warns(WEIBULL, lt.LifeData(time, stress={"load": load}))
    assert warns(WEIBULL, lt.LifeData(time, stress={"load": np.where(np.arange(40) < 3, np.nan, load)}))


@pytest.mark.parametrize("factor", [1, 10])
def test_a_second_stress_and_competing_causes(factor):
    heat = lt.Arrhenius("temp_c", unit="C", use=40)
    model = lt.LifeModel(lt.Weibull, stress=heat, causes=["a", "b"], shared=["shape", "activation_energy"])
    arms = [lt.Arm(lt.plans.TypeII(10, 6), at={"temp_c": t, "volts": v}) for t in (40, 80) for v in (5, 12)]
    truth = {"shape": 2, "scale": 100, "activation_energy": 0.5, "factor": factor}
    data = lt.simulate(model.replace(stress=[heat, lt.Factor("volts")]), arms, truth, 0)
    assert warns(model, data) == (factor > 1)


@pytest.mark.parametrize("factor", [1, 10])
def test_a_step_in_stress(factor):
    arm = lt.Arm(lt.plans.Complete(60), profile=lt.Steps("volts", [5, 12], [0.5]))
    data = lt.simulate(WEIBULL.replace(stress=lt.Factor("volts")), arm, {"shape": 1, "scale": 1, "factor": factor}, 0)
    assert warns(WEIBULL, data) == (factor > 1)


@pytest.mark.parametrize("model", [None, KNOWN_SHAPE])
def test_with_no_failure_amounts_of_stress_warn_and_labels_do_not(model):
    def bound(**stress):
        return lt.zero_failure_bound(model, lt.LifeData([1000] * 2, "censored", count=10, stress=stress), 1000, 0.9)

    with pytest.warns(lt.LifeTestWarning, match="'temp_c' from 40 to 80"):
        bound(temp_c=[40, 80])
    assert bound(temp_c=80, lot=["a", "b"], rig=[1, 2]) == pytest.approx(0.1 ** (1 / 20))
