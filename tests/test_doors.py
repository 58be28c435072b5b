"""A law, a relation, a plan and an estimator of one's own, from public names alone, against closed forms.

Lives are uniform up to an end, which the root of the load shortens. With the slope known, a complete test has the
estimate max(t) in use, and its posterior under the prior 1 / end is a Pareto law.
"""

from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pymc_lifetest as lt

pytestmark = pytest.mark.filterwarnings("ignore:The estimate of end lies on its bound")


@dataclass(frozen=True)
class Uniform(lt.Family):
    end: float

    def support(self):
        return 0.0, self.end

    def logsf(self, t):
        return lt.math.log1p(-t / self.end)

    def logpdf(self, t):
        return -lt.math.log(self.end)


class Root(lt.Relation):
    def feature(self, level):
        return np.sqrt(level)


@dataclass(frozen=True)
class CoinToss(lt.plans.Sequential):
    n: int
    failures: int

    def withdraw(self, times, spare, rng):
        return rng.binomial(spare, 0.5)


def unbiased(model, data):
    """The rate of an exponential law, from its total time on test."""
    return {"rate": (data.n_failures - 1) / (data.count @ data.time)}


N, LOAD = 30, Root("load", use=1)
MODEL = lt.LifeModel(Uniform, stress=LOAD, fixed={"slope": 0.5})
DATA = lt.simulate(MODEL, [lt.Arm(lt.plans.Complete(N // 2), {"load": x}) for x in (4, 9)], {"end": 700}, 1)
LONGEST = (DATA.time * np.exp(0.5 * (np.sqrt(DATA.stress["load"]) - 1))).max()
POSTERIOR = stats.pareto(N, scale=LONGEST)


def test_ml_gives_the_longest_life_and_no_wald_interval():
    fit = lt.fit(MODEL, DATA, "ml")
    with pytest.warns(lt.LifeTestWarning, match="too narrow"):
        assert fit.quantile(0.1)["estimate"].item() == pytest.approx(LONGEST / 10)
    assert fit.estimate("end").value == pytest.approx(LONGEST, rel=1e-9)
    assert fit.summary()[["sd", "lower", "upper"]].isna().all(axis=None)
    exact = fit.summary(interval="adjusted").iloc[0]
    assert POSTERIOR.cdf([exact.lower, exact.upper]) == pytest.approx([0.025, 0.975], abs=0.002)
    assert POSTERIOR.cdf(fit.summary(interval="profile")["upper"].item()) == pytest.approx(0.95, abs=0.002)
    assert fit.estimate(lt.AccelerationFactor({"load": 25})).value == pytest.approx(np.exp(2))


@pytest.mark.parametrize("method", ["nuts", "importance", "metropolis"])
def test_each_sampler_gives_the_pareto_posterior(method):
    fit = lt.fit(MODEL, DATA, method, 1, progressbar=False)
    row, levels = fit.summary().iloc[0], np.array([0.025, 0.5, 0.975])
    errors = np.sqrt(levels * (1 - levels) / row.ess)
    assert fit.method == method
    assert (np.abs(POSTERIOR.cdf([row.lower, row.estimate, row.upper]) - levels) < 4 * errors).all()


def test_the_slope_of_a_relation_between_two_levels():
    model, design = lt.LifeModel(lt.Exponential, stress=LOAD), [lt.Arm(CoinToss(60, 40), {"load": x}) for x in (4, 9)]
    data = lt.simulate(model, design, {"rate": 0.01, "slope": 0.5}, 1)
    exposure = data.to_frame().eval("total = time * count").groupby("load")["total"].sum()
    row = lt.fit(model, data, "ml").summary().loc["slope"]
    assert [row.estimate, row.sd] == pytest.approx([np.log(exposure[4] / exposure[9]), np.sqrt(2 / 40)], rel=1e-5)


def study(estimator=unbiased):
    def whole_fit(model, data, rng):
        return lt.fit(model, data, "ml", rng)

    estimators = {"mine": estimator, "fit": whole_fit, "ML": lt.ML("adjusted")}
    return lt.Study(lt.LifeModel(lt.Exponential), CoinToss(30, 10), {"rate": 2}, estimators, ["rate", lt.MeanLife()])


def test_a_study_on_two_workers_has_the_moments_of_theory(tmp_path):
    """Whatever the withdrawals, the total time on test has a gamma law."""
    result = study().run(300, 1, checkpoint=tmp_path / "study.npz", workers=2, progressbar=False)
    rate = result.summary().xs("rate", level="target")
    assert abs(rate["mean"]["mine"] - 2) < 4 * rate["mean_mcse"]["mine"]
    assert abs(rate["mse"]["mine"] - 4 / 8) < 4 * rate["mse_mcse"]["mine"]
    assert abs(rate["coverage"]["ML"] - 0.95) < 4 * np.sqrt(0.05 * 0.95 / 300)
    assert rate["mean"]["fit"] == pytest.approx(rate["mean"]["mine"] * 10 / 9)
    assert list(rate["no_interval"]) == [300, 0, 0]
    again = study().run(300, 1, checkpoint=tmp_path / "study.npz", progressbar=False)
    pd.testing.assert_frame_equal(again.summary(), result.summary())

    def edited(model, data):
        return {"rate": data.n_failures / (data.count @ data.time)}

    edited.__name__ = "unbiased"
    with pytest.raises(lt.DataError, match="another study"):
        study(edited).run(300, 1, checkpoint=tmp_path / "study.npz")


def test_all_four_parts_in_one_study():
    def longest(model, data):
        return {"end": (data.time * np.exp(0.5)).max()}

    design = lt.Arm(CoinToss(12, 12), {"load": 4})
    result = lt.Study(MODEL, design, {"end": 1}, {"mine": longest, "ML": lt.ML()}).run(24, 1, workers=2)
    estimates = result.estimates["estimate"].to_numpy()[..., 0]
    np.testing.assert_allclose(estimates[:, 0], estimates[:, 1], rtol=1e-9)
    assert stats.kstest(estimates[:, 0], stats.beta(12, 1).cdf).pvalue > 1e-3


@pytest.mark.parametrize("method", ["ml", "importance"])
def test_a_fit_reports_saves_and_loads_when_given_its_parts(method, tmp_path):
    model = MODEL.replace(fixed={})
    data = lt.simulate(model, [lt.Arm(CoinToss(30, 25), {"load": x}) for x in (4, 9)], {"end": 700, "slope": 0.5}, 1)
    with pytest.warns(lt.LifeTestWarning) if method == "ml" else nullcontext():
        fit = lt.fit(model, data, method, 1)
    fit.report(tmp_path / "fit.html")
    page = (tmp_path / "fit.html").read_text(encoding="utf-8")
    assert "Uniform + Root(load)" in page and "could not be drawn" not in page
    fit.save(tmp_path / "fit.nc")
    with pytest.raises(lt.DataError, match="'Root'.*parts="):
        lt.load(tmp_path / "fit.nc", parts=[Uniform, CoinToss])
    again = lt.load(tmp_path / "fit.nc", parts=[Uniform, Root, CoinToss])
    pd.testing.assert_frame_equal(again.summary(), fit.summary())
    assert again.predictive(1, 0) == fit.predictive(1, 0)


@dataclass(frozen=True)
class ByOutcome(lt.plans.Plan):
    """Six leave at the first of four failures."""

    n: int = 10

    def outcome(self, times):
        return lt.plans.Outcome(np.arange(4), times[[0]], [6])


def test_units_that_a_plain_plan_withdraws_do_not_fail():
    tests = [ByOutcome().simulate(lt.Exponential(1), seed) for seed in range(400)]
    assert stats.kstest([data.count @ data.time for data in tests], stats.gamma(4).cdf).pvalue > 1e-3


class Greedy(CoinToss):
    def withdraw(self, times, spare, rng):
        return spare + 1


class Moody(ByOutcome):
    def outcome(self, times, rng=np.random.default_rng(0)):  # noqa: B008
        first = rng.integers(1, 6)
        return lt.plans.Outcome(np.arange(4), times[[0, 3]], [first, 6 - first])


class Log(lt.Relation):
    def feature(self, level):
        return np.log(level - 4)


class Halved(Uniform):
    def logpdf(self, t):
        return -lt.math.log(2 * self.end)


class Short(Uniform):
    def support(self):
        return 0.0, self.end / 2


class WrongQuantile(Uniform):
    def log_time_at(self, log_cum):
        return lt.math.log(self.end) + log_cum


class WrongMean(Uniform):
    def log_mean(self):
        return lt.math.log(self.end)


class Centred(lt.Relation):
    def feature(self, level):
        return level - level.mean()


class Forgetful(CoinToss):
    def withdraw(self, times, spare):
        return 0


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Greedy(10, 4).simulate(lt.Exponential(1)), "Greedy.* withdraws 7 units at failure 1.* which is 6"),
        (lambda: [Moody().simulate(lt.Exponential(1), i) for i in range(9)], "Moody.*Sequential"),
        (lambda: CoinToss(10, 2).observe([1, 2]), "withdraws at random"),
        (lambda: lt.fit(lt.LifeModel(lt.Weibull, stress=Log("load")), DATA, "ml"), "Log.feature is -inf at load = 4"),
        (lambda: lt.fit(lt.LifeModel(WrongQuantile), lt.LifeData([1, 2]), "ml"), "log_time_at is not the inverse"),
        (lambda: lt.fit(lt.LifeModel(WrongMean), lt.LifeData([1, 2]), "ml"), "log_mean gives 1.3, but .* is 0.65"),
        (lambda: lt.fit(lt.LifeModel(lt.Weibull, stress=Centred("load")), DATA, "ml"), "Centred.feature gives 0"),
        (lambda: Forgetful(10, 4).simulate(lt.Exponential(1)), "Forgetful.withdraw takes 3"),
        (lambda: lt.LifeModel(Halved), "Halved disagree"),
        (lambda: lt.simulate(lt.LifeModel(Short), lt.plans.Complete(5), {"end": 1}), "Short .*reliability jumps"),
        (lambda: study(lambda data: 1), "'mine' takes .data."),
        (lambda: study(lambda model, data: 1.0).run(1), "'mine' gives 1.0"),
        (lambda: study(lambda model, data: {"lambda": 1}).run(1), "'mine' names 'lambda'"),
        (lambda: study(lambda model, data: {}).run(1), "'mine' gives no 'rate'"),
        (lambda: study(lambda model, data: data.times).run(1), "'mine' raised AttributeError"),
    ],
)
def test_a_mistake_in_a_part_is_named(mistake, message):
    with pytest.raises(lt.DataError, match=message):
        mistake()
