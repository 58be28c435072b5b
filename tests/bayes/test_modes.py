"""Posteriors with several modes: every sampler gives each its weight, or says that it has not."""

import re
from functools import cache

import numpy as np
import pytest
from mixture_reference import Case
from scipy import special, stats
from support import quiet_fit

import pymc_lifetest as lt
from pymc_lifetest.bayes import importance
from pymc_lifetest.problem import modes

W, L = "Weibull", "Lognormal"
EQUAL_SHAPES = ((3, 25, 24), (3, 500, 24))
THREE = ((2, 25, 20), (4, 500, 30), (5, 5000, 25))
CASES = {
    "two laws": Case((W, L)),
    "censored": Case((W, L), end=550),
    "one scale per lot": Case((W, W), per_lot=("scale_2",)),
    "both scales per lot": Case((W, W), EQUAL_SHAPES, per_lot=("scale_1", "scale_2"), longer=5),
    "unequal priors": Case((W, W), priors={"shape_1": (1, 0.7)}),
    "a fixed shape": Case((W, W), fixed={"shape_1": 2.6}),
    "one inside another": Case((W, W), ((1, 100, 50), (10, 100, 40))),
    "three": Case((W, L, W), THREE, priors={"shape_1": (1, 1)}),
}
SLOW = ("one inside another", "three")


@cache
def fitted(name, method="auto", **options):
    return quiet_fit(*CASES[name].problem(), method, **options)


def assert_share(found, expected, fit, case):
    """Two estimates of one probability agree within four Monte Carlo errors."""
    variance = expected * (1 - expected) * (1 / fit.summary()["ess"].min() + (case.sample[1] ** 2).sum())
    assert found == pytest.approx(expected, abs=4 * np.sqrt(variance))


def assert_right_limits(fit, case):
    for time in (2, 100, 900):
        row = fit.reliability(time, prob=0.9).iloc[0]
        for column, level in (("upper", 0.05), ("estimate", 0.5), ("lower", 0.95)):
            assert_share(case.chance_below(time, 1 - row[column]), level, fit, case)


def share_of_early_first(case):
    x, weights = case.sample
    return weights @ (case.coordinate(x, "scale_1")[:, 0] < np.log(100))


@pytest.mark.parametrize("name", [pytest.param(x, marks=[pytest.mark.slow] * (x in SLOW)) for x in CASES])
def test_importance_sampling_weighs_every_assignment(name):
    assert fitted(name).method == "importance"
    assert_right_limits(fitted(name), CASES[name])


@pytest.mark.parametrize("name", ["two laws", "censored", "one scale per lot", "unequal priors", "a fixed shape"])
def test_the_first_component_is_the_early_one_as_often_as_it_should_be(name):
    fit, case = fitted(name), CASES[name]
    assert_share((fit.idata.posterior["scale_1"].values < 100).mean(), share_of_early_first(case), fit, case)


def test_components_may_change_places_in_one_lot_alone():
    fit, case = fitted("both scales per lot"), CASES["both scales per lot"]
    x, weights = case.sample
    first_is_early = case.coordinate(x, "scale_1", [0, 1]) < case.coordinate(x, "scale_2", [0, 1])
    found = (fit.idata.posterior["scale_1"] < fit.idata.posterior["scale_2"]).values
    assert found[..., 0].all()
    assert_share(found[..., 1].mean(), weights @ np.equal(*first_is_early.T), fit, case)


def test_like_components_keep_their_order_with_a_weight_per_lot():
    case = Case((W, W), per_lot=("weight_1",))
    fit = quiet_fit(*case.problem(), "auto")
    assert (fit.idata.posterior["scale_1"] < fit.idata.posterior["scale_2"]).all()
    assert not fit.warnings
    assert_right_limits(fit, case)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "used"), [("metropolis", "metropolis"), ("nuts", "importance")])
@pytest.mark.parametrize("name", ["two laws", "one scale per lot"])
def test_chains_weigh_every_assignment(name, method, used):
    fit, case = fitted(name, method, draws=500), CASES[name]
    assert fit.method == used
    assert ("NUTS does not cross freely" in " ".join(fit.warnings)) == (method == "nuts")
    assert_share((fit.idata.posterior["scale_1"].values < 100).mean(), share_of_early_first(case), fit, case)
    assert_right_limits(fit, case)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["nuts", "auto"])
def test_chains_that_nothing_can_correct_say_what_they_may_lack(method, monkeypatch):
    monkeypatch.setattr(importance, "sample", lambda *_: "it was switched off")
    case = CASES["two laws"]
    said = " ".join(quiet_fit(*case.problem(), method, draws=200).warnings)
    lacking = float(re.search(r"roughly (\S+)% of it lies away", said)[1]) / 100
    assert lacking == pytest.approx(1 - share_of_early_first(case), abs=0.05)


@pytest.mark.slow
def test_a_pymc_model_warns_of_its_modes():
    model, data = CASES["two laws"].problem()
    with pytest.warns(lt.LifeTestWarning, match="NUTS seldom crosses between modes"):
        model.to_pymc(data)


def test_a_fit_says_that_its_parameters_blend_the_modes(tmp_path):
    fit, case = fitted("two laws"), CASES["two laws"]
    (message,) = fit.warnings
    share, scale = re.search(
        r"2 modes of weight: about (\d+)% of it lies where scale_1 is near (\S+),", message
    ).groups()
    assert float(scale) < 100
    assert_share(int(share) / 100, share_of_early_first(case), fit, case)
    fit.save(tmp_path / "fit.nc")
    loaded = lt.load(tmp_path / "fit.nc")
    assert loaded.warnings == [message]
    assert_right_limits(loaded, case)


def test_a_prior_on_a_scale_leaves_one_mode_and_no_word_of_modes():
    fit = quiet_fit(*Case((W, L), priors={"scale_1": (3, 0.5)}).problem(), "auto")
    assert "modes" not in " ".join(fit.warnings)


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(modes, "_MOST_SEARCHED", 1)
    assert "too many modes" in " ".join(quiet_fit(*CASES["two laws"].problem(), "auto").warnings)


@pytest.mark.slow
def test_a_spike_on_rounded_times_is_left_out_and_named():
    case = Case((W, L))
    case.time = np.ceil(case.time / 10) * 10
    fit = quiet_fit(*case.problem(), "auto")
    times, counts = np.unique(case.time, return_counts=True)
    assert f"at about {times[counts.argmax()]:g}, since {counts.max()} are tied there" in " ".join(fit.warnings)
    assert_right_limits(fit, case)


def test_leaving_one_out_weighs_the_modes():
    case = CASES["two laws"]
    x, weights = case.sample
    x, weights = x[weights > 1e-9], weights[weights > 1e-9]
    expected = -special.logsumexp(-case.log_terms(x, case.time, case.failed, case.lot), 0, weights[:, None])
    assert fitted("two laws").loo().pointwise == pytest.approx(expected, abs=0.1)


def test_a_hyperprior_weighs_the_modes_anew():
    case, hyper = CASES["two laws"], lt.Hyperprior(c=2)
    x, weights = case.sample
    shape, nodes = np.exp(case.coordinate(x, "shape_1")), (np.arange(12) + 0.5) / 12
    prior = sum(stats.gamma.pdf(shape, a, scale=1 / (2 * b)) for a in nodes for b in nodes)
    weights = weights * (prior / stats.lognorm.pdf(shape, 2))[:, 0]
    expected = np.average(np.exp(case.coordinate(x, "scale_1")[:, 0]), weights=weights)
    found = fitted("two laws").hierarchical("scale_1", {"shape_1": hyper})
    assert found.value == pytest.approx(expected, abs=4 * np.sqrt(2) * found.mcse)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "arguments",
    [
        {"families": (W, L)},
        {"families": (L, W, W), "populations": THREE},
        {"families": (W, L, W), "populations": THREE, "fixed": {"shape_1": 4}},
        {"families": (W, W), "populations": EQUAL_SHAPES, "per_lot": ("scale_1", "scale_2"), "longer": 5},
    ],
)
def test_ml_finds_the_highest_assignment(arguments, seed):
    case = Case(**arguments, seed=seed)
    assert quiet_fit(*case.problem(), "ml").loglik > case.highest_loglik() - 1e-6
