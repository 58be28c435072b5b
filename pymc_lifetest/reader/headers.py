"""Which row is the header, and what a header suggests."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from pymc_lifetest.data.names import matching, stem, unit_of, words
from pymc_lifetest.reader.cells import UNSAVED, Fault, looks_numeric, tidy
from pymc_lifetest.reader.files import MOST_COLUMNS, TOP, Row
from pymc_lifetest.reader.times import SECONDS, USAGE, is_date, is_duration


def _each(text: str) -> frozenset[str]:
    return frozenset(text.split(", "))


# Headers under which a 1, or a yes, is known to be a failure, and known to be a survivor.
ONE_IS_FAILED = _each("event, event observed, observed, failed, is failed, failure, fail, dead, death, e")
ONE_IS_CENSORED = _each("censored, is censored, right censored, suspended, suspension, survived")

NAMES = {
    "time": _each(
        "time, times, duration, durations, life, lifetime, ttf, time to failure, time to event, failure time, "
        "failure times, survival time, futime, time to state, state end time, time to f or s, hours, minutes, days, "
        "cycles, cycles to failure, hours to failure, mileage"
    ),
    "status": (ONE_IS_FAILED - {"e"})
    | ONE_IS_CENSORED
    | _each("status, state, state f s, state f or s, f s, f c, censor, cens, censoring, censor code, censoring type"),
    "time_end": _each("time end"),
    "count": _each("count, counts, freq, frequency, qty, quantity, number in group, number in state, number of units"),
    "cause": _each("cause, mode, failure mode, failure cause, cause of failure"),
    "entry": _each("entry, entry time, entry age, truncation, left truncation"),
    "truncated_at": _each("truncated at, right truncation, right truncated at"),
    "last_inspected": _each("last inspected"),
}
_LAST_RESORT = {"time": _each("t, age, miles, km, weeks, months, years"), "status": _each("e")}
# Numbers under these headers would change the answer in silence if they were taken for a stress.
DOUBTFUL = {
    "count": _each("n, number, units, weight, weights, failures"),
    "entry": _each("start, start time"),
    "time_end": _each("end, end time, stop"),
}
_SPANS = (("start", "end"), ("start", "stop"), ("from", "to"))
_BOUNDS = (("left", "right"), ("lower", "upper"))
_BESIDE_A_PAIR = _each("time, times, bound, limit, date, hours, days, cycles, age, interval")

_TIME = _each("time, life, lifetime, duration, elapsed, ttf, mileage, runtime, uptime, lebensdauer, laufzeit, zeit")
_FAILURES = re.compile(r"\b(fail\w*|deaths?|dead|died|events?)\b")
_SURVIVORS = re.compile(r"\b(susp\w*|censor\w*|surviv(ors?|ed|ing)|withdraw\w*|remov(ed|als?)|run ?outs?)\b")
_BEGINNING = re.compile(r"\b(start|beg[iau]n|install|commission|ship|manufactur|made|buil[dt]|purchase|sold|birth)")
_UNITS = re.compile(
    r"(unit|item|specimen|device|system|sys|asset|equipment|machine|engine|pump|motor|compressor|turbine|vehicle|car|"
    r"truck|bus|aircraft|plane|locomotive|patient|subject|serial)( (id|no|nr|num|number|name|serial))*|id|sn|s n|vin"
)
_STRESS = re.compile(
    r"\b(temp\w*|volt\w*|load|stress|strain|humid\w*|rh|pressure|current|force|speed|power|dose|thickness|lot|batch|"
    r"group|plant|site|supplier|vendor|manufacturer|material|design|model|level|step|line|machine|operator|sex|gender|"
    r"treatment|arm|age|year|id|serial|sn|s n|specimen|sample|unit|part|index|row|comments?|notes?|remarks?|date)\b"
)
_NOT_STRESS = re.compile(r"\b(fail\w*|state|result|outcome|condition|count|size|qty|quantity|of|in|per)\b")


def is_known(role: str, header: str) -> bool:
    return stem(header) in NAMES[role]


def has_other_unit(header: str) -> bool:
    """Whether a header states a unit of stress, as ``T (°C)`` does."""
    unit = words(unit_of(header) or "")
    return bool(
        re.fullmatch(r"(deg(rees)? ?)?[ckf]|celsius|kelvin|[km]?(v|a|w|n|pa|hz)|v(dc|ac)|psi|ksi|bar|rpm|rh", unit)
    )


def named(role: str, headers: Sequence[str]) -> list[str]:
    """The headers that are known for a role."""
    if role == "time":  # in ``Cycles (k)`` the bracket is no unit of stress
        headers = [header for header in headers if is_known(role, header) or not has_other_unit(header)]
    found = [header for header in headers if is_known(role, header)]
    if role == "count":  # a frequency in hertz is a stress
        found = [header for header in found if not words(unit_of(header) or "").endswith(("hz", "rpm"))]
    if role != "time" and (own := [header for header in found if words(header) == words(role)]):
        return own
    return found or [header for header in headers if stem(header) in _LAST_RESORT.get(role, ())]


def suggests_time(header: str) -> bool:
    parts = [part.rstrip("0123456789") for part in words(header).split()]
    is_unit = any(part in USAGE or (part in SECONDS and len(part) > 2) for part in parts)
    return is_unit or bool(_TIME.intersection(parts)) or words(unit_of(header) or "") in SECONDS


def mentions_failure(header: str) -> bool:
    return bool(_FAILURES.search(words(header)))


def names_units(header: str) -> bool:
    """Whether a header speaks of single units, and not of a kind or a group of them."""
    return bool(_UNITS.fullmatch(words(re.sub("(?<=[a-z])(?=[A-Z])", " ", header))))


def suggests_beginning(header: str) -> bool:
    return bool(_BEGINNING.search(words(header)))


def suggests_failures(header: str) -> bool:
    return mentions_failure(header) and not re.search(r"\b(mode|cause|code|type|date)\b", words(header))


def suggests_survivors(header: str) -> bool:
    return bool(_SURVIVORS.search(words(header))) and not re.search(r"\b(code|type|date)\b", words(header))


def suggests_stress(header: str) -> bool:
    """Whether a header names a stress, a serial number or a comment."""
    is_listed = _STRESS.search(words(header)) and not _NOT_STRESS.search(words(header))
    return bool(is_listed) or has_other_unit(header) or names_units(header)


def pair(headers: Sequence[str]) -> tuple[str, str, bool] | None:
    """Two headers that open and close a time, and whether their words speak of bounds and not of a span."""
    opening = {word for both in _SPANS + _BOUNDS for word in both}
    own = {frozenset(stem(x).split()): x for x in headers if opening.intersection(stem(x).split())}
    for first, second in _SPANS + _BOUNDS:
        for parts, header in own.items():
            rest = parts - {first}
            if first in parts and rest <= _BESIDE_A_PAIR and rest | {second} in own:
                return header, own[rest | {second}], (first, second) in _BOUNDS
    return None


def _texts(cells: Sequence[Any]) -> list[str]:
    return ["" if cell is None or isinstance(cell, Fault) else str(cell) for cell in cells]


def is_value(cell: Any) -> bool:
    """Whether a cell is a number, a date or a duration."""
    return looks_numeric(cell) or is_date(tidy(cell)) or is_duration(tidy(cell))


def _starts_the_data(cell: Any) -> bool:
    return is_value(cell) or (isinstance(cell, Fault) and cell.problem == UNSAVED)


def find_header(rows: list[Row], stated: Sequence[str] = ()) -> int | None:
    """The position of the last row that names a time, or a `stated` column, before the numbers begin."""
    header, times = None, list[int]()
    for position, (_, cells) in enumerate(rows[:TOP]):
        if any(_starts_the_data(cells[i]) for i in times if i < len(cells)):
            break
        texts = _texts(cells[:MOST_COLUMNS])
        names = matching(stated[0], texts) if stated else named("time", texts) or list((pair(texts) or ())[:2])
        if names:
            header, times = position, [texts.index(name) for name in names]
    return header


def guess_header(rows: list[Row]) -> int:
    """Where no header is known: the first row that is as wide as most, which passes over a title."""
    widths = [sum(bool(text.strip()) for text in _texts(cells)) for _, cells in rows[:TOP]]
    usual = Counter(reversed(widths)).most_common(1)[0][0]
    first = next(i for i, width in enumerate(widths) if width >= usual)
    for position in range(first, len(widths)):
        if any(map(is_value, rows[position][1])):
            is_words = position and not any(map(is_value, rows[position - 1][1])) and 2 * widths[position - 1] > usual
            return position - 1 if is_words and widths[position - 1] >= usual - 1 else position
    return first
