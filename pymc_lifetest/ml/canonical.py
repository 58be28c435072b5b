"""The adjustment that makes the signed root of the likelihood ratio standard normal in small tests.

Barndorff-Nielsen's r* is r + log(q / r) / r. It needs a canonical parameter: the derivative of the log-likelihood
as the data move the way that a change in the true parameters would move them. There are two ways to take it.

Moving the times (Fraser, Reid and Wu 1999)
    Each failure keeps its cumulative hazard, and so does a survivor that left at a failure. At a time that was fixed
    beforehand, the end of a test or a change of stress, units cross from one side to the other instead.
Weighting the units (Severini 1999)
    Each unit gains weight by its score. It is rougher, but serves intervals, right truncation, and laws in which a
    small change would move a late failure very far, as with a defective fraction.

At the maximum, the Jacobian of either should be the observed information. The one that comes nearer is used.
"""

from collections.abc import Callable, Mapping

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest.data.columns import CENSORED, FAILED
from pymc_lifetest.data.lifedata import amounts_of, codes_of
from pymc_lifetest.lifetimes import exposure
from pymc_lifetest.lifetimes.blocks import Likelihood
from pymc_lifetest.ml.delta import Stencil

Values = Mapping[str, np.ndarray]

_NUDGE = 1e-6  # of a time, for the slope of the log hazard
_CELLS = 500_000  # parameter sets times rows, in one evaluation
_NEAR_ENOUGH = 0.3  # from the identity, for moving the times to be used without trying the other way


class Canonical:
    """The canonical parameter, scaled so that near the maximum it is the distance in standard errors."""

    @np.errstate(all="ignore")
    def __init__(self, likelihood: Likelihood, stencil: Stencil) -> None:
        data, around = likelihood.data, {name: array[0] for name, array in stencil.values.items()}
        self._rows = len(data)
        can_move = (codes_of(data) <= CENSORED).all() and data.truncated_at is None
        ways = [_moving_times, _weighting_units] if can_move else [_weighting_units]
        least = np.nan
        for way in ways:
            function, found = way(likelihood, around, stencil.differences)
            jacobian = stencil.differences(found)
            distance = np.nan_to_num(np.abs(jacobian - np.eye(len(jacobian))).max(), nan=np.inf)
            if not distance >= least:
                least, self._function, self._origin, self._jacobian = distance, function, found[0], jacobian
            if distance < _NEAR_ENOUGH:
                break
        try:
            self._scaling = np.linalg.inv(self._jacobian)
        except np.linalg.LinAlgError:
            self._scaling = np.full_like(self._jacobian, np.nan)

    @np.errstate(all="ignore")
    def __call__(self, values: Values) -> np.ndarray:
        """A row for each parameter set."""
        n, stride = max(map(np.size, values.values())), max(_CELLS // self._rows, 1)
        parts = [
            self._function({name: x[first : first + stride] if np.size(x) > 1 else x for name, x in values.items()})
            for first in range(0, n, stride)
        ]
        return (np.concatenate(parts) - self._origin) @ self._scaling


@np.errstate(all="ignore")
def adjustment(root: np.ndarray, canonical: np.ndarray, tangents: np.ndarray, volume: np.ndarray) -> np.ndarray:
    """r* - r, at points of a profile whose signed root is `root`.

    `tangents` holds the derivatives of the `canonical` parameter along directions that leave the target as it is,
    and `volume` the determinant of the information in those directions.
    """
    q = np.abs(np.linalg.det(np.concatenate([canonical[..., None, :], tangents], axis=-2))) / np.sqrt(volume)
    return np.log(q / np.abs(root)) / root


Differences = Callable[[np.ndarray], np.ndarray]
Way = tuple[Callable[[Values], np.ndarray], np.ndarray]
"""The canonical parameter as a function, and its values on the stencil."""


def _weighting_units(likelihood: Likelihood, around: Values, differences: Differences) -> Way:
    table = likelihood.per_unit(around)
    weights = (differences(table) * amounts_of(likelihood.data)).T
    return lambda values: likelihood.per_unit(values) @ weights, table @ weights


def _moving_times(likelihood: Likelihood, around: Values, differences: Differences) -> Way:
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
        self.odds = np.ones(1)
        if (causes := len(likelihood.layout.causes)) > 1:
            unknown = np.average(likelihood.named[:, failures].all(axis=0), weights=amounts_of(data)[failures])
            self.odds = np.append(np.full(causes, 1 - unknown), unknown)

    def hazards(self, values: Values) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The log hazard of each cause and then, if there are several, of all; the hazard; the cumulative hazard."""
        log_h, log_cum = self._likelihood.log_hazards(values, self.rows, self.time)
        log_total = xp.logsumexp(log_h)
        recorded = np.broadcast_arrays(*log_h, log_total) if len(log_h) > 1 else log_h
        return np.array(recorded), np.exp(log_total), np.exp(xp.logsumexp(log_cum))

    def at_entry(self, values: Values) -> np.ndarray | float:
        entry = self._likelihood.data.entry[self.rows]
        return self._likelihood.cumulative_hazard(values, entry, self.rows) if entry.any() else 0.0
