"""Recompute every table and figure of Nagy et al. (2022)."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import pymc_lifetest as lt

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from comparison import SEED, Comparison

paper, out = lt.zoo.exponential_step_stress, Comparison(__file__, replicates=1000)
LOSSES = {"S": lt.Squared(), "D": lt.DeGroot(), "Q": lt.Quadratic(), "L": lt.Linex(0.5)}
HYPERPRIORS = dict(enumerate(paper.hyperpriors().values(), 1))
RULES = {  # each loss's estimate, from the shape and the rate of the posterior
    "S": lambda shape, rate: shape / rate,
    "D": lambda shape, rate: (shape + 1) / rate,
    "Q": lambda shape, rate: (shape - 2) / rate,
    "L": lambda shape, rate: shape * np.log1p(0.5 / rate) / 0.5,
}
FAILURES, LIMITS = {50: 30, 80: 64, 100: 80}, {0.5: 1.6, 0.8: 2.5}
ESTIMATORS = {"ML": lt.ML()} | {f"B{name}": lt.Bayes(loss) for name, loss in LOSSES.items()}
ESTIMATORS |= {
    f"EB{name}{i}": lt.EBayes(hyper, loss) for name, loss in LOSSES.items() for i, hyper in HYPERPRIORS.items()
}


def study(change, n):
    arm = lt.Arm(lt.plans.HybridI(n, FAILURES[n], LIMITS[change]), profile=lt.Steps("step", [1, 2], [change]))
    return lt.Study(paper.model(), arm, {"rate[1]": 0.8571, "rate[2]": 0.5}, ESTIMATORS)


summary = out.study("tables", study, change=LIMITS, n=FAILURES).summary()
for (change, n), rows in summary.groupby(["change", "n"]):
    for table in (1, 2):
        out.add_rows(table, f"change={change} T={LIMITS[change]} n={n}", rows.droplevel([0, 1]), ["mean", "mse"])


def with_too_few_lifetimes(change, n, replicates):
    """The mistaken experiment, by the paper's closed forms: r lifetimes are drawn, and n - r units outlive T."""
    drawn, limit, rates = 40 if n == 50 else FAILURES[n], LIMITS[change], (0.8571, 0.5)
    hazard = np.random.default_rng([SEED, n]).standard_exponential((replicates, drawn))
    lives = np.where(hazard < rates[0] * change, hazard / rates[0], change + (hazard - rates[0] * change) / rates[1])
    u, weights = np.polynomial.legendre.leggauss(12)
    u, weights, rows = (u + 1) / 2, weights / 2, {}
    steps = [(0, change, 0.6, 0.7, 0.75), (change, limit, 0.4, 0.8, 0.85)]
    for step, (start, end, a, b, c) in enumerate(steps):
        m = ((lives > start) & (lives <= end)).sum(axis=1, keepdims=True)
        exposure = (lives.clip(start, end) - start).sum(axis=1, keepdims=True) + (n - drawn) * (end - start)
        found = {"ML": m / exposure}
        for name, rule in RULES.items():
            found[f"B{name}"] = rule(m + a, exposure + b)
            for i, density in {1: 1, 2: 2 * u, 3: 2 * (1 - u)}.items():  # each rule is linear in a, whose mean is 1/2
                found[f"EB{name}{i}"] = rule(m + 0.5, exposure + c * u) @ (weights * density)
        for name, values in found.items():
            terms = pd.DataFrame({"mean": values.ravel(), "mse": (values.ravel() - rates[step]) ** 2})
            rows[name, f"rate[{step + 1}]"] = pd.concat([terms.mean(), terms.sem().add_suffix("_mcse")])
    return pd.DataFrame(rows).T


mistake, mistaken = (
    out.mistake('Only r lifetimes drawn, the rest outliving T, and "(50, 30)" run as (50, 40)', 20_000),
    [],
)
for change in LIMITS:
    for n in FAILURES:
        mistaken.append(rows := with_too_few_lifetimes(change, n, 20_000))
        for table in (1, 2):
            mistake.add_rows(table, f"change={change} T={LIMITS[change]} n={n}", rows, ["mean", "mse"])

implied = []
for change, time in ((0.5, 1.6), (0.8, 3)):
    data, setting = paper.data(change=change, time=time), f"change={change} T={time}"
    ml, fit = (lt.fit(paper.model(), data, method) for method in ("ml", "exact"))
    for table, rate in ((3, "rate[1]"), (4, "rate[2]")):
        out.add(table, setting, "ML", rate, "value", ml.estimate(rate).value)
        for name, loss in LOSSES.items():
            out.add(table, setting, f"B{name}", rate, "value", fit.estimate(rate, loss).value)
            for i, hyper in HYPERPRIORS.items():
                out.add(table, setting, f"EB{name}{i}", rate, "value", fit.ebayes(rate, hyper, loss).value)
        # The estimates under S, D and Q are (m + a + k) / (W + b) for k of 0, 1 and -2, which gives away m.
        squared, degroot, quadratic = (out.printed[str(table), setting, f"B{x}", rate, "value"] for x in "SDQ")
        gaps = degroot - quadratic + np.array([1e-4, -1e-4])
        least, most = 3 * (squared + np.array([-5e-5, 5e-5])) / gaps - (0.6 if table == 3 else 0.4)
        implied.append(f"{least:.2f} to {most:.2f} (Table {table}, {setting})")
        if np.ceil(least) > most:
            reason = "The Bayes estimates imply a number of failures that is not whole"
            out.impossible(reason, out.cells(table=[str(table)], setting=[setting]))
out.remarks.append("The numbers of failures that the printed Bayes estimates imply: " + "; ".join(implied) + ".")

mean, mse = (summary[measure].unstack("estimator") for measure in ("mean", "mse"))
out.claim(
    "Average estimates rise from p2 to p1 to p3",
    [(mean[f"EB{x}2"] < mean[f"EB{x}1"]) & (mean[f"EB{x}1"] < mean[f"EB{x}3"]) for x in LOSSES],
)
out.claim("The average Bayes estimate lies below them all", [mean[f"B{x}"] < mean[f"EB{x}2"] for x in LOSSES])
out.claim(
    "The three draw together as n grows",
    [np.diff((mean[f"EB{x}3"] - mean[f"EB{x}2"]).unstack("n"), axis=1) < 0 for x in LOSSES],
)
out.claim(
    "E-Bayes has a smaller MSE than Bayes", [mse[f"EB{x}{i}"] < mse[f"B{x}"] for x in LOSSES for i in HYPERPRIORS]
)
theirs = pd.concat([rows["mse"].unstack(0) for rows in mistaken])
out.claim(
    "The same, in the experiment that the tables come from",
    [theirs[f"EB{x}{i}"] < theirs[f"B{x}"] for x in LOSSES for i in HYPERPRIORS],
)
out.claim("E-Bayes has a smaller MSE than ML", [mse[f"EB{x}{i}"] < mse["ML"] for x in LOSSES for i in HYPERPRIORS])
out.claim(
    "p3 has the smallest MSE of the three", [mse[f"EB{x}3"] < mse[[f"EB{x}1", f"EB{x}2"]].min(axis=1) for x in LOSSES]
)
out.claim(
    "The same, in the experiment that the tables come from",
    [theirs[f"EB{x}3"] < theirs[[f"EB{x}1", f"EB{x}2"]].min(axis=1) for x in LOSSES],
)

figure, axes = out.figure(2, 4)
for number, change in enumerate(LIMITS, 1):
    averages = mean.xs((change, f"rate[{number}]"), level=["change", "target"])
    for ax, (name, loss) in zip(axes[4 * number - 4 :], LOSSES.items(), strict=False):
        for estimator in (f"B{name}", *(f"EB{name}{i}" for i in HYPERPRIORS)):
            ax.plot(averages[estimator], "o-", label=estimator)
        ax.set(xlabel="n", title=f"Figure {number}: rate[{number}], {type(loss).__name__}")
        ax.legend(fontsize=8)
out.save(figure, "figures_1_2")
out.finish()
