"""Bayesian and maximum-likelihood analysis of censored and accelerated life tests, on PyMC."""

from typing import TYPE_CHECKING, Any

from pymc_lifetest import datasets, math, plans, plots, zoo
from pymc_lifetest import report as _report  # noqa: F401
from pymc_lifetest._version import __version__
from pymc_lifetest.data import LifeData, Ramp, Steps, concat, read
from pymc_lifetest.errors import DataError, EstimationError, LifeTestError, LifeTestWarning
from pymc_lifetest.families import (
    IGLED,
    BirnbaumSaunders,
    BurrXII,
    Chen,
    Coordinates,
    Exponential,
    ExponentiatedGamma,
    ExponentiatedWeibull,
    Family,
    Gamma,
    GeneralizedGamma,
    Gompertz,
    InverseGaussian,
    Loglogistic,
    Lognormal,
    Weibull,
    parameter,
    with_defective_fraction,
    with_threshold,
)
from pymc_lifetest.inference import compare, fit, load
from pymc_lifetest.model import Arm, LifeModel, Prior, censored_likelihood, simulate
from pymc_lifetest.results import (
    Absolute,
    AccelerationFactor,
    Balanced,
    BayesFit,
    DeGroot,
    EBayesEstimate,
    Entropy,
    Estimate,
    Fit,
    Hazard,
    Hyperprior,
    Incidence,
    Linex,
    Loss,
    MeanLife,
    MLFit,
    Quadratic,
    Quantile,
    Reliability,
    Squared,
    kaplan_meier,
    turnbull,
    zero_failure_bound,
)
from pymc_lifetest.stress import Arrhenius, Eyring, Factor, InversePower, LogLinear, PerLevel
from pymc_lifetest.study import ML, Bayes, EBayes, Study, StudyGrid, StudyResult

if TYPE_CHECKING:
    from pymc_lifetest.inference.steps import MetropolisWithinGibbs

__all__ = [
    "IGLED",
    "ML",
    "Absolute",
    "AccelerationFactor",
    "Arm",
    "Arrhenius",
    "Balanced",
    "Bayes",
    "BayesFit",
    "BirnbaumSaunders",
    "BurrXII",
    "Chen",
    "Coordinates",
    "DataError",
    "DeGroot",
    "EBayes",
    "EBayesEstimate",
    "Entropy",
    "Estimate",
    "EstimationError",
    "Exponential",
    "ExponentiatedGamma",
    "ExponentiatedWeibull",
    "Eyring",
    "Factor",
    "Family",
    "Fit",
    "Gamma",
    "GeneralizedGamma",
    "Gompertz",
    "Hazard",
    "Hyperprior",
    "Incidence",
    "InverseGaussian",
    "InversePower",
    "LifeData",
    "LifeModel",
    "LifeTestError",
    "LifeTestWarning",
    "Linex",
    "LogLinear",
    "Loglogistic",
    "Lognormal",
    "Loss",
    "MLFit",
    "MeanLife",
    "MetropolisWithinGibbs",
    "PerLevel",
    "Prior",
    "Quadratic",
    "Quantile",
    "Ramp",
    "Reliability",
    "Squared",
    "Steps",
    "Study",
    "StudyGrid",
    "StudyResult",
    "Weibull",
    "__version__",
    "censored_likelihood",
    "compare",
    "concat",
    "datasets",
    "fit",
    "kaplan_meier",
    "load",
    "math",
    "parameter",
    "plans",
    "plots",
    "read",
    "simulate",
    "turnbull",
    "with_defective_fraction",
    "with_threshold",
    "zero_failure_bound",
    "zoo",
]


def __getattr__(name: str) -> Any:
    if name == "MetropolisWithinGibbs":  # it imports PyMC
        from pymc_lifetest.inference.steps import MetropolisWithinGibbs

        return MetropolisWithinGibbs
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
