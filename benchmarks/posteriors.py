"""Random Bayesian problems, with the truth drawn from the prior: are the limits right? It exits with an error if not.

Usage: python benchmarks/posteriors.py [--quick] [SEED]
"""

import sys
import time
import warnings
from pathlib import Path

import loky
import numpy as np
import pandas as pd
import problems
import quadrature
from scipy import stats
from timing import heading, row

import pymc_lifetest as lt

PROBLEMS, INTEGRATED = 1600, 600  # of which the first so many go to quadrature too, where they are small enough
QUICK = 48
TAIL, LEAST_BEYOND, MOST_BEYOND, MOST_FALLBACKS = 0.025, 0.01, 0.045, 0.03
LEVEL = 0.01  # the chance that right limits fail the comparison with quadrature anywhere in the run
# These priors are informative on purpose. That one of them decides is no excuse for a wrong limit.
NO_EXCUSE = "The prior, more than the data, decides"


def run(index, seed, integrate):
    """A row for each parameter of one problem, or one row for its error."""
    problem, start = problems.drawn(index, seed), time.process_time()
    about = {"problem": index, "kind": problem.kind}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", lt.LifeTestWarning)
            fit = lt.fit(problem.model, problem.data, "importance", index, check=False, progressbar=False)
            table = fit.summary()
    except Exception as error:
        return [about | {"error": repr(error)}]
    doubts = [text for text in fit.warnings if not text.startswith(NO_EXCUSE)]
    about |= {"error": "", "method": fit.method, "seconds": time.process_time() - start, "doubts": " ".join(doubts)}
    truth = pd.Series(problem.truth)[table.index]
    found = pd.DataFrame({"below": truth < table["lower"], "above": truth > table["upper"], "ess": table["ess"]})
    found = found.assign(**about, warned=bool(fit.warnings), small=integrate and len(table) <= 3)
    found[["lower", "upper"]] = np.nan
    if integrate and len(table) <= 3:
        limits = [(name, table[side][name]) for name in table.index for side in ("lower", "upper")]
        if (shares := quadrature.shares_below(problem, limits)) is not None:
            found[["lower", "upper"]] = shares.reshape(-1, 2)
    return found.reset_index(names="parameter").to_dict("records")


def calibrated(table, quick):
    """Whether the truth lies beyond each limit as often as it should. A quick run allows for its few problems."""
    heading(
        "Truths beyond the 2.5% limits",
        "Kind",
        "Fits",
        "With no doubt",
        "Below",
        "Above",
        "With no warning",
        "Below",
        "Above",
    )
    passed = True
    for kind, rows in table.groupby("kind", sort=False):
        cells = [kind, str(rows["problem"].nunique())]
        for chosen in (rows[rows["doubts"] == ""], rows[~rows["warned"].astype(bool)]):
            shares = chosen[["below", "above"]].astype(float).mean()
            cells += [str(chosen["problem"].nunique()), *(f"{share:.1%}" for share in shares)]
            passed &= quick or bool(shares.between(LEAST_BEYOND, MOST_BEYOND).all())
        row(*cells)
    return passed


def like_quadrature(table):
    """Whether each limit leaves 2.5% of the grid's mass beyond it, within the error that the fit's ESS implies."""
    small = table[table["small"].astype(bool) & (table["doubts"] == "")]
    settled = small.dropna(subset="lower")
    beyond = np.array([settled["lower"], 1 - settled["upper"]])
    errors = (beyond - TAIL) / np.sqrt(TAIL * (1 - TAIL) / settled["ess"].to_numpy())
    allowed = stats.norm.isf(LEVEL / 2 / errors.size)
    heading(
        "Limits beside quadrature",
        "Problems",
        "No settled grid",
        "Limits",
        "Mass beyond",
        "RMS error",
        "Largest",
        "Allowed",
    )
    count, unsettled = settled["problem"].nunique(), small["problem"].nunique() - settled["problem"].nunique()
    sizes = np.sqrt(np.mean(errors**2)), np.abs(errors).max(), allowed
    row(str(count), str(unsettled), str(errors.size), f"{beyond.min():.1%} to {beyond.max():.1%}", *sizes)
    print("\nErrors are in Monte Carlo standard errors.")
    return bool(np.abs(errors).max() <= allowed)


def posteriors(quick: bool, seed=0) -> bool:
    pool = loky.get_reusable_executor(env={"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"})
    jobs = [pool.submit(run, index, seed, index < INTEGRATED) for index in range(QUICK if quick else PROBLEMS)]
    table = pd.DataFrame([each for job in jobs for each in job.result()])
    Path("build").mkdir(exist_ok=True)
    table.to_csv("build/posteriors.csv", index=False)

    crashed, table = table[table["error"] != ""], table[table["error"] == ""]
    checks = [calibrated(table, quick), like_quadrature(table)]
    fallbacks = table["problem"][table["method"] == "nuts"].nunique()
    print(f"Of {len(jobs):,} fits by importance sampling, {len(crashed)} raised and {fallbacks} fell back to NUTS.")
    for each in crashed.itertuples():
        print(f"Problem {each.problem}: {each.error}")
    return all(checks) and crashed.empty and fallbacks < MOST_FALLBACKS * len(jobs)


if __name__ == "__main__":
    sys.exit(not posteriors("--quick" in sys.argv, *(int(each) for each in sys.argv[1:] if each.isdigit())))
