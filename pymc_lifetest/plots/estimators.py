"""How estimates depend on the hyperprior, and how estimators compare in a study."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pymc_lifetest._support.arguments import choice, listing
from pymc_lifetest.errors import DataError
from pymc_lifetest.estimators.ebayes import Hyperprior
from pymc_lifetest.estimators.estimates import EBayesEstimate
from pymc_lifetest.estimators.losses import Loss
from pymc_lifetest.fits.base import Fit
from pymc_lifetest.plots._shared import axes, legend, text
from pymc_lifetest.study import StudyResult
from pymc_lifetest.targets.base import as_target

_MEASURES = {"value": "E-Bayes estimate", "risk": "E-MSE"}


def ebayes_curve(
    fit: Fit,
    target: Any,
    hyperpriors: Mapping[str, Hyperprior],
    c: ArrayLike,
    loss: Loss | None = None,
    *,
    measure: str = "value",
    label: str | None = None,
    ax: Any = None,
) -> Any:
    """The E-Bayes estimate (`measure` ``"value"``) or its E-MSE (``"risk"``) against the bound `c` of the hyperpriors.

    Call it again with the same `ax` and another `label` to compare hyperpriors or losses.

    Parameters
    ----------
    fit
        The result of `lt.fit`.
    target
        A parameter's name, a target such as ``lt.Quantile(0.1)``, or a function of the parameters.
    hyperpriors
        A `Hyperprior` for each parameter whose prior is to vary.
    c
        The bounds to try.
    loss
        The loss; by default `Squared`.
    measure
        ``"value"`` or ``"risk"``.
    label
        The curve's name in the legend.
    ax
        The matplotlib axes to draw on. By default new ones.

    Returns
    -------
    Axes
        The axes.

    Examples
    --------
    >>> ax = lt.plots.ebayes_curve(fit, "sigma", {"sigma": lt.Hyperprior(c=1)}, [0.5, 1])
    """
    name, bounds = _MEASURES[choice("measure", measure, _MEASURES)], np.ravel(np.asarray(c, dtype=float))
    varied = ({key: dataclasses.replace(each, c=bound) for key, each in hyperpriors.items()} for bound in bounds)
    values, ax = [getattr(fit.ebayes(target, each, loss), measure) for each in varied], axes(ax)
    ax.plot(bounds, values, marker="o", markersize=3, label=text(label or ""))
    ax.set(xlabel="c", ylabel=f"{name} of {text(as_target(target))}")
    ax.ticklabel_format(useOffset=False)
    legend(ax)
    return ax


def ebayes_grid(
    estimate: EBayesEstimate, parameter: str | None = None, *, measure: str = "value", ax: Any = None
) -> Any:
    """The Bayes estimate (`measure` ``"value"``) or its risk (``"risk"``) over the Gamma(a, b) priors of a parameter.

    The hyperpriors of other parameters are averaged out. Dots mark the nodes.

    Parameters
    ----------
    estimate
        The result of `Fit.ebayes`.
    parameter
        The parameter whose priors are shown; by default the first.
    measure
        ``"value"`` or ``"risk"``.
    ax
        The matplotlib axes to draw on. By default new ones.

    Returns
    -------
    Axes
        The axes.

    Examples
    --------
    >>> ax = lt.plots.ebayes_grid(fit.ebayes("sigma", {"sigma": lt.Hyperprior(c=1)}))
    """
    if not isinstance(estimate, EBayesEstimate):
        raise DataError(f"This plot takes the result of fit.ebayes, not a {type(estimate).__name__}.")
    grid, names = estimate.grid, [dim.removesuffix("_a") for dim in estimate.grid.dims[::2]]
    name, ax = choice("parameter", parameter or names[0], names), axes(ax)
    table = grid if choice("measure", measure, _MEASURES) == "value" else grid["risk"]
    rest = [dim for dim in grid.dims if dim not in (f"{name}_a", f"{name}_b")]
    table = (table * grid["weight"]).sum(rest) / grid["weight"].sum(rest)
    a, b = grid[f"{name}_a"], grid[f"{name}_b"]
    filled = ax.contourf(a, b, table.T, levels=12)
    ax.plot(*np.meshgrid(a, b), ".", color="white", markersize=3)
    ax.figure.colorbar(filled, ax=ax, format="%.4g", label="Bayes estimate" if measure == "value" else "Posterior risk")
    title = f"{_MEASURES[measure]} {getattr(estimate, measure):.5g}"
    ax.set(xlabel=f"a, the prior shape of {text(name)}", ylabel="b, the prior rate", title=title)
    ax.grid(False)
    return ax


def study(result: StudyResult, measure: str = "mse", target: str | None = None, *, ax: Any = None) -> Any:
    """A column of a study's summary for each estimator, with bars of two Monte Carlo errors.

    `target` is by default the first. The settings of a grid run along the axis.

    Parameters
    ----------
    result
        The result of `Study.run`.
    measure
        A column of its summary.
    target
        The target's name.
    ax
        The matplotlib axes to draw on. By default new ones.

    Returns
    -------
    Axes
        The axes.

    Examples
    --------
    >>> study = lt.Study(lt.LifeModel(lt.Exponential), lt.plans.TypeII(20, 10), {"rate": 2}, {"ML": lt.ML()})
    >>> ax = lt.plots.study(study.run(10, random_seed=1), "bias")
    """
    if not isinstance(result, StudyResult):
        raise DataError(f"This plot takes the result of study.run, not a {type(result).__name__}.")
    summary = result.summary()
    measure = choice("measure", measure, [name.removesuffix("_mcse") for name in summary if name.endswith("_mcse")])
    targets = list(summary.index.unique("target"))
    rows = summary.xs(name := choice("target", target or targets[0], targets), level="target")
    estimators, ax = list(rows.index.unique("estimator")), axes(ax)
    settings = list(rows.index.droplevel("estimator").unique()) if rows.index.nlevels > 1 else []
    for i, estimator in enumerate(estimators):
        own = rows.xs(estimator, level="estimator").reindex(settings) if settings else rows.loc[[estimator]]
        x = np.arange(len(settings)) + 0.5 * ((i + 0.5) / len(estimators) - 0.5) if settings else [i]
        ax.errorbar(
            x, own[measure], 2 * own[f"{measure}_mcse"], fmt="o", capsize=3, label=text(estimator) if settings else ""
        )
    names = [listing(x) if isinstance(x, tuple) else x for x in settings] or estimators
    ax.set_xticks(range(len(names)), [text(each) for each in names], rotation=45 if len(names) > 6 else 0)
    if measure == "bias":
        ax.axhline(0, color="black", lw=0.8)
    ax.set(
        xlim=(-0.5, len(names) - 0.5),
        xlabel=text(", ".join(rows.index.names[:-1])),
        ylabel=f"{measure} of {text(name)}",
    )
    legend(ax)
    return ax
