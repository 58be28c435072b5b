"""The product of spacings, as the likelihood of other data.

At each level of stress, a failure's density gives way to the chance of failing since the failure before it, and a last
spacing runs on from the last failure. Survivors keep their terms, as in Ng, Luo, Hu and Duan (2012). Tied failures
have no spacing between them, and keep their densities, as in Cheng and Amin (1983).
"""

import numpy as np

from pymc_lifetest.data.columns import CENSORED, FAILED, INTERVAL, LEFT
from pymc_lifetest.data.lifedata import (
    LifeData,
    amounts_of,
    codes_of,
    concat,
    level_groups,
    limits_of,
    take_rows,
    with_origin,
)
from pymc_lifetest.errors import EstimationError
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.ml import refusals
from pymc_lifetest.ml.delta import Stencil
from pymc_lifetest.ml.maximum import Maximum

_FAR = 1.3  # standard errors. One level of a few failures alone comes to about 1
_TIED = 1e-5  # a relative gap whose spacing has too few digits


def spacings_of(likelihood: LifeProblem) -> LifeProblem:
    """The likelihood that equals the product of spacings."""
    data, code = likelihood.data, codes_of(likelihood.data)
    levels = _failures_by_level(likelihood)
    if not data.n_failures:
        raise EstimationError(refusals.no_maximum(likelihood.refusal() or "no unit failed"))
    if not levels:
        raise EstimationError("Spacings need exact failure times, and these data have none. Use method='ml'.")
    parts = [_spaced(data, rows) for rows in levels]
    return likelihood.with_data(concat([take_rows(data, np.flatnonzero(code != FAILED)), *parts]))


def doubts(likelihood: LifeProblem, maximum: Maximum) -> list[str]:
    """Each level adds a spacing, so with many levels the bias outgrows the standard error. The score shows that."""
    levels, stencil = len(_failures_by_level(likelihood)), Stencil.around(maximum)
    if levels < 2:
        return []
    heights = likelihood({name: array[0] for name, array in stencil.values.items()})
    with np.errstate(invalid="ignore"):
        distance = float(np.linalg.norm(stencil.differences(heights[:, None])))
    if not distance > _FAR:
        return []
    return [
        f"Spacings are taken within each of {levels} levels of stress, which puts this estimate about {distance:.1f} "
        "standard errors from that of ML. It makes lives look more scattered than they are, and its intervals may "
        "miss. "
        "Use method='ml'."
    ]


def _failures_by_level(likelihood: LifeProblem) -> list[np.ndarray]:
    """The rows of the exact failures at each level that has any, in order of time."""
    data = likelihood.data
    groups = (rows[codes_of(data)[rows] == FAILED] for rows in level_groups(data, likelihood.layout.tested))
    return [rows[np.lexsort((data.entry[rows], data.time[rows]))] for rows in groups if len(rows)]


def _spaced(data: LifeData, rows: np.ndarray) -> LifeData:
    """One level's failures as spacings, ties, and the last spacing."""
    time, amounts = data.time[rows], amounts_of(data)[rows]
    is_first = np.diff(time, prepend=0.0) > _TIED * time
    firsts, share = rows[is_first], np.minimum(amounts, 1) * is_first
    start = np.maximum(np.append(0.0, time[:-1])[is_first], data.entry[firsts])
    spacings = _with_amounts(data, firsts, share[is_first])
    parts = [_between(spacings, start, spacings.time), _with_amounts(data, rows, amounts - share)]
    limit = limits_of(data)[rows].max()
    if limit > time[-1]:
        last = _with_amounts(data, rows[-1:], share[is_first].mean(keepdims=True))
        widest = {
            "entry": data.entry[rows].min(keepdims=True),
            "truncated_at": np.array([limit]) if limit < np.inf else None,
        }
        parts.append(_between(with_origin(last, cause=None, **widest), last.time, np.array([limit])))
    return concat(parts)


def _with_amounts(data: LifeData, rows: np.ndarray, amounts: np.ndarray) -> LifeData:
    rows, amounts = rows[amounts > 0], amounts[amounts > 0]
    if data.weight is None:
        return take_rows(data, rows, amounts.astype(np.int64))
    return with_origin(take_rows(data, rows, np.ones(len(rows), np.int64)), weight=amounts)


def _between(data: LifeData, start: np.ndarray, end: np.ndarray) -> LifeData:
    """The same units, failing between these times."""
    code = np.select([end == np.inf, start == 0], [CENSORED, LEFT], INTERVAL).astype(np.int8)
    times = {"time": np.where(code == LEFT, end, start), "time_end": np.where(code == INTERVAL, end, np.nan)}
    return with_origin(data, code=code, **times)
