"""Draws and data as the labelled Datasets that ArviZ reads."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pymc_lifetest._support.arguments import printable
from pymc_lifetest._support.version import __version__
from pymc_lifetest.data.lifedata import OPTIONAL, LifeData
from pymc_lifetest.errors import warn
from pymc_lifetest.graph.labels import variables
from pymc_lifetest.likelihood.blocks import Likelihood

_MOST_CELLS = 50_000_000  # 400 MB
MOST_REPEATED = 20_000_000


def observed(data: LifeData, rows: np.ndarray, count: np.ndarray) -> Any:
    """The group `observed_data`, with an observation for each of `rows`."""
    import xarray as xr

    columns = {name: getattr(data, name)[rows] for name in ("time", "status", "time_end", "entry")} | {"count": count}
    columns |= {name: getattr(data, name)[rows] for name in OPTIONAL if getattr(data, name) is not None}
    if data.cause is not None:
        columns["cause"] = np.array([printable(cause or "") for cause in data.cause[rows]])
    entries = {"observation": np.arange(len(rows)), "row": ("observation", rows)}
    return xr.Dataset({name: ("observation", values) for name, values in columns.items()}, entries)


def _storable(name: str) -> str:
    """A variable's name that netCDF takes. There a slash would start a group."""
    return printable(name).replace("/", "\N{DIVISION SLASH}")


def datasets(
    likelihood: Likelihood, draws: Mapping[str, np.ndarray], stats: Mapping[str, np.ndarray], pointwise: bool = True
) -> dict[str, Any]:
    """The groups of `fit.idata`. An observation is one unit, as LOO needs, unless there are too many."""
    import xarray as xr

    layout, data = likelihood.layout, likelihood.data
    shape = next(iter(draws.values())).shape
    sample = ("chain", "draw")
    coords = {dim: np.arange(size) for dim, size in zip(sample, shape, strict=True)}
    attrs = {"inference_library": "pymc-lifetest", "inference_library_version": __version__}
    posterior = xr.Dataset(coords=coords, attrs=attrs)
    for name, (slots, dim, labels) in variables(layout, draws).items():
        if dim is None:
            posterior[name] = (sample, draws[name].copy())
        else:
            posterior[name] = ((*sample, dim), np.stack([draws[slot] for slot in slots], axis=-1))
            posterior.coords[dim] = labels
    size = shape[0] * shape[1]
    by_unit = data.n_units * size <= MOST_REPEATED
    rows = np.repeat(np.arange(len(data)), data.count) if by_unit else np.arange(len(data))
    count = np.ones_like(rows) if by_unit else data.count
    found = {"posterior": posterior, "observed_data": observed(data, rows, count)}
    if stats:
        found["sample_stats"] = xr.Dataset({_storable(name): (sample, x) for name, x in stats.items()}, coords)
    if not pointwise:
        return found
    if len(rows) * size > _MOST_CELLS:
        warn(
            f"idata has no log_likelihood: {len(data):,} rows by {size:,} draws is more than "
            f"{_MOST_CELLS:,} values. fit.loo() has no such limit."
        )
        return found
    if count.max() > 1:
        warn(
            f"{data.n_units:,} units are too many to list one by one, so the log_likelihood in idata goes by row, "
            "and az.loo would leave out all the units of a row at once. Use fit.loo()."
        )
    table = likelihood.per_unit({**layout.fixed, **{name: array.ravel() for name, array in draws.items()}})
    table = table[:, rows] if by_unit else np.multiply(table, count, out=table)
    if data.weight is not None:
        table *= data.weight[rows]
    dims = (*sample, "observation")
    found["log_likelihood"] = xr.Dataset(
        {"time": (dims, table.reshape(*shape, -1))}, coords | dict(found["observed_data"].coords)
    )
    return found
