"""The report answers what was asked, leads with what the data show, and says how far the model was tested."""

import html
import re

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure
from scipy import stats
from support import HERE, quiet_fit

import pymc_lifetest as lt
from pymc_lifetest.cli import main
from pymc_lifetest.report import figures

MISFIT = HERE / "data" / "misfit"
HEATED = lt.LifeModel(lt.Exponential, stress=lt.Arrhenius("temp_c", "C", use=55), fixed={"activation_energy": 0.7})


@pytest.fixture(autouse=True)
def captions_alone(monkeypatch):
    """Drawing takes most of a report's time."""
    monkeypatch.setattr(figures, "_picture", lambda fit, caption, draw: figures.Picture(caption, None))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "report.html"


def sections(path):
    """The text under each heading, in order."""
    parts = re.split("</?h2>", path.read_text(encoding="utf-8"))[1:]
    texts = [" ".join(html.unescape(re.sub("<[^>]*>", " ", part)).split()) for part in parts]
    return dict(zip(texts[::2], texts[1::2], strict=True))


def headline(path):
    return next(iter(sections(path).values()))


def number_after(words, text):
    return float(re.search(re.escape(words) + r" ([\d,.]+)", text)[1].replace(",", ""))


def from_shell(path, file, options):
    result = CliRunner().invoke(main, ["fit", str(file), *options.split(), "--report", str(path)])
    assert result.exit_code == 0, result.output


def qualification(failures):
    rows = {"hours": [1000, 1000], "status": ["S", "F"], "count": [231 - failures, failures], "temp_c": 125}
    return lt.read(pd.DataFrame(rows))


def test_with_no_failure_the_demonstrated_bound_leads(path):
    quiet_fit(HEATED, qualification(0), "importance", draws=250).report(path, prob=0.6)
    hours = 231 * 1000 * np.exp(0.7 / 8.617333262e-5 * (1 / 328.15 - 1 / 398.15))
    rate, text = stats.chi2.ppf(0.6, 2) / 2 / hours, headline(path)
    assert 1 <= number_after("Failure rate at temp_c = 55 at most", text) / (1e9 * rate) < 1.001
    assert 0.999 < number_after("MTBF at temp_c = 55 at least", text) * rate <= 1
    assert "B10 life at temp_c = 55 at least 2,062,000 hours" in text and "Estimate" not in text
    assert "taken on trust" in text and "Probability plot" not in sections(path)["Plots"]


def test_with_no_failure_and_a_free_shape_the_bound_needs_no_law(path):
    data = lt.LifeData([1000], "censored", count=30)
    quiet_fit(lt.LifeModel(lt.Weibull), data, "importance", draws=250).report(path, times=2000)
    assert f"{0.05 ** (1 / 30):.5f}" == "0.90497" and "R(1000) at least 0.9049 " in headline(path)
    assert "B10" not in headline(path) and "R(2000)" not in headline(path)
    assert "B10" in sections(path)["What rests on the prior"] and "R(2000)" in sections(path)["What rests on the prior"]


def test_the_exact_bound_leads_and_the_interval_that_was_asked_for_follows(path):
    options = "--family weibull --method ml --fix shape=2 --reliability 1000 --prob 0.9 --side lower --interval wald"
    from_shell(path, MISFIT / "failed_demonstration.csv", options)
    assert number_after("R(1000) at least", headline(path)) == pytest.approx(
        stats.beta.ppf(0.1, 33, 3) ** (1000 / 1500) ** 2, abs=1e-4
    )
    assert "FIT" not in headline(path) and "90% Wald lower bound" in sections(path)["Estimates"]


def test_the_headline_is_for_the_condition_asked_and_has_the_mean(path, tmp_path):
    (file := tmp_path / "lives.csv").write_text("hours,supplier\n100,A\n300,A\n20,B\n40,B\n", encoding="utf-8")
    options = "--family exponential --method ml --factor supplier --use A --at supplier=B --mean-life"
    from_shell(path, file, options)
    assert "Mean life at supplier = B 30 hours" in headline(path) and "supplier = A" not in headline(path)
    assert "Reliability at supplier = B" in sections(path)["Plots"]
    assert "Parameters at supplier = A" in sections(path)["The model"]


def test_each_of_several_conditions_has_its_answer_and_its_caution(path):
    data = lt.LifeData([100, 300, 20, 40], stress={"volts": [1, 1, 2, 2]})
    fit = quiet_fit(lt.LifeModel(lt.Exponential, stress=lt.InversePower("volts")), data, "ml")
    fit.report(path, quantiles=(), mean_life=True, at=[{"volts": 2}, {"volts": 4}])
    assert "volts = 2 30 " in headline(path) and "volts = 4 4.5 " in headline(path)  # 200, 30, and 30 x 30 / 200
    assert "No failure was seen at volts = 4" in " ".join(sections(path).values())
    with pytest.raises(lt.DataError, match="must be stress levels"):
        fit.report(path, at=4)


def test_the_forecast_is_given_by_period_and_in_all(path, tmp_path):
    (file := tmp_path / "lives.csv").write_text("days,status,count\n50,F,20\n100,S,90\n", encoding="utf-8")
    from_shell(path, file, "--family exponential --method ml --forecast 2 --period 100")
    left = 90 * stats.expon(scale=10_000 / 20).sf([0, 100, 200])
    assert f"Failures in the next 200 days {left[0] - left[2]:.1f}" in headline(path)
    assert f"100 to 200 {left[1] - left[2]:.1f}" in sections(path)["Failures to come"]
    quiet_fit(lt.LifeModel(lt.Exponential), lt.read(file), "ml").report(path, forecast=200, until=200)
    assert f"Failures in the next 200 days {left[0] - left[1]:.1f}" in headline(path)


def test_each_cause_has_its_count_and_its_lives(path):
    data = lt.LifeData([1, 2, 3, 4, 10], ["failed"] * 4 + ["censored"], cause=["a", "b", "a", "a", None])
    quiet_fit(lt.LifeModel(lt.Exponential, causes=["a", "b"]), data, "ml").report(path, quantiles=0.5)
    medians = [f"{np.log(2) * 20 / failures:.4g}" for failures in (3, 1)]
    assert re.search(rf"a b Failures 3 1 B50 life {medians[0]} \(.*\) {medians[1]} \(", sections(path)["Each cause"])


@pytest.mark.parametrize("name", ["mistyped_time", "early_failures"])
def test_a_failed_assumption_is_said_once_beside_the_headline(name, path):
    from_shell(path, MISFIT / f"{name}.csv", "--family weibull --method ml")
    top, text = headline(path), " ".join(sections(path).values())
    message = re.search("do not rely on these numbers. (.*?) B10 life", top)[1]
    assert text.count(message[:40]) == 1 and "lt." not in message
    assert "1 failed" in top and " failed " in sections(path)["Assumptions"]


def test_silence_is_not_approval(path):
    lt.fit(lt.LifeModel(lt.Exponential), lt.LifeData([3, 5]), "ml").report(path)
    assert "taken on trust" in headline(path) and "no warning" not in path.read_text(encoding="utf-8")
    assert "untested" in sections(path)["Assumptions"] and "passed" not in sections(path)["Assumptions"]


def test_a_report_without_the_tests_says_so(path):
    from_shell(path, MISFIT / "mistyped_time.csv", "--family weibull --method ml --no-check")
    assert "were not tested" in headline(path) and "Assumptions" not in sections(path)


def test_an_assumption_that_warns_untested_is_said_once(path):
    options = "--family weibull --method ml --arrhenius temp_c --unit C --use 55"
    from_shell(path, MISFIT / "one_lot_a_level.csv", options)
    assert "confounded" in sections(path)["Warnings"] and "confounded" not in sections(path)["Assumptions"]


def test_the_probability_plot_has_a_line_for_each_level_that_was_asked_for(path, monkeypatch):
    drawings = {}

    def keep(fit, caption, draw):
        drawings[caption.partition(".")[0]] = draw
        return figures.Picture(caption, None)

    monkeypatch.setattr(figures, "_picture", keep)
    fit = quiet_fit(HEATED, qualification(2), "ml")
    fit.report(path, at=[{"temp_c": level} for level in (70, 55, 125)])
    ax = drawings["Probability plot"](fit, ax=Figure().subplots())
    lines = {line.get_label(): line for line in ax.lines if line.get_linestyle() == "-"}
    assert list(lines) == ["temp_c = 125", "temp_c = 55 (use)", "temp_c = 70"]
    rate = 2 / 231_000 * np.exp(0.7 / 8.617333262e-5 * (1 / 398.15 - 1 / 343.15))
    times, failed = lines["temp_c = 70"].get_data()
    assert failed == pytest.approx(stats.expon(scale=1 / rate).cdf(times), rel=1e-4)
