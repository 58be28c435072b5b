"""Plans against their definitions, and against a test carried out unit by unit."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pymc_lifetest as lt
from pymc_lifetest import plans

LAW = lt.Exponential(1.0)
REMOVALS = [2, 0, 1, 0, 3]
quick = settings(max_examples=60, derandomize=True, deadline=None, database=None)

# Each plan with its stopping time, written from its definition. x[r] is the r-th failure.
SINGLE_STOP = {
    plans.Complete(10): lambda x: (x[10], "all"),
    plans.TypeI(10, 0.8): lambda x: min((x[10], "all"), (0.8, "time")),
    plans.TypeII(10, 6): lambda x: (x[6], "r"),
    plans.HybridI(10, 6, 0.8): lambda x: min((x[6], "r"), (0.8, "time")),
    plans.HybridII(10, 6, 0.8): lambda x: max((x[6], "r"), (0.8, "time")),
    plans.GeneralizedHybridI(10, 4, 6, 0.6): lambda x: max((x[4], "k"), min((x[6], "r"), (0.6, "time"))),
    plans.GeneralizedHybridII(10, 6, 0.6, 1.0): lambda x: min(max((x[6], "r"), (0.6, "early")), (1.0, "late")),
    plans.UnifiedHybrid(10, 4, 6, 0.5, 0.8): lambda x: max(
        (x[4], "k"), min(max((x[6], "r"), (0.5, "early")), (0.8, "late"))
    ),
}
PROGRESSIVE = [
    plans.Progressive(REMOVALS),
    plans.ProgressiveHybrid(REMOVALS, 0.6),
    plans.AdaptiveProgressive(REMOVALS, 0.2),
    plans.GeneralizedProgressiveHybrid(REMOVALS, 3, 0.5),
    plans.ProgressiveFirstFailure(REMOVALS, 3),
]
EVERY = [*SINGLE_STOP, *PROGRESSIVE, plans.Inspections(10, [0.3, 0.7, 1.2])]


def failures(data):
    return data.time[data.status == "failed"]


def withdrawals(data):
    found = Counter()
    for time, count in zip(data.time[data.status == "censored"], data.count[data.status == "censored"], strict=True):
        found[time] += count
    return found


@pytest.mark.parametrize("plan", EVERY, ids=repr)
@quick
@given(seed=st.integers(0, 2**32), rate=st.floats(0.05, 20))
def test_units_are_conserved_and_a_simulated_recordoutcomes(plan, seed, rate):
    data = plan.simulate(lt.Exponential(rate), seed)
    assert data.n_units == plan.n
    record = np.fmax(data.time, data.time_end)[data.status != "censored"]
    assert plan.observe(np.random.default_rng(seed).permutation(record)) == data


@pytest.mark.parametrize(("plan", "cases"), list(zip(SINGLE_STOP, [1, 1, 1, 2, 2, 3, 3, 4], strict=True)), ids=repr)
def test_each_stopping_case_occurs_and_matches_its_definition(plan, cases):
    seen = set()
    for lifetimes in LAW.rvs((300, 10), random_seed=1):
        stop, case = SINGLE_STOP[plan]([0, *sorted(lifetimes)])
        data = plan.observe(lifetimes)
        assert list(failures(data)) == sorted(lifetimes[lifetimes <= stop])
        assert withdrawals(data) == +Counter({stop: (lifetimes > stop).sum()})
        seen.add(case)
    assert len(seen) >= cases


@pytest.mark.parametrize(
    ("general", "special"),
    [
        (plans.UnifiedHybrid(10, 4, 6, 1e-12, 0.6), plans.GeneralizedHybridI(10, 4, 6, 0.6)),
        (plans.UnifiedHybrid(10, 1, 6, 0.6, 1e9), plans.HybridII(10, 6, 0.6)),
        (plans.GeneralizedHybridI(10, 6, 6, 0.6), plans.TypeII(10, 6)),
        (plans.GeneralizedHybridII(10, 6, 1e-12, 0.8), plans.HybridI(10, 6, 0.8)),
        (plans.GeneralizedHybridII(10, 6, 0.8, 0.8), plans.TypeI(10, 0.8)),
        (plans.HybridI(10, 10, 0.8), plans.TypeI(10, 0.8)),
        (plans.TypeII(10, 10), plans.Complete(10)),
        (plans.Progressive([0, 0, 0, 6]), plans.TypeII(10, 4)),
        (plans.ProgressiveHybrid([0, 0, 0, 6], 0.4), plans.HybridI(10, 4, 0.4)),
        (plans.ProgressiveHybrid(REMOVALS, 1e9), plans.Progressive(REMOVALS)),
        (plans.AdaptiveProgressive(REMOVALS, 1e9), plans.Progressive(REMOVALS)),
        (plans.AdaptiveProgressive(REMOVALS, 1e-12), plans.TypeII(11, 5)),
        (plans.GeneralizedProgressiveHybrid([0, 0, 0, 6], 2, 0.3), plans.GeneralizedHybridI(10, 2, 4, 0.3)),
        (plans.GeneralizedProgressiveHybrid(REMOVALS, 5, 0.3), plans.Progressive(REMOVALS)),
        (plans.ProgressiveFirstFailure(REMOVALS, 1), plans.Progressive(REMOVALS)),
    ],
    ids=repr,
)
def test_a_general_plan_reduces_to_its_special_case(general, special):
    for seed in range(25):
        assert general.simulate(LAW, seed) == special.simulate(LAW, seed)


def unit_by_unit(plan, rng):
    """The failures, the withdrawals and the stopping case of a test in which survivors are drawn by lot."""
    size, limit = getattr(plan, "group_size", 1), getattr(plan, "time", np.inf)
    adaptive = isinstance(plan, plans.AdaptiveProgressive)
    running, seen, gone = list(rng.weibull(2, (plan.n // size, size)).min(axis=1)), [], Counter()
    for i, planned in enumerate(plan.removals):
        if not adaptive and min(running) > limit and i >= getattr(plan, "min_failures", 0):
            gone[max([limit, *seen])] += len(running)
            return seen, gone, "k" if seen and seen[-1] > limit else "time"
        seen.append(running.pop(int(np.argmin(running))))
        leaving = len(running) if i == len(plan.removals) - 1 else 0 if adaptive and seen[-1] > limit else planned
        for _ in range(leaving):
            running.pop(rng.integers(len(running)))
        gone[seen[-1]] += (leaving + 1) * size - 1
    return seen, +gone, "last"


@pytest.mark.parametrize(("plan", "cases"), list(zip(PROGRESSIVE, [1, 2, 1, 3, 1], strict=True)), ids=repr)
def test_progressive_samples_match_random_withdrawals(plan, cases):
    rng = np.random.default_rng(1)
    theirs = [unit_by_unit(plan, rng) for _ in range(1200)]
    assert len({case for _, _, case in theirs}) == cases
    for seen, gone, _ in theirs[:200]:
        assert withdrawals(plan.observe(seen)) == gone
    ours = [failures(plan.simulate(lt.Weibull(2, 1), rng)) for _ in range(1200)]
    for i in range(len(REMOVALS)):
        a, b = ([times[i] if i < len(times) else 99 for times in runs] for runs in (ours, [run[0] for run in theirs]))
        assert stats.ks_2samp(a, b, method="asymp").pvalue > 1e-3


def test_a_failure_at_the_time_limit_is_seen():
    assert plans.TypeI(4, 2).observe([1, 2, 2, 3]).n_failures == 3
    assert plans.ProgressiveHybrid([1, 0, 1], 2).observe([1, 2]).n_failures == 2


def test_ties_with_the_stopping_failure_are_censored():
    for record in ([1, 2, 2, 2, 5], [2, 2, 1]):
        data = plans.TypeII(5, 2).observe(record)
        assert (list(failures(data)), withdrawals(data)) == ([1, 2], {2: 3})


def test_causes_follow_their_times():
    data = plans.TypeII(4, 2).observe([3, 1, 4, 2], cause=["c", "a", "d", "b"], at={"group": "use"})
    assert list(data.cause) == ["a", "b", None]
    assert set(data.stress["group"]) == {"use"}


def test_inspections_give_intervals():
    table = plans.Inspections(5, [1, 2, 3]).observe([2, 0.5, 2.5]).to_frame().fillna(0)
    assert sorted(map(tuple, table.to_numpy())) == [
        (1, "interval", 2, 1),
        (1, "left", 0, 1),
        (2, "interval", 3, 1),
        (3, "censored", 0, 2),
    ]


@pytest.mark.parametrize(
    ("plan", "record", "message"),
    [
        (plans.Complete(3), [1, 2], "does not stop before failure 3"),
        (plans.TypeI(5, 2), [1, 3], "stops at time 2, but the record goes on: 3"),
        (plans.TypeI(2, 9), [1, 2, 3], "only 2 units"),
        (plans.TypeI(5, 2), [1, -1], "time is -1"),
        (plans.TypeII(5, 2), [1, 2, 3], "stops at time 2"),
        (plans.HybridII(5, 3, 9), [1, 2], "before failure 3"),
        (plans.GeneralizedHybridI(9, 3, 5, 2), [1, 3], "before failure 3"),
        (plans.GeneralizedHybridI(9, 2, 5, 2), [1, 3, 4], "stops at time 3"),
        (plans.Progressive([1, 1]), [1, 2, 3, 4], "which units were withdrawn"),
        (plans.Progressive([1, 1]), [1, 2, 2], "stops at failure 2"),
        (plans.ProgressiveHybrid([1, 1], 2), [1, 3], "stops at time 2"),
        (plans.Inspections(5, [1, 2]), [3], "stops at time 2"),
    ],
)
def test_an_impossible_record_is_refused(plan, record, message):
    with pytest.raises(lt.DataError, match=message):
        plan.observe(record)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: plans.TypeII(5, 6), "failures is 6, but must not exceed n"),
        (lambda: plans.TypeI(2.5, 1), "n is 2.5"),
        (lambda: plans.TypeI(5, 0), "time is 0"),
        (lambda: plans.GeneralizedHybridII(5, 2, 3, 1), "min_time is 3"),
        (lambda: plans.Progressive([1, -1]), r"removals\[1\] is -1"),
        (lambda: plans.Progressive([]), "must list"),
        (lambda: plans.GeneralizedProgressiveHybrid([1, 1], 3, 1), "min_failures is 3"),
        (lambda: plans.Inspections(5, [2, 1]), "increase"),
    ],
)
def test_an_impossible_plan_is_refused(make, message):
    with pytest.raises(lt.DataError, match=message):
        make()


def test_a_plan_of_ones_own():
    @dataclass(frozen=True)
    class TwiceTheFirst(lt.plans.Plan):
        n: int
        lost: int = 0

        def outcome(self, times):
            seen = int((times <= 2 * times[0]).sum())
            return lt.plans.Outcome(range(seen), [2 * times[0]], [self.n - seen - self.lost])

    assert TwiceTheFirst(5).observe([3, 2]) == lt.LifeData([2, 3, 4], ["failed", "failed", "censored"], count=[1, 1, 3])
    simulated = TwiceTheFirst(9).simulate(lt.Weibull(2, 1), 1)
    assert (simulated.n_units, simulated.time.max()) == (9, 2 * simulated.time.min())
    with pytest.raises(lt.DataError, match="accounts for 4 units"):
        TwiceTheFirst(5, 1).observe([3, 2])


def test_binomial_removals_have_their_law_and_say_nothing_of_the_lives():
    plan, rng = lt.plans.BinomialProgressive(20, 5, 0.3), np.random.default_rng(0)
    tests = [plan.simulate(lt.Exponential(1), rng) for _ in range(1500)]
    first = np.mean([x.count[(x.status == "censored") & (x.time == x.time.min())].sum() for x in tests])
    assert first == pytest.approx(15 * 0.3, abs=4 * np.sqrt(15 * 0.21 / 1500))
    assert np.mean([x.time @ x.count for x in tests]) == pytest.approx(5, abs=4 * np.sqrt(5 / 1500))


@pytest.mark.parametrize(
    ("times", "left"),
    [([1, 2, 3], {1: 2, 2: 1, 3: 1}), ([1, 6, 7], {1: 2, 7: 2}), ([1, 6], {1: 2, 9: 3}), ([], {9: 7})],
)
def test_the_improved_adaptive_plan_in_each_of_its_cases(times, left):
    data = lt.plans.ImprovedAdaptiveProgressive([2, 1, 1], 5, 9).observe(times)
    alive = data.status == "censored"
    assert dict(zip(data.time[alive], data.count[alive], strict=True)) == left
