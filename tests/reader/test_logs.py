"""A file in which a row is no life is called what it seems to be, and sorted groups of lives are not."""

import re

import pytest
from layouts import LAYOUTS, attempt, fates, following, life

ENDED = "x,days,event\n" + "\n".join(f"{x},{110 + i},1\n{x},{260 + i},1\n{x},600,0" for i, x in enumerate("pqr"))


@pytest.mark.parametrize(
    ("source", "options", "name", "seems"),
    [
        (LAYOUTS / "repair_log.csv", {"failed": "Replaced"}, "Pump", "4 names over 18 rows.*log of repairs"),
        (LAYOUTS / "repair_log_no_arguments.csv", {}, "id", "log of repairs"),
        (LAYOUTS / "downtime_log.csv", {}, "Machine", "log of outages.*each 'End' to the same unit's next 'Start'"),
        (LAYOUTS / "repeated_readings.csv", {}, "Unit Number", "repeated readings, such as 'Light output'"),
        ("EngineID,hours\n4,860\n4,1258\n4,1317\n4,1442\n4,1897", {}, "EngineID", "one name.*log of repairs"),
        ("id,hours\na,10\nb,14\na,31\nb,52", {}, "id", "log of repairs"),
        ("unit,hours,drift\na,0,0\na,250,0.4\nb,0,0\nb,250,0.7", {}, "unit", "repeated readings.*line 2"),
        (ENDED, {}, "x", "log of repairs"),
    ],
)
def test_a_log_is_named(source, options, name, seems):
    (question,) = attempt(source, **options)[1]
    assert re.search(f"{name!r} has .*{seems}", str(question))
    assert {"stress": name} in question.remedies
    assert not any("seems" in str(each) for each in attempt(source, stress=name, **options)[1])


def test_inspections_of_the_same_units_are_joined():
    text = "serial,hours,event\na,100,0\na,230,1\nb,100,0\nb,250,0"
    assert fates(following(text, {"unit_id": "serial"})) == fates(life([230], [250]))


@pytest.mark.parametrize(
    "text",
    [
        "lot,hours,event\na,10,1\na,31,1\na,60,0\nb,14,1\nb,52,1\nb,60,0\nc,17,1\nc,60,0",
        "Subset ID,hours,event\na,10,1\na,31,1\nb,14,1\nb,52,0",
        "brand,hours,event\np,10,1\np,31,1\nq,14,1\nq,52,0\nr,7,1\nr,9,1",
        "machine,hours,event\np,31,1\np,10,1\nq,14,1\nq,52,0",
        "machine,Start,End\np,2023-01-10,2023-03-01\np,2023-03-02,2023-07-04\np,2023-07-05,2023-09-09",
    ],
)
def test_groups_of_lives_pass_in_silence(text):
    assert following(text).n_units == text.count("\n")
