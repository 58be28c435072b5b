"""Columns that may tell the survivors from the failures."""

import re

import numpy as np

from pymc_lifetest._support.advice import Pass
from pymc_lifetest._support.arguments import listing
from pymc_lifetest.data.columns import CENSORED, FAILED, label
from pymc_lifetest.data.names import words
from pymc_lifetest.errors import DataError
from pymc_lifetest.reader import headers, times
from pymc_lifetest.reader.cells import Column, is_missing, looks_numeric
from pymc_lifetest.reader.judging.evidence import Suspicion, knows_fates, lives_of, outlast
from pymc_lifetest.reader.questions import question
from pymc_lifetest.reader.state import MOST_JUDGED, Reading
from pymc_lifetest.reader.statuses import FATES, VAGUE, as_typed, key_of

_MOST_LABELS = 12
_SURVIVAL = re.compile("|".join(rf"\b{key}\b" for key, fate in FATES.items() if fate == CENSORED and key not in VAGUE))


def settle_status(reading: Reading) -> None:
    """A column that holds the code which the user named, or words that can only be fates."""
    if reading.has("status", "failures"):
        return
    stated = set(reading.meanings) if reading.failed is None else {key_of(reading.failed)}
    found = []
    for column in [] if knows_fates(reading) and not stated else reading.leftovers()[:MOST_JUDGED]:
        keys = set(map(key_of, (column.levels(_MOST_LABELS) or (None, []))[1]))
        fates = {FATES.get(key) for key in keys - {""}}
        if stated:
            fits = len(keys - stated - set(FATES) - {""}) <= (reading.failed is not None) and bool(keys & stated)
        else:
            fits = (
                None not in fates
                and CENSORED in fates
                and not keys - {""} <= VAGUE
                and (FAILED in fates or len(fates) == 1)
            )
        if fits:
            found.append((column.header, fates))
    if reading.meanings and reading.has("cause") and set(reading.meanings) & _keys(reading["cause"]):
        reading.roles["status"] = reading.roles["cause"]
    elif len(found) == 1:
        reading.roles["status"] = found[0][0]
        if not stated and found[0][1] == {CENSORED}:
            reading.meanings[""] = FAILED
    elif stated:
        choices = [Pass(status=header) for header, _ in found] or [Pass(status=...)]
        raise DataError(question("Codes of a status need a status column.", [("To name it", choices)]))
    elif (
        reading.has("cause")
        and not knows_fates(reading)
        and CENSORED in map(FATES.get, _keys(reading["cause"]) - VAGUE)
    ):
        reading.roles["status"] = reading.roles["cause"]


def _keys(column: Column) -> set[str]:
    return set(map(key_of, column.distinct[:1000])) | ({""} if column.blank().any() else set())


def as_status(reading: Reading, column: Column) -> list[Suspicion]:
    if knows_fates(reading):
        return []
    header, keys = column.header, set(map(key_of, column.sample()))
    fates = {FATES.get(key) for key in keys}
    stops = {FAILED, CENSORED} <= fates or bool(re.search("censor|status", words(header)))
    stops |= bool(keys) and keys <= {"c", "s", "right"}
    index, values = column.levels(_MOST_LABELS) or (np.zeros(0), [])
    is_coded = bool(values) and all(map(_could_be_code, values)) and not headers.suggests_stress(header)
    lasting = [outlast(index == i, lives_of(reading)) for i in range(len(values))]
    spoken = [cell for cell in column.sample() if isinstance(cell, str) and _SURVIVAL.search(words(cell))]
    if len(values) == 2:
        if reading.has("end") and np.ptp(index ^ reading["end"].blank()) == 0:
            return []  # it tells no more than the missing ends do
        names_a_fate = any(key in FATES for key in keys - VAGUE)
        if not (stops or spoken or is_coded or names_a_fate or 2 in lasting or keys <= {"0", "1"}):
            return []
        codes = [as_typed(value) for value in values if FATES.get(key_of(value), FAILED) == FAILED]
        remedies = [Pass(status=header, failed=code) for code in codes] or [Pass(status=header)]
        return [Suspicion("the status", remedies, stops)]

    def may_be_alive(value: str, sign: int) -> bool:
        says_so = key_of(value) in ("0", "") or FATES.get(key_of(value)) == CENSORED
        return sign == 2 or (is_coded and 1 < len(values) < len(column) and bool(sign or says_so))

    alive = [value for value, sign in zip(values, lasting, strict=True) if may_be_alive(value, sign)]
    if fates and None not in fates and (stops or (is_coded and CENSORED in fates)):
        return [Suspicion("the status", [Pass(status=header)], stops)]
    groups = [spoken] if spoken else [[value] for value in alive]
    choices = [{as_typed(label(value)): "censored" for value in group} for group in groups]
    if reading.has("cause"):
        failures = {as_typed(value): "failed" for value in values}
        remedies = [Pass(status=header, codes=failures | codes) for codes in choices]
    else:
        remedies = [Pass(cause=header, codes=codes) for codes in choices]
    return [Suspicion("the status", remedies or [Pass(status=header)], stops)] if remedies or stops else []


def _could_be_code(value: str) -> bool:
    """Whether a label is neither a sentence, nor a date, nor an amount."""
    if looks_numeric(value):
        return bool(re.fullmatch(r"-?\d([.,]0*)?|99+", value))
    return len(value.split()) < 4 and not times.is_date(value)


def doubt_causes(reading: Reading) -> None:
    if knows_fates(reading) or not reading.has("cause") or (levels := reading["cause"].levels(50)) is None:
        return
    index, values = levels
    no_cause = {"", "0", "none"} | {key for key in VAGUE if FATES[key] == CENSORED}
    if "a" in map(key_of, values):  # the causes are lettered
        no_cause -= {"c", "s"}
    alive = [value for value in values if key_of(value) in no_cause or is_missing(value)]
    least = 2 if all(len(value) == 1 for value in values) else 1  # one lettered cause must come last
    outlasting = [
        x for i, x in enumerate(values) if (index == i).sum() >= least and outlast(index == i, lives_of(reading))
    ]
    alive += [x for x in outlasting if x not in alive]
    if alive:
        header = reading.roles["cause"]
        start = f"With no status, every unit counts as failed, but {listing(alive)} in {header!r} may mark survivors."
        cases = [
            ("If so", [Pass(codes={as_typed(x): "censored"}) for x in alive]),
            ("If not", [Pass(status=header, cause=header)]),
        ]
        reading.doubts.append(question(start, cases))
