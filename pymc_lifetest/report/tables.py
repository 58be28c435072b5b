"""The report's tables of tested levels, causes and coming failures. Each cell is ready to show."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pymc_lifetest.data.lifedata import LifeData, last_times, level_groups, take_rows
from pymc_lifetest.errors import EstimationError, warn
from pymc_lifetest.fits.base import Fit, layout_of
from pymc_lifetest.report.answers import Answers
from pymc_lifetest.report.question import Question
from pymc_lifetest.report.wording import at_levels, heading, limits, written
from pymc_lifetest.targets.base import Target
from pymc_lifetest.targets.quantities import MeanLife, Quantile, Reliability

_MOST_LEVELS = 50


def causes_of(fit: Fit) -> list[str]:
    """The causes that compete; none if the model has just one."""
    causes = [str(cause.name) for cause in layout_of(fit).causes]
    return causes if len(causes) > 1 else []


def _failures_by_cause(data: LifeData, causes: Sequence[str]) -> dict[str, int]:
    if data.cause is None:
        return dict.fromkeys(causes, 0)
    return {cause: int(data.count[(data.cause == cause) & (data.status != "censored")].sum()) for cause in causes}


def levels(fit: Fit) -> pd.DataFrame:
    """Units and failures at each tested condition."""
    groups = level_groups(fit.data, fit.use)
    are_few = len(groups) <= _MOST_LEVELS
    return pd.DataFrame(
        {column: part.stress[column][0] for column in fit.use if are_few}
        | {"Units": part.n_units, "Failures": part.n_failures}
        | {f"Of cause {cause}": n for cause, n in _failures_by_cause(part, causes_of(fit)).items()}
        | {heading("Longest time", fit.data): written(float(last_times(part).max()), 6)}
        for part in ([take_rows(fit.data, rows) for rows in groups] if are_few else [fit.data])
    )


def causes(fit: Fit, question: Question) -> pd.DataFrame:
    """A column for each cause: its failures, and all that was asked, for units that could fail of it alone."""
    columns = {}
    for cause, failures in _failures_by_cause(fit.data, causes_of(fit)).items():
        columns[cause] = {"Failures": written(failures)}
        for at in question.conditions(fit):
            targets: dict[str, Target] = {f"R({t:g})": Reliability(t, at, cause) for t in question.times}
            targets |= {heading(f"B{100 * p:g} life", fit.data): Quantile(p, at, cause) for p in question.quantiles}
            targets |= {heading("Mean life", fit.data): MeanLife(at, cause)} if question.mean_life else {}
            columns[cause] |= {name + at_levels(at): _answer(fit, target, question) for name, target in targets.items()}
    return pd.DataFrame(columns)


def _answer(fit: Fit, target: Target, question: Question) -> str:
    try:
        table = fit.table(target, prob=question.prob, interval=question.interval, side=question.side)
    except EstimationError as error:
        warn(str(error))
        return "none"
    return f"{written(table['estimate'].item())} ({limits(table.iloc[0], question.side)})"


def forecast(fit: Fit, question: Question) -> pd.DataFrame | None:
    """The failures in each coming period, and in the last row their total."""
    if not question.forecast:
        return None
    ends, asked = question.forecast, dict[str, Any](prob=question.prob, until=question.until)
    table = pd.concat([fit.forecast(ends, cumulative=False, **asked), fit.forecast(ends[-1], **asked)])
    marks = [written(float(time), 10) for time in (0, *ends)]
    return table.set_axis([*(f"{marks[i]} to {marks[i + 1]}" for i in range(len(ends))), "Total"])


def estimates(fit: Fit, found: Answers, side: str) -> pd.DataFrame:
    """The lives and reliabilities in one table."""
    rows = dict(found.reliability.iterrows())
    rows |= {
        heading(str(name), fit.data): row for table in (found.lives, found.means) for name, row in table.iterrows()
    }
    cells = {name: [written(float(row["estimate"])), limits(row, side)] for name, row in rows.items()}
    return pd.DataFrame(cells, ["Estimate", found.bounds]).T


def first_rows(data: LifeData, most: int) -> pd.DataFrame:
    """Numbered from 1, as in the messages that name a row."""
    table = take_rows(data, np.arange(min(len(data), most))).to_frame()
    table.insert(0, "Row", np.arange(1, len(table) + 1), allow_duplicates=True)
    return table
