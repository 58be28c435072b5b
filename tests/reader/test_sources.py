"""What workbooks, Parquet files and DataFrames hold besides plain numbers; time zones; files with no header."""

import datetime
import io
import subprocess
import sys
import zipfile
from decimal import Decimal

import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner
from layouts import LAYOUTS, attempt, fates, following, life

import pymc_lifetest as lt
from pymc_lifetest.cli import main

HOURS = [12.5, 24, 45, 1416, 1439.75, 1440, 1500, 20_000]
# durations.xls has a sheet of these hours for each of these formats, in turn.
FORMATS = ["[h]:mm:ss", "[h]", "[H]", "[mm]:ss", "[Red][h]:mm", "[Red]h:mm", 'd "days" h:mm', '[h]:mm "(ready)"']


def workbook(*sheets, style=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
        for cell in sheet["A"][1:] if style else ():
            cell.number_format = style
    book.save(content := io.BytesIO())
    return io.BytesIO(content.getvalue())


@pytest.mark.parametrize("sheet", range(len(FORMATS)))
def test_long_durations_in_xls(sheet):
    assert list(lt.read(LAYOUTS / "durations.xls", sheet=str(sheet)).time) == HOURS


@pytest.mark.parametrize("style", FORMATS)
def test_long_durations_in_xlsx(style):
    kept = [hours for hours in HOURS if "[" in style.removeprefix("[Red]") or not 59 <= hours / 24 < 61]
    assert list(lt.read(workbook([["time"], *([hours / 24] for hours in kept)], style=style)).time) == kept


def test_a_duration_that_openpyxl_cannot_tell_from_another_is_refused():
    with pytest.raises(lt.DataError, match=r"A3.*\[h\]:mm:ss"):
        lt.read(workbook([["time"], [0.5], [60]], style="h:mm"))


@pytest.mark.parametrize("style", ["General", "[Red]0.00", '0.0 "hours"', r"0\h", "0.00E+00", "#,##0_s"])
def test_numbers_with_a_format_stay_numbers(style):
    assert list(lt.read(workbook([["time"], [12.5], [45]], style=style)).time) == [12.5, 45]


@pytest.mark.parametrize("style", ["yyyy-mm-dd h:mm", "d/m h:mm AM/PM", "mmm d", "d hh:mm", "[$-409]mmm"])
def test_dates_with_a_format_stay_dates(style):
    book = workbook([["Start", "End"], [45292.5, "2024-01-11"]], style=style)
    assert list(lt.read(book).time) == [9.5]


def test_long_durations_in_ods():
    cell = '<table:table-cell office:value-type="time" office:time-value="{}"/>'
    cells = ['<table:table-cell office:value-type="string"><text:p>Time (min)</text:p></table:table-cell>']
    cells += map(cell.format, ["PT12H30M00S", "PT24H00M00S", "PT1500H00M01.5S", "P2DT3H", "PT30H5M"])
    rows = "".join(f"<table:table-row>{each}</table:table-row>" for each in cells)
    sheet = f'<office:spreadsheet><table:table table:name="own">{rows}</table:table>'.encode()
    with zipfile.ZipFile(LAYOUTS / "sheets.ods") as old, zipfile.ZipFile(ods := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"<office:spreadsheet>", sheet))
    assert list(lt.read(io.BytesIO(ods.getvalue()), sheet="own").time) == [750, 1440, 90_000.025, 3060, 1805]


def test_a_legend_holds_no_life_data():
    data = lt.read(LAYOUTS / "legend_sheet.xlsx", time="Dias", status="Falhou", failed=1)
    assert fates(data) == fates(life([41, 63, 72], [90]))
    legend = [["Name", "Meaning"], ["Dias", "days in service"]]
    assert list(lt.read(workbook(legend, [["Dias"], [41], [63]])).time) == [41, 63]
    with pytest.warns(lt.LifeTestWarning, match="sheet='Sheet1'"):
        lt.read(workbook([["Dias"], [41]], [["Dias"], [63]]))


FRAME = pd.DataFrame(
    {"unit": ["a", "b", "c"], "hours": [41.0, 90, 63], "status": ["F", "S", "F"], "temp": [85, 85, 95]}
)


@pytest.mark.parametrize("as_file", [False, True])
@pytest.mark.parametrize("index", ["status", "hours", "unit", ["temp", "status"]])
def test_a_named_index_is_a_column(index, as_file):
    frame = FRAME.set_index(index)
    data = lt.read(io.BytesIO(frame.to_parquet()) if as_file else frame)
    assert fates(data) == fates(life([41, 63], [90])) and list(data.stress["temp"]) == [85, 85, 95]


def test_an_index_that_only_labels_the_rows_stops_nothing():
    plain = lt.read(FRAME)
    assert lt.read(FRAME.set_index("status", drop=False)) == lt.read(FRAME.set_axis([7, 3, 5])) == plain
    for name in ("number", "time"):
        frame = FRAME.set_axis(pd.Index([7, 3, 5], name=name))
        data, questions = attempt(frame)
        assert data == plain == following(frame, {"ignore": name}) and questions


def test_a_coded_status_in_the_index_asks():
    frame = FRAME.assign(status=[1, 0, 1]).set_index("status")
    assert following(frame, {"failed": 1}) == lt.read(FRAME)


def test_the_index_of_a_warranty_chart():
    chart = pd.DataFrame({"Month": ["Jul", "Jun"], "Shipped": [140, 100], "Jul": [None, 3], "Aug": [2, 4]})
    for frame in (chart.set_index("Month"), chart.set_index(["Month", "Shipped"]), chart.rename_axis("row")):
        assert lt.read_warranty(frame) == lt.read_warranty(chart)


def test_decimals_are_numbers():
    columns = {"time": ["41.50", "90.00"], "event": ["1.0", "0.0"], "volts": ["3.30", "5.00"], "qty": ["1", "12"]}
    frame = pd.DataFrame({name: list(map(Decimal, cells)) for name, cells in columns.items()})
    expected = life([41.5], [90], count=[1, 12], stress={"volts": [3.3, 5]})
    assert lt.read(io.BytesIO(frame.to_parquet())) == lt.read(frame) == expected
    assert life([41.5], [90], count=[1, 12], stress={"volts": frame["volts"]}) == expected


def hours(start, end, **options):
    return attempt(pd.DataFrame({"a": start, "b": end}), start="a", end="b", time_unit="hours", **options)


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        ("2024-01-01 00:00 GMT+1", "2024-01-02 00:00 UTC", 25),
        ("01 Jan 2024 12:00 AM UTC-03:30", "2024-01-02T00:00:00Z", 20.5),
        ("Jan 1, 2024 00:00:00 GMT+0100 (CET)", "2024-01-02 00:00+01", 24),
        ("2024-03-09 12:00:00.000-08:00", "2024-03-10T1200-0700", 23),
        ("2024-01-01 00:00 CST", "2024-01-02 12:00 PM CST", 36),
        ("2024-01-01 1:00 AM", "2024-01-02 1:00PM", 36),
    ],
)
def test_zones(start, end, expected):
    data, questions = hours([start], [end])
    assert not questions and data.time[0] == expected


def test_a_time_with_no_zone_is_in_that_of_the_others():
    data, questions = hours(["2024-01-01 00:00-07:00"], [None], as_of="2024-01-02")
    assert data.time[0] == 24 and not questions and any("UTC-07:00" in note for note in data.notes)
    place = pd.to_datetime(["2024-03-09 12:00"]).tz_localize("America/Denver")  # the clocks go forward that night
    assert hours(place, [None], as_of=datetime.datetime(2024, 3, 10, 12))[0].time[0] == 23
    data, (question,) = hours(["2024-01-01 00:00+01:00", "2024-07-01 00:00+02:00"], ["2024-01-02", "2024-07-03"])
    assert list(data.time) == [24, 48] and "'b' have no zone" in str(question)


def test_abbreviations_of_several_zones_are_refused():
    data, (question,) = hours(["2024-01-01 00:00 CST"], ["2024-01-02 00:00 IST"])
    assert data is None and "as its offset" in str(question)


def test_names_for_a_file_with_no_header():
    names, expected = ["hours", "event"], lt.LifeData([412, 608, 733], ["failed", "failed", "censored"])
    assert fates(following(LAYOUTS / "no_header.txt", {"names": names})) == fates(life([412, 608, 951], [733, 1204]))
    for source in (
        "412,1\n608,1\n733,0",
        "Rig A\n\n412,0;F;\n608;F;\n733;S;",
        "a,b\n412,1\n608,1\n733,0",
        workbook([[], [None, 412, 1], [None, 608, 1], [None, 733, 0]]),
        pd.DataFrame([[412, 1], [608, 1], [733, 0]]),
    ):
        assert attempt(source, names=names) == (expected, [])
    for wrong in (["hours"], [*names, "lot"]):
        with pytest.raises(lt.DataError, match="each of the 2 columns"):
            lt.read(LAYOUTS / "no_header.txt", names=wrong)
    with pytest.raises(lt.DataError, match="line 1 .*time is missing"):
        lt.read(io.StringIO(",F\n608,F"), names=names)


@pytest.mark.parametrize(
    ("name", "options", "units"),
    [
        ("no_header.txt", "--names hours,event", "5 units, 3 failures"),
        ("runouts_one_level.csv", "--survivors-at 1000", "12 units, 5 failures"),
        ("runouts_one_level.csv", "--survivors-at [934,1000]", "12 units, 4 failures"),
        ("runouts_one_level.csv", "--survivors-at []", "12 units, 12 failures"),
        ("survivor_times_in_another_column.csv", "--failed 0 --survivor-time limit", "9 units, 5 failures"),
    ],
)
def test_the_same_from_a_shell(name, options, units):
    result = CliRunner().invoke(
        main, ["fit", str(LAYOUTS / name), "--family", "weibull", "--method", "ml", *options.split()]
    )
    assert result.exit_code == 0 and units in result.output, result.output


WIDE = """
import io, resource
import pymc_lifetest as lt
with open("/proc/self/statm") as file:
    most = int(file.read().split()[0]) * resource.getpagesize() + 4 * 2**30
resource.setrlimit(resource.RLIMIT_AS, (most, most))
lines = ["time,status" + "".join(f",c{i}" for i in range(19_000)), *(f"{t},F" + ",1" * 19_000 for t in range(1, 51))]
print(lt.read(io.StringIO("\\n".join(lines))).n_units)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="limits the address space as Linux does")
def test_a_small_file_with_many_columns_needs_few_addresses():
    result = subprocess.run([sys.executable, "-c", WIDE], capture_output=True, text=True)
    assert result.stdout.strip() == "50", result.stderr[-500:]
