"""Draws and data as the labelled Datasets that ArviZ reads."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from pymc_lifetest._support.arguments import affordable, printable
from pymc_lifetest._support.version import __version__
from pymc_lifetest.checks.predictive import each_draw
from pymc_lifetest.data.columns import STATUSES
from pymc_lifetest.data.lifedata import OPTIONAL, LifeData
from pymc_lifetest.errors import warn
from pymc_lifetest.graph.labels import variables
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.lifetimes.simulation.observations import Observations
from pymc_lifetest.lifetimes.simulation.recording import Record
from pymc_lifetest.problem.parameters import Parameters
from pymc_lifetest.problem.posterior import Posterior

_MOST_CELLS = 50_000_000  # 400 MB
EXTRA_GROUPS = ("prior", "log_prior", "posterior_predictive", "prior_predictive")
_PRIOR_DRAWS = 2000
_SAMPLE = ("chain", "draw")
MOST_REPEATED = 20_000_000


def observed(data: LifeData, rows: np.ndarray, count: np.ndarray) -> Any:
    """The group `observed_data`, with an observation for each of `rows`, spelled as in a predictive draw."""
    import xarray as xr

    time, code, time_end = (column[rows] for column in Record.of(data))
    columns = {"time": time, "status": np.array(STATUSES)[code], "time_end": time_end}
    columns |= {"entry": data.entry[rows], "count": count}
    columns |= {name: getattr(data, name)[rows] for name in OPTIONAL if getattr(data, name) is not None}
    if data.cause is not None:
        columns["cause"] = np.array([printable(cause or "") for cause in data.cause[rows]])
    entries = {"observation": np.arange(len(rows)), "row": ("observation", rows)}
    return xr.Dataset({name: ("observation", values) for name, values in columns.items()}, entries)


def _storable(name: str) -> str:
    """A variable's name that netCDF takes. There a slash would start a group."""
    return printable(name).replace("/", "\N{DIVISION SLASH}")


def _coords(draws: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {dim: np.arange(size) for dim, size in zip(_SAMPLE, next(iter(draws.values())).shape, strict=True)}


def labelled(layout: Parameters, draws: Mapping[str, np.ndarray]) -> Any:
    """A group with a variable for each parameter, from an array by chain and draw for each entry."""
    import xarray as xr

    attrs = {"inference_library": "pymc-lifetest", "inference_library_version": __version__}
    group = xr.Dataset(coords=_coords(draws), attrs=attrs)
    for name, (slots, dim, labels) in variables(layout, draws).items():
        if dim is None:
            group[name] = (_SAMPLE, draws[name].copy())
        else:
            group[name] = ((*_SAMPLE, dim), np.stack([draws[slot] for slot in slots], axis=-1))
            group.coords[dim] = labels
    return group


def _observations(likelihood: LifeProblem, draws: Mapping[str, np.ndarray]) -> Observations:
    return Observations(likelihood, likelihood.data.n_units * next(iter(draws.values())).size <= MOST_REPEATED)


def repeats(
    likelihood: LifeProblem, own: Mapping[str, np.ndarray], draws: Mapping[str, np.ndarray], rng: np.random.Generator
) -> Any:
    """A group with a repeat of the test for each of `draws`. Its observations are those of the fit's `own` draws."""
    import xarray as xr

    observations, shape = _observations(likelihood, own), next(iter(draws.values())).shape
    affordable("The repeats", 2 * len(observations.rows) * shape[0] * shape[1], "Use fit.predictive for a few.")
    sets = each_draw({name: array.ravel() for name, array in draws.items()})
    times = np.reshape([observations.repeated(likelihood.layout.fixed | values, rng) for values in sets], (*shape, -1))
    entries = {"observation": np.arange(len(observations.rows)), "row": ("observation", observations.rows)}
    return xr.Dataset({"time": ((*_SAMPLE, "observation"), times)}, _coords(draws) | entries)


def of_draws(
    parameters: Parameters, draws: Mapping[str, np.ndarray], stats: Mapping[str, np.ndarray]
) -> dict[str, Any]:
    """The groups that need no data: the posterior, and any statistics of the sampler."""
    import xarray as xr

    found = {"posterior": labelled(parameters, draws)}
    if stats:
        found["sample_stats"] = xr.Dataset({_storable(name): (_SAMPLE, x) for name, x in stats.items()}, _coords(draws))
    return found


def datasets(
    likelihood: LifeProblem, draws: Mapping[str, np.ndarray], stats: Mapping[str, np.ndarray], pointwise: bool = True
) -> dict[str, Any]:
    """The groups of `fit.idata`. An observation is one unit, as LOO needs, unless there are too many."""
    import xarray as xr

    layout, data, coords = likelihood.layout, likelihood.data, _coords(draws)
    shape, observations = next(iter(draws.values())).shape, _observations(likelihood, draws)
    size, rows, count = shape[0] * shape[1], observations.rows, observations.count
    found = of_draws(layout, draws, stats) | {"observed_data": observed(data, rows, count)}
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
    table = likelihood.terms({**layout.fixed, **{name: array.ravel() for name, array in draws.items()}})
    table = table[:, rows] if observations.by_unit else np.multiply(table, count, out=table)
    if data.weight is not None:
        table *= data.weight[rows]
    dims = (*_SAMPLE, "observation")
    found["log_likelihood"] = xr.Dataset(
        {"time": (dims, table.reshape(*shape, -1))}, coords | dict(found["observed_data"].coords)
    )
    return found


@np.errstate(all="ignore")
def extra_groups(
    posterior: Posterior,
    lives: Callable[[], LifeProblem],
    draws: Mapping[str, np.ndarray],
    names: Sequence[str],
    rng: np.random.Generator,
) -> dict[str, Any]:
    """Some of `EXTRA_GROUPS`. Each has a stream of its own, and so does not depend on which others are asked for.

    `lives` gives the problem, which the predictive groups need to be one of lives.
    """
    layout, found = posterior.parameters, {}
    streams = dict(zip(EXTRA_GROUPS, map(np.random.default_rng, rng.integers(2**63, size=4)), strict=True))
    if "prior" in names or "prior_predictive" in names:
        prior = {name: x[None] for name, x in posterior.prior.draws(_PRIOR_DRAWS, streams["prior"]).items()}
        found["prior"] = labelled(layout, prior)
        if "prior_predictive" in names:
            found["prior_predictive"] = repeats(lives(), draws, prior, streams["prior_predictive"])
    if "log_prior" in names:
        values = {**layout.fixed, **draws}
        found["log_prior"] = labelled(
            layout, {x: posterior.log_prior(x, values) + np.zeros(draws[x].shape) for x in draws}
        )
    if "posterior_predictive" in names:
        found["posterior_predictive"] = repeats(lives(), draws, draws, streams["posterior_predictive"])
    return found
