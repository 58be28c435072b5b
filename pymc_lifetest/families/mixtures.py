"""A population that is made of several."""

import math
from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any

import numpy as np

from pymc_lifetest import math as xp
from pymc_lifetest.errors import DataError
from pymc_lifetest.families.base import Family, cached
from pymc_lifetest.families.extensions import Made, inherited, made_family
from pymc_lifetest.families.parameters import Coordinates, Domain
from pymc_lifetest.families.support import is_endless
from pymc_lifetest.families.traits import coordinates, require_family, traits
from pymc_lifetest.math import Array


class Mixture(Made):
    """Component i has the share `weight_i` of the units that belong to no earlier component."""

    def log_shares(self) -> list[Array]:
        """The log of each component's share of all units."""
        shares, rest = [], 0.0
        for _, suffix in self.parts[:-1]:
            weight = getattr(self, f"weight{suffix}")
            shares.append(rest + xp.log(xp.maximum(weight, 1e-300)))
            rest = rest + xp.where(weight < 1, xp.log1p(-xp.minimum(weight, 1 - 1e-16)), -1e4)
        return [*shares, rest]

    def support(self) -> tuple[Array, Array]:
        lowers, uppers = zip(*(law.support() for law in self.laws()), strict=True)
        fixed = [x for x in lowers if not xp.is_tensor(x) and np.ndim(x) == 0 and x <= 0]
        lower = min(fixed) if fixed else reduce(xp.minimum, lowers)
        return lower, math.inf if any(map(is_endless, uppers)) else reduce(xp.maximum, uppers)

    def _combined(self, *hazards: tuple[Array, Array]) -> tuple[Array, Array]:
        shares, (log_hs, log_cums) = self.log_shares(), zip(*hazards, strict=True)
        cums = [xp.exp(xp.minimum(log_cum, 700.0)) for log_cum in log_cums]
        least = reduce(lambda a, b: xp.where(a < b, a, b), cums)
        # Each component's survivors, beside those of the best off, so that nothing large has to cancel.
        alive = [share - (cum - least) for share, cum in zip(shares, cums, strict=True)]
        log_h = xp.logsumexp([each + log_h for each, log_h in zip(alive, log_hs, strict=True)]) - xp.logsumexp(alive)
        log_cdf = xp.logsumexp(
            [share + xp.log_cumulative_hazard_to_log_cdf(x) for share, x in zip(shares, log_cums, strict=True)]
        )
        late = log_cdf > -xp.LOG_2
        return log_h, xp.log_hazards_from_tail(xp.where(late, xp.logsumexp(alive) - least, log_cdf), 0.0, late)[1]

    def mean(self) -> Array:
        return sum(xp.exp(share) * law.mean() for share, law in zip(self.log_shares(), self.laws(), strict=True))

    def log_mean(self) -> Array:
        return xp.logsumexp([share + law.log_mean() for share, law in zip(self.log_shares(), self.laws(), strict=True)])


def _renamed(move: Coordinates, suffix: str) -> Coordinates:
    def of_part(change: Callable[..., Any], z: list[Array], values: Mapping[str, Array], log_time: Array) -> Any:
        return change(
            z, {name.removesuffix(suffix): x for name, x in values.items() if name.endswith(suffix)}, log_time
        )

    return Coordinates(
        tuple(name + suffix for name in move.names), partial(of_part, move.decode), partial(of_part, move.encode)
    )


@cached
def _mixture(families: tuple[type[Family], ...]) -> type[Family]:
    parts = tuple((family, f"_{i}") for i, family in enumerate(families, 1))
    domains, defaults, moves = dict[str, Domain](), dict[str, float](), []
    for family, suffix in parts:
        own, held = inherited(family, suffix, before_failures=False)
        domains, defaults = domains | own, defaults | held
        # A component may lie far from the typical failure, around which a family's coordinates are round.
        if any(domain.location for domain in own.values()):
            moves += [_renamed(move, suffix) for move in coordinates(family)]
    domains |= {f"weight{suffix}": Domain(upper=1.0) for _, suffix in parts[:-1]}
    title = f"Mixture({', '.join(family.__name__ for family in families)})"
    return made_family(title, Mixture, domains, defaults, parts=parts, coordinates=tuple(moves))


def mixture(*families: type[Family]) -> type[Family]:
    """The family of a population in which each unit follows one of several laws.

    Fits put the components of one family in the order of their scales, the earliest first. Components that
    differ have no order: ML takes the best assignment of laws to populations, and a Bayesian fit weighs them all.

    Parameters
    ----------
    *families
        Two or more. The parameters of the first get the suffix ``_1``, and so on.

    Returns
    -------
    type
        A family with those parameters, and weights. `weight_1` is the share of the first component, `weight_2` the
        second's share of the other units, and so on. The last takes the rest.

    Examples
    --------
    >>> weak_and_strong = lt.mixture(lt.Weibull, lt.Weibull)
    >>> law = weak_and_strong(shape_1=1, scale_1=10, shape_2=4, scale_2=500, weight_1=0.2)
    """
    if len(families) < 2:
        raise DataError(
            f"A mixture needs two or more families, but got {len(families)}. Try mixture(Weibull, Weibull)."
        )
    families = tuple(map(require_family, families))
    if any(name.startswith("weight") for family in families for name in traits(family)):
        raise DataError("A component has a weight of its own. List all the families in one mixture.")
    return _mixture(families)
