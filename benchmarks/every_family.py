"""Maximum likelihood for every family that a peer has, with a third of the units censored at random."""

import numpy as np
from scipy import stats
from timing import best_of, heading, row, timed

import pymc_lifetest as lt

SLOW = 0.5  # seconds, beyond which a fit is timed only once

# For each law, its name in SurPyval, lifelines and `reliability`, or else its SciPy law.
PEERS = [
    (lt.Exponential(0.01), "Exponential", "Exponential", "Exponential_1P"),
    (lt.Weibull(1.8, 100), "Weibull", "Weibull", "Weibull_2P"),
    (lt.Lognormal(4, 0.7), "LogNormal", "LogNormal", "Lognormal_2P"),
    (lt.Loglogistic(3, 100), "LogLogistic", "LogLogistic", "Loglogistic_2P"),
    (lt.Gamma(2.5, 40), "Gamma", None, "Gamma_2P"),
    (lt.GeneralizedGamma(4, 0.6, 0.5), "GeneralizedGamma", "GeneralizedGamma", None),
    (lt.ExponentiatedWeibull(1.5, 100, 2), "ExpoWeibull", None, None),
    (lt.Gompertz(0.004, 0.02), "Gompertz", None, None),
    (lt.BirnbaumSaunders(0.6, 100), "BirnbaumSaunders", None, None),
    (lt.InverseGaussian(3, 100), "InverseGaussian", None, None),
    (lt.Normal(100, 15), "Normal", None, "Normal_2P"),
    (lt.SmallestExtremeValue(100, 6), "Gumbel", None, "Gumbel_2P"),
    (lt.Lomax(1.5, 100), stats.lomax),
    (lt.BurrXII(2, 100, 1.5), stats.burr12),
]


def peers_of(names, t, failed):
    """Functions that give the maximum of the log-likelihood."""
    import lifelines
    import surpyval
    from reliability import Fitters

    def with_scipy():
        law = names[0](*names[0].fit(stats.CensoredData.right_censored(t, ~failed), floc=0, scale=t.mean()))
        return law.logpdf(t[failed]).sum() + law.logsf(t[~failed]).sum()

    if len(names) == 1:
        return {"SciPy": with_scipy}
    quiet = {"show_probability_plot": False, "print_results": False}
    every = {
        "SurPyval": lambda: -getattr(surpyval, names[0]).fit(t, c=1 - failed).neg_ll(),
        "lifelines": lambda: getattr(lifelines, f"{names[1]}Fitter")().fit(t, failed).log_likelihood_,
        "reliability": lambda: getattr(Fitters, f"Fit_{names[2]}")(t[failed], t[~failed], **quiet).loglik,
    }
    return {peer: function for (peer, function), name in zip(every.items(), names, strict=True) if name}


def least_time(function):
    seconds, result = timed(function)
    return (seconds, result) if seconds > SLOW else best_of(function, 3)


def compared(law, names, n):
    """Our time, and the fastest peer that reaches our maximum. Large data go to the two that are quick enough."""
    rng = np.random.default_rng(1)
    life, stop = law.rvs(n, rng), np.maximum(law.rvs(n, rng), law.rvs(n, rng))
    t, failed = np.minimum(life, stop), life < stop
    status, model = np.where(failed, "failed", "censored"), lt.LifeModel(type(law))
    seconds, loglik = best_of(lambda: lt.fit(model, lt.LifeData(t, status), "ml").loglik, 3)
    peers = {name: x for name, x in peers_of(names, t, failed).items() if n < 1000 or name != "reliability"}
    results = {name: least_time(peer) for name, peer in peers.items()}
    if any(other > loglik + 1e-3 for _, other in results.values()):
        raise SystemExit(f"A peer finds a higher maximum for {law}: {results} against {loglik}")
    right = {name: time for name, (time, other) in results.items() if other > loglik - 0.01}
    if not right:
        return 1e3 * seconds, "none finds it", "-"
    return 1e3 * seconds, min(right, key=right.get), min(right.values()) / seconds


def families():
    columns = ("ours, ms", "fastest peer", "ratio")
    heading("ML by family", "Family", *(f"{n} rows: {column}" for n in ("100", "100,000") for column in columns))
    for law, *names in PEERS:
        row(type(law).__name__, *compared(law, names, 100), *compared(law, names, 10**5))
