"""Names of columns as people write them: in any case, with stray marks, and with a unit in brackets."""

import re
import unicodedata
from typing import Any

import numpy as np

_UNIT = re.compile(r"(?<=\S)\s*[(\[]([^()\[\]]*)[)\]]\s*$")


def words(text: Any) -> str:
    """Lower-case words with single spaces between them."""
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", str(text)).casefold()))


def unit_of(header: str) -> str | None:
    found = _UNIT.search(header[-80:])
    return found[1].strip() if found else None


def stem(header: str) -> str:
    """The words of a header without its unit."""
    return words(header[:-80] + _UNIT.sub("", header[-80:]))


def matching(name: Any, headers: Any) -> list[str]:
    """The headers that a name stands for, taken as literally as possible."""
    for alike in (lambda x: x == name, lambda x: words(x) == words(name) != "", lambda x: stem(x) == words(name) != ""):
        if found := [header for header in headers if alike(header)]:
            return found
    return []


class Columns(dict[str, np.ndarray]):
    """Columns that also answer to another spelling of their names, where only one does."""

    def __missing__(self, name: str) -> np.ndarray:
        if len(found := matching(name, self)) != 1:
            raise KeyError(name)
        return self[found[0]]

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or len(matching(name, self)) == 1
