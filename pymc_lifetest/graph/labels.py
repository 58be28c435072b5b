"""Scalar parameters gathered into labelled arrays, as PyMC and ArviZ hold them."""

from collections.abc import Iterable
from typing import NamedTuple

from pymc_lifetest.likelihood.layout import Layout


class Variable(NamedTuple):
    """The entries of one parameter, and their dimension with its labels; None for a scalar."""

    slots: list[str]
    dim: str | None
    labels: list[str]


def variables(layout: Layout, names: Iterable[str]) -> dict[str, Variable]:
    found: dict[str, Variable] = {}
    slots = [layout.slots[name] for name in names]
    taken: dict[str, list[str] | None] = dict.fromkeys(
        ["chain", "draw", "row", "observation", *(slot.base for slot in slots)]
    )
    for base in dict.fromkeys(slot.base for slot in slots):
        entries = [slot for slot in slots if slot.base == base]
        labels = [", ".join(label for _, label in slot.index) for slot in entries]
        dim = None
        if entries[0].index:
            dims = {name for slot in entries for name, _ in slot.index}
            dim = dims.pop() if len(dims) == 1 else ""
            if not dim.isidentifier() or taken.setdefault(dim, labels) != labels:
                dim = f"{base}_entry"
        found[base] = Variable([slot.name for slot in entries], dim, labels)
    return found
