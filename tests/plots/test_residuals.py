"""The plot of residuals."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import pymc_lifetest as lt

LIVES = stats.weibull_min(2, scale=100).ppf((np.arange(200) + 0.5) / 200)


def points(fit):
    return [line.get_xydata().T for line in lt.plots.residuals(fit, ax=Figure().subplots()).lines[:-1]]


def test_lives_at_their_quantiles_lie_on_the_diagonal_at_every_level():
    data = lt.LifeData(np.append(LIVES, LIVES / 5), stress={"load": np.repeat([1, 2], 200)})
    model = lt.LifeModel(lt.Weibull, stress=lt.LogLinear("load"), fixed={"shape": 2, "scale": 100, "slope": np.log(5)})
    drawn = points(lt.fit(model, data, "ml"))
    assert len(drawn) == 2
    for fitted, seen in drawn:
        np.testing.assert_allclose([fitted, seen], [(LIVES / 100) ** 2] * 2)


def test_inspections_give_the_share_failed_by_each():
    data = lt.LifeData([1, 1, 2], ["left", "interval", "censored"], time_end=[None, 2, None], count=[10, 30, 60])
    ((fitted, seen),) = points(lt.fit(lt.LifeModel(lt.Exponential, fixed={"rate": 0.2}), data, "ml"))
    np.testing.assert_allclose([fitted, seen], [[0.2, 0.4], -np.log([0.9, 0.6])], rtol=1e-6)


def test_no_failure_gives_nothing_to_draw():
    fit = lt.fit(lt.LifeModel(lt.Exponential, fixed={"rate": 0.2}), lt.LifeData([5], "censored"), "ml")
    with pytest.raises(lt.DataError, match="no failure"):
        lt.plots.residuals(fit)
