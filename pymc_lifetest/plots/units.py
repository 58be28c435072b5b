"""Plots that show each unit: the course of the test, and life against stress."""

from typing import Any

import numpy as np

from pymc_lifetest._support.arguments import choice
from pymc_lifetest.data import LifeData
from pymc_lifetest.data.columns import CENSORED, FAILED, LEFT, label
from pymc_lifetest.data.lifedata import codes_of, last_times, require_data, take_rows
from pymc_lifetest.data.profiles import Profile, breaks_of
from pymc_lifetest.errors import DataError
from pymc_lifetest.fits.base import Fit, layout_of
from pymc_lifetest.fits.tables import EXACT
from pymc_lifetest.lifetimes.life import stresses
from pymc_lifetest.model.spec import title_of
from pymc_lifetest.plots import _shared
from pymc_lifetest.plots._shared import Condition, axes, legend, log_scale, name_of, text, thinned, time_label, title
from pymc_lifetest.plots.stress_axis import straighten
from pymc_lifetest.targets.quantities import Quantile

_MOST_ROWS = 300
_INK = 60  # points of line width that the rows share. With more, they merge into a block


def _fates(ax: Any, data: LifeData, place: np.ndarray, colour: str, floor: float, upright: bool) -> None:
    """A cross for a failure, an arrow for a survivor, and a bar for an interval."""

    def ordered(time: Any, other: Any) -> tuple[Any, Any]:
        return (other, time) if upright else (time, other)

    for code, marker in ((FAILED, "x"), (CENSORED, "^" if upright else ">")):
        rows = np.flatnonzero(codes_of(data) == code)
        rows = rows[data.time[rows].argsort()][thinned(len(rows), 2000)]
        ax.plot(*ordered(data.time[rows], place[rows]), marker, color=colour, markersize=5, markerfacecolor="none")
    rows = np.flatnonzero(codes_of(data) >= LEFT)[:2000]
    start = np.where(codes_of(data) == LEFT, data.entry, data.time)[rows].clip(floor)
    (ax.vlines if upright else ax.hlines)(place[rows], start, last_times(data)[rows], color=colour, lw=4, alpha=0.5)


def _key(ax: Any, data: LifeData, upright: bool) -> None:
    for name, present, style in (
        ("Failed", codes_of(data) == FAILED, {"marker": "x", "ls": ""}),
        (
            "Survived",
            codes_of(data) == CENSORED,
            {"marker": "^" if upright else ">", "ls": "", "markerfacecolor": "none"},
        ),
        ("Failed within", codes_of(data) >= LEFT, {"lw": 4, "alpha": 0.5}),
    ):
        if present.any():
            ax.plot([], [], color="grey", label=name, **style)


def events(data: LifeData | Fit, *, ax: Any = None) -> Any:
    """The course of the test: a line for each row, from its entry to its fate, with its count.

    Beyond 300 rows it shows an even selection.

    Parameters
    ----------
    data
        The life data, or a fit.
    ax
        The matplotlib axes to draw on. By default new ones.

    Returns
    -------
    Axes
        The axes.

    Examples
    --------
    >>> ax = lt.plots.events(data)
    """
    columns = data.use if isinstance(data, Fit) else require_data(data).stress
    data, ax = data.data if isinstance(data, Fit) else data, axes(ax)
    shown = _shared.tested(data, columns) or _shared.tested(data, [])
    times = np.append(last_times(data)[last_times(data) > 0], last_times(data).max() or 1.0)
    logged, first = times.max() > 1000 * times.min(), 0
    floor = times.min() / 2 if logged else 0.0
    width = min(0.8, _INK / min(len(data), _MOST_ROWS))
    for each in shown:
        assert each.data is not None
        order = last_times(each.data).argsort(kind="stable")
        size = int(np.ceil(len(order) * min(_MOST_ROWS / len(data), 1)))
        part = take_rows(each.data, order[np.linspace(0, len(order) - 1, size).round().astype(int)])
        place, first = first + np.arange(size), first + size + 1
        ax.hlines(place, part.entry.clip(floor), part.time, color=each.colour, lw=width, label=each.name)
        _fates(ax, part, place, each.colour, floor, upright=False)
        for row in np.flatnonzero(part.count > 1) if len(data) <= 70 else ():
            where = (last_times(part)[row], place[row])
            ax.annotate(f"{part.count[row]:,}", where, (6, 0), textcoords="offset points", va="center", size="x-small")
        for change in (time for x in each.at.values() if isinstance(x, Profile) for time in breaks_of(x)):
            ax.vlines(change, place[0] - 0.5, place[-1] + 0.5, color=each.colour, ls=":")
    if logged:
        log_scale(ax, "x", floor, times.max() * (times.max() / floor) ** 0.08)
    else:
        ax.set_xlim(0, 1.1 * times.max())
    _key(ax, data, upright=False)
    some = f" (about {_MOST_ROWS} of {len(data):,} rows)" if len(data) > _MOST_ROWS else ""
    title = f"{data.n_units:,} units, {data.n_failures:,} failure{'' if data.n_failures == 1 else 's'}{some}"
    ax.set(xlabel=time_label(data), yticks=[], ylim=(first, -2), title=title)
    legend(ax, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def life_stress(
    fit: Fit,
    column: str | None = None,
    at: Any = None,
    *,
    prob: float = 0.95,
    interval: str | None = None,
    ax: Any = None,
) -> Any:
    """The B10 life, with its band, and the median life against one stress, over the units.

    The axis of stress is that on which the relation is straight: 1/T for Arrhenius, and logarithmic for a power law.

    Parameters
    ----------
    fit
        The result of `lt.fit`.
    column
        The stress along the axis; by default the model's first.
    at
        The levels of the other stresses, by default those of use. Units that were tested at other levels
        are drawn with a median line of their own. The lines reach any level that it gives for `column` itself.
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
    >>> ax = lt.plots.life_stress(fit)
    """
    _shared.conditions(fit, None)
    if not fit.use:
        raise DataError("The model has no stress, so there is no life-stress plot. Use lt.plots.probability.")
    column, ax = choice("column", column or next(iter(fit.use)), fit.use), axes(ax)
    use, levels = fit.use[column], layout_of(fit).tested[column]
    others = {name: level for name, level in (fit.use | stresses(at)).items() if name != column}
    smooth = isinstance(use, float)
    if smooth:
        asked = [] if isinstance(level := stresses(at).get(column, use), Profile) else [level]
        ends = [x for x in (use, *asked, *np.unique(levels.astype(float))) if x or _has_life_at_zero(fit, column)]
        grid: Any = straighten(ax, fit.model, column, min(ends), max(ends), 15)
        places = grid
        ax.axvline(use, color="black", ls=":", lw=1, label="Use")
    else:
        grid = list(dict.fromkeys(map(label, sorted(set(levels), key=lambda x: (isinstance(x, str), x)))))
        ax.set_xticks(places := np.arange(len(grid)), [text(name) for name in grid])
        ax.set(xlim=(-0.5, len(grid) - 0.5), xlabel=text(column))

    quick = EXACT if interval == EXACT else None  # for lines with no band. Exact tables have their own estimate

    def lives(p: float, rest: dict[str, Any], kind: str | None = quick) -> np.ndarray:
        tables = [_shared.band(fit, Quantile(p, rest | {column: level}), prob=prob, interval=kind) for level in grid]
        return np.array([table[["estimate", "lower", "upper"]].iloc[0] for table in tables]).T

    where, style = (
        f", {name_of(others)}" if others else "",
        {} if smooth else {"marker": "_", "markersize": 25, "lw": 0},
    )
    b10, median = lives(0.1, others, interval), lives(0.5, others)[0]
    ax.plot(places, median, color="black", ls="--", label=f"Median life{where}", **style)
    ax.plot(places, b10[0], color="C3", label=f"B10 life, {100 * prob:g}% band", **style)
    if smooth:
        ax.fill_between(places, b10[1], b10[2], color="C3", alpha=0.15, lw=0)
    else:
        ax.vlines(places, b10[1], b10[2], color="C3", alpha=0.2, lw=25)
    values = np.concatenate([last_times(fit.data), median, *b10])
    values = values[(values > 0) & (values < np.inf)]
    low, high = values.min() / 1.5, values.max() * 1.5
    for i, each in enumerate(_shared.tested(fit.data, others) or [Condition("", {}, fit.data, "C0")]):
        assert each.data is not None
        colour = f"C{i if i < 3 else i + 1}"  # C3 is the B10 life's
        steady = [not isinstance(level, Profile) for level in each.data.stress[column]]
        part = take_rows(each.data, np.flatnonzero(steady & (each.data.count > 0)))
        x = (
            part.stress[column].astype(float)
            if smooth
            else np.array([grid.index(label(x)) for x in part.stress[column]])
        )
        _fates(ax, part, x, colour, low, upright=True)
        if each.at and name_of(each.at) != name_of(others):
            ax.plot(places, lives(0.5, each.at)[0], color=colour, ls="--", label=each.name, **style)
    log_scale(ax, "y", low, high)
    if not all(isinstance(level, Profile) for level in fit.data.stress[column]):
        _key(ax, fit.data, upright=True)
    ax.set_ylabel(time_label(fit.data, "Life"))
    title(ax, title_of(fit.model))
    legend(ax)
    return ax


def _has_life_at_zero(fit: Fit, column: str) -> bool:
    """Whether the relations hold at a level of 0. A ramp may start there even if they do not."""
    features = [each.factors[column] for each in layout_of(fit).features.values() if column in each.factors]
    try:
        for function in features:
            function(np.zeros(1))
    except DataError:
        return False
    return True
