"""What a test with no failure demonstrates."""

from typing import Any

import numpy as np

from pymc_lifetest._support.arguments import number
from pymc_lifetest.checks import pooling
from pymc_lifetest.data.lifedata import LifeData, amounts_of, require_data
from pymc_lifetest.errors import DataError, EstimationError, warn
from pymc_lifetest.fits.exact_limits import ExactLimits
from pymc_lifetest.lifetimes.formulas import require_laws
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.model.spec import LifeModel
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
    risk = 1 - number("prob", prob, 0, 1)
    if require_data(data).n_failures:
        raise DataError(
            f"The data have {data.n_failures} failures, but this bound is for a test with none. "
            "Fit the model, and ask for interval='exact', side='lower'."
        )
    wanted = as_target(target) if isinstance(target, Target | str) or callable(target) else Reliability(target)
    found = _without_family(data, wanted, risk) if model is None else _with_family(model, data, wanted, risk)
    return found if np.ndim(getattr(wanted, "t", getattr(wanted, "p", 0))) else float(found[0])


def _without_family(data: LifeData, target: Target, risk: float) -> np.ndarray:
    if not isinstance(target, Reliability) or (target.at, target.cause, target.given) != (None, None, None):
        raise DataError(f"A bound on {target} needs a model. Without one, give a time.")
    for message in pooling.untestable(data, ()):
        warn(message)
    outlived = (amounts_of(data) * (data.entry == 0)) @ (data.time[:, None] >= np.atleast_1d(target.t))
    with np.errstate(divide="ignore"):
        return risk ** (1 / outlived)


def _with_family(model: LifeModel, data: LifeData, target: Target, risk: float) -> np.ndarray:
    problem = LifeProblem.of(model, data)
    return target_values(target, problem.layout, limiting_values(problem, ExactLimits(problem), risk))[0]


def limiting_values(problem: LifeProblem, exact: ExactLimits, risk: float) -> dict[str, np.ndarray]:
    """The parameters under which all units survive with the chance `risk`. No fit has judged them, so this does."""
    for message in problem.doubts:
        warn(message)
    if not np.isfinite(severity := exact.worst(risk)):
        raise EstimationError("This test demonstrates nothing: its units would likely survive under any such law.")
    values = exact.values(severity)
    require_laws(problem.layout, values, float(problem.data.time.max()))
    for message in pooling.untestable(problem.data, problem.layout.tested):
        warn(message)
    return values
