"""`read`: life data from a file or a DataFrame."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import IO, Any, TypeAlias

import numpy as np
import pandas as pd

from pymc_lifetest._support.advice import Advice, Pass
from pymc_lifetest._support.arguments import choice, listing, number, show, whole
from pymc_lifetest.data.columns import RowError
from pymc_lifetest.data.lifedata import ROLES, LifeData, with_origin
from pymc_lifetest.data.profiles import Profile, require_column
from pymc_lifetest.errors import DataError, warn
from pymc_lifetest.reader import fields, files, headers, lives, roles, shapes
from pymc_lifetest.reader.judging import footers, leftovers, logs, runouts
from pymc_lifetest.reader.state import Options, Reading
from pymc_lifetest.reader.statuses import meanings_of
from pymc_lifetest.reader.table import Table, load

Source: TypeAlias = str | os.PathLike[str] | IO[Any] | pd.DataFrame


def read(
    path_or_dataframe: Source,
    *,
    time: str | None = None,
    status: str | None = None,
    count: str | None = None,
    cause: str | None = None,
    failed: Any = None,
    profile: Profile | Sequence[Profile] | None = None,
    time_end: str | None = None,
    entry: str | None = None,
    stress: str | Sequence[str] = (),
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    start: str | None = None,
    end: str | None = None,
    as_of: Any = None,
    dayfirst: bool | None = None,
    time_unit: str | None = None,
    failures: str | None = None,
    survivors: str | None = None,
    at_risk: str | None = None,
    wide: str | None = None,
    codes: Mapping[Any, str] | None = None,
    unit_id: str | None = None,
    weight: str | None = None,
    truncated_at: str | None = None,
    ignore: str | Sequence[str] = (),
    missing: str = "error",
    resolution: float | None = None,
    footer: int | None = None,
    survivor_time: str | None = None,
    survivors_at: float | Sequence[float] | None = None,
    names: Sequence[str] | None = None,
) -> LifeData:
    """Read life data from a text file, a workbook, a Parquet file or a DataFrame.

    Every column is accounted for. One that no argument or known header explains is judged by its contents: it gets the
    role that they settle, or raises a question, or is a stress. A question is a `DataError` or a `LifeTestWarning` that
    names the arguments which settle it, and holds them as `remedies`. The result's `notes` say how the file was read.

    Parameters
    ----------
    path_or_dataframe
        A path, an open file or a DataFrame. An index that has a name counts as a column.
    time, status, count, cause, time_end, entry, weight, truncated_at
        The headers of these columns of `LifeData`, where they are not found unaided.
    failed
        The value that marks a failure in a status column with two codes, such as 0 and 1. ``""`` is a blank.
    profile
        The stress profile that every unit followed.
    stress, ignore
        Columns to take as stresses whatever they look like, and columns to leave out.
    decimal, delimiter, encoding, sheet
        The decimal mark (``"."`` or ``","``), the character between cells, the text encoding, and the
        name of a workbook's sheet.
    start, end
        The columns of dates, or of readings of a clock, between which each unit lived. `entry` and `truncated_at`
        are then on that clock too.
    as_of
        The date of the data. A unit with no end was running then.
    dayfirst
        Whether 01/02/2024 is in February, where no other date shows it.
    time_unit
        The unit of the lives: by default days between dates, and hours for durations such as 12:30. Times whose
        header or whose row states another unit are converted.
    failures, survivors
        Beside a time, the columns with the numbers that failed and that left then. With `survivors` alone, each row
        is one failure too, as in a progressive test. With no time, two lists of times.
    at_risk
        Beside `failures`, the column with the number still on test at each time. Its fall shows how many left.
    wide
        The name of a stress that has a column of times for each level. The headers give the levels.
    codes
        The status that each code stands for, as in ``{3: "interval", 0: "censored", "": "failed"}``. With no status
        column they are looked for among the causes, whose other labels are failures.
    unit_id
        The column that names the unit, where a unit has several rows. A stress that changes becomes its profile.
    missing
        ``"drop"`` leaves out the rows that lack a time, a status, a count, a weight, an entry or a level in a column
        named in `stress`, and lists them in the notes.
    resolution
        The step to which times were rounded. A failure then lies within half a step of its time, which may be 0.
    footer
        The number of last rows to leave out, such as totals. With 0, all rows are units.
    survivor_time
        The column with the survivors' times, where `time` has only the failures'. With no status, a row that lacks
        a `time` is a survivor. Beside two bounds and a status, it may be either bound.
    survivors_at
        In a file with no status, the time at which the test stopped, or several: the rows at it are survivors.
        ``[]`` says that all failed.
    names
        The headers of all the columns, in order, for a file that has none.

    Returns
    -------
    LifeData
        The data.

    Examples
    --------
    >>> data = lt.read(lt.datasets.path("device_a"))
    """
    given = {"time": time, "status": status, "count": count, "cause": cause, "time_end": time_end, "entry": entry}
    given |= {"start": start, "end": end, "failures": failures, "survivors": survivors, "unit_id": unit_id}
    given |= {"at_risk": at_risk, "weight": weight, "truncated_at": truncated_at, "survivor_time": survivor_time}
    chosen = {role: name for role, name in given.items() if name is not None}
    _require_agreement(chosen if wide is None else chosen | {"wide": wide})
    if not (dayfirst is None or isinstance(dayfirst, bool)) or not isinstance(time_unit, str | None):
        raise DataError(
            f"dayfirst is {show(dayfirst)} and time_unit {show(time_unit)}, but must be True or False, and a name."
        )
    options = Options(
        decimal,
        as_of,
        dayfirst,
        time_unit,
        None if resolution is None else number("resolution", resolution, 0),
        choice("missing", missing, ("error", "drop")) == "drop",
        None if survivors_at is None else tuple(number("survivors_at", x, 0) for x in _names(survivors_at)),
    )
    leading = [chosen[role] for role in ("time", "start", "failures", "survivors") if role in chosen]
    find_header = partial(headers.find_header, stated=leading) if wide is None else lambda _: None
    written = path_or_dataframe.attrs.get(ROLES, {}) if isinstance(path_or_dataframe, pd.DataFrame) else {}

    def attempt(table: Table) -> tuple[LifeData, list[str]]:
        reading = _begun(table, chosen, _names(stress), _names(ignore), footer)
        reading.failed, reading.meanings = failed, {} if codes is None else meanings_of(codes)
        _as_written(reading, written)
        try:
            _understand(reading, wide, options, footer is None)
            return _life_data(reading, options, profile), reading.doubts
        except RowError as error:
            raise DataError(error.at(reading.table.place(error.row))) from None

    with within_memory():
        given_names = None if names is None else _names(names)
        table = load(path_or_dataframe, find_header, sheet, encoding, delimiter, wide is not None, given_names)
        data, doubts = _with_or_without_index(attempt, table)
    for doubt in doubts:
        warn(doubt)
    return data


def _with_or_without_index(
    attempt: Callable[[Table], tuple[LifeData, list[str]]], table: Table
) -> tuple[LifeData, list[str]]:
    """An index may only label the rows, so a question that it alone raises is a warning, and it is left out."""
    try:
        return attempt(table)
    except DataError as error:
        if not table.indexed:
            raise
        try:
            data, doubts = attempt(table.without(table.indexed))
        except DataError:
            raise error from None
        start = f"The index {listing(table.indexed)} is left out, since as a column it raises a question. "
        ignore = Pass(ignore=table.indexed[0] if len(table.indexed) == 1 else list(table.indexed))
        return data, [Advice(start, str(error), " If it only labels the rows, pass ", ignore, "."), *doubts]


@contextmanager
def within_memory() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise files.too_many("what fits in the memory that is free") from None


def _names(given: Any) -> list[Any]:
    return (
        list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [] if given is None else [given]
    )


def _require_agreement(chosen: Mapping[str, str]) -> None:
    clashes = [(a, b) for a in ("start", "end", "wide") for b in ("time", "time_end", "failures", "survivors")]
    clashes += [(a, b) for a in ("failures", "survivors") for b in ("status", "count", "unit_id")] + [("wide", "start")]
    clashes += [("survivor_time", b) for b in ("start", "end", "wide", "failures", "survivors")]
    for pair in clashes:
        if all(role in chosen for role in pair):
            first, second = (Pass(**{role: chosen[role]}) for role in pair)
            raise DataError(Advice(first, " and ", second, " describe different layouts. Leave one out."))


def _begun(
    table: Table, chosen: Mapping[str, str], stress: list[str], ignore: list[str], footer: int | None
) -> Reading:
    """The reading with what the user has stated."""
    found = {role: table.one(role, name) for role, name in chosen.items()}
    stress, ignore = [table.one("stress", name) for name in stress], [table.one("ignore", name) for name in ignore]
    shared = [("status", found.get("cause"))]
    shared += [("survivor_time", found.get(bound)) for bound in ("time", "time_end") if "time_end" in found]
    taken = [*(x for role, x in found.items() if (role, x) not in shared), *{*stress}, *{*ignore}]
    if len(set(taken)) < len(taken):
        raise DataError(f"The column {max(taken, key=taken.count)!r} is given two meanings. Give it one.")
    notes = list(table.notes)
    if ignore:
        table = table.without(ignore)
        notes.append(f"Ignored: {listing(ignore)}")
    if footer is not None and whole("footer", footer, 0):
        table = table.take(np.arange(len(table))[: -int(footer)])
        notes.append(f"The last {footer} of the rows are left out")
    if not len(table):
        raise DataError("The data have no rows. A life test needs at least one unit.")
    doubts = [
        f"The index {name!r} is left out, since a column has that name, but their values differ. "
        "If the index is the right one, drop or rename the column. If not, drop the index."
        for name in table.shadowed
        if name not in ignore
    ]
    return Reading(table, found, stress, stated=frozenset(found), notes=notes, doubts=doubts)


def _as_written(reading: Reading, written: Mapping[str, list[str]]) -> None:
    """A frame from `to_frame` says what its other columns are."""
    rest = reading.rest()
    reading.roles |= {name: name for name in written.get("optional", ()) if name in rest and not reading.has(name)}
    if all(name in reading.table.columns for name in ("time", "status")):
        reading.stress += [name for name in written.get("stress", ()) if name in rest]


def _understand(reading: Reading, wide: str | None, options: Options, judge_foot: bool) -> None:
    if wide is not None:
        require_column(wide)
        taken = [*reading.roles.values(), *reading.stress]
        if judge_foot:
            footers.judge_foot(reading, shapes.times_by_level(reading.table, taken))
        reading.table, reading.roles["time"] = shapes.by_level(reading.table, wide, taken)
        reading.stress.append(wide)
        reading.stated |= {"time"}
        levels = reading.table.columns[wide].distinct
        reading.notes.append(f"The headers give the levels of {wide!r}: {listing(levels)}")
        if isinstance(levels[0], str) and any(map(str.isdigit, "".join(levels))):
            start = f"The headers {listing(levels)} do not differ in one number alone, so {wide!r} has them as labels."
            advice = " For numbers, write them alike, as 25C and 85C. Leave out what is no column of times with "
            reading.doubts.append(Advice(start, advice, Pass(ignore=...), "."))
    roles.assign(reading, options.as_of is not None)
    if judge_foot and wide is None:
        footers.judge_foot(reading, [reading.roles[x] for x in ("time", "failures", "survivors") if reading.has(x)])
    lives.settle_units(reading, options.time_unit)
    roles.settle_at_risk(reading)
    leftovers.account_for(reading)


def _life_data(reading: Reading, options: Options, profile: Any) -> LifeData:
    meanings = [f"{role} from {header!r}" for role, header in reading.roles.items()]
    if reading.has("failures", "survivors"):
        if not reading.has("failures") and reading.has("time"):
            reading.notes.append("Each row is one failure, and the survivors that left then")
        reading.stated |= {"failures"}
        reading.table = shapes.tallied(reading.table, reading.roles)
    if not len(reading.table):
        raise DataError("The data have no rows. A life test needs at least one unit.")
    arguments, unit = fields.fields_of(reading, options)
    log = logs.seeming_log(reading, arguments, options.dayfirst)
    try:
        data = LifeData(**arguments, profile=profile)
    except RowError as error:
        if log is None:
            raise
        raise DataError(
            Advice(log, " As lives, they have a fault. ", error.at(reading.table.place(error.row)))
        ) from None
    if reading.has("unit_id"):
        rows, data = len(data), shapes.by_unit(data, reading["unit_id"], "entry" in arguments)
        reading.notes.append(
            f"The {rows:,} rows are of {len(data):,} units. A stress that changes is the unit's profile"
        )
    if log is not None:
        reading.doubts.insert(0, log)
    elif options.survivors_at is None:
        runouts.doubt_runouts(reading, data, options.resolution)
    reading.notes.append("Columns: " + ", ".join(meanings + [f"stress {name!r}" for name in data.stress]))
    if not reading.has("status") and data.n_failures == data.n_units:
        reading.notes.append("No status column, so every unit counts as failed")
    return with_origin(data, notes=tuple(reading.notes), time_unit=unit)
