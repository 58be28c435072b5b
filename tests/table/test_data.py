import pickle

import numpy as np
import pandas as pd
import pytest
from support import hard

import pymc_lifetest as lt

MIXED = {
    "time": [1.0, 2.0, 3.0, 4.0],
    "status": ["failed", "censored", "left", "interval"],
    "time_end": [np.nan, np.nan, np.nan, 6.0],
    "count": [1, 20, 3, 2],
    "cause": [1, None, "wear", np.nan],
    "entry": [0.5, 0, 0, 1],
    "stress": {"temp": [10, 20, 30, 40], "lot": "a"},
}


def test_counts_are_weights():
    data = lt.LifeData(**MIXED)
    assert (len(data), data.n_units, data.n_failures) == (4, 26, 6)
    assert list(data.cause) == ["1", None, "wear", None]


def test_round_trips_lose_nothing(tmp_path):
    data = lt.LifeData(**MIXED)
    data.to_frame().to_csv(tmp_path / "a.csv", index=False)
    assert lt.read(data.to_frame()) == lt.read(tmp_path / "a.csv") == pickle.loads(pickle.dumps(data)) == data
    assert data != lt.LifeData(**(MIXED | {"count": 1}))


def test_data_are_immutable_and_own_their_arrays():
    times = np.array([1.0, 2.0])
    data = lt.LifeData(times)
    times[0] = 9
    assert data.time[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        data.time[0] = 5
    with pytest.raises(AttributeError, match="immutable"):
        data.time = times


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time": [1, -2.5]}, r"Row 2 .*time is -2.5, but must not be negative"),
        ({"time": [1, None]}, r"Row 2 .*time is missing"),
        ({"time": [np.inf, 1]}, r"Row 1 .*time is inf, but must be a finite"),
        ({"time": [1, "soon"]}, r"Row 2 .*'soon', but must be a number"),
        ({"time": [0, 1]}, r"Row 1 .*a failure needs a positive time"),
        ({"time": np.ma.array([1, 2], mask=[0, 1])}, r"Row 2 .*missing"),
        ({"time": pd.to_timedelta([1, 2], unit="h")}, "dates or durations"),
        ({"time": [[1, 2]]}, "flat list"),
        ({"time": []}, "no rows"),
        ({"time": [3], "status": "interval", "time_end": [2]}, r"Row 1 .*time_end is 2, but must be later"),
        ({"time": [3], "status": "interval"}, "needs a finite end"),
        ({"time": [3], "status": "failed", "time_end": [4]}, "only an 'interval' row"),
        ({"time": [1, 2], "count": [1, 2.5]}, r"Row 2 .*count is 2.5, but must be a whole"),
        ({"time": [1, 2], "count": [-1, 2]}, "count is -1"),
        ({"time": [1, 2], "count": 0}, "Every count is 0"),
        ({"time": [1, 2], "status": ["failed"]}, "status has length 1, but time has length 2"),
        ({"time": [1, 2], "status": ["failed", "broke"]}, r"Row 2 .*'broke'"),
        ({"time": [1, 2], "status": [1, 0]}, "opposite things"),
        ({"time": [1, 2], "entry": [0, 3]}, r"Row 2 .*entry is 3, but must come before"),
        ({"time": [1, 2], "stress": {"temp": [1, 2, 3]}}, "temp has length 3"),
        ({"time": [1, 2], "stress": {"count": 1}}, "name of a data column"),
        ({"time": [1, 9], "stress": {"s": 1}, "profile": lt.Steps("s", [1, 2], [5])}, "another level"),
    ],
)
def test_bad_input_names_the_row_the_value_and_the_rule(arguments, message):
    with pytest.raises(lt.DataError, match=message):
        lt.LifeData(**arguments)


def test_concat_joins_groups_with_different_profiles():
    steps = lt.Steps("temp", [20, 80], [5])
    data = lt.concat([lt.LifeData([1], stress={"temp": 20}), lt.LifeData([7], cause="a", profile=steps)])
    assert list(data.stress["temp"]) == [20, steps]
    assert list(data.cause) == [None, "a"]
    assert lt.read(data.to_frame()) == data
    with pytest.raises(lt.DataError, match="Part 2 has the stress columns none"):
        lt.concat([data, lt.LifeData([1])])


def test_a_change_of_step_belongs_to_the_earlier_level():
    assert list(lt.Steps("s", [1, 2, 3], [5, 8]).level_at(np.array([5, 5.1, 8, 9]))) == [1, 2, 2, 3]


@pytest.mark.parametrize(
    ("levels", "changes", "message"),
    [
        ([1, 2], [0, 5], "change time is 0"),
        ([1, 2], [], "one change"),
        ([1, 2, 3], [5, 4], "increase"),
        ([1, "a"], [1], "all"),
    ],
)
def test_bad_steps(levels, changes, message):
    with pytest.raises(lt.DataError, match=message):
        lt.Steps("s", levels, changes)


def test_read_takes_other_headers_and_two_codes():
    table = pd.DataFrame({"hours": [1, 2], "flag": [0, 1], "k": [3, 4], "mode": ["a", None]})
    data = lt.read(table, time="hours", status="flag", count="k", cause="mode", failed=0)
    assert data == lt.LifeData([1, 2], ["failed", "censored"], count=[3, 4], cause=["a", None])


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ({"time": [1, 2], "status": [0, 1]}, {}, "failed="),
        ({"time": [1, 2], "status": [0, 2]}, {"failed": 1}, "at most one other"),
        ({"time": [1, 2], "Censor": [0, 1]}, {}, "Censor"),
        ({"time": [1, 2], "n": [4, 1]}, {}, "count="),
        ({"x": [1, 2]}, {}, "time="),
    ],
)
def test_read_never_guesses(table, options, message):
    with pytest.raises(lt.DataError, match=message):
        lt.read(pd.DataFrame(table), **options)


def test_read_reports_bad_files(tmp_path):
    with pytest.raises(lt.DataError, match=r"Row 1 .*-1"):
        hard("negative_time")
    with pytest.raises(lt.DataError, match="Cannot read"):
        lt.read(tmp_path / "absent.csv")


def test_bundled_data_have_their_published_sizes():
    sizes = {name: (data.n_units, data.n_failures) for name in lt.datasets.names() if (data := lt.datasets.load(name))}
    assert sizes == {
        "aarset": (50, 50),
        "appliances": (60, 60),
        "device_a": (165, 33),
        "fluid_progressive": (19, 8),
        "gompertz_two_causes": (60, 60),
        "rainfall": (56, 56),
        "resin_bonds": (15, 15),
        "solar_lighting": (35, 31),
        "vinyl_chloride": (34, 34),
    }
    assert "Meeker" in lt.datasets.describe("device_a")
