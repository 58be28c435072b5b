"""Temporary caches for PyTensor and ArviZ where the home cannot be written, as in many containers and clusters."""

import atexit
import os
import shlex
import shutil
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path


def make_writable() -> None:
    """Point each default cache that cannot be written at a temporary folder, and change nothing otherwise.

    Both libraries write while they are imported, so this must come first. It sets environment variables, which
    worker processes inherit.
    """
    with suppress(OSError):  # with no temporary folder either, all that needs no cache must still work
        home = _home()
        default = _pytensor_default(home)
        if not (_is_writable(default) and _is_writable(default / "numba")) and not _pytensor_folder_is_chosen():
            flag = f"base_compiledir={shlex.quote(str(_temporary_folder() / 'pytensor'))}"
            os.environ["PYTENSOR_FLAGS"] = f"{os.environ.get('PYTENSOR_FLAGS', '')},{flag}".lstrip(",")
        if not _is_writable(_user_cache(home) / "arviz"):
            os.environ["XDG_CACHE_HOME"] = str(_temporary_folder())


def _home() -> Path:
    try:
        return Path.home()
    except RuntimeError:  # a user with neither HOME nor an account, for whom both libraries would raise the same
        os.environ["HOME"] = str(_temporary_folder())
        return _temporary_folder()


def _pytensor_default(home: Path) -> Path:
    if sys.platform == "win32" and "LOCALAPPDATA" in os.environ:
        return Path(os.environ["LOCALAPPDATA"], "PyTensor")
    return home / ".pytensor"


def _pytensor_folder_is_chosen() -> bool:
    """Whether the user has set the folder, in PyTensor's flags or in one of its files of settings."""
    settings = [os.environ.get("PYTENSOR_FLAGS", "")]
    for path in os.environ.get("PYTENSORRC", "~/.pytensorrc").split(os.pathsep):
        with suppress(OSError):
            settings += Path(path).expanduser().read_text(encoding="utf-8", errors="replace").splitlines()
    return any("base_compiledir" in line and not line.lstrip().startswith(("#", ";")) for line in settings)


def _user_cache(home: Path) -> Path:
    """Where ArviZ keeps a note of the day, and Numba the code of any package whose own folder is read-only."""
    default = home / "Library" / "Caches" if sys.platform == "darwin" else home / ".cache"
    return Path(os.environ.get("XDG_CACHE_HOME") or default)


def _is_writable(folder: Path) -> bool:
    """Whether the folder could be made and filled. Permissions do not tell, for root or on a network disk."""
    try:
        nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if os.path.lexists(path))
        with tempfile.TemporaryFile(dir=nearest):
            return True
    except (OSError, StopIteration):
        return False


@cache
def _temporary_folder() -> Path:
    folder = tempfile.mkdtemp(prefix="pymc-lifetest-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
