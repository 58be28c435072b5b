"""The model as PyMC's users write one: a free variable for each parameter, and the data as an observed variable."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import rv_size_is_none

from pymc_lifetest import math as xp
from pymc_lifetest.errors import DataError
from pymc_lifetest.graph.labels import variables
from pymc_lifetest.model.drawing import mass_within, quantiles
from pymc_lifetest.model.priors import Prior, log_kernel, power_tails, untruncated_range
from pymc_lifetest.problem.posterior import Posterior

_REMEDY = "Leave native=False, which holds any prior"


@np.errstate(over="ignore")  # PyTensor tries each constant as a 32-bit float
def build(posterior: Posterior, observe: Callable[[Mapping[str, Any], Any], None]) -> Any:
    """The `pm.Model`. `observe` adds the data to it, given the parameters and the model."""
    _require_expressible(posterior)
    parameters = posterior.parameters
    centre, _, settings = posterior.frame
    start = posterior.space.decode(centre, settings)[0]
    values: dict[str, Any] = {name: pt.constant(x, dtype="float64") for name, x in parameters.fixed.items()}
    named = variables(parameters, posterior.priors)
    with pm.Model(model=None) as model:
        # A default prior at the typical stress depends on the stress coefficients, so those come first.
        for name in sorted(named, key=lambda name: any(map(posterior.prior.follows_others, named[name].slots))):
            slots, dim, labels = named[name]
            entries = [_Entry(posterior, slot, float(start[slot]), values) for slot in slots]
            if dim is None:
                values[name] = _variable(name, entries)
                continue
            model.add_coord(dim, labels)
            if len({entry.form for entry in entries}) == 1:
                vector = _variable(name, entries, dim)
            else:
                parts = [
                    _variable(f"{name}[{label}]".replace("/", "|"), [x])
                    for label, x in zip(labels, entries, strict=True)
                ]
                vector = pm.Deterministic(name, pt.stack(parts), dims=dim)
            values |= {slot: vector[i] for i, slot in enumerate(slots)}
        observe(values, model)
    return model


def _require_expressible(posterior: Posterior) -> None:
    for name in (name for name in posterior.priors if not posterior.prior.is_on_itself(name)):
        raise DataError(
            f"A native model has no variable for {posterior.prior.quantity_name(name)}, on which a prior is stated. "
            f"{_REMEDY}, or put one on {name}."
        )
    for first, second in posterior.prior.ordered:
        raise DataError(
            f"The prior keeps {first} below {second}, which independent variables cannot. {_REMEDY}, or give the "
            "components different priors."
        )


class _Entry:
    """The prior of one scalar, by PyMC's name and arguments.

    `bounds` are its own. `room` is where the data allow it too, and only steers samplers.
    """

    def __init__(self, posterior: Posterior, slot: str, start: float, values: Mapping[str, Any]) -> None:
        self.prior, self.start, self.room = posterior.priors[slot], start, posterior.bounds[slot]
        self.bounds = posterior.prior.stated_range(slot)
        self.arguments = posterior.prior.arguments_given(slot, values)
        self.name = {"TruncatedNormal": "Normal"}.get(self.prior.distribution, self.prior.distribution)
        self.cut = tuple(a != b for a, b in zip(self.bounds, untruncated_range(self.prior), strict=True))
        if self.name in ("Flat", "HalfFlat", "Uniform") and np.isfinite(self.bounds).all():
            self.name, self.cut = "Uniform", (False, False)
            self.arguments = {"lower": self.bounds[0], "upper": self.bounds[1]}
        elif self.name == "Flat" and self.bounds == (0, np.inf):
            self.name, self.cut = "HalfFlat", (False, False)
        # PyMC starts at a prior's mean, which for a vague one is absurd, and pm.do refuses a model with an initval.
        self.is_steered = slot in posterior.defaults or self.room != self.bounds or _is_vague(self.prior)
        self.is_power = self.name != "Uniform" and not np.isnan(power_tails(self.prior)).all()
        self.form = self.name, self.cut, self.is_power and (slot, self.prior), tuple(np.isfinite(self.room))


def _is_vague(prior: Prior) -> bool:
    return prior.distribution == "LogNormal" and prior.arguments["sigma"] > 2


def _variable(name: str, entries: Sequence[_Entry], dim: str | None = None) -> Any:
    first = entries[0]

    def stacked(numbers: Sequence[Any]) -> Any:
        tensors = [
            pt.as_tensor(x).astype("float64") if xp.is_tensor(x) else pt.constant(x, dtype="float64") for x in numbers
        ]
        return pt.stack(tensors) if dim else tensors[0]

    arguments = {key: stacked([entry.arguments[key] for entry in entries]) for key in first.arguments}
    ends = {
        side: stacked([entry.bounds[i] for entry in entries])
        for i, side in enumerate(("lower", "upper"))
        if first.cut[i]
    }
    law = getattr(pm, first.name)
    if not (first.is_power or ends or any(entry.is_steered for entry in entries)):
        return law(name, **arguments, dims=dim)

    def support_point(rv: Any, size: Any, *_: Any) -> Any:
        start = stacked([entry.start for entry in entries])
        return start if rv_size_is_none(size) else pt.full(size, start)

    def dist(*inputs: Any) -> Any:
        *numbers, size = inputs
        own = dict(zip([*arguments, *ends], numbers, strict=True))
        cuts = {side: own.pop(side) for side in ends}
        if cuts:
            return pm.Truncated.dist(law.dist(**own), **cuts, size=size, max_n_steps=10**6)
        return law.dist(**own, size=size)

    common = {"support_point": support_point, "dims": dim, "default_transform": _transform(entries, dim)}
    if first.is_power:
        return pm.CustomDist(name, **_power_law(name, first), **common, class_name="PowerLaw")
    if ends and not any(xp.is_tensor(x) for entry in entries for x in entry.arguments.values()):
        whole = law.dist(**arguments)
        return pm.CustomDist(name, **_cut_law(name, entries, whole, stacked), **common, class_name=f"Cut{first.name}")
    return pm.CustomDist(name, *arguments.values(), *ends.values(), dist=dist, **common, class_name=first.name)


def _transform(entries: Sequence[_Entry], dim: str | None) -> Any:
    lower, upper = np.transpose([entry.room for entry in entries]) if dim else entries[0].room
    if np.all(lower == 0) and np.all(upper == np.inf):
        return pm.distributions.transforms.log
    ends = [pt.constant(np.array(x, dtype=float)) if np.isfinite(x).all() else None for x in (lower, upper)]
    return None if all(x is None for x in ends) else pm.distributions.transforms.Interval(bounds_fn=lambda *_: ends)


def _power_law(name: str, entry: _Entry) -> dict[str, Callable[..., Any]]:
    """A flat prior, or a gamma with a 0 among its arguments, which PyMC's own refuses."""
    lower, upper = entry.bounds

    def logp(x: Any) -> Any:
        return pt.where((x >= lower) & (x <= upper), log_kernel(entry.prior, x), -np.inf)

    def random(rng: np.random.Generator, size: Any = None) -> Any:
        return quantiles(name, entry.prior, entry.bounds, rng.random(size))

    return {"logp": logp, "random": random}


def _cut_law(
    name: str, entries: Sequence[_Entry], whole: Any, stacked: Callable[[Sequence[float]], Any]
) -> dict[str, Callable[..., Any]]:
    """A prior within bounds. `pm.Truncated` lacks some laws, and draws infinities from a far tail."""
    lower, upper = (stacked([entry.bounds[i] for entry in entries]) for i in range(2))
    log_mass = stacked([np.log(mass_within(entry.prior, entry.bounds, entry.arguments)) for entry in entries])

    def logp(x: Any) -> Any:
        return pt.where((x >= lower) & (x <= upper), pm.logp(whole, x) - log_mass, -np.inf)

    def random(rng: np.random.Generator, size: Any = None) -> Any:
        chances = np.reshape(rng.random(size), (-1, len(entries))).T
        draws = [quantiles(name, x.prior, x.bounds, p, x.arguments) for x, p in zip(entries, chances, strict=True)]
        return np.transpose(draws).reshape(() if size is None else size)

    return {"logp": logp, "random": random}
