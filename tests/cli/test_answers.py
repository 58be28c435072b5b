"""What `lifetest fit` leads with, and how it lists its warnings."""

import json

import pytest
from click.testing import CliRunner
from scipy import stats
from support import HERE

import pymc_lifetest as lt
from pymc_lifetest._support.advice import About, Advice, Gravity, Pass, digest
from pymc_lifetest.checks.assumptions.finding import Finding
from pymc_lifetest.cli import main, reading
from pymc_lifetest.errors import warn
from pymc_lifetest.ml import coverage

DEMONSTRATION = f"{HERE / 'data/misfit/failed_demonstration.csv'}"
REQUIRED = "--family weibull --fix shape=2 --reliability 1000 --prob 0.9 --side lower --seed 1"
HEATED = "--family exponential --arrhenius temp --unit C --use 55 --fix activation_energy=0.7 --prob 0.6 --seed 1"


def run(path, options):
    return CliRunner().invoke(main, ["fit", str(path), *options.split()], catch_exceptions=False).output


def answer(path, options):
    return json.loads(run(path, f"{options} --json"))


@pytest.fixture
def written(tmp_path):
    def write(text):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return tmp_path / "a.csv"

    return write


@pytest.mark.parametrize("options", ["", "--method ml", "--interval exact --prior scale=5000..9000"])
def test_a_failed_demonstration_fails(options):
    found = answer(DEMONSTRATION, f"{REQUIRED} {options}")
    for table in (found, found["demonstrated"]):
        assert table["reliability"]["R(1000)"]["lower"] == pytest.approx(0.93275, abs=5e-6)
    assert found["interval"] == "exact" and "failure_rate" not in found["demonstrated"]


@pytest.mark.parametrize(
    ("options", "kind"), [("--method ml --interval wald", "Wald"), ("--prior scale=5000..9000", "credible")]
)
def test_the_exact_bound_leads_even_where_the_tables_are_of_another_kind(options, kind):
    text = run(DEMONSTRATION, f"{REQUIRED} {options}")
    assert text.index("0.932749") < text.index("binomial") < text.index(f"90% {kind} lower bounds")


def test_a_table_that_has_two_readings_says_so_and_how_to_settle_it(written):
    text = run(written("hours,status,count\n1350,failed,1\n1350,censored,11\n"), f"{REQUIRED} --method ml")
    assert f"{stats.beta.ppf(0.1, 11, 2) ** 1.35**-2:.6g}" in text
    assert "the safest" in text and "by its plan" in text


def test_exact_tables_keep_the_keys_of_a_bayesian_fit():
    exact, credible = (answer(DEMONSTRATION, f"{REQUIRED} {options}") for options in ("", "--interval eti"))
    for table, row in (("parameters", "scale"), ("quantiles", "B10"), ("reliability", "R(1000)")):
        assert set(exact[table][row]) == set(credible[table][row])
        assert exact[table][row]["mean"] == credible[table][row]["mean"]


@pytest.mark.parametrize("method", ["ml", "auto"])
@pytest.mark.parametrize(("failures", "fit_rate"), [(0, 51), (1, 113), (2, 174)])
def test_a_constant_hazard_has_fit_and_mtbf(failures, fit_rate, method, written):
    path = written(f"hours,status,count,temp\n500,F,{failures},125\n1000,S,{231 - failures},125\n")
    found = answer(path, f"{HEATED} --method {method}")
    rate = found["demonstrated"]["failure_rate"]["FIT"]["upper"]
    assert round(rate) == fit_rate and found["demonstrated"]["mtbf"]["MTBF"]["lower"] == pytest.approx(1e9 / rate)
    assert not [text for text in found["warnings"] if "prior" in text]
    assert f"FIT {rate:.6g}" in run(path, f"{HEATED} --method {method}")


@pytest.mark.parametrize(("unit", "name", "hours"), [("days", "FIT", 24), ("cycles", "Rate", 1)])
def test_fit_is_by_the_hour_whatever_the_unit_of_time(unit, name, hours, written):
    path = written(f"time ({unit}),status,count\n100,S,50\n")
    rates = answer(path, "--family exponential --method ml")["demonstrated"]["failure_rate"]
    assert rates[name]["upper"] == pytest.approx(1e9 * stats.chi2.ppf(0.95, 2) / (2 * 5000 * hours))


def test_where_it_does_not_apply_the_exact_bound_is_left_out_or_refused():
    assert "demonstrated" not in answer(DEMONSTRATION, "--family weibull --method ml")
    assert "Hold the others with --fix" in run(DEMONSTRATION, "--family weibull --interval exact")


def test_the_table_of_assumptions_shows_what_is_untested(monkeypatch):
    findings = [
        Finding("law", "passed", "The law fits.", 0.42),
        Finding("one shape", "untested", Advice("One level is too few. See ", Pass(factor="lot"), ".")),
    ]
    monkeypatch.setattr(lt.Fit, "_findings", findings)
    text = run(DEMONSTRATION, f"{REQUIRED} --method ml")
    assert "law        passed    p = 0.42\none shape  untested  One level is too few. See --factor lot.\n" in text
    rows = answer(DEMONSTRATION, f"{REQUIRED} --method ml")["assumptions"]
    assert rows["law"] == {"pvalue": 0.42, "verdict": "passed", "message": "The law fits."}
    assert rows["one shape"]["pvalue"] is None and "--factor lot" in rows["one shape"]["message"]


def test_a_misfit_comes_before_an_earlier_doubt_unless_the_check_is_skipped(monkeypatch):
    def doubtful(*arguments, read=reading.data):
        warn("The file may have been misread.")
        return read(*arguments)

    monkeypatch.setattr(reading, "data", doubtful)
    path = HERE / "data/misfit/mistyped_time.csv"
    checked, skipped = (answer(path, f"--family weibull --method ml {more}") for more in ("", "--no-check"))
    (failed,) = [row["message"] for row in checked["assumptions"].values() if row["verdict"] == "failed"]
    assert skipped["warnings"] and checked["warnings"] == [failed, *skipped["warnings"]]
    assert skipped["assumptions"] == {} and "untested" in run(path, "--family weibull --method ml --no-check")
    assert run(path, "--family weibull --method ml").count(failed) == 1


def test_a_doubt_about_what_the_file_is_comes_first_and_qualifies_the_lead(written, tmp_path):
    path = written("pump,hours\n" + "".join(f"P{i % 3},{1000 + 10 * i}\n" for i in range(36)))
    text = run(path, f"--family exponential --method ml --report {tmp_path / 'a.html'}")
    assert text.index("Do not rely") < text.index("MTBF") < text.index("log of repairs") < text.index("--family")
    assert "The test demonstrates" not in text
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert page.index("log of repairs") < page.index("contradict") < page.index("MTBF")
    assert page.count("log of repairs") == 1 and "What the test demonstrates" not in page
    assert "Do not rely" in run(path, "--family exponential --method ml --no-check")


def test_a_failed_assumption_qualifies_the_lead(written):
    text = run(
        written("hours\n" + "".join(f"{1000 + 10 * i}\n" for i in range(36))), "--family exponential --method ml"
    )
    assert text.index("the data contradict the model") < text.index("MTBF") and "The test demonstrates" not in text
    assert "The test demonstrates" in run(DEMONSTRATION, f"{REQUIRED} --method ml")


def test_narrow_intervals_are_one_warning_that_names_every_quantity(written):
    path = written("time\n12\n31\n47\n66\n103\n")
    doubts = answer(path, "--family weibull --method ml --mean-life")["warnings"]
    (narrow,) = [text for text in doubts if "too narrow" in text]
    assert all(name in narrow for name in ("shape", "Quantile(0.1)", "Quantile(0.5)", "MeanLife()"))


def test_the_gravest_comes_first_and_the_remedy_that_serves_all_is_kept():
    def narrow(name, adjustment):
        return coverage.message((5, "failures"), "wald", [(name, coverage.Verdict(True, adjustment))])

    note, wrong = Advice("A note.", gravity=Gravity.NOTE), Advice("A misfit.", gravity=Gravity.CONTRADICTED)
    found = digest([note, narrow("a", 0), "A doubt.", narrow("b", 9), wrong, narrow("a", 0), "A doubt."])
    assert found == [wrong, "A doubt.", found[2], note]
    assert "for a, b:" in found[2] and found[2].remedies == [{"interval": "bootstrap"}]
    assert digest([*found, Advice("Of ", About(("other",), ("c",)))])[2] == "Of c"


@pytest.mark.parametrize(
    ("count", "start"), [(1, "With only 1 failure,"), (5, "With only 5 failures,"), (161, "With 161 failures,")]
)
def test_only_is_said_of_few(count, start):
    assert coverage.message((count, "failures"), "wald", [("shape", coverage.Verdict(True, 0))]).startswith(start)
