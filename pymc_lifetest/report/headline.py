"""The cards at the top of the report: one for each number that was asked for."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lifetest.data.lifedata import amounts_of, level_groups, take_rows
from pymc_lifetest.data.profiles import Profile
from pymc_lifetest.fits.base import Fit
from pymc_lifetest.fits.zero_failures import zero_failure_bound
from pymc_lifetest.report.answers import Answers, Bound
from pymc_lifetest.report.question import Question
from pymc_lifetest.report.wording import SIDES, at_levels, bound, counted, expected_count, limits, unit_after, written

_MOST_CONDITIONS = 10


class Card(NamedTuple):
    """A number in large type, under its name and above what qualifies it."""

    name: str
    value: str
    unit: str
    details: list[str]
    meaning: str
    bound: str = ""  # the words before a value that is a bound


def cards(fit: Fit, found: Answers, question: Question, forecast: pd.DataFrame | None) -> list[Card]:
    """Exact bounds lead wherever there are any. With no failure, nothing that rests on a prior is among the cards."""
    coming = [_of_forecast(fit, forecast, question)] if forecast is not None and fit.data.n_failures else []
    if found.demonstrated is not None:
        return [*_of_bound(fit, found.demonstrated), *coming]
    return [*coming, *_of_answers(fit, found, question.side)] if fit.data.n_failures else _of_survival(fit, question)


class _Quantity(NamedTuple):
    name: str
    row: Any
    unit: str
    meaning: str


def _quantities(fit: Fit, found: Answers | Bound) -> Iterator[_Quantity]:
    """The reliabilities, the lives and the mean lives."""
    unit = unit_after(fit.data)
    for name, levels, row in _rows(found.reliability, found.where):
        time = written(float(name.removeprefix("R(").removesuffix(")")), 10)
        yield _Quantity(f"Reliability {name}{levels}", row, "", f"The share of units that outlive {time}{unit}.")
    for name, levels, row in _rows(found.lives, found.where):
        yield _Quantity(f"{name} life{levels}", row, unit, f"The time by which {name[1:]}% of units have failed.")
    for _, levels, row in _rows(found.means, found.where):
        yield _Quantity(f"Mean life{levels}", row, unit, "The mean time to failure.")


def _rows(table: pd.DataFrame, where: str) -> Iterator[tuple[str, str, Any]]:
    """Each row's name, all its levels and its numbers. Its label holds the levels that vary, and `where` the rest."""
    for label, row in table.iterrows():
        name, at, varying = str(label).partition(" at ")
        yield name, at + varying + (where.replace(" at ", ", ", 1) if at else where), row


def _estimated(quantity: _Quantity, bounds: str, side: str) -> Card:
    name, row, unit, meaning = quantity
    return Card(name, written(float(row["estimate"])), unit, [f"{bounds}:", limits(row, side) + unit], meaning)


def _of_answers(fit: Fit, found: Answers, side: str) -> list[Card]:
    return [_estimated(quantity, found.bounds, side) for quantity in _quantities(fit, found)]


def _of_bound(fit: Fit, shown: Bound) -> list[Card]:
    def card(quantity: _Quantity, side: str) -> Card:
        name, row, unit, meaning = quantity
        estimate = [f"Estimate: {written(float(row['estimate']))}{unit}"] if np.isfinite(row["estimate"]) else []
        details = [f"with {100 * shown.prob:g}% confidence", *estimate]
        return Card(name, bound(row[side], side), unit, details, meaning, SIDES[side])

    rates = [
        _Quantity(f"Failure rate{levels}", row, " FIT" if name == "FIT" else "", f"The number of {shown.rate_unit}.")
        for name, levels, row in _rows(shown.rates, shown.where)
    ]
    means = [
        _Quantity(f"MTBF{levels}", row, unit_after(fit.data), "The mean time between failures.")
        for _, levels, row in _rows(shown.mtbf, shown.where)
    ]
    return [*(card(x, "upper") for x in rates), *(card(x, "lower") for x in (*means, *_quantities(fit, shown)))]


def _of_forecast(fit: Fit, forecast: pd.DataFrame, question: Question) -> Card:
    unit = unit_after(fit.data)
    name = f"Failures in the next {written(float(question.forecast[-1]), 10)}{unit or ' units of time'}"
    age = "" if question.until is None else f", up to an age of {written(float(question.until), 10)}{unit}"
    total = _Quantity(name, forecast.iloc[-1], "", f"Expected among the units still running{age}.")
    card = _estimated(total, f"{100 * question.prob:g}% prediction interval", "both")
    return card._replace(value=expected_count(total.row["estimate"]))


def _of_survival(fit: Fit, question: Question) -> list[Card]:
    """What a test with no failure shows under any law: the reliability, as tested, at times that units outlived."""
    found, unit = [], unit_after(fit.data)
    for rows in level_groups(fit.data, fit.use)[:_MOST_CONDITIONS]:
        part = take_rows(fit.data, rows)
        levels = {column: part.stress[column][0] for column in fit.use}
        where = " as tested" if any(isinstance(x, Profile) for x in levels.values()) else at_levels(levels)
        amounts = amounts_of(part) * (part.entry == 0)
        if not amounts.any():
            continue
        middle = np.quantile(part.time, 0.5, weights=amounts, method="inverted_cdf")
        for time in sorted({float(t) for t in (*question.times, middle) if amounts[part.time >= t].any()}):
            units = counted(round(amounts[part.time >= time].sum()), "unit")
            found.append(
                Card(
                    f"Reliability R({time:g}){where}",
                    bound(zero_failure_bound(None, part, time, question.prob), "lower"),
                    "",
                    [f"with {100 * question.prob:g}% confidence"],
                    f"{units} outlived {written(time, 10)}{unit}. This holds for any lifetime law.",
                    SIDES["lower"],
                )
            )
    return found
