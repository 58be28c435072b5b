"""Fonts for labels in scripts that matplotlib's own font lacks."""

from functools import cache
from typing import Any

NO_FONT = "No installed font has all the characters of the labels, so plots show boxes. Install one, such as Noto Sans."


@cache
def _characters(path: str) -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    try:
        return frozenset(FT2Font(path).get_charmap())
    except (OSError, RuntimeError):  # a damaged font, or one of bitmaps alone
        return frozenset()


@cache
def _family_with(character: str) -> str | None:
    from matplotlib.font_manager import fontManager

    plain_first = sorted(fontManager.ttflist, key=lambda font: (font.style != "normal", "Sans" not in font.name))
    usable = (font for font in plain_first if "Last Resort" not in font.name)  # whose glyphs are all boxes
    return next((font.name for font in usable if ord(character) in _characters(str(font.fname))), None)


def use_fonts(artist: Any) -> bool:
    """Give each text in a figure or axes the fonts that it needs. It says whether some character has none."""
    from matplotlib.font_manager import findfont
    from matplotlib.text import Text

    lacking = False
    for text in artist.findobj(lambda each: isinstance(each, Text) and not each.get_text().isascii()):
        own = _characters(str(findfont(text.get_fontproperties())))
        families = {_family_with(x) for x in text.get_text() if not x.isascii() and ord(x) not in own}
        lacking |= None in families
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *sorted(filter(None, families))])))
    return lacking
