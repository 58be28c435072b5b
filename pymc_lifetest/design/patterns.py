"""Whether a test identifies the model: at all, and by the failures that it happens to see.

A cell is one step of stress and one cause in one arm. There is an estimate if the cells that see a failure have
information about every parameter between them. Inspections must also bracket failures: a look tells nothing unless
some units fail before it and some outlive it.
"""

from collections.abc import Sequence

import numpy as np

from pymc_lifetest.design.arms import Expected
from pymc_lifetest.errors import DataError, EstimationError
from pymc_lifetest.lifetimes.layout import unidentified
from pymc_lifetest.lifetimes.life import Life, LifeParameters
from pymc_lifetest.lifetimes.simulation.simulator import condition_of
from pymc_lifetest.plans.hybrid import Complete, TypeI
from pymc_lifetest.plans.inspections import Inspections

_SINGULAR = 1e-11  # the least eigenvalue of the information, scaled to a unit diagonal
_MOST_CELLS = 10  # for going through every pattern
_REPLICATES = 1000
_SAFE = 15  # failures expected in a cell, which then all but never stays empty


class Unidentified(DataError, EstimationError):
    """A design says nothing about some parameter, or combination of them."""


@np.errstate(all="ignore")
def standardized(information: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Matrices scaled to a unit diagonal, or to 0 where theirs is 0, and the factors that did it."""
    root = np.sqrt(np.diagonal(information, axis1=-2, axis2=-1))
    factor = np.where(root > 1e-150, 1 / root, 0.0)
    factor = factor[..., :, None] * factor[..., None, :]
    return np.nan_to_num(information * factor), factor


def is_singular(information: np.ndarray) -> np.ndarray:
    return np.linalg.eigvalsh(standardized(information)[0])[..., 0] < _SINGULAR


def inverse(information: np.ndarray) -> np.ndarray:
    scaled, factor = standardized(information)
    return np.linalg.inv(scaled) * factor


def refusal(layout: LifeParameters, information: np.ndarray, failures: float, is_typical: bool) -> Unidentified:
    """Why one matrix is singular."""
    values, vectors = np.linalg.eigh(standardized(information)[0])
    share = (vectors[:, values < _SINGULAR] ** 2).sum(axis=1)
    names = [name for name, each in zip(layout.free, share, strict=True) if each > 1e-3]
    what = (
        f"says nothing about {names[0]}" if len(names) == 1 else f"cannot tell {', '.join(names[:-1])} from {names[-1]}"
    )
    if single := unidentified(layout):
        why = f"{single[0][1]!r} has only one level. Test at a second"
    elif failures < 1e-6:
        why = "no unit is expected to fail. Check the unit of time, or test for longer"
    else:
        why = "failures are expected at too few levels of stress, or between too few inspections. Add one"
    where = "" if is_typical else "At some of the values that the priors in truth allow: "
    return Unidentified(f"{where}The design {what}: {why}, or fix a parameter.")


class Cells:
    """The cells of a test. `counts` has, by parameter set, each one's expected failures, then each look's support."""

    def __init__(self, layout: LifeParameters, arms: Sequence[Expected], known: np.ndarray) -> None:
        """`known` is the information that the test need not supply."""
        self._layout, self._arms, self._truths, self._known = layout, arms, arms[0].course.truths, known
        counts, parts, is_timed = [arm.failures.reshape(len(self._truths), -1) for arm in arms], [], []
        for arm in arms:
            course, step = arm.course, np.searchsorted(arm.course.changes, arm.course.time)
            for i in range(len(course.changes) + 1):
                parts += list(course.information(np.exp(-course.cumulative) * (step == i))[self._truths.heaviest])
            is_timed += [not _looks(arm)] * arm.failures[0].size
        for arm in filter(_looks, arms):
            n = arm.arm.plan.n
            counts.append(_support(-n * np.expm1(-arm.course.clock(np.array(_looks(arm)))), n))
            parts += list(arm.course.at_looks(_looks(arm))[self._truths.heaviest])
        self.counts = np.hstack(counts)
        is_cell = np.arange(len(parts)) < len(is_timed)
        self._views = [is_cell] if is_cell.all() else [is_cell, np.append(is_timed, ~is_cell[len(is_timed) :])]
        size = np.trace(parts, axis1=1, axis2=2)[:, None, None]
        self._information = np.divide(parts, size, out=np.zeros(np.shape(parts)), where=size > 0)

    def suffice(self, chosen: np.ndarray) -> np.ndarray:
        """Whether the cells that each row marks identify the model, and still do with looks for the inspected ones."""
        totals = [np.tensordot(chosen & view, self._information, 1) + self._known for view in self._views]
        return ~np.logical_or.reduce(is_singular(np.array(totals)))

    @property
    def are_safe(self) -> bool:
        """Whether the test all but always has an estimate."""
        return bool(self.suffice((self.counts.min(axis=0) >= _SAFE)[None])[0])

    def chance_of_no_estimate(self, rng: np.random.Generator) -> tuple[float, float]:
        """The chance, and its Monte Carlo error."""
        by_time = all(type(each.arm.plan) in (Complete, TypeI) for each in self._arms)
        if by_time and self.counts.shape[1] <= _MOST_CELLS:
            return self._exactly(), 0.0
        if self.are_safe:
            return 0.0, 0.0
        sets = rng.choice(len(self._truths), _REPLICATES, p=self._truths.weights)
        cells, looks = zip(*(self._simulated(arm, sets, rng) for arm in self._arms), strict=True)
        counts = np.hstack([*cells, *looks])
        lost = ~self.suffice(counts > 0)
        if len(self._layout.free) > 1 and not by_time and not self._known.any():  # one failure, which stops the test
            lost |= (counts.sum(axis=1) == 1) & (self.counts.sum(axis=1).max() < 1 + 1e-6)
        return float(lost.mean()), float(np.sqrt(max(lost.var(), 1 / _REPLICATES) / _REPLICATES))

    def _exactly(self) -> float:
        """By inclusion and exclusion, since units fail independently where no count stops the test."""
        k = self.counts.shape[1]
        patterns = np.indices([2] * k).reshape(k, -1).T
        within, first = np.ones((len(patterns), len(self._truths))), 0
        for arm in self._arms:
            own, n = slice(first, first + arm.failures[0].size), arm.arm.plan.n
            within *= np.clip(1 - (1 - patterns[:, own]) @ self.counts[:, own].T / n, 0, 1) ** n
            first = own.stop
        chances = (within @ self._truths.weights).reshape([2] * k)
        for axis in range(k):
            chances = np.diff(chances, axis=axis, prepend=0.0)
        return float(np.clip(chances.ravel() @ ~self.suffice(patterns > 0), 0, 1))

    def _simulated(self, arm: Expected, sets: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The failures in an arm's cells, and the support of its looks, for a test under each of these sets."""
        n, condition, looks = arm.arm.plan.n, condition_of(arm.arm, self._layout), _looks(arm)
        counts, failed_by = np.zeros((len(sets), *arm.failures.shape[1:])), np.zeros((len(sets), len(looks)))
        for block in np.array_split(np.arange(len(sets)), min(1 + len(sets) * n // 50_000, len(sets))):
            values = {name: array[sets[block]] for name, array in self._truths.values.items()}
            lives = [Life(self._layout, values, condition, cause.name) for cause in self._layout.causes]
            latent = np.array([life.log_time_at(np.log(rng.standard_exponential((len(block), n)))) for life in lives])
            for i, time, cause in zip(
                block, np.exp(latent.min(axis=0).clip(-690, 690)), latent.argmin(axis=0), strict=True
            ):
                failed = np.asarray(arm.arm.plan.conduct(time, rng)[0], dtype=int)
                np.add.at(counts[i], (np.searchsorted(arm.course.changes, time[failed]), cause[failed]), 1)
                failed_by[i] = (time[:, None] <= looks).sum(axis=0)
        return counts.reshape(len(sets), -1), _support(failed_by, n)


def _looks(arm: Expected) -> Sequence[float]:
    return arm.arm.plan.times if isinstance(arm.arm.plan, Inspections) else ()


def _support(failed_by: np.ndarray, n: int) -> np.ndarray:
    """The lesser of the failures before each look and its survivors. With none between them, all looks count as one."""
    support = np.minimum(failed_by, n - failed_by)
    support[:, 1:] = np.minimum(support[:, 1:], failed_by[:, -1:] - failed_by[:, :1])
    return support
