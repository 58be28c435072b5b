"""The precision of a target's estimate: by the delta method, and by simulated tests."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pymc_lifetest._support.progress import progress
from pymc_lifetest.data.lifedata import last_times
from pymc_lifetest.design.truths import Truths
from pymc_lifetest.errors import DataError, EstimationError
from pymc_lifetest.lifetimes.life import LifeParameters
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.lifetimes.simulation.simulator import Design, Simulator
from pymc_lifetest.ml.fitting import maximize
from pymc_lifetest.targets.base import Target, link_of, linked_values, range_of, target_values


def is_positive(target: Target, layout: LifeParameters) -> bool:
    return range_of(target, layout)[0] >= 0


@np.errstate(all="ignore")
def on_scale(target: Target, layout: LifeParameters, values: Mapping[str, Any], log: bool) -> np.ndarray:
    """The target or its logarithm, by parameter set and point."""
    return (
        link_of(target, layout).log(linked_values(target, layout, values))
        if log
        else target_values(target, layout, values)
    )


def gradient_of(target: Target, truths: Truths, log: bool) -> np.ndarray:
    """By parameter set, parameter and point."""
    slopes = truths.slopes(on_scale(target, truths.layout, truths.beside, log))[1]
    if not np.isfinite(slopes).all():
        rule = "positive and finite, to have a logarithm" if log else "finite"
        raise DataError(f"The target {target} must be {rule}, at and beside the planning values. Choose another.")
    return slopes


def variances(gradient: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """By any leading axes of the covariance, parameter set and point."""
    return (gradient * (covariance @ gradient)).sum(axis=-2)


def simulated(
    design: Design,
    truths: Truths,
    targets: Sequence[tuple[Target, bool]],
    replicates: int,
    rng: np.random.Generator,
    progressbar: bool,
) -> list[tuple[float, float]]:
    """With its Monte Carlo error: each target's sd, and the mean failures, duration and share with no estimate."""
    layout, errors, facts = truths.layout, [], []
    simulators: dict[int, Simulator] = {}
    with progress(replicates, "tests", progressbar) as bar:
        for i in rng.choice(len(truths), replicates, p=truths.weights):
            truth = truths.one(i)
            if i not in simulators:
                simulators[i] = Simulator(layout.model, design, truth)
            data = simulators[i](rng)
            try:
                found = maximize(LifeProblem(simulators[i].layout, data, derived=True)).values
            except EstimationError:
                facts.append((data.n_failures, last_times(data).max(), True))
            else:
                facts.append((data.n_failures, last_times(data).max(), False))
                both = {name: np.array([truth[name], found[name]]) for name in truth}
                errors.append([np.diff(on_scale(target, layout, both, log)[:, 0]).item() for target, log in targets])
            bar.update()
    rows = [(np.nan, np.nan)] * len(targets)
    if len(errors) > 1:
        with np.errstate(all="ignore"):
            squares = (np.array(errors) - np.mean(errors, axis=0)) ** 2
            sd = np.sqrt(squares.sum(axis=0) / (len(errors) - 1))
            rows = list(zip(sd, squares.std(axis=0) / (2 * sd * np.sqrt(len(errors))), strict=True))
    return rows + list(zip(np.mean(facts, axis=0), np.std(facts, axis=0, ddof=1) / np.sqrt(replicates), strict=True))
