"""The laws to try when a model's own does not fit, each with the words that ask for it."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from pymc_lifetest._support.advice import Spelled
from pymc_lifetest.checks.assumptions.fitted import Fitted
from pymc_lifetest.errors import LifeTestError
from pymc_lifetest.families import (
    Exponential,
    Family,
    Lognormal,
    Weibull,
    exponentiated,
    mixture,
    with_defective_fraction,
)
from pymc_lifetest.families.traits import traits
from pymc_lifetest.lifetimes.life import LifeParameters
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.ml.fitting import maximize
from pymc_lifetest.model.spec import LifeModel, families_of, quantile_of

_USUAL = (Weibull, Lognormal)  # between them they suit most lives, and every engineer knows them
_FEW_COEFFICIENTS = 3  # as many as an accelerated test has
_WEAK = 0.3  # of the failures, that the weak part starts with
_MIXTURE_DF = 2  # a mixture can put its second part anywhere, so chance gains it more than its parameters would


class OtherLaw(NamedTuple):
    """Changes to a model, what is wrong with the model if they fit better, and how to make them."""

    name: str
    fault: str
    changes: Mapping[str, Any]
    remedy: Spelled
    extra_df: int = 0
    start: Mapping[str, float] | None = None

    def fitted_to(self, fitted: Fitted) -> Fitted | None:
        """None unless the model has an estimate, so that the advice to fit it can be followed."""
        try:
            layout = LifeParameters(fitted.model.replace(**self.changes), fitted.layout.tested)
            maximum = maximize(problem := LifeProblem(layout, fitted.data, derived=True), self.start)
        except LifeTestError:
            return None
        return Fitted(problem, maximum.values, maximum)


def held(model: LifeModel) -> list[str]:
    """The parameters of the law that the model fixes."""
    return [key for key in model.fixed if _is_of_the_law(model, key)]


def simple(fitted: Fitted) -> list[OtherLaw]:
    """The same law with nothing of it held, and the usual laws."""
    model, own = fitted.model, set(families_of(fitted.model).values())
    fault = "The hazard is not constant, as the exponential law has it" if own == {Exponential} else _misfit(model)
    found = [_freed(model)] if held(model) else []
    for family in _USUAL:
        if own != {family}:
            words = Spelled(f"lt.{family.__name__}", f"--family {family.__name__.lower()}")
            found.append(_with_family(model, family, words, f"the {family.__name__} law", fault))
    if own == {Exponential} and any(slot.traits and slot.index for slot in fitted.layout.slots.values()):
        # A rate for each level needs a law that still has a rate.
        words = Spelled("lt.exponentiated(lt.Exponential)", "--family 'exponentiated(exponential)'")
        found.append(_with_family(model, exponentiated(Exponential), words, "the exponentiated law", fault))
    return found


def of_two_populations(fitted: Fitted, cause: str | None) -> list[OtherLaw]:
    """A mixture and, if some units survived, a law by which only some can fail; for one `cause`, if one is named."""
    model = fitted.model
    own = families_of(model).get(cause)
    part, whose = own if own in _USUAL else Weibull, "" if cause is None else f" for the cause {cause!r}"
    python, shell = f"lt.{part.__name__}", part.__name__.lower()
    words = Spelled(f"lt.mixture({python}, {python})", f"--family 'mixture({shell},{shell})'")
    fault = f"{_misfit(model)}{whose}: the units seem to be of two kinds, or to fail in two ways"
    mixed = _with_family(model, mixture(part, part), words, "a mixture of two laws", fault, cause)
    found = [mixed._replace(extra_df=_MIXTURE_DF, start=_one_start(fitted))]
    if not fitted.failed.all():
        words = Spelled(f"lt.with_defective_fraction({python})", f"--family {shell} --defective")
        fault = f"{_misfit(model)}{whose}: the failures die away, as if only some units can fail"
        found.append(_with_family(model, with_defective_fraction(part), words, "a defective fraction", fault, cause))
    return found


def _one_start(fitted: Fitted) -> dict[str, float] | None:
    """For a regression, where a search from every start would take seconds: the fitted law, with a weak part added."""
    values, slots = fitted.values, fitted.layout.slots
    coefficients = {name: values[name] for name, slot in slots.items() if slot.feature}
    is_plain = fitted.model.family in _USUAL and not any(slot.index and slot.traits for slot in slots.values())
    if len(coefficients) <= _FEW_COEFFICIENTS or not is_plain or fitted.model.causes:
        return None
    failed = min(fitted.failures / fitted.problem.weights.sum(), 1.0)
    early = fitted.lives(values, [_WEAK * failed / 2], {}).item()  # the median of the weak part
    if fitted.model.family is Weibull:
        parts = {
            "shape_1": 2 * values["shape"],
            "scale_1": early,
            "shape_2": values["shape"],
            "scale_2": values["scale"],
        }
    else:
        parts = {
            "mu_1": math.log(early),
            "sigma_1": values["sigma"] / 2,
            "mu_2": values["mu"],
            "sigma_2": values["sigma"],
        }
    return coefficients | parts | {"weight_1": _WEAK * failed}


def _misfit(model: LifeModel) -> str:
    names = dict.fromkeys(family.__name__ for family in families_of(model).values())
    return f"The {' and '.join(names)} law does not fit"


def _is_of_the_law(model: LifeModel, key: str) -> bool:
    """Whether a name is that of a family's parameter, and not of a relation's."""
    return any(key.partition("[")[0] in traits(family) for family in families_of(model).values())


def _still_fixed(model: LifeModel) -> dict[str, float]:
    return {key: value for key, value in model.fixed.items() if not _is_of_the_law(model, key)}


def _freed(model: LifeModel) -> OtherLaw:
    fixed, names = _still_fixed(model), " and ".join(held(model))
    stated = " and ".join(f"{key} = {model.fixed[key]:g}" for key in held(model))
    remedy = Spelled(f"model.replace(fixed={fixed})", f"it without --fix for {names}")
    return OtherLaw(f"{names} estimated", f"The data contradict the fixed {stated}", {"fixed": fixed}, remedy)


def _with_family(
    model: LifeModel, family: type[Family], words: Spelled, name: str, fault: str, cause: str | None = None
) -> OtherLaw:
    """Another family, without what the model says of the old one's parameters."""
    changes: dict[str, Any] = {"family": family}
    python, shell = [f"family={words.python}"], words.shell
    if cause is not None:
        changes["family"] = families_of(model) | {cause: family}
        old = "model.family" if isinstance(model.family, Mapping) else "dict.fromkeys(model.causes, model.family)"
        python = [f"family={old} | {{{cause!r}: {words.python}}}"]
    if fixed := held(model):
        changes["fixed"] = _still_fixed(model)
        python.append(f"fixed={changes['fixed']}")
        shell += f", without --fix for {' and '.join(fixed)}"
    if priors := [key for key in model.priors if _is_of_the_law(model, key) or quantile_of(key)]:
        changes["priors"] = {key: prior for key, prior in model.priors.items() if key not in priors}
        python.append("priors={" + ", ".join(f"{key!r}: model.priors[{key!r}]" for key in changes["priors"]) + "}")
        shell += f", without --prior for {' and '.join(priors)}"
    if shared := [key for key in model.shared if _is_of_the_law(model, key)]:
        changes["shared"] = [key for key in model.shared if key not in shared]
        python.append(f"shared={changes['shared']}")
        shell += f", without --shared for {' and '.join(shared)}"
    return OtherLaw(name, fault, changes, Spelled(f"model.replace({', '.join(python)})", shell))
