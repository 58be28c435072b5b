"""The columns that a model leaves out, and so pools. `assumptions/left_out.py` tests them, where any unit failed."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pymc_lifetest.data.lifedata import LifeData
from pymc_lifetest.data.profiles import Profile
from pymc_lifetest.lifetimes.layout import levels_in


def unused(data: LifeData, used: Iterable[str]) -> list[str]:
    """The columns of stress other than these."""
    columns = [data.stress[name] for name in used]
    return [name for name, values in data.stress.items() if not any(values is each for each in columns)]


def untestable(data: LifeData, used: Iterable[str]) -> list[str]:
    """The warnings for a test with no failure, which can clear no column.

    Its result holds for the mix of units that was tested. That is a population where the levels are
    labels, such as lots, but not where they are amounts of stress.
    """
    used, present, messages = list(used), data.count > 0, []
    for column in unused(data, used):
        values = data.stress[column][present]
        levels = levels_in(pd.unique(values[~pd.isna(values)]), data.time.max())
        if levels.dtype == object or len(levels := np.unique(levels)) < 2:
            continue
        if profiles_in(values) or not (is_numbering(levels) or is_explained(data, column, used)):
            messages.append(
                f"The units met levels of {column!r} from {levels[0]:g} to {levels[-1]:g}, which are pooled. With no "
                "failure the data cannot show that they are alike, so the result may be far too high for the harshest "
                "and too low for the mildest. Give the model a known relation for the column, or use one level's units."
            )
    return messages


def profiles_in(values: np.ndarray) -> list[Profile]:
    return [each for each in pd.unique(values) if isinstance(each, Profile)] if values.dtype == object else []


def is_numbering(levels: np.ndarray) -> bool:
    """Whether distinct numbers in rising order count things off, with few gaps."""
    return bool((levels == np.round(levels)).all() and levels[-1] - levels[0] < 1.5 * len(levels))


def is_explained(data: LifeData, column: str, used: Iterable[str]) -> bool:
    """Whether the model's stresses fix this column, as a temperature in C fixes the one in K."""
    used, present = list(used), data.count > 0
    group = np.zeros(present.sum(), dtype=np.int64)
    for name in used:
        group = _parted(group, data.stress[name][present])
        if group.max() + 1 == len(group):  # each row is alone, and further stresses can part nothing
            return True
    return bool(used) and bool(_parted(group, data.stress[column][present]).max() == group.max())


def _parted(group: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The groups, counted from 0, into which these fall by the levels of one more column."""
    return pd.factorize(group * len(group) + pd.factorize(values, use_na_sentinel=False)[0])[0]
