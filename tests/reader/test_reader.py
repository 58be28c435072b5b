"""Files as people save them give the clean file's data, or a message that names the cause."""

import csv
import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ml_values

import pymc_lifetest as lt
from pymc_lifetest.reader import files

NAMES = ["device_a", "fluid_progressive", "aarset"]
SMALL = lt.LifeData([120, 1500.5], ["censored", "failed"])


def read(text, **options):
    return lt.read(io.BytesIO(text.encode() if isinstance(text, str) else text), **options)


def coded(table, failed, censored):
    return table.assign(status=table["status"].map({"failed": failed, "censored": censored}))


def as_csv(table, headers=None, **options):
    return table.rename(columns=headers or {}).to_csv(index=False, **options)


def as_xlsx(*tables, **options):
    with pd.ExcelWriter(content := io.BytesIO()) as book:
        for i, table in enumerate(tables):
            table.to_excel(book, sheet_name=f"run {i}", index=False, **options)
    return content.getvalue()


def with_times(table, form):
    return table.assign(time=[form(f"{x:,.2f}", y) for x, y in zip(table["time"], table["status"], strict=True)])


def minitab_arbitrary(table):
    ends = table.assign(status=table["time"].astype(object).where(table["status"] == "failed", "*"))
    return as_csv(ends, {"time": "Start", "status": "End", "count": "Frequency"})


FORMS = {
    "byte-order mark": lambda x: as_csv(x).encode("utf-8-sig"),
    "UTF-16 with tabs": lambda x: as_csv(x, sep="\t").encode("utf-16"),
    "UTF-16 with no mark": lambda x: as_csv(x).encode("utf-16-be"),
    "cp1252 and a title": lambda x: ("Prüfung, Gerät A\nDuration,5000\n\n" + as_csv(x)).encode("cp1252"),
    "decimal commas": lambda x: as_csv(x, sep=";", decimal=",", lineterminator="\r\n"),
    "a hint for Excel": lambda x: "sep=|\r" + as_csv(x, sep="|", lineterminator="\r"),
    "thousands commas": lambda x: as_csv(with_times(x, lambda text, _: text)),
    "thousands points": lambda x: as_csv(with_times(x, lambda t, _: t.translate(str.maketrans(",.", ".,"))), sep=";"),
    "thousands spaces": lambda x: as_csv(with_times(x, lambda text, _: text.replace(",", "\u202f"))),
    "case, spaces, blanks": lambda x: as_csv(x).upper().replace(",", " , ").replace("\n", ",\n\n , ,\n"),
    "a unit": lambda x: as_csv(x, {"time": "Time (h)", "temp_c": "Temp C [°C]"}),
    "plus signs": lambda x: as_csv(with_times(x, lambda t, s: t + "+" * (s == "censored")).drop(columns="status")),
    "Minitab": lambda x: as_csv(coded(x, "F", "C"), {"status": "Censor", "count": "Frequency"}),
    "Minitab, arbitrary": minitab_arbitrary,
    "Weibull++": lambda x: as_csv(
        coded(x, "F", "S"), {"time": "Time to State", "status": "State F/S", "count": "Number in Group"}
    ),
    "lifelines": lambda x: as_csv(coded(x, 1, 0), {"time": "duration", "status": "event"}),
    "R": lambda x: as_csv(coded(x, "TRUE", "FALSE"), {"status": "event"}, sep=" ", quoting=csv.QUOTE_NONNUMERIC),
    "gzip": lambda x: gzip.compress(as_csv(x).encode()),
    "Parquet": lambda x: x.to_parquet(),
    "aligned": lambda x: x.to_string(index=False),
    "a workbook": lambda x: as_xlsx(pd.DataFrame({"Notes": ["none"]}), x, startrow=3, startcol=1),
    "a workbook of text": lambda x: as_xlsx(with_times(x, lambda text, _: text)),
}


@pytest.mark.parametrize("by_arrow", [False, True])
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_data(name, form, by_arrow, monkeypatch):
    monkeypatch.setattr("pymc_lifetest.reader.text.LARGE", 0 if by_arrow else 10**9)
    clean = lt.datasets.load(name)
    data = read(FORMS[form](clean.to_frame()))
    np.testing.assert_array_equal(data.to_frame().to_numpy(), clean.to_frame().to_numpy())
    stress = lt.Arrhenius("temp_c", "C") if name == "device_a" else None
    model = lt.LifeModel(lt.Weibull, stress=stress)
    assert ml_values(lt.fit(model, data, "ml", check=False)) == ml_values(lt.fit(model, clean, "ml", check=False))


@pytest.mark.parametrize("name", NAMES[:2])
def test_jmp_needs_the_code_of_a_failure(name):
    clean = lt.datasets.load(name)
    table = coded(clean.to_frame(), 0, 1).rename(columns={"status": "Censor", "count": "Freq"})
    with pytest.raises(lt.DataError, match="'Censor' is .*JMP.*failed=0"):
        read(as_csv(table))
    assert read(as_csv(table), failed=0) == lt.read(table, failed="0") == read(as_xlsx(table), failed=False) == clean


def test_intervals_in_minitab_and_weibull_plus_plus():
    statuses = ["left", "interval", "failed", "censored"]
    expected = lt.LifeData([5, 5, 8, 9], statuses, time_end=[None, 7, None, None], count=[1, 2, 3, 4])
    assert read("Start,End,Frequency\n*,5,1\n5,7,2\n8,8,3\n9,*,4") == expected
    data = read("Number in State,Last Inspected,State F or S,State End Time,Subset ID\n2,5,F,7,a\n4,9,S,9,b")
    assert (list(data.status), data.time_end[0], list(data.stress["subset id"])) == (statuses[1::2], 7, ["a", "b"])


@pytest.mark.parametrize(
    ("text", "message", "remedy"),
    [
        ('time,status\n120,C\n"1,500",F', r"line 3.*'1,500'.*decimal=", {"decimal": "."}),
        ("time;status\n120;C\n1.500;F", r"'1\.500'.*decimal=", {"decimal": ","}),
        ("time,hours,status\n1,120,C\n2,1500,F", "'time', 'hours'.*time=", {"time": "hours"}),
        ("x,status\n120,C\n1500,F", "'x', 'status'.*time=", {"time": "X"}),
        ("time,status\n120,ok\n1500,bad", "line 3.*'bad'.*failed='bad'", {"failed": "BAD"}),
        ("time,status\n120,0\n1500,1", "failed=", {"failed": 1}),
        ("time,flag\n120,C\n1500,F", "status='flag'", {"status": "flag"}),
        ("time,status,event\n120,C,0\n1500,F,1", None, {}),
        ("time,state,event\n120,C,0\n1500,F,1", "'state', 'event'.*status=", {"status": "event"}),
        ("time,status,weight\n120,C,1.5\n1500,F,2", "stress='weight'", {"stress": "weight"}),
        ("start,stop,event\n0,120,0\n9,1500,1", "entry='start'", {"entry": "start", "time": "stop"}),
        ("time,status,Frequency (Hz)\n120,C,50\n1500,F,60", None, {}),
    ],
)
def test_an_ambiguity_names_the_argument_that_settles_it(text, message, remedy):
    if message:
        with pytest.raises(lt.DataError, match=message):
            read(text)
    data = read(text, **remedy)
    assert (list(data.time), list(data.status), data.n_units) == ([120, 1500], ["censored", "failed"], 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("time,status\n", "no rows"),
        ("120,F\n130,C", "no header"),
        ("120,F\ntime,status\n130,C", "Line 1 looks like data"),
        ("time,status\n120,F\n\nTotal,\n", "line 4"),
        ("time,status\n120,F\ntime,status\n130,F", "line 3"),
        ("time,status\n120,F\n130,", "line 3.*status is missing"),
        ("time,status\n120+,F", "'120\\+'.*says otherwise"),
        ("time,status\n10³,F", "must be a number"),
        ("status,time\nF,1,5", "Line 2 has '5' beyond"),
        ('time,status,note\n1,F,"a\n2,F,b\n3,F,c', "Line 2.*quotes"),
        ("time;status\n1,5;F\n2.25;F", "both '2.25' and '1,5'"),
        ("time,time\n1,2", "Two columns"),
        ("Start (h),End (min)\n1,2", "different units"),
        (b"\xd0\xcf\x11\xe0", "not a whole xls"),
        (as_xlsx(SMALL.to_frame())[:900], "not a whole xlsx"),
        (as_xlsx(SMALL.to_frame(), SMALL.to_frame()), "sheet="),
        (as_xlsx(pd.DataFrame({"time": pd.to_datetime(["2020-01-01"])})), "must be a number"),
    ],
    ids=lambda value: "bytes" if isinstance(value, bytes) else None,
)
def test_no_row_is_dropped_or_misread_in_silence(text, message):
    with pytest.raises(lt.DataError, match=message):
        read(text)


def test_doubts_that_leave_an_answer_are_warnings():
    with pytest.warns(lt.LifeTestWarning, match="status='d'"):
        read("time,d\n1,0\n2,1")
    content = "time,cause\n1,износ".encode("cp1251")
    with pytest.warns(lt.LifeTestWarning, match="encoding="):
        read(content)
    assert read(content, encoding="cp1251").cause[0] == "износ"
    with pytest.raises(lt.DataError, match="unit='K'"):
        lt.fit(lt.LifeModel(lt.Weibull, stress=lt.Arrhenius("temp", "C")), read("time,Temp (K)\n1,300\n2,350"), "ml")


def test_a_single_column_and_a_messy_data_frame():
    assert read("Time\n120+\n1500,5\n") == SMALL
    assert lt.read(pd.DataFrame({" TIME ": ["120", None, "1,500.5"], "Event": pd.array([False, None, True])})) == SMALL


def test_limits(tmp_path, monkeypatch):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(files.MOST_BYTES + 1)
    with pytest.raises(lt.DataError, match="256 MB"):
        lt.read(tmp_path / "huge.csv")
    with pytest.raises(lt.DataError, match="5,000,000 rows"):
        read("time\n" + "1\n" * files.MOST_ROWS)
    monkeypatch.setattr(files, "MOST_UNPACKED", 2**20)
    with zipfile.ZipFile(content := io.BytesIO(as_xlsx(SMALL.to_frame())), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(2**20))
    with pytest.raises(lt.DataError, match="unpacked"):
        read(content.getvalue())


ROWS = st.tuples(
    st.integers(1, 10**9), st.booleans(), st.integers(1, 999), st.sampled_from(["a", "é b", 'q"', "x;y,z"])
)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(
    st.lists(ROWS, min_size=1, max_size=8),
    st.sampled_from(",;\t|"),
    st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", "'")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([("F", "C"), ("Failed", "SUSPENDED"), (" f ", "s")]),
    st.permutations(range(4)),
    st.sampled_from([[], [["Life test; run 3, bay 2"], []]]),
)
def test_random_tables_in_random_dialects(rows, delimiter, marks, encoding, newline, words, order, title):
    local = str.maketrans({".": marks[0], ",": marks[1]})
    cells = [[f"{t / 100:,.2f}".translate(local), words[left], n, lot] for t, left, n, lot in rows]
    table = [[row[i] for i in order] for row in [["Hours", "Status", "Qty", "lot"], *cells]]
    csv.writer(text := io.StringIO(), delimiter=delimiter, lineterminator=newline).writerows(title + table)
    time, left, count, lot = zip(*rows, strict=True)
    expected = lt.LifeData(np.divide(time, 100), np.where(left, "censored", "failed"), count=count, stress={"lot": lot})
    assert read(text.getvalue().encode(encoding)) == expected


PIECES = [
    b"time",
    b"status",
    b"Start",
    b"End",
    b"count",
    b"time_end",
    b"cause",
    b"last inspected",
    b"F",
    b"C",
    b"1",
    b"0",
]
PIECES += [b"2.5", b"1e999", b"+", b"*", b",", b",", b";", b"\t", b" ", b"\n", b"\n", b'"', b"\0", b"\xff\xfe", b"sep="]


@pytest.mark.filterwarnings("ignore::pymc_lifetest.LifeTestWarning")
@settings(derandomize=True, max_examples=1000, deadline=None)
@given(
    st.sampled_from([b"", b"PK\x03\x04", b"time\n", b"time,status,x\n", b"Start;End\n", b"time,time_end,cause\n"]),
    st.binary() | st.lists(st.sampled_from(PIECES)).map(b"".join),
)
def test_arbitrary_bytes_raise_only_data_error(start, rest):
    try:
        assert read(start + rest).n_units > 0
    except lt.DataError as error:
        assert str(error)
