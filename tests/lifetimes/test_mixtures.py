"""Fits of mixtures: the highest proper peak, components in order, and a word when one collapses."""

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import optimize, special, stats
from support import HERE, hard, quiet_fit

import pymc_lifetest as lt
from pymc_lifetest.cli import main

WEIBULLS = lt.mixture(lt.Weibull, lt.Weibull)
RIGHT = {"shape_1": 1.831037, "scale_1": 6.325145, "shape_2": 12.01429, "scale_2": 17.37705, "weight_1": 0.618493}


@pytest.mark.parametrize("unit", [1e-5, 1, 1e6])
def test_two_populations(unit, tmp_path):
    fit = lt.fit(lt.LifeModel(WEIBULLS), lt.LifeData(unit * hard("two_populations").time), "ml")
    assert fit._point == pytest.approx({k: x * unit if "scale" in k else x for k, x in RIGHT.items()}, rel=1e-5)
    fit.save(tmp_path / "fit.nc")
    assert lt.load(tmp_path / "fit.nc").model == fit.model


def test_the_command_takes_made_laws():
    path = str(HERE / "data" / "hard" / "two_populations.csv")
    assert (
        "0.6184"
        in CliRunner().invoke(main, ["fit", path, "--family", "mixture(weibull, weibull)", "--method", "ml"]).stdout
    )
    assert (
        "Inverted(Lomax)"
        in CliRunner().invoke(main, ["compare", path, "--family", "inverted(lomax)", "--family", "normal"]).stdout
    )
    assert "'nope' is not one of" in CliRunner().invoke(main, ["fit", path, "--family", "inverted(nope)"]).stderr


@pytest.mark.parametrize("seed", range(4))
def test_no_search_from_the_truth_climbs_higher(seed):
    model = lt.LifeModel(lt.mixture(lt.Lognormal, lt.Weibull), stress=lt.LogLinear("x"))
    truth = {"mu_1": [8, 3][seed % 2], "sigma_1": 0.4, "shape_2": 2, "scale_2": 400, "weight_1": 0.3, "slope": 2}
    data = lt.simulate(model, [lt.Arm(lt.plans.TypeII(80, 72), {"x": x}) for x in (0, 1)], truth, seed)

    def loss(x):
        speed, share = np.exp(x[5] * data.stress["x"]), special.expit(x[4])
        laws = (
            stats.lognorm(np.exp(x[1]), scale=np.exp(x[0]) / speed),
            stats.weibull_min(np.exp(x[2]), scale=np.exp(x[3]) / speed),
        )
        each = [np.where(data.status == "failed", law.pdf(data.time), law.sf(data.time)) for law in laws]
        return -data.count @ np.log(share * each[0] + (1 - share) * each[1])

    peer = optimize.minimize(loss, [truth["mu_1"], -0.9, 0.7, 6, -0.8, 2])
    assert quiet_fit(model, data, "ml").loglik > -peer.fun - 1e-6


def test_three_components_come_in_order():
    t = np.concatenate([stats.norm(mu, 2).rvs(n, random_state=n) for mu, n in ((90, 50), (30, 20), (60, 30))])
    found = lt.fit(lt.LifeModel(lt.mixture(lt.Normal, lt.Normal, lt.Normal)), lt.LifeData(t), "ml")._point
    means = [t[50:70].mean(), t[70:].mean(), t[:50].mean()]
    assert [found[name] for name in ("mu_1", "mu_2", "mu_3", "weight_1", "weight_2")] == pytest.approx(
        [*means, 0.2, 3 / 8]
    )


@pytest.mark.parametrize("method", ["importance", "metropolis"])
def test_draws_keep_the_order_and_the_share_of_separate_populations(method):
    t = np.concatenate([stats.weibull_min(5, scale=scale).rvs(n, random_state=n) for scale, n in ((500, 45), (10, 15))])
    fit = quiet_fit(lt.LifeModel(WEIBULLS), lt.LifeData(t), method, draws=500)
    assert (fit._draws["scale_1"] < fit._draws["scale_2"]).all()
    found = fit.estimate("weight_1")
    assert found.value == pytest.approx(16 / 62, abs=4 * found.mcse)


def test_a_component_that_collapses_is_named():
    data = lt.LifeData([*stats.weibull_min(2, scale=10).ppf(np.linspace(0.03, 0.97, 20)), 40], count=[1] * 20 + [6])
    try:
        said = " ".join(quiet_fit(lt.LifeModel(WEIBULLS), data, "ml").warnings)
    except lt.EstimationError as error:
        said = str(error)
    assert "collapses onto the failures at about 40" in said


def test_the_mean_between_two_far_modes():
    law = lt.exponentiated(lt.mixture(lt.Lognormal, lt.Lognormal))(0, 0.05, 5, 0.05, 0.3, 1)
    assert law.mean() == pytest.approx(np.exp(0.05**2 / 2) * (0.3 + 0.7 * np.exp(5)), rel=1e-4)
