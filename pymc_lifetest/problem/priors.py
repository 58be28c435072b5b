"""The prior of all the free parameters, and the range that it and the data leave to each."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest.errors import DataError
from pymc_lifetest.math import Array
from pymc_lifetest.model.drawing import quantiles
from pymc_lifetest.model.priors import Prior, Variate, improper_ends, log_kernel, prior_range, untruncated_range
from pymc_lifetest.problem import vectors
from pymc_lifetest.problem.constraints import Constraints, Threshold
from pymc_lifetest.problem.folds import LOG_HUGE, TINY
from pymc_lifetest.problem.parameters import Parameters, Values
from pymc_lifetest.problem.settings import Settings
from pymc_lifetest.problem.space import Decoded, Space

_MOST_BATCHES = 1000  # of draws, in which some must be in order: six alike components are so once in 720


class JointPrior:
    """Independent priors, but that in each of the `ordered` pairs the first parameter is the smaller.

    A subclass may state a prior on some function of the parameters, by way of `_restated`. The prior of a
    coefficient is always on the coefficient itself.

    Attributes
    ----------
    priors, defaults
        The prior of each free parameter, and the names of those that the user did not state.
    bounds
        Where each can lie, by its domain, its prior and the data.
    improper
        The parameters whose priors have infinite mass there.
    """

    def __init__(
        self,
        parameters: Parameters,
        constraints: Constraints,
        priors: Mapping[str, Prior],
        defaults: Sequence[str],
        ordered: Sequence[tuple[str, str]] = (),
    ) -> None:
        self.parameters, self.priors, self.defaults = parameters, dict(priors), tuple(defaults)
        self.ordered = tuple(ordered)
        self.bounds = {name: self._range(name, constraints) for name in self.priors}
        self.improper = [name for name, prior in self.priors.items() if any(improper_ends(prior, *self.bounds[name]))]
        self.arguments = {(name, key): x for name, prior in self.priors.items() for key, x in prior.arguments.items()}
        self._kinds = {name: (prior.distribution, name in self.improper) for name, prior in self.priors.items()}

    def stated_range(self, name: str) -> tuple[float, float]:
        """Where the prior has mass, whatever the data rule out."""
        domain, (lower, upper) = self.parameters.slots[name].domain, prior_range(self.priors[name])
        return max(lower, domain.lower), min(upper, domain.upper)

    def _range(self, name: str, constraints: Constraints) -> tuple[float, float]:
        prior, (lower, upper) = self.priors[name], self.stated_range(name)
        if lower >= upper:
            domain = self.parameters.slots[name].domain
            raise DataError(f"{prior} puts no mass where {name} can lie: it must be {domain}.")
        if name in constraints.thresholds:
            if (latest := constraints.thresholds[name].latest) <= lower:
                raise DataError(f"{prior} puts {name} after the first failure, at {latest:g}.")
            upper = min(upper, latest)
        fixed = self.parameters.fixed
        least = {x: fixed[x] if x in fixed else self.priors[x].lower for x in constraints.thresholds}
        for constraint in constraints:
            allowed = constraint.range_of(name, least)
            lower, upper = max(lower, allowed[0]), min(upper, allowed[1])
            if lower >= upper and isinstance(constraint, Threshold):
                raise DataError(
                    f"No {name} that its prior allows puts every failure after a {constraint.name} of "
                    f"{least[constraint.name]:g}. Allow an earlier threshold."
                )
            if lower >= upper:
                raise DataError(f"No {name} that {prior} allows puts every time inside the law's support.")
        return lower, upper

    def doubts(self) -> list[str]:
        """A warning for each improper prior."""
        return [
            f"The prior of {name}, {self.priors[name]}, is improper, and the posterior is improper too. The draws "
            "describe only the region near the mode, and a longer run may drift away. Use a proper prior."
            if self._stays_improper(name)
            else f"The prior of {name}, {self.priors[name]}, is improper. The answer is valid only if the data make "
            "the posterior proper."
            for name in self.improper
        ]

    def _stays_improper(self, name: str) -> bool:
        """Whether no data can make up for this improper prior, since the likelihood does not vanish where it is."""
        return improper_ends(self.priors[name], *self.bounds[name])[0] and self.parameters.slots[name].domain.closed

    def log_density(self, space: Space, found: Decoded, settings: Settings) -> Array:
        """The log prior density of the coordinates that gave `found`, less a constant."""
        total = found.log_jacobian + self.log_order(found.values) if self.ordered else found.log_jacobian
        for name, prior in self.priors.items():
            if name in found.folded:  # else it is in a bundle
                support = untruncated_range(prior) if self.is_on_itself(name) else (-np.inf, np.inf)
                own = space.variate(name, found, settings, support)
                total = total + self._cut_off(name, own, self._log_factor(name, own, found.values, settings))
        for names, bundle in found.bundles:
            for positions in vectors.alike(range(len(names)), [self._kinds[name] for name in names].__getitem__):
                alike = [names[i] for i in positions]
                part = bundle if len(alike) == len(names) else bundle.part(positions, alike[0])
                total = total + self._log_factors(alike, space, part, settings)
        return total

    def _log_factors(self, names: Sequence[str], space: Space, bundle: Decoded, settings: Settings) -> Array:
        """The log prior density of a bundle of coefficients, whose priors differ only in their arguments."""
        first, prior = names[0], self.priors[names[0]]
        own = space.variate(first, bundle, settings.for_vector(names), untruncated_range(prior))
        arguments = {key: vectors.stacked([settings.priors[name, key] for name in names]) for key in prior.arguments}
        return vectors.total(self._cut_off(first, own, log_kernel(prior, own, arguments)))

    def _cut_off(self, name: str, own: Variate, log_density: Array) -> Array:
        """Where a value stops short the likelihood is level, and would give an improper prior infinite mass."""
        if name in self.improper and own.exact_log is not None:
            return log_density + xp.where(abs(own.exact_log) > LOG_HUGE, -np.inf, 0.0)
        return log_density

    def log_factor(self, name: str, values: Values, settings: Settings) -> Array:
        """The log prior density of one parameter, given the others, less a constant."""
        value = values[name]
        log = xp.log(xp.maximum(value, TINY)) if untruncated_range(self.priors[name])[0] >= 0 else None
        return self._log_factor(name, Variate(value, log), values, settings)

    def _log_factor(self, name: str, own: Variate, values: Values, settings: Settings) -> Array:
        prior, (stated, log_jacobian) = self.priors[name], self._restated(name, own, values, settings)
        return log_kernel(prior, stated, {key: settings.priors[name, key] for key in prior.arguments}) + log_jacobian

    def _restated(self, name: str, own: Variate, values: Values, settings: Settings) -> tuple[Variate, Array]:
        """The quantity that has this parameter's prior, and the log of its derivative in the parameter."""
        return own, 0.0

    def is_on_itself(self, name: str) -> bool:
        """Whether the prior is a law of this parameter, and not of some other quantity that stands in for it."""
        return True

    def quantity(self, name: str, values: Values) -> tuple[Array, Array]:
        """That quantity, and the log of its derivative in the parameter."""
        return values[name], 0.0

    def quantity_name(self, name: str) -> str:
        return name

    def arguments_given(self, name: str, values: Values) -> dict[str, Array]:
        """The arguments of the prior of a parameter itself, given the others."""
        return dict(self.priors[name].arguments)

    def follows_others(self, name: str) -> bool:
        """Whether those arguments depend on other parameters."""
        return False

    def in_other_priors(self, name: str) -> list[str]:
        """The other parameters whose priors involve this one."""
        return []

    def log_order(self, values: Values) -> Array:
        """Minus infinity where a pair is out of order, and else 0."""
        return sum(xp.where(values[earlier] < values[later], 0.0, -np.inf) for earlier, later in self.ordered)

    @np.errstate(all="ignore")
    def draws(self, n: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """`n` values of each free parameter. Pairs are kept in order by rejection."""
        parts, found = [], 0
        for _ in range(_MOST_BATCHES):
            values: dict[str, Any] = dict(self.parameters.fixed)
            for name in sorted(self.priors, key=lambda x: (not self.is_on_itself(x), self.follows_others(x))):
                values[name] = self._quantiles(name, rng.random(n), values)
            kept = np.broadcast_to(self.log_order(values) == 0, n)
            parts.append({name: values[name][kept] for name in self.priors})
            if (found := found + int(kept.sum())) >= n:
                return {name: np.concatenate([part[name] for part in parts])[:n] for name in self.priors}
        raise DataError("The prior all but never has the mixture's components in order. Give them different priors.")

    def _quantiles(self, name: str, p: np.ndarray, values: Values) -> np.ndarray:
        return quantiles(name, self.priors[name], self.stated_range(name), p, self.arguments_given(name, values))

    def text(self, name: str) -> str:
        """The prior of a parameter in words, and whether it is a default."""
        return f"{self.priors[name]}" + (" (default)" if name in self.defaults else "")

    def signature(self) -> Hashable:
        """All that `log_density` depends on besides the settings."""
        return tuple(self._kinds.values()), self.ordered
