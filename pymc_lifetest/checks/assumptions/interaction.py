"""Whether the effect of each stress is the same at all levels of the others.

The screen asks whether the rows' excess failures follow the product of two relations' features. The likelihood ratio
then sets the model against one with their `Interaction`.
"""

from itertools import combinations
from typing import NamedTuple

from pymc_lifetest._support.advice import Advice, Spelled
from pymc_lifetest.checks.assumptions import remedies, widening
from pymc_lifetest.checks.assumptions.finding import Finding, shown
from pymc_lifetest.checks.assumptions.fitted import Evidence, Fitted, Shift
from pymc_lifetest.checks.assumptions.screening import Screening
from pymc_lifetest.lifetimes.layout import Feature
from pymc_lifetest.model.spec import columns_of
from pymc_lifetest.stress import Arrhenius, Factor, Interaction, InversePower
from pymc_lifetest.stress.base import Acceleration

_PART = "interaction"  # of the assumption of the stress relation
_RISK = 0.004  # of a warning, where no stresses interact
_SCREEN = 0.02  # the p-value of the screen below which the interaction is worth its fit
_MOST_RELATIONS = 4  # they make six pairs. The cost grows with the square of their number
_MOST_PRODUCTS = 30  # of one pair's features. Two factors of many levels have more than their cells can bear
_SPARE_FAILURES = 2  # beyond one for each parameter: one for the interaction, and one for the scatter


class _Effect(NamedTuple):
    """A relation, its position in the model's stress, and its features that have a coefficient."""

    relation: Acceleration
    position: int
    features: list[Feature]


_Pair = tuple[_Effect, _Effect]


def tested(screening: Screening) -> tuple[Finding | None, Fitted | None]:
    """The finding, if the model keeps two stresses from interacting; and, if they surely do, the fit with that."""
    fitted = screening.fitted
    relations = {i: x for i, x in enumerate(fitted.model.stress) if isinstance(x, Acceleration)}
    if len(relations) > _MOST_RELATIONS:
        message = f"Interactions are not tested among more than {_MOST_RELATIONS} relations."
        return Finding(_PART, "untested", message), None
    if len(relations) < 2 or fitted.obstacle(_SPARE_FAILURES):
        return None, None
    effects = [_Effect(relation, i, _features(fitted, relation)) for i, relation in relations.items()]
    if not (pairs := [pair for pair in combinations(effects, 2) if _are_kept_apart(fitted, pair)]):
        return None, None
    screens = [(_screen(screening, pair), pair) for pair in pairs]
    gaps = [f"The interaction of {_named(pair)} cannot be tested here." for screen, pair in screens if not screen.df]
    if not (screened := [each for each in screens if each[0].df]):
        return Finding(_PART, "untested", " ".join(gaps)), None
    screen, pair = min(screened, key=lambda each: each[0].pvalue)
    pvalue = widening.among(screen.pvalue, len(screened))
    if pvalue < _SCREEN:
        apart = widening.refitted(fitted)
        joint = apart and widening.widened(apart, [Interaction(pair[0].relation, pair[1].relation)], {})
        if apart is None or joint is None:
            return Finding(_PART, "untested", f"The interaction of {_named(pair)} could not be fitted."), None
        df = screen.df * len(fitted.layout.causes)
        pvalue = widening.among(apart.likelihood_ratio(joint, df).pvalue, len(screened))
        if pvalue < _RISK:
            return _judged(apart, joint, pair, pvalue), joint
    names = ", or ".join(_named(pair) for _, pair in screened)
    return Finding(_PART, "passed", " ".join([f"No interaction shows between {names}.", *gaps]), pvalue), None


def _features(fitted: Fitted, relation: Acceleration) -> list[Feature]:
    with_coefficient = {slot.feature for slot in fitted.layout.slots.values()}
    return [
        feature
        for key, feature in fitted.layout.features.items()
        if key in with_coefficient and type(feature.relation) is type(relation) and feature.column == relation.column
    ]


def _are_kept_apart(fitted: Fitted, pair: _Pair) -> bool:
    """Whether the relations are of two columns that have no interaction yet."""
    columns = {each.relation.column for each in pair}
    return len(columns) == 2 and all(set(columns_of(x)) != columns for x in fitted.model.stress)


def _named(pair: _Pair) -> str:
    return " and ".join(repr(each.relation.column) for each in pair)


def _screen(screening: Screening, pair: _Pair) -> Evidence:
    first, second = pair
    is_constant = all(widening.is_constant(screening.fitted, x) for x in first.features + second.features)
    is_small = 0 < len(first.features) * len(second.features) <= _MOST_PRODUCTS
    if not (is_constant and is_small and first.relation.acts_on == second.relation.acts_on):
        return Evidence(0.0, 0)
    products = [screening.feature(a) * screening.feature(b) for a in first.features for b in second.features]
    return screening.of_effects([products])[0]


def _judged(apart: Fitted, joint: Fitted, pair: _Pair, pvalue: float) -> Finding:
    """The finding where two stresses surely interact."""
    first, second = (each.relation.column for each in pair)
    start = f"The effect of {first!r} on life changes with {second!r} ({shown(pvalue)})"
    if not joint.is_peak:
        remedy = Advice(_remedy(pair), remedies.FEW_FAILURES, ".")
        return Finding(_PART, "failed", Advice(f"{start}, and the life in use may be far off. ", remedy), pvalue)
    shift, where = _greatest_shift(apart, joint, [first, second])
    if not shift.matters:
        return Finding(_PART, "passed", f"{start}, but {shift.excuse}: {shift}.", pvalue)
    message = Advice(f"{start}. With their interaction, {shift} {where}. ", _remedy(pair), ".")
    return Finding(_PART, "failed", message, pvalue)


def _greatest_shift(apart: Fitted, joint: Fitted, columns: list[str]) -> tuple[Shift, str]:
    """That in use, if it matters; or else the greatest with one of the columns at a tested level."""
    if (shift := apart.shift(joint)).matters:
        return shift, "in use"
    screening = Screening(apart, thinned=False)
    shifts = [(*widening.greatest_shift(apart, joint, x, screening.levels(x)), x) for x in columns]
    shift, where, column = max(shifts, key=lambda each: (each[0].matters, each[0].ratio))
    return shift, f"with {column!r} {where}"


def _remedy(pair: _Pair) -> Spelled:
    """The shell has no option for an interaction, but a file for each level, or a column of products, does as well."""
    parts = ", ".join(f"model.stress[{each.position}]" for each in pair)
    python = f"Try model.replace(stress=[*model.stress, lt.Interaction({parts})])"
    if factors := [each.relation.column for each in pair if isinstance(each.relation, Factor)]:
        return Spelled(python, f"Fit a file of the rows of each level of {factors[-1]!r}, without that --factor")
    product = " times ".join(f"({_feature_in_words(each.relation)}, less its value in use)" for each in pair)
    return Spelled(python, f"Put {product} in a new column 'product', and add --log-linear product --use product=0")


def _feature_in_words(relation: Acceleration) -> str:
    if isinstance(relation, Arrhenius):
        return f"1 over {relation.column!r} in kelvin"
    return f"the log of {relation.column!r}" if isinstance(relation, InversePower) else repr(relation.column)
