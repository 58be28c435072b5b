"""Writing a file so that a crash leaves the old one whole."""

import os
import stat
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pymc_lifetest.errors import DataError

PathLike = str | os.PathLike[str]

_PAUSES = (0.02, 0.05, 0.1, 0.3, 0.5, 1.0)  # seconds between tries of a rename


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
    if target.exists() and not target.is_file():
        raise DataError(f"Cannot write {os.fspath(path)}: it is not an ordinary file. Give the name of a file.")
    temporary = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        mode = stat.S_IMODE(target.stat().st_mode) if target.exists() else None
        temporary.touch(0o666 if mode is None else 0o600)
        yield temporary
        with open(temporary, "r+b") as file:
            os.fsync(file.fileno())
        if mode is not None:
            temporary.chmod(mode)
        _rename(temporary, target)
    except OSError as error:
        raise DataError(f"Cannot write {os.fspath(path)}: {error.strerror or error}. Check the folder.") from None
    finally:
        if os.path.lexists(temporary):
            temporary.chmod(0o600)  # Windows does not remove a file that is read-only
            temporary.unlink()


def _rename(source: Path, target: Path) -> None:
    """On Windows a virus scanner or an indexer may hold either file for a moment."""
    for pause in _PAUSES:
        try:
            return os.replace(source, target)
        except OSError:
            time.sleep(pause)
    return os.replace(source, target)
