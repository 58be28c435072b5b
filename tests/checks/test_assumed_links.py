"""Stresses that interact, parameters that causes share, and which fault is named where several tests fire."""

import json
import re
import shlex

import numpy as np
import pytest
from click.testing import CliRunner
from support import quiet_fit

import pymc_lifetest as lt
from pymc_lifetest.cli import main

LAW, RELATION, SHARING = "the law", "stress relation", "shared parameters"
HEAT, VOLTS = lt.Arrhenius("temp_c", "C", use=40), lt.InversePower("volts", use=5)
HEATED, BOTH = lt.LifeModel(lt.Weibull, stress=HEAT), lt.LifeModel(lt.Weibull, stress=[HEAT, VOLTS])
B10 = (-np.log(0.9)) ** (1 / 3)  # of a Weibull law with a scale of 1 and a shape of 3


def faster(temp_c, energy, use=40):
    return np.exp(energy * 11604.5 * (1 / (use + 273.15) - 1 / (temp_c + 273.15)))


def scatter(n):
    return np.random.default_rng(0).weibull(3, n)


def holds(fit, truth, **at):
    row = fit.quantile(0.1, at=at or None).iloc[0]
    return row["lower"] < truth < row["upper"]


def verdicts(model, data):
    return quiet_fit(model, data, "ml").assumptions()["verdict"]


def warning(model, data):
    (message,) = quiet_fit(model, data, "ml").warnings
    return message


def followed(model, data):
    """The fit that the one warning advises. Any warning of it fails the test."""
    advised = re.search(r"model\.replace\(.*\)", warning(model, data))[0]
    return lt.fit(eval(advised, {"lt": lt, "model": model}), data, "ml")


def in_shell(frame, path, options):
    frame.to_csv(path, index=False)
    arguments = ["fit", str(path), "--family", "weibull", "--method", "ml", "--json", *shlex.split(options)]
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return [text for text in json.loads(result.stdout)["warnings"] if "Wald intervals" not in text]


# Interactions


def grid(temperatures, voltages, interaction):
    temp_c, volts = (np.repeat(x.ravel(), 20) for x in np.meshgrid(temperatures, voltages))
    scale = 1e5 / faster(temp_c, 0.3) / (volts / 5) ** (1 + interaction * np.log(faster(temp_c, 0.5)))
    return lt.LifeData(scale * scatter(len(scale)), stress={"temp_c": temp_c, "volts": volts})


@pytest.mark.parametrize("levels", [([80, 120], [10, 20]), ([80, 100, 120], [10, 14, 20])])
def test_two_stresses_that_interact(levels):
    assert holds(followed(BOTH, grid(*levels, 1.2)), 1e5 * B10)
    assert "No interaction" in lt.fit(BOTH, grid(*levels, 0), "ml").assumptions()["message"][RELATION]


def test_the_shell_takes_an_interaction_as_a_column(tmp_path):
    frame, path = grid([80, 120], [10, 20], 1.2).to_frame(), tmp_path / "grid.csv"
    options = "--arrhenius temp_c --unit C --inverse-power volts --use temp_c=40 --use volts=5"
    (message,) = in_shell(frame, path, options)
    frame["product"] = (1 / (frame["temp_c"] + 273.15) - 1 / 313.15) * np.log(frame["volts"] / 5)
    assert not in_shell(frame, path, f"{options} {re.search('--log-linear.*=0', message)[0]}")


@pytest.mark.parametrize("levels", [[85, 125], [85, 105, 125]])
def test_suppliers_with_two_activation_energies(levels):
    supplier, temp_c = np.tile(["A", "B"], 300), np.repeat(levels, 600 // len(levels))
    scale = np.where(supplier == "A", 2000 / faster(temp_c, 0.9, 105), 3000 / faster(temp_c, 0.4, 105))
    per_cell = 300 // len(levels)
    quantiles = (-np.log((np.arange(600) // 2 % per_cell + 0.5) / per_cell)) ** (1 / 3)  # a sample with no luck in it
    data = lt.LifeData(scale * quantiles, stress={"temp_c": temp_c, "supplier": supplier})
    better = followed(HEATED.replace(stress=[HEAT, lt.Factor("supplier", use="A")]), data)
    assert holds(better, 2000 * faster(105, 0.9) * B10) and holds(better, 3000 * faster(105, 0.4) * B10, supplier="B")


def test_many_relations_are_not_tested_in_pairs():
    columns = dict(zip("abcdef", np.random.default_rng(1).normal(size=(6, 100)), strict=True))
    model = lt.LifeModel(lt.Weibull, stress=[lt.LogLinear(name) for name in columns])
    table = quiet_fit(model, lt.LifeData(scatter(100), stress=columns), "ml").assumptions()
    assert "Interactions are not tested" in table["message"][RELATION]


# Shared parameters


def two_causes(first, second, **stress):
    return lt.LifeData(np.minimum(first, second), cause=np.where(first < second, "a", "c"), stress=stress or None)


@pytest.mark.parametrize("n", [40, 100])
def test_an_activation_energy_that_is_wrongly_shared(n):
    temp_c, luck = np.repeat([85, 105, 125], n), scatter((2, 3 * n))
    data = two_causes(1e6 / faster(temp_c, 1.0) * luck[0], 1.5e4 / faster(temp_c, 0.2) * luck[1], temp_c=temp_c)
    better = followed(HEATED.replace(causes=["a", "c"], shared=["activation_energy", "shape"]), data)
    assert better.model.shared == ("shape",) and holds(better, 1.5e4 * B10)


@pytest.mark.parametrize(("shape", "failed"), [(0.6, [SHARING]), (5, [])])
def test_a_shared_shape_is_not_blamed_on_the_law(shape, failed):
    rng = np.random.default_rng(0)
    data = two_causes(1000 * rng.weibull(5, 150), 1200 * rng.weibull(shape, 150))
    found = verdicts(lt.LifeModel(lt.Weibull, causes=["a", "c"], shared=["shape"]), data)
    assert list(found.index[found == "failed"]) == failed and found[SHARING] != "untested"


# One odd level


def ovens(levels, gains):
    temp_c = np.repeat(levels, 20)
    scale = 1e5 / faster(temp_c, 0.7) * np.repeat(gains, 20)
    return lt.LifeData(scale * scatter(len(scale)), stress={"temp_c": temp_c})


@pytest.mark.parametrize(("gain", "has_second_answer"), [(1 / 6, False), (4, True)])
def test_only_the_coolest_oven_is_off(gain, has_second_answer):
    message = warning(HEATED, data := ovens([85, 105, 125, 145], [gain, 1, 1, 1]))
    assert "but 85 lie on a line" in message and ("from 85 to 105" in message) == has_second_answer
    rest = eval(re.search(r"lt\.read\(data.*?\]\)(?=\.)", message)[0], {"lt": lt, "data": data})
    assert holds(lt.fit(HEATED, rest, "ml"), 1e5 * B10)


def test_levels_over_which_heat_lengthens_life_are_not_advised():
    assert "lt.read" not in warning(HEATED, ovens([85, 105, 125], [1, 10, 1]))


# One readout


def one_readout(failures):
    stress = {"temp_c": [85, 85, 125, 125]}
    count = [failures[0], 50 - failures[0], failures[1], 50 - failures[1]]
    return lt.LifeData([30000] * 4, ["left", "censored"] * 2, count=count, stress=stress)


@pytest.mark.parametrize("failures", [(17, 33), (20, 32), (21, 30), (23, 36), (19, 35), (22, 31)])
def test_a_wrong_fixed_energy_is_not_blamed_on_the_law(failures):
    model = HEATED.replace(family=lt.Exponential, fixed={"activation_energy": 1.0})
    assert "fixed activation_energy" in warning(model, one_readout(failures))


def test_a_saturated_model_cannot_test_its_relation():
    assert verdicts(HEATED.replace(fixed={"activation_energy": 1.0}), one_readout((20, 32)))[RELATION] == "untested"


# The words


def test_a_large_move_within_the_uncertainty_is_not_called_small():
    table = quiet_fit(HEATED, ovens([85, 105, 125], [1, 10, 1]), "ml").assumptions()
    assert "within the answer's own uncertainty" in table["message"][LAW]


def test_a_law_with_a_small_pvalue_is_not_praised(monkeypatch):
    monkeypatch.setattr("pymc_lifetest.checks.assumptions.law._screen", lambda _: (0.005, None))
    row = lt.fit(lt.LifeModel(lt.Weibull), lt.LifeData(scatter(50)), "ml").assumptions().loc[LAW]
    assert row["verdict"] == "passed" and "stray somewhat" in row["message"]


def test_no_absurd_life_is_quoted():
    rng = np.random.default_rng(0)
    life, end = np.where(rng.random(800) < 0.05, 100 * rng.weibull(1.5, 800), np.inf), rng.uniform(200, 3000, 800)
    data = lt.LifeData(np.minimum(life, end), np.where(life < end, "failed", "censored"))
    assert not re.search(r"\de\+\d|\binf\b", warning(lt.LifeModel(lt.Lognormal), data))


def test_the_move_is_quoted_for_a_column_of_very_many_levels():
    rig = np.arange(600) % 100
    data = lt.LifeData(scatter(600) * np.where(rig % 2, 3, 1), stress={"rig": [f"r{i}" for i in rig]})
    assert "one sd worse" in quiet_fit(lt.LifeModel(lt.Weibull), data, "ml").assumptions()["message"].iloc[-1]
