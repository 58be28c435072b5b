"""Relations under which log life is linear in a function of the stress."""

import math
import re
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from pymc_lifetest._support.advice import LOG_LINEAR, Advice, Pass
from pymc_lifetest._support.arguments import choice, set_fields, show
from pymc_lifetest.data.names import unit_of, words
from pymc_lifetest.errors import DataError
from pymc_lifetest.stress.relation import Relation

BOLTZMANN = 1.380649e-23 / 1.602176634e-19  # eV per kelvin, exact in the SI
_TO_KELVIN = {"C": (273.15, 1.0), "K": (0.0, 1.0), "F": (459.67, 5 / 9)}  # add, then multiply


@dataclass(frozen=True, init=False, repr=False)
class Arrhenius(Relation):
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

    Examples
    --------
    >>> model = lt.LifeModel(lt.Weibull, stress=lt.Arrhenius("temp_c", "C", use=10))
    """

    unit: str = field(kw_only=True)

    parameter: ClassVar[str] = "activation_energy"

    def __init__(self, column: str, unit: str, use: float | None = None, acts_on: str = "time") -> None:
        set_fields(self, column=column, unit=choice("unit", unit, _TO_KELVIN), use=use, acts_on=acts_on)
        self.__post_init__()

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={getattr(self, name)!r}" for name in ("column", "unit", "use", "acts_on"))
        return f"{type(self).__name__}({fields})"

    def _kelvin(self, level: np.ndarray) -> np.ndarray:
        offset, factor = _TO_KELVIN[self.unit]
        if (level <= -offset).any():
            raise DataError(
                f"{self.column!r} is {show(level.min())} {self.unit}, but must be above absolute zero. Check the unit."
            )
        return (level + offset) * factor

    def feature(self, level: np.ndarray) -> np.ndarray:
        return -1 / (BOLTZMANN * self._kelvin(np.asarray(level)))

    def check(self, levels: np.ndarray, header: str) -> list[str]:
        stated = re.fullmatch(r"(?:deg(?:rees)? ?)?(c|k|f)(?:elsius|elvin|ahrenheit)?", words(unit_of(header) or ""))
        if stated and stated[1].upper() != self.unit:
            raise DataError(
                Advice(f"unit is {self.unit!r}, but the column is {header!r}. Pass ", Pass(unit=stated[1].upper()), ".")
            )
        coldest = min(levels.min(), math.inf if self.use is None else self.use)
        if self.unit == "K" and (coldest < 200 or levels.max() < 273):
            return [
                Advice(
                    f"{self.column!r} is declared in kelvin, but {coldest:g} K is {coldest - 273.15:g} C. "
                    "If the temperatures are in Celsius, pass ",
                    Pass(unit="C"),
                    ": the extrapolated life depends on it.",
                )
            ]
        return []


class Eyring(Arrhenius):
    """As `Arrhenius`, with the factor multiplied by T / T_use.

    Parameters
    ----------
    column
        The stress column.
    unit
        ``"C"``, ``"K"`` or ``"F"``, for the column and for `use`.
    use
        The level at which the family's parameters hold. By default the lowest tested.
    acts_on
        ``"time"`` or ``"hazard"``.

    Examples
    --------
    >>> model = lt.LifeModel(lt.Weibull, stress=lt.Eyring("temp_c", "C", use=10))
    """

    def offset(self, level: np.ndarray) -> np.ndarray:
        return np.log(self._kelvin(np.asarray(level)))


class InversePower(Relation):
    """Acceleration by (stress / use)^power, so that life falls as stress^-power.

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
    >>> model = lt.LifeModel(lt.Weibull, stress=lt.InversePower("volts", use=5))
    """

    parameter = "power"

    def feature(self, level: np.ndarray) -> np.ndarray:
        if np.min(level, initial=1.0) <= 0:
            raise DataError(
                Advice(
                    f"{self.column!r} is {show(np.min(level))}, but InversePower needs a positive stress. Use ",
                    LOG_LINEAR,
                    " or, for a ramp that starts from 0, give ",
                    Pass(use=...),
                    ".",
                )
            )
        return np.log(level)


class LogLinear(Relation):
    """Acceleration by exp(slope (stress - use)).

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
    >>> model = lt.LifeModel(lt.Weibull, stress=lt.LogLinear("humidity", use=40))
    """

    def feature(self, level: np.ndarray) -> np.ndarray:
        return level
