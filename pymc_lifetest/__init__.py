"""Bayesian and maximum-likelihood analysis of censored and accelerated life tests, on PyMC."""

from typing import TYPE_CHECKING, Any

from pymc_lifetest import datasets, design, math, plans, plots, zoo
from pymc_lifetest._support.version import __version__
from pymc_lifetest.checks.nonparametric import kaplan_meier, turnbull
from pymc_lifetest.data import LifeData, Ramp, Steps, concat
from pymc_lifetest.errors import DataError, EstimationError, LifeTestError, LifeTestWarning
from pymc_lifetest.estimators.ebayes import Hyperprior
from pymc_lifetest.estimators.estimates import EBayesEstimate, Estimate
from pymc_lifetest.estimators.losses import (
    Absolute,
    Balanced,
    BalancedLinex,
    DeGroot,
    Entropy,
    Linex,
    Loss,
    Precautionary,
    Quadratic,
    Squared,
)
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
    Kumaraswamy,
    Lindley,
    Loglogistic,
    Lognormal,
    Lomax,
    Normal,
    Pareto,
    SmallestExtremeValue,
    Weibull,
    exponentiated,
    inverted,
    mixture,
    parameter,
    with_defective_fraction,
    with_threshold,
)
from pymc_lifetest.fits.approximate import approximate
from pymc_lifetest.fits.base import Fit
from pymc_lifetest.fits.bayes import BayesFit
from pymc_lifetest.fits.comparison import compare
from pymc_lifetest.fits.fitting import fit
from pymc_lifetest.fits.loading import load
from pymc_lifetest.fits.ml import MLFit
from pymc_lifetest.fits.zero_failures import zero_failure_bound
from pymc_lifetest.lifetimes.potential import censored_likelihood
from pymc_lifetest.lifetimes.simulation.simulator import Arm, simulate
from pymc_lifetest.model.priors import Prior
from pymc_lifetest.model.spec import LifeModel
from pymc_lifetest.reader.reading import read
from pymc_lifetest.reader.warranty import read_warranty
from pymc_lifetest.stress import Arrhenius, Eyring, Factor, Interaction, InversePower, LogLinear, PerLevel, Relation
from pymc_lifetest.study import ML, MPS, Bayes, EBayes, Hierarchical, Study, StudyGrid, StudyResult
from pymc_lifetest.targets.integrals import ShannonEntropy, StressStrength
from pymc_lifetest.targets.quantities import AccelerationFactor, Hazard, Incidence, MeanLife, Quantile, Reliability

if TYPE_CHECKING:
    from pymc_lifetest.bayes.steps import MetropolisWithinGibbs

__all__ = [
    "IGLED",
    "ML",
    "MPS",
    "Absolute",
    "AccelerationFactor",
    "Arm",
    "Arrhenius",
    "Balanced",
    "BalancedLinex",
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
    "Hierarchical",
    "Hyperprior",
    "Incidence",
    "Interaction",
    "InverseGaussian",
    "InversePower",
    "Kumaraswamy",
    "LifeData",
    "LifeModel",
    "LifeTestError",
    "LifeTestWarning",
    "Lindley",
    "Linex",
    "LogLinear",
    "Loglogistic",
    "Lognormal",
    "Lomax",
    "Loss",
    "MLFit",
    "MeanLife",
    "MetropolisWithinGibbs",
    "Normal",
    "Pareto",
    "PerLevel",
    "Precautionary",
    "Prior",
    "Quadratic",
    "Quantile",
    "Ramp",
    "Relation",
    "Reliability",
    "ShannonEntropy",
    "SmallestExtremeValue",
    "Squared",
    "Steps",
    "StressStrength",
    "Study",
    "StudyGrid",
    "StudyResult",
    "Weibull",
    "__version__",
    "approximate",
    "censored_likelihood",
    "compare",
    "concat",
    "datasets",
    "design",
    "exponentiated",
    "fit",
    "inverted",
    "kaplan_meier",
    "load",
    "math",
    "mixture",
    "parameter",
    "plans",
    "plots",
    "read",
    "read_warranty",
    "simulate",
    "turnbull",
    "with_defective_fraction",
    "with_threshold",
    "zero_failure_bound",
    "zoo",
]


def __getattr__(name: str) -> Any:
    if name == "MetropolisWithinGibbs":  # it imports PyMC
        from pymc_lifetest.bayes.steps import MetropolisWithinGibbs

        return MetropolisWithinGibbs
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
