"""Rabie et al. (2021): the exponentiated gamma law in a constant-stress partially accelerated test.

Each group runs under its own generalized Type-I hybrid plan. The paper's theta is `shape`, and its lambda,
which multiplies time and exceeds 1, is `factor`.
"""

from collections.abc import Mapping, Sequence

from pymc_lifetest import datasets
from pymc_lifetest.data import LifeData, concat
from pymc_lifetest.estimators.ebayes import Hyperprior
from pymc_lifetest.families import ExponentiatedGamma
from pymc_lifetest.model.priors import Prior
from pymc_lifetest.model.spec import LifeModel
from pymc_lifetest.plans import GeneralizedHybridI
from pymc_lifetest.stress import Factor
from pymc_lifetest.zoo._shared import RISING, UNIFORM, gamma, merged

__all__ = ["data", "hyperpriors", "model"]


def model(*, lower: float = 1.0, priors: Mapping[str, Prior] | None = None) -> LifeModel:
    """The model, with the priors of Tables 3 and 4 unless `priors` replaces them. `lower` bounds the factor.

    Parameters
    ----------
    lower
        The least factor.
    priors
        Priors that replace the paper's, by parameter.

    Returns
    -------
    LifeModel
        The model.

    Examples
    --------
    >>> model = lt.zoo.exponentiated_gamma_palt.model()
    """
    stress = Factor("group", use="use", acts_on="time", lower=lower)
    return LifeModel(
        ExponentiatedGamma, stress=stress, priors=merged({"shape": gamma(0.8, 1.6), "factor": gamma(0.7, 1.4)}, priors)
    )


def data(*, time: float = 4.8, min_failures: Sequence[int] = (15, 20), failures: Sequence[int] = (21, 25)) -> LifeData:
    """The rainfall data under the paper's plans. Its random split is not given, so the first 26 values are in use.

    Parameters
    ----------
    time
        The time limit.
    min_failures
        The least number of failures.
    failures
        The planned number of failures.

    Returns
    -------
    LifeData
        The data.

    Examples
    --------
    >>> data = lt.zoo.exponentiated_gamma_palt.data()
    """
    rain = datasets.load("rainfall").time
    groups = zip(("use", "accelerated"), (rain[:26], rain[26:]), min_failures, failures, strict=True)
    return concat(GeneralizedHybridI(len(x), k, r, time).observe(x, at={"group": group}) for group, x, k, r in groups)


def hyperpriors(*, c: float = 2.0, parameters: Sequence[str] = ("shape", "factor")) -> dict[str, dict[str, Hyperprior]]:
    """``"pi1"`` to ``"pi3"`` of eqs. (26) and (27). The paper varies only the prior of the parameter it estimates.

    Parameters
    ----------
    c
        The upper bound of the prior's rate.
    parameters
        The parameters whose priors vary.

    Returns
    -------
    dict
        For each of the paper's hyperpriors, a `Hyperprior` by parameter.

    Examples
    --------
    >>> hyperpriors = lt.zoo.exponentiated_gamma_palt.hyperpriors()
    """
    laws = {"pi1": (RISING, UNIFORM), "pi2": (UNIFORM, RISING), "pi3": (UNIFORM, (3, 1))}
    return {key: dict.fromkeys(parameters, Hyperprior(shape=a, rate=b, c=c)) for key, (a, b) in laws.items()}
