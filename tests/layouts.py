"""Reading a file as a user would: trying it, and following the advice."""

import io
import warnings

import numpy as np
from support import HERE, quiet_fit

import pymc_lifetest as lt

LAYOUTS = HERE / "data" / "layouts"
WEIBULL = lt.LifeModel(lt.Weibull)


def attempt(source, **options):
    """The data or None, and the questions."""
    source = io.StringIO(source) if isinstance(source, str) else source
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return lt.read(source, **options), [each.message for each in caught]
        except lt.DataError as error:
            return None, [error]


def remedies(questions):
    return [remedy for each in questions for remedy in each.remedies]


def offers(remedy, wanted):
    return remedy.keys() == wanted.keys() and all(value in (..., wanted[name]) for name, value in remedy.items())


def following(source, *advice):
    """The data, after each piece of advice has been offered in turn, and taken."""
    options = {}
    for wanted in advice:
        questions = attempt(source, **options)[1]
        assert any(offers(remedy, wanted) for remedy in remedies(questions)), questions
        options |= wanted
    data, questions = attempt(source, **options)
    assert not questions, questions
    return data


def fates(data):
    """Each unit, as its entry, time, end and status."""
    rows = zip(data.entry, data.time, np.nan_to_num(data.time_end), data.status, strict=True)
    return sorted(row for row, count in zip(rows, data.count, strict=True) for _ in range(count))


def life(failed, censored=(), **more):
    return lt.LifeData([*failed, *censored], ["failed"] * len(failed) + ["censored"] * len(censored), **more)


def weibull(data):
    fit = quiet_fit(WEIBULL, data, "ml")
    return [fit.estimate(name).value for name in ("shape", "scale")]
