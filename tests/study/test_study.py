"""Studies: analytic results, counted failures, and the same table however the work is shared or interrupted."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, wraps

import numpy as np
import pandas as pd
import papers
import pytest
from papers import gamma
from scipy import stats
from support import HERE, quiet_fit

import pymc_lifetest as lt
from pymc_lifetest.bayes import nuts
from pymc_lifetest.bayes.proposal import Mixture
from pymc_lifetest.bayes.sample import Sample
from pymc_lifetest.fits import fitting

MODEL = lt.LifeModel(lt.Exponential, priors={"rate": gamma(2, 1)})
HYPER = {"rate": lt.Hyperprior(c=1)}


def conjugate(n=8, **changes):
    arguments = {"truth": {"rate": 0.5}, "estimators": {"ML": lt.ML(), "BS": lt.Bayes(), "EBS": lt.EBayes(HYPER)}}
    return lt.Study(MODEL, lt.plans.TypeII(12, n), **arguments | changes)


def test_a_conjugate_study_matches_its_analytic_values():
    """The total time on test is Gamma(8, 0.5), and every estimate is a function of it."""
    table = conjugate().run(1500, random_seed=1, workers=1).summary()
    total = stats.gamma(8, scale=2).ppf((np.arange(100_000) + 0.5) / 100_000)
    z = np.exp(stats.norm.ppf(0.975) / np.sqrt(8))
    bayes = stats.gamma(10, scale=1 / (total + 1))
    expected = {
        "ML": (8 / total, 8 / total**2, 8 / total / z, 8 / total * z),
        "BS": (bayes.mean(), bayes.var(), *bayes.interval(0.95)),
        "EBS": (8.5 * np.log1p(1 / total), 8.5 / (total * (total + 1)), None, None),
    }
    for name, (estimate, risk, lower, upper) in expected.items():
        row, error = table.loc[name, "rate"], estimate - 0.5
        terms = {"mean": estimate, "bias": error, "mse": error**2, "aab": abs(error), "risk": risk}
        if lower is not None:
            terms |= {"length": upper - lower, "coverage": (lower < 0.5) & (upper > 0.5)}
        for column, values in terms.items():
            assert abs(row[column] - values.mean()) < 4 * row[f"{column}_mcse"]
            assert row[f"{column}_mcse"] == pytest.approx(values.std() / np.sqrt(1500), rel=0.5)
    assert not table["failed"].any()


def test_replicates_without_an_estimate_are_counted_with_their_reason():
    study = lt.Study(MODEL, lt.plans.TypeI(3, 0.5), {"rate": 0.5}, {"ML": lt.ML(), "BS": lt.Bayes()})
    with pytest.warns(lt.LifeTestWarning, match="no estimate"):
        result = study.run(40, random_seed=1)
    empty = [i for i in range(40) if study.data(i, 1).n_failures == 0]
    assert list(result.summary()["failed"]) == [len(empty), 0] and len(empty) > 5
    problem = result.problems().query("kind == 'failed'").loc["ML", "rate"]
    assert "no unit failed" in problem.message and (problem.replicates, problem["first"]) == (len(empty), empty[0])
    assert list(np.flatnonzero(result.estimates["estimate"].sel(estimator="ML").isnull())) == empty


def test_a_step_with_no_failure_costs_only_its_own_targets():
    arm = lt.Arm(lt.plans.HybridI(10, 5, 0.8), profile=lt.Steps("step", [1, 2], [0.5]))
    targets = {"first": "rate[1]", "second": "rate[2]", "ratio": lambda p: p["rate[2]"] / p["rate[1]"]}
    targets["beyond"] = lt.Reliability(0.7, arm.profile)
    estimators = {"ML": lt.ML(), "profile": lt.ML("profile"), "balanced": lt.Bayes(lt.Balanced(1))}
    study = lt.Study(lt.zoo.exponential_step_stress.model(), arm, {"rate[1]": 1, "rate[2]": 0.5}, estimators, targets)
    with pytest.warns(lt.LifeTestWarning, match="no estimate of some target"):
        found = study.run(16, random_seed=1, workers=1).estimates
    for i in range(16):
        data = study.data(i, 1)
        failed, early = data.count * (data.status == "failed"), np.minimum(data.time, 0.5)
        m1, m2 = failed @ (data.time <= 0.5), failed @ (data.time > 0.5)
        first = m1 / (data.count @ early) if m1 else np.nan
        second = m2 / (data.count @ (data.time - early)) if m2 else np.nan
        expected = [first, second, second / first, np.exp(-0.5 * first - 0.2 * second)]
        np.testing.assert_allclose(found["estimate"][i], [expected] * 3, rtol=1e-5)
        np.testing.assert_allclose(found["risk"][i, 0, 0], first**2 / max(m1, 1), rtol=1e-4)
    assert 3 < found["estimate"].sel(estimator="ML", target="second").isnull().sum() < 14


def test_a_use_level_with_no_failure_leaves_the_shape_and_the_life_under_stress():
    arms = [lt.Arm(lt.plans.TypeI(5, 1e-4), at={"load": 1}), lt.Arm(lt.plans.Complete(20), at={"load": 2})]
    model, truth = lt.LifeModel(lt.Weibull, stress=lt.Factor("load")), {"shape": 2, "scale": 10, "factor": 5}
    study = lt.Study(model, arms, truth, {"ML": lt.ML()}, ["shape", lt.Quantile(0.5, {"load": 2}), "scale", "factor"])
    with pytest.warns(lt.LifeTestWarning, match="no estimate"):
        found = study.run(2, random_seed=1, workers=1).estimates["estimate"]
    for i in range(2):
        data = study.data(i, 1)
        law = stats.weibull_min(*stats.weibull_min.fit(data.time[data.status == "failed"], floc=0))
        np.testing.assert_allclose(found[i, 0], [law.args[0], law.median(), np.nan, np.nan], rtol=1e-4)


def test_estimators_with_one_prior_share_a_posterior(monkeypatch):
    calls, exact = [], fitting.exact_fit

    @wraps(exact)  # its signature says which options it takes
    def counted(*args, **options):
        calls.append(1)
        return exact(*args, **options)

    monkeypatch.setattr(fitting, "exact_fit", counted)
    estimators = {"a": lt.Bayes(), "b": lt.Bayes(lt.Linex(1), priors=MODEL.priors), "c": lt.EBayes(HYPER)}
    estimators |= {"d": lt.Bayes(priors={"rate": lt.Prior("LogNormal")}), "e": lt.Bayes(priors={"rate": gamma(9, 1)})}
    result = conjugate(estimators=estimators).run(3, random_seed=1)
    assert len(calls) == 6 and list(result.estimates["method"][0, :, 0]) == [*["exact"] * 3, "importance", "exact"]


def test_a_grid_is_one_table_of_its_studies():
    result = lt.StudyGrid(conjugate, n=[4, 8]).run(5, random_seed=3)
    table = result.summary()
    assert table.index.names == ["n", "estimator", "target"] and "ML" in table.to_latex()
    pd.testing.assert_frame_equal(table.loc[8], conjugate().run(5, random_seed=3).summary())
    assert result.estimates["estimate"].sel(n=4).shape == (5, 3, 1) and result.problems().empty


def own_study():
    """A family and a target that no worker can import, as in a notebook."""

    @dataclass(frozen=True)
    class Rayleigh(lt.Family):
        scale: float

        def log_hazards(self, log_t):
            log_cum = 2 * (log_t - lt.math.log(self.scale))
            return log_cum + np.log(2) - log_t, log_cum

    estimators = {"ML": lt.ML(), "BL": lt.Bayes(lt.Linex(1)), "EB": lt.EBayes({"scale": lt.Hyperprior(c=1)})}
    targets = {"area": lambda scale: scale**2, "B10": lt.Quantile(0.1)}
    return lt.Study(lt.LifeModel(Rayleigh), lt.plans.TypeII(20, 15), {"scale": 2}, estimators, targets)


@cache
def alone():
    return own_study().run(80, random_seed=1, workers=1).summary()


def test_two_workers_and_threads_give_the_same_table():
    assert own_study().run(80, random_seed=1, workers=2).summary().equals(alone())
    with ThreadPoolExecutor(2) as threads:
        assert own_study().run(80, random_seed=1, executor=threads).summary().equals(alone())


@pytest.mark.slow
def test_dask_gives_the_same_table_though_a_worker_is_killed(monkeypatch):
    distributed = pytest.importorskip("distributed")
    from pymc_lifetest.study.checkpoint import State

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        victims, add = list(client.run(os.getpid).values())[:1], State.add

        def add_and_kill(*args):
            while victims:
                os.kill(victims.pop(), signal.SIGKILL)
            add(*args)

        monkeypatch.setattr(State, "add", add_and_kill)
        table = own_study().run(80, random_seed=1, executor=client).summary()
    assert not victims and table.equals(alone())


def done_in(path):
    with np.load(path) as archive:
        return int(archive["done_0"].sum())


def test_a_killed_study_resumes(tmp_path):
    path = tmp_path / "study.npz"
    code = f"from study.test_study import own_study; own_study().run(10_000, 1, checkpoint={str(path)!r}, workers=1)"
    with subprocess.Popen([sys.executable, "-c", code], cwd=HERE, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not (path.exists() and done_in(path)):
            time.sleep(0.02)
        process.kill()
    assert 0 < done_in(path) < 80
    assert own_study().run(80, checkpoint=path).summary().equals(alone()) and done_in(path) == 80


def test_a_checkpoint_of_format_1_resumes_without_recomputing(tmp_path, monkeypatch):
    path, fresh = tmp_path / "study.npz", conjugate().run(4, random_seed=7).summary()
    path.write_bytes((HERE / "data" / "study_format_1.npz").read_bytes())
    monkeypatch.setattr(fitting, "exact_fit", None)
    pd.testing.assert_frame_equal(conjugate().run(4, random_seed=7, checkpoint=path).summary(), fresh)


@pytest.mark.parametrize(
    ("changes", "seed", "message"),
    [
        ({"n": 9}, 1, "design"),
        ({"truth": {"rate": 0.6}}, 1, "truth"),
        ({"estimators": {"ML": lt.ML("plain")}}, 1, "estimators"),
        ({"targets": [lambda rate: 3 * rate]}, 1, "formula"),
        ({}, 2, "seed"),
    ],
)
def test_the_checkpoint_of_another_study_is_refused(tmp_path, changes, seed, message):
    path, base = tmp_path / "study.npz", {"targets": [lambda rate: 2 * rate]}
    conjugate(**base).run(2, 1, checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(lt.DataError, match=message):
        conjugate(**base | changes).run(2, seed, checkpoint=path)
    assert path.read_bytes() == before


def test_a_damaged_or_newer_checkpoint_is_refused(tmp_path, monkeypatch):
    path = tmp_path / "study.npz"
    conjugate().run(2, 1, checkpoint=path)
    monkeypatch.setattr("pymc_lifetest.study.checkpoint.FORMAT", 0)
    with pytest.raises(lt.DataError, match="Upgrade"):
        conjugate().run(2, 1, checkpoint=path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(lt.DataError, match="damaged"):
        conjugate().run(2, 1, checkpoint=path)
    with pytest.raises(lt.DataError, match="Cannot write"):
        conjugate().run(2, 1, checkpoint=tmp_path / "missing" / "study.npz")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"estimators": {"ML": lt.ML}}, "must be like"),
        ({"estimators": {"EB": lt.EBayes({"shape": lt.Hyperprior(c=1)})}}, "names 'shape'"),
        ({"targets": ["rat"]}, "names 'rat'"),
        ({"targets": [lambda rate: rate, lambda rate: 1 / rate]}, "distinct names"),
    ],
)
def test_a_misstated_study_is_refused_before_it_runs(changes, message):
    with pytest.raises(lt.DataError, match=message):
        conjugate(**changes)


def test_importance_sampling_falls_back_on_nuts_and_says_so(monkeypatch):
    """A proposal that stays far from the mass. NUTS itself is tested elsewhere, so given draws stand in for it."""
    draws = Sample.of_chains({"rate": np.random.default_rng(0).gamma(18, 1 / 77, (4, 1000))}, ("rate",))
    monkeypatch.setattr(Mixture, "draw", lambda self, n, rng: (rng.normal(-30, 1, (n, 1)), np.zeros(n)))
    monkeypatch.setattr(nuts, "sample", lambda *_, **__: (draws, {}))
    fit = quiet_fit(*papers.zhang(1), "importance", check=False)
    assert fit.method == "nuts" and "Importance sampling failed" in fit.warnings[0]


@pytest.mark.parametrize("always", [False, True])
@pytest.mark.slow
def test_the_work_of_a_killed_worker_is_repeated(always, tmp_path):
    model, plan, flag = lt.LifeModel(lt.Exponential), lt.plans.Complete(5), tmp_path / "killed"
    fatal = lt.Study(model, plan, {"rate": 1}, {"ML": lt.ML()}).data(11, 1).time[0]

    def mine(model, data):
        if data.time[0] == fatal and (always or not flag.exists()):
            flag.touch()
            os._exit(9)
        return {"rate": 1 / data.time.mean()}

    study = lt.Study(model, plan, {"rate": 1}, {"mine": mine})
    if always:
        with pytest.raises(lt.LifeTestError, match="Replicate 11 kills its worker"):
            study.run(16, 1, workers=2, progressbar=False)
    else:
        table = study.run(16, 1, workers=2, progressbar=False).summary()
        assert flag.exists() and table.equals(study.run(16, 1, workers=1, progressbar=False).summary())
