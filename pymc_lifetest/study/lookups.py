"""Code that finds other code by its name as it runs, and the modules that it may reach so."""

import importlib
import inspect
import pkgutil
import sys
from collections.abc import Iterable
from contextlib import suppress
from types import FunctionType
from typing import Any

from pymc_lifetest.study import bytecode

_BUILT_IN = {"globals", "eval", "exec"}
_IMPORTERS = {"import_module", "__import__", "resolve_name"}
# These are known by name alone, since they may follow any object, or an import inside the function.
_WAYS_IN = _IMPORTERS | {"getmodule", "f_globals", "__globals__"}
_TOOLS = (globals, eval, exec, __import__, importlib.import_module, inspect.getmodule, pkgutil.resolve_name)


def looks_up_by_text(function: FunctionType, held: Iterable[Any]) -> bool:
    """Whether it can reach any name in a module. `held` are its defaults and the variables that it closes over."""
    code, known = function.__code__, function.__globals__
    read = {name for name, *_ in bytecode.globals_read(code)}
    names, values = bytecode.names(code), [*(known[name] for name in read if name in known), *held]
    if (read - known.keys()) & _BUILT_IN or names & _WAYS_IN:
        return True
    if "modules" in names and ("sys" in names or any(value is sys for value in values)):
        return True
    return any(value is tool for value in values for tool in (*_TOOLS, sys.modules))


def imported_by_text(function: FunctionType) -> list[str]:
    """The modules whose whole names it gives to an importer, as in ``import_module("helpers")``."""
    texts = bytecode.first_arguments(function.__code__, _IMPORTERS)
    return [_absolute(text.partition(":")[0], function) for text in texts]


def loaded_modules_named(function: FunctionType, held: Iterable[Any]) -> list[str]:
    """The loaded modules that some text of a function names, or begins to, as ``"rules_" + name`` does."""
    code, known = function.__code__, function.__globals__
    values: list[Any] = [known.get(name) for name, *_ in bytecode.globals_read(code)]
    values += [*bytecode.constants(code), *held]
    values += [x for each in values if type(each) in (tuple, list) for x in each]
    values += [x for each in values if type(each) is dict for x in each.values()]
    texts = {_absolute(value.partition(":")[0], function) for value in values if type(value) is str}
    beginnings = tuple(text for text in texts if text.endswith(("_", ".")) and text.strip("_."))
    return sorted(name for name in list(sys.modules) if name in texts or name.startswith(beginnings))


def load(name: str) -> None:
    with suppress(Exception):  # the function may allow for that
        importlib.import_module(name)


def _absolute(name: str, function: FunctionType) -> str:
    package = function.__globals__.get("__package__")
    return package + name if package and name.startswith(".") else name
