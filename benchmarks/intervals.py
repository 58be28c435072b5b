"""How often does a 95% interval miss the truth, and say nothing?

Usage: python benchmarks/intervals.py [--quick] [SEED]
"""

import sys
import time
import warnings
from contextlib import contextmanager
from pathlib import Path

import loky
import numpy as np
import pandas as pd
import settings
from scipy import stats
from timing import heading, row

import pymc_lifetest as lt

MOST_MISSED, MOST_WARNED = 0.08, 0.05
LEVEL = 0.01  # the chance that intervals which meet the aim fail anywhere in the run
SETTINGS = 50
REPLICATES = {"wald": 400, "plain": 400}  # and 200 of the others, which are slower
QUICK = 0.05  # the share of those that a quick run takes
BAYES, HYPER = ("eti", "hdi"), ("ebayes", "hierarchical")
PREDICTIONS = ("forecast", "next failures", "order statistic")


@contextmanager
def noticing():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", lt.LifeTestWarning)
        yield caught


def failures_to_come(setting, data, period, rng):
    """How many survivors do fail in the period, by the true law."""
    true = lt.fit(setting.model.replace(fixed=setting.model.fixed | setting.truth), data, "ml")
    total = 0
    for row_ in np.flatnonzero(data.status == "censored"):
        age, at = data.time[row_], {column: levels[row_] for column, levels in data.stress.items()}
        total += rng.binomial(data.count[row_], 1 - true.estimate(lt.Reliability(age + period, at, given=age)).value)
    return total


def failure_time(setting, data, cell, rng):
    """The time of the failure that a cell predicts, drawn by SciPy from a true Weibull law."""
    law = stats.weibull_min(setting.truth["shape"], scale=setting.truth["scale"])
    if cell.interval == "order statistic":
        return np.sort(law.rvs(cell.target[1], rng))[cell.target[0] - 1]
    ages = np.repeat(data.time, data.count * (data.status == "censored"))
    return np.sort(law.isf(rng.uniform(0, law.sf(ages))))[cell.target - 1]


def limits_and_truth(setting, data, fit, cell, truth, rng):
    if cell.interval in HYPER:
        found = getattr(fit, cell.interval)(cell.target, {cell.target: lt.Hyperprior(c=1)})
        return found.lower, found.upper, truth
    if cell.interval == "forecast":
        table, truth = fit.forecast(cell.target), failures_to_come(setting, data, cell.target, rng)
    elif cell.interval in PREDICTIONS:
        table = (
            fit.next_failures(cell.target) if cell.interval == "next failures" else fit.order_statistic(*cell.target)
        )
        truth = failure_time(setting, data, cell, rng)
    else:
        table = fit.table(cell.target, interval=cell.interval, side=cell.side)
    return table["lower"].iloc[-1], table["upper"].iloc[-1], truth


def method_of(cell):
    return cell.method or ("importance" if cell.interval in BAYES + HYPER else "ml")


def one_test(setting, cells, truths, rng):
    """For each cell, whether its interval missed and whether anything warned; NaN where there is no answer."""
    data, fits, found = lt.simulate(setting.model, setting.design, setting.truth, rng), {}, {}
    data = setting.seen(data, rng) if setting.seen else data
    for i, cell in cells.items():
        method, start = method_of(cell), time.process_time()
        try:
            with noticing() as caught:
                if method not in fits:
                    options = {"draws": 500} if method == "importance" else {"resamples": 119}
                    fits[method] = lt.fit(setting.model, data, method, rng, check=False, progressbar=False, **options)
                lower, upper, truth = limits_and_truth(setting, data, fits[method], cell, truths.get(i), rng)
            # A doubt about a posterior's mean says nothing of its interval.
            doubts = [each for each in caught if "no mean or sd" not in str(each.message)]
            found[i] = (
                not lower <= truth <= upper,
                bool(doubts or fits[method].warnings),
            )
        except lt.LifeTestError:
            found[i] = np.nan, np.nan
        found[i] = (*found[i], time.process_time() - start)
    return found


def run(setting, scale, seed):
    """A row for each cell of a setting."""
    with noticing():
        data = lt.simulate(setting.model, setting.design, setting.truth, 0)
        true = lt.fit(setting.model.replace(fixed=setting.model.fixed | setting.truth), data, "ml")
    truths = {
        i: true.estimate(cell.target).value for i, cell in enumerate(setting.cells) if cell.interval not in PREDICTIONS
    }
    sizes = [round(scale * REPLICATES.get(cell.interval, 200)) for cell in setting.cells]
    tests = []
    for replicate in range(max(sizes)):
        cells = {i: cell for i, cell in enumerate(setting.cells) if replicate < sizes[i]}
        tests.append(one_test(setting, cells, truths, np.random.default_rng([seed, replicate, *setting.name.encode()])))
    rows = []
    for i, cell in enumerate(setting.cells):
        missed, warned, seconds = np.array([test[i] for test in tests if i in test], dtype=float).T
        about = {"setting": setting.name, "rich": setting.rich, **cell._asdict(), "target": str(cell.target)}
        counts = {"tests": np.sum(~np.isnan(missed)), "missed": np.nansum(missed), "warned": np.nansum(warned)}
        rows.append(about | counts | {"silent": np.nansum(missed * (1 - warned)), "seconds": seconds.sum()})
    return rows


def intervals(quick, seed=0):
    chosen = [settings.drawn(index, seed) for index in range(4 if quick else SETTINGS)]
    chosen += settings.known()[2:5] if quick else settings.known()
    chosen += settings.recent()[:1] if quick else settings.recent()
    pool = loky.get_reusable_executor(env={"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"})
    jobs = [pool.submit(run, setting, QUICK if quick else 1, seed) for setting in chosen]
    table = pd.DataFrame([each for job in jobs for each in job.result()]).query("tests > 0")
    table["p"] = stats.binom.sf(table["silent"] - 1, table["tests"], MOST_MISSED)
    Path("build").mkdir(exist_ok=True)
    table.to_csv("build/intervals.csv", index=False)

    heading(f"95% intervals in {len(table)} cells", "Interval", "Cells", "Missed", "Warned", "In silence", "At most")
    for kind, cells in table.groupby((table["interval"] + " " + table["method"]).str.strip(), sort=False):
        shares = cells[["missed", "warned", "silent"]].div(cells["tests"], axis=0)
        row(kind, str(len(cells)), *(f"{x:.1%}" for x in (*shares.mean(), shares["silent"].max())))
    heading("The cells that come nearest to failing", "Setting", "Target", "Interval", "Side", "In silence", "p")
    for cell in table.nsmallest(5, "p").itertuples():
        row(cell.setting, cell.target, cell.interval, cell.side, f"{cell.silent / cell.tests:.1%}", cell.p)
    rich = table[table["rich"]]
    warned = (rich["warned"] / rich["tests"]).mean() if len(rich) else 0.0
    print(f"\nA cell has {table['tests'].min()} to {table['tests'].max()} tests, median {table['tests'].median():g}.")
    print(f"With 100 failures a parameter, {warned:.1%} of answers warn, over {len(rich)} cells.")
    return table["p"].min() > LEVEL / len(table) and (quick or warned <= MOST_WARNED)


if __name__ == "__main__":
    sys.exit(not intervals("--quick" in sys.argv, *(int(each) for each in sys.argv[1:] if each.isdigit())))
