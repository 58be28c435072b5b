"""A requirement on a product with one unknown: its reliability itself, or the scale of a law whose shape is known.

Everything is a function of a grade, which is that unknown on an unbounded scale, and rises with the quality.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import special

from pymc_lifetest._numerics import differences
from pymc_lifetest._support.advice import FIX, Advice, Pass
from pymc_lifetest._support.arguments import listing, number
from pymc_lifetest.design.truths import stated_range
from pymc_lifetest.errors import DataError
from pymc_lifetest.lifetimes.formulas import require_laws
from pymc_lifetest.lifetimes.life import Life, giving_quantile, stresses
from pymc_lifetest.lifetimes.simulation.simulator import Arm, laid_out
from pymc_lifetest.model.drawing import quantiles
from pymc_lifetest.model.priors import Prior, Variate, improper_ends, log_kernel, prior_range, quantile_fraction
from pymc_lifetest.model.spec import LifeModel, columns_of
from pymc_lifetest.plans.hybrid import Complete
from pymc_lifetest.targets.base import linked_values, one_point, target_values
from pymc_lifetest.targets.quantities import MeanLife, Quantile, Reliability

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_AROUND = 0.01 * np.sinh(np.linspace(-11.5, 11.5, 185))  # grades around the limiting one, out to 490
_STEP = 1e-4  # of a grade, which is a logarithm


class Requirement:
    """That `target` is at least `value`. With no model, the target is a reliability and the test lasts its mission."""

    def __init__(self, model: LifeModel | None, target: Any, value: float, at: Any) -> None:
        if not (isinstance(target, Reliability | Quantile | MeanLife) or (target is None and model is None)):
            raise DataError(
                f"The target is {target!r}, but must be lt.Reliability(t), lt.Quantile(p) or lt.MeanLife()."
            )
        self.target, self.model = None if target is None else one_point(target), model
        self.value = number("The requirement", value, 0, np.inf if isinstance(target, Quantile | MeanLife) else 1)
        if model is None:
            if at is not None or isinstance(target, Quantile | MeanLife) or (target and (target.at or target.given)):
                raise DataError(
                    "With no model, a test shows only a reliability, in use and from new. Give a model with a known "
                    "shape."
                )
        else:
            self._lay_out(model, at)
        self.limit = self.grade_at(self.value)

    def _lay_out(self, model: LifeModel, at: Any) -> None:
        uses = {x.column: x.use for x in getattr(model, "stress", ()) if getattr(x, "use", None) is not None}
        if lacking := [x for x in columns_of(*getattr(model, "stress", ())) if x not in uses]:
            raise DataError(Advice(f"The relation of {lacking[0]!r} has no use level. Pass ", Pass(use=...), "."))
        self._at = uses | stresses(at)
        self.layout = layout = laid_out(model, [Arm(Complete(1), each) for each in (uses, self._at)])[1]
        found = layout.slots[layout.free[0]].traits if len(layout.free) == 1 else None
        if found is None or not (found.scales_time or found.scales_hazard):
            raise DataError(
                Advice(
                    f"A demonstration can leave only a scale or a rate unknown, but the free parameters are "
                    f"{listing(layout.free)}. Hold the others with ",
                    FIX,
                    ".",
                )
            )
        self.name, self._is_log = layout.free[0], found.domain.lower >= 0
        self._sign = np.sign(found.time_power) if found.scales_time else -1.0
        require_laws(layout, self.values(np.zeros(1)))

    def values(self, grade: np.ndarray) -> dict[str, Any]:
        """The model's parameters."""
        return self.layout.fixed | {self.name: np.exp(self._sign * grade) if self._is_log else self._sign * grade}

    @np.errstate(all="ignore")
    def measure(self, grade: np.ndarray) -> np.ndarray:
        """The target."""
        if self.model is None or self.target is None:
            return special.expit(grade)
        return target_values(self.target, self.layout, self.values(grade))[:, 0]

    def grade_at(self, value: float) -> float:
        if self.model is None:
            return float(special.logit(value))
        found = crossing(lambda grade: self.measure(np.array([grade]))[0] - value, 0.0)
        if found is None:
            raise DataError(
                f"No {self.name} gives {self.target} the value {value:g}. Check the requirement and what is fixed."
            )
        return found

    @np.errstate(all="ignore")
    def hazard(self, grade: np.ndarray, time: float) -> np.ndarray:
        """The cumulative hazard of a unit on test."""
        return -special.log_expit(grade) if self.model is None else self.hazard_under(self.values(grade), time)

    @np.errstate(all="ignore")
    def hazard_under(self, values: Mapping[str, Any], time: float) -> np.ndarray:
        return np.exp(Life(self.layout, values, self._at).log_hazards(np.log([time]))[1][:, 0])

    @np.errstate(all="ignore")
    def under(self, prior: Prior, split: float) -> tuple[np.ndarray, np.ndarray]:
        """Grades and the logs of their prior weights, less a constant, in pieces of which one ends at `split`.

        With no model the prior is of the reliability, and otherwise of the free parameter or of a quantile.
        """
        if self.model is None:
            bounds, to_grade = (max(prior_range(prior)[0], 0), min(prior_range(prior)[1], 1)), special.logit
        elif p := quantile_fraction(prior):
            bounds = prior_range(prior)

            def to_grade(life: np.ndarray) -> np.ndarray:
                return self._grade_of(giving_quantile(self.layout, self.name, p, life, self.layout.fixed))
        else:
            bounds, to_grade = stated_range(self.layout, self.name, prior), self._grade_of
        if bounds[0] >= bounds[1]:
            raise DataError(f"{prior} puts no mass where a reliability can lie, between 0 and 1.")
        ends, cuts = (
            np.sort(np.nan_to_num(to_grade(np.array(bounds, dtype=float)), nan=np.inf)).clip(-600, 600),
            split + _AROUND,
        )
        if not any(improper_ends(prior, *bounds)):
            cuts = np.append(cuts, to_grade(quantiles("", prior, bounds, special.ndtr(np.arange(-7, 7.1, 0.25)))))
        cuts = np.unique(np.append(cuts[np.isfinite(cuts)], ends).clip(*ends))
        half = np.diff(cuts)[:, None] / 2
        grade = (cuts[:-1, None] + half * (1 + _NODES)).ravel()
        log_weights = np.log(half * _WEIGHTS).ravel() + self._log_density(prior, grade)
        return grade, np.nan_to_num(log_weights, nan=-np.inf, neginf=-np.inf)

    def _grade_of(self, value: np.ndarray) -> np.ndarray:
        return self._sign * (np.log(value) if self._is_log else value)

    def _log_density(self, prior: Prior, grade: np.ndarray) -> np.ndarray:
        if self.model is None:
            x = Variate(special.expit(grade), special.log_expit(grade), special.log_expit(-grade))
            return log_kernel(prior, x) + x.log + x.log_rest
        if p := quantile_fraction(prior):
            beside = [self.values(grade + step) for step in (0.0, _STEP, -_STEP)]
            logs = np.array([linked_values(Quantile(p), self.layout, values)[:, 0] for values in beside])
            here = logs[0]
            return log_kernel(prior, Variate(np.exp(here), here)) + here + np.log(differences.slopes(logs, _STEP)[0])
        value = self.values(grade)[self.name]
        return log_kernel(prior, value) + (np.log(value) if self._is_log else 0 * grade)


def crossing(rising: Callable[[float], float], start: float) -> float | None:
    """Where a rising function passes 0, within 600 of the start."""
    from scipy import optimize

    side = 1.0 if rising(start) < 0 else -1.0
    near = start
    for far in start + side * np.array([1.0, 3, 8, 20, 50, 120, 300, 600]):
        if side * rising(far) >= 0:
            return optimize.brentq(lambda x: np.clip(rising(x), -1e100, 1e100), near, far, xtol=1e-13)
        near = far
    return None
