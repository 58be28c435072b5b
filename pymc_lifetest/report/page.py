"""One self-contained HTML page about a fit."""

import base64
import io
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pymc_lifetest import plots
from pymc_lifetest._support.arguments import printable
from pymc_lifetest._support.files import PathLike, replacing
from pymc_lifetest.checks import pooling
from pymc_lifetest.data.lifedata import amounts_of, last_times, level_groups, take_rows, time_unit_of
from pymc_lifetest.errors import LifeTestError, collecting, warn
from pymc_lifetest.fits.base import Fit, layout_of
from pymc_lifetest.fits.bayes import BayesFit
from pymc_lifetest.model.spec import title_of
from pymc_lifetest.plots.fonts import NO_FONT, use_fonts
from pymc_lifetest.report.answers import Answers, answers

_MOST_ROWS = 200
_METHODS = {
    "ml": "maximum likelihood",
    "mps": "maximum product of spacings",
    "nuts": "Bayesian inference (NUTS)",
    "importance": "Bayesian inference (importance sampling)",
    "metropolis": "Bayesian inference (Metropolis-within-Gibbs)",
    "exact": "Bayesian inference (the exact posterior)",
}


def write(
    fit: Fit,
    path: PathLike,
    quantiles: Sequence[float],
    times: Sequence[float],
    prob: float,
    interval: str | None,
    side: str,
    title: str,
) -> None:
    import jinja2

    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined, finalize=_harmless
    )
    environment.filters |= {"number": _number, "exact": partial(_number, digits=10)}
    template = environment.from_string(Path(__file__).with_name("page.html").read_text(encoding="utf-8"))
    with replacing(path) as temporary:
        found = answers(fit, quantiles, times, prob, interval, side)
        page = template.render(
            title=title,
            fit=fit,
            model_title=title_of(fit.model),
            found=found,
            side=side,
            unit=f" {time_unit_of(fit.data)}" if time_unit_of(fit.data) else "",
            fractions={f"B{100 * p:g}": f"{100 * p:g}%" for p in quantiles},
            method=_METHODS[fit.method],
            cautions=_cautions(fit, found),
            levels=_levels(fit),
            rows=take_rows(fit.data, np.arange(min(len(fit.data), _MOST_ROWS))).to_frame(),
            figures=list(_figures(fit, prob)),
        )
        temporary.write_text(page, encoding="utf-8", errors="replace")


def _harmless(value: Any) -> Any:
    """What the page shows, with control characters spelled out. Markup is the template's own."""
    return value if hasattr(value, "__html__") else printable(value)


def _number(value: Any, digits: int = 4) -> str:
    if not isinstance(value, float):
        return "" if value is None else f"{value:,}" if isinstance(value, int) else printable(value)
    if not math.isfinite(value):
        return "" if math.isnan(value) else "-infinity" if value < 0 else "infinity"
    if 0.99 < value < 1:  # keep the digits of a small chance of failure
        digits = min(digits - 2 - math.floor(math.log10(1 - value)), 15)
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.15g}" if 1e-4 <= abs(rounded) < 1e12 else f"{rounded:.{digits}g}"


def _cautions(fit: Fit, found: Answers) -> list[str]:
    """What the answer rests on, beyond the data."""
    data, lines = fit.data, []
    for column, level in fit.use.items():
        levels = layout_of(fit).tested[column]
        if isinstance(level, float):
            failures = [
                x for x in data.stress[column][(data.status != "censored") & (data.count > 0)] if isinstance(x, float)
            ]
            seen = np.array(failures if failures and data.stress[column].dtype != object else levels, dtype=float)
            if not seen.min() <= level <= seen.max():
                lines.append(
                    f"No failure was seen at {column} = {level:g}. The answer is extrapolated from {seen.min():g} to "
                    f"{seen.max():g}, and holds only if units fail in the same way in use."
                )
    if beyond := [name for name, row in found.lives.iterrows() if row["estimate"] > last_times(data).max()]:
        lines.append(
            f"No unit was watched beyond {_number(float(last_times(data).max()))}, so the estimate of "
            f"{' and '.join(beyond)} "
            "depends on the choice of lifetime law. The intervals do not cover doubt about that choice."
        )
    if data.truncated_at is not None:
        lines.append(
            "The data are right-truncated, so the share of units that outlive the limit, and the height of the points "
            "in the plots, come from the lifetime law alone."
        )
    if data.weight is not None:
        lines.append(f"The units have weights, and the intervals are those of {amounts_of(data).sum():g} units.")
    if ignored := pooling.unused(fit.data, fit.use):
        lines.append(f"The model ignores these columns of the data: {', '.join(ignored)}.")
    return lines


def _levels(fit: Fit) -> pd.DataFrame:
    """Units and failures at each tested condition."""
    groups = level_groups(fit.data, fit.use)
    parts = [take_rows(fit.data, rows) for rows in groups] if len(groups) <= 50 else [fit.data]
    return pd.DataFrame(
        {column: part.stress[column][0] for column in fit.use if len(groups) <= 50}
        | {"Units": part.n_units, "Failures": part.n_failures, "Longest time": last_times(part).max()}
        for part in parts
    )


def _figures(fit: Fit, prob: float) -> Iterator[tuple[str, str | None]]:
    """Each plot's caption, and the plot as a PNG in base 64; or why there is none."""
    from matplotlib.figure import Figure

    use = fit.use if fit.use and None not in fit.use.values() else None
    wanted: dict[str, Callable[..., Any]] = {
        "Probability plot. Points near their lines mean that the model fits.": partial(plots.probability, prob=prob),
        "Reliability, with its band. Any steps are the data, with no model.": partial(
            plots.reliability, at=use, prob=prob
        ),
    }
    wanted |= {f"Life against {column}.": partial(plots.life_stress, column=column, prob=prob) for column in fit.use}
    wanted["The test, row by row. Numbers count units."] = plots.events
    wanted["The data should look like one of the repeats."] = plots.predictive_check
    for name in list(fit.priors)[:8] if isinstance(fit, BayesFit) else ():
        wanted[f"What the data added to the prior of {name}."] = partial(plots.prior_posterior, parameter=name)
    boxes = False
    for caption, draw in wanted.items():
        figure, image = Figure(figsize=(6.4, 4.2), layout="constrained"), io.BytesIO()
        try:
            with collecting(), warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Glyph")
                draw(fit, ax=figure.subplots())
                lacking = use_fonts(figure)
                figure.savefig(image, format="png", dpi=130, metadata={"Software": None})
            if lacking:
                caption += f" {NO_FONT}"
                boxes = True
            yield caption, base64.b64encode(image.getvalue()).decode()
        except LifeTestError as error:
            yield f"{caption} This plot could not be drawn: {error}", None
    if boxes:
        warn(NO_FONT)
