"""The series that judges many intervals at once, and the other shortcuts of a large table."""

import numpy as np
import pytest
from scipy import special, stats

import pymc_lifetest as lt
from pymc_lifetest._support import progress
from pymc_lifetest.errors import collecting
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.ml import coverage, series
from pymc_lifetest.targets.base import Parameter

Z = special.ndtri(0.975)


def regression(family, n, covariates):
    """Complete lognormal lives, in which no covariate matters."""
    rng = np.random.default_rng(1)
    stress = {f"x{i}": rng.normal(size=n) for i in range(covariates)}
    model = lt.LifeModel(family, stress=[lt.LogLinear(name, use=0) for name in stress])
    return lt.fit(model, lt.LifeData(rng.lognormal(size=n), stress=stress), "ml", check=False)


def by_series(fit, target):
    tables, maximum = fit._tables, fit._maximum
    (claim,) = tables._claims(target, *tables.wald(target, Z), "wald", "both")
    derivatives = fit._problem.derivatives(maximum.space.names)
    return claim, series.scores(fit._problem, maximum, derivatives, [target], claim.limits[None], claim.slopes[None])


def test_the_scores_of_a_spreads_limits_are_those_of_chi_square():
    n, fit = 2000, regression(lt.Lognormal, 2000, 30)
    claim, found = by_series(fit, Parameter("sigma"))
    exact = special.ndtri(stats.chi2.sf(n * (fit._point["sigma"] / np.exp(claim.limits)) ** 2, n - 31))
    assert abs(exact.mean()) > 0.4
    np.testing.assert_allclose(found.scores[0], exact, atol=0.03)


@pytest.mark.parametrize("target", [Parameter("shape"), Parameter("slope[x0]"), lt.Quantile(0.01), lt.Reliability(0.2)])
def test_the_series_is_within_its_error_of_the_adjusted_profile(target):
    fit = regression(lt.Loglogistic, 600, 12)
    claim, found = by_series(fit, target)
    assert found.error[0] < 0.15
    np.testing.assert_allclose(found.scores[0], fit._tables._judge._by_profile(claim, Z)[0], atol=found.error[0])


@pytest.mark.parametrize(("n", "warns"), [(250, True), (2000, True), (12_000, False)])
def test_fifty_covariates_leave_a_spreads_wald_interval_too_narrow_unless_failures_are_very_many(n, warns):
    misses = 1 - np.diff(stats.chi2.cdf(n * np.exp(2 * np.array([-Z, Z]) / np.sqrt(2 * n)), n - 51)).item()
    assert (misses > 0.074) == warns
    fit = regression(lt.Lognormal, n, 50)
    with collecting() as messages:
        fit.summary()
    assert any("too narrow for sigma" in message for message in messages) == warns


def test_a_level_with_two_failures_is_doubted_among_thousands(monkeypatch):
    rng, level = np.random.default_rng(2), np.append(np.arange(3000) % 8, [8, 8])
    data = lt.LifeData(rng.weibull(2, len(level)), stress={"lot": level})
    fit, looks, look = (
        lt.fit(lt.LifeModel(lt.Weibull, stress=lt.Factor("lot")), data, "ml"),
        [],
        coverage.Judge._one_look,
    )
    monkeypatch.setattr(coverage.Judge, "_one_look", lambda self, x, z: looks.extend(x) or look(self, x, z))
    with pytest.warns(lt.LifeTestWarning, match=r"too narrow for factor\[8\]:"):
        fit.summary()
    assert [str(claim.target) for claim in looks] == ["factor[8]"]


@pytest.mark.parametrize("at_a_failure", [True, False])
def test_merged_survivors_change_no_interval(at_a_failure, monkeypatch):
    rng, n = np.random.default_rng(3), 20_000
    time = np.append(100 * rng.random(10) ** 0.5, rng.uniform(10, 100, n))
    time[10 : n // 2] = time[0] if at_a_failure else 100.0
    data = lt.LifeData(time, ["failed"] * 10 + ["censored"] * n)
    quick = lt.fit(lt.LifeModel(lt.Weibull), data, "ml")
    table = quick.summary(interval="adjusted")
    assert len(quick._tables.signed_root.problem.weights) < n / 10
    monkeypatch.setattr(LifeProblem, "with_fewer_pieces", lambda self: None)
    np.testing.assert_allclose(table, lt.fit(quick.model, data, "ml").summary(interval="adjusted"), rtol=1e-4)


@pytest.mark.parametrize("progressbar", [True, False])
def test_a_slow_table_counts_its_climbs(progressbar, monkeypatch, capsys):
    monkeypatch.setattr(progress, "_PATIENCE", -1.0)
    fit = lt.fit(lt.LifeModel(lt.Weibull), lt.LifeData([3.0, 5, 8, 13, 21]), "ml", progressbar=progressbar)
    fit.summary(interval="adjusted")
    assert ("climbs" in capsys.readouterr().err) == progressbar
