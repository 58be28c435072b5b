"""What several test files share."""

import json
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import pymc_lifetest as lt
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.problem.posterior import Posterior

HERE = Path(__file__).parent
SHARED = HERE.parent.parent / "shared"
REFERENCE = json.loads((HERE / "data" / "papers.json").read_text(encoding="utf-8"))

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the data in ../shared are not here")


@dataclass(frozen=True)
class Lomax(lt.Family):
    """A user's family, written with the ordinary functions of a distribution."""

    shape: float
    scale: float

    def logsf(self, t):
        return -self.shape * lt.math.log1p(t / self.scale)

    def logpdf(self, t):
        return lt.math.log(self.shape / self.scale) - (self.shape + 1) * lt.math.log1p(t / self.scale)


def hard(name):
    return lt.read(HERE / "data" / "hard" / f"{name}.csv")


def quiet_fit(model, data, method="nuts", random_seed=1, **options):
    """A fit whose warnings the caller reads from `fit.warnings`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lt.LifeTestWarning)
        return lt.fit(model, data, method, random_seed, progressbar=False, **options)


def ml_values(fit):
    return fit.summary()["estimate"].to_dict()


def entry(name):
    """Our name for a parameter of the reference file."""
    return {"rate1": "rate[1]", "rate2": "rate[2]"}.get(name, name)


def assert_mean(draws, expected):
    """The mean of draws (chains down the first axis) is within four Monte Carlo errors."""
    import arviz as az

    assert abs(np.mean(draws) - expected) < 4 * float(np.squeeze(az.mcse(np.asarray(draws), method="mean")))


def assert_near(estimate, expected):
    """An estimate from draws is within four of its Monte Carlo errors."""
    assert abs(estimate.value - expected) < 4 * estimate.mcse < 0.25 * abs(expected), (estimate, expected)


def posterior_of(model, data):
    return Posterior(LifeProblem.of(model, data))
