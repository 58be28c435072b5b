"""Whether the causes of failure have in common each parameter that the model says they share.

The screen takes the rows' scores in the model with that parameter for each cause. The likelihood ratio confirms it.
"""

from typing import NamedTuple

from pymc_lifetest._support.advice import Advice, Spelled
from pymc_lifetest._support.arguments import listing
from pymc_lifetest.checks.assumptions import widening
from pymc_lifetest.checks.assumptions.finding import Finding, shown
from pymc_lifetest.checks.assumptions.fitted import Evidence, Fitted, rounded
from pymc_lifetest.errors import LifeTestError
from pymc_lifetest.lifetimes.life import LifeParameters
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.model.spec import quantile_of

ASSUMPTION = "shared parameters"
_RISK = 0.004  # of a warning, where the causes do share them
_SCREEN = 0.1  # the screen's p-value below which the wider model is fitted. It is weak where a cause is rare
_SPARE_FAILURES = 2  # beyond one for each parameter: one for the difference, and one for the scatter
_FEWEST_OF_A_CAUSE = 3  # failures, for a parameter of its own. Two can lie so close that a shape has no limit


class _Apart(NamedTuple):
    """A shared parameter, the fit in which each cause has its own, and the evidence for that fit."""

    parameter: str
    fitted: Fitted
    pvalue: float


def shared_by(fitted: Fitted) -> list[str]:
    """The shared parameters that are estimated. A model with none makes no such assumption."""
    free = {fitted.layout.slots[name].base for name in fitted.layout.free}
    return [name for name in fitted.model.shared if name in free]


def tested(fitted: Fitted) -> tuple[Finding, Fitted | None]:
    """The finding and, if it failed, the fit in which each cause has its own value of the parameter at fault."""
    if reason := fitted.obstacle(_SPARE_FAILURES) or _too_few_of_a_cause(fitted):
        return Finding(ASSUMPTION, "untested", reason), None
    screens = {name: screen.pvalue for name in shared_by(fitted) if (screen := _screen(fitted.sample, name)).df}
    if not screens:
        return Finding(ASSUMPTION, "untested", "The data cannot tell the causes' own values apart."), None
    pvalue = min(screens.values())
    if suspects := [name for name in screens if screens[name] < _SCREEN]:
        if not (found := [each for name in suspects if (each := _apart(fitted, name))]):
            return Finding(ASSUMPTION, "untested", f"A {suspects[0]} for each cause could not be fitted."), None
        apart = min(found, key=lambda each: each.pvalue)
        if widening.among(pvalue := apart.pvalue, len(screens)) < _RISK:
            finding = _judged(fitted, apart, widening.among(pvalue, len(screens)))
            return finding, apart.fitted if finding.verdict == "failed" else None
    message = f"The data show no difference between the causes in {listing(screens)}."
    return Finding(ASSUMPTION, "passed", message, widening.among(pvalue, len(screens))), None


def _too_few_of_a_cause(fitted: Fitted) -> str | None:
    named = fitted.problem.named
    is_known = fitted.failed & (named.sum(axis=0) == 1)
    if ((named * is_known) @ fitted.data.count >= _FEWEST_OF_A_CAUSE).sum() >= 2:
        return None
    return f"To compare the causes, two of them need {_FEWEST_OF_A_CAUSE} failures or more."


def _still_shared(fitted: Fitted, parameter: str) -> list[str]:
    return [name for name in fitted.model.shared if name != parameter]


def _unshared(fitted: Fitted, parameter: str) -> LifeProblem | None:
    priors = {key: prior for key, prior in fitted.model.priors.items() if quantile_of(key) is None}
    try:
        model = fitted.model.replace(shared=_still_shared(fitted, parameter), priors=priors)
        return LifeProblem(LifeParameters(model, fitted.layout.tested), fitted.data, derived=True)
    except LifeTestError:
        return None


def _screen(fitted: Fitted, parameter: str) -> Evidence:
    if (wider := _unshared(fitted, parameter)) is None:
        return Evidence(0.0, 0)
    added = len(wider.layout.free) - len(fitted.layout.free)
    screen = fitted.score_test(Fitted(wider, widening.same_law(fitted, wider)).scores)
    return screen._replace(df=min(screen.df, added))


def _apart(fitted: Fitted, parameter: str) -> _Apart | None:
    wider = _unshared(fitted, parameter)
    apart = None if wider is None else Fitted.climbed(wider, widening.same_law(fitted, wider))
    return None if apart is None else _Apart(parameter, apart, fitted.likelihood_ratio(apart).pvalue)


def _judged(fitted: Fitted, apart: _Apart, pvalue: float) -> Finding:
    """The finding where the causes surely differ."""
    name, own = apart.parameter, apart.fitted
    start = f"The causes do not share one {name} ({shown(pvalue)})"
    remedy = Spelled(f"model.replace(shared={_still_shared(fitted, name)})", f"it without --shared for {name}")
    if not own.is_peak:
        message = Advice(f"{start}, and the life in use may be far off. Try ", remedy, ".")
        return Finding(ASSUMPTION, "failed", message, pvalue)
    if not (shift := fitted.shift(own)).matters:
        return Finding(ASSUMPTION, "passed", f"{start}, but {shift.excuse}: {shift}.", pvalue)
    values = sorted((own.values[key], key) for key, slot in own.layout.slots.items() if slot.base == name)
    ends = " and ".join(f"{key} is {rounded(value)}" for value, key in (values[0], values[-1]))
    return Finding(
        ASSUMPTION, "failed", Advice(f"{start}: {ends}. With one for each, {shift}. Try ", remedy, "."), pvalue
    )
