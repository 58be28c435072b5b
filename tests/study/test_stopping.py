"""A study whose workers die or go away finishes, or ends with a message. It never waits for ever."""

import os
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor

import numpy as np
import pytest
from study.editing import estimates, factors, study_of

import pymc_lifetest as lt
from pymc_lifetest.study import checkpoint, pools

LOCAL = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}


def done_in(path):
    with np.load(path) as archive:
        return list(np.flatnonzero(archive["done_0"]))


class Failing(Executor):
    """It runs three tasks at once, and gives each later one to `end`."""

    def __init__(self, end):
        self.end, self.left = end, 3

    def submit(self, function, *arguments):
        task, self.left = Future(), self.left - 1
        task.set_result(function(*arguments)) if self.left >= 0 else self.end(task)
        return task


def refuse(task):
    raise RuntimeError("cannot schedule new futures after shutdown")


@pytest.mark.parametrize(
    ("end", "message"),
    [
        (lambda task: task.set_exception(BrokenExecutor()), "A worker of the executor died"),
        (Future.cancel, "tasks were cancelled"),
        (refuse, "takes no more work"),
    ],
)
def test_an_executor_that_fails_leaves_the_finished_replicates(end, message, tmp_path):
    study, path = study_of(lt.ML()), tmp_path / "study.npz"
    with pytest.raises(lt.LifeTestError, match=f"{message}.*With checkpoint="):
        estimates(study, executor=Failing(end))
    with pytest.raises(lt.LifeTestError, match=rf"{message}.*study.npz holds the finished replicates \(3\)"):
        estimates(study, executor=Failing(end), checkpoint=path)
    assert done_in(path) == [0, 1, 2]
    np.testing.assert_allclose(factors(study, checkpoint=path, workers=1), 1, rtol=1e-5)


def test_a_checkpoint_that_cannot_be_saved_does_not_end_the_run(tmp_path):
    (folder := tmp_path / "here").mkdir()

    class Moving(ThreadPoolExecutor):
        def submit(self, *call):
            if folder.exists():
                folder.rename(tmp_path / "gone")
            return super().submit(*call)

    with Moving(1) as executor, pytest.warns(lt.LifeTestWarning, match="the checkpoint is behind") as caught:
        found = factors(study_of(lt.ML()), executor=executor, checkpoint=folder / "study.npz")
    np.testing.assert_allclose(found, 1, rtol=1e-5)
    assert len(caught) == 1


@pytest.mark.slow
@pytest.mark.parametrize("as_executor", [False, True])
def test_a_replicate_that_kills_dask_workers_is_named(as_executor, tmp_path):
    distributed, dask = pytest.importorskip("distributed"), pytest.importorskip("dask")
    fatal, path = study_of(lt.ML()).data(5, 1).time[0], tmp_path / "study.npz"

    def mine(model, data):
        if data.time[0] == fatal:
            os._exit(9)
        return {"rate": 1 / data.time.mean()}

    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),  # each restart takes seconds
        distributed.LocalCluster(n_workers=1, **LOCAL) as cluster,
        distributed.Client(cluster) as client,
        pytest.raises(lt.LifeTestError, match=r"Replicate 5 kills its worker.*study.data\(5, 1\)"),
    ):
        estimates(study_of(mine), executor=client.get_executor() if as_executor else client, checkpoint=path)
    assert 5 not in done_in(path)


@pytest.fixture
def client():
    """Dask in threads of this process."""
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(n_workers=1, processes=False, protocol="tcp://", **LOCAL) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def after_the_first_result(mishap, monkeypatch):
    mishaps, add = [mishap], checkpoint.State.add

    def add_and_spoil(*arguments):
        add(*arguments)
        while mishaps:
            mishaps.pop()()

    monkeypatch.setattr(checkpoint.State, "add", add_and_spoil)


def test_a_dask_cluster_that_has_lost_its_workers_ends_the_run(client, monkeypatch):
    def remove_workers():
        client.cluster.scale(0)
        client.sync(until_scaled)
        for name, seconds in {"_LOOK_EVERY": 0.01, "_REPLY_WITHIN": 0.1, "_GIVE_UP_AFTER": 0}.items():
            monkeypatch.setattr(pools, name, seconds)

    async def until_scaled():
        await client.cluster

    after_the_first_result(remove_workers, monkeypatch)
    with pytest.raises(lt.LifeTestError, match="has had no worker"):
        estimates(study_of(lt.ML()), 64, executor=client)


def test_a_dask_client_that_is_closed_ends_the_run(client, monkeypatch):
    after_the_first_result(client.close, monkeypatch)
    with pytest.raises(lt.LifeTestError, match="takes no more work"):
        estimates(study_of(lt.ML()), 64, executor=client)


def test_an_estimators_error_comes_back_from_dask(client):
    with pytest.raises(lt.DataError, match="The estimator 'mine' raised KeyError"):
        estimates(study_of(lambda model, data: {}["rate"]), executor=client)
