"""Gamma posteriors: the papers' closed forms, other targets against direct integration, and what does not exist."""

import math

import numpy as np
import papers
import pytest
from papers import gamma
from scipy import integrate, optimize, special, stats
from support import REFERENCE, assert_near, quiet_fit

import pymc_lifetest as lt

nagy, zhang = lt.zoo.exponential_step_stress, lt.zoo.chen_bathtub
LOSSES = {"squared": lt.Squared(), "degroot": lt.DeGroot(), "quadratic": lt.Quadratic(), "linex": lt.Linex(0.5)}


def exponential(times, status=None, prior=gamma(0.5, 1)):  # noqa: B008
    return quiet_fit(lt.LifeModel(lt.Exponential, priors={"rate": prior}), lt.LifeData(times, status), "exact", 1)


@pytest.mark.parametrize("step", [1, 2])
@pytest.mark.parametrize(
    ("key", "change", "time"), [("change_0_5_limit_1_6", 0.5, 1.6), ("change_0_8_limit_3", 0.8, 3)]
)
def test_nagy(key, change, time, step):
    data, name = nagy.data(change=change, time=time), f"rate[{step}]"
    fit, expected = lt.fit(nagy.model(), data, "exact"), REFERENCE["exponential_step_stress"][key][f"rate{step}"]
    assert data.time.max() == REFERENCE["exponential_step_stress"][key]["stop"]
    found = fit._conjugates[name]
    assert (found.count, found.exposure) == pytest.approx((expected["failures"], expected["exposure"]), rel=1e-10)
    assert lt.fit(nagy.model(), data, "ml").estimate(name).value == pytest.approx(expected["ml"], rel=1e-6)
    for word, loss in LOSSES.items():
        assert fit.estimate(name, loss).value == pytest.approx(expected["bayes"][word], rel=1e-7)
        for number, hyper in nagy.hyperpriors().items():
            result = fit.ebayes(name, hyper, loss)
            assert result.value == pytest.approx(expected[f"ebayes_{number}"][word], rel=1e-7) and result.mcse == 0


@pytest.mark.parametrize("column", ["bayes", "ebayes_pi1", "ebayes_pi2", "ebayes_pi3"])
def test_zhang_with_a_known_shape(column):
    fit, expected = lt.fit(zhang.model(), zhang.data(), "exact", check=False), REFERENCE["chen_bathtub"]["known_shape"]
    assert fit._conjugates["rate"].exposure == pytest.approx(expected["exposure"], rel=1e-7)
    found = {}
    for word, loss in {"squared": lt.Squared(), "linex": lt.Linex(1.5)}.items():
        rate, survival = (
            fit.estimate(x, loss) if column == "bayes" else fit.ebayes(x, zhang.hyperpriors()[column[-3:]], loss)
            for x in ("rate", lt.Reliability(0.5))
        )
        found |= {word: rate.value, f"{word}_risk": rate.risk, f"reliability_{word}": survival.value}
    assert found == pytest.approx(expected[column], rel=1e-7)


def test_the_first_column_of_nagys_table_3():
    """It follows from 11.3237 failures and an exposure of 15.5075, so the fraction goes into the prior's shape."""
    fit = exponential([15.5075 / 11] * 11, prior=gamma(0.6 + 0.3237, 0.7))
    printed = {"squared": 0.7357, "degroot": 0.7974, "quadratic": 0.6122, "linex": 0.7246}
    assert {word: fit.estimate("rate", loss).value for word, loss in LOSSES.items()} == pytest.approx(printed, abs=1e-4)


@pytest.mark.parametrize("lower, upper", [(None, None), (0.9, None), (None, 0.4), (0.3, 0.6)])
@pytest.mark.parametrize(
    "loss",
    [lt.Squared(), lt.Absolute(), lt.Linex(2), lt.Linex(-0.7), lt.DeGroot(), lt.Quadratic(), lt.Entropy(0.5)],
    ids=str,
)
def test_each_estimate_minimizes_its_expected_loss(loss, lower, upper):
    fit = exponential([1, 2, 0.5, 3, 2, 1, 4], prior=lt.Prior("Gamma", alpha=2, beta=1, lower=lower, upper=upper))
    law, ends = stats.gamma(9, scale=1 / 14.5), np.array([lower or 0, upper or 9])
    x = np.linspace(*ends, 200_001)[1:] - np.ptp(ends) / 400_000
    mass = law.pdf(x) / law.pdf(x).sum()
    for target, value in {"rate": x, lt.Reliability(1.5): np.exp(-1.5 * x)}.items():
        best = optimize.minimize_scalar(
            lambda d, v=value: mass @ loss(d, v), bounds=(0.01, 2), options={"xatol": 1e-9}
        ).x
        result = fit.estimate(target, loss)
        assert result.value == pytest.approx(best, rel=2e-4 if loss == lt.Absolute() else 1e-6)
        assert result.risk == pytest.approx(mass @ (value - result.value) ** 2, rel=1e-6) and result.mcse == 0


def test_tables_are_exact():
    fit, law = exponential([1, 2, 3]), stats.gamma(3.5, scale=1 / 7)
    np.testing.assert_allclose(fit.summary().iloc[0], [law.median(), law.mean(), law.std(), *law.interval(0.95)])
    row = fit.reliability([0, 2]).iloc[1]
    np.testing.assert_allclose(row[["lower", "upper"]], np.exp(-2 * law.ppf([0.975, 0.025])))
    assert row["mean"] == pytest.approx((7 / 9) ** 3.5) and list(fit.reliability(0).iloc[0]) == pytest.approx(
        [1, 1, 0, 1, 1]
    )
    life, inverse = fit.mean_life(interval="hdi").iloc[0], stats.invgamma(3.5, scale=7)
    assert inverse.pdf(life.lower) == pytest.approx(inverse.pdf(life.upper), rel=1e-5)
    assert [life["mean"], life.sd] == pytest.approx([inverse.mean(), inverse.std()])
    assert list(fit.summary(side="upper").iloc[0][["lower", "upper"]]) == pytest.approx([0, law.ppf(0.95)])
    assert stats.kstest(fit.idata.posterior["rate"].to_numpy().ravel(), law.cdf).pvalue > 1e-3


def test_functions_of_two_rates():
    fit = lt.fit(nagy.model(), nagy.data(), "exact", 1)
    ratio = stats.betaprime(10.4, 10.6, scale=16 / 20.8)
    for function in (lambda p: p["rate[2]"] / p["rate[1]"], lambda rate: math.exp(math.log(rate["2"] / rate["1"]))):
        result = fit.estimate(function)
        assert (result.value, result.risk, result.mcse) == pytest.approx((ratio.mean(), ratio.var(), 0), rel=1e-8)
    assert fit.estimate(lambda rate: rate["1"] - rate["2"]).value == pytest.approx(0.6625 - 0.5, rel=1e-8)
    median = fit.estimate(lambda rate: rate["2"] / rate["1"], lt.Absolute())
    assert 0 < abs(median.value - ratio.median()) < 4 * median.mcse
    chance = fit.estimate(lambda rate: rate["2"] > rate["1"])
    assert abs(chance.value - ratio.sf(1)) < 4 * chance.mcse
    with pytest.raises(lt.DataError, match="asks for 'rte'"):
        fit.estimate(lambda p: p["rte"])


FIRST, SECOND = stats.gamma(10.6, scale=1 / 16), stats.gamma(10.4, scale=1 / 20.8)
WINDOW = SECOND.cdf(0.8) - SECOND.cdf(0.7)


@pytest.mark.parametrize(
    ("function", "mean"),
    [
        (lambda rate: 0.7 < rate["2"] < 0.8, WINDOW),
        (lambda rate: rate["1"] + (abs(rate["2"] - 0.75) < 0.05), FIRST.mean() + WINDOW),
        (lambda rate: (rate["1"] > 0.9) & (abs(rate["2"] - 0.75) < 0.05), FIRST.sf(0.9) * WINDOW),
        (lambda rate: np.maximum(rate["2"], 0.55), 0.55 + SECOND.expect(lambda x: x - 0.55, lb=0.55)),
        (lambda rate: ((rate["1"] - 0.6625) * (rate["2"] - 0.5)) ** 2, FIRST.var() * SECOND.var()),
        (lambda rate: math.exp(rate["1"]), (16 / 15) ** 10.6),
    ],
    ids=["window", "sum", "box", "kink", "level on both axes", "raises far out"],
)
def test_a_function_that_quadrature_cannot_follow_is_left_to_draws(function, mean):
    result = lt.fit(nagy.model(), nagy.data(), "exact", 1).estimate(function)
    assert abs(result.value - mean) < 4 * result.mcse + 1e-9 < 0.5 * mean


@pytest.mark.parametrize("method", ["exact", "importance"])
def test_a_function_that_overflows_is_doubted_only_where_it_has_no_mean(method):
    fit = lt.fit(nagy.model(), nagy.data(), method, 1)
    assert_near(fit.estimate(lambda rate: np.exp(rate["1"])), (16 / 15) ** 10.6)
    with pytest.warns(lt.LifeTestWarning, match="may not exist"):
        fit.estimate(lambda rate: np.exp(20 * rate["1"]))


@pytest.mark.parametrize(
    ("target", "loss"),
    [
        ("rate", lt.Quadratic()),
        ("rate", lt.Entropy(1.5)),
        ("rate", lt.Linex(-3)),
        (lt.MeanLife(), lt.DeGroot()),
        (lt.MeanLife(), lt.Linex(-0.01)),
        (lt.Reliability(2), lt.Quadratic()),
    ],
)
@pytest.mark.parametrize("method", ["exact", "importance"])
def test_an_expectation_that_does_not_exist_is_refused(target, loss, method):
    exact = exponential([2])  # Gamma(1.5, 3)
    with pytest.raises(lt.EstimationError, match="does not exist"):
        lt.fit(exact.model, exact.data, method, 1).estimate(target, loss)


def test_extreme_constants_do_not_overflow():
    fit = exponential([2e6, 1e6, 4e6])
    assert fit.estimate("rate", lt.Linex(1e300)).value == pytest.approx(3.5 * np.log(1e300 / 7000001) / 1e300)
    assert fit.estimate(lt.Reliability(1e6), lt.Linex(1e-14)).value == pytest.approx(
        (7000001 / 8000001) ** 3.5, rel=1e-9
    )
    assert fit.estimate("rate", lt.Entropy(-400)).value > 0


def test_a_step_without_a_failure_has_a_bayes_estimate_alone():
    data = lt.LifeData([0.2, 0.4, 1.0], ["failed", "failed", "censored"], profile=lt.Steps("step", [1, 2], [0.5]))
    fit = lt.fit(nagy.model(), data, "exact")
    assert fit.estimate("rate[2]").value == pytest.approx(0.4 / 1.3)
    mean = integrate.dblquad(lambda a, b: ((0.5 + b) / (1.5 + b)) ** a / 0.85, 0, 0.85, 0, 1)[0]
    assert fit.ebayes(lt.Reliability(1, at={"step": 2}), nagy.hyperpriors()["p1"]).value == pytest.approx(
        mean, rel=1e-7
    )
    with pytest.raises(lt.EstimationError, match="no unit failed at the level"):
        fit.estimate("rate[2]", lt.Balanced(0.5))


def test_a_step_that_was_never_reached_keeps_its_prior():
    data = lt.LifeData([0.2, 0.4], profile=lt.Steps("step", [1, 2], [0.5]))
    with pytest.warns(lt.LifeTestWarning, match=r"decides the answer for .*rate\[2\]"):
        assert lt.fit(nagy.model(), data, "exact").estimate("rate[2]").value == pytest.approx(0.4 / 0.8)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_the_gamma_form_is_found_in_any_family_and_unit(unit):
    times = np.array([0.3, 1.0, 2.5])
    model = lt.LifeModel(lt.ExponentiatedGamma, priors={"shape": gamma(1, 1)}, fixed={"scale": unit})
    expected = 4 / (1 - np.log(special.gammainc(2, times)).sum())
    assert lt.fit(model, lt.LifeData(times * unit), "exact").estimate("shape").value == pytest.approx(
        expected, rel=1e-9
    )
    assert exponential(times * unit, prior=gamma(1, unit)).estimate("rate").value * unit == pytest.approx(4 / 4.8)


@pytest.mark.parametrize(
    ("model", "data", "reason"),
    [
        (*papers.zhang(), "gamma form in shape"),
        (lt.LifeModel(lt.Exponential), lt.LifeData([1, 2]), "the default"),
        (
            lt.LifeModel(lt.Exponential, priors={"rate": gamma(1, 1)}),
            lt.LifeData([1, 2], ["left", "failed"]),
            "form in rate",
        ),
        (
            papers.alghamdi()[0].replace(priors={"rate": gamma(1, 1), "factor": gamma(1, 1)}, fixed={"shape": 1}),
            papers.alghamdi()[1],
            "held",
        ),
    ],
)
def test_exact_says_why_it_does_not_apply(model, data, reason):
    with pytest.raises(lt.EstimationError, match=reason):
        lt.fit(model, data, "exact")


def test_balanced_loss_leans_towards_ml():
    assert exponential([1, 2, 3]).estimate("rate", lt.Balanced(0.25)).value == pytest.approx(
        0.25 * 0.5 + 0.75 * 3.5 / 7
    )
    assert exponential([1, 2]).estimate("rate", lt.Balanced(0.25)).value == pytest.approx(0.25 * 2 / 3 + 0.75 * 2.5 / 4)
