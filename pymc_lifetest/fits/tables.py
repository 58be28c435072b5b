"""The tables of estimates and intervals that every fit gives."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pymc_lifetest._support.arguments import choice, listing, number
from pymc_lifetest.data.names import matching
from pymc_lifetest.errors import DataError
from pymc_lifetest.problem.parameters import Parameters
from pymc_lifetest.targets.base import Parameter, Target, as_target, points_of, range_of, size_of
from pymc_lifetest.targets.quantities import AccelerationFactor, Hazard, Incidence, MeanLife, Quantile, Reliability

EXACT = "exact"


class Tables(ABC):
    """Each table comes from `_parts`, which each kind of fit defines."""

    method: str
    _parameters: Parameters
    _intervals: ClassVar[tuple[str, ...]]

    @abstractmethod
    def _parts(self, targets: Sequence[Target], prob: float, interval: str, side: str) -> list[dict[str, np.ndarray]]:
        """The columns for each target, with an entry for each point. `prob` is that between both limits."""

    def _exact_parts(self, targets: Sequence[Target], prob: float) -> list[dict[str, np.ndarray]]:
        """As `_parts`, with limits that come from the data alone, whatever the method of the fit."""
        raise DataError(f"This kind of model has no exact limits. Use one of {listing(self._intervals)}.")

    def _table(
        self, targets: Sequence[Target], index: pd.Index, prob: float, interval: str | None, side: str
    ) -> pd.DataFrame:
        one_sided = choice("side", side, ("both", "lower", "upper")) != "both"
        least = 0.0 if interval == EXACT else 0.5  # a demonstration may be planned at any confidence
        prob = 2 * number("prob", prob, least, 1) - 1 if one_sided else number("prob", prob, 0, 1)
        kind = (
            self._intervals[0]
            if interval is None
            else choice(f"For a fit by {self.method}, interval", interval, (*self._intervals, EXACT))
        )
        parts = self._exact_parts(targets, prob) if kind == EXACT else self._parts(targets, prob, kind, side)
        for target, part in zip(targets, parts, strict=True) if one_sided else ():
            lower, upper = range_of(target, self._parameters)
            part |= (
                {"upper": np.full(size_of(target), upper)}
                if side == "lower"
                else {"lower": np.full(size_of(target), lower)}
            )
        names = parts[0] if parts else ("estimate", "sd", "lower", "upper")
        return pd.DataFrame(
            {name: np.concatenate([[], *(part[name] for part in parts)]) for name in names}, index=index
        )

    def _table_at(
        self, target: Callable[[Any], Target], at: Any, index: pd.Index, prob: float, interval: str | None, side: str
    ) -> pd.DataFrame:
        """The table at one condition or, for a DataFrame, at that of each row, with the levels in the index."""
        if not isinstance(at, pd.DataFrame):
            return self._table([target(at)], index, prob, interval, side)
        levels = _conditions(at, self._parameters)
        targets = [target(row) for row in levels.to_dict("records")]
        rows = levels.iloc[np.repeat(np.arange(len(levels)), len(index))]
        names, columns = list(rows), [values for _, values in rows.items()]
        if index.name is not None:
            names, columns = [*names, index.name], [*columns, np.tile(index, len(levels))]
        every = pd.MultiIndex.from_arrays(columns, names=names) if len(names) > 1 else pd.Index(columns[0])
        return self._table(targets, every, prob, interval, side)

    def summary(self, prob: float = 0.95, interval: str | None = None, *, side: str = "both") -> pd.DataFrame:
        """A table with a row for each parameter that is not fixed.

        Parameters
        ----------
        prob
            The probability, or the confidence level, of the interval.
        interval
            For a Bayesian fit ``"eti"`` (equal tails, the default) or ``"hdi"`` (the shortest). For ML
            ``"wald"`` (on the log or logit scale, the default), ``"plain"`` (estimate +/- z sd),
            ``"profile"`` (by the likelihood ratio), ``"adjusted"`` (the profile, corrected for a small test),
            ``"bootstrap"`` or ``"percentile"`` (which repeat the test). One that is too narrow for the data warns.
            Where only a scale or a rate is free, any fit has ``"exact"``: chi-square or binomial confidence limits.
        side
            ``"lower"`` or ``"upper"`` gives a one-sided bound. The other end is then the end of the range.

        Returns
        -------
        DataFrame
            `estimate`, `sd`, `lower` and `upper`, and for a Bayesian fit `mean`.

        Examples
        --------
        >>> table = fit.summary(prob=0.9)
        """
        names = self._parameters.free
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
        given: float | None = None,
    ) -> pd.DataFrame:
        """The probability of surviving beyond each time in `t`.

        Parameters
        ----------
        t
            A time, or a list of times.
        at
            Stress levels, such as ``{"temp_c": 40}``, or a profile. By default the use level. A DataFrame
            gives a condition in each row.
        prob
            The probability, or the confidence level, of the interval.
        interval
            The kind of interval: ``"eti"`` (the default) or ``"hdi"`` for a Bayesian fit, and ``"wald"`` (the
            default), ``"plain"``, ``"profile"``, ``"adjusted"``, ``"bootstrap"`` or ``"percentile"`` for ML.
            Where only a scale or a rate is free, any fit has ``"exact"``.
        cause
            A cause or a list of causes: the answer is for units that can fail of these alone.
        side
            ``"lower"`` or ``"upper"`` for a one-sided bound.
        given
            An age that the unit has reached: the answer is P(T > t | T > given).

        Returns
        -------
        DataFrame
            `estimate`, `sd`, `lower` and `upper`, and for a Bayesian fit `mean`.

        Examples
        --------
        >>> table = fit.reliability(5000, at={"temp_c": 40})
        """
        target = partial(Reliability, t, cause=cause, given=given)
        return self._table_at(target, at, pd.Index(np.atleast_1d(target().t), name="time"), prob, interval, side)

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
        """The hazard rate at each time in `t`.

        Parameters
        ----------
        t
            A time, or a list of times.
        at
            Stress levels, such as ``{"temp_c": 40}``, or a profile. By default the use level. A DataFrame
            gives a condition in each row.
        prob
            The probability, or the confidence level, of the interval.
        interval
            The kind of interval: ``"eti"`` (the default) or ``"hdi"`` for a Bayesian fit, and ``"wald"`` (the
            default), ``"plain"``, ``"profile"``, ``"adjusted"``, ``"bootstrap"`` or ``"percentile"`` for ML.
            Where only a scale or a rate is free, any fit has ``"exact"``.
        cause
            A cause or a list of causes: the answer is for units that can fail of these alone.
        side
            ``"lower"`` or ``"upper"`` for a one-sided bound.

        Returns
        -------
        DataFrame
            `estimate`, `sd`, `lower` and `upper`, and for a Bayesian fit `mean`.

        Examples
        --------
        >>> table = fit.hazard([1000, 5000])
        """
        target = partial(Hazard, t, cause=cause)
        return self._table_at(target, at, pd.Index(np.atleast_1d(target().t), name="time"), prob, interval, side)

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
        """The time by which each fraction in `p` has failed; 0.10 gives the B10 life.

        Parameters
        ----------
        p
            A fraction that has failed, or a list of them; 0.10 gives the B10 life.
        at
            Stress levels, such as ``{"temp_c": 40}``, or a profile. By default the use level. A DataFrame
            gives a condition in each row.
        prob
            The probability, or the confidence level, of the interval.
        interval
            The kind of interval: ``"eti"`` (the default) or ``"hdi"`` for a Bayesian fit, and ``"wald"`` (the
            default), ``"plain"``, ``"profile"``, ``"adjusted"``, ``"bootstrap"`` or ``"percentile"`` for ML.
            Where only a scale or a rate is free, any fit has ``"exact"``.
        cause
            A cause or a list of causes: the answer is for units that can fail of these alone.
        side
            ``"lower"`` or ``"upper"`` for a one-sided bound.

        Returns
        -------
        DataFrame
            `estimate`, `sd`, `lower` and `upper`, and for a Bayesian fit `mean`.

        Examples
        --------
        >>> table = fit.quantile(0.1, side="lower")
        """
        target = partial(Quantile, p, cause=cause)
        return self._table_at(target, at, pd.Index(np.atleast_1d(target().p), name="p"), prob, interval, side)

    def mean_life(
        self, at: Any = None, *, prob: float = 0.95, interval: str | None = None, cause: Any = None, side: str = "both"
    ) -> pd.DataFrame:
        """The mean time to failure.

        Parameters
        ----------
        at
            Stress levels, such as ``{"temp_c": 40}``, or a profile. By default the use level. A DataFrame
            gives a condition in each row.
        prob
            The probability, or the confidence level, of the interval.
        interval
            The kind of interval: ``"eti"`` (the default) or ``"hdi"`` for a Bayesian fit, and ``"wald"`` (the
            default), ``"plain"``, ``"profile"``, ``"adjusted"``, ``"bootstrap"`` or ``"percentile"`` for ML.
            Where only a scale or a rate is free, any fit has ``"exact"``.
        cause
            A cause or a list of causes: the answer is for units that can fail of these alone.
        side
            ``"lower"`` or ``"upper"`` for a one-sided bound.

        Returns
        -------
        DataFrame
            `estimate`, `sd`, `lower` and `upper`, and for a Bayesian fit `mean`.

        Examples
        --------
        >>> table = fit.mean_life()
        """
        return self._table_at(partial(MeanLife, cause=cause), at, pd.Index(["mean_life"]), prob, interval, side)

    def incidence(
        self,
        t: ArrayLike,
        cause: Any,
        at: Any = None,
        *,
        prob: float = 0.95,
        interval: str | None = None,
        side: str = "both",
    ) -> pd.DataFrame:
        """The probability of having failed of `cause` by each time in `t`, with all causes at work.

        Parameters
        ----------
        t
            A time, or a list of times.
        cause
            The cause whose failures count.
        at
            Stress levels, such as ``{"temp_c": 40}``, or a profile. By default the use level. A DataFrame
            gives a condition in each row.
        prob
            The probability, or the confidence level, of the interval.
        interval
            The kind of interval: ``"eti"`` (the default) or ``"hdi"`` for a Bayesian fit, and ``"wald"`` (the
            default), ``"plain"``, ``"profile"``, ``"adjusted"``, ``"bootstrap"`` or ``"percentile"`` for ML.
            Where only a scale or a rate is free, any fit has ``"exact"``.
        side
            ``"lower"`` or ``"upper"`` for a one-sided bound.

        Returns
        -------
        DataFrame
            `estimate`, `sd`, `lower` and `upper`, and for a Bayesian fit `mean`.

        Examples
        --------
        >>> paper = lt.zoo.gompertz_competing_risks
        >>> table = lt.fit(paper.model(), paper.data(), "ml").incidence(1.0, "1")
        """
        target = partial(Incidence, t, cause=cause)
        return self._table_at(target, at, pd.Index(np.atleast_1d(target().t), name="time"), prob, interval, side)

    def acceleration_factor(
        self,
        at: Any,
        *,
        prob: float = 0.95,
        interval: str | None = None,
        cause: Any = None,
        side: str = "both",
        p: float | None = None,
    ) -> pd.DataFrame:
        """How many times as long units live in use as at the stress `at`.

        Where stress does more than speed up time, the ratio differs between quantiles, and `p` says which.

        Parameters
        ----------
        at
            The stress levels to set against use, or a DataFrame with a condition in each row.
        prob
            The probability, or the confidence level, of the interval.
        interval
            The kind of interval: ``"eti"`` (the default) or ``"hdi"`` for a Bayesian fit, and ``"wald"`` (the
            default), ``"plain"``, ``"profile"``, ``"adjusted"``, ``"bootstrap"`` or ``"percentile"`` for ML.
            Where only a scale or a rate is free, any fit has ``"exact"``.
        cause
            A cause or a list of causes: the answer is for units that can fail of these alone.
        side
            ``"lower"`` or ``"upper"`` for a one-sided bound.
        p
            The fraction failed at which lives are compared, where the ratio depends on it.

        Returns
        -------
        DataFrame
            `estimate`, `sd`, `lower` and `upper`, and for a Bayesian fit `mean`.

        Examples
        --------
        >>> table = fit.acceleration_factor({"temp_c": 80})
        """
        return self._table_at(
            partial(AccelerationFactor, cause=cause, p=p), at, pd.Index(["acceleration_factor"]), prob, interval, side
        )

    def table(
        self, target: Any, *, prob: float = 0.95, interval: str | None = None, side: str = "both"
    ) -> pd.DataFrame:
        """The table for any target, such as a function of the parameters.

        Parameters
        ----------
        target
            A parameter's name, a target such as ``lt.Quantile(0.1)``, or a function of the parameters.
        prob
            The probability, or the confidence level, of the interval.
        interval
            The kind of interval: ``"eti"`` (the default) or ``"hdi"`` for a Bayesian fit, and ``"wald"`` (the
            default), ``"plain"``, ``"profile"``, ``"adjusted"``, ``"bootstrap"`` or ``"percentile"`` for ML.
            Where only a scale or a rate is free, any fit has ``"exact"``.
        side
            ``"lower"`` or ``"upper"`` for a one-sided bound.

        Returns
        -------
        DataFrame
            `estimate`, `sd`, `lower` and `upper`, and for a Bayesian fit `mean`.

        Examples
        --------
        >>> table = fit.table(lambda mu, sigma: mu - sigma)
        """
        found = as_target(target)
        return self._table(
            [found], pd.Index([str(point) for point in points_of(found)], name="target"), prob, interval, side
        )


def _conditions(at: pd.DataFrame, parameters: Parameters) -> pd.DataFrame:
    """The columns that are the model's stresses. Others may be there only if none is lacking, or a slip would pass."""
    found = {names[0]: column for column in parameters.use if len(names := matching(column, at.columns)) == 1}
    if not (found and len(at)) or len(found) < min(len(parameters.use), len(at.columns)):
        raise DataError(
            f"at has {len(at)} rows and the columns {listing(at.columns)}, but needs a row for each condition, and "
            f"columns from among the model's stresses: {listing(parameters.use)}."
        )
    return at[list(found)].rename(columns=found)
