"""Writing a file so that a crash leaves the old one whole."""

import errno
import os
import signal
import stat
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pymc_lifetest.errors import DataError

PathLike = str | os.PathLike[str]

_PAUSES = (0.02, 0.05, 0.1, 0.3, 0.5, 1.0)  # seconds between tries of a rename
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)  # a full disk, a quota, and a limit on the size of a file


def resolved(path: PathLike) -> Path:
    """The file that a path names, through ``~`` and links."""
    return Path(os.path.realpath(os.path.expanduser(path)))


def same_file(one: PathLike, other: PathLike) -> bool:
    """Whether two paths name one file, which need not exist yet."""
    first, second = resolved(one), resolved(other)
    return first == second or (first.exists() and second.exists() and first.samefile(second))


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary path to write to, which then takes the place of `path`, and its permissions."""
    target = resolved(path)
    temporary = target.parent / f".{uuid.uuid4().hex}.part"
    try:
        if target.exists() and not target.is_file():
            raise DataError(f"Cannot write {os.fspath(path)}: it is not an ordinary file. Give the name of a file.")
        mode = stat.S_IMODE(target.stat().st_mode) if target.exists() else None
        temporary.touch(0o666 if mode is None else 0o600)
        yield temporary
        with open(temporary, "r+b") as file:
            os.fsync(file.fileno())
        if mode is not None:
            temporary.chmod(mode)
        _rename(temporary, target)
    except OSError as error:
        remedy = "Make room, or write to another disk" if error.errno in _NO_ROOM else "Check the name and the folder"
        raise DataError(
            f"Cannot write {os.fspath(path)}: {error.strerror or error}. Any earlier file is unchanged. {remedy}."
        ) from None
    finally:
        with suppress(OSError):  # it is gone, unless the write failed
            temporary.chmod(0o600)  # Windows does not remove a file that is read-only
            temporary.unlink()


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C back until the block ends.

    Python discards an interrupt that arrives in a finalizer, and h5py runs thousands of those for one file.
    """
    if threading.current_thread() is not threading.main_thread() or not callable(signal.getsignal(signal.SIGINT)):
        yield  # no interrupt is raised here
        return
    held: list[int] = []
    usual = signal.signal(signal.SIGINT, lambda number, _: held.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        if held:
            signal.raise_signal(signal.SIGINT)


def _rename(source: Path, target: Path) -> None:
    """On Windows a virus scanner or an indexer may hold either file for a moment."""
    for pause in _PAUSES:
        try:
            return os.replace(source, target)
        except OSError:
            time.sleep(pause)
    return os.replace(source, target)
