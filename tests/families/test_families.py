"""One battery over every family. The oracle is each definition, written again in mpmath."""

import dataclasses
from dataclasses import dataclass

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, stats
from support import Lomax

import pymc_lifetest as lt
from pymc_lifetest.families import BUILT_IN
from pymc_lifetest.families.traits import coordinates, traits

DIGITS = 400  # 1 - exp(-700) needs more than 304


def from_cumulative(cumulative):
    return lambda t, *p: (-mp.expm1(-cumulative(t, *p)), mp.exp(-cumulative(t, *p)))


def from_cdf(cdf):
    return lambda t, *p: (cdf(t, *p), 1 - cdf(t, *p))


def gamma_tails(shape, x):
    lower = x**shape * mp.exp(-x) / mp.gamma(shape + 1) * mp.hyp1f1(1, shape + 1, x, maxterms=10**6)
    return lower, 1 - lower


# Each gives the distribution function and the survival function.
DEFINITIONS = {
    lt.Exponential: from_cumulative(lambda t, rate: rate * t),
    lt.Weibull: from_cumulative(lambda t, shape, scale: (t / scale) ** shape),
    lt.Lognormal: lambda t, mu, sigma: (mp.ncdf((mp.log(t) - mu) / sigma), mp.ncdf((mu - mp.log(t)) / sigma)),
    lt.Gompertz: from_cumulative(lambda t, rate, shape: rate * mp.expm1(shape * t) / shape),
    lt.Chen: from_cumulative(lambda t, rate, shape, scale: rate * mp.expm1((t / scale) ** shape)),
    lt.ExponentiatedGamma: from_cdf(lambda t, shape, scale: mp.gammainc(2, 0, t / scale) ** shape),
    lt.IGLED: from_cdf(lambda t, linear, quadratic, shape: mp.exp(-((linear / t + quadratic / (2 * t**2)) ** shape))),
    lt.Gamma: lambda t, shape, scale: gamma_tails(shape, t / scale),
    lt.GeneralizedGamma: lambda t, mu, sigma, q: gamma_tails(
        mp.mpf(q) ** -2, mp.exp(q * (mp.log(t) - mu) / sigma) / q**2
    )[:: 1 if q > 0 else -1],
    lt.Loglogistic: from_cumulative(lambda t, shape, scale: mp.log1p((t / scale) ** shape)),
    lt.BurrXII: from_cumulative(lambda t, shape, scale, exponent: exponent * mp.log1p((t / scale) ** shape)),
    lt.ExponentiatedWeibull: from_cdf(
        lambda t, shape, scale, exponent: (-mp.expm1(-((t / scale) ** shape))) ** exponent
    ),
    lt.BirnbaumSaunders: from_cdf(lambda t, shape, scale: mp.ncdf((mp.sqrt(t / scale) - mp.sqrt(scale / t)) / shape)),
    lt.InverseGaussian: from_cdf(
        lambda t, shape, scale: (
            mp.ncdf(mp.sqrt(shape * scale / t) * (t / scale - 1))
            + mp.exp(2 * shape) * mp.ncdf(-mp.sqrt(shape * scale / t) * (t / scale + 1))
        )
    ),
    Lomax: from_cumulative(lambda t, shape, scale: shape * mp.log1p(t / scale)),
    lt.Lomax: from_cumulative(lambda t, shape, scale: shape * mp.log1p(t / scale)),
    lt.Lindley: from_cumulative(lambda t, rate, scale: rate * t / scale - mp.log1p(rate * t / scale / (1 + rate))),
    lt.Pareto: from_cumulative(lambda t, shape, scale: shape * mp.log(t / scale)),
    lt.Kumaraswamy: from_cumulative(lambda t, shape, exponent, scale: -exponent * mp.log1p(-((t / scale) ** shape))),
    lt.Normal: lambda t, mu, sigma: (mp.ncdf((t - mu) / sigma), mp.ncdf((mu - t) / sigma)),
    lt.SmallestExtremeValue: from_cumulative(lambda t, mu, sigma: mp.exp((t - mu) / sigma)),
    lt.exponentiated(lt.Lomax): from_cdf(lambda t, shape, scale, exponent: (1 - (1 + t / scale) ** -shape) ** exponent),
    lt.inverted(lt.Weibull): from_cdf(lambda t, shape, scale: mp.exp(-((t * scale) ** -shape))),
    lt.mixture(lt.Weibull, lt.Exponential): from_cdf(
        lambda t, shape, scale, rate, w: 1 - w * mp.exp(-((t / scale) ** shape)) - (1 - w) * mp.exp(-rate * t)
    ),
}
LAWS = [
    lt.Exponential(0.7),
    lt.Weibull(2.5, 300.0),
    lt.Weibull(1.1, 0.02),
    lt.Lognormal(3.0, 0.6),
    lt.Lognormal(-2.0, 2.5),
    lt.Gompertz(0.05, 0.4),
    lt.Gompertz(2.0, 1e-4),
    lt.Chen(0.2, 1.05),
    lt.Chen(3.0, 2.0, scale=50.0),
    lt.ExponentiatedGamma(0.7),
    lt.ExponentiatedGamma(6.0, scale=20.0),
    lt.IGLED(0.6, 0.3, 1.3),
    lt.IGLED(14.6, 395.0, 2.5),
    lt.Gamma(1.05, 3.0),
    lt.Gamma(20.5, 0.1),
    lt.GeneralizedGamma(1.0, 0.5, 1.6),
    lt.GeneralizedGamma(1.0, 0.5, 0.03),
    lt.GeneralizedGamma(2.0, 0.4, -0.6),
    lt.Loglogistic(2.5, 30.0),
    lt.BurrXII(2.0, 5.0, 1.7),
    lt.ExponentiatedWeibull(0.8, 4.0, 3.0),
    lt.BirnbaumSaunders(0.6, 60.0),
    lt.InverseGaussian(0.3, 2.0),
    lt.InverseGaussian(40.0, 7.0),
    lt.Lomax(3.0, 8.0),
    lt.Lindley(0.03),
    lt.Lindley(0.8, 50.0),
    lt.Pareto(2.5, 30.0),
    lt.Kumaraswamy(2.0, 120.0),
    lt.Normal(500.0, 10.0),
    lt.SmallestExtremeValue(1500.0, 2.0),
    lt.exponentiated(lt.Lomax)(3.0, 8.0, 2.5),
    lt.inverted(lt.Weibull)(2.5, 0.1),
    lt.mixture(lt.Weibull, lt.Exponential)(3.0, 20.0, 0.2, 0.6),
    Lomax(3.0, 8.0),
]
LOG_PROBABILITIES = [-700.0, -300.0, -45.0, -38.0, -8.0, -1.0]
every_law = pytest.mark.parametrize("law", LAWS, ids=repr)
every_family = pytest.mark.parametrize("law", {type(law): law for law in LAWS}.values(), ids=repr)


def values(law):
    return list(dataclasses.astuple(law))


def earliest(law):
    """The least log probability that floating point can tell from the start of the support."""
    return -12.0 if law.support()[0] > 0 else -700.0


def tail_times(law):
    """Times at which each tail has about the log probabilities above. Only their place comes from the law."""
    log_p = np.array(LOG_PROBABILITIES)
    return np.exp(law.log_time_at(np.concatenate([np.maximum(log_p, earliest(law)), np.log(-log_p)])))


def exact(law, t, parameters=None):
    """The log density, log distribution function and log survival function."""
    parameters = [mp.mpf(value) for value in parameters or values(law)]
    t, step = mp.mpf(float(t)), mp.mpf(10) ** -30
    cdf, sf = DEFINITIONS[type(law)](t, *parameters)
    later, earlier = (DEFINITIONS[type(law)](t * (1 + sign * step), *parameters) for sign in (1, -1))
    rise = later[0] - earlier[0] if cdf < 0.5 else earlier[1] - later[1]
    return mp.log(rise / (2 * t * step)), mp.log(cdf), mp.log(sf)


def test_the_battery_covers_every_family():
    assert set(BUILT_IN) <= {type(law) for law in LAWS}


@every_law
def test_both_tails_and_the_density_match_mpmath(law):
    times = tail_times(law)
    with mp.workdps(DIGITS):
        logpdf, logcdf, logsf = np.array([exact(law, t) for t in times], dtype=float).T
    assert logcdf.min() < earliest(law) + 1 and logsf.min() < -699
    np.testing.assert_allclose(law.logcdf(times), logcdf, rtol=1e-9)
    np.testing.assert_allclose(law.logsf(times), logsf, rtol=1e-9)
    np.testing.assert_allclose(law.logpdf(times), logpdf, rtol=1e-10, atol=1e-10)
    np.testing.assert_allclose(law.hazard(times), np.exp(logpdf - logsf), rtol=1e-8)


@every_law
def test_density_integrates_to_the_cdf(law):
    start, end = law.quantile([0.05, 0.9])
    area, _ = integrate.quad(lambda x: np.exp(law.logpdf(np.exp(x)) + x), np.log(start), np.log(end))
    assert area == pytest.approx(0.85, rel=1e-8)


@every_law
def test_quantile_inverts_the_cdf(law):
    p = np.array([1e-200, 1e-12, 0.01, 0.5, 0.9, 1 - 1e-12]).clip(np.exp(earliest(law)))
    np.testing.assert_allclose(law.logcdf(law.quantile(p)), np.log(p), rtol=1e-9)
    assert list(law.quantile([0, 1])) == list(law.support())


@every_law
def test_mean_is_the_integral_of_survival(law):
    middle = np.log(law.quantile(0.5))
    area, _ = integrate.quad(
        lambda x: np.exp(law.logsf(np.exp(x)) + x),
        middle - 40,
        middle + 90,
        points=np.log(law.quantile([1e-15, 0.5, 1 - 1e-15])),
        limit=500,
    )
    assert law.mean() == pytest.approx(area, rel=1e-7)


def test_mean_is_infinite_where_the_tail_is_too_heavy():
    assert list(lt.IGLED(1.0, 1.0, np.array([0.5, 1.0])).mean()) == [np.inf, np.inf]
    assert Lomax(0.9, 1.0).mean() == np.inf
    assert lt.IGLED(0.0, 2.0, 1.0).mean() == pytest.approx(np.sqrt(np.pi))


@every_law
def test_rvs_pass_a_ks_test(law):
    with mp.workdps(20):
        uniform = [float(DEFINITIONS[type(law)](mp.mpf(t), *values(law))[0]) for t in law.rvs(1500, random_seed=1)]
    assert stats.kstest(uniform, "uniform").pvalue > 1e-3


@every_family
def test_pytensor_gives_the_same_values_and_exact_gradients(law):
    import pytensor
    import pytensor.tensor as pt

    t, symbols = pt.dscalar(), [pt.dscalar() for _ in values(law)]
    symbolic = type(law)(*symbols)
    outputs = [symbolic.logpdf(t), symbolic.logcdf(t), symbolic.logsf(t)]
    gradients = [pt.stack(pytensor.grad(output, symbols)) for output in outputs]
    run = pytensor.function([t, *symbols], [pt.stack(outputs), pt.stack(gradients)], mode=pytensor.Mode("py", None))
    for time in tail_times(law)[[1, 2, 4, 5, 7, 8, 10, 11]]:
        with np.errstate(all="ignore"):
            found, slopes = run(time, *values(law))
        np.testing.assert_allclose(found, [law.logpdf(time), law.logcdf(time), law.logsf(time)], rtol=1e-10)
        for i, value in enumerate(values(law)):
            with mp.workdps(200):
                step = mp.mpf(10) ** -20
                up, down = (
                    exact(law, time, [*values(law)[:i], value + s, *values(law)[i + 1 :]]) for s in (step, -step)
                )
                expected = [float((a - b) / (2 * step)) for a, b in zip(up, down, strict=True)]
            np.testing.assert_allclose(slopes[:, i], expected, rtol=1e-6, atol=1e-11)


@pytest.mark.parametrize(
    "law", {type(x): x for x in LAWS if type(x).log_time_at is not lt.Family.log_time_at}.values(), ids=repr
)
def test_quantiles_of_tensors(law):
    import pytensor
    import pytensor.tensor as pt

    symbolic = type(law)(*map(pt.as_tensor, np.array(values(law))))
    found = symbolic.quantile(np.array([0.1, 0.8])).eval(mode=pytensor.Mode("py", None))
    np.testing.assert_allclose(found, law.quantile([0.1, 0.8]), rtol=1e-10)


@every_family
def test_parameters_broadcast_against_times(law):
    many = type(law)(*(value * np.array([[1.0], [1.1]]) for value in values(law)))
    times = law.quantile([0.2, 0.5, 0.7])
    np.testing.assert_allclose(many.logpdf(times)[0], law.logpdf(times))
    assert many.mean()[0, 0] == pytest.approx(law.mean())
    assert many.rvs(random_seed=0).shape == (2, 1)


@pytest.mark.parametrize("law", LAWS[:-1], ids=repr)
def test_limits_outside_the_support(law):
    times = np.array([-1.0, 0.0, np.inf])
    times[:2] += min(law.support()[0], 0)
    assert list(law.logsf(times)) == [0, 0, -np.inf]
    assert list(law.logcdf(times)) == [-np.inf, -np.inf, 0]
    assert list(law.logpdf(times)) == [-np.inf] * 3
    assert np.isnan(law.logsf(np.nan))


@every_family
def test_coordinates_invert_and_state_their_jacobian(law):
    named = dataclasses.asdict(law)
    for move in coordinates(type(law)):
        z = np.linspace(0.3, -0.8, len(move.names))

        def logs(point, move=move):
            return np.array(move.decode(list(point), named, 0.7)[0])

        np.testing.assert_allclose(move.encode(list(logs(z)), named, 0.7), z)
        jacobian = [(logs(z + step) - logs(z - step)) / 2e-6 for step in 1e-6 * np.eye(len(z))]
        assert move.decode(list(z), named, 0.7)[1] == pytest.approx(np.linalg.slogdet(jacobian)[1], abs=1e-6)


def test_special_cases_reduce_to_simpler_laws():
    t = np.array([0.4, 1.0, 7.0])
    np.testing.assert_allclose(lt.Gompertz(0.3, 0.0).logpdf(t), stats.expon(scale=1 / 0.3).logpdf(t))
    np.testing.assert_allclose(lt.ExponentiatedGamma(1.0).logpdf(t), stats.gamma(2).logpdf(t))
    np.testing.assert_allclose(lt.IGLED(2.0, 0.0, 3.0).logpdf(t), stats.invweibull(3, scale=2).logpdf(t))
    np.testing.assert_allclose(lt.IGLED(0.0, 8.0, 1.5).logpdf(t), stats.invweibull(3, scale=2).logpdf(t))


@pytest.mark.parametrize("shape", [0.02, 0.3, 3, 500, 1e5])
def test_gamma_matches_scipy_at_any_shape(shape):
    peer, law = stats.gamma(shape), lt.Gamma(shape, 1)
    t = peer.ppf([1e-4, 0.05, 0.4, 0.6, 0.9, 0.99, 1 - 1e-6])
    np.testing.assert_allclose([law.logcdf(t), law.logsf(t)], [peer.logcdf(t), peer.logsf(t)], rtol=1e-8)


def test_generalized_gamma_holds_its_special_cases():
    t = np.array([0.2, 2.0, 30.0])
    for shape, law in {0: lt.Lognormal(1, 0.5), 1: lt.Weibull(2, np.e), 0.5: lt.Gamma(4, np.e / 4)}.items():
        general = lt.GeneralizedGamma(1, 0.5, shape)
        np.testing.assert_allclose([*general.logsf(t), general.mean()], [*law.logsf(t), law.mean()], rtol=1e-9)


def test_a_threshold_and_a_defective_fraction():
    t, peer = np.array([1.0, 3.5, 9.0, 40.0]), stats.weibull_min(1.5, loc=3, scale=4)
    shifted = lt.with_threshold(lt.Weibull)(1.5, 4, 3)
    for name in ("logpdf", "logsf", "logcdf"):
        np.testing.assert_allclose(getattr(shifted, name)(t), getattr(peer, name)(t), atol=1e-15)
    assert [shifted.quantile(0.1), shifted.mean()] == pytest.approx([peer.ppf(0.1), peer.mean()])
    for fraction in (0.3, 0.9, 1):
        both = lt.with_defective_fraction(type(shifted))(1.5, 4, 3, fraction)
        np.testing.assert_allclose(np.exp(both.logpdf(t)), fraction * peer.pdf(t))
        np.testing.assert_allclose(np.exp(both.logsf(t)), 1 - fraction + fraction * peer.sf(t))
        assert both.quantile(fraction / 2) == pytest.approx(peer.median())
        assert (both.quantile(0.95) == both.mean() == np.inf) == (fraction < 1)


def test_traits_are_read_from_the_formula():
    def read(family):
        return {name: (t.time_power, t.scales_time, t.scales_hazard) for name, t in traits(family).items()}

    assert read(Lomax) == {"shape": (0, False, True), "scale": (1, True, False)}
    assert read(lt.Exponential) == {"rate": (-1, True, True)}
    assert read(lt.Lognormal) == {"mu": (1, True, False), "sigma": (0, False, False)}
    assert read(lt.Gompertz) == {"rate": (-1, False, True), "shape": (-1, False, False)}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: lt.Weibull(-1, 2), "shape is -1, but must be above 0"),
        (lambda: lt.Weibull(1, [2, np.nan]), "scale is nan"),
        (lambda: lt.Lognormal("a", 1), "mu is 'a'"),
        (lambda: lt.IGLED(0, 0, 1), "both 0"),
        (lambda: lt.Weibull(1, 2).quantile(10), "For B10, use 0.10"),
    ],
)
def test_bad_values_are_refused(make, message):
    with pytest.raises(lt.DataError, match=message):
        make()


def test_a_users_mistakes_are_caught_before_any_fit():
    @dataclass(frozen=True)
    class WrongDensity(Lomax):
        def logpdf(self, t):
            return lt.math.log(self.shape) - (self.shape + 1) * lt.math.log1p(t / self.scale)

    class Undecorated(lt.Family):
        rate: float

    @dataclass(frozen=True)
    class Empty(lt.Family):
        rate: float

    for family, message in ((WrongDensity, "disagree"), (Undecorated, "@dataclass"), (Empty, "no formula")):
        with pytest.raises(lt.DataError, match=message):
            lt.LifeModel(family)
