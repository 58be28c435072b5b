"""Demonstration tests: so many units for so long, of which so many may fail."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from pymc_lifetest._support.advice import Advice, Pass
from pymc_lifetest._support.arguments import is_number, number, whole
from pymc_lifetest.design.requirement import Requirement, crossing
from pymc_lifetest.design.search import least_whole
from pymc_lifetest.design.truths import Truths
from pymc_lifetest.errors import DataError, warn
from pymc_lifetest.families.base import Family
from pymc_lifetest.fits.counting import binomial_at_most, poisson_at_most
from pymc_lifetest.model.priors import Prior, improper_ends, prior_range
from pymc_lifetest.model.spec import LifeModel
from pymc_lifetest.targets.quantities import MeanLife, Quantile, Reliability

_MOST_UNITS, _MOST_FAILURES = 10**12, 5000


@dataclass(frozen=True)
class _Rules:
    """How a test is run and judged. With `assurance`, a prior's confidence is given a pass, and not the worst pass."""

    requirement: Requirement
    replacement: bool
    prior: Prior | None
    assurance: bool

    def passing(self, hazard: np.ndarray, units: int, failures: int) -> np.ndarray:
        if self.replacement:
            return poisson_at_most(failures, units * hazard)
        return binomial_at_most(failures, units, hazard)

    @np.errstate(all="ignore")
    def confidence(self, units: int, time: float, failures: int, grade: float) -> float:
        """That a product which has passed is at least so good."""
        if self.prior is None:
            return 1 - float(self.passing(self.requirement.hazard(np.array([grade]), time), units, failures)[0])
        grades, log_weights = self.requirement.under(self.prior, grade)
        hazard = self.requirement.hazard(grades, time)
        if self.assurance:
            log_chance = np.log(self.passing(hazard, units, failures))
        elif self.replacement:
            log_chance = special.xlogy(failures, hazard) - units * hazard
        else:
            log_chance = special.xlogy(failures, -np.expm1(-hazard)) - (units - failures) * hazard
        posterior = special.softmax(log_weights + np.nan_to_num(log_chance, nan=-np.inf, neginf=-np.inf))
        if (
            any(improper_ends(self.prior, *prior_range(self.prior)))
            and self.requirement.model
            and not posterior[[0, -1]].max() < 1e-9
        ):
            raise DataError(
                f"With {failures} failures the posterior under {self.prior} is improper. Give a proper prior."
            )
        return float(posterior[grades > grade].sum())


@dataclass(frozen=True, eq=False, repr=False)
class Demonstration:
    """A test that is passed if no more than `failures` fail.

    Attributes
    ----------
    units
        The units on test.
    time
        How long each runs; None where the requirement names no mission.
    failures
        The failures allowed.
    prob
        The confidence that was asked for.

    Examples
    --------
    >>> known = lt.LifeModel(lt.Weibull, fixed={"shape": 2})
    >>> test = lt.design.demonstration(known, lt.Reliability(100), 0.9, prob=0.9, time=150)
    >>> test.units
    10
    """

    units: int
    time: float | None
    failures: int
    prob: float
    _rules: _Rules

    @property
    def total_time(self) -> float | None:
        """The units times the time."""
        return None if self.time is None else self.units * self.time

    @property
    def confidence(self) -> float:
        """The confidence in the requirement that a pass gives; with a prior, its posterior probability."""
        return self._confidence(self._rules.requirement.limit)

    def _confidence(self, grade: float) -> float:
        return self._rules.confidence(self.units, self.time or 1.0, self.failures, grade)

    @property
    def shown(self) -> float:
        """The value of the target that a pass demonstrates with the confidence `prob`."""
        requirement = self._rules.requirement
        grade = crossing(lambda grade: self.prob - self._confidence(grade), requirement.limit)
        return np.nan if grade is None else float(requirement.measure(np.array([grade]))[0])

    @property
    def limiting(self) -> dict[str, float]:
        """The parameters of a product that just meets the requirement; empty with no model."""
        requirement = self._rules.requirement
        values = {} if requirement.model is None else requirement.values(np.array(requirement.limit))
        return {name: float(value) for name, value in values.items()}

    def _passing(self, hazard: np.ndarray) -> np.ndarray:
        return self._rules.passing(hazard, self.units, self.failures)

    def _passing_under(self, truth: Any, hazard: Callable[[float], np.ndarray]) -> np.ndarray:
        time = self.time or 1.0
        if self._rules.replacement and not np.allclose(hazard(2 * time), 2 * hazard(time), atol=0):
            raise DataError(f"truth is {truth}, but with replacement its hazard must be constant.")
        return self._passing(hazard(time))

    def chance_of_passing(self, truth: Any = None) -> Any:
        """The chance that a product passes.

        Parameters
        ----------
        truth
            The true value of the target or a list of them, or parameters as in `evaluate`, which may be priors and may
            differ from what the model fixes, or a family with values. With no model, it may be a prior of the
            reliability. By default, the test's own prior.

        Returns
        -------
        float or array
            The chance.

        Examples
        --------
        >>> known = lt.LifeModel(lt.Weibull, fixed={"shape": 2})
        >>> test = lt.design.demonstration(known, lt.Reliability(100), 0.9, prob=0.9, time=150)
        >>> chance = test.chance_of_passing({"scale": 1000})
        """
        requirement, time = self._rules.requirement, self.time or 1.0
        if isinstance(truth, list | tuple | np.ndarray | pd.Index):
            return np.array([self.chance_of_passing(each) for each in truth])
        if is_number(truth):
            value = number("truth", truth, 0, np.inf if isinstance(requirement.target, Quantile | MeanLife) else 1)
            return float(self._passing(requirement.hazard(np.array([requirement.grade_at(value)]), time))[0])
        if isinstance(truth, Family) and self.time is not None and not getattr(requirement.model, "stress", ()):
            return float(self._passing_under(truth, lambda t: -truth.logsf(t)))
        if requirement.model is not None and isinstance(truth, Mapping | Family):
            if not (
                isinstance(truth, Mapping)
                and list(truth) == [requirement.name]
                and isinstance(truth[requirement.name], Prior)
            ):
                truths = Truths(requirement.layout, truth)
                return float(
                    truths.weights @ self._passing_under(truth, partial(requirement.hazard_under, truths.values))
                )
            prior = truth[requirement.name]
        else:
            prior = self._rules.prior if truth is None else truth if requirement.model is None else None
        if not isinstance(prior, Prior) or (requirement.model and any(improper_ends(prior, *prior_range(prior)))):
            raise DataError(
                f"truth is {truth!r}, but must be a value of the target, or parameters by name, or a proper prior."
            )
        grades, log_weights = requirement.under(prior, requirement.limit)
        return float(special.softmax(log_weights) @ np.nan_to_num(self._passing(requirement.hazard(grades, time))))

    def curve(self, chances: ArrayLike = (0.05, 0.25, 0.5, 0.8, 0.9, 0.95)) -> pd.Series:
        """How good a product must be to pass: the operating characteristic.

        Parameters
        ----------
        chances
            Chances of passing.

        Returns
        -------
        Series
            Those chances, by the true value of the target that has each.

        Examples
        --------
        >>> known = lt.LifeModel(lt.Weibull, fixed={"shape": 2})
        >>> test = lt.design.demonstration(known, lt.Reliability(100), 0.9, prob=0.9, time=150)
        >>> needed = test.curve([0.8]).index[0]
        """
        requirement = self._rules.requirement
        wanted = [number("Each chance", each, 0, 1) for each in np.ravel(np.asarray(chances, dtype=object))]

        def excess(chance: float, grade: float) -> float:
            return self._passing(requirement.hazard(np.array([grade]), self.time or 1.0))[0] - chance

        grades = np.array([crossing(partial(excess, chance), requirement.limit) for chance in wanted], dtype=float)
        index = pd.Index(requirement.measure(grades), name=str(requirement.target or "Reliability"))
        return pd.Series(wanted, index, name="chance of passing")

    def __repr__(self) -> str:
        requirement, curve = self._rules.requirement, self.curve([0.5, 0.8, 0.95])
        length = "" if self.time is None else f" for {self.time:.6g}"
        replaced = ", replacing those that fail" if self._rules.replacement else ""
        kind = "confidence" if self._rules.prior is None else "posterior probability"
        lines = [f"Test {self.units:,} units{length}{replaced}, and allow {self.failures} to fail."]
        lines.append(f"A pass shows {curve.index.name} >= {requirement.value:g} with {self.confidence:.1%} {kind}.")
        lines.append(
            "Chance of passing: " + ", ".join(f"{chance:.0%} if it is {value:.5g}" for value, chance in curve.items())
        )
        prior = self._rules.prior
        if prior is not None and not (requirement.model and any(improper_ends(prior, *prior_range(prior)))):
            lines.append(f"Chance of passing under the prior: {self.chance_of_passing():.3g}")
        return "\n".join(lines)


def requirement_of(test: Demonstration) -> Requirement:
    return test._rules.requirement


def demonstration(
    model: LifeModel | None,
    target: Any,
    requirement: float,
    prob: float = 0.9,
    failures: int | None = None,
    time: float | None = None,
    units: int | None = None,
    *,
    at: Any = None,
    replacement: bool = False,
    good: float | None = None,
    producer_risk: float | None = None,
    prior: Prior | None = None,
    with_priors: bool = False,
    assurance: bool = False,
) -> Demonstration:
    """The least test whose passing shows that a target meets a requirement.

    Give the `time` to get the units, or the `units` to get the time. With both, it describes that test.

    Parameters
    ----------
    model
        A model with every parameter fixed but a scale or a rate. With None, each unit passes or fails one mission.
    target
        ``lt.Reliability(t)``, ``lt.Quantile(p)`` or ``lt.MeanLife()``.
    requirement
        Its least acceptable value.
    prob
        The confidence, which is 1 less the consumer's risk.
    failures
        The failures allowed; by default none.
    time, units
        The length of the test, and its size.
    at
        The stress levels of the test, or a profile; by default those of use.
    replacement
        Whether failed units are replaced, for an exponential law. Only the `total_time` then matters.
    good, producer_risk
        A value of the target that is to fail the test with this chance at most, by default 1 - `prob`. The failures
        allowed are then the fewest that keep both risks.
    prior
        With no model, a `Prior` of the reliability. `prob` is then a posterior probability.
    with_priors
        With a model, whether to use its prior in the same way.
    assurance
        With a prior, whether `prob` is to hold given a pass. By default it holds even with every allowed failure.

    Returns
    -------
    Demonstration
        With `units`, `time`, `failures` and `chance_of_passing`.

    Examples
    --------
    >>> known = lt.LifeModel(lt.Weibull, fixed={"shape": 2})
    >>> test = lt.design.demonstration(known, lt.Reliability(100), 0.9, prob=0.9, time=150)
    """
    wanted, prob = Requirement(model, target, requirement, at), number("prob", prob, 0, 1)
    time, units = None if time is None else number("time", time, 0), None if units is None else whole("units", units)
    rules = _Rules(wanted, bool(replacement), _prior_of(wanted, prior, with_priors, assurance), bool(assurance))
    mission = np.asarray(target.t).item() if isinstance(target, Reliability) else None
    if model is None and mission is not None and time not in (None, mission):
        raise DataError(
            f"time is {time:g}, but with no model a test must last the mission, {mission:g}. Give a model with a "
            "known shape."
        )
    if replacement:
        _require_constant_hazard(wanted)
        units = 1 if time is None and units is None else units
    elif model is None or (time is None and units is None):
        time = time or mission
        if model is not None and time is None:
            raise DataError(
                Advice("Give ", Pass(time=...), " to find the units, or ", Pass(units=...), " to find the time.")
            )
    if good is None:
        if producer_risk is not None:
            raise DataError(
                Advice("The producer's risk is that of a good product. State its value with ", Pass(good=...), ".")
            )
        test = _least(rules, prob, whole("failures", 0 if failures is None else failures, 0), time, units)
    elif failures is not None or (units is not None and (time is not None or model is None)):
        raise DataError("Both risks settle the failures allowed, and the units or the time. Leave those out.")
    else:
        risk = 1 - prob if producer_risk is None else number("producer_risk", producer_risk, 0, 1)
        test = _with_both_risks(rules, prob, number("good", good, wanted.value), risk, time, units)
    if test.confidence < prob - 1e-9:
        warn(
            f"This test gives a confidence of {test.confidence:.1%}, not {prob:.1%}. At that level it shows "
            f"{test.shown:.5g}."
        )
    return test


def _prior_of(wanted: Requirement, prior: Any, with_priors: bool, assurance: bool) -> Prior | None:
    if prior is not None and (wanted.model is not None or not isinstance(prior, Prior)):
        raise DataError(
            "prior is an lt.Prior of the reliability, for a test with no model. A model's own needs with_priors=True."
        )
    if with_priors and prior is None:
        prior = None if wanted.model is None else wanted.layout.priors.get(wanted.name)
    if prior is None and (with_priors or assurance):
        raise DataError(
            "A prior is asked for, but none is stated. Give the model one and pass with_priors=True, or pass prior=."
        )
    return prior


def _require_constant_hazard(wanted: Requirement) -> None:
    times = np.geomspace(1e-6, 1e9, 16)
    rates = [wanted.hazard(np.array([wanted.limit]), time)[0] / time for time in times]
    if not np.allclose(rates, rates[0], rtol=1e-9, atol=0):
        raise DataError(
            "Replacement needs a constant hazard. Give an exponential model at one stress, or leave it out."
        )


def _least(rules: _Rules, prob: float, failures: int, time: float | None, units: int | None) -> Demonstration:
    limit = rules.requirement.limit
    if units is None:
        least = 1 if rules.replacement else failures + 1
        units = least_whole(
            lambda n: rules.confidence(n, time or 1.0, failures, limit) >= prob - 1e-13, least, _MOST_UNITS
        )
        if units is None:
            raise DataError(
                "No number of units shows the requirement: the test is too short, or the prior rules it out."
            )
    elif units <= failures and not rules.replacement:
        raise DataError(
            f"{failures} failures are allowed among {units} units, so any product would pass. Test more units."
        )
    elif time is None and rules.requirement.model is not None:
        count = units
        start = crossing(
            lambda x: np.log(rules.requirement.hazard(np.array([limit]), np.exp(x))[0] * count + 1e-300), 0.0
        )
        log_time = crossing(lambda x: rules.confidence(count, np.exp(x), failures, limit) - prob, start or 0.0)
        if log_time is None:
            if rules.confidence(count, np.exp((start or 0.0) - 30), failures, limit) > prob:
                raise DataError(
                    "The prior alone gives the requirement that probability, so no test is needed. Ask for more."
                )
            raise DataError(f"No time is long enough for {units} units to show the requirement. Test more units.")
        time = float(np.exp(log_time))
    return Demonstration(units, time, failures, prob, rules)


def _with_both_risks(
    rules: _Rules, prob: float, good: float, risk: float, time: float | None, units: int | None
) -> Demonstration:
    grade = np.array([rules.requirement.grade_at(number("good", good, 0, np.inf if rules.requirement.model else 1))])
    for failures in range(_MOST_FAILURES if units is None or rules.replacement else min(units, _MOST_FAILURES)):
        test = _least(rules, prob, failures, time, units)
        if rules.passing(rules.requirement.hazard(grade, test.time or 1.0), test.units, failures)[0] >= 1 - risk:
            return test
    raise DataError(
        f"No test with up to {failures:,} failures tells {good:g} from {rules.requirement.value:g} with both risks. "
        "Allow more units or larger risks."
    )
