"""Fits of laws whose support has edges, or is the whole line. The right values are closed forms, or SciPy's."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import optimize, stats
from support import hard, quiet_fit

import pymc_lifetest as lt
from pymc_lifetest.math import log, log1p, where


@dataclass(frozen=True)
class Between(lt.Family):
    high: float
    low: float

    def support(self):
        return self.low, self.high

    def logsf(self, t):
        return log((self.high - t) / (self.high - self.low))

    def logpdf(self, t):
        return -log(self.high - self.low)


@dataclass(frozen=True)
class GeneralizedPareto(lt.Family):
    scale: float
    shape: float = lt.parameter(lower=-math.inf)

    def support(self):
        return 0.0, where(self.shape < 0, -self.scale / lt.math.minimum(self.shape, -1e-100), math.inf)

    def logsf(self, t):
        shape = where(self.shape == 0, 1e-12, self.shape)
        return -log1p(shape * t / self.scale) / shape

    def logpdf(self, t):
        return (1 + self.shape) * self.logsf(t) - log(self.scale)


@dataclass(frozen=True)
class Logistic(lt.Family):
    centre: float = lt.parameter(lower=-math.inf)
    width: float = lt.parameter()

    def support(self):
        return -math.inf, math.inf

    def logsf(self, t):
        return -lt.math.softplus((t - self.centre) / self.width)

    def logpdf(self, t):
        return (t - self.centre) / self.width + 2 * self.logsf(t) - log(self.width)


def estimates(family, data, **options):
    return quiet_fit(lt.LifeModel(family, **options), data, "ml")._point


every_unit = pytest.mark.parametrize("unit", [1e-6, 1, 1e7])


@every_unit
def test_estimates_on_edges_are_the_textbook_ones(unit):
    t = unit * stats.pareto(3, scale=5).rvs(40, random_state=0)
    data, shape = lt.LifeData(t), 40 / np.log(t / t.min()).sum()
    assert estimates(lt.Pareto, data) == pytest.approx({"shape": shape, "scale": t.min()}, rel=1e-6)
    assert estimates(Between, data) == pytest.approx({"high": t.max(), "low": t.min()}, rel=1e-9)
    power = {"shape": 40 / np.log(t.max() / t).sum(), "scale": 1 / t.max()}
    assert estimates(lt.inverted(lt.Pareto), data) == pytest.approx(power, rel=1e-6)


def test_survivors_keep_the_end_away():
    data = lt.simulate(lt.LifeModel(Between), lt.plans.TypeII(40, 25), {"low": 3, "high": 9}, 0)
    low, last = data.time.min(), data.time.max()
    assert estimates(Between, data) == pytest.approx({"low": low, "high": low + (last - low) * 40 / 25}, rel=1e-6)


def test_the_limits_of_both_ends_are_a_little_wider_than_the_exact_ones():
    t = stats.uniform(300, 200).rvs(20, random_state=0)
    table = quiet_fit(lt.LifeModel(Between), lt.LifeData(t), "ml").summary(interval="adjusted")
    beyond = np.array([t.min() - table["lower"]["low"], table["upper"]["high"] - t.max()]) / np.ptp(t)
    assert all(0.015 < missed < 0.025 for missed in (1 + beyond) ** -19)


@pytest.mark.parametrize("shape", [-0.4, 0.3])
def test_an_end_that_two_parameters_set(shape):
    t = stats.genpareto(shape, scale=500).rvs(200, random_state=0)
    peer = stats.genpareto.fit(t, shape, floc=0, scale=500)
    assert estimates(GeneralizedPareto, lt.LifeData(t)) == pytest.approx({"shape": peer[0], "scale": peer[2]}, rel=1e-3)
    shapes, logs = np.ix_(np.linspace(-0.8, 0.9, 150), np.linspace(5.6, 6.8, 80))
    density = stats.genpareto.logpdf(t[:, None, None], shapes, scale=np.exp(logs)).sum(axis=0) - shapes**2 / 8
    mass = np.exp(density - density.max())
    found = lt.fit(lt.LifeModel(GeneralizedPareto), lt.LifeData(t), "importance", 1).estimate("shape")
    assert found.value == pytest.approx((mass * shapes).sum() / mass.sum(), abs=4 * found.mcse)


@pytest.mark.parametrize("method", ["ml", "importance"])
def test_data_outside_a_support_are_refused(method):
    with pytest.raises(lt.DataError, match="time 1.5, but it lies at or after the end of the support of Kumaraswamy"):
        lt.fit(lt.LifeModel(lt.Kumaraswamy), lt.LifeData([0.2, 0.5, 1.5]), method)


@every_unit
def test_real_line_laws_in_any_unit(unit):
    data = lt.LifeData(unit * hard("normal_six_units").time)
    right = {lt.Normal: [12751.667, 1109.9274], lt.SmallestExtremeValue: [13328.337, 1118.9833]}
    right[Logistic] = stats.logistic.fit(data.time / unit)
    for family, values in right.items():
        assert list(estimates(family, data).values()) == pytest.approx(unit * np.array(values), rel=1e-6)
    row = lt.fit(lt.LifeModel(lt.Normal), data, "ml").mean_life().iloc[0] / unit
    assert [row.estimate, row.upper] == pytest.approx(12751.667 + np.array([0, 1.959964]) * 1109.9274 / 6**0.5)


@every_unit
def test_the_normal_posterior_is_students(unit):
    t = unit * hard("normal_six_units").time
    row = lt.fit(lt.LifeModel(lt.Normal), lt.LifeData(t), "importance", 1).table("mu").iloc[0]
    student = stats.t(5, t.mean(), stats.sem(t))
    assert student.cdf([row.lower, row.upper]) == pytest.approx([0.025, 0.975], abs=0.005)


def test_stress_on_time_scales_the_mean_and_the_sd():
    model = lt.LifeModel(lt.Normal, stress=lt.Arrhenius("x", "C", 20))
    design = [lt.Arm(lt.plans.TypeII(40, 30), {"x": x}) for x in (100, 140)]
    data = lt.simulate(model, design, {"mu": 1e6, "sigma": 1e5, "activation_energy": 0.7}, 0)
    heat, failed = 11604.518 * (1 / 293.15 - 1 / (data.stress["x"] + 273.15)), data.status == "failed"

    def loss(x):
        law = stats.norm(*np.exp(x[:2, None] - x[2] * heat))
        return -data.count @ np.where(failed, law.logpdf(data.time), law.logsf(data.time))

    peer = optimize.minimize(loss, [13.8, 11.5, 0.7], method="Nelder-Mead", options={"fatol": 1e-10, "xatol": 1e-8})
    ml, bayes = (lt.fit(model, data, method, 1) for method in ("ml", "importance"))
    assert ml.loglik == pytest.approx(-peer.fun, abs=1e-6)
    assert bayes.quantile(0.1)["lower"].item() == pytest.approx(
        ml.quantile(0.1, interval="adjusted")["lower"].item(), rel=0.02
    )


@pytest.mark.parametrize(("family", "peer"), [(lt.Normal, stats.norm), (Logistic, stats.logistic)])
def test_negative_lives_are_found_dead_and_warned_of(family, peer):
    data = lt.plans.Complete(3000).simulate(family(1, 1), 0)
    assert data.count[data.status == "left"].sum() / 3000 == pytest.approx(peer.cdf(-1), abs=0.03)
    with pytest.warns(lt.LifeTestWarning, match="of units a negative life"):
        fit = lt.fit(lt.LifeModel(family), data, "ml")
    law = peer(*fit._point.values())
    assert law.args == pytest.approx((1, 1), abs=0.1)
    found = [fit.estimate(target).value for target in (lt.Quantile(0.01), lt.MeanLife(), lt.Reliability(0))]
    assert found == pytest.approx([law.ppf(0.01), law.mean(), law.sf(0)])
    assert (fit.predictive(1, 0)[0].status == "left").mean() == pytest.approx(law.cdf(0), abs=0.03)


@pytest.mark.parametrize(
    ("law", "peer"),
    [
        (lt.Normal(-1, 2), stats.norm(-1, 2)),
        (lt.SmallestExtremeValue(1, 2), stats.gumbel_l(1, 2)),
        (Logistic(1, 2), stats.logistic(1, 2)),
        (lt.exponentiated(lt.Normal)(0, 1, 1), stats.norm()),
        (lt.mixture(lt.Normal, lt.Normal)(1, 2, 1, 2, 0.3), stats.norm(1, 2)),
        (lt.Pareto(3, 2), stats.pareto(3, scale=2)),
        (lt.inverted(lt.Pareto)(3, 0.25), stats.powerlaw(3, scale=4)),
        (lt.with_threshold(lt.Pareto)(3, 2, 0.5), stats.pareto(3, 0.5, 2)),
        (lt.Kumaraswamy(1, 3, 4), stats.beta(1, 3, scale=4)),
        (Between(4, 2), stats.uniform(2, 2)),
    ],
)
def test_a_law_inside_and_outside_its_support(law, peer):
    t, p = np.array([-np.inf, -3, -0.5, 1, 2.2, 3, 5, np.inf]), [0, 0.01, 0.5, 0.99, 1]
    for name in ("logpdf", "logsf", "logcdf"):
        np.testing.assert_allclose(getattr(law, name)(t[1:-1]), getattr(peer, name)(t[1:-1]), rtol=1e-9, atol=1e-14)
    assert list(np.exp(law.logsf(t[[0, -1]]))) == [1, 0]
    np.testing.assert_allclose(law.quantile(p), peer.ppf(p), rtol=1e-9, atol=1e-12)
    assert law.mean() == pytest.approx(peer.mean(), abs=1e-6)
    assert stats.kstest(law.rvs(1000, 0), peer.cdf).pvalue > 1e-3


@pytest.mark.parametrize(("law", "peer"), [(lt.Normal(-1, 2), stats.norm(-1, 2)), (Between(4, 2), stats.uniform(2, 2))])
def test_a_support_holds_in_pymc(law, peer):
    import pymc as pm

    with pm.Model() as model:
        x = law.to_pymc("x")
    assert pm.logp(x, 3.0).eval(mode="FAST_COMPILE") == pytest.approx(peer.logpdf(3))
    far = {model.value_vars[0].name: np.array(-8.0)}
    assert np.isfinite(model.compile_logp(mode="FAST_COMPILE")(far))


@pytest.mark.parametrize("seed", range(4))
def test_three_even_levels_may_leave_a_stretch_of_maxima(seed):
    x = np.repeat([0.0, 1, 2], 8)
    t = 100 * (1 + np.random.default_rng(seed).pareto(2, 24)) * np.exp(-0.7 * x)
    found = estimates(lt.Pareto, lt.LifeData(t, stress={"x": x}), stress=lt.LogLinear("x"))
    highest = optimize.linprog([-1, 1], np.column_stack([np.ones(24), -x]), np.log(t), bounds=(None, None))
    assert np.log(found["scale"]) - found["slope"] == pytest.approx(-highest.fun)
