"""ML gives the same answer when the times move by their last bits, and says when floating point stops it."""

import numpy as np
import pytest
from scipy import optimize
from support import hard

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
