"""Relations under which log life is linear in a function of the stress."""

import math
import re
from abc import abstractmethod
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pymc_lifetest._support.arguments import choice, is_number, number, show
from pymc_lifetest.data.names import unit_of, words
from pymc_lifetest.data.profiles import require_column
from pymc_lifetest.errors import DataError
from pymc_lifetest.families.base import Domain
from pymc_lifetest.stress.base import ACTS_ON, Acceleration, Effect

BOLTZMANN = 1.380649e-23 / 1.602176634e-19  # eV per kelvin, exact in the SI
_TO_KELVIN = {"C": (273.15, 1.0), "K": (0.0, 1.0), "F": (459.67, 5 / 9)}  # add, then multiply


class _Continuous(Acceleration):
    def __post_init__(self) -> None:
        require_column(self.column)
        choice("acts_on", self.acts_on, ACTS_ON)
        if self.use is not None:
            self._scale(np.array([number("use", self.use)]))

    @abstractmethod
    def _scale(self, stress: np.ndarray) -> np.ndarray:
        """The function of the stress in which the log acceleration factor is linear."""

    def _numbers(self, values: np.ndarray) -> np.ndarray:
        if values.dtype == object:
            for value in values.flat:
                if not is_number(value):
                    raise DataError(
                        f"{self.column!r} is {show(value)}, but {type(self).__name__} needs numbers. "
                        "For labels use lt.Factor."
                    )
        return np.asarray(values, dtype=float)

    def _feature(self, use: float, values: np.ndarray) -> np.ndarray:
        return self._scale(self._numbers(values)) - self._scale(np.array(use))

    def _effects(self, tested: np.ndarray) -> tuple[Any, list[Effect]]:
        use = float(self._numbers(tested).min() if self.use is None else self.use)
        return use, [Effect(partial(self._feature, use), Domain(lower=-math.inf))]


@dataclass(frozen=True)
class Arrhenius(_Continuous):
    """Thermal acceleration by exp(activation_energy (1 / T_use - 1 / T) / k), with the energy in eV.

    Parameters
    ----------
    column
        The temperature column.
    unit
        ``"C"``, ``"K"`` or ``"F"``, for the column and for `use`. There is no default: a wrong unit
        gives a plausible fit and a wrong life.
    use
        The temperature at which the family's parameters hold. By default the lowest tested.
    acts_on
        ``"time"`` or ``"hazard"``.
    """

    column: str
    unit: str
    use: float | None = None
    acts_on: str = "time"

    _parameter = "activation_energy"

    def __post_init__(self) -> None:
        choice("unit", self.unit, _TO_KELVIN)
        super().__post_init__()

    def _check_header(self, header: str) -> None:
        stated = re.fullmatch(r"(?:deg(?:rees)? ?)?(c|k|f)(?:elsius|elvin|ahrenheit)?", words(unit_of(header) or ""))
        if stated and stated[1].upper() != self.unit:
            raise DataError(f"unit is {self.unit!r}, but the column is {header!r}. Pass unit={stated[1].upper()!r}.")

    def _kelvin(self, stress: np.ndarray) -> np.ndarray:
        offset, factor = _TO_KELVIN[self.unit]
        if (stress <= -offset).any():
            raise DataError(
                f"{self.column!r} is {show(stress.min())} {self.unit}, but must be above absolute zero. Check the unit."
            )
        return (stress + offset) * factor

    def _scale(self, stress: np.ndarray) -> np.ndarray:
        return -1 / (BOLTZMANN * self._kelvin(stress))

    def _doubts(self, tested: np.ndarray) -> list[str]:
        coldest = min(self._numbers(tested).min(), math.inf if self.use is None else self.use)
        if self.unit == "K" and (coldest < 200 or self._numbers(tested).max() < 273):
            return [
                f"{self.column!r} is declared in kelvin, but {coldest:g} K is {coldest - 273.15:g} C. "
                "If the temperatures are in Celsius, pass unit='C': the extrapolated life depends on it."
            ]
        return []


@dataclass(frozen=True)
class Eyring(Arrhenius):
    """As `Arrhenius`, with the factor multiplied by T / T_use."""

    def _log_ratio(self, use: float, values: np.ndarray) -> np.ndarray:
        return np.log(self._kelvin(self._numbers(values)) / self._kelvin(np.array(use)))

    def _effects(self, tested: np.ndarray) -> tuple[Any, list[Effect]]:
        use, effects = super()._effects(tested)
        return use, [*effects, Effect(partial(self._log_ratio, use), None)]


@dataclass(frozen=True)
class InversePower(_Continuous):
    """Acceleration by (stress / use)^power, so that life falls as stress^-power. See `Arrhenius` for the arguments."""

    column: str
    use: float | None = None
    acts_on: str = "time"

    _parameter = "power"

    def _scale(self, stress: np.ndarray) -> np.ndarray:
        if (stress <= 0).any():
            raise DataError(
                f"{self.column!r} is {show(stress.min())}, but InversePower needs a positive stress. "
                "Use lt.LogLinear or, for a ramp that starts from 0, give use=."
            )
        return np.log(stress)

    def _range(self, tested: np.ndarray) -> np.ndarray:
        tested = self._numbers(tested)
        return np.where(tested == 0, tested.max() / 4, tested)  # a ramp may start from 0


@dataclass(frozen=True)
class LogLinear(_Continuous):
    """Acceleration by exp(slope (stress - use)). See `Arrhenius` for the arguments."""

    column: str
    use: float | None = None
    acts_on: str = "time"

    _parameter = "slope"

    def _scale(self, stress: np.ndarray) -> np.ndarray:
        return stress
