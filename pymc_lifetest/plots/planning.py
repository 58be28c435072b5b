"""Plots of a planned test."""

from typing import Any

import numpy as np
import pandas as pd

from pymc_lifetest._support.arguments import choice
from pymc_lifetest.data.profiles import Profile
from pymc_lifetest.design.demonstrating import Demonstration, requirement_of
from pymc_lifetest.design.evaluation import Evaluation, arms_of, covariances_of, durations_of
from pymc_lifetest.design.optimum import Optimum
from pymc_lifetest.errors import DataError
from pymc_lifetest.lifetimes.simulation.simulator import condition_of
from pymc_lifetest.plots._shared import axes, legend, text
from pymc_lifetest.plots.stress_axis import straighten
from pymc_lifetest.stress.relation import Relation
from pymc_lifetest.targets.base import target_values
from pymc_lifetest.targets.quantities import Quantile


def criterion(best: Optimum, name: str | None = None, *, ax: Any = None) -> Any:
    """The criterion against one choice, with the others at their best. Where it is flat, the choice matters little.

    Parameters
    ----------
    best
        The result of a search in `lt.design`.
    name
        One of its choices; by default the first.
    ax
        The axes to draw on; by default new ones.

    Returns
    -------
    Axes
        The axes.

    Examples
    --------
    >>> weibull, truth = lt.LifeModel(lt.Weibull), {"shape": 2, "scale": 1000}
    >>> best = lt.design.sample_size(weibull, lambda n: lt.plans.TypeI(n, 800), truth, lt.Quantile(0.1), factor=1.2)
    >>> ax = lt.plots.criterion(best)
    """
    if not isinstance(best, Optimum):
        raise DataError(f"This plot takes the result of a search in lt.design, not a {type(best).__name__}.")
    curve, ax = best.profile(name), axes(ax)
    chosen = best.choice.get(str(curve.index.name))
    if pd.api.types.is_numeric_dtype(curve.index):
        ax.plot(curve.index, curve, marker="." if len(curve) < 25 else None)
    else:
        ax.plot([text(each) for each in curve.index], curve, "o")
        chosen = text(chosen)
    if chosen is None:
        ax.axhline(best.value, color="C3", linestyle="--", label="The best found")
    else:
        ax.plot([chosen], [best.value], "o", color="C3", label="Chosen")
    if curve.max() > 4 * best.value > 0:
        ax.set_ylim(0.9 * min(curve.min(), best.value), 4 * best.value)
    ax.set(xlabel=text(curve.index.name), ylabel=text(best.criterion))
    legend(ax)
    return ax


def plan(found: Evaluation | Optimum, column: str | None = None, *, ax: Any = None) -> Any:
    """A constant-stress plan on the life-stress line: each arm up to its end, with its units and expected failures.

    Parameters
    ----------
    found
        The result of `lt.design.evaluate`, or of a search.
    column
        The stress along the axis; by default the first. The lines are for any others at their use levels.
    ax
        The axes to draw on; by default new ones.

    Returns
    -------
    Axes
        The axes.

    Examples
    --------
    >>> glue = lt.LifeModel(lt.Weibull, stress=lt.Arrhenius("temp", "C", use=50))
    >>> truth = {"shape": 1.7, "B10": 3000, "activation_energy": 0.73}
    >>> ax = lt.plots.plan(lt.design.accelerated(glue, truth, lt.Quantile(0.1), 300, 183, {"temp": 120}))
    """
    found = found.evaluation if isinstance(found, Optimum) else found
    if not isinstance(found, Evaluation):
        raise DataError(f"This plot takes a result from lt.design, not a {type(found).__name__}.")
    truths = covariances_of(found)[0]
    layout, values = truths.layout, truths.one(truths.heaviest)
    columns = [each.column for each in layout.model.stress if isinstance(each, Relation)]
    conditions = [condition_of(arm, layout) for arm in arms_of(found)]
    if not columns or any(isinstance(level, Profile) for each in conditions for level in each.values()):
        raise DataError(
            "This plot needs arms at constant levels of a stress that has a relation, such as lt.Arrhenius."
        )
    column, ax = choice("column", column or columns[0], columns), axes(ax)
    levels, use = [each[column] for each in conditions], layout.use[column]
    line = straighten(ax, layout.model, column, min(*levels, use), max(*levels, use), 60)
    for p, style in ((0.1, "--"), (0.5, "-"), (0.9, ":")):
        lives = [target_values(Quantile(p, {column: level}), layout, values).item() for level in line]
        ax.plot(line, lives, "C0", linestyle=style, label=f"B{100 * p:g} life")
    ends = durations_of(found)
    ax.set_yscale("log")
    floor = min(ax.get_ylim()[0], min(ends)) / 4
    ax.vlines(levels, floor, ends, color="C1", linewidth=5, alpha=0.6, label="On test")
    for level, end, arm, failures in zip(levels, ends, arms_of(found), found.failures.sum(axis=1), strict=True):
        box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
        ax.annotate(
            f"{arm.plan.n:,} units\n{failures:.3g} fail",
            (level, end),
            (0, 4),
            textcoords="offset points",
            ha="center",
            fontsize="small",
            bbox=box,
        )
    ax.axvline(use, color="black", linewidth=1, label="Use")
    ax.set(ylabel="Time", ylim=(floor, max(ax.get_ylim()[1], 4 * max(ends))))
    ax.margins(x=0.08)
    legend(ax)
    return ax


def chance_of_passing(test: Demonstration, *, ax: Any = None) -> Any:
    """The chance that a product passes a demonstration, against how good it really is.

    Parameters
    ----------
    test
        The result of `lt.design.demonstration`.
    ax
        The axes to draw on; by default new ones.

    Returns
    -------
    Axes
        The axes.

    Examples
    --------
    >>> ax = lt.plots.chance_of_passing(lt.design.demonstration(None, lt.Reliability(100), 0.9))
    """
    if not isinstance(test, Demonstration):
        raise DataError(f"This plot takes the result of lt.design.demonstration, not a {type(test).__name__}.")
    curve, ax = test.curve(np.linspace(0.01, 0.99, 50)), axes(ax)
    ax.plot(curve.index, curve, label=f"{test.units:,} units, {test.failures} may fail")
    ax.axvline(requirement_of(test).value, color="black", linewidth=1, label="Requirement")
    if curve.index.max() > 10 * curve.index.min():
        ax.set_xscale("log")
    ax.set(xlabel=text(f"True {curve.index.name}"), ylabel="Chance of passing", ylim=(0, 1))
    legend(ax)
    return ax
