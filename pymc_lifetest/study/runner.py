"""Running replicates: here, on the local cores, or on any executor."""

import time
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from pymc_lifetest.errors import DataError, LifeTestError
from pymc_lifetest.study.replicate import Records, Setting

_WORTH_A_POOL = 10.0  # seconds of work left. A worker takes a few to start
_TASK_SECONDS = 1.0
_IN_FLIGHT = 2048
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Batch(NamedTuple):
    """Some replicates of one of the studies."""

    cell: int
    indices: np.ndarray


class _WorkerDied(LifeTestError):
    """The executor is broken, and these batches were not finished."""

    def __init__(self, lost: list[Batch]) -> None:
        super().__init__(
            "A worker of the executor died, as when it runs out of memory, and the executor cannot go on. Run again "
            "with a new one and a checkpoint, or use workers=, which repeats the lost work."
        )
        self.lost = lost


def run(
    cells: Sequence[Setting], todo: Sequence[Batch], seed: int, executor: Any, workers: int | None
) -> Iterator[tuple[Batch, Records]]:
    """The results, in any order."""
    queue = deque(batch for batch in todo if len(batch.indices))
    if executor is not None:
        size = int(np.clip(_left(queue) // 64, 1, 25))
        yield from _spread(cells, queue, seed, _as_executor(executor), size)
        return
    import loky
    from threadpoolctl import threadpool_limits

    cores, times = workers or loky.cpu_count(), list[float]()
    with threadpool_limits(1):  # as in the workers, so that sums come out the same
        while queue and not (cores > 1 and len(times) == 3 and (workers or min(times) * _left(queue) > _WORTH_A_POOL)):
            batch, start = _take(queue, 1), time.perf_counter()
            records = cells[batch.cell](seed, batch.indices.tolist())
            times = [*times[-2:], time.perf_counter() - start]
            yield batch, records
    if queue:
        size = int(np.clip(_TASK_SECONDS / min(times), 1, max(_left(queue) // (4 * cores), 1)))
        yield from _on_local_cores(cells, queue, seed, cores, size)


def _on_local_cores(
    cells: Sequence[Setting], queue: deque[Batch], seed: int, cores: int, size: int
) -> Iterator[tuple[Batch, Records]]:
    """A worker's death breaks its pool. What was under way then runs one replicate at a time, to find any killer."""
    import loky

    def spread(batches: deque[Batch], size: int, most: int) -> Iterator[tuple[Batch, Records]]:
        pool = loky.get_reusable_executor(cores, timeout=30, env=_ONE_THREAD)
        return _spread(cells, batches, seed, pool, size, most)

    while queue:
        try:
            yield from spread(queue, size, 2 * cores)
        except _WorkerDied as first:
            suspects, deaths = deque(first.lost), Counter[tuple[int, int]]()
            while suspects:
                try:
                    yield from spread(suspects, 1, 1)
                except _WorkerDied as again:
                    suspects.extendleft(again.lost)
                    cell, index = again.lost[0].cell, int(again.lost[0].indices[0])
                    deaths[cell, index] += 1
                    if deaths[cell, index] > 1:
                        where = f" of setting {cell + 1}" if len(cells) > 1 else ""
                        raise LifeTestError(
                            f"Replicate {index}{where} kills its worker each time that it is run: it may run out of "
                            f"memory, or crash in compiled code. study.data({index}, {seed}) gives its data. Any "
                            "checkpoint holds the replicates that were finished."
                        ) from None


def _left(queue: deque[Batch]) -> int:
    return sum(len(batch.indices) for batch in queue)


def _take(queue: deque[Batch], size: int) -> Batch:
    cell, indices = queue.popleft()
    if len(indices) > size:
        queue.appendleft(Batch(cell, indices[size:]))
    return Batch(cell, indices[:size])


def _as_executor(executor: Any) -> Executor:
    if hasattr(executor, "get_executor"):  # a Dask client
        return executor.get_executor(pure=False)
    if not hasattr(executor, "submit"):
        raise DataError(
            f"executor is {executor!r}, but must be a concurrent.futures executor or a Dask Client. "
            "For a number of local processes use workers=."
        )
    return executor


def _spread(
    cells: Sequence[Setting], queue: deque[Batch], seed: int, executor: Executor, size: int, most: int = _IN_FLIGHT
) -> Iterator[tuple[Batch, Records]]:
    import cloudpickle

    payloads = [cloudpickle.dumps(cell) for cell in cells]  # by value, for what a notebook has defined
    running: dict[Future[Records], Batch] = {}
    submitting: list[Batch] = []
    try:
        while queue or running:
            while queue and len(running) < most:
                submitting.append(batch := _take(queue, size))
                future = executor.submit(_work, payloads[batch.cell], seed, batch.indices.tolist())
                running[future] = submitting.pop()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                records = future.result()
                yield running.pop(future), records
    except BrokenExecutor as error:
        raise _WorkerDied([*running.values(), *submitting]) from error
    finally:
        for future in running:
            future.cancel()


@lru_cache(maxsize=4)
def _unpacked(payload: bytes) -> Setting:
    import cloudpickle

    return cloudpickle.loads(payload)


def _work(payload: bytes, seed: int, indices: list[int]) -> Records:
    return _unpacked(payload)(seed, indices)
