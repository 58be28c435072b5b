"""What a test with no failure demonstrates."""

from typing import Any

import numpy as np

from pymc_lifetest._support.advice import FIX, Advice
from pymc_lifetest._support.arguments import listing, number
from pymc_lifetest.checks import pooling
from pymc_lifetest.data.lifedata import LifeData, amounts_of, require_data
from pymc_lifetest.errors import DataError, EstimationError, warn
from pymc_lifetest.lifetimes.formulas import require_laws
from pymc_lifetest.lifetimes.life import LifeParameters
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.ml.search import Search
from pymc_lifetest.model.spec import LifeModel, columns_of
from pymc_lifetest.problem.space import Space
from pymc_lifetest.targets.base import Target, as_target, target_values
from pymc_lifetest.targets.quantities import Reliability


def zero_failure_bound(model: LifeModel | None, data: LifeData, target: Any, prob: float = 0.95) -> Any:
    """The confidence bound that a test with no failure gives: a lower one on reliability, or on a life.

    It is the target's value under the law at which all units survive with probability 1 - `prob`.

    Parameters
    ----------
    model
        A model with every parameter fixed but one that lengthens or shortens all lives, such as the scale
        or the rate. With None no family is assumed, and only the n units that outlived the time count: the
        bound on reliability is (1 - prob)^(1 / n).
    data
        The life data.
    target
        A time or a list of times, for the reliability then; or a target, such as ``lt.Quantile(0.1)``.
    prob
        The confidence level.

    Returns
    -------
    float or array
        The bound, for each point of the target.

    Examples
    --------
    >>> survivors = lt.LifeData([1000], "censored", count=30)
    >>> least = lt.zero_failure_bound(lt.LifeModel(lt.Weibull, fixed={"shape": 2}), survivors, 500, prob=0.9)
    """
    log_risk = np.log1p(-number("prob", prob, 0, 1))
    if require_data(data).n_failures:
        raise DataError(
            f"The data have {data.n_failures} failures, but this bound is for a test with none. "
            "Fit the model, and ask for interval='profile', side='lower'."
        )
    wanted = as_target(target) if isinstance(target, Target | str) or callable(target) else Reliability(target)
    found = _without_family(data, wanted, log_risk) if model is None else _with_family(model, data, wanted, log_risk)
    for message in pooling.untestable(data, () if model is None else columns_of(*model.stress)):
        warn(message)
    return found if np.ndim(getattr(wanted, "t", getattr(wanted, "p", 0))) else float(found[0])


def _without_family(data: LifeData, target: Target, log_risk: float) -> np.ndarray:
    if not isinstance(target, Reliability) or (target.at, target.cause, target.given) != (None, None, None):
        raise DataError(f"A bound on {target} needs a model. Without one, give a time.")
    outlived = (amounts_of(data) * (data.entry == 0)) @ (data.time[:, None] >= np.atleast_1d(target.t))
    with np.errstate(divide="ignore"):
        return np.exp(log_risk / outlived)


def _with_family(model: LifeModel, data: LifeData, target: Target, log_risk: float) -> np.ndarray:
    from scipy import optimize

    layout = LifeParameters.of(model, data)
    likelihood = LifeProblem(layout, data)
    space = Search(likelihood).space()
    if not (len(layout.free) == 1 and layout.slots[layout.free[0]].traits and _orders_lives(likelihood, space)):
        raise DataError(
            Advice(
                f"With no failure the data can bound only a scale or a rate, but the free parameters are "
                f"{listing(layout.free)}. Hold the others with ",
                FIX,
                ", or give them priors and use a Bayesian fit.",
            )
        )
    for message in likelihood.doubts:
        warn(message)

    @np.errstate(all="ignore")
    def excess(z: Any) -> np.ndarray:
        return np.maximum(likelihood(space.decode([z])[0]), -1e100) - log_risk

    grid = space.start()[0] + np.linspace(-100, 100, 201)
    if not len(crossings := np.flatnonzero(np.diff(excess(grid) > 0))):
        raise EstimationError("This test demonstrates nothing: its units would likely survive under any such law.")
    root = optimize.brentq(lambda z: excess(z)[0], *grid[crossings[0] : crossings[0] + 2], xtol=1e-13)
    values = space.decode([root])[0]
    require_laws(layout, values, float(data.time.max()))
    return target_values(target, layout, values)[0]


@np.errstate(all="ignore")
def _orders_lives(likelihood: LifeProblem, space: Space) -> bool:
    """Whether the one free parameter moves reliability the same way at all times. A Weibull shape does not."""
    data = likelihood.data
    values = space.decode([space.start()[0] + np.linspace(-4, 4, 9)])[0]
    times = (data.time.max() or 1.0) * np.exp(np.sinh(np.linspace(-5, 5, 101)))
    rows = np.full(len(times), data.count.argmax())
    rise = np.diff(np.log(likelihood.cumulative_hazard(values, times, rows)), axis=0)
    return not ((rise > 1e-6).any() and (rise < -1e-6).any())
