"""Draws from a model's joint prior."""

from typing import Any

import numpy as np

from pymc_lifetest.errors import DataError
from pymc_lifetest.likelihood.life import Life
from pymc_lifetest.likelihood.posterior import Posterior
from pymc_lifetest.model.drawing import quantiles
from pymc_lifetest.model.priors import prior_range


@np.errstate(all="ignore")
def prior_draws(posterior: Posterior, n: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """`n` values of each free parameter. Components that are alike are kept in order, by rejection."""
    parts, found = [], 0
    for _ in range(1000):
        values = _unordered(posterior, n, rng)
        kept = np.broadcast_to(posterior.log_order(values) == 0, n)
        parts.append({name: values[name][kept] for name in posterior.priors})
        if (found := found + int(kept.sum())) >= n:
            return {name: np.concatenate([part[name] for part in parts])[:n] for name in posterior.priors}
    raise DataError("The prior all but never has the mixture's components in order. Give them different priors.")


def _unordered(posterior: Posterior, n: int, rng: np.random.Generator) -> dict[str, Any]:
    values: dict[str, Any] = dict(posterior.layout.fixed)
    for name in sorted(posterior.priors, key=lambda name: (name in posterior.on_quantile, name in posterior.centred)):
        prior = posterior.priors[name]
        if name in posterior.on_quantile:
            life = quantiles(name, prior, prior_range(prior), rng.random(n))
            values[name] = _giving(posterior, name, life, values)
        else:
            arguments = posterior.arguments_in_use(name, values)
            values[name] = quantiles(name, prior, posterior.stated_range(name), rng.random(n), arguments)
    return values


def _giving(posterior: Posterior, name: str, life: np.ndarray, values: dict[str, Any]) -> np.ndarray:
    """The values of a parameter at which the quantile that has the prior is `life`."""
    layout = posterior.layout
    if any(slot.domain.before_failures for slot in layout.slots.values()):
        raise DataError("A prior on a quantile has no draws beside a threshold. Put the priors on the parameters.")
    found = layout.slots[name].traits
    assert found is not None
    is_log = found.domain.lower < 0
    neutral = Life(layout, values | {name: np.full(len(life), 0.0 if is_log else 1.0)})
    log_cum = np.log(-np.log1p(-posterior.on_quantile[name]))
    if found.scales_time:
        change = found.time_power * (np.log(life) - neutral.log_time_at(np.array([log_cum]))[:, 0])
    else:
        change = log_cum - neutral.log_hazards(np.log(life)[:, None])[1][:, 0]
    return change if is_log else np.exp(change)
