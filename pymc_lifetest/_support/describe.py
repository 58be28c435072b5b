"""Models, plans and estimators as plain JSON values, for the files that the package writes.

The form is part of those files' formats. A field at its default is left out, so a new field with a
default changes no description.
"""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np


def describe(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if value is None or isinstance(value, bool | str | int | float):
        return value
    if isinstance(value, list | tuple):
        return [describe(item) for item in value]
    if isinstance(value, Mapping):
        return {"mapping": {str(key): describe(item) for key, item in value.items()}}
    if hasattr(value, "__name__"):  # a family or a function
        return {"name": value.__name__}
    if hasattr(value, "_arguments_to_store"):
        fields = value._arguments_to_store()
    elif dataclasses.is_dataclass(value):
        fields = {f.name: getattr(value, f.name) for f in dataclasses.fields(value)}
        fields = {f.name: fields[f.name] for f in dataclasses.fields(value) if not _same(fields[f.name], f.default)}
    else:
        fields = getattr(value, "__dict__", {})
    return {"type": type(value).__name__, "fields": {name: describe(item) for name, item in fields.items()}}


def _same(value: Any, default: Any) -> bool:
    return (value is None or isinstance(value, str | int | float | tuple)) and bool(value == default)


def restore(value: Any, types: Mapping[str, Callable[..., Any]], named: Callable[[str], Any] = str) -> Any:
    """The inverse of `describe`, with tuples for lists. It calls nothing but `types`, and `named` for a name."""
    if isinstance(value, list):
        return tuple(restore(item, types, named) for item in value)
    if not isinstance(value, dict):
        return value
    if "name" in value:
        return named(value["name"])
    items = {
        key: restore(item, types, named) for key, item in value["mapping" if "mapping" in value else "fields"].items()
    }
    return items if "mapping" in value else types[value["type"]](**items)
