"""Messages that keep their remedies as data, so that the command line can give them in its own terms.

They keep their gravity and their topic as data too, so that a list of them can say each thing once, the gravest first.
"""

from collections.abc import Iterable
from enum import IntEnum
from typing import Any, NamedTuple

MOST_NAMED = 12  # quantities in one message: all those of a usual run, but not each point of a curve


class Gravity(IntEnum):
    """How much a warning matters, the gravest first. One that does not say is `UNTRUSTED`."""

    MISREAD = 0  # the file seems to hold something other than lives
    CONTRADICTED = 1  # the data contradict the model
    UNTRUSTED = 2  # the answer cannot be trusted
    NARROW = 3  # the estimate stands, but its interval is too narrow
    NOTE = 4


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


class About(NamedTuple):
    """The quantities that a message is about. Messages on one `topic` say the same thing, each of its own quantities.

    When they are merged, the words are those with the highest `precedence`, whose remedy must serve for all.
    """

    topic: tuple[str, ...]
    names: tuple[str, ...]
    precedence: int = 0

    def __str__(self) -> str:
        return ", ".join(self.names[:MOST_NAMED]) + (" and more" if len(self.names) > MOST_NAMED else "")


Part = str | Pass | Spelled | About


class Advice(str):
    """A message as Python's users read it, which remembers its `parts`. Join such messages with `Advice` too."""

    parts: tuple[Part, ...]
    gravity: Gravity

    def __new__(cls, *parts: Part, gravity: Gravity = Gravity.UNTRUSTED) -> "Advice":
        message = super().__new__(cls, "".join(map(str, parts)))
        message.parts = tuple(each for part in parts for each in (part.parts if isinstance(part, Advice) else [part]))
        message.gravity = gravity
        return message

    def __str__(self) -> str:
        return self

    @property
    def remedies(self) -> list[dict[str, Any]]:
        return [dict(part.arguments) for part in self.parts if isinstance(part, Pass)]


def joined(separator: str, parts: Iterable[Part]) -> Advice:
    """As `str.join`."""
    return Advice(*[each for part in parts for each in (separator, part)][1:])


def gravity_of(message: str) -> Gravity:
    return message.gravity if isinstance(message, Advice) else Gravity.UNTRUSTED


def about_of(message: str) -> About | None:
    """The quantities that a message is about, if it names one set of them."""
    found = [part for part in getattr(message, "parts", ()) if isinstance(part, About)]
    return found[0] if len(found) == 1 else None


def digest(messages: Iterable[str]) -> list[str]:
    """Each thing once, the gravest first. Messages on one topic become one that names all their quantities."""
    topics: dict[object, list[str]] = {}
    for message in messages:
        about = about_of(message)
        topics.setdefault(message if about is None else about.topic, []).append(message)
    return sorted(map(_merged, topics.values()), key=gravity_of)


def _merged(messages: list[str]) -> str:
    abouts = [about for about in map(about_of, messages) if about is not None]
    if not abouts:
        return min(messages, key=gravity_of)
    leading = max(abouts, key=lambda about: about.precedence)
    every = leading._replace(names=tuple(dict.fromkeys(name for about in abouts for name in about.names)))
    words = Advice(messages[abouts.index(leading)]).parts
    gravity = min(map(gravity_of, messages))
    return Advice(*(every if isinstance(part, About) else part for part in words), gravity=gravity)


DEFAULT_PRIOR = "default prior"  # heads the topic of each warning that a default prior moves an answer
FIX = Spelled("fixed={...}", "--fix")
IMPORTANCE = Pass(method="importance")
ARRHENIUS = Spelled("lt.Arrhenius", "--arrhenius")
FACTOR = Spelled("lt.Factor", "--factor")
LOG_LINEAR = Spelled("lt.LogLinear", "--log-linear")
