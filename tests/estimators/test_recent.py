"""Spacings, approximations, hierarchical Bayes and the newer losses, against computations of their own."""

from dataclasses import dataclass

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import pymc_lifetest as lt


@dataclass(frozen=True)
class Rayleigh(lt.Family):
    rate: float

    def logsf(self, t):
        return -self.rate * t**2

    def logpdf(self, t):
        return lt.math.log(2 * self.rate * t) - self.rate * t**2


def gamma(alpha, beta, **more):
    return lt.Prior("Gamma", alpha=alpha, beta=beta, **more)


TIMES = np.array([0.3, 0.5, 0.5, 0.8, 0.9, 1.1, 1.4, 1.4, 1.4, 1.7, 2.0, 2.2])
DATA = lt.plans.TypeII(16, 12).observe(TIMES)
M, W = 12, (TIMES**2).sum() + 4 * 2.2**2
OWN = lt.LifeModel(Rayleigh, priors={"rate": gamma(2, 3)})
HOT = np.array([0.2, 0.25, 0.4, 0.55, 0.6, 0.9, 1.0, 1.3])
TWO = lt.concat(
    [lt.plans.TypeII(16, 12).observe(TIMES, at={"x": 0}), lt.plans.TypeI(10, 1.5).observe(HOT, at={"x": 1})]
)
STRESSED = lt.LifeModel(
    lt.Exponential, stress=lt.Factor("x", acts_on="hazard"), priors={"rate": gamma(2, 3), "factor": gamma(3, 2)}
)
EXPOSURES = TIMES.sum() + 4 * 2.2, HOT.sum() + 2 * 1.5


def log_spacings(law, times, stop, survivors):
    distinct, repeats = np.unique(times, return_counts=True)
    spacings = np.diff([0, *law.cdf(distinct), 1])
    return np.log(spacings).sum() + (repeats - 1) @ law.logpdf(distinct) + survivors * law.logsf(stop)


def best(function, start):
    options = {"xatol": 1e-9, "fatol": 1e-13, "maxfev": 5000}
    return np.exp(
        optimize.minimize(lambda x: -function(*np.exp(x)), np.log(start), method="Nelder-Mead", options=options).x
    )


def test_spacings_with_ties_and_censoring_in_an_own_family():
    right = best(lambda rate: log_spacings(stats.weibull_min(2, scale=rate**-0.5), TIMES, 2.2, 4), [1])
    fit = lt.fit(OWN, DATA, "mps")
    assert fit.estimate("rate").value == pytest.approx(right[0], rel=1e-6)
    assert fit.loglik == pytest.approx(np.log(2 * right[0] * TIMES).sum() - right[0] * W)


def test_spacings_under_stress_save_and_report(tmp_path):
    def objective(shape, scale, factor):
        use, hot = (stats.weibull_min(shape, scale=x) for x in (scale, scale / factor))
        return log_spacings(use, TIMES, 2.2, 4) + log_spacings(hot, HOT, 1.5, 2)

    fit = lt.fit(lt.LifeModel(lt.Weibull, stress=lt.Factor("x")), TWO, "mps", 1, resamples=100, progressbar=False)
    assert fit.summary()["estimate"].to_numpy() == pytest.approx(best(objective, [1, 1, 1]), rel=1e-5)
    fit.save(tmp_path / "fit.nc")
    again = lt.load(tmp_path / "fit.nc")
    assert (again.method, again.loglik) == ("mps", fit.loglik)
    assert again.summary().equals(fit.summary())
    fit.report(tmp_path / "fit.html")
    assert "product of spacings" in (tmp_path / "fit.html").read_text(encoding="utf-8")
    with pytest.raises(lt.DataError, match="not of spacings"):
        lt.compare([fit])


def test_spacings_find_a_threshold_where_the_likelihood_is_unbounded():
    times = 5 + stats.weibull_min(0.7).ppf(np.arange(1, 21) / 21)  # equal spacings at the truth, which is the maximum
    fit = lt.fit(lt.LifeModel(lt.with_threshold(lt.Weibull)), lt.LifeData(times), "mps")
    assert [fit.estimate(x).value for x in ("shape", "scale", "threshold")] == pytest.approx([0.7, 1, 5], rel=1e-4)


def test_spacings_of_a_truncated_law_and_of_weights():
    law = stats.weibull_min(2, scale=3)
    times = law.ppf(np.linspace(law.cdf(1), law.cdf(5), 22)[1:-1])
    fit = lt.fit(lt.LifeModel(lt.Weibull), lt.LifeData(times, entry=1, truncated_at=5), "mps")
    assert [fit.estimate(x).value for x in ("shape", "scale")] == pytest.approx([2, 3], rel=1e-5)
    weighted = lt.LifeData(DATA.time, DATA.status, weight=DATA.count * 1.0)
    assert lt.fit(OWN, weighted, "mps").loglik == pytest.approx(lt.fit(OWN, DATA, "mps").loglik)


def test_spacings_say_where_they_do_not_serve():
    with pytest.raises(lt.EstimationError, match="exact failure times"):
        lt.fit(OWN, lt.LifeData([1, 2], "left"), "mps")
    model = lt.LifeModel(lt.Weibull, stress=lt.InversePower("v", use=1))
    data = lt.simulate(
        model, [lt.Arm(lt.plans.Complete(8), {"v": v}) for v in range(1, 21)], {"shape": 4, "scale": 1, "power": 1}, 1
    )
    with pytest.warns(lt.LifeTestWarning, match="each of 20 levels"):
        lt.fit(model, data, "mps")


def test_times_that_differ_by_rounding_are_ties():
    tied, nearly = (lt.fit(OWN, lt.LifeData([0.1, 0.3, x, 0.5, 0.8]), "mps").estimate("rate") for x in (0.3, 0.1 + 0.2))
    assert (nearly.value, nearly.risk) == pytest.approx((tied.value, tied.risk), rel=1e-6)


def test_lindley_for_a_gamma_posterior():
    rate = M / W
    shift = rate**2 / M * (1 / rate - 3) + rate / M

    def expected(u, slope, bend):
        return u + slope * shift + bend * rate**2 / M / 2

    e = np.exp(-1.5 * rate)
    assert lt.approximate(OWN, DATA, "rate").value == pytest.approx(expected(rate, 1, 0), rel=1e-7)
    linex = -np.log(expected(e, -1.5 * e, 1.5**2 * e)) / 1.5
    assert lt.approximate(OWN, DATA, "rate", lt.Linex(1.5)).value == pytest.approx(linex, rel=1e-7)
    assert lt.approximate(OWN, DATA, lt.Reliability(1.5**0.5)).value == pytest.approx(np.exp(-1.5 * linex), rel=1e-7)


def log_likelihood(rate, factor):
    return 20 * mp.log(rate) + 8 * mp.log(factor) - rate * (EXPOSURES[0] + factor * EXPOSURES[1])


def log_prior(rate, factor):
    return mp.log(rate) - 3 * rate + 2 * mp.log(factor) - 2 * factor


def derivative(function, at, *axes):
    return float(mp.diff(function, at, tuple(axes.count(i) for i in range(2))))


def hessian(function, at):
    return np.array([[derivative(function, at, i, j) for j in range(2)] for i in range(2)])


@pytest.mark.filterwarnings("ignore:.*which is poor")
def test_both_approximations_under_stress_by_their_textbook_formulas():
    def u(rate, factor):
        return 1 / (rate * factor)

    ml = 12 / EXPOSURES[0], 8 / EXPOSURES[1] / (12 / EXPOSURES[0])
    sigma = np.linalg.inv(-hessian(log_likelihood, ml))
    slopes, prior = (np.array([derivative(f, ml, i) for i in range(2)]) for f in (u, log_prior))
    third = np.reshape([derivative(log_likelihood, ml, *ijk) for ijk in np.ndindex(2, 2, 2)], (2, 2, 2))
    skew = np.einsum("ijk,ij,kl,l", third, sigma, sigma, slopes) / 2
    right = u(*ml) + (hessian(u, ml) * sigma).sum() / 2 + slopes @ sigma @ prior + skew
    target = lt.MeanLife({"x": 1})
    assert lt.approximate(STRESSED, TWO, target).value == pytest.approx(right, rel=1e-6)

    def laplace(function):
        peak = best(lambda *x: float(function(*x)), ml)
        return float(mp.exp(function(*peak))) / np.sqrt(np.linalg.det(hessian(function, tuple(peak))))

    right = laplace(lambda *x: log_likelihood(*x) + log_prior(*x) + mp.log(u(*x)))
    right /= laplace(lambda *x: log_likelihood(*x) + log_prior(*x))
    assert lt.approximate(STRESSED, TWO, target, method="tierney-kadane").value == pytest.approx(right, rel=1e-6)


def test_tierney_and_kadane_for_a_gamma_posterior_and_a_signed_target():
    def laplace(k):
        return (k / (W + 3)) ** (k + 1) * np.exp(-k) / np.sqrt(k)

    assert lt.approximate(OWN, DATA, "rate", method="tierney-kadane").value == pytest.approx(
        laplace(14) / laplace(13), 1e-7
    )
    signed = lt.approximate(OWN, DATA, lambda rate: rate - 0.3, method="tierney-kadane")
    assert (signed.value, signed.risk) == pytest.approx((14 / (W + 3) - 0.3, 14 / (W + 3) ** 2), rel=1e-3)


@pytest.mark.filterwarnings("ignore:The prior, more than the data")
def test_approximations_say_when_they_are_poor():
    with pytest.warns(lt.LifeTestWarning, match="which is poor"):
        lt.approximate(OWN.replace(priors={"rate": gamma(30, 40)}), DATA, "rate")
    with pytest.warns(lt.LifeTestWarning, match="outside its range"):
        assert lt.approximate(OWN.replace(priors={"rate": gamma(20, 200)}), DATA, "rate").value < 0
    with pytest.raises(lt.EstimationError, match="does not lie inside"):
        lt.approximate(OWN.replace(priors={"rate": gamma(2, 3, lower=0.4)}), DATA, "rate")
    with pytest.raises(lt.DataError, match="gives expectations"):
        lt.approximate(OWN, DATA, "rate", lt.Absolute())


def over_hyperprior(function, hyper, m, exposure):
    """The integral of function(a, b) times the marginal likelihood and the hyperprior."""

    def integrand(log_b, a):
        b = np.exp(log_b)
        evidence = a * log_b - special.gammaln(a) + special.gammaln(a + m) - (a + m) * np.log1p(b / exposure)
        (u, v), (p, q) = hyper.shape, hyper.rate
        density = a ** (u - 1) * (1 - a) ** (v - 1) * b**p * (1 - b / hyper.c) ** (q - 1)
        return (
            function(a + m, b + exposure) * np.exp(evidence - a * np.log(exposure) - special.gammaln(m + 1)) * density
        )

    return integrate.dblquad(integrand, 0, 1, -40, np.log(hyper.c), epsabs=0, epsrel=1e-9)[0]


@pytest.mark.filterwarnings("ignore::pymc_lifetest.LifeTestWarning")
@pytest.mark.parametrize(
    ("data", "m", "exposure", "hyper"),
    [
        (DATA, M, W, lt.Hyperprior(c=2)),
        (DATA, M, W, lt.Hyperprior(shape=(2, 3), rate=(2, 2), c=900)),
        (lt.LifeData([3], "censored", count=5), 0, 45, lt.Hyperprior(rate=(1, 2), c=100)),
    ],
)
def test_exact_hierarchical_bayes(data, m, exposure, hyper):
    def expected(function):
        return over_hyperprior(function, hyper, m, exposure) / over_hyperprior(lambda a, b: 1, hyper, m, exposure)

    fit, mean = lt.fit(OWN, data, "exact"), expected(lambda a, b: a / b)
    found = fit.hierarchical("rate", {"rate": hyper})
    assert (found.value, found.mcse) == (pytest.approx(mean, rel=1e-6), 0)
    assert found.risk == pytest.approx(expected(lambda a, b: a * (a + 1) / b**2) - mean**2, rel=1e-5)
    assert expected(lambda a, b: special.gammainc(a, b * found.upper)) == pytest.approx(0.975, abs=1e-6)
    linex = fit.hierarchical("rate", {"rate": hyper}, lt.Linex(2)).value
    assert linex == pytest.approx(-np.log(expected(lambda a, b: (1 + 2 / b) ** -a)) / 2, rel=1e-6)


@pytest.mark.parametrize("prior", [gamma(2, 3), gamma(400, 200)])
@pytest.mark.filterwarnings("ignore::pymc_lifetest.LifeTestWarning")
def test_sampled_hierarchical_bayes_under_stress(prior):
    hyper = lt.Hyperprior(c=30)
    rate = np.linspace(0.02, 2, 300)
    shapes = (np.arange(400) + 0.5)[:, None] / 400
    density = (shapes * special.gammainc(shapes + 1, 30 * rate) / rate**2).mean(axis=0)  # b is integrated out
    density *= rate**20 * np.exp(-rate * EXPOSURES[0]) / (2 + rate * EXPOSURES[1]) ** 11  # and so is the factor
    fit = lt.fit(STRESSED.replace(priors={"rate": prior, "factor": gamma(3, 2)}), TWO, "importance", 1)
    found = fit.hierarchical("rate", {"rate": hyper})
    assert abs(found.value - rate @ density / density.sum()) < 3 * found.mcse < 0.01


def test_the_interval_of_e_bayes_is_the_average_of_the_limits():
    found = lt.fit(OWN, DATA, "exact").ebayes("rate", {"rate": lt.Hyperprior(c=5)}, lt.Linex(2), prob=0.9)

    def limit(b, a, p):
        return special.gammaincinv(M + a, p) / (W + b)

    right = [integrate.dblquad(limit, 0, 1, 0, 5, args=(p,))[0] / 5 for p in (0.05, 0.95)]
    assert [found.lower, found.upper] == pytest.approx(right, rel=1e-7)


@pytest.mark.parametrize("method", ["exact", "importance"])
def test_precautionary_and_balanced_linex_losses(method):
    fit, a, b = lt.fit(OWN, DATA, method, 1), M + 2, W + 3
    balanced = -np.log(0.3 * np.exp(-4 * M / W) + 0.7 * (1 + 4 / b) ** -a) / 4
    for loss, right in {lt.Precautionary(): np.sqrt(a * (a + 1)) / b, lt.BalancedLinex(0.3, 4): balanced}.items():
        found = fit.estimate("rate", loss)
        assert found.value == pytest.approx(right, abs=3 * found.mcse + 1e-8)


def test_the_percentile_interval_has_the_quantiles_of_the_estimator():
    fit = lt.fit(OWN, DATA, "ml", 1, resamples=1500, progressbar=False)
    limits = fit.summary(0.8, "percentile")[["lower", "upper"]].to_numpy()[0]
    assert stats.gamma(M).sf(M * (M / W) / limits) == pytest.approx([0.1, 0.9], abs=3 * np.sqrt(0.09 / 1500))


@pytest.mark.filterwarnings("ignore::pymc_lifetest.LifeTestWarning")
def test_each_estimator_in_a_study_is_the_one_outside():
    hyper = {"rate": lt.Hyperprior(c=2)}
    estimators = {
        "MPS": lt.MPS(),
        "HB": lt.Hierarchical(hyper, lt.Precautionary()),
        "BP": lt.ML("percentile", resamples=80),
    }
    estimators |= {name: lt.Bayes(lt.Linex(1), method=name) for name in ("lindley", "tierney-kadane")}
    study = lt.Study(OWN, lt.plans.BinomialProgressive(20, 12, 0.2), {"rate": 0.5}, estimators)
    found, data = study.run(2, 1, progressbar=False).estimates.sel(replicate=1, target="rate"), study.data(1, 1)
    right = [
        lt.fit(OWN, data, "mps").estimate("rate"),
        lt.fit(OWN, data, "exact").hierarchical("rate", hyper, lt.Precautionary()),
    ]
    right += [lt.fit(OWN, data, "ml").estimate("rate")]
    right += [lt.approximate(OWN, data, "rate", lt.Linex(1), name) for name in ("lindley", "tierney-kadane")]
    assert found["estimate"].to_numpy() == pytest.approx([each.value for each in right])
    assert list(found["method"]) == ["mps", "exact", "ml", "lindley", "tierney-kadane"]


@pytest.mark.filterwarnings("ignore::pymc_lifetest.LifeTestWarning")
def test_a_hierarchical_moment_at_the_edge_of_existence():
    hyper = lt.Hyperprior(c=1)
    fit = lt.fit(lt.LifeModel(lt.Exponential, priors={"rate": gamma(1, 1)}), lt.LifeData([20]), "exact")
    right = over_hyperprior(lambda a, b: b / (a - 1), hyper, 1, 20) / over_hyperprior(lambda a, b: 1, hyper, 1, 20)
    assert fit.hierarchical(lt.MeanLife(), {"rate": hyper}).value == pytest.approx(right, rel=1e-6)
