"""Designs against simulated studies and closed forms, and what cannot be planned."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import integrate, stats
from support import Lomax

import pymc_lifetest as lt
from pymc_lifetest import design, plans

WEIBULL, EXPONENTIAL, B10 = lt.LifeModel(lt.Weibull), lt.LifeModel(lt.Exponential), lt.Quantile(0.1)
LAWS = [
    lt.Weibull(1.5, 10),
    lt.Lognormal(2, 0.8),
    lt.Gompertz(0.2, 0.05),
    lt.Loglogistic(3, 8),
    lt.Normal(30, 4),
    Lomax(1.5, 9),
]
few_failures = pytest.mark.filterwarnings("ignore::pymc_lifetest.LifeTestWarning")


def random_plan(index, law, rng):
    n, (early, late) = int(rng.integers(240, 300)), np.sort(law.quantile(rng.uniform(0.55, 0.9, 2)))
    removals = rng.multinomial(n - 180, np.full(180, 1 / 180))
    return [
        plans.TypeI(n, late),
        plans.UnifiedHybrid(n, 150, 200, early, late),
        plans.ImprovedAdaptiveProgressive(removals, early / 2, late),
        plans.BinomialProgressive(n, 190, 0.01),
        plans.Inspections(n, [early / 2, early * 0.8, late]),
        plans.GeneralizedProgressiveHybrid(removals, 160, early),
        plans.ProgressiveFirstFailure(removals, 2),
    ][index % 7]


@pytest.mark.filterwarnings("ignore::pymc_lifetest.LifeTestWarning")
@pytest.mark.parametrize("seed", range(7))
def test_random_designs_match_a_study(seed):
    rng, law = np.random.default_rng(seed), LAWS[seed % len(LAWS)]
    model = lt.LifeModel(type(law), stress=lt.LogLinear("x", use=0, acts_on=str(rng.choice(["time", "hazard"]))))
    steps = lt.Steps("x", [0, 1], [float(law.quantile(0.3))])
    arms = [lt.Arm(random_plan(seed, law, rng), {"x": 0.2}), lt.Arm(random_plan(seed + 3, law, rng), profile=steps)]
    truth = vars(law) | {"slope": rng.uniform(0.2, 0.6)}
    found, study = design.evaluate(model, arms, truth), lt.Study(model, arms, truth, {"ML": lt.ML()}, [B10, "slope"])
    estimates = study.run(80, seed, workers=1, progressbar=False).estimates["estimate"].to_numpy()[:, 0]
    predicted = [found.sd(B10), found.sd("slope")]
    np.testing.assert_allclose(estimates.std(axis=0, ddof=1), predicted, rtol=3.5 / np.sqrt(2 * 79))
    tests = [study.data(i, seed) for i in range(80)]
    for figure, values in (
        (found.total_failures, [x.n_failures for x in tests]),
        (found.duration, [x.time.max() for x in tests]),
    ):
        assert np.mean(values) == pytest.approx(figure, abs=3.5 * stats.sem(values), rel=1e-3)


@dataclass(frozen=True)
class CoinToss(plans.Sequential):
    n: int
    failures: int

    def withdraw(self, times, spare, rng):
        return rng.binomial(spare, 0.1)


def test_an_own_plan_is_simulated_and_says_how_well():
    own, ours = (
        design.evaluate(WEIBULL, x, lt.Weibull(2, 1))
        for x in (CoinToss(40, 25), plans.BinomialProgressive(40, 25, 0.1))
    )
    assert not ours.mcse.any()
    assert 0 < own.mcse["sd"] < 0.02
    assert own.sd("shape") == pytest.approx(ours.sd("shape"), rel=3.5 * own.mcse["sd"])
    assert own.duration == pytest.approx(ours.duration, abs=3.5 * own.mcse["duration"])
    assert own.unit_time == pytest.approx(ours.unit_time, abs=3.5 * own.mcse["unit_time"])


def test_the_chance_of_no_estimate():
    model = lt.LifeModel(lt.Exponential, stress=lt.LogLinear("x", use=0))
    with pytest.warns(lt.LifeTestWarning) as caught:
        found = design.evaluate(
            model, [lt.Arm(plans.TypeI(10, 0.1), {"x": x}) for x in (0, 1)], {"rate": 1, "slope": 1}
        )
    assert ["failures are expected" in str(caught[0].message), "no estimate at all" in str(caught[1].message)] == [
        True
    ] * 2
    assert found.chance_of_no_estimate == pytest.approx(1 - (1 - np.exp(-1)) * (1 - np.exp(-np.e)))
    table = found.check("slope", 40, progressbar=False)
    assert (abs(table["predicted"] - table["simulated"]) <= 3.5 * table["mcse"] + 1e-4)[1:].all()
    with pytest.warns(lt.LifeTestWarning):
        found = design.evaluate(
            model, lt.Arm(plans.TypeII(50, 30), profile=lt.Steps("x", [0, 1], [0.8])), {"rate": 1, "slope": 1}
        )
    assert found.chance_of_no_estimate == pytest.approx(stats.binom.sf(29, 50, 1 - np.exp(-0.8)), abs=0.05)


@few_failures
def test_priors_in_the_truth_are_averaged_over():
    found = design.evaluate(EXPONENTIAL, plans.TypeI(50, 1), {"rate": lt.Prior("Gamma", alpha=9, beta=9)})
    right = integrate.quad(lambda x: stats.gamma(9, scale=1 / 9).pdf(x) / (50 * -np.expm1(-x)), 0, 9)[0]
    assert found.sd("rate", log=True) ** 2 == pytest.approx(right, rel=1e-6)
    assert found.total_failures == pytest.approx(50 * (1 - 0.9**9))


@few_failures
def test_means_that_do_not_exist_are_infinite():
    assert design.evaluate(lt.LifeModel(lt.Loglogistic), plans.Complete(30), lt.Loglogistic(0.9, 1)).duration == np.inf
    defective = lt.LifeModel(lt.with_defective_fraction(lt.Exponential))
    found = design.evaluate(defective, plans.TypeI(100, 1e4), {"rate": 1, "fraction": 0.3})
    assert (found.total_failures, found.sd("fraction")) == pytest.approx((30, np.sqrt(0.21 / 100)), rel=1e-5)


def test_whole_and_real_numbers_under_a_budget():
    best = design.optimize(
        EXPONENTIAL,
        plans.TypeI,
        {"rate": 1},
        "rate",
        lambda x: x.units + 40 * x.duration <= 200,
        n=range(1, 200),
        time=(0.01, 4),
    )
    n = np.arange(100, 199)
    assert best.choice["n"] == n[(n * -np.expm1(-(200 - n) / 40)).argmax()]
    assert best.choice["time"] == pytest.approx((200 - best.choice["n"]) / 40, rel=1e-5)
    assert lt.simulate(EXPONENTIAL, best.design, {"rate": 1}, 1).n_units == best.units
    assert best.profile("time").min() == best.value


@few_failures
def test_three_numbers_find_the_accelerated_plan():
    model, truth = lt.LifeModel(lt.Exponential, stress=lt.LogLinear("x", use=0)), {"rate": 0.01, "slope": 5}

    def make(low, high, cold):
        return [lt.Arm(plans.TypeI(cold, 1), {"x": low}), lt.Arm(plans.TypeI(100 - cold, 1), {"x": high})]

    general = design.optimize(
        model, make, truth, "rate", low=(0, 0.8), high=(0.85, 1), cold=range(1, 100), progressbar=False
    )
    assert general.value == pytest.approx(design.accelerated(model, truth, "rate", 100, 1, {"x": 1}, 2).value, rel=1e-3)


@few_failures
def test_two_stresses_do_as_well_as_the_one_that_they_add_up_to():
    truth = {"rate": 0.01, "slope[a]": 2, "slope[b]": 3}
    both = lt.LifeModel(lt.Exponential, stress=[lt.LogLinear(x, use=0) for x in "ab"])
    one = lt.LifeModel(lt.Exponential, stress=lt.LogLinear("x", use=0))
    limit = design.accelerated(one, {"rate": 0.01, "slope": 5}, "rate", 1000, 1, {"x": 1}, 2).value
    assert design.accelerated(both, truth, "rate", 1000, 1, {"a": 1, "b": 1}, 2).value == pytest.approx(limit, rel=2e-3)


@few_failures
def test_a_search_among_schemes_says_that_it_is_one(monkeypatch):
    every = design.removals(WEIBULL, lt.Weibull(2, 1), B10, 16, 7)
    assert every.exhaustive
    for *scheme, value in every.ranking.iloc[[0, 700, -1]].to_numpy():
        found = design.evaluate(WEIBULL, plans.Progressive(scheme), lt.Weibull(2, 1))
        assert value == pytest.approx(found.sd(B10, log=True) ** 2)
    monkeypatch.setattr("pymc_lifetest.design.schemes._MOST_RANKED", 1)
    with pytest.warns(lt.LifeTestWarning, match="in a search"):
        searched = design.removals(WEIBULL, lt.Weibull(2, 1), B10, 16, 7)
    assert (searched.exhaustive, searched.choice) == (False, every.choice)


def test_a_demonstration_under_stress_and_under_another_shape():
    model = lt.LifeModel(lt.Weibull, stress=lt.InversePower("v", use=1), fixed={"shape": 2, "power": 3})
    test = design.demonstration(model, B10, 800, units=10, at={"v": 2})
    assert test.time == pytest.approx(100 * np.sqrt(np.log(0.1) / (10 * np.log(0.9))))
    assert test.chance_of_passing({"shape": 1, "scale": 5e4}) == pytest.approx(np.exp(-80 * test.time / 5e4))
    assert test.chance_of_passing(test.curve([0.5, 0.8]).index) == pytest.approx([0.5, 0.8])


HOT = lt.LifeModel(lt.Weibull, stress=lt.LogLinear("x"))
SLOPED = {"shape": 2, "scale": 1, "slope": 1}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: design.evaluate(HOT, lt.Arm(plans.Complete(50), {"x": 1}), SLOPED), "slope: 'x' has only one level"),
        (
            lambda: design.evaluate(WEIBULL, plans.Inspections(50, [1]), lt.Weibull(2, 2)),
            "cannot tell shape from scale",
        ),
        (
            lambda: design.evaluate(lt.LifeModel(lt.Pareto), plans.Complete(50), lt.Pareto(2, 1)),
            "edge of the law moves",
        ),
        (lambda: design.evaluate(WEIBULL, plans.Complete(5), {"shape": 2}), "truth lacks 'scale'"),
        (
            lambda: design.optimize(
                WEIBULL, lambda n: plans.Complete(n), lt.Weibull(2, 1), "D", lambda x: x.duration < 0.1, n=range(2, 9)
            ),
            "meets the constraint",
        ),
        (
            lambda: design.optimize(
                HOT, lambda x: [lt.Arm(plans.Complete(9), {"x": y}) for y in (x, 2)], SLOPED, "D", x=(0, 1)
            ),
            "State use=",
        ),
        (
            lambda: design.sample_size(WEIBULL, lambda n: plans.TypeI(5, 1), lt.Weibull(2, 1), B10, 1.1),
            "do not help enough",
        ),
        (lambda: design.sample_size(WEIBULL, plans.Complete(5), lt.Weibull(2, 1), B10), "must be a function of n"),
        (lambda: design.sample_size(WEIBULL, plans.Complete, lt.Weibull(2, 1), lt.Reliability(0.2)), "margin="),
        (
            lambda: design.evaluate(WEIBULL.replace(fixed={"shape": 3}), plans.Complete(50), lt.Weibull(2, 1)),
            "fixes shape at 3",
        ),
        (
            lambda: design.accelerated(HOT.replace(stress=lt.LogLinear("x", use=2)), SLOPED, B10, 99, 1, {"x": 1}),
            "fewer units fail than at its lowest",
        ),
        (
            lambda: design.demonstration(
                WEIBULL.replace(fixed={"shape": 1}), B10, 9, replacement=True
            ).chance_of_passing({"shape": 3, "scale": 99}),
            "hazard must be constant",
        ),
        (lambda: design.demonstration(WEIBULL, B10, 100, time=50), "only a scale or a rate"),
        (lambda: design.demonstration(None, lt.Reliability(100), 0.9, time=150), "must last the mission"),
        (
            lambda: design.demonstration(WEIBULL.replace(fixed={"shape": 2}), B10, 9, replacement=True),
            "constant hazard",
        ),
    ],
)
def test_what_cannot_be_planned_says_why(call, message):
    with pytest.raises(lt.DataError, match=message):
        call()


@pytest.mark.parametrize(
    ("model", "plan", "truth", "chance"),
    [
        (WEIBULL, plans.Inspections(100, [100, 1000]), lt.Weibull(2, 1000), np.exp(-1)),
        (WEIBULL, plans.Inspections(50, [1000, 2500]), lt.Weibull(2, 1000), (1 - np.exp(-6.25)) ** 50),
        (EXPONENTIAL, plans.Inspections(30, [4]), {"rate": 1}, (1 - np.exp(-4)) ** 30),
        (EXPONENTIAL, plans.Inspections(30, [1, 9]), {"rate": 1}, 0),
        (WEIBULL, plans.Inspections(100, [1, 1.01]), lt.Weibull(2, 1), (1 - np.exp(-1) + np.exp(-1.0201)) ** 100),
    ],
)
@few_failures
def test_inspections_must_bracket_the_failures(model, plan, truth, chance):
    found = design.evaluate(model, plan, truth)
    assert found.chance_of_no_estimate == pytest.approx(chance, abs=3.5 * np.sqrt(chance * (1 - chance) / 1000))
    assert any("no estimate at all" in text for text in found.warnings) == (chance > 0)


@few_failures
def test_a_test_ends_with_its_last_unit():
    late = design.evaluate(EXPONENTIAL, plans.HybridII(10, 5, 50), {"rate": 1})
    assert late.duration == pytest.approx(np.sum(1 / np.arange(1, 11)), rel=1e-5)
    inspected = design.evaluate(EXPONENTIAL, plans.Inspections(10, [2, 7]), {"rate": 1})
    assert inspected.duration == pytest.approx(7 - 5 * (1 - np.exp(-2)) ** 10, rel=1e-5)


@pytest.mark.parametrize(
    ("make", "sizes"),
    [
        (lambda n: [plans.TypeI(n / 2, 800)] * 2, range(2, 120, 2)),
        (lambda n: plans.TypeII(n, n / 5 * 4), range(5, 120, 5)),
        (lambda n: plans.TypeII(n, n // 3), range(60, 120)),
    ],
)
@few_failures
def test_a_sample_size_is_the_least_that_can_be_made(make, sizes):
    truth = lt.Weibull(2, 1000)
    right = next(n for n in sizes if 1.959964 * design.evaluate(WEIBULL, make(n), truth).sd(B10, True) <= np.log(1.3))
    assert design.sample_size(WEIBULL, make, truth, B10, 1.3).units == right


def test_a_sample_size_where_more_units_do_harm():
    def size(failures, target, factor):
        return design.sample_size(WEIBULL, lambda n: plans.TypeII(n, failures), lt.Weibull(2, 1), target, factor)

    assert size(33, "scale", 1.2).units == 33
    best = size(30, B10, 1.197)
    assert best.value <= 1.197 < best.profile()[lambda x: x.index < best.units].min()


def test_a_mean_that_the_priors_tails_make_is_doubted():
    with pytest.warns(lt.LifeTestWarning, match="mean duration comes from the most extreme"):
        design.evaluate(EXPONENTIAL, plans.TypeII(100, 50), {"rate": lt.Prior("Gamma", alpha=1, beta=1)})
    vague = {"shape": lt.Prior("LogNormal", mu=0.7, sigma=0.4), "scale": lt.Prior("LogNormal", mu=6.9, sigma=0.5)}
    with pytest.raises(lt.DataError, match="Bound the priors"):
        design.sample_size(WEIBULL, lambda n: plans.TypeI(n, 500), vague, B10, 1.2)


def test_quantiles_of_the_duration_under_a_prior():
    found = design.evaluate(EXPONENTIAL, plans.TypeII(400, 200), {"rate": lt.Prior("LogNormal", mu=0, sigma=1)})
    rng, chances = np.random.default_rng(0), [0.25, 0.4, 0.6, 0.75]
    durations = -np.log(rng.beta(201, 200, 10**6)) / rng.lognormal(size=10**6)
    np.testing.assert_allclose(found.duration_quantile(chances), np.quantile(durations, chances), rtol=0.01)


def test_a_truth_of_another_family_does_not_pass_in_silence():
    with pytest.raises(lt.DataError, match="the model's family is Weibull"):
        design.evaluate(WEIBULL, plans.TypeI(100, 800), lt.Gamma(2, 1000))
    with pytest.warns(lt.LifeTestWarning, match="the model's family is Weibull"):
        lt.simulate(WEIBULL, plans.TypeI(100, 800), lt.Gamma(2, 1000))
