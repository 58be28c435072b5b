"""ML gives the same answer when the times move by their last bits, and says when floating point stops it."""

import re

import numpy as np
import pytest
from scipy import optimize, special
from support import hard, quiet_fit

import pymc_lifetest as lt

ULP = np.finfo(float).eps


@pytest.mark.slow
def test_an_open_profile_is_open_whatever_the_last_bits():
    for first, second in np.random.default_rng(0).integers(-4, 5, (12, 2)):
        times = np.repeat([1 + first * ULP, 3 * (1 + second * ULP)], 2)
        data = lt.LifeData(times, ["left", "censored"] * 2, count=[4, 6, 5, 5])
        bounds = lt.fit(lt.LifeModel(lt.Weibull), data, "ml").table("scale", interval="profile")
        assert bounds["upper"].item() == np.inf


def igled_loglik(data, linear, quadratic, shape, factor):
    total = linear / data.time + quadratic / (2 * data.time**2)
    log_survival = np.log1p(-np.exp(-(total**shape)))
    log_density = np.log(shape * total ** (shape - 1) * (linear / data.time**2 + quadratic / data.time**3))
    factors = np.where(data.stress["heat"] == 2, factor, 1.0)
    log_hazard = log_density - total**shape - log_survival + np.log(factors)
    return data.count @ ((data.status == "failed") * log_hazard + factors * log_survival)


@pytest.mark.parametrize("seed", [22, 428])  # the ridge of each has two peaks, of heights within 0.01
def test_the_higher_of_two_peaks_on_a_ridge_wins(seed):
    model = lt.LifeModel(lt.IGLED, stress=lt.Factor("heat", acts_on="hazard"))
    schemes = {1: [0] * 29 + [20], 2: [0] * 19 + [15]}
    design = [lt.Arm(lt.plans.Progressive(scheme), at={"heat": level}) for level, scheme in schemes.items()]
    truth = {"linear": 0.6, "quadratic": 0.3, "shape": 1.3, "factor": 1.6}
    data = lt.simulate(model, design, truth, np.random.default_rng(seed))
    starts = np.log([[0.7, 0.15, 1.6, 2.0], [0.25, 0.9, 1.0, 2.0]])
    peaks = [-optimize.minimize(lambda x: -igled_loglik(data, *np.exp(x)), start).fun for start in starts]
    assert np.ptp(peaks) > 1e-3
    for ulps in range(4):
        moved = lt.LifeData(data.time * (1 + ulps * ULP), data.status, count=data.count, stress=data.stress)
        assert lt.fit(model, moved, "ml").loglik == pytest.approx(max(peaks), abs=1e-5)


@pytest.mark.parametrize(
    ("family", "fault", "remedy", "cured"),
    [
        (lt.Gompertz, "rate underflows", "Subtract 99.7 from every time", lambda t: t - 99.7),
        (lt.Chen, "rate underflows", "Divide every time by 100", lambda t: t / 100),
        (lt.exponentiated(lt.Exponential), "exponent overflows", "Subtract 99.7 from", lambda t: t - 99.7),
    ],
)
def test_a_maximum_beyond_floating_point_is_named_with_a_remedy_that_works(family, fault, remedy, cured):
    data = hard("tight_gompertz")
    with pytest.raises(lt.EstimationError, match=f"{fault}.*{remedy}"):
        lt.fit(lt.LifeModel(family), data, "ml")
    median = lt.fit(lt.LifeModel(family), lt.LifeData(cured(data.time)), "ml").quantile(0.5)["estimate"].item()
    assert cured(data.time[1]) < median < cured(data.time[-2])


def test_a_likelihood_with_no_maximum_is_not_blamed_on_floating_point():
    with pytest.raises(lt.EstimationError, match="no finite maximum: the only failures are at the largest time"):
        lt.fit(lt.LifeModel(lt.Gompertz), lt.LifeData([5, 5, 5]), "ml")


@pytest.mark.parametrize("farthest", [500, 50_000])
def test_survivors_far_beyond_the_failures_do_not_hide_the_maximum(farthest):
    table = hard("wide_stress_range").to_frame().replace({"dose": {500: farthest}})
    model = lt.LifeModel(lt.Weibull, stress=lt.LogLinear("dose", acts_on="hazard"))
    found = lt.fit(model, lt.read(table), "ml").table("slope")["estimate"].item()
    assert found == pytest.approx(-0.120705 * 15.8757, rel=1e-5)  # the slope on time, times the shape


def close_lives(spread):
    """Lives near 1,000, for which the Gompertz law is the smallest extreme value law, with a rate near underflow."""
    return lt.LifeData(1000 + spread * np.log(-np.log1p(-(np.arange(20) + 0.5) / 20)))


def test_a_profile_bound_beyond_floating_point_is_named_and_the_other_is_right():
    gompertz, same = (lt.fit(lt.LifeModel(x), close_lives(1.8), "ml") for x in (lt.Gompertz, lt.SmallestExtremeValue))
    with pytest.warns(lt.LifeTestWarning, match="rate is beyond the numbers.*too wide"):
        found = gompertz.quantile(0.1, interval="profile")
    assert found["lower"].item() == pytest.approx(same.quantile(0.1, interval="profile")["lower"].item(), abs=0.01)


@pytest.mark.parametrize("spread", [0.7, 1.6])
def test_a_posterior_that_floating_point_cuts_short_says_so(spread):
    found = quiet_fit(lt.LifeModel(lt.Gompertz), close_lives(spread), "auto").warnings
    assert re.search(r"cut off where rate underflows.*Subtract 9\d\d from", " ".join(found))


def test_a_vague_prior_that_reaches_underflow_where_the_likelihood_is_level_does_not():
    model = lt.LifeModel(lt.Gompertz, priors={"shape": lt.Prior("Gamma", alpha=0.001, beta=0.001)})
    fit = quiet_fit(model, lt.LifeData(-np.log1p(-(np.arange(20) + 0.5) / 20)), "auto")
    assert (fit._values["shape"] < 1e-299).any() and "cut off" not in " ".join(fit.warnings)


@pytest.mark.parametrize("look", [1e4, 1e6])
def test_a_look_long_after_a_steep_law_has_ended_changes_nothing(look):
    timed = 500 * np.exp(0.002 * special.ndtri((np.arange(30) + 0.5) / 30))
    data = lt.LifeData([*timed, look], ["failed"] * 30 + ["left"], count=[1] * 30 + [70])
    found = lt.fit(lt.LifeModel(lt.Lognormal), data, "ml").table("sigma", interval="adjusted")["estimate"].item()
    assert found == pytest.approx(np.log(timed).std())
