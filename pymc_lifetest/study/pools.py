"""Executors and Dask clients behind one small interface, in which no wait lasts for ever."""

import time
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, Protocol

from pymc_lifetest.errors import DataError, LifeTestError, warn

_LOOK_EVERY = 1.0  # seconds of silence between looks at a cluster's health
_REPLY_WITHIN = 30.0  # seconds for a scheduler's reply, as in Dask's own limit for a connection
_WARN_AFTER = 30.0  # seconds with no worker. Dask restarts one in a few
_GIVE_UP_AFTER = 300.0  # seconds with no worker, and none asked for. A cloud replaces a machine in a minute or two


class Died(Exception):
    """The task's worker died."""


class Stopped(LifeTestError):
    """The workers cannot finish the run. The message says why, and what to mend."""


class Pool(Protocol):
    def submit(self, *call: Any) -> Any:
        """Start a function with its arguments, and give the task."""

    def ended(self) -> Any:
        """Wait for a task to end, and give it."""

    def result(self, task: Any) -> Any:
        """What a task that is `done()` gave. It raises `Died`, `Stopped`, or the task's own error."""

    def drop(self, task: Any) -> None:
        """Give up a task, without waiting."""


def pool_of(executor: Any) -> "Futures | Dask":
    if hasattr(executor, "get_executor"):
        return Dask(executor, {})
    if type(executor).__module__ == "distributed.cfexecutor":  # its futures never end if fetching a result fails
        return Dask(vars(executor)["_client"], vars(executor)["_kwargs"])
    if not hasattr(executor, "submit"):
        raise DataError(
            f"executor is {executor!r}, but must be a concurrent.futures executor or a Dask Client. "
            "For a number of local processes use workers=."
        )
    return Futures(executor)


def _cancelled() -> Stopped:
    return Stopped(
        "The study's tasks were cancelled, as when an executor is shut down or a cluster is restarted. "
        "Run again with an executor that is open."
    )


def _closed(detail: str) -> Stopped:
    return Stopped(f"The executor takes no more work ({detail}). Run again with one that is open.")


class Futures:
    """Any `concurrent.futures` executor."""

    def __init__(self, executor: Executor) -> None:
        self._executor, self._ended = executor, SimpleQueue[Future[Any]]()

    def submit(self, *call: Any) -> Future[Any]:
        try:
            task = self._executor.submit(*call)
        except BrokenExecutor as error:
            raise Died from error
        except RuntimeError as error:
            raise _closed(str(error)) from error
        task.add_done_callback(self._ended.put)  # `wait` never sees a task that a shutdown cancelled
        return task

    def ended(self) -> Future[Any]:
        while True:
            with suppress(Empty):  # on Windows, Ctrl-C cannot break a wait that has no limit
                return self._ended.get(timeout=_LOOK_EVERY)

    def result(self, task: Future[Any]) -> Any:
        try:
            return task.result()
        except BrokenExecutor as error:
            raise Died from error
        except CancelledError as error:
            raise _cancelled() from error
        except RuntimeError as error:
            if type(error).__name__ == "ShutdownExecutorError":  # loky's way to cancel
                raise _cancelled() from error
            raise

    def drop(self, task: Future[Any]) -> None:
        task.cancel()


class Dask:
    """A Dask client. It waits without end for a worker or a reply, so each wait here has a limit."""

    def __init__(self, client: Any, options: dict[str, Any]) -> None:
        self._client, self._options, self._ended = client, options | {"pure": False}, SimpleQueue[Any]()
        self._last_worker_seen, self._has_warned = time.monotonic(), False

    def submit(self, function: Any, *arguments: Any) -> Any:
        self._require_open()
        try:
            task = self._client.submit(partial(function, *arguments), **self._options)  # Dask looks inside arguments
            task.add_done_callback(self._ended.put)
        except Exception:
            self._require_open()
            raise
        return task

    def ended(self) -> Any:
        while True:
            try:
                task = self._ended.get(timeout=_LOOK_EVERY)
            except Empty:
                self._require_workers()
            else:
                self._last_worker_seen = time.monotonic()
                return task

    def result(self, task: Any) -> Any:
        from distributed import KilledWorker

        while True:
            self._require_open()
            try:
                return task.result(timeout=_REPLY_WITHIN)
            except KilledWorker as error:
                raise Died from error
            except Exception as error:
                if task.status == "error":
                    raise
                self._require_open()
                if task.status == "cancelled":
                    raise _cancelled() from error
                if not isinstance(error, TimeoutError):
                    raise Stopped(f"A result could not be fetched ({error!r}). Check the cluster.") from error
            self._require_workers()  # the result was lost with its worker, and Dask computes it again

    def drop(self, task: Any) -> None:
        with suppress(RuntimeError):  # the client's loop is closed
            task.release()

    def _require_open(self) -> None:
        if self._client.status != "running":
            raise _closed(f"the Dask client is {self._client.status}")

    def _require_workers(self) -> None:
        self._require_open()
        with suppress(OSError, RuntimeError):  # no reply counts as no worker
            if self._client.nthreads(callback_timeout=_REPLY_WITHIN):
                self._last_worker_seen = time.monotonic()
                return
        waited = time.monotonic() - self._last_worker_seen
        are_coming = bool(getattr(self._client.cluster, "requested", None))  # as jobs in a batch queue are
        if waited > _GIVE_UP_AFTER and not are_coming:
            raise Stopped(
                f"The Dask cluster has had no worker for {waited:.0f} s. Start some, or wait for them with "
                "client.wait_for_workers(1), and run again."
            )
        if waited > _WARN_AFTER and not self._has_warned:
            self._has_warned = True
            warn(f"The Dask cluster has had no worker for {waited:.0f} s. The study is waiting for one.")
