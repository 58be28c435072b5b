"""Optimal and compromise plans for a constant-stress accelerated test that stops at a time."""

from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pymc_lifetest._numerics import sobol
from pymc_lifetest._support.advice import Advice, Pass
from pymc_lifetest._support.arguments import listing, number, whole
from pymc_lifetest._support.progress import progress
from pymc_lifetest.design.criteria import Scorer
from pymc_lifetest.design.evaluation import Planner
from pymc_lifetest.design.optimum import Optimum, result
from pymc_lifetest.design.patterns import inverse, is_singular
from pymc_lifetest.errors import DataError
from pymc_lifetest.families.base import Family
from pymc_lifetest.lifetimes.life import Life
from pymc_lifetest.lifetimes.simulation.simulator import Arm, laid_out
from pymc_lifetest.model.spec import LifeModel, columns_of, entries
from pymc_lifetest.plans.hybrid import TypeI
from pymc_lifetest.stress.relation import Interaction, Relation

# With several stresses the optimum is not unique, and at its limit cannot tell them apart. This weight on the
# logarithm of the determinant picks one that can.
_SPREAD = 0.003


def accelerated(
    model: LifeModel,
    truth: Mapping[str, Any] | Family,
    target: Any,
    units: int,
    time: float,
    highest: Mapping[str, float],
    levels: int = 3,
    *,
    middle: float = 0.2,
    lowest: Mapping[str, float] | None = None,
    with_priors: bool = False,
    progressbar: bool = True,
) -> Optimum:
    """The stresses, and the units at each, that estimate a target best.

    One arm has the highest stress. Each coefficient of the model gets a lower arm, whose place and size are chosen.

    Parameters
    ----------
    model
        The `LifeModel`, whose relations state their use levels.
    truth
        The planning value of each parameter, or a family with values. A value may be a `Prior`, over which figures are
        then averaged. A life in use, such as ``"B10"``, may stand in for the scale.
    target
        A target such as ``lt.Quantile(0.1)``, or ``"D"`` or ``"A"``, as in `optimize`.
    units
        The units in all.
    time
        The time at which every arm stops.
    highest
        The most severe level of each stress at which the model still holds.
    levels
        2 gives the optimal plan. More give a compromise, with arms evenly between the lower and the highest on the
        relation's own scale. That costs a little precision, and can show that the relation is wrong.
    middle
        The share of the units in those arms together.
    lowest
        The mildest level of each stress that can be tested; by default that of use.
    with_priors
        Whether the priors that the model states add their precision to the test's.
    progressbar
        Whether a long search shows progress.

    Returns
    -------
    Optimum
        Its `design` has whole units. Its `choice` has each lower arm's levels, and its `share` before rounding.

    Examples
    --------
    >>> glue = lt.LifeModel(lt.Weibull, stress=lt.Arrhenius("temp", "C", use=50))
    >>> truth = {"shape": 1.7, "B10": 3000, "activation_energy": 0.73}
    >>> best = lt.design.accelerated(glue, truth, lt.Quantile(0.1), units=300, time=183, highest={"temp": 120})
    """
    from scipy import optimize

    scorer = Scorer(Planner(model, truth, with_priors), target, None)
    if scorer.needs_evaluations:
        raise DataError(
            "accelerated takes a target, 'D' or 'A'. For a function, write the design for lt.design.optimize."
        )
    between = whole("levels", levels, 2) - 2
    share = number("middle", middle, 0, 1) if between else 0.0
    region = _Region(scorer, TypeI(1, time), highest, lowest, between, share)
    if whole("units", units) < region.lower + between + 1:
        raise DataError(f"units is {units}, but the plan has {region.lower + between + 1} arms, and each needs a unit.")
    bounds = [(0.0, 1.0)] * (region.lower * len(region.columns)) + [(-7.0, 7.0)] * region.lower
    with progress(None, "designs", progressbar) as bar:

        def objective(x: np.ndarray) -> float:
            bar.update()
            return region.objective(x, units)

        starts = sorted(region.starts(), key=objective)[: 1 if region.lower == 1 else 4]
        options = {"ftol": 1e-13, "gtol": 1e-8, "eps": 1e-6}
        best = min(
            (optimize.minimize(objective, x, method="L-BFGS-B", bounds=bounds, options=options) for x in starts),
            key=lambda each: each.fun,
        ).x
    points, shares = region.arms(best)
    design = [
        Arm(TypeI(n, time), region.condition(point))
        for point, n in zip(points, _apportioned(shares, units), strict=True)
    ]
    chosen, profiles = {}, {}
    for i in range(region.lower):
        suffix = f" {i + 1}" if region.lower > 1 else ""
        for j, column in enumerate(region.columns):
            chosen[column + suffix] = float(points[i, j])
            profiles[column + suffix] = partial(region.profile, best, units, i, j)
        chosen["share" + suffix], profiles["share" + suffix] = (
            float(shares[i]),
            partial(region.profile, best, units, i, None),
        )
    return result(scorer, design, chosen, False, profiles)


class _Region:
    """The plans to choose among, as vectors: each lower arm's place from 0 to 1 in each stress, then its log odds."""

    def __init__(self, scorer: Scorer, plan: TypeI, highest: Any, lowest: Any, between: int, middle: float) -> None:
        model, self._scorer, self._plan, self._between, self._middle = (
            scorer.planner.model,
            scorer,
            plan,
            between,
            middle,
        )
        self._relations = _relations(model)
        self.columns, highest = list(self._relations), entries("highest", highest)
        lowest = {column: relation.use for column, relation in self._relations.items()} | entries("lowest", lowest)
        if not set(highest) == set(lowest) == set(self.columns):
            raise DataError(
                f"highest names {listing(highest)}, but must give a level of each of {listing(self.columns)} alone."
            )
        self._low, self._high = (
            np.array([number(f"The level of {x!r}", ends[x]) for x in self.columns]) for ends in (lowest, highest)
        )
        if (self._low == self._high).any():
            raise DataError(f"highest is {highest!r}, but must differ from the lowest levels, {lowest!r}.")
        self._layout = laid_out(model, [Arm(plan, self.condition(point)) for point in (self._low, self._high)])[1]
        self._truths = scorer.planner.truths(self._layout)
        self.lower = max(len({self._layout.slots[name].feature for name in self._layout.free} - {None}), 1)
        self._require_order()
        self._information = lru_cache(maxsize=64)(self._of_one_unit)

    def _require_order(self) -> None:
        """No stress may be milder at its highest level than at its lowest, under the planning values."""
        values, log_time = self._truths.one(self._truths.heaviest), np.log([self._plan.time])
        corners = [self._high, *np.where(np.eye(len(self.columns), dtype=bool), self._low, self._high)]
        top, *others = (Life(self._layout, values, self.condition(x)).log_hazards(log_time)[1].item() for x in corners)
        for column, low, high, other in zip(self.columns, self._low, self._high, others, strict=True):
            if other > top + 1e-9:
                raise DataError(
                    f"highest puts {column!r} at {high:g}, where fewer units fail than at its lowest level, {low:g}. "
                    "Check those levels, and the sign of its coefficient in truth."
                )

    def condition(self, point: Any) -> dict[str, float]:
        return dict(zip(self.columns, map(float, point), strict=True))

    def _of_one_unit(self, point: tuple[float, ...]) -> np.ndarray:
        return self._scorer.planner.arm(self._layout, Arm(self._plan, self.condition(point))).information

    def starts(self) -> list[np.ndarray]:
        size = self.lower * len(self.columns)
        places = np.linspace(0, 0.9, 7)[:, None] if size == 1 else sobol.shifted(64, size, np.random.default_rng(0)).T
        return [np.append(place, np.full(self.lower, 0.5)) for place in places]

    def arms(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The levels and the share of each arm: the lower ones, those between, and the highest."""
        lower = self._low + x[: -self.lower].reshape(self.lower, -1) * (self._high - self._low)
        shares = special.softmax(np.append(x[-self.lower :], 0.0)) * (1 - self._middle)
        fractions = np.arange(1, self._between + 1) / (self._between + 1)
        ends = list(zip(self._relations.values(), lower.T, self._high, strict=True))
        middles = [[_part_way(*each, fraction) for each in ends] for fraction in fractions]
        return np.array([*lower, *middles, self._high]), np.array(
            [*shares[:-1], *(self._middle / len(middles) for _ in middles), shares[-1]]
        )

    def _covariance(self, x: np.ndarray, units: int) -> np.ndarray | None:
        points, shares = self.arms(x)
        information = units * np.tensordot(shares, [self._information(tuple(point)) for point in points], 1)
        information += self._truths.prior_precision if self._scorer.planner.with_priors else 0.0
        return None if is_singular(information).any() else inverse(information)

    def objective(self, x: np.ndarray, units: int) -> float:
        if (covariance := self._covariance(x, units)) is None:
            return 1e3
        spread = _SPREAD * np.linalg.slogdet(covariance)[1] @ self._truths.weights if self.lower > 1 else 0.0
        return float(np.log(self._scorer.criterion.of_covariance(self._truths, covariance)) + spread)

    def profile(self, best: np.ndarray, units: int, arm: int, column: int | None) -> pd.Series:
        """The criterion as one arm's level in one column changes or, with no column, its share."""
        position = arm - self.lower if column is None else arm * len(self.columns) + column
        found = {}
        for value in np.union1d(
            np.linspace(-3, 3, 50) if column is None else np.linspace(0, 0.98, 50), [best[position]]
        ):
            x = best.copy()
            x[position] = value
            (points, shares), covariance = self.arms(x), self._covariance(x, units)
            criterion = (
                np.inf if covariance is None else float(self._scorer.criterion.of_covariance(self._truths, covariance))
            )
            found[shares[arm] if column is None else points[arm, column]] = criterion
        return pd.Series(found)


def _relations(model: LifeModel) -> dict[str, Relation]:
    """The first relation of each stress that states its use level."""
    if not (isinstance(model, LifeModel) and model.stress):
        raise DataError("An accelerated test needs a LifeModel with a relation, such as stress=lt.Arrhenius(...).")
    found: dict[str, Relation] = {}
    for relation in model.stress:
        if not isinstance(relation, Relation | Interaction):
            raise DataError(
                f"{relation} has no levels between its own to choose from. Use lt.design.optimize for its units."
            )
        if isinstance(relation, Relation) and relation.use is not None:
            found.setdefault(relation.column, relation)
    if lacking := [column for column in columns_of(*model.stress) if column not in found]:
        raise DataError(
            Advice(f"The relation of {lacking[0]!r} has no use level, at which truth holds. Pass ", Pass(use=...), ".")
        )
    return found


def _part_way(relation: Relation, lower: np.ndarray, highest: float, fraction: float) -> float:
    """The level that lies this far from the lower arms' mean to the highest, on the relation's scale."""
    from scipy import optimize

    levels = np.append(lower, highest)
    features = relation.feature(levels)
    wanted = (1 - fraction) * features[:-1].mean() + fraction * features[-1]
    if np.ptp(features) <= 1e-12 * np.abs(features).max():
        return highest
    return optimize.brentq(
        lambda x: relation.feature(np.array([x]))[0] - wanted, levels[features.argmin()], levels[features.argmax()]
    )


def _apportioned(shares: np.ndarray, units: int) -> list[int]:
    """Whole numbers near these shares, each at least 1."""
    counts = np.maximum(np.round(shares * units), 1)
    while excess := counts.sum() - units:
        over = np.where((counts > 1) | (excess < 0), (counts - shares * units) * np.sign(excess), -np.inf)
        counts[over.argmax()] -= np.sign(excess)
    return counts.astype(int).tolist()
