"""A `LifeModel` bound to `LifeData`. Each method here hands its job to the module that knows it."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from pymc_lifetest._numerics.pieces import USUAL, Rule
from pymc_lifetest.data.columns import CENSORED
from pymc_lifetest.data.lifedata import LifeData, amounts_of, codes_of, failures_of, take_rows
from pymc_lifetest.lifetimes import canonical, defaults, edges, formulas, refusals, survivors, tensors, thresholds
from pymc_lifetest.lifetimes.anchors import LifeAnchors
from pymc_lifetest.lifetimes.blocks import Likelihood
from pymc_lifetest.lifetimes.components import LifeComponents
from pymc_lifetest.lifetimes.life import LifeParameters
from pymc_lifetest.lifetimes.priors import LifePrior
from pymc_lifetest.lifetimes.scores import Scores
from pymc_lifetest.lifetimes.simulation.repetition import Resampler
from pymc_lifetest.math import Array
from pymc_lifetest.ml.canonical import weighting_pieces
from pymc_lifetest.model.priors import Prior
from pymc_lifetest.model.spec import LifeModel
from pymc_lifetest.problem.base import Problem, Way
from pymc_lifetest.problem.constraints import Constraints
from pymc_lifetest.problem.parameters import Values

_SKETCH = 4000  # rows whose peak is within a few standard errors of that of all
_LEAST_SKETCH, _ROWS_A_PARAMETER = 600, 25  # fewer rows will do for a regression, whose climb from afar is dear
_WORTH_A_SKETCH = 5  # times its rows. With fewer entries, the extra climb costs more than it saves
_MOST_SKETCHED = 100  # parameters. With more, a sketch is likely to hold no failure at some level


class LifeProblem(Likelihood, Problem):
    """The pieces are the rows of the data, and each stands for its count of units."""

    layout: LifeParameters
    parameters: LifeParameters
    model: LifeModel
    data: LifeData

    def __init__(self, layout: LifeParameters, data: LifeData, derived: bool = False, rule: Rule = USUAL) -> None:
        super().__init__(layout, data, derived, rule)
        self.parameters, self.model, self.weights = layout, layout.model, amounts_of(data)

    @classmethod
    def of(cls, model: LifeModel, data: LifeData) -> Self:
        return cls(LifeParameters.of(model, data), data)

    def derivatives(self, names: Sequence[str]) -> Scores | None:
        # Beside a constraint, one row bends far more sharply than the rest, and no one step suits them all.
        if self.changing or not Scores.may_pay(self, names) or any(self.constraints):
            return None
        scores = Scores(self, self.anchors, names)
        return scores if scores.pays else None

    def arrays(self) -> dict[str, np.ndarray]:
        return tensors.TensorLikelihood(self, self.blocks).arrays()

    def tensor_terms(self, values: Values, arrays: Values) -> Array:
        return tensors.TensorLikelihood(self, self.blocks).by_row(values, arrays)

    def tensor_arrays(self) -> dict[str, np.ndarray]:
        return tensors.TensorLikelihood(self, self.summed).arrays()

    def tensor_size(self) -> int:
        return tensors.TensorLikelihood(self, self.summed).size()

    def tensor_total(self, values: Values, arrays: Values) -> Array:
        return tensors.TensorLikelihood(self, self.summed).total(values, arrays)

    def signature(self) -> Hashable:
        return self.layout.causes, tuple((block.formula, tuple(block.arrays)) for block in self.blocks)

    @cached_property
    def _resampler(self) -> Resampler:
        return Resampler(self)

    def simulate(self, values: Mapping[str, float], rng: np.random.Generator) -> LifeData:
        return self._resampler(values, rng)

    @property
    def events(self) -> tuple[float, str]:
        return failures_of(self.data), "failures"

    def size(self) -> str:
        return f"{self.data.n_units} units, {self.data.n_failures} failures"

    @cached_property
    def _first_failures(self) -> list[thresholds.FirstFailure]:
        return thresholds.of(self.layout, self.data)

    @cached_property
    def constraints(self) -> Constraints:
        return Constraints([*self._first_failures, *edges.of(self.layout, self.data)])

    @cached_property
    def anchors(self) -> LifeAnchors:
        # Under a profile the typical time is too rough to be sure to lie after the threshold.
        return LifeAnchors(self.layout, self.data, [x.name for x in self._first_failures if not x.under_profile])

    @cached_property
    def components(self) -> LifeComponents | None:
        return LifeComponents.of(self)

    def default_priors(self, names: Sequence[str], under: Callable[[Mapping[str, Prior]], Any]) -> dict[str, Prior]:
        return defaults.default_priors(self, self.anchors, names, under)

    def joint_prior(self, priors: Mapping[str, Prior], defaults: Sequence[str]) -> LifePrior:
        return LifePrior(self.layout, self.anchors, self.constraints, priors, defaults)

    def refusal(self) -> str | None:
        return refusals.certain(self)

    def refusal_at(self, values: Mapping[str, float], moving: Sequence[str], is_peak: bool) -> str | None:
        return formulas.against_an_edge(self, values, moving) or (
            refusals.one_level if is_peak else refusals.of_stress
        )(self)

    def lack(self) -> str | None:
        return refusals.lack(self)

    def rescaled(self) -> Iterator[tuple[str, Self]]:
        for advice, data in () if self.changing else refusals.rescaled(self.data):
            yield advice, self.with_data(data)

    def far_limits(self) -> list[str]:
        """The second shape of each law that has two, since the law tends to another as that runs out."""
        layout, found = self.layout, []
        for cause in layout.causes:
            own = [layout.slots[entries[0][1]] for _, entries in cause.parameters]
            own = [slot for slot in own if slot.name in layout.free and slot.domain.limit is None]
            shapes = [slot.name for slot in own if slot.traits and not slot.traits.time_power]
            if len(own) > 2 and len(shapes) > 1:
                found.append(shapes[-1])
        return found

    def sketch(self) -> Self | None:
        """A weighted sample of the rows, with as many failures as survivors."""
        d, size = len(self.layout.free), _SKETCH
        if self.layout.features:
            size = min(size, max(self.entries // (4 * _WORTH_A_SKETCH), _LEAST_SKETCH, _ROWS_A_PARAMETER * d))
        if self.entries < _WORTH_A_SKETCH * size or d > _MOST_SKETCHED:
            return None
        data, rng, rows, counts = self.data, np.random.default_rng(0), [], []
        for kind in (np.flatnonzero(codes_of(data) == CENSORED), np.flatnonzero(codes_of(data) != CENSORED)):
            if len(kind):
                rows.append(rng.choice(kind, min(len(kind), size // 2), replace=False))
                counts.append(data.count[rows[-1]] * len(kind) / len(rows[-1]))
        return self.with_data(take_rows(data, np.concatenate(rows), np.concatenate(counts)))

    def condensed(self) -> Self | None:
        return self._in_same_coordinates(super().condensed())

    def with_fewer_pieces(self) -> Self | None:
        data = survivors.merged(self)
        return self._in_same_coordinates(None if data is None else self.with_data(data))

    def _in_same_coordinates(self, small: Self | None) -> Self | None:
        if small is not None:
            small.anchors, small.constraints = self.anchors, self.constraints  # found once for both
        return small

    def canonical_ways(self) -> list[Way]:
        can_move = (codes_of(self.data) <= CENSORED).all() and self.data.truncated_at is None
        # A unit is one observation, so that its score serves even in a small test.
        ways: list[Way] = [partial(canonical.moving_times, self), partial(weighting_pieces, self)]
        return ways if can_move else ways[1:]
