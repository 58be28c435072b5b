"""Do the posteriors, the intervals and the warnings mean what they say? It exits with an error if not.

Usage: python benchmarks/calibrate.py [--quick] [ranks] [intervals] [posteriors] [misfits]
"""

import sys
import warnings

import loky
import numpy as np
import pandas as pd
from intervals import intervals
from misfits import misfits
from posteriors import posteriors
from scipy import stats
from settings import in_fractions
from timing import heading, row

import pymc_lifetest as lt

LEVEL = 0.01  # the chance that a correct sampler fails anywhere in the run
THINNED = 99


def gamma(alpha, beta, lower=None):
    return lt.Prior("Gamma", alpha=alpha, beta=beta, lower=lower)


def arms(plan, column, levels):
    return [lt.Arm(plan, at={column: level}) for level in levels]


def field_data(truth, rng):
    """Twenty failures, each drawn by SciPy between its own entry and its own limit, and then split by weights."""
    law = stats.weibull_min(truth["shape"], scale=truth["scale"])
    entry, limit = rng.choice([0, 0.2], 20), rng.uniform(0.5, 2, 20)
    time = law.isf(rng.uniform(law.sf(limit), law.sf(entry)))
    return in_fractions(lt.LifeData(time, entry=entry, truncated_at=limit), rng)


zoo, plans, GROUPS = lt.zoo, lt.plans, ("use", "accelerated")
MODELS = {
    "exponentiated gamma": (
        zoo.exponentiated_gamma_palt.model(priors={"shape": gamma(4, 4), "factor": gamma(4, 2, 1)}),
        arms(plans.GeneralizedHybridI(15, 6, 12, 1.5), "group", GROUPS),
    ),
    "exponential steps": (
        zoo.exponential_step_stress.model(priors={"rate[1]": gamma(2, 3), "rate[2]": gamma(2, 2)}),
        lt.Arm(plans.HybridI(20, 16, 1.5), profile=lt.Steps("step", [1, 2], [0.5])),
    ),
    "Gompertz": (
        zoo.gompertz_competing_risks.model(priors={"shape": gamma(2, 4), "rate": gamma(2, 10), "factor": gamma(4, 2)}),
        arms(plans.GeneralizedHybridI(15, 6, 12, 1.5), "group", GROUPS),
    ),
    "Chen": (
        zoo.chen_bathtub.model(shape=None, priors={"rate": gamma(3, 3), "shape": gamma(6, 6)}),
        plans.GeneralizedHybridI(25, 8, 18, 0.6),
    ),
    "IGLED": (
        zoo.igled_progressive.model(
            priors={"linear": gamma(3, 5), "quadratic": gamma(3, 10), "shape": gamma(8, 6), "factor": gamma(4, 2.5)}
        ),
        arms(plans.Progressive([3] + [0] * 10 + [2]), "temp_c", (213, 231)),
    ),
    "Weibull, Arrhenius": (
        lt.LifeModel(
            lt.Weibull,
            stress=lt.Arrhenius("temp_c", "C", 40),
            priors={"shape": gamma(8, 4), "scale": gamma(6, 6e-4), "activation_energy": gamma(25, 50)},
        ),
        arms(plans.TypeI(10, 1500), "temp_c", (60, 80, 100)),
    ),
    "Weibull, right-truncated and weighted": (
        lt.LifeModel(lt.Weibull, priors={"shape": gamma(8, 4), "scale": gamma(6, 6)}),
        field_data,
    ),
}


def from_prior(prior, rng):
    law = stats.gamma(prior.arguments["alpha"], scale=1 / prior.arguments["beta"])
    return law.ppf(rng.uniform(law.cdf(prior.lower), 1))


def at_the_last_failure(data):
    """The wrong likelihood: survivors are censored at their group's last failure, not when the test stopped."""
    table = data.to_frame()
    last = table["time"].where(table["status"] == "failed").groupby(table["temp_c"]).transform("max")
    return lt.read(table.assign(time=np.fmin(table["time"], last)))


def ranks_of(name, method, wrong, replicates):
    """For each replicate, the rank of each true value among thinned draws."""
    warnings.simplefilter("ignore")
    (model, design), found = MODELS[name], []
    options = {
        "nuts": {"chains": 2, "cores": 1, "draws": 500},
        "metropolis": {"chains": 4, "draws": 400, "tune": 200},
    }.get(method, {})
    for i in range(replicates):
        rng = np.random.default_rng([i, *name.encode()])
        keys = {"rate": ["rate[1]", "rate[2]"]} if model.causes else {}
        truth = {x: from_prior(prior, rng) for key, prior in model.priors.items() for x in keys.get(key, [key])}
        data = design(truth, rng) if callable(design) else lt.simulate(model, design, truth, rng)
        fit = lt.fit(
            model, at_the_last_failure(data) if wrong else data, method, rng, check=False, progressbar=False, **options
        )
        found.append(
            {x: np.sum(draws.ravel()[:: draws.size // THINNED][:THINNED] < truth[x]) for x, draws in fit._draws.items()}
        )
    return pd.DataFrame(found)


def band_level(counts):
    """The level of the narrowest pointwise band that holds the ECDF of ranks (Sailynoja et al. 2022)."""
    below, law = (
        counts.cumsum(axis=-1)[..., :-1],
        stats.binom(counts.sum(axis=-1).max(), np.arange(1, THINNED + 1) / (THINNED + 1)),
    )
    return np.minimum(law.cdf(below), law.sf(below - 1)).min(axis=-1)


def ranks(quick):
    replicates = 250 if quick else 1000
    runs = [(name, method, False) for method in ("importance",) + ("nuts",) * (not quick) for name in MODELS]
    runs += [("Chen", "metropolis", False), ("Weibull, Arrhenius", "importance", True)]
    null = band_level(np.random.default_rng(0).multinomial(replicates, np.full(THINNED + 1, 1 / (THINNED + 1)), 30_000))
    pool = loky.get_reusable_executor(env={"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"})
    jobs = [pool.submit(ranks_of, *run, replicates) for run in runs]
    heading(f"Simulation-based calibration, {replicates:,} replicates", "Model", "Method", "Least p", "Ranks")
    limit, passed = LEVEL / (4 * len(runs)), True  # a model has at most four parameters
    for (name, method, wrong), job in zip(runs, jobs, strict=True):
        p = min(np.mean(null <= band_level(np.bincount(x, minlength=THINNED + 1))) for _, x in job.result().items())
        row(name + ", wrong likelihood" * wrong, method, p, "within the bands" if p > limit else "outside")
        passed &= (p > limit) != wrong
    return passed


if __name__ == "__main__":
    every = ranks, intervals, posteriors, misfits
    parts = [part for part in every if part.__name__ in sys.argv] or every
    sys.exit(not all([part("--quick" in sys.argv) for part in parts]))  # noqa: C419
