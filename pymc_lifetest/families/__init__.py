"""Lifetime laws, a file each."""

from pymc_lifetest.families.base import Coordinates, Family, parameter
from pymc_lifetest.families.chen import Chen
from pymc_lifetest.families.exponential import Exponential
from pymc_lifetest.families.exponentiated_gamma import ExponentiatedGamma
from pymc_lifetest.families.gompertz import Gompertz
from pymc_lifetest.families.igled import IGLED
from pymc_lifetest.families.lognormal import Lognormal
from pymc_lifetest.families.weibull import Weibull

BUILT_IN: tuple[type[Family], ...] = (
    Exponential,
    Weibull,
    Lognormal,
    Gompertz,
    Chen,
    ExponentiatedGamma,
    IGLED,
)

__all__ = [
    "IGLED",
    "Chen",
    "Coordinates",
    "Exponential",
    "ExponentiatedGamma",
    "Family",
    "Gompertz",
    "Lognormal",
    "Weibull",
    "parameter",
]
