"""What a report is asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pymc_lifetest._support.arguments import show
from pymc_lifetest.data.profiles import Profile
from pymc_lifetest.errors import DataError
from pymc_lifetest.fits.base import Fit
from pymc_lifetest.lifetimes.life import stresses
from pymc_lifetest.report.answers import conditions_asked


@dataclass(frozen=True)
class Question:
    """The arguments of `Fit.report`, with a list wherever there may be several."""

    quantiles: Sequence[float]
    times: Sequence[float]
    prob: float
    interval: str | None
    side: str
    at: Sequence[dict[str, Any]]
    mean_life: bool
    forecast: Sequence[float]
    until: float | None

    @classmethod
    def of(
        cls,
        quantiles: ArrayLike,
        times: ArrayLike,
        prob: float,
        interval: str | None,
        side: str,
        at: Any,
        mean_life: bool,
        forecast: ArrayLike,
        until: float | None,
    ) -> Self:
        """From arguments that may each be one value or several."""
        conditions = [] if at is None else at if isinstance(at, list | tuple) else [at]
        if not all(isinstance(each, Mapping | Profile) for each in conditions):
            raise DataError(f"at is {show(at)}, but must be stress levels, as in {{'temp_c': 40}}, or a list of such.")
        fractions, ages, ends = (np.ravel(numbers).tolist() for numbers in (quantiles, times, forecast))
        return cls(fractions, ages, prob, interval, side, list(map(stresses, conditions)), mean_life, ends, until)

    def conditions(self, fit: Fit) -> list[dict[str, Any]]:
        """The level of every stress, at each condition that the answer is for."""
        return [fit.use | each for each in conditions_asked(fit.use, fit.data, self.at)]
