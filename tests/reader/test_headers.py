"""What a header says of its column: a time zone, a unit, or the name of the index too."""

import pandas as pd
import pytest
from layouts import attempt

ONE_DAY = "2024-03-01 00:00,2024-03-02 00:00"


def hours(start, end, rows=ONE_DAY, **options):
    data, questions = attempt(f"{start},{end}\n{rows}", start=start, end=end, time_unit="hours", **options)
    return list(data.time), " ".join(map(str, questions))


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        ("Start (UTC)", "End (UTC-8)", 32),
        ("start_utc", "End GMT+1", 23),
        ("StartUTC", "End [-07:00]", 31),
        ("Start (UTC+05:30)", "End (Z)", 29.5),
        ("Start (UTC+5.5)", "End (utc)", 29.5),
        ("Start (Europe/Berlin)", "End (America/New_York)", 30),
        ("Start (PST)", "End (PST)", 24),
        ("Start (MFG)", "End (Date/Time)", 24),
    ],
)
def test_zones_in_headers(start, end, expected):
    assert hours(start, end) == ([expected], "")


def test_as_of_beside_zones_in_headers():
    rows = "2024-03-01 07:00,\n2024-03-01 07:00,2024-03-01 09:00"
    assert hours("Start (UTC)", "End (UTC)", rows, as_of="2024-03-01 17:00-07:00") == ([17, 2], "")
    berlin = "Start (Europe/Berlin)", "End (Europe/Berlin)"
    assert hours(*berlin, "2024-03-30 12:00,", as_of="2024-03-31 12:00") == ([23], "")  # the clocks went forward


def test_the_zone_of_a_cell_overrules_its_header():
    assert hours("Start (UTC)", "End (UTC)", "2024-03-01 00:00-07:00,2024-03-02 00:00") == ([17], "")


@pytest.mark.parametrize(
    ("end", "rows"), [("End (PST)", ONE_DAY), ("End (local time)", ONE_DAY), ("End (UTC-8)", "08:00,11:00")]
)
def test_a_zone_that_cannot_be_applied_warns(end, rows):
    message = hours("Start (UTC)", end, rows)[1]
    assert "not applied" in message and "have no zone" not in message


@pytest.mark.parametrize(
    ("header", "expected", "unit"),
    [
        ("time_min", 12.5, "minutes"),
        ("TimeMin", 12.5, "minutes"),
        ("Minutes to failure", 12.5, "minutes"),
        ("Time (min:sec)", 12.5, "minutes"),
        ("duration_s", 750, "seconds"),
        ("life in days", 12.5 / 24, "days"),
        ("time_h_min", 12.5, "hours"),
        ("Time to F or S", 12.5, "hours"),
        ("min time", 12.5, "hours"),
    ],
)
def test_durations_under_a_unit_with_no_brackets(header, expected, unit):
    data = attempt(f"{header}\n12:30", time=header)[0]
    assert data.time[0] == pytest.approx(expected) and f"read in {unit}" in " ".join(data.notes)


def test_numbers_under_a_unit_with_no_brackets():
    assert list(attempt("time_min\n90", time_unit="hours")[0].time) == [1.5]
    assert list(attempt(pd.DataFrame({"time_min": pd.to_timedelta([90], "min")}))[0].time) == [90]
    bounds = {"time": "time_min", "time_end": "time_max", "time_unit": "hours"}
    assert list(attempt("time_min,time_max\n90,120", **bounds)[0].time) == [90]
    assert "name several" in str(attempt("time_hours,entry_days\n90,2", time="time_hours", entry="entry_days")[1][0])


def test_an_index_that_contradicts_its_column_warns():
    frame = pd.DataFrame({"time": [10, 20, 30], "status": list("FFF")}, pd.Index(list("FSF"), name="status"))
    data, (warning,) = attempt(frame)
    assert data.n_failures == 3 and "index 'status'" in str(warning)
    assert not attempt(frame.set_axis(pd.Index([10.0, 20.0, 30.0], name="time")))[1]
