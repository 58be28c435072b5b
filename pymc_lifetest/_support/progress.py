"""The progress bar."""

import math
import time
from typing import Any

_PATIENCE = 1.0  # seconds


def progress(total: int | None, unit: str, show: bool, done: int = 0) -> Any:
    """A bar on standard error, which appears only for work that takes more than a second."""
    from tqdm import tqdm

    return tqdm(total=total, initial=done, unit=f" {unit}", disable=not show, delay=_PATIENCE, leave=False)


class Tally:
    """A count of steps whose number is not known beforehand. Inside a `with`, it shows once the work has proved slow.

    Until then it makes no bar, which would cost more than a quick table does.
    """

    def __init__(self, unit: str, show: bool = False) -> None:
        self._unit, self._show = unit, show
        self._start, self._done = math.inf, 0
        self._bar: Any = None

    def __enter__(self) -> None:
        self._start, self._done = time.monotonic(), 0

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()
        self._start, self._bar = math.inf, None

    def step(self) -> None:
        self._done += 1
        if self._bar is not None:
            self._bar.update()
        elif self._show and time.monotonic() - self._start > _PATIENCE:
            self._bar = progress(None, self._unit, True, self._done)
