"""Plots, in matplotlib. Each takes `ax=` and returns it. For traces and the like, give `fit.idata` to ArviZ."""

from pymc_lifetest.plots.curves import density, hazard, probability, reliability
from pymc_lifetest.plots.estimators import ebayes_curve, ebayes_grid, study
from pymc_lifetest.plots.planning import chance_of_passing, criterion, plan
from pymc_lifetest.plots.posterior import predictive_check, prior_posterior
from pymc_lifetest.plots.residuals import residuals
from pymc_lifetest.plots.units import events, life_stress

__all__ = [
    "chance_of_passing",
    "criterion",
    "density",
    "ebayes_curve",
    "ebayes_grid",
    "events",
    "hazard",
    "life_stress",
    "plan",
    "predictive_check",
    "prior_posterior",
    "probability",
    "reliability",
    "residuals",
    "study",
]
