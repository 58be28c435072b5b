"""Bayesian and maximum-likelihood analysis of censored and accelerated life tests, on PyMC."""

from pymc_lifetest import datasets, math, plans
from pymc_lifetest._version import __version__
from pymc_lifetest.data import LifeData, Steps, concat, read
from pymc_lifetest.errors import DataError, EstimationError, LifeTestError, LifeTestWarning
from pymc_lifetest.families import (
    IGLED,
    Chen,
    Coordinates,
    Exponential,
    ExponentiatedGamma,
    Family,
    Gompertz,
    Lognormal,
    Weibull,
    parameter,
)
from pymc_lifetest.inference import fit
from pymc_lifetest.model import Arm, LifeModel, Prior, censored_likelihood, simulate
from pymc_lifetest.results import BayesFit, Fit, MLFit
from pymc_lifetest.stress import Arrhenius, Factor, PerLevel

__all__ = [
    "IGLED",
    "Arm",
    "Arrhenius",
    "BayesFit",
    "Chen",
    "Coordinates",
    "DataError",
    "EstimationError",
    "Exponential",
    "ExponentiatedGamma",
    "Factor",
    "Family",
    "Fit",
    "Gompertz",
    "LifeData",
    "LifeModel",
    "LifeTestError",
    "LifeTestWarning",
    "Lognormal",
    "MLFit",
    "PerLevel",
    "Prior",
    "Steps",
    "Weibull",
    "__version__",
    "censored_likelihood",
    "concat",
    "datasets",
    "fit",
    "math",
    "parameter",
    "plans",
    "read",
    "simulate",
]
