"""What a release promises, read off the package through its public names.

To record a release, run this with that release on the path, and commit the folder that it writes:

    python tests/release.py <commit>

`test_release.py` holds the package to every such folder. Add to the cases here, but change none.
"""

import dataclasses
import inspect
import json
import sys
import warnings
from importlib import metadata
from pathlib import Path

import numpy as np
import pandas as pd
from click.testing import CliRunner
from support import Lomax, hard

import pymc_lifetest as lt

DATA = Path(__file__).parent / "data"
SAVED_REPLICATES, MORE_REPLICATES = 4, 7
PROTOCOLS = ("__call__", "__float__", "__iter__", "__len__")


def command():
    (script,) = metadata.entry_points(group="console_scripts", name="lifetest")
    return script.load()


def arguments(function):
    """The name, the kind and the default of each argument. None where Python cannot tell."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[x.name, x.kind.name, None if x.default is x.empty else shown(x.default)] for x in found]


def shown(default):
    """A default as text. A sentinel has no text that lasts."""
    return "sentinel" if " at 0x" in repr(default) or default is dataclasses.MISSING else repr(default)


def members(thing):
    """The public names of a module, a class or an object, without those that come from Python itself."""
    if inspect.ismodule(thing):
        return list(thing.__all__)
    kind = thing if inspect.isclass(thing) else type(thing)
    own = [base for base in kind.__mro__ if base.__module__.startswith("pymc_lifetest")]
    names = [name for base in own for name in vars(base)]
    if dataclasses.is_dataclass(thing):
        names += [field.name for field in dataclasses.fields(thing)]
    if not inspect.isclass(thing):
        names += getattr(thing, "__dict__", {})
    return sorted({name for name in names if not name.startswith("_") or name in PROTOCOLS})


def names(thing, path):
    """Every public name below `thing`, with its arguments if it can be called."""
    found = {}
    for name in members(thing):
        member, inner = inspect.getattr_static(thing, name, None), f"{path}.{name}"
        if inspect.ismodule(thing) or isinstance(member, classmethod | staticmethod):
            member = getattr(thing, name)
        found[inner] = arguments(member) if callable(member) else None
        if inspect.ismodule(thing) and (inspect.ismodule(member) or inspect.isclass(member)):
            found |= names(member, inner)
    return found


def fits():
    """The model, the data, the method and the options of each saved fit."""
    nagy, arrhenius = lt.zoo.exponential_step_stress, lt.Arrhenius("temp_c", unit="C", use=25)
    device = lt.LifeModel(lt.Lognormal, stress=lt.Arrhenius("temp_c", unit="C", use=10)), lt.datasets.load("device_a")
    shifted = lt.LifeModel(lt.with_threshold(lt.Weibull), stress=arrhenius)
    arms = [lt.Arm(lt.plans.TypeII(30, 25), at={"temp_c": level}) for level in (60, 80, 100)]
    truth = {"shape": 2.5, "scale": 1e4, "threshold": 5e3, "activation_energy": 0.6}
    heated = lt.simulate(shifted, arms, truth, 0)
    progressive = lt.plans.Progressive([1, 0, 2] * 6).simulate(lt.Weibull(2, 10), 1)
    inspected = lt.plans.Inspections(60, [3, 6, 9, 12]).simulate(lt.Weibull(2, 10), 1)
    ramp = lt.concat(
        lt.plans.TypeII(12, 8).observe(np.arange(1.0, 9) * k, **where)
        for k, where in ((1, {"profile": lt.Ramp("volts", 10, rate=2)}), (4, {"at": {"volts": 10}}))
    )
    solar = lt.LifeModel(lt.Weibull, stress=lt.Factor("temp_k"), causes=["cause1", "cause2"], shared=["shape"])
    few = {"draws": 100}
    return {
        "ml": (*device, "ml", {}),
        "ml_on_a_bound": (lt.LifeModel(lt.with_threshold(lt.Weibull)), hard("threshold_runs_away"), "ml", {}),
        "ml_two_parameter_exponential": (lt.LifeModel(lt.with_threshold(lt.Exponential)), progressive, "ml", {}),
        "ml_threshold_under_arrhenius": (shifted, heated, "ml", {}),
        "ml_ramp": (lt.LifeModel(lt.Weibull, stress=lt.InversePower("volts"), fixed={"shape": 2}), ramp, "ml", {}),
        "ml_inspections": (lt.LifeModel(lt.Weibull), inspected, "ml", {}),
        "ml_own_family": (lt.LifeModel(Lomax), lt.plans.Complete(300).simulate(Lomax(2, 50), 1), "ml", {}),
        "importance": (*device, "importance", few),
        "importance_threshold_under_arrhenius": (shifted, heated, "importance", few),
        "importance_causes_and_steps": (solar, lt.datasets.load("solar_lighting"), "importance", few),
        "importance_prior_on_b10": (
            lt.LifeModel(lt.Weibull, priors={"B10": lt.Prior.between(1, 9)}),
            progressive,
            "importance",
            few,
        ),
        "exact": (nagy.model(), nagy.data(), "exact", few),
        "metropolis": (lt.LifeModel(lt.Weibull), progressive, "metropolis", few),
    } | (fits_of_format_2(device, progressive) if hasattr(lt, "mixture") else {})


def fits_of_format_2(device, progressive):
    """What the second release could save, and the first could not."""
    rng, few = np.random.default_rng(2), {"draws": 100}
    lives = 10 * rng.weibull(2, 80)
    field = lt.LifeData(lives[lives < 12], weight=rng.uniform(0.5, 2, (lives < 12).sum()), truncated_at=12)
    two = lt.LifeModel(lt.mixture(lt.Weibull, lt.Weibull)), lt.LifeData(np.append(lives, 100 * rng.weibull(8, 60)))
    stress = {"load": rng.uniform(1, 3, 120), "line": rng.choice(["a", "b", "c"], 120)}
    regression = lt.LifeData(100 * rng.weibull(2, 120) / stress["load"], stress=stress)
    load, line = lt.LogLinear("load", use=1), lt.Factor("line", use="a")
    crossed = lt.LifeModel(lt.Loglogistic, stress=[load, line, lt.Interaction(load, line)])
    by_line = lt.LifeModel(lt.Weibull, stress=lt.PerLevel("line", "scale", use="a"))
    return {
        "ml_weights_and_truncation": (lt.LifeModel(lt.Weibull), field, "ml", {}),
        "ml_mixture": (*two, "ml", {}),
        "ml_interaction": (crossed, regression, "ml", {}),
        "ml_normal": (lt.LifeModel(lt.Normal), hard("normal_six_units"), "ml", {}),
        "ml_exponentiated": (lt.LifeModel(lt.exponentiated(lt.Exponential)), progressive, "ml", {}),
        "mps": (lt.LifeModel(lt.Weibull), progressive, "mps", {}),
        "importance_mixture": (*two, "importance", few),
        "importance_per_level": (by_line, regression, "importance", few),
        "importance_interaction": (crossed, regression, "importance", few),
        "importance_pareto": (lt.LifeModel(lt.Pareto), lt.LifeData(5 + 5 * rng.pareto(3, 40)), "importance", few),
        "nuts": (*device, "nuts", few),
    }


def answers(fit):
    """What a saved fit must give. A threshold's Wald limits are left out, since they can pass the first failure."""
    maximized = fit.method in ("ml", "mps")
    columns = ["estimate"] if maximized else ["estimate", "mean", "sd", "lower", "upper"]
    if maximized and "threshold" not in fit.summary().index:
        columns += ["sd", "lower", "upper"]
    interval, late = "wald" if maximized else "eti", fit.data.time.max()
    tables = {
        "summary": fit.summary(interval=interval),
        "quantile": fit.quantile([0.1, 0.5], interval=interval),
        "reliability": fit.reliability(late, interval=interval),
    }
    numbers = {
        f"{name}.{row}.{column}": float(table.loc[row, column])
        for name, table in tables.items()
        for row in table.index
        for column in columns
    }
    numbers |= {name: getattr(fit, name) for name in ("loglik", "aic", "bic") if fit.method == "ml"}
    numbers |= {"units": fit.data.n_units, "failures": fit.data.n_failures, "time": fit.data.time.sum()}
    return numbers | {"method": fit.method, "seed": fit.random_seed, "model": repr(fit.model)}


def study():
    model = lt.LifeModel(lt.Exponential, priors={"rate": lt.Prior("Gamma", alpha=1, beta=1)})
    estimators = {
        "ML": lt.ML(),
        "Bayes": lt.Bayes(lt.Linex(0.5)),
        "EBayes": lt.EBayes({"rate": lt.Hyperprior(c=1)}),
        "sampled": lt.Bayes(method="importance"),
    }
    return lt.Study(model, lt.plans.TypeII(30, 20), {"rate": 0.5}, estimators, ["rate", lt.Reliability(1)])


def results(folder):
    """An example of each kind of object and table that the package returns."""
    ml, bayes, exact, causes = (
        lt.load(folder / f"{name}.nc")
        for name in ("ml_inspections", "importance", "exact", "importance_causes_and_steps")
    )
    complete = lt.fit(lt.LifeModel(lt.Weibull), lt.plans.Complete(40).simulate(lt.Weibull(2, 10), 1), "ml")
    run = study().run(2, random_seed=1, progressbar=False)
    ebayes = exact.ebayes("rate[1]", {"rate[1]": lt.Hyperprior(c=1)})
    found = {"MLFit": ml, "BayesFit": bayes, "exact fit": exact, "LifeData": ml.data, "LifeModel": ml.model}
    found |= {"Prior": bayes.priors["sigma"], "Estimate": exact.estimate("rate[1]"), "loo": bayes.loo()}
    found |= {"EBayesEstimate": ebayes, "grid": ebayes.grid, "ks_test": complete.ks_test(), "covariance": ml.covariance}
    found |= {"outcome": lt.plans.TypeII(3, 2).outcome(np.array([1.0, 2.0, 3.0])), "to_frame": causes.data.to_frame()}
    found |= {"StudyResult": run, "study.summary": run.summary(), "problems": run.problems()}
    found |= {"estimates": run.estimates, "kaplan_meier": lt.kaplan_meier(bayes.data), "turnbull": lt.turnbull(ml.data)}
    found |= {"incidence": causes.incidence(5, "cause1"), "forecast": bayes.forecast(100)}
    found |= {"acceleration_factor": bayes.acceleration_factor({"temp_c": 40})}
    found |= {"predictive_check": ml.predictive_check(20)}
    for name, fit in (("ml", ml), ("bayes", bayes)):
        found |= {f"{name}.summary": fit.summary(), f"{name}.compare": lt.compare([fit])}
        found |= {f"{name}.{method}": getattr(fit, method)(0.5) for method in ("reliability", "hazard", "quantile")}
        found |= {f"{name}.mean_life": fit.mean_life(), f"{name}.table": fit.table(lt.Quantile(0.1))}
    return found | (results_of_the_second_release(ml, bayes, run) if hasattr(lt, "design") else {})


def results_of_the_second_release(ml, bayes, run):
    weibull, truth, b10 = lt.LifeModel(lt.Weibull), lt.Weibull(2, 1000), lt.Quantile(0.1)
    known = lt.LifeModel(lt.Weibull, fixed={"shape": 2})
    return {
        "evaluate": lt.design.evaluate(weibull, lt.plans.TypeI(80, 900), truth),
        "sample_size": lt.design.sample_size(weibull, lambda n: lt.plans.TypeI(n, 800), truth, b10, factor=1.3),
        "removals": lt.design.removals(weibull, truth, b10, n=26, failures=24),
        "demonstration": lt.design.demonstration(known, lt.Reliability(100), 0.9, prob=0.9, failures=0, time=150),
        "next_failures": bayes.next_failures(2),
        "order_statistic": bayes.order_statistic(1, 50),
        "ml.forecast": ml.forecast(3),
    }


def contents(result):
    """The labels of a table or an array, or the attributes of any other object."""
    if isinstance(result, pd.DataFrame):
        return [*result.columns, *(f"index {name}" for name in result.index.names)]
    if hasattr(result, "coords"):
        return [*result.coords, *getattr(result, "data_vars", ())]
    return members(result)


def flags():
    """Each flag of each command, with its choices, and whether it is required, takes a value or can be repeated."""
    found = {}
    for name, each in command().commands.items():
        for option in each.params:
            facts = {"required": option.required, "multiple": option.multiple}
            facts |= {
                "is_flag": getattr(option, "is_flag", False),
                "choices": list(getattr(option.type, "choices", ())),
            }
            facts["default"] = option.default if isinstance(option.default, str | float) else None
            found |= {f"{name} {flag}": facts for flag in option.opts}
    return found


def json_keys():
    """The path of every key in what the commands print with --json."""

    def paths(value, path):
        inner = value.items() if isinstance(value, dict) else ()
        return [path, *(each for key, x in inner for each in paths(x, f"{path}/{key}"))]

    shared = [str(lt.datasets.path("device_a")), "--family", "lognormal", "--arrhenius", "temp_c", "--unit", "C"]
    found = []
    for name, more in (("fit", ["--reliability", "1000"]), ("compare", [])):
        for method in ("ml", "importance"):
            run = CliRunner().invoke(command(), [name, *shared, *more, "--method", method, "--seed", "1", "--json"])
            found += paths(json.loads(run.stdout), f"{name} {method}")
    return found


def record(commit):
    folder = DATA / f"release_{commit}"
    folder.mkdir()
    saved = {}
    for name, (model, data, method, options) in fits().items():
        fit = lt.fit(model, data, method, 1, progressbar=False, **options)
        saved[name] = answers(fit)
        fit.save(folder / f"{name}.nc")
    study().run(SAVED_REPLICATES, random_seed=7, checkpoint=folder / "study.npz", progressbar=False)
    estimates = study().run(MORE_REPLICATES, random_seed=7, progressbar=False).estimates
    parts = {
        "names": names(lt, "lt"),
        "results": {name: contents(result) for name, result in results(folder).items()},
        "flags": flags(),
        "json_keys": dict.fromkeys(json_keys()),
        "datasets": {name: list(lt.datasets.load(name).to_frame()) for name in lt.datasets.names()},
        "fits": saved,
        "study": {name: estimates[name].values.tolist() for name in ("estimate", "risk", "lower", "upper")},
    }
    for name, part in parts.items():
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in part.items())
        (folder / f"{name}.json").write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")


if __name__ == "__main__":
    warnings.simplefilter("ignore", lt.LifeTestWarning)
    record(sys.argv[1])
