"""The five papers' examples, put together from the general parts alone."""

import warnings

from support import REFERENCE, assert_near, entry

import pymc_lifetest as lt

NAGY = REFERENCE["exponential_step_stress"]["change_0_5_limit_1_6"]
POSTERIORS = {
    "rabie": REFERENCE["exponentiated_gamma_palt"]["bayes"],
    "nagy": {rate: {"mean": NAGY[rate]["bayes"]["squared"]} for rate in ("rate1", "rate2")},
    "alghamdi": REFERENCE["gompertz_competing_risks"]["bayes"],
    "zhang": {name: REFERENCE["chen_bathtub"]["unknown_shape"]["bayes"][name] for name in ("rate", "shape")},
    "mahmoud": REFERENCE["igled_progressive"]["bayes"],
}


def gamma(alpha, beta):
    return lt.Prior("Gamma", alpha=alpha, beta=beta)


def rabie(lower=1):
    rain = lt.datasets.load("rainfall").time
    use = lt.plans.GeneralizedHybridI(26, 15, 21, 4.8).observe(rain[:26], at={"group": "use"})
    hot = lt.plans.GeneralizedHybridI(30, 20, 25, 4.8).observe(rain[26:], at={"group": "hot"})
    priors = {"shape": gamma(0.8, 1.6), "factor": gamma(0.7, 1.4)}
    stress = lt.Factor("group", use="use", acts_on="time", lower=lower)
    return lt.LifeModel(lt.ExponentiatedGamma, stress=stress, priors=priors), lt.concat([use, hot])


def nagy(change=0.5, limit=1.6):
    steps = lt.Steps("step", levels=[1, 2], changes=[change])
    data = lt.plans.HybridI(34, 25, limit).observe(lt.datasets.load("vinyl_chloride").time, profile=steps)
    priors = {"rate[1]": gamma(0.6, 0.7), "rate[2]": gamma(0.4, 0.8)}
    return lt.LifeModel(lt.Exponential, stress=lt.PerLevel("step", "rate"), priors=priors), data


def alghamdi():
    plan = lt.plans.GeneralizedHybridI(30, 15, 25, 2.5)
    groups = lt.datasets.load("gompertz_two_causes").to_frame().groupby("group", sort=False)
    data = lt.concat([plan.observe(rows.time, rows.cause, at={"group": name}) for name, rows in groups])
    model = lt.LifeModel(
        lt.Gompertz,
        stress=lt.Factor("group", use="use", acts_on="hazard"),
        causes=["1", "2"],
        shared=["shape", "factor"],
        priors={"shape": gamma(1, 2), "rate": gamma(1, 5), "factor": gamma(0, 0)},
    )
    return model, data


def zhang(shape=None):
    data = lt.plans.GeneralizedHybridI(60, 15, 18, 2).observe(lt.datasets.load("appliances").time)
    prior = gamma(0.6119, 0.1523)
    if shape is None:
        return lt.LifeModel(lt.Chen, priors={"rate": prior, "shape": prior}), data
    return lt.LifeModel(lt.Chen, priors={"rate": prior}, fixed={"shape": shape}), data


def mahmoud():
    use = lt.plans.Progressive([0, 0, 0, 0, 0, 2]).observe([18.2, 20.5, 22.5, 24.2, 24.2, 33.8], at={"temp": 213})
    hot = lt.plans.Progressive([2, 0, 0, 0, 0]).observe([14.2, 14.8, 16.2, 16.7, 18.9], at={"temp": 231})
    priors = {
        "linear": lt.Prior("Uniform", lower=0, upper=100),
        "quadratic": lt.Prior("Uniform", lower=0, upper=5000),
        "shape": gamma(2, 0.5),
        "factor": gamma(2, 0.1),
    }
    return lt.LifeModel(lt.IGLED, stress=lt.Factor("temp", acts_on="hazard"), priors=priors), lt.concat([use, hot])


def device_a():
    return lt.LifeModel(lt.Lognormal, stress=lt.Arrhenius("temp_c", unit="C", use=10)), lt.datasets.load("device_a")


def check_posterior(paper, fit):
    """Every Bayes and E-Bayes number of the reference file, within four Monte Carlo errors."""
    losses = {"squared": lt.Squared(), "linex": lt.Linex(1.5)}
    for name, expected in POSTERIORS[paper].items():
        assert_near(fit.estimate(entry(name)), expected["mean"])
        if "sd" in expected:
            with warnings.catch_warnings():  # a few draws can carry the variance of a long-tailed parameter
                warnings.filterwarnings("ignore", ".*a few draws carry")
                variance = fit.estimate(lambda p, x=name, m=expected["mean"]: (p[entry(x)] - m) ** 2)
            assert_near(variance, expected["sd"] ** 2)
        if "linex" in expected:
            assert_near(fit.estimate(name, losses["linex"]), expected["linex"])
    if paper == "rabie":
        for key, hyper in lt.zoo.exponentiated_gamma_palt.hyperpriors().items():
            for name, expected in REFERENCE["exponentiated_gamma_palt"][f"ebayes_{key}"].items():
                for word, loss in losses.items():
                    assert_near(fit.ebayes(name, {name: hyper[name]}, loss), expected[word])
    if paper == "zhang":
        expected = REFERENCE["chen_bathtub"]["unknown_shape"]
        assert_near(fit.estimate(lt.Reliability(0.5)), expected["bayes"]["reliability"]["mean"])
        for name, value in expected["ebayes_pi1"].items():
            assert_near(fit.ebayes(name, lt.zoo.chen_bathtub.hyperpriors(parameters=[name])["pi1"]), value)
