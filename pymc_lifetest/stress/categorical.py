"""Relations that treat the levels of a stress as categories."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pymc_lifetest._support.advice import ARRHENIUS, Advice
from pymc_lifetest._support.arguments import choice, listing, number, show
from pymc_lifetest.data.columns import label
from pymc_lifetest.data.profiles import require_column
from pymc_lifetest.errors import DataError
from pymc_lifetest.families.parameters import Domain
from pymc_lifetest.stress.base import ACTS_ON, FEW_LEVELS, Acceleration, Effect, Levels, Stress, require_level


@dataclass(frozen=True)
class Factor(Acceleration):
    """An acceleration `factor` for each level other than `use`: a partially accelerated test.

    Parameters
    ----------
    column
        The stress column.
    use
        The level whose factor is 1. By default the lowest; labels have no order, so they need it.
    acts_on
        ``"time"`` gives S(factor t), and ``"hazard"`` gives S(t)^factor.
    lower
        A lower bound on the factor, such as 1. It bounds the ML estimate and truncates the prior.

    Examples
    --------
    >>> model = lt.LifeModel(lt.Weibull, stress=lt.Factor("group", use="normal"))
    """

    column: str
    use: Any = None
    acts_on: str = "time"
    lower: float = 0.0

    parameter = "factor"

    def __post_init__(self) -> None:
        require_column(self.column)
        require_level(self.use)
        choice("acts_on", self.acts_on, ACTS_ON)
        if number("lower", self.lower) < 0:
            raise DataError(f"lower is {show(self.lower)}, but a factor is positive, so it must be 0 or more.")

    def _effects(self, tested: np.ndarray) -> tuple[Any, list[Effect]]:
        levels = Levels.of(self.column, tested)
        use = levels.lowest() if self.use is None else label(self.use)
        if use is None:
            raise DataError(
                f"The levels of {self.column!r} are {listing(levels.names)}, which have no order. "
                f"Say which is normal use, as in Factor({self.column!r}, use={levels.names[0]!r})."
            )
        _require_tested(use, levels)
        others = [name for name in levels.names if name != use]
        if not others:
            raise DataError(
                f"{self.column!r} has only the level {use!r}, but a factor compares two. "
                "Add data from another level, or drop the relation."
            )
        domain = Domain(lower=float(self.lower), closed=self.lower > 0)
        return use, [Effect(levels.indicator(name), domain, name if len(others) > 1 else None) for name in others]


@dataclass(frozen=True)
class PerLevel(Stress):
    """A separate value of a family's parameter at each level: ``rate[1]``, ``rate[2]``.

    Under a profile, a parameter that sets the time scale gives cumulative exposure, and one that
    multiplies the hazard gives the tampered failure rate. No other parameter can change mid-life.

    Parameters
    ----------
    column
        The stress column.
    parameter
        The parameter's name, or a list of names.
    use
        The level at which results are given unless `at=` says otherwise. By default the lowest.

    Examples
    --------
    >>> model = lt.LifeModel(lt.Weibull, stress=lt.PerLevel("lot", "scale"))
    """

    column: str
    parameter: str | Sequence[str]
    use: Any = None

    def __post_init__(self) -> None:
        require_column(self.column)
        require_level(self.use)
        if isinstance(self.parameter, list):
            object.__setattr__(self, "parameter", tuple(self.parameter))


def _require_tested(use: str, levels: Levels) -> None:
    if use not in levels.names:
        raise DataError(
            Advice(
                f"use is {use!r}, but must be one of the tested levels of {levels.column!r}: {listing(levels.names)}. "
                "To reach an untested level use a relation such as ",
                ARRHENIUS,
                ".",
            )
        )


def freed_by(relation: PerLevel) -> tuple[str, ...]:
    return relation.parameter if isinstance(relation.parameter, tuple) else (str(relation.parameter),)


def levels_for(relation: PerLevel, tested: np.ndarray) -> tuple[Any, Levels]:
    levels = Levels.of(relation.column, tested, FEW_LEVELS)  # each level has coordinates, and a graph, of its own
    if relation.use is None:
        return levels.lowest(), levels
    _require_tested(label(relation.use), levels)
    return label(relation.use), levels
