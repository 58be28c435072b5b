"""The tests of the law and of stray rows, how they join a fit, and the residuals."""

import shlex

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats
from support import HERE

import pymc_lifetest as lt
from pymc_lifetest.checks.assumptions import law
from pymc_lifetest.checks.assumptions.fitted import Fitted
from pymc_lifetest.cli import main
from pymc_lifetest.cli.terms import for_shell
from pymc_lifetest.lifetimes.problem import LifeProblem

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lifetest.LifeTestWarning")
LAW, ROWS = "the law", "no row rules the answer"
WEIBULL, EXPONENTIAL = lt.LifeModel(lt.Weibull), lt.LifeModel(lt.Exponential)
HEATED = WEIBULL.replace(stress=lt.Arrhenius("temp_c", "C", 40))
MISFIT = HERE / "data" / "misfit"


def lives(n, shape=3.0, scale=1000.0):
    """The quantiles of a Weibull law: a sample with no luck in it."""
    return stats.weibull_min(shape, scale=scale).ppf((np.arange(n) + 0.5) / n)


def failed(fit):
    return list(fit.assumptions().query("verdict == 'failed'").index)


def b10(fit):
    return fit.estimate(lt.Quantile(0.1)).value


def advised(fit):
    """The model that the fit's one warning says to try."""
    (message,) = fit.warnings
    return eval(message.partition("Try ")[2].partition(". These")[0].removesuffix("."), {"lt": lt, "model": fit.model})


@pytest.mark.parametrize("method", ["ml", "mps", "importance"])
@pytest.mark.parametrize(
    ("name", "model", "truth"), [("mistyped_time", WEIBULL, 472), ("mistyped_level", HEATED, 108e3)]
)
def test_a_mistyped_row_is_the_one_fault_and_the_advice_mends_it(name, model, truth, method):
    data = lt.read(MISFIT / f"{name}.csv")
    fit = lt.fit(model, data, method, 1)
    row = (data.stress["temp_c"] if data.stress else data.time).argmax()
    (message,) = (each for each in fit.warnings if each.startswith("Row"))
    assert failed(fit) == [ROWS] and message.startswith(f"Row {row + 1} (")
    mended = lt.fit(model, eval(message.partition("out: ")[2].partition(". If")[0]), "ml")
    assert not mended.warnings and b10(mended) == pytest.approx(truth, rel=0.1)
    assert f"without it, B10 is {float(f'{b10(mended):.3g}'):,.0f}, not" in message


def test_one_stray_does_not_hide_another():
    time = lives(50)
    time[[4, 30]] *= 100
    (message,) = lt.fit(WEIBULL, lt.LifeData(time), "ml").warnings
    assert message.startswith("Row 5 (") and " and row 31 (" in message and "index=[4, 30]" in message


def test_a_level_so_far_out_that_the_line_passes_through_it():
    load = np.tile([1.0, 2.0, 3.0], 12)
    time = lives(36) * np.exp(-load)
    load[7] = 200
    model = lt.LifeModel(lt.Lognormal, stress=lt.LogLinear("load", use=0))
    fit = lt.fit(model, lt.LifeData(time, stress={"load": load}), "ml")
    assert failed(fit) == [ROWS] and fit.warnings[0].startswith("Row 8 (")


def test_a_stray_among_many_rows():
    time = lives(20_000)
    time[12_345] *= 1000
    assert lt.fit(WEIBULL, lt.LifeData(time), "ml").warnings[0].startswith("Row 12346 (")


def test_a_row_of_many_survivors_is_no_stray():
    data = lt.LifeData([*lives(1000)[:12], 235], ["failed"] * 12 + ["censored"], count=[1] * 12 + [988])
    assert list(lt.fit(WEIBULL, data, "ml").assumptions()["verdict"][[LAW, ROWS]]) == ["passed", "passed"]


def test_early_failures_lead_to_a_mixture_in_python_and_in_the_shell():
    path = MISFIT / "early_failures.csv"
    fit = lt.fit(WEIBULL, lt.read(path), "ml")
    mended = lt.fit(advised(fit), fit.data, "ml")
    assert failed(fit) == [LAW] and not mended.warnings and b10(mended) == pytest.approx(42, rel=0.15)
    options = shlex.split(for_shell(fit.warnings[0]).partition("Try ")[2].removesuffix("."))
    result = CliRunner().invoke(main, ["fit", str(path), "--method", "ml", *options])
    assert result.exit_code == 0 and "weight_1" in result.output


def worn(kind):
    """Lives of shape 3, seen in some way."""
    time = lives(80)
    if kind == "stopped":
        return lt.LifeData(np.minimum(time, 900), np.where(time < 900, "failed", "censored"))
    if kind == "inspected":
        return lt.LifeData(time // 250 * 250, time_end=time // 250 * 250 + 250)
    if kind == "late":
        return lt.LifeData(time[time > 500], entry=500)
    if kind == "limited":
        return lt.LifeData(time[time < 1400], truncated_at=np.resize([1400, 3000], np.sum(time < 1400)))
    return lt.LifeData(time, weight=np.resize([0.5, 2.5], 80)) if kind == "weighted" else lt.LifeData(lives(9000))


@pytest.mark.parametrize("kind", ["stopped", "inspected", "late", "limited", "weighted", "many"])
def test_wear_out_is_not_exponential_however_it_is_seen(kind):
    fit = lt.fit(EXPONENTIAL, worn(kind), "ml")
    assert failed(fit) == [LAW] and advised(fit) == WEIBULL
    assert lt.fit(WEIBULL, fit.data, "ml").assumptions()["verdict"][LAW] == "passed"


def test_the_advice_frees_a_fixed_shape_and_drops_priors_that_the_new_law_lacks():
    assert advised(lt.fit(WEIBULL.replace(fixed={"shape": 1.2}), worn("stopped"), "ml")) == WEIBULL
    model = EXPONENTIAL.replace(priors={"rate": lt.Prior("Gamma", alpha=1, beta=1000)})
    assert advised(lt.fit(model, worn("stopped"), "exact", 1)) == WEIBULL


@pytest.mark.slow
def test_the_cause_with_a_hidden_mixture_is_named():
    rng = np.random.default_rng(0)
    both = np.array([np.append(lives(60, scale=30), lives(240)), rng.permutation(lives(300, 2.0))])
    data = lt.LifeData(both.min(axis=0), cause=np.array(["seal", "wear"])[both.argmin(axis=0)])
    fit = lt.fit(WEIBULL.replace(causes=["seal", "wear"]), data, "ml")
    assert advised(fit).family == {"seal": lt.mixture(lt.Weibull, lt.Weibull), "wear": lt.Weibull}


def test_a_sure_misfit_that_moves_no_answer_passes():
    data = lt.LifeData(lives(500, shape=1.01), count=20_000)
    found = lt.fit(EXPONENTIAL, data, "ml").assumptions().loc[LAW]
    assert found["verdict"] == "passed" and found["pvalue"] < 1e-10


def test_a_prior_that_pulls_against_the_data_is_no_fault_of_the_law():
    model = WEIBULL.replace(priors={"shape": lt.Prior.between(0.9, 1.1)})
    assert lt.fit(model, lt.LifeData(lives(60)), "importance", 1).assumptions()["verdict"][LAW] == "passed"


@pytest.mark.parametrize(
    "data",
    [
        lt.LifeData([900, 1400, 1500], ["failed", "failed", "censored"], count=[1, 1, 33]),
        lt.LifeData([100, 100], ["left", "censored"], count=[40, 60]),
        lt.LifeData([100], "censored", count=20),
    ],
    ids=["two failures", "one inspection", "no failure"],
)
def test_data_that_cannot_tell_leave_the_law_untested(data):
    found = lt.fit(WEIBULL.replace(fixed={"shape": 2}), data, "importance", 1).assumptions().loc[LAW]
    assert found["verdict"] == "untested" and "too few" in found["message"]


@pytest.mark.slow
def test_a_failed_assumption_warns_unless_the_check_is_off(tmp_path):
    data = worn("stopped")
    with pytest.warns(lt.LifeTestWarning, match="hazard is not constant"):
        lt.fit(EXPONENTIAL, data, "ml").save(tmp_path / "fit.nc")
    unchecked = lt.fit(EXPONENTIAL, data, "ml", check=False)
    assert not unchecked.warnings and failed(unchecked) == failed(lt.load(tmp_path / "fit.nc")) == [LAW]


def test_compare_tests_the_law_of_its_best_candidate_alone():
    assert not any(lt.compare([lt.Exponential, lt.Weibull], worn("stopped"))["note"])
    best, other = lt.compare([lt.Lomax, lt.Exponential], worn("stopped"))["note"]
    assert "hazard is not constant" in best and "Try" not in other


def test_a_bathtub_is_no_weibull_law_though_its_b10_is_much_the_same():
    assert failed(lt.fit(WEIBULL, lt.datasets.load("aarset"), "ml")) == [LAW]


def test_a_test_that_breaks_down_spoils_no_fit(monkeypatch):
    monkeypatch.setattr(law, "tested", lambda *_: 1 / 0)
    found = lt.fit(WEIBULL, lt.LifeData(lives(20)), "ml").assumptions()
    assert list(found["verdict"][[LAW, ROWS]]) == ["untested", "passed"]


def test_the_score_test_holds_away_from_the_maximum():
    """For a normal sample, a step between two halves has the statistic n r^2, at any mean near the estimate."""
    half = np.resize([-1.0, 1.0], 4000)
    logs = np.random.default_rng(0).normal(size=4000) + 0.05 * half
    problem = LifeProblem.of(lt.LifeModel(lt.Lognormal), lt.LifeData(np.exp(logs)))
    mu = logs.mean() + 0.05
    evidence = Fitted(problem, {"mu": mu, "sigma": logs.std()}).score_test(((logs - mu) * (half + 1))[:, None])
    assert evidence.df == 1 and evidence.statistic == pytest.approx(4000 * np.corrcoef(logs, half)[0, 1] ** 2, rel=0.05)


def test_residuals_by_hand():
    data = lt.LifeData(
        [50, 200, 100, 300],
        ["failed", "censored", "interval", "failed"],
        time_end=[None, None, 200, None],
        entry=[0, 0, 0, 100],
    )
    table = lt.fit(EXPONENTIAL.replace(fixed={"rate": 0.01}), data, "ml").residuals()
    met = np.array([0.5, 2, stats.expon.expect(lb=1, ub=2, conditional=True), 2])
    np.testing.assert_allclose(table["cox_snell"], met)
    np.testing.assert_allclose(table["martingale"], [1, 0, 1, 1] - met)
    np.testing.assert_allclose(table["deviance"][:2], [np.sqrt(2 * np.log(2) - 1), -2])


@pytest.mark.parametrize("family", [lt.Weibull, lt.Lognormal])
def test_a_weak_fifth_is_found_among_many_covariates(family):
    rng = np.random.default_rng(0)
    stress = {f"x{i}": rng.normal(size=300) for i in range(6)}
    lives = rng.weibull(3, 300) * np.where(rng.random(300) < 0.2, 40, 3000) * np.exp(0.2 * sum(stress.values()))
    model = lt.LifeModel(family, stress=[lt.LogLinear(name, use=0) for name in stress])
    with pytest.warns(lt.LifeTestWarning, match="two kinds"):
        lt.fit(model, lt.LifeData(lives, stress=stress), "ml")
