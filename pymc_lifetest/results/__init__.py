"""Fits, and the quantities that they estimate."""

from pymc_lifetest.results.base import Fit
from pymc_lifetest.results.bayes import BayesFit
from pymc_lifetest.results.ebayes import Hyperprior
from pymc_lifetest.results.estimates import EBayesEstimate, Estimate
from pymc_lifetest.results.losses import Absolute, Balanced, DeGroot, Entropy, Linex, Loss, Quadratic, Squared
from pymc_lifetest.results.ml import MLFit
from pymc_lifetest.results.nonparametric import kaplan_meier, turnbull
from pymc_lifetest.results.targets import AccelerationFactor, Hazard, Incidence, MeanLife, Quantile, Reliability
from pymc_lifetest.results.zero_failures import zero_failure_bound

__all__ = [
    "Absolute",
    "AccelerationFactor",
    "Balanced",
    "BayesFit",
    "DeGroot",
    "EBayesEstimate",
    "Entropy",
    "Estimate",
    "Fit",
    "Hazard",
    "Hyperprior",
    "Incidence",
    "Linex",
    "Loss",
    "MLFit",
    "MeanLife",
    "Quadratic",
    "Quantile",
    "Reliability",
    "Squared",
    "kaplan_meier",
    "turnbull",
    "zero_failure_bound",
]
