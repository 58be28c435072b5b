"""A cause's share of the failures in an interval, by a quadrature that the laws place. For NumPy and PyTensor alike."""

from collections.abc import Sequence

from pymc_lifetest import math as xp
from pymc_lifetest._numerics import pieces
from pymc_lifetest._numerics.pieces import Rule
from pymc_lifetest.lifetimes import hazards, history, landmarks
from pymc_lifetest.lifetimes.layout import Cause
from pymc_lifetest.math import Array
from pymc_lifetest.problem.parameters import Values

_REACH = 20.0  # a bulk that a hazard factor has moved is sought down to exp(-20) of the interval's end
_CELLS = 32  # in each round of that search, which place it to 0.5%
_MOST_LOG_CUM = 600.0  # so that a sum of cumulative hazards cannot overflow


def log_chances(causes: Sequence[Cause], values: Values, block: Values, rule: Rule) -> list[Array]:
    """For each cause, the log chance of failing of it in the interval, but for a constant that all share.

    The block describes all times up to the intervals' ends, and ``start`` and ``end`` bound them.
    """
    nodes = pieces.nodes_between(*_pieces(causes, values, block, rule), rule)
    log_h, log_cum = zip(*(hazards.log_hazards_along(x, values, block, nodes.time, rule) for x in causes), strict=True)
    all_h, all_cum = xp.logsumexp(log_h), xp.minimum(xp.logsumexp(log_cum), _MOST_LOG_CUM)
    log_alive = xp.constant(xp.exp(all_cum[0, 0])) - xp.exp(all_cum)
    found = [pieces.log_total(nodes.log_weight + log_alive + rate) for rate in log_h]
    if not any(landmarks.has_edge(hazards.law(cause, values, block)) for cause in causes):
        return found  # next to nothing lies in the margins
    failing = xp.log_cumulative_hazard_to_log_cdf(pieces.log_gain(*pieces.at_margins(all_cum, rule)))
    failing = failing + pieces.at_margins(log_alive, rule)[0]
    margins = [pieces.log_total(failing + pieces.at_margins(rate - all_h, rule)[1]) for rate in log_h]
    return [xp.logaddexp(*pair) for pair in zip(found, margins, strict=True)]


def _pieces(causes: Sequence[Cause], values: Values, block: Values, rule: Rule) -> tuple[Array, Array]:
    """The interval, cut at the changes of stress and at each cause's landmarks."""
    start, end = block["start"], block["end"]
    if "past.end" in block:
        edges = pieces.held(history.edges_of(block, end), start, end)
    else:
        edges = xp.joined([start[None], end[None]])
    times = []
    for cause in causes:
        times += hazards.landmark_times(cause, values, block, rule)
        if any(term.acts_on == "hazard" for term in cause.terms):
            times += _bulk_under_stress(cause, values, block, rule)
    return pieces.cut(edges, times)


def _bulk_under_stress(cause: Cause, values: Values, block: Values, rule: Rule) -> list[Array]:
    """The times between which the bulk of a cause's lives end, with the factor on the hazard."""

    def log_cum(log_t: Array) -> Array:
        return hazards.log_hazards_along(cause, values, block, xp.exp(log_t), rule)[1]

    return landmarks.bulk(log_cum, block["log_time"] - _REACH, _REACH, _CELLS)
