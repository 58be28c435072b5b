"""The words and codes for a unit's fate."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pymc_lifetest._support.advice import Advice, Pass, joined
from pymc_lifetest._support.arguments import choice, listing, show
from pymc_lifetest.data.columns import CENSORED, FAILED, INTERVAL, LEFT, STATUSES, label, refuse
from pymc_lifetest.data.names import words
from pymc_lifetest.errors import DataError
from pymc_lifetest.reader.cells import Column, is_missing, looks_numeric
from pymc_lifetest.reader.times import is_date

_FATES = {
    FAILED: "f, fail, failed, failure, exact, event, dead, death, died, broken, uncensored, ausfall, ausgefallen",
    CENSORED: "c, s, censored, cens, censor, suspended, suspension, susp, survived, survivor, surviving, alive, right, "
    "right censored, running, still running, still working, working, operating, in service, runout, run out, unfailed, "
    "not failed, no failure, did not fail, withdrawn, pass, passed, ok, zensiert, durchläufer",
    LEFT: "left, left censored",
    INTERVAL: "interval, interval censored",
}
FATES = {word: fate for fate, text in _FATES.items() for word in text.split(", ")}
# Under a header that is not known, these may as well be a grade, a side, a remark or a unit of temperature.
VAGUE = frozenset(["f", "c", "s", "left", "right", "ok", "pass", "passed", "event", "exact", "working", "operating"])
# These seldom name a failure, but are too common to be read as survivors unasked: beside "active", "left" has quit.
_GOING_ON = frozenset(["active", "end", "stayed", "current", "ongoing", "intact", "good", "healthy", "installed"])
UNKNOWN = -1

_TRUTH = {"1": True, "true": True, "yes": True, "y": True, "0": False, "false": False, "no": False, "n": False}


def key_of(cell: Any) -> str:
    """One spelling for all forms of a code: 1, 1.0, "yes" and True share one. That of a blank is empty."""
    text = "" if cell is None else label(cell)
    text = re.sub(r"[.,]0+$", "", text) if looks_numeric(text) else words(text) or text
    return str(int(_TRUTH[text])) if text in _TRUTH else text


def names_no_cause(cell: Any) -> bool:
    """Whether a cell in a column of causes is empty, or says that there was none."""
    return is_missing(cell) or key_of(cell) in ("", "0", "none") or FATES.get(key_of(cell)) == CENSORED


def as_typed(value: str) -> Any:
    """A label as a user would pass it."""
    return int(float(value)) if re.fullmatch(r"-?\d{1,9}(\.0*)?", value) else value


def failure_codes(values: Sequence[str]) -> list[Any]:
    """Which of two codes may be that of a failure, if the other is a survivor's."""
    fates = {value: CENSORED if key_of(value) in _GOING_ON else FATES.get(key_of(value)) for value in values}
    if any(fate in (LEFT, INTERVAL) and key_of(value) != "left" for value, fate in fates.items()):
        return []
    named = [value for value, fate in fates.items() if fate in (FAILED, LEFT)]
    if len(named) > 1:
        return []
    return [as_typed(value) for value in named or [value for value, fate in fates.items() if fate is None]]


def could_be_code(value: str) -> bool:
    """Whether a label is neither a sentence, nor a date, nor an amount."""
    if looks_numeric(value):
        return bool(re.fullmatch(r"-?\d([.,]0*)?|99+", value))
    return len(value.split()) < 4 and not is_date(value)


def holds_records(column: Column) -> bool:
    """Whether a column holds dates, amounts or remarks, so that only its being filled in can tell a unit's fate."""
    texts = [label(cell) for cell in column.sample()]
    if any(key_of(text) in FATES for text in texts):
        return False
    return 2 * sum(map(could_be_code, texts)) < len(texts)


def meanings_of(codes: Any) -> dict[str, int]:
    """The `codes` argument, checked."""
    if not isinstance(codes, Mapping):
        raise DataError(f"codes is {show(codes)}, but must map codes to statuses, as in {{0: 'censored'}}.")
    return {
        key_of(code): STATUSES.index(choice(f"The status of the code {code!r}", x, STATUSES))
        for code, x in codes.items()
    }


def fates(column: Column, failed: Any, meanings: Mapping[str, int], others: int | None = None) -> np.ndarray:
    """Each row's status, or `UNKNOWN`. `meanings` add to the known words, and `others` is the status of the rest."""
    if failed is None and others is None and set(meanings) == {""} and holds_records(column):
        filled = FAILED if meanings[""] == CENSORED else CENSORED
        return np.where(column.missing(), meanings[""], filled).astype(np.int8)
    keys = [key_of(cell) for cell in column.distinct]
    if failed is not None:
        meanings = _two_codes(column, keys, failed, meanings)
    known = FATES | dict(meanings)
    if others is not None:  # in a column of causes, such a word is a cause's name
        known = {key: fate for key, fate in FATES.items() if key not in VAGUE and fate == CENSORED} | dict(meanings)
    found = [known.get(key, others) for key in keys]
    strange = [fate is None and not is_missing(cell) for fate, cell in zip(found, column.distinct, strict=True)]
    if any(strange):
        refuse(column.spread(strange, False, bool), repr(column.header), column.cells(), _rule(column, known))
    blank = known.get("", UNKNOWN if others is None else others)
    return column.spread([UNKNOWN if fate is None else fate for fate in found], blank, np.int8)


def _two_codes(column: Column, keys: list[str], failed: Any, stated: Mapping[str, int]) -> dict[str, int]:
    """The one other code, or else a blank, is a survivor."""
    missing = {key for key, cell in zip(keys, column.distinct, strict=True) if is_missing(cell)} | {""}
    others = set(keys) - {key_of(failed), *stated}
    others = others - missing or others - {""} or {""} - {key_of(failed)}
    if len(others) > 1 or any(FATES.get(key, CENSORED) != CENSORED for key in others):
        raise DataError(
            Advice(
                f"The column {column.header!r} holds {listing(sorted(filter(None, set(keys))))}, but the code of a "
                f"failure, {show(failed)}, can have at most one other beside it, for a survivor. Give each its status "
                "with ",
                Pass(codes=...),
                ".",
            )
        )
    return dict.fromkeys(others, CENSORED) | dict(stated) | {key_of(failed): FAILED}


def _rule(column: Column, known: Mapping[str, int]) -> Advice:
    values = sorted((column.levels(8) or (None, []))[1], key=key_of)
    if len(values) > 2:
        values = [value for value in values if not is_missing(value or None)]
    if values and set(map(key_of, values)) <= {"0", "1"}:
        both = Advice(Pass(failed=0), " or ", Pass(failed=1))
        return Advice("a 1 is a survivor in JMP and a failure in Minitab. Say which code fails: ", both)
    start = "must be a word such as failed, F, censored, C, S, left or interval. "
    codes = {as_typed(value): ... for value in values if key_of(value) not in known}
    if len(values) == 2 and (failing := failure_codes(values)):
        choices = joined(" or ", (Pass(failed=code) for code in failing))
        two = Advice(
            start, "If one code is a failure at that time and the other a survivor, name the failure: ", choices
        )
        return Advice(two, ". Otherwise give them their statuses with ", Pass(codes=codes or ...))
    advice = Advice(start, "Give other codes their statuses with ", Pass(codes=codes or ...))
    if column.rough is not None:
        return Advice(advice, ". If the column counts failures, pass ", Pass(failures=column.header))
    return advice
