"""The plots draw, and what they draw is the fit."""

import io

import numpy as np
import pandas as pd
import papers
import pytest
from matplotlib.figure import Figure
from scipy import stats
from support import hard, ml_values, quiet_fit

import pymc_lifetest as lt

WEIBULL = lt.LifeModel(lt.Weibull)
NASTY = r"$\frac{$ <script>"
CASES = {
    "device_a": papers.device_a(),
    "steps": papers.nagy(),
    "causes": papers.alghamdi(),
    "tiny": (WEIBULL, hard("tiny_times")),
    "counts": (WEIBULL, hard("large_counts")),
    "huge intervals": (WEIBULL, lt.plans.Inspections(60, [1e9, 1e11, 1e13]).simulate(lt.Weibull(0.3, 1e12), 1)),
    "no failures": (WEIBULL, lt.LifeData([100], "censored", count=30)),
    "labels": (
        lt.LifeModel(lt.Weibull, stress=lt.PerLevel(NASTY, "scale")),
        lt.LifeData(np.arange(1, 13), stress={NASTY: ["_a", NASTY] * 6}),
    ),
}


def drawn(plot, *arguments, **options):
    figure = Figure()
    ax = figure.subplots()
    assert plot(*arguments, ax=ax, **options) is ax
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    return ax


@pytest.mark.filterwarnings("ignore:The data say little")  # with no failures, the bands are the prior's
@pytest.mark.parametrize("case", CASES)
def test_every_plot_of_a_fit_draws_something_in_view(case):
    fit = quiet_fit(*CASES[case], "importance", draws=250)
    names = ["probability", "reliability", "hazard", "density", "events", "prior_posterior", "predictive_check"]
    for name in names + ["life_stress"] * bool(fit.use):
        ax = drawn(getattr(lt.plots, name), fit, **({"n": 3} if name == "predictive_check" else {}))
        points = np.concatenate([line.get_xydata() for line in ax.lines])
        (left, right), (low, high) = ax.get_xlim(), sorted(ax.get_ylim())
        assert ((points >= [left, low]) & (points <= [right, high])).all(axis=1).any(), name


def test_the_curves_are_the_fitted_law():
    times = stats.weibull_min(2, scale=50).rvs(30, random_state=1)
    fit = lt.fit(WEIBULL, lt.LifeData(times), "ml")
    law = stats.weibull_min(ml_values(fit)["shape"], scale=ml_values(fit)["scale"])
    curves = {
        "probability": law.cdf,
        "reliability": law.sf,
        "density": law.pdf,
        "hazard": lambda t: law.pdf(t) / law.sf(t),
    }
    for name, expected in curves.items():
        x, y = drawn(getattr(lt.plots, name), fit).lines[0].get_data()
        np.testing.assert_allclose(y, expected(x), rtol=1e-8)
    ax = drawn(lt.plots.probability, fit)
    np.testing.assert_allclose(ax.lines[1].get_data(), [np.sort(times), (np.arange(30) + 0.5) / 30])
    assert abs(np.corrcoef(ax.transData.transform(ax.lines[0].get_xydata()).T)[0, 1]) == pytest.approx(1)


def test_life_against_stress_passes_through_the_b10_life():
    ax = drawn(lt.plots.life_stress, lt.fit(*papers.device_a(), "ml"))
    (line,) = [line for line in ax.lines if line.get_label().startswith("B10")]
    assert list(line.get_xydata()[0]) == pytest.approx([10, 60535.7], rel=1e-5)


def test_the_prior_is_a_density():
    model = WEIBULL.replace(priors={"shape": lt.Prior("Gamma", alpha=3, beta=2)})
    x, y = drawn(lt.plots.prior_posterior, quiet_fit(model, hard("known_shape"), "importance")).lines[0].get_data()
    np.testing.assert_allclose(y, x * stats.gamma(3, scale=0.5).pdf(x), rtol=1e-3)


def test_the_plots_of_estimators():
    data = lt.LifeData([1, 2, 3, 4])
    model = lt.LifeModel(lt.Exponential, priors={"rate": lt.Prior("Gamma", alpha=1, beta=1)})
    fit, hyper, c = lt.fit(model, data, "exact"), {"rate": lt.Hyperprior(c=1)}, np.array([0.5, 1, 4])
    ax = drawn(lt.plots.ebayes_curve, fit, "rate", hyper, c)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), 4.5 / c * np.log1p(c / 10))
    assert f"{4.5 * np.log(1.1):.5g}" in drawn(lt.plots.ebayes_grid, fit.ebayes("rate", hyper)).get_title()

    def build(n):
        return lt.Study(model, lt.plans.Complete(n), {"rate": 1}, {"ML": lt.ML(), NASTY: lt.Bayes()})

    for result in (build(5).run(10, 1), lt.StudyGrid(build, n=[5, 9]).run(10, 1)):
        heights = [y for bars in drawn(lt.plots.study, result).containers for y in bars[0].get_ydata()]
        assert sorted(heights) == pytest.approx(sorted(result.summary()["mse"]))


class Root(lt.Relation):
    def feature(self, level):
        return -np.sqrt(level)


class Bowl(lt.Relation):
    def feature(self, level):
        return (level - 50) ** 2


def positions(ax, levels):
    """Where some levels lie along the x axis, from 0 for the first to 1 for the last."""
    x = ax.transData.transform(np.column_stack([levels, np.ones(len(levels))]))[:, 0]
    assert x[-1] > x[0]
    return (x - x[0]) / (x[-1] - x[0])


@pytest.mark.parametrize(
    ("relation", "scale"),
    [
        (lt.Arrhenius("temp_c", "C", use=-10), lambda x: 1 / (x + 273.15)),
        (lt.Arrhenius("temp_c", "F", use=10), lambda x: 1 / (x + 459.67)),
        (lt.InversePower("temp_c", use=5), np.log),
        (lt.LogLinear("temp_c"), np.asarray),
        (Root("temp_c", use=0), np.sqrt),
        (Bowl("temp_c"), np.asarray),
    ],
)
def test_stress_is_on_the_scale_of_its_relation(relation, scale):
    ax = drawn(lt.plots.life_stress, quiet_fit(lt.LifeModel(lt.Lognormal, stress=relation), papers.device_a()[1], "ml"))
    levels = np.array([10.0, 40, 60, 80])
    expected = (scale(levels) - scale(levels[0])) / (scale(levels[-1]) - scale(levels[0]))
    np.testing.assert_allclose(positions(ax, levels), expected, atol=1e-4)
    assert {"20", "50", "60"} & {tick.get_text() for tick in ax.get_xticklabels()}


@pytest.mark.filterwarnings("ignore::pymc_lifetest.LifeTestWarning")
@pytest.mark.parametrize(("name", "direction"), [("reliability", -1), ("probability", 1)])
def test_a_band_of_reliability_never_rises(name, direction):
    model, data = papers.device_a()
    fit = lt.fit(model.replace(family=lt.Weibull), data, "ml")
    assert (np.diff(fit.reliability([3e3, 1e4, 1e5], {"temp_c": 80})["upper"]) > 0).any()
    for band in drawn(getattr(lt.plots, name), fit).collections:
        corners = pd.DataFrame(band.get_paths()[0].vertices).groupby(0)[1]
        assert (direction * np.diff([corners.min(), corners.max()]) >= 0).all()


def test_each_cause_has_its_line_and_its_points():
    data = lt.LifeData([1, 2, 3, 4, 10], ["failed"] * 4 + ["censored"], cause=["a", "b", "a", "a", None])
    fit = quiet_fit(lt.LifeModel(lt.Exponential, causes=["a", "b"]), data, "ml")
    ax = drawn(lt.plots.probability, fit)
    for line, name, failures in zip(
        ax.lines, ["All causes", "Cause a alone", "Cause b alone"], [4, 3, 1], strict=False
    ):
        assert line.get_label() == name
        np.testing.assert_allclose(line.get_ydata(), stats.expon(scale=20 / failures).cdf(line.get_xdata()), rtol=1e-5)
    np.testing.assert_allclose(ax.lines[-1].get_xydata(), [[2, 1 / 8]])  # halfway up a step of 1 in 4


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("hours", "Time (hours)"),
        ("time_h", "Time (hours)"),
        ("Cycles to failure", "Time (cycles)"),
        ("million cycles", "Time"),
        ("y", "Time"),
    ],
)
def test_the_axis_names_the_unit_of_the_header(header, expected):
    data = lt.read(pd.DataFrame({header: [3.0, 5, 8], "status": "failed"}), time=header)
    assert drawn(lt.plots.events, data).get_xlabel() == expected


def test_exact_bands_need_a_failure():
    fit = quiet_fit(lt.LifeModel(lt.Exponential), CASES["no failures"][1], "importance", draws=250)
    with pytest.raises(lt.DataError, match="no estimate to draw"):
        drawn(lt.plots.probability, fit, interval="exact")
