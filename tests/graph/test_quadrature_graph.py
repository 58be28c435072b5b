"""Quadratures that the law places, on tensors: the same value as in NumPy, and the gradient of that value."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

import pymc_lifetest as lt
from pymc_lifetest.lifetimes.blocks import Likelihood
from pymc_lifetest.lifetimes.layout import Layout

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
PYTHON = pytensor.Mode("py", None)  # compiles nothing
STEPS, RAMP = lt.Steps("x", [0, 40, 10], [25, 60]), lt.Ramp("x", [0, 60], [0, 30])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("profile", "acts_on"), [(None, None), (STEPS, "time"), (STEPS, "hazard"), (RAMP, "time"), (RAMP, "hazard")]
)
def test_the_value_and_the_gradient_across_a_threshold(profile, acts_on):
    values = {"shape[wear]": 0.7, "scale[wear]": 60.0, "threshold[wear]": 40.0, "rate[shock]": 0.004}
    model = lt.LifeModel({"wear": lt.with_threshold(lt.Weibull), "shock": lt.Exponential})
    if profile:
        model = model.replace(stress=lt.LogLinear("x", use=0, acts_on=acts_on), shared=["slope"])
        values["slope"] = 0.03
    data = lt.LifeData(
        [0, 5, 2, 70, 10],
        ["interval"] * 3 + ["failed"] * 2,
        time_end=[200, 200, 10, None, None],
        cause=["wear", "shock", "shock", "wear", "shock"],
        profile=profile,
    )
    likelihood, logs = Likelihood(Layout.of(model, data), data), pt.dvector()
    tensors, total = {name: pt.exp(logs[i]) for i, name in enumerate(values)}, 0.0
    for block in likelihood.blocks:  # shared arrays have no stated shapes, like the data of a compiled model
        arrays = {key: pytensor.shared(np.array(x[..., 0, :], dtype=float)) for key, x in block.arrays.items()}
        total += (block.formula(likelihood.layout.causes, tensors, arrays) * block.weight).sum()
    point, steps = np.log(list(values.values())), 1e-4 * np.eye(len(values))
    value, gradient = pytensor.function([logs], [total, pytensor.grad(total, logs)], mode=PYTHON)(point)
    above, below = (likelihood(dict(zip(values, np.exp(point + x).T, strict=True))) for x in (steps, -steps))
    assert value == pytest.approx(likelihood(values)[0], abs=1e-7)
    np.testing.assert_allclose(gradient, (above - below) / 2e-4, atol=1e-4)
