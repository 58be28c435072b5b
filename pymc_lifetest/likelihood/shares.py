"""A cause's share of the failures in an interval, by a quadrature that the laws place. For NumPy and PyTensor alike."""

from collections.abc import Sequence

from pymc_lifetest import math as xp
from pymc_lifetest._numerics import pieces
from pymc_lifetest._numerics.pieces import Rule
from pymc_lifetest.likelihood import hazards, history, landmarks
from pymc_lifetest.likelihood.hazards import Values
from pymc_lifetest.likelihood.layout import Cause
from pymc_lifetest.math import Array

_REACH = 20.0  # a bulk that a hazard factor has moved is sought down to exp(-20) of the interval's end
_CELLS = 32  # in each round of that search, which place it to 0.5%
_MOST_LOG_CUM = 600.0  # so that a sum of cumulative hazards cannot overflow


def log_chances(causes: Sequence[Cause], values: Values, block: Values, rule: Rule) -> list[Array]:
    """For each cause, the log chance of failing of it in the interval, but for a constant that all share.

    The block describes all times up to the intervals' ends, and ``start`` and ``end`` bound them.
    """
    nodes = pieces.nodes_between(_edges(causes, values, block, rule), rule)
    log_h, log_cum = zip(*(hazards.log_hazards_along(x, values, block, nodes.time, rule) for x in causes), strict=True)
    all_h, all_cum = xp.logsumexp(log_h), xp.minimum(xp.logsumexp(log_cum), _MOST_LOG_CUM)
    log_alive = xp.exp(all_cum[0, 0]) - xp.exp(all_cum)

    def in_margin(rate: Array, before: int, after: int) -> Array:
        failing = xp.log_cumulative_hazard_to_log_cdf(pieces.log_gain(all_cum[before], all_cum[after]))
        return log_alive[before] + failing + (rate[after] - all_h[after])

    return [
        pieces.log_integral(nodes, log_alive + rate, xp.logsumexp([in_margin(rate, *ends) for ends in pieces.MARGINS]))
        for rate in log_h
    ]


def _edges(causes: Sequence[Cause], values: Values, block: Values, rule: Rule) -> Array:
    """The interval's ends, with the changes of stress and each cause's landmarks between them."""
    start, end = block["start"], block["end"]
    if "past.end" in block:
        edges = pieces.held(history.edges_of(block, end), start, end)
    else:
        edges = xp.joined([start[None], end[None]])
    for cause in causes:
        edges = pieces.cut(edges, hazards.landmark_times(cause, values, block, rule))
        if any(term.acts_on == "hazard" for term in cause.terms):
            edges = pieces.cut(edges, _bulk_under_stress(cause, values, block, rule))
    return edges


def _bulk_under_stress(cause: Cause, values: Values, block: Values, rule: Rule) -> list[Array]:
    """The times between which the bulk of a cause's lives end, with the factor on the hazard."""

    def log_cum(log_t: Array) -> Array:
        return hazards.log_hazards_along(cause, values, block, xp.exp(log_t), rule)[1]

    return landmarks.bulk(log_cum, block["log_time"] - _REACH, _REACH, _CELLS)
