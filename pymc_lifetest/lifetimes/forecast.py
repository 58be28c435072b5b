"""Forecasts from maximum likelihood, by the confidence distribution of the share that will fail."""

import numpy as np
from scipy import special

from pymc_lifetest.errors import warn
from pymc_lifetest.lifetimes.failing import DRAWS, Failing, random_failures
from pymc_lifetest.ml import coverage
from pymc_lifetest.ml.coverage import Verdict
from pymc_lifetest.ml.signed_root import SignedRoot

_SCORES = np.array([-3.7, -2.7, -2.0, -1.3, -0.5, 0.5, 1.3, 2.0, 2.7, 3.7])
_CERTAIN = 40.0  # the size of a log cumulative hazard at which all units fail, or none


@np.errstate(all="ignore")
def by_confidence(failing: Failing, signed_root: SignedRoot, rng: np.random.Generator) -> np.ndarray:
    """Random numbers of failures, with the expected share drawn from its confidence distribution.

    That law has the adjusted profile limits as its quantiles, so the prediction interval is calibrated as they are.
    """
    limits, estimate = signed_root.of(failing), signed_root.maximum.values
    shift = np.nan_to_num(limits.plain(0.5).adjustment)
    inner = [limits.plain(score - shift) for score in _SCORES[np.argsort(np.abs(_SCORES - shift))]]
    found = sorted(inner, key=lambda limit: limit.knot.root)
    verdict = Verdict(False, abs(shift))
    if verdict.is_rough:
        warn(coverage.message(signed_root.problem.events, "prediction", [(failing, verdict)]))
    sets = [estimate if x.knot.peak is None else signed_root.profile.values(x.knot.peak.point) for x in found]
    values = {name: np.array([each[name] for each in sets]) for name in estimate}
    ends = np.array([limit.knot.value for limit in found])[:, None]
    scores = np.maximum.accumulate([limit.score for limit in found])
    place = np.interp(special.ndtri((np.arange(DRAWS) + 0.5) / DRAWS), scores, np.arange(len(found)))
    below = np.minimum(place.astype(int), len(found) - 2)
    drawn = np.zeros(DRAWS)
    for rows in failing.blocks(DRAWS):
        logs = np.where(np.isinf(ends), ends, np.log(failing.hazard_ahead(values, rows))).clip(-_CERTAIN, _CERTAIN)
        between = logs[below] + (place - below)[:, None] * (logs[below + 1] - logs[below])
        drawn += random_failures(failing, rows, np.exp(between), rng)
    return drawn
