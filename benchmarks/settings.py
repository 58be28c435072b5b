"""Seeded random life tests with known truths, and the intervals to ask of each."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import pymc_lifetest as lt
from pymc_lifetest import plans

# Each family's parameters, from a time scale s and two positive numbers a and b of order 1.
LAWS = {
    lt.Weibull: lambda s, a, b: {"shape": 2 * a, "scale": s},
    lt.Lognormal: lambda s, a, b: {"mu": np.log(s), "sigma": 0.7 * a},
    lt.Exponential: lambda s, a, b: {"rate": 1 / s},
    lt.Loglogistic: lambda s, a, b: {"shape": 2.5 * a, "scale": s},
    lt.Gompertz: lambda s, a, b: {"rate": 0.3 * b / s, "shape": 2 * a / s},
    lt.Chen: lambda s, a, b: {"rate": b / 2, "shape": a, "scale": s},
    lt.ExponentiatedGamma: lambda s, a, b: {"shape": a, "scale": s},
    lt.BirnbaumSaunders: lambda s, a, b: {"shape": a / 2, "scale": s},
    lt.InverseGaussian: lambda s, a, b: {"shape": 3 * a, "scale": s},
    lt.with_defective_fraction(lt.Weibull): lambda s, a, b: {"shape": 2 * a, "scale": s, "fraction": b / (1.5 + b)},
    lt.with_threshold(lt.Exponential): lambda s, a, b: {"rate": 1 / s, "threshold": b * s},
    lt.with_threshold(lt.Weibull): lambda s, a, b: {"shape": 2.5 * a, "scale": s, "threshold": b * s},
    lt.Gamma: lambda s, a, b: {"shape": 2 * a, "scale": s},
    lt.BurrXII: lambda s, a, b: {"shape": 2 * a, "scale": s, "exponent": b},
    lt.ExponentiatedWeibull: lambda s, a, b: {"shape": 1.5 * a, "scale": s, "exponent": b},
    lt.IGLED: lambda s, a, b: {"linear": s, "quadratic": 2 * b * s**2, "shape": 1.5 * a},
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
STRUCTURES = ("plain", "factor", "arrhenius", "causes", "plain", "power", "per level", "steps", "factor")
PLANS = ("Type I", "Type II", "progressive", "hybrid", "inspections", "complete")
FAILURES = (4, 8, 15, 40, 120)  # a parameter


class Cell(NamedTuple):
    """One interval. The target of a forecast is its period, and that of a prediction its ranks."""

    target: object
    interval: str
    side: str = "both"
    method: str = ""  # by default, the one that the interval belongs to


class Setting(NamedTuple):
    name: str
    model: lt.LifeModel
    design: list
    truth: dict
    cells: list
    rich: bool = False  # whether it has 100 failures a parameter
    seen: object = None  # a function from the simulated data and a generator to the data that are analysed


def truncated(data, rng):
    """The failures alone, of a test that ended at a time."""
    return lt.LifeData(data.time[data.status == "failed"], truncated_at=data.time.max())


def entering_late(data, rng):
    """The units, had each entered at an age of 60 to 140 and been watched for 10. Their law is Weibull(2.5, 100)."""
    entry = rng.uniform(60, 140, data.n_units)
    life = 100 * ((entry / 100) ** 2.5 + rng.exponential(size=len(entry))) ** (1 / 2.5)
    return lt.LifeData(np.minimum(life, entry + 10), np.where(life < entry + 10, "failed", "censored"), entry=entry)


def in_fractions(data, rng):
    """Each row as two, whose weights add up to 1."""
    table, share = data.to_frame(), rng.uniform(0.1, 0.9, len(data))
    return lt.read(pd.concat([table.assign(w=share), table.assign(w=1 - share)]), weight="w")


def _structure(name, family, truth, law, rng):
    """The model's arguments, the truth with them, and for each arm its stress and about how fast its time runs."""
    if name == "factor":
        n, acts_on = rng.choice([2, 3, 6]), str(rng.choice(["time", "hazard"]))
        arms = [({"x": level}, 1.8 if level and acts_on == "time" else 1) for level in range(n)]
        return {"stress": lt.Factor("x", acts_on=acts_on)}, truth | {"factor": 1.8}, arms
    if name == "arrhenius":
        arms = [({"x": x}, np.exp(0.4 * 11604.5 * (1 / 298.15 - 1 / (x + 273.15)))) for x in (60, 80, 100)]
        return {"stress": lt.Arrhenius("x", "C", 25)}, truth | {"activation_energy": 0.4}, arms
    if name == "power":
        return {"stress": lt.InversePower("x", 1)}, truth | {"power": 2}, [({"x": x}, x**2) for x in (2, 3)]
    if name == "per level":
        return {"stress": lt.PerLevel("x", list(truth)[:2])}, truth, [({"x": x}, 1) for x in (0, 1)]
    if name == "steps":
        steps = lt.Steps("x", [0, 1], [float(law.quantile(0.2 * truth.get("fraction", 1)))])
        return {"stress": lt.LogLinear("x")}, truth | {"slope": 0.7}, [({"x": steps}, 1)]
    if name == "causes" and "threshold" not in truth and "fraction" not in truth:
        return {"causes": ["a", "b"]}, truth, [(None, 1)]
    return {}, truth, [(None, 1)]


def _plan(name, failures, share, end, rng):
    n = max(round(failures / share), failures + 1)
    if name == "Type I":
        return plans.TypeI(n, end)
    if name == "Type II":
        return plans.TypeII(n, failures)
    if name == "progressive":
        return plans.Progressive(rng.multinomial(n - failures, np.full(failures, 1 / failures)))
    if name == "hybrid":
        return plans.GeneralizedHybridI(n, max(failures // 2, 1), min(round(1.2 * failures), n), end)
    if name == "inspections":
        return plans.Inspections(n, end * np.linspace(0.125, 1, 8))
    return plans.Complete(failures)


def drawn(index, seed):
    """The setting with this index. Families, structures and sizes take turns; the rest is random."""
    rng = np.random.default_rng([seed, index])
    family = list(LAWS)[index % len(LAWS)]
    structure, each = STRUCTURES[(index + seed) % len(STRUCTURES)], FAILURES[rng.integers(len(FAILURES))]
    truth = LAWS[family](10 ** rng.uniform(-2, 5), *np.exp(rng.uniform(-0.5, 0.5, 2)))
    law, fraction = family(**truth), truth.get("fraction", 1)
    fixed = {"scale": truth.pop("scale")} if family in HELD_SCALE else {}
    if len(truth) > 2:  # a few failures say nothing of a third parameter, and many of them are slow
        each, structure = max(each, 15), structure if structure in ("arrhenius", "power") else "plain"
    if family is lt.Gamma:  # tens of times slower than the others
        each, structure = min(each, 15), "plain"
    arguments, values, arms = _structure(structure, family, truth, law, rng)
    model = lt.LifeModel(family, fixed=fixed, **arguments)
    own = len(truth) * (2 if structure == "per level" or "causes" in arguments else 1)
    parameters = own + (len(arms) - 1 if structure == "factor" else len(values) - len(truth))
    plan = str(rng.choice(["Type I", "inspections"] if fraction < 1 else PLANS))
    share = 0.97 if fraction < 1 else rng.choice([0.6, 0.9] if structure == "steps" or own > 2 else [0.1, 0.5, 0.85])
    failures, end = max(round(each * parameters / len(arms)), 2), float(law.quantile(share * fraction))
    design = [lt.Arm(_plan(plan, failures, share * fraction, end / speed, rng), at) for at, speed in arms]

    cause = "a" if "causes" in arguments else None
    entry = "[a]" if cause else "[0]" if structure == "per level" else ""
    targets = [
        *(name + entry for name in rng.choice(list(truth), 2)),
        lt.Quantile(0.1 * fraction, cause=cause),
        lt.Quantile(rng.choice([0.01, 0.5]) * fraction),
        lt.Reliability(float(law.quantile(rng.choice([0.05, 0.4]) * fraction))),
        lt.Hazard(float(law.quantile(0.3 * fraction))),
    ]
    kinds = ["wald", "wald", str(rng.choice(["wald", "plain"])), "profile", "adjusted"]
    kinds += [str(rng.choice(["eti", "hdi"], p=[0.7, 0.3]))] if index % 2 else []
    sides = rng.choice(["both", "lower", "upper"], len(kinds), p=[0.4, 0.35, 0.25])
    cells = [Cell(targets[i], *rest) for i, *rest in zip(rng.permutation(6), kinds, map(str, sides), strict=False)]
    if plan != "complete" and index % 3 == 0:
        cells.append(Cell(0.3 * end / arms[0][1], "forecast"))
    title = f"{family.__name__}, {structure if arguments else 'plain'}, {len(arms)} x {plan}, {each} a parameter"
    return Setting(title, model, design, values, cells, each >= 100)


def _levels(n, plan):
    return [lt.Arm(plan, at={"x": level}) for level in range(n)]


def known():
    """Settings in which the usual intervals are known to fail."""
    weibull, truth = lt.LifeModel(lt.Weibull), {"shape": 2, "scale": 1}
    by_factor, per_level = (weibull.replace(stress=x) for x in (lt.Factor("x"), lt.PerLevel("x", ["shape", "scale"])))
    three, b1, b10 = lt.with_threshold(lt.Weibull), lt.Quantile(0.01), lt.Quantile(0.1)

    def cells(target, side="both", *more):
        return [Cell(target, kind, side) for kind in ("wald", "profile", "adjusted", *more)]

    return [
        Setting(
            "Weibull, 10 levels of TypeII(12, 3)",
            by_factor,
            _levels(10, plans.TypeII(12, 3)),
            truth | {"factor": 2},
            cells("shape") + cells(b1, "lower"),
        ),
        Setting(
            "Weibull, 5 levels of TypeII(10, 2)",
            by_factor,
            _levels(5, plans.TypeII(10, 2)),
            truth | {"factor": 2},
            cells("shape", "both", "bootstrap", "eti"),
        ),
        Setting(
            "Weibull per level, TypeII(30, 3) in use",
            per_level,
            [lt.Arm(plans.TypeII(30, 3), {"x": 0}), lt.Arm(plans.Complete(40), {"x": 1})],
            truth,
            cells(lt.Quantile(0.5)),
        ),
        Setting("Weibull, TypeII(40, 30)", weibull, [plans.TypeII(40, 30)], truth, cells(b10, "lower", "bootstrap")),
        Setting("Weibull, TypeII(100, 5)", weibull, [plans.TypeII(100, 5)], truth, cells("scale", "both", "eti")),
        Setting("Weibull, TypeI(100, 0.3)", weibull, [plans.TypeI(100, 0.3)], truth, cells(b10, "lower", "bootstrap")),
        Setting("Weibull, TypeII(200, 5)", weibull, [plans.TypeII(200, 5)], truth, [Cell(0.3, "forecast")]),
        Setting(
            "A defective fraction, 38 failures",
            lt.LifeModel(lt.with_defective_fraction(lt.Weibull)),
            [plans.TypeI(200, 1.0)],
            truth | {"fraction": 0.3},
            cells("fraction"),
        ),
        Setting(
            "Three-parameter Weibull, inspected",
            lt.LifeModel(three),
            [plans.Inspections(100, np.arange(50, 376, 25))],
            {"shape": 2, "scale": 100, "threshold": 100},
            cells(lt.Reliability(105)),
        ),
        Setting(
            "Two-parameter exponential, 50 failures",
            lt.LifeModel(lt.with_threshold(lt.Exponential)),
            [plans.Complete(50)],
            {"rate": 1, "threshold": 2},
            [Cell("threshold", "profile"), Cell(b1, "adjusted", "lower")],
        ),
        Setting(
            "Weibull, 54 failures right-truncated at the 90% point",
            weibull,
            [plans.TypeI(60, 1.517)],
            truth,
            cells("shape", "both", "eti") + cells(b10, "lower", "bootstrap", "eti"),
            seen=truncated,
        ),
        Setting(
            "Weibull, TypeII(30, 10) in fractional weights",
            weibull,
            [plans.TypeII(30, 10)],
            truth,
            cells(b10, "lower", "eti"),
            seen=in_fractions,
        ),
        Setting(
            "Weibull, 120 units that enter late and are watched briefly",
            weibull,
            [plans.Complete(120)],
            {"shape": 2.5, "scale": 100},
            cells(b10, "both", "eti"),
            seen=entering_late,
        ),
        Setting(
            "A defective fraction, far beyond the end of the test",
            lt.LifeModel(lt.with_defective_fraction(lt.Weibull)),
            [plans.TypeI(300, 110)],
            {"shape": 1.5, "scale": 100, "fraction": 0.2},
            cells(lt.Reliability(400), "both", "eti"),
        ),
    ]


def recent():
    """Settings for the intervals that recent papers use."""
    weibull, truth, b10 = lt.LifeModel(lt.Weibull), {"shape": 2, "scale": 1}, lt.Quantile(0.1)
    spacings = [Cell(x, kind, method="mps") for x in ("shape", b10) for kind in ("wald", "profile")]
    ranks = {"next failures": 2, "order statistic": (1, 20)}
    predictions = [Cell(k, kind, method=method) for kind, k in ranks.items() for method in ("ml", "importance")]
    usual = (
        spacings
        + [Cell("shape", kind) for kind in ("ebayes", "hierarchical")]
        + [Cell(lt.ShannonEntropy(), x) for x in ("wald", "eti")]
    )
    small, binomial = plans.TypeII(12, 5), plans.BinomialProgressive(40, 20, 0.1)
    adaptive = plans.ImprovedAdaptiveProgressive([1] * 15, 0.6, 1.1)
    strength = lt.StressStrength({"x": 0}, {"x": 1})
    percentiles = [Cell(x, "percentile") for x in ("shape", b10)]
    designs = {"binomial removals": binomial, "TypeII(12, 5)": small, "improved adaptive": adaptive}
    found = [
        Setting(f"Weibull, {x}", weibull, [plan], truth, cells)
        for x, plan in designs.items()
        for cells in (usual, percentiles)
    ]
    found += [
        Setting(f"Weibull, {plan}", weibull, [plan], truth, [cell])
        for plan in (small, binomial)
        for cell in predictions
    ]
    two = weibull.replace(stress=lt.PerLevel("x", ["shape", "scale"]))
    cells = [Cell(strength, "wald"), Cell(strength, "eti"), Cell(strength, "wald", method="mps")]
    values = {"shape": 2, "scale[0]": 2, "scale[1]": 1}
    return [*found, Setting("Weibull stress and strength", two, _levels(2, plans.TypeII(15, 12)), values, cells)]
