"""Messages that keep their remedies as data, so that the command line can give them in its own terms."""

from collections.abc import Iterable
from typing import Any, NamedTuple


class Pass:
    """Arguments that settle a doubt. One whose value is ``...`` is for the user to fill in."""

    def __init__(self, **arguments: Any) -> None:
        self.arguments = arguments

    def __str__(self) -> str:
        return ", ".join(f"{name}={_typed(value)}" for name, value in self.arguments.items())


def _typed(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {_typed(each) or '...'}" for key, each in value.items()) + "}"
    return "" if value is ... else repr(value)


class Spelled(NamedTuple):
    """Words that differ between Python and the shell."""

    python: str
    shell: str = ""

    def __str__(self) -> str:
        return self.python


Part = str | Pass | Spelled


class Advice(str):
    """A message as Python's users read it, which remembers its `parts`. Join such messages with `Advice` too."""

    parts: tuple[Part, ...]

    def __new__(cls, *parts: Part) -> "Advice":
        message = super().__new__(cls, "".join(map(str, parts)))
        message.parts = tuple(each for part in parts for each in (part.parts if isinstance(part, Advice) else [part]))
        return message

    def __str__(self) -> str:
        return self

    @property
    def remedies(self) -> list[dict[str, Any]]:
        return [dict(part.arguments) for part in self.parts if isinstance(part, Pass)]


def joined(separator: str, parts: Iterable[Part]) -> Advice:
    """As `str.join`."""
    return Advice(*[each for part in parts for each in (separator, part)][1:])


FIX = Spelled("fixed={...}", "--fix")
IMPORTANCE = Pass(method="importance")
ARRHENIUS = Spelled("lt.Arrhenius", "--arrhenius")
FACTOR = Spelled("lt.Factor", "--factor")
LOG_LINEAR = Spelled("lt.LogLinear", "--log-linear")
