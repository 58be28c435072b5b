import json
import subprocess
import sys

import pytest
from click.testing import CliRunner
from support import HERE

import pymc_lifetest as lt
from pymc_lifetest.cli import main

DEVICE_A = ["fit", str(lt.datasets.path("device_a")), "--family", "lognormal", "--method", "ml"]
ARRHENIUS = ["--arrhenius", "temp_c", "--unit", "C", "--use", "10"]


def run(*arguments):
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def test_json():
    answer = json.loads(run(*DEVICE_A, *ARRHENIUS, "--json").stdout)
    assert (answer["units"], answer["failures"], answer["warnings"]) == (165, 33, [])
    assert answer["loglik"] == pytest.approx(-321.702778)
    assert answer["parameters"]["sigma"]["estimate"] == pytest.approx(0.977823308)


def test_table():
    text = run(*DEVICE_A, *ARRHENIUS).stdout
    assert "165 units, 33 failures" in text and "at temp_c = 10" in text and "60535.7" in text
    assert "Columns not used: temp_c" in run(*DEVICE_A).stdout


def test_a_bound_gives_valid_json_and_a_warning(tmp_path):
    (tmp_path / "a.csv").write_text("time\n1\n2\n3\n500\n")
    answer = json.loads(run("fit", str(tmp_path / "a.csv"), "--family", "Gompertz", "--method", "ml", "--json").stdout)
    assert answer["parameters"]["shape"]["sd"] is None and "bound" in answer["warnings"][0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([*DEVICE_A, "--arrhenius", "temp_c"], "--unit"),
        ([*DEVICE_A, "--use", "10"], "--arrhenius"),
        ([*DEVICE_A, "--arrhenius", "temp", "--unit", "C"], "'temp_c'"),
        (["fit", str(HERE / "data/hard/negative_time.csv"), "--family", "weibull"], "-1"),
        (
            ["fit", str(HERE / "data/hard/all_left_censored.csv"), "--family", "weibull", "--method", "ml"],
            "no finite maximum",
        ),
    ],
)
def test_an_error_is_one_message(arguments, message):
    result = run(*arguments)
    assert result.exit_code != 0 and message in result.stderr and not result.stdout


def test_an_ml_fit_imports_neither_pymc_nor_matplotlib():
    script = (
        "import sys; from pymc_lifetest.cli import main\n"
        f"main({[*DEVICE_A, *ARRHENIUS]!r}, standalone_mode=False)\n"
        "sys.exit(', '.join({'pymc', 'pytensor', 'arviz', 'matplotlib', 'xarray'} & set(sys.modules)) or 0)"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
