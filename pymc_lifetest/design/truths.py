"""The planning values: one parameter set, or many with weights where priors state the doubt about them."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from pymc_lifetest._numerics import differences, sobol
from pymc_lifetest._support.arguments import listing, number
from pymc_lifetest.errors import DataError
from pymc_lifetest.families.base import Family, values_of
from pymc_lifetest.lifetimes.formulas import require_laws
from pymc_lifetest.lifetimes.life import LifeParameters, giving_quantile
from pymc_lifetest.lifetimes.simulation.simulator import other_family
from pymc_lifetest.model.drawing import quantiles
from pymc_lifetest.model.priors import Prior, improper_ends, prior_range, quantile_fraction
from pymc_lifetest.model.spec import entries, quantile_of
from pymc_lifetest.targets.base import Parameter, target_values
from pymc_lifetest.targets.quantities import Quantile

_STEP = 1e-5
_NODES = {1: 15, 2: 9, 3: 7, 4: 5}  # on each axis, for so many priors. More priors get Sobol points


class Truths:
    """Parameter sets, each with a short step either way along each free parameter.

    Derivatives are in the logarithms of the positive parameters, so that the unit of time does not matter.
    """

    def __init__(self, layout: LifeParameters, truth: Any) -> None:
        if message := other_family(layout, truth):
            raise DataError(message)
        self.layout, self.free, self._truth = layout, layout.free, truth
        self.values, self.weights = _sets(layout, truth, probabilities)
        self.heaviest = int(self.weights.argmax())
        require_laws(layout, self.one(self.heaviest))
        self.is_log = np.array([layout.slots[name].domain.lower >= 0 for name in self.free], dtype=bool)

    def __len__(self) -> int:
        return len(self.weights)

    def one(self, index: int) -> dict[str, float]:
        return {name: float(array[index]) for name, array in self.values.items()}

    @cached_property
    def fine(self) -> dict[str, np.ndarray]:
        """Many sets of equal weight, for what changes abruptly over the priors."""
        return self.values if len(self) == 1 else _sets(self.layout, self._truth, _scattered)[0]

    @cached_property
    def scales(self) -> np.ndarray:
        """The change in each free parameter for a unit change in its coordinate, by set."""
        return np.where(self.is_log, np.transpose([self.values[name] for name in self.free]), 1.0)

    @cached_property
    def _steps(self) -> np.ndarray:
        steps = np.full((len(self), len(self.free)), _STEP)
        for i, name in enumerate(self.free):
            slot, values = self.layout.slots[name], self.values[name]
            if ((values == slot.domain.lower) & (values == 0)).any() or (values == slot.domain.upper).any():
                raise DataError(
                    f"truth puts {name} on its bound, where large-sample figures do not hold. Fix it there."
                )
            if slot.domain.location:
                steps[:, i] *= np.where(values == 0, 1.0, np.abs(values) / 10)
            elif slot.feature and not self.is_log[i]:
                steps[:, i] /= self.layout.span(name) or 1.0
        return steps

    @cached_property
    def beside(self) -> dict[str, np.ndarray]:
        """For each set in turn: itself, a step up in each free parameter, and a step down in each."""
        d = len(self.free)
        signs = differences.around(np.zeros(d), np.eye(d), 1.0)
        found = {name: np.repeat(array, len(signs)) for name, array in self.values.items()}
        for i, name in enumerate(self.free):
            move = np.outer(self._steps[:, i], signs[:, i]).ravel()
            found[name] = found[name] * np.exp(move) if self.is_log[i] else found[name] + move
        return found

    def spread(self, table: np.ndarray) -> np.ndarray:
        """A table with a row for each set, with a row for each of `beside`."""
        return np.repeat(table, 2 * len(self.free) + 1, axis=0)

    @np.errstate(all="ignore")
    def slopes(self, table: np.ndarray, only: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The values by set and point, and their gradients by set, parameter and point, from a table over `beside`."""
        d, steps = len(self.free), self._steps if only is None else self._steps[[only]]
        table = table.reshape(len(steps), 2 * d + 1, -1)
        return table[:, 0], differences.slopes(table, steps[..., None], axis=1)

    @cached_property
    def prior_precision(self) -> np.ndarray:
        """What the model's stated priors add: the inverse of each one's variance, on its unbounded scale."""
        total = np.zeros((len(self), len(self.free), len(self.free)))
        scores, weights = _normal_rule(31)
        stated = {name: prior for name, prior in self.layout.priors.items() if name in self.free}
        if not stated:
            raise DataError("with_priors is True, but the model states no prior. Give it priors={...}.")
        for name, prior in stated.items():
            p = quantile_fraction(prior)
            target, bounds = (
                (Quantile(p), prior_range(prior)) if p else (Parameter(name), stated_range(self.layout, name, prior))
            )
            if any(improper_ends(prior, *bounds)):
                continue
            draws = quantiles(name, prior, bounds, special.ndtr(scores).clip(1e-15, 1 - 1e-15))
            is_log = bool(p) or self.layout.slots[name].domain.lower >= 0
            scale = np.log if is_log else np.asarray
            variance = np.cov(scale(draws), aweights=weights, ddof=0)
            slopes = self.slopes(scale(target_values(target, self.layout, self.beside)))[1][..., 0]
            total += slopes[:, :, None] * slopes[:, None] / variance
        return total


def _normal_rule(size: int) -> tuple[np.ndarray, np.ndarray]:
    scores, weights = np.polynomial.hermite_e.hermegauss(size)
    return scores, weights / weights.sum()


def stated_range(layout: LifeParameters, name: str, prior: Prior) -> tuple[float, float]:
    domain, (lower, upper) = layout.slots[name].domain, prior_range(prior)
    if max(lower, domain.lower) >= min(upper, domain.upper):
        raise DataError(f"{prior} puts no mass where {name} can lie: it must be {domain}.")
    return max(lower, domain.lower), min(upper, domain.upper)


def probabilities(priors: int) -> tuple[np.ndarray, np.ndarray]:
    """Points of the unit cube, with a row for each prior, and their weights: Gauss-Hermite's rule in normal scores."""
    if not priors:
        return np.empty((0, 1)), np.ones(1)
    if priors not in _NODES:
        return _scattered(priors)
    scores, weights = _normal_rule(_NODES[priors])
    index = np.indices([len(scores)] * priors).reshape(priors, -1)
    return special.ndtr(scores)[index], weights[index].prod(axis=0)


def _scattered(priors: int) -> tuple[np.ndarray, np.ndarray]:
    return sobol.shifted(512, priors, np.random.default_rng(0)), np.full(512, 1 / 512)


def _sets(
    layout: LifeParameters, truth: Any, rule: Callable[[int], tuple[np.ndarray, np.ndarray]]
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    given = entries("truth", values_of(truth) if isinstance(truth, Family) else truth)
    given = {key: x if isinstance(x, Prior) else number(f"truth[{key!r}]", x) for key, x in given.items()}
    lives = {key: given.pop(key) for key in list(given) if quantile_of(key) is not None}
    stated = layout.resolve("truth", given)
    layout.require_values("truth", {name: x for name, x in stated.items() if not isinstance(x, Prior)})
    placed = layout.resolve_priors(dict.fromkeys(lives, Prior("LogNormal")))  # the parameter that a quantile stands for
    if both := set(placed) & set(stated):
        raise DataError(f"truth gives both {listing(lives)} and {both.pop()}, which it settles. Leave one out.")
    if missing := [name for name in layout.slots if name not in layout.fixed | stated | placed]:
        raise DataError(
            f"truth lacks {listing(missing)}. Give a value or a prior for every parameter that is not fixed."
        )
    cube, weights = rule(sum(isinstance(x, Prior) for x in (*stated.values(), *lives.values())))
    axes, values = iter(cube), {}
    for name, x in (layout.fixed | stated).items():
        if isinstance(x, Prior):
            values[name] = quantiles(name, x, stated_range(layout, name, x), next(axes))
        else:
            values[name] = np.full(len(weights), x)
    for name, (key, x) in zip(placed, lives.items(), strict=True):
        if isinstance(x, Prior):
            life = quantiles(key, x, (max(prior_range(x)[0], 0), prior_range(x)[1]), next(axes))
        else:
            life = np.full(len(weights), number(f"truth[{key!r}]", x, 0))
        values[name] = giving_quantile(layout, name, quantile_of(key) or 0.0, life, values)
    return values, weights
