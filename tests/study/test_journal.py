"""A study's table for a journal."""

import pytest

import pymc_lifetest as lt
from pymc_lifetest.study.journal import rounded


@pytest.mark.parametrize(
    ("value", "error", "right"),
    [
        (2.34567, 0.012, ("2.35", 0)),
        (0.04841, 0.0009, ("0.0484", 0)),
        (123456, 2100, ("1.23", 5)),
        (-0.001, 0.02, ("0.00", 0)),
        (3.21e-7, 2e-8, ("3.2", -7)),
        (1, 0, ("1.00", 0)),
    ],
)
def test_digits_end_where_the_error_starts(value, error, right):
    assert rounded(value, error) == right


def test_the_table_has_settings_down_and_estimators_across_with_escaped_labels():
    def study(n_units):
        estimators = {"ML_1|50%": lt.ML(), "MPS": lt.MPS()}
        return lt.Study(
            lt.LifeModel(lt.Exponential), lt.plans.TypeI(n_units, 0.3), {"rate": 1}, estimators, {"λ": "rate"}
        )

    with pytest.warns(lt.LifeTestWarning, match="no estimate"):
        result = lt.StudyGrid(study, n_units=[3, 60]).run(30, 1, progressbar=False)
    markdown, latex = (result.table(kind).splitlines() for kind in ("markdown", "latex"))
    assert markdown[0] == r"| n\_units | target | ML\_1\|50% | MPS |"
    assert latex[2] == r"n\_units & target & ML\_1\textbar{}50\% & MPS \\"
    assert latex[5].startswith(r"60 & $\lambda$ & $")
    assert ["†" in line for line in markdown[2:4]] == [True, False]
    row = result.summary().loc[60, "MPS", "λ"]
    mean, mse = map(float, markdown[3].strip("| )").split("| ")[-1].split(" ("))
    assert abs(mean - row["mean"]) <= row["mean_mcse"] / 2
    assert abs(mse - row["mse"]) <= row["mse_mcse"] / 2
