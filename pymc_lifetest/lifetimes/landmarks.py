"""The times at which a law changes abruptly, where a quadrature must be cut. For NumPy and PyTensor alike."""

from collections.abc import Callable

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest._numerics import pieces
from pymc_lifetest.families.base import Family, has_support, values_of
from pymc_lifetest.families.extensions import Made
from pymc_lifetest.families.support import is_endless
from pymc_lifetest.families.traits import traits
from pymc_lifetest.math import Array

_REACH = 50.0  # a law's bulk is sought between exp(-50) and exp(50), which covers any unit of time
_CELLS = 128  # in each round of that search, which place it to 0.04%: the spread of a Weibull law of shape 2,500
_ROUNDS = 3
_BULK = np.array([-3.0, 2.7])  # log cumulative hazards: 5% of lives end before the first, and 3e-7 after the second
_NEAREST = 1e-150  # stands for an edge at or below 0


def of(law: Family, rule: pieces.Rule) -> list[Array]:
    """The log times at which the law, or any of its components, starts, ends or has its bulk.

    An edge is set half a margin early, so that it lies inside the margin of the next piece whatever the rounding.
    """
    edges, bulks = _edges_and_bulks(law)
    return [*(xp.log(xp.maximum(edge, _NEAREST)) - rule.margin / 2 for edge in edges), *map(xp.log, bulks)]


def _edges_and_bulks(law: Family) -> tuple[list[Array], list[Array]]:
    lower, upper = _support(law)
    if not isinstance(law, Made):
        return [lower] * _is_late(lower) + [upper] * (not is_endless(upper)), _bulk_of(law)
    found = [_edges_and_bulks(part) for part in law.laws()]
    edges, bulks = ([law.time_from_part(time) for each in found for time in each[i]] for i in (0, 1))
    if hasattr(law, "threshold") and not _is_late(_support(law.laws()[0])[0]):
        edges.append(lower)
    return edges, _bulk_of(law) if hasattr(law, "exponent_name") and len(bulks) == len(_BULK) else bulks


def _support(law: Family) -> tuple[Array, Array]:
    """The law's support. A user's formula may have a threshold that it does not state there."""
    starts = [getattr(law, name) for name, found in traits(type(law)).items() if found.domain.before_failures]
    return (starts[0], np.inf) if starts and not has_support(type(law)) else law.support()


def has_edge(law: Family) -> bool:
    """Whether the law, or any of its components, starts after 0 or ends."""
    lower, upper = _support(law)
    return _is_late(lower) or not is_endless(upper) or (isinstance(law, Made) and any(map(has_edge, law.laws())))


def _is_late(start: Array) -> bool:
    """Whether the start of a support may lie after 0."""
    return xp.is_tensor(start) or np.ndim(start) > 0 or bool(start > 0)


def _bulk_of(law: Family) -> list[Array]:
    """By a search, unless the family has its own inverse, which need not work on tensors."""
    rank = max(getattr(value, "ndim", 0) for value in values_of(law).values())
    low = np.full([1] * rank, -_REACH)
    if type(law).log_time_at is Family.log_time_at or xp.is_tensor(*values_of(law).values()):
        return bulk(lambda log_t: law.log_hazards(log_t)[1], low, 2 * _REACH, _CELLS)
    return list(np.exp(np.clip(law.log_time_at(pieces.leading(_BULK, low)), -_REACH, _REACH)))


def bulk(log_cum_at: Callable[[Array], Array], low: Array, width: float, cells: int) -> list[Array]:
    """The times between which the bulk of lives end, sought at log times within `width` of `low`."""
    levels = pieces.leading(_BULK, low)
    found = pieces.crossing(lambda log_t: log_cum_at(log_t) - levels, low + 0 * levels, width, cells, _ROUNDS)
    return [xp.exp(found[i]) for i in range(len(_BULK))]
