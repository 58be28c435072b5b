"""The data as one time for each unit, and repeats of the test in that form, as PyMC and ArviZ hold observations."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from pymc_lifetest.data.lifedata import plans_of, with_origin
from pymc_lifetest.lifetimes.blocks import Likelihood
from pymc_lifetest.lifetimes.simulation.recording import Record
from pymc_lifetest.lifetimes.simulation.repetition import Resampler

MOST_UNITS = 200_000  # that a PyMC model lists one by one


class Observations:
    """The units one by one or, unless `by_unit`, each row for all of its own.

    An interval has the time of its start, but one from age 0 is left-censored, and so has the time of its end.
    """

    def __init__(self, likelihood: Likelihood, by_unit: bool) -> None:
        self._likelihood, self.by_unit, data = likelihood, by_unit, likelihood.data
        self.rows = np.repeat(np.arange(len(data)), data.count) if by_unit else np.arange(len(data))
        self.count = np.ones_like(self.rows) if by_unit else data.count
        self.time = Record.of(data).time[self.rows]

    @cached_property
    def _resampler(self) -> Resampler:
        return Resampler(
            self._likelihood.with_data(
                with_origin(self._likelihood.data, weight=None, plans=plans_of(self._likelihood.data))
            )
        )

    def repeated(self, values: Mapping[str, float], rng: np.random.Generator) -> np.ndarray:
        """The times that a repeat of the test records, dealt at random to observations of one stress and window."""
        data, again = self._likelihood.data, self._resampler(values, rng)
        level = np.zeros(len(self.rows) + len(again), dtype=np.int64)
        for column in self._likelihood.layout.tested:
            level = _divided(level, data.stress[column][self.rows], again.stress[column])
        for before, after in ((data.entry, again.entry), (data.truncated_at, again.truncated_at)):
            if before is not None and after is not None:
                finer = _divided(level, before[self.rows], after)
                if not np.bincount(finer, np.append(self.count, -again.count)).any():  # the repeat kept the windows
                    level = finer
        own, theirs = np.split(level, [len(self.rows)])
        order = np.argsort(theirs, kind="stable")
        ends = np.append(0, again.count[order].cumsum())
        if self.by_unit:
            unit = np.empty(len(own), dtype=np.int64)
            unit[np.lexsort((rng.random(len(own)), own))] = np.arange(len(own))
        else:
            first, last = (ends[np.searchsorted(theirs[order], own, side)] for side in ("left", "right"))
            unit = np.minimum(first + (rng.random(len(own)) * (last - first)).astype(np.int64), ends[-1] - 1)
        return again.time[order][np.searchsorted(ends, unit, "right") - 1]


def _divided(level: np.ndarray, own: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """The groups of `level`, divided further by a column of the data and of the repeat."""
    codes = pd.factorize(np.concatenate([own, theirs]), use_na_sentinel=False)[0]
    return pd.factorize(level * len(level) + codes)[0]
