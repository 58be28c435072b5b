"""Each model as a competent user would write it without this package, beside the same model in it.

A log-likelihood takes an array module (PyTensor's or JAX's), so PyMC and NumPyro sample the same density.
"""

from typing import Any, NamedTuple

import numpy as np

import pymc_lifetest as lt


class Case(NamedTuple):
    model: Any
    data: Any
    priors: dict  # name: (distribution, its arguments)
    loglik: Any


def columns(data):
    return data.time, data.count, data.status == "failed"


def igled_design():
    plan = lt.plans.Progressive([15] + [0] * 29)
    priors = dict.fromkeys(("linear", "quadratic"), lt.Prior("Uniform", lower=0, upper=10))
    truth = {"linear": 0.6, "quadratic": 0.3, "shape": 1.3, "factor": 1.6}
    return lt.zoo.igled_progressive.model(priors=priors), [lt.Arm(plan, {"temp_c": x}) for x in (213, 231)], truth


def igled():
    model, design, truth = igled_design()
    data = lt.simulate(model, design, truth, 1)
    (t, n, failed), hot = columns(data), data.stress["temp_c"] == 231

    def loglik(xp, p):
        a, factor = p["linear"] / t + p["quadratic"] / (2 * t**2), p["factor"] ** hot.astype(float)
        u = a ** p["shape"]
        log_s = xp.log(-xp.expm1(-u))
        log_f = xp.log(p["shape"] * u / a * (p["linear"] / t**2 + p["quadratic"] / t**3)) - u
        return (n * (failed * (xp.log(factor) + log_f - log_s) + factor * log_s)).sum()

    priors = {"linear": ("Uniform", 0, 10), "quadratic": ("Uniform", 0, 10)}
    return Case(model, data, priors | {"shape": ("Gamma", 2, 0.5), "factor": ("Gamma", 2, 0.1)}, loglik)


def exponentiated_gamma():
    paper = lt.zoo.exponentiated_gamma_palt
    (t, n, failed), hot = columns(data := paper.data()), data.stress["group"] != "use"

    def loglik(xp, p):
        speed = p["factor"] ** hot.astype(float)
        x = speed * t
        log_g = xp.log1p(-xp.exp(-x) * (1 + x))
        log_f = xp.log(p["shape"] * speed * x) - x + (p["shape"] - 1) * log_g
        return (n * xp.where(failed, log_f, xp.log(-xp.expm1(p["shape"] * log_g)))).sum()

    return Case(paper.model(), data, {"shape": ("Gamma", 0.8, 1.6), "factor": ("GammaAbove1", 0.7, 1.4)}, loglik)


def gompertz():
    paper = lt.zoo.gompertz_competing_risks
    (t, n, failed), hot = columns(data := paper.data()), data.stress["group"] != "use"

    def loglik(xp, p):
        factor, rate = p["factor"] ** hot.astype(float), xp.where(data.cause == "1", p["rate[1]"], p["rate[2]"])
        cumulative = factor * (p["rate[1]"] + p["rate[2]"]) * xp.expm1(p["shape"] * t) / p["shape"]
        return (n * (failed * (xp.log(factor * rate) + p["shape"] * t) - cumulative)).sum()

    priors = {"rate[1]": ("Gamma", 1, 5), "rate[2]": ("Gamma", 1, 5), "shape": ("Gamma", 1, 2), "factor": ("LogFlat",)}
    return Case(paper.model(), data, priors, loglik)


def chen():
    t, n, failed = columns(data := lt.zoo.chen_bathtub.data())

    def loglik(xp, p):
        power = t ** p["shape"]
        return (n * (failed * (xp.log(p["rate"] * p["shape"] * power / t) + power) - p["rate"] * xp.expm1(power))).sum()

    priors = dict.fromkeys(("rate", "shape"), ("Gamma", 0.6119, 0.1523))
    return Case(lt.zoo.chen_bathtub.model(shape=None), data, priors, loglik)


def device_a():
    """With the temperature centred, and this package's default priors. `centre` is mu at that temperature."""
    t, n, failed = columns(data := lt.datasets.load("device_a"))
    x = 11604.518 / (data.stress["temp_c"] + 273.15)
    x = x - x[failed].mean()

    def loglik(xp, p):
        z = (np.log(t) - p["centre"] - p["activation_energy"] * x) / p["sigma"]
        return (n * xp.where(failed, -(z**2) / 2 - xp.log(p["sigma"]), p["log_ndtr"](-z))).sum()

    priors = {"centre": ("Normal", np.log(t[failed]).mean(), 20), "sigma": ("LogNormal", 0, 2)}
    model = lt.LifeModel(lt.Lognormal, stress=lt.Arrhenius("temp_c", unit="C", use=10))
    return Case(model, data, priors | {"activation_energy": ("Normal", 0, 10 / np.ptp(x))}, loglik)


CASES = {"IGLED": igled, "exponentiated gamma": exponentiated_gamma, "Gompertz": gompertz, "Chen": chen}
CASES["Device A"] = device_a


def in_pymc(case):
    import pymc as pm
    import pytensor.tensor as pt

    with pm.Model() as model:
        p = {"log_ndtr": lambda z: pm.logcdf(pm.Normal.dist(), z)}
        for name, (kind, *arguments) in case.priors.items():
            if kind == "LogFlat":
                p[name] = pm.Deterministic(name, pt.exp(pm.Flat(f"log_{name}")))
            elif kind == "GammaAbove1":
                p[name] = pm.Deterministic(name, 1 + pm.HalfFlat(f"excess_{name}"))
                pm.Potential(f"prior_{name}", pm.logp(pm.Gamma.dist(*arguments), p[name]))
            else:
                p[name] = getattr(pm, kind)(name, *arguments)
        pm.Potential("likelihood", case.loglik(pt, p))
    return model


def in_numpyro(case):
    import jax
    import numpyro
    from numpyro import distributions

    def model():
        p = {"log_ndtr": jax.scipy.special.log_ndtr}
        for name, (kind, *arguments) in case.priors.items():
            if kind in ("LogFlat", "GammaAbove1"):
                support = distributions.constraints.greater_than(float(kind == "GammaAbove1"))
                x = p[name] = numpyro.sample(name, distributions.ImproperUniform(support, (), ()))
                numpyro.factor(
                    f"prior_{name}", distributions.Gamma(*arguments).log_prob(x) if arguments else -jax.numpy.log(x)
                )
            else:
                p[name] = numpyro.sample(name, getattr(distributions, kind)(*map(float, arguments)))
        numpyro.factor("likelihood", case.loglik(jax.numpy, p))

    return model
