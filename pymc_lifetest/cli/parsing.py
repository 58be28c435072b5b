"""The values of options: levels, and pairs such as shape=2."""

from collections.abc import Mapping
from typing import Any

import click

Given = Mapping[str, Any]


def repeated(name: str, metavar: str, text: str) -> Any:
    return click.option(name, multiple=True, metavar=metavar, help=text)


def level(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.strip()


def pairs(option: str, texts: tuple[str, ...], example: str) -> dict[str, str]:
    parts = [text.partition("=") for text in texts]
    if not all(name and value for name, _, value in parts) or len({name for name, _, _ in parts}) < len(parts):
        raise click.UsageError(f"--{option} is {' '.join(texts)!r}, but must be like {example}, once for each name.")
    return {name.strip(): value for name, _, value in parts}
