"""Digests of the user's code in a study, and of all that it refers to, which two processes can compare.

The walk starts at the user's parts, and follows closures, defaults, attributes, globals and imports. Each of those
gets a digest under its own name, so that a difference can be named. A library's code counts by its name and version.
"""

import copyreg
import hashlib
import inspect
import sys
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from types import FunctionType, MappingProxyType, ModuleType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lifetest.study import bytecode, lookups, origins
from pymc_lifetest.study.origins import module_of, package_of
from pymc_lifetest.study.replicate import Setting

_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes)
_DEEPEST = 100  # levels of objects within objects. Each takes a few of Python's 1,000 frames
_CLASS_RECORDS = ("_abc_impl",)  # what Python keeps in a class, beside names in double underscores


class Fingerprint(NamedTuple):
    digests: dict[str, str]
    packages: frozenset[str]  # the top-level packages that count as the user's
    pinned: frozenset[str]  # those that the code finds by name as it runs, so that a copy cannot stand in
    opaque: frozenset[str]  # the names that hold a library's object, whose inner state may differ in a copy


def fingerprint(cells: Sequence[Setting], packages: frozenset[str] | None = None) -> Fingerprint:
    """A worker passes its parent's `packages`, since a package may be installed on one machine and not the other."""
    parts = origins.own_parts(cells)
    homes = {package_of(module_of(origins.definition_of(part))) for _, part in parts}
    walk = _Walk({home for home in homes if not origins.is_standard(home)}, packages)
    digests = walk.through(parts)
    return Fingerprint(digests, frozenset(walk.own), frozenset(walk.pinned), frozenset(walk.opaque))


def differences(one: Mapping[str, str], other: Mapping[str, str]) -> list[str]:
    """The names whose digests differ. A name that one side lacks shows in the digest of whatever refers to it."""
    return [name for name in one if name in other and one[name] != other[name]]


def _hashed(*parts: Any) -> str:
    return hashlib.blake2b(ascii(parts).encode(), digest_size=12).hexdigest()


def _is_special(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


class _Walk:
    def __init__(self, homes: set[str], packages: frozenset[str] | None) -> None:
        self.own, self._may_grow = (homes, True) if packages is None else (set(packages), False)
        self.pinned, self.opaque = set[str](), set[str]()
        self._libraries = set[str]()
        self._waiting = deque[tuple[str, Any]]()
        self._queued: dict[tuple[str, int], Any] = {}  # holding an object keeps its id from being used again
        self._known: dict[int, tuple[Any, str]] = {}
        self._known_opaque = set[int]()
        self._holders = Counter[str]()  # under each name, the closures and objects met so far
        self._name, self._depth = "", 0

    def through(self, parts: list[tuple[str, Any]]) -> dict[str, str]:
        self._waiting.extend(parts)
        found = defaultdict[str, set[str]](set)  # a reload can leave two things of one name
        while self._waiting:
            self._name, value = self._waiting.popleft()
            found[self._name].add(self._digest(value))
        digests = {name: _hashed(*sorted(each)) for name, each in found.items()}
        for package in sorted(self._libraries & set(sys.modules)):
            if not origins.is_standard(package):
                digests[f"the version of {package}"] = str(vars(sys.modules[package]).get("__version__"))
        return digests

    def _is_own(self, module: str | None) -> bool:
        package = package_of(module)
        if package not in self.own and package not in self._libraries:
            (self.own if self._may_grow and not origins.is_library(package) else self._libraries).add(package)
        return package in self.own

    def _follow(self, owner: str, members: Mapping[str, Any]) -> list[str]:
        """Give each member a digest of its own, later. The owner's digest holds only their names."""
        for key in sorted(members):
            if (ticket := (f"{owner}.{key}", id(members[key]))) not in self._queued:
                self._queued[ticket] = members[key]
                self._waiting.append((ticket[0], members[key]))
        return sorted(members)

    def _holder(self, members: Mapping[str, Any]) -> Sequence[Any]:
        """Follow what a closure or an object holds. Several in one list are numbered, so that their order counts."""
        if not members:
            return ()
        self._holders[self._name] += 1
        label = self._name if (count := self._holders[self._name]) == 1 else f"{self._name} (part {count})"
        return label, self._follow(label, members)

    def _unordered(self, values: Iterable[Any]) -> Iterator[str]:
        """A set's order differs between processes, so its members share their numbers."""
        before = self._holders[self._name]
        for value in values:
            self._holders[self._name] = before
            yield self._digest(value)

    def _digest(self, value: Any) -> str:
        if type(value) in _PLAIN:
            return _hashed(hex(value) if type(value) is int else value)  # Python does not print very long integers
        if id(value) not in self._known:
            if self._depth > _DEEPEST:
                return "too deep"
            self._known[id(value)] = value, "itself"
            self._depth += 1
            self._known[id(value)] = value, _hashed(*self._content(value))
            self._depth -= 1
            if self._name in self.opaque:
                self._known_opaque.add(id(value))
        elif id(value) in self._known_opaque:
            self.opaque.add(self._name)
        return self._known[id(value)][1]

    def _content(self, value: Any) -> Sequence[Any]:
        kind = type(value)
        if value is sys.modules:
            return ("the loaded modules",)  # those that the code names are followed from its text
        if kind in (list, tuple):
            return kind.__name__, *map(self._digest, value)
        if kind in (set, frozenset):
            return "set", *sorted(self._unordered(value))
        if kind in (dict, MappingProxyType):
            return "dict", *map(self._digest, list(value.items()))
        if kind is np.ndarray or isinstance(value, np.generic):
            if value.dtype.hasobject:
                return "objects", self._digest(value.tolist())
            return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
        if kind in (pd.Series, pd.DataFrame):
            columns = [(label, column.to_numpy()) for label, column in pd.DataFrame(value).items()]
            return kind.__name__, self._digest([value.index.to_numpy(), columns])
        if isinstance(value, np.random.Generator | np.random.RandomState):
            return ("generator",)  # each of SciPy's laws holds one, whose state is the process's
        if isinstance(value, ModuleType):
            return self._module(value)
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, property):
            return "property", self._digest((value.fget, value.fset))
        if isinstance(value, cached_property):
            return "cached", self._digest(value.func)
        if not self._is_own(kind.__module__) and inspect.getattr_static(value, "__wrapped__", None) is not None:
            return kind.__name__, self._digest(value.__wrapped__)  # a cache, a compiled function, a static method
        return self._object(value)

    def _module(self, module: ModuleType) -> Sequence[Any]:
        name = module.__name__
        return (name, self._namespace(name, vars(module))) if self._is_own(name) else (name,)

    def _namespace(self, module: str, names: Mapping[str, Any]) -> list[str]:
        """All of a module. Which of a package's modules are loaded is chance, so those are followed but not listed."""
        if module == "__main__":
            return []  # a notebook's history is there too, and no worker is sent it
        members = {key: x for key, x in names.items() if key.isidentifier() and not _is_special(key)}
        return [key for key in self._follow(module, members) if not isinstance(members[key], ModuleType)]

    def _class(self, kind: type) -> Sequence[Any]:
        if origins.is_made(kind):
            return kind.__name__, self._digest(vars(kind)["parts"])
        if not self._is_own(kind.__module__):
            return package_of(kind.__module__), kind.__name__
        members = {
            key: x
            for key, x in vars(kind).items()
            if key not in _CLASS_RECORDS
            and (not _is_special(key) or isinstance(x, FunctionType | staticmethod) or key == "__dataclass_fields__")
            and not any(key in vars(base) and vars(base)[key] is x for base in kind.__bases__)  # a copy lacks these
        }
        return kind.__name__, self._digest(kind.__bases__), self._follow(f"{kind.__module__}.{kind.__name__}", members)

    def _function(self, function: FunctionType) -> Sequence[Any]:
        code, held = function.__code__, _held_by(function)
        if self._is_own(module_of(function)):
            steps = self._digest(bytecode.instructions(code))
            attributes = {key: x for key, x in vars(function).items() if not _is_special(key)}
            used = [*self._by_text(function, held), *self._globals(function), *self._imports(function)]
            return steps, used, self._holder(attributes | held)
        if origins.now_named(function) is function and not self._is_own(function.__module__):
            return package_of(function.__module__), function.__qualname__
        return function.__qualname__, self._holder(held)  # a library's wrapper may hold the user's code

    def _by_text(self, function: FunctionType, held: Mapping[str, Any]) -> Iterator[Any]:
        """All of its own module, and of those that it names, if it looks names up as it runs."""
        if not lookups.looks_up_by_text(function, held.values()):
            return
        home = module_of(function) or ""
        self.pinned.add(package_of(home))
        yield self._namespace(home, function.__globals__)
        for name in lookups.imported_by_text(function):
            if self._is_own(name):
                lookups.load(name)
        for name in lookups.loaded_modules_named(function, held.values()):  # which are loaded is chance: no digest
            if isinstance(module := sys.modules[name], ModuleType) and self._is_own(name):
                self.pinned.add(package_of(name))
                self._namespace(name, vars(module))

    def _globals(self, function: FunctionType) -> Iterator[Any]:
        for name, *attributes in bytecode.globals_read(function.__code__):
            module, names = module_of(function) or "", function.__globals__
            if name not in names or _is_special(name):
                continue
            for attribute in attributes:  # of helpers.shrink, only shrink counts
                inner = names[name]
                if not (isinstance(inner, ModuleType) and self._is_own(inner.__name__) and attribute in vars(inner)):
                    break
                module, names, name = inner.__name__, vars(inner), attribute
            yield module, self._follow(module, {name: names[name]})

    def _imports(self, function: FunctionType) -> Iterator[Any]:
        for name, dots, wanted in bytecode.imports(function.__code__):
            home = function.__globals__.get("__package__") if dots else name
            if not self._is_own(home):
                continue
            self.pinned.add(package_of(home))
            try:
                module = __import__(name, function.__globals__, None, wanted, dots)
            except Exception:  # the function may allow for that
                yield "missing"
            else:
                members = {key: getattr(module, key, None) for key in wanted}
                yield self._follow(module.__name__, members) if wanted else self._digest(module)

    def _object(self, value: Any) -> Sequence[Any]:
        """Any other object counts by what pickle would keep of it. A lock or an open file has only its type."""
        kind = type(value)
        if not self._is_own(kind.__module__):
            self.opaque.add(self._name)
        try:
            reduced = copyreg.dispatch_table.get(kind, lambda x: x.__reduce_ex__(4))(value)
        except Exception:  # each type refuses in its own way
            reduced = None, (), getattr(value, "__dict__", None) if self._is_own(kind.__module__) else None
        if isinstance(reduced, str):
            return self._digest(kind), package_of(getattr(value, "__module__", None)), reduced
        _, arguments, state, items, pairs = (*reduced, None, None, None)[:5]
        content = self._digest([kind, arguments, list(items or ()), list(pairs or ())])
        if not (type(state) is dict and all(isinstance(key, str) for key in state)):
            return content, self._digest(state)
        state = {key: x for key, x in state.items() if not _is_cached(kind, key)}
        if self._is_own(kind.__module__):
            return content, self._holder(state)
        return content, self._digest(sorted(state.items()))


def _is_cached(kind: type, attribute: str) -> bool:
    return isinstance(inspect.getattr_static(kind, attribute, None), cached_property)


def _held_by(function: FunctionType) -> dict[str, Any]:
    """Its defaults and the variables that it closes over, by name."""
    code = function.__code__
    arguments = code.co_varnames[: code.co_argcount]
    held = dict(zip(arguments[::-1], (function.__defaults__ or ())[::-1], strict=False))
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it has no value yet
            held[name] = cell.cell_contents
    return held | (function.__kwdefaults__ or {})
