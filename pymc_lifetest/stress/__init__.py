"""How stress changes life."""

from pymc_lifetest.stress.categorical import Factor, PerLevel
from pymc_lifetest.stress.continuous import Arrhenius, Eyring, InversePower, LogLinear

__all__ = ["Arrhenius", "Eyring", "Factor", "InversePower", "LogLinear", "PerLevel"]
