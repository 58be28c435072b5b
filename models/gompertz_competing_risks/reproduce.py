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


TRUTH = {"shape": 0.1, "rate[1]": 0.05, "rate[2]": 0.08, "factor": 2}


def study(T, n, s):
    sizes = {"use": n, "accelerated": 70 - n}
    design = [lt.Arm(lt.plans.GeneralizedHybridI(size, s, 30, T), at={"group": group}) for group, size in sizes.items()]
    return lt.Study(paper.model(), design, TRUTH, ESTIMATORS)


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

missing = abs(summary["coverage"] - 0.95)
out.claim(
    "A later time limit gives a shorter interval",
    summary["length"].xs(10, level="T") < summary["length"].xs(5, level="T"),
)
out.claim("A later time limit gives a coverage nearer 95%", missing.xs(10, level="T") < missing.xs(5, level="T"))
out.claim(
    "A larger least number of failures gives a coverage nearer 95%",
    missing.xs(25, level="s") < missing.xs(15, level="s"),
)
out.claim(
    "The informative prior gives a coverage nearer 95% than ML",
    missing.xs("prior1", level="estimator") < missing.xs("ML", level="estimator"),
)
printed = [out.printed[key] for key in out.cells(measure=["coverage"])]
out.remarks.append(
    f"The printed coverages run from {min(printed):.0%} to {max(printed):.0%}, and average {np.mean(printed):.1%}. "
    f"Ours run from {summary['coverage'].min():.0%} to {summary['coverage'].max():.0%}, and average "
    f"{summary['coverage'].mean():.1%}."
)
out.check_mse_against_bias(TRUTH)
for key in out.cells(table=["5"], measure=["length"]):
    ends = [(*key[:4], end) for end in ("lower", "upper")]
    if abs(out.printed[ends[1]] - out.printed[ends[0]] - out.printed[key]) > 2e-4:
        out.impossible("The length is not the difference of the limits", [key, *ends])


def example(cells, data):
    """Table 5 for some data, and the chains. The paper has one chain to our ten, and its error counts too."""
    ml, fit = lt.fit(paper.model(), data, "ml"), lt.fit(paper.model(), data, "metropolis", SEED, draws=10_000)
    posterior, wider = fit.idata.posterior, np.sqrt(1 + 10)
    chains = {"shape": posterior["shape"], "rate[1]": posterior["rate"].sel(cause="1")}
    chains |= {"rate[2]": posterior["rate"].sel(cause="2"), "factor": posterior["factor"]}
    for name, draws in chains.items():
        row, mean = ml.summary(interval="plain").loc[name], fit.estimate(name)
        found = {"value": row.estimate, "lower": row.lower, "upper": row.upper, "length": row.upper - row.lower}
        for measure, value in found.items():
            cells.add(5, "example", "ML", name, measure, value)
        cells.add(5, "example", "Bayes", name, "value", mean.value, wider * mean.mcse)
        lower, upper = np.quantile(draws.to_numpy().reshape(20, -1), [0.025, 0.975], axis=1)  # in 20 batches
        for measure, batches in {"lower": lower, "upper": upper, "length": upper - lower}.items():
            cells.add(5, "example", "Bayes", name, measure, batches.mean(), wider * batches.std(ddof=1) / np.sqrt(20))
    return chains


# Eq. (16) as data: a failure of cause 2 enters just before it fails, so has no exposure. One unit a group survives.
table = paper.data().to_frame()
table = table.assign(count=1, entry=np.where(table["cause"] == "2", table["time"] * (1 - 1e-12), 0))
example(out.mistake("The likelihood (16), with the exposure of cause 1 and of one survivor a group"), lt.read(table))
figure, axes = out.figure(2, 4)
for i, (name, draws) in enumerate(example(out, paper.data()).items()):
    axes[i].plot(draws[0], linewidth=0.2)
    axes[i].set(xlabel="sweep", title=f"Figure {2 * i + 1}: {name}")
    axes[i + 4].hist(draws[0], 50, density=True)
    axes[i + 4].set(xlabel=name, title=f"Figure {2 * i + 2}")
out.save(figure, "figures_1_8")
out.finish()
