"""What a life-stress relation gives to a model."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pymc_lifetest._support.advice import ARRHENIUS, Advice
from pymc_lifetest._support.arguments import is_number, listing, show
from pymc_lifetest.data.columns import label
from pymc_lifetest.errors import DataError
from pymc_lifetest.families.parameters import Domain

ACTS_ON = ("time", "hazard")
FEW_LEVELS = 50  # numbers with more distinct values are taken for measurements, unless they look like codes
MOST_LEVELS = 1000  # the covariance of their parameters then has a million entries


@dataclass(frozen=True)
class Effect:
    """One term of a log acceleration factor: a coefficient times `feature(stress)`, which is 0 at use.

    The coefficient is the parameter, or its logarithm where the parameter is positive. Without a
    `domain` the term has no parameter, and the coefficient is 1.
    """

    feature: Callable[[np.ndarray], np.ndarray]
    domain: Domain | None
    level: str | None = None


class Stress(ABC):
    """A way in which stress changes life: anything that a model takes in `stress=`."""

    column: str
    use: Any


class Acceleration(Stress):
    """Stress that speeds up time, or multiplies the hazard, by a factor that is 1 at `use`."""

    acts_on: str
    parameter: ClassVar[str]

    @abstractmethod
    def _effects(self, tested: np.ndarray) -> tuple[Any, list[Effect]]:
        """The use level and the terms, given the levels that were tested."""


def effects_of(relation: Acceleration, tested: np.ndarray) -> tuple[Any, list[Effect]]:
    return relation._effects(tested)


@dataclass(frozen=True)
class Levels:
    """The distinct levels of a column, by name: numbers in rising order, then labels."""

    column: str
    names: tuple[str, ...] = field(default=())

    @classmethod
    def of(cls, column: str, tested: np.ndarray, most: int = MOST_LEVELS) -> "Levels":
        names = {label(value) for value in pd.unique(tested)}
        if len(names) > most:
            raise DataError(
                Advice(
                    f"{column!r} has {len(names)} levels, but at most {most} can each have a parameter. "
                    "For a continuous stress use a relation such as ",
                    ARRHENIUS,
                    "." if most == MOST_LEVELS else f". A factor can have {MOST_LEVELS} levels.",
                )
            )
        if len(names) > FEW_LEVELS and _is_measured(tested, len(names)):
            raise DataError(
                Advice(
                    f"{column!r} has {len(names)} different numbers, which look like measurements and not levels. "
                    "For a continuous stress use a relation such as ",
                    ARRHENIUS,
                    ". If each does name a level, give them as labels, such as 'lot 7'.",
                )
            )
        return cls(column, tuple(sorted(names, key=lambda name: (_as_number(name), name))))

    def lowest(self) -> str | None:
        """The lowest level, where all are numbers or there is only one."""
        return self.names[0] if len(self.names) == 1 or np.isfinite(_as_number(self.names[-1])) else None

    def index(self, values: np.ndarray) -> np.ndarray:
        """The position of each value among the levels.

        Every level's indicator asks this of one array in turn, so the last answer is kept.
        """
        asked, answer = self._last[0]
        if asked is not values:
            answer = self._index(values)
            self._last[0] = values, answer
        return answer

    @cached_property
    def _last(self) -> list[tuple[np.ndarray | None, np.ndarray]]:
        return [(None, np.empty(0, dtype=int))]

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(self.names)}

    def _index(self, values: np.ndarray) -> np.ndarray:
        codes, distinct = pd.factorize(values.ravel())
        for value in distinct:
            if label(value) not in self._positions:
                raise DataError(
                    Advice(
                        f"{self.column!r} is {show(value)}, but the model has only the levels {listing(self.names)}. "
                        "To reach other levels use a relation such as ",
                        ARRHENIUS,
                        ".",
                    )
                )
        return np.array([self._positions[label(value)] for value in distinct], dtype=int)[codes].reshape(values.shape)

    def indicator(self, name: str) -> Callable[[np.ndarray], np.ndarray]:
        return _Indicator(self, self._positions[name])


@dataclass(frozen=True)
class _Indicator:
    levels: Levels
    position: int

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return (self.levels.index(values) == self.position).astype(float)


def _is_measured(tested: np.ndarray, levels: int) -> bool:
    """Whether these are numbers that cannot be codes, which are whole and are met twice each on average."""
    return tested.dtype.kind in "fiu" and (bool((tested % 1).any()) or 2 * levels > tested.size)


def _as_number(name: str) -> float:
    try:
        return float(name)
    except ValueError:
        return np.inf


def require_level(use: Any) -> None:
    if not (use is None or isinstance(use, str | bool) or (is_number(use) and np.isfinite(use))):
        raise DataError(f"use is {show(use)}, but must be one level: a number or a label.")
