"""The pull of default priors on the quantity that is asked for."""

import re

import numpy as np
import pytest
from scipy import stats
from support import quiet_fit

import pymc_lifetest as lt
from pymc_lifetest.checks.pull import Rival, pull_doubts, reweighted, shifts

WEIBULL, DEFECTIVE = lt.LifeModel(lt.Weibull), lt.LifeModel(lt.with_defective_fraction(lt.Weibull))
LEVELS = (0.025, 0.5, 0.975)


def middles(n):
    return (np.arange(n) + 0.5) / n


NORMAL, EVEN = stats.norm.ppf(middles(20_000)), np.full(20_000, 1 / 20_000)


def tilted(by):
    """A rival under which standard normal draws have the mean `by`."""
    return [Rival("a", "A tilt", reweighted(EVEN, by * NORMAL))]


def entering_late():
    """120 units from Weibull(2.5, 100) that enter at 60 to 140 and are watched for 10, with evenly spread luck."""
    entry, luck = 60 + 80 * middles(120), (0.5 + np.arange(120) * (np.sqrt(5) - 1) / 2) % 1
    life = 100 * ((entry / 100) ** 2.5 - np.log(luck)) ** 0.4
    return lt.LifeData(np.minimum(life, entry + 10), np.where(life < entry + 10, "failed", "censored"), entry=entry)


def defective_until(end):
    """300 units, of which 60 have the quantiles of Weibull(1.5, 100) as their lives, and the others never fail."""
    life = np.append(stats.weibull_min(1.5, scale=100).ppf(middles(60)), np.full(240, np.inf))
    return lt.LifeData(np.minimum(life, end), np.where(life < end, "failed", "censored"))


@pytest.fixture(scope="module")
def stopped_early():
    return lt.fit(DEFECTIVE, defective_until(110), "auto", 1)


@pytest.mark.parametrize("scale", [lambda x: x, np.exp, lambda x: -(x**3)])
def test_a_shift_is_in_normal_scores_on_any_scale(scale):
    assert shifts(scale(NORMAL), EVEN, tilted(0.5), LEVELS) == pytest.approx(0.5, abs=0.005)


def test_the_warning_is_about_the_point_that_moves_and_says_how_far():
    draws = np.column_stack([np.ones_like(NORMAL), 10 + NORMAL])
    (message,) = pull_doubts(["constant", "b"].__getitem__, draws, EVEN, tilted(0.6), LEVELS)
    assert "points of b from 8.04, 10 and 12 to about 8.64, 10.6 and 12.6" in message
    assert not pull_doubts(str, draws, EVEN, tilted(0.2), LEVELS)


def test_only_the_side_that_is_asked_for_counts():
    rivals = [Rival("a", "A lighter upper tail", reweighted(EVEN, np.where(NORMAL > 1.5, -2.0, 0.0)))]
    assert pull_doubts(str, NORMAL[:, None], EVEN, rivals, LEVELS[1:])
    assert not pull_doubts(str, NORMAL[:, None], EVEN, rivals, LEVELS[:2])


def test_a_life_before_any_unit_was_watched_warns_and_the_remedy_works():
    fit = lt.fit(WEIBULL, entering_late(), "auto", 1)
    with pytest.warns(lt.LifeTestWarning, match=r"data say little about Quantile\(0.1\).*known of scale"):
        fit.quantile(0.1)
    fit.hazard(100)
    stated = quiet_fit(WEIBULL.replace(priors={"scale": lt.Prior.between(50, 200)}), fit.data, "auto")
    assert stated.quantile(0.1)["lower"].item() < 100 * (-np.log(0.9)) ** 0.4 < stated.quantile(0.1)["upper"].item()


def test_a_reliability_beyond_the_test_warns_and_one_within_it_does_not(stopped_early):
    stopped_early.reliability(80)
    with pytest.warns(lt.LifeTestWarning, match=r"data say little about Reliability\(400\).*known of fraction"):
        stopped_early.reliability([80, 400])
    with pytest.warns(lt.LifeTestWarning, match="data say little"):
        stopped_early.estimate(lt.Reliability(400))


def test_the_rival_answer_is_that_of_a_fit_under_the_rival_prior(stopped_early):
    with pytest.warns(lt.LifeTestWarning) as caught:
        stopped_early.reliability(400)
    told = re.search(r"to about (\S+), (\S+) and (\S+)\. ", str(caught[0].message)).groups()
    rival = DEFECTIVE.replace(priors={"fraction": lt.Prior("Beta", alpha=1e-3, beta=1)})
    table = quiet_fit(rival, stopped_early.data, "importance").reliability(400)
    np.testing.assert_allclose(np.array(told, float), table[["lower", "estimate", "upper"]].iloc[0], atol=0.02)


@pytest.mark.parametrize(
    ("model", "data"),
    [
        (DEFECTIVE, defective_until(400)),
        (WEIBULL, lt.LifeData(stats.weibull_min(2, scale=100).ppf(middles(8)))),
        (lt.LifeModel(lt.Gompertz), lt.LifeData(stats.gompertz(0.2, scale=100).ppf(middles(30)))),
    ],
)
def test_data_that_decide_give_no_warning(model, data):
    fit = lt.fit(model, data, "auto", 1)
    fit.summary(), fit.quantile([0.01, 0.05]), fit.reliability([10, 400])


def test_no_wider_prior_is_offered_where_the_data_set_no_bound():
    (message,) = [x for x in quiet_fit(WEIBULL, lt.LifeData([5, 5, 5]), "auto").warnings if "default prior" in x]
    assert "at odds" in message and "State what is known of shape" in message


def test_a_default_at_odds_with_the_data_says_so_and_its_remedy_works():
    logs = 7 + 1e-5 * stats.norm.ppf(middles(8))
    model, data = lt.LifeModel(lt.Lognormal), lt.LifeData(np.exp(logs))
    (message,) = quiet_fit(model, data, "auto").warnings
    assert "default prior of sigma is at odds with the data" in message and "say little" not in message
    mu, sigma = map(float, re.search(r"LogNormal\(mu=(\S+), sigma=(\S+)\)", message).groups())
    fit = lt.fit(model.replace(priors={"sigma": lt.Prior("LogNormal", mu=mu, sigma=sigma)}), data, "auto", 1)
    exact = np.sqrt(8 * logs.var() / stats.chi2(7).median())
    assert fit.summary()["estimate"]["sigma"] == pytest.approx(exact, rel=0.03)
