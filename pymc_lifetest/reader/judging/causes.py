"""Labels in a column of causes that may mark the survivors."""

import numpy as np

from pymc_lifetest._support.advice import Pass
from pymc_lifetest._support.arguments import listing
from pymc_lifetest.data.columns import CENSORED
from pymc_lifetest.reader.cells import is_missing
from pymc_lifetest.reader.judging.evidence import knows_fates, lives_of, outlast, shown_by_times
from pymc_lifetest.reader.questions import if_not, question
from pymc_lifetest.reader.state import Reading
from pymc_lifetest.reader.statuses import FATES, VAGUE, as_typed, key_of, names_no_cause

_MOST_CAUSES = 50


def doubt_causes(reading: Reading) -> None:
    """Rows that count as failures, for want of a status, though their cause may say that they survived."""
    if reading.has("status", "failures") or not reading.has("cause"):
        return
    shown = shown_by_times(reading) if knows_fates(reading) else np.zeros(0)
    if shown is None or (levels := reading["cause"].levels(_MOST_CAUSES)) is None:
        return
    index, values = levels
    rows = {value: index == i for i, value in enumerate(values)}
    survived = shown == CENSORED if len(shown) else np.zeros(len(index), dtype=bool)
    marks = [x for x in _plain_marks(values) if _hides_survivors(x, rows[x], survived)]
    others = [x for x in _outlasting(reading, rows, survived) if x not in marks]
    if alive := marks + others:
        header = reading.roles["cause"]
        counted = "each row that its times do not censor" if survived.any() else "every unit"
        start = f"With no status, {counted} counts as failed, but {listing(alive)} in {header!r} may mark survivors."
        groups = ([marks] if len(marks) > 1 else []) + [[x] for x in alive]
        if_so = "If so", [Pass(codes={as_typed(x): "censored" for x in group}) for group in groups]
        keeps_survivors = all(names_no_cause(x) for x in values if survived[rows[x]].any())
        reading.doubts.append(
            question(start, [if_so, _as_failures(reading, values) if keeps_survivors else if_not(header)])
        )


def _plain_marks(values: list[str]) -> list[str]:
    letters = {"c", "s"} if "a" in map(key_of, values) else set()  # the causes are lettered
    return [value for value in values if names_no_cause(value) and key_of(value) not in letters]


def _hides_survivors(mark: str, marked: np.ndarray, survived: np.ndarray) -> bool:
    """A blank is also an unknown cause, so it raises no doubt where the times censor most of its rows."""
    may_be_unknown = is_missing(mark) or key_of(mark) in ("", "0")
    return bool(survived[marked].mean() <= 0.5 if may_be_unknown else not survived[marked].all())


def _outlasting(reading: Reading, rows: dict[str, np.ndarray], survived: np.ndarray) -> list[str]:
    """The labels of the latest times; or, where the times show a few survivors, the label that those all have."""
    if survived.any():
        return [x for x, own in rows.items() if own[survived].all() and survived[own].mean() <= 0.5 and not own.all()]
    least = 2 if all(len(value) == 1 for value in rows) else 1  # one lettered cause must come last
    return [x for x, own in rows.items() if own.sum() >= least and outlast(own, lives_of(reading))]


def _as_failures(reading: Reading, values: list[str]) -> tuple[str, list[Pass]]:
    """A word that plainly means a survivor must be overruled by name."""
    codes = {x: "failed" for x in values if FATES.get(key_of(x)) == CENSORED and key_of(x) not in VAGUE}
    header = reading.roles["cause"]
    bounds = {
        role: reading.roles[role] for role in ("time", "time_end") if reading.has(role) and reading.has("time_end")
    }
    return "If not", [Pass(codes=codes) if codes else Pass(**bounds, status=header, cause=header)]
