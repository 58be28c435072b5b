"""Derivatives taken row by row are those of the likelihood, and climbs by them end where the stencil's do."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import pymc_lifetest as lt
from pymc_lifetest._numerics import hessians
from pymc_lifetest.families.base import Family
from pymc_lifetest.lifetimes import scores, standardized
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.ml.search import Search
from pymc_lifetest.problem.posterior import Posterior

N = 400


@dataclass(frozen=True)
class Frechet(Family):
    width: float
    rate: float

    def log_hazards(self, log_t):
        z = -(log_t + lt.math.log(self.rate)) / self.width
        log_cum = lt.math.log_cdf_to_log_cumulative_hazard(-lt.math.exp(z))
        return z - lt.math.exp(z) - log_t - lt.math.log(self.width) + lt.math.exp(log_cum), log_cum


@pytest.fixture(autouse=True)
def even_for_few_rows(monkeypatch):
    monkeypatch.setattr(scores, "_LEAST_SAVING", -np.inf)


def lives(shape=1.7):
    rng = np.random.default_rng(3)
    stress = {name: rng.normal(size=N) for name in "xyz"} | {"lot": rng.integers(0, 3, N)}
    stress |= {"temp": rng.uniform(40, 120, N)}
    life = 50 * (np.exp(0.5 * stress["x"] + 0.3 * stress["lot"]) * rng.exponential(size=N)) ** (1 / shape)
    stop = 50 * rng.uniform(0.5, 4, N) ** (1 / shape)
    return rng, np.minimum(life, stop), np.where(life < stop, "failed", "censored"), stress


def data_of(kind):
    rng, time, status, stress = lives(400.0 if kind == "sharp" else 1.7)
    options = {"cause": np.where(status == "failed", rng.choice(["a", "b"], N), None)} if "causes" in kind else {}
    if "mixed" in kind:
        status = np.where(status == "failed", rng.choice(["failed", "left", "interval"], N, p=[0.7, 0.1, 0.2]), status)
        options |= {
            "time_end": np.where(status == "interval", 1.3 * time, np.nan),
            "entry": time * (rng.random(N) < 0.3) / 3,
            "truncated_at": np.where((status != "censored") & (rng.random(N) < 0.2), 2 * time + 50, np.inf),
            "weight": rng.uniform(0.5, 2, N),
        }
    return lt.LifeData(time, status, stress=stress, **options)


def slopes(acts_on="time", columns="xyz"):
    return [lt.LogLinear(name, use=0, acts_on=acts_on) for name in columns]


CASES = {
    "intervals and truncation": (lt.LifeModel(lt.Lognormal, stress=slopes()), "mixed"),
    "a factor and an offset": (
        lt.LifeModel(lt.Loglogistic, stress=[*slopes(), lt.Factor("lot"), lt.Eyring("temp", "C", use=0)]),
        "plain",
    ),
    "a sharp law": (lt.LifeModel(lt.Weibull, stress=slopes()), "sharp"),
    "time and hazard": (lt.LifeModel(lt.Gamma, stress=slopes("time", "x") + slopes("hazard", "yz")), "mixed"),
    "a rate on the hazard": (lt.LifeModel(lt.Exponential, stress=slopes("hazard")), "plain"),
    "levels": (lt.LifeModel(lt.Weibull, stress=[*slopes(), lt.PerLevel("lot", ["shape", "scale"])]), "plain"),
    "causes": (lt.LifeModel(lt.Weibull, stress=slopes(columns="x"), causes=["a", "b"], shared=["shape"]), "causes"),
    "causes in intervals": (
        lt.LifeModel(lt.Exponential, stress=slopes(columns="x"), causes=["a", "b"], shared=["slope"]),
        "causes mixed",
    ),
    "held parameters": (lt.LifeModel(lt.Weibull, stress=slopes(), fixed={"scale": 50, "slope[y]": 0.1}), "plain"),
    "one's own family": (lt.LifeModel(Frechet, stress=slopes()), "plain"),
    "a location that is a time": (lt.LifeModel(lt.Normal, stress=slopes()), "sharp"),
}


@pytest.mark.filterwarnings("ignore:Life depends on")
@pytest.mark.parametrize(
    "case", [pytest.param(x, marks=[pytest.mark.slow] * (x == "causes in intervals")) for x in CASES]
)
def test_a_fit_is_that_of_the_stencil(case, monkeypatch):
    model, data = CASES[case][0], data_of(CASES[case][1])
    quick = lt.fit(model, data, "ml", check=False)
    assert quick._problem.derivatives(quick._parameters.free) is not None
    covariance, estimates = quick.covariance.to_numpy(), quick._point
    monkeypatch.setattr(LifeProblem, "derivatives", lambda self, names: None)
    monkeypatch.setattr(LifeProblem, "_collapses", False)
    slow = lt.fit(model, data, "ml", check=False)
    sd = np.sqrt(np.diag(slow.covariance))
    assert quick.loglik == pytest.approx(slow.loglik, abs=1e-8)
    np.testing.assert_allclose([estimates[x] - slow._point[x] for x in slow._parameters.free] / sd, 0, atol=1e-5)
    np.testing.assert_allclose((covariance - slow.covariance.to_numpy()) / np.outer(sd, sd), 0, atol=1e-4)


@pytest.mark.parametrize("by_its_form", [True, False])
def test_the_derivatives_of_a_weibull_regression_with_late_entry(by_its_form, monkeypatch):
    if not by_its_form:
        monkeypatch.setattr(standardized, "standard_of", lambda family: None)
    rng, time, status, stress = lives()
    entry, count, failed = time * rng.random(N) / 2, rng.integers(1, 4, N), status == "failed"
    data = lt.LifeData(time, status, count=count, entry=entry, stress=stress)
    problem = LifeProblem.of(lt.LifeModel(lt.Weibull, stress=slopes()), data)
    k, coefficients = 2.5, np.array([np.log(60.0), -0.3, 0.1, 0.2])
    values = dict(zip(problem.parameters.free, [k, 60.0, *coefficients[1:]], strict=True))
    x = np.column_stack([-np.ones(N), *(stress[name] for name in "xyz")])

    # With z = k (log t + x b), a term is failed (log k + z - log t) - exp(z), plus exp(z) at the entry.
    first, second = np.outer(failed, np.eye(5)[0]), np.zeros((5, 5))
    for t, on_z, on_exp in ((time, failed, -1), (entry, 0, 1)):
        z = k * (np.log(t) + x @ coefficients)
        tangent, slope = np.column_stack([z, k * x]), on_z + on_exp * np.exp(z)
        first += slope[:, None] * tangent
        second += (tangent.T * count * on_exp * np.exp(z)) @ tangent
        second[0] += (count * slope) @ tangent
        second[1:, 0] += (count * slope) @ tangent[:, 1:]

    derivatives = problem.derivatives(problem.parameters.free)
    found, law = derivatives(values), stats.weibull_min(k, scale=np.exp(-x @ coefficients))
    terms = np.where(failed, law.logpdf(time), law.logsf(time)) - law.logsf(entry)
    assert found.value == pytest.approx(count @ terms, rel=1e-12)
    np.testing.assert_allclose(found.gradient, count @ first, rtol=1e-6)
    np.testing.assert_allclose(found.information, -second, rtol=1e-5)
    np.testing.assert_allclose(derivatives.scores(values), first, rtol=1e-5, atol=1e-7)


def test_the_form_of_a_law_is_found_from_its_formula():
    found = [standardized.standard_of(x) for x in (lt.Weibull, lt.Lognormal, Frechet, lt.Gamma, lt.BurrXII)]
    assert found == [("scale", "shape", 1), ("mu", "sigma", -1), ("rate", "width", -1), None, None]


def factor_data(levels, each):
    rng, level = np.random.default_rng(4), np.repeat(np.arange(levels), each)
    return lt.LifeData(rng.exponential(np.exp(level / levels)), stress={"lot": level}), level


def test_many_levels_of_an_exponential_law_have_their_closed_form():
    data, level = factor_data(45, 20)
    table = lt.fit(lt.LifeModel(lt.Exponential, stress=lt.Factor("lot")), data, "ml").summary()
    rates = 20 / np.bincount(level, data.time)
    np.testing.assert_allclose(table["estimate"], [rates[0], *rates[1:] / rates[0]], rtol=1e-7)
    np.testing.assert_allclose(table["sd"] / table["estimate"], np.sqrt([1 / 20, *[2 / 20] * 44]), rtol=1e-5)


@pytest.mark.slow
def test_a_mode_and_a_profile_of_many_levels_are_those_of_the_stencil(monkeypatch):
    priors = {"scale": lt.Prior("LogNormal", mu=0.5, sigma=0.02)}  # which ties all the factors together
    model, data = lt.LifeModel(lt.Weibull, stress=lt.Factor("lot"), priors=priors), factor_data(28, 8)[0]

    def answers():
        frame = Posterior(LifeProblem.of(model, data)).frame
        limit = lt.fit(model, data, "ml").quantile(0.1, interval="adjusted", side="lower")["lower"]
        return np.concatenate([frame.centre, frame.root.ravel(), np.log(limit)])

    quick = answers()
    monkeypatch.setattr(LifeProblem, "derivatives", lambda self, names: None)
    np.testing.assert_allclose(quick, answers(), atol=1e-4)


@pytest.mark.parametrize("twin", [lt.LogLinear("twice", use=0), lt.LogLinear("twice", use=0, acts_on="hazard")])
def test_covariates_that_say_the_same_are_refused(twin):
    _, time, status, stress = lives()
    data = lt.LifeData(time, status, count=np.full(N, 10**4), stress={"x": stress["x"], "twice": 2 * stress["x"]})
    with pytest.raises(lt.EstimationError, match="all but collinear"):
        lt.fit(lt.LifeModel(lt.Weibull, stress=[lt.LogLinear("x", use=0), twin]), data, "ml")


def test_the_error_of_the_rows_does_not_pass_for_curvature_along_a_level_ridge():
    _, time, status, stress = lives()
    data = lt.LifeData(time, status, count=np.full(N, 10**6), stress={"x": stress["x"], "y": 2 * stress["x"]})
    model = lt.LifeModel(lt.Weibull, stress=slopes("time", "x") + slopes("hazard", "y"), fixed={"shape": 1.7})
    assert abs(Search(LifeProblem.of(model, data)).climb().peak.curvature[0]) < 0.02


def test_a_hessian_of_low_rank_beside_its_diagonal_takes_few_points():
    rng, d, counts = np.random.default_rng(5), 200, []
    sums, point = rng.normal(size=(2, d)) / d**0.5, rng.normal(size=d) / 3
    sums[0, d // 2 :] = sums[1, : d // 2] = 0.0
    matrix = np.diag(rng.uniform(1, 2, d)) + 30 * sums.T @ sums
    matrix[7] = matrix[:, 7] = rng.normal(size=d)
    matrix[20, 150] = matrix[150, 20] = 2.0

    def function(z):
        counts.append(len(z))
        return -((z @ matrix) * z).sum(axis=1) / 2

    gradient, found = hessians.derivatives(function, point, function(hessians.stencil(point, 1e-3)), 1e-3)
    np.testing.assert_allclose(gradient, -matrix @ point, atol=1e-8)
    np.testing.assert_allclose(found, matrix, atol=1e-4)
    assert sum(counts) < 30 * d
