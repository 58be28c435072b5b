"""Recompute every table and figure of Nagy et al. (2022)."""

import sys
from pathlib import Path

import numpy as np

import pymc_lifetest as lt

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from comparison import Comparison

paper, out = lt.zoo.exponential_step_stress, Comparison(__file__, replicates=1000)
LOSSES = {"S": lt.Squared(), "D": lt.DeGroot(), "Q": lt.Quadratic(), "L": lt.Linex(0.5)}
HYPERPRIORS = dict(enumerate(paper.hyperpriors().values(), 1))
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

for change, time in ((0.5, 1.6), (0.8, 3)):
    data, setting = paper.data(change=change, time=time), f"change={change} T={time}"
    ml, fit = (lt.fit(paper.model(), data, method) for method in ("ml", "exact"))
    for table, rate in ((3, "rate[1]"), (4, "rate[2]")):
        out.add(table, setting, "ML", rate, "value", ml.estimate(rate).value)
        for name, loss in LOSSES.items():
            out.add(table, setting, f"B{name}", rate, "value", fit.estimate(rate, loss).value)
            for i, hyper in HYPERPRIORS.items():
                out.add(table, setting, f"EB{name}{i}", rate, "value", fit.ebayes(rate, hyper, loss).value)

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
out.claim("E-Bayes has a smaller MSE than ML", [mse[f"EB{x}{i}"] < mse["ML"] for x in LOSSES for i in HYPERPRIORS])
out.claim(
    "p3 has the smallest MSE of the three", [mse[f"EB{x}3"] < mse[[f"EB{x}1", f"EB{x}2"]].min(axis=1) for x in LOSSES]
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
