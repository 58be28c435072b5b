"""The report's plots, as images."""

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from pymc_lifetest import plots
from pymc_lifetest.errors import LifeTestError, collecting, warn
from pymc_lifetest.fits.base import Fit
from pymc_lifetest.fits.bayes import BayesFit
from pymc_lifetest.fits.tables import EXACT
from pymc_lifetest.plots._shared import conditions_with
from pymc_lifetest.plots.curves import on_paper
from pymc_lifetest.plots.demonstrated import demonstrated
from pymc_lifetest.plots.fonts import NO_FONT, use_fonts
from pymc_lifetest.report.answers import Answers
from pymc_lifetest.report.question import Question
from pymc_lifetest.report.tables import causes_of
from pymc_lifetest.report.wording import at_levels

_MOST_CONDITIONS = 4
_MOST_PRIORS = 8

Wanted = dict[str, Callable[..., Any]]


class Picture(NamedTuple):
    """A PNG in base 64. Where there is none, the caption says why."""

    caption: str
    image: str | None


def pictures(fit: Fit, found: Answers, question: Question) -> list[Picture]:
    """With no failure there is no plot of the fitted law, which would be the prior's."""
    conditions, is_exact = question.conditions(fit)[:_MOST_CONDITIONS], found.interval == EXACT
    wanted: Wanted = {}
    if fit.data.n_failures:
        wanted |= _of_the_law(fit, conditions, {"prob": question.prob, "interval": EXACT if is_exact else None})
    elif found.demonstrated is not None:
        for at in conditions:
            caption = f"The reliability that the test demonstrates{at_levels(at)}."
            wanted[caption] = partial(demonstrated, at=at, prob=question.prob)
    wanted["The test, row by row. Numbers count units."] = plots.events
    if fit.data.n_failures:
        wanted["The data should look like one of the repeats."] = plots.predictive_check
    for name in list(fit.priors)[:_MOST_PRIORS] if isinstance(fit, BayesFit) and not is_exact else ():
        wanted[f"What the data added to the prior of {name}."] = partial(plots.prior_posterior, parameter=name)
    drawn = [_picture(fit, caption, draw) for caption, draw in wanted.items()]
    if any(picture.caption.endswith(NO_FONT) for picture in drawn):
        warn(NO_FONT)
    return drawn


def _of_the_law(fit: Fit, conditions: Sequence[dict[str, Any]], bands: dict[str, Any]) -> Wanted:
    every_level = partial(on_paper, shown=conditions_with(fit, conditions), **bands)
    wanted: Wanted = {"Probability plot. Points near their lines mean that the model fits.": every_level}
    for at in conditions:
        caption = f"Reliability{at_levels(at)}, with its band. Any steps are the data, with no model."
        wanted[caption] = partial(plots.reliability, at=at or None, **bands)
        if at and causes_of(fit):
            wanted[f"Probability plot of each cause{at_levels(at)}."] = partial(plots.probability, at=at, **bands)
    for column in fit.use:
        wanted[f"Life against {column}."] = partial(plots.life_stress, column=column, at=conditions[0], **bands)
    if fit.use:  # for one condition, they would repeat the probability plot
        wanted["Residuals. If the model holds, all points lie near the one line."] = plots.residuals
    return wanted


def _picture(fit: Fit, caption: str, draw: Callable[..., Any]) -> Picture:
    from matplotlib.figure import Figure

    figure, image = Figure(figsize=(6.4, 4.2), layout="constrained"), io.BytesIO()
    try:
        with collecting(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")
            draw(fit, ax=figure.subplots())
            lacks_a_font = use_fonts(figure)
            figure.savefig(image, format="png", dpi=130, metadata={"Software": None})
    except LifeTestError as error:
        return Picture(f"{caption} This plot could not be drawn: {error}", None)
    return Picture(f"{caption} {NO_FONT}" if lacks_a_font else caption, base64.b64encode(image.getvalue()).decode())
