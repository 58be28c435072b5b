"""When NUTS compiles, where, and by which route. The law is exponential, so that a gamma posterior is the answer."""

import ctypes
import sys
import threading
from collections import OrderedDict
from dataclasses import dataclass

import numpy as np
import pytensor
import pytest
from numba.core import event
from scipy import stats
from support import assert_mean, quiet_fit

import pymc_lifetest as lt
from pymc_lifetest.bayes import compiling, routes

PRIORS = {"rate": lt.Prior("Gamma", alpha=2, beta=3)}
MODEL = lt.LifeModel(lt.Exponential, priors=PRIORS)
FEW = lt.LifeData([1, 2, 4, 5], ["failed", "failed", "failed", "censored"], count=[5, 6, 7, 8])
SPEED = 1.0


def assert_gamma_posterior(fit, speed=1.0):
    data = fit.data
    law = stats.gamma(2 + data.n_failures, scale=1 / (3 + speed * (data.time - data.entry) @ data.count))
    assert fit.method == "nuts"
    assert_mean(fit._draws["rate"], law.mean())
    assert_mean((fit._draws["rate"] - law.mean()) ** 2, law.var())


def own_family(cell):
    @dataclass(frozen=True)
    class Own(lt.Family):
        rate: float
        speed = 1.0

        def log_hazards(self, log_t):
            log_rate = lt.math.log(self.rate) + np.log(SPEED * self.speed * cell["speed"])
            return log_rate + 0.0 * log_t, log_rate + log_t

    return Own


@pytest.mark.slow
def test_a_change_to_anything_that_a_family_reads_is_compiled(monkeypatch):
    cell = {"speed": 1.0}
    family = own_family(cell)

    def check(family, speed):
        assert_gamma_posterior(quiet_fit(lt.LifeModel(family, priors=PRIORS), FEW), speed)

    check(family, 1)
    monkeypatch.setitem(globals(), "SPEED", 2.0)
    check(family, 2)
    family.speed = 0.5
    check(family, 1)
    cell["speed"] = 2.0
    check(family, 2)
    check(own_family({"speed": 0.5}), 1)  # another class of the same name


@pytest.mark.slow
def test_numba_works_in_the_calling_thread(monkeypatch):
    threads = set()

    class Listener(event.Listener):
        def on_start(self, _):
            threads.add(threading.get_ident())

        on_end = on_start

    monkeypatch.setattr(compiling, "_compiled", OrderedDict())
    with event.install_listener("numba:compiler_lock", Listener()):  # held to compile, and to load from disk
        assert_gamma_posterior(quiet_fit(MODEL, FEW))
    assert threads == {threading.get_ident()}


@pytest.mark.slow
def test_large_data_and_several_cores_run_side_by_side(monkeypatch):
    runs, run = [], routes.SideBySide.run
    monkeypatch.setattr(routes.SideBySide, "run", lambda *arguments: runs.append(1) or run(*arguments))

    def is_side_by_side(data, **options):
        runs.clear()
        assert_gamma_posterior(quiet_fit(MODEL, data, **options))
        return bool(runs)

    life = np.random.default_rng(1).exponential(50, 12_000)
    many = lt.LifeData(1 + np.minimum(life, 80), np.where(life < 80, "failed", "censored"), entry=1)
    assert is_side_by_side(many, draws=250, tune=100, chains=2)
    assert not is_side_by_side(FEW) and not is_side_by_side(FEW, cores=1)
    monkeypatch.setattr(pytensor, "function", lambda *_, **__: pytest.fail("compiled again"))
    assert is_side_by_side(FEW, cores=2)
    assert quiet_fit(MODEL, FEW, cores=2).summary().equals(quiet_fit(MODEL, FEW, cores=3).summary())


# The rest need no compiler: a Python function stands for the compiled code of a normal density.


def normal(x):
    return -(x**2) / 2


class Source:
    """A formula that may change. `build` freezes it as compiling would, and adds `error`."""

    def __init__(self, formula=normal, error=0.0):
        self.formula, self.error, self.builds = formula, error, 0

    def build(self):
        self.builds += 1
        formula = self.formula
        return routes.InTurns(lambda x: (formula(x[0]) + self.error, -x))

    def density(self):
        return compiling.Density(self, self.build, {}, 1, lambda points: self.formula(points[:, 0]))

    def draws(self):
        options = {"draws": 300, "tune": 50, "chains": 1, "seed": 1, "progress_bar": False}
        return compiling.run(self.density(), options).points


@pytest.mark.parametrize(
    "stale",
    [lambda x: 1.00001 * normal(x), lambda x: np.where(x < 2, normal(x), -np.inf)],
    ids=["slightly", "where it has no draws"],
)
def test_code_that_is_stale_gives_way(stale):
    source = Source(stale)
    source.draws()
    source.formula = normal
    np.testing.assert_array_equal(source.draws(), Source().draws())
    assert source.builds == 2


def test_code_that_is_stale_between_the_probes_gives_way():
    source = Source()
    highest = source.draws().max()
    source.formula = lambda x: np.where(abs(x - highest) < 1e-9, -np.inf, normal(x))
    assert highest not in source.draws()


def test_rounding_is_not_taken_for_a_change():
    source = Source(error=1e-5)
    np.testing.assert_array_equal(source.draws(), source.draws())
    assert source.builds == 1


@pytest.mark.parametrize("error", [0.01, -0.01])
def test_code_that_is_wrong_when_new_is_refused(error):
    with pytest.raises(lt.EstimationError, match=r"log density is off by 0\.01.*importance"):
        Source(error=error).draws()


def test_a_fault_in_a_formula_is_not_blamed_on_the_cache():
    with pytest.raises(KeyError, match="typo"):  # and a warning would be raised in its place
        Source(lambda x: {}["typo"]).draws()


def test_ctrl_c_inside_a_callback_of_the_compiler_still_interrupts():
    def pressed():
        raise KeyboardInterrupt

    class Interrupted(Source):
        def build(self):
            if pytensor.config.numba__cache:
                ctypes.CFUNCTYPE(None)(pressed)()
                raise RuntimeError("no compiled object yet")
            return super().build()

    hook = sys.unraisablehook
    with pytest.raises(KeyboardInterrupt):
        Interrupted().draws()
    assert sys.unraisablehook is hook
