"""Saved fits open whole."""

import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import papers
import pytest
from support import HERE, Lomax, hard, quiet_fit

import pymc_lifetest as lt
from pymc_lifetest.data.lifedata import plans_of

SOLAR = lt.LifeModel(lt.Weibull, stress=lt.Factor("temp_k"), causes=["cause1", "cause2"], shared=["shape"])
RAMP = lt.concat(
    lt.plans.TypeII(12, 8).observe(np.arange(1.0, 9) * k, **where)
    for k, where in ((1, {"profile": lt.Ramp("a/b <c>", 10, rate=2)}), (4, {"at": {"a/b <c>": 10}}))
)
CASES = {
    "ml": (*papers.device_a(), "ml"),
    "on a bound": (lt.LifeModel(lt.with_threshold(lt.Weibull)), hard("threshold_runs_away"), "ml"),
    "ramp": (lt.LifeModel(lt.Weibull, stress=lt.InversePower("a/b <c>"), fixed={"shape": 2}), RAMP, "ml"),
    "importance": (SOLAR, lt.datasets.load("solar_lighting"), "importance"),
    "quantile prior": (lt.LifeModel(lt.Weibull, priors={"B10": lt.Prior.between(1, 9)}), RAMP, "importance"),
    "metropolis": (*papers.alghamdi(), "metropolis"),
    "exact": (*papers.nagy(), "exact"),
}


@pytest.mark.filterwarnings("ignore::pymc_lifetest.LifeTestWarning")
@pytest.mark.parametrize("case", CASES)
def test_a_fit_comes_back_the_same(case, tmp_path):
    import arviz as az

    model, data, method = CASES[case]
    fit = quiet_fit(model, data, method, None, **({"resamples": 40} if method == "ml" else {"draws": 200}))
    fit.save(tmp_path / "fit.nc")
    again = lt.load(tmp_path / "fit.nc")
    assert (again.model, again.data, plans_of(again.data), again.data.notes) == (
        model,
        data,
        plans_of(data),
        data.notes,
    )
    assert (repr(again), again.random_seed, type(again)) == (repr(fit), fit.random_seed, type(fit))
    interval = "bootstrap" if method == "ml" and case != "on a bound" else None
    pd.testing.assert_frame_equal(
        again.quantile(0.1, interval=interval), fit.quantile(0.1, interval=interval), rtol=1e-12
    )
    opened = az.from_netcdf(tmp_path / "fit.nc")
    assert opened.observed_data["count"].sum() == data.n_units
    if method != "ml":
        assert list(az.summary(opened).index) == list(fit.priors) and "time" in opened.log_likelihood
        name, hyper = list(fit.priors)[-1], lt.Hyperprior(c=1)
        assert again.ebayes(name, {name: hyper}) == fit.ebayes(name, {name: hyper}) and again.kernels == fit.kernels


def test_a_users_family_is_passed_to_load(tmp_path):
    data, mine = lt.plans.Complete(300).simulate(Lomax(2, 50), 1), type("Mine", (Lomax,), {})
    fit = quiet_fit(lt.LifeModel(lt.with_defective_fraction(mine)), data, "ml")
    fit.save(path := tmp_path / "fit.nc")
    assert lt.load(path, mine).loglik == fit.loglik
    with pytest.raises(lt.DataError, match="'Mine'.*family="):
        lt.load(path)
    with pytest.raises(lt.DataError, match="very family"):
        lt.load(path, type("Mine", (lt.Weibull,), {}))


def test_damaged_and_newer_files(tmp_path):
    import h5netcdf

    lt.fit(*papers.device_a(), "ml").save(path := tmp_path / "fit.nc")
    content = path.read_bytes()
    for part in (b"", b"time\n1", content[:100], content[: len(content) // 2], content[:-10]):
        (tmp_path / "bad.nc").write_bytes(part)
        with pytest.raises(lt.DataError, match="truncated"):
            lt.load(tmp_path / "bad.nc")
    with h5netcdf.File(path, "a") as file:
        file.attrs["pymc_lifetest"] = json.dumps({"format": 99})
    with pytest.raises(lt.DataError, match="format 99.*Upgrade"):
        lt.load(path)


LIMITED = """
import resource, sys, warnings
from pathlib import Path
import pymc_lifetest as lt

warnings.simplefilter("ignore", lt.LifeTestWarning)
fit = lt.fit(lt.LifeModel(lt.Exponential), lt.LifeData([1, 2, 3, 5, 8]), "ml")
study = lt.Study(fit.model, lt.plans.Complete(5), {"rate": 1}, {"ML": lt.ML()})
writers = {"fit.nc": fit.save, "fit.html": fit.report, "study.npz": lambda path: study.run(2, 1, checkpoint=path)}
usual = resource.getrlimit(resource.RLIMIT_FSIZE)
for name, write in writers.items():
    write(path := Path(name))
    old = path.read_bytes()
    for size in [len(old) // 2, *([0, 2000, len(old) - 100] if name == "fit.nc" else [])]:
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
        try:
            write("new.npz" if name == "study.npz" else path)
        except lt.DataError as error:
            print(error)
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        assert path.read_bytes() == old
fit.save("fit.nc")
assert lt.load("fit.nc").loglik == fit.loglik
"""


@pytest.mark.slow
def test_a_write_that_fails_part_way_leaves_the_old_file_and_the_fit(tmp_path):
    pytest.importorskip("resource")
    result = subprocess.run([sys.executable, "-c", LIMITED], cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0 and "Traceback" not in result.stderr, result.stderr
    messages = result.stdout.splitlines()
    assert len(messages) == 6 and all("File too large" in text and "Make room" in text for text in messages)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["fit.html", "fit.nc", "study.npz"]


def test_a_name_that_is_too_long_is_refused(tmp_path):
    with pytest.raises(lt.DataError, match="Cannot write"):
        lt.fit(*papers.device_a(), "ml").save(tmp_path / ("x" * 300))


@pytest.mark.parametrize("action", ["save", "load"])
def test_ctrl_c_in_a_finalizer_is_not_lost(action, tmp_path, monkeypatch):
    """h5py's objects have finalizers, and Python discards what those raise."""
    import h5py

    class Interrupting:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    def interrupted(*args, **options):
        Interrupting()
        opening(*args, **options)

    fit, path, opening = lt.fit(*papers.device_a(), "ml"), tmp_path / "fit.nc", h5py.File.__init__
    fit.save(path)
    old, fit.warnings = path.read_bytes(), ["This would change the file."]
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background ignores Ctrl-C
    try:
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(h5py.File, "__init__", interrupted)
            fit.save(path) if action == "save" else lt.load(path)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, usual)
    assert path.read_bytes() == old and list(tmp_path.iterdir()) == [path]


def test_a_fit_saves_and_loads_in_a_thread(tmp_path):
    fit, path = lt.fit(*papers.device_a(), "ml"), tmp_path / "fit.nc"
    with ThreadPoolExecutor(1) as thread:
        thread.submit(fit.save, path).result()
        assert thread.submit(lt.load, path).result().loglik == fit.loglik


@pytest.mark.parametrize("name", ["ml_pymc5", "exact_pymc5", "nuts_pymc5", "nuts_pymc6", "importance_pymc6"])
def test_files_of_format_1_open_on_either_stack(name):
    fit = lt.load(HERE / "data" / "fit_format_1" / f"{name}.nc")
    expected = json.loads((HERE / "data" / "fit_format_1" / "summaries.json").read_text(encoding="utf-8"))[name]
    assert fit.method == name.partition("_")[0]
    pd.testing.assert_frame_equal(fit.summary()[list(expected)], pd.DataFrame(expected), check_names=False, rtol=1e-6)


def test_saving_keeps_the_mode_takes_a_tilde_and_tries_a_rename_again(tmp_path, monkeypatch):
    fit, path, rename, tries = lt.fit(*papers.device_a(), "ml"), tmp_path / "fit.nc", os.replace, []

    def held_at_first(source, target):
        tries.append(source)
        if len(tries) < 3:
            raise PermissionError(13, "in use by another process")
        rename(source, target)

    path.touch(0o600)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr(os, "replace", held_at_first)
    fit.save("~/fit.nc")
    assert path.stat().st_mode & 0o777 == 0o600 and lt.load("~/fit.nc").loglik == fit.loglik


@pytest.mark.parametrize("kind", ["storage", "link", "virtual"])
def test_a_file_that_points_into_other_files_is_refused(kind, tmp_path):
    import h5py

    fit, path, other = lt.fit(*papers.device_a(), "ml"), tmp_path / "fit.nc", str(tmp_path / "other.nc")
    fit.save(path), fit.save(other)
    with h5py.File(path, "a") as file:
        if kind == "storage":
            file.create_dataset("lifetest_data/more", (4,), "f8", external=[(other, 0, 32)])
        elif kind == "link":
            file["more"] = h5py.ExternalLink(other, "/lifetest_data")
        else:
            layout = h5py.VirtualLayout((37,), "f8")
            layout[:] = h5py.VirtualSource(other, "lifetest_data/time", (37,))
            file.create_virtual_dataset("more", layout)
    with pytest.raises(lt.DataError, match="external storage at '.*more'"):
        lt.load(path)
