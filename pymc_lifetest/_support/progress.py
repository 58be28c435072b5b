"""The progress bar."""

from typing import Any


def progress(total: int | None, unit: str, show: bool, done: int = 0) -> Any:
    """A bar on standard error, which appears only for work that takes more than a second."""
    from tqdm import tqdm

    return tqdm(total=total, initial=done, unit=f" {unit}", disable=not show, delay=1.0, leave=False)
