"""What every fit can do, whichever way it was fitted."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pymc_lifetest._checks import choice, number
from pymc_lifetest.data.lifedata import LifeData
from pymc_lifetest.model.likelihood import Likelihood
from pymc_lifetest.model.maximum import Maximum, maximize
from pymc_lifetest.model.spec import LifeModel
from pymc_lifetest.results.ebayes import Hyperprior
from pymc_lifetest.results.estimates import EBayesEstimate, Estimate
from pymc_lifetest.results.goodness import TestResult, kolmogorov_smirnov
from pymc_lifetest.results.losses import Loss
from pymc_lifetest.results.targets import Hazard, MeanLife, Parameter, Quantile, Reliability, Target, as_target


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
        self._find_maximum: Callable[[], Maximum] = partial(maximize, likelihood)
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

    @cached_property
    def _maximum(self) -> Maximum:
        return self._find_maximum()

    @property
    @abstractmethod
    def _point(self) -> dict[str, float]:
        """One central value of every parameter: the ML estimate, or the middle of the posterior."""

    def _table(
        self, targets: Sequence[Target], index: pd.Index, prob: float, interval: str | None, side: str
    ) -> pd.DataFrame:
        one_sided = choice("side", side, ("both", "lower", "upper")) != "both"
        prob = 2 * number("prob", prob, 0.5, 1) - 1 if one_sided else number("prob", prob, 0, 1)
        kind = (
            self._intervals[0]
            if interval is None
            else choice(f"For a fit by {self.method}, interval", interval, self._intervals)
        )
        parts = [self._columns(target, prob, "eti" if one_sided and kind == "hdi" else kind) for target in targets]
        for target, part in zip(targets, parts, strict=True) if one_sided else ():
            lower, upper = target._range(self._layout)
            part |= (
                {"upper": np.full(target._size(), upper)}
                if side == "lower"
                else {"lower": np.full(target._size(), lower)}
            )
        names = parts[0] if parts else ("estimate", "sd", "lower", "upper")
        return pd.DataFrame(
            {name: np.concatenate([[], *(part[name] for part in parts)]) for name in names}, index=index
        )

    def summary(self, prob: float = 0.95, interval: str | None = None, *, side: str = "both") -> pd.DataFrame:
        """A table with a row for each parameter that is not fixed.

        Parameters
        ----------
        prob
            The probability, or the confidence level, of the interval.
        interval
            For a Bayesian fit ``"eti"`` (equal tails, the default) or ``"hdi"`` (the shortest). For ML
            ``"wald"`` (on the log or logit scale, the default) or ``"plain"`` (estimate +/- z sd).
        side
            ``"lower"`` or ``"upper"`` gives a one-sided bound. The other end is then the end of the range.
        """
        names = self._layout.free
        return self._table([Parameter(name) for name in names], pd.Index(names, name="parameter"), prob, interval, side)

    def reliability(
        self,
        t: ArrayLike,
        at: Any = None,
        *,
        prob: float = 0.95,
        interval: str | None = None,
        cause: Any = None,
        side: str = "both",
    ) -> pd.DataFrame:
        """The probability of surviving beyond each time in `t`.

        Parameters
        ----------
        at
            Stress levels, such as ``{"temp_c": 40}``, or a profile. By default the use level.
        prob, interval, side
            As in `summary`.
        cause
            A cause or a list of causes: the answer is for units that can fail of these alone.
        """
        target = Reliability(t, at, cause)
        return self._table([target], pd.Index(np.atleast_1d(target.t), name="time"), prob, interval, side)

    def hazard(
        self,
        t: ArrayLike,
        at: Any = None,
        *,
        prob: float = 0.95,
        interval: str | None = None,
        cause: Any = None,
        side: str = "both",
    ) -> pd.DataFrame:
        """The hazard rate at each time in `t`. The other arguments are as in `reliability`."""
        target = Hazard(t, at, cause)
        return self._table([target], pd.Index(np.atleast_1d(target.t), name="time"), prob, interval, side)

    def quantile(
        self,
        p: ArrayLike,
        at: Any = None,
        *,
        prob: float = 0.95,
        interval: str | None = None,
        cause: Any = None,
        side: str = "both",
    ) -> pd.DataFrame:
        """The time by which each fraction in `p` has failed; 0.10 gives the B10 life. See `reliability`."""
        target = Quantile(p, at, cause)
        return self._table([target], pd.Index(np.atleast_1d(target.p), name="p"), prob, interval, side)

    def mean_life(
        self, at: Any = None, *, prob: float = 0.95, interval: str | None = None, cause: Any = None, side: str = "both"
    ) -> pd.DataFrame:
        """The mean time to failure. The arguments are as in `reliability`."""
        return self._table([MeanLife(at, cause)], pd.Index(["mean_life"]), prob, interval, side)

    def table(
        self, target: Any, *, prob: float = 0.95, interval: str | None = None, side: str = "both"
    ) -> pd.DataFrame:
        """The table for any target, such as a function of the parameters. See `estimate` and `summary`."""
        found = as_target(target)
        return self._table(
            [found], pd.Index([str(point) for point in found._points()], name="target"), prob, interval, side
        )

    @abstractmethod
    def estimate(self, target: Any, loss: Loss | None = None) -> Estimate:
        """The estimate that minimizes the posterior expectation of a loss, with its risk and Monte Carlo error.

        Parameters
        ----------
        target
            A parameter's name, `Reliability`, `Hazard`, `Quantile`, `MeanLife`, or a function of the parameters:
            ``lambda shape, scale: ...``, or ``lambda p: p["rate[2]"] / p["rate[1]"]``.
        loss
            By default `Squared`. An ML fit takes none, and gives its own estimate.

        Raises
        ------
        EstimationError
            If the expectation is known not to exist. Where only the draws suggest that, it warns.
        """

    @abstractmethod
    def ebayes(
        self, target: Any, hyperpriors: Mapping[str, Hyperprior], loss: Loss | None = None, *, nodes: int | None = None
    ) -> EBayesEstimate:
        """The Bayes estimate, averaged over a hyperprior. It is not a hierarchical posterior mean.

        Parameters
        ----------
        target, loss
            As in `estimate`.
        hyperpriors
            A `Hyperprior` for each parameter whose prior is to vary. Each prior keeps its truncation, each
            entry of a parameter varies on its own, and the other parameters keep their priors.
        nodes
            The number of quadrature nodes along each axis. By default, as many as the accuracy needs.
        """

    def ks_test(self, *, exact: bool = False) -> TestResult:
        """The Kolmogorov-Smirnov distance between the fitted law and uncensored data, with its p-value.

        The p-value is the asymptotic one unless `exact`. It is optimistic when parameters were fitted.
        """
        return kolmogorov_smirnov(self._likelihood, self._point, exact)

    def _details(self) -> list[str]:
        """Lines that describe the fit, below its table."""
        return [f"Fixed: {name} = {value:g}" for name, value in self.fixed.items()]

    def __repr__(self) -> str:
        head = f"{self.model}\nfitted by {self.method} to {self.data.n_units} units, {self.data.n_failures} failures"
        table = self.summary().to_string(float_format="{:.5g}".format, index_names=False)
        return "\n".join(
            [head, "", table, "", *self._details(), *(f"Warning: {text}" for text in self.warnings)]
        ).rstrip()
