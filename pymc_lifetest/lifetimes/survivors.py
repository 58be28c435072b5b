"""Very many survivors as a few weighted ones, whose likelihood is all but the same."""

import numpy as np
import pandas as pd

from pymc_lifetest._numerics.condensing import condensed
from pymc_lifetest.data.columns import CENSORED
from pymc_lifetest.data.lifedata import LifeData, amounts_of, codes_of, limits_of, take_rows, with_origin
from pymc_lifetest.lifetimes.blocks import Likelihood

_BINS = 512  # for each level. With two survivors in each, a smooth law's likelihood keeps about ten digits
_WORTH_IT = 8  # times fewer rows


def merged(likelihood: Likelihood) -> LifeData | None:
    """The data with the survivors that were seen from new merged, if that leaves far fewer rows."""
    data = likelihood.data
    if len(data) < _WORTH_IT * _BINS or not likelihood.is_smooth_in_time:
        return None
    is_survivor = codes_of(data) == CENSORED
    is_plain = is_survivor & (data.count > 0) & (data.time > 0) & (data.entry == 0) & (limits_of(data) == np.inf)
    rows, others = np.flatnonzero(is_plain), np.flatnonzero(~is_plain)
    if _WORTH_IT * len(others) > len(data):
        return None
    # A survivor that left at a failure keeps that time, since it moves with the failure in r*.
    time = data.time[rows]
    is_tied = pd.Index(time).isin(data.time[~is_survivor])
    kind = np.zeros(len(rows), dtype=np.intp)
    for column in (np.where(is_tied, time, 0.0), *(data.stress[name][rows] for name in likelihood.layout.tested)):
        codes, levels = pd.factorize(column)
        kind, kinds = pd.factorize(kind * len(levels) + codes)
        if len(kinds) * _BINS > len(data):
            return None
    log_time, weight, of = condensed(np.log(time), amounts_of(data)[rows].astype(float), kind, _BINS)
    if _WORTH_IT * len(of) > len(data):
        return None
    example = np.zeros(len(kinds), dtype=np.intp)
    example[kind] = np.arange(len(rows))
    example = example[of]
    few = take_rows(data, np.append(others, rows[example]), np.ones(len(others) + len(of), dtype=np.int64))
    times = np.append(data.time[others], np.where(is_tied[example], time[example], np.exp(log_time)))
    return with_origin(few, time=times, weight=np.append(amounts_of(data)[others], weight))
