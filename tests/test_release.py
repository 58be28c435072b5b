"""All that a release offered still works. Additions are free. `release.py` made the records."""

import json
import shutil
from concurrent.futures import Executor

import numpy as np
import pytest
import release
from support import Lomax

import pymc_lifetest as lt

FOLDERS = sorted(release.DATA.glob("release_*"))
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lifetest.LifeTestWarning")


@pytest.fixture(params=FOLDERS, ids=lambda path: path.name)
def folder(request):
    return request.param


def recorded(folder, name):
    return json.loads((folder / f"{name}.json").read_text(encoding="utf-8"))


def broken_calls(then, now):
    """The arguments for which a call that was valid would now fail, or mean something else."""
    if then is None:
        return []
    if now is None:
        return ["it cannot be called"]
    current = {name: (position, kind, default) for position, (name, kind, default) in enumerate(now)}
    broken = []
    for position, (name, kind, default) in enumerate(then):
        if kind.startswith("VAR_"):
            kept = any(kind == other for _, other, _ in now)
        elif name in current:
            new_position, new_kind, new_default = current[name]
            kept = new_kind in (kind, "POSITIONAL_OR_KEYWORD") and default in (None, new_default)
            kept = kept and (kind not in BY_POSITION or position == new_position)
        else:
            kept = False
        if not kept:
            broken.append(name)
    known = [name for name, _, _ in then]
    required = [name for name, kind, default in now if default is None and not kind.startswith("VAR_")]
    return broken + [name for name in required if name not in known]


@pytest.mark.parametrize(
    ("now", "broken"),
    [
        (lambda a, b=1, d=3, *, c=2, e=4: None, []),
        (lambda a=0, b=1, c=2: None, []),
        (lambda a, d=3, b=1, *, c=2: None, ["b"]),
        (lambda a, *, b=1, c=2: None, ["b"]),
        (lambda a, b=1, *, c=3: None, ["c"]),
        (lambda x, b=1, *, c=2: None, ["a", "x"]),
    ],
)
def test_the_comparison_of_arguments_allows_additions_alone(now, broken):
    assert broken_calls(release.arguments(lambda a, b=1, *, c=2: None), release.arguments(now)) == broken


def test_names_and_arguments(folder):
    then, now = recorded(folder, "names"), release.names(lt, "lt")
    assert not set(then) - set(now)
    assert not {name: broken for name in then if (broken := broken_calls(then[name], now[name]))}


def test_attributes_and_columns(folder):
    now = release.results(folder)
    for name, labels in recorded(folder, "results").items():
        assert not set(labels) - set(release.contents(now[name])), name


def test_datasets(folder):
    for name, columns in recorded(folder, "datasets").items():
        assert set(columns) <= set(lt.datasets.load(name).to_frame())


def test_flags(folder):
    now = release.flags()
    for flag, then in recorded(folder, "flags").items():
        assert set(then["choices"]) <= set(now[flag]["choices"]), flag
        assert then["is_flag"] == now[flag]["is_flag"], flag
        # Unless the fit is saved, the default method is now a quicker way to the same posterior. test_cli covers both.
        assert then["default"] == now[flag]["default"] or flag == "fit --method", flag
        assert then["multiple"] <= now[flag]["multiple"], flag
    required = {flag for flag, then in recorded(folder, "flags").items() if then["required"]}
    commands = {flag.split()[0] for flag in recorded(folder, "flags")}
    assert {flag for flag, facts in now.items() if facts["required"] and flag.split()[0] in commands} <= required


def test_json_keys(folder):
    assert not set(recorded(folder, "json_keys")) - set(release.json_keys())


@pytest.mark.parametrize(
    "path", [path for each in FOLDERS for path in sorted(each.glob("*.nc"))], ids=lambda x: f"{x.parent.name}/{x.stem}"
)
def test_a_saved_fit_gives_what_it_gave(path):
    then, now = recorded(path.parent, "fits")[path.stem], release.answers(lt.load(path, Lomax))
    for name, value in then.items():
        assert now[name] == (pytest.approx(value, rel=1e-5, nan_ok=True) if isinstance(value, float) else value), name


class NoWork(Executor):
    def submit(self, *args, **kwargs):
        raise AssertionError("A replicate that was saved is being computed again.")


def test_a_checkpoint_resumes_and_extends(folder, tmp_path):
    path, saved = shutil.copy(folder / "study.npz", tmp_path), release.SAVED_REPLICATES
    resumed = release.study().run(saved, executor=NoWork(), checkpoint=path, progressbar=False)
    extended = release.study().run(release.MORE_REPLICATES, checkpoint=path, progressbar=False)
    assert resumed.seed == extended.seed == 7
    for name, values in recorded(folder, "study").items():
        then, now = np.array(values), extended.estimates[name].values
        np.testing.assert_allclose(resumed.estimates[name], then[:saved], rtol=1e-12)
        np.testing.assert_allclose(now[:saved], then[:saved], rtol=1e-12)
        np.testing.assert_allclose(now[:, :-1], then[:, :-1], rtol=1e-5)
        np.testing.assert_allclose(now[:, -1], then[:, -1], rtol=0.2)  # a sampler's draws may change
