"""What one arm of a test is expected to give: by quadrature for our plans, and by simulation for any other."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pymc_lifetest.data.columns import CENSORED
from pymc_lifetest.data.lifedata import LifeData, codes_of, concat, last_times
from pymc_lifetest.design import at_risk
from pymc_lifetest.design.course import NEVER, Course, over_time, rule
from pymc_lifetest.design.truths import Truths
from pymc_lifetest.lifetimes.life import Life, LifeParameters
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.lifetimes.simulation.simulator import Arm, condition_of, run_arm
from pymc_lifetest.math import Array
from pymc_lifetest.plans.inspections import Inspections

BATCHES = 20  # for Monte Carlo errors


class Expected:
    """An arm by quadrature. Every array has a first axis over parameter sets."""

    batches: np.ndarray | None = None

    def __init__(self, arm: Arm, course: Course, is_ended: bool) -> None:
        self.arm, self.course, self.is_ended = arm, course, is_ended

    @cached_property
    def _at_risk(self) -> np.ndarray:
        return at_risk.expected(self.arm.plan, self.course.time, self.course.cumulative, self.course.clock)[0]

    @cached_property
    def information(self) -> np.ndarray:
        plan = self.arm.plan
        if isinstance(plan, Inspections):
            return plan.n * self.course.inspected(plan.times)
        total = self.course.information(self._at_risk).sum(axis=1)
        return total + plan.n * self.course.at_the_start() if self.course.truths.layout.is_real_line else total

    @cached_property
    def failures(self) -> np.ndarray:
        """By set, step of stress and cause."""
        step, terms = (
            np.searchsorted(self.course.changes, self.course.time),
            self.course.hazard * self._at_risk[:, None],
        )
        found = np.stack(
            [(terms * (step == i)[:, None]).sum(axis=2) for i in range(len(self.course.changes) + 1)], axis=1
        )
        if self.course.truths.layout.is_real_line:
            found[:, 0] -= self.arm.plan.n * np.expm1(-self.course.clock(self.course.cuts[:, :1])) / found.shape[2]
        return found

    @cached_property
    def unit_time(self) -> np.ndarray:
        return over_time(self.course.cuts, self.arm.plan.n, self._at_risk * self.course.weight, self.is_ended)

    def running(self, time: np.ndarray, is_fine: bool = False) -> np.ndarray:
        """The chance that the arm has not ended, under each parameter set or each of `truths.fine`."""
        clock = self.course.fine_clock if is_fine else self.course.clock
        return at_risk.expected(self.arm.plan, time, clock(time), clock)[1]


class Run(NamedTuple):
    """What one simulated arm recorded. `failures` go by step of stress and cause."""

    failures: np.ndarray
    duration: Array
    unit_time: Array


def run_of(data: LifeData, changes: np.ndarray, causes: Sequence[str] | None) -> Run:
    failed, time = codes_of(data) != CENSORED, last_times(data)
    step = np.searchsorted(changes, time[failed])
    named = (
        [failed[failed]] if causes is None or data.cause is None else [data.cause[failed] == name for name in causes]
    )
    failures = np.transpose([np.bincount(step, data.count[failed] * each, len(changes) + 1) for each in named])
    return Run(failures, float(time.max()), float(time @ data.count))


class Simulated(Expected):
    """An arm whose plan gives no number at risk. Its information is the sum of the squared scores of its units."""

    def __init__(
        self, arm: Arm, course: Course, layout: LifeParameters, replicates: int, rng: np.random.Generator
    ) -> None:
        super().__init__(arm, course, False)
        truths, each = course.truths, BATCHES * max(replicates // (BATCHES * len(course.truths)), 1)
        runs, self.batches = [], np.empty((len(truths), BATCHES, len(truths.free), len(truths.free)))
        for i in range(len(truths)):
            lives = [Life(layout, truths.one(i), condition_of(arm, layout), cause.name) for cause in layout.causes]
            tests = [run_arm(arm, lives, rng) for _ in range(each)]
            runs.append([run_of(test, course.changes, layout.model.causes) for test in tests])
            for batch in range(BATCHES):
                self.batches[i, batch] = (
                    _squared_scores(layout, truths, i, concat(tests[batch::BATCHES])) * BATCHES / each
                )
        self.runs = Run(*(np.array([[run[field] for run in own] for own in runs]) for field in range(3)))
        self.information, self.failures = self.batches.mean(axis=1), self.runs.failures.mean(axis=1)
        self.unit_time = np.mean(self.runs.unit_time, axis=1)

    def running(self, time: np.ndarray, is_fine: bool = False) -> np.ndarray:
        durations = np.sort(self.runs.duration, axis=1)
        time = np.broadcast_to(time, (len(durations), time.shape[1]))
        return (
            1
            - np.array([np.searchsorted(x, t, "right") for x, t in zip(durations, time, strict=True)])
            / durations.shape[1]
        )


@np.errstate(divide="ignore")
def any_running(arms: Sequence[Expected], time: np.ndarray, is_fine: bool = False) -> np.ndarray:
    """The chance that some arm has not ended."""
    return -np.expm1(np.sum([np.log1p(-arm.running(time, is_fine).clip(0, 1)) for arm in arms], axis=0))


def duration_of(arms: Sequence[Expected]) -> np.ndarray:
    """The expected time until the last of these arms ends, by parameter set."""
    ends = [arm.runs.duration for arm in arms if isinstance(arm, Simulated)]
    cuts = np.sort(np.hstack([*(arm.course.cuts for arm in arms), *ends]).clip(1e-300, NEVER), axis=1)
    time, weight = rule(cuts)
    return over_time(cuts, 1.0, any_running(arms, time) * weight, all(arm.is_ended for arm in arms))


def _squared_scores(layout: LifeParameters, truths: Truths, index: int, data: LifeData) -> np.ndarray:
    size = 2 * len(truths.free) + 1
    beside = {name: array[index * size : (index + 1) * size] for name, array in truths.beside.items()}
    scores = truths.slopes(LifeProblem(layout, data, derived=True).terms(beside), index)[1][0]
    return (scores * data.count) @ scores.T
