"""Models: their statement, their likelihood and posterior, simulation, and the PyMC graph."""

from pymc_lifetest.model.potential import censored_likelihood
from pymc_lifetest.model.priors import Prior
from pymc_lifetest.model.simulation import Arm, simulate
from pymc_lifetest.model.spec import LifeModel

__all__ = ["Arm", "LifeModel", "Prior", "censored_likelihood", "simulate"]
