"""Nagy et al. (2022): the exponential law in a simple step-stress test under Type-I hybrid censoring.

Mathematical Biosciences and Engineering 19, 9773-9791. The paper's lambda_1 and lambda_2 are `rate[1]` and
`rate[2]`. Their posteriors are gamma, so ``method="exact"`` applies.
"""

from collections.abc import Mapping, Sequence

from pymc_lifetest import datasets
from pymc_lifetest.data import LifeData, Steps
from pymc_lifetest.estimators.ebayes import Hyperprior
from pymc_lifetest.families import Exponential
from pymc_lifetest.model.priors import Prior
from pymc_lifetest.model.spec import LifeModel
from pymc_lifetest.plans import HybridI
from pymc_lifetest.stress import PerLevel
from pymc_lifetest.zoo._shared import FALLING, RISING, UNIFORM, gamma, merged

__all__ = ["data", "hyperpriors", "model"]


def model(*, priors: Mapping[str, Prior] | None = None) -> LifeModel:
    """The model, with the priors of section 6 unless `priors` replaces them.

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
    >>> model = lt.zoo.exponential_step_stress.model()
    """
    paper = {"rate[1]": gamma(0.6, 0.7), "rate[2]": gamma(0.4, 0.8)}
    return LifeModel(Exponential, stress=PerLevel("step", "rate"), priors=merged(paper, priors))


def data(*, change: float = 0.5, time: float = 1.6, failures: int = 25) -> LifeData:
    """The vinyl chloride data, with the stress raised at `change` and the time limit `time`.

    Parameters
    ----------
    change
        The time at which the stress is raised.
    time
        The time limit.
    failures
        The planned number of failures.

    Returns
    -------
    LifeData
        The data.

    Examples
    --------
    >>> data = lt.zoo.exponential_step_stress.data()
    """
    steps = Steps("step", levels=[1, 2], changes=[change])
    return HybridI(34, failures, time).observe(datasets.load("vinyl_chloride").time, profile=steps)


def hyperpriors(*, c: Sequence[float] = (0.75, 0.85)) -> dict[str, dict[str, Hyperprior]]:
    """``"p1"`` to ``"p3"`` of eq. (5.4), with one `c` for each rate.

    Parameters
    ----------
    c
        The upper bound of the prior's rate.

    Returns
    -------
    dict
        For each of the paper's hyperpriors, a `Hyperprior` by parameter.

    Examples
    --------
    >>> hyperpriors = lt.zoo.exponential_step_stress.hyperpriors()
    """
    return {
        key: {f"rate[{step}]": Hyperprior(rate=law, c=limit) for step, limit in zip((1, 2), c, strict=True)}
        for key, law in {"p1": UNIFORM, "p2": RISING, "p3": FALLING}.items()
    }
