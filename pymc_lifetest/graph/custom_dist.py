"""A family as a PyMC distribution."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.shape_utils import rv_size_is_none
from pymc.distributions.transforms import _default_transform
from pymc.logprob import abstract

from pymc_lifetest.errors import DataError
from pymc_lifetest.families.base import Family, domains_of, is_real_line, unchecked_law, values_of
from pymc_lifetest.families.support import is_endless


def custom_dist(law: Family, name: str | None, **kwargs: Any) -> Any:
    """A `CustomDist` with the law's density, tails, draws and starting point; with no name, a bare one."""
    family, domains = type(law), domains_of(law)

    least = -np.inf if is_real_line(family) else 0.0

    def build(values: tuple[Any, ...]) -> Family:
        return unchecked_law(family, dict(zip(domains, values, strict=True)))

    def checked(result: Any, values: tuple[Any, ...]) -> Any:
        valid = [domain.admits(value) for domain, value in zip(domains.values(), values, strict=True)]
        return check_parameters(result, *valid, msg=", ".join(f"{key} {rule}" for key, rule in domains.items()))

    def logp(t: Any, *values: Any) -> Any:
        return checked(pt.where(t > least, build(values).logpdf(t), -np.inf), values)

    def logcdf(t: Any, *values: Any, **_: Any) -> Any:
        return checked(pt.where(t > least, build(values).logcdf(t), -np.inf), values)

    def random(*values: Any, rng: np.random.Generator, size: Any = None) -> Any:
        return np.asarray(build(values).rvs(size, rng))

    def support_point(rv: Any, size: Any, *values: Any) -> Any:
        # The last of a grid of log times at which the cumulative hazard is below 1.
        grid = pt.arange(-60.0, 60.0, 0.125, dtype="float64")
        _, log_cum = build(tuple(pt.as_tensor(value)[..., None] for value in values)).log_hazards(grid)
        point = pt.exp(pt.where(log_cum < 0, grid, -60.0).max(axis=-1))
        lower, upper = build(values).support()
        if not is_endless(upper) or not isinstance(lower, float):
            point = pt.where(point > lower, point, pt.minimum(1.01 * lower, (lower + pt.minimum(upper, 1e300)) / 2))
        return point if rv_size_is_none(size) else pt.full(size, point)

    def logccdf(t: Any, *values: Any) -> Any:
        return checked(pt.where(t > least, build(values).logsf(t), 0.0), values)

    def icdf(p: Any, *values: Any) -> Any:
        try:
            return checked(pt.where((p >= 0) & (p <= 1), build(values).quantile(p), np.nan), values)
        except DataError as error:  # PyMC then draws by rejection
            raise NotImplementedError(str(error)) from None

    values = [pt.as_tensor(value).astype("float64") for value in values_of(law).values()]
    kwargs |= {"logp": logp, "logcdf": logcdf, "random": random, "support_point": support_point}
    if name is None:
        variable = pm.CustomDist.dist(*values, **{"class_name": family.__name__} | kwargs)
    else:
        if kwargs.get("observed") is None and "transform" not in kwargs:
            kwargs.setdefault("default_transform", _transform(law, build))
        variable = pm.CustomDist(name, *values, **kwargs)
    # A CustomDist takes none of these as arguments. Its operator's class is its own, so they can be registered.
    kind = type(variable.owner.op)
    abstract._icdf.register(kind)(lambda op, p, *inputs, **_: icdf(p, *inputs[-len(values) :]))
    if hasattr(abstract, "_logccdf"):
        abstract._logccdf.register(kind)(lambda op, t, *inputs, **_: logccdf(t, *inputs[-len(values) :]))
    _default_transform.register(kind)(lambda op, rv: _transform(law, build))
    return variable


def _transform(law: Family, build: Callable[..., Family]) -> Any:
    """The map from the support to the real line."""
    lower, upper = law.support()
    if is_real_line(type(law)):
        return None
    if isinstance(lower, float) and lower == 0 and is_endless(upper):
        return pm.distributions.transforms.log

    def bounds(*inputs: Any) -> tuple[Any, Any]:
        lower, upper = build(inputs[2:]).support()  # after the generator and the size
        return lower, None if is_endless(upper) else upper

    return pm.distributions.transforms.Interval(bounds_fn=bounds)
