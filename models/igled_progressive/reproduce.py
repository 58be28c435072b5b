"""Recompute every table and figure of Mahmoud, Ghazal and Radwan (2022)."""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import pymc_lifetest as lt

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from comparison import Comparison, column

paper, out = lt.zoo.igled_progressive, Comparison(__file__, replicates=1000)
LEVELS = (213, 231)
# The paper's priors, cut off at 10, without which the posterior is improper.
BOUNDED = paper.model(flat=True, priors=dict.fromkeys(("linear", "quadratic"), lt.Prior("Uniform", lower=0, upper=10)))
ESTIMATORS = {"ML": lt.ML("plain"), "SELF": lt.Bayes(), "BSELF": lt.Bayes(lt.Balanced(0.5))}
# Units / failures, for both groups or each: the failure (from 0) at which the middle scheme withdraws.
SIZES = {"45/30": [14], "45/40": [19], "75/55": [27], "75/65": [32]}
SIZES |= {"50/30+35/20": [15, 9], "50/40+35/30": [20, 15], "75/50+55/40": [24, 20], "75/65+55/50": [32, 25]}


def study(names, sizes, withdrawn):
    plans = []
    for group, middle in zip(sizes.split("+"), SIZES[sizes], strict=True):
        n, m = map(int, group.split("/"))
        removals = [0] * m
        removals[{"first": 0, "last": -1, "middle": middle}[withdrawn]] = n - m
        plans.append(lt.plans.Progressive(removals))
    design = [lt.Arm(plan, at={"temp_c": level}) for plan, level in zip((plans[0], plans[-1]), LEVELS, strict=True)]
    truth = {"linear": 0.6, "quadratic": 0.3, "shape": 1.3, "factor": 1.6}
    return lt.Study(BOUNDED, design, truth, {name: ESTIMATORS[name] for name in names})


grid = {"sizes": SIZES, "withdrawn": ["first", "last", "middle"]}
summary = out.study("ml", partial(study, ["ML"]), **grid).summary()
bayes = out.study("bayes", partial(study, ["SELF", "BSELF"]), 100, **grid).summary()  # these cells decide nothing
for (sizes, withdrawn), rows in pd.concat([summary, bayes]).groupby(["sizes", "withdrawn"]):
    for table in (8, 9) if "+" in sizes else (6, 7):
        out.add_rows(table, f"{sizes} {withdrawn}", rows.droplevel([0, 1]), ["mse", "aab"])

mse = column(summary, "mse", "ML").unstack("sizes")
out.claim(
    "By ML, the largest samples have a smaller MSE than the smallest",
    [mse["75/65"] < mse["45/30"], mse["75/65+55/50"] < mse["50/30+35/20"]],
)
# With no posterior to check them by, the conclusions about Bayes are set against the paper's own tables.
rows = out.cells(estimator=["ML"], measure=["mse"])
ml, squared, balanced = (np.array([out.printed[(*x[:2], name, *x[3:])] for x in rows]) for name in ESTIMATORS)
out.claim("In the printed tables, Bayes estimates have a smaller MSE than ML", [squared < ml, balanced < ml])
out.claim("In the printed tables, squared loss has the smallest MSE", (squared < ml) & (squared < balanced))

out.uncheckable("The paper's posterior is improper", out.cells(estimator=["SELF", "BSELF"]))
out.uncheckable("Our copy has lost the removals", out.cells(table=["5"]))
# BSELF is the mean of ML and SELF. So its mean absolute error, and its root MSE, obey the triangle inequality.
for key in out.cells(estimator=["BSELF"], measure=["mse", "aab", "value"], table=["4", "6", "7", "8", "9"]):
    sizes = np.array([out.printed[(*key[:2], name, *key[3:])] for name in ESTIMATORS]) ** (
        0.5 if key[4] == "mse" else 1
    )
    least = (sizes[0] + sizes[1] if key[4] == "value" else abs(sizes[0] - sizes[1])) / 2
    if not least - 1e-3 <= sizes[2] <= (sizes[0] + sizes[1]) / 2 + 1e-3:
        out.impossible("It cannot be that of the mean of ML and SELF", [key])
for key in out.cells(measure=["mse"]):
    if out.printed[key] + 1e-4 < out.printed[(*key[:4], "aab")] ** 2:
        out.impossible("The MSE is below the squared mean absolute error", [key])

bonds = lt.datasets.load("resin_bonds")
for level in LEVELS:
    fit = lt.fit(lt.LifeModel(lt.IGLED), lt.LifeData(bonds.time[bonds.stress["temp_c"] == level]), "ml")
    for name, value in fit.summary()["estimate"].items():
        out.add(2, f"{level} C", "ML", name, "value", value)
    for measure in ("statistic", "pvalue"):
        out.add(2, f"{level} C", "ML", "KS", measure, getattr(fit.ks_test(), measure))

# The samples of section 5.2. Our copy keeps only the start of their removals, "0, 1, 0, 1", so the rest is a guess.
simulated = np.genfromtxt(out.folder / "simulated_times.csv", delimiter=",", names=True)
second = lt.concat(
    lt.plans.Progressive(removals).observe(simulated["time"][simulated["temp_c"] == level], at={"temp_c": level})
    for removals, level in zip(([0, 1] * 10, [1] * 15), LEVELS, strict=True)
)
rounded = out.mistake("The normal quantile rounded to 1.96, which is no real fault")
for name, row in lt.fit(paper.model(), paper.data(), "ml").summary().iterrows():
    rounded.add(4, "example", "ML", name, "upper", row["estimate"] + 1.96 * row["sd"], slack=1e-5 * row["sd"])
    lower, upper, value = (("4", "example", "ML", name, measure) for measure in ("lower", "upper", "value"))
    if abs(max(2 * out.printed[value] - out.printed[upper], 0) - out.printed[lower]) > 1e-2:
        out.impossible("The Wald interval is neither symmetric nor cut at 0", [lower])
for table, setting, model, data in ((4, "example", paper.model(), paper.data()), (5, "simulated", BOUNDED, second)):
    wald = lt.fit(model, data, "ml").summary(interval="plain").clip(lower=0)  # the paper cuts them at 0
    fits = [lt.fit(model, data, "importance", seed) for seed in range(8)]
    for name in wald.index:
        for measure, value in zip(
            ("value", "lower", "upper"), wald.loc[name, ["estimate", "lower", "upper"]], strict=True
        ):
            out.add(table, setting, "ML", name, measure, value)
        runs = {
            ("SELF", "value"): [fit.estimate(name).value for fit in fits],
            ("BSELF", "value"): [fit.estimate(name, lt.Balanced(0.5)).value for fit in fits],
            **{("SELF", end): [fit.summary(interval="hdi")[end][name] for fit in fits] for end in ("lower", "upper")},
        }
        for (estimator, measure), values in runs.items():
            out.add(table, setting, estimator, name, measure, np.mean(values), np.std(values, ddof=1) / np.sqrt(8))

figure, axes = out.figure(1, 3)
point = lt.fit(paper.model(), paper.data(), "ml").summary()["estimate"].to_dict()
for number, (ax, name) in enumerate(zip(axes, ("linear", "quadratic", "shape"), strict=True), 1):
    x = point[name] * np.linspace(0.5, 1.6, 80)
    held = [paper.model().replace(priors={}, fixed=point | {name: value}) for value in x]
    density = np.exp([lt.fit(model, paper.data(), "ml").loglik for model in held]) / (x if name == "shape" else 1)
    ax.plot(x, density / np.trapezoid(density, x))
    ax.set(xlabel=name, title=f"Figure {number}: full conditional")
out.save(figure, "figures_1_3")
out.finish()
