"""The checks of a model whose family is a user's own."""

from collections.abc import Mapping, Sequence

import numpy as np

from pymc_lifetest.families.audit import audit, users_parts
from pymc_lifetest.families.base import domains_of
from pymc_lifetest.families.parameters import typical
from pymc_lifetest.lifetimes import hazards
from pymc_lifetest.lifetimes.blocks import Likelihood
from pymc_lifetest.lifetimes.layout import Layout
from pymc_lifetest.math import Array


def has_own_family(layout: Layout) -> bool:
    return any(users_parts(cause.family) for cause in layout.causes)


def require_laws(layout: Layout, values: Mapping[str, Array], time: float = 1.0) -> None:
    """Audit each cause's family at every level, for each parameter set. `time` is any typical life."""
    for cause in layout.causes:
        for family, suffix in users_parts(cause.family):
            levels = max(len(entries) for _, entries in cause.parameters)
            sets = max(np.size(value) for value in values.values())
            stacked = {
                name: [np.broadcast_to(values[entries[i % len(entries)][1]], sets) for i in range(levels)]
                for name, entries in cause.parameters
            }
            audit(family, {name: stacked[name + suffix] for name in domains_of(family)}, float(np.log(time or 1.0)))


def require_typical_laws(layout: Layout) -> None:
    """As `require_laws`, where a fit has found no values."""
    for shrink in (1.0, 0.4):  # a formula may be wrong on one side of 1 alone
        values = {name: typical(slot.domain, i, shrink) for i, (name, slot) in enumerate(layout.slots.items())}
        if all(
            np.all(np.less(*hazards.law(x, values | layout.fixed, dict.fromkeys(layout.features, 0.0)).support()))
            for x in layout.causes
        ):
            require_laws(layout, values | layout.fixed)


def against_an_edge(likelihood: Likelihood, values: Mapping[str, float], among: Sequence[str]) -> str | None:
    """The refusal of a point at which a user's law starts or ends on a unit's time, so that there is no peak."""
    if not (among and has_own_family(likelihood.layout)):
        return None
    factors = 1 + 1e-5 * np.vstack([np.eye(len(among)), -np.eye(len(among))])
    heights = likelihood({**values, **{name: values[name] * factors[:, i] for i, name in enumerate(among)}})
    blocked = np.isinf(heights).reshape(2, -1).any(axis=0)
    if not blocked.any():
        return None
    names = " or ".join(name for name, each in zip(among, blocked, strict=True) if each)
    return (
        f"The likelihood rises until an edge of the law meets a unit's time, and is 0 once {names} moves further. "
        "ML can follow that edge if the family's support() states just that. Or fix it (fixed={...}), or use a "
        "Bayesian method."
    )
