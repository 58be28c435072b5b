"""Whether floating point has cut a posterior short. Samplers keep a positive parameter between 1e-300 and 1e300."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pymc_lifetest.ml.fitting import has_peak
from pymc_lifetest.problem.folds import LOG_HUGE
from pymc_lifetest.problem.posterior import Posterior

_NEAR_THE_END = 10.0  # in logarithms. A parameter that gets so far has a standard deviation of more
_LEAST_SHARE = 1e-3  # of the draws there. With fewer, the mass beyond would move no limit
_LEVEL = 0.1  # the change in log-likelihood over that distance that counts as none


@np.errstate(all="ignore")
def cut_short(posterior: Posterior, values: Mapping[str, Any], weights: np.ndarray) -> list[str]:
    """A warning if draws reach that end while the likelihood still changes. Where it is level, nothing is lost."""
    for name in (name for name in posterior.priors if posterior.parameters.slots[name].domain.lower == 0):
        logs = np.log(values[name])
        is_near = np.abs(logs) > LOG_HUGE - _NEAR_THE_END
        if weights @ is_near < _LEAST_SHARE:
            continue
        draw = int(np.argmax(weights * is_near))
        there = {other: each[draw] if np.ndim(each) else each for other, each in values.items()}
        inwards = np.exp(logs[draw] - np.sign(logs[draw]) * np.array([0.0, _NEAR_THE_END]))
        if not np.ptp(posterior.problem(there | {name: inwards})) < _LEVEL:
            return [_message(posterior, name, logs[draw] > 0)]
    return []


def _message(posterior: Posterior, name: str, is_huge: bool) -> str:
    remedies = (advice for advice, other in posterior.problem.rescaled() if has_peak(other))
    return (
        f"The posterior is cut off where {name} {'overflows, at 1e300' if is_huge else 'underflows, at 1e-300'}, so "
        f"every estimate and interval may be wrong. {next(remedies, 'State tighter priors')}, and fit again."
    )
