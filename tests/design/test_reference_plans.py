"""Planning problems from manuals and papers, with answers by independent quadrature."""

import ast
import json

import numpy as np
import pytest
from scipy import stats
from support import HERE

import pymc_lifetest as lt
from pymc_lifetest import design, plans

ANSWERS = json.loads((HERE / "data" / "planning.json").read_text(encoding="utf-8"))
WEIBULL, EXPONENTIAL, B10 = lt.LifeModel(lt.Weibull), lt.LifeModel(lt.Exponential), lt.Quantile(0.1)
GLUE = lt.LifeModel(lt.Weibull, stress=lt.Arrhenius("temp", "C", use=50))
pytestmark = pytest.mark.filterwarnings("ignore::pymc_lifetest.LifeTestWarning")


def check(problem, **found):
    """Every answer, to 1e-4, and whole numbers exactly."""
    right = ANSWERS[problem] if isinstance(problem, str) else problem
    assert set(found) == set(right)
    for name, value in right.items():
        if np.asarray(value).dtype.kind == "i" and np.asarray(found[name]).dtype.kind == "i":
            assert np.array_equal(found[name], value), name
        else:
            np.testing.assert_allclose(found[name], value, rtol=1e-4, atol=1e-8, err_msg=name)


def known(shape):
    return lt.LifeModel(lt.Weibull, fixed={"shape": shape})


def test_demonstration_with_no_failure():
    mission = lt.Reliability(100)
    short = design.demonstration(known(1.5), mission, 0.9, prob=0.95, time=48)
    check(
        "demonstration_no_failure",
        a_units_binomial=design.demonstration(None, mission, 0.9, prob=0.9, failures=0, time=100).units,
        a_units_shape_2=design.demonstration(known(2), mission, 0.9, time=150).units,
        a_units_shape_3=design.demonstration(known(3), mission, 0.9, time=150).units,
        b_scale_at_requirement=short.limiting["scale"],
        b_units_unrounded=short.units * np.log(0.05) / np.log(short.chance_of_passing(0.9)),
        b_units=short.units,
        b_hours_for_20_units=design.demonstration(known(1.5), mission, 0.9, prob=0.95, units=20).time,
        c_units=design.demonstration(None, mission, 0.8).units,
        c_reliability_shown_by_1_failure_in_11=design.demonstration(None, mission, 0.8, failures=1, units=11).shown,
    )


def test_exponential_demonstration():
    replaced = design.demonstration(EXPONENTIAL, lt.Reliability(500), 0.85, failures=2, replacement=True)
    informed = EXPONENTIAL.replace(priors={"rate": lt.Prior("Gamma", alpha=2.863, beta=1522.46)})
    bayes, classical = (
        design.demonstration(informed, lt.MeanLife(), 500, 0.8, 2, replacement=True, with_priors=x)
        for x in (True, False)
    )
    check(
        "demonstration_exponential",
        a_chi_square=2 * replaced.total_time * replaced.limiting["rate"],
        a_total_hours=replaced.total_time,
        a_total_hours_20_units_not_replaced=design.demonstration(
            EXPONENTIAL, lt.Reliability(500), 0.85, failures=2, units=20
        ).total_time,
        b_total_hours=bayes.total_time,
        b_total_hours_without_prior=classical.total_time,
        b_prior_chance_of_passing=bayes.chance_of_passing(),
    )


def test_both_risks():
    def test(life, risk, **more):
        return design.demonstration(EXPONENTIAL, lt.MeanLife(), life, 1 - risk, replacement=True, **more)

    both, fewer = test(2500, 0.2, good=3000), test(2500, 0.2, failures=84)
    standard = [test(1, risk, good=ratio) for ratio, risk in ((1.5, 0.2), (3, 0.1), (3, 0.2))]
    check(
        "acceptance_two_risks",
        a_allowed=both.failures,
        a_total_km=both.total_time,
        a_producer_risk=1 - both.chance_of_passing(3000),
        a_total_km_one_failure_fewer=fewer.total_time,
        a_producer_risk_one_failure_fewer=1 - fewer.chance_of_passing({"rate": 1 / 3000}),
        b_allowed=[each.failures for each in standard],
        b_length=[each.total_time for each in standard],
    )


def test_beta_priors():
    prior = lt.Prior("Beta", mu=(0.8 + 4 * 0.85 + 0.97) / 6, sigma=0.17 / 6)
    second = lt.Prior("Beta", alpha=2.763331, beta=0.44363)
    done = design.demonstration(None, None, 0.85, 0.9, 1, units=20, prior=prior)
    planned = design.demonstration(None, None, 0.9, 0.8, 1, prior=prior)
    check(
        "demonstration_beta_prior",
        prior=list(prior.arguments.values()),
        lower_bound=done.shown,
        units=planned.units,
        prior_chance_of_passing=planned.chance_of_passing(),
        units_without_prior=design.demonstration(None, None, 0.9, 0.8, 1).units,
        **{"probability_above_0.85": done.confidence},
        **{
            "second_prior_probability_above_0.9": design.demonstration(
                None, None, 0.9, 0.8, 1, units=20, prior=second
            ).confidence
        },
    )


def test_assurance():
    def test(failures, units=None):
        return design.demonstration(
            None, None, 0.8, 0.95, failures, units=units, prior=lt.Prior("Uniform"), assurance=True
        )

    check(
        "assurance_posterior_risk",
        risk_10_2=1 - test(2, 10).confidence,
        units=test(2).units,
        risk_24_2=1 - test(2).confidence,
        chance_of_passing_4_0=test(0, 4).chance_of_passing(),
        risk_4_0=1 - test(0, 4).confidence,
    )


def test_sample_sizes():
    first = {"shape": 0.8037076, "scale": 6464.177}
    shape = np.log(np.log(0.85) / np.log(0.95)) / np.log(2.5)
    second = {"shape": shape, "B5": 40_000}

    def unrounded(time):
        found = design.sample_size(WEIBULL, lambda n: plans.TypeI(n, time), first, B10)
        exact = found.units * (np.log(found.value) / np.log(1.5)) ** 2
        assert found.units == np.ceil(exact)
        return exact

    two, one = (
        design.sample_size(WEIBULL, lambda n: plans.TypeI(n, 1e5), second, lt.Quantile(0.05), 2, side=x)
        for x in ("both", "lower")
    )
    check(
        "sample_size_for_precision",
        a_sd=design.evaluate(WEIBULL, plans.TypeI(50, 1000), first).sd(lt.Quantile([0.1, 0.3, 0.5, 0.63]), log=True),
        a_units_1000h_unrounded=unrounded(1000),
        a_units_500h_unrounded=unrounded(500),
        b_shape=shape,
        b_scale=two.evaluation.sd("scale") / two.evaluation.sd("scale", log=True),
        b_units=two.units,
        b_units_one_sided=one.choice["n"],
        b_actual_confidence=2 * stats.norm.cdf(np.log(2) / two.evaluation.sd(lt.Quantile(0.05), log=True)) - 1,
    )


def test_information_under_type_1_censoring():
    def weibull(plan):
        f = design.evaluate(WEIBULL, plan, lt.Weibull(1, 1)).information
        return [f.loc["scale", "scale"], -f.loc["scale", "shape"], f.loc["shape", "shape"]]

    stops = [plans.TypeI(1, np.exp(x)) for x in (-1, 0, 1)]
    normal = [
        design.evaluate(lt.LifeModel(lt.Lognormal), plan, lt.Lognormal(0, 1)).information.to_numpy() for plan in stops
    ]
    check(
        "information_type_1",
        weibull=list(map(weibull, stops)),
        weibull_f12=[weibull(plan)[1] for plan in stops],
        lognormal=[each[np.triu_indices(2)] for each in normal],
        weibull_uncensored=weibull(plans.Complete(1)),
    )


def test_durations():
    third, sixth = (design.evaluate(WEIBULL, plans.TypeII(6, r), lt.Weibull(2, 100)) for r in (3, 6))
    second, fourth = (design.evaluate(WEIBULL, plans.TypeII(4, r), lt.Weibull(2, 500)) for r in (2, 4))
    check(
        "duration",
        a_third=third.duration_quantile([0.05, 0.5, 0.95]),
        a_sixth=sixth.duration_quantile([0.05, 0.5, 0.95]),
        a_means=[third.duration, sixth.duration],
        b_median_second=second.duration_quantile(0.5),
        b_upper_fourth=fourth.duration_quantile(0.9),
        c_mean=design.evaluate(EXPONENTIAL, plans.Progressive([0, 0, 3, 0, 3, 0, 0, 5]), {"rate": 1}).duration,
    )


def test_change_times():
    slope = np.log(1300 / 150)
    scale, relation = 1300 * np.exp(1.5 * slope), lt.LogLinear("x", use=0)

    def best(family, truth, plan, criterion):
        def make(change):
            return lt.Arm(plan, profile=lt.Steps("x", [1.5, 2.5], [change]))

        return design.optimize(
            lt.LifeModel(family, stress=relation), make, truth | {"slope": slope}, criterion, change=(10, 3000)
        )

    rate, whole, stopped = {"rate": 1 / scale}, plans.Complete(100), plans.TypeI(100, 1000)
    free, cut = (best(lt.Exponential, rate, plan, lt.MeanLife()) for plan in (whole, stopped))
    weibull = best(lt.Weibull, {"shape": 2, "scale": scale}, stopped, B10)
    check(
        "step_stress_change_time",
        scale_in_use=scale,
        slope=slope,
        change_uncensored=free.choice["change"],
        n_variance_uncensored=100 * free.value,
        change_stop_1000=cut.choice["change"],
        n_variance_stop_1000=100 * cut.value,
        change_D_uncensored=best(lt.Exponential, rate, whole, "D").choice["change"],
        weibull_change=weibull.choice["change"],
        weibull_n_variance=100 * weibull.value,
    )


def glue_arms(levels, units):
    return [lt.Arm(plans.TypeI(n, 183), {"temp": level}) for level, n in zip(levels, units, strict=True)]


def test_the_adhesive_bond():
    truth = {"shape": 5 / 3, "scale": 11543, "activation_energy": 0.7265}
    two, three = (
        design.accelerated(GLUE, truth, B10, units=300, time=183, highest={"temp": 120}, levels=k) for k in (2, 3)
    )
    traditional, optimal, compromise = (
        design.evaluate(GLUE, glue_arms(*each), truth)
        for each in (((110, 130, 150), (100, 100, 100)), ((95, 120), (212, 88)), ((78, 98, 120), (156, 60, 84)))
    )
    assert [[arm.plan.n for arm in best.design] for best in (two, three)] == [[212, 88], [159, 60, 81]]
    check(
        "alt_adhesive_bond",
        optimum_levels=[arm.at["temp"] for arm in two.design],
        optimum_units=[300 * two.choice["share"], 300 * (1 - two.choice["share"])],
        optimum_sd=two.value**0.5,
        compromise_levels=[arm.at["temp"] for arm in three.design],
        compromise_units=[300 * three.choice["share"], 60, 240 - 300 * three.choice["share"]],
        compromise_sd=three.value**0.5,
        sd_110_130_150=traditional.sd(B10, log=True),
        sd_95_120=optimal.sd(B10, log=True),
        sd_78_98_120=compromise.sd(B10, log=True),
        failures_78_98_120=compromise.failures["failures"],
    )


def test_two_stresses():
    first, second = lt.LogLinear("x1", use=0), lt.LogLinear("x2", use=0)
    model = lt.LifeModel(lt.Exponential, stress=[first, second, lt.Interaction(first, second)])
    truth = {"rate": 1, "slope[x1]": -4.086, "slope[x2]": -1.476, "interaction": 0.01}

    def make(a, b, units=(25, 25, 25, 25)):
        points = zip((0, a, 0, b), (0, 0, 1, 1), units, strict=True)
        return [lt.Arm(plans.TypeI(n, 30), {"x1": x1, "x2": x2}) for x1, x2, n in points]

    best = design.optimize(model, make, truth, "D", a=(0.1, 1), b=(0.1, 1))
    check(
        "alt_two_stresses_D",
        determinant=np.linalg.det(design.evaluate(model, make(0.835, 0.639, (21, 28, 26, 25)), truth).information),
        best_levels=list(best.choice.values()),
        determinant_25_each=1 / best.value,
    )


def mean_variance_of_log_quantile(found, shape):
    """log q = log scale + w / shape, and the extreme-value variable w has a known mean and variance."""
    (a, b), (_, c) = found.covariance.to_numpy()
    return c + 2 * b * np.euler_gamma / shape**2 + a * (np.euler_gamma**2 + np.pi**2 / 6) / shape**4


def test_the_best_progressive_schemes():
    found = {}
    for case, n, shape in (("a", 10, 0.5), ("b", 15, 2)):
        criteria = {
            "mean_variance_of_log_quantile": lambda x, k=shape: mean_variance_of_log_quantile(x, k),
            "variance_log_B10": B10,
            "D_det_of_covariance": "D",
            "A_trace_log_scale_log_shape": "A",
            "A_trace_scale_shape": lambda x: np.trace(x.covariance),
            "duration": lambda x: x.duration,
            "cost": lambda x, k=shape: (
                10 * x.total_failures + 50 * x.duration + 250 * mean_variance_of_log_quantile(x, k)
            ),
        }
        for name, criterion in criteria.items():
            best = design.removals(WEIBULL, lt.Weibull(shape, 1), criterion, n=n, failures=5, progressbar=False)
            found |= {f"{case}_{name}": best.value, f"{case}_{name}_removals": best.choice["removals"]}
            found[f"{case}_schemes"] = len(best.ranking)
    rescaled = design.removals(WEIBULL, lt.Weibull(2, 100), criteria["A_trace_scale_shape"], 15, 5, progressbar=False)
    check("best_progressive_scheme", **found, b_A_trace_scale_shape_removals_at_scale_100=rescaled.choice["removals"])


def test_a_bayesian_plan():
    priors = {
        "B10": lt.Prior("LogNormal", mu=np.log(3000), sigma=0.5),
        "shape": lt.Prior("LogNormal", mu=np.log(5 / 3), sigma=0.2),
        "activation_energy": lt.Prior("Normal", mu=0.7265, sigma=0.05),
    }
    model = GLUE.replace(priors=priors)
    best = design.accelerated(model, priors, B10, 300, 183, {"temp": 120}, 2, with_priors=True, progressbar=False)
    check(
        "alt_bayesian",
        low_level=best.choice["temp"],
        low_share=best.choice["share"],
        root_criterion=best.value**0.5,
        root_criterion_95C_212=design.evaluate(model, glue_arms((95, 120), (212, 88)), priors, with_priors=True).sd(
            B10, log=True
        ),
    )


@pytest.mark.parametrize(("plan", "right"), ANSWERS["every_plan_with_causes_and_a_step"].items())
def test_every_plan_with_causes_and_a_step(plan, right):
    name, _, arguments = plan.partition("(")
    arm = lt.Arm(getattr(plans, name)(*ast.literal_eval(f"[{arguments[:-1]}]")), profile=lt.Steps("x", [1, 2], [30]))
    model = lt.LifeModel({"wear": lt.Weibull, "shock": lt.Exponential}, stress=lt.LogLinear("x", use=0))
    truth = {"scale[wear]": 200, "shape[wear]": 2, "slope[wear]": 0.8, "rate[shock]": 0.004, "slope[shock]": 0.3}
    found, scales = design.evaluate(model, arm, truth), [200, 2, 1, 0.004, 1]
    information = found.information.loc[list(truth), list(truth)].to_numpy() * np.outer(scales, scales)
    figures = {
        "information": information,
        "failures": found.failures.loc[0],
        "duration": found.duration,
        "unit_time": found.unit_time,
    }
    check(right, **{key: figures[key] for key in right})
