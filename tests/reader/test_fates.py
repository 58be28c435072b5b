"""Survivors are not taken for failures in silence, however the file marks them, and the advice finds them."""

import io

import numpy as np
import pytest
from layouts import LAYOUTS, attempt, fates, following, life, remedies, weibull
from support import ml_values, quiet_fit

import pymc_lifetest as lt


@pytest.mark.parametrize(
    ("name", "advice", "failures", "units", "shape", "scale"),
    [
        ("bounds_and_status", [], 12, 40, 1.37802, 1686.83),
        ("bounds_and_status_silent", [], 5, 10, 3.41051, 774.804),
        ("runouts_one_level", [{"survivors_at": 1000}], 5, 12, 2.09141, 1333.17),
        ("blank_failure_date", [{"status": "failure_date", "codes": {"": "censored"}}], 4, 8, 2.13594, 7835.03),
        ("survivor_times_in_another_column", [{"failed": 0}, {"survivor_time": "limit"}], 5, 9, 3.22907, 94.9758),
        ("left_active", [{"failed": "left"}], 4, 6, 1.47595, 21.817),
        ("minus_inf", [], 4, 8, 0.557891, 6.23308),
    ],
)
def test_the_reference_fits(name, advice, failures, units, shape, scale):
    data = following(LAYOUTS / f"{name}.csv", *advice)
    assert (data.n_failures, data.n_units) == (failures, units)
    assert weibull(data) == pytest.approx([shape, scale], rel=1e-5)


def test_runouts_of_a_fatigue_test():
    data = following(LAYOUTS / "runouts.csv", {"survivors_at": 2_000_000})
    found = ml_values(quiet_fit(lt.LifeModel(lt.Weibull, stress=lt.InversePower("Stress (MPa)")), data, "ml"))
    assert found["shape"] == pytest.approx(1.69414, rel=1e-5)
    assert any(value == pytest.approx(18.8583, rel=1e-5) for value in found.values())


BOUNDED = lt.LifeData([5, 8, 9], ["interval", "failed", "censored"], time_end=[7, None, None])


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("Lower,Upper,Outcome\n5,7,Failed\n8,8,Failed\n9,9,Suspended", []),
        ("Lower,Upper,x\n5,7,\n8,8,\n9,9,survived", []),
        ("Lower,Upper,x\n5:00,7:00,Interval\n8:00,8:00,Exact\n9:00,9:00,Right", []),
        ("Lower,Upper,x\n5,7,1\n8,8,1\n9,9,0", [{"status": "x", "failed": 1}]),
        ("Lower,Upper,x\n5,7,3\n8,8,1\n9,9,0", [{"status": "x"}]),
        ("Lower,Upper,x\n5,7,F\n8,8,F\n9,9,S", [{"status": "x", "failed": "F"}]),
        ("Lower,Upper,Outcome\n5,7,Failed\n8,8,Failed\n9,,Suspended", []),
    ],
)
def test_a_status_beside_two_bounds(text, advice):
    assert fates(following(text, *advice)) == fates(BOUNDED)


@pytest.mark.parametrize(("header", "advice"), [("Censored", []), ("Censor", [{"failed": 0}])])
def test_survivors_with_equal_bounds_are_not_the_exact_times_of_lifelines(header, advice):
    assert list(following(f"Lower,Upper,{header}\n5,7,0\n9,9,1", *advice).status) == ["interval", "censored"]


def test_a_status_beside_signs_and_fates_of_something_else():
    assert fates(following("hours,x\n5,Failed\n8+,Suspended\n9,Suspended")) == fates(life([5], [8, 9]))
    for cells in (("alive", "dead", "dead"), ("", "withdrawn", ""), ("Left", "Right", "Interval")):
        data, questions = attempt("Lower,Upper,x\n5,7,{}\n8,8,{}\n9,,{}".format(*cells))
        assert fates(data) == fates(BOUNDED) and questions


@pytest.mark.parametrize("header", ["left,right", "time,time_end"])
@pytest.mark.parametrize(("low", "high"), [("-Inf", "Inf"), ("-infinity", "+inf"), ("\u2212\u221e", "\u221e")])
def test_open_bounds(header, low, high):
    assert following(f"{header}\n{low},3\n2,{high}") == lt.LifeData([3, 2], ["left", "censored"])


@pytest.mark.parametrize(
    ("text", "stops", "expected"),
    [
        ("hours\n312\n455\n1000\n1000", 1000, life([312, 455], [1000] * 2)),
        ("hours,qty\n312,1\n455,2\n987.5,40", 987.5, life([312, 455], [987.5], count=[1, 2, 40])),
        ("hours,qty\n1000,77", 1000, life([], [1000], count=[77])),
        ("time\n3:10\n8:30\n8:30\n8:30", 8.5, life([19 / 6], [8.5] * 3)),
        (
            "hours,temp\n1312,85\n2000,85\n2000,85\n455,105\n500,105\n500,105",
            [500, 2000],
            life([1312, 455], [500, 500, 2000, 2000]),
        ),
    ],
)
def test_units_that_pile_up_at_the_end(text, stops, expected):
    assert fates(following(text, {"survivors_at": stops})) == fates(expected)
    assert following(text, {"survivors_at": []}).n_failures == expected.n_units


def test_runouts_among_rounded_times():
    text = "hours\n3.1\n4.4\n9.7\n9.7\n9.7"
    assert {"survivors_at": 9.7} in remedies(attempt(text, resolution=0.1)[1])
    assert lt.read(io.StringIO(text), resolution=0.1, survivors_at=9.7).n_failures == 2


def test_rounding_seldom_passes_for_runouts():
    rng = np.random.default_rng(0)
    samples = [np.ceil(scale * rng.weibull(2, n)) for scale in (5, 30, 200) for n in (8, 20, 100) for _ in range(12)]
    asked = [bool(attempt("\n".join(["time", *map(str, lives)]))[1]) for lives in samples]
    assert np.mean(asked) < 0.05


def test_a_stop_that_does_not_fit_the_file_is_refused():
    with pytest.raises(lt.DataError, match="survivors_at=100.* largest is 1000"):
        lt.read(LAYOUTS / "runouts_one_level.csv", survivors_at=100)
    with pytest.raises(lt.DataError, match="'status' already says"):
        lt.read(io.StringIO("time,status\n5,F\n5,S"), survivors_at=5)


@pytest.mark.parametrize(
    ("header", "cells", "blank"),
    [
        ("Date failed", ["2022-06-02", "NA", "2022-09-20", "-"], "censored"),
        ("Returned", ["2022-06-02", "", "2022-06-02", ""], "censored"),
        ("Retired on", ["", "2022-06-02", "", "2022-09-20"], "failed"),
        ("Failure report", ["the seal was found cracked", "", "the shaft had come loose", ""], "censored"),
    ],
)
def test_a_record_that_only_one_fate_has(header, cells, blank):
    text = "\n".join([f"hours,{header}", *map("{},{}".format, [31, 82, 47, 71], cells)])
    assert following(text, {"status": header, "codes": {"": blank}}) == lt.LifeData(
        [31, 82, 47, 71], ["failed", "censored"] * 2
    )


def test_a_blank_does_not_explain_other_codes():
    with pytest.raises(lt.DataError, match="'x' is '0'"):
        lt.read(io.StringIO("hours,x\n5,0\n6,1\n7,"), status="x", codes={"": "censored"})


@pytest.mark.parametrize(
    "text",
    [
        "ttf,event,limit\n41,1,90\n,0,90\n63,1,80\n,0,80",
        "ttf,limit\n41,\n,90\n63,\n,80",
        "ttf,event,limit\n41:00,1,\n,0,90:00\n63:00,1,\n,0,80:00",
    ],
)
def test_survivors_with_their_times_in_another_column(text):
    assert fates(following(text, {"survivor_time": "limit"})) == fates(life([41, 63], [90, 80]))


@pytest.mark.parametrize(
    ("text", "wrong"),
    [
        ("ttf,event\n41,1\n,0\n63,1\n,0", {"missing": "drop"}),
        ("time,status\n41,F\n90,\n63,F", {"missing": "drop"}),
        ("time,status,count\n41,F,\n63,F,\n90,S,20", {"missing": "drop"}),
        ("months,status\n4,left\n24,active", {"failed": "active"}),
        ("months,x\n4,left\n9,left\n24,active", {"status": "x", "failed": "active"}),
        ("months,status\n4,failed\n24,sold", {"failed": "sold"}),
        ("months,status\n4,Replaced\n24,End", {"failed": "End"}),
        ("no,x,y\n1,41,1\n2,90,0\n3,63,1", {"time": "no"}),
        ("no,x,y\n1,41,1\n2,90,0\n3,63,1", {"time": "y"}),
        ("x,y\nabout 41,1\n90,0", {"time": "y"}),
        ("engine,x\n1,41\n1,90", {"start": "engine", "end": "x"}),
        ("hours,x\n4,left\n9,exact\n20,0\n20,0", {"cause": "x", "codes": {0: "censored"}}),
    ],
)
def test_advice_that_would_mislead_is_not_given(text, wrong):
    questions = attempt(text)[1]
    assert questions and wrong not in remedies(questions)


def test_dropping_the_survivors_warns():
    with pytest.warns(lt.LifeTestWarning, match="most of the survivors"):
        lt.read(LAYOUTS / "survivor_times_in_another_column.csv", failed=0, missing="drop")


def test_a_row_with_neither_bound_is_no_survivor():
    assert following("Lower,Upper\n-,-\n5,7\n8,8", {"missing": "drop"}).n_units == 2


def test_left_may_be_a_leaver():
    text = "months,status\n4,left\n24,still working"
    assert following(text, {"failed": "left"}) == life([4], [24])
    assert list(following(text, {"codes": {"left": "left"}}).status) == ["left", "censored"]


def test_letters_that_name_units_or_lots():
    assert following("pump,hours\nA,31\nB,82\nC,47\nF,71\nspare,62").n_failures == 5
    assert following(LAYOUTS / "lettered_units.csv").n_failures == 8
    assert following("\n".join(["hours,lot", *(f"{37 * i % 101},{x}" for i, x in enumerate("ABCDEF" * 2, 1))]))


@pytest.mark.parametrize(
    ("source", "advice", "units"),
    [
        (LAYOUTS / "test_frequency.csv", {"stress": "frequency"}, 6),
        (LAYOUTS / "test_frequency.csv", {"count": "frequency"}, 60),
        ("hours,freq\n41,5\n73,5\n12,30\n19,30", {"stress": "freq"}, 4),
        ("hours,freq\n41,0.5\n73,2", {"stress": "freq"}, 2),
        ("hours,count\n41,1\n73,2\n12,3\n19,4\n55,5", {"ignore": "count"}, 5),
        ("entry,hours\n1,41\n2,73\n3,12", {"ignore": "entry"}, 3),
    ],
)
def test_a_header_that_misleads(source, advice, units):
    data = following(source, advice)
    assert data.n_units == units and not data.entry.any()
