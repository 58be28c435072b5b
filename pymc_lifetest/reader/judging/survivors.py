"""Columns that may tell the survivors from the failures."""

import re
from functools import partial

import numpy as np

from pymc_lifetest._support.advice import Pass
from pymc_lifetest.data.columns import CENSORED, FAILED, INTERVAL, LEFT, label
from pymc_lifetest.data.names import words
from pymc_lifetest.errors import DataError
from pymc_lifetest.reader import headers, times
from pymc_lifetest.reader.cells import Column
from pymc_lifetest.reader.judging.evidence import Suspicion, knows_fates, lives_of, outlast, shown_by_times
from pymc_lifetest.reader.questions import question
from pymc_lifetest.reader.state import MOST_JUDGED, Reading
from pymc_lifetest.reader.statuses import (
    FATES,
    UNKNOWN,
    VAGUE,
    as_typed,
    could_be_code,
    failure_codes,
    holds_records,
    key_of,
)

_MOST_LABELS = 12
_STRAY = 0.05  # a share of rows so small that their open bounds may be slips
_TERMS_OF_CENSORING = re.compile("cens|right|susp|surv|[cs]$")
_SURVIVAL = re.compile("|".join(rf"\b{key}\b" for key, fate in FATES.items() if fate == CENSORED and key not in VAGUE))


def settle_status(reading: Reading) -> None:
    """A column that holds the code which the user named, or words that can only be fates."""
    if reading.has("status", "failures"):
        return
    stated = set(reading.meanings) if reading.failed is None else {key_of(reading.failed)}
    fits = partial(_holds_codes, stated=stated) if stated else _holds_fates
    found = [column for column in reading.leftovers()[:MOST_JUDGED] if fits(reading, column)]
    if reading.meanings and reading.has("cause") and set(reading.meanings) & _keys(reading["cause"]):
        reading.roles["status"] = reading.roles["cause"]
    elif len(found) == 1:
        reading.roles["status"] = found[0].header
        if not stated and {FATES[key] for key in _keys(found[0]) - {""}} == {CENSORED}:
            reading.meanings[""] = FAILED
    elif stated:
        choices = [Pass(status=column.header) for column in found] or [Pass(status=...)]
        raise DataError(question("Codes of a status need a status column.", [("To name it", choices)]))
    elif (
        reading.has("cause")
        and not knows_fates(reading)
        and CENSORED in map(FATES.get, _keys(reading["cause"]) - VAGUE)
    ):
        reading.roles["status"] = reading.roles["cause"]


def _keys(column: Column) -> set[str]:
    return set(map(key_of, column.distinct[:1000])) | ({""} if column.blank().any() else set())


def _few_keys(column: Column) -> set[str]:
    """The keys of a column that has few enough to be a status."""
    return set(map(key_of, (column.levels(_MOST_LABELS) or (None, []))[1]))


def _holds_codes(reading: Reading, column: Column, stated: set[str]) -> bool:
    keys = _few_keys(column)
    return len(keys - stated - set(FATES) - {""}) <= (reading.failed is not None) and bool(keys & stated)


def _holds_fates(reading: Reading, column: Column) -> bool:
    """Whether a column's words can only be fates, and say what the times alone do not."""
    keys = _few_keys(column) - {""}
    if not keys <= set(FATES):
        return False
    if knows_fates(reading):
        is_plain = not keys <= VAGUE or "censor" in words(column.header)
        return is_plain and _corrects_the_times(reading, column) and _fits_the_times(reading, column)
    fates = {FATES[key] for key in keys}
    return not keys <= VAGUE and CENSORED in fates and (FAILED in fates or len(fates) == 1)


def _names_a_status(header: str) -> bool:
    return bool(re.search("censor|status", words(header)))


def _corrects_the_times(reading: Reading, column: Column) -> bool:
    """Whether a column of fates calls a row censored that its bounds or its sign would make something else."""
    if (shown := shown_by_times(reading)) is None:
        return False
    said = _said(column)
    survivors = (said == CENSORED) & (shown != CENSORED)
    return bool((survivors | ((said == LEFT) & np.isin(shown, (FAILED, CENSORED)))).any())


def _fits_the_times(reading: Reading, column: Column) -> bool:
    """Whether each row's fate can go with its times. If not, the column may be about something else."""
    said, shown = _said(column), shown_by_times(reading)
    fitting = {
        FAILED: (FAILED, LEFT, INTERVAL),
        CENSORED: (FAILED, CENSORED),
        LEFT: (FAILED, LEFT, CENSORED) if reading.has("time_end") else (FAILED, LEFT),
        INTERVAL: (LEFT, INTERVAL),
    }
    fits = np.any([(said == fate) & np.isin(shown, others) for fate, others in fitting.items()], axis=0)  # type: ignore[arg-type]
    return bool((fits | ((said == LEFT) & (lives_of(reading) == 0))).all())


def _said(column: Column) -> np.ndarray:
    """The fate that each row's word names. Where only the survivors are marked, a blank is a failure."""
    named = [UNKNOWN if cell is None else FATES.get(key_of(cell), UNKNOWN) for cell in column.distinct]
    blank = FAILED if set(named) <= {CENSORED, UNKNOWN} else UNKNOWN
    return np.where(column.blank(), blank, column.spread(named, UNKNOWN, np.int8))


def as_status(reading: Reading, column: Column) -> list[Suspicion]:
    if not knows_fates(reading):
        return _by_its_gaps(reading, column) or _by_its_codes(reading, column)
    if reading.has("status", "failures") or (shown := shown_by_times(reading)) is None:
        return []
    survived = shown == CENSORED
    if (gaps := _by_its_gaps(reading, column)) and _is_shared_widely(column.missing(), survived):
        return gaps
    if not _may_correct_the_times(reading, column, shown):
        return []
    if len(_few_keys(column)) == 2:
        alive = _mark_of(column, survived)
        return [_sparing(alive, each)._replace(stops=False) for each in _by_its_codes(reading, column)]
    has_codes_of_r = set("03") <= _few_keys(column) <= set("0123")
    is_likely = _names_a_status(column.header) or has_codes_of_r or _by_its_codes(reading, column)
    return [Suspicion("the status", [Pass(status=column.header)])] if is_likely else []


def _mark_of(column: Column, rows: np.ndarray) -> str | None:
    """The one key that a column has in these rows, where they are not blank."""
    keys = _few_keys(column.take(np.flatnonzero(rows)))
    keys = keys - {""} or keys
    return keys.pop() if len(keys) == 1 else None


def _is_shared_widely(marked: np.ndarray, survived: np.ndarray) -> bool:
    """Whether the times show at most half of some rows to be survivors."""
    return bool(marked.any() and survived[marked].mean() <= 0.5)


def _sparing(alive: str | None, suspicion: Suspicion) -> Suspicion:
    """Without the advice that would make failures of the survivors which the times show."""
    kept = [x for x in suspicion.remedies if "failed" not in x.arguments or key_of(x.arguments["failed"]) != alive]
    return suspicion._replace(remedies=kept or suspicion.remedies)


def _may_correct_the_times(reading: Reading, column: Column, shown: np.ndarray) -> bool:
    """Bounds alone make failures of survivors that are written with two equal bounds, or with their last interval."""
    if len(keys := _few_keys(column)) < 2:
        return False
    if keys - {""} <= set(FATES):
        return _corrects_the_times(reading, column)
    if not (shown == CENSORED).any() or _may_mark_more_survivors(column, shown):
        return True
    return _names_a_status(column.header) and len(set(column.index[shown == FAILED].tolist())) > 1


def _may_mark_more_survivors(column: Column, shown: np.ndarray) -> bool:
    """Whether a column may mark other survivors beside those that the times show."""
    survived = shown == CENSORED
    are_stray = bool(survived.mean() < _STRAY)
    if (mark := _mark_of(column, survived)) is None:
        return are_stray
    marked = column.spread([key_of(cell) == mark for cell in column.distinct], mark == "", bool)
    if not (marked & ~survived).any():
        return False
    says_so = mark == "0" or FATES.get(mark) == CENSORED or _names_a_status(column.header)
    return says_so or are_stray or (len(_few_keys(column)) == 2 and _is_shared_widely(marked, survived))


def _by_its_gaps(reading: Reading, column: Column) -> list[Suspicion]:
    """A date of failure, or the like, that the survivors lack."""
    header = column.header
    speaks_of_failure = headers.mentions_failure(header)
    is_event = speaks_of_failure or (times.has_dates(column) and not headers.suggests_beginning(header))
    if not (is_event and reading.has("time") and column.missing().any() and holds_records(column)):
        return []
    blank_fates = {"survivors": "censored"} | ({} if speaks_of_failure else {"failures": "failed"})
    return [
        Suspicion(f"the status, left empty for {who}", [Pass(status=header, codes={"": fate})])
        for who, fate in blank_fates.items()
    ]


def _are_letters(column: Column, keys: set[str]) -> bool:
    """Whether labels are lettered in turn, so that a C or an F among them is no fate."""
    all_differ = len(keys) == len(column) and all(len(key) == 1 and key.isalpha() for key in keys)
    return len(keys) > 2 and (all_differ or {"a", "b"} <= keys)


def _by_its_codes(reading: Reading, column: Column) -> list[Suspicion]:
    header, keys = column.header, set(map(key_of, column.sample()))
    named = {key: fate for key, fate in FATES.items() if len(key) > 1} if _are_letters(column, keys) else FATES
    fates = {named.get(key) for key in keys}
    stops = {FAILED, CENSORED} <= fates or _names_a_status(header)
    stops |= bool(keys) and keys <= {"c", "s", "right"}
    index, values = column.levels(_MOST_LABELS) or (np.zeros(0), [])
    is_coded = bool(values) and all(map(could_be_code, values)) and not headers.suggests_stress(header)
    lasting = [outlast(index == i, lives_of(reading)) for i in range(len(values))]
    spoken = [cell for cell in column.sample() if isinstance(cell, str) and _SURVIVAL.search(words(cell))]
    if len(values) == 2:
        if reading.has("end") and np.ptp(index ^ reading["end"].blank()) == 0:
            return []  # it tells no more than the missing ends do
        names_a_fate = any(key in FATES for key in keys - VAGUE)
        if not (stops or spoken or is_coded or names_a_fate or 2 in lasting or keys <= {"0", "1"}):
            return []
        remedies = [Pass(status=header, failed=code) for code in failure_codes(values)]
        if not remedies or (keys <= set(FATES) and LEFT in fates):
            remedies = [Pass(status=header)]
        return [Suspicion("the status", remedies, stops)]

    def may_be_alive(value: str, sign: int) -> bool:
        says_so = key_of(value) in ("0", "") or named.get(key_of(value)) == CENSORED
        return sign == 2 or (is_coded and 1 < len(values) < len(column) and bool(sign or says_so))

    alive = [value for value, sign in zip(values, lasting, strict=True) if may_be_alive(value, sign)]
    if fates and None not in fates and (stops or (is_coded and CENSORED in fates)):
        return [Suspicion("the status", [Pass(status=header)], stops)]
    groups = [spoken] if spoken else [[value] for value in alive]
    choices = [{as_typed(label(value)): "censored" for value in group} for group in groups]
    if fates & {LEFT, INTERVAL}:  # as causes, these would become exact failures
        remedies = [Pass(status=header)] if choices else []
    elif reading.has("cause"):
        failures = {as_typed(value): "failed" for value in values}
        remedies = [Pass(status=header, codes=failures | codes) for codes in choices]
    else:
        remedies = [Pass(cause=header, codes=codes) for codes in choices]
    return [Suspicion("the status", remedies or [Pass(status=header)], stops)] if remedies or stops else []


def doubt_left(reading: Reading) -> None:
    """Beside a word such as "working", "left" may be a leaver and not a left-censored failure."""
    if not reading.has("status") or reading.has("time_end") or reading.failed is not None or "left" in reading.meanings:
        return
    others = (keys := _few_keys(reading["status"])) - {"left"}
    in_plain_words = all(FATES.get(key) == CENSORED and not _TERMS_OF_CENSORING.match(key) for key in others)
    if "left" in keys and others and in_plain_words:
        start = f"In {reading.roles['status']!r}, 'left' is read as left-censored: a failure at some earlier time."
        cases = [("If so", [Pass(codes={"left": "left"})]), ("If the unit left at that time", [Pass(failed="left")])]
        reading.doubts.append(question(start, cases))
