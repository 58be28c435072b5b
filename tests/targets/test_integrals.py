"""Stress-strength reliability, entropy, and the times of failures to come."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import integrate, stats

import pymc_lifetest as lt

pytestmark = pytest.mark.filterwarnings("ignore:The fitted law gives .* a negative life")


@dataclass(frozen=True)
class Rayleigh(lt.Family):
    rate: float

    def logsf(self, t):
        return -self.rate * t**2

    def logpdf(self, t):
        return lt.math.log(2 * self.rate * t) - self.rate * t**2


def value(target, family, fixed, stress=None):
    data = lt.LifeData([0.5, 0.6], "censored", stress={"role": ["a", "b"]} if stress else None)
    return lt.fit(lt.LifeModel(family, stress=stress or (), fixed=fixed), data, "ml").estimate(target).value


@pytest.mark.parametrize(
    ("family", "a", "b", "right"),
    [
        (Rayleigh, {"rate": 1}, {"rate": 3}, 0.75),
        (Rayleigh, {"rate": 1}, {"rate": 1e-6}, 1e-6 / (1 + 1e-6)),
        (lt.Normal, {"mu": 1, "sigma": 0.01}, {"mu": -1, "sigma": 3}, stats.norm.cdf(2 / np.hypot(0.01, 3))),
        (lt.Lognormal, {"mu": 1, "sigma": 3}, {"mu": 0, "sigma": 0.02}, stats.norm.cdf(1 / np.hypot(0.02, 3))),
        (lt.Pareto, {"shape": 2, "scale": 1}, {"shape": 3, "scale": 2}, 0.25 * 3 / 5),
    ],
)
def test_stress_strength(family, a, b, right):
    fixed = {f"{name}[{role}]": x for role, values in {"a": a, "b": b}.items() for name, x in values.items()}
    target = lt.StressStrength(strength={"role": "a"}, stress={"role": "b"})
    assert value(target, family, fixed, lt.PerLevel("role", list(a))) == pytest.approx(right, rel=1e-6)


@pytest.mark.parametrize(
    ("family", "fixed", "law"),
    [
        (Rayleigh, {"rate": 0.5}, stats.rayleigh()),
        (lt.Weibull, {"shape": 0.3, "scale": 1e4}, stats.weibull_min(0.3, scale=1e4)),
        (lt.Gamma, {"shape": 40, "scale": 0.5}, stats.gamma(40, scale=0.5)),
        (lt.Normal, {"mu": 0, "sigma": 0.2}, stats.norm(0, 0.2)),
        (lt.Pareto, {"shape": 2, "scale": 3}, stats.pareto(2, scale=3)),
        (lt.Kumaraswamy, {"shape": 1, "exponent": 3, "scale": 1}, stats.beta(1, 3)),
        (lt.with_threshold(lt.Weibull), {"shape": 2, "scale": 1, "threshold": 5}, stats.weibull_min(2)),
        (lt.with_threshold(lt.Weibull), {"shape": 0.4, "scale": 1, "threshold": 50}, stats.weibull_min(0.4)),
    ],
)
def test_entropy(family, fixed, law):
    assert value(lt.ShannonEntropy(), family, fixed) == pytest.approx(law.entropy(), abs=1e-6)


def test_entropy_under_stress_and_under_steps():
    data = lt.LifeData([1, 2], stress={"x": [0, 1]})
    fit = lt.fit(lt.LifeModel(lt.Exponential, stress=lt.Factor("x"), fixed={"rate": 2, "factor": 3}), data, "ml")
    assert fit.estimate(lt.ShannonEntropy({"x": 1})).value == pytest.approx(1 - np.log(6))
    stepped = fit.estimate(lt.ShannonEntropy(lt.Steps("x", [0, 1], [0.4]))).value
    assert stepped == pytest.approx(1 - np.log(2) - np.exp(-0.8) * np.log(3))


TIMES = np.array([0.3, 0.5, 0.8, 0.9, 1.1, 1.4])
DATA, W = lt.plans.TypeII(10, 6).observe(TIMES), (TIMES**2).sum() + 4 * 1.4**2
LEVELS = np.array([0.5, 0.025, 0.975])
COLUMNS = ["estimate", "lower", "upper"]


def predictive_cdf(hazard, k, n, shape, rate):
    """That the k-th of n units fails within this much exposure, under a gamma posterior."""
    return integrate.quad(
        lambda x: stats.binom.sf(k - 1, n, -np.expm1(-x * hazard)) * stats.gamma.pdf(x, shape, scale=1 / rate), 0, 5
    )[0]


def test_bayesian_prediction_in_an_own_family():
    fit = lt.fit(lt.LifeModel(Rayleigh, priors={"rate": lt.Prior("Gamma", alpha=2, beta=3)}), DATA, "exact", 1)
    for k, row in fit.next_failures(3)[COLUMNS].iterrows():
        assert [predictive_cdf(t**2 - 1.4**2, k, 4, 8, W + 3) for t in row] == pytest.approx(LEVELS, abs=0.004)
    row = fit.order_statistic(7, 50)[COLUMNS].loc[7]
    assert [predictive_cdf(t**2, 7, 50, 8, W + 3) for t in row] == pytest.approx(LEVELS, abs=0.004)


def test_prediction_by_ml_has_the_exact_limits():
    row = lt.fit(lt.LifeModel(Rayleigh), DATA, "ml").next_failures().loc[1]
    pivots = 4 * (row[["lower", "upper"]].to_numpy() ** 2 - 1.4**2) / (W / 6)
    assert stats.f(2, 12).cdf(pivots) == pytest.approx(LEVELS[1:], abs=0.004)
    assert row["estimate"] ** 2 - 1.4**2 == pytest.approx(np.log(2) * W / 24, rel=1e-3)


def test_the_next_failures_among_survivors_of_several_ages_and_stresses():
    data = lt.LifeData([1, 0.5, 0.2], "censored", count=[3, 2, 1], stress={"x": [0, 1, 1]})
    model = lt.LifeModel(lt.Weibull, stress=lt.Factor("x"), fixed={"shape": 2, "scale": 2, "factor": 2})
    fit = lt.fit(model, data, "ml")
    ages, scales = np.repeat(data.time, data.count), np.repeat([2, 1, 1], data.count)
    for k, row in fit.next_failures(4)[COLUMNS].iterrows():
        chances = [-np.expm1(-np.maximum(t**2 - ages**2, 0) / scales**2) for t in row]
        assert [stats.poisson_binom(p).sf(k - 1) for p in chances] == pytest.approx(LEVELS, abs=0.004)
    assert fit.order_statistic(1, 4, {"x": 1})["estimate"].item() == pytest.approx(np.sqrt(np.log(2) / 4), rel=1e-3)
    with pytest.warns(lt.LifeTestWarning, match="10 survivors were last seen before"):
        lt.fit(lt.LifeModel(Rayleigh), lt.plans.Progressive([10, 0, 2]).observe([1, 20, 30]), "ml").next_failures()
    with pytest.raises(lt.DataError, match="only 6 survivors"):
        fit.next_failures(7)
    with pytest.raises(lt.DataError, match="from 1 to n"):
        fit.order_statistic(5, 4)


def test_an_entropy_that_rounding_would_spoil_is_refused():
    with pytest.raises(lt.EstimationError, match="within rounding of an edge"):
        value(lt.ShannonEntropy(), lt.Kumaraswamy, {"shape": 1, "exponent": 0.2, "scale": 1})
