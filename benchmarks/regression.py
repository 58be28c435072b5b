"""Regressions by maximum likelihood, with a table of intervals, against lifelines and R's survreg.

Every side starts from a table in memory. The real data sets are those of R's survival package, and so need R.
"""

import shutil
import subprocess
import tempfile
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from timing import best_of, heading, require, row, timed

import pymc_lifetest as lt

# Each family's name in lifelines, and draws of its standardized log life.
FAMILIES = {
    lt.Weibull: ("WeibullAFTFitter", lambda rng, n: np.log(rng.exponential(size=n))),
    lt.Lognormal: ("LogNormalAFTFitter", lambda rng, n: rng.normal(size=n)),
    lt.Loglogistic: ("LogLogisticAFTFitter", lambda rng, n: rng.logistic(size=n)),
}
# In R: each data set's time, whether that is a failure, and its covariates.
REAL = {
    "lung": "time, status == 2, age, sex, ph.ecog, ph.karno, pat.karno",
    "pbc": "time, status == 2, trt, age, sex, ascites, hepato, spiders, edema, bili, albumin, copper, alk.phos, ast, "
    "platelet, protime, stage",
    "gbsg": "rfstime, status == 1, age, meno, size, grade, nodes, pgr, er, hormon",
    "mgus2": "futime, death == 1, age, sex, hgb, creat, mspike",
    "colon": "time, status == 1, rx, sex, age, obstruct, perfor, adhere, nodes, differ, extent, surg, etype",
    "rotterdam": "dtime, death == 1, year, age, meno, size, grade, nodes, pgr, er, hormon, chemo",
    "nwtco": "edrel, rel == 1, instit, histol, factor(stage), study, age",
    "flchain": "futime, death == 1, age, sex, kappa, lambda, creatinine, mgus",
}
SURVREG = """
table <- as.data.frame(matrix(readBin("{path}", "double", {cells}), {rows}))
names(table)[1:2] <- c("time", "failed")
for (i in c({factors})) table[[i]] <- factor(table[[i]])
seconds <- Inf
for (i in 1:{repeats}) {{
    start <- Sys.time()
    found <- summary(survreg(Surv(time, failed) ~ ., table, dist = "{family}"))
    seconds <- min(seconds, as.numeric(Sys.time() - start, units = "secs"))
}}
cat(seconds, format(found$loglik[2], digits = 15))
"""
COLUMNS = (
    "Ours, ms",
    "lifelines, ms",
    "survreg, ms",
    "Ratio to lifelines",
    "To survreg",
    "Ours with the model's tests, ms",
)
SAME_HEIGHT = 0.01  # in log-likelihood: within a seventh of a standard error of the same maximum


def in_r(code):
    """What some code prints in R, with the survival package."""
    script = f"library(survival)\n{code}\n"
    return subprocess.run(["Rscript", "-"], input=script, capture_output=True, text=True, check=True).stdout


@cache
def has_survreg():
    try:
        return bool(shutil.which("Rscript") and in_r("cat(1)"))
    except subprocess.CalledProcessError:
        return False


def simulated(family, n, covariates):
    """Lives of which about 70% are seen to end."""
    rng = np.random.default_rng(1)
    x = rng.normal(size=(n, covariates))
    life = 100 * np.exp(x @ rng.normal(0, 0.5 / covariates**0.5, covariates) + FAMILIES[family][1](rng, n) / 1.5)
    stop = np.quantile(life, 0.7) * rng.lognormal(0, 0.3, n)
    columns = {f"x{i}": column for i, column in enumerate(x.T)}
    return pd.DataFrame({"time": np.minimum(life, stop), "failed": (life < stop).astype(int), **columns})


def real(name, path):
    in_r(f'write.csv(na.omit(with({name}, data.frame({REAL[name]}))), "{path.as_posix()}", row.names = FALSE)')
    table = pd.read_csv(path, dtype={"factor.stage.": str})
    table.columns = ["time", "failed", *(f"x{i}" for i in range(table.shape[1] - 2))]
    labels = {column: "level " + table[column] for column in table if pd.api.types.is_string_dtype(table[column])}
    return table.assign(failed=table["failed"].astype(int), **labels).query("time > 0")


def ours(family, table, check=False):
    columns = {name: table[name].to_numpy() for name in table.columns[2:]}
    stress = [lt.Factor(name, use=x[0]) if x.dtype == object else lt.LogLinear(name) for name, x in columns.items()]
    data = lt.LifeData(table["time"], np.where(table["failed"], "failed", "censored"), stress=columns)
    fit = lt.fit(lt.LifeModel(family, stress=stress), data, "ml", check=check)
    return fit.loglik, len(fit.summary())


def by_lifelines(family, table):
    import lifelines

    fit = getattr(lifelines, FAMILIES[family][0])().fit(pd.get_dummies(table, drop_first=True), "time", "failed")
    assert len(fit.summary)
    return fit.log_likelihood_


def by_survreg(family, table, path, repeats):
    """The table goes as bare numbers, since R takes longer to read a large text than to fit it."""
    labels = {name: pd.factorize(x)[0] for name, x in table.items() if pd.api.types.is_string_dtype(x)}
    table.assign(**labels).to_numpy(float).T.tofile(path)
    shape = {
        "cells": table.size,
        "rows": len(table),
        "factors": ", ".join(f'"V{1 + list(table).index(x)}"' for x in labels),
    }
    code = SURVREG.format(path=path.as_posix(), family=family.__name__.lower(), repeats=repeats, **shape)
    seconds, loglik = map(float, in_r(code).split())
    return seconds, loglik


def compared(work, family, table, path):
    """One row of the table. No peer may find a higher maximum, and survreg must find the same."""
    repeats = int(np.clip(5e5 // table.size, 1, 10))
    seconds, (loglik, parameters) = best_of(lambda: ours(family, table), max(repeats, 2))
    checked = timed(lambda: ours(family, table, check=True))[0]  # the peers test no assumption
    peers = [timed(lambda: by_lifelines(family, table))]
    peers += [by_survreg(family, table, path, repeats)] if has_survreg() else []
    times, ratios = ["", ""], ["", ""]
    for i, (theirs, height) in enumerate(peers):
        require(height < loglik + SAME_HEIGHT, f"{work}: a maximum of {loglik} against {height}")
        times[i], ratios[i] = 1e3 * theirs, theirs / seconds if height > loglik - SAME_HEIGHT else "it stops short"
    require(any(isinstance(ratio, float) for ratio in ratios), f"{work}: no peer reaches {loglik}")
    row(work, f"{len(table):,}", str(parameters), 1e3 * seconds, *times, *ratios, 1e3 * checked)


def regression():
    by_lifelines(lt.Weibull, simulated(lt.Weibull, 100, 1))  # the first call imports
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table")
        heading("ML and summary(), with continuous covariates", "Family", "Rows", "Parameters", *COLUMNS)
        for n, covariates, family in product((10**4, 10**5), (5, 20, 50), FAMILIES):
            compared(family.__name__, family, simulated(family, n, covariates), path)
        if has_survreg():
            heading("The same for a Weibull law on real data", "Data", "Rows", "Parameters", *COLUMNS)
            for name in REAL:
                compared(name, lt.Weibull, real(name, path), path)
