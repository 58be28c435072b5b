"""Fits, and the quantities that they estimate."""

from pymc_lifetest.results.base import Fit
from pymc_lifetest.results.bayes import BayesFit
from pymc_lifetest.results.ml import MLFit

__all__ = ["BayesFit", "Fit", "MLFit"]
