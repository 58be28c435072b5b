"""Plots, in matplotlib. Each takes `ax=` and returns it. For traces and the like, give `fit.idata` to ArviZ."""

from pymc_lifetest.plots.curves import density, hazard, probability, reliability
from pymc_lifetest.plots.estimators import ebayes_curve, ebayes_grid, study
from pymc_lifetest.plots.posterior import predictive_check, prior_posterior
from pymc_lifetest.plots.units import events, life_stress

__all__ = [
    "density",
    "ebayes_curve",
    "ebayes_grid",
    "events",
    "hazard",
    "life_stress",
    "predictive_check",
    "prior_posterior",
    "probability",
    "reliability",
    "study",
]
