"""Posteriors with mass far from the mode. Each right value is by quadrature of a density that is written out here."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from support import HERE, hard, quiet_fit

import pymc_lifetest as lt
from pymc_lifetest._support import compat
from pymc_lifetest.bayes import compiling, nuts
from pymc_lifetest.bayes.routes import InTurns
from pymc_lifetest.bayes.sample import Sample

THRESHOLD = lt.LifeModel(lt.with_threshold(lt.BirnbaumSaunders))
FRACTION = lt.LifeModel(lt.with_defective_fraction(lt.Lognormal), stress=lt.LogLinear("x", use=0))
VAGUE = lt.LifeModel(
    lt.Gompertz,
    priors={"shape": lt.Prior("Gamma", alpha=0.001, beta=0.001), "rate": lt.Prior("Gamma", alpha=1, beta=1)},
)
CAUCHY = lt.LifeModel(lt.Lognormal, priors={"mu": lt.Prior("Cauchy", alpha=0, beta=1e-4)}, fixed={"sigma": 1})


def rows(name):
    return pd.read_csv(HERE / "data" / "hard" / f"{name}.csv")


def share_below(values, log_mass):
    """The distribution function of values on a grid."""
    values, log_mass = (x.ravel() for x in np.broadcast_arrays(values, log_mass))
    order = values.argsort()
    below = special.softmax(log_mass)[order].cumsum()
    return lambda x: np.interp(x, values[order], below)


@cache
def median_life():
    """The axes are log shape, the score of the last time, and the logit of the threshold over the first failure."""
    table = rows("threshold_long_tail")
    failures, end = table["time"][table["status"] == "failed"].to_numpy(), table["time"].max()
    typical = np.log(failures).mean()
    log_shape, score, logit = np.ix_(np.linspace(-5, 9, 200), np.linspace(-2, -0.3, 40), np.linspace(-9, 13, 80))
    shape, threshold = np.exp(log_shape), failures[0] * special.expit(logit)
    scale = (end - threshold) * np.exp(-2 * np.arcsinh(shape * score / 2))
    log_mass = 88 * special.log_ndtr(-score) + log_shape - np.log(4 + (shape * score) ** 2) / 2
    log_mass = log_mass + sum(stats.fatiguelife.logpdf(t, shape, threshold, scale) for t in failures)
    log_mass += stats.norm.logpdf(log_shape, 0, 2) + stats.norm.logpdf(np.log(scale), typical, 20)
    log_mass += stats.halfcauchy.logpdf(threshold, scale=np.exp(typical)) + stats.logistic.logpdf(logit)
    return share_below(threshold + scale, log_mass)


@cache
def fraction():
    """The axes are the fraction's logit, log sigma, and the mean score of the failures and its slope in the stress."""
    table = rows("fraction_long_tail")
    failed = table[table["status"] == "failed"]
    typical, middle = np.log(failed["time"]).mean(), failed["x"].mean()
    logit, log_sigma, score, tilt = np.ix_(
        np.linspace(-4.5, 6, 43), np.linspace(-1.6, 3, 32), np.linspace(-3.5, 2, 28), np.linspace(-2.5, 2.5, 28)
    )
    share, sigma = special.expit(logit), np.exp(log_sigma)
    log_mass = stats.logistic.logpdf(logit) + stats.norm.logpdf(log_sigma, 0, 2) + 2 * log_sigma
    log_mass = log_mass + stats.norm.logpdf(score * sigma, 0, 20) + stats.norm.logpdf(tilt * sigma, 0, 10 / 3)

    def standard(time, x):
        return (np.log(time) - typical) / sigma + score + tilt * (x - middle)

    def log_survival(time, x):
        return np.log1p(-share * special.ndtr(standard(time, x))) if time else 0.0

    for time, status, count, entry, x in table.itertuples(index=False):
        own = np.log(share / sigma) - standard(time, x) ** 2 / 2 if status == "failed" else log_survival(time, x)
        log_mass += count * (own - log_survival(entry, x))
    mass = special.softmax(log_mass).sum(axis=(1, 2, 3))
    return lambda value: np.interp(special.logit(value), logit.ravel(), mass.cumsum() - mass / 2)


def vague_case(n, seed):
    """Data, and the share of the posterior with a shape below 0.001. The rate integrates out."""
    data = lt.simulate(VAGUE, lt.plans.Complete(n), {"shape": 1, "rate": 0.5}, seed)
    log_shape = np.linspace(-30, 3, 6601)
    shape = np.exp(log_shape)
    exposure = (np.expm1(np.outer(shape, data.time)) / shape[:, None]).sum(axis=1)
    log_height = 0.001 * (log_shape - shape) + shape * data.time.sum() - (n + 1) * np.log1p(exposure)
    mass = np.exp(log_height - log_height.max()) * (log_shape[1] - log_shape[0])
    mass[0] /= 0.001 * (log_shape[1] - log_shape[0])  # all that lies below, where the likelihood is level
    return data, mass[shape < 0.001].sum() / mass.sum()


def two_modes():
    """Data, and the share of the posterior in the spike that the prior puts at 0."""
    logs = 1.0 + stats.norm.ppf((np.arange(20) + 0.5) / 20)
    stretched = np.linspace(-12, 12, 4801)
    mu = 1e-4 * np.sinh(stretched)
    return lt.LifeData(np.exp(logs)), share_below(mu, -10 * (mu - 1) ** 2 - np.log(np.cosh(stretched)))(0.3)


def sampling_doubts(fit):
    return [text for text in fit.warnings if any(x in text for x in ("missed", "not mixed", "NUTS was used"))]


def test_the_quadratures_agree_with_independent_ones():
    assert median_life()(258_000) == pytest.approx(0.975, abs=0.002)
    assert fraction()(0.78) == pytest.approx(0.975, abs=0.002)
    assert vague_case(30, 2)[1] == pytest.approx(0.51, abs=0.01)


@pytest.mark.filterwarnings("ignore:The data say little")  # the default priors shape such a tail
@pytest.mark.parametrize("seed", range(5))
def test_importance_sampling_follows_a_long_tail(seed):
    fit = quiet_fit(THRESHOLD, hard("threshold_long_tail"), "importance", seed)
    other = quiet_fit(FRACTION, hard("fraction_long_tail"), "importance", seed)
    assert not sampling_doubts(fit) + sampling_doubts(other)
    error = np.sqrt(0.025 * 0.975 / 2000)
    assert median_life()(fit.quantile(0.5)["upper"].item()) == pytest.approx(0.975, abs=3 * error)
    assert fraction()(other.summary()["upper"]["fraction"]) == pytest.approx(0.975, abs=3 * error)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("case", [(30, 2), (40, 1)])
def test_importance_sampling_finds_the_mass_of_a_vague_prior(case, seed):
    data, expected = vague_case(*case)
    fit = quiet_fit(VAGUE, data, "importance", seed)
    assert not sampling_doubts(fit)
    error = np.sqrt(expected * (1 - expected) / 2000)
    assert np.mean(fit._draws["shape"] < 0.001) == pytest.approx(expected, abs=3 * error)


@pytest.mark.parametrize("seed", range(3))
def test_importance_sampling_finds_a_second_mode(seed):
    data, expected = two_modes()
    fit = quiet_fit(CAUCHY, data, "importance", seed)
    assert 0.1 < expected < 0.9 and not sampling_doubts(fit)
    assert np.mean(fit._draws["mu"] < 0.3) == pytest.approx(expected, abs=3 * np.sqrt(0.25 / 2000))


@pytest.mark.parametrize("method", ["metropolis", "nuts"])
@pytest.mark.parametrize("case", [(30, 2), (40, 1)])
def test_chains_find_the_mass_of_a_vague_prior_or_warn(case, method):
    data, expected = vague_case(*case)
    fit = quiet_fit(VAGUE, data, method)
    assert sampling_doubts(fit) or np.mean(fit._draws["shape"] < 0.001) == pytest.approx(expected, abs=0.04)


@pytest.mark.filterwarnings("ignore:The data say little")  # the default priors shape such a tail
def test_chains_follow_a_long_tail_or_warn():
    fit = quiet_fit(FRACTION, hard("fraction_long_tail"), "metropolis")
    assert sampling_doubts(fit) or fraction()(fit.summary()["upper"]["fraction"]) == pytest.approx(0.975, abs=0.015)


def stand_in(monkeypatch, values, diverging=False):
    """Given draws of mu take the place of a run of nutpie."""
    stats = {"diverging": np.full(values.shape, diverging), "n_steps": np.ones(1)}
    monkeypatch.setattr(nuts, "sample", lambda *_, **__: (Sample.of_chains({"mu": values}, ("mu",)), stats))


def test_chains_that_agree_on_one_of_two_modes_warn_and_right_ones_do_not(monkeypatch):
    data, rng = two_modes()[0], np.random.default_rng(0)
    stand_in(monkeypatch, rng.normal(0.9, 0.22, (4, 1000)))
    assert ["missed part of the posterior" in text for text in sampling_doubts(quiet_fit(CAUCHY, data))] == [True]
    stretched = np.linspace(-12, 12, 4801)
    mu = 1e-4 * np.sinh(stretched)
    stand_in(
        monkeypatch, rng.choice(mu, (4, 1000), p=special.softmax(-10 * (mu - 1) ** 2 - np.log(np.cosh(stretched))))
    )
    assert not sampling_doubts(quiet_fit(CAUCHY, data))


@pytest.mark.parametrize("target_accept", [None, 0.6])
def test_divergences_blame_target_accept_only_if_it_was_given(monkeypatch, target_accept):
    stand_in(monkeypatch, np.random.default_rng(0).normal(0.9, 0.22, (4, 1000)), diverging=True)
    fit = quiet_fit(CAUCHY, two_modes()[0], target_accept=target_accept)
    (message,) = [text for text in fit.warnings if "4000 of 4000 draws diverged" in text]
    assert ("target_accept" in message) == (target_accept is not None)


@pytest.mark.parametrize(
    ("raised", "expected"),
    [
        (type("PanicException", (BaseException,), {}), lt.EstimationError),
        (RuntimeError, lt.EstimationError),
        (KeyboardInterrupt, KeyboardInterrupt),
    ],
)
def test_a_breakdown_in_nutpie_is_an_estimation_error(monkeypatch, raised, expected):
    def run(*_, **__):
        raise raised("assertion failed")

    monkeypatch.setattr(compiling, "run", lambda density, options: InTurns(print).run(density.size, {}, options))
    monkeypatch.setattr(compat, "run_nutpie", run)
    with pytest.raises(expected, match="assertion failed"):
        quiet_fit(CAUCHY, two_modes()[0])


def test_chains_start_at_the_mode_that_holds_the_mass():
    """Left truncation leaves a small peak at a shape near 0, where the Weibull law turns into Pareto's."""
    failures = np.exp(np.linspace(0.5, 6, 40) ** 0.6 * 2)
    data = lt.LifeData([*failures, 400], ["failed"] * 40 + ["censored"], count=[1] * 40 + [2400], entry=1)
    posterior = lt.LifeModel(lt.Weibull).to_pymc(data)._lifetest_posterior
    start = posterior.space.decode(posterior.frame.centre, posterior.frame.settings)[0]
    shapes = np.linspace(0.01, 1, 1000)  # the profile likelihood, with the scale solved for
    exposure = (data.time[:, None] ** shapes - 1).T @ data.count
    profile = 40 * np.log(shapes / exposure) + shapes * np.log(failures).sum()
    assert start["shape"] == pytest.approx(shapes[profile.argmax()], rel=0.1)
