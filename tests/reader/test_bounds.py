"""Two bounds on every row, with the survivors marked in some other column."""

import numpy as np
import pandas as pd
import pytest
from layouts import attempt, fates, following, remedies, weibull
from scipy import stats

import pymc_lifetest as lt

PERIODS = [(0, 100), (100, 200), (200, 300), (100, 200), (200, 300), (300, 400)]
RIGHT = lt.LifeData(
    [0, 100, 300, 200, 200, 400],
    ["interval", "interval", "censored", "censored", "interval", "censored"],
    time_end=[100, 200, None, None, 300, None],
)
TO_THE_END = {"time": "left", "time_end": "right", "survivor_time": "right"}


def periods(header, failed, survived, last=None):
    """The units of RIGHT. `last` is another way to write the bounds of the last survivor."""
    bounds = [f"{low},{high}" for low, high in PERIODS]
    bounds[-1] = last or bounds[-1]
    marks = [failed[0], failed[-1], survived, survived, failed[0], survived]
    return "\n".join([f"left,right,{header}", *map("{},{}".format, bounds, marks)])


@pytest.mark.parametrize("last", [None, "400,", "400,400"])
@pytest.mark.parametrize("mark", ["none", "", "censored", "in service", 0])
def test_survivors_marked_among_the_causes(mark, last):
    text = periods("Failure mode", ["seal", "shaft"], mark, last)
    assert fates(following(text, {"codes": {mark: "censored"}}, TO_THE_END)) == fates(RIGHT)


@pytest.mark.parametrize(("last", "failures"), [(None, 6), ("400,", 5)])
@pytest.mark.parametrize("mark", ["none", "", "censored"])
def test_denying_that_a_cause_marks_survivors_keeps_the_reading(mark, last, failures):
    text = periods("mode", ["seal", "shaft"], mark, last)
    plain, questions = attempt(text)
    denied = following(text, remedies(questions)[-1])
    assert fates(denied) == fates(plain) and denied.n_failures == failures


def test_a_few_unknown_causes_raise_no_doubt():
    assert following("left,right,mode\n0,5,seal\n5,9,\n9,,\n9,,\n7,,").n_failures == 2


@pytest.mark.parametrize("last", ["400,", "400,inf", "400,-1"])
@pytest.mark.parametrize(("failed", "survived"), [("yes", "no"), (1, 0), ("defekt", "heil")])
def test_one_open_bound_does_not_hide_a_status(failed, survived, last):
    text = periods("broken", [failed], survived, last)
    assert fates(following(text, {"status": "broken", "failed": failed}, TO_THE_END)) == fates(RIGHT)
    assert {"status": "broken", "failed": survived} not in remedies(attempt(text)[1])


def test_a_date_of_failure_beside_bounds():
    text = periods("Date failed", ["2024-01-31", "2024-03-02"], "")
    assert fates(following(text, {"status": "Date failed", "codes": {"": "censored"}}, TO_THE_END)) == fates(RIGHT)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("hours,broken\n5,yes\n6,no\n7,no\n8+,no", {"status": "broken", "failed": "yes"}),
        ("hours,mode\n5,seal\n6,none\n7,none\n8+,", {"codes": {"none": "censored"}}),
    ],
)
def test_one_sign_does_not_hide_a_status(text, advice):
    assert list(following(text, advice).status) == ["failed", "censored", "censored", "censored"]


def test_the_advice_says_which_bound_the_survivors_reached():
    text = periods("event", [1], 0)
    assert fates(following(text, TO_THE_END)) == fates(RIGHT) == fates(attempt(text, survivor_time="right")[0])
    (error,) = attempt(text, time="left", time_end="right")[1]
    assert "clear" not in str(error) and error.remedies[:2] == [TO_THE_END, TO_THE_END | {"survivor_time": "left"}]
    assert list(attempt(text, **error.remedies[1])[0].time) == [0, 100, 200, 100, 200, 300]


def test_a_survivor_of_the_first_period_and_a_change_of_unit():
    text = "left (h),right (h),event\n,24,0\n,24,1\n24,48,0"
    data = attempt(text, **TO_THE_END, time_unit="days")[0]
    assert data == lt.LifeData([1, 1, 2], ["censored", "left", "censored"])


def test_survivors_in_a_third_column():
    data = attempt("left,right,seen\n,5,\n5,7,\n,,9", survivor_time="seen")[0]
    assert fates(data) == fates(lt.LifeData([5, 5, 9], ["left", "interval", "censored"], time_end=[None, 7, None]))


def test_a_bound_cannot_say_who_survived():
    assert "needs a status column" in str(attempt("left,right\n,5\n5,7", **TO_THE_END)[1][0])


def test_a_left_censored_row_with_two_bounds():
    text = "left,right,status\n50,100,left\n70,70,failed"
    assert "clear its 'left'" in str(attempt(text)[1][0])
    assert list(following(text, {"codes": {"left": "interval"}}).status) == ["interval", "failed"]


def test_the_fit_to_last_periods_is_that_of_scipy():
    rng = np.random.default_rng(0)
    lives, stops = 1000 * rng.weibull(2, 300), rng.choice([300, 400, 500, 600], 300)
    failed = lives < stops
    low = np.where(failed, lives // 100 * 100, stops - 100)
    sample = stats.CensoredData(right=stops[~failed], interval=np.c_[low, low + 100][failed])
    shape, _, scale = stats.weibull_min.fit(sample, 2, floc=0, scale=1000)
    data = following(pd.DataFrame({"left": low, "right": low + 100, "event": failed * 1}), TO_THE_END)
    assert data.n_failures == 42 and weibull(data) == pytest.approx([shape, scale], rel=1e-4)
