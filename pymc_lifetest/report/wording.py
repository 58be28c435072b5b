"""Numbers and units as the report writes them."""

import decimal
import math
from collections.abc import Mapping
from typing import Any

from pymc_lifetest._support.arguments import printable
from pymc_lifetest.data.columns import label
from pymc_lifetest.data.lifedata import LifeData, time_unit_of

_SURE_DIGITS = 12  # the rest is rounding error, which must not turn a bound of 0.9 into 0.8999
SIDES = {"lower": "at least", "upper": "at most"}


def written(value: Any, digits: int = 4, rounding: str = decimal.ROUND_HALF_EVEN) -> str:
    """A number to so many significant digits, with commas between thousands. Anything else is plain text."""
    if not isinstance(value, float):
        return "" if value is None else f"{value:,}" if isinstance(value, int) else printable(value)
    if not math.isfinite(value):
        return "" if math.isnan(value) else "-infinity" if value < 0 else "infinity"
    if 0.99 < value < 1:  # keep the digits of a small chance of failure
        digits = min(digits - 2 - math.floor(math.log10(1 - value)), 15)
    rounded = float(decimal.Context(digits, rounding).create_decimal(f"{value:.{max(digits, _SURE_DIGITS)}g}"))
    return f"{rounded:,.15g}" if 1e-4 <= abs(rounded) < 1e12 else f"{rounded:.{digits}g}"


def bound(value: float, side: str) -> str:
    """A one-sided bound, rounded so that it claims no more than was shown."""
    return written(float(value), rounding=decimal.ROUND_FLOOR if side == "lower" else decimal.ROUND_CEILING)


def limits(row: Any, side: str) -> str:
    """The interval, or the one-sided bound, in a table's row."""
    if side == "both":
        return f"{written(float(row['lower']))} to {written(float(row['upper']))}"
    return f"{SIDES[side]} {bound(row[side], side)}"


def expected_count(value: float) -> str:
    return f"{value:,.1f}" if value >= 1 else written(float(value), 2)


def at_levels(levels: Mapping[str, Any]) -> str:
    """What follows a quantity's name to say at which stress it holds."""
    return " at " + ", ".join(f"{column} = {label(level)}" for column, level in levels.items()) if levels else ""


def counted(n: int, thing: str) -> str:
    return f"{n:,} {thing}{'' if n == 1 else 's'}"


def unit_after(data: LifeData) -> str:
    """What follows a time: a space and the unit, if the data state one."""
    return f" {time_unit_of(data)}" if time_unit_of(data) else ""


def heading(what: str, data: LifeData) -> str:
    """The heading of a column of times."""
    return f"{what} ({time_unit_of(data)})" if time_unit_of(data) else what
