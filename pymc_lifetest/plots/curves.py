"""A fitted law against time, over the nonparametric estimate."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pymc_lifetest._support.arguments import choice
from pymc_lifetest.checks.nonparametric import turnbull
from pymc_lifetest.data.columns import CENSORED
from pymc_lifetest.data.lifedata import LifeData, amounts_of, codes_of, concat, last_times
from pymc_lifetest.errors import warn
from pymc_lifetest.families.support import ENDED
from pymc_lifetest.fits.base import Fit, layout_of, point_of
from pymc_lifetest.lifetimes.life import Life
from pymc_lifetest.model.spec import title_of
from pymc_lifetest.plots._shared import (
    Condition,
    axes,
    band,
    conditions,
    legend,
    log_scale,
    never_rising,
    thinned,
    time_label,
    title,
    with_causes,
)
from pymc_lifetest.problem.parameters import Parameters
from pymc_lifetest.targets.base import Target, target_values
from pymc_lifetest.targets.quantities import Hazard, Reliability, Values

_POINTS = 70
_PAPERS: dict[str, tuple[Callable[..., Any], Callable[..., Any]]] = {
    "weibull": (lambda p: np.log(-np.log1p(-p)), lambda y: -np.expm1(-np.exp(y))),
    "lognormal": (special.ndtri, special.ndtr),
    "loglogistic": (special.logit, special.expit),
}
_STRAIGHTEST = {"Lognormal": "lognormal", "Birnbaum": "lognormal", "InverseG": "lognormal", "Loglog": "loglogistic"}


@dataclass(frozen=True)
class _Density(Hazard):
    def __str__(self) -> str:
        return super().__str__().removeprefix("_")

    def _formula(self, parameters: Parameters, values: Values) -> np.ndarray:
        log_h, log_cum = self._log_hazards(parameters, values)
        return np.maximum(log_h - np.exp(log_cum), -1e4)


def _times(fit: Fit, shown: list[Condition], wide: bool) -> np.ndarray:
    """Times that cover the data and, where there are none or if `wide`, the B10 life. Log-spaced if they need it."""
    marks = []
    for each in shown:
        if each.data is not None:
            marks += [
                *each.data.time[codes_of(each.data) != CENSORED],
                *last_times(each.data)[codes_of(each.data) != CENSORED],
            ]
            marks.append(last_times(each.data).max())
        if each.data is None or not each.data.n_failures or (wide and each is shown[-1]):
            life = Life(layout_of(fit), point_of(fit), each.at).log_time_at(np.log([0.01, 0.15 if each.data else 0.7]))
            marks += list(np.exp(life[0].clip(-600, 600))[np.isfinite(life[0])])
    positive = [mark for mark in marks if mark > 0] or [1.0]
    low, high = min(positive), max(positive)
    margin = (high / low) ** 0.06 * 1.03
    if wide or high > 200 * low or (len(shown) > 1 and high > 30 * low):
        return np.geomspace(low / margin, high * margin, _POINTS)
    return np.linspace(high / _POINTS, 1.05 * high, _POINTS)


def _steps(fit: Fit, each: Condition) -> pd.DataFrame:
    """The nonparametric estimate, with the reliability `before` each step. The fit supplies that at the first entry."""
    assert each.data is not None
    table, first = turnbull(_with_unseen(fit, each)), each.data.entry.min()
    reached = (
        target_values(Reliability(first, each.at, each.cause), layout_of(fit), point_of(fit)).item() if first else 1.0
    )
    after = reached * table["estimate"]
    return table.assign(estimate=after, before=after.shift(fill_value=reached))


def _with_unseen(fit: Fit, each: Condition) -> LifeData:
    """The data with the units that right truncation hid, as many as the fit expects (Turnbull's ghosts)."""
    data = each.data
    assert data is not None
    if data.truncated_at is None:
        return data
    warn("The data are right-truncated, so the points rest on the fit for the number of units that outlived the limit.")
    rows = np.flatnonzero(data.truncated_at < np.inf)
    entry, limit, life = data.entry[rows], data.truncated_at[rows], Life(layout_of(fit), point_of(fit), each.at)
    start, end = (np.exp(life.log_hazards(np.log(np.maximum(time, 1e-300)))[1][0]) for time in (entry, limit))
    odds = 1 / np.expm1(np.clip(end - start, 1e-9, 600))
    unseen = LifeData(limit, "censored", entry=entry, weight=np.minimum(amounts_of(data)[rows] * odds, 1e12))
    seen = LifeData(data.time, data.status, time_end=data.time_end, entry=data.entry, weight=amounts_of(data))
    return concat([seen, unseen])


def _draw(
    fit: Fit,
    kind: Callable[..., Target],
    shown: list[Condition],
    ax: Any,
    options: dict[str, Any],
    wide: bool = False,
    turned: Callable[[Any], Any] = np.asarray,
) -> tuple[np.ndarray, list[pd.DataFrame]]:
    whole = [each for each in shown if each.cause is None]
    times, tables = _times(fit, whole, wide), []
    for each in shown:
        table = band(fit, kind(times, each.at, each.cause), **options)
        table = never_rising(table) if kind is Reliability else table
        tables.append(table := table.where(table < ENDED / 10))  # there is no hazard after a law's end
        ax.plot(times, turned(table["estimate"]), color=each.colour, label=each.name or "Fit")
        strength = 0.2 if each is whole[-1] else min(0.1, 0.35 / len(shown))
        ax.fill_between(times, turned(table["lower"]), turned(table["upper"]), color=each.colour, alpha=strength, lw=0)
    if wide or not np.isclose(times[1] - times[0], times[2] - times[1], rtol=1e-6, atol=0):
        log_scale(ax, "x", times[0], times[-1])
    else:
        ax.set_xlim(0, times[-1])
    ax.set_xlabel(time_label(fit.data))
    title(ax, f"{title_of(fit.model)}, {100 * options['prob']:g}% bands")
    return times, tables


def probability(
    fit: Fit,
    at: Any = None,
    *,
    paper: str | None = None,
    prob: float = 0.95,
    interval: str | None = None,
    ax: Any = None,
) -> Any:
    """Probability paper: the fraction failed at each tested stress level and in use, with pointwise bands.

    At a single condition, each competing cause has a line too.

    Parameters
    ----------
    fit
        The result of `lt.fit`.
    at
        One stress condition to draw alone.
    paper
        ``"weibull"``, ``"lognormal"`` or ``"loglogistic"``: the law that is a straight line. By default the fit's
        own, or the nearest.
    prob
        The probability, or the confidence level, of the interval.
    interval
        The kind of interval: ``"eti"`` (the default) or ``"hdi"`` for a Bayesian fit, and ``"wald"`` (the default),
        ``"plain"``, ``"profile"``, ``"adjusted"``, ``"bootstrap"`` or ``"percentile"`` for ML.
        Where only a scale or a rate is free, any fit has ``"exact"``.
    ax
        The matplotlib axes to draw on. By default new ones.

    Returns
    -------
    Axes
        The axes.

    Examples
    --------
    >>> ax = lt.plots.probability(fit)
    """
    return on_paper(fit, conditions(fit, at), paper=paper, prob=prob, interval=interval, ax=ax)


def on_paper(
    fit: Fit, shown: list[Condition], *, paper: str | None = None, prob: float, interval: str | None, ax: Any
) -> Any:
    """The probability plot of these conditions."""
    shown, ax = with_causes(fit, shown), axes(ax)
    nearest = next((x for name, x in _STRAIGHTEST.items() if title_of(fit.model).startswith(name)), "weibull")
    forward, inverse = _PAPERS[choice("paper", paper or nearest, _PAPERS)]
    _, tables = _draw(fit, Reliability, shown, ax, {"prob": prob, "interval": interval}, True, lambda r: 1 - r)
    heights = []
    for each in shown:
        if each.data is not None and each.data.n_failures:
            steps = _steps(fit, each)
            steps = steps.iloc[thinned(len(steps), 600)]
            # A failure is drawn halfway up its step. An inspection gives the fraction itself.
            exact = steps["start"] == steps.index
            failed = 1 - np.where(exact, (steps["before"] + steps["estimate"]) / 2, steps["estimate"])
            ax.plot(steps.index[failed < 1], failed[failed < 1], "o", color=each.colour, markersize=4)
            heights += list(failed[(failed > 0) & (failed < 1)])
    top = max([*heights, *(1 - table["estimate"].min() for table in tables)])
    high = float(np.clip(inverse(forward(np.clip(top, 1e-9, 0.99)) + 0.3), 0, 0.999))
    low = max(min([*heights, 0.02, high / 10]) / 2, 1e-12)
    ax.set_yscale("function", functions=(lambda p: forward(np.clip(p, 1e-15, 1 - 1e-15)), inverse))
    small = 10.0 ** np.arange(-12, -1)
    ticks = np.unique(
        [*small, *(np.outer([2, 5], small).ravel() if high < 1e3 * low else []), 0.05, 0.1, 0.2, 0.5, 0.9, 0.99]
    )
    ax.set_yticks(ticks, [f"{100 * tick:.3g}%" for tick in ticks])
    ax.set(ylim=(low, high), ylabel=f"Fraction failed ({(paper or nearest).capitalize()} scale)")
    legend(ax, loc="upper left" if len(shown) < 3 else "best")
    return ax


def reliability(fit: Fit, at: Any = None, *, prob: float = 0.95, interval: str | None = None, ax: Any = None) -> Any:
    """Reliability with its band, over the Kaplan-Meier or Turnbull estimate.

    At a single condition, each competing cause has a line too.

    Parameters
    ----------
    fit
        The result of `lt.fit`.
    at
        One stress condition to draw alone. By default each that was tested, and that of use.
    prob
        The probability, or the confidence level, of the interval.
    interval
        The kind of interval: ``"eti"`` (the default) or ``"hdi"`` for a Bayesian fit, and ``"wald"`` (the default),
        ``"plain"``, ``"profile"``, ``"adjusted"``, ``"bootstrap"`` or ``"percentile"`` for ML.
        Where only a scale or a rate is free, any fit has ``"exact"``.
    ax
        The matplotlib axes to draw on. By default new ones.

    Returns
    -------
    Axes
        The axes.

    Examples
    --------
    >>> ax = lt.plots.reliability(fit)
    """
    shown, ax = with_causes(fit, conditions(fit, at)), axes(ax)
    times, _ = _draw(fit, Reliability, shown, ax, {"prob": prob, "interval": interval})
    for each in shown:
        if each.data is not None and each.data.n_failures:
            ax.plot(
                *staircase(_steps(fit, each), times[0] / 1e3, last_times(each.data).max()), color=each.colour, lw=0.9
            )
    ax.set_ylabel("Reliability")
    ax.ticklabel_format(axis="y", useOffset=False)
    legend(ax)
    return ax


def staircase(steps: pd.DataFrame, first: float, last: float) -> tuple[np.ndarray, np.ndarray]:
    """The corners of a nonparametric estimate. It slopes where the data do not say when it falls."""
    steps = steps.iloc[thinned(len(steps), 1500)]
    x = np.concatenate([[first], np.column_stack([steps["start"].clip(lower=first), steps.index]).ravel(), [last]])
    y = steps[["before", "estimate"]].to_numpy().ravel()
    return x, np.concatenate([y[:1], y, y[-1:]])


def _opening(steps: pd.DataFrame, entry: float) -> float:
    """Where the first bin starts: with the first interval, or a typical gap before the first failure."""
    start, gaps = steps["start"].iloc[0], np.diff(steps.index[:4])
    return start if start < steps.index[0] else max(start - gaps.mean(), entry) if len(gaps) else entry


def _rate(fit: Fit, kind: type[Hazard], name: str, at: Any, options: dict[str, Any], ax: Any) -> Any:
    shown, ax = conditions(fit, at), axes(ax)
    times, tables = _draw(fit, kind, shown, ax, options)
    heights = [table["estimate"].to_numpy() for table in tables]
    for each in shown:
        if each.data is not None and each.data.n_failures and len(steps := _steps(fit, each)):
            bins = int(np.clip(np.sqrt(each.data.n_failures), 1, 15))
            ends = steps.iloc[np.unique(np.ceil(np.arange(1, bins + 1) * len(steps) / bins).astype(int) - 1)]
            edges, left = (
                np.append(_opening(steps, each.data.entry.min()), ends.index),
                np.append(steps["before"].iloc[0], ends["estimate"]),
            )
            with np.errstate(all="ignore"):
                rates = -np.diff(left if kind is _Density else np.log(left)) / np.diff(edges)
            heights.append(rates := np.where(np.isfinite(rates), rates, np.nan))
            ax.stairs(rates, edges.clip(times[0] / 10), baseline=None, color=each.colour, lw=0.9)
    high = np.nanmax(np.concatenate(heights)) or 1.0
    if ax.get_xscale() == "log":
        least = min(np.nanmax(each) for each in heights[: len(tables)])
        log_scale(ax, "y", max(least / 100, high * 1e-12), 3 * high)
    else:
        ax.set_ylim(0, 1.4 * high)
    ax.set_ylabel(name)
    legend(ax)
    return ax


def hazard(fit: Fit, at: Any = None, *, prob: float = 0.95, interval: str | None = None, ax: Any = None) -> Any:
    """The hazard rate with its band, over a binned nonparametric estimate.

    Parameters
    ----------
    fit
        The result of `lt.fit`.
    at
        One stress condition to draw alone. By default each that was tested, and that of use.
    prob
        The probability, or the confidence level, of the interval.
    interval
        The kind of interval: ``"eti"`` (the default) or ``"hdi"`` for a Bayesian fit, and ``"wald"`` (the default),
        ``"plain"``, ``"profile"``, ``"adjusted"``, ``"bootstrap"`` or ``"percentile"`` for ML.
        Where only a scale or a rate is free, any fit has ``"exact"``.
    ax
        The matplotlib axes to draw on. By default new ones.

    Returns
    -------
    Axes
        The axes.

    Examples
    --------
    >>> ax = lt.plots.hazard(fit)
    """
    return _rate(fit, Hazard, "Hazard rate", at, {"prob": prob, "interval": interval}, ax)


def density(fit: Fit, at: Any = None, *, prob: float = 0.95, interval: str | None = None, ax: Any = None) -> Any:
    """The density with its band, over a histogram that allows for censoring.

    Parameters
    ----------
    fit
        The result of `lt.fit`.
    at
        One stress condition to draw alone. By default each that was tested, and that of use.
    prob
        The probability, or the confidence level, of the interval.
    interval
        The kind of interval: ``"eti"`` (the default) or ``"hdi"`` for a Bayesian fit, and ``"wald"`` (the default),
        ``"plain"``, ``"profile"``, ``"adjusted"``, ``"bootstrap"`` or ``"percentile"`` for ML.
        Where only a scale or a rate is free, any fit has ``"exact"``.
    ax
        The matplotlib axes to draw on. By default new ones.

    Returns
    -------
    Axes
        The axes.

    Examples
    --------
    >>> ax = lt.plots.density(fit)
    """
    return _rate(fit, _Density, "Density", at, {"prob": prob, "interval": interval}, ax)
