"""Which parts of a study are the user's own, and where they were defined."""

import dataclasses
import inspect
import sys
import sysconfig
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from types import FunctionType, MethodType
from typing import Any

from pymc_lifetest.families.extensions import Made
from pymc_lifetest.study.bytecode import instructions
from pymc_lifetest.study.replicate import Setting

_OURS = "pymc_lifetest"
# These are never the user's, even in a clone, and an upgrade of one does not spoil a checkpoint.
_STACK = (_OURS, "arviz", "numba", "numpy", "pandas", "pymc", "pytensor", "scipy", "xarray")
_INSTALLED = {"site-packages", "dist-packages"}


def package_of(module: str | None) -> str:
    """The top-level package of a module. Code from `exec` may have no module."""
    return (module or "").partition(".")[0]


def module_of(definition: Any) -> str | None:
    """Where a function or a class was written. A decorator may have changed a function's `__module__`."""
    return definition.__globals__.get("__name__") if isinstance(definition, FunctionType) else definition.__module__


def _location(package: str) -> Path | None:
    if package in sys.modules:
        about = vars(sys.modules[package])
        file, folders = about.get("__file__"), about.get("__path__")
    elif package.isidentifier() and (spec := find_spec(package)):
        file, folders = spec.origin if spec.has_location else None, spec.submodule_search_locations
    else:
        return None
    place = file or next(iter(folders or ()), None)
    return Path(place) if place else None


def is_standard(package: str) -> bool:
    """Whether it is part of Python, or of the stack that we are built on."""
    if package not in sys.stdlib_module_names:
        return package in _STACK
    place = _location(package)  # the user may have a statistics.py
    return place is None or place.is_relative_to(sys.base_prefix) or place.is_relative_to(sysconfig.get_path("stdlib"))


def is_library(package: str) -> bool:
    """Whether it is standard or installed. Scripts, notebooks and editable installs are not."""
    if package == "__main__":
        return False
    return is_standard(package) or bool((place := _location(package)) and _INSTALLED & set(place.parts))


def is_made(value: Any) -> bool:
    """Whether it is a family that we made from others, such as a mixture."""
    return isinstance(value, type) and issubclass(value, Made) and "parts" in vars(value)


def own_parts(cells: Sequence[Setting]) -> list[tuple[str, Any]]:
    """The functions, classes and objects that the user brought, each with its role in words."""
    found = []
    for i, cell in enumerate(cells):
        roles = {"the model": cell.simulator.layout.model, "the design": cell.simulator.arms}
        roles |= {f"the estimator {name!r}": each for name, each in cell.estimators.items()}
        roles |= {f"the target {name!r}": each for name, each in cell.targets.items()}
        where = f" of setting {i + 1}" if len(cells) > 1 else ""
        found += [(role + where, part) for role, value in roles.items() for part in _parts_in(value)]
    return found


def _parts_in(value: Any) -> Iterator[Any]:
    inside: Any = ()
    if is_made(value):
        inside = value.parts
    elif isinstance(value, type):
        if package_of(value.__module__) != _OURS:
            yield value
    elif package_of(type(value).__module__) == _OURS:
        fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
        inside = [getattr(value, each.name) for each in fields] or getattr(value, "__dict__", {}).values()
    elif callable(value) or not is_standard(package_of(type(value).__module__)):
        yield value
    elif isinstance(value, list | tuple | Mapping):
        inside = value.values() if isinstance(value, Mapping) else value
    for item in inside:
        yield from _parts_in(item)


def definition_of(part: Any) -> Any:
    """The function or the class behind a part."""
    if isinstance(part, partial):
        return definition_of(part.func)
    if isinstance(part, MethodType):
        return definition_of(part.__func__)
    part = part if isinstance(part, type) else inspect.unwrap(part)
    return part if isinstance(part, FunctionType | type) else type(part)


def now_named(definition: Any) -> Any:
    """What the name of a function or a class stands for now, or None."""
    found = sys.modules.get(definition.__module__)
    for name in definition.__qualname__.split("."):
        found = inspect.getattr_static(found, name, None)
    return found


def redefined(cells: Sequence[Setting]) -> list[str]:
    """The names of the parts that were defined again with other code, as by a reload or a notebook's cell."""
    names = []
    for _, part in own_parts(cells):
        old = definition_of(part)
        new = definition_of(now_named(old))
        if new is not old and new.__qualname__ == old.__qualname__ and _code_in(new) != _code_in(old):
            names.append(old.__qualname__)
    return list(dict.fromkeys(names))


def _code_in(definition: Any) -> dict[str, Any]:
    members = vars(definition) if isinstance(definition, type) else {"": definition}
    functions = {name: inspect.unwrap(each) for name, each in members.items() if isinstance(each, FunctionType)}
    return {name: instructions(each.__code__) for name, each in functions.items() if isinstance(each, FunctionType)}
