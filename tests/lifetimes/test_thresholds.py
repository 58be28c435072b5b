"""Thresholds: the wall at the first failure, how it moves under acceleration, and what rests against it."""

import numpy as np
import pytensor
import pytest
from scipy import optimize, special, stats
from support import assert_near, posterior_of, quiet_fit

import pymc_lifetest as lt
from pymc_lifetest.families.base import domains_of
from pymc_lifetest.graph import whitened
from pymc_lifetest.lifetimes.life import LifeParameters
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.ml.search import Search

WEIBULL, EXPONENTIAL = lt.with_threshold(lt.Weibull), lt.with_threshold(lt.Exponential)
TRUTH = {"shape": 2.5, "scale": 100, "threshold": 100}
SLOPE = lt.LogLinear("x", use=0)
ARRHENIUS_PRIORS = {
    "scale": lt.Prior("Gamma", alpha=0, beta=0, lower=1, upper=1e8),
    "threshold": lt.Prior("Uniform", lower=0, upper=1e6),
    "activation_energy": lt.Prior("Uniform", lower=0.4, upper=0.8),
}
STEPS = [lt.Steps("x", [0, 1], [20]), lt.Steps("x", [2, 1], [10])]

# The options of a model, its stress coefficients, and the conditions of each arm.
STRESSES = {
    "factor": ({"stress": lt.Factor("x")}, {"factor": 2}, [{"x": 0}, {"x": 1}, {"x": 2}]),
    "eyring": ({"stress": lt.Eyring("x", "C", use=25)}, {"activation_energy": 0.3}, [{"x": 60}, {"x": 90}]),
    "two": (
        {"stress": [SLOPE, lt.InversePower("v", use=1)]},
        {"slope": 0.5, "power": 1},
        [{"x": x, "v": v} for x in range(6) for v in (1, 2, 3)],
    ),
    "steps": ({"stress": SLOPE}, {"slope": 0.5}, STEPS),
    "ramps": ({"stress": SLOPE}, {"slope": 0.5}, [lt.Ramp("x", 0, rate=0.02), lt.Ramp("x", 0, rate=0.1)]),
    "causes": ({"stress": SLOPE, "causes": ["a", "b"], "shared": ["threshold"]}, {"slope": 0.5}, [{"x": 1}, {"x": 2}]),
    "levels": (
        {"stress": [SLOPE, lt.PerLevel("v", "threshold")]},
        {"slope": 0.5},
        [{"x": x, "v": v} for x in (1, 2) for v in (1, 2)],
    ),
}


def stressed(kind, family=WEIBULL, truth=TRUTH, seed=0, n=15):
    options, coefficients, arms = STRESSES[kind]
    model = lt.LifeModel(family, **options)
    return model, lt.simulate(model, [lt.Arm(lt.plans.Complete(n), at=at) for at in arms], truth | coefficients, seed)


def arrhenius_case():
    model = lt.LifeModel(WEIBULL, stress=lt.Arrhenius("temp", "C", use=25))
    arms = [lt.Arm(lt.plans.TypeII(20, 10), at={"temp": temp}) for temp in (60, 80, 100)]
    return model, lt.simulate(model, arms, {"shape": 1.5, "scale": 1e4, "threshold": 5e3, "activation_energy": 0.6}, 0)


def two_levels(seed, threshold=100.0):
    rng = np.random.default_rng(seed)
    use, hot = threshold + rng.exponential(100, 20), (threshold + rng.exponential(100, 25)) / 3
    return use, hot, lt.LifeData(np.concatenate([use, hot]), stress={"x": [0] * 20 + [1] * 25})


@pytest.mark.parametrize("kind", STRESSES)
def test_the_coordinates_reach_the_wall_and_never_pass_it(kind):
    posterior = posterior_of(*stressed(kind))
    (centre, root, settings), space = posterior.frame, posterior.space
    z = centre + 3 * np.random.default_rng(0).standard_normal((50, len(centre))) @ root.T
    for name in (name for name in space.names if name.startswith("threshold")):
        far = z + 50 * (np.array(space.names) == name)
        values = space.decode(far.T, settings)[0]
        assert np.isfinite(posterior.log_density(far, settings)).all()
        assert (posterior.problem(values | {name: values[name] * (1 + 1e-9)}) == -np.inf).all()


@pytest.mark.parametrize("kind", ["factor", "steps"])
def test_the_graph_has_the_same_wall(kind):
    posterior = posterior_of(*stressed(kind))
    centre, root, settings = posterior.frame
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""), np.errstate(all="ignore"):
        logp = whitened.build(posterior).compile_logp()
        for x in 3 * np.random.default_rng(0).standard_normal((5, len(centre))):
            expected = posterior.log_density((centre + root @ x)[None], settings)[0]
            assert logp({"coordinates": x}) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(("lower", "upper"), [(0, 1000), (95, 103), (100, 100)])
def test_a_posterior_against_the_wall_matches_quadrature(lower, upper):
    use, hot, data = two_levels(0)
    priors = {"rate": lt.Prior("Gamma", alpha=1, beta=50), "factor": lt.Prior("Uniform", lower=1, upper=6)}
    if lower < upper:
        options = {"priors": priors | {"threshold": lt.Prior("Uniform", lower=lower, upper=upper)}}
    else:
        options = {"priors": priors, "fixed": {"threshold": lower}}
    fit = quiet_fit(lt.LifeModel(EXPONENTIAL, stress=lt.Factor("x"), **options), data, "importance")
    factor = np.linspace(1, 6, 20001)
    wall = np.minimum(min(use.min(), upper), factor * hot.min())

    def power(threshold, exponent):
        return ((50 + use.sum() + factor * hot.sum() - 45 * threshold) / 4500) ** -exponent

    inner = power(wall, 45) - power(lower, 45) if lower < upper else power(lower, 46)
    mass = np.where(wall >= lower, factor**25 * inner, 0.0)
    assert fit.method == "importance"
    assert_near(fit.estimate("factor"), mass @ factor / mass.sum())


def textbook(use, hot, threshold=None):
    """The maximum lies where one level's first failure is the threshold, or both are."""

    def loglik(factor):
        start = min(use.min(), factor * hot.min()) if threshold is None else threshold
        total = (use - start).sum() + (factor * hot - start).sum()
        rate = 45 / total
        return 45 * np.log(rate) + 25 * np.log(factor) - 45, {"rate": rate, "threshold": start, "factor": factor}

    corner = (threshold or use.min()) / hot.min()
    below = 25 * use.sum() / (20 * (hot.sum() - 45 * hot.min()))
    above = 25 * (use - (threshold or use.min()) * 45 / 20).sum() / (20 * hot.sum())
    factors = [corner, max(above, corner)] + ([below] if 0 < below < corner and threshold is None else [])
    return max(map(loglik, factors), key=lambda pair: pair[0])


@pytest.mark.parametrize("threshold", [100.0, 3.0])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("known", [False, True])
def test_the_two_parameter_exponential_under_a_factor(seed, threshold, known):
    use, hot, data = two_levels(seed, threshold)
    model = lt.LifeModel(EXPONENTIAL, stress=lt.Factor("x"), fixed={"threshold": threshold} if known else {})
    fit = quiet_fit(model, data, "ml")
    loglik, values = textbook(use, hot, threshold if known else None)
    assert fit.loglik == pytest.approx(loglik, abs=1e-7)
    assert fit._point == pytest.approx(values, rel=1e-5)


def test_a_maximum_against_two_failures_survives_saving(tmp_path):
    for threshold in (100.0, 3.0):
        fit = quiet_fit(lt.LifeModel(EXPONENTIAL, stress=lt.Factor("x")), two_levels(1, threshold)[2], "ml")
        fit.save(path := tmp_path / f"{threshold}.nc")
        assert lt.load(path)._maximum.tied == fit._maximum.tied != ()


@pytest.mark.parametrize("kind", STRESSES)
def test_no_peer_climbs_higher_along_the_walls(kind):
    model, data = stressed(kind, EXPONENTIAL, {"rate": 0.01, "threshold": 100})
    fit = quiet_fit(model, data, "ml")
    names, best = fit._parameters.free, np.array([fit._point[name] for name in fit._parameters.free])
    inside = best * np.where([name.startswith("threshold") for name in names], 0.9, 1.0)

    def loss(x):
        return min(-fit._problem(dict(zip(names, inside * np.exp(x), strict=True)))[0], 1e10)

    options = {"initial_simplex": 0.02 * np.eye(len(best) + 1, len(best), -1), "maxfev": 500}
    assert -optimize.minimize(loss, 0 * best, method="Nelder-Mead", options=options).fun < fit.loglik + 1e-6


@pytest.mark.parametrize(("use", "weights"), [(0, None), (1, [1, 0]), (2, [0.5, 0.5])])
def test_the_range_of_an_accelerated_threshold(use, weights):
    data = lt.LifeData([90, 120, 10, 30], stress={"x": [1, 1, 3, 3]})
    layout = LifeParameters.of(lt.LifeModel(WEIBULL, stress=lt.LogLinear("x", use=use)), data)
    expected = np.inf if weights is None else stats.gmean([90, 10], weights=weights)
    assert Search(LifeProblem(layout, data)).ranges["threshold"] == pytest.approx((0, expected))


def test_a_failure_of_unknown_cause_bounds_a_shared_threshold():
    data = lt.LifeData([5, 7, 9], cause=[None, "a", "b"])
    layout = LifeParameters.of(lt.LifeModel(WEIBULL, causes=["a", "b"], shared=["threshold"]), data)
    assert Search(LifeProblem(layout, data)).ranges["threshold"] == (0, 5)


def test_a_prior_on_b10_with_a_threshold():
    times, known = np.array([130.0, 150, 170, 200, 240, 260]), lt.Prior("LogNormal", mu=np.log(120), sigma=0.3)
    priors = {"B10": known, "threshold": lt.Prior("Uniform", lower=0, upper=200)}
    fit = quiet_fit(lt.LifeModel(WEIBULL, priors=priors, fixed={"shape": 2}), lt.LifeData(times), "importance")
    threshold, wait = np.meshgrid(np.arange(0.25, 130, 0.5), np.arange(0.25, 200, 0.5))
    log_mass = stats.weibull_min.logpdf(times[:, None, None], 2, threshold, wait / np.sqrt(-np.log(0.9))).sum(axis=0)
    mass = special.softmax(log_mass + stats.lognorm.logpdf(threshold + wait, 0.3, scale=120))
    assert_near(fit.estimate("threshold"), (mass * threshold).sum())
    assert_near(fit.estimate(lt.Quantile(0.1)), (mass * (threshold + wait)).sum())


@pytest.mark.parametrize("family", [WEIBULL, EXPONENTIAL, lt.with_threshold(lt.Lognormal)])
def test_the_default_threshold_leaves_the_prior_on_b10_as_stated(family):
    fixed = {name: 1.5 for name in ("shape", "sigma") if name in domains_of(family)}
    model = lt.LifeModel(family, priors={"B10": lt.Prior("LogNormal", mu=5, sigma=0.5)}, fixed=fixed)
    posterior = posterior_of(model, lt.LifeData([1e-9], "censored"))
    name = posterior.space.names[0]
    logs = np.meshgrid(np.arange(-12.0, 18, 0.1), np.arange(-12.0, 9, 0.1))
    z = np.stack([logs[0] - 10 * (name == "rate"), logs[1]], axis=-1).reshape(-1, 2)
    priors = posterior.settings.priors | {("threshold", "beta"): 200.0}
    values, log_prior = posterior.decode(z.T, posterior.settings.replace(changes_on=0.0, priors=priors))
    log_life = np.log(family(**values).quantile(0.1))
    assert special.softmax(log_prior) @ log_life == pytest.approx(5, abs=1e-4)


def test_the_arrhenius_case_matches_quadrature():
    model, data = arrhenius_case()
    fit = quiet_fit(model.replace(fixed={"shape": 1.5}, priors=ARRHENIUS_PRIORS), data, "importance")
    heat = (1 / 298.15 - 1 / (data.stress["temp"] + 273.15)) / 8.617333262e-5
    failed, energy, share = data.status == "failed", np.linspace(0.4, 0.8, 801), np.arange(0.002, 1, 0.004)
    exposure = data.time * np.exp(energy[:, None] * heat)
    threshold = exposure[:, failed].min(axis=1, keepdims=True) * share
    waits = np.maximum(exposure[:, None] - threshold[..., None], 0)
    # Under a prior of 1 / scale, the scale integrates out.
    log_mass = 0.5 * np.log(waits[..., failed]).sum(axis=-1) - 30 * np.log(waits**1.5 @ data.count)
    mass = special.softmax(log_mass + energy[:, None] * heat[failed].sum() + np.log(threshold[:, -1:]))
    assert_near(fit.estimate("activation_energy"), mass.sum(axis=1) @ energy)
    assert_near(fit.estimate("threshold"), (mass * threshold).sum())


def valley(times):
    """How far SciPy's profile likelihood falls between its peak and the first failure."""

    def profile(gap):
        waits = times - times.min() + gap
        return stats.weibull_min.logpdf(waits, *stats.weibull_min.fit(waits, floc=0)).sum()

    heights = np.array([profile(gap) for gap in np.geomspace(times.min(), 1e-9, 20)])
    return (np.maximum.accumulate(heights) - heights).max()


@pytest.mark.parametrize(("n", "seed"), [(10, 0), (10, 1), (12, 2), (15, 3), (40, 0), (300, 0)])
def test_a_peak_is_doubted_only_if_no_valley_parts_it_from_the_first_failure(n, seed):
    times = 100 + 100 * np.random.default_rng(seed).weibull(2.5, n)
    fit = quiet_fit(lt.LifeModel(WEIBULL), lt.LifeData(times), "ml")
    assert any("nears the first failure" in message for message in fit.warnings) == (valley(times) < 2)


@pytest.mark.parametrize("kind", STRESSES)
def test_a_rich_accelerated_fit_is_not_doubted(kind):
    assert quiet_fit(*stressed(kind, n=200), "ml").warnings == []
