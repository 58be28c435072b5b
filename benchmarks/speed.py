"""Speed and memory, as ratios to peers in the same run. It stops if the two sides' answers disagree.

Usage: python benchmarks/speed.py [PART ...]

The parts are ml, regression, families, sampling, wide, metropolis, study, start, growth, memory, reader and planning.
"""

import compileall
import json
import logging
import sys
import tempfile
import warnings
from pathlib import Path

import arviz as az
import by_hand
import numpy as np
import pandas as pd
import pymc as pm
from every_family import families
from planning import planning
from reading import reader
from regression import regression
from timing import best_of, heading, in_new_process, require, row, timed
from wide import wide

import pymc_lifetest as lt

WEIBULL = lt.LifeModel(lt.Weibull)


def censored_weibull(n):
    rng = np.random.default_rng(1)
    life, stop = 100 * rng.weibull(1.8, n), rng.uniform(0, 250, n)
    return np.minimum(life, stop), life < stop


def against_the_fastest(work, ours, peers, repeats):
    """Every function returns a number. A peer counts if that is ours, and at least one must."""
    seconds, answer = best_of(ours, 3 * repeats)
    results = {name: best_of(peer, repeats) if repeats > 1 else timed(peer) for name, peer in peers.items()}
    right = {name: time for name, (time, other) in results.items() if np.isclose(other, answer, rtol=1e-3)}
    require(right, f"{work}: {answer} against {results}")
    name = min(right, key=right.get)
    wrong = "".join(f"; {other} is wrong" for other in results if other not in right)
    row(work, 1e3 * seconds, 1e3 * right[name], name + wrong, right[name] / seconds)


def ml():
    import lifelines
    import surpyval
    from reliability.ALT_fitters import Fit_Lognormal_Exponential
    from reliability.Fitters import Fit_Weibull_2P
    from scipy import stats

    heading("Maximum likelihood", "Work", "Ours, ms", "Peer, ms", "Fastest peer", "Ratio")
    quiet = {"show_probability_plot": False, "print_results": False}

    def weibull(n):
        t, failed = censored_weibull(n)
        status = np.where(failed, "failed", "censored")
        peers = {
            "SurPyval": lambda: surpyval.Weibull.fit(t, c=1 - failed).params[1],
            "lifelines": lambda: lifelines.WeibullFitter().fit(t, failed).rho_,
            "reliability": lambda: Fit_Weibull_2P(t[failed], t[~failed], **quiet).beta,
            "SciPy": lambda: stats.weibull_min.fit(stats.CensoredData.right_censored(t, ~failed), floc=0)[0],
        }

        def ours():
            return lt.fit(WEIBULL, lt.LifeData(t, status), "ml").estimate("shape").value

        against_the_fastest(f"Weibull, {n:,} rows", ours, peers, {100: 10, 10**5: 2}.get(n, 1))

    for n in (100, 10**5, 10**6):
        weibull(n)

    model, data = by_hand.device_a()[:2]
    (t, n, failed), kelvin = by_hand.columns(data), data.stress["temp_c"] + 273.15
    table = pd.DataFrame({"t": t, "failed": failed, "x": 11604.518 / kelvin, "n": n})
    by_unit = [np.repeat(x[rows], n[rows]) for rows in (failed, ~failed) for x in (t, kelvin)]
    peers = {
        "SurPyval": lambda: (
            -surpyval.AFT(surpyval.LogNormal).fit(x=t, Z=table[["x"]].to_numpy(), c=1 - failed, n=n).neg_ll()
        ),
        "lifelines": lambda: lifelines.LogNormalAFTFitter().fit(table, "t", "failed", weights_col="n").log_likelihood_,
        "reliability": lambda: Fit_Lognormal_Exponential(*by_unit, show_life_stress_plot=False, **quiet).loglik,
    }
    against_the_fastest("Device A", lambda: lt.fit(model, data, "ml").loglik, peers, 3)

    t, failed = censored_weibull(100)
    data = lt.LifeData(t, np.where(failed, "failed", "censored"))
    against_the_fastest(
        "Weibull fit and a profile interval for R(t)",
        lambda: lt.fit(WEIBULL, data, "ml").reliability(50, interval="profile")["lower"].item(),
        {"SurPyval": lambda: np.ravel(surpyval.Weibull.fit(t, c=1 - failed).cb(50, method="lr"))[0]},
        3,
    )


def rate(sample, case, reference=None, seeds=(1, 2, 3)):
    """The median of the least bulk ESS a second. `sample` gives draws by name, with chains down the first axis."""
    rates = []
    for seed in seeds:
        seconds, found = timed(lambda seed=seed: sample(seed))
        draws = {name: np.asarray(found[name]) for name in case.priors if name != "centre"}
        rates.append(min(float(az.ess(x)) for x in draws.values()) / seconds)
        for name, x in draws.items():
            if reference is not None:  # compared by rank, since a stuck chain understates the error of a mean
                share, size = np.mean(x < reference[name]), min(float(az.ess(x)), 1000)
                require(
                    abs(share - 0.5) < 3 / np.sqrt(size), f"{share:.0%} of the draws of {name} lie below our median"
                )
    return float(np.median(rates))


def medians(case):
    return lt.fit(case.model, case.data, "importance", 0, draws=5000).summary()["estimate"]


def ours(case, method, **options):
    return lambda seed: lt.fit(case.model, case.data, method, seed, progressbar=False, **options)._draws


def plain_pymc(case, **options):
    model = by_hand.in_pymc(case)
    options = options or {"nuts_sampler": "pymc"}
    step = {"step": options.pop("step")(model=model)} if "step" in options else {}
    return lambda seed: pm.sample(model=model, random_seed=seed, progressbar=False, **options, **step).posterior


def sampling():
    import jax
    import numpyro
    import nutpie

    numpyro.enable_x64()
    columns = (
        "Ours",
        "Ratio to pm.sample",
        "To nutpie",
        "To NumPyro",
        "With cores=2, to nutpie",
        "Our first call, s",
        "nutpie's compilation, s",
    )
    heading("NUTS, already compiled: the least bulk ESS a second", "Model", *columns)
    for name, build in by_hand.CASES.items():
        case = build()
        first, _ = timed(lambda case=case: ours(case, "nuts")(0))
        compiling, compiled = timed(lambda case=case: nutpie.compile_pymc_model(by_hand.in_pymc(case)))

        @jax.jit  # otherwise NumPyro compiles again for every run
        def run(key, case=case):
            options = {"num_chains": 4, "chain_method": "vectorized", "progress_bar": False}
            chains = numpyro.infer.MCMC(
                numpyro.infer.NUTS(by_hand.in_numpyro(case)), num_warmup=1000, num_samples=1000, **options
            )
            chains.run(key)
            return chains.get_samples(group_by_chain=True)

        def with_numpyro(seed, run=run):
            return jax.block_until_ready(run(jax.random.PRNGKey(seed)))

        peers = [
            plain_pymc(case),
            lambda seed, x=compiled: nutpie.sample(x, seed=seed, progress_bar=False).posterior,
            with_numpyro,
        ]
        for peer in peers:
            peer(0)
        own = rate(ours(case, "nuts"), case, reference := medians(case))
        (side_by_side := ours(case, "nuts", cores=2))(0)
        theirs = [rate(peer, case, reference) for peer in peers]
        row(name, own, *(own / x for x in theirs), rate(side_by_side, case, reference) / theirs[1], first, compiling)


def metropolis():
    heading("20,000 Metropolis sweeps: the least bulk ESS a second", "Model", "Ours", "pm.Metropolis", "Ratio")
    for name, build in list(by_hand.CASES.items())[:4]:
        case = build()
        (peer := plain_pymc(case, step=pm.Metropolis, draws=10_000, chains=2))(0)
        own, theirs = (rate(sample, case, medians(case)) for sample in (ours(case, "metropolis"), peer))
        row(name, own, theirs, own / theirs)


def study():
    heading("A replicate of Mahmoud's study: ML and Bayes", "Ours, ms", "Its least ESS", "pm.sample, ms", "Ratio")
    case, (model, design, truth) = by_hand.igled(), by_hand.igled_design()
    run = lt.Study(model, design, truth, {"ML": lt.ML(), "Bayes": lt.Bayes()}).run
    seconds = best_of(lambda: run(100, 1, workers=1, progressbar=False), 1)[0] / 100
    fits = (lt.fit(model, lt.simulate(model, design, truth, i), "importance", i, draws=500) for i in range(30))
    theirs = np.median([timed(lambda i=i: plain_pymc(case)(i))[0] for i in range(4)][1:])
    row(1e3 * seconds, min(fit.summary()["ess"].min() for fit in fits), 1e3 * theirs, theirs / seconds)


def start():
    heading("From a new process", "Work", "Ours, s", "Peer, s", "Ours over the peer's")
    compileall.compile_dir(Path(lt.__file__).parent, quiet=1)  # as an install does
    own, theirs = (
        best_of(lambda x=x: in_new_process(f"import {x}"), 5)[0] for x in ("pymc_lifetest", "pandas, scipy.special")
    )
    row("Import, against pandas and scipy.special", own, theirs, own / theirs)
    arguments = [
        "fit",
        str(lt.datasets.path("device_a")),
        "--family",
        "lognormal",
        "--arrhenius",
        "temp_c",
        "--unit",
        "C",
        "--json",
    ]
    own, text = best_of(lambda: in_new_process(f"from pymc_lifetest.cli import main; main({arguments!r})")[1], 5)
    sigma = json.loads(text)["parameters"]["sigma"]["estimate"]
    require(abs(sigma - medians(by_hand.device_a())["sigma"]) < 0.03, f"the command gives {sigma}")
    row("lifetest fit on Device A, against that import", own, theirs, own / theirs)
    setup = "import by_hand, pymc_lifetest as lt; case = by_hand.device_a(); "
    sides = {x: f"print(lt.fit(*case[:2], {x!r}, 1).summary()['estimate']['sigma'])" for x in ("nuts", "importance")}
    sides["peer"] = "import pymc; x = pymc.sample(model=by_hand.in_pymc(case), progressbar=False); "
    sides["peer"] += "print(float(x.posterior['sigma'].median()))"
    times = {}
    for side, code in sides.items():
        with tempfile.TemporaryDirectory() as cache:
            folders = {"PYTENSOR_FLAGS": f"base_compiledir={cache}", "NUMBA_CACHE_DIR": cache}
            times[side], answers = zip(*(in_new_process(setup + code, **folders) for _ in range(2)), strict=True)
        require(abs(float(answers[0]) - medians(by_hand.device_a())["sigma"]) < 0.03, f"{side} gives {answers[0]}")
    for side in ("nuts", "importance"):
        for state, own, theirs in zip(("empty", "filled"), times[side], times["peer"], strict=True):
            row(f"Device A by {side}, against pm.sample; disk caches {state}", own, theirs, own / theirs)


def growth():
    heading("Growth", "Work", "Figure")
    small, large = (lt.LifeData(t, np.where(f, "failed", "censored")) for t, f in map(censored_weibull, (10**5, 10**6)))
    case, plan = by_hand.device_a(), lt.Study(WEIBULL, lt.plans.TypeII(30, 20), lt.Weibull(2, 1), {"ML": lt.ML()})
    for work, function, sizes in (
        ("rows, ML", lambda data: lt.fit(WEIBULL, data, "ml"), (small, large)),
        ("replicates", lambda n: plan.run(n, 1, workers=1, progressbar=False), (100, 1000)),
        ("draws, importance", lambda n: lt.fit(*case[:2], "importance", 1, draws=n), (4096, 40960)),
        ("draws, NUTS", lambda n: lt.fit(*case[:2], "nuts", 1, draws=n, progressbar=False), (2000, 20000)),
    ):
        first, second = (best_of(lambda f=function, x=x: f(x), 3)[0] for x in sizes)
        row(f"Time for ten times the {work}", f"{second / first:.1f} times")


def memory():
    heading("Memory", "Work", "Figure")
    # getrusage would report the peak of this process, which a child inherits. The status file needs Linux.
    setup = """
import pymc_lifetest as lt
def peak(): return int(open("/proc/self/status", encoding="utf-8").read().partition("VmHWM:")[2].split()[0]) / 1024
def fit(n, method, seed=1):
    data = lt.plans.Complete(n).simulate(lt.Weibull(2, 1), seed)
    return lt.fit(lt.LifeModel(lt.Weibull), data, method, seed, progressbar=False)
def loop(n, method):
    for i in range(n):
        fit(50, method, i).summary()
    return peak()
"""
    jobs = {
        "Peak memory, ML on 1,000,000 rows": "fit(10**6, 'ml').summary(); print(peak())",
        "Peak memory, NUTS and LOO on 100,000 rows": "x = fit(10**5, 'nuts'); x.idata, x.loo(); print(peak())",
    }
    for x in ("ml", "importance", "nuts"):
        jobs[f"Growth of the peak over 1,000 more fits by {x}"] = f"print(-loop(100, {x!r}) + loop(1000, {x!r}))"
    for work, code in jobs.items():
        row(work, f"{float(in_new_process(setup + code)[1]):.0f} MB")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable(logging.ERROR)
    parts = {
        part.__name__: part
        for part in (
            ml,
            regression,
            families,
            sampling,
            wide,
            metropolis,
            study,
            start,
            growth,
            memory,
            reader,
            planning,
        )
    }
    for part in sys.argv[1:] or parts:
        parts[part]()
