"""The likelihood, the predictions and the simulator, against SciPy and numerical integration."""

import numpy as np
import pytest
from scipy import integrate, stats
from support import Lomax

import pymc_lifetest as lt
from pymc_lifetest.lifetimes.life import LifeParameters
from pymc_lifetest.lifetimes.problem import LifeProblem

STEPS = lt.Steps("s", [1, 2, 3], [1.0, 2.5])
FACTORS = {"factor[2]": 2.0, "factor[3]": 5.0}


def held(family, values, data, **arguments):
    """A fit with every parameter fixed, which evaluates the model."""
    return lt.fit(lt.LifeModel(family, fixed=values, **arguments), data, "ml")


def test_every_status_with_counts_and_late_entry():
    law = stats.weibull_min(1.7, scale=5)
    data = lt.LifeData(
        [2, 6, 3, 4, 0, 3, 0, 9],
        ["failed", "censored", "left", "interval", "interval", "left", "censored", "failed"],
        time_end=[None, None, None, 7, 2, None, None, None],
        count=[2, 30, 1, 3, 1, 2, 5, 0],
        entry=[1, 2, 0, 0.5, 0, 1, 0, 0],
    )
    unit = [
        law.pdf(2) / law.sf(1),
        law.sf(6) / law.sf(2),
        law.cdf(3),
        (law.cdf(7) - law.cdf(4)) / law.sf(0.5),
        law.cdf(2),
        (law.cdf(3) - law.cdf(1)) / law.sf(1),
        1,
        1,
    ]
    values = {"shape": 1.7, "scale": 5.0}
    assert held(lt.Weibull, values, data).loglik == pytest.approx(np.log(unit) @ data.count, rel=1e-12)
    pointwise = LifeProblem(LifeParameters.of(lt.LifeModel(lt.Weibull), data), data).terms(values)
    np.testing.assert_allclose(pointwise[0], np.log(unit), atol=1e-12)


def test_intervals_far_in_either_tail_keep_their_precision():
    data = lt.LifeData([800, 1e-200], "interval", time_end=[801, 3e-200])
    expected = -800 + np.log(-np.expm1(-1)) + np.log(2e-200)
    assert held(lt.Exponential, {"rate": 1.0}, data).loglik == pytest.approx(expected, rel=1e-13)


def test_blocks_of_rows_and_of_parameter_sets_add_up():
    rng = np.random.default_rng(0)
    time, failed = rng.weibull(2, 5000), rng.random(5000) < 0.5
    data, shapes = lt.LifeData(time, np.where(failed, "failed", "censored")), np.linspace(1, 3, 30)
    law = stats.weibull_min(shapes[:, None])
    found = LifeProblem(LifeParameters.of(lt.LifeModel(lt.Weibull), data), data)({"shape": shapes, "scale": 1.0})
    np.testing.assert_allclose(found, np.where(failed, law.logpdf(time), law.logsf(time)).sum(axis=1))


@pytest.mark.parametrize(
    ("acts_on", "law"),
    [("time", stats.weibull_min(2, scale=5 / 3)), ("hazard", stats.weibull_min(2, scale=5 / 3**0.5))],
)
def test_a_factor_acts_on_time_or_on_the_hazard(acts_on, law):
    data = lt.LifeData([1, 2, 3], ["failed", "failed", "censored"], stress={"g": ["use", "hot", "hot"]})
    fit = held(lt.Weibull, {"shape": 2, "scale": 5, "factor": 3}, data, stress=lt.Factor("g", "use", acts_on))
    assert fit.loglik == pytest.approx(stats.weibull_min(2, scale=5).logpdf(1) + law.logpdf(2) + law.logsf(3))
    hot = {"g": "hot"}
    assert fit.reliability(2, hot)["estimate"].item() == pytest.approx(law.sf(2))
    assert fit.hazard(2, hot)["estimate"].item() == pytest.approx(law.pdf(2) / law.sf(2))
    assert fit.quantile(0.1, hot)["estimate"].item() == pytest.approx(law.ppf(0.1))
    assert fit.mean_life(hot)["estimate"].item() == pytest.approx(law.mean())


@pytest.mark.parametrize(("unit", "use", "hot"), [("C", 10, 80), ("K", 283.15, 353.15), ("F", 50, 176)])
def test_arrhenius_in_each_unit(unit, use, hot):
    data = lt.LifeData([1, 2], stress={"t": [use, hot]})
    fit = held(lt.Exponential, {"rate": 1, "activation_energy": 0.7}, data, stress=lt.Arrhenius("t", unit))
    factor = np.exp(0.7 / 8.617333262e-5 * (1 / 283.15 - 1 / 353.15))
    assert fit.hazard(1, {"t": hot})["estimate"].item() == pytest.approx(factor)


def area(function, end):
    return integrate.quad(function, 0, end, points=[t for t in STEPS.changes if t < end] or None, epsabs=1e-12)[0]


def stepped_hazard(on_time, on_hazard):
    """The hazard of a Weibull(1.7, 6) unit under STEPS, given the two factors at each level."""

    def hazard(t):
        def at(factors, u):
            return factors[int(STEPS.level_at(np.array(u))) - 1]

        exposure = area(lambda u: at(on_time, u), t)
        return at(on_time, t) * at(on_hazard, t) * 1.7 / 6 * (exposure / 6) ** 0.7

    return hazard


@pytest.mark.parametrize(
    ("stress", "values", "on_time", "on_hazard"),
    [
        (lt.Factor("s"), {"scale": 6, **FACTORS}, [1, 2, 5], [1, 1, 1]),
        (lt.Factor("s", acts_on="hazard"), {"scale": 6, **FACTORS}, [1, 1, 1], [1, 2, 5]),
        (lt.PerLevel("s", "scale"), {"scale[1]": 6, "scale[2]": 3, "scale[3]": 1.2}, [1, 2, 5], [1, 1, 1]),
        (
            [lt.PerLevel("s", "scale"), lt.Factor("s", acts_on="hazard")],
            {"scale[1]": 6, "scale[2]": 2, "scale[3]": 4, **FACTORS},
            [1, 3, 1.5],
            [1, 2, 5],
        ),
    ],
)
def test_steps_match_the_integral_of_the_hazard(stress, values, on_time, on_hazard):
    hazard = stepped_hazard(on_time, on_hazard)
    stepped = lt.LifeData([0.5, 1.0, 2.0, 3.0, 3.5], ["failed"] * 4 + ["censored"], profile=STEPS)
    data = lt.concat([stepped, lt.LifeData([2.0], stress={"s": 1})])
    expected = sum(np.log(hazard(t)) for t in stepped.time[:4]) - sum(area(hazard, t) for t in stepped.time)
    fit = held(lt.Weibull, {"shape": 1.7, **values}, data, stress=stress)
    assert fit.loglik == pytest.approx(expected + stats.weibull_min(1.7, scale=6).logpdf(2), rel=1e-8)
    median = fit.quantile(0.5, at=STEPS)["estimate"].item()
    assert area(hazard, median) == pytest.approx(np.log(2))


def test_a_hazard_multiplier_per_level_is_a_tampered_failure_rate():
    data = lt.LifeData([0.5, 2.0, 3.0], profile=STEPS)
    rates = {"rate[1]": 0.1, "rate[2]": 0.2, "rate[3]": 0.5, "shape": 0.6}
    factor = held(lt.Chen, {"rate": 0.1, "shape": 0.6, **FACTORS}, data, stress=lt.Factor("s", acts_on="hazard"))
    assert held(lt.Chen, rates, data, stress=lt.PerLevel("s", "rate")).loglik == pytest.approx(factor.loglik)


def test_competing_causes_exact_unknown_and_in_an_interval():
    wear, surge = stats.weibull_min(0.6, scale=4), stats.lomax(3, scale=8)
    data = lt.LifeData(
        [1, 2, 3, 4, 1, 2, 1],
        ["failed", "failed", "failed", "censored", "interval", "left", "interval"],
        time_end=[None] * 4 + [3, None, 2],
        cause=["wear", "surge", None, None, "surge", "wear", None],
    )

    def by_wear(t):
        return wear.pdf(t) * surge.sf(t)

    def by_surge(t):
        return surge.pdf(t) * wear.sf(t)

    def alive(t):
        return wear.sf(t) * surge.sf(t)

    unit = [by_wear(1), by_surge(2), by_wear(3) + by_surge(3), alive(4)]
    unit += [integrate.quad(by_surge, 1, 3)[0], integrate.quad(by_wear, 0, 2)[0], alive(1) - alive(2)]
    values = {"shape[wear]": 0.6, "scale[wear]": 4, "shape[surge]": 3, "scale[surge]": 8}
    fit = held({"wear": lt.Weibull, "surge": Lomax}, values, data)
    assert fit.loglik == pytest.approx(np.log(unit).sum(), rel=1e-9)
    assert fit.reliability(2, cause="wear")["estimate"].item() == pytest.approx(wear.sf(2))
    assert alive(fit.quantile(0.3)["estimate"].item()) == pytest.approx(0.7)
    assert fit.mean_life()["estimate"].item() == pytest.approx(integrate.quad(alive, 0, np.inf)[0])


@pytest.mark.parametrize(
    ("acts_on", "on_time", "on_hazard"), [("time", [1, 2, 5], [1] * 3), ("hazard", [1] * 3, [1, 2, 5])]
)
def test_simulation_under_steps(acts_on, on_time, on_hazard):
    model = lt.LifeModel(lt.Weibull, stress=lt.Factor("s", acts_on=acts_on))
    data = lt.simulate(model, lt.Arm(lt.plans.Complete(4000), profile=STEPS), {"shape": 1.7, "scale": 6, **FACTORS}, 1)
    for t in (0.9, 2.0, 3.5):
        failed = 1 - np.exp(-area(stepped_hazard(on_time, on_hazard), t))
        assert stats.binomtest(int((data.time <= t).sum()), 4000, failed).pvalue > 1e-3


def test_simulation_of_causes_and_arms():
    model = lt.LifeModel(lt.Exponential, stress=lt.Factor("g", "use"), causes=[1, 2], shared=["factor"])
    design = [lt.Arm(lt.plans.Complete(2000), at={"g": level}) for level in ("use", "hot")]
    truth = {"rate[1]": 1, "rate[2]": 3, "factor": 2}
    data = lt.simulate(model, design, truth, random_seed=1)
    assert data == lt.simulate(model, design, truth, random_seed=1)
    assert stats.kstest(data.time[data.stress["g"] == "hot"], stats.expon(scale=1 / 8).cdf).pvalue > 1e-3
    assert stats.binomtest(int((data.cause == "1").sum()), 4000, 0.25).pvalue > 1e-3
    with pytest.raises(lt.DataError, match="truth lacks 'factor'"):
        lt.simulate(model, design, {"rate": 1})
