"""Families by their names, as saved fits and the command line give them."""

import re
from collections.abc import Callable, Mapping

from pymc_lifetest.families.base import Family
from pymc_lifetest.families.extensions import exponentiated, inverted, with_defective_fraction, with_threshold
from pymc_lifetest.families.mixtures import mixture

_SUFFIXES = {"withthreshold": with_threshold, "withdefectivefraction": with_defective_fraction}
_MAKERS: dict[str, Callable[..., type[Family]]] = {
    "exponentiated": exponentiated,
    "inverted": inverted,
    "mixture": mixture,
}


def family_named(name: str, known: Mapping[str, type[Family]]) -> type[Family]:
    """A known family, or one made from those, such as ``Mixture(Weibull, Inverted(Gamma))``. Else `KeyError`."""
    name = name.strip()
    if name in known:
        return known[name]
    for suffix, extend in _SUFFIXES.items():
        if name.lower().endswith(suffix):
            return extend(family_named(name[: -len(suffix)], known))
    match = re.fullmatch(r"(\w+)\s*\((.*)\)", name)
    if not match or match[1].lower() not in _MAKERS:
        raise KeyError(name)
    make, parts = _MAKERS[match[1].lower()], _split(match[2])
    if make is not mixture and len(parts) > 1:
        raise KeyError(name)
    return make(*(family_named(part, known) for part in parts))


def _split(text: str) -> list[str]:
    """The parts between the commas that lie outside brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += {"(": 1, ")": -1}.get(character, 0)
        if character == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    return parts
