"""The door for relations in which log life is linear in a function of the stress, and for their interactions."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from pymc_lifetest._support.advice import FACTOR, Advice
from pymc_lifetest._support.arguments import choice, is_number, number, show
from pymc_lifetest.data.profiles import require_column
from pymc_lifetest.errors import DataError
from pymc_lifetest.families.parameters import Domain
from pymc_lifetest.stress.base import ACTS_ON, Acceleration, Effect


@dataclass(frozen=True)
class Relation(Acceleration):
    """A life-stress relation: the acceleration factor is exp(slope (feature(level) - feature(use))).

    A subclass defines `feature`. It may name its coefficient with the class attribute `parameter`.

    Parameters
    ----------
    column
        The stress column.
    use
        The level at which the family's parameters hold. By default the lowest tested.
    acts_on
        ``"time"`` or ``"hazard"``.

    Examples
    --------
    >>> class Root(lt.Relation):
    ...     def feature(self, level):
    ...         return np.sqrt(level)
    >>> model = lt.LifeModel(lt.Weibull, stress=Root("load", use=1))
    """

    column: str
    use: float | None = None
    acts_on: str = "time"

    parameter: ClassVar[str] = "slope"

    def __post_init__(self) -> None:
        require_column(self.column)
        choice("acts_on", self.acts_on, ACTS_ON)
        if self.use is not None:
            _checked(self, "feature", np.array([number("use", self.use)]))

    @abstractmethod
    def feature(self, level: np.ndarray) -> np.ndarray:
        """The function of the stress with which log life falls in a straight line.

        Parameters
        ----------
        level
            An array of levels.

        Returns
        -------
        array
            A finite number for each.

        Examples
        --------
        >>> logs = lt.InversePower("volts").feature(np.array([5.0, 10.0]))
        """

    def offset(self, level: np.ndarray) -> np.ndarray:
        """A term of the log acceleration factor that has no coefficient. By default there is none.

        Parameters
        ----------
        level
            An array of levels.

        Returns
        -------
        array
            A finite number for each.

        Examples
        --------
        >>> logs = lt.Eyring("temp_k", "K").offset(np.array([300.0]))
        """
        return np.zeros(np.shape(level))

    def check(self, levels: np.ndarray, header: str) -> list[str]:
        """Look at the data before a fit, and raise `DataError` to refuse them. By default all pass.

        Parameters
        ----------
        levels
            The levels that were tested.
        header
            The column's name in the data, with any unit.

        Returns
        -------
        list of str
            Warnings.

        Examples
        --------
        >>> lt.Arrhenius("temp", "C").check(np.array([60.0, 80.0]), "Temp (C)")
        []
        """
        return []

    def _effects(self, tested: np.ndarray) -> tuple[Any, list[Effect]]:
        use = float(numbers_for(self, tested).min() if self.use is None else self.use)
        _require_elementwise(self, np.append(numbers_for(self, tested), use))
        effects = [Effect(partial(_from_use, self, "feature", use), Domain(lower=-math.inf))]
        if type(self).offset is not Relation.offset:
            effects.append(Effect(partial(_from_use, self, "offset", use), None))
        return use, effects


def numbers_for(relation: Relation, values: np.ndarray) -> np.ndarray:
    if values.dtype == object:
        for value in values.flat:
            if not is_number(value):
                raise DataError(
                    Advice(
                        f"{relation.column!r} is {show(value)}, but {type(relation).__name__} needs numbers. "
                        "For labels use ",
                        FACTOR,
                        ".",
                    )
                )
    return np.asarray(values, dtype=float)


def _require_elementwise(relation: Relation, tested: np.ndarray) -> None:
    if not len(tested := tested[tested != 0]):  # a ramp may start from 0, where no feature is needed
        return
    levels = np.array([tested.min(), tested.max()])
    for method in ("feature", "offset"):
        together, alone = _checked(relation, method, levels), _checked(relation, method, levels[:1])
        if not math.isclose(together[0], alone[0], rel_tol=1e-9):
            raise DataError(
                f"{type(relation).__name__}.{method} gives {alone[0]:g} for {levels[0]:g} alone, but {together[0]:g} "
                "beside another level. It must treat each level on its own, so write any mean or maximum as a number."
            )


def _from_use(relation: Relation, method: str, use: float, values: np.ndarray) -> np.ndarray:
    return _checked(relation, method, numbers_for(relation, values)) - _checked(relation, method, np.array([use]))[0]


def _checked(relation: Relation, method: str, levels: np.ndarray) -> np.ndarray:
    name = f"{type(relation).__name__}.{method}"
    try:
        with np.errstate(all="ignore"):
            found = np.asarray(getattr(relation, method)(levels), dtype=float)
    except DataError:
        raise
    except (TypeError, ValueError) as error:
        raise DataError(
            f"{name} fails on an array of levels ({error}). Write it with NumPy's functions, and np.where for an if."
        ) from error
    if found.shape != levels.shape:
        raise DataError(
            f"{name} gives the shape {found.shape} for levels of shape {levels.shape}, "
            "but must keep it. Write it with NumPy's functions, and np.where for an if."
        )
    if (bad := ~np.isfinite(found)).any():
        raise DataError(
            f"{name} is {show(found[bad][0])} at {relation.column} = {show(levels[bad][0])}, but must be finite at "
            "every level that is tested or asked for."
        )
    return found


@dataclass(frozen=True)
class Interaction:
    """The product of two relations' features, each counted from its use level. Its parameter is `interaction`.

    With it, the slope of each stress changes with the level of the other. A `Factor` gives one for each of its levels
    but that of use.

    Parameters
    ----------
    first, second
        Relations of different columns. The model needs both beside their interaction.

    Examples
    --------
    >>> heat, volts = lt.Arrhenius("temp_c", "C", use=40), lt.InversePower("volts", use=5)
    >>> model = lt.LifeModel(lt.Weibull, stress=[heat, volts, lt.Interaction(heat, volts)])
    """

    first: Acceleration
    second: Acceleration

    parameter: ClassVar[str] = "interaction"

    def __post_init__(self) -> None:
        for part in (self.first, self.second):
            if not isinstance(part, Acceleration):
                raise DataError(f"An interaction takes two relations, such as lt.Arrhenius or lt.Factor, not {part!r}.")
        if self.first.column == self.second.column:
            raise DataError(
                f"Both relations are of {self.first.column!r}, but an interaction is between two columns. For a "
                "curve in one, write a lt.Relation."
            )
        if self.first.acts_on != self.second.acts_on:
            raise DataError(
                "One relation acts on time and one on the hazard, but an interaction needs both on the same."
            )

    @property
    def acts_on(self) -> str:
        """What both relations act on."""
        return self.first.acts_on
