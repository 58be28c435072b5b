"""Alghamdi (2021): two competing Gompertz causes in a constant-stress partially accelerated test.

Each group runs under a generalized Type-I hybrid plan. The paper's alpha is `shape`, theta_1 and theta_2 are
`rate[1]` and `rate[2]`, and beta, which multiplies the hazard, is `factor`.
"""

from collections.abc import Mapping

from pymc_lifetest import datasets
from pymc_lifetest.data import LifeData, concat
from pymc_lifetest.families import Gompertz
from pymc_lifetest.model.priors import Prior
from pymc_lifetest.model.spec import LifeModel
from pymc_lifetest.plans import GeneralizedHybridI
from pymc_lifetest.stress import Factor
from pymc_lifetest.zoo._shared import gamma, merged

__all__ = ["data", "model"]


def model(*, priors: Mapping[str, Prior] | None = None) -> LifeModel:
    """The model, with the priors of section 6 unless `priors` replaces them. The factor's, 1 / x, is improper.

    Parameters
    ----------
    priors
        Priors that replace the paper's, by parameter.

    Returns
    -------
    LifeModel
        The model.

    Examples
    --------
    >>> model = lt.zoo.gompertz_competing_risks.model()
    """
    return LifeModel(
        Gompertz,
        stress=Factor("group", use="use", acts_on="hazard"),
        causes=["1", "2"],
        shared=["shape", "factor"],
        priors=merged({"shape": gamma(1, 2), "rate": gamma(1, 5), "factor": gamma(0, 0)}, priors),
    )


def data(*, min_failures: int = 15, failures: int = 25, time: float = 2.5) -> LifeData:
    """The lifetimes of Tables 3 and 4, under the paper's plan.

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
    >>> data = lt.zoo.gompertz_competing_risks.data()
    """
    plan = GeneralizedHybridI(30, min_failures, failures, time)
    groups = datasets.load("gompertz_two_causes").to_frame().groupby("group", sort=False)
    return concat(plan.observe(rows.time, rows.cause, at={"group": name}) for name, rows in groups)
