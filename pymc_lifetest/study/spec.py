"""The statement of a study, or of a grid of them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from pymc_lifetest._support.arguments import Seed, listing, whole
from pymc_lifetest._support.files import PathLike
from pymc_lifetest._support.progress import progress
from pymc_lifetest.data import LifeData
from pymc_lifetest.errors import DataError, LifeTestError, warn
from pymc_lifetest.families import Family
from pymc_lifetest.lifetimes.simulation.simulator import Design, Simulator
from pymc_lifetest.model.spec import LifeModel
from pymc_lifetest.study import runner
from pymc_lifetest.study.checkpoint import State
from pymc_lifetest.study.estimators import BuiltIn, Estimator
from pymc_lifetest.study.origins import own_parts, redefined
from pymc_lifetest.study.pools import Stopped
from pymc_lifetest.study.replicate import Records, Setting
from pymc_lifetest.study.result import StudyResult
from pymc_lifetest.targets.base import Target, as_target, one_point, points_of, target_values

_MOST_ESTIMATES = 50_000_000  # 2.8 GB


class _Runnable:
    _cells: list[Setting]
    _settings: pd.MultiIndex | None = None

    def run(
        self,
        replicates: int,
        random_seed: Seed = None,
        executor: Any = None,
        checkpoint: PathLike | None = None,
        *,
        workers: int | None = None,
        progressbar: bool = True,
        trust_checkpoint: bool = False,
    ) -> StudyResult:
        """Simulate and estimate. The result is the same however the work is shared out or interrupted.

        Parameters
        ----------
        replicates
            Their number, in each study of a grid.
        random_seed
            A whole number or a NumPy generator, which makes the result repeatable.
        executor
            Any `concurrent.futures` executor, or a Dask `Client`.
        checkpoint
            A file that is saved as the work goes, and from which it resumes. It serves a longer run too.
        workers
            The number of local processes. By default every core, if the work repays starting them.
        progressbar
            Whether to show progress.
        trust_checkpoint
            Whether to resume though your own code has been edited since, in a way that alters no saved result.

        Returns
        -------
        StudyResult
            Every replicate.

        Examples
        --------
        >>> study = lt.Study(lt.LifeModel(lt.Exponential), lt.plans.TypeII(20, 10), {"rate": 2}, {"ML": lt.ML()})
        >>> result = study.run(10, random_seed=1)
        """
        n = whole("replicates", replicates)
        if workers is not None and whole("workers", workers) and executor is not None:
            raise DataError("Both workers and executor are given, but an executor has its own workers. Choose one.")
        if (size := n * sum(int(np.prod(cell.shape)) for cell in self._cells)) > _MOST_ESTIMATES:
            raise DataError(f"The study would hold {size:,} estimates, but the limit is {_MOST_ESTIMATES:,}. Split it.")
        if names := redefined(self._cells):
            warn(
                f"This study runs the old code of {listing(names)}, which has since been defined again. To run the "
                "new code, import it again if it is from a module, and build the study again."
            )
        cells = [_up_to_date(cell) for cell in self._cells]
        state = State(cells, n, random_seed, checkpoint, trust_checkpoint)
        try:
            _complete(state, n, executor, workers, progressbar)
        except Stopped as error:
            raise LifeTestError(f"{error} {state.what_is_kept()}") from error.__cause__
        kept = [Records(numbers[:n], notes[:n]) for numbers, notes in state.records]
        if failed := sum(int((records.notes[..., 0] != "").any(axis=(1, 2)).sum()) for records in kept):
            message = (
                f"In {failed} of {n * len(cells)} replicates an estimator had no estimate of some target. Its averages "
                "for that target leave those out, which may flatter it. problems() gives the reasons."
            )
            if not state.by_target:
                message += (
                    " The checkpoint is from a release that gave ML no estimate of any target where the likelihood had "
                    "no maximum. Run without it to keep the estimates that exist."
                )
            warn(message)
        return StudyResult(cells, kept, self._settings, state.seed)


def _up_to_date(cell: Setting) -> Setting:
    """A simulator keeps values that it computed, and the user's code may have changed since."""
    if not own_parts([cell]):
        return cell
    old = cell.simulator
    return Setting(Simulator(old.layout.model, old.arms, old.truth), cell.estimators, cell.targets)


def _complete(state: State, n: int, executor: Any, workers: int | None, progressbar: bool) -> None:
    """Run those of the first n replicates that are not yet done."""
    todo = [runner.Batch(i, np.flatnonzero(~done[:n])) for i, done in enumerate(state.done)]
    total, left = n * len(todo), sum(len(batch.indices) for batch in todo)
    try:
        with (
            progress(total, "replicates", progressbar, total - left) as bar,
            closing(runner.run(state.cells, todo, state.seed, executor, workers)) as results,
        ):
            for batch, records in results:
                state.add(*batch, records)
                bar.update(len(batch.indices))
    finally:
        if left:
            state.finish()


class Study(_Runnable):
    """A Monte Carlo comparison of estimators.

    Parameters
    ----------
    model
        The `LifeModel`.
    design
        A plan, an `Arm`, or a list of arms.
    truth
        The value of each parameter, or a family with values. One that the model fixes may be left out.
    estimators
        Names, each with an `ML`, `MPS`, `Bayes`, `EBayes` or `Hierarchical`; those with the same priors share one
        posterior. Or with a function ``(model, data)``, which may take `rng` too, and gives a fit or the
        parameters by name.
    targets
        A list of targets as in `Fit.estimate`, or a dict that names them. By default every free parameter.

    Examples
    --------
    >>> study = lt.Study(lt.LifeModel(lt.Exponential), lt.plans.TypeII(20, 10), {"rate": 2}, {"ML": lt.ML()})
    >>> table = study.run(10, random_seed=1).summary()
    """

    def __init__(
        self,
        model: LifeModel,
        design: Design,
        truth: Mapping[str, float] | Family,
        estimators: Mapping[str, Estimator],
        targets: Sequence[Any] | Mapping[str, Any] | None = None,
    ) -> None:
        simulator = Simulator(model, design, truth)
        if not (
            isinstance(estimators, Mapping)
            and estimators
            and all(isinstance(x, BuiltIn) or (callable(x) and not isinstance(x, type)) for x in estimators.values())
        ):
            raise DataError(
                f"estimators is {estimators!r}, but must be like {{'ML': lt.ML(), 'BS': lt.Bayes(), 'mine': function}}."
            )
        named = _named(simulator.layout.free if targets is None else targets)
        for target in named.values():
            target_values(target, simulator.layout, simulator.truth)
        self._cells = [Setting(simulator, estimators, named)]

    def data(self, replicate: int, random_seed: int) -> LifeData:
        """The data of one replicate of the run with this seed, to look at what went wrong there.

        Parameters
        ----------
        replicate
            Its index, from 0.
        random_seed
            The seed of the run.

        Returns
        -------
        LifeData
            That replicate's data.

        Examples
        --------
        >>> study = lt.Study(lt.LifeModel(lt.Exponential), lt.plans.TypeII(20, 10), {"rate": 2}, {"ML": lt.ML()})
        >>> third = study.data(2, random_seed=1)
        """
        cell = _up_to_date(self._cells[0])
        return cell.data(whole("random_seed", random_seed, 0), whole("replicate", replicate, 0))


class StudyGrid(_Runnable):
    """A study for every combination of some settings, run as one and summarized in one table.

    Every study gets the same seed, so each gives what it would give alone.

    Parameters
    ----------
    build
        A function from the settings to a `Study`.
    **settings
        The values of each of its arguments.

    Examples
    --------
    >>> def study(n):
    ...     return lt.Study(lt.LifeModel(lt.Exponential), lt.plans.Complete(n), {"rate": 2}, {"ML": lt.ML()})
    >>> table = lt.StudyGrid(study, n=[20, 50]).run(10, random_seed=1).summary()
    """

    def __init__(self, build: Callable[..., Study], /, **settings: Iterable[Any]) -> None:
        values = {
            name: list(x) if isinstance(x, Iterable) and not isinstance(x, str) else [] for name, x in settings.items()
        }
        if not values or not all(values.values()):
            raise DataError(f"The settings are {settings!r}, but must be lists that are not empty, as in n=[20, 50].")
        if taken := set(values) & {"estimator", "target", "replicate", "setting", "truth"}:
            raise DataError(f"A setting is called {taken.pop()!r}, which the results use. Rename it.")
        combinations = list(product(*values.values()))
        studies = [build(**dict(zip(values, combination, strict=True))) for combination in combinations]
        if not all(isinstance(study, Study) for study in studies):
            raise DataError("The function of a StudyGrid must return an lt.Study.")
        self._cells = [study._cells[0] for study in studies]
        labels = [[x if np.isscalar(x) else str(x) for x in combination] for combination in combinations]
        self._settings = pd.MultiIndex.from_tuples(map(tuple, labels), names=list(values))


def _named(targets: Any) -> dict[str, Target]:
    if isinstance(targets, Mapping):
        pairs = [(str(name), one_point(target)) for name, target in targets.items()]
    else:
        given = targets if isinstance(targets, list | tuple) else [targets]
        pairs = [(str(point), point) for target in given for point in points_of(as_target(target))]
    if not pairs or len(dict(pairs)) < len(pairs):
        raise DataError(f"The targets are {listing(name for name, _ in pairs)}, but need distinct names. Pass a dict.")
    return dict(pairs)
