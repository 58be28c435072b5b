"""Recompute every table and figure of Alghamdi (2021)."""

import sys
from pathlib import Path

import numpy as np

import pymc_lifetest as lt

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from comparison import SEED, Comparison, column, gamma

paper, out = lt.zoo.gompertz_competing_risks, Comparison(__file__, replicates=1000)
ESTIMATORS = {
    "ML": lt.ML("plain"),
    "prior0": lt.Bayes(priors=dict.fromkeys(("shape", "rate", "factor"), lt.Prior("HalfFlat"))),
    "prior1": lt.Bayes(priors={"shape": gamma(1, 5), "rate[1]": gamma(0.1, 2), "rate[2]": gamma(0.1, 1)}),
}


def study(T, n, s):
    sizes = {"use": n, "accelerated": 70 - n}
    design = [lt.Arm(lt.plans.GeneralizedHybridI(size, s, 30, T), at={"group": group}) for group, size in sizes.items()]
    return lt.Study(paper.model(), design, {"shape": 0.1, "rate[1]": 0.05, "rate[2]": 0.08, "factor": 2}, ESTIMATORS)


summary = out.study("tables", study, T=[5, 10], n=[35, 30], s=[15, 25]).summary()
for (T, n, s), rows in summary.groupby(["T", "n", "s"]):
    out.add_rows(1, f"T={T} n={n} s={s}", rows.droplevel([0, 1, 2]), ["mean", "mse"])
    out.add_rows(2, f"T={T} n={n} s={s}", rows.droplevel([0, 1, 2]), ["length", "coverage"])

mse = summary["mse"]
out.claim("A later time limit gives a smaller MSE", mse.xs(10, level="T") < mse.xs(5, level="T"))
out.claim("A larger least number of failures gives a smaller MSE", mse.xs(25, level="s") < mse.xs(15, level="s"))
out.claim("Equal groups give a smaller MSE", mse.xs(35, level="n") < mse.xs(30, level="n"))
ml, flat, informed = (column(summary, "mse", name) for name in ESTIMATORS)
out.claim("ML and flat priors are close (MSE within 25%)", abs(np.log(flat / ml)) < np.log(1.25))
out.claim("The informative prior has a smaller MSE than ML", informed < ml)

ml, fit = (
    lt.fit(paper.model(), paper.data(), "ml"),
    lt.fit(paper.model(), paper.data(), "metropolis", SEED, draws=10_000),
)
figure, axes = out.figure(2, 4)
posterior = fit.idata.posterior
chains = {"shape": posterior["shape"], "rate[1]": posterior["rate"].sel(cause="1")}
chains |= {"rate[2]": posterior["rate"].sel(cause="2"), "factor": posterior["factor"]}
for i, (name, draws) in enumerate(chains.items()):
    row, mean = ml.summary(interval="plain").loc[name], fit.estimate(name)
    for measure, value in {
        "value": row.estimate,
        "lower": row.lower,
        "upper": row.upper,
        "length": row.upper - row.lower,
    }.items():
        out.add(5, "example", "ML", name, measure, value)
    out.add(5, "example", "Bayes", name, "value", mean.value, mean.mcse)
    lower, upper = np.quantile(draws.to_numpy().reshape(20, -1), [0.025, 0.975], axis=1)  # in 20 batches
    for measure, batches in {"lower": lower, "upper": upper, "length": upper - lower}.items():
        out.add(5, "example", "Bayes", name, measure, batches.mean(), batches.std(ddof=1) / np.sqrt(20))
    axes[i].plot(draws[0], linewidth=0.2)
    axes[i].set(xlabel="sweep", title=f"Figure {2 * i + 1}: {name}")
    axes[i + 4].hist(draws[0], 50, density=True)
    axes[i + 4].set(xlabel=name, title=f"Figure {2 * i + 2}")
out.save(figure, "figures_1_8")
out.finish()
