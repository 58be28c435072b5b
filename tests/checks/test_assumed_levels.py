"""One shape, the stress relation, and what is left out: each warns aptly, and its advice works when followed."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats
from support import HERE, SHARED, needs_shared, quiet_fit

import pymc_lifetest as lt
from pymc_lifetest.cli import main

MISFIT = HERE / "data" / "misfit"
SHAPE, RELATION, LEFT_OUT = "one shape", "stress relation", "nothing left out"
HEAT = lt.Arrhenius("temp_c", "C", use=40)
POOLED, HEATED = lt.LifeModel(lt.Weibull), lt.LifeModel(lt.Weibull, stress=HEAT)
BY_HEAT = "--arrhenius temp_c --unit C --use temp_c=40"


def found(model, data, assumption, method="ml"):
    return quiet_fit(model, data, method).assumptions().loc[assumption]


def b10(fit, **at):
    return fit.quantile(0.1, at=at or None).iloc[0]


def holds(row, truth):
    return row["lower"] < truth < row["upper"]


def followed(model, data, message):
    """The fit that a message advises, from the Python that it gives. Any warning of it fails the test."""
    if reading := re.search(r"lt\.read\(data.*?\]\)(?=\.$)|lt\.read\(data.*?\}\)\)", message):
        data = eval(reading[0], {"lt": lt, "data": data})
    added = [eval(text, {"lt": lt}) for text in re.findall(r"(lt\.\w+\([^()]*\)) to the model's stress", message)[:1]]
    return lt.fit(model.replace(stress=[*model.stress, *added]), data, "ml")


def in_shell(path, options):
    arguments = ["fit", str(path), "--family", "weibull", "--method", "ml", "--json", *shlex.split(options)]
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    answer = json.loads(result.stdout)
    return answer | {"warnings": [text for text in answer["warnings"] if "Wald intervals" not in text]}


def options_in(message):
    return " ".join(re.findall(r"--[a-z-]+ (?:'[^']*'|\w+)", message))


def heated(levels, n=40, shapes=2.0, energy=0.7, gains=1.0, seed=0, **columns):
    """Weibull lives on an Arrhenius line, with a scale of 1,000 at 120 C, but for the `gains` at each level."""
    temp_c, shapes, gains = (np.repeat(np.broadcast_to(x, len(levels)), n) for x in (levels, shapes, gains))
    scale = 1000 * gains * np.exp(energy * 11604.5 * (1 / (temp_c + 273.15) - 1 / 393.15))
    stress = {"temp_c": temp_c} | {name: np.repeat(x, len(temp_c) // len(x)) for name, x in columns.items()}
    return lt.LifeData(scale * np.random.default_rng(seed).weibull(shapes), stress=stress)


def saved(data, tmp_path):
    data.to_frame().to_csv(path := tmp_path / "lives.csv", index=False)
    return path


# One shape


@pytest.mark.parametrize("method", ["ml", "mps", "importance"])
def test_two_suppliers_with_two_shapes(method):
    model, data = POOLED.replace(stress=lt.Factor("supplier", use="A")), lt.read(MISFIT / "two_shapes.csv")
    (message,) = quiet_fit(model, data, method).warnings
    assert message == found(model, data, SHAPE, method)["message"]
    better = followed(model, data, message)
    assert holds(b10(better, supplier="A"), 570) and holds(b10(better, supplier="B"), 158)
    shape, _, scale = stats.weibull_min.fit(data.time[data.stress["supplier"] == "A"], floc=0)
    assert f"B10 is {stats.weibull_min(shape, scale=scale).ppf(0.1):.0f}" in message


def test_the_shell_frees_the_shape():
    path, options = MISFIT / "two_shapes.csv", "--factor supplier --use A"
    (message,) = in_shell(path, options)["warnings"]
    better = in_shell(path, f"{options} {options_in(message)}")
    assert not better["warnings"] and holds(better["parameters"]["shape[A]"], 4)


def test_a_change_of_failure_mode_leads_to_the_levels_that_share_a_shape():
    data = heated([80, 100, 120, 140], shapes=[4, 4, 4, 1])
    message = found(HEATED, data, SHAPE)["message"]
    assert "from 80 to 120" in message
    assert holds(followed(HEATED, data, message).summary().loc["shape"], 4)


def test_a_shape_that_drifts_gets_a_value_at_each_level(tmp_path):
    data = heated([80, 110, 140], shapes=[6, 2, 0.7])
    better = followed(HEATED, data, found(HEATED, data, SHAPE)["message"])
    assert holds(better.summary().loc["shape[80]"], 6)
    (message,) = in_shell(saved(data, tmp_path), BY_HEAT)["warnings"]
    path = saved(better.data, tmp_path)
    assert not in_shell(path, f"--arrhenius temp_c --unit C {options_in(message)}")["warnings"]


def test_a_shape_that_changes_along_a_measured_stress():
    rng = np.random.default_rng(0)
    load = rng.uniform(1, 3, 200)
    data = lt.LifeData(rng.weibull(6 / load**2) / load**3, stress={"load": load})
    assert found(POOLED.replace(stress=lt.InversePower("load")), data, SHAPE)["verdict"] == "failed"


def test_a_bend_is_not_taken_for_a_change_of_shape():
    table = quiet_fit(HEATED, heated([80, 110, 140], gains=[1, 6, 1]), "ml").assumptions()
    assert table["verdict"][[SHAPE, RELATION]].tolist() == ["passed", "failed"]


@pytest.mark.parametrize("how", ["inspected", "late", "stopped"])
@pytest.mark.parametrize(("shapes", "verdict"), [((2, 2), "passed"), ((4, 1), "failed")])
def test_the_shape_under_each_kind_of_censoring(how, shapes, verdict):
    rng, stress = np.random.default_rng(0), {"maker": np.repeat(["a", "b"], 150)}
    life, entry = rng.weibull(np.repeat(shapes, 150)), rng.uniform(0, 0.6, 300)
    seen, before = life > entry, np.floor(4 * life) / 4
    data = {
        "inspected": lt.LifeData(before, time_end=before + 0.25, stress=stress),
        "late": lt.LifeData(life[seen], entry=entry[seen], stress={"maker": stress["maker"][seen]}),
        "stopped": lt.LifeData(life.clip(max=0.8), np.where(life < 0.8, "failed", "censored"), stress=stress),
    }[how]
    assert found(POOLED.replace(stress=lt.Factor("maker", use="a")), data, SHAPE)["verdict"] == verdict


@pytest.mark.parametrize(
    ("model", "n", "reason"),
    [
        (POOLED, 10, "no stress"),
        (HEATED.replace(family=lt.Exponential), 10, "no free shape"),
        (HEATED.replace(fixed={"shape": 2}), 10, "no free shape"),
        (HEATED, 2, "3 failures"),
    ],
)
def test_where_the_shape_is_untested(model, n, reason):
    row = found(model, heated([80, 100, 120, 140], n), SHAPE)
    assert row["verdict"] == "untested" and reason in row["message"]


# The stress relation


def test_a_line_that_bends():
    data = lt.read(MISFIT / "curved_line.csv")
    (message,) = quiet_fit(HEATED, data, "ml").warnings
    assert holds(b10(followed(HEATED, data, message)), 7200)
    (message,) = in_shell(MISFIT / "curved_line.csv", BY_HEAT)["warnings"]
    assert "a file of the rows with 'temp_c' from 80 to 100" in message


@needs_shared
@pytest.mark.parametrize("use", [50, None])
@pytest.mark.parametrize("family", [lt.Weibull, lt.Lognormal])
def test_mylar_loses_its_highest_field_as_in_meeker_and_escobar(family, use):
    model = lt.LifeModel(family, stress=lt.InversePower("field_kv_per_mm", use=use))
    data = lt.read(SHARED / "data" / "public" / "mylar.csv")
    better = followed(model, data, found(model, data, RELATION)["message"])
    assert better.data.stress["field_kv_per_mm"].max() == 219


def test_a_bend_with_competing_causes():
    lives = heated([80, 110, 140], gains=[1, 6, 1])
    data = lt.LifeData(lives.time, cause=["a", "b"] * 60, stress=lives.stress)
    assert found(HEATED.replace(causes=["a", "b"]), data, RELATION)["verdict"] == "failed"


def test_two_levels_cannot_show_a_bend():
    row = found(HEATED, heated([80, 140]), RELATION)
    assert row["verdict"] == "untested" and "two levels" in row["message"]


def test_a_level_at_which_nothing_could_fail_is_no_third_level():
    idle = lt.LifeData([10], "censored", count=30, stress={"temp_c": 40})
    assert found(HEATED, lt.concat([idle, heated([120, 140])]), RELATION)["verdict"] == "untested"


def test_more_heat_must_not_give_a_longer_life_but_more_thickness_may():
    data = heated([80, 140], energy=-0.4)
    assert "Life rises with 'temp_c'" in found(HEATED, data, RELATION)["message"]
    for column, verdict in [("volts", "failed"), ("thickness", "untested")]:
        renamed = lt.LifeData(data.time, stress={column: data.stress["temp_c"]})
        assert found(POOLED.replace(stress=lt.InversePower(column)), renamed, RELATION)["verdict"] == verdict


@pytest.mark.parametrize(("energy", "verdict"), [(0.7, "passed"), (0.3, "failed")])
def test_a_fixed_coefficient_is_tested_by_two_levels(energy, verdict):
    model = HEATED.replace(fixed={"activation_energy": energy})
    assert found(model, heated([80, 140]), RELATION)["verdict"] == verdict


@pytest.mark.parametrize(("factors", "verdict"), [((3, 9), "passed"), ((1, 30), "failed")])
def test_a_bend_under_steps_of_stress(factors, verdict):
    arm = lt.Arm(lt.plans.Complete(150), profile=lt.Steps("load", [1, 2, 3], [0.3, 0.45]))
    truth = {"rate": 1, "factor[2]": factors[0], "factor[3]": factors[1]}
    data = lt.simulate(lt.LifeModel(lt.Exponential, stress=lt.Factor("load")), arm, truth, 0)
    assert found(lt.LifeModel(lt.Exponential, stress=lt.LogLinear("load")), data, RELATION)["verdict"] == verdict


def test_misfits_too_small_to_matter_pass_in_large_data():
    fit = lt.fit(HEATED, heated([40, 80, 120], 30_000, shapes=[4, 4.08, 4], gains=[1, 1.03, 1]), "ml")
    assert fit.assumptions()["verdict"][[SHAPE, RELATION]].tolist() == ["passed", "passed"]


# Nothing left out


def test_a_lot_for_each_level_is_untested_and_warns():
    model, path = POOLED.replace(stress=lt.Arrhenius("temp_c", "C", use=55)), MISFIT / "one_lot_a_level.csv"
    fit = quiet_fit(model, lt.read(path), "ml")
    (message,) = fit.warnings
    assert "confounded" in message and fit.assumptions()["verdict"][LEFT_OUT] == "untested"
    x = 1 / (np.array([105, 125, 150, 55]) + 273.15)
    leverage = 1 / 3 + (x[3] - x[:3].mean()) ** 2 / (3 * x[:3].var())
    assert f"a factor of {np.exp(1.96 * 0.2 * leverage**0.5):.2g}." in message
    lt.fit(model, lt.read(path, **message.remedies[0]), "ml")
    (message,) = in_shell(path, BY_HEAT)["warnings"]
    assert not in_shell(path, f"{BY_HEAT} {options_in(message)}")["warnings"]


@pytest.mark.parametrize(
    ("column", "levels", "warns"),
    [
        ("temp_k", [353.15, 383.15, 413.15], False),
        ("inverse", [2.83, 2.61, 2.42], False),
        ("name", ["80C", "110C", "140C"], False),
        ("name", ["low", "mid", "high"], False),
        ("oven", [1, 2, 3], False),
        ("Lot No", [4711, 5200, 6034], True),
        ("source", ["x", "y", "z"], True),
    ],
)
def test_a_column_that_restates_the_stress_is_no_lot(column, levels, warns):
    assert bool(quiet_fit(HEATED, heated([80, 110, 140], **{column: levels}), "ml").warnings) == warns


def test_lots_within_levels_are_tested_but_offered_no_factor():
    data = heated([80, 80, 140, 140], gains=[1, 4, 1, 4], lot=["a", "b", "c", "d"])
    row = found(HEATED, data, LEFT_OUT)
    assert row["verdict"] == "failed" and "lt.Factor" not in row["message"]


@pytest.mark.parametrize("names", [np.arange(1, 11), 100 * np.arange(1, 11) ** 2, list("abcdefghij")])
def test_ten_rigs_that_differ_in_no_order(names, tmp_path):
    rig = np.arange(120) % 10
    alike = heated([80, 110, 140], shapes=4)
    data = lt.LifeData(alike.time * np.where(rig % 2, 1.5, 1), stress={**alike.stress, "rig": np.array(names)[rig]})
    followed(HEATED, data, found(HEATED, data, LEFT_OUT)["message"])
    (message,) = in_shell(path := saved(data, tmp_path), "--arrhenius temp_c --unit C --use 40")["warnings"]
    assert not in_shell(path, f"--arrhenius temp_c --unit C {options_in(message)}")["warnings"]


@needs_shared
def test_the_testers_of_the_lubricant_bearings():
    data = lt.read(SHARED / "data" / "solved" / "lubricant_bearings.csv")
    (message,) = quiet_fit(POOLED, data, "ml").warnings
    assert len(followed(POOLED, data, message).summary()) == 11


def test_a_measured_load_is_offered_a_line():
    rng = np.random.default_rng(0)
    load = rng.uniform(1, 3, 60)
    data = lt.LifeData(rng.weibull(2, 60) * np.exp(-2 * load), stress={"load": load})
    assert holds(followed(POOLED, data, found(POOLED, data, LEFT_OUT)["message"]).summary().loc["slope"], 2)


def chart(hazards, seed=0):
    """Monthly shipments of 1,200 Weibull lives, each with a factor on its hazard."""
    rng, n, rows = np.random.default_rng(seed), len(hazards), []
    for i, hazard in enumerate(hazards):
        surviving = stats.weibull_min(1.3, scale=150).sf(np.arange(n - i + 1)) ** hazard
        rows.append([f"M{i}", 1200, *[None] * i, *rng.multinomial(1200, [*-np.diff(surviving), 0])[:-1]])
    return pd.DataFrame(rows, columns=["Period", "Shipped", *(f"M{i + 1}" for i in range(n))])


def test_bad_shipments_in_python():
    path = MISFIT / "bad_shipments.csv"
    (message,) = quiet_fit(POOLED, lt.read_warranty(path), "ml").warnings
    assert "apart=['2026-03..2026-06']" in message
    forecast = followed(POOLED, lt.read_warranty(path, apart=["2026-03..2026-06"]), message).forecast(12).iloc[0]
    assert holds(forecast, 1803) and f"bring {round(forecast['estimate'], -1):,.0f} returns" in message


def test_bad_shipments_in_the_shell():
    (message,) = in_shell(MISFIT / "bad_shipments.csv", "--warranty")["warnings"]
    assert not in_shell(MISFIT / "bad_shipments.csv", f"--warranty {options_in(message)}")["warnings"]


def test_two_spells_of_bad_shipments_are_both_named():
    frame = chart([1, 1, 5, 1, 1, 1, 1, 1, 9, 9, 1, 1, 1, 1])
    message = found(POOLED, lt.read_warranty(frame), LEFT_OUT)["message"]
    assert "'M2'" in message and "'M8..M9'" in message
    model = POOLED.replace(stress=lt.Factor("shipment", use="other"))
    assert "apart=['M8..M9', 'M2']" in found(model, lt.read_warranty(frame, apart="M8..M9"), LEFT_OUT)["message"]


def test_a_wrong_law_is_not_blamed_on_the_shipments():
    assert found(lt.LifeModel(lt.Exponential), lt.read_warranty(chart([5] * 18)), LEFT_OUT)["verdict"] == "passed"


@pytest.mark.parametrize(("apart", "message"), [("M7", "the shipments are"), (["M0..M1", "M1"], "twice")])
def test_shipments_that_cannot_be_told_apart(apart, message):
    with pytest.raises(lt.DataError, match=message):
        lt.read_warranty(chart([1, 1, 1]), apart=apart)


@pytest.mark.slow
def test_true_models_seldom_warn():
    fits = [quiet_fit(HEATED, heated([80, 110, 140], 6, seed=seed, lot=["a", "b"] * 9), "ml") for seed in range(300)]
    alarms = sum((fit.assumptions()["verdict"][[SHAPE, RELATION, LEFT_OUT]] == "failed").any() for fit in fits)
    assert alarms <= stats.binom(300, 0.02).ppf(0.99)
