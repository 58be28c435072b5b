"""The straight lines that a model draws through log life, and the curves that they are set against."""

import dataclasses
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pymc_lifetest.checks.assumptions import widening
from pymc_lifetest.checks.assumptions.fitted import Fitted
from pymc_lifetest.checks.assumptions.screening import Screening
from pymc_lifetest.data.names import words
from pymc_lifetest.lifetimes import exposure
from pymc_lifetest.lifetimes.layout import Feature
from pymc_lifetest.stress import Arrhenius, InversePower, LogLinear, Relation

_FEWEST_EXPECTED = 2.0  # failures at a level that has none, for their lack to say anything
_MOST_DEGREE = 3  # a square finds a bend, and a cube one level that lies off the line
_HARMFUL = re.compile(r"\b(temp|volt|kv\b|v\b|vdd|field|stress|load|current|amp(s|eres)?\b|pressure|humid|rh\b|strain)")


@dataclasses.dataclass(frozen=True)
class _Power(Relation):
    """A power of the feature that a line is straight in."""

    straight: Callable[[np.ndarray], np.ndarray] = np.asarray
    degree: int = 1

    def feature(self, level: np.ndarray) -> np.ndarray:
        return self.straight(level) ** self.degree


# A model tells its relations of one column apart by their parameters.
_POWERS = {n: type("_Power", (_Power,), {"parameter": f"{widening.ADDED} {n}"}) for n in range(1, _MOST_DEGREE + 1)}


class Line(NamedTuple):
    """A relation, its coefficient for each cause, and the range of its feature over the tested levels."""

    relation: Relation
    feature: Feature
    coefficients: list[str]
    is_held: bool
    span: float
    levels: int

    @property
    def column(self) -> str:
        return self.relation.column

    @property
    def degrees(self) -> range:
        """The powers that the line is set against, of which the levels allow one fewer than they are."""
        return range(1, min(2, self.levels)) if self.is_held else range(2, min(_MOST_DEGREE + 1, self.levels))

    @property
    def is_harmful(self) -> bool:
        """Whether more of the stress should shorten life."""
        return isinstance(self.relation, Arrhenius) or bool(_HARMFUL.search(words(self.column)))

    def scaled(self, level: np.ndarray) -> np.ndarray:
        return self.feature({self.column: level}) / self.span


def lines_of(screening: Screening) -> list[Line]:
    layout, coefficients = screening.fitted.layout, dict[str, list[str]]()
    for name, slot in layout.slots.items():
        coefficients.setdefault(str(slot.feature), []).append(name)
    lines = []
    for key, feature in layout.features.items():
        if isinstance(feature.relation, Relation) and (names := coefficients.get(key)):
            is_held = all(name in layout.fixed for name in names)
            lines.append(Line(feature.relation, feature, names, is_held, *_extent(screening, feature)))
    return lines


def _extent(screening: Screening, feature: Feature) -> tuple[float, int]:
    """The range of a feature, and the number of levels. A ramp passes through all between its ends."""
    column, fitted = feature.column, screening.fitted
    if widening.is_constant(fitted, feature):
        values = screening.feature(feature)[screening.rows.data.count > 0]
        return float(values.max() - values.min()), count_telling(screening, column)
    levels = np.unique(fitted.layout.tested[column])
    if exposure.has_ramp(fitted.data.stress, frozenset([column])):
        levels = np.unique(np.linspace(levels[0], levels[-1], _MOST_DEGREE + 2)[1:])  # it may start from 0
    return float(np.ptp(feature({column: levels}))), len(levels)


def count_telling(screening: Screening, column: str) -> int:
    """The levels that have failures, or should have."""
    rows, levels = screening.rows, screening.levels(column)
    expected = levels.totals(rows.problem.weights * screening.expected)
    return int(np.count_nonzero((levels.failures(rows) > 0) | (expected >= _FEWEST_EXPECTED)))


def curve_of(fitted: Fitted, line: Line) -> list[Relation]:
    is_constant = widening.is_constant(fitted, line.feature)
    use, acts_on = fitted.use[line.column], widening.acts_on(fitted) if is_constant else line.relation.acts_on
    return [_POWERS[degree](line.column, use, acts_on, line.scaled, degree) for degree in line.degrees]


def fit_curve(straight: Fitted, line: Line) -> Fitted | None:
    return widening.widened(straight, curve_of(straight, line), {})


def log_gain_of(fitted: Fitted, line: Line, coefficient: str) -> float:
    """The rise in log life from the lowest tested level to the highest.

    It is 0 where that is no one coefficient's doing, or a user's own feature may fall with the stress.
    """
    if fitted.values[coefficient] >= 0 or not isinstance(line.relation, Arrhenius | InversePower | LogLinear):
        return 0.0
    shared = [x for x in fitted.layout.features.values() if line.column in x.factors and x.relation != line.relation]
    return 0.0 if shared else -fitted.values[coefficient] * line.span
