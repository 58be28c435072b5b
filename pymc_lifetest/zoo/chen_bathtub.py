"""Zhang, Liu and Gui (2021): Chen's bathtub law under generalized Type-I hybrid censoring.

Entropy 23, 934. The paper's lambda is `rate`, and its beta is `shape`.
"""

from collections.abc import Mapping, Sequence

from pymc_lifetest import datasets
from pymc_lifetest.data import LifeData
from pymc_lifetest.estimators.ebayes import Hyperprior
from pymc_lifetest.families import Chen
from pymc_lifetest.model.priors import Prior
from pymc_lifetest.model.spec import LifeModel
from pymc_lifetest.plans import GeneralizedHybridI
from pymc_lifetest.zoo._shared import FALLING, RISING, UNIFORM, gamma, merged

__all__ = ["data", "hyperpriors", "model"]


def model(*, shape: float | None = 1.0, priors: Mapping[str, Prior] | None = None) -> LifeModel:
    """The model with a known `shape`, for which ``method="exact"`` applies, or with None an unknown one.

    Parameters
    ----------
    shape
        The known shape, or None.
    priors
        Priors that replace the paper's, by parameter.

    Returns
    -------
    LifeModel
        The model.

    Examples
    --------
    >>> model = lt.zoo.chen_bathtub.model()
    """
    prior = gamma(0.6119, 0.1523)
    if shape is None:
        return LifeModel(Chen, priors=merged({"rate": prior, "shape": prior}, priors))
    return LifeModel(Chen, priors=merged({"rate": prior}, priors), fixed={"shape": shape})


def data(*, min_failures: int = 15, failures: int = 18, time: float = 2.0) -> LifeData:
    """The appliance data, under the plan of section 6.

    Parameters
    ----------
    min_failures
        The least number of failures.
    failures
        The planned number of failures.
    time
        The time limit.

    Returns
    -------
    LifeData
        The data.

    Examples
    --------
    >>> data = lt.zoo.chen_bathtub.data()
    """
    return GeneralizedHybridI(60, min_failures, failures, time).observe(datasets.load("appliances").time)


def hyperpriors(
    *, c: float = 1.0, u: float = 2.0, v: float = 3.0, parameters: Sequence[str] = ("rate",)
) -> dict[str, dict[str, Hyperprior]]:
    """``"pi1"`` to ``"pi3"`` of eq. (19). The paper leaves `u` and `v` open, and its tables take both as 1.

    Parameters
    ----------
    c
        The upper bound of the prior's rate.
    u
        The first argument of the beta law of the prior's shape.
    v
        The second.
    parameters
        The parameters whose priors vary.

    Returns
    -------
    dict
        For each of the paper's hyperpriors, a `Hyperprior` by parameter.

    Examples
    --------
    >>> hyperpriors = lt.zoo.chen_bathtub.hyperpriors()
    """
    laws = {"pi1": UNIFORM, "pi2": FALLING, "pi3": RISING}
    return {key: dict.fromkeys(parameters, Hyperprior(shape=(u, v), rate=law, c=c)) for key, law in laws.items()}
