"""Exact confidence limits, for a model whose one free parameter lengthens or shortens all lives.

Each limit is the value of that parameter under which so few failures, or so many, have just the chance that the limit
may miss. The chance is binomial where like units ran to one time and were not replaced. Otherwise it is Poisson in the
cumulative hazard that all units met, which gives the chi-square limits: 2r + 2 degrees of freedom for the highest
hazard and 2r for the lowest, or 2r for both if the test was stopped at a failure. Where the data could come from
several kinds of test, each limit is the safest of theirs.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from pymc_lifetest._support.advice import FIX, Advice, Pass
from pymc_lifetest._support.arguments import listing
from pymc_lifetest.data.columns import CENSORED, LEFT
from pymc_lifetest.data.lifedata import amounts_of, codes_of, failures_of, last_times, take_rows
from pymc_lifetest.errors import DataError, EstimationError
from pymc_lifetest.fits.counting import binomial_at_most, poisson_at_most
from pymc_lifetest.fits.stopping import Stop, possible_stops
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.ml.delta import Stencil
from pymc_lifetest.ml.fitting import maximize
from pymc_lifetest.ml.intervals import Intervals
from pymc_lifetest.ml.search import Search
from pymc_lifetest.problem.parameters import Values
from pymc_lifetest.targets.base import Target, link_of, linked_values, size_of

_REACH = 100  # of the search for a limit, in a coordinate that is the logarithm of a life or a hazard
_BETWEEN = 17  # values between the limits at which a target is tried, in case it does not move one way
_ROUNDING = 1e-6  # a change in a logarithm that is taken for none
_LEAST_KNOWN = 0.9  # of the time on test. With less, limits that hold wherever the failures lay are too wide to use
_OTHERWISE = Advice("use ", Pass(interval="adjusted"), " with ", Pass(method="ml"), ", or a Bayesian interval.")
_TO_SETTLE = {
    Stop.AT_A_FAILURE: "A test that was planned to stop at a failure gets its own, tighter bounds if it is recorded "
    "in Python by its plan: see 'Exact limits' in the manual",
    Stop.AT_A_TIME: "If the units ran side by side, give the failures the status 'left', at the end of the test. If "
    "they followed each other on one stand, give each unit's entry and time by the stand's clock",
}


class ExactLimits:
    """The limits that some data give. Making one raises a `DataError`, with a remedy, where there are none.

    A *severity* is the free parameter on an unbounded scale, on which the hazard rises. It is 0 near the data.
    """

    def __init__(self, problem: LifeProblem) -> None:
        _require_one_scale(problem)
        self._layout, self._space = problem.layout, Search(problem).space()
        self._data = data = take_rows(problem.data, np.flatnonzero(problem.data.count))
        self._problem = problem.with_data(data)
        self._start, self._sign = self._space.start()[0], 1.0  # until the direction is known
        self._sign = self._direction()
        self.failures, self._units = round(failures_of(data)), round(amounts_of(data).sum())
        self._last_working = np.where(codes_of(data) == LEFT, data.entry, data.time)
        self._stops = possible_stops(problem.data, list(self._layout.tested), self._is_memoryless())
        if self.failures:
            self._require_countable_failures()

    @property
    def basis(self) -> str:
        """The law that the limits come from, and the reading of the test that led to it."""
        if len(self._stops) == 1:
            return self._law(self._stops[0])
        laws = "; or ".join(map(self._law, self._stops))
        remedies = [_TO_SETTLE[stop] for stop in self._stops[1:]]
        return ". ".join([f"the data do not show how the test was run, so each is the safest of: {laws}", *remedies])

    def _law(self, stop: Stop) -> str:
        if stop is Stop.ALL_AT_ONE_TIME:
            end = last_times(self._data).max()
            return f"binomial, for {self.failures:,} of {self._units:,} units failed by {end:g} and not replaced"
        at_a_failure = stop is Stop.AT_A_FAILURE
        freedom = 2 * self.failures + (0 if at_a_failure else 2)
        stopped = "a failure" if at_a_failure else "a time"
        return f"chi-square with {freedom:,} degrees of freedom, for a test stopped at {stopped}"

    def values(self, severity: float | np.ndarray) -> dict[str, np.ndarray]:
        """The parameters at each severity."""
        return self._space.decode([self._start + self._sign * np.atleast_1d(severity)])[0]

    def worst(self, tail: float) -> float:
        """The severity under which so few failures have the chance `tail`; infinite if they are always likelier."""
        return max(self._worst(stop, tail) for stop in self._stops)

    def best(self, tail: float) -> float:
        """The severity under which so many failures have the chance `tail`."""
        return min(self._best(stop, tail) for stop in self._stops) if self.failures else -np.inf

    def _worst(self, stop: Stop, tail: float) -> float:
        if stop is Stop.ALL_AT_ONE_TIME and self.failures == self._units:
            return np.inf
        allowed = self.failures - (stop is Stop.AT_A_FAILURE)
        return _root(lambda severity: tail - self._at_most(stop, allowed, severity, self._last_working))

    def _best(self, stop: Stop, tail: float) -> float:
        ends = last_times(self._data)
        return _root(lambda severity: 1 - tail - self._at_most(stop, self.failures - 1, severity, ends))

    def columns(self, target: Target, tail: float) -> dict[str, np.ndarray]:
        """A table's columns: the `limits`, after the ML estimate and its standard error, or NaN if there is none."""
        estimated = {name: np.full(size_of(target), np.nan) for name in ("estimate", "sd")}
        with suppress(EstimationError):
            estimated = self._around_maximum.wald(target, 0.0)[0]
        return estimated | self.limits(target, tail)

    @cached_property
    def _around_maximum(self) -> Intervals:
        maximum = maximize(self._problem)
        return Intervals(self._problem, maximum, partial(Stencil.around, maximum))

    def limits(self, target: Target, tail: float) -> dict[str, np.ndarray]:
        """The `lower` and `upper` limit at each point of a target. Each misses with the chance `tail` at most."""
        best, worst = self.best(tail), self.worst(tail)
        first, last = np.clip([best, worst], -_REACH / 2, _REACH / 2)
        between = np.linspace(first, last, _BETWEEN)[1:-1]
        tried = np.vstack([self._at(target, best), self._linked(target, between), self._at(target, worst)])
        ends = np.fmin.reduce(tried), np.fmax.reduce(tried)
        lower, upper = ends if best <= worst else ends[::-1]  # bounds with less than even confidence cross
        with np.errstate(over="ignore"):
            inverse = link_of(target, self._layout).inverse
            return {"lower": inverse(lower), "upper": inverse(upper)}

    def _linked(self, target: Target, severity: np.ndarray) -> np.ndarray:
        return linked_values(target, self._layout, self.values(severity))

    @np.errstate(invalid="ignore")
    def _at(self, target: Target, severity: float) -> np.ndarray:
        """A target on its unbounded scale. At an infinite severity, it is infinite unless its steps die away."""
        if np.isfinite(severity):
            return self._linked(target, np.array([severity]))[0]
        far = self._linked(target, np.sign(severity) * _REACH * np.array([0.25, 0.5, 0.75]))
        first, second = np.diff(far, axis=0)
        return np.where(np.abs(second) > np.maximum(np.abs(first) / 2, _ROUNDING), np.sign(second) * np.inf, far[-1])

    def _at_most(self, stop: Stop, failures: int, severity: float, times: np.ndarray) -> float:
        """The chance of no more than so many failures. Where their `times` matter, the units ran until those."""
        values = self.values(severity)
        if stop is Stop.ALL_AT_ONE_TIME:
            each = self._hazard_met(values, last_times(self._data).max(keepdims=True), np.array([0]))
            return binomial_at_most(failures, self._units, each).item()
        return poisson_at_most(failures, self._total_hazard(values, times)).item()

    @np.errstate(invalid="ignore")
    def _hazard_met(self, values: Values, times: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The cumulative hazard of a unit of each of these rows, from its entry to its time."""
        entry = self._data.entry[rows]
        before = self._problem.cumulative_hazard(values, entry, rows) if entry.any() else 0.0
        met = self._problem.cumulative_hazard(values, times, rows) - before
        return np.where(times > entry, np.where(np.isnan(met), np.inf, met), 0.0)

    def _total_hazard(self, values: Values, times: np.ndarray) -> np.ndarray:
        return self._hazard_met(values, times, np.arange(len(times))) @ amounts_of(self._data)

    @cached_property
    def _probes(self) -> tuple[np.ndarray, np.ndarray]:
        """Times from far before the end of the test to far after it, each with the row that has the most units."""
        times = (last_times(self._data).max() or 1.0) * np.exp(np.sinh(np.linspace(-5, 5, 101)))
        return times, np.full(len(times), self._data.count.argmax())

    @np.errstate(all="ignore")
    def _direction(self) -> float:
        """1 if the hazard rises with the coordinate, and -1 if it falls. A Weibull shape does both, and is refused."""
        hazards = self._problem.cumulative_hazard(self.values(np.linspace(-4, 4, 9)), *self._probes)
        change = np.diff(np.log(hazards), axis=0)
        rises, falls = (change > _ROUNDING).any(), (change < -_ROUNDING).any()
        if rises and falls:
            raise _not_a_scale(self._problem)
        return 1.0 if rises else -1.0

    @np.errstate(all="ignore")
    def _is_memoryless(self) -> bool:
        times, rows = self._probes
        rates = self._problem.cumulative_hazard(self.values(0.0), times, rows) / times
        return bool(np.ptp(np.log(rates)) < _ROUNDING)

    def _require_countable_failures(self) -> None:
        data, amounts = self._data, amounts_of(self._data)
        if data.truncated_at is not None:
            raise _refusal("count the survivors, but these data are right-truncated")
        if not np.allclose(amounts, amounts.round(), rtol=1e-12, atol=0):
            raise _refusal("count whole units, but these data have fractional weights")
        if len(self._layout.causes) > 1:
            raise _refusal(f"are for one cause of failure, but the model has {len(self._layout.causes)}")
        if self._layout.thresholds:
            raise _not_a_scale(self._problem)
        if Stop.AT_A_TIME in self._stops and (self._last_working < last_times(data))[codes_of(data) != CENSORED].any():
            middle = self.values(np.clip([self.best(0.5)], -_REACH, _REACH))
            least, most = (self._total_hazard(middle, times).item() for times in (self._last_working, last_times(data)))
            if not least >= _LEAST_KNOWN * most:
                raise _refusal(
                    "need the time on test, unless all units ran to one time at one stress, but failures between "
                    f"inspections leave {1 - least / most:.0%} of it unknown"
                )


def _require_one_scale(problem: LifeProblem) -> None:
    layout = problem.layout
    if len(layout.free) != 1 or layout.slots[layout.free[0]].traits is None:
        raise _not_a_scale(problem)


def _not_a_scale(problem: LifeProblem) -> DataError:
    free = problem.layout.free
    found = (
        f"the free parameters are {listing(free)}. Hold the others with "
        if free
        else "none is free. Leave the scale out of "
    )
    if problem.data.n_failures:
        return DataError(
            Advice(
                f"Exact limits need a scale or a rate as the one free parameter, but {found}", FIX, ", or ", _OTHERWISE
            )
        )
    start = f"With no failure the data can bound only a scale or a rate, but {found}"
    return DataError(Advice(start, FIX, ", or give them priors and use a Bayesian fit."))


def _refusal(reason: str) -> DataError:
    return DataError(Advice(f"Exact limits {reason}. In their place, ", _OTHERWISE))


def _root(rising: Callable[[float], float]) -> float:
    """The severity at which a rising function passes 0; infinite if that is out of reach."""
    from scipy import optimize

    side, near = 1.0 if rising(0.0) < 0 else -1.0, 0.0
    for far in side * np.geomspace(1, _REACH, 5):
        if side * rising(far) >= 0:
            return optimize.brentq(rising, near, far, xtol=1e-13)
        near = far
    return side * np.inf
