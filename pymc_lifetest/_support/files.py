"""Writing a file so that a crash leaves the old one whole."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pymc_lifetest.errors import DataError

PathLike = str | os.PathLike[str]


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary path to write to, which then takes the place of `path`."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise DataError(f"Cannot write {os.fspath(path)}: it is not an ordinary file. Give the name of a file.")
    temporary = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        temporary.touch()
        yield temporary
        with open(temporary, "r+b") as file:
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except OSError as error:
        raise DataError(f"Cannot write {os.fspath(path)}: {error.strerror or error}. Check the folder.") from None
    finally:
        if os.path.lexists(temporary):
            temporary.unlink()
