"""Bayesian fits with many coefficients, as ratios to a small model in the same run.

Usage: python benchmarks/wide.py

Each fit has a new process and empty caches of compiled code. Its time includes the imports.
"""

import json
import tempfile
import time
from pathlib import Path

import numpy as np
from timing import heading, in_new_process, require, row

import pymc_lifetest as lt

SHAPE = 1.8
ROWS = 1000
MANY_ROWS = 5000  # ten for each of 500 levels, so that the data decide each one's factor


def censored(speed, stress, rng):
    """Weibull lives that run at these speeds, of which about a third are censored."""
    life, stop = 100 * rng.weibull(SHAPE, len(speed)) / speed, rng.uniform(0, 300, len(speed))
    return lt.LifeData(np.minimum(life, stop), np.where(life < stop, "failed", "censored"), stress=stress)


def factor(levels, rows=ROWS):
    rng, level = np.random.default_rng(1), np.arange(rows) % levels
    data = censored(np.exp(rng.normal(0, 0.3, levels))[level], {"lot": level}, rng)
    return lt.LifeModel(lt.Weibull, stress=lt.Factor("lot")), data


def covariates(number):
    rng = np.random.default_rng(1)
    x = rng.normal(size=(number, ROWS))
    stress = {f"x{i}": column for i, column in enumerate(x)}
    data = censored(np.exp(rng.normal(0, 0.1, number) @ x), stress, rng)
    return lt.LifeModel(lt.Weibull, stress=[lt.LogLinear(name, use=0) for name in stress]), data


def report(case, method):
    """Fit, and print what `first_fit` reads. The status file needs Linux."""
    fit = lt.fit(*case, method, 1, progressbar=False)
    seconds, table = time.process_time(), fit.summary()
    status = Path("/proc/self/status").read_text(encoding="utf-8")
    found = {"seconds": seconds, "megabytes": int(status.partition("VmHWM:")[2].split()[0]) / 1024}
    print(json.dumps(found | {"method": fit.method, "ess": table["ess"].min(), "shape": table["estimate"]["shape"]}))


def first_fit(case, method="nuts"):
    with tempfile.TemporaryDirectory() as cache:
        folders = {"PYTENSOR_FLAGS": f"base_compiledir={cache}", "NUMBA_CACHE_DIR": cache}
        found = json.loads(in_new_process(f"import wide; wide.report(wide.{case}, {method!r})", **folders)[1])
    # A parameter for every ten units biases the shape upwards by about a tenth.
    require(abs(found["shape"] / SHAPE - 1) < 0.15, f"{case} gives a shape of {found['shape']}")
    return found


def against_three_levels(rows, cases):
    """A row of the table for each case. All have this many `rows`, as has the factor of 3 levels."""
    fits = {}
    for name, case in ({"A factor of 3 levels": f"factor(3, {rows})"} | cases).items():
        found = fits[name] = first_fit(case)
        ratio = found["seconds"] / fits["A factor of 3 levels"]["seconds"]
        row(name, f"{rows:,}", found["seconds"], ratio, found["ess"], found["megabytes"])
    return fits


def wide():
    columns = ("Rows", "Processor time, s", "Ratio to 3 levels", "Least ESS", "Peak memory, MB")
    heading("A first NUTS fit of a Weibull law, with empty caches", "Model", *columns)
    fits = against_three_levels(ROWS, {"A factor of 16 levels": "factor(16)", "50 covariates": "covariates(50)"})
    against_three_levels(MANY_ROWS, {f"A factor of {n} levels": f"factor({n}, {MANY_ROWS})" for n in (100, 500)})
    columns = ("Rows", "Its choice", "Processor time, s", "Ratio to NUTS", "Peak memory, MB")
    heading('A first fit by "auto", with empty caches', "Model", *columns)
    found = first_fit("covariates(50)", "auto")
    ratio = found["seconds"] / fits["50 covariates"]["seconds"]
    row("50 covariates", f"{ROWS:,}", found["method"], found["seconds"], ratio, found["megabytes"])


if __name__ == "__main__":
    wide()
