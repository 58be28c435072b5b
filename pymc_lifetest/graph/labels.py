"""Scalar parameters gathered into labelled arrays, as PyMC and ArviZ hold them."""

from collections.abc import Iterable
from typing import NamedTuple

from pymc_lifetest._support.arguments import printable
from pymc_lifetest.problem.parameters import Parameters

# Names that ArviZ gives to dimensions of its own, or that xarray takes for an argument where it selects by dimension.
_RESERVED = (
    *("chain", "draw", "row", "observation", "sample", "hdi", "ci_bound", "metric", "summary", "quantile", "variable"),
    *("label", "labels", "plot_axis", "kde_dim", "ecdf_dim", "hist_dim", "column", "model", "lower", "higher"),
    *("self", "indexers", "indexers_kwargs", "drop", "method", "tolerance", "missing_dims"),
)


class Variable(NamedTuple):
    """The entries of one parameter, and their dimension with its labels; None for a scalar."""

    slots: list[str]
    dim: str | None
    labels: list[str]


def variables(parameters: Parameters, names: Iterable[str]) -> dict[str, Variable]:
    found: dict[str, Variable] = {}
    slots = [parameters.slots[name] for name in names]
    taken: dict[str, list[str] | None] = dict.fromkeys([*_RESERVED, *(slot.base for slot in slots)])
    for base in dict.fromkeys(slot.base for slot in slots):
        entries = [slot for slot in slots if slot.base == base]
        labels = [printable(", ".join(label for _, label in slot.index)) for slot in entries]
        dim = None
        if entries[0].index:
            dims = {name for slot in entries for name, _ in slot.index}
            dim = dims.pop() if len(dims) == 1 else ""
            if not dim.isidentifier() or _is_private(dim) or taken.setdefault(dim, labels) != labels:
                dim = f"{base}_entry"
        found[base] = Variable([slot.name for slot in entries], dim, labels)
    return found


def _is_private(name: str) -> bool:
    return name.startswith("_") or name.endswith("_")
