"""A slice of the random ML problems in fuzz.py."""

import fuzz
import pytest

import pymc_lifetest as lt


@pytest.mark.parametrize("seed", [*range(12), *(pytest.param(x, marks=pytest.mark.slow) for x in range(12, 48))])
def test_ml_reaches_the_maximum_or_is_right_that_there_is_none(seed):
    assert "WRONG" not in fuzz.verdict(seed)


def test_the_judge_sees_a_false_refusal(monkeypatch):
    def refuse(*_):
        raise lt.EstimationError("No maximum.")

    assert fuzz.verdict(1) == "reached"
    monkeypatch.setattr(lt, "fit", refuse)
    assert fuzz.verdict(1).startswith("WRONG: refused")
