"""Checks of arguments. Each returns the value in its plain form or raises `DataError`."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from pymc_lifetest.errors import DataError

Seed = int | np.random.SeedSequence | np.random.Generator | None

_MOST_NUMBERS = 2**30


def show(value: Any) -> str:
    """A value as a message prints it: numbers without NumPy's wrapping, text in quotes."""
    if isinstance(value, np.generic):
        value = value.item()
    return f"{value:.10g}" if isinstance(value, float) else repr(value)


def printable(value: Any) -> str:
    """Text in which control characters are spelled out, so that a label cannot drive a terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in str(value))


def listing(values: Iterable[Any], most: int = 12) -> str:
    """Values joined by commas, cut short where there are many."""
    items = [show(value) for value in values]
    return ", ".join(items[:most]) + (", ..." if len(items) > most else "") or "none"


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def number(name: str, value: Any, lower: float = -math.inf, upper: float = math.inf) -> float:
    """A finite number strictly between `lower` and `upper`."""
    if not (is_number(value) and lower < value < upper):
        if upper < math.inf:
            rule = f"a number between {lower:g} and {upper:g}, exclusive"
        else:
            rule = "a finite number" + (f" above {lower:g}" if lower > -math.inf else "")
        raise DataError(f"{name} is {show(value)}, but must be {rule}.")
    return float(value)


def whole(name: str, value: Any, least: int = 1) -> int:
    """A whole number that is at least `least`."""
    if not (is_number(value) and least <= value < math.inf and value == int(value)):
        raise DataError(f"{name} is {show(value)}, but must be a whole number, {least} or more.")
    return int(value)


def choice(name: str, value: Any, allowed: Iterable[str]) -> str:
    """One of the `allowed` words."""
    allowed = list(allowed)
    if not isinstance(value, str) or value not in allowed:
        raise DataError(f"{name} is {show(value)}, but must be one of {listing(allowed, 40)}.")
    return value


def generator(random_seed: Seed) -> np.random.Generator:
    """The random generator for a seed."""
    try:
        return np.random.default_rng(random_seed)
    except (TypeError, ValueError):
        raise DataError(
            f"random_seed is {show(random_seed)}, but must be a whole number (0 or more), a NumPy Generator or None."
        ) from None


def affordable(what: str, numbers: float, remedy: str) -> None:
    """Refuse work that would hold too many numbers at once."""
    if numbers > _MOST_NUMBERS:
        raise DataError(
            f"{what} would need about {numbers * 8 / 2**30:,.0f} GB of memory, but the limit is "
            f"{_MOST_NUMBERS * 8 >> 30} GB. {remedy}"
        )


def chains_and_draws(chains: Any, draws: Any, parameters: int) -> tuple[int, int]:
    shape = whole("chains", chains), whole("draws", draws, 10)
    affordable(
        f"{shape[0]:,} chains of {shape[1]:,} draws", 10 * (parameters + 2) * math.prod(shape), "Take fewer draws."
    )
    return shape


def new_seed(rng: np.random.Generator) -> int:
    """A seed for a stream of its own."""
    return int(rng.integers(2**63))


def set_fields(value: object, **fields: Any) -> None:
    """Store checked fields in a frozen object. Only its constructor may call this."""
    for name, item in fields.items():
        object.__setattr__(value, name, item)
