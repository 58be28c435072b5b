"""Dates, durations, rounding, missing values, units over several rows, workbooks and warranty charts."""

import datetime
import gzip
import io
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import HERE

import pymc_lifetest as lt
from pymc_lifetest.reader import files
from pymc_lifetest.reader import text as text_files


def read(text, **options):
    return lt.read(io.StringIO(text), **options)


@pytest.mark.parametrize(
    "form",
    ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d-%b-%y", "%B %d, %Y", "%Y%m%d", "%Y/%m/%d %H:%M", "%d%b%Y"],
)
def test_the_usual_spellings_of_a_date(form):
    dates = pd.to_datetime(["2024-01-25", "2024-03-01", "2024-02-03"]).strftime(form)
    text = "a;b\n{};{}\n{};".format(*dates)
    data = read(text, start="a", end="b", as_of=datetime.date(2024, 3, 4), time_unit="hours")
    assert data == lt.LifeData([36 * 24, 30 * 24], ["failed", "censored"])


def test_dates_that_could_be_read_two_ways_ask():
    text = "Start,End\n01/02/2024,03/06/2024"
    with pytest.raises(lt.DataError, match="dayfirst=True or dayfirst=False"):
        read(text)
    assert [read(text, dayfirst=x).time[0] for x in (True, False)] == [123, 64]


def test_serials_timestamps_and_dates_of_entry():
    frame = pd.DataFrame(
        {"a": pd.to_datetime(["2024-01-01 06:00", "2024-01-11 00:00"]), "b": [45300.5, None], "c": "2024-01-03"}
    )
    data = lt.read(frame, start="a", end="b", entry="c", as_of="2024-01-31")
    assert data == lt.LifeData([8.25, 20], ["failed", "censored"], entry=[1.75, 0])


def test_a_removal_is_no_failure_and_a_later_end_is_not_yet_known():
    text = "Start,End,Outcome\n2024-01-01,2024-01-11,Failed\n2024-01-01,2024-01-21,Suspended\n2024-01-01,,"
    assert list(read(text, as_of="2024-01-31").status) == ["failed", "censored", "censored"]
    with pytest.warns(lt.LifeTestWarning, match="2 rows end after"):
        assert read(text, as_of="2024-01-05") == lt.LifeData([4, 4, 4], "censored")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Start,End\n2024-02-01,2024-01-01", {}, "line 2.*after the unit's end"),
        ("Start,End\n2024-01-01,2024-02-30", {}, "'2024-02-30'.*must be a date"),
        ("Start,End\n2024-01-01,soon", {"as_of": "2024-03-01"}, "'soon'.*must be a date"),
        ("Start,End\n24-01-05,24-02-06", {}, "must be a date"),
        ("Start,End\n13/01/2024,02/14/2024", {}, "different places"),
        ("Start,End\n2024-01-01,", {"as_of": "last week"}, "as_of='last week' must"),
        ("Start,End\n2024-01-01,2024-01-01", {}, "resolution="),
        ("Start,End,Qty\n1,#N/A,2\n1,2,2", {}, "line 2.*#N/A"),
        ("time\n12:30\n14", {}, "durations"),
        ("time,status\n5,F", {"codes": {"F": "broken"}}, "'broken'"),
        ("time,status\n5,F", {"failures": "time", "status": "status"}, "different layouts"),
        ("id,entry,time,event\na,0,5,0\na,6,9,1", {"unit_id": "id"}, "line 3.*gap"),
        ("id,time,event\na,5,1\na,9,1", {"unit_id": "id"}, "line 3.*failed in an earlier row"),
    ],
)
def test_bad_field_data(text, options, message):
    with pytest.raises(lt.DataError, match=message):
        read(text, **options)


def test_durations_and_units():
    assert list(read("Time (min),status\n12:30,F\n1:00:30,F").time) == [12.5, 60.5]
    assert list(read("Time (h),status\n48,F", time_unit="days").time) == [2]
    assert lt.read(pd.DataFrame({"time": pd.to_timedelta([90], "min")})).time[0] == 1.5


def test_rounded_times():
    expected = lt.LifeData([0.5, 2.5, 7], ["left", "interval", "censored"], time_end=[None, 3.5, None])
    assert read("time,status\n0,F\n3,F\n7,S", resolution=1) == expected


def test_dropped_rows_are_reported():
    data = read("time,status,volts,note\n1,F,5,\n,F,5,\n3,,5,\n4,S,,\n5,F,6,\n6,S,6,x", missing="drop", stress="volts")
    assert list(data.time) == [1, 5, 6] and any("3 of 6" in x and "line 3" in x and "line 5" in x for x in data.notes)


def test_life_tables_of_intervals_and_progressive_tests():
    data = read("From,To,Failed,Withdrawn\n0,10,2,1\n10,20,3,9")
    assert data == lt.LifeData(
        [0, 10, 10, 20], ["interval", "censored"] * 2, time_end=[10, None, 20, None], count=[2, 1, 3, 9]
    )
    assert read("time,R\n1,2\n4,0", survivors="R") == lt.LifeData(
        [1, 1, 4], ["failed", "censored", "failed"], count=[1, 2, 1]
    )


def test_a_unit_over_rows_with_no_start_and_with_dates():
    expected = lt.LifeData(
        [9, 4], ["failed", "censored"], stress={"id": ["a", "b"], "v": [lt.Steps("v", [1, 2], [5]), 1.0]}
    )
    assert read("id,time,event,v\na,9,1,2\nb,4,0,1\na,5,0,1", unit_id="id") == expected
    text = "id,Start,End,event,v\na,2024-01-01,2024-01-06,0,1\na,2024-01-06,2024-01-10,1,2\nb,2024-02-01,2024-02-05,0,1"
    assert read(text, unit_id="id") == expected


def workbook(rows, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(content := io.BytesIO())
    return io.BytesIO(content.getvalue())


def test_no_cell_of_a_workbook_turns_into_a_blank():
    with pytest.raises(lt.DataError, match="B3.*merged"):
        lt.read(workbook([["Lower", "Upper"], [1, 5], [2, None]], ["B2:B3"]))
    with pytest.raises(lt.DataError, match="B3.*#N/A"):
        lt.read(workbook([["Lower", "Upper"], [1, 5], [2, "#N/A"]]))
    with pytest.raises(lt.DataError, match="A3.*no saved value"):
        lt.read(workbook([["time"], [1], ["=A2+1"]]))
    with pytest.warns(lt.LifeTestWarning, match="C2.*no saved value"):
        lt.read(workbook([["time", "status", "volts"], [1, "F", "=2*3"]]))
    rows = [["A title"], ["time", "status", "temp"], [1, "F", 85], [2, "F", None], [3, "F", 105]]
    assert list(lt.read(workbook(rows, ["A1:C1", "C3:C4"])).stress["temp"]) == [85, 85, 105]


@pytest.mark.parametrize(("kind", "module"), [("xls", "xlrd"), ("ods", "python_calamine")])
def test_other_workbooks(kind, module, monkeypatch):
    path = HERE / "data" / "layouts" / f"sheets.{kind}"
    assert lt.read(path, sheet="dates", as_of="2024-02-01") == lt.LifeData([10, 31], ["failed", "censored"])
    for sheet, message in (("error", "B3.*#N/A"), ("merged", "B3.*merged")):
        with pytest.raises(lt.DataError, match=message):
            lt.read(path, sheet=sheet)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(lt.DataError, match=rf"pymc-lifetest\[{kind}\]"):
        lt.read(path)


def test_too_many_columns_are_refused_before_a_header_is_sought():
    with pytest.raises(lt.DataError, match="20,000 columns"):
        text_files.load(b"a," * 30_000, None, None, None)


def test_each_limit_refuses_before_the_cells_are_split(monkeypatch):
    monkeypatch.setattr(files, "MOST_CELLS", 1000)
    monkeypatch.setattr(files, "MOST_BYTES", 2**20)
    frame = pd.DataFrame(np.ones((101, 10)), columns=["time", *"abcdefghi"])
    for content in (frame.to_csv(index=False).encode(), frame.to_parquet(), workbook(frame.to_numpy().tolist()).read()):
        with pytest.raises(lt.DataError, match="1,000 cells"):
            lt.read(io.BytesIO(content))
    with pytest.raises(lt.DataError, match="1 MB"):
        lt.read(io.BytesIO(gzip.compress(bytes(2**21))))
    with (
        zipfile.ZipFile(HERE / "data" / "layouts" / "sheets.ods") as old,
        zipfile.ZipFile(ods := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            new.writestr(
                name,
                old.read(name).replace(b"<table:table-row>", b'<table:table-row table:number-rows-repeated="900">'),
            )
    with pytest.raises(lt.DataError, match="1,000 cells"):
        lt.read(io.BytesIO(ods.getvalue()))


def test_a_large_file_names_the_line_and_keeps_every_digit():
    time = np.random.default_rng(1).weibull(2, 30_000)
    lines = ["Title", "time,status", *(f"{x!r},F" for x in time.tolist())]
    np.testing.assert_array_equal(read("\n".join(lines)).time, time)
    for wrong, message in (("-3,F", "negative"), ("1.5,maybe", "'maybe'"), ("x,F", "a number"), ("1,5,F", "beyond")):
        with pytest.raises(lt.DataError, match=f"ine 25002.*{message}"):
            read("\n".join([*lines[:25_000], "", wrong, *lines[25_000:]]))


CHART = lt.LifeData(
    [0, 1, 0, 2, 1], ["interval"] * 3 + ["censored"] * 2, time_end=[1, 2, 1, None, None], count=[3, 5, 2, 992, 138]
)


@pytest.mark.parametrize(
    "text",
    [
        "Month,Shipped,Dec,Jan\nNov,1000,3,5\nDec,140,,2",
        'Model A\nShip month,Sold,2023-12,2024-01,Total\n2023-11,"1,000",3,5,8\n2023-12,140,0,2,2\nSum,1140,3,7,10',
        "Month;Qty;Nov-23;Dec-23;Jan-24\nNov-23;1.000;;3;5\nDec-23;140;;;2",
        "Week,Shipped,W2,W3\nW1,1000,3,5\nW2,140,,2",
        "Lot,Shipped,1,2\nA,1000,3,5\nB,140,2,",
    ],
)
def test_forms_of_a_warranty_chart(text):
    assert lt.read_warranty(io.StringIO(text)) == CHART


def test_the_end_of_a_warranty():
    text = "Month,Shipped,Feb,Mar,Apr\nJan,100,1,,\nFeb,100,,2,\nMar,100,,,3"
    with pytest.warns(lt.LifeTestWarning, match="length=1"):
        lt.read_warranty(io.StringIO(text))
    assert lt.read_warranty(io.StringIO(text), length=1).time.max() == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Month,Shipped,Jul,Aug\nJun,5,3,3", "exceed"),
        ("Month,Shipped,Jul,Aug\nJun,50,3,3\nAug,50,1,", "before shipment"),
        ("Month,Shipped,Jul,Sep\nJun,50,3,3", "each month"),
        ("Month,Shipped,Jul,Aug\nJun,50,3,1.5", "whole"),
        ("Lot,Shipped,x,y\nA,50,3,3\nB,50,1,1", "staircase"),
        ("Lot,x,a,b\nA,50,3,3", "shipped='x'"),
    ],
)
def test_bad_charts(text, message):
    with pytest.raises(lt.DataError, match=message):
        lt.read_warranty(io.StringIO(text))


LIFE_TABLE = lt.LifeData([100, 200, 300, 400, 400], ["failed"] * 4 + ["censored"], count=[2, 3, 4, 6, 85])


@pytest.mark.parametrize(
    ("header", "columns", "options"),
    [
        ("Hours,Failed,Survivors", ([2, 3, 4, 6], [98, 95, 91, 85]), {}),
        ("Hours,Failed,Survived", ([2, 5, 9, 15], [98, 95, 91, 85]), {}),
        ("Hours,Failed,At risk", ([2, 3, 4, 6], [100, 98, 95, 91]), {"failures": "Failed"}),
        ("Hours,a,b", ([2, 3, 4, 6], [98, 95, 91, 85]), {"failures": "a", "at_risk": "b"}),
    ],
)
def test_a_life_table_of_those_still_on_test(header, columns, options):
    frame = pd.DataFrame(dict(zip(header.split(","), ([100, 200, 300, 400], *columns), strict=True)))
    assert lt.read(frame, **options) == LIFE_TABLE


def test_withdrawals_show_in_the_fall_of_those_at_risk():
    right = lt.LifeData([1, 1, 2, 3, 3], ["failed", "censored", "failed", "failed", "censored"], count=[2, 8, 3, 4, 33])
    assert read("time,d,n\n1,2,50\n2,3,40\n3,4,37", failures="d", at_risk="n") == right
    assert read("time,Failed,Censored,At risk\n1,2,8,50\n2,3,0,40\n3,4,0,37") == right
    with pytest.raises(lt.DataError, match="must be whole numbers that fall"):
        read("time,d,n\n1,2,50\n2,3,60", failures="d", at_risk="n")


@pytest.mark.parametrize(
    ("text", "options", "remedy", "units"),
    [
        ("time,a,b\n1,2,98\n2,3,95\n3,4,91", {}, {"failures": "a", "at_risk": "b"}, 100),
        ("time,a,b\n1,12,0\n2,25,0\n3,31,0\n4,18,114", {}, {"failures": "a", "survivors": "b"}, 200),
        ("time,bad,Tested\n1,2,50\n2,3,40\n3,4,37", {"failures": "bad"}, {"at_risk": "Tested"}, 50),
        ("time,status,Stk\n1,F,20\n2,F,35\n3,F,41\n4,F,28\n4,S,76", {}, {"count": "Stk"}, 200),
        ("time,cause\n1,1\n2,0\n3,2", {}, {"status": "cause", "cause": "cause"}, 3),
    ],
)
def test_advice_about_counts_gives_all_the_units(text, options, remedy, units):
    with pytest.warns(lt.LifeTestWarning) as caught:
        read(text, **options)
    assert any(remedy in each.message.remedies for each in caught)
    assert read(text, **options | remedy).n_units == units


def test_a_level_with_an_odd_header_is_not_lost():
    with pytest.warns(lt.LifeTestWarning, match="as labels"):
        data = read("RT,85C,105C\n900,400,100\n950,420,130", wide="temp")
    assert sorted(data.stress["temp"]) == ["105C", "105C", "85C", "85C", "RT", "RT"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a,b\n2024-01-01,2024-02-01\n2024-01-01,2099-12-31", {}, "still running"),
        ("a,b\n202311,202402\n202312,202405", {}, "may be months"),
        ("a,b\n231115,240210\n231201,240522", {}, "may be dates"),
        ("a,b,c\n2024-01-01,2024-02-01,\n2024-01-01,,2024-03-01", {"as_of": "2024-06-30"}, "may have left then"),
    ],
)
def test_ends_that_may_not_be_what_they_seem(text, options, message):
    with pytest.warns(lt.LifeTestWarning, match=message):
        read(text, start="a", end="b", **options)


def test_a_year_that_may_come_first_is_refused():
    with pytest.raises(lt.DataError, match="four digits"):
        read("a,b\n24/01/05,24/03/20\n24/02/11,24/05/28", start="a", end="b")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Month,Shipped,Jul,Aug,Returns,Remaining\nJun,100,3,4,7,93\nJul,140,,2,2,138", {}),
        ("Month,Shipped,Jul,Aug\nJul,140,,2\nJun,100,3,4", {}),
        ("Month,Shipped,Jul,Aug\nJun,100,3,7\nJul,140,,2", {"cumulative": True}),
        ("Quarter,Shipped,2024Q1,2024Q2,2024Q3\n2024Q1,100,0,3,4\n2024Q2,140,,0,2", {}),
        ("Monat,Units,Mär,Apr,Mai\nMär,100,,3,4\nApr,140,,,2", {}),
    ],
)
def test_a_chart_is_read_by_its_names_and_contents(text, options):
    status = ["interval"] * 3 + ["censored"] * 2
    right = lt.LifeData([0, 1, 0, 2, 1], status, time_end=[1, 2, 1, None, None], count=[3, 4, 2, 93, 138])
    found, right = (x.to_frame() for x in (lt.read_warranty(io.StringIO(text), **options), right))
    assert sorted(found.fillna(0).to_numpy().tolist()) == sorted(right.fillna(0).to_numpy().tolist())


def test_ages_in_service_and_months_still_to_come():
    data = lt.read_warranty(io.StringIO("Lot,Shipped,3 MIS,6 MIS,12 MIS\nA,100,3,4,5\nB,140,2,,"))
    assert (data.time.tolist(), data.time_end[:4].tolist()) == ([0, 3, 6, 0, 12, 3], [3, 6, 12, 3])
    with pytest.warns(lt.LifeTestWarning, match="lie in the future"):
        data = lt.read_warranty(io.StringIO("Month,Shipped,Jul,Aug,Sep,Oct\nJun,100,3,4,,\nJul,140,,2,,"))
    assert data.time.max() == 2
    with pytest.raises(lt.DataError, match="earliest are lacking"):
        lt.read_warranty(io.StringIO("Week,Shipped,W3,W4\nW1,100,3,4\nW2,90,1,1\nW3,140,,2"))
