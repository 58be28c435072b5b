"""Random Bayesian problems, each with its truth drawn from its prior."""

from typing import NamedTuple

import numpy as np
from scipy import stats

import pymc_lifetest as lt

KINDS = ("plain", "threshold", "fraction", "bounded")

# A typical value of each parameter, for a time scale s.
FAMILIES = {
    lt.Exponential: lambda s: {"rate": 1 / s},
    lt.Weibull: lambda s: {"shape": 1.8, "scale": s},
    lt.Lognormal: lambda s: {"mu": np.log(s), "sigma": 0.7},
    lt.Gompertz: lambda s: {"rate": 0.5 / s, "shape": 1 / s},
    lt.Loglogistic: lambda s: {"shape": 2.5, "scale": s},
    lt.BirnbaumSaunders: lambda s: {"shape": 0.6, "scale": s},
    lt.InverseGaussian: lambda s: {"shape": 3.0, "scale": s},
    lt.ExponentiatedWeibull: lambda s: {"shape": 1.5, "scale": s, "exponent": 1.0},
    lt.BurrXII: lambda s: {"shape": 2.0, "scale": s, "exponent": 1.0},
}
# A relation, the typical value of its parameter, and the levels.
STRESSES = [
    (None, {}, [None]),
    (None, {}, [None]),
    (lt.Factor("x"), {"factor": 2.0}, [1, 2]),
    (lt.Factor("x", acts_on="hazard"), {"factor": 2.0}, [1, 2]),
    (lt.Arrhenius("x", "C", 40), {"activation_energy": 0.2}, [50, 70, 90]),
    (lt.InversePower("x"), {"power": 2.0}, [200, 300]),
    (lt.LogLinear("x", use=0), {"slope": 0.7}, "steps"),
]
REAL = ("mu", "activation_energy", "power", "slope")


class Belief(NamedTuple):
    """One prior twice: for the package, and as a law of SciPy's with its range."""

    prior: lt.Prior
    law: object
    lower: float = -np.inf
    upper: float = np.inf

    def quantile(self, p):
        below, above = self.law.cdf([self.lower, self.upper])
        return self.law.ppf(below + p * (above - below))

    def share_below(self, x):
        below, above = self.law.cdf([self.lower, self.upper])
        return np.clip((self.law.cdf(x) - below) / (above - below), 0, 1)


class Problem(NamedTuple):
    kind: str
    model: lt.LifeModel
    data: lt.LifeData
    truth: dict
    beliefs: dict
    family: type  # before a threshold or a fraction was added
    relation: object


def belief(name, typical, bounded, rng):
    """A random prior about a typical value, from tight to a factor of 50 each way."""
    width = rng.uniform(0.3, 1.0 if name in ("shape", "sigma", "exponent", "factor") else 2.0)
    if name == "fraction":
        alpha, beta = rng.uniform(1, 3, 2)
        distribution, arguments, law = "Beta", {"alpha": alpha, "beta": beta}, stats.beta(alpha, beta)
    elif name in REAL:
        sigma = width if name == "mu" else width * typical / 2
        distribution, arguments, law = "Normal", {"mu": typical, "sigma": sigma}, stats.norm(typical, sigma)
    elif rng.random() < 0.5:
        distribution, law = "LogNormal", stats.lognorm(width, scale=typical)
        arguments = {"mu": np.log(typical), "sigma": width}
    else:
        alpha = 0.7 + width**-2
        distribution, law = "Gamma", stats.gamma(alpha, scale=typical / alpha)
        arguments = {"alpha": alpha, "beta": alpha / typical}
    if not bounded:
        return Belief(lt.Prior(distribution, **arguments), law)
    lower, upper = law.ppf([rng.uniform(0.02, 0.4), rng.uniform(0.6, 0.98)])
    form = rng.integers(4)
    if form == 0:
        return Belief(lt.Prior("Uniform", lower=lower, upper=upper), stats.uniform(lower, upper - lower))
    lower, upper = -np.inf if form == 1 else lower, np.inf if form == 2 else upper
    return Belief(lt.Prior(distribution, lower=lower, upper=upper, **arguments), law, lower, upper)


def plan(n, scale, all_fail, rng):
    """A random plan for `n` units. Where not all can fail, it must stop at a time."""
    end, failures = scale * rng.uniform(0.5, 3), int(rng.integers(max(n // 3, 2), n + 1))
    plans = [
        lt.plans.TypeI(n, end),
        lt.plans.HybridI(n, failures, end),
        lt.plans.Inspections(n, end * np.arange(1, 9) / 8),
        lt.plans.Complete(n),
        lt.plans.TypeII(n, failures),
        lt.plans.Progressive(rng.multinomial(n - failures, np.full(failures, 1 / failures))),
    ]
    return plans[rng.integers(len(plans) if all_fail else 3)]


def drawn(index, seed):
    """One problem of a run. Nothing in its design depends on the truth."""
    rng, kind = np.random.default_rng([seed, index]), KINDS[index % len(KINDS)]
    scale, family = 10 ** rng.uniform(-2, 5), list(FAMILIES)[rng.integers(len(FAMILIES))]
    relation, effect, levels = STRESSES[rng.integers(len(STRESSES))]
    base, typical = family, FAMILIES[family](scale) | effect
    causes = ("a", "b") if kind in ("plain", "bounded") and rng.random() < 0.25 else None
    if kind == "threshold":
        family, typical = lt.with_threshold(family), typical | {"threshold": scale / 3}
    if kind == "fraction":
        family, typical = lt.with_defective_fraction(family), typical | {"fraction": 0.5}
    beliefs = {}
    for name, value in typical.items():
        for entry in [f"{name}[{cause}]" for cause in causes] if causes else [name]:
            beliefs[entry] = belief(name, value, kind == "bounded" and (not beliefs or rng.random() < 0.6), rng)
    truth = {name: float(each.quantile(rng.random())) for name, each in beliefs.items()}
    priors = {name: each.prior for name, each in beliefs.items()}
    model = lt.LifeModel(family, stress=relation, causes=causes, priors=priors)
    levels = [lt.Steps("x", [0, 1], [scale / 2])] if levels == "steps" else levels
    each = plan(max(round(12 * 15 ** rng.random()) // len(levels), 4), scale, kind != "fraction", rng)
    design = [lt.Arm(each, at=None if level is None else {"x": level}) for level in levels]
    return Problem(kind, model, lt.simulate(model, design, truth, rng), truth, beliefs, base, relation)
