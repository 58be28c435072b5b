"""What every fit can do, whichever way it was fitted."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pymc_lifetest._checks import choice, number
from pymc_lifetest.data.lifedata import LifeData
from pymc_lifetest.model.likelihood import Likelihood
from pymc_lifetest.model.spec import LifeModel
from pymc_lifetest.results.targets import Hazard, MeanLife, Parameter, Quantile, Reliability, Target


class Fit(ABC):
    """The result of `lt.fit`.

    Each table is a DataFrame with `estimate` (the ML estimate or the posterior median), `sd`, `lower`
    and `upper`. Bayesian tables add `mean`.

    Attributes
    ----------
    model, data, method
        What was fitted, and how.
    warnings
        The reasons, if any, not to take the answer at face value.
    """

    _intervals: ClassVar[tuple[str, ...]]

    def __init__(self, likelihood: Likelihood, method: str, warnings: Sequence[str]) -> None:
        self._likelihood, self._layout = likelihood, likelihood.layout
        self.model: LifeModel = likelihood.layout.model
        self.data: LifeData = likelihood.data
        self.method = method
        self.warnings = list(warnings)

    @property
    def use(self) -> dict[str, Any]:
        """The level of each stress at which results are given by default."""
        return dict(self._layout.use)

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters that were held, with their values."""
        return dict(self._layout.fixed)

    @abstractmethod
    def _columns(self, target: Target, prob: float, interval: str) -> dict[str, np.ndarray]:
        """The columns of a table, with one entry for each point of the target."""

    def _table(self, targets: Sequence[Target], index: pd.Index, prob: float, interval: str | None) -> pd.DataFrame:
        prob = number("prob", prob, 0, 1)
        kind = (
            self._intervals[0]
            if interval is None
            else choice(f"For a fit by {self.method}, interval", interval, self._intervals)
        )
        parts = [self._columns(target, prob, kind) for target in targets]
        names = parts[0] if parts else ("estimate", "sd", "lower", "upper")
        return pd.DataFrame(
            {name: np.concatenate([[], *(part[name] for part in parts)]) for name in names}, index=index
        )

    def summary(self, prob: float = 0.95, interval: str | None = None) -> pd.DataFrame:
        """A table with a row for each parameter that is not fixed.

        Parameters
        ----------
        prob
            The probability, or the confidence level, of the interval.
        interval
            For a Bayesian fit ``"eti"`` (equal tails, the default) or ``"hdi"`` (the shortest). For ML
            ``"wald"`` (on the log or logit scale, the default) or ``"plain"`` (estimate +/- z sd).
        """
        names = self._layout.free
        return self._table([Parameter(name) for name in names], pd.Index(names, name="parameter"), prob, interval)

    def reliability(
        self,
        t: ArrayLike,
        at: Any = None,
        *,
        prob: float = 0.95,
        interval: str | None = None,
        cause: Any = None,
    ) -> pd.DataFrame:
        """The probability of surviving beyond each time in `t`.

        Parameters
        ----------
        at
            Stress levels, such as ``{"temp_c": 40}``, or a profile. By default the use level.
        prob, interval
            As in `summary`.
        cause
            A cause or a list of causes: the answer is for units that can fail of these alone.
        """
        target = Reliability(t, at, cause)
        return self._table([target], pd.Index(np.atleast_1d(target.t), name="time"), prob, interval)

    def hazard(
        self,
        t: ArrayLike,
        at: Any = None,
        *,
        prob: float = 0.95,
        interval: str | None = None,
        cause: Any = None,
    ) -> pd.DataFrame:
        """The hazard rate at each time in `t`. The other arguments are as in `reliability`."""
        target = Hazard(t, at, cause)
        return self._table([target], pd.Index(np.atleast_1d(target.t), name="time"), prob, interval)

    def quantile(
        self,
        p: ArrayLike,
        at: Any = None,
        *,
        prob: float = 0.95,
        interval: str | None = None,
        cause: Any = None,
    ) -> pd.DataFrame:
        """The time by which each fraction in `p` has failed; 0.10 gives the B10 life. See `reliability`."""
        target = Quantile(p, at, cause)
        return self._table([target], pd.Index(np.atleast_1d(target.p), name="p"), prob, interval)

    def mean_life(
        self, at: Any = None, *, prob: float = 0.95, interval: str | None = None, cause: Any = None
    ) -> pd.DataFrame:
        """The mean time to failure. The arguments are as in `reliability`."""
        return self._table([MeanLife(at, cause)], pd.Index(["mean_life"]), prob, interval)

    def _details(self) -> list[str]:
        """Lines that describe the fit, below its table."""
        return [f"Fixed: {name} = {value:g}" for name, value in self.fixed.items()]

    def __repr__(self) -> str:
        head = f"{self.model}\nfitted by {self.method} to {self.data.n_units} units, {self.data.n_failures} failures"
        table = self.summary().to_string(float_format="{:.5g}".format, index_names=False)
        return "\n".join(
            [head, "", table, "", *self._details(), *(f"Warning: {text}" for text in self.warnings)]
        ).rstrip()
