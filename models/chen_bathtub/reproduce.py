"""Recompute every table and figure of Zhang, Liu and Gui (2021)."""

import sys
from pathlib import Path

import numpy as np

import pymc_lifetest as lt

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from comparison import SEED, Comparison, column

paper, out = lt.zoo.chen_bathtub, Comparison(__file__, replicates=2000, paper_replicates=10_000)
PLANS = {50: (30, 40), 80: (40, 60), 120: (60, 90)}
# The true rate, the known shape and the LINEX constant of each table.
TABLES = {"5": (4.37, 2, 1.5), "6": (4.37, 3, 1.5), "7": (2.5, 1, 1.5), "8": (2.5, 2, 1.5), "9": (2.5, 3, 1.5)}
TABLES |= {"A1": (2.5, 1, 3), "A2": (2.5, 1, 0.5)}


def uniform(c):
    return paper.hyperpriors(c=c, u=1, v=1)["pi1"]


def study(rate, shape, n, T):
    """The setting of Tables 1 to 4 has their reliability too, and the Lomax one that they seem to hold."""
    in_detail = (rate, shape) == (4.37, 1)
    losses = {"S": lt.Squared()} | {
        f"L {h}": lt.Linex(h) for h in ((1.5, 3, 0.5) if (rate, shape) == (2.5, 1) else (1.5,))
    }
    estimators = {f"B{name}": lt.Bayes(loss) for name, loss in losses.items()}
    for c in (0.5, 1) if in_detail else (0.5, 1, 1.5):
        estimators |= {f"EB{name} c={c}": lt.EBayes(uniform(c), loss) for name, loss in losses.items()}
    targets = {"rate": "rate"}
    if in_detail:
        targets |= {"R": lt.Reliability(0.07), "Lomax": lt.Reliability(np.log1p(np.log(1.07)))}  # which is 1.07^-rate
    plan = lt.plans.GeneralizedHybridI(n, *PLANS[n], T)
    return lt.Study(paper.model(shape=shape), plan, {"rate": rate}, estimators, targets)


def as_printed(rows, h, c):
    """The rows under the paper's names for them, for one LINEX constant and one c."""
    return rows.rename({f"BL {h}": "BL", f"EBS c={c}": "EBS", f"EBL {h} c={c}": "EBL"}, level=0)


result = out.study("tables", study, rate=[4.37, 2.5], shape=[1, 2, 3], n=PLANS, T=[0.2, 0.4])
summary = result.summary().sort_index()
one_c = out.mistake("Every E-Bayes column computed with c = 0.5, whatever c is printed")
lomax_limits = out.mistake("The limits of R(t) taken as (1 + t)^-λ, the Lomax reliability, at those of λ")
lomax = out.mistake("The estimates of R(t) and their risks for that same reliability, with c = 0.5")
for n in PLANS:
    for T in (0.2, 0.4):
        for table, (rate, shape, h) in TABLES.items():
            for c in (0.5, 1, 1.5):
                setting, rows = f"n={n} T={T} c={c}", summary.loc[rate, shape, n, T]
                out.add_rows(table, setting, as_printed(rows, h, c), ["mean", "risk"])
                if c != 0.5:
                    one_c.add_rows(table, setting, as_printed(rows, h, 0.5).loc[["EBS", "EBL"]], ["mean", "risk"])
        setting, rows = f"n={n} T={T}", summary.loc[4.37, 1, n, T].copy()
        ends = result.estimates.sel(rate=4.37, shape=1, n=n, T=T)[["lower", "upper"]].to_dataframe()
        for end in ("lower", "upper"):
            rows[[end, f"{end}_mcse"]] = (
                ends[end].groupby(["estimator", "target"]).agg(["mean", "sem"]).loc[rows.index].to_numpy()
            )
        for table in (1, 2, 3, 4):
            out.add_rows(table, setting, as_printed(rows, 1.5, 1), ["mean", "risk", "lower", "upper", "length"])
        for table in (1, 3):
            half = as_printed(rows, 1.5, 0.5)
            one_c.add_rows(table, setting, half.loc[["EBS", "EBL"]], ["mean", "risk"])
            lomax.add_rows(table + 1, setting, half.drop("R", level=1).rename({"Lomax": "R"}), ["mean", "risk"])
            for name in ("BS", "EBS") if table == 1 else ("BL", "EBL"):
                upper, lower = (1.07 ** -out.printed[str(table), setting, name, "rate", x] for x in ("lower", "upper"))
                for measure, value in {"lower": lower, "upper": upper, "length": upper - lower}.items():
                    lomax_limits.add(table + 1, setting, name, "R", measure, value, slack=1e-5)

rates = summary.xs("rate", level="target")
for measure, words in {"risk": "posterior risk (the paper's MSE)", "mse": "sampling MSE"}.items():
    bs, ebs, bl, ebl = (column(rates, measure, name) for name in ("BS", "EBS c=1", "BL 1.5", "EBL 1.5 c=1"))
    out.claim(f"E-Bayes has a smaller {words} than Bayes", [ebs < bs, ebl < bl])
    out.claim(f"Squared loss has a smaller {words} than LINEX", [bs < bl, ebs < ebl])
by_size = rates[["mse", "length"]].unstack("n")
out.claim(
    "Errors and intervals shrink as the sample grows", [np.diff(by_size[x], axis=1) < 0 for x in ("mse", "length")]
)

fit, limits = lt.fit(paper.model(), paper.data(), "exact"), (0.25, 0.5, 1, 1.25, 1.5)
plugged_in = out.mistake("Table 12 as R(0.07) at Table 11's estimates, with β = 0.2")
for _, setting, name, *_ in out.cells(table=["12"]):
    rate = out.printed["11", setting, name, "rate", "value"]
    plugged_in.add(12, setting, name, "R", "value", np.exp(lt.Chen(rate, 0.2).logsf(0.07)), slack=3e-5)
# Whatever β is, the posterior's mean squared over its variance is the number of failures plus a.
mean, variance = (out.printed["11", "c=1", "BS", "rate", measure] for measure in ("value", "risk"))
if abs(mean**2 / variance - 0.6119 - paper.data().n_failures) > 1:
    out.impossible(
        f"It implies {mean**2 / variance - 0.6119:.0f} failures, and the test has 18", out.cells(table=["11"])
    )
figure, axes = out.figure(1, 2)
for name, loss in {"S": lt.Squared(), "L": lt.Linex(1.5)}.items():
    for table, label, target in ((11, "rate", "rate"), (12, "R", lt.Reliability(0.07))):
        for c in limits:
            for kind, found in {"B": fit.estimate(target, loss), "EB": fit.ebayes(target, uniform(c), loss)}.items():
                out.add(table, f"c={c}", kind + name, label, "value", found.value)
                out.add(table, f"c={c}", kind + name, label, "risk", found.risk)
    curve = [fit.ebayes("rate", uniform(c), loss) for c in limits]
    axes[0].plot(limits, [each.value for each in curve], "o-", label=f"EB{name}")
    axes[1].plot(limits, [each.risk for each in curve], "o-")
    out.claim(f"EB{name} and its E-MSE fall as c grows", np.diff([[x.value, x.risk] for x in curve], axis=0) < 0)
axes[0].set(xlabel="c", title="Figure 6: E-Bayes rate")
axes[1].set(xlabel="c", title="Figure 7: E-MSE")
axes[0].legend()
out.save(figure, "figures_6_7")

figure, axes = out.figure(2, 3)
t = np.linspace(0.01, 1.6, 200)
panels = [
    ("density", [(rate, 0.5) for rate in (0.5, 1, 2)]),
    ("density", [(rate, 2) for rate in (0.5, 1, 2)]),
    ("hazard", [(rate, 2) for rate in (0.2, 0.5, 1)]),
    ("hazard", [(2, shape) for shape in (0.3, 0.5, 0.7)]),
    ("hazard", [(rate, 1) for rate in (0.5, 1, 2)]),
]
for number, (ax, (kind, pairs)) in enumerate(zip(axes, panels, strict=False), 1):
    for rate, shape in pairs:
        law = lt.Chen(rate, shape)
        ax.plot(t, law.hazard(t) if kind == "hazard" else np.exp(law.logpdf(t)), label=f"rate {rate}, shape {shape}")
    ax.set(xlabel="time", title=f"Figure {number}: {kind}")
    ax.legend(fontsize=8)
axes[-1].remove()
out.save(figure, "figures_1_5")

data = lt.simulate(paper.model(), lt.plans.GeneralizedHybridI(50, 30, 40, 0.2), {"rate": 4.37}, SEED)
chain = lt.fit(paper.model(), data, "metropolis", SEED, draws=10_000, chains=1).idata.posterior["rate"].to_numpy()[0]
lags = np.arange(31)
correlation = np.array([np.corrcoef(chain[: len(chain) - lag], chain[lag:])[0, 1] for lag in lags])
partial = [np.linalg.solve(correlation[abs(lags[:k, None] - lags[:k])], correlation[1 : k + 1])[-1] for k in lags[1:]]
figure, axes = out.figure(2, 2)
axes[0].hist(chain, 50, density=True)
axes[1].plot(chain, linewidth=0.2)
axes[2].bar(lags, correlation)
axes[3].bar(lags[1:], partial)
titles = {"density": "rate", "draws": "sweep", "autocorrelation": "lag", "partial autocorr.": "lag"}
for number, (ax, (title, label)) in enumerate(zip(axes, titles.items(), strict=True), 1):
    ax.set(title=f"Figure A{number}: {title}", xlabel=label)
out.save(figure, "figures_a1_a4")
out.finish()
