"""Which shipment of a warranty chart each row of its data came from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pymc_lifetest._support.arguments import listing, show
from pymc_lifetest.data.columns import label
from pymc_lifetest.errors import DataError

COLUMN = "shipment"  # the stress column that tells some shipments apart
OTHERS = "other"  # its level for the rest
_UP_TO = ".."


class Shipments(NamedTuple):
    """Their names in the chart's order, each row's place among them, and the periods that the warranty lasts."""

    names: tuple[str, ...]
    of_row: np.ndarray
    warranty: float


def run_name(names: Sequence[str], first: int, stop: int) -> str:
    """The name of the neighbouring shipments from `first` up to `stop`."""
    return names[first] if stop == first + 1 else f"{names[first]}{_UP_TO}{names[stop - 1]}"


def levels_of(names: Sequence[str], apart: Sequence[object]) -> np.ndarray:
    """Each shipment's level, where each of `apart` is a shipment or a run of them."""
    levels = np.full(len(names), OTHERS, dtype=object)
    for text in map(label, apart):
        run = _run(list(names), text)
        if (levels[run] != OTHERS).any():
            raise DataError(f"apart names a shipment of {text!r} twice, but each can have only one level.")
        levels[run] = text
    return levels


def _run(names: list[str], text: str) -> slice:
    ends = [text] if text in names else [end.strip() for end in text.split(_UP_TO, 1)]
    if unknown := [end for end in ends if end not in names]:
        raise DataError(
            f"apart names {show(unknown[0])}, but the shipments are {listing(names)}. "
            f"Give one of them, or a run such as {run_name(names, 0, min(2, len(names)))!r}."
        )
    places = [names.index(end) for end in ends]
    return slice(min(places), max(places) + 1)
