"""A user's law with an edge gets the right answer, and wrong formulas get a statement of what is wrong."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import integrate, stats
from support import quiet_fit

import pymc_lifetest as lt
from pymc_lifetest.families.base import domains_of
from pymc_lifetest.math import log, log1p, where


@dataclass(frozen=True)
class BarePareto(lt.Family):
    shape: float
    scale: float

    def logsf(self, t):
        return self.shape * log(self.scale / t)

    def logpdf(self, t):
        return log(self.shape / t) + self.shape * log(self.scale / t)


class HalfGuardedPareto(BarePareto):
    def logsf(self, t):
        return where(t >= self.scale, super().logsf(t), 0.0)


class Pareto(HalfGuardedPareto):
    def logpdf(self, t):
        return where(t >= self.scale, super().logpdf(t), -np.inf)


@dataclass(frozen=True)
class BareGPD(lt.Family):
    scale: float
    shape: float = lt.parameter(lower=-math.inf)

    def _power(self, t):
        shape = where(self.shape == 0, 1e-12, self.shape)
        return log1p(shape * t / self.scale) / shape

    def logsf(self, t):
        return -self._power(t)

    def logpdf(self, t):
        return -log(self.scale) - (1 + self.shape) * self._power(t)


class GPD(BareGPD):
    def logsf(self, t):
        return where(self.shape * t > -self.scale, super().logsf(t), -np.inf)

    def logpdf(self, t):
        return where(self.shape * t > -self.scale, super().logpdf(t), -np.inf)


@dataclass(frozen=True)
class Power(lt.Family):
    shape: float
    scale: float

    def logcdf(self, t):
        return self.shape * log(t / self.scale)

    def logpdf(self, t):
        return log(self.shape / t) + self.logcdf(t)


PARETO = stats.pareto(3, scale=100).rvs(60, 0)
BOUNDED = stats.genpareto(-0.3, scale=10).rvs(200, 0)


@pytest.mark.parametrize("family", [Pareto, BarePareto])
@pytest.mark.parametrize("unit", [1e-3, 1, 50])
def test_a_pareto_has_its_closed_form(family, unit):
    fit, least = quiet_fit(lt.LifeModel(family), lt.LifeData(PARETO * unit), "ml"), PARETO.min()
    assert fit._point == pytest.approx({"shape": 1 / np.log(PARETO / least).mean(), "scale": least * unit}, rel=1e-6)
    assert "scale lies on its bound" in fit.warnings[0]


def test_a_pareto_posterior():
    """Under a prior of 1 / scale, the scale integrates out to 1 / shape times the likelihood at the first failure."""
    priors = {"shape": lt.Prior("Gamma", alpha=2, beta=1), "scale": lt.Prior("Gamma", alpha=1e-6, beta=1e-9)}
    fit = quiet_fit(lt.LifeModel(Pareto, priors=priors), lt.LifeData(PARETO), "importance")
    law = stats.gamma(2 + 60 - 1, scale=1 / (1 + np.log(PARETO / PARETO.min()).sum()))
    assert list(fit.summary().loc["shape", ["lower", "upper"]]) == pytest.approx(law.interval(0.95), rel=0.02)


@pytest.mark.parametrize("family", [GPD, BareGPD])
def test_a_generalized_pareto_has_no_survivors_beyond_its_end(family):
    shape, _, scale = stats.genpareto.fit(BOUNDED, floc=0)
    fit = quiet_fit(lt.LifeModel(family), lt.LifeData(BOUNDED), "ml")
    assert fit._point == pytest.approx({"shape": shape, "scale": scale}, rel=1e-3)
    assert fit.estimate(lt.Reliability(100)).value == 0
    fit = quiet_fit(lt.LifeModel(family), lt.LifeData(BOUNDED), "importance")
    draws, times = fit._sample, np.array([20, 35, 100])
    expected = stats.genpareto(draws.values["shape"], scale=draws.values["scale"]).sf(times[:, None]) @ draws.weights
    with lt.errors.collecting():
        assert list(fit.reliability(times)["mean"]) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("family", [GPD, BareGPD])
def test_an_interval_may_reach_beyond_the_end(family):
    fit = lt.fit(lt.LifeModel(family, fixed={"shape": -0.5, "scale": 10}), lt.LifeData([15], time_end=[30]), "ml")
    assert fit.loglik == pytest.approx(np.log(integrate.quad(stats.genpareto(-0.5, scale=10).pdf, 15, 20)[0]))


def test_ml_refuses_an_edge_that_it_cannot_follow():
    with pytest.raises(lt.EstimationError, match="edge of the law.*scale"):
        lt.fit(lt.LifeModel(Power), lt.LifeData(stats.powerlaw(2, scale=10).rvs(40, 0)), "ml")


@dataclass(frozen=True)
class Offset(lt.Family):
    rate: float

    def logsf(self, t):
        return 0.1 - self.rate * t

    def logpdf(self, t):
        return log(self.rate) + self.logsf(t)


class Untruncated(Offset):
    def logsf(self, t):
        return -0.1 - self.rate * t


class WrongLater(Offset):
    def logsf(self, t):
        return -self.rate * t

    def logpdf(self, t):
        return log(self.rate) + self.logsf(t) + where(t > 50, 0.5, 0.0)


class Jump(Offset):
    def logsf(self, t):
        return -self.rate * t - where(t > 100, 1.0, 0.0)


@pytest.mark.parametrize(
    ("family", "fault"),
    [
        (HalfGuardedPareto, "still 1, but its density is not 0"),
        (Offset, "logsf is positive"),
        (Untruncated, "below 1"),
        (WrongLater, "not the derivative"),
        (Jump, "jumps"),
    ],
)
def test_wrong_formulas_are_named_where_they_are_used(family, fault):
    with pytest.raises(lt.DataError, match=fault):
        lt.fit(lt.LifeModel(family), lt.LifeData(PARETO), "ml")
    with pytest.raises(lt.DataError, match=fault):
        lt.simulate(lt.LifeModel(family), lt.plans.Complete(5), dict.fromkeys(domains_of(family), 0.01))
