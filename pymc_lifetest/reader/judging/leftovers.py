"""Accounting for the columns that no argument or header explains."""

from typing import Any

from pymc_lifetest._support.advice import Advice
from pymc_lifetest.errors import DataError
from pymc_lifetest.reader.judging import ages, causes, counts, survivors
from pymc_lifetest.reader.judging.evidence import knows_fates
from pymc_lifetest.reader.questions import if_not, question
from pymc_lifetest.reader.state import MOST_JUDGED, Reading

_JUDGES = (
    survivors.as_status,
    counts.as_count,
    counts.as_tally,
    counts.as_weight,
    ages.as_life,
    ages.as_bound,
    ages.as_unit,
)


def account_for(reading: Reading) -> None:
    """Give a role to each leftover column that plainly has one, and ask about those that may."""
    for settle in (ages.settle_unit, survivors.settle_status, counts.settle_count):
        settle(reading)
    mentioned: list[Any] = []
    for column in reading.leftovers()[:MOST_JUDGED]:
        found = [each for judge in _JUDGES for each in judge(reading, column)]
        if not found or (column.header in mentioned and not any(each.stops for each in found)):
            continue
        if len(found) == 1:
            start, cases = f"may be {found[0].what}", [("If so", found[0].remedies)]
        else:
            start, cases = "may not be a stress", [(f"If it is {each.what}", each.remedies) for each in found]
        doubt = question(f"The column {column.header!r} {start}.", [*cases, if_not(column.header)])
        if any(each.stops for each in found):
            raise DataError(doubt)
        all_failed = found[0].what.startswith("the status") and not knows_fates(reading)
        before = "With no status column, every unit counts as failed. " if all_failed else ""
        reading.doubts.append(Advice(before, doubt))
        mentioned += [remedy["time_end"] for remedy in doubt.remedies if {"time_end", "entry"} <= set(remedy)]
    causes.doubt_causes(reading)
    survivors.doubt_left(reading)
    counts.doubt_count(reading)
    ages.doubt_entry(reading)
    ages.doubt_time(reading)
    ages.doubt_ends(reading)
