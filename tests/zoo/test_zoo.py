"""The zoo holds the papers' examples, and the rest of what the papers report comes out."""

import numpy as np
import papers
import pytest
from scipy import stats
from support import ml_values, quiet_fit

import pymc_lifetest as lt

mahmoud = lt.zoo.igled_progressive


@pytest.mark.parametrize(
    ("paper", "module", "options"),
    [
        ("rabie", lt.zoo.exponentiated_gamma_palt, {}),
        ("nagy", lt.zoo.exponential_step_stress, {}),
        ("alghamdi", lt.zoo.gompertz_competing_risks, {}),
        ("zhang", lt.zoo.chen_bathtub, {"shape": None}),
        ("mahmoud", mahmoud, {}),
    ],
)
def test_the_defaults_are_the_papers_example(paper, module, options):
    ours, by_hand = quiet_fit(module.model(**options), module.data(), "ml"), getattr(papers, paper)()
    assert ours.model.priors == by_hand[0].priors
    assert ours.loglik == pytest.approx(quiet_fit(*by_hand, "ml").loglik, abs=1e-9)


@pytest.mark.parametrize(
    ("level", "estimates", "test"),
    [(213, (15.3206, 264.286, 4.4382), (0.1714, 0.9728)), (231, (8.8975, 184.015, 10.9213), (0.2872, 0.6106))],
)
def test_mahmouds_table_2(level, estimates, test):
    bonds = lt.datasets.load("resin_bonds")
    times = bonds.time[bonds.stress["temp_c"] == level]
    fit = lt.fit(lt.LifeModel(lt.IGLED), lt.LifeData(times), "ml")
    assert tuple(ml_values(fit).values()) == pytest.approx(estimates, rel=2e-5)
    with pytest.warns(lt.LifeTestWarning, match="optimistic"):
        result = fit.ks_test()
    assert (result.statistic, result.pvalue) == pytest.approx(test, abs=1e-4)


def test_the_ml_column_of_mahmouds_table_4():
    found = ml_values(lt.fit(mahmoud.model(), mahmoud.data(), "ml"))
    assert list(found.values()) == pytest.approx([14.5958, 394.827, 2.4838, 20.9811], rel=5e-6)


def test_mahmouds_flat_priors_are_flagged():
    with pytest.warns(lt.LifeTestWarning) as caught:
        lt.fit(mahmoud.model(flat=True), mahmoud.data(), "metropolis", 1, draws=50, tune=0)
    assert any("posterior is improper" in str(w.message) for w in caught)


def test_other_removal_schemes():
    data = mahmoud.data(removals=([3, 0, 0, 0, 0], [0, 0, 0, 3]), random_seed=1)
    assert (data.n_units, data.n_failures) == (15, 9) and list(data.count[data.time == 18.2]) == [1, 3]
    with pytest.raises(lt.DataError, match="8 and 7"):
        mahmoud.data(removals=([1], [1]))


def bend(data, name, point):
    """The second difference of the log-likelihood in one parameter."""
    held = [mahmoud.model().replace(priors={}, fixed=point | {name: point[name] * k}) for k in (0.99, 1, 1.01)]
    return np.diff([lt.fit(model, data, "ml").loglik for model in held], 2)[0]


def test_mahmouds_lemmas_hold_for_the_factor_above_1_that_they_assume():
    for draw in np.exp(np.random.default_rng(0).normal(size=(15, 4))):
        point = {"linear": 15 * draw[0], "quadratic": 400 * draw[1], "shape": 1 + draw[2], "factor": 1 + draw[3]}
        assert max(bend(mahmoud.data(), name, point) for name in ("linear", "quadratic", "shape")) < 0
    data = lt.LifeData([1, 1, 2, 3], stress={"temp_c": [213, 231, 231, 231]})
    assert bend(data, "linear", {"linear": 0.1, "quadratic": 0.1, "shape": 1.2, "factor": 0.01}) > 1e-6


def test_the_ks_test_agrees_with_scipy_with_counts_and_stress():
    data = lt.LifeData([1, 2, 0.5, 4], count=[2, 1, 3, 1], stress={"volts": [1, 1, 2, 2]})
    model = lt.LifeModel(lt.Weibull, stress=lt.Factor("volts"), fixed={"shape": 1.5, "scale": 3, "factor": 2})
    result = lt.fit(model, data, "ml").ks_test(exact=True)
    peer = stats.kstest([1, 1, 2, 1, 1, 1, 8], stats.weibull_min(1.5, scale=3).cdf)
    assert (result.statistic, result.pvalue) == pytest.approx((peer.statistic, peer.pvalue))
    with pytest.raises(lt.DataError, match="censored"):
        lt.fit(*papers.zhang(), "ml").ks_test()
