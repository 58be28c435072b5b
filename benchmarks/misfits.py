"""How often does a fit say that an assumption fails: where none does, and where one fails grossly?

Usage: python benchmarks/misfits.py [--quick] [SEED]

SciPy draws the lives. The script exits with an error if there are too many false alarms, or too few true ones.
"""

import sys
import time
import warnings
from collections.abc import Callable
from typing import NamedTuple

import loky
import numpy as np
import pandas as pd
from scipy import stats
from timing import heading, row

import pymc_lifetest as lt
from pymc_lifetest.checks.assumptions.table import BROKE_DOWN

TESTS = 200  # in each cell
MOST_ALARMS, LEAST_POWER = 0.04, 0.9
LEVEL = 0.01  # the chance that tests which meet those aims fail anywhere in the run
LAW, ROWS = "the law", "no row rules the answer"
SHAPE, RELATION, LEFT_OUT = "one shape", "stress relation", "nothing left out"

LAWS = {
    lt.Weibull: stats.weibull_min(2, scale=1000),
    lt.Lognormal: stats.lognorm(0.8, scale=1000),
    lt.Exponential: stats.expon(scale=1000),
    lt.Gamma: stats.gamma(3, scale=300),
    lt.Loglogistic: stats.fisk(3, scale=1000),
    lt.Gompertz: stats.gompertz(0.1, scale=400),
}
WEIBULL = LAWS[lt.Weibull]
HEAT, TEMPERATURES = lt.Arrhenius("temp_c", "C", 40), np.array([80.0, 100.0, 120.0, 140.0])


class Cell(NamedTuple):
    """A model, a way to draw its data, and the assumption that they break, if any."""

    name: str
    units: int
    model: lt.LifeModel
    draw: Callable[[int, np.random.Generator], lt.LifeData]
    broken: str | None = None


def stopped(lives, end, **columns):
    return lt.LifeData(np.minimum(lives, end), np.where(lives <= end, "failed", "censored"), **columns)


def speed(temp_c, energy=0.7):
    return np.exp(energy * 11604.518 * (1 / 313.15 - 1 / (temp_c + 273.15)))


# Plans. Each takes a law, a number of units and a generator.


def complete(law, n, rng):
    return lt.LifeData(law.rvs(n, rng))


def half_fail(law, n, rng):
    return stopped(law.rvs(n, rng), law.ppf(0.5))


def field(law, n, rng):
    """Units of all ages, of which about a twentieth have failed."""
    return stopped(law.rvs(n, rng), rng.uniform(0, law.ppf(0.12), n))


def inspected(law, n, rng):
    looks = np.append(0, law.ppf([0.1, 0.25, 0.4, 0.55, 0.7, 0.85]))
    count = np.bincount(np.searchsorted(looks, law.rvs(n, rng)) - 1, minlength=len(looks))
    return lt.LifeData(looks, ["interval"] * 6 + ["censored"], time_end=np.append(looks[1:], np.nan), count=count)


def truncated(law, n, rng):
    """Half of the units enter late, and half are seen only if they fail by a limit."""
    entry, limit = rng.choice([0, law.ppf(0.3)], n), rng.choice([np.inf, law.ppf(0.8)], n)
    return lt.LifeData(law.isf(rng.uniform(law.sf(limit), law.sf(entry))), entry=entry, truncated_at=limit)


def heated(law, n, rng):
    """Four temperatures, and a stop when half of the coolest units are due to have failed."""
    temp_c = np.resize(TEMPERATURES, n)
    return stopped(law.rvs(n, rng) / speed(temp_c), law.ppf(0.5) / speed(80), stress={"temp_c": temp_c})


def in_lots(law, n, rng):
    """As `heated`, with a column of lots that are all alike."""
    return lt.read(heated(law, n, rng).to_frame().assign(lot=rng.choice(list("ABCDE"), n)))


def two_causes(law, n, rng):
    lives = law.rvs((2, n), rng) * [[1], [1.2]]
    return stopped(lives.min(axis=0), law.ppf(0.7), cause=np.array(["a", "b"])[lives.argmin(axis=0)])


PLANS = {
    "all fail": (complete, {}),
    "half fail": (half_fail, {}),
    "field": (field, {}),
    "inspections": (inspected, {}),
    "truncated": (truncated, {}),
    "Arrhenius": (heated, {"stress": HEAT}),
    "Arrhenius, in lots": (in_lots, {"stress": HEAT}),
    "two causes": (two_causes, {"causes": ["a", "b"]}),
}


def cell(plan, family, units, law=None, name=None, broken=None, spoil=None, **more):
    draw, arguments = PLANS[plan]

    def data(n, rng):
        drawn = draw(law or LAWS[family], n, rng)
        return lt.read(spoil(drawn.to_frame(), rng)) if spoil else drawn

    title = f"{name or family.__name__}; {plan}"
    units *= 10 if draw is field else 1  # for as many failures as under the other plans
    return Cell(title, units, lt.LifeModel(family, **arguments, **more), data, broken)


def true_models(quick):
    if quick:
        return [cell("half fail", lt.Weibull, 60), cell("Arrhenius, in lots", lt.Lognormal, 60)]
    cells = [cell(plan, family, n) for plan in PLANS for family in (lt.Weibull, lt.Lognormal) for n in (20, 200)]
    others = [family for family in LAWS if family not in (lt.Weibull, lt.Lognormal)]
    cells += [cell(plan, family, 60) for plan in ("all fail", "inspections", "Arrhenius") for family in others]
    cells += [cell("half fail", lt.Weibull, 30, name="Weibull, shape fixed", fixed={"shape": 2})]
    return [*cells, cell("all fail", lt.Weibull, 10), cell("Arrhenius", lt.Weibull, 10_000)]


# Faults


class WithWeakUnits:
    """A fifth of the units have a twentieth of the life."""

    def rvs(self, n, rng):
        return stats.weibull_min(3, scale=1000).rvs(n, rng) * np.where(rng.random(n) < 0.2, 0.05, 1)

    def ppf(self, p):
        return stats.weibull_min(3, scale=1000).ppf(p)


def mistyped(column, factor, rows=1):
    def spoil(table, rng):
        among = (table["status"] == "failed") & (table[column] == 80 if column == "temp_c" else True)
        table.loc[rng.choice(table.index[among], rows, replace=False), column] *= factor
        return table

    return spoil


def changing_mode(n, rng):
    temp_c = np.resize(TEMPERATURES, n)
    lives = stats.weibull_min(np.where(temp_c > 110, 1, 4), scale=1000).rvs(n, rng)
    return lt.LifeData(lives / speed(temp_c), stress={"temp_c": temp_c})


def bent_line(n, rng):
    """The activation energy rises from 0.4 to 1.2 eV at 110 degrees."""
    temp_c = np.resize(TEMPERATURES, n)
    faster = np.maximum(speed(temp_c, 0.8) / speed(110, 0.8), 1)
    return lt.LifeData(WEIBULL.rvs(n, rng) / speed(temp_c, 0.4) / faster, stress={"temp_c": temp_c})


def one_bad_lot(n, rng):
    lot = np.resize(list("ABCD"), n)
    return stopped(WEIBULL.rvs(n, rng) / np.where(lot == "C", 3, 1), WEIBULL.ppf(0.7), stress={"lot": lot})


def wrong_models(quick):
    weak = {"law": WithWeakUnits(), "name": "A fifth are weak", "broken": LAW}
    worn = {"law": stats.weibull_min(3, scale=1000), "name": "Shape 3 as exponential", "broken": LAW}
    held = {"law": LAWS[lt.Exponential], "name": "Shape 1 held at 2.5", "broken": LAW, "fixed": {"shape": 2.5}}
    late = {"name": "A time 1,000 times too long", "broken": ROWS, "spoil": mistyped("time", 1000)}
    hot = {"name": "800 for 80 degrees", "broken": ROWS, "spoil": mistyped("temp_c", 10)}
    twice = {"name": "Two times 100 times too long", "broken": ROWS, "spoil": mistyped("time", 100, 2)}
    cells = [cell("all fail", lt.Weibull, 50, **late), cell("half fail", lt.Exponential, 40, **worn)]
    if quick:
        return cells
    with_heat = lt.LifeModel(lt.Weibull, stress=HEAT)
    return [
        *cells,
        cell("all fail", lt.Weibull, 15, **late),
        cell("half fail", lt.Lognormal, 50, **late | {"name": "A time 1,000 times too long, lognormal"}),
        cell("all fail", lt.Weibull, 50, **twice),
        cell("Arrhenius", lt.Weibull, 40, **hot),
        cell("Arrhenius", lt.Lognormal, 160, **hot | {"name": "800 for 80 degrees, lognormal"}),
        cell("all fail", lt.Weibull, 60, **weak),
        cell("half fail", lt.Weibull, 80, **weak),
        cell("all fail", lt.Exponential, 20, **worn),
        cell("inspections", lt.Exponential, 60, **worn),
        cell("Arrhenius", lt.Exponential, 40, **worn),
        cell("two causes", lt.Exponential, 60, **worn),
        cell("half fail", lt.Weibull, 40, **held),
        Cell("Shape 4 when cool, 1 when hot; Arrhenius", 80, with_heat, changing_mode, SHAPE),
        Cell("0.4 eV when cool, 1.2 when hot; Arrhenius", 120, with_heat, bent_line, RELATION),
        Cell("One lot in four has a third of the life", 80, lt.LifeModel(lt.Weibull), one_bad_lot, LEFT_OUT),
    ]


def run(each, seed):
    """The counts of fits that failed any assumption, the broken one alone, or a test itself; and the tests' cost."""
    warnings.simplefilter("ignore", lt.LifeTestWarning)
    found = []
    for replicate in range(TESTS):
        rng = np.random.default_rng([seed, replicate, each.units, *each.name.encode()])
        data, start = each.draw(each.units, rng), time.process_time()
        try:
            fit = lt.fit(each.model, data, "ml", check=False)
        except lt.EstimationError:
            continue
        fitted, findings = time.process_time(), fit._findings
        cost = (time.process_time() - fitted) / (fitted - start)
        failed = [x.assumption for x in findings if x.verdict == "failed"]
        found.append(
            [
                any(x.is_warning for x in findings),
                failed == [each.broken],
                any(BROKE_DOWN in x.message for x in findings),
                cost,
            ]
        )
    table = pd.DataFrame(found, columns=["warned", "apt", "broke", "cost"])
    return {"fits": len(table), **table[["warned", "apt", "broke"]].sum(), "cost": table["cost"].median()}


def misfits(quick, seed=0):
    cells = true_models(quick) + wrong_models(quick)
    pool = loky.get_reusable_executor(env={"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"})
    table = pd.DataFrame([job.result() for job in [pool.submit(run, each, seed) for each in cells]])
    table[["name", "units", "broken"]] = [(each.name, f"{each.units:,}", each.broken) for each in cells]
    true, wrong = table[table["broken"].isna()], table[table["broken"].notna()]

    heading(f"True models, {TESTS} tests of each", "Law and plan", "Units", "Fits", "False alarms", "Time added")
    for x in true.itertuples():
        row(x.name, x.units, str(x.fits), f"{x.warned / x.fits:.1%}", f"{x.cost:.0%}")
    heading(f"Gross misfits, {TESTS} tests of each", "Fault and plan", "Units", "Fits", "Warned", "Of that fault alone")
    for x in wrong.itertuples():
        row(x.name, x.units, str(x.fits), f"{x.warned / x.fits:.1%}", f"{x.apt / x.fits:.1%}")
    alarms, power = (part["warned"].sum() / part["fits"].sum() for part in (true, wrong))
    print(f"\nIn all, {alarms:.1%} of true models and {power:.1%} of gross misfits warn.")
    print(f"A test broke down in {table['broke'].sum()} fits. The time added is the median share of the fit's own.")
    chances = [
        *stats.binom.sf(true["warned"] - 1, true["fits"], MOST_ALARMS),
        *stats.binom.cdf(wrong["warned"], wrong["fits"], LEAST_POWER),
    ]
    return min(chances) > LEVEL / len(table) and not table["broke"].any() and (quick or alarms <= MOST_ALARMS)


if __name__ == "__main__":
    sys.exit(not misfits("--quick" in sys.argv, *(int(each) for each in sys.argv[1:] if each.isdigit())))
