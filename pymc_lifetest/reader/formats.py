"""What a spreadsheet's number format says that a number is."""

import datetime
import re
from functools import lru_cache

_LITERAL = re.compile(r'"[^"]*"|[\\_*].')  # quoted or escaped text, padding and fills
_ELAPSED = re.compile(r"\[(h+|m+|s+)\]")
_BRACKETS = re.compile(r"\[[^\]]*\]")  # colours, conditions and locales
_MINUTES = re.compile(r"(?<=h)\W*m{1,2}(?!m)|(?<!m)m{1,2}\W*(?=s)")
_EARLIEST_DATE = 3653  # 1910. Under a format with days and hours alone, a smaller number is a duration


@lru_cache(maxsize=1000)
def _longest_duration(style: str) -> float:
    """The number of days below which a cell in this format is a duration."""
    codes = _LITERAL.sub("", style).partition(";")[0].casefold()
    if _ELAPSED.search(codes):
        return datetime.timedelta.max.days
    codes = _MINUTES.sub("", _BRACKETS.sub("", codes).replace("am/pm", ""))
    if not re.search("[hs]", codes) or re.search("[ym]|ddd|standard", codes):
        return 0
    return _EARLIEST_DATE if "d" in codes else datetime.timedelta.max.days


def duration(days: float, style: str) -> datetime.timedelta | None:
    """A cell's number as a duration, to the millisecond, if its format makes it one."""
    if not abs(days) < _longest_duration(style):
        return None
    return datetime.timedelta(milliseconds=round(days * 86_400_000))
