"""The package's messages in the shell's terms."""

import shlex
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import click

import pymc_lifetest as lt
from pymc_lifetest._support.advice import Advice, Part, Pass, Spelled, digest, gravity_of
from pymc_lifetest._support.arguments import printable

_RENAMED = {"fixed": "fix", "priors": "prior", "codes": "code", "length": "warranty_length"}


def _option(name: str, value: Any) -> str:
    flag = "--" + _RENAMED.get(name, name).replace("_", "-")
    if value is ... or value is True:
        return flag
    if value is None:
        return f"(without {flag})"
    if value is False:
        return f"--no-{flag[2:]}"
    if isinstance(value, Mapping):
        return " ".join(f"{flag} " + shlex.quote(f"{key}={'STATUS' if x is ... else x}") for key, x in value.items())
    return f"{flag} {shlex.quote(str(value))}"


def for_shell(message: str) -> str:
    """A message with options in place of Python's arguments."""
    words: list[Part] = []
    for part in message.parts if isinstance(message, Advice) else [message]:
        if isinstance(part, Pass):
            words.append(" ".join(_option(name, value) for name, value in part.arguments.items()))
        else:
            words.append(part.shell if isinstance(part, Spelled) else part)
    return Advice(*words, gravity=gravity_of(message))


@contextmanager
def in_plain_words() -> Iterator[list[Any]]:
    """Gather warnings, and turn an error into one message."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", lt.LifeTestWarning)
            yield caught
    except lt.LifeTestError as error:
        raise click.ClickException(printable(for_shell(str(error)))) from None


def messages(caught: list[Any], more: Sequence[str] = ()) -> list[str]:
    """Each thing once, the gravest first."""
    return digest(map(for_shell, [*(str(each.message) for each in caught), *more]))
