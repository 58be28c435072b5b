"""What the data did to the prior, and whether the fit could have given the data."""

from typing import Any

import numpy as np

from pymc_lifetest._support.arguments import Seed, choice
from pymc_lifetest.checks.nonparametric import turnbull
from pymc_lifetest.data import LifeData
from pymc_lifetest.data.lifedata import last_times
from pymc_lifetest.errors import DataError, collecting
from pymc_lifetest.fits.base import Fit, point_of
from pymc_lifetest.fits.bayes import BayesFit
from pymc_lifetest.model.priors import log_kernel
from pymc_lifetest.plots._shared import axes, conditions, legend, log_scale, text, time_label
from pymc_lifetest.plots.curves import staircase


@np.errstate(all="ignore")
def prior_posterior(fit: BayesFit, parameter: str | None = None, *, ax: Any = None) -> Any:
    """The prior and the posterior density of a parameter, by default the first.

    A positive parameter is drawn on a log axis, with the densities of its logarithm.

    Parameters
    ----------
    fit
        The result of `lt.fit`.
    parameter
        The parameter's name.
    ax
        The matplotlib axes to draw on. By default new ones.

    Returns
    -------
    Axes
        The axes.

    Examples
    --------
    >>> ax = lt.plots.prior_posterior(fit, "sigma")
    """
    if not isinstance(fit, BayesFit):
        raise DataError("This plot needs a Bayesian fit. Fit with method='importance' or 'nuts'.")
    name, ax = choice("parameter", parameter or next(iter(fit.priors)), fit.priors), axes(ax)
    posterior, domain = fit._posterior, fit._posterior.parameters.slots[name].domain
    draws, shown = posterior.prior.quantity(name, fit._values)[0], posterior.prior.quantity_name(name)
    on_quantile = not posterior.prior.is_on_itself(name)
    logged = on_quantile or (domain.lower >= 0 and domain.upper == np.inf)
    y = np.log(draws) if logged else draws
    low, high = np.quantile(y, [0.001, 0.999], weights=fit._sample.weights, method="inverted_cdf")
    heights, edges = np.histogram(y, 45, (low, high), weights=fit._sample.weights, density=True)
    grid = (low + high) / 2 + (high - low) * np.sinh(np.linspace(-12, 12, 6001))
    x, (lower, upper) = np.exp(grid) if logged else grid, (0, np.inf) if on_quantile else posterior.bounds[name]
    log_prior = log_kernel(fit.priors[name], x) if on_quantile else posterior.log_prior(name, point_of(fit) | {name: x})
    log_prior = np.where((x > lower) & (x < upper), log_prior + logged * grid, -np.inf)
    prior = np.nan_to_num(np.exp(log_prior - np.nanmax(log_prior)))
    near = np.abs(grid - (low + high) / 2) < 1.1 * (high - low)
    improper = name in posterior.improper
    prior = prior / (5 * prior[near].max() / heights.max() if improper else np.trapezoid(prior, grid))
    kind = " (improper, at any height)" if improper else " (default)" if name in posterior.defaults else ""
    ax.stairs(heights, np.exp(edges) if logged else edges, fill=True, alpha=0.5, label="Posterior")
    ax.plot(x[near], prior[near], color="C1", lw=2, label=f"Prior{kind}")
    if logged:
        log_scale(ax, "x", max(x[near][0], 1e-300), min(x[near][-1], 1e300))
    ax.set(xlabel=text(shown), ylabel="Density of the logarithm" if logged else "Density", ylim=(0, None))
    legend(ax, loc="upper right")
    return ax


def predictive_check(fit: Fit, n: int = 40, random_seed: Seed = 0, *, ax: Any = None) -> Any:
    """The nonparametric fraction failed in the data and in `n` repeats of the test. Stress levels are pooled.

    Parameters
    ----------
    fit
        The result of `lt.fit`.
    n
        The number of repeats.
    random_seed
        A whole number or a NumPy generator, which makes the result repeatable.
    ax
        The matplotlib axes to draw on. By default new ones.

    Returns
    -------
    Axes
        The axes.

    Examples
    --------
    >>> ax = lt.plots.predictive_check(fit, 5)
    """
    conditions(fit, None)
    times = np.append(last_times(fit.data)[last_times(fit.data) > 0], last_times(fit.data).max() or 1.0)
    ax = axes(ax)

    def draw(data: LifeData, **style: Any) -> None:
        with collecting():  # what a repeat's estimate lacks is not the user's concern
            steps = turnbull(data)
        x, y = np.array([0, times.max()]), np.ones(2)
        if len(steps):
            x, y = staircase(steps.assign(before=steps["estimate"].shift(fill_value=1.0)), 0.0, last_times(data).max())
        ax.plot(x.clip(times.min() / 1e3), 1 - y, **style)

    for i, again in enumerate(fit.predictive(n, random_seed)):
        draw(again, color="C0", alpha=0.25, lw=0.8, label="" if i else "Repeats of the test under the fit")
    draw(fit.data, color="black", lw=2, label="Data")
    if times.max() > 200 * times.min():
        log_scale(ax, "x", times.min() / 3, times.max() * 3)
    else:
        ax.set_xlim(0, 1.15 * times.max())
    ax.set(xlabel=time_label(fit.data), ylabel="Fraction failed", title="Predictive check")
    legend(ax, loc="upper left")
    return ax
