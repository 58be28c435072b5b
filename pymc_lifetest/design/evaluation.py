"""What a design is expected to give, in large samples."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pymc_lifetest._support.advice import Advice, Spelled
from pymc_lifetest._support.arguments import Seed, generator, new_seed, number, whole
from pymc_lifetest.design.arms import BATCHES, Expected, Simulated, any_running, duration_of
from pymc_lifetest.design.at_risk import Outline, outline_of
from pymc_lifetest.design.course import NEVER, Course
from pymc_lifetest.design.patterns import Cells, inverse, is_singular, refusal
from pymc_lifetest.design.precision import gradient_of, is_positive, simulated, variances
from pymc_lifetest.design.truths import Truths
from pymc_lifetest.errors import DataError, warn
from pymc_lifetest.families.base import Family, has_support, is_real_line
from pymc_lifetest.lifetimes import hazards
from pymc_lifetest.lifetimes.life import LifeParameters
from pymc_lifetest.lifetimes.simulation.simulator import Arm, Design, condition_of, laid_out
from pymc_lifetest.model.spec import LifeModel
from pymc_lifetest.plans.inspections import Inspections
from pymc_lifetest.targets.base import as_target, points_of

_FEW = 10  # expected failures for each parameter, below which large-sample figures are rough
_FEW_IN_A_CELL = 3
_RARE = 0.01  # the weight of the priors' extremes, which should not make up half of an average


class Planner:
    """A model with planning values, which evaluates any number of designs and keeps the work that they share."""

    def __init__(
        self, model: LifeModel, truth: Any, with_priors: bool = False, replicates: int = 1000, seed: Seed = 0
    ) -> None:
        self.model, self._truth, self.with_priors = model, truth, bool(with_priors)
        self._replicates, self.seed = whole("replicates", replicates, BATCHES), new_seed(generator(seed))
        self._known: dict[tuple[str, ...], Truths] = {}
        self._courses: dict[object, Course] = {}

    def truths(self, layout: LifeParameters) -> Truths:
        if not layout.free:
            raise DataError(
                "Every parameter is fixed, so a test has nothing to estimate. Give the values in truth alone."
            )
        key = tuple(layout.slots)
        if key not in self._known:
            self._known[key] = Truths(layout, self._truth)
            _require_fixed(self._known[key])
        for column, use in self._known[key].layout.use.items():
            if layout.use[column] != use:
                raise DataError(
                    f"The use level of {column!r} is by default the lowest tested, so the meaning of truth would "
                    "change with the design. State use= in the relation."
                )
        return self._known[key]

    def course(self, layout: LifeParameters, condition: Mapping[str, Any], outline: Outline) -> Course:
        key = tuple(layout.slots), tuple(condition.items()), outline
        if key not in self._courses:
            self._courses = dict(list(self._courses.items())[-15:])
            self._courses[key] = Course(layout, self.truths(layout), condition, outline)
        return self._courses[key]

    def arm(self, layout: LifeParameters, arm: Arm, position: int = 0) -> Expected:
        outline = outline_of(arm.plan)
        if type(arm.plan) is not Inspections:
            _require_regular(self.truths(layout))
        course = self.course(layout, condition_of(arm, layout), outline or Outline((), np.inf))
        if outline is None:
            return Simulated(arm, course, layout, self._replicates, np.random.default_rng([self.seed, position]))
        return Expected(arm, course, outline.end < np.inf)

    def __call__(self, design: Design) -> "Evaluation":
        arms, layout = laid_out(self.model, design)
        return Evaluation(self, design, layout, [self.arm(layout, arm, i) for i, arm in enumerate(arms)])


def _require_fixed(truths: Truths) -> None:
    for name, value in truths.layout.fixed.items():
        if not np.allclose(truths.values[name], value, rtol=1e-9, atol=0):
            raise DataError(
                f"The model fixes {name} at {value:g}, but truth gives it another value, and these figures hold only "
                "for a true model. Leave it out of one of them, or try the design in an lt.Study."
            )


def _require_regular(truths: Truths) -> None:
    layout, values = truths.layout, truths.one(truths.heaviest)
    features = dict.fromkeys(layout.features, 0.0)
    for cause in (cause for cause in layout.causes if has_support(cause.family) and not is_real_line(cause.family)):
        ends = hazards.law(cause, values, features).support()
        moving = [
            x for x in layout.free if hazards.law(cause, values | {x: 1.001 * values[x]}, features).support() != ends
        ]
        if any(0 < end < np.inf for end in ends):
            moving += [term.slot for term in cause.terms if term.acts_on == "time" and term.slot in layout.free]
        if moving:
            raise DataError(
                f"An edge of the law moves with {moving[0]}, so its information has no integral, and large-sample "
                "figures do not hold. Fix it, or plan inspections, or try the design in an lt.Study."
            )


class Evaluation:
    """What `evaluate` returns. With priors among the planning values, each figure is an average over them.

    Attributes
    ----------
    design
        The design.
    units
        The units in all its arms.

    Examples
    --------
    >>> weibull, truth = lt.LifeModel(lt.Weibull), {"shape": 2, "scale": 1000}
    >>> found = lt.design.evaluate(weibull, lt.plans.TypeI(100, 800), truth)
    >>> hours = found.duration
    """

    def __init__(self, planner: Planner, design: Design, layout: LifeParameters, arms: Sequence[Expected]) -> None:
        self.design, self.units = design, sum(each.arm.plan.n for each in arms)
        self._planner, self._layout, self._arms, self._truths = planner, layout, arms, planner.truths(layout)
        self._own = np.sum([arm.information for arm in arms], axis=0)
        self._known = self._truths.prior_precision if planner.with_priors else 0 * self._own
        if (singular := is_singular(self._own + self._known)).any():
            heaviest = self._truths.heaviest
            i = heaviest if singular[heaviest] else int(singular.argmax())
            raise refusal(layout, (self._own + self._known)[i], self.total_failures, i == heaviest)
        self._covariance = inverse(self._own + self._known)

    def _mean(self, array: np.ndarray) -> np.ndarray:
        return np.tensordot(self._truths.weights, array, 1)

    def _labelled(self, matrices: np.ndarray, power: int) -> pd.DataFrame:
        scales, names = self._truths.scales**power, list(self._layout.free)
        return pd.DataFrame(self._mean(matrices * scales[:, :, None] * scales[:, None]), names, names)

    @property
    def information(self) -> pd.DataFrame:
        """The test's expected information about the free parameters, without that of any prior."""
        return self._labelled(self._own, -1)

    @property
    def covariance(self) -> pd.DataFrame:
        """The large-sample covariance of their estimates."""
        return self._labelled(self._covariance, 1)

    @property
    def failures(self) -> pd.DataFrame:
        """The expected failures, with a row for each arm and a column for each cause."""
        rows = [self._mean(arm.failures.sum(axis=1)) for arm in self._arms]
        return pd.DataFrame(rows, columns=list(self._layout.model.causes or ["failures"])).rename_axis("arm")

    @cached_property
    def total_failures(self) -> float:
        """The expected failures in all."""
        return float(sum(self._mean(arm.failures).sum() for arm in self._arms))

    @cached_property
    def unit_time(self) -> float:
        """The expected total time that units spend on test."""
        return float(sum(self._mean(arm.unit_time) for arm in self._arms))

    @cached_property
    def duration(self) -> float:
        """The expected time until the test ends. Its arms run side by side."""
        return float(self._mean(duration_of(self._arms)))

    def duration_quantile(self, p: ArrayLike) -> Any:
        """The time by which the test has ended with the chance `p`.

        Parameters
        ----------
        p
            A chance, or a list of them.

        Returns
        -------
        float or array
            The time for each.

        Examples
        --------
        >>> weibull, truth = lt.LifeModel(lt.Weibull), {"shape": 2, "scale": 1000}
        >>> found = lt.design.evaluate(weibull, lt.plans.TypeI(100, 800), truth)
        >>> latest = found.duration_quantile(0.95)
        """
        chances = np.array([number("p", each, 0, 1) for each in np.ravel(np.asarray(p, dtype=object))])
        cuts = np.hstack([arm.course.cuts for arm in self._arms])
        low, high = (np.full(len(chances), x) for x in np.log([cuts.min() / 1e3, 1e3 * cuts.max()]))
        is_fine = not any(isinstance(arm, Simulated) for arm in self._arms)  # a rule's few nodes would give stairs
        for _ in range(55):
            middle = (low + high) / 2
            running = any_running(self._arms, np.exp(middle)[None], is_fine)
            is_early = (running.mean(axis=0) if is_fine else self._mean(running)) > 1 - chances
            low, high = np.where(is_early, middle, low), np.where(is_early, high, middle)
        found = np.where(high < np.log(NEVER), np.exp(high), np.inf)
        return found if np.ndim(p) else float(found[0])

    def sd(self, target: Any, log: bool = False) -> Any:
        """The large-sample standard deviation of a target's estimate. Over priors, it is the root of the mean variance.

        Parameters
        ----------
        target
            A parameter's name, a target such as ``lt.Quantile(0.1)``, or a function of the parameters.
        log
            Whether to give that of its logarithm, which is about its relative error.

        Returns
        -------
        float or array
            One for each of the target's points.

        Examples
        --------
        >>> weibull, truth = lt.LifeModel(lt.Weibull), {"shape": 2, "scale": 1000}
        >>> found = lt.design.evaluate(weibull, lt.plans.TypeI(100, 800), truth)
        >>> relative = found.sd(lt.Quantile(0.1), log=True)
        """
        wanted = as_target(target)
        found = np.sqrt(self._mean(variances(gradient_of(wanted, self._truths, log), self._covariance)))
        return found if np.ndim(getattr(wanted, "t", getattr(wanted, "p", 0))) else float(found[0])

    @cached_property
    def _cells(self) -> Cells:
        return Cells(self._layout, self._arms, self._known[self._truths.heaviest])

    @cached_property
    def _no_estimate(self) -> tuple[float, float]:
        return self._cells.chance_of_no_estimate(np.random.default_rng(self._planner.seed))

    @property
    def chance_of_no_estimate(self) -> float:
        """The chance that failures come at too few levels, steps, causes or inspections to identify the model.

        It is exact for Type I tests, and otherwise from 1,000 simulated ones. `check` counts real fits.
        """
        return self._no_estimate[0]

    @property
    def mcse(self) -> pd.Series:
        """The Monte Carlo errors of a plan that had to be simulated, and otherwise zeros.

        That of `sd` is relative, and the largest over the parameters.
        """
        errors = dict.fromkeys(("sd", "total_failures", "duration", "unit_time"), 0.0)
        weights = self._truths.weights
        for arm in (arm for arm in self._arms if isinstance(arm, Simulated)):
            pull = np.diagonal(self._covariance[:, None] @ arm.batches @ self._covariance[:, None], axis1=2, axis2=3)
            terms = {"total_failures": arm.runs.failures.sum(axis=(2, 3)), "duration": arm.runs.duration}
            terms |= {"unit_time": arm.runs.unit_time, "sd": pull / (2 * np.diag(self._mean(self._covariance)))}
            for name, x in terms.items():
                errors[name] += np.max(weights**2 @ x.var(axis=1, ddof=1)) / x.shape[1]
        return pd.Series(errors) ** 0.5

    @cached_property
    def warnings(self) -> list[str]:
        """The reasons, if any, not to take these figures at face value."""
        messages, check = list(self._layout.doubts), Spelled("check()", "--check")
        expected = self._mean(self._cells.counts)
        remedy = Advice(" The large-sample figures may flatter the test. ", check, " simulates it.")
        if self.total_failures < _FEW * len(self._layout.free):
            few = f"Only {self.total_failures:.3g} failures are expected, for {len(self._layout.free)} parameters."
            messages.append(Advice(few, remedy))
        elif not self._cells.suffice((expected >= _FEW_IN_A_CELL)[None])[0]:
            few = (
                f"The estimates rest on a level, step or cause at which under {_FEW_IN_A_CELL} failures are expected, "
                "or on an inspection with as few failures or survivors."
            )
            messages.append(Advice(few, remedy))
        if not self._cells.are_safe and self.chance_of_no_estimate > 0.01:
            messages.append(f"With a chance of {self.chance_of_no_estimate:.1%}, this test gives no estimate at all.")
        return messages + extremes_of(self)

    def check(
        self, targets: Any = None, replicates: int = 1000, random_seed: Seed = 0, *, progressbar: bool = True
    ) -> pd.DataFrame:
        """Run the test on paper many times, fit each by ML, and set what happens beside what was predicted.

        Parameters
        ----------
        targets
            A target or a list of them; by default every free parameter.
        replicates
            The number of tests.
        random_seed
            A whole number or a NumPy generator, which makes the result repeatable.
        progressbar
            Whether to show progress.

        Returns
        -------
        DataFrame
            `predicted`, `simulated` and `mcse` for each target's sd, the failures, the duration, and the chance
            of no estimate.

        Examples
        --------
        >>> weibull, truth = lt.LifeModel(lt.Weibull), {"shape": 2, "scale": 1000}
        >>> found = lt.design.evaluate(weibull, lt.plans.TypeI(100, 800), truth)
        >>> table = found.check(lt.Quantile(0.1), 50)
        """
        if self._planner.with_priors:
            raise DataError(
                "check fits by ML, which ignores priors. Evaluate without them, or use lt.Bayes in an lt.Study."
            )
        given = self._layout.free if targets is None else targets if isinstance(targets, list | tuple) else [targets]
        logs = [(point, is_positive(point, self._layout)) for each in given for point in points_of(as_target(each))]
        predicted = {f"sd of {'log ' if log else ''}{point}": self.sd(point, log) for point, log in logs}
        predicted |= {
            "failures": self.total_failures,
            "duration": self.duration,
            "no estimate": self.chance_of_no_estimate,
        }
        rows = simulated(
            self.design, self._truths, logs, whole("replicates", replicates, 10), generator(random_seed), progressbar
        )
        return pd.DataFrame(rows, list(predicted), ["simulated", "mcse"]).assign(predicted=predicted.values())[
            ["predicted", "simulated", "mcse"]
        ]

    def _arm_table(self) -> pd.DataFrame:
        rows = [{**condition_of(each.arm, self._layout), "plan": each.arm.plan} for each in self._arms]
        return pd.concat([pd.DataFrame(rows), self.failures], axis=1)

    def __repr__(self) -> str:
        early, late = self.duration_quantile([0.05, 0.95])
        lines = [self._arm_table().to_string(float_format="{:.5g}".format, index=False), ""]
        lines.append(
            f"Duration {self.duration:.5g} (5% to 95%: {early:.5g} to {late:.5g}), unit time {self.unit_time:.5g}"
        )
        lines.append("Standard deviations: " + ", ".join(f"{name} {self.sd(name):.3g}" for name in self._layout.free))
        lines.append(f"Chance of no estimate: {self.chance_of_no_estimate:.2g}")
        if self.mcse.any():
            lines.append(f"The plan was simulated, which leaves each sd an error of {self.mcse['sd']:.1%} or less")
        return "\n".join([*lines, *(f"Warning: {text}" for text in self.warnings)])


def covariances_of(found: Evaluation) -> tuple[Truths, np.ndarray]:
    """The planning values, and the covariance under each, with positive parameters as logarithms."""
    return found._truths, found._covariance


def extremes_of(found: Evaluation) -> list[str]:
    """A warning, if the rarest planning values make up most of an average."""
    truths, covariance = covariances_of(found)
    if len(truths) == 1:
        return []
    figures = {f"variance of {name}": covariance[:, i, i] for i, name in enumerate(truths.free)}
    for name, values in (figures | {"duration": duration_of(found._arms)}).items():
        order = np.argsort(-values)
        terms = (truths.weights * values)[order]
        if terms[truths.weights[order].cumsum() <= _RARE].sum() > terms.sum() / 2:
            return [
                f"Most of the mean {name} comes from the most extreme {_RARE:.0%} of the priors, so it says little of "
                "a likely test, and may truly be infinite. Bound the priors, as with Uniform(lower=, upper=)."
            ]
    return []


def arms_of(found: Evaluation) -> list[Arm]:
    return [each.arm for each in found._arms]


def durations_of(found: Evaluation) -> list[float]:
    """The expected duration of each arm."""
    return [float(found._mean(duration_of([arm]))) for arm in found._arms]


def warned(found: Evaluation) -> Evaluation:
    for message in found.warnings:
        warn(message)
    return found


def evaluate(
    model: LifeModel,
    design: Design,
    truth: Mapping[str, Any] | Family,
    *,
    with_priors: bool = False,
    replicates: int = 1000,
    random_seed: Seed = 0,
) -> Evaluation:
    """What a test is expected to give: its precision, its failures and its duration.

    The information is the integral over time of y h g g', summed over causes: y is the expected number at risk, h the
    hazard, and g the gradient of log h. A plan of your own is simulated, and `mcse` then gives the error.

    Parameters
    ----------
    model
        The `LifeModel`.
    design
        A plan, an `Arm`, or a list of arms.
    truth
        The planning value of each parameter, or a family with values. A value may be a `Prior`, over which figures are
        then averaged. A life in use, such as ``"B10"``, may stand in for the scale.
    with_priors
        Whether the priors that the model states add their precision to the test's.
    replicates, random_seed
        For a plan that is simulated.

    Returns
    -------
    Evaluation
        The figures. It warns where too few failures are expected for them to hold.

    Raises
    ------
    DataError
        If the design cannot identify the model.

    Examples
    --------
    >>> weibull, truth = lt.LifeModel(lt.Weibull), {"shape": 2, "scale": 1000}
    >>> found = lt.design.evaluate(weibull, lt.plans.TypeI(100, 800), truth)
    """
    return warned(Planner(model, truth, with_priors, replicates, random_seed)(design))
