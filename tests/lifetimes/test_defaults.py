"""Default priors leave alone a parameter whose size nothing but the data can tell."""

import numpy as np
import pytest
from scipy import special, stats
from support import hard, posterior_of

import pymc_lifetest as lt

DOSE = lt.LifeModel(lt.Weibull, stress=lt.LogLinear("dose"))
SHARES = (np.arange(20) + 0.5) / 20
TIGHT = stats.weibull_min(30, scale=1000).ppf(SHARES)


def test_levels_far_beyond_the_failures_do_not_shrink_the_slope():
    slope = lt.fit(DOSE, hard("wide_stress_range"), "auto", 1).summary().loc["slope"]
    assert slope["estimate"] == pytest.approx(-0.120705, abs=0.004)  # ML
    assert [slope["lower"], slope["upper"]] == pytest.approx([-0.155, -0.099], abs=0.004)  # under a flat prior


@pytest.mark.parametrize(("acts_on", "far", "slope"), [("time", 5000, -0.120705), ("hazard", 500, -0.120705 * 15.8757)])
def test_the_prior_holds_a_slope_of_many_times_its_usual_sd(acts_on, far, slope):
    table = hard("wide_stress_range").to_frame().replace({"dose": {500: far}})
    model = DOSE.replace(stress=lt.LogLinear("dose", acts_on=acts_on))
    assert posterior_of(model, lt.read(table)).priors["slope"].arguments["sigma"] > abs(slope)


def test_a_level_at_which_all_were_dead_at_the_first_look_does_not_shrink_the_slope():
    near = hard("wide_stress_range").to_frame().query("status == 'failed'")
    status, dose = [*near["status"], "left"], [*near["dose"], -500]
    fit = lt.fit(DOSE, lt.LifeData([*near["time"], 1], status, stress={"dose": dose}), "auto", 1)
    assert fit.table("slope")["estimate"].item() == pytest.approx(-0.120705, abs=0.004)


def test_noise_in_the_one_level_with_failures_widens_nothing():
    dose = [80.0, 80.01, 80.01, 80.0, 30.0]
    data = lt.LifeData([10, 12, 17, 20, 30], ["failed"] * 4 + ["censored"], stress={"dose": dose})
    assert posterior_of(DOSE, data).priors["slope"].arguments["sigma"] == pytest.approx(10 / 50.01)


def median_on(grid, log_density):
    mass = np.exp(log_density - special.logsumexp(log_density))
    return np.interp(0.5, mass.cumsum() - mass / 2, grid)


def chen(shape):
    """With the rate integrated out under 1 / rate, and a prior that is flat in log(shape)."""
    power = TIGHT[:, None] ** shape
    return (np.log(shape * power) + power).sum(axis=0) - len(TIGHT) * np.log(np.expm1(power).sum(axis=0))


def gompertz(shape):
    """Likewise, but with the half-Cauchy prior of the shape."""
    growth, prior = TIGHT[:, None] * shape, stats.halfcauchy(scale=1 / stats.gmean(TIGHT))
    exposure = np.expm1(growth).sum(axis=0) / shape
    return growth.sum(axis=0) - len(TIGHT) * np.log(exposure) + prior.logpdf(shape) + np.log(shape)


def lindley(rate):
    return len(TIGHT) * np.log(rate**2 / (1 + rate)) - rate * TIGHT.sum()


@pytest.mark.parametrize(
    ("family", "name", "log_density", "ends"),
    [
        (lt.Chen, "shape", chen, (0.4, 0.7)),
        (lt.Gompertz, "shape", gompertz, (0.005, 0.08)),
        (lt.Lindley, "rate", lindley, (5e-4, 5e-3)),
    ],
)
def test_a_family_with_no_scale_is_not_pulled_at_times_near_1000(family, name, log_density, ends):
    grid, row = (
        np.geomspace(*ends, 2000),
        lt.fit(lt.LifeModel(family), lt.LifeData(TIGHT), "auto", 1, check=False).table(name),
    )
    assert row["estimate"].item() == pytest.approx(median_on(grid, log_density(grid)), abs=0.12 * row["sd"].item())


def test_a_saved_fit_keeps_the_defaults_that_it_was_drawn_under(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("pymc_lifetest.lifetimes.defaults._has_no_known_size", lambda *_: False)
        with pytest.warns(lt.LifeTestWarning):
            fit = lt.fit(DOSE, hard("wide_stress_range"), "auto", 1)
    fit.save(tmp_path / "fit.nc")
    again = lt.load(tmp_path / "fit.nc")
    assert again.priors == fit.priors and again.priors["slope"].arguments["sigma"] == pytest.approx(10 / 500)
    assert any("slope is at odds with the data" in message for message in again.warnings)


def test_the_default_leaves_room_for_a_steep_law_with_stress_on_the_hazard():
    volts = np.repeat([1.0, 10, 100], 8)
    lives = 1e8 * np.tile(-np.log1p(-(np.arange(8) + 0.5) / 8), 3) ** (1 / 6) * volts**-3
    model = lt.LifeModel(lt.Weibull, stress=lt.InversePower("volts", acts_on="hazard"))
    row = lt.fit(model, lt.LifeData(lives, stress={"volts": volts}), "auto", 1).table("power").iloc[0]
    assert row["lower"] < 6 * 3 < row["upper"]
