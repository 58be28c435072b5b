"""A study never runs, or resumes from, another version of the user's code."""

import json
import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from study.editing import estimates, factors, study_of

import pymc_lifetest as lt

# The checkpoint tries an estimator on one data set. This one's answer there is the same after every edit.
PROBED = float(study_of(lt.ML()).data(0, 0).time[0])
ESTIMATE = f"""
def estimate(model, data):
    return {{"rate": (1 if data.time[0] == {PROBED!r} else factor()) / data.time.mean()}}
"""
LARGEST = "def factor(): return max(rule.k for rule in RULES)"
# In each, factor() gives the number that stands for @. A second text is the module of helpers.
PLACES = {
    "body": ["def factor(): return @"],
    "global": ["K = @\ndef factor(): return K"],
    "default": ["def factor(k=@): return k"],
    "closure": ["factor = (lambda k: lambda: k)(@)"],
    "partial": ["from functools import partial\nfactor = partial(lambda k: k, @)"],
    "cache": ["from functools import cache\n@cache\ndef factor(): return @"],
    "array": ["import numpy as np\nK = np.array([1.0, @])\ndef factor(): return K[1]"],
    "frame": ["import pandas as pd\nK = pd.DataFrame({'k': [@]})\ndef factor(): return K['k'][0]"],
    "law": ["from scipy import stats\nK = stats.norm(@)\ndef factor(): return K.mean()"],
    "method": ["class Rule:\n def __call__(self): return @\nfactor = Rule()"],
    "base": ["class Base:\n k = @\nclass Rule(Base): pass\ndef factor(): return Rule.k"],
    "field": [
        "import dataclasses\n@dataclasses.dataclass\nclass Rule:\n k: int\nR = Rule(@)\ndef factor(): return R.k"
    ],
    "order": ["make = lambda k: lambda: k\nRULES = [make(@), make(5 - @)]\ndef factor(): return RULES[0]()"],
    "choice": [
        "make = lambda k: lambda: k\nRULES = [make(2), make(3)]\nRULES += [RULES[@ - 2]]\nfactor = lambda: RULES[2]()"
    ],
    "set": [
        "class Rule:\n def __init__(self, k): self.k = k\nRULES = {Rule(k / 9) for k in range(9)} | {Rule(@)}\n"
        + LARGEST
    ],
    "module": ["import HELPERS\ndef factor(): return HELPERS.k()", "def k(): return @"],
    "name": ["from HELPERS import factor", "K = @\ndef factor(): return K"],
    "late import": ["def factor():\n from HELPERS import K\n return K", "K = @"],
    "by text": ["K = @\ndef factor(): return globals()['K']"],
    "vars": ["import HELPERS\ndef factor(): return vars(HELPERS)['K']", "K = @"],
}
LOOKUPS = {
    "sys.modules": ["import sys\nK = @\ndef factor(): return getattr(sys.modules[__name__], 'K')"],
    "vars of own": ["K = @\ndef factor():\n import sys\n return vars(sys.modules[__name__])['K']"],
    "alias": ["from sys import modules as loaded\nK = @\ndef factor(): return loaded[__name__].K"],
    "__import__": ["K = @\ndef factor(): return __import__(__name__).K"],
    "frame's globals": ["import inspect\nK = @\ndef factor(): return inspect.currentframe().f_globals['K']"],
    "import_module": ["import importlib\ndef factor(): return importlib.import_module('HELPERS').K", "K = @"],
    "built name": [
        "from importlib import import_module as get\ndef factor(end='helpers'): return get(BEGINNING + end).K\n"
        "BEGINNING = __name__ + '_'",
        "K = @",
    ],
}
PLACES |= LOOKUPS
NOT_COPIED = ("late import", "by text", *LOOKUPS)  # these find the worker's own module as they run


def texts(place, k):
    source, *helpers = (re.sub(r"@(?![a-z])", str(k), text) for text in PLACES[place])
    return source + ESTIMATE, *helpers


@pytest.mark.parametrize("place", PLACES)
def test_a_checkpoint_resumes_after_a_reload_and_is_refused_after_an_edit(place, project):
    path = project.folder / "study.npz"
    estimates(project.load(*texts(place, 2)), 2, checkpoint=path)
    assert list(factors(project.load(*texts(place, 2)), 3, checkpoint=path)) == [2] * 3
    before = path.read_bytes()
    with pytest.raises(lt.DataError, match=r"another version of .*mine_.*trust_checkpoint=True"):
        estimates(project.load(*texts(place, 3)), 4, checkpoint=path)
    assert path.read_bytes() == before


def test_a_trusted_checkpoint_keeps_its_results_and_takes_the_new_code(project):
    path = project.folder / "study.npz"
    estimates(project.load(*texts("body", 2)), 2, checkpoint=path)
    edited = project.load(*texts("body", 3))
    assert list(factors(edited, 3, checkpoint=path, trust_checkpoint=True)) == [2, 2, 3]
    assert list(factors(edited, 4, checkpoint=path)) == [2, 2, 3, 3]


def test_comments_unused_code_and_counters_do_not_spoil_a_checkpoint(project):
    path, counting = project.folder / "study.npz", "CALLS = []\ndef factor():\n CALLS.append(1)\n return 2"
    study = project.load(counting + ESTIMATE)
    for n in (2, 3):
        estimates(study, n, checkpoint=path)
    edited = "# A remark.\ndef unused(): pass\n" + counting.replace("():", '():\n """What it does."""')
    assert list(factors(project.load(edited + ESTIMATE), 4, checkpoint=path)) == [2] * 4


def test_a_checkpoint_with_no_record_of_the_code_resumes_with_a_warning(project):
    path, study = project.folder / "study.npz", project.load(*texts("body", 2))
    estimates(study, 2, checkpoint=path)
    with np.load(path) as archive:
        arrays = dict(archive)
    header = {key: x for key, x in json.loads(arrays["header"].tobytes()).items() if key != "code"}
    np.savez(path, **arrays | {"header": np.frombuffer(json.dumps(header).encode(), dtype=np.uint8)})
    with pytest.warns(lt.LifeTestWarning, match="an earlier release"):
        assert list(factors(study, 3, checkpoint=path)) == [2] * 3


def test_a_study_built_before_a_reload_says_that_its_code_is_old(project):
    source = "def estimate(model, data): return {'rate': %d / data.time.mean()}"
    old = project.load(source % 2)
    project.load(source % 3)
    with pytest.warns(lt.LifeTestWarning, match="old code of 'estimate'"):
        assert list(factors(old, 2)) == [2, 2]


def test_data_follow_a_value_that_an_own_relation_reads():
    power = 1

    class Mine(lt.Relation):
        def feature(self, level):
            return level**power

    def mean_life(model, data):
        return {"rate": 1 / data.time.mean()}

    model, arm = lt.LifeModel(lt.Exponential, stress=Mine("load", use=1)), lt.Arm(lt.plans.Complete(5), at={"load": 2})
    study = lt.Study(model, arm, {"rate": 1, "slope": 1}, {"mine": mean_life}, ["rate"])
    times, power = study.data(0, 1).time, 2  # the factor rises from exp(2 - 1) to exp(4 - 1)
    np.testing.assert_allclose(study.data(0, 1).time, times / np.exp(2))
    np.testing.assert_allclose(estimates(study, 1), np.exp(2) / times.mean())


class Elsewhere(ThreadPoolExecutor):
    """A thread that opens each parcel as another process would, after `prepare` has made it differ from the parent."""

    def __init__(self, prepare):
        super().__init__(1)
        self.prepare = prepare

    def submit(self, function, sent, *arguments):
        return super().submit(function, self.prepare(sent._replace(key=sent.key + " elsewhere")), *arguments)


def test_a_worker_with_another_build_of_the_package_refuses():
    with (
        Elsewhere(lambda sent: sent._replace(platform="Python 2.7")) as executor,
        pytest.raises(lt.LifeTestError, match="same code as this process, but a worker has Python 3.*Python 2.7"),
    ):
        estimates(study_of(lt.ML()), executor=executor)


def test_a_worker_that_has_the_module_is_sent_no_copy_of_its_data(project):
    sizes = []
    study = project.load(
        "import numpy as np\nK = np.random.default_rng(0).random(10**5)\nfactor = lambda: K.ndim" + ESTIMATE
    )
    with Elsewhere(lambda sent: sizes.append(len(sent.content)) or sent) as executor:
        assert list(factors(study, executor=executor)) == [1] * 8
    assert len(sizes) == 8 and max(sizes) < 10**4


@pytest.fixture(scope="module", params=["processes", "dask"])
def lasting(request):
    """One worker that outlives each run, and so keeps the modules that it has loaded."""
    if request.param == "processes":
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
            yield executor
        return
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        yield client


@pytest.mark.slow
@pytest.mark.parametrize("place", PLACES)
def test_a_lasting_worker_runs_the_edited_code_or_refuses(place, project, lasting):
    lasting.submit(exec, f"import sys; sys.path.append({str(project.folder)!r})").result()
    assert list(factors(project.load(*texts(place, 2)), executor=lasting)) == [2] * 8
    edited = project.load(*texts(place, 3))
    if place in NOT_COPIED:
        with pytest.raises(lt.LifeTestError, match=r"a worker has another version of .*\.K"):
            estimates(edited, executor=lasting)
    else:
        assert list(factors(edited, executor=lasting)) == [3] * 8


@pytest.mark.slow
def test_a_worker_that_lacks_the_module_is_sent_a_copy(project, lasting):
    assert list(factors(project.load(*texts("module", 2)), executor=lasting)) == [2] * 8


@pytest.mark.slow
def test_local_workers_run_the_code_that_is_loaded_here(project):
    assert list(factors(project.load(*texts("late import", 2)), workers=2)) == [2] * 8
    assert list(factors(project.load(*texts("late import", 30)), workers=2)) == [30] * 8
    study = project.load(*texts("module", 4))
    project.write(*texts("module", 500))  # with no reload
    assert list(factors(study, workers=2)) == [4] * 8


@pytest.mark.slow
def test_a_study_stays_here_if_local_workers_cannot_have_its_code(project):
    study = project.load(*texts("late import", 2))
    project.write(*texts("late import", 30))
    with pytest.warns(
        lt.LifeTestWarning, match=r"in this process alone, because a worker has another version of .*\.K"
    ):
        assert list(factors(study, workers=2)) == [2] * 8
