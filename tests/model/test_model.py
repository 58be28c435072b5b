"""Names of parameters, priors, and the mistakes that a model refuses."""

import numpy as np
import pytest
from scipy import integrate, stats
from support import posterior_of

import pymc_lifetest as lt
from pymc_lifetest.lifetimes.life import LifeParameters
from pymc_lifetest.model.priors import log_kernel

DATA = lt.LifeData(
    [1, 2, 3, 4],
    cause=[1, 2, 1, 2],
    stress={"g": ["a", "b", "a", "b"], "v": [10, 9, 100, 9], "one": 5, "gap": [1, None, 1, 2]},
)
GAMMA = lt.Prior("Gamma", alpha=1, beta=5)


@pytest.mark.parametrize(
    ("model", "names"),
    [
        (lt.LifeModel(lt.Chen), ["rate", "shape"]),
        (lt.LifeModel(lt.Chen, priors={"scale": GAMMA}, fixed={"shape": 1}), ["rate", "scale"]),
        (lt.LifeModel(lt.Exponential, stress=lt.PerLevel("v", "rate")), ["rate[9]", "rate[10]", "rate[100]"]),
        (lt.LifeModel(lt.Exponential, stress=lt.Factor("v")), ["rate", "factor[10]", "factor[100]"]),
        (
            lt.LifeModel(lt.Exponential, stress=[lt.Factor("g", "a"), lt.Factor("v", 10)]),
            ["rate", "factor[g]", "factor[v, 9]", "factor[v, 100]"],
        ),
        (
            lt.LifeModel(
                lt.Weibull,
                stress=lt.Factor("g", "a"),
                causes=[1, 2],
                shared=["shape"],
                fixed={"factor[2]": 1},
            ),
            ["shape", "scale[1]", "scale[2]", "factor[1]"],
        ),
        (lt.LifeModel({1: lt.Exponential, 2: lt.Lognormal}), ["rate[1]", "mu[2]", "sigma[2]"]),
    ],
)
def test_names_of_parameters(model, names):
    assert list(LifeParameters.of(model, DATA).free) == names


def test_an_entrys_own_prior_wins():
    other = lt.Prior("Exponential", lam=1)
    model = lt.LifeModel(lt.Exponential, causes=[1, 2], priors={"rate[2]": other, "rate": GAMMA})
    assert posterior_of(model, DATA).priors == {"rate[1]": GAMMA, "rate[2]": other}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"family": lt.Weibull(1, 2)}, "takes the family itself"),
        ({"family": "weibull"}, "subclass of lt.Family"),
        ({"priors": {"beta": GAMMA}}, "priors names 'beta', but the parameters are 'shape', 'scale'"),
        ({"priors": {"shape": 2}}, "must be a Prior"),
        ({"priors": {"shape[1]": GAMMA}}, r"priors names 'shape\[1\]'"),
        ({"priors": {"shape": GAMMA}, "fixed": {"shape": 1}}, "both fixed and"),
        ({"priors": {"shape": lt.Prior("Normal", upper=0)}}, "puts no mass"),
        ({"fixed": {"shape": -1}}, "shape is -1, but must be above 0"),
        ({"shared": ["shape"]}, "no causes"),
        ({"causes": "12"}, "list of distinct names"),
        ({"causes": [1, 3]}, r"Row 2 .*cause is '2'"),
        ({"stress": lt.Factor("g")}, "have no order"),
        ({"stress": lt.Factor("g", "c")}, "use is 'c'"),
        ({"stress": lt.Factor("one")}, "only the level"),
        ({"stress": lt.Factor("volts")}, "needs the stress 'volts'"),
        ({"stress": lt.Factor("gap")}, r"Row 2 .*gap is missing"),
        ({"stress": lt.Arrhenius("g", "C")}, "needs numbers"),
        ({"stress": lt.PerLevel("g", "rate")}, "PerLevel names 'rate'"),
        ({"stress": [lt.Factor("v", 9), lt.Arrhenius("v", "C", 10)]}, "only one"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(lt.DataError, match=message):
        posterior_of(lt.LifeModel(**({"family": lt.Weibull} | arguments)), DATA)


def test_more_mistakes():
    with pytest.raises(lt.DataError, match="no failure in the data names one"):
        lt.fit(lt.LifeModel(lt.Weibull, causes=[1, 2]), lt.LifeData([1, 2]), "ml")
    with pytest.raises(lt.DataError, match="mid-life"):
        stepped = lt.LifeData([1, 3], profile=lt.Steps("s", [1, 2], [2]))
        lt.fit(lt.LifeModel(lt.Weibull, stress=lt.PerLevel("s", "shape")), stepped, "ml")
    with pytest.raises(lt.DataError, match="absolute zero"):
        lt.Arrhenius("t", "K", use=-5)
    with pytest.raises(lt.DataError, match="no option 'drawz'"):
        lt.fit(lt.LifeModel(lt.Weibull), DATA, drawz=5)
    with pytest.raises(lt.EstimationError, match="only one level"):
        lt.fit(lt.LifeModel(lt.Weibull, stress=lt.Arrhenius("one", "C", use=0)), DATA)


PRIORS = [
    ("Beta", {"alpha": 2, "beta": 3}),
    ("Beta", {"mu": 0.4, "sigma": 0.1}),
    ("Cauchy", {"alpha": -1, "beta": 2}),
    ("ChiSquared", {"nu": 3}),
    ("Exponential", {"lam": 2}),
    ("Exponential", {"scale": 2}),
    ("Gamma", {"alpha": 0.7, "beta": 1.4}),
    ("Gamma", {"mu": 2, "sigma": 0.5}),
    ("HalfCauchy", {"beta": 2}),
    ("HalfNormal", {"sigma": 2}),
    ("HalfStudentT", {"nu": 4, "sigma": 2}),
    ("InverseGamma", {"alpha": 3, "beta": 2}),
    ("InverseGamma", {"mu": 3, "sigma": 2}),
    ("Laplace", {"mu": 0.3, "b": 2}),
    ("Logistic", {"mu": 1, "s": 2}),
    ("LogNormal", {"mu": 1, "sigma": 2}),
    ("Normal", {"mu": 1, "tau": 4}),
    ("StudentT", {"nu": 4, "mu": 1, "sigma": 2}),
    ("TruncatedNormal", {"mu": 1, "sigma": 2, "lower": 0}),
    ("Uniform", {"lower": 0, "upper": 3}),
    ("Weibull", {"alpha": 2, "beta": 3}),
]


@pytest.mark.parametrize(("name", "arguments"), PRIORS)
def test_a_prior_means_what_it_means_in_pymc(name, arguments):
    import pymc as pm
    import pytensor

    x = np.array([0.1, 0.35, 0.9])
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        theirs = pm.logp(getattr(pm, name).dist(**arguments), x).eval()
    assert np.ptp(theirs - log_kernel(lt.Prior(name, **arguments), x)) < 1e-6


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("Gama", {}, "must be one of"),
        ("Gamma", {"alpha": 1}, "takes the arguments 'alpha', 'beta'"),
        ("Gamma", {"alpha": -1, "beta": 1}, "alpha is -1"),
        ("Normal", {"sigma": 0}, "sigma is 0"),
        ("Uniform", {"lower": 2, "upper": 1}, "no mass"),
    ],
)
def test_bad_priors(name, arguments, message):
    with pytest.raises(lt.DataError, match=message):
        lt.Prior(name, **arguments)


@pytest.mark.parametrize(
    ("family", "name", "fixed", "prior", "law"),
    [
        (
            lt.Weibull,
            "scale",
            {"shape": 2},
            lt.Prior("Gamma", alpha=2, beta=1, lower=1, upper=3),
            stats.gamma(2),
        ),
        (lt.Lognormal, "mu", {"sigma": 2}, lt.Prior("Normal", lower=-1, upper=0.5), stats.norm()),
        (lt.Gompertz, "shape", {"rate": 0.1}, lt.Prior("Exponential", lam=1), stats.expon()),
    ],
)
def test_the_density_in_coordinates_keeps_a_truncated_priors_meaning(family, name, fixed, prior, law):
    posterior = posterior_of(lt.LifeModel(family, priors={name: prior}, fixed=fixed), DATA)
    centre, root, settings = posterior.frame
    z = centre + np.linspace(-40, 40, 8001)[:, None] * root
    mass, values = np.exp(posterior.log_density(z, settings)), posterior.space.decode(z.T, settings)[0]
    np.testing.assert_allclose(posterior.space.encode(values, settings)[3900:4100], z[3900:4100], atol=1e-9)

    def moment(k):
        def integrand(x):
            return x**k * law.pdf(x) * np.exp(family(**fixed, **{name: x}).logpdf(DATA.time).sum())

        return integrate.quad(integrand, *posterior.bounds[name], epsabs=0)[0]

    assert mass @ values[name] / mass.sum() == pytest.approx(moment(1) / moment(0), rel=1e-7)


def test_default_priors_do_not_depend_on_which_level_is_use():
    """Carried to another use level, the density changes only by the Jacobian of that change."""
    data = lt.datasets.load("device_a")
    at_10, at_60 = (
        posterior_of(lt.LifeModel(lt.IGLED, stress=lt.Arrhenius("temp_c", "C", use)), data) for use in (10, 60)
    )
    z = np.random.default_rng(0).normal(size=(5, 4)) * 0.3
    assert np.ptp(at_10.log_density(z, at_10.settings) - at_60.log_density(z, at_60.settings)) < 1e-8
