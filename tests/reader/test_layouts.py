"""The layouts that people use are read rightly or asked about, and the advice gives the right data."""

import numpy as np
import pandas as pd
import pytest
from layouts import LAYOUTS, WEIBULL, attempt, fates, following, life, weibull
from support import SHARED, ml_values, needs_shared, quiet_fit

import pymc_lifetest as lt

FIVE_AND_THREE = life([120, 340, 560, 700, 910], [1000] * 3)
HUNDRED = life([120, 340, 560, 700], [1000], count=[1, 2, 1, 1, 95])
TABLE = life([100, 200, 300, 400], [200, 300, 400], count=[1, 3, 7, 4, 2, 1, 82])
DAYS = life([2, 51, 33, 27, 14, 24, 4], [71, 60, 21])
WIDE = life([900, 1100, 1500, 400, 520, 610, 120, 180, 260])
SPAN, AS_OF = {"start": "Start", "end": "End"}, {"as_of": "1957-08-31"}
CASES = {
    "mode_suspended.csv": (FIVE_AND_THREE,),
    "mode_zero.csv": (FIVE_AND_THREE, {"codes": {0: "censored"}}),
    "pass_fail.csv": (FIVE_AND_THREE,),
    "ok_failed.csv": (FIVE_AND_THREE,),
    "still_running.csv": (FIVE_AND_THREE,),
    "one_two.csv": (FIVE_AND_THREE, {"status": "delta", "failed": 2}),
    "delta01_float.csv": (FIVE_AND_THREE, {"status": "delta", "failed": 1}),
    "runout.csv": (life([12000, 34000, 560000, 700000], [1e7, 1e7]),),
    "count_no_of_units.csv": (HUNDRED,),
    "count_n_events.csv": (HUNDRED,),
    "t_temp.csv": (life([120, 340, 560, 700, 950], [1000]),),
    "week_age.csv": (life([20, 17, 25], [52, 52]), {"time": "week"}),
    "clock.csv": (life([120, 340, 560], [1000]), {"time": "Elapsed hours"}),
    "lu.csv": (
        lt.LifeData(
            [122, 19, 135, 60],
            ["interval", "censored", "interval", "interval"],
            time_end=[131, None, 140, 72],
            entry=[15, 13, 18, 5],
        ),
        {"time": "L", "time_end": "U", "entry": "T"},
    ),
    "time_time2.csv": (life([120, 340, 560], [1000], entry=[10, 100, 200, 300]), {"entry": "time", "time": "time2"}),
    "fail_susp_cols.csv": (FIVE_AND_THREE,),
    "lifetable.csv": (TABLE,),
    "lifetable2.csv": (TABLE,),
    "wide.csv": (WIDE, {"wide": "level"}),
    "wide_unit.csv": (WIDE, {"wide": "level"}),
    "bounds.csv": (lt.LifeData([14, 18, 22, 30], ["interval"] * 3 + ["censored"], time_end=[18, 22, 30, None]),),
    "mean_foot.csv": (life([120, 340, 560, 700]), {"footer": 2}),
    "unit_column.csv": (life([120, 336, 560, 720], [1000]), {"time_unit": "hours"}),
    "start_end_hours.csv": (life([120, 340, 560, 700, 910]), {"start": "Start time", "end": "End time"}),
    "dates_serial.csv": (DAYS, SPAN, AS_OF),
    "dates_yyyymmdd.csv": (DAYS, SPAN, AS_OF),
    "dates.csv": (DAYS, AS_OF),
    "split_rows.csv": (life([95, 70, 55], [120, 150]),),
    "hmm.csv": (life([12.5, 45 + 1 / 6], [100]),),
    "dur.xlsx": (life([12.5, 45, 100]),),
    "smrd_codes.csv": (
        lt.LifeData(
            [14, 18, 22, 30], ["interval"] * 3 + ["censored"], time_end=[18, 22, 30, None], count=[1, 4, 2, 20]
        ),
    ),
    "weibullr.csv": (
        lt.LifeData(
            [120, 300, 0, 1000],
            ["failed", "interval", "interval", "censored"],
            time_end=[None, 400, 100, None],
            count=[1, 2, 1, 9],
        ),
    ),
    "lifelines_TE.csv": (life([120, 340, 560], [1000]),),
    "space_trailing.txt": (life([120, 340, 560], [1000]),),
    "tabs_aligned.txt": (life([120, 340], [1000], count=[1, 2, 9]),),
    "r_write_table.txt": (life([120, 340], [1000]),),
}


@pytest.mark.parametrize("by_arrow", [False, True])
@pytest.mark.parametrize("name", CASES)
def test_each_layout_gives_its_units(name, by_arrow, monkeypatch):
    monkeypatch.setattr("pymc_lifetest.reader.text.LARGE", 0 if by_arrow else 10**9)
    expected, *advice = CASES[name]
    found, wanted = fates(following(LAYOUTS / name, *advice)), fates(expected)
    assert [row[3] for row in found] == [row[3] for row in wanted]
    np.testing.assert_allclose([row[:3] for row in found], [row[:3] for row in wanted], rtol=1e-14)


@pytest.mark.parametrize(
    ("data", "shape", "scale"),
    [
        (lambda: following(LAYOUTS / "right_truncated.csv"), 3.668115, 1256.866),
        (lambda: following(LAYOUTS / "fractional_weights.csv", {"weight": "weight"}), 1.903073, 10.83224),
        (lambda: lt.read_warranty(LAYOUTS / "nevada.csv"), 1.393701, 15.35112),
        (lambda: lt.read_warranty(LAYOUTS / "nevada.csv", exact=True), 2.492776, 6.695053),
    ],
)
def test_reference_weibull_fits(data, shape, scale):
    assert weibull(data()) == pytest.approx([shape, scale], rel=2e-6)


def test_other_reference_answers():
    chart = quiet_fit(WEIBULL, lt.read_warranty(LAYOUTS / "nevada.csv", exact=True), "ml")
    assert chart.forecast(1)["estimate"].item() == pytest.approx(28.59229, rel=1e-6)
    split = quiet_fit(lt.LifeModel(lt.Exponential), following(LAYOUTS / "split_rows.csv"), "ml")
    assert ml_values(split)["rate"] == pytest.approx(3 / 490)
    assert split.forecast(100)["estimate"].item() == pytest.approx(0.915735, rel=1e-6)
    assert split.data.stress["load"][2] == lt.Steps("load", [1, 2, 3], [25, 60])
    model = WEIBULL.replace(stress=[lt.LogLinear("var"), lt.LogLinear("age")])
    assert quiet_fit(model, following(LAYOUTS / "interval_with_event_flag.csv"), "ml").loglik == pytest.approx(
        -11.05465
    )
    assert list(lt.read(LAYOUTS / "wide_unit.csv", wide="temp_c").stress["temp_c"]) == [85] * 3 + [105] * 3 + [125] * 3
    assert lt.read(LAYOUTS / "runout.csv", status="Runout", failed="").n_failures == 4


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("formula.xlsx", "A2.*no saved value"),
        ("formula_ends.xlsx", "B3.*no saved value"),
    ],
)
def test_files_that_need_mending(name, message):
    with pytest.raises(lt.DataError, match=message) as caught:
        lt.read(LAYOUTS / name)
    assert not caught.value.remedies


@pytest.mark.parametrize(
    "text",
    [
        "serial,hours\n1,120\n2,95\n3,340\n4,210\n5,77",
        "hours,x\n120,SN-1\n95,SN-2\n340,SN-7",
        "hours,temp_c\n120,125\n95,125\n340,85\n210,85",
        "hours,zzz\n120,125\n95,125\n340,85\n210,85",
        "hours,supplier\n120,A\n95,B\n340,A\n210,B",
        "hours,status,lot\n120,F,1\n95,F,2\n340,S,3\n210,F,1",
        "hours,status,treated\n120,F,0\n95,F,1\n340,S,1\n210,F,0",
        "hours,comment\n120,\n95,cracked\n340,\n210,",
        "hours,zzz\n120,\n95,the seal was found cracked\n340,\n210,",
        "hours,cause\n120,wear\n95,surge\n340,wear\n210,surge",
        "hours,status,Dwell time (min)\n120,F,10\n95,F,10\n340,S,30\n210,F,30",
        "time,event,age\n120,1,44\n95,1,61\n340,0,38\n210,1,52",
        "Failure time,Censored\n120,0\n95,0\n340,1",
        "Start,End\n*,5\n5,7\n9,*",
        "hours\n24\n48\n96\n168",
    ],
)
def test_serials_comments_and_plain_stresses_pass_in_silence(text):
    assert following(text).n_units == text.count("\n")


@needs_shared
def test_public_and_bundled_data_read_in_silence():
    paths = [*(SHARED / "data" / "public").glob("*.csv"), *map(lt.datasets.path, lt.datasets.names())]
    assert len(paths) > 20
    for path in paths:
        table = pd.read_csv(path)
        assert following(path).n_units == (table["count"].sum() if "count" in table else len(table))


def word(rng):
    return "".join(rng.choice(list("bgjkqvxz"), 3)) + "".join(rng.choice(list("ouaи语"), 3))


def random_layout(rng):
    """A table under nonsense headers, the arguments that describe it, and the units in it."""
    n, failed = int(rng.integers(8, 40)), np.zeros(1)
    while not 3 < failed.sum() < n - 1:
        lives = np.round(10 ** rng.uniform(1.5, 4) * rng.weibull(rng.uniform(1, 3), n), rng.integers(2)) + 1
        stop = np.quantile(lives, 0.7, method="higher")
        ends = np.full(n, stop) if rng.random() < 0.5 else np.round(rng.uniform(0.3, 2, n) * stop) + 1
        failed, time = lives < ends, np.minimum(lives, ends)
    a, b, c, d = (word(rng) for _ in range(4))
    kind = rng.choice(["codes", "codes", "count", "cause", "table", "lists", "wide", "span", "foot"])
    count, truth = np.ones(n, dtype=int), {"time": a}
    if kind in ("codes", "count"):
        one, other = rng.permutation(
            np.array([(0, 1), (1, 2), (word(rng), word(rng)), ("", word(rng))][rng.integers(4)], object)
        )
        table, truth = {a: time, b: [one if x else other for x in failed]}, truth | {"status": b, "failed": one}
        if kind == "count":
            count = np.where(failed, rng.integers(1, 4, n), rng.integers(1, rng.choice([5, 200]), n))
            table[c], truth["count"] = count, c
    elif kind == "cause":  # only where the survivors share a time do the contents tell their label from a cause
        time, failed, alive = np.minimum(lives, stop), lives < stop, rng.choice(np.array([0, "", word(rng)], object))
        table = {a: time, b: [1 + i % 2 if x else alive for i, x in enumerate(failed)]}
        truth |= {"cause": b, "codes": {alive: "censored"}}
    elif kind == "table":
        table = {a: np.sort(time), b: rng.integers(0, 7, n), c: np.append(rng.integers(0, 3, n - 1), 50)}
        time, failed, count = np.tile(table[a], 2), np.arange(2 * n) < n, np.append(table[b], table[c])
        truth |= {"failures": b, "survivors": c}
    elif kind == "lists":
        table, truth = {a: time[failed], b: time[~failed]}, {"failures": a, "survivors": b}
    elif kind == "wide":
        time, failed, table, truth = lives, lives > 0, {a: lives[::2], b: lives[1::2]}, {"wide": "level"}
    elif kind == "span":
        start = pd.Timestamp("2024-06-30") - pd.to_timedelta(np.where(failed, ends, time).round(), "D")
        time, form = time.round(), str(rng.choice(["%Y-%m-%d", "%d %b %Y", "%B %d, %Y", "%Y%m%d", "%d.%m.%Y"]))
        end = np.where(failed, (start + pd.to_timedelta(time, "D")).strftime(form), "")
        table, truth = {a: start.strftime(form), b: end}, {"start": a, "end": b, "as_of": "2024-06-30"}
    else:
        time, failed = lives, lives > 0
        table, truth = {a: [*lives, round(rng.choice([np.sum, np.mean])(lives), 2)]}, truth | {"footer": 1}
    frame = pd.DataFrame({name: pd.Series(values) for name, values in table.items()})
    if kind not in ("lists", "wide"):
        rows = np.arange(len(frame))
        frame[d] = [rows + 1, [f"SN{x}" for x in rows], np.where(rows % 2, 85, 125)][rng.integers(3)]
        frame = frame[list(rng.permutation(frame.columns))]
    units = lt.LifeData(time, np.where(failed, "failed", "censored"), count=count)
    return frame.to_csv(index=False, sep=rng.choice(list(",\t|"))), truth, d, units


@pytest.mark.parametrize("seed", range(6))
def test_random_layouts_under_nonsense_headers_are_never_misread_in_silence(seed):
    rng = np.random.default_rng(seed)
    for _ in range(60):
        text, truth, stress, units = random_layout(rng)
        known, options = {"stress": stress, "footer": 0} | truth, {}
        for _ in range(6):
            data, questions = attempt(text, **options)
            if not questions:
                break
            remedies = [remedy for each in questions for remedy in each.remedies]
            true = [
                x for x in remedies if all(name in known and value in (..., known[name]) for name, value in x.items())
            ]
            assert true, (text, truth, questions)
            options |= {name: known[name] for name in true[0]}
        assert not questions and fates(data) == fates(units), (text, truth, options)
