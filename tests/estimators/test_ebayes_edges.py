"""E-Bayes where the Bayes estimate has a pole at the edge of the hyperprior."""

import numpy as np
import pytest
from papers import gamma
from scipy import integrate, stats
from support import quiet_fit

import pymc_lifetest as lt

nagy = lt.zoo.exponential_step_stress
HYPERPRIORS, C = nagy.hyperpriors(), 0.85


def stopped_in_the_first_step(failures=8, method="exact"):
    """No unit met the second step, so the posterior of its rate is the prior, with the mean a / b."""
    return quiet_fit(nagy.model(), nagy.data(failures=failures), method)


def exponential(failures, exposure):
    model = lt.LifeModel(lt.Exponential, priors={"rate": gamma(1, 1)})
    data = lt.LifeData([exposure / 10] * 2, ["failed", "censored"], count=[failures, 10 - failures])
    return quiet_fit(model, data, "exact")


@pytest.mark.parametrize("failures", range(1, 11))
def test_a_rate_with_no_exposure_keeps_its_prior(failures):
    row = stopped_in_the_first_step(failures).summary().loc["rate[2]"]
    prior = stats.gamma(0.4, scale=1 / 0.8)
    assert list(row[["mean", "lower", "upper"]]) == pytest.approx([prior.mean(), *prior.interval(0.95)])


@pytest.mark.parametrize("name", ["p1", "p3"])
@pytest.mark.parametrize("loss", [lt.Squared(), lt.DeGroot(), lt.Absolute()])
@pytest.mark.parametrize("nodes", [None, 5])
def test_an_infinite_average_is_refused(name, loss, nodes):
    with pytest.raises(lt.EstimationError, match="infinite.*rate\\[2\\].* b, the rate"):
        stopped_in_the_first_step().ebayes("rate[2]", HYPERPRIORS[name], loss, nodes=nodes)


def test_the_other_rate_has_its_estimate():
    data = nagy.data(failures=8)
    expected = 8.5 * np.log1p(0.75 / (data.count @ data.time)) / 0.75
    assert stopped_in_the_first_step().ebayes("rate[1]", HYPERPRIORS["p1"]).value == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("p", [1.05, 1.5, 2, 2.5, 3])
def test_a_pole_with_a_finite_average(p):
    """For b / c ~ Beta(p, 1), the mean of b^-k is p / (p - k) / c^k. The posterior variance is a / b^2."""
    found = stopped_in_the_first_step().ebayes("rate[2]", {"rate[2]": lt.Hyperprior(rate=(p, 1), c=C)})
    assert found.value == pytest.approx(0.5 * p / (p - 1) / C, rel=1e-8)
    assert found.risk == (pytest.approx(0.5 * p / (p - 2) / C**2, rel=1e-8) if p > 2 else np.inf)


def test_a_bounded_estimate_and_a_logarithm_need_no_exposure():
    fit, p1 = stopped_in_the_first_step(), HYPERPRIORS["p1"]
    linex = integrate.quad(lambda b: np.log1p(0.5 / b), 0, C)[0] / C
    assert fit.ebayes("rate[2]", p1, lt.Linex(0.5)).value == pytest.approx(linex, rel=1e-5)
    reliability = integrate.dblquad(lambda a, b: (b / (b + 1)) ** a, 0, C, 0, 1)[0] / C
    assert fit.ebayes(lt.Reliability(1, {"step": 2}), p1).value == pytest.approx(reliability, rel=1e-5)


def test_a_pole_in_the_shape():
    """With m failures the mean life has the mean (b + W) / (a + m - 1), and a variance with a + m - 2 below."""
    uniform, rising = ({"rate": lt.Hyperprior(shape=(u, 1), c=1)} for u in (1, 2))
    with pytest.raises(lt.EstimationError, match="infinite.* a, the shape"):
        exponential(1, 5).ebayes(lt.MeanLife(), uniform)
    assert exponential(1, 5).ebayes(lt.MeanLife(), rising).value == pytest.approx(2 * 5.5, rel=1e-8)
    found = exponential(2, 5).ebayes(lt.MeanLife(), uniform)
    assert (found.value, found.risk) == (pytest.approx(5.5 * np.log(2), rel=1e-8), np.inf)


def test_a_loss_that_has_no_estimate_at_the_edge_is_refused():
    with pytest.raises(lt.EstimationError, match="does not exist"):
        exponential(1, 5).ebayes("rate", {"rate": lt.Hyperprior(c=1)}, lt.Entropy(1.0001))


def test_draws_that_rise_like_a_pole_warn():
    fit = stopped_in_the_first_step(method="importance")
    with pytest.warns(lt.LifeTestWarning) as caught:
        fit.ebayes("rate[2]", {"rate[2]": lt.Hyperprior(shape=(20, 2), c=C)})
    assert any("may be infinite" in str(each.message) for each in caught)
