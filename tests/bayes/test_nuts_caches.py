"""Caches on disk that cannot be written, or are damaged."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from pymc_lifetest._support import caches

SETTINGS = ("PYTENSOR_FLAGS", "PYTENSORRC", "XDG_CACHE_HOME", "LOCALAPPDATA")
PROGRAM = """
import json, sys, tempfile, warnings
from pathlib import Path
import pymc_lifetest as lt
import pytensor
from pymc_lifetest.bayes import compiling

model = lt.LifeModel(lt.Exponential, priors={"rate": lt.Prior("Gamma", alpha=2, beta=3)})
data = lt.LifeData([2.0], count=[48])
model.to_pymc(data)
means = [lt.fit(model, data, "nuts", 1, progressbar=False).estimate("rate").value]

folder = pytensor.config.base_compiledir
assert folder.name == "pytensor" and folder.is_relative_to(tempfile.gettempdir()), folder  # no one else's
for file in folder.glob("numba/*.nbc"):
    file.write_bytes(file.read_bytes()[:100])
compiling._compiled.clear()  # as in a new process
with warnings.catch_warnings(record=True) as caught:
    means.append(lt.fit(model, data, "nuts", 1, progressbar=False).estimate("rate").value)
print(json.dumps({"means": means, "folder": str(folder), "warnings": [str(each.message) for each in caught]}))
"""


@pytest.fixture
def environment(monkeypatch, tmp_path):
    """That of a user whose home is a file, under which not even root can write."""
    (tmp_path / "home").touch()
    variables = {name: value for name, value in os.environ.items() if name not in SETTINGS}
    variables |= dict.fromkeys(("HOME", "USERPROFILE"), str(tmp_path / "home"))
    monkeypatch.setattr(os, "environ", variables)
    return variables


@pytest.mark.slow
def test_nuts_works_with_no_home_and_then_with_a_damaged_cache(environment):
    environment["PYTENSOR_FLAGS"] = "cxx="  # an empty cache would have PyTensor compile C as well
    result = subprocess.run([sys.executable, "-c", PROGRAM], env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    found = json.loads(result.stdout)
    assert found["means"] == pytest.approx([50 / 99] * 2, rel=0.02)  # of Gamma(2 + 48, 3 + 96)
    [warning] = found["warnings"]
    assert f"{Path(found['folder'], 'numba')} is damaged" in warning and "Delete that folder" in warning
    assert not Path(found["folder"]).exists()


def test_a_home_that_can_be_written_is_left_alone(environment, tmp_path):
    environment |= dict.fromkeys(("HOME", "USERPROFILE"), str(tmp_path))
    before = dict(environment)
    caches.make_writable()
    assert environment == before and [path.name for path in tmp_path.iterdir()] == ["home"]


def test_a_folder_that_the_user_chose_is_kept(environment, tmp_path):
    environment["PYTENSOR_FLAGS"] = "base_compiledir=/scratch"
    caches.make_writable()
    assert environment.pop("PYTENSOR_FLAGS") == "base_compiledir=/scratch"
    (tmp_path / "settings").write_text("[global]\nbase_compiledir = /scratch\n", encoding="utf-8")
    environment["PYTENSORRC"] = str(tmp_path / "settings")
    caches.make_writable()
    assert "PYTENSOR_FLAGS" not in environment


def test_a_cache_that_cannot_be_written_in_a_home_that_can_is_replaced(environment, tmp_path):
    environment |= dict.fromkeys(("HOME", "USERPROFILE"), str(tmp_path))
    (tmp_path / ".pytensor").mkdir()
    (tmp_path / ".pytensor" / "numba").touch()
    caches.make_writable()
    assert environment["PYTENSOR_FLAGS"].startswith("base_compiledir=") and "XDG_CACHE_HOME" not in environment
