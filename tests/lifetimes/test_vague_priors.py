"""Priors whose mass lies where floating point cannot follow the parameter itself."""

import mpmath as mp
import numpy as np
import pytensor
import pytest
from support import posterior_of

import pymc_lifetest as lt
from pymc_lifetest.graph import whitened

TIMES = np.array([0.3, 0.8, 1.1, 1.9, 2.6])
FAILURES, SURVIVORS = lt.LifeData(TIMES), lt.LifeData(TIMES, "censored")
VAGUE = lt.Prior("Gamma", alpha=0.001, beta=0.001)
HOT = lt.LifeData(TIMES, stress={"load": [0, 0, 1, 1, 1]})

# A model with one free parameter, and the slope of its log density far out on the side where the likelihood levels off.
LEVEL = {
    "shape": (lt.LifeModel(lt.Gompertz, priors={"shape": VAGUE}, fixed={"rate": 1}), FAILURES, -1, 0.001),
    "rate": (lt.LifeModel(lt.Exponential, priors={"rate": VAGUE}), SURVIVORS, -1, 0.001),
    "scale": (
        lt.LifeModel(
            lt.Weibull, priors={"scale": lt.Prior("InverseGamma", alpha=0.001, beta=0.001)}, fixed={"shape": 2}
        ),
        SURVIVORS,
        -1,
        0.0005,  # the coordinate is the log cumulative hazard
    ),
    "threshold": (
        lt.LifeModel(lt.with_threshold(lt.Exponential), priors={"threshold": VAGUE}, fixed={"rate": 1}),
        FAILURES,
        -1,
        0.001,
    ),
    "quadratic": (
        lt.LifeModel(lt.IGLED, priors={"quadratic": VAGUE}, fixed={"linear": 1, "shape": 1}),
        FAILURES,
        -1,
        0.001,
    ),
    "fraction": (
        lt.LifeModel(
            lt.with_defective_fraction(lt.Exponential),
            priors={"fraction": lt.Prior("Beta", alpha=0.01, beta=0.01)},
            fixed={"rate": 1},
        ),
        FAILURES,
        1,
        0.02,  # the fold has a width of 1 / 2
    ),
    "slope": (
        lt.LifeModel(lt.Exponential, stress=lt.LogLinear("load"), priors={"slope": VAGUE}, fixed={"rate": 1}),
        HOT,
        -1,
        0.002,
    ),
}


@pytest.mark.parametrize("name", LEVEL)
def test_the_density_follows_the_prior_beyond_floating_point(name):
    model, data, side, slope = LEVEL[name]
    posterior = posterior_of(model, data)
    z = side * np.array([[100.0], [1e3], [1e4], [1e5]])
    density = posterior.log_density(z, posterior.settings)
    np.testing.assert_allclose(np.diff(density), -slope * np.diff(np.abs(z[:, 0])), rtol=1e-7)
    values = posterior.space.decode(z.T, posterior.settings)[0]
    assert posterior.parameters.slots[name].domain.admits(values[name]).all()
    assert np.isfinite(posterior.log_prior(name, values)).all()


@pytest.mark.parametrize("name", ["shape", "scale", "fraction"])
def test_the_graph_and_its_gradient_hold_there_too(name):
    model, data, side, _ = LEVEL[name]
    posterior = posterior_of(model, data)
    centre, root, settings = posterior.frame
    steps = np.array([[-1e-4], [0], [1e-4]])
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""), np.errstate(all="ignore"):
        built = whitened.build(posterior)
        logp, dlogp = built.compile_logp(), built.compile_dlogp()
        for x in side * np.array([[0.3], [3.0], [30.0], [3e4]]):
            below, here, above = posterior.log_density(centre + (x + steps) @ root.T, settings)
            assert logp({"coordinates": x}) == pytest.approx(here, rel=1e-10)
            assert dlogp({"coordinates": x})[0] == pytest.approx((above - below) / 2e-4, rel=1e-4)


def test_a_beta_prior_between_two_bounds():
    prior = lt.Prior("Beta", alpha=3, beta=0.5, lower=0.6)
    model = lt.LifeModel(lt.with_defective_fraction(lt.Exponential), priors={"fraction": prior}, fixed={"rate": 1})
    posterior = posterior_of(model, FAILURES)
    z = np.linspace(-40, 60, 10001)[:, None]
    mass, fraction = np.exp(posterior.log_density(z, posterior.settings)), posterior.space.decode(z.T)[0]["fraction"]
    expected = mp.betainc(9, 0.5, 0.6, 1) / mp.betainc(8, 0.5, 0.6, 1)
    assert mass @ fraction / mass.sum() == pytest.approx(float(expected), rel=1e-9)


def gompertz_case(n, seed):
    priors = {"shape": VAGUE, "rate": lt.Prior("Gamma", alpha=1, beta=1)}
    model = lt.LifeModel(lt.Gompertz, priors=priors)
    return model, lt.simulate(model, lt.plans.Complete(n), {"shape": 1, "rate": 0.5}, seed)


def share_of_small_shapes(times):
    """P(shape < 0.001), with the rate integrated out in closed form."""

    def marginal(shape):
        exposure = mp.fsum(mp.expm1(shape * t) / shape for t in times)
        return mp.exp(shape * (times.sum() - 0.001)) * ((1 + times.sum()) / (1 + exposure)) ** (len(times) + 1)

    def mass(edges):
        return mp.quad(lambda y: mp.exp(0.001 * y) * marginal(mp.exp(y)), edges, method="gauss-legendre", maxdegree=4)

    small = mp.exp(-0.04) / 0.001 + mass([-40, -15, mp.log(0.001)])
    return float(small / (small + mass([mp.log(0.001), -3, -1, 0, 1, 3])))


@pytest.mark.parametrize(("n", "seed"), [(30, 2), (40, 1)])
def test_the_mass_of_a_gompertz_shape_near_zero(n, seed):
    model, data = gompertz_case(n, seed)
    posterior = posterior_of(model, data)
    edge = np.log(0.001)
    logs = edge + np.concatenate([-np.geomspace(3e4, 1e-3, 1500), np.linspace(0, 10, 300)])
    z = np.stack(np.meshgrid(np.linspace(-3, 2, 60), logs), axis=-1)
    density = posterior.log_density(z.reshape(-1, 2), posterior.settings).reshape(z.shape[:2])
    marginal, small = np.exp(density - density.max()).sum(axis=1), logs <= edge
    share = np.trapezoid(marginal[small], logs[small]) / np.trapezoid(marginal, logs)
    assert share == pytest.approx(share_of_small_shapes(data.time), abs=1e-4)
