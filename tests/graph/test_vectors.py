"""Many coefficients: the graph keeps its size, and it and NumPy agree with densities written out here."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import stats
from support import assert_mean, posterior_of, quiet_fit

import pymc_lifetest as lt
from pymc_lifetest._numerics import ridges
from pymc_lifetest.bayes import nuts
from pymc_lifetest.graph import gradient, whitening
from pymc_lifetest.problem import vectors

PYTHON = pytensor.Mode("py", None)  # compiles nothing
STEPS = lt.Steps("temp", [20, 50], [0.7])


def lives(levels, covariates=0, rows=120, **columns):
    rng = np.random.default_rng(1)
    stress = {"lot": np.arange(rows) % levels} | {f"x{i}": rng.normal(size=rows) for i in range(covariates)}
    columns = {"status": np.where(np.arange(rows) % 7 == 0, "censored", "failed")} | columns
    return lt.LifeData(rng.weibull(1.5, rows), stress=stress | columns.pop("stress", {}), **columns)


def slopes(number, acts_on="time"):
    return [lt.LogLinear(f"x{i}", use=0, acts_on=acts_on) for i in range(number)]


@np.errstate(over="ignore")  # PyTensor tries each constant as a 32-bit float
def graph_of(posterior):
    x = pt.tensor("x", shape=(len(posterior.space.names),))
    data = {key: pt.as_tensor(array) for key, array in gradient.arrays(posterior).items()}
    values, log_prior = gradient.values_at(posterior, x, data)
    return x, log_prior + posterior.problem.tensor_total(values, data)


def test_the_graph_does_not_grow_with_the_coefficients():
    def nodes(levels, covariates):
        model = lt.LifeModel(lt.Weibull, stress=[lt.Factor("lot"), *slopes(covariates)])
        return len(
            pytensor.graph.FunctionGraph(
                outputs=[graph_of(posterior_of(model, lives(levels, covariates)))[1]]
            ).apply_nodes
        )

    assert nodes(10, 3) == nodes(20, 9)


def two_causes_in_intervals():
    status = np.resize(["failed", "interval", "censored", "left", "failed"], 120)
    cause = np.where(status == "failed", np.resize(["a", "a", "b"], 120), None)
    data = lives(9, 3, status=status, cause=cause, time_end=np.where(status == "interval", 9.0, np.nan))
    return lt.LifeModel({"a": lt.Weibull, "b": lt.Exponential}, stress=[lt.Factor("lot"), *slopes(3, "hazard")]), data


def beside_a_profile():
    stress = [lt.Arrhenius("temp", "C", acts_on="hazard"), lt.Factor("lot", acts_on="hazard"), *slopes(3)]
    return lt.LifeModel(lt.Weibull, stress=stress), lives(9, 3, stress={"temp": [STEPS] * 120})


def held_bounded_and_odd():
    priors = {"factor[3]": lt.Prior("Gamma", alpha=2, beta=1), "factor[5]": lt.Prior("Gamma", alpha=0, beta=0)}
    priors |= {"slope": lt.Prior("Beta", alpha=2, beta=3)}
    stress = [lt.Factor("lot", lower=0.1), *slopes(8)]
    return lt.LifeModel(lt.Weibull, stress=stress, priors=priors, fixed={"factor[2]": 1.5}), lives(11, 8)


@pytest.mark.parametrize("example", [two_causes_in_intervals, beside_a_profile, held_bounded_and_odd])
def test_vectors_give_the_density_and_the_gradient_of_scalars(example, monkeypatch):
    posterior = posterior_of(*example())
    centre, root, settings = posterior.frame
    x, total = graph_of(posterior)
    point, steps = np.random.default_rng(0).normal(size=len(centre)), 1e-5 * np.eye(len(centre))
    with np.errstate(all="ignore"):
        value, slope = pytensor.function([x], [total, pytensor.grad(total, x)], mode=PYTHON)(point)

    def density(points):
        return posterior.log_density(centre + np.atleast_2d(points) @ root.T, settings)

    monkeypatch.setattr(vectors, "FEWEST_IN_NUMPY", 3)
    by_vectors = density(point)[0]
    monkeypatch.setattr(vectors, "FEWEST_IN_NUMPY", np.inf)
    assert [value, by_vectors] == pytest.approx([density(point)[0]] * 2, rel=1e-10)
    np.testing.assert_allclose(slope, (density(point + steps) - density(point - steps)) / 2e-5, atol=1e-6)


@pytest.mark.slow
def test_a_wide_factor_has_its_conjugate_posterior_and_auto_samples_it_by_nuts():
    levels, rate, data = 60, 0.8, lives(60, rows=600)
    priors = {"factor": lt.Prior("Gamma", alpha=2, beta=3), "rate": lt.Prior("LogNormal", mu=np.log(rate), sigma=1e-4)}
    fit = quiet_fit(lt.LifeModel(lt.Exponential, stress=lt.Factor("lot"), priors=priors), data, "auto")
    assert fit.method == "nuts" and not any("Importance" in text for text in fit.warnings)
    for level in range(1, levels):
        own = data.stress["lot"] == level
        law = stats.gamma(2 + (data.status[own] == "failed").sum(), scale=1 / (3 + rate * data.time[own].sum()))
        assert_mean(fit._draws[f"factor[{level}]"], law.mean())
        assert_mean((fit._draws[f"factor[{level}]"] - law.mean()) ** 2, law.var())


def test_a_pymc_model_labels_a_vector_as_before():
    model = lt.LifeModel(lt.Weibull, stress=lt.Factor("lot")).to_pymc(lives(10))
    assert {x.name for x in model.deterministics} == {"shape", "scale", "factor"}
    assert model.named_vars_to_dims["factor"] == ("lot",) and model.coords["lot"] == tuple("123456789")


def test_walks_along_one_coordinate_find_a_higher_mode_that_others_follow():
    def log_density(z):
        modes = np.logaddexp(-(z[:, 1] ** 2) / 2, 3 - (z[:, 1] - 6) ** 2 / 8)
        return modes - ((z[:, [0, 2]] - 1 - 2 * z[:, [1]]) ** 2).sum(axis=1) / 2

    start, root = np.array([1.0, 0.0, 1.0]), np.linalg.cholesky([[5, 2, 4], [2, 1, 2], [4, 2, 5]])
    found = ridges.highest_stop(log_density, start, log_density(start[None])[0], root, [1])
    assert abs(found[1] - 6) < 4 and found[[0, 2]] == pytest.approx(1 + 2 * found[1])
    assert ridges.highest_stop(log_density, start, log_density(start[None])[0], root, []) is None


def test_a_few_axes_whiten_a_factor_of_many_levels():
    posterior = posterior_of(lt.LifeModel(lt.Weibull, stress=lt.Factor("lot")), lives(160, rows=1600))
    centre, root, settings = posterior.frame
    thin = whitening.of(root)
    assert len(thin.axes) <= 4  # two for each parameter of the family
    assert np.linalg.svd(np.linalg.solve(thin.matrix, root))[1] == pytest.approx(1, abs=0.11)
    x, total = graph_of(posterior)
    point = np.random.default_rng(0).normal(size=len(centre))
    expected = posterior.log_density((centre + thin.matrix @ point)[None], settings)[0]
    assert pytensor.function([x], total, mode=PYTHON)(point) == pytest.approx(expected, rel=1e-10)


def test_covariates_do_not_count_as_rows_in_the_choice_of_a_route():
    def is_side_by_side(rows, covariates):
        posterior = posterior_of(lt.LifeModel(lt.Weibull, stress=slopes(covariates)), lives(2, covariates, rows))
        return nuts._is_side_by_side(posterior, None)

    assert is_side_by_side(11_000, 0) and not is_side_by_side(9_000, 0) and not is_side_by_side(1_000, 50)


def test_a_native_model_has_the_likelihood_of_many_coefficients():
    data = lives(10, 3)
    model = lt.LifeModel(lt.Weibull, stress=[lt.Factor("lot"), *slopes(3)]).to_pymc(data, native=True)
    factors, slope = np.linspace(1, 2, 10), np.array([0.1, -0.2, 0.3])
    speed = factors[data.stress["lot"].astype(int)] * np.exp(slope @ [data.stress[f"x{i}"] for i in range(3)])
    law = stats.weibull_min(1.5, scale=2 / speed)
    point = {"shape_log__": np.log(1.5), "scale_log__": np.log(2), "factor_log__": np.log(factors[1:]), "slope": slope}
    with np.errstate(all="ignore"):
        found = model.compile_logp(model.observed_RVs, mode=PYTHON)(point)
    assert found == pytest.approx(np.where(data.status == "failed", law.logpdf(data.time), law.logsf(data.time)).sum())
