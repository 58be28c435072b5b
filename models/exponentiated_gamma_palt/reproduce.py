"""Recompute every table and figure of Rabie et al. (2021)."""

import sys
from pathlib import Path

import numpy as np

import pymc_lifetest as lt

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from comparison import SEED, Comparison, gamma

paper, out = lt.zoo.exponentiated_gamma_palt, Comparison(__file__, replicates=1000)
LOSSES, TARGETS = {"S": lt.Squared(), "L": lt.Linex(1.5)}, ("shape", "factor")
# The units, the least and the planned number of failures: in use, and accelerated.
PLANS = {20: [(20, 10, 15), (25, 15, 20)], 30: [(30, 15, 20), (40, 20, 30)], 40: [(40, 20, 30), (50, 30, 40)]}
HYPERPRIORS = {x: dict(enumerate(paper.hyperpriors(parameters=[x]).values(), 1)) for x in TARGETS}
ESTIMATORS = {"ML": lt.ML()} | {f"B{name}": lt.Bayes(loss) for name, loss in LOSSES.items()}
for x in TARGETS:  # each parameter's E-Bayes estimate varies its own prior alone
    for i, hyper in HYPERPRIORS[x].items():
        ESTIMATORS |= {f"EB{name}{i} {x}": lt.EBayes(hyper, loss) for name, loss in LOSSES.items()}


def study(n, T):
    groups = zip(PLANS[n], ("use", "accelerated"), strict=True)
    design = [lt.Arm(lt.plans.GeneralizedHybridI(*sizes, T), at={"group": group}) for sizes, group in groups]
    model = paper.model(priors={"shape": gamma(0.7, 1.4), "factor": gamma(0.7, 1.2)})
    bounded = {
        f"B{x} bounded": lt.Bayes(loss, priors={"shape": gamma(0.7, 1.4, lower=1)}) for x, loss in LOSSES.items()
    }
    return lt.Study(model, design, {"shape": 0.7, "factor": 1.2}, ESTIMATORS | bounded)


summary = out.study("tables", study, n=PLANS, T=[2, 2.5]).summary().reset_index()
summary[["estimator", "varied"]] = summary["estimator"].str.partition(" ")[[0, 2]]
mistake = out.mistake("The factor's bound of 1 put on θ as well, in the Bayes columns")
for (n, T), rows in summary.query("varied == 'bounded'").groupby(["n", "T"]):
    for table in (1, 2):
        mistake.add_rows(table, f"n={n} T={T:g}", rows.set_index(["estimator", "target"]), ["mean", "mse"])
summary = summary.query("varied == '' or varied == target").set_index(["n", "T", "estimator", "target"])
for (n, T), rows in summary.groupby(["n", "T"]):
    for table in (1, 2):
        out.add_rows(table, f"n={n} T={T:g}", rows.droplevel([0, 1]), ["mean", "mse"])

mse = summary["mse"].unstack("estimator")
for rival, words in {"B{}": "Bayes", "ML": "ML"}.items():
    wins = [mse[f"EB{name}{i}"] < mse[rival.format(name)] for name in LOSSES for i in (1, 2, 3)]
    out.claim(f"E-Bayes has a smaller MSE than {words}", wins)
out.claim("The MSE falls as the samples grow", np.diff(summary["mse"].unstack("n"), axis=1) < 0)
out.claim("The MSE falls as the time limit grows", np.diff(summary["mse"].unstack("T"), axis=1) < 0)

for T in (4.8, 5.8):
    ml, fit = (lt.fit(paper.model(), paper.data(time=T), method, SEED) for method in ("ml", "metropolis"))
    for table, x, nominal in ((3, "shape", 2), (4, "factor", 1.24)):
        found = {"ML": ml.estimate(x)} | {f"B{name}": fit.estimate(x, loss) for name, loss in LOSSES.items()}
        for i, hyper in HYPERPRIORS[x].items():
            found |= {f"EB{name}{i}": fit.ebayes(x, hyper, loss) for name, loss in LOSSES.items()}
        for name, each in found.items():
            error = each.value - nominal
            out.add(table, f"T={T}", name, x, "value", each.value, each.mcse)
            out.add(table, f"T={T}", name, x, "squared_error", error**2, 2 * abs(error) * each.mcse)

# For each table, its true value, and the other parameter's a and b, at which the integrand seems to be taken.
EVALUATED = {"1": (0.7, 0.7, 1.2), "2": (1.2, 0.7, 1.4), "3": (2, 0.7, 1.4), "4": (1.24, 0.8, 1.6)}
mistake = out.mistake("The E-Bayes integrand evaluated, not integrated: a b π(a, b) times the printed Bayes estimate")
for table, setting, name, x, measure in out.cells(estimator=[f"EB{loss}{i}" for loss in LOSSES for i in (1, 2, 3)]):
    (truth, a, b), of_mean = EVALUATED[table], measure in ("mean", "value")
    k = a * b * {"1": 2 * a / 2, "2": 2 * b / 2**2, "3": 3 * b**2 / 2**3}[name[-1]]
    centre, error = ("mean", "mse") if table in "12" else ("value", "squared_error")
    mean, own = (out.printed[table, setting, bayes, x, centre] for bayes in ("BS", f"B{name[2]}"))
    # To second order LINEX lies below the mean by a multiple of the variance, and so by k^2 times as much.
    value, slack = k * mean - k**2 * (mean - own), 1e-5 + 0.1 * k**2 * (mean - own)
    variance = out.printed[table, setting, f"B{name[2]}", x, error] - (own - truth) ** 2
    if not of_mean:
        slack = 3e-5 + 2 * slack * abs(value - truth) + (0.2 * k**2 * abs(variance) if name[2] == "L" else 0.0)
        value = (value - truth) ** 2 + k**2 * variance
    mistake.add(table, setting, name, x, measure, value, slack=slack)
out.check_mse_against_bias({"shape": 0.7, "factor": 1.2})
below = [key for key in out.cells(estimator=["ML"], target=["factor"], measure=["mean"]) if out.printed[key] < 1]
out.impossible("The average of a factor that must exceed 1 is below 1", below)

rain, rng, shapes = lt.datasets.load("rainfall").time, np.random.default_rng(SEED), []
for _ in range(out.replicates):
    groups = zip(np.split(rng.permutation(rain), [26]), ((15, 21), (20, 25)), ("use", "accelerated"), strict=True)
    split = [lt.plans.GeneralizedHybridI(len(x), *sizes, 4.8).observe(x, at={"group": g}) for x, sizes, g in groups]
    shapes.append(lt.fit(paper.model(), lt.concat(split), "ml").estimate("shape").value)
out.remarks.append(
    f"Over {len(shapes):,} random splits of the rainfall data, the ML shape lies between {min(shapes):.2f} and "
    f"{max(shapes):.2f}."
)

figure, axes = out.figure(1, 2)
t = np.linspace(0.02, 8, 200)
for shape in (0.5, 1, 2, 4):
    law = lt.ExponentiatedGamma(shape)
    axes[0].plot(t, np.exp(law.logpdf(t)), label=f"shape {shape}")
    axes[1].plot(t, np.exp(law.logcdf(t)))
axes[0].set(xlabel="time", title="Figure 1a: density")
axes[1].set(xlabel="time", title="Figure 1b: distribution")
axes[0].legend()
out.save(figure, "figure_1")
out.finish()
