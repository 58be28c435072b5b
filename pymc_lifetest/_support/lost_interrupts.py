"""Ctrl-C during compilation, which Python would otherwise often print and ignore."""

import _thread
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_DELAY = 0.05  # seconds, for the main thread to leave the callback that lost the interrupt


@contextmanager
def noticing_interrupts() -> Iterator[None]:
    """Raise a `KeyboardInterrupt` that arose where nothing can be raised.

    LLVM calls back into Python at the end of each long step, so Ctrl-C is often handled inside that callback. Numba
    then carries on, or fails with "no compiled object yet".
    """
    previous, repeats = sys.unraisablehook, list[threading.Timer]()

    def notice(lost: Any) -> None:
        if issubclass(lost.exc_type, KeyboardInterrupt):
            repeats.append(threading.Timer(_DELAY, _thread.interrupt_main))
            repeats[-1].start()
        else:
            previous(lost)

    if threading.current_thread() is threading.main_thread():  # no other gets signals
        sys.unraisablehook = notice
    try:
        yield
    finally:
        if sys.unraisablehook is notice:
            sys.unraisablehook = previous
        for repeat in repeats:
            repeat.cancel()
        if repeats:
            raise KeyboardInterrupt from None
