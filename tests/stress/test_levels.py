"""How many levels a column may have, and when its numbers are taken for measurements."""

import numpy as np
import pytest

import pymc_lifetest as lt
from pymc_lifetest.lifetimes.layout import Layout


def layout(relation, column):
    return Layout.of(
        lt.LifeModel(lt.Exponential, stress=relation), lt.LifeData(np.ones(len(column)), stress={"x": column})
    )


@pytest.mark.parametrize("column", [np.arange(1000) % 500, [str(i) if i == 0 else f"lot {i}" for i in range(500)]])
def test_a_factor_may_have_hundreds_of_codes_or_labels(column):
    assert len(layout(lt.Factor("x", use=0), column).free) == 500


@pytest.mark.parametrize("column", [np.arange(60), np.arange(600) % 60 / 7])
def test_many_numbers_that_are_fractions_or_seldom_repeat_are_refused(column):
    with pytest.raises(lt.DataError, match="60 different numbers, which look like measurements"):
        layout(lt.Factor("x"), column)


@pytest.mark.parametrize(("relation", "most"), [(lt.Factor("x"), 1000), (lt.PerLevel("x", "rate"), 50)])
def test_too_many_levels_are_refused(relation, most):
    with pytest.raises(lt.DataError, match=f"{most + 1} levels, but at most {most}"):
        layout(relation, np.arange(3 * (most + 1)) // 3)
