"""Wider models, in which life differs between groups of rows."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import linalg

from pymc_lifetest._support.arguments import show
from pymc_lifetest.checks.assumptions.fitted import Fitted, Shift
from pymc_lifetest.checks.assumptions.levels import Levels
from pymc_lifetest.data.lifedata import last_times, take_rows
from pymc_lifetest.errors import LifeTestError
from pymc_lifetest.lifetimes.layout import Feature, levels_in
from pymc_lifetest.lifetimes.life import LifeParameters
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.model.spec import quantile_of
from pymc_lifetest.problem.parameters import Slot
from pymc_lifetest.stress import Interaction, LogLinear
from pymc_lifetest.stress.base import Acceleration, Stress

ADDED = "added effect"  # the parameter of every relation that a test adds, so that the model's own keep their names
_DEPENDENT = 1e-6  # the share of a column's length below which what is left of it is rounding


class _Effect(LogLinear):
    parameter = ADDED


# What the model can already mimic


def _beyond_the_stresses(fitted: Fitted, columns: np.ndarray) -> np.ndarray:
    """What the model's own effects of stress cannot mimic of these columns, each scaled to a length of 1 before."""
    present = (fitted.data.count > 0)[:, None]
    own, columns = _unit_length(design(fitted) * present), _unit_length(columns * present)
    left = columns - own @ np.linalg.lstsq(own.T @ own, own.T @ columns)[0]
    return left * (np.linalg.norm(left, axis=0) > _DEPENDENT)


def independent(fitted: Fitted, columns: np.ndarray) -> list[int]:
    """As many of the columns as can have a coefficient each, beside the model's own."""
    triangle, order = linalg.qr(_beyond_the_stresses(fitted, columns), mode="r", pivoting=True)
    return sorted(order[: np.count_nonzero(np.abs(triangle.diagonal()) > _DEPENDENT)].tolist())


def _unit_length(columns: np.ndarray) -> np.ndarray:
    return columns / np.maximum(np.linalg.norm(columns, axis=0), np.finfo(float).tiny)


def design(fitted: Fitted) -> np.ndarray:
    """A constant, and each of the `moving_features`, by row."""
    return np.transpose([np.ones(len(fitted.data)), *(feature_by_row(fitted, x) for x in moving_features(fitted))])


def moving_features(fitted: Fitted) -> list[Feature]:
    """Those of constant stresses that lengthen or shorten life through a free parameter."""
    layout = fitted.layout
    keys = {layout.slots[name].feature for name in layout.free}
    for cause in layout.causes:
        keys |= {key for _, each in cause.parameters for key, name in each if sets_scale(layout.slots[name])}
    return [feature for key, feature in layout.features.items() if key in keys and is_constant(fitted, feature)]


def sets_scale(slot: Slot) -> bool:
    """Whether a parameter does nothing but stretch time, or multiply the hazard."""
    return slot.traits is not None and (slot.traits.scales_time or slot.traits.scales_hazard)


def is_constant(fitted: Fitted, feature: Feature) -> bool:
    """Whether a feature stays the same all through each life."""
    return not fitted.problem.changing & feature.factors.keys()


def feature_by_row(fitted: Fitted, feature: Feature) -> np.ndarray:
    """A constant feature's values. A row with no units may have a level that the model lacks, and gets 0."""
    if fitted.data.count.all():
        return feature(fitted.data.stress)
    present, values = fitted.data.count > 0, np.zeros(len(fitted.data))
    values[present] = feature({column: fitted.data.stress[column][present] for column in feature.factors})
    return values


def among(pvalue: float, tests: int) -> float:
    """The p-value of the most striking of several tests (Bonferroni)."""
    return min(pvalue * tests, 1.0)


# Refitting


def refitted(fitted: Fitted, rows: np.ndarray | None = None) -> Fitted | None:
    """The model at the top of its likelihood, which a posterior's centre is not; for the marked `rows`, or all."""
    problem = fitted.problem
    if rows is not None and not rows.all():
        problem = problem.with_data(take_rows(fitted.data, np.flatnonzero(rows)))
    return Fitted.climbed(problem, fitted.values) if problem.data.n_failures else None


def widened(
    fitted: Fitted, relations: Sequence[Stress | Interaction], columns: Mapping[str, np.ndarray]
) -> Fitted | None:
    """The fit with more relations, which may need more `columns`. None if there is no such model."""
    problem = wider_problem(fitted, relations, columns)
    return None if problem is None else Fitted.climbed(problem, same_law(fitted, problem))


def wider_problem(
    fitted: Fitted, relations: Sequence[Stress | Interaction], columns: Mapping[str, np.ndarray]
) -> LifeProblem | None:
    """As `widened`, but not fitted. All causes share an added effect, but each has its own interaction."""
    model, data = fitted.model, fitted.data
    stress = {name: data.stress[name] for name in fitted.layout.tested} | dict(columns)
    tested = {name: levels_in(pd.unique(x[data.count > 0]), last_times(data).max()) for name, x in columns.items()}
    added = [each.parameter for each in relations if isinstance(each, Acceleration)]
    try:
        wider = model.replace(
            stress=[*model.stress, *relations],
            shared=list(dict.fromkeys([*model.shared, *added])) if model.causes else [],
            priors={key: prior for key, prior in model.priors.items() if quantile_of(key) is None},
        )
        layout = LifeParameters(wider, fitted.layout.tested | tested)
        return LifeProblem(layout, take_rows(data, np.arange(len(data)), stress=stress), derived=True)
    except LifeTestError:
        return None


def same_law(fitted: Fitted, wider: LifeProblem) -> dict[str, float]:
    """The values at which a wider model is the fitted one."""

    def value(slot: Slot) -> float:
        for name, own in fitted.layout.slots.items():
            if own.base == slot.base and set(own.index) <= set(slot.index):
                return fitted.values[name]
        return 1.0 if slot.domain.lower >= 0 else 0.0

    return {name: fitted.values[name] if name in fitted.values else value(x) for name, x in wider.layout.slots.items()}


def acts_on(fitted: Fitted) -> str:
    """What an added effect multiplies. One on time would move a law's edge, and the ratio would not be chi-square."""
    constraints = fitted.problem.constraints
    if constraints.edges or constraints.thresholds:
        return "hazard"
    return next((x.acts_on for x in fitted.model.stress if isinstance(x, Acceleration)), "time")


def with_effects(fitted: Fitted, columns: np.ndarray) -> Fitted | None:
    """The fit with a coefficient for each of these columns that can have one. `at_row` asks it about a row of them."""
    chosen = {_effect_name(i): columns[:, i].astype(float) for i in independent(fitted, columns)}
    return widened(fitted, [_Effect(name, 0.0, acts_on(fitted)) for name in chosen], chosen)


def greatest_shift(
    fitted: Fitted, wider: Fitted, column: str, levels: Levels, more: Callable[[int], dict[str, float]] = lambda _: {}
) -> tuple[Shift, str]:
    """How far a life moves at the level with failures where it moves most, and where. `more` gives added columns."""
    shifts = [
        (fitted.shift(wider, {column: levels.middle(i)} | more(i)), f"at {show(levels.middle(i))}")
        for i in np.flatnonzero(levels.failures(fitted)).tolist()
    ]
    return max(shifts, key=lambda pair: (pair[0].matters, pair[0].ratio))


def at_row(values: np.ndarray) -> dict[str, float]:
    return {_effect_name(i): float(value) for i, value in enumerate(values)}


def _effect_name(position: int) -> str:
    return f"{ADDED} {position}"
