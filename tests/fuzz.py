"""Seeded random ML problems, each checked against the truth and a multi-start search by SciPy.

Usage: python tests/fuzz.py [FIRST LAST]
"""

import itertools
import sys
import warnings
from collections import Counter

import numpy as np
from scipy import optimize, special

import pymc_lifetest as lt
from pymc_lifetest.lifetimes.life import LifeParameters
from pymc_lifetest.lifetimes.problem import LifeProblem

# Each family's parameters, from a time scale s and two positive numbers a and b of order 1.
LAWS = {
    lt.Exponential: lambda s, a, b: {"rate": 1 / s},
    lt.Weibull: lambda s, a, b: {"shape": 1.5 * a, "scale": s},
    lt.Lognormal: lambda s, a, b: {"mu": np.log(s), "sigma": a},
    lt.Gompertz: lambda s, a, b: {"rate": b / s, "shape": a / s},
    lt.Chen: lambda s, a, b: {"rate": b / 2, "shape": a, "scale": s},
    lt.ExponentiatedGamma: lambda s, a, b: {"shape": a, "scale": s},
    lt.IGLED: lambda s, a, b: {"linear": s, "quadratic": b * s**2, "shape": 1.5 * a},
    lt.Gamma: lambda s, a, b: {"shape": 2 * a, "scale": s},
    lt.Loglogistic: lambda s, a, b: {"shape": 2 * a, "scale": s},
    lt.GeneralizedGamma: lambda s, a, b: {"mu": np.log(s), "sigma": a, "shape": np.log(b)},
    lt.BirnbaumSaunders: lambda s, a, b: {"shape": a / 2, "scale": s},
    lt.InverseGaussian: lambda s, a, b: {"shape": 3 * a, "scale": s},
    lt.ExponentiatedWeibull: lambda s, a, b: {"shape": 1.5 * a, "scale": s, "exponent": b},
    lt.BurrXII: lambda s, a, b: {"shape": 2 * a, "scale": s, "exponent": b},
    lt.with_threshold(lt.Weibull): lambda s, a, b: {"shape": 2.5 * a, "scale": s, "threshold": b * s / 2},
    lt.with_defective_fraction(lt.Weibull): lambda s, a, b: {"shape": 1.5 * a, "scale": s, "fraction": b / (0.3 + b)},
    lt.Pareto: lambda s, a, b: {"shape": 3 * a, "scale": s},
    lt.Normal: lambda s, a, b: {"mu": s, "sigma": s * a / 10},
    lt.Kumaraswamy: lambda s, a, b: {"shape": 2 * a, "exponent": 3 * b, "scale": s},
    lt.Lindley: lambda s, a, b: {"rate": a, "scale": s},
    lt.SmallestExtremeValue: lambda s, a, b: {"mu": s, "sigma": s * a / 15},
    lt.Lomax: lambda s, a, b: {"shape": 1.5 * a, "scale": s},
    lt.exponentiated(lt.Exponential): lambda s, a, b: {"rate": 1 / s, "exponent": 2 * a},
    lt.inverted(lt.Weibull): lambda s, a, b: {"shape": 2 * a, "scale": 1 / s},
    lt.mixture(lt.Exponential, lt.Exponential): lambda s, a, b: {
        "rate_1": 30 * a / s,
        "rate_2": 1 / s,
        "weight_1": 0.4,
    },
}
HELD_SCALE = (lt.Chen, lt.ExponentiatedGamma, lt.Kumaraswamy, lt.Lindley)
STRESSES = [
    (None, {}, [None]),
    (lt.Factor("x"), {"factor": 2.5}, [1, 2]),
    (lt.Factor("x", acts_on="hazard", lower=1), {"factor": 1.5}, [1, 2]),
    (lt.Arrhenius("x", "C", 40), {"activation_energy": 0.3}, [50, 70, 90]),
    (lt.InversePower("x"), {"power": 2}, [200, 300]),
    (lt.LogLinear("x"), {"slope": 1}, "steps"),
]


def problem(seed):
    """A model, data and the true values."""
    rng = np.random.default_rng(seed)
    family, (relation, effect, levels) = list(LAWS)[seed % len(LAWS)], STRESSES[rng.integers(len(STRESSES))]
    truth = LAWS[family](10 ** rng.uniform(-6, 9), *np.exp(rng.uniform(-1, 1, 2)))
    size, law = round(5 * 100 ** rng.random()), family(**truth)
    end, mid = law.quantile(truth.get("fraction", 1) * rng.uniform(0.1, 0.95) * np.array([1, 0.4]))
    levels = [lt.Steps("x", [0, 1], [mid])] if levels == "steps" else levels
    n = -(-size // len(levels))
    m = int(rng.integers(max(n // 4, 1), n + 1))
    plans = [
        lt.plans.TypeI(n, end),
        lt.plans.HybridI(n, m, end),
        lt.plans.Inspections(n, end * np.geomspace(10 ** -rng.uniform(0.5, 3), 1, 6)),
        lt.plans.Complete(n),
        lt.plans.TypeII(n, m),
        lt.plans.Progressive(rng.multinomial(n - m, np.full(m, 1 / m))),
    ]
    plan = plans[rng.integers(3 if "fraction" in truth else len(plans))]
    held = {"scale": truth["scale"]} if family in HELD_SCALE else {}
    model = lt.LifeModel(family, stress=relation, fixed=held)
    design = [lt.Arm(plan, at=None if level is None else {"x": level}) for level in levels]
    return model, lt.simulate(model, design, truth | effect, rng), truth | effect


class Rival:
    """SciPy's search of the same likelihood, in coordinates that are 0 at the truth and mostly logarithms."""

    def __init__(self, model, data, truth):
        self.layout, self.truth = LifeParameters.of(model, data), truth
        self.likelihood, self.size = LifeProblem(self.layout, data), len(self.layout.free)

    def moved(self, name, x):
        domain, true = self.layout.slots[name].domain, self.truth[name]
        if domain.upper == 1:
            return special.expit(special.logit(true) + x)
        if domain.location:
            return true + x * self.truth["sigma"]
        return true + x if domain.lower < 0 else domain.lower + (true - domain.lower) * np.exp(x)

    def values(self, x):
        return self.truth | {name: self.moved(name, each) for name, each in zip(self.layout.free, x, strict=True)}

    def edge_gap(self, x):
        return min((edge.gaps(self.values(x)).min() for edge in self.likelihood.constraints.edges), default=np.inf)

    @np.errstate(all="ignore")
    def loss(self, x):
        return 1e300 if self.edge_gap(x) < 1e-9 else min(-self.likelihood(self.values(x))[0], 1e300)

    @staticmethod
    def descend(loss, start, tolerance=1e-5):
        simplex = start + 0.3 * np.eye(len(start) + 1, len(start))
        options = {"initial_simplex": simplex, "fatol": tolerance, "xatol": 1e-2}
        return optimize.minimize(loss, start, method="Nelder-Mead", options=options)

    def best(self, seed):
        """The end of the best search, from the truth and from scattered starts."""
        rng = np.random.default_rng(seed)
        return min((self.descend(self.loss, rng.normal(0, k, self.size)) for k in (0, 1, 1, 2)), key=lambda x: x.fun)

    def is_peak(self, found):
        """Whether the likelihood is clearly lower once any one parameter has moved on, whatever the others do."""
        if np.abs(found.x).max() > 15 or self.edge_gap(found.x) < 1e-4:
            return False
        for i, step in itertools.product(range(self.size), (2.0, -2.0)):

            def held(rest, i=i, step=step):
                return self.loss(np.insert(rest, i, found.x[i] + step))

            rest = np.delete(found.x, i)
            if (self.descend(held, rest, 1e-4).fun if len(rest) else held(rest)) < found.fun + 2e-3:
                return False
        return True


def is_unbounded(data, truth):
    return "threshold" in truth and (data.status == "failed").any()


def refusal_verdict(model, data, truth, seed):
    """A refusal is right if the data plainly allow no estimate, or if the rival finds no peak either."""
    failed = data.status != "censored"
    levels = data.stress.get("x", np.empty(0, dtype=object))
    if not failed.any() or (levels.dtype != object and np.ptp(levels[failed]) == 0) or is_unbounded(data, truth):
        return "refused"
    rival = Rival(model, data, truth)
    found = rival.best(seed)
    return f"WRONG: refused, with a peak at {rival.values(found.x)}" if rival.is_peak(found) else "refused"


def verdict(seed):
    """What became of one problem. A verdict that starts with WRONG is a fault."""
    model, data, truth = problem(seed)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", lt.LifeTestWarning)
            fit = lt.fit(model, data, "ml")
    except lt.EstimationError:
        return refusal_verdict(model, data, truth, seed)
    doubts, table = list(fit.warnings), fit._quiet_summary()[0]  # a warning about narrow intervals excuses nothing
    if not np.isfinite(table["estimate"]).all() or (table.isna().any(axis=None) and not doubts):
        return "WRONG: NaN"
    if not is_unbounded(data, truth) and (gap := -Rival(model, data, truth).best(seed).fun - fit.loglik) > 1e-3:
        return "warned, and lower" if doubts else f"WRONG: lower by {gap:.3g}"
    return "warned" if doubts else "reached"


if __name__ == "__main__":
    counts = Counter()
    for seed in range(*map(int, sys.argv[1:] or (0, 2000))):
        counts[found := verdict(seed)] += 1
        if "WRONG" in found or "lower" in found:
            print(seed, found, *problem(seed)[:2], flush=True)
    print(dict(counts))
    sys.exit(any("WRONG" in found for found in counts))
