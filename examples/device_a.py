"""Device A, a real accelerated life test: how long do the devices last at 10 C?

Usage: python examples/device_a.py [PLOT.png]
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import pymc_lifetest as lt

data = lt.datasets.load("device_a")
model = lt.LifeModel(lt.Lognormal, stress=lt.Arrhenius("temp_c", unit="C", use=10))
print(lt.datasets.describe("device_a"), end="\n\n")
fit = lt.fit(model, data, "auto", random_seed=1)
ml = lt.fit(model, data, method="ml")
print(fit, ml, sep="\n\n")

print()
for name, result in (("Bayes", fit), ("ML", ml)):
    row = result.quantile(0.10).iloc[0]
    print(f"B10 life at 10 C by {name}: {row.estimate:,.0f} h, 95% interval {row.lower:,.0f} to {row.upper:,.0f} h")

b10 = fit.quantile(0.10).iloc[0]
curve = fit.reliability(np.geomspace(2e3, 3e6, 200))
figure = Figure(figsize=(7, 4.2), layout="constrained")
ax = figure.subplots()
ax.fill_between(curve.index, curve["lower"], curve["upper"], alpha=0.25, linewidth=0, label="95% credible band")
ax.plot(curve.index, curve["estimate"], label="Posterior median")
reach = [[b10.estimate - b10.lower], [b10.upper - b10.estimate]]
ax.errorbar(b10.estimate, 0.9, xerr=reach, fmt="o", capsize=3, label=f"B10 life, {b10.estimate:,.0f} h")
ax.set(xscale="log", ylim=(0, 1.02), xlabel="Time (hours)", ylabel="Reliability", title="Device A at 10 °C")
ax.grid(alpha=0.3)
ax.legend(loc="lower left")
path = Path(sys.argv[1] if len(sys.argv) > 1 else "device_a.png")
path.parent.mkdir(parents=True, exist_ok=True)
figure.savefig(path, dpi=120)
print(f"\nSaved the plot of reliability at 10 C to {path}")
