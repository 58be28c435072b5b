"""Which column means what, by the arguments and the headers."""

from itertools import permutations

import numpy as np

from pymc_lifetest._support.advice import Advice, Pass
from pymc_lifetest._support.arguments import listing
from pymc_lifetest.data.columns import CENSORED, FAILED, INTERVAL, LEFT
from pymc_lifetest.data.names import words
from pymc_lifetest.errors import DataError
from pymc_lifetest.reader import headers, shapes, times
from pymc_lifetest.reader.cells import Column, Numbers
from pymc_lifetest.reader.judging.evidence import statuses_of
from pymc_lifetest.reader.patterns import is_ordered, is_period, is_whole, open_ended
from pymc_lifetest.reader.questions import question
from pymc_lifetest.reader.state import MOST_COMPARED, Reading
from pymc_lifetest.reader.statuses import FATES, key_of

_WIDE = "If there is a column of times for each level of a stress", [Pass(wide="level")]


def assign(reading: Reading, has_as_of: bool) -> None:
    """Find the roles that the user did not state."""
    if not reading.has("status", "count", "failures", "survivors", "start", "end", "survivor_time"):
        _tallies(reading)
    if not reading.has("time", "time_end", "start", "end") and not any(
        headers.is_known("time", header) for header in reading.rest()
    ):
        _pair(reading, has_as_of)
    for role in headers.NAMES:
        if not reading.has(role, *_EXCLUDED.get(role, ())):
            _by_header(reading, role)
    if reading.has("end") and not reading.has("start"):
        starts = [Pass(start=x.header) for x in reading.leftovers() if x.rough is not None or times.has_dates(x)]
        raise DataError(
            question("A life needs a start as well as an end.", [("To name it", starts or [Pass(start=...)])])
        )
    if not reading.has("time", "start", "failures", "survivors"):
        _unnamed_time(reading)


# The roles beside which one is not looked for.
_EXCLUDED = {
    "time": ("start", "end"),
    "time_end": ("start", "end"),
    "status": ("failures", "survivors"),
    "count": ("failures", "survivors"),
}


def _by_header(reading: Reading, role: str) -> None:
    named = headers.named(role, reading.rest())
    if role == "time" and reading.has("failures", "survivors") and not _could_be_tallies(reading):
        return
    if len(named) > 1:
        cases = [("To choose one", [Pass(**{role: header}) for header in named])]
        if role == "time" and shapes.level_columns([reading.table.columns[header] for header in named]):
            cases = [_WIDE]
        raise DataError(question(f"Each of the columns {listing(named)} may be the {role}.", cases))
    if named:
        reading.roles[role] = named[0]


def _could_be_tallies(reading: Reading) -> bool:
    return all(
        is_whole(reading[role].rough) or not reading[role].sample()
        for role in ("failures", "survivors")
        if reading.has(role)
    )


def _tallies(reading: Reading) -> None:
    """A column for failures and one for survivors: their numbers beside a time, and otherwise their times."""
    numeric = [column for column in reading.leftovers() if column.rough is not None]
    survivors = [x for x in numeric if headers.suggests_survivors(x.header)]
    failures = [x for x in numeric if headers.suggests_failures(x.header) and x not in survivors]
    others = [header for header in reading.rest() if header not in [x.header for x in failures + survivors]]
    has_time = (
        reading.has("time")
        or headers.pair(others)
        or any(map(headers.suggests_time, others))
        or headers.named("time", others)
    )
    if len(failures) != 1 or len(survivors) != 1 or headers.named("status", others):
        return
    both, roles = (failures[0], survivors[0]), {"failures": failures[0].header, "survivors": survivors[0].header}
    largest = [max(np.nanmax(x.rough), 0) for x in both]  # type: ignore[arg-type]
    if has_time:
        counts = all(is_whole(x.rough) and not headers.suggests_time(x.header) for x in both)
        if counts and max(largest) > 1 and not headers.named("count", others):
            reading.roles |= roles
        return
    gaps = [np.isnan(x.rough) for x in both]  # type: ignore[arg-type]
    if not (gaps[0].any() or gaps[1].any()) or any(set(map(key_of, x.sample())) <= {"0", "1", "2"} for x in both):
        return
    if not gaps[1].any() and is_ordered(*both):
        start = f"{roles['failures']!r} and {roles['survivors']!r} may be two lists of times, or two times of one unit."
        remedy = " If each row is one unit, first clear the second time wherever the unit failed."
        raise DataError(Advice(question(start, [("For two lists", [Pass(**roles)])]), remedy))
    reading.roles |= roles


def settle_at_risk(reading: Reading) -> None:
    """Turn a life table's numbers still on test into the numbers that left, if they are stated or plain to see."""
    counts = {role: reading[role].rough for role in ("time", "failures", "survivors") if reading.has(role)}
    if not {"time", "failures"} <= set(counts) or any(values is None for values in counts.values()):
        if reading.has("at_risk"):
            start = "The numbers at risk need a time and the numbers that failed, all as plain numbers."
            raise DataError(question(start, [("To name those", [Pass(time=..., failures=...)])]))
        return
    time, failures, left = (np.nan_to_num(counts.get(role, 0.0)) for role in ("time", "failures", "survivors"))  # type: ignore[arg-type]
    stated = [reading["at_risk"]] if reading.has("at_risk") else []
    unstated = [*reading.leftovers()[:MOST_COMPARED], *([reading["survivors"]] if reading.has("survivors") else [])]
    for column in stated or unstated:
        is_survivors = column.header == reading.roles.get("survivors")
        options = shapes.countdowns(time, failures, column.rough) if is_whole(column.rough) else []  # type: ignore[arg-type]
        exact = shapes.exact_countdown(time, options, 0 if is_survivors else left)
        if stated and not (exact or (options and not reading.has("survivors"))):
            raise DataError(f"{column.header!r} must be whole numbers that fall by the failures and by those who left.")
        is_plain = exact is not None and len(time) > 2 and exact.left.max() + exact.failures.sum() > 10
        if stated or (is_plain and not (is_survivors and "survivors" in reading.stated)):
            _count_down(reading, column.header, exact or options[0])
            return
        if is_survivors and (is_plain or (options and len(time) > 2 and "survivors" not in reading.stated)):
            start = f"{column.header!r} is read as the units that left at each time, but may be those still on test."
            cases = [("If so", [Pass(failures=reading.roles["failures"], survivors=None, at_risk=column.header)])]
            if not is_plain:
                cases.append(("If not", [Pass(failures=reading.roles["failures"], survivors=column.header)]))
            reading.doubts.append(question(start, cases))


def _count_down(reading: Reading, header: str, found: shapes.Countdown) -> None:
    reading.roles.pop("at_risk", None)
    table = reading.table.without([header, reading.roles.get("survivors", header)])
    reading.table = table.beside(Numbers(reading.roles["failures"], found.failures), Numbers(header, found.left))
    reading.roles["survivors"] = header
    reading.notes.append(f"{header!r} is the number still on test, {found.sense}. Its fall shows how many left")


def _pair(reading: Reading, has_as_of: bool) -> None:
    last_seen = [reading.roles["survivor_time"]] if reading.has("survivor_time") else []
    if (found := headers.pair(reading.rest() + last_seen)) is None:
        return
    *names, are_bounds = found
    first, second = (reading.table.columns[name] for name in names)
    if last_seen and (first.missing() | second.missing()).all():
        return  # one has the times of the failures, and the other those of the survivors
    as_bounds, as_span = {"time": names[0], "time_end": names[1]}, {"start": names[0], "end": names[1]}
    if (has_as_of or times.has_dates(first)) and not last_seen:
        reading.roles |= as_span
        return
    for role in ("status", "count"):
        if not reading.has(role, *_EXCLUDED[role]):
            _by_header(reading, role)
    choices = [("If each unit failed between the two", [Pass(**as_bounds)])]
    choices.append(("If each life is the second less the first", [Pass(**as_span)]))
    had_status = reading.has("status")
    if had_status and not _shows_intervals(reading, first, second) and not last_seen:
        as_ages = {"entry": names[0], "time": names[1]}
        if not any(shapes.chained(column, first.rough, second.rough) for column in reading.leftovers()):
            choices[:1] = [
                _as_periods(reading, first, second),
                ("If each unit entered at the first age, and failed or left at exactly the second", [Pass(**as_ages)]),
            ]
            raise DataError(question(f"Beside a status, {names[0]!r} and {names[1]!r} have several meanings.", choices))
        reading.roles |= as_ages
        return
    reading.roles |= as_bounds
    is_minitab = any(not isinstance(x, Numbers) and "*" in x.distinct for x in (first, second))
    if first.rough is not None and times.are_packed_dates(first.rough):
        raise DataError(question(f"{names[0]!r} and {names[1]!r} look like dates.", choices[::-1]))
    if not (are_bounds or is_minitab or had_status or reading.has("count", "failures")):
        start = f"{names[0]!r} and {names[1]!r} are read as the bounds of each failure, but may be dates or the like."
        reading.doubts.append(question(start, choices[::-1]))


def _as_periods(reading: Reading, first: Column, second: Column) -> tuple[str, list[Pass]]:
    """The choice of two bounds beside a status. Where survivors have both, it says which one they reached."""
    bounds, case = {"time": first.header, "time_end": second.header}, "If each failure lies between the two"
    status, lower, upper = statuses_of(reading), times.sizes(first), times.sizes(second)
    if status is None or lower is None or upper is None or not (is_period(lower, upper) & (status == CENSORED)).any():
        return case, [Pass(**bounds)]
    return f"{case}, and each survivor lasted to the second", [Pass(**bounds, survivor_time=second.header)]


def _shows_intervals(reading: Reading, first: Column, second: Column) -> bool:
    """Whether the status fits two bounds, by its words or by the codes of R or of lifelines, which it then notes."""
    levels = reading["status"].levels(8)
    if levels is None or first.rough is None or second.rough is None:
        return False
    keys = [key_of(value) for value in levels[1]]
    if any((FATES | reading.meanings).get(key, FAILED) >= LEFT for key in keys):
        return True
    key, end = np.array(keys)[levels[0]], open_ended(second.rough)
    equal, wide = first.rough == end, (first.rough < end) & (end < np.inf)
    if reading.failed is None and set(keys) <= set("0123") and "3" in keys and (wide == (key == "3"))[key != "2"].all():
        reading.meanings = {"0": CENSORED, "1": FAILED, "2": LEFT, "3": INTERVAL} | reading.meanings
        reading.notes.append(
            "The status has R's codes: 0 is a survivor, 1 a failure, 2 left-censored and 3 an interval"
        )
        return True
    status = statuses_of(reading)
    if status is not None and (status == CENSORED).any() and equal[status == CENSORED].all():
        return True  # a survivor has its last time as both bounds
    if set(keys) == {"0", "1"} and wide.any() and (equal == (key == "1")).all():
        flag = reading.roles.pop("status")
        if "censor" in words(flag) and reading.failed is None and (end < np.inf).all():
            start = f"{flag!r} is taken to mark the exact times, so every unit has failed. But a 1 may be a survivor."
            reading.doubts.append(question(start, [("If so", [Pass(failed=0)]), ("If not", [Pass(ignore=flag)])]))
        reading.table = reading.table.without([flag])
        reading.notes.append(f"{flag!r} only marks the exact times, as in lifelines, so the bounds give the status")
        return True
    alive = np.array([FATES.get(each) == CENSORED for each in keys])[levels[0]]
    return bool(not wide.any() or (alive.any() and (alive == (end == np.inf)).all() and equal.any()))


def _unnamed_time(reading: Reading) -> None:
    """With no known header: the one column that suggests a time, or else a question."""
    rest = reading.leftovers()
    numeric = [x for x in rest if x.rough is not None or times.has_durations(x)]
    likely = [x for x in numeric if headers.suggests_time(x.header) and not headers.has_other_unit(x.header)]
    levels = shapes.level_columns(numeric)
    if len(likely) == 1 and not levels:
        reading.roles["time"] = likely[0].header
        return
    few = [x for x in numeric[:MOST_COMPARED] if not headers.names_units(x.header)]
    dates = [x for x in rest if times.has_dates(x)][:MOST_COMPARED]
    ordered = [(a.header, b.header) for a, b in permutations(few[:5], 2) if is_ordered(a, b)]
    spans = [(a.header, b.header) for a, b in permutations(dates[:3], 2) if not a.blank().any()]
    is_plain = not reading.has("status", "count")
    lists = [Pass(failures=a.header, survivors=b.header) for a, b in permutations(few, 2)] if len(few) == 2 else []
    lives = [Pass(time=x.header) for x in few if _could_be_lives(x)]
    choices = [
        ("For a column of lives", lives or ([] if spans else [Pass(time=...)])),
        ("For the bounds of each failure", [Pass(time=a, time_end=b) for a, b in ordered]),
        ("For lives that are an end less a start", [Pass(start=a, end=b) for a, b in spans or ordered]),
    ]
    if levels:
        choices = [_WIDE]
    elif is_plain and len(few) > 1:
        choices += [("For a list of failures and one of survivors", lists), _WIDE]
    raise DataError(question(f"None of the columns {listing(reading.table.columns)} is known as the time.", choices))


def _could_be_lives(column: Column) -> bool:
    """Whether a column is none of these: a stress by its unit, row numbers, a flag, dates."""
    if column.rough is None:
        return True
    is_flag = np.isin(column.rough, (0, 1)).all()
    is_other = shapes.is_serial(column.rough) or times.are_packed_dates(column.rough)
    return not (is_flag or is_other or headers.has_other_unit(column.header))
