"""Which row is the header, and which column means what."""

from collections.abc import Mapping, Sequence
from typing import Any

from pymc_lifetest._support.arguments import listing
from pymc_lifetest.data.names import matching, stem, unit_of, words
from pymc_lifetest.errors import DataError
from pymc_lifetest.reader.cells import looks_numeric
from pymc_lifetest.reader.files import Row


def _each(text: str) -> frozenset[str]:
    return frozenset(text.split(", "))


# Headers under which a 1, or a yes, is known to be a failure, and known to be a survivor.
ONE_IS_FAILED = _each("event, event observed, observed, failed, is failed, failure, fail, dead, death")
ONE_IS_CENSORED = _each("censored, is censored, right censored, suspended, suspension, survived")

_NAMES = {
    "time": _each(
        "time, times, duration, durations, life, lifetime, ttf, time to failure, time to event, failure time, "
        "failure times, survival time, futime, time to state, state end time, time to f or s, hours, minutes, days, "
        "cycles, cycles to failure, hours to failure, mileage"
    ),
    "status": ONE_IS_FAILED
    | ONE_IS_CENSORED
    | _each("status, state, state f s, state f or s, f s, f c, censor, cens, censoring, censor code, censoring type"),
    "time_end": _each("time end"),
    "count": _each("count, counts, freq, frequency, qty, quantity, number in group, number in state, number of units"),
    "cause": _each("cause, mode, failure mode, failure cause, cause of failure"),
    "entry": _each("entry, entry time, entry age, truncation, left truncation"),
    "last_inspected": _each("last inspected"),
}
_LAST_RESORT = {"time": _each("t, age, miles, km, weeks, months, years"), "status": _each("e")}
_PAIRS = (
    ("start", "end"),
    ("start", "stop"),
    ("start time", "end time"),
    ("time start", "time end"),
    ("left", "right"),
    ("lower", "upper"),
    ("from", "to"),
)
# Numbers under these headers would change the answer in silence if they were taken for a stress.
_DOUBTFUL = {
    "count": _each("n, number, units, weight, weights, failures"),
    "entry": _each("start, start time"),
    "time_end": _each("end, end time, stop"),
}


def _text(cells: Sequence[Any]) -> list[str]:
    return ["" if cell is None else str(cell) for cell in cells]


def _pair(headers: Sequence[str]) -> tuple[str, str] | None:
    stems = {stem(header): header for header in headers}
    return next(((stems[start], stems[end]) for start, end in _PAIRS if start in stems and end in stems), None)


def _named(role: str, headers: Sequence[str]) -> list[str]:
    found = [header for header in headers if stem(header) in _NAMES[role]]
    if role == "count":  # a frequency in hertz is a stress
        found = [header for header in found if not words(unit_of(header) or "").endswith(("hz", "rpm"))]
    if role != "time" and (own := [header for header in found if words(header) == words(role)]):
        return own
    return found or [header for header in headers if stem(header) in _LAST_RESORT.get(role, ())]


def find_header(rows: list[Row], time: str | None) -> int | None:
    """The position of the last row that names a time before the numbers begin."""
    header, times = None, list[int]()
    for position, (_, cells) in enumerate(rows[:200]):
        texts = _text(cells)
        names = matching(time, texts) if time is not None else _named("time", texts) or _pair(texts) or []
        if names and not (header is not None and any(looks_numeric(texts[i]) for i in times if i < len(texts))):
            header, times = position, [texts.index(name) for name in names]
        elif any(looks_numeric(texts[i]) for i in times if i < len(texts)):
            break
    return header


def roles(
    headers: Sequence[str], chosen: Mapping[str, str | None], stress: Sequence[str], numeric: Sequence[str]
) -> dict[str, str]:
    """The header for each role that has one. `numeric` lists the columns that start with a number."""
    found = {role: _one(role, name, headers) for role, name in chosen.items() if name is not None}
    taken = [*found.values(), *(_one("stress", name, headers) for name in stress)]
    if len(set(taken)) < len(taken):
        raise DataError(f"The column {max(taken, key=taken.count)!r} is given two meanings. Give it one.")

    def rest() -> list[str]:
        return [header for header in headers if header not in taken and header not in found.values()]

    pair = _pair(rest()) if "time" not in found and "time_end" not in found else None
    if pair and not any(stem(header) in _NAMES["time"] for header in rest()):
        found |= {"time": pair[0], "time_end": pair[1]}
        if "status" in found or _named("status", rest()):
            raise DataError(
                f"Beside a status, {pair[0]!r} and {pair[1]!r} may bound a failure, or the time under observation. "
                f"For the first pass time={pair[0]!r}, time_end={pair[1]!r}; "
                f"for the second entry={pair[0]!r}, time={pair[1]!r}."
            )
    for role in _NAMES:
        if role not in found and (named := _named(role, rest())):
            if len(named) > 1:
                raise DataError(f"Each of the columns {listing(named)} may be the {role}. Choose one with {role}=.")
            found[role] = named[0]
    if "time" not in found:
        raise DataError(f"None of the columns {listing(headers)} is known as the time. Name it with time=.")
    for role, names in _DOUBTFUL.items():
        for header in rest():
            if (
                role not in found
                and stem(header) in names
                and header in numeric
                and not (role == "count" and unit_of(header))
            ):
                raise doubt(header, role)
    units = {unit_of(found[role]) for role in ("time", "time_end", "entry") if role in found} - {None}
    if len({words(unit)[:1] for unit in units}) > 1:
        raise DataError(f"The times are in different units, {listing(sorted(map(str, units)))}. Convert them to one.")
    return found


def doubt(header: str, role: str) -> DataError:
    return DataError(
        f"The column {header!r} may be the {role}. If so, pass {role}={header!r}; if not, stress={header!r}."
    )


def _one(role: str, name: str, headers: Sequence[str]) -> str:
    if len(found := matching(name, headers)) != 1:
        raise DataError(f"{role}={name!r} must name one column, but the columns are {listing(headers)}.")
    return found[0]
