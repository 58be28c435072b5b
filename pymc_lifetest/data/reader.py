"""Reading life data from a file or a DataFrame."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pymc_lifetest._checks import listing, show
from pymc_lifetest.data import columns
from pymc_lifetest.data.lifedata import COLUMNS, LifeData
from pymc_lifetest.data.profiles import Profile
from pymc_lifetest.errors import DataError

# Headers that would change the answer in silence if they were taken for stress columns.
_LOOKALIKES = {
    "status": ("censor", "censored", "censoring", "event", "failed", "failure", "state", "observed"),
    "count": ("freq", "frequency", "n", "number", "qty", "quantity", "units", "weight"),
}


def read(
    path_or_dataframe: str | os.PathLike[str] | pd.DataFrame,
    *,
    time: str | None = None,
    status: str | None = None,
    count: str | None = None,
    cause: str | None = None,
    failed: Any = None,
    profile: Profile | Sequence[Profile] | None = None,
) -> LifeData:
    """Read life data from a CSV file or a DataFrame.

    Columns named as the arguments of `LifeData` have those meanings; every other one is a stress.

    Parameters
    ----------
    time, status, count, cause
        The headers of these columns, where they differ from the usual ones.
    failed
        The value that marks a failure in a status column with two codes, such as 0 and 1.
    profile
        The stress profile that every unit followed.
    """
    table = path_or_dataframe if isinstance(path_or_dataframe, pd.DataFrame) else _load(path_or_dataframe)
    table = table.rename(columns=lambda header: str(header).strip())
    if table.columns.has_duplicates:
        raise DataError(f"Two columns are called {table.columns[table.columns.duplicated()][0]!r}. Rename one.")
    chosen = {"time": time, "status": status, "count": count, "cause": cause}
    headers = {role: _header(table, role, chosen.get(role)) for role in COLUMNS}
    found = {role: table[header].to_numpy() for role, header in headers.items() if header is not None}
    stress = {header: table[header].to_numpy() for header in table.columns if header not in headers.values()}
    if failed is not None:
        if "status" not in found:
            raise DataError(f"failed={show(failed)} needs a status column. Name it with status=.")
        found["status"] = _two_codes(found["status"], failed)
    return LifeData(**found, stress=stress, profile=profile)


def _load(path: str | os.PathLike[str]) -> pd.DataFrame:
    try:
        with open(path, encoding="utf-8-sig") as file:
            cells = pd.read_csv(file, header=None, dtype=str, keep_default_na=False, na_values=[""])
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot read {os.fspath(path)}: {error}") from None
    table = cells.iloc[1:].set_axis(cells.iloc[0], axis=1)
    return table.apply(_numbers_if_all) if len(table) else table


def _numbers_if_all(cells: pd.Series) -> pd.Series:
    try:
        return cells.astype(float)
    except ValueError:
        return cells


def _header(table: pd.DataFrame, role: str, chosen: str | None) -> str | None:
    matches = [header for header in table.columns if header.lower() == (chosen or role).lower()]
    if len(matches) == 1:
        return matches[0]
    if matches or chosen is not None or role == "time":
        raise DataError(
            f"The data need exactly one column {chosen or role!r}, but have {listing(table.columns)}. "
            f"Name the right one with {role}=."
        )
    for header in table.columns:
        if header.lower() in _LOOKALIKES.get(role, ()):
            raise DataError(
                f"The column {header!r} may be the {role}. If so, pass {role}={header!r}; if not, rename it."
            )
    return None


def _two_codes(values: np.ndarray, failed: Any) -> np.ndarray:
    codes = columns.labels("status", values, len(values))
    columns.refuse(pd.isna(codes), "status", codes, "every row needs one")
    if len(set(codes) - {columns.label(failed)}) > 1:
        raise DataError(
            f"The status column holds {listing(sorted(set(codes)))}, but failed={show(failed)} needs "
            "that code and at most one other."
        )
    return np.where(codes == columns.label(failed), "failed", "censored")
