"""Lifetime laws, a file each."""

from pymc_lifetest.families.base import Family
from pymc_lifetest.families.birnbaum_saunders import BirnbaumSaunders
from pymc_lifetest.families.chen import Chen
from pymc_lifetest.families.exponential import Exponential
from pymc_lifetest.families.exponentiated_gamma import ExponentiatedGamma
from pymc_lifetest.families.exponentiated_weibull import ExponentiatedWeibull
from pymc_lifetest.families.extensions import exponentiated, inverted, with_defective_fraction, with_threshold
from pymc_lifetest.families.gamma import Gamma, GeneralizedGamma
from pymc_lifetest.families.gompertz import Gompertz
from pymc_lifetest.families.igled import IGLED
from pymc_lifetest.families.inverse_gaussian import InverseGaussian
from pymc_lifetest.families.kumaraswamy import Kumaraswamy
from pymc_lifetest.families.lindley import Lindley
from pymc_lifetest.families.loglogistic import BurrXII, Loglogistic
from pymc_lifetest.families.lognormal import Lognormal
from pymc_lifetest.families.mixtures import mixture
from pymc_lifetest.families.parameters import Coordinates, parameter
from pymc_lifetest.families.pareto import Lomax, Pareto
from pymc_lifetest.families.real_line import Normal, SmallestExtremeValue
from pymc_lifetest.families.weibull import Weibull

BUILT_IN: tuple[type[Family], ...] = (
    Exponential,
    Weibull,
    Lognormal,
    Gompertz,
    Chen,
    ExponentiatedGamma,
    IGLED,
    Gamma,
    Loglogistic,
    GeneralizedGamma,
    BirnbaumSaunders,
    InverseGaussian,
    ExponentiatedWeibull,
    BurrXII,
    Pareto,
    Lomax,
    Kumaraswamy,
    Lindley,
    Normal,
    SmallestExtremeValue,
)

__all__ = [
    "IGLED",
    "BirnbaumSaunders",
    "BurrXII",
    "Chen",
    "Coordinates",
    "Exponential",
    "ExponentiatedGamma",
    "ExponentiatedWeibull",
    "Family",
    "Gamma",
    "GeneralizedGamma",
    "Gompertz",
    "InverseGaussian",
    "Kumaraswamy",
    "Lindley",
    "Loglogistic",
    "Lognormal",
    "Lomax",
    "Normal",
    "Pareto",
    "SmallestExtremeValue",
    "Weibull",
    "exponentiated",
    "inverted",
    "mixture",
    "parameter",
    "with_defective_fraction",
    "with_threshold",
]
