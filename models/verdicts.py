"""Which of five kinds each published cell is."""

from typing import NamedTuple

import numpy as np
import pandas as pd

KEYS = ["table", "setting", "estimator", "target", "measure"]
KINDS = AGREES, EXPLAINED, IMPOSSIBLE, UNCHECKABLE, UNEXPLAINED = (
    "agrees",
    "explained",
    "impossible as printed",
    "cannot be checked",
    "unexplained",
)
ERRORS = 4  # Monte Carlo errors within which a value matches
WIDEST = 1 / 3  # the share of a value that its tolerance may be, for a match to mean anything


class Computed(NamedTuple):
    """A value, its Monte Carlo error, that of its difference from the paper's, and any other error."""

    value: float
    mcse: float = 0.0
    spread: float = 0.0
    slack: float = 0.0


def match(text, measure, computed):
    """Whether a value lies within the tolerance of the printed one, and whether that could have failed."""
    printed, decimals = float(text), len(text.partition(".")[2])
    if printed == computed.value == 0:
        return True, True
    tolerance = ERRORS * computed.spread + computed.slack + (10.0**-decimals if printed else 0.0)
    size = 1 - printed if measure == "coverage" else abs(printed)  # a coverage is judged by its misses
    return bool(abs(computed.value - printed) <= tolerance), bool(tolerance <= WIDEST * size)


def judged(published, right, mistakes, impossible, uncheckable):
    """A row for each published cell; and for each mistake, the number of cells that it gives."""
    rows, hits = [], {name: [] for name in mistakes}
    for key, text in published.items():
        near, sharp = match(text, key[-1], right[key])
        tried = {name: values[key] for name, values in mistakes.items() if key in values}
        for name, computed in tried.items():
            hits[name].append(match(text, key[-1], computed))
        causes = [name for name in tried if all(hits[name][-1])]
        if near and sharp and key not in impossible and key not in uncheckable:
            kind, reason = AGREES, ""
        elif causes:
            kind, reason = EXPLAINED, causes[0]
        elif key in impossible:
            kind, reason = IMPOSSIBLE, impossible[key]
        elif key in uncheckable:
            kind, reason = UNCHECKABLE, uncheckable[key]
        elif near or any(hits[name][-1][0] for name in tried):
            kind, reason = UNCHECKABLE, "It is within the tolerance, but that is over a third of its value"
        else:
            kind, reason = UNEXPLAINED, ""
        mistaken = tried[(causes or list(tried))[0]].value if tried else np.nan
        rows.append([*key, text, right[key].value, f"{right[key].mcse:.2g}", mistaken, kind, reason])
    table = pd.DataFrame(rows, columns=[*KEYS, "published", "ours", "mcse", "with_mistake", "kind", "reason"])
    return table, [[name, f"{sum(near for near, _ in found)} of {len(found)} cells"] for name, found in hits.items()]
