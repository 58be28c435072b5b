"""Priors that are not on a parameter in use: one on a quantile such as B10, and defaults at the typical stress."""

import re
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest.errors import DataError
from pymc_lifetest.families.base import unchecked_law
from pymc_lifetest.families.traits import traits
from pymc_lifetest.lifetimes import hazards, mixtures
from pymc_lifetest.lifetimes.anchors import LifeAnchors
from pymc_lifetest.lifetimes.layout import Layout, unshifted
from pymc_lifetest.lifetimes.life import giving_quantile
from pymc_lifetest.math import Array
from pymc_lifetest.model.drawing import quantiles
from pymc_lifetest.model.priors import Prior, Variate, improper_ends, power_tails, prior_range, quantile_fraction
from pymc_lifetest.problem.constraints import Constraints
from pymc_lifetest.problem.folds import LOG_HUGE, TINY, held
from pymc_lifetest.problem.parameters import Values
from pymc_lifetest.problem.priors import JointPrior
from pymc_lifetest.problem.settings import Settings

_LINEAR = 40.0  # below exp(-40), the arctangent is its argument to the last digit


class LifePrior(JointPrior):
    """The joint prior of a model of lives.

    Attributes
    ----------
    on_quantile
        For a parameter whose place a prior on a quantile takes, the fraction failed there.
    centred
        For a default prior that holds at the typical stress, its parameter's power of time.
    """

    def __init__(
        self,
        layout: Layout,
        anchors: LifeAnchors,
        constraints: Constraints,
        priors: Mapping[str, Prior],
        defaults: Sequence[str],
    ) -> None:
        self._layout, self._anchors = layout, anchors
        self.on_quantile = {name: p for name, prior in priors.items() if (p := quantile_fraction(prior))}
        # A default threshold is taken given the quantile above it, whose prior then stays what the user stated.
        self._below_quantile = [name for name in layout.thresholds if self.on_quantile and name in defaults]
        self.centred = {
            name: found.time_power
            for name in defaults
            if (found := layout.slots[name].traits) and found.time_power
            if any(term.acts_on == "time" for term in anchors.group_of(name).cause.terms)
        }
        stated = {name: prior for name, prior in priors.items() if name not in defaults}
        super().__init__(layout, constraints, priors, defaults, mixtures.ordered_pairs(layout, stated))

    def _range(self, name: str, constraints: Constraints) -> tuple[float, float]:
        domain = self._layout.slots[name].domain
        return (domain.lower, domain.upper) if name in self.on_quantile else super()._range(name, constraints)

    def _stays_improper(self, name: str) -> bool:
        """Also where the likelihood falls only as a power of a scale, and that power can be as small as any."""
        slot, prior = self._layout.slots[name], self.priors[name]
        if slot.traits and improper_ends(prior, *self.bounds[name])[1] and power_tails(prior)[1] > -1:
            group = self._anchors.group_of(name)
            shape = group.slots.get("shape", "")
            if slot.base in group.cause.family._heavy_tailed and self.bounds.get(shape, (1,))[0] == 0:
                return True
        return super()._stays_improper(name)

    def _restated(self, name: str, own: Variate, values: Values, settings: Settings) -> tuple[Variate, Array]:
        log_jacobian = 0.0
        if name in self.centred:
            shift, domain = self._log_shift(name, values, settings.anchors), self._layout.slots[name].domain
            if domain.location:
                own, log_jacobian = Variate(own.x * xp.exp(shift)), shift
            elif domain.lower < 0:
                own = Variate(own.x + shift)
            else:
                own, log_jacobian = Variate(own.x * xp.exp(shift), own.log + shift), shift
        if name in self.on_quantile:
            log_life, log_jacobian = self._log_quantile(name, own, values)
            own = Variate(xp.exp(held(log_life, -LOG_HUGE, LOG_HUGE)), log_life)
            for threshold in self._below_quantile:
                log_jacobian = log_jacobian - self._log_mass_below(threshold, log_life, values, settings)
        return own, log_jacobian

    def _log_quantile(self, name: str, own: Variate, values: Values) -> tuple[Array, Array]:
        cause = self._layout.causes[0]
        law = unchecked_law(unshifted(cause.family), vars(hazards.law(cause, values, {})))
        found = traits(type(law))[self._layout.slots[name].base]
        log_own = 0.0 if found.domain.lower < 0 else own.log
        lost = 0.0 if found.domain.lower < 0 else log_own - xp.log(own.x)  # where the value stopped short
        log_cum = np.log(-np.log1p(-self.on_quantile[name]))
        if found.scales_time:
            log_life = law.log_time_at(log_cum) + found.time_power * lost
            log_slope = log_life - log_own
        else:
            log_life = law.log_time_at(log_cum - lost)
            log_slope = -law.log_hazards(log_life)[0] - lost - log_own
        for threshold, slot in self._layout.slots.items():
            if slot.domain.before_failures:
                log_life = xp.logaddexp(log_life, xp.log(xp.maximum(values[threshold], TINY)))
        return log_life, log_slope

    def _log_mass_below(self, threshold: str, log_life: Array, values: Values, settings: Settings) -> Array:
        """The log of the mass that a threshold's default prior, a half-Cauchy, has below a life in use."""
        log_scale = xp.log(settings.priors[threshold, "beta"])
        log_ratio = log_life + self._log_shift(threshold, values, settings.anchors) - log_scale
        arctan = xp.tensors().arctan if xp.is_tensor(log_ratio) else np.arctan
        return xp.log(arctan(xp.exp(held(log_ratio, -_LINEAR, _LINEAR)))) + xp.minimum(log_ratio + _LINEAR, 0.0)

    def _log_shift(self, name: str, values: Values, anchors: Values) -> Array:
        """The log of the factor that takes a parameter from use to where its default prior holds."""
        if name not in self.centred:
            return 0.0
        return -self.centred[name] * self._anchors.group_of(name).log_acceleration(values, anchors)

    def is_on_itself(self, name: str) -> bool:
        return name not in self.on_quantile

    def quantity(self, name: str, values: Values) -> tuple[Array, Array]:
        if self.is_on_itself(name):
            return super().quantity(name, values)
        log_life, log_slope = self._log_quantile(name, Variate(values[name]), values)
        return xp.exp(log_life), log_slope

    def quantity_name(self, name: str) -> str:
        return name if self.is_on_itself(name) else f"B{100 * self.on_quantile[name]:g}"

    def follows_others(self, name: str) -> bool:
        return name in self.centred

    def arguments_given(self, name: str, values: Values) -> dict[str, Array]:
        prior, arguments = self.priors[name], super().arguments_given(name, values)
        if name not in self.centred:
            return arguments
        shift = self._log_shift(name, values, self._anchors.numbers)
        if self._layout.slots[name].domain.location or prior.distribution == "HalfCauchy":
            return {key: x * xp.exp(-shift) for key, x in arguments.items()}
        if prior.distribution not in ("Normal", "LogNormal") or prior.lower > 0:
            raise DataError(
                f"The default prior of {name} holds at the typical stress, and has no form in use. State one."
            )
        return arguments | {"mu": arguments["mu"] - shift}

    def in_other_priors(self, name: str) -> list[str]:
        if self._layout.slots[name].traits:
            return [other for other in self.on_quantile if other != name]
        return [*self.centred, *(self.on_quantile if self._below_quantile else ())]

    def _quantiles(self, name: str, p: np.ndarray, values: Values) -> np.ndarray:
        if self.is_on_itself(name):
            return super()._quantiles(name, p, values)
        life = quantiles(name, self.priors[name], prior_range(self.priors[name]), p)
        return giving_quantile(self._layout, name, self.on_quantile[name], life, values)

    def text(self, name: str) -> str:
        prior = self.priors[name]
        if name in self.on_quantile:
            return f"through {self.quantity_name(name)}, which has " + re.sub(r", quantile=[^)]*", "", str(prior))
        return (
            f"{prior} (default, at the typical stress of the failures)" if name in self.centred else super().text(name)
        )

    def signature(self) -> Hashable:
        return super().signature(), tuple(self.on_quantile.items()), tuple(self.centred), tuple(self._below_quantile)
