"""The residuals of a fit, on paper where a model that holds gives one straight line."""

from typing import Any

import numpy as np

from pymc_lifetest.checks.nonparametric import turnbull
from pymc_lifetest.checks.residuals import hazard_range
from pymc_lifetest.data.columns import CENSORED, FAILED, INTERVAL, LEFT, STATUSES
from pymc_lifetest.data.lifedata import LifeData, amounts_of, codes_of, level_groups
from pymc_lifetest.errors import DataError
from pymc_lifetest.fits.base import Fit, point_of
from pymc_lifetest.plots import _shared

_MOST_POINTS = 300  # for each condition. More would only thicken the line
_LEAST, _MOST = 1e-12, 1e12  # a residual beyond these is drawn at them, so that the axes stay finite
_MARGIN = 1.5


def residuals(fit: Fit, *, ax: Any = None) -> Any:
    """A probability plot of the Cox-Snell residuals, in a colour for each tested condition.

    Each point sets the cumulative hazard that the data show against the one that the fit gives. If the model holds,
    all lie near the diagonal, with more scatter at the lower left. A bend means the wrong law, and a lone point far
    to one side a stray row. A colour with its own slope has its own shape, and one beside the line is off the relation.

    Parameters
    ----------
    fit
        The result of `lt.fit`.
    ax
        The matplotlib axes to draw on. By default new ones.

    Returns
    -------
    Axes
        The axes.

    Examples
    --------
    >>> ax = lt.plots.residuals(fit)
    """
    if not isinstance(fit, Fit):
        raise DataError(f"This plot takes the result of lt.fit, not a {type(fit).__name__}.")
    data, (least, most) = fit.data, hazard_range(fit._lives, point_of(fit))
    if not data.n_failures:
        raise DataError("With no failure there is no residual to draw. lt.plots.events shows such a test.")
    columns = list(fit.use) if _shared.tested(data, fit.use) else []
    ax, drawn = _shared.axes(ax), []
    for i, rows in enumerate(level_groups(data, columns)):
        if (codes_of(data)[rows] != CENSORED).any():
            fitted, seen = _points(least[rows], most[rows], amounts_of(data)[rows])
            name = _shared.name_of({column: data.stress[column][rows[0]] for column in columns})
            ax.plot(fitted, seen, "o", markersize=4, color=f"C{i}", label=name or None)
            drawn += [fitted, seen]
    ends = np.concatenate(drawn).min() / _MARGIN, np.concatenate(drawn).max() * _MARGIN
    ax.plot(ends, ends, color="black", linewidth=1, label="If the model holds", zorder=1)
    for which in "xy":
        _shared.log_scale(ax, which, *ends)
    ax.set(xlabel="Fitted cumulative hazard (Cox-Snell residual)", ylabel="Observed cumulative hazard")
    _shared.title(ax, "Residuals")
    _shared.legend(ax, loc="upper left")
    return ax


def _points(least: np.ndarray, most: np.ndarray, amounts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The residuals at which the nonparametric estimate steps, and its cumulative hazard there."""
    start, end = least.clip(_LEAST, _MOST), most.clip(_LEAST, _MOST)
    code = np.select([most == np.inf, end <= start, least <= 0], [CENSORED, FAILED, LEFT], INTERVAL)
    lives = LifeData(
        np.where(code == LEFT, end, start),
        np.array(STATUSES)[code],
        time_end=np.where(code == INTERVAL, end, np.nan),
        weight=amounts,
    )
    steps = turnbull(lives)
    fitted, after = steps.index.to_numpy(), steps["estimate"].to_numpy()
    # An exact failure stands halfway down its step. Of an interval, only the end is known.
    reliability = np.where(steps["start"] == fitted, (np.append(1.0, after[:-1]) + after) / 2, after)
    if not (kept := np.flatnonzero((reliability > 0) & (reliability < 1) & (fitted < np.inf))).size:
        return np.empty(0), np.empty(0)
    kept = kept[_shared.thinned(len(kept), _MOST_POINTS)]
    return fitted[kept], -np.log(reliability[kept])
