"""Running replicates: here, on the local cores, or on any executor."""

import time
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np

from pymc_lifetest.errors import warn
from pymc_lifetest.study.parcel import OtherCode, Parcel, sent, work
from pymc_lifetest.study.pools import Dask, Died, Futures, Pool, Stopped, pool_of
from pymc_lifetest.study.replicate import Records, Setting

_WORTH_A_POOL = 10.0  # seconds of work left. A worker takes a few to start
_TIMED = 3  # replicates that are timed first. The quickest counts, since the first ones fill caches
_TASK_SECONDS = 1.0  # long beside the cost of sending a task, and short for a progress bar
_TASKS_A_CORE = 4  # at the least, so that the cores end together
_IDLE_SECONDS = 30  # for which local workers wait for another run
_FEWEST_TASKS, _LARGEST_TASK = 64, 25  # on an executor, whose size and speed are unknown
_IN_FLIGHT = 2048  # tasks: enough to fill a large cluster
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Batch(NamedTuple):
    """Some replicates of one of the studies."""

    cell: int
    indices: np.ndarray


Results = Iterator[tuple[Batch, Records]]


def run(
    cells: Sequence[Setting], todo: Sequence[Batch], seed: int, executor: Any, workers: int | None
) -> Generator[tuple[Batch, Records], None, None]:
    """The results, in any order. It raises `Stopped` if the workers cannot finish."""
    queue = deque(batch for batch in todo if len(batch.indices))
    if executor is None:
        yield from _on_this_machine(cells, queue, seed, workers)
    else:
        yield from _on_executor(cells, queue, seed, pool_of(executor))


def _on_this_machine(cells: Sequence[Setting], queue: deque[Batch], seed: int, workers: int | None) -> Results:
    """In this process, until the times show that local workers would repay starting them."""
    import loky

    cores, times = workers or loky.cpu_count(), deque[float](maxlen=_TIMED)

    def is_worth_a_pool() -> bool:
        return cores > 1 and len(times) == _TIMED and bool(workers or min(times) * _left(queue) > _WORTH_A_POOL)

    yield from _here(cells, queue, seed, times, until=is_worth_a_pool)
    if not queue:
        return
    size = int(np.clip(_TASK_SECONDS / min(times), 1, max(_left(queue) // (_TASKS_A_CORE * cores), 1)))
    try:
        yield from _on_local_cores(cells, queue, seed, cores, size)
    except OtherCode as reason:
        warn(
            f"The study runs in this process alone, because {reason}. If you have edited a file, reload its module "
            "or restart Python. workers=1 avoids this warning."
        )
        yield from _here(cells, queue, seed, times, until=lambda: False)


def _here(
    cells: Sequence[Setting], queue: deque[Batch], seed: int, times: deque[float], until: Callable[[], bool]
) -> Results:
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):  # as in the workers, so that sums come out the same
        while queue and not until():
            batch, start = _take(queue, 1), time.perf_counter()
            records = cells[batch.cell](seed, batch.indices.tolist())
            times.append(time.perf_counter() - start)
            yield batch, records


def _on_local_cores(cells: Sequence[Setting], queue: deque[Batch], seed: int, cores: int, size: int) -> Results:
    import loky

    def kept_workers() -> Pool:
        return Futures(loky.get_reusable_executor(cores, timeout=_IDLE_SECONDS, env=_ONE_THREAD))

    def new_workers() -> Pool:
        """For the user's code. Old workers keep what no fingerprint sees: a folder, a variable, a file once read."""
        executor = loky.ProcessPoolExecutor(cores, env=_ONE_THREAD)
        started.close()
        started.callback(executor.shutdown, kill_workers=True)
        return Futures(executor)

    def share(parcel: Parcel) -> Results:
        pool = new_workers if parcel.packages else kept_workers
        return _Sharing(parcel, seed, len(cells)).despite_deaths(pool, queue, size, most=2 * cores, tries=2)

    with ExitStack() as started:
        yield from sent(cells, share)


def _on_executor(cells: Sequence[Setting], queue: deque[Batch], seed: int, pool: Pool) -> Results:
    if not queue:
        return
    size = int(np.clip(_left(queue) // _FEWEST_TASKS, 1, _LARGEST_TASK))

    def share(parcel: Parcel) -> Results:
        sharing = _Sharing(parcel, seed, len(cells))
        if isinstance(pool, Dask):  # it outlives its workers, and has tried a task on several before it gives up
            return sharing.despite_deaths(lambda: pool, queue, size, _IN_FLIGHT, tries=1)
        return sharing.spread(pool, queue, size, _IN_FLIGHT, lost=deque())

    try:
        yield from sent(cells, share)
    except Died as error:
        raise Stopped(
            "A worker of the executor died, as when it runs out of memory, and the executor cannot go on. Run "
            "again with a new one, or use workers=, which repeats the lost work."
        ) from error
    except OtherCode as reason:
        raise Stopped(
            f"The workers must have the same code as this process, but {reason}. Reload any module that you have "
            "edited, give the workers the same files, and restart them. Or run with no executor."
        ) from None


class _Sharing(NamedTuple):
    """One run's tasks, on any pool."""

    parcel: Parcel
    seed: int
    n_cells: int

    def despite_deaths(
        self, pool: Callable[[], Pool], queue: deque[Batch], size: int, most: int, tries: int
    ) -> Results:
        """What was lost with a worker runs again one replicate at a time, to find any that kills its worker."""
        suspects, deaths = deque[Batch](), Counter[tuple[int, int]]()
        workers: Pool | None = None
        try:
            while queue or suspects:
                workers, is_trial = workers or pool(), bool(suspects)
                try:
                    if is_trial:
                        yield from self.spread(workers, suspects, 1, 1, lost=suspects)
                    else:
                        yield from self.spread(workers, queue, size, most, lost=suspects)
                except Died as error:
                    workers = None
                    if is_trial:
                        killer = suspects[0].cell, int(suspects[0].indices[0])
                        deaths[killer] += 1
                        if deaths[killer] >= tries:
                            raise self._blame(*killer) from error
        finally:
            queue.extend(suspects)

    def spread(self, pool: Pool, queue: deque[Batch], size: int, most: int, lost: deque[Batch]) -> Results:
        """Keep `most` tasks going. After an error, each batch has been given, or is in `lost` or back in `queue`."""
        running: dict[Any, Batch] = {}
        try:
            while queue or running:
                while queue and len(running) < most:
                    batch = _take(queue, size)
                    with _put_back(batch, queue, lost):
                        running[pool.submit(work, self.parcel, batch.cell, self.seed, batch.indices.tolist())] = batch
                if (task := pool.ended()) in running:  # or it was dropped after an earlier error
                    with _put_back(batch := running.pop(task), queue, lost):
                        records = pool.result(task)
                    yield batch, records
        except Exception:
            for task in [task for task in running if task.done()]:
                with suppress(Exception), _put_back(batch := running.pop(task), queue, lost):
                    yield batch, pool.result(task)
            raise
        finally:
            for task, batch in running.items():
                pool.drop(task)
                queue.append(batch)

    def _blame(self, cell: int, index: int) -> Stopped:
        where = f" of setting {cell + 1}" if self.n_cells > 1 else ""
        return Stopped(
            f"Replicate {index}{where} kills its worker each time that it is run: it may run out of memory, or crash "
            f"in compiled code. study.data({index}, {self.seed}) gives its data."
        )


@contextmanager
def _put_back(batch: Batch, queue: deque[Batch], lost: deque[Batch]) -> Iterator[None]:
    """If the block fails, the batch is still to do."""
    try:
        yield
    except Exception as error:
        (lost if isinstance(error, Died) else queue).appendleft(batch)
        raise


def _left(queue: deque[Batch]) -> int:
    return sum(len(batch.indices) for batch in queue)


def _take(queue: deque[Batch], size: int) -> Batch:
    cell, indices = queue.popleft()
    if len(indices) > size:
        queue.appendleft(Batch(cell, indices[size:]))
    return Batch(cell, indices[:size])
