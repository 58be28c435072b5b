"""Sending a run's studies to a worker, which must show that it has the parent's code before it computes.

A pickle names the functions of a module, and a worker may have loaded an older or a newer version of that module.
So each parcel carries the parent's fingerprint, and a worker that finds another refuses it. The first parcel names the
user's modules. If that is refused, a second one holds copies of them.
"""

import hashlib
import io
import pickle
import sys
import threading
import uuid
import zlib
from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import cloudpickle

from pymc_lifetest._support.arguments import listing
from pymc_lifetest.errors import LifeTestError
from pymc_lifetest.study.fingerprint import Fingerprint, differences, fingerprint
from pymc_lifetest.study.origins import package_of
from pymc_lifetest.study.replicate import Records, Setting


def _source_digest() -> str:
    """The version number alone would not tell two clones apart."""
    sources = (path.read_bytes().replace(b"\r\n", b"\n") for path in Path(__file__).parents[1].glob("**/[!.]*.py"))
    return hashlib.sha256(b"".join(sorted(sources))).hexdigest()[:8]


# Taken on import, while the files are what was loaded.
_PLATFORM = f"Python {sys.version_info.major}.{sys.version_info.minor} with pymc-lifetest build {_source_digest()}"
_CACHED_FUNCTION = type(cache(len))
_RUNS_KEPT = 4  # a cluster may serve a few runs at once

_Result = TypeVar("_Result")

_running_here: dict[str, Sequence[Setting]] = {}
_opening = threading.Lock()  # a Dask worker has several threads
_opened: dict[str, Sequence[Setting]] = {}


class OtherCode(LifeTestError):
    """A worker cannot show that it has the parent's code. The message is the reason, as a clause."""


class Parcel(NamedTuple):
    key: str  # new for each parcel, so that a worker never answers from an earlier one
    platform: str
    content: bytes
    packages: frozenset[str]  # those that count as the user's
    digests: dict[str, str]  # what the worker must find


def sent(cells: Sequence[Setting], share: Callable[[Parcel], Iterator[_Result]]) -> Iterator[_Result]:
    """The results of `share`, which hands a parcel to workers. If they refuse it, it goes on with the next.

    Threads of this process use the studies themselves, since unpickling a notebook's class in the process that
    defined it would tie its methods to a copy of the globals.
    """
    found = fingerprint(cells)
    for copied, digests in _ways(found):
        key = uuid.uuid4().hex
        _running_here[key] = cells
        try:
            yield from share(Parcel(key, _PLATFORM, _pickled(cells, copied), found.packages, digests))
            return
        except OtherCode as error:
            refusal = error
        finally:
            del _running_here[key]
    raise refusal


def _ways(found: Fingerprint) -> Iterator[tuple[set[str], dict[str, str]]]:
    """For each parcel, the packages to copy and the digests to check."""
    importable = {package for package in found.packages if package in sys.modules} - {"__main__"}
    copied, pinned = importable - found.pinned, importable & found.pinned
    if copied:
        yield set(), found.digests
    # Where nothing is left to import, a library's object can only have come from the parent.
    yield copied, {name: x for name, x in found.digests.items() if pinned or name not in found.opaque}


class _Pickler(cloudpickle.Pickler):
    """It copies a function under `functools.cache` too, which pickle would only name."""

    def __init__(self, file: io.BytesIO, copied: set[str]) -> None:
        super().__init__(file)
        self._copied = copied | {"__main__"}

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, _CACHED_FUNCTION):
            function = value.__wrapped__
            if package_of(function.__module__) in self._copied or "<" in getattr(function, "__qualname__", "<"):
                return _cached, (function, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Any, options: dict[str, Any]) -> Any:
    return lru_cache(**options)(function)


def _pickled(cells: Sequence[Setting], copied: set[str]) -> bytes:
    modules = [sys.modules[name] for name in copied - cloudpickle.list_registry_pickle_by_value()]
    file = io.BytesIO()
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        _Pickler(file, copied).dump(list(cells))
    except Exception as error:  # each type refuses in its own way
        raise OtherCode(f"the study cannot be copied to a worker ({error!r})") from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return zlib.compress(file.getvalue(), 1)  # every task carries it, and a grid's studies are much alike


def work(parcel: Parcel, cell: int, seed: int, indices: list[int]) -> Records:
    """A worker's task."""
    return (_running_here.get(parcel.key) or _kept(parcel))[cell](seed, indices)


def _kept(parcel: Parcel) -> Sequence[Setting]:
    with _opening:
        if parcel.key not in _opened:
            _opened[parcel.key] = _open(parcel)
            if len(_opened) > _RUNS_KEPT:
                del _opened[next(iter(_opened))]
        return _opened[parcel.key]


def _open(parcel: Parcel) -> Sequence[Setting]:
    if parcel.platform != _PLATFORM:
        raise OtherCode(f"a worker has {_PLATFORM}, but this process has {parcel.platform}")
    try:
        cells = pickle.loads(zlib.decompress(parcel.content))
    except Exception as error:  # importing the user's module may raise anything
        raise OtherCode(f"a worker cannot load the study ({error!r})") from None
    if changed := differences(parcel.digests, fingerprint(cells, parcel.packages).digests):
        raise OtherCode(f"a worker has another version of {listing(changed, 5)}")
    return cells
