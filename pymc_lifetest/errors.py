"""The errors and the warning that the package raises."""

import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any


class _Advising(Exception):
    @property
    def remedies(self) -> list[dict[str, Any]]:
        """Each set of arguments that the message offers. A value of ``...`` is for the user to fill in."""
        return getattr(str(self), "remedies", [])


class LifeTestError(_Advising):
    """Base class of every error that the package raises on purpose."""


class DataError(LifeTestError, ValueError):
    """Input breaks a rule: the data, a plan, a model or an argument."""


class EstimationError(LifeTestError, RuntimeError):
    """The estimate that was asked for does not exist."""


class LifeTestWarning(_Advising, UserWarning):
    """There is an answer, but it should not be taken at face value."""


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Gather the package's warnings in place of raising them. Unlike `catch_warnings`, it suits threads."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def warn(message: str) -> None:
    """Raise a `LifeTestWarning` that points at the first caller outside the package."""
    if (messages := _collected.get()) is not None:
        if message not in messages:
            messages.append(message)
        return
    frames = enumerate(traceback.walk_stack(sys._getframe()), 2)
    inside = [
        level for level, (frame, _) in frames if frame.f_globals.get("__name__", "").startswith(f"{__package__}.")
    ]
    warnings.warn(message, LifeTestWarning, stacklevel=inside[-1])
