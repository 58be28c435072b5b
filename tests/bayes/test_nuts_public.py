"""NUTS with default priors on real data."""

import pytest
from support import SHARED, hard, needs_shared, quiet_fit

import pymc_lifetest as lt

HEAT = lt.Arrhenius("temp_c", "C")
STRESS = {
    "class_b_motorettes": HEAT,
    "ic_device": HEAT,
    "insulating_fluid": lt.InversePower("voltage_kv"),
    "mylar": lt.InversePower("field_kv_per_mm"),
    "glass_capacitors": [HEAT, lt.InversePower("voltage_v")],
    "tantalum_capacitors": [HEAT, lt.InversePower("voltage_v")],
}


@needs_shared
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The data say little about")  # some of these tests have few failures
@pytest.mark.parametrize("path", sorted(SHARED.glob("data/public/*.csv")), ids=lambda path: path.stem)
def test_public_data_sample_cleanly(path):
    data = lt.read(path)
    causes = None if data.cause is None else sorted(set(data.cause) - {None})
    model = lt.LifeModel(lt.Weibull, stress=STRESS.get(path.stem), causes=causes)
    fit = quiet_fit(model, data)
    table, other = fit.summary(), quiet_fit(model, data, "importance").summary(0.3)
    assert not fit._stats["diverging"].any() and table["r_hat"].max() < 1.01 and table["ess"].min() > 400
    assert table["estimate"].between(other["lower"], other["upper"]).all()


def test_one_failure_at_the_largest_time_has_a_bayesian_answer():
    fit = quiet_fit(lt.LifeModel(lt.Weibull), hard("one_failure_at_largest_time"))
    assert "default prior" in " ".join(fit.warnings) and not fit._stats["diverging"].any()
