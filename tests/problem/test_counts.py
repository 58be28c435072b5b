"""A new kind of problem, Poisson counts, gets every method with no change to the package.

With n events in an exposure T the likelihood is that of a gamma law, so each answer has a closed form.
"""

import numpy as np
import pytest
from scipy import optimize, special, stats

import pymc_lifetest as lt
from pymc_lifetest.fits.fitting import fit_problem
from pymc_lifetest.problem.base import Problem
from pymc_lifetest.problem.law import Law
from pymc_lifetest.problem.parameters import Parameters, Slot


class Wait(Law):
    """The time to the next event."""

    def __init__(self, rate):
        self.log_rate, self.sets = np.log(np.reshape(rate, (-1, 1))), np.size(rate)

    def log_hazards(self, log_t):
        return self.log_rate + 0 * log_t, self.log_rate + log_t


class Rates(Parameters):
    def law(self, values, at=None, cause=None):
        return Wait(values["rate"] * (values["ratio"] if at == {"site": "new"} else 1))


class Counts(Problem):
    """Events in known hours, at `rate` at an old site and at `ratio` times that at a new one."""

    def __init__(self, parameters, data):
        self.parameters, self.data, self.weights = parameters, data, np.ones(len(data["count"]))

    def arrays(self):
        return self.data

    def mean(self, values, arrays):
        return values["rate"] * values["ratio"] ** arrays["new"] * arrays["hours"]

    def tensor_terms(self, values, arrays):
        mean = self.mean(values, arrays)
        return arrays["count"] * lt.math.log(mean) - mean - lt.math.gammaln(arrays["count"] + 1)

    def terms(self, values, pieces=None):
        table = self.tensor_terms({name: np.reshape(x, (-1, 1)) for name, x in values.items()}, self.data)
        return table if pieces is None else table[:, pieces]

    def simulate(self, values, rng):
        return self.data | {"count": rng.poisson(self.mean(values, self.data))}

    def with_data(self, data):
        return Counts(self.parameters, data)


pytestmark = pytest.mark.filterwarnings("ignore:With .* observations")
DATA = {
    "count": np.array([3, 1, 4, 2, 5, 3, 2, 4, 6, 9, 7, 8]),
    "hours": np.array([100.0, 80, 120, 90, 150, 110, 70, 130, 100, 140, 90, 120]),
    "new": np.repeat([0.0, 1.0], [8, 4]),
}
(OLD, NEW), (OLD_HOURS, NEW_HOURS) = (24, 30), (850, 450)
TAILS = np.array([0.025, 0.975])
SHAPE, RATE = 2, 50  # of the gamma prior


def two_sites():
    return Counts(Rates([Slot("rate"), Slot("ratio")]), DATA)


def one_rate():
    prior = lt.Prior("Gamma", alpha=SHAPE, beta=RATE)
    return Counts(Rates([Slot("rate"), Slot("ratio")], fixed={"ratio": 1}, priors={"rate": prior}), DATA)


def limits(table):
    return table[["lower", "upper"]].to_numpy().ravel()


def ratio_at(share):
    """Given the total, the new site's count is binomial, with a share that depends on the ratio alone."""
    return share / (1 - share) * OLD_HOURS / NEW_HOURS


def test_ml_and_wald():
    fit = fit_problem(two_sites(), "ml")
    rate, ratio = OLD / OLD_HOURS, ratio_at(NEW / (OLD + NEW))
    assert list(fit.summary()["estimate"]) == pytest.approx([rate, ratio])
    assert fit.loglik == pytest.approx(
        stats.poisson.logpmf(DATA["count"], rate * ratio ** DATA["new"] * DATA["hours"]).sum()
    )
    expected = ratio * np.exp(special.ndtri(TAILS) * np.sqrt(1 / OLD + 1 / NEW))
    assert limits(fit.table("ratio")) == pytest.approx(expected, rel=1e-5)
    assert "12 observations" in repr(fit)


def test_the_profile_is_that_of_a_binomial_share():
    best = stats.binom.logpmf(NEW, OLD + NEW, share := NEW / (OLD + NEW))

    def excess(p):
        return 2 * (best - stats.binom.logpmf(NEW, OLD + NEW, p)) - stats.chi2.ppf(0.95, 1)

    ends = np.array([optimize.brentq(excess, share, end) for end in (0.01, 0.99)])
    found = fit_problem(two_sites(), "ml").table("ratio", interval="profile")
    assert limits(found) == pytest.approx(ratio_at(ends), rel=1e-4)


def test_the_adjusted_interval_is_that_of_r_star_for_a_poisson_mean():
    n = OLD + NEW

    def excess(mean, score):
        root = np.sign(n - mean) * np.sqrt(2 * (n * np.log(n / mean) - n + mean))
        return root + np.log(np.log(n / mean) * np.sqrt(n) / root) / root - score

    ends = [optimize.brentq(excess, *ends, args=(z,)) for ends, z in [((1, n - 1), 1.96), ((n + 1, 200), -1.96)]]
    # With equal exposures, the canonical parameter that the scores give is the exact one.
    problem = one_rate().with_data(DATA | {"hours": np.ones(12)})
    assert 12 * limits(fit_problem(problem, "ml").summary(interval="adjusted")) == pytest.approx(ends, rel=3e-4)


def test_with_few_pieces_the_adjusted_interval_is_the_profile_and_says_so():
    fit = fit_problem(one_rate().with_data({name: x[:3] for name, x in DATA.items()}), "ml")
    with pytest.warns(lt.LifeTestWarning, match="only 3 independent parts"):
        assert limits(fit.summary(interval="adjusted")) == pytest.approx(limits(fit.summary(interval="profile")))


def test_the_bootstrap_repeats_the_counts():
    found = fit_problem(one_rate(), "ml", 1).summary(0.8, "percentile")
    expected = stats.poisson.ppf([0.1, 0.9], OLD + NEW)
    assert limits(found) * (OLD_HOURS + NEW_HOURS) == pytest.approx(expected, abs=1.01)  # within one count


def test_tables_come_from_the_law():
    fit, rate = fit_problem(two_sites(), "ml"), NEW / NEW_HOURS
    ends = rate * np.exp(special.ndtri(TAILS) / np.sqrt(NEW))
    assert limits(fit.quantile(0.1, {"site": "new"})) == pytest.approx(-np.log(0.9) / ends[::-1], rel=1e-5)
    assert limits(fit.hazard(5, {"site": "new"})) == pytest.approx(ends, rel=1e-5)
    assert fit.reliability(10, {"site": "new"})["estimate"].item() == pytest.approx(np.exp(-10 * rate))
    assert fit.mean_life()["estimate"].item() == pytest.approx(OLD_HOURS / OLD)


@pytest.mark.parametrize("method", ["exact", "importance", "metropolis", "nuts"])
def test_the_posterior_and_loo(method):
    fit = fit_problem(one_rate(), method, 1, progressbar=False)
    shape, rate = SHAPE + OLD + NEW, RATE + OLD_HOURS + NEW_HOURS
    assert fit.method == method and not fit.warnings
    assert stats.gamma.cdf(limits(fit.summary(0.8)) * rate, shape) == pytest.approx([0.1, 0.9], abs=0.03)
    assert fit.reliability(10)["mean"].item() == pytest.approx((rate / (rate + 10)) ** shape, rel=0.005)
    left_out = stats.nbinom.logpmf(DATA["count"], shape - DATA["count"], 1 - DATA["hours"] / rate)
    assert fit.loo().elpd == pytest.approx(left_out.sum(), abs=0.2)
    assert float(fit.idata.posterior["rate"].mean()) == pytest.approx(shape / rate, rel=0.02)


def test_what_only_lives_have_is_refused_in_words():
    with pytest.raises(lt.DataError, match="needs a fit of a LifeModel"):
        fit_problem(two_sites(), "ml").ks_test()
    with pytest.raises(lt.DataError, match="no default prior for rate"):
        fit_problem(two_sites(), "importance")
