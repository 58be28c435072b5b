"""What an answer rests on, beyond the data."""

import numpy as np

from pymc_lifetest.checks import pooling
from pymc_lifetest.data.lifedata import amounts_of, last_times
from pymc_lifetest.fits.base import Fit, layout_of
from pymc_lifetest.report.answers import Answers
from pymc_lifetest.report.question import Question
from pymc_lifetest.report.wording import unit_after, written


def cautions(fit: Fit, found: Answers, question: Question) -> list[str]:
    data, lines = fit.data, [*_beyond_the_levels(fit, question), *_beyond_the_times(fit, found, question)]
    if data.truncated_at is not None:
        lines.append(
            "The data are right-truncated, so the share of units that outlive the limit, and the height of the points "
            "in the plots, come from the lifetime law alone."
        )
    if data.weight is not None:
        lines.append(f"The units have weights, and the intervals are those of {amounts_of(data).sum():g} units.")
    if ignored := pooling.unused(data, fit.use):
        lines.append(f"The model ignores these columns of the data: {', '.join(ignored)}.")
    return lines


def _beyond_the_levels(fit: Fit, question: Question) -> list[str]:
    lines, data = [], fit.data
    lacking = "No failure was seen" if data.n_failures else "No unit was tested"
    for column in (column for column, use in fit.use.items() if isinstance(use, float)):
        failed = data.stress[column][(data.status != "censored") & (data.count > 0)]
        seen = np.array(failed if len(failed) and failed.dtype != object else layout_of(fit).tested[column], float)
        span = " to ".join(dict.fromkeys(f"{end:g}" for end in (seen.min(), seen.max())))
        lines += [
            f"{lacking} at {column} = {level:g}. The answer is extrapolated from {span}, and holds only if "
            "units fail in the same way in use."
            for level in (each[column] for each in question.conditions(fit))
            if isinstance(level, int | float) and not seen.min() <= level <= seen.max()
        ]
    return list(dict.fromkeys(lines))


def _beyond_the_times(fit: Fit, found: Answers, question: Question) -> list[str]:
    longest = float(last_times(fit.data).max())
    beyond = [str(name) for name, row in found.lives.iterrows() if np.fmax(row["estimate"], row["lower"]) > longest]
    beyond += [f"R({t:g})" for t in question.times if t > longest]
    if not beyond:
        return []
    return [
        f"No unit was watched beyond {written(longest)}{unit_after(fit.data)}, so the answer for "
        f"{' and '.join(beyond)} depends on the choice of lifetime law. The intervals do not cover doubt about that "
        "choice."
    ]
