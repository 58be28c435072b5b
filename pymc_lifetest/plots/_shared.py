"""What the plots have in common: axes, labels, and the stress conditions of a test."""

import textwrap
from collections.abc import Iterable, Mapping
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lifetest._support.arguments import printable
from pymc_lifetest.data import LifeData
from pymc_lifetest.data.columns import CENSORED, FAILED, LEFT, label
from pymc_lifetest.data.lifedata import amounts_of, codes_of, level_groups, take_rows, time_unit_of
from pymc_lifetest.data.profiles import Profile, Ramp, course_of
from pymc_lifetest.errors import DataError, collecting, warn
from pymc_lifetest.fits.base import Fit, layout_of
from pymc_lifetest.fits.bayes import NO_MEAN
from pymc_lifetest.fits.tables import EXACT
from pymc_lifetest.lifetimes.life import stresses
from pymc_lifetest.plots.fonts import use_fonts

MOST_LEVELS = 10
_DARK = ("navy", "darkmagenta", "darkslategrey", "maroon")  # apart from the colours of the tested levels


class Condition(NamedTuple):
    """One stress condition, with the units that were tested there. With a `cause`, as if that were the only one."""

    name: str
    at: dict[str, Any]
    data: LifeData | None
    colour: str
    cause: str | None = None


def axes(ax: Any) -> Any:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(7, 4.5), layout="constrained")[1]
    ax.grid(alpha=0.3)
    return ax


def text(value: Any, most: int = 70) -> str:
    """A user's name, so written that matplotlib neither typesets nor hides it."""
    shown = printable(value).replace("$", r"\$")
    if len(shown) > most:
        shown = shown[: most - 3] + "..."
    return f" {shown}" if shown.startswith("_") else shown


def title(ax: Any, words: str) -> None:
    ax.set_title(textwrap.fill(text(words, 120), 48))
    use_fonts(ax)


def legend(ax: Any, **options: Any) -> None:
    if entries := len(ax.get_legend_handles_labels()[0]):
        beside = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if entries > 5 else {}
        ax.legend(fontsize="small", framealpha=0.85, **options | beside)
    use_fonts(ax)


def time_label(data: LifeData, what: str = "Time") -> str:
    return what + (f" ({text(time_unit_of(data))})" if time_unit_of(data) else "")


def log_scale(ax: Any, which: str, low: float, high: float) -> None:
    """A logarithmic axis, with plain numbers where it spans few decades."""
    from matplotlib import ticker

    ax.set(**{f"{which}scale": "log", f"{which}lim": (low, high)})
    axis, decades = getattr(ax, f"{which}axis"), np.log10(high) - np.log10(low)
    axis.set_minor_formatter(ticker.NullFormatter())
    if decades < 3:
        axis.set_major_locator(
            ticker.MaxNLocator(6) if decades < 1 else ticker.LogLocator(subs=(1, 2, 5) if decades < 2 else (1, 3))
        )
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:,g}"))


def name_of(at: Mapping[str, Any]) -> str:
    def shown(level: Any) -> str:
        if not isinstance(level, Profile):
            return label(level)
        most = 2 if isinstance(level, Ramp) else 11
        return " to ".join(map(label, course_of(level, 0.0)[:most]))

    return text(", ".join(f"{column} = {shown(level)}" for column, level in at.items()))


def tested(data: LifeData, columns: Iterable[str]) -> list[Condition]:
    """The tested conditions; none where they are too many to draw."""
    columns = list(columns)
    groups = level_groups(data, columns)
    levels = [{column: data.stress[column][rows[0]] for column in columns} for rows in groups[: MOST_LEVELS + 1]]
    if len(groups) > MOST_LEVELS:
        return []
    return [Condition(name_of(at), at, take_rows(data, groups[i]), f"C{i}") for i, at in enumerate(levels)]


def conditions(fit: Fit, at: Any) -> list[Condition]:
    """The condition `at` or, without one, each that was tested and that of use, which comes last."""
    if not isinstance(fit, Fit):
        raise DataError(f"This plot takes the result of lt.fit, not a {type(fit).__name__}.")
    found, wanted = tested(fit.data, fit.use), fit.use | stresses(at)
    if not wanted or (at is None and None in wanted.values()):
        return found
    same = [each for each in found if _is_at(each, wanted)]
    name = name_of(wanted) + (" (use)" if at is None else "")
    own = Condition(name, wanted, same[0].data if same else None, "black" if at is None else "C0")
    return [each for each in found if at is None and not any(each is x for x in same)] + [own]


def _is_at(condition: Condition, levels: Mapping[str, Any]) -> bool:
    return list(map(label, condition.at.values())) == list(map(label, levels.values()))


def conditions_with(fit: Fit, asked: Iterable[dict[str, Any]]) -> list[Condition]:
    """The conditions that were tested and that of use, and then any others that were `asked` for."""
    shown = conditions(fit, None)
    for at, colour in zip(asked, cycle(_DARK)):
        if not any(_is_at(each, at) for each in shown):
            shown.append(Condition(name_of(at), at, None, colour))
    return shown


def with_causes(fit: Fit, shown: list[Condition]) -> list[Condition]:
    """A lone condition, and then each competing cause there. Several conditions leave no room for the causes."""
    causes = [cause.name for cause in layout_of(fit).causes]
    if len(shown) != 1 or len(causes) < 2:
        return shown
    whole = shown[0]._replace(name=", ".join(filter(None, ["All causes", shown[0].name])), colour="black")
    alone = [
        Condition(text(f"Cause {cause} alone"), whole.at, _of_cause(whole.data, cause), f"C{i}", cause)
        for i, cause in enumerate(causes)
    ]
    return [whole, *alone]


def _of_cause(data: LifeData | None, cause: str | None) -> LifeData | None:
    """The data with failures of other causes as survivors. That needs the time and the cause of every failure."""
    if data is None or data.cause is None or data.truncated_at is not None or (codes_of(data) >= LEFT).any():
        return None
    if None in set(data.cause[codes_of(data) != CENSORED]):
        return None
    status = np.where((codes_of(data) == FAILED) & (data.cause == cause), "failed", "censored")
    amounts: dict[str, Any] = {"count": data.count} if data.weight is None else {"weight": amounts_of(data)}
    return LifeData(data.time, status, entry=data.entry, **amounts)


def band(fit: Fit, target: Any, **options: Any) -> Any:
    """A target's table, without the warnings about its mean, which is not drawn."""
    with collecting() as doubts:
        table = fit.table(target, **options)
    if options.get("interval") == EXACT and not fit.data.n_failures:
        raise DataError(
            "With no failure, exact limits have no estimate to draw. Leave out interval, or use fit.report."
        )
    for message in doubts:
        if NO_MEAN not in message:
            warn(message)
    return table


def never_rising(table: pd.DataFrame) -> pd.DataFrame:
    """A table of reliability at rising times, with limits that fall as reliability does.

    Wald limits turn back far from the data. But an upper limit holds for all later times too, and a lower limit for
    all earlier ones.
    """
    return table.assign(lower=table["lower"][::-1].cummax()[::-1], upper=table["upper"].cummin())


def thinned(n: int, most: int) -> np.ndarray:
    """Up to `most` positions among `n`, closest together at both ends."""
    return (
        np.arange(n) if n <= most else np.unique(((n - 1) * np.sin(np.linspace(0, np.pi / 2, most)) ** 2).astype(int))
    )
