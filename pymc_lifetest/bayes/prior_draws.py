"""Draws from a model's joint prior."""

from typing import Any

import numpy as np

from pymc_lifetest.errors import DataError
from pymc_lifetest.likelihood.life import giving_quantile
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
            values[name] = giving_quantile(posterior.layout, name, posterior.on_quantile[name], life, values)
        else:
            arguments = posterior.arguments_in_use(name, values)
            values[name] = quantiles(name, prior, posterior.stated_range(name), rng.random(n), arguments)
    return values
