"""Quadratures under steep laws, edges and ramps, against SciPy's laws and a far finer rule."""

import dataclasses
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pytest
from scipy import optimize, special, stats

import pymc_lifetest as lt
from pymc_lifetest.lifetimes.life import LifeParameters
from pymc_lifetest.lifetimes.problem import LifeProblem


@dataclass(frozen=True)
class Law:
    """One of our families at some values, and the same law as weighted laws of SciPy's."""

    family: type
    values: dict
    parts: tuple

    def sf(self, t):
        return 1 - sum(share for share, _ in self.parts) + sum(share * law.sf(t) for share, law in self.parts)

    def cdf(self, t):
        return sum(share * law.cdf(t) for share, law in self.parts)

    def cumulative(self, t):
        with np.errstate(all="ignore"):
            return -self.parts[0][1].logsf(t) if self.parts[0][0] == 1 else -np.log(self.sf(t))

    def marks(self):
        return [x for _, law in self.parts for x in law.ppf([0, 1e-9, 1e-4, 0.02, 0.3, 0.7, 0.98, 1 - 1e-7, 1])]


def weibull(shape, scale):
    return Law(lt.Weibull, {"shape": shape, "scale": scale}, ((1, stats.weibull_min(shape, scale=scale)),))


def shifted(shape):
    values = {"shape": shape, "scale": 60, "threshold": 40}
    return Law(lt.with_threshold(lt.Weibull), values, ((1, stats.weibull_min(shape, 40, 60)),))


LAWS = {
    "steep": weibull(30, 100),
    "steeper": weibull(300, 100),
    "flat": weibull(0.2, 100),
    "lognormal": Law(lt.Lognormal, {"mu": np.log(90), "sigma": 0.01}, ((1, stats.lognorm(0.01, scale=90)),)),
    "gamma": Law(lt.Gamma, {"shape": 400, "scale": 0.25}, ((1, stats.gamma(400, scale=0.25)),)),
    "threshold": shifted(1.0),
    "spike at a threshold": shifted(0.3),
    "pareto": Law(lt.Pareto, {"shape": 3, "scale": 50}, ((1, stats.pareto(3, scale=50)),)),
    "end": Law(lt.Kumaraswamy, {"shape": 1, "exponent": 0.3, "scale": 130}, ((1, stats.beta(1, 0.3, scale=130)),)),
    "defective": Law(
        lt.with_defective_fraction(lt.Weibull),
        {"shape": 40, "scale": 50, "fraction": 0.4},
        ((0.4, stats.weibull_min(40, scale=50)),),
    ),
    "mixture": Law(
        lt.mixture(lt.Weibull, lt.Weibull),
        {"shape_1": 40, "scale_1": 30, "shape_2": 25, "scale_2": 100, "weight_1": 0.3},
        ((0.3, stats.weibull_min(40, scale=30)), (0.7, stats.weibull_min(25, scale=100))),
    ),
}
RATE = 0.004  # of the shocks that compete with each law
GAUSS = np.polynomial.legendre.leggauss(20)


def area(function, start, end, marks=()):
    """Gauss's rule between the marks, in pieces that halve 40 times towards each."""
    edges = np.array(sorted({start, end, *(x for x in marks if start < x < end)}))
    halves = 0.5 ** np.arange(1, 41)
    edges = np.unique([[a, b, *(a + (b - a) * halves), *(b - (b - a) * halves)] for a, b in pairwise(edges)])
    half = np.diff(edges)[:, None] / 2
    with np.errstate(all="ignore"):
        return (function(edges[:-1, None] + half * (1 + GAUSS[0])) * half * GAUSS[1]).sum()


def terms(model, data, values):
    layout = LifeParameters.of(model, data)
    return LifeProblem(layout, data).terms(layout.fixed | values)[0]


def with_shocks(law, **arguments):
    values = {f"{name}[wear]": x for name, x in law.values.items()} | {"rate[shock]": RATE}
    return lt.LifeModel({"wear": law.family, "shock": lt.Exponential}, **arguments), values


def chances(sf, shock_hazard, shock_cumulative, start, end, marks):
    """Of wear and of a shock between two times. That of a shock has a bounded integrand, and wear takes the rest."""

    def alive(t):
        return sf(t) * np.exp(-shock_cumulative(t))

    shock = area(lambda t: shock_hazard(t) * alive(t), start, end, marks)
    with np.errstate(over="ignore"):
        return [alive(start) - alive(end) - shock, shock]


def found_dead(start, end, **arguments):
    return lt.LifeData([start] * 2, "interval", time_end=[end] * 2, cause=["wear", "shock"], **arguments)


@pytest.mark.parametrize(("start", "end"), [(0, 2000), (20, 101), (45, 1e6)])
@pytest.mark.parametrize("name", LAWS)
def test_a_causes_share_of_an_interval(name, start, end):
    law = LAWS[name]
    model, values = with_shocks(law)
    expected = chances(law.sf, lambda t: RATE, lambda t: RATE * t, start, end, law.marks())
    np.testing.assert_allclose(terms(model, found_dead(start, end), values), np.log(expected), atol=2e-6)


# A profile, and the integral of exp(0.03 x) along it.
PROFILES = {
    "steps": (
        lt.Steps("x", [0, 40, 10], [25, 60]),
        lambda t: np.minimum(t, 25) + np.exp(1.2) * np.clip(t - 25, 0, 35) + np.exp(0.3) * np.maximum(t - 60, 0),
    ),
    "ramp": (
        lt.Ramp("x", [0, 60], [0, 30]),
        lambda t: np.expm1(0.06 * np.minimum(t, 30)) / 0.06 + np.exp(1.8) * np.maximum(t - 30, 0),
    ),
    "steep ramp": (lt.Ramp("x", 0, rate=4), lambda t: np.expm1(0.12 * t) / 0.12),
}


def speed(profile):
    return lambda t: np.exp(0.03 * profile.level_at(t))


@pytest.mark.parametrize("course", PROFILES)
@pytest.mark.parametrize("name", ["steep", "spike at a threshold", "pareto", "end", "mixture"])
def test_a_causes_share_under_a_profile_on_time(name, course):
    law, (profile, exposure) = LAWS[name], PROFILES[course]
    model, values = with_shocks(law, stress=lt.LogLinear("x", use=0), shared=["slope"])
    marks = [optimize.brentq(lambda t, x=x: exposure(t) - x, 0, 300) for x in law.marks() if x < exposure(300)]
    expected = chances(
        lambda t: law.sf(exposure(t)),
        lambda t: RATE * speed(profile)(t),
        lambda t: RATE * exposure(t),
        5,
        200,
        [25, 30, 60, *marks],
    )
    found = terms(model, found_dead(5, 200, profile=profile), values | {"slope": 0.03})
    np.testing.assert_allclose(found, np.log(expected), atol=2e-6)


@pytest.mark.parametrize("course", PROFILES)
def test_a_causes_share_under_a_profile_on_the_hazard(course):
    (profile, gathered), law = PROFILES[course], shifted(1.0)
    model, values = with_shocks(law, stress=lt.LogLinear("x", use=0, acts_on="hazard"), shared=["slope"])
    expected = chances(
        lambda t: np.exp(-np.maximum(gathered(t) - gathered(40), 0) / 60),
        lambda t: RATE * speed(profile)(t),
        lambda t: RATE * gathered(t),
        5,
        200,
        [25, 30, 40, 60],
    )
    found = terms(model, found_dead(5, 200, profile=profile), values | {"slope": 0.03})
    np.testing.assert_allclose(found, np.log(expected), atol=2e-6)


BOLTZMANN = 8.617333262e-5
# A relation, its value, a ramp, the factor at a time, and that factor's derivative over the factor.
RAMPS = {
    "log-linear": (
        lt.LogLinear("x", use=0, acts_on="hazard"),
        {"slope": 0.03},
        lt.Ramp("x", [-20, 60], [0, 80]),
        lambda t: np.exp(0.03 * (np.minimum(t, 80) - 20)),
        lambda t: 0.03 * (t < 80),
    ),
    "power from 0": (
        lt.InversePower("x", use=100, acts_on="hazard"),
        {"power": 2.5},
        lt.Ramp("x", 0, rate=1),
        lambda t: (t / 100) ** 2.5,
        lambda t: 2.5 / t,
    ),
    "arrhenius": (
        lt.Arrhenius("x", "K", use=400, acts_on="hazard"),
        {"activation_energy": 0.9},
        lt.Ramp("x", 250, rate=2),
        lambda t: np.exp(0.9 / BOLTZMANN * (1 / 400 - 1 / (250 + 2 * t))),
        lambda t: 1.8 / BOLTZMANN / (250 + 2 * t) ** 2,
    ),
}


# A lone unit's H may be logged, as in an interval. Units that share their integrals only subtract it from a sum.
@pytest.mark.parametrize(("units", "negligible"), [(1, 1e-15), (8, 1e-11)])
@pytest.mark.parametrize("ramp", RAMPS)
@pytest.mark.parametrize("name", LAWS)
def test_a_ramp_on_the_hazard(name, ramp, units, negligible):
    law, (relation, coefficient, profile, factor, growth) = LAWS[name], RAMPS[ramp]
    times = [92.0, 101.0]
    expected = [  # by parts, which needs no density
        factor(t) * law.cumulative(t)
        - area(lambda u: factor(u) * growth(u) * law.cumulative(u), 0, t, [80, *law.marks()])
        for t in times
    ]
    data = lt.LifeData(times * units, "censored", profile=profile)
    found = terms(lt.LifeModel(law.family, stress=relation), data, law.values | coefficient)
    np.testing.assert_allclose(-found, expected * units, rtol=2e-6, atol=negligible)


@pytest.mark.parametrize("acts_on", ["time", "hazard"])
@pytest.mark.parametrize("course", ["ramp", "steep ramp"])
def test_many_units_under_one_ramp(course, acts_on):
    (profile, gathered), times = PROFILES[course], np.linspace(45, 70, 20)[::-1]
    model = lt.LifeModel(shifted(1.0).family, stress=lt.LogLinear("x", use=0, acts_on=acts_on))
    onset = 40 if acts_on == "time" else gathered(40)
    at_entry = max(gathered(20.0) - onset, 0)
    expected = np.log(speed(profile)(times) / 60) - (gathered(times) - onset - at_entry) / 60
    data = lt.LifeData(times, entry=np.full(20, 20.0), profile=profile)
    found = terms(model, data, shifted(1.0).values | {"slope": 0.03})
    np.testing.assert_allclose(found, expected, rtol=1e-12 if acts_on == "time" else 1e-7)


@pytest.mark.parametrize("acts_on", ["time", "hazard"])
def test_ramps_beside_steps_and_constant_stress(acts_on):
    stresses = [{"profile": PROFILES["ramp"][0]}, {"profile": PROFILES["steps"][0]}, {"stress": {"x": [10] * 16}}]
    data = lt.concat([lt.LifeData([70.0] * 16, "censored", **stress) for stress in stresses])
    model = lt.LifeModel(lt.Exponential, stress=lt.LogLinear("x", use=0, acts_on=acts_on))
    expected = [PROFILES["ramp"][1](70), PROFILES["steps"][1](70), 70 * np.exp(0.3)]
    np.testing.assert_allclose(-terms(model, data, {"rate": 1, "slope": 0.03}), np.repeat(expected, 16), rtol=1e-8)


@dataclass(frozen=True)
class Delayed(lt.Family):
    """A constant hazard after a threshold, with no support stated."""

    scale: float
    delay: float

    def log_hazards(self, log_t):
        since = lt.math.exp(log_t) - self.delay
        return lt.math.where(since > 0, -lt.math.log(self.scale), -1e300), lt.math.where(
            since > 0, lt.math.log(lt.math.maximum(since, 1e-300) / self.scale), -1e300
        )


def test_a_ramp_on_the_hazard_of_a_users_threshold_and_of_negative_lives():
    profile, gathered = PROFILES["ramp"]
    relation, data = lt.LogLinear("x", use=0, acts_on="hazard"), lt.LifeData([70.0], "censored", profile=profile)
    found = terms(lt.LifeModel(Delayed, stress=relation), data, {"scale": 60, "delay": 40, "slope": 0.03})
    assert -found == pytest.approx((gathered(70) - gathered(40)) / 60, rel=1e-8)
    found = terms(lt.LifeModel(lt.Normal, stress=relation), data, {"mu": 30, "sigma": 40, "slope": 0.0})
    assert found == pytest.approx(stats.norm(30, 40).logsf(70), rel=1e-8)


def held(model, values):
    data = lt.LifeData([1.0], "censored") if model.causes is None else found_dead(0, 2000)
    return lt.fit(dataclasses.replace(model, fixed=values), data, "ml")


@pytest.mark.filterwarnings("ignore:Component . of the mixture")
@pytest.mark.parametrize("name", LAWS)
def test_incidence_and_mean_life_beside_shocks(name):
    law = LAWS[name]
    fit = held(*with_shocks(law))
    expected = [chances(law.sf, lambda t: RATE, lambda t: RATE * t, 0, t, law.marks())[1] for t in (101, 2e4)]
    np.testing.assert_allclose(fit.table(lt.Incidence([101, 2e4], cause="shock"))["estimate"], expected, rtol=2e-6)
    assert fit.mean_life()["estimate"].item() == pytest.approx(expected[1] / RATE, rel=1e-5)


@pytest.mark.parametrize("name", [name for name in LAWS if name != "defective"])
def test_the_chance_of_outliving_a_faster_unit(name):
    law = LAWS[name]
    model = lt.LifeModel(law.family, stress=lt.Factor("g", "use"), fixed=law.values | {"factor": 1.02})
    fit = lt.fit(model, lt.LifeData([1.0, 1.0], "censored", stress={"g": ["use", "hot"]}), "ml")
    expected = sum(
        share * area(lambda p, part=part: law.sf(part.ppf(p) / 1.02), 0, 1, part.cdf(1.02 * np.array(law.marks())))
        for share, part in law.parts
    )
    found = fit.table(lt.StressStrength({"g": "use"}, {"g": "hot"}))["estimate"].item()
    assert found == pytest.approx(expected, abs=1e-5)


@pytest.mark.filterwarnings("ignore:Component . of the mixture")
@pytest.mark.parametrize("name", ["steep", "pareto", "mixture"])
def test_the_entropy_beside_shocks(name):
    law = LAWS[name]

    def density(t):
        return (sum(share * part.pdf(t) for share, part in law.parts) + RATE * law.sf(t)) * np.exp(-RATE * t)

    expected = area(lambda t: special.entr(density(t)), 0, 2e4, law.marks())
    assert held(*with_shocks(law)).table(lt.ShannonEntropy())["estimate"].item() == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("name", ["steeper", "defective", "mixture"])
def test_the_failures_that_a_plan_expects(name):
    law, (model, values) = LAWS[name], with_shocks(LAWS[name])
    known = dataclasses.replace(model, fixed={key: x for key, x in values.items() if key != "rate[shock]"})
    found = lt.design.evaluate(known, lt.plans.TypeI(100, 2000), values)
    wear, shock = chances(law.sf, lambda t: RATE, lambda t: RATE * t, 0, 2000, law.marks())
    assert found.total_failures == pytest.approx(100 * (wear + shock), rel=1e-6)
    assert found.sd("rate[shock]") == pytest.approx(RATE / np.sqrt(100 * shock), rel=1e-6)


def test_one_late_look_leaves_a_steep_shape_as_it_is():
    wear, quantiles = stats.weibull_min(30, scale=100), (np.arange(40) + 0.5) / 40
    worn, shocked = wear.ppf(quantiles), 95 * quantiles[::2]
    seen = lt.LifeData([*worn, *shocked], cause=["wear"] * 40 + ["shock"] * 20)
    model = lt.LifeModel({"wear": lt.Weibull, "shock": lt.Exponential})
    fit = lt.fit(model, lt.concat([seen, found_dead(0, 2000, count=[40, 20])]), "ml")

    def cost(logs):
        shape, scale, rate = np.exp(logs)
        law = stats.weibull_min(shape, scale=scale)
        shock = area(lambda t: rate * law.sf(t) * np.exp(-rate * t), 0, 200, [100])
        exact = law.logpdf(worn).sum() + law.logsf(shocked).sum() + 20 * np.log(rate) - rate * seen.time.sum()
        return -(exact + 20 * np.log(shock) + 40 * np.log1p(-shock))

    best = optimize.minimize(cost, np.log([30, 100, 0.004]))
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-4)
    assert fit.table("shape[wear]")["estimate"].item() == pytest.approx(np.exp(best.x[0]), rel=1e-3)
    assert not fit.warnings


@dataclass(frozen=True)
class Surge(lt.Family):
    """A constant hazard, with a narrow peak at 0.4 of the scale that nothing declares."""

    scale: float

    def log_hazards(self, log_t):
        x = lt.math.exp(log_t) / self.scale
        passed = lt.math.sigmoid((x - 0.4) / 0.002)
        return lt.math.log((1 + 250 * passed * (1 - passed)) / self.scale), lt.math.log(x + passed / 2)


def test_a_quadrature_that_misses_a_peak_says_so():
    model = lt.LifeModel({"wear": Surge, "shock": lt.Exponential}, fixed={"scale[wear]": 100})
    with pytest.warns(lt.LifeTestWarning, match="quadrature, whose error at the estimate is"):
        lt.fit(model, found_dead(0, 2000, count=[70, 30]), "ml")
