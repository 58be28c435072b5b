"""Each public name says what it takes and gives, and has an example that runs."""

import doctest
import inspect
import re
from dataclasses import dataclass

import matplotlib
import numpy as np
import pytest

import pymc_lifetest as lt

RESULTS = (lt.Fit, lt.StudyResult, lt.Estimate, lt.EBayesEstimate, lt.Coordinates)  # these list their attributes
RESULTS += (lt.design.Evaluation, lt.design.Optimum, lt.design.Demonstration)


def is_method(member):
    return inspect.isfunction(member) or inspect.ismethod(member)


def public(module, path="lt"):
    """Each function, class and method. A method comes once, from the class that first defines it."""
    for name in module.__all__:
        thing = getattr(module, name) if name != "MetropolisWithinGibbs" else None  # it would import PyMC here
        if inspect.ismodule(thing):
            yield from public(thing, f"{path}.{name}")
        elif callable(thing) and not (inspect.isclass(thing) and issubclass(thing, Exception)):
            yield f"{path}.{name}", thing
            for key, _ in inspect.getmembers(thing, is_method) if inspect.isclass(thing) else ():
                owner = [base for base in thing.__mro__ if key in vars(base)][-1:]
                if not key.startswith("_") and owner and owner[0].__module__.startswith("pymc_lifetest"):
                    yield f"{owner[0].__name__}.{key}", getattr(owner[0], key)


NAMES = dict(public(lt))


def section(text, title):
    return re.search(rf"^{title}\n-+\n(.*?)(?=^\w+\n-+\n|\Z)", text, re.MULTILINE | re.DOTALL)


def test_arguments_and_results_are_described():
    lacking = {}
    for name, thing in NAMES.items():
        text, signature = inspect.getdoc(thing), inspect.signature(thing)
        found = section(text, "Parameters")
        listed = re.findall(r"\w+", " ".join(re.findall(r"^\S.*", found[1], re.MULTILINE))) if found else []
        is_result = inspect.isclass(thing) and issubclass(thing, RESULTS)
        missing = set() if is_result else set(signature.parameters) - {"self", *listed}
        if not inspect.isclass(thing) and signature.return_annotation is not None and not section(text, "Returns"):
            missing.add("Returns")
        if missing or ">>>" not in text:
            lacking[name] = missing or "Examples"
    assert len(NAMES) > 150 and not lacking


@pytest.fixture(scope="module")
def names():
    """What the examples assume, as the reference says."""
    import pymc as pm

    data = lt.datasets.load("device_a")
    model = lt.LifeModel(lt.Lognormal, stress=lt.Arrhenius("temp_c", unit="C", use=10))
    fit = lt.fit(model, data, "importance", random_seed=1)
    return {"lt": lt, "np": np, "pm": pm, "dataclass": dataclass, "data": data, "model": model, "fit": fit}


@pytest.mark.filterwarnings("ignore::pymc_lifetest.LifeTestWarning")
@pytest.mark.parametrize("name", [*NAMES, "MetropolisWithinGibbs"])
def test_an_example_runs(name, names, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(NAMES.get(name) or getattr(lt, name))
    example = doctest.DocTestParser().get_doctest(text, names | {"__name__": "__main__"}, name, None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted and not failed
