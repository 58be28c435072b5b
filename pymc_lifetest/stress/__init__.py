"""How stress changes life."""

from pymc_lifetest.stress.categorical import Factor, PerLevel
from pymc_lifetest.stress.continuous import Arrhenius

__all__ = ["Arrhenius", "Factor", "PerLevel"]
