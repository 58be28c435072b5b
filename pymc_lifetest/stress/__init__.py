"""How stress changes life."""

from pymc_lifetest.stress.categorical import Factor, PerLevel
from pymc_lifetest.stress.continuous import Arrhenius, Eyring, InversePower, LogLinear
from pymc_lifetest.stress.relation import Interaction, Relation

__all__ = ["Arrhenius", "Eyring", "Factor", "Interaction", "InversePower", "LogLinear", "PerLevel", "Relation"]
