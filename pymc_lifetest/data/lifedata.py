"""The one table that every plan yields and every model reads."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pymc_lifetest._support import html
from pymc_lifetest._support.advice import Advice, Pass
from pymc_lifetest._support.arguments import listing, set_fields
from pymc_lifetest.data import columns
from pymc_lifetest.data.columns import CENSORED, FAILED, INTERVAL, LEFT, STATUSES, refuse
from pymc_lifetest.data.names import Columns, matching, words
from pymc_lifetest.data.profiles import Profile, Ramp, require_column
from pymc_lifetest.data.shipments import Shipments
from pymc_lifetest.errors import DataError, warn

COLUMNS = ("time", "status", "time_end", "count", "cause", "entry")
OPTIONAL = {"weight": 1.0, "truncated_at": np.inf}  # columns that are None unless given, and what that stands for
ROLES = "pymc_lifetest"  # the key, in a DataFrame's `attrs`, of what `to_frame` meant by its other columns
_ARRAYS = ("time", "time_end", "count", "cause", "entry", *OPTIONAL)


class LifeData:
    """The outcome of a life test: one row for each group of units with the same fate. Immutable.

    Parameters
    ----------
    time
        The time in each row, in any one unit.
    status
        ``"failed"`` (T = time), ``"censored"`` (T > time, a suspension), ``"left"`` (T <= time) or
        ``"interval"`` (time < T <= time_end). By default a row is an interval if it has a `time_end`,
        and otherwise a failure.
    time_end
        The end of each interval; NaN in other rows.
    count
        The number of units in each row. It is a weight: a large count costs nothing.
    cause
        What each unit failed of; None where that is unknown. It has no effect in a censored row.
    entry
        The age at which each unit came under observation (left truncation); 0 for a new unit.
    stress
        Column names and their values: numbers, labels, or a profile for each row.
    profile
        A profile that every unit followed, such as `Steps`, or a list with one for each stress.
    weight
        What each unit counts for, which may be a fraction. A weight of 3 says as much as three such units, so
        intervals narrow with the total weight.
    truncated_at
        The age by which a unit had to fail to be in the data at all (right truncation); infinite or missing
        where there was no such limit.

    Examples
    --------
    >>> lt.LifeData([120, 340, 500], ["failed", "failed", "censored"], count=[1, 1, 8])
    <LifeData: 10 units in 3 rows (2 failed, 8 censored)>
    """

    time: np.ndarray
    time_end: np.ndarray
    count: np.ndarray
    entry: np.ndarray
    cause: np.ndarray | None
    weight: np.ndarray | None
    truncated_at: np.ndarray | None
    notes: tuple[str, ...] = ()
    _time_unit: str | None = None
    _code: np.ndarray
    _stress: dict[str, np.ndarray]
    _plans: tuple[tuple[Any, int, int], ...] = ()
    _shipments: Shipments | None = None

    def __init__(
        self,
        time: ArrayLike,
        status: Any = None,
        *,
        time_end: Any = None,
        count: Any = None,
        cause: Any = None,
        entry: Any = None,
        stress: Mapping[str, Any] | None = None,
        profile: Profile | Sequence[Profile] | None = None,
        weight: Any = None,
        truncated_at: Any = None,
    ) -> None:
        time = columns.numbers("time", time, None)
        n = len(time)
        if n == 0:
            raise DataError("The data have no rows. A life test needs at least one unit.")
        end = np.full(n, np.nan) if time_end is None else columns.numbers("time_end", time_end, n)
        if status is None:
            code = np.where(np.isnan(end), FAILED, INTERVAL).astype(np.int8)
        else:
            code = columns.status_codes(status, n)
        entry = np.zeros(n) if entry is None else columns.numbers("entry", entry, n)
        _check_times(time, code, end, entry)
        count = np.ones(n, dtype=np.int64) if count is None else _counts(count, n)
        cause = None if cause is None else columns.labels("cause", cause, n)
        if weight is not None:
            weight = _weights(weight, count)
            count = np.where(weight > 0, count, 0)
        limit = None if truncated_at is None else _limits(truncated_at, time, code, end)
        if limit is not None and (doomed := (code == CENSORED) & (limit < np.inf)).any():
            warn(
                f"{doomed.sum():,} censored rows are right-truncated, which says that their units failed by the "
                "limit, so they are taken as intervals. If they may outlive it, they have no limit: leave it empty."
            )
            code, end = np.where(doomed, INTERVAL, code).astype(np.int8), np.where(doomed, limit, end)
            cause = None if cause is None else np.where(doomed, None, cause)
        end[code != INTERVAL] = np.nan
        _fill(
            self,
            time=time,
            code=code,
            time_end=end,
            count=count,
            cause=cause,
            entry=entry,
            weight=weight,
            truncated_at=limit,
            stress=_stress_columns(stress, profile, time),
        )
        if clash := [name for name in OPTIONAL if getattr(self, name) is not None and name in list(self._stress)]:
            raise DataError(f"A stress column is called {clash[0]!r}, as is a column of these data. Rename it.")

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("LifeData is immutable. Change data.to_frame() and pass it to lt.read.")

    @cached_property
    def status(self) -> np.ndarray:
        """Each row's status, as a word."""
        words = np.array(STATUSES)[self._code]
        words.flags.writeable = False
        return words

    @property
    def stress(self) -> Mapping[str, np.ndarray]:
        """The stress columns. A row that followed a profile holds that profile."""
        return MappingProxyType(self._stress)

    @cached_property
    def n_units(self) -> int:
        """The number of units on test."""
        return int(self.count.sum())

    @cached_property
    def n_failures(self) -> int:
        """The number of units known to have failed, at an exact time or not."""
        return int(self.count @ (self._code != CENSORED))

    @cached_property
    def _last_time(self) -> np.ndarray:
        """The latest time that each row speaks of."""
        return np.fmax(self.time, self.time_end)

    @cached_property
    def _amounts(self) -> np.ndarray:
        return self.count if self.weight is None else self.count * self.weight

    def to_frame(self) -> pd.DataFrame:
        """The table, in the form that `read` takes. Optional columns appear where they say something.

        Returns
        -------
        DataFrame
            A row for each row of the data.

        Examples
        --------
        >>> table = data.to_frame()
        """
        table: dict[str, Any] = {"time": self.time, "status": self.status}
        if (self._code == INTERVAL).any():
            table["time_end"] = self.time_end
        table["count"] = self.count
        if self.cause is not None:
            table["cause"] = self.cause
        if self.entry.any():
            table["entry"] = self.entry
        optional = {name: getattr(self, name) for name in OPTIONAL if getattr(self, name) is not None}
        frame = pd.DataFrame(table | optional | self._stress, copy=True)
        frame.attrs[ROLES] = {"optional": list(optional), "stress": list(self._stress)}
        return frame

    def __len__(self) -> int:
        return len(self.time)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, LifeData):
            return False
        return list(self._stress) == list(other._stress) and self.to_frame().equals(other.to_frame())

    def _repr_html_(self) -> str:
        return html.card(repr(self)[1:-1], self.to_frame(), self.notes)

    def __repr__(self) -> str:
        units = np.bincount(self._code, self.count, len(STATUSES))
        fates = ", ".join(f"{int(k)} {word}" for k, word in zip(units, STATUSES, strict=True) if k)
        stress = f"; stress {listing(self._stress)}" if self._stress else ""
        weight = "" if self.weight is None else f"; total weight {self._amounts.sum():g}"
        truncated = "" if self.truncated_at is None else "; right-truncated"
        return f"<LifeData: {self.n_units} units in {len(self)} rows ({fates}){weight}{truncated}{stress}>"


def require_data(data: Any) -> LifeData:
    if not isinstance(data, LifeData):
        raise DataError(f"data is a {type(data).__name__}, but must be LifeData. Use lt.read or lt.LifeData.")
    return data


def _check_times(time: np.ndarray, code: np.ndarray, end: np.ndarray, entry: np.ndarray) -> None:
    refuse(~np.isfinite(time), "time", time, "must be a finite number. A survivor is 'censored' when last seen")
    refuse(time < 0, "time", time, "must not be negative")
    refuse(
        (time == 0) & ((code == FAILED) | (code == LEFT)),
        "time",
        time,
        Advice(
            "a failure needs a positive time. If the unit was found dead at the first look, give it the status "
            "'left' and the time of that look. If the times are rounded, read them with ",
            Pass(resolution=...),
        ),
    )
    interval = code == INTERVAL
    refuse(
        interval & ~np.isfinite(end),
        "time_end",
        end,
        "an interval needs a finite end. A survivor is 'censored'",
    )
    refuse(interval & (end <= time), "time_end", end, "must be later than time, since an interval runs forwards")
    stray = ~interval & ~np.isnan(end) & (end != time) & ~((code == CENSORED) & (end == np.inf))
    refuse(stray, "time_end", end, "only an 'interval' row has one. Change the status or clear the value")
    refuse(~(np.isfinite(entry) & (entry >= 0)), "entry", entry, "must be a finite age, 0 for a new unit")
    late = (entry > time) | ((entry == time) & ((code == FAILED) | (code == LEFT)))
    refuse(late, "entry", entry, "must come before time, since a unit is seen only after it enters")


def _counts(count: Any, n: int) -> np.ndarray:
    values = columns.numbers("count", count, n)
    valid = (values >= 0) & (values <= 1e12) & (values == np.floor(values))
    refuse(~valid, "count", values, "must be a whole number of units, from 0 to 1e12")
    if not values.any():
        raise DataError("Every count is 0. A life test needs at least one unit.")
    return values.astype(np.int64)


def _weights(weight: Any, count: np.ndarray) -> np.ndarray:
    values = columns.numbers("weight", weight, len(count))
    refuse(~((values >= 0) & (values <= 1e12)), "weight", values, "must be a number from 0 to 1e12")
    if not (values * count).any():
        raise DataError("Every unit has a weight of 0. A life test needs at least one that counts.")
    return values


def _limits(truncated_at: Any, time: np.ndarray, code: np.ndarray, end: np.ndarray) -> np.ndarray | None:
    limit = columns.numbers("truncated_at", truncated_at, len(time))
    limit[np.isnan(limit)] = np.inf
    late = np.where(code == INTERVAL, end, time) > limit
    refuse(late, "truncated_at", limit, "must not come before the row's time, since only earlier failures are seen")
    rule = (
        "the unit outlived it, and under right truncation such a unit is never seen. Where survivors are known, "
        "the data are censored and need no limit"
    )
    refuse((code == CENSORED) & (time == limit), "truncated_at", limit, rule)
    return limit if (limit < np.inf).any() else None


def profiles(profile: Profile | Sequence[Profile] | None) -> dict[str, Profile]:
    """The profiles of a `profile=` argument, by column."""
    given: list[Any] = [] if profile is None else list(profile) if isinstance(profile, list | tuple) else [profile]
    for item in given:
        if not isinstance(item, Profile):
            raise DataError(f"profile is {item!r}, but must be a profile such as lt.Steps(...).")
    found = {item.column: item for item in given}
    if len(found) < len(given):
        raise DataError(
            "profile has two entries for one column. For units with different profiles, join their data with lt.concat."
        )
    return found


def _stress_columns(stress: Any, profile: Any, time: np.ndarray) -> dict[str, np.ndarray]:
    if stress is not None and not isinstance(stress, Mapping | pd.DataFrame):
        raise DataError(
            f"stress is a {type(stress).__name__}, but must map names to values, as in {{'temp_c': [...]}}."
        )
    found = Columns()
    for name, values in ({} if stress is None else stress).items():
        require_column(name)
        found[name] = columns.stress_values(name, values, len(time))
    for name, course in profiles(profile).items():
        if name in found:  # a file may record the level at which each unit ended
            level = course.level_at(time)
            agrees = (found[name] == level) | (found[name] == course)
            if isinstance(course, Ramp) and found[name].dtype != object:
                agrees = np.isclose(found[name], level, rtol=1e-3, atol=0)
            refuse(~agrees, name, found[name], f"the profile {course} has another level at that time")
            del found[matching(name, found)[0]]
        found[name] = np.full(len(time), course, dtype=object)
    if clash := [name for name in found if name in COLUMNS]:
        raise DataError(f"A stress column is called {clash[0]!r}, which is the name of a data column. Rename it.")
    return found


def concat(parts: Iterable[LifeData]) -> LifeData:
    """Join the data of several groups, such as the stress levels of one test.

    Parameters
    ----------
    parts
        The data of each group, with the same stress columns.

    Returns
    -------
    LifeData
        All their rows.

    Examples
    --------
    >>> both = lt.concat([lt.LifeData([5, 9], stress={"lot": "a"}), lt.LifeData([7], stress={"lot": "b"})])
    """
    parts = list(parts) if isinstance(parts, Iterable) else []
    if not parts or not all(isinstance(part, LifeData) for part in parts):
        raise DataError("concat takes a list of one or more LifeData, as in lt.concat([use, hot]).")
    names = list(parts[0].stress)
    for i, part in enumerate(parts):
        if set(part.stress) != set(names):
            raise DataError(
                f"Part {i + 1} has the stress columns {listing(part.stress)}, but part 1 has {listing(names)}. "
                "Give every part a level of each stress."
            )
    causes = [np.full(len(part), None) if part.cause is None else part.cause for part in parts]
    if len({words(part._time_unit)[:1] for part in parts if part._time_unit}) > 1:
        raise DataError(f"The parts have the time units {listing(x._time_unit for x in parts)}. Convert them to one.")
    offsets = np.cumsum([0, *map(len, parts)]).tolist()
    return unchecked_data(
        time_unit=parts[0]._time_unit,
        plans=tuple(
            (plan, i + a, i + b) for part, i in zip(parts, offsets, strict=False) for plan, a, b in part._plans
        ),
        **{
            name: np.concatenate([getattr(part, name) for part in parts])
            for name in ("time", "time_end", "count", "entry")
        },
        **{name: _joined_optional(parts, name) for name in OPTIONAL},
        code=np.concatenate([part._code for part in parts]),
        cause=None if all(part.cause is None for part in parts) else np.concatenate(causes),
        stress={name: np.concatenate([part.stress[name] for part in parts]) for name in names},
    )


def _joined_optional(parts: Sequence[LifeData], name: str) -> np.ndarray | None:
    given = [getattr(part, name) for part in parts]
    if all(values is None for values in given):
        return None
    return np.concatenate(
        [np.full(len(part), OPTIONAL[name]) if x is None else x for part, x in zip(parts, given, strict=True)]
    )


def take_rows(
    data: LifeData, rows: np.ndarray, count: np.ndarray | None = None, stress: Any = None, weight: Any = None
) -> LifeData:
    """Some of the rows, with other counts, stress columns or weights if given."""
    arrays = {name: None if (x := getattr(data, name)) is None else x[rows] for name in _ARRAYS}
    if count is not None:
        arrays["count"] = count
    if weight is not None:
        arrays["weight"] = weight
    if data.truncated_at is not None and np.isinf(data.truncated_at[rows]).all():
        arrays["truncated_at"] = None
    return unchecked_data(
        **arrays,
        code=data._code[rows],
        time_unit=data._time_unit,
        stress={name: values[rows] for name, values in data._stress.items()} if stress is None else stress,
    )


def level_groups(data: LifeData, names: Iterable[str]) -> list[np.ndarray]:
    """The rows that have units, split by their levels of these stresses, in rising order where there is one."""
    rows = np.flatnonzero(data.count)
    key = np.zeros(len(rows), dtype=np.int64)
    for values in (data._stress[name][rows] for name in names):
        codes = pd.factorize(values, sort=values.dtype != object, use_na_sentinel=False)[0]
        key = np.unique(key * len(rows) + codes, return_inverse=True)[1]
    return np.split(rows[key.argsort(kind="stable")], np.bincount(key).cumsum()[:-1])


def codes_of(data: LifeData) -> np.ndarray:
    """Each row's status, as one of the codes in `columns`."""
    return data._code


def amounts_of(data: LifeData) -> np.ndarray:
    """How much each row counts for: its count, times any weight."""
    return data._amounts


def failures_of(data: LifeData) -> float:
    """As `n_failures`, with any weights."""
    return data.n_failures if data.weight is None else float(data._amounts @ (data._code != CENSORED))


def whole_units(data: LifeData, purpose: str) -> np.ndarray:
    """The number of units in each row, for a purpose that cannot split one."""
    amounts = np.round(data._amounts)
    if not np.allclose(amounts, data._amounts, rtol=1e-12, atol=0):
        raise DataError(
            f"{purpose} needs whole units, but these data have fractional weights. Use whole counts, or another way: "
            "the other intervals, LOO and the probability plot all honour weights."
        )
    return amounts.astype(np.int64)


def limits_of(data: LifeData) -> np.ndarray:
    """Each row's limit of right truncation, or infinity."""
    return np.full(len(data), np.inf) if data.truncated_at is None else data.truncated_at


def last_times(data: LifeData) -> np.ndarray:
    """The latest time that each row speaks of."""
    return data._last_time


def time_unit_of(data: LifeData) -> str | None:
    """The unit that the file's header stated."""
    return data._time_unit


def plans_of(data: LifeData) -> tuple[tuple[Any, int, int], ...]:
    """Each plan that gave rows, with its first row and the one past its last."""
    return data._plans


def shipments_of(data: LifeData) -> Shipments | None:
    """The shipment of each row, where the data are a whole warranty chart."""
    return data._shipments


def unchecked_data(**fields: Any) -> LifeData:
    """Data from arrays that are known to be valid. The fields are those of `_fill`."""
    data = object.__new__(LifeData)
    _fill(data, **fields)
    return data


def with_origin(data: LifeData, **origin: Any) -> LifeData:
    """The same rows, with their `notes`, `time_unit`, `plans` or `shipments`, or with another array in place of one."""
    arrays = {name: getattr(data, name) for name in _ARRAYS}
    return unchecked_data(stress=data._stress, **arrays | {"code": data._code} | origin)


def _fill(
    data: LifeData,
    code: np.ndarray,
    stress: Mapping[str, np.ndarray],
    notes: tuple[str, ...] = (),
    time_unit: str | None = None,
    plans: tuple[tuple[Any, int, int], ...] = (),
    shipments: Shipments | None = None,
    **arrays: np.ndarray | None,
) -> None:
    arrays = dict.fromkeys(OPTIONAL) | arrays
    for array in (code, *arrays.values(), *stress.values()):
        if array is not None:
            array.flags.writeable = False
    set_fields(data, **arrays, notes=notes, _code=code, _stress=Columns(stress), _time_unit=time_unit, _plans=plans)
    set_fields(data, _shipments=shipments)
