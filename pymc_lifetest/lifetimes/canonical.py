"""The canonical parameter of r* for lives, by moving the times (Fraser, Reid and Wu 1999).

Each failure keeps its cumulative hazard, and so does a survivor that left at a failure. At a time that was fixed
beforehand, the end of a test or a change of stress, units cross from one side to the other instead. It does not
serve intervals or right truncation, nor laws in which a small change would move a late failure very far, as with a
defective fraction.
"""

from collections.abc import Callable

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest.data.columns import CENSORED, FAILED
from pymc_lifetest.data.lifedata import amounts_of, codes_of
from pymc_lifetest.lifetimes import exposure
from pymc_lifetest.lifetimes.blocks import Likelihood
from pymc_lifetest.problem.parameters import Values

_NUDGE = 1e-6  # of a time, for the slope of the log hazard


def moving_times(
    likelihood: Likelihood, around: Values, differences: Callable[[np.ndarray], np.ndarray]
) -> tuple[Callable[[Values], np.ndarray], np.ndarray]:
    """The canonical parameter as a function, and its values on the stencil `around` the maximum."""
    places = _Places(likelihood)
    log_h, hazard, cumulative = places.hazards(around)
    count = amounts_of(likelihood.data)[places.rows]
    growth = differences(cumulative - places.at_entry(around)) * count  # of the cumulative hazard, along each axis
    speed = -growth / hazard[0]
    shares = places.odds[:, None, None] * np.exp(log_h) / hazard  # of each way in which a failure can be recorded
    failed, earlier, moving = places.failed, places.earlier, places.moving
    step = _NUDGE * places.time[failed]

    on_log_h = shares[:, :1] * growth * places.crossing
    on_log_h[..., earlier] = -shares[:, :1, failed] * speed[:, failed] / step
    on_log_h[..., failed] = -on_log_h[..., earlier]
    if len(shares) > 1:  # the causes' shares change, both with the parameters and as the failure moves
        drift = (shares[:, :1, failed] - shares[:, :1, earlier]) / step * speed[:, failed]
        on_log_h[..., failed] += drift + np.array([differences(share[:, failed]) for share in shares]) * count[failed]
    on_log_h, on_hazard = np.nan_to_num(on_log_h).swapaxes(1, 2), np.where(moving, -speed, 0.0).T

    def combined(log_h: np.ndarray, hazard: np.ndarray) -> np.ndarray:
        return (log_h @ on_log_h).sum(axis=0) + hazard @ on_hazard

    return lambda values: combined(*places.hazards(values)[:2]), combined(log_h, hazard)


class _Places:
    """The times at which the log-likelihood feels the data move.

    `failed` and `earlier` pick the failures and a moment before each. `moving` marks what moves with a failure.
    `crossing` is 1 just before a fixed time, and -1 just after one that units live through.
    """

    def __init__(self, likelihood: Likelihood) -> None:
        self._likelihood, data = likelihood, likelihood.data
        present = (data.count > 0) & (data.time > 0)
        failures, survivors = (np.flatnonzero(present & (codes_of(data) == code)) for code in (FAILED, CENSORED))
        tied = np.isin(data.time[survivors], data.time[failures]) & (not data.entry.any())
        parts = [  # the rows, their times, whether they move, and the crossing
            (failures, data.time[failures], True, 0),
            (failures, data.time[failures] * (1 - _NUDGE), False, 0),
            (survivors, data.time[survivors], tied, ~tied),
        ]
        if likelihood.changing:
            for change in exposure.breaks(data.stress, likelihood.changing, len(data)):
                rows = np.flatnonzero(present & (data.entry < change) & (change < data.time))
                parts += [(rows, change[rows], False, 1), (rows, change[rows] * (1 + 1e-12), False, -1)]
        self.rows, self.time, self.moving, self.crossing = (
            np.concatenate([np.full(len(part[0]), part[i]) for part in parts]) for i in range(4)
        )
        self.failed, self.earlier = slice(len(failures)), slice(len(failures), 2 * len(failures))
        self._log_hazards = likelihood.log_hazards_at(self.rows, self.time)
        self.odds = np.ones(1)
        if (causes := len(likelihood.layout.causes)) > 1:
            unknown = np.average(likelihood.named[:, failures].all(axis=0), weights=amounts_of(data)[failures])
            self.odds = np.append(np.full(causes, 1 - unknown), unknown)

    def hazards(self, values: Values) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The log hazard of each cause and then, if there are several, of all; the hazard; the cumulative hazard."""
        log_h, log_cum = self._log_hazards(values)
        log_total = xp.logsumexp(log_h)
        recorded = np.broadcast_arrays(*log_h, log_total) if len(log_h) > 1 else log_h
        return np.array(recorded), np.exp(log_total), np.exp(xp.logsumexp(log_cum))

    def at_entry(self, values: Values) -> np.ndarray | float:
        entry = self._likelihood.data.entry[self.rows]
        return self._likelihood.cumulative_hazard(values, entry, self.rows) if entry.any() else 0.0
