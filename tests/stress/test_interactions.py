"""The interaction of two stresses, against the closed forms of a saturated exponential model."""

import numpy as np
import pytest

import pymc_lifetest as lt

HEAT, VOLTS = lt.Arrhenius("temp", "C", use=40), lt.InversePower("volts", use=5)


def model_of(second):
    return lt.LifeModel(lt.Exponential, stress=[HEAT, second, lt.Interaction(HEAT, second)])


@pytest.mark.parametrize(("second", "gap"), [(VOLTS, np.log(2)), (lt.Factor("volts"), 1)])
def test_four_cells_give_the_difference_of_differences(second, gap, tmp_path):
    means = {(80, 10): 900, (80, 20): 400, (120, 10): 200, (120, 20): 10}
    temp, volts = np.transpose(list(means))
    data = lt.LifeData(list(means.values()), count=50, stress={"temp": temp, "volts": volts})
    fit, span = lt.fit(model_of(second), data, "ml"), gap * 11604.518 * (1 / 353.15 - 1 / 393.15)
    row = fit.summary().loc["interaction"]
    assert [row.estimate, row.sd] == pytest.approx([np.log(20 / 2.25) / span, np.sqrt(4 / 50) / span], rel=1e-5)
    assert fit.mean_life({"temp": 120, "volts": 20})["estimate"].item() == pytest.approx(10)
    fit.save(tmp_path / "fit.nc")
    assert lt.load(tmp_path / "fit.nc").model == fit.model


def test_an_interaction_follows_a_profile():
    a, b = lt.LogLinear("a", use=0), lt.LogLinear("b", use=0)
    fixed = {"rate": 0.01, "slope": 0.1, "interaction": 0.2}
    model = lt.LifeModel(lt.Exponential, stress=[a, b, lt.Interaction(a, b)], fixed=fixed)
    fit = lt.fit(model, lt.LifeData([1.0], stress={"a": 1, "b": 1}), "ml")
    found = fit.estimate(lt.Reliability(5, {"a": lt.Steps("a", [1, 2], [3]), "b": 3})).value
    assert found == pytest.approx(np.exp(-0.01 * (3 * np.exp(0.4 + 0.6) + 2 * np.exp(0.5 + 1.2))))


def test_an_interaction_needs_its_relations():
    with pytest.raises(lt.DataError, match="needs both its relations"):
        lt.LifeModel(lt.Weibull, stress=[HEAT, lt.Interaction(HEAT, VOLTS)])
