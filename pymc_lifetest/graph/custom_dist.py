"""A family as a PyMC distribution."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.shape_utils import rv_size_is_none

from pymc_lifetest.families.base import Family, domains_of, unchecked_law, values_of


def custom_dist(law: Family, name: str, **kwargs: Any) -> Any:
    """A `CustomDist` with the law's density, distribution function, draws and starting point."""
    family, domains = type(law), domains_of(law)

    def build(values: tuple[Any, ...]) -> Family:
        return unchecked_law(family, dict(zip(domains, values, strict=True)))

    def checked(result: Any, values: tuple[Any, ...]) -> Any:
        valid = [domain.admits(value) for domain, value in zip(domains.values(), values, strict=True)]
        return check_parameters(result, *valid, msg=", ".join(f"{key} {rule}" for key, rule in domains.items()))

    def logp(t: Any, *values: Any) -> Any:
        return checked(pt.where(t > 0, build(values).logpdf(t), -np.inf), values)

    def logcdf(t: Any, *values: Any, **_: Any) -> Any:
        return checked(pt.where(t > 0, build(values).logcdf(t), -np.inf), values)

    def random(*values: Any, rng: np.random.Generator, size: Any = None) -> Any:
        return np.asarray(build(values).rvs(size, rng))

    def support_point(rv: Any, size: Any, *values: Any) -> Any:
        # The last of a grid of log times at which the cumulative hazard is below 1.
        grid = pt.arange(-60.0, 60.0, 0.125, dtype="float64")
        _, log_cum = build(tuple(pt.as_tensor(value)[..., None] for value in values)).log_hazards(grid)
        point = pt.exp(pt.where(log_cum < 0, grid, -60.0).max(axis=-1))
        return point if rv_size_is_none(size) else pt.full(size, point)

    if kwargs.get("observed") is None and "transform" not in kwargs:
        kwargs.setdefault("default_transform", pm.distributions.transforms.log)
    values = [pt.as_tensor(value).astype("float64") for value in values_of(law).values()]
    return pm.CustomDist(name, *values, logp=logp, logcdf=logcdf, random=random, support_point=support_point, **kwargs)
