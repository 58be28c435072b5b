"""E-Bayes: the Bayes estimate, averaged over a hyperprior."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from pymc_lifetest._support.arguments import number, show, whole
from pymc_lifetest.errors import DataError, EstimationError, warn
from pymc_lifetest.estimators.estimates import Answer, EBayesEstimate, Grid
from pymc_lifetest.estimators.marginals import NeedsDraws
from pymc_lifetest.estimators.quadrature import Axis, Columns, Quadrature
from pymc_lifetest.model.spec import entries
from pymc_lifetest.problem.parameters import Parameters

_LEAST_POLE = 0.05  # a logarithm passes for a pole of a lower order
_MOST_NODES = 60_000


@dataclass(frozen=True, kw_only=True)
class Hyperprior:
    """A law for the Gamma(a, b) prior of a parameter: a ~ Beta(*shape) and b / c ~ Beta(*rate), independently.

    So a lies in (0, 1), which makes the prior a falling density, and b in (0, c). ``rate=(1, 1)`` is
    uniform, ``(2, 1)`` rising and ``(1, 2)`` falling. `c` is in the inverse of the parameter's unit.

    Parameters
    ----------
    shape
        The two arguments of the beta law of a.
    rate
        The two arguments of the beta law of b / c.
    c
        The upper bound of b.

    Examples
    --------
    >>> falling = lt.Hyperprior(rate=(1, 2), c=0.75)
    """

    shape: tuple[float, float] = (1, 1)
    rate: tuple[float, float] = (1, 1)
    c: float

    def __post_init__(self) -> None:
        for name in ("shape", "rate"):
            pair = getattr(self, name)
            if np.shape(pair) != (2,):
                raise DataError(f"{name} is {show(pair)}, but must be the two arguments of a beta law, such as (1, 1).")
            object.__setattr__(self, name, tuple(number(f"Each argument in {name}", x, 0) for x in pair))
        object.__setattr__(self, "c", number("c", self.c, 0))


def resolve(parameters: Parameters, hyperpriors: Any) -> dict[str, Hyperprior]:
    """The hyperprior of each entry that is named, in the order of the parameters."""
    given = entries("hyperpriors", hyperpriors)
    if not given or not all(isinstance(hyper, Hyperprior) for hyper in given.values()):
        raise DataError(f"hyperpriors is {hyperpriors!r}, but must be like {{'rate': lt.Hyperprior(c=1)}}.")
    found = parameters.resolve("hyperpriors", given)
    for name in found:
        if name in parameters.fixed:
            raise DataError(
                f"hyperpriors names {name!r}, which is fixed and so has no prior. Free it, or leave it out."
            )
        if parameters.slots[name].domain.lower < 0:
            raise DataError(
                f"hyperpriors names {name!r}, which may be negative, but a gamma prior needs a positive one."
            )
    return {name: found[name] for name in parameters.free if name in found}


def average(
    at_nodes: Callable[[Grid], Answer],
    exactly: Callable[[Grid], Answer],
    hyperpriors: Mapping[str, Hyperprior],
    nodes: int | None,
) -> tuple[EBayesEstimate, dict[str, float]]:
    """The estimate, and the average of every column. Unless `nodes` is given, coarse axes are doubled.

    `exactly` is `at_nodes` for a fit that can answer under any prior, however vague. Others raise `NeedsDraws`.
    """
    rule = Quadrature(_first_axes(hyperpriors, nodes))
    columns, mcse = at_nodes(rule.grid)
    errors = _errors(rule, columns)
    infinite, edges_known = set[str](), True
    if mcse or _coarse(errors, rule.means(columns), mcse).any():
        try:
            rule, infinite = _fitted_to_edges(rule, columns, exactly)
        except NeedsDraws:
            edges_known = False
        if any(axis.pole for axis in rule.axes):
            columns, mcse = at_nodes(rule.grid)
            errors = _errors(rule, columns)
    while True:
        means = rule.means(columns) | dict.fromkeys(infinite, np.inf)
        steep = np.zeros(len(rule.axes), dtype=bool) if edges_known else _steep(rule, columns["value"], mcse)
        coarse = _coarse(errors, means, mcse) | steep
        if not coarse.any():
            break
        too_many = columns["value"].size * 2 ** coarse.sum() > _MOST_NODES
        finer = rule.doubled(coarse)
        if nodes is not None or too_many or max(finer.sizes) > (48 if mcse else 3072):
            _doubt(rule, steep, errors["value"].max(), max(mcse, 1e-6 * abs(means["value"])))
            break
        rule = finer
        columns, mcse = at_nodes(rule.grid)
        errors = _errors(rule, columns)
    return EBayesEstimate(means["value"], means["risk"], mcse, partial(rule.labelled, columns)), means


def _first_axes(hyperpriors: Mapping[str, Hyperprior], nodes: int | None) -> list[Axis]:
    size = {1: 6, 2: 4}.get(len(hyperpriors), 3) if nodes is None else whole("nodes", nodes, 2)
    axes = []
    for name, hyper in hyperpriors.items():
        axes += [Axis(name, "a", hyper.shape, 1.0, size), Axis(name, "b", hyper.rate, hyper.c, size)]
    if size ** len(axes) > _MOST_NODES:
        raise DataError(
            f"{size} nodes on each of {len(axes)} axes are more than {_MOST_NODES:,} in all. "
            "Pass a smaller nodes=, or give fewer parameters a hyperprior."
        )
    return axes


def _errors(rule: Quadrature, columns: Columns) -> dict[str, np.ndarray]:
    return {name: rule.errors(columns[name]) for name in ("value", "risk")}


def _coarse(errors: Columns, means: Mapping[str, float], mcse: float) -> np.ndarray:
    """The axes that need more nodes. A risk from draws is too rough to judge them by."""
    coarse = errors["value"] > max(mcse / 3, 1e-9 * abs(means["value"]))
    return coarse if mcse else coarse | (errors["risk"] > 1e-7 * means["risk"])


def _fitted_to_edges(
    rule: Quadrature, columns: Columns, exactly: Callable[[Grid], Answer]
) -> tuple[Quadrature, set[str]]:
    """A rule that allows for each pole where a or b is 0, and the columns whose average is infinite.

    No node of a Gauss rule lies at an edge, so it gives a finite number whatever happens there.
    """
    axes, infinite = list(rule.axes), set()
    for i, axis in enumerate(rule.axes):
        probe = rule.at_edge(i)
        poles = {
            name: probe.pole(column, i)
            for name, column in exactly(probe.grid).columns.items()
            if not np.abs(probe.average(column, i)[0]) <= np.abs(rule.average(columns[name], i)).max()
        }
        divergent = {name for name, pole in poles.items() if pole >= axis.beta[0]}
        if "value" in divergent:
            raise EstimationError(f"The E-Bayes estimate is infinite: {_growth(axis)}")
        infinite |= divergent
        strongest = max((pole for name, pole in poles.items() if name not in infinite), default=0.0)
        if strongest > _LEAST_POLE:
            axes[i] = replace(axis, pole=strongest)
    return Quadrature(axes), infinite


def _steep(rule: Quadrature, values: np.ndarray, mcse: float) -> np.ndarray:
    """The axes on whose first nodes the estimate behaves like a pole that would leave it, or its risk, no average."""
    steep = np.zeros(len(rule.axes), dtype=bool)
    for i, axis in enumerate(rule.axes):
        along = np.abs(rule.average(values, i))
        if len(along) > 1 and along[0] - along[1] > 3 * mcse:
            steep[i] = rule.pole(values, i) > 0.4 * axis.beta[0]
    return steep


def _doubt(rule: Quadrature, steep: np.ndarray, error: float, tolerance: float) -> None:
    if steep.any():
        warn(f"The E-Bayes estimate or its risk may be infinite: {_growth(rule.axes[int(steep.argmax())])}")
    elif error > tolerance:
        warn(
            f"The average over the hyperprior has not converged (error about {error:.2g}, or more): "
            "the estimate changes sharply with the prior. Check that c suits the parameter's unit."
        )


def _growth(axis: Axis) -> str:
    argument = "shape" if axis.letter == "a" else "rate"
    return (
        f"the data say so little about {axis.parameter} that the Bayes estimate grows without limit as {axis.letter}, "
        f"the {argument} of its prior, nears 0. Give priors there less weight, by raising the first number in the "
        f"Hyperprior's {argument}=, or use one prior with `estimate`."
    )
