"""A mixture of laws of life, as inference sees it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from pymc_lifetest._support.advice import FIX, IMPORTANCE, Advice
from pymc_lifetest.lifetimes import edges, mixtures
from pymc_lifetest.lifetimes.blocks import Likelihood
from pymc_lifetest.problem.components import Collapse, Components, Point
from pymc_lifetest.problem.space import Space


class LifeComponents(Components):
    def __init__(self, likelihood: Likelihood) -> None:
        self._likelihood, self._layout = likelihood, likelihood.layout

    @classmethod
    def of(cls, likelihood: Likelihood) -> "LifeComponents | None":
        return cls(likelihood) if mixtures.of(likelihood.layout) else None

    def starts(self, space: Space, priors: Mapping[str, Any]) -> list[np.ndarray]:
        return mixtures.starts(self._likelihood, space, priors)

    def exchanged(self, space: Space, values: Point, priors: Mapping[str, Any]) -> list[dict[str, float]]:
        return mixtures.exchanged(self._likelihood, space, values, priors)

    def overtaken(self, values: Point, priors: Mapping[str, Any]) -> Iterable[dict[str, float]]:
        return mixtures.overtaken(self._layout, values, priors)

    def in_order(self, values: Point) -> dict[str, float]:
        return mixtures.in_order(self._layout, values)

    def collapses(self, values: Point) -> list[Collapse]:
        return [Collapse(x.failures, str(x)) for x in mixtures.footings(self._likelihood, values) if x.has_collapsed]

    def spike(self, values: Point) -> str | None:
        return mixtures.spike(self._likelihood, values)

    def refusal(self, collapses: Sequence[Collapse]) -> str:
        if any(edges.has_edge(x.family) for each in mixtures.of(self._layout) for x in each):
            return Advice(
                "ML found no peak, and cannot follow the edge of a mixture's component, at which the likelihood jumps. "
                "Fix that edge (",
                FIX,
                "), or use ",
                IMPORTANCE,
                ".",
            )
        seen = max(collapses, key=lambda each: each.size).text if collapses else "the components merge or run away"
        return (
            f"The mixture has no ML estimate: from every start, {seen}. The data do not show so many populations. "
            "Use fewer components, or fix a shape, or use a Bayesian fit."
        )
