"""The reliability that a test demonstrates, for the report of a test with no failure."""

from typing import Any

import numpy as np

from pymc_lifetest.fits.base import Fit
from pymc_lifetest.fits.tables import EXACT
from pymc_lifetest.model.spec import title_of
from pymc_lifetest.plots._shared import legend, name_of, time_label, title

_POINTS = 70
_LAST_FRACTION = 0.5  # the curve ends where the bound allows so many to have failed


def demonstrated(fit: Fit, at: dict[str, Any], *, prob: float, ax: Any) -> Any:
    """The exact lower bound on reliability against time, under the region that the test leaves open."""
    asked: dict[str, Any] = {"prob": prob, "interval": EXACT, "side": "lower"}
    end = fit.quantile(_LAST_FRACTION, at or None, **asked)["lower"].item()
    times = np.linspace(0, end if 0 < end < np.inf else fit.data.time.max(), _POINTS)
    lower = fit.reliability(times, at or None, **asked)["lower"]
    ax.plot(times, lower, label=f"{100 * prob:g}% lower bound")
    ax.fill_between(times, lower, 1, alpha=0.2, lw=0, label="Not ruled out by the test")
    ax.set(xlim=(0, times[-1]), xlabel=time_label(fit.data), ylabel="Reliability")
    ax.locator_params(axis="x", nbins=5)
    ax.xaxis.set_major_formatter("{x:,.10g}")
    ax.grid(alpha=0.3)
    title(ax, ", ".join(filter(None, [title_of(fit.model), name_of(at)])))
    legend(ax, loc="lower left")
    return ax
