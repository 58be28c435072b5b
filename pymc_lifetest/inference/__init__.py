"""Fitting and comparing models, and the methods behind that."""

from pymc_lifetest.inference.comparison import compare
from pymc_lifetest.inference.fitting import METHODS, SAMPLERS, checked_options, fit
from pymc_lifetest.inference.loading import load

__all__ = ["METHODS", "SAMPLERS", "checked_options", "compare", "fit", "load"]
