"""The shortcuts that make large fits and first answers quick change no answer."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import optimize, stats

import pymc_lifetest as lt
from pymc_lifetest._numerics import sobol
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.ml import fitting


@pytest.mark.parametrize("outlier", [1.0, 1e-40])
def test_a_condensed_weibull_fit_solves_the_score_equation(outlier):
    rng = np.random.default_rng(1)
    life, stop = rng.weibull(9, 30_000), rng.uniform(0.5, 1.5, 30_000)
    stop[0] *= outlier  # which makes the bins too wide
    t, failed = np.minimum(life, stop), life < stop
    right = optimize.brentq(
        lambda k: 1 / k + np.log(t[failed]).mean() - t**k @ np.log(t) / (t**k).sum(), 1, 50, xtol=1e-13
    )
    fit = lt.fit(lt.LifeModel(lt.Weibull), lt.LifeData(t, np.where(failed, "failed", "censored")), "ml")
    law = stats.weibull_min(right, scale=((t**right).sum() / failed.sum()) ** (1 / right))
    assert fit.estimate("shape").value == pytest.approx(right, rel=1e-7)
    assert fit.loglik == pytest.approx(law.logpdf(t[failed]).sum() + law.logsf(t[~failed]).sum(), abs=1e-6)


def test_condensing_keeps_levels_causes_entries_and_weights_apart(monkeypatch):
    model = lt.LifeModel(lt.Lognormal, stress=lt.LogLinear("x", use=0), causes=["a", "b"])
    rng, n = np.random.default_rng(2), 60_000
    x, time = rng.integers(0, 2, n), rng.lognormal(0, 1, n)
    status = rng.choice(["failed", "censored"], n)
    data = lt.LifeData(
        time,
        status,
        entry=time * (rng.random(n) < 0.1) / 3,
        cause=rng.choice(["a", "b"], n),
        weight=rng.random(n),
        stress={"x": x},
    )
    quick = lt.fit(model, data, "ml")
    assert quick._problem.condensed().entries < n / 4
    monkeypatch.setattr(LifeProblem, "condensed", lambda self: None)
    slow = lt.fit(model, data, "ml")
    np.testing.assert_allclose(quick.summary(), slow.summary(), rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize(("power", "dimensions"), [(0, 2), (5, 1), (12, 13)])
def test_our_sobol_points_are_scipys(power, dimensions):
    assert np.array_equal(sobol.scrambled(power, dimensions, 7), stats.qmc.Sobol(dimensions, rng=7).random_base2(power))


def test_the_commands_default_imports_no_sampler():
    arguments = [
        "fit",
        str(lt.datasets.path("device_a")),
        "--family",
        "lognormal",
        "--arrhenius",
        "temp_c",
        "--unit",
        "C",
    ]
    code = f"import sys; from pymc_lifetest.cli import main; main({arguments!r}, standalone_mode=False)\n"
    code += "assert not {'pymc', 'arviz', 'pytensor', 'scipy.stats'} & set(sys.modules)"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, encoding="utf-8", check=True)
    assert "fitted by importance" in result.stdout


def test_auto_is_exact_where_it_can_be():
    data, prior = lt.LifeData([1, 2, 3]), lt.Prior("Gamma", alpha=1, beta=1)
    fits = [lt.fit(lt.LifeModel(lt.Exponential, priors=x), data, "auto", 1, draws=500) for x in ({"rate": prior}, {})]
    assert [fit.method for fit in fits] == ["exact", "importance"]


def test_a_ridge_in_condensed_rows_is_refused_without_a_search_of_them_all(monkeypatch):
    sizes, search = [], fitting._searched
    monkeypatch.setattr(fitting, "_searched", lambda rows, near: sizes.append(rows.entries) or search(rows, near))
    rng = np.random.default_rng(1)
    life, stop = 100 * rng.weibull(2, 30_000), rng.uniform(0, 3.6, 30_000)
    data = lt.LifeData(np.minimum(life, stop), np.where(life < stop, "failed", "censored"))
    with pytest.raises(lt.EstimationError, match="no finite maximum"):
        lt.fit(lt.LifeModel(lt.GeneralizedGamma), data, "ml")
    assert max(sizes) < 3000
