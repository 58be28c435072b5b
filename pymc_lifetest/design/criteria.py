"""What a search makes small, and what it must keep to."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from pymc_lifetest._support.advice import Advice
from pymc_lifetest._support.arguments import is_number, show
from pymc_lifetest.design.evaluation import Evaluation, Planner, covariances_of
from pymc_lifetest.design.patterns import Unidentified
from pymc_lifetest.design.precision import gradient_of, is_positive, variances
from pymc_lifetest.design.truths import Truths
from pymc_lifetest.errors import DataError
from pymc_lifetest.lifetimes.life import LifeParameters
from pymc_lifetest.lifetimes.simulation.simulator import Design
from pymc_lifetest.targets.base import one_point


class Criterion:
    """A target, "D", "A", or a function of an `Evaluation`. Only the last needs more than the covariance."""

    def __init__(self, given: Any) -> None:
        self.name = given if isinstance(given, str) and given in ("D", "A") else None
        self.function = given if callable(given) and not isinstance(given, type) else None
        self.target = None if self.name or self.function else one_point(given)
        self._gradients: dict[Truths, np.ndarray] = {}

    def describe(self, layout: LifeParameters) -> str:
        if self.target is None:
            return {"D": "Determinant of the covariance", "A": "Trace of the covariance"}.get(
                self.name or "", "Criterion"
            )
        return f"Variance of {'log ' if is_positive(self.target, layout) else ''}{self.target}"

    def of_covariance(self, truths: Truths, covariance: np.ndarray) -> np.ndarray:
        """The average over parameter sets, by any leading axes. That of "D" is geometric."""
        if self.name == "D":
            return np.exp(np.linalg.slogdet(covariance)[1] @ truths.weights)
        if self.target is None:
            return np.trace(covariance, axis1=-2, axis2=-1) @ truths.weights
        if truths not in self._gradients:
            self._gradients[truths] = gradient_of(self.target, truths, is_positive(self.target, truths.layout))
        return variances(self._gradients[truths], covariance)[..., 0] @ truths.weights

    def __call__(self, found: Evaluation) -> float:
        if self.function is None:
            return float(self.of_covariance(*covariances_of(found)))
        try:
            inspect.signature(self.function).bind(found)
        except TypeError:
            raise DataError(
                "A criterion that is a function takes what evaluate returns. For a function of the parameters, write "
                "lambda found: found.sd(function)."
            ) from None
        value = self.function(found)
        if not is_number(value) or np.isnan(value):
            raise DataError(f"The criterion gives {show(value)}, but must give one number.")
        return float(value)


def constraints_of(subject_to: Any) -> list[Callable[[Evaluation], Any]]:
    given = [] if subject_to is None else list(subject_to) if isinstance(subject_to, list | tuple) else [subject_to]
    if not all(map(callable, given)):
        raise DataError(
            f"subject_to is {subject_to!r}, but must be like lambda found: found.duration <= 100, or a list of such."
        )
    return given


class Scorer:
    """The criterion of any design: infinite if it breaks a constraint, or is none, or cannot identify the model."""

    def __init__(self, planner: Planner, criterion: Any, subject_to: Any) -> None:
        self.planner, self.criterion, self._constraints = planner, Criterion(criterion), constraints_of(subject_to)
        self.needs_evaluations = bool(self._constraints or self.criterion.function)
        self._tried, self._met = 0, np.zeros(len(self._constraints), dtype=int)
        self._error: DataError | None = None

    def __call__(self, make: Callable[[], Design]) -> float:
        try:
            design = make()
        except DataError as error:  # such as more failures than units
            self._error = self._error or error
            return np.inf
        try:
            found = self.planner(design)
        except Unidentified as error:
            self._error = error
            return np.inf
        met = [constraint(found) for constraint in self._constraints]
        if bad := [each for each in met if not isinstance(each, bool | np.bool_)]:
            raise DataError(
                f"A constraint gives {bad[0]!r}, but must give True or False, as found.duration <= 100 does."
            )
        self._tried, self._met = self._tried + 1, self._met + np.array(met, dtype=int)
        return self.criterion(found) if all(met) else np.inf

    def refusal(self) -> DataError:
        """Why no design had a finite criterion."""
        if not self._tried and self._error:
            return type(self._error)(Advice("No choice gives a design that serves. ", str(self._error)))
        if not self._constraints:
            return DataError(f"The criterion is infinite for all {self._tried:,} designs that were tried. Check it.")
        unmet = [str(i + 1) for i in np.flatnonzero(self._met == 0)]
        why = f"constraint {' or '.join(unmet)}" if unmet else "all the constraints at once"
        why = "the constraint" if len(self._constraints) == 1 else why
        return DataError(
            f"None of the {self._tried:,} designs that were tried meets {why}. Loosen it, or widen the ranges."
        )
