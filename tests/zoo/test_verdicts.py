"""The kinds that the papers' cards give to their cells."""

import runpy

import pytest
from support import HERE

verdicts = runpy.run_path(str(HERE.parent / "models" / "verdicts.py"))
Computed, KEY = verdicts["Computed"], ("1", "n=50", "ML", "rate", "mse")


@pytest.mark.parametrize(
    ("ours", "mistaken", "impossible", "kind"),
    [
        (Computed(0.049, spread=0.001), None, False, "agrees"),
        (Computed(2.42, spread=1.7), None, False, "cannot be checked"),
        (Computed(0.06, spread=0.001), Computed(0.0484), False, "explained"),
        (Computed(0.06, spread=0.001), Computed(0.07), False, "unexplained"),
        (Computed(0.049, spread=0.001), None, True, "impossible as printed"),
    ],
)
def test_an_agreement_must_be_able_to_fail(ours, mistaken, impossible, kind):
    mistakes = {"slip": {KEY: mistaken}} if mistaken else {}
    table, _ = verdicts["judged"]({KEY: "0.0484"}, {KEY: ours}, mistakes, {KEY: "why"} if impossible else {}, {})
    assert table["kind"].item() == kind
