import json
import os
import re
import shlex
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
    assert "Columns not used: temp_c" in run(*DEVICE_A).stdout and "not used" not in text
    assert json.loads(run(*DEVICE_A, "--json").stdout)["unused_columns"] == ["temp_c"]


def test_a_bound_gives_valid_json_and_a_warning(tmp_path):
    (tmp_path / "a.csv").write_text("time\n1\n2\n3\n500\n", encoding="utf-8")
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
        "main(['--help'], standalone_mode=False)\n"
        f"main({[*DEVICE_A, *ARRHENIUS]!r}, standalone_mode=False)\n"
        "sys.exit(', '.join({'pymc', 'pytensor', 'arviz', 'matplotlib', 'xarray'} & set(sys.modules)) or 0)"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_relations_priors_and_answers(tmp_path):
    stress = [lt.Eyring("T", "K", 300), lt.InversePower("V", 5), lt.Factor("lot", "a")]
    model = lt.LifeModel(lt.Weibull, stress=stress, fixed={"power": 2})
    levels = [{"T": t, "V": v, "lot": lot} for t in (330, 360) for v, lot in ((10, "a"), (20, "b"))]
    truth = {"shape": 2, "scale": 1e4, "activation_energy": 0.4, "factor": 2}
    data = lt.simulate(model, [lt.Arm(lt.plans.Complete(20), at) for at in levels], truth, 1)
    data.to_frame().to_excel(tmp_path / "a.xlsx", index=False)
    options = "--eyring T --unit K --inverse-power V --factor lot --use T=300 --use V=5 --use lot=a --fix power=2"
    options += " --prior shape=1..4 --prior factor=Gamma(alpha=2,beta=1) --quantile 0.01 --reliability 500 --side lower"
    options += " --family weibull --method importance --seed 3 --json"
    result = run("fit", str(tmp_path / "a.xlsx"), *options.split(), "--save", str(tmp_path / "a.nc"))
    answer, priors = (
        json.loads(result.stdout),
        {"shape": lt.Prior.between(1, 4), "factor": lt.Prior("Gamma", alpha=2, beta=1)},
    )
    fit = lt.fit(model.replace(priors=priors), data, "importance", 3)
    assert lt.load(tmp_path / "a.nc").model == fit.model
    assert answer["quantiles"]["B1"]["lower"] == pytest.approx(
        fit.quantile(0.01, side="lower")["lower"].item(), rel=1e-5
    )
    assert answer["reliability"]["R(500)"]["upper"] == 1


def test_profiles_and_causes():
    options = "--family weibull --method ml --factor temp_k --steps temp_k=293,353@5 --causes --json"
    answer = json.loads(run("fit", str(lt.datasets.path("solar_lighting")), *options.split()).stdout)
    assert answer["loglik"] == pytest.approx(-22.1107082 - 49.762911)


def test_compare():
    arguments = ["compare", DEVICE_A[1], *ARRHENIUS, "--family", "weibull", "--family", "lognormal"]
    models = json.loads(run(*arguments, "--json").stdout)["models"]
    assert [row["loglik"] for row in models.values()] == pytest.approx([-321.702778, -323.61871])
    assert "status from 'status'" in run(*arguments).stdout


def test_messages_name_options_and_labels_cannot_drive_the_terminal(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "time,status,\x1b[2Jlot\n1,1,a\n2,1,\x1b[2J\n3,0,a\n4,1,\x1b[2J\n", encoding="utf-8"
    )
    arguments = ["fit", str(path), "--family", "exponential", "--method", "ml", "--per-level", "\x1b[2Jlot=rate"]
    assert "--failed 0 or --failed 1" in run(*arguments).stderr
    text = CliRunner().invoke(main, [*arguments, "--failed", "1"], color=True).stdout
    assert r"rate[\x1b[2J]" in text and "\x1b" not in text
    assert "overwrite" in run(*arguments, "--report", str(path)).stderr


def test_a_pooled_column_is_named_once_with_the_option_that_mends_it():
    arguments = ["fit", str(lt.datasets.path("device_a")), "--family", "weibull", "--method", "ml", "--json"]
    doubts = json.loads(CliRunner().invoke(main, arguments).stdout)["warnings"]
    (pooled,) = [text for text in doubts if "temp_c" in text]
    assert "--factor 'temp_c'" in pooled


LAYOUTS = HERE / "data" / "layouts"
QUICK = ["--family", "exponential", "--method", "ml", "--json"]


def test_two_spellings_of_one_output_are_refused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "overwrite" in run(*DEVICE_A, "--report", "out.html", "--save", str(tmp_path / "out.html")).stderr


@pytest.mark.parametrize(
    ("name", "advice", "units", "failures"),
    [
        ("mode_zero.csv", "--code 0=censored", 8, 5),
        ("one_two.csv", "--status delta --failed 2", 8, 5),
        ("start_end_hours.csv", "--start 'Start time' --end 'End time'", 5, 5),
        ("wide.csv", "--wide level", 9, 9),
        ("mean_foot.csv", "--footer 2", 4, 4),
        ("unit_column.csv", "--time-unit hours", 5, 4),
        ("fractional_weights.csv", "--weight weight", 30, 15),
    ],
)
def test_advice_can_be_pasted(name, advice, units, failures):
    assert advice in run("fit", str(LAYOUTS / name), *QUICK).output
    answer = json.loads(run("fit", str(LAYOUTS / name), *QUICK, *shlex.split(advice)).stdout)
    assert (answer["units"], answer["failures"]) == (units, failures)


def test_no_message_speaks_python():
    runs = [("fit", str(path), *QUICK) for path in LAYOUTS.iterdir()]
    runs += [("compare", str(path)) for path in (HERE / "data" / "hard").glob("[aon]*.csv")]
    runs += [(*DEVICE_A, "--interval", "bootstrap", "--resamples", "20"), (*DEVICE_A[:4], "--method", "exact")]
    for arguments in runs:
        assert not re.search(r"\blt\.|(?<![-\w])[a-z_]+=(['{.,]| |$)", run(*arguments).output), arguments


def test_dates_conditions_and_a_forecast():
    answer = json.loads(run("fit", str(LAYOUTS / "dates.csv"), *QUICK, "--as-of", "1957-08-31", "--mean-life").stdout)
    assert answer["mean_life"]["Mean"]["estimate"] == pytest.approx(43.857143)
    lives = json.loads(run(*DEVICE_A, *ARRHENIUS[:4], "--at", "temp_c=10", "--at", "temp_c=40", "--json").stdout)
    assert lives["quantiles"]["B10 at temp_c = 10"]["estimate"] == pytest.approx(60535.7, rel=1e-6)
    options = "--warranty --exact --family weibull --method ml --forecast 3 --json"
    table = json.loads(run("fit", str(LAYOUTS / "nevada.csv"), *options.split()).stdout)["forecast"]
    assert table["1"]["estimate"] == pytest.approx(28.59229, rel=1e-6)
    assert table["total"]["estimate"] == pytest.approx(sum(table[month]["estimate"] for month in "123"))


@pytest.mark.parametrize("method", ["ml", "importance"])
def test_no_failure_and_a_known_shape_give_a_bound(method, tmp_path):
    (path := tmp_path / "a.csv").write_text("time,status,count\n1000,S,30", encoding="utf-8")
    arguments = ["fit", str(path), "--family", "weibull", "--method", method, "--prob", "0.9", "--reliability", "500"]
    bound = json.loads(run(*arguments, "--fix", "shape=2", "--json").stdout)["zero_failure_bound"]
    assert bound["reliability"]["R(500)"]["lower"] == pytest.approx(0.1 ** (1 / 120))
    assert "90% lower confidence" in run(*arguments, "--fix", "shape=2").stdout
    assert "--fix" in run(*arguments).output


def test_plans():
    def planned(text):
        return json.loads(run("plan", *text.split(), "--json").stdout)

    weibull = "--family weibull --value shape=0.8037076 --value scale=6464.177"
    assert planned(f"size {weibull} --time 1000")["units"] == 264
    assert (
        planned("demonstration --reliability 100 --requirement 0.9 --family weibull --fix shape=2 --time 150")["units"]
        == 10
    )
    assert (
        planned("demonstration --requirement 0.8 --prob 0.95 --failures 2 --prior Uniform --assurance")["units"] == 24
    )
    glue = "accelerated --family weibull --arrhenius temp --unit C --use 50 --highest 120 --units 300 --time 183"
    glue += " --levels 2 --value shape=1.666667 --value scale=11543 --value activation_energy=0.7265"
    assert [arm["units"] for arm in planned(glue)["arms"]] == [212, 88]
    assert "--check simulates it" in run("plan", *f"size {weibull} --time 1000 --factor 9".split()).stdout
    assert "truth lacks 'shape'" in run("plan", "size", "--family", "weibull").stderr


def test_a_fit_that_is_saved_is_by_nuts(tmp_path):
    (tmp_path / "a.csv").write_text("time\n1\n2\n3\n5\n8\n", encoding="utf-8")
    arguments = ["fit", str(tmp_path / "a.csv"), "--family", "exponential", "--json"]
    assert json.loads(run(*arguments).stdout)["method"] == "importance"
    assert json.loads(run(*arguments, "--save", str(tmp_path / "a.nc")).stdout)["method"] == "nuts"
    assert "diverging" in lt.load(tmp_path / "a.nc").idata.sample_stats


HEAT = "温度"
HOT = f"--family weibull --arrhenius {HEAT} --unit C --use 50"
GLUE = f"plan accelerated {HOT} --highest 120 --units 300 --time 183 --levels 2"
GLUE += " --value shape=1.7 --value scale=11543 --value activation_energy=0.73"


@pytest.mark.parametrize("encoding", ["cp1252", "ascii", "utf-8"])
@pytest.mark.parametrize(
    "command", [GLUE, f"fit a.csv {HOT} --method ml", f"fit a.csv {HOT} --method ml --json", f"compare a.csv {HOT}"]
)
def test_a_label_is_printed_in_any_encoding(command, encoding, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text(f"time,{HEAT}\n9,60\n14,60\n20,60\n2,90\n3,90\n5,90\n", encoding="utf-8")
    result = CliRunner(charset=encoding).invoke(main, command.split(), catch_exceptions=False)
    spelled = HEAT if encoding == "utf-8" and "--json" not in command else r"\u6e29\u5ea6"
    assert result.exit_code == 0 and spelled in result.stdout_bytes.decode(encoding)


def test_all_help_is_ascii():
    for words in [[], *([name] for name in main.commands), *(["plan", x] for x in main.commands["plan"].commands)]:
        text = run(*words, "--help").stdout
        assert text.startswith("Usage") and text.isascii()


def lifetest(arguments, stdout=subprocess.PIPE, **environment):
    command = [sys.executable, "-c", "from pymc_lifetest.cli import main; main()", *arguments]
    return subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, env=os.environ | environment)


@pytest.mark.slow
def test_an_error_names_a_label_in_an_ascii_locale(tmp_path):
    (path := tmp_path / "a.csv").write_text(f"time,status\n1,failed\n2,{HEAT}\n3,censored\n", encoding="utf-8")
    result = lifetest(["fit", str(path), *QUICK], LC_ALL="C", PYTHONUTF8="0", PYTHONCOERCECLOCALE="0")
    assert result.returncode == 1 and result.stderr.startswith(b"Error: ")
    assert HEAT.encode() in result.stderr or rb"\u6e29\u5ea6" in result.stderr


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no device stands in for a full disk")
@pytest.mark.slow
def test_output_to_a_full_disk_is_one_message():
    with open("/dev/full", "wb") as full:
        result = lifetest(["plan", "demonstration", "--requirement", "0.9"], full, PYTHONUNBUFFERED="")
    assert result.returncode == 1 and re.fullmatch(rb"Error: Cannot print the answer: No space.*\n", result.stderr)
