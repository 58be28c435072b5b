"""The posterior density of a model and data, in coordinates where it is nearly round."""

import dataclasses
from collections.abc import Iterable, Mapping
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import special

from pymc_lifetest import math as xp
from pymc_lifetest._numerics import newton, ridges
from pymc_lifetest._support.advice import Advice, Pass
from pymc_lifetest.data.lifedata import LifeData
from pymc_lifetest.errors import DataError, EstimationError
from pymc_lifetest.families.base import unchecked_law
from pymc_lifetest.families.traits import traits
from pymc_lifetest.likelihood import hazards, mixtures, thresholds
from pymc_lifetest.likelihood.anchors import Anchors, log_acceleration
from pymc_lifetest.likelihood.blocks import Likelihood
from pymc_lifetest.likelihood.defaults import default_priors
from pymc_lifetest.likelihood.folds import LOG_HUGE, TINY, held
from pymc_lifetest.likelihood.hazards import Values
from pymc_lifetest.likelihood.layout import Layout, unidentified, unshifted
from pymc_lifetest.likelihood.space import Space
from pymc_lifetest.math import Array
from pymc_lifetest.model.priors import (
    Prior,
    Variate,
    improper_ends,
    log_kernel,
    power_tails,
    prior_range,
    quantile_fraction,
    untruncated_range,
)
from pymc_lifetest.model.spec import LifeModel

_BLEND = {"blend": 0.25}  # Newton's method would take a wall's corner for a sharp peak
NEGLIGIBLE = 0.004  # mass that would not move a 95% limit by more than its Monte Carlo error
_SLIGHT = 12.0  # a mode with this much less log mass than the heaviest is dropped: 6 in a million, were both normal
_WORTH_A_SEARCH = 5.0  # the same, for a mode beside which others are sought: under 1% of the heaviest
_MOST_SEARCHED = 24  # such modes. Their number can double with each level of a stress
_WITHIN_REACH = 25.0  # of log density below a mode: a start at the order's edge that deserves a climb
_SAME_MODE = 0.5  # standard deviations between the ends of two climbs
_ORDER_BARRIER = 0.5  # puts the peak of a half-normal law 0.7 standard deviations inside, near its mean


class Frame(NamedTuple):
    """The normal approximation: coordinates are ``centre + root @ x`` for a standard normal x."""

    centre: np.ndarray
    root: np.ndarray
    settings: dict[str, float]

    @classmethod
    def at(cls, peak: newton.Peak, settings: dict[str, float]) -> "Frame":
        """The root is the symmetric one. Rounding can flip an eigenvector, which would change a seed's draws."""
        return cls(peak.point, peak.frame(10.0) @ peak.axes.T, settings)

    def distance(self, point: np.ndarray) -> float:
        """How many standard deviations a point lies from the centre."""
        return float(np.linalg.norm(np.linalg.solve(self.root, point - self.centre)))


class Climbs(NamedTuple):
    """Where each climb of the density ended, and warnings of what the search has left out."""

    peaks: list[newton.Peak]
    doubts: list[str]


class Posterior:
    """Priors and likelihood. `doubts` holds the warnings that they deserve before any sampling."""

    def __init__(
        self, model: LifeModel, data: LifeData, saved: Mapping[str, Prior] | None = None, stated: bool = True
    ) -> None:
        """`saved` holds the defaults of a stored fit. Unless `stated`, the model's own priors are ignored."""
        self.layout = layout = Layout.of(model, data)
        self.likelihood = Likelihood(layout, data)
        if not layout.free:
            raise DataError(
                Advice(
                    "Every parameter is fixed, so there is no posterior. Use ",
                    Pass(method="ml"),
                    " for the likelihood.",
                )
            )
        own = layout.priors if stated else {}
        self.defaults = tuple(name for name in layout.free if name not in own)
        for name, column in unidentified(layout):
            if name in self.defaults:
                raise EstimationError(
                    f"{column!r} has only one level, so the data say nothing about {name}. "
                    "Test at a second level, or fix it, or give it a prior."
                )
        anchors = Anchors.of(self.likelihood)
        defaults = saved or default_priors(
            self.likelihood, self.defaults, partial(Posterior, model, data, stated=stated)
        )
        self.priors: dict[str, Prior] = {name: own.get(name) or defaults[name] for name in layout.free}
        self.on_quantile = {name: p for name, prior in self.priors.items() if (p := quantile_fraction(prior))}
        # A default threshold is taken given the quantile above it, whose prior then stays what the user stated.
        self._below_quantile = [name for name in thresholds.names(layout) if self.on_quantile and name in self.defaults]
        self._walls, self._edges = anchors.walls, anchors.edges
        self._stated, self._ordered = own, mixtures.ordered_pairs(layout, own)
        self.bounds = {name: self._range(name) for name in layout.free}
        self.space = Space(layout, anchors, layout.fixed, self.bounds, finite=True)
        self.settings = self.space.settings | {"rounded": 1.0}
        for name, prior in self.priors.items():
            self.settings |= {f"prior.{name}.{key}": value for key, value in prior.arguments.items()}
        # The default priors that are stated at the typical stress, with their parameters' powers of time.
        self.centred = {
            name: found.time_power
            for name in self.defaults
            if (found := layout.slots[name].traits) and found.time_power
            if any(term.acts_on == "time" for term in anchors.group_of(name).cause.terms)
        }
        self.improper = [name for name, prior in self.priors.items() if any(improper_ends(prior, *self.bounds[name]))]
        self.doubts = [*self.likelihood.doubts, *map(self._improper_warning, self.improper)]

    def _range(self, name: str) -> tuple[float, float]:
        domain, (lower, upper) = self.layout.slots[name].domain, prior_range(self.priors[name])
        if name in self.on_quantile:
            return domain.lower, domain.upper
        lower, upper = max(lower, domain.lower), min(upper, domain.upper)
        latest = self._walls[name].latest if name in self._walls else np.inf
        if latest <= lower < upper:
            raise DataError(f"{self.priors[name]} puts {name} after the first failure, at {latest:g}.")
        upper = min(upper, latest)
        if lower >= upper:
            raise DataError(f"{self.priors[name]} puts no mass where {name} can lie: it must be {domain}.")
        for edge in self._edges:
            allowed = edge.range_of(name)
            lower, upper = max(lower, allowed[0]), min(upper, allowed[1])
            if lower >= upper:
                raise DataError(f"No {name} that {self.priors[name]} allows puts every time inside the law's support.")
        for threshold, wall in self._walls.items():
            least = self.layout.fixed[threshold] if threshold in self.layout.fixed else self.priors[threshold].lower
            if least > 0:
                allowed = wall.range_of(name, least)
                lower, upper = max(lower, allowed[0]), min(upper, allowed[1])
            if lower >= upper:
                raise DataError(
                    f"No {name} that its prior allows puts every failure after a {threshold} of {least:g}. "
                    "Allow an earlier threshold."
                )
        return lower, upper

    def _improper_warning(self, name: str) -> str:
        slot, start = self.layout.slots[name], f"The prior of {name}, {self.priors[name]}, is improper"
        at_lower, at_upper = improper_ends(self.priors[name], *self.bounds[name])
        certain = at_lower and slot.domain.closed
        if slot.traits and at_upper and power_tails(self.priors[name])[1] > -1:
            group = self.space.anchors.group_of(name)
            shape = group.slots.get("shape", "")
            certain |= slot.base in group.cause.family._heavy_tailed and self.bounds.get(shape, (1,))[0] == 0
        if certain:
            return (
                f"{start}, and the posterior is improper too. The draws describe only the region near the mode, "
                "and a longer run may drift away. Use a proper prior."
            )
        return f"{start}. The answer is valid only if the data make the posterior proper."

    def log_prior(self, name: str, values: Values, settings: Values | None = None) -> Array:
        """The log prior density of one parameter, given the others, less a constant."""
        value = values[name]
        log = xp.log(xp.maximum(value, TINY)) if untruncated_range(self.priors[name])[0] >= 0 else None
        return self._log_prior(name, Variate(value, log), values, self.settings if settings is None else settings)

    def _log_prior(self, name: str, own: Variate, values: Values, settings: Values) -> Array:
        prior, log_jacobian = self.priors[name], 0.0
        if name in self.centred:
            shift = self._log_shift(name, values, settings)
            if self.layout.slots[name].domain.location:
                own, log_jacobian = Variate(own.x * xp.exp(shift)), shift
            elif self.layout.slots[name].domain.lower < 0:
                own = Variate(own.x + shift)
            else:
                own, log_jacobian = Variate(own.x * xp.exp(shift), own.log + shift), shift
        if name in self.on_quantile:
            log_life, log_jacobian = self._log_quantile(name, own, values)
            own = Variate(xp.exp(held(log_life, -LOG_HUGE, LOG_HUGE)), log_life)
            for threshold in self._below_quantile:
                log_jacobian = log_jacobian - self._log_mass_below(threshold, log_life, values, settings)
        return log_kernel(prior, own, {key: settings[f"prior.{name}.{key}"] for key in prior.arguments}) + log_jacobian

    def quantile_in_use(self, name: str, values: Values) -> tuple[Array, Array]:
        """The quantile in use that has the prior, and the log of its derivative in this parameter."""
        log_life, log_slope = self._log_quantile(name, Variate(values[name]), values)
        return xp.exp(log_life), log_slope

    def _log_quantile(self, name: str, own: Variate, values: Values) -> tuple[Array, Array]:
        cause = self.layout.causes[0]
        law = unchecked_law(unshifted(cause.family), vars(hazards.law(cause, values, {})))
        found = traits(type(law))[self.layout.slots[name].base]
        log_own = 0.0 if found.domain.lower < 0 else own.log
        lost = 0.0 if found.domain.lower < 0 else log_own - xp.log(own.x)  # where the value stopped short
        log_cum = np.log(-np.log1p(-self.on_quantile[name]))
        if found.scales_time:
            log_life = law.log_time_at(log_cum) + found.time_power * lost
            log_slope = log_life - log_own
        else:
            log_life = law.log_time_at(log_cum - lost)
            log_slope = -law.log_hazards(log_life)[0] - lost - log_own
        for threshold, slot in self.layout.slots.items():
            if slot.domain.before_failures:
                log_life = xp.logaddexp(log_life, xp.log(xp.maximum(values[threshold], TINY)))
        return log_life, log_slope

    def _log_mass_below(self, threshold: str, log_life: Array, values: Values, settings: Values) -> Array:
        """The log of the mass that a threshold's default prior, a half-Cauchy, has below a life in use."""
        log_scale = xp.log(settings[f"prior.{threshold}.beta"])
        log_ratio = log_life + self._log_shift(threshold, values, settings) - log_scale
        arctan = xp.tensors().arctan if xp.is_tensor(log_ratio) else np.arctan
        return xp.log(arctan(xp.exp(held(log_ratio, -40.0, 40.0)))) + xp.minimum(log_ratio + 40.0, 0.0)

    def _log_shift(self, name: str, values: Values, settings: Values) -> Array:
        """The log of the factor that takes a parameter from use to where its default prior holds."""
        if name not in self.centred:
            return 0.0
        return -self.centred[name] * log_acceleration(self.space.anchors.group_of(name), values, settings)

    def stated_range(self, name: str) -> tuple[float, float]:
        """Where the prior has mass, whatever the data rule out."""
        domain, (lower, upper) = self.layout.slots[name].domain, prior_range(self.priors[name])
        return max(lower, domain.lower), min(upper, domain.upper)

    def arguments_in_use(self, name: str, values: Values) -> dict[str, Array]:
        """The arguments of a parameter's prior. For one at the typical stress, they follow the coefficients."""
        prior, arguments = self.priors[name], dict[str, Array](self.priors[name].arguments)
        if name not in self.centred:
            return arguments
        shift = self._log_shift(name, values, self.settings)
        if self.layout.slots[name].domain.location or prior.distribution == "HalfCauchy":
            return {key: x * xp.exp(-shift) for key, x in arguments.items()}
        if prior.distribution not in ("Normal", "LogNormal") or prior.lower > 0:
            raise DataError(
                f"The default prior of {name} holds at the typical stress, and has no form in use. State one."
            )
        return arguments | {"mu": arguments["mu"] - shift}

    def in_other_priors(self, name: str) -> list[str]:
        """The other parameters whose priors involve this one."""
        if self.layout.slots[name].traits:
            return [other for other in self.on_quantile if other != name]
        return [*self.centred, *(self.on_quantile if self._below_quantile else ())]

    def log_order(self, values: Values) -> Array:
        """Minus infinity where a mixture's components are out of order, and else 0."""
        return sum(xp.where(values[earlier] < values[later], 0.0, -np.inf) for earlier, later in self._ordered)

    @property
    def has_cliffs(self) -> bool:
        """Whether the density can end abruptly, or be infinite, where no coordinate does. NUTS may stick there."""
        return bool(self.space.moving or self._edges or mixtures.of(self.layout))

    def decode(self, z: Iterable[Array], settings: Values) -> tuple[dict[str, Array], Array]:
        """The parameters at these coordinates, and the log prior density of the coordinates."""
        found = self.space.unpack(z, settings)
        total = found.log_jacobian + self.log_order(found.values) if self._ordered else found.log_jacobian
        for name, prior in self.priors.items():
            support = (-np.inf, np.inf) if name in self.on_quantile else untruncated_range(prior)
            own = self.space.variate(name, found, settings, support)
            total = total + self._log_prior(name, own, found.values, settings)
            if name in self.improper and own.exact_log is not None:
                # Where the value stops short the likelihood is level, and would give such a prior infinite mass.
                total = total + xp.where(abs(own.exact_log) > LOG_HUGE, -np.inf, 0.0)
        return found.values, total

    @np.errstate(all="ignore")
    def log_density(self, z: np.ndarray, settings: Mapping[str, float]) -> np.ndarray:
        """The log posterior density, less a constant, at each row of `z`."""
        values, log_prior = self.decode(z.T, settings)
        total = log_prior + self.likelihood(values)
        return np.where(total < np.inf, total, -np.inf)

    @cached_property
    def frame(self) -> Frame:
        """The normal approximation at the mode, without the family's coordinates if that fits far better.

        A tight prior on a scale can bend the posterior in the very coordinates that straighten the likelihood.
        """
        peak = max(self._climbs.peaks, key=lambda x: x.value)
        if not np.isfinite(peak.value):
            raise EstimationError(
                "The posterior density is zero or overflows wherever the search looked. Check that the priors "
                "and fixed values suit the time unit of the data."
            )
        if not peak.converged and self.improper:
            raise EstimationError(
                f"The posterior has no mode, so it is improper: the data do not make up for the improper prior of "
                f"{' and '.join(self.improper)}. Give a proper prior."
            )
        frame = self._straightened(Frame.at(peak, self.settings))
        if self.space.moves and len(self.defaults) < len(self.priors) and (fit := self._roundness(frame)) < 0.7:
            plain = self._changed(frame, {"rounded": 0.0})
            if self._roundness(plain) > fit + 0.3:
                return plain
        return frame

    @cached_property
    def _climbs(self) -> Climbs:
        """A climb from each start, and then from the starts beside each mode of weight that has been found."""
        starts = mixtures.starts(self.likelihood, self.space, self._stated)
        if not starts:
            return Climbs([self._mode(self.settings, self.space.start())], [])
        peaks = [self._mode(self.settings, start, len(starts) == 1) for start in starts]
        searched: list[Frame] = []
        while True:
            found = self._without_spikes(peaks)
            modes = self._distinct(found.peaks, self.settings, _WORTH_A_SEARCH)
            waiting = [x for x in modes if all(done.distance(x.centre) > _SAME_MODE for done in searched)]
            if not waiting:
                return found
            if len(searched) == _MOST_SEARCHED:
                doubt = (
                    f"The posterior has too many modes to find them all: the search stopped at {len(modes)}, so the "
                    "intervals may be too narrow. State priors that tell the parameters apart, or use a simpler model."
                )
                return Climbs(found.peaks, [*found.doubts, doubt])
            searched.append(waiting[0])
            peaks += [self._mode(self.settings, start, False) for start in self._starts_beside(waiting[0])]

    @np.errstate(all="ignore")
    def _without_spikes(self, peaks: list[newton.Peak]) -> Climbs:
        """The peaks, less the highest ones while those are spikes on tied times, unless no other is left."""
        ranked, doubts = sorted(peaks, key=lambda x: -x.value), list[str]()
        for i, peak in enumerate(x for x in ranked if np.isfinite(x.value)):
            if not (doubt := mixtures.spike(self.likelihood, self.space.decode(peak.point)[0])):
                return Climbs(ranked[i:], doubts[:1])
            doubts.append(doubt)
        return Climbs(peaks, [])

    def _starts_beside(self, mode: Frame) -> list[np.ndarray]:
        def height(z: np.ndarray) -> float:
            return float(self.log_density(z[None], self.settings)[0])

        values = self.space.decode(mode.centre)[0]
        passed = map(self.space.encode, mixtures.overtaken(self.layout, values, self._stated))
        exchanged = map(self.space.encode, mixtures.exchanged(self.likelihood, self.space, values, self._stated))
        return [*exchanged, *(z for z in passed if height(z) > height(mode.centre) - _WITHIN_REACH)]

    @property
    def search_doubts(self) -> list[str]:
        """Warnings of what the search for modes has left out."""
        return self._climbs.doubts

    def _distinct(
        self, peaks: Iterable[newton.Peak], settings: dict[str, float], depth: float = _SLIGHT
    ) -> list[Frame]:
        """The normal approximations at the peaks within `depth` of the most log mass, each once, the heaviest first."""
        usable = [x for x in peaks if np.isfinite(x.value) and (x.converged or not self.improper)]
        frames = [Frame.at(peak, settings) for peak in usable]
        log_masses = np.array([ridges.normal_log_mass(x.value, y.root) for x, y in zip(usable, frames, strict=True)])
        kept: list[Frame] = []
        for i in np.argsort(-log_masses, kind="stable"):
            is_heavy = log_masses[i] > log_masses.max() - depth
            if is_heavy and all(other.distance(frames[i].centre) > _SAME_MODE for other in kept):
                kept.append(frames[i])
        return kept

    def log_mass(self, frame: Frame) -> float:
        """The log of the mass around a mode, by its normal approximation."""
        return ridges.normal_log_mass(self.log_density(frame.centre[None], frame.settings)[0], frame.root)

    @cached_property
    def _modes(self) -> list[Frame]:
        if len(self._climbs.peaks) == 1:
            return []
        modes, settings = self._distinct(self._climbs.peaks, self.settings), self.frame.settings
        if settings == self.settings:
            return modes
        starts = [self.space.encode(self.space.decode(mode.centre)[0], settings) for mode in modes]
        return self._distinct([self._mode(settings, start, False) for start in starts], settings)

    @property
    def modes(self) -> list[Frame]:
        """The frame, and then in its coordinates each other mode to which a start has led, the heaviest first."""
        return [self.frame, *(mode for mode in self._modes if mode.distance(self.frame.centre) > _SAME_MODE)]

    def doubts_of_one_start(self) -> list[str]:
        """A warning for chains that all start at the frame, if other modes hold mass."""
        if len(self.modes) == 1:
            return []
        elsewhere = 1 - special.softmax([self.log_mass(mode) for mode in self.modes])[0]
        if elsewhere < NEGLIGIBLE:
            return []
        return [
            Advice(
                f"The posterior has several modes, and roughly {elsewhere:.1%} of it lies away from the heaviest. NUTS "
                "seldom crosses between modes, so its intervals may be too narrow. Fit with ",
                Pass(method="metropolis"),
                ", which jumps between them, or state priors that leave one mode.",
            )
        ]

    def move_to_heaviest_mode(self) -> None:
        """Put the frame at any mode with more mass to which a start or a ridge leads. A chain may never leave it."""
        if len(self.modes) > 1:
            self.frame = max(self.modes, key=self.log_mass)
        centre, root, settings = self.frame
        log_density = partial(self.log_density, settings=settings)
        height = float(log_density(centre[None])[0])
        stops = ridges.explore(log_density, centre, height, root)
        if self.improper or not (stops.height > height).any():
            return
        peak = self._mode(settings, stops.point[stops.height.argmax()])
        other = Frame.at(peak, settings)
        if peak.converged and ridges.normal_log_mass(peak.value, other.root) > ridges.normal_log_mass(height, root):
            self.frame = other

    def _straightened(self, frame: Frame) -> Frame:
        """Fit the folds to the posterior, and put a knee one sd from 0 into each parameter whose law exists at 0."""
        changes = self.space.narrower_folds(frame.centre, frame.root)
        for i, name in enumerate(self.space.names):
            slot = self.layout.slots[name]
            unbounded = self.bounds[name] == (0, np.inf) and name not in self.space.moving
            if slot.domain.closed and unbounded and name not in self.space.moved:
                changes[f"knee.{name}"] = frame.centre[i] + np.log(np.linalg.norm(frame.root[i]))
        return self._changed(frame, changes) if changes else frame

    @np.errstate(all="ignore")
    def _changed(self, frame: Frame, changes: Mapping[str, float]) -> Frame:
        """The normal approximation in other coordinates."""
        settings = {**frame.settings, **changes}
        peak = self._mode(settings, self.space.encode(self.space.decode(frame.centre, frame.settings)[0], settings))
        return Frame.at(peak, settings)

    def _mode(self, settings: Mapping[str, float], start: np.ndarray, restart: bool = True) -> newton.Peak:
        smooth = {**settings, **_BLEND} if self.space.moving else settings

        def objective(z: np.ndarray) -> np.ndarray:
            total = self.log_density(z, smooth)
            for edge in self._edges:  # a barrier, so that the mode lies inside and has a curvature
                with np.errstate(all="ignore"):
                    gaps = edge.gaps(self.space.decode(z.T, smooth)[0])
                    barrier = np.log(-np.expm1(-gaps)).sum(axis=-1) / max(len(edge.times) / 2, 2)
                    total = np.where((gaps > 0).all(axis=-1), total + barrier, -np.inf)
            return total

        def inside_order(z: np.ndarray) -> np.ndarray:
            values = self.space.decode(z.T, smooth)[0]
            gaps = [(values[b] - values[a]) / (abs(values[b]) + abs(values[a])) for a, b in self._ordered]
            return np.fmax(objective(z) + _ORDER_BARRIER * np.log(gaps).sum(axis=0), -np.inf)

        best = newton.maximize(objective, newton.scan(objective, start))
        if self._ordered and not best.converged:  # it may have jammed where two components meet, with no curvature
            inside = newton.maximize(inside_order, start)
            if inside.converged:
                best = dataclasses.replace(inside, value=float(objective(inside.point[None])[0]))
        for attempt in range(1, 8):
            if best.converged or not restart:
                break
            scatter = np.random.default_rng(attempt).normal(scale=attempt**0.5, size=len(start))
            other = newton.maximize(objective, newton.scan(objective, start + scatter))
            best = other if other.value > best.value - 1e-6 else best
        if self.space.moving and np.isfinite(best.value):
            return dataclasses.replace(
                best, point=self.space.encode(self.space.decode(best.point, smooth)[0], settings)
            )
        return best

    def _roundness(self, frame: Frame) -> float:
        """The share of normal draws at which the approximation is within a factor of 1.5 of the density."""
        x = np.random.default_rng(0).standard_normal((64, len(frame.centre)))
        x[0] = 0.0
        ratio = self.log_density(frame.centre + x @ frame.root.T, frame.settings) + (x**2).sum(axis=1) / 2
        return float(np.mean(np.abs(ratio - ratio[0]) < 0.4))

    def signature(self) -> tuple[object, ...]:
        """All that the density depends on besides numbers: equal signatures share one compiled model."""
        priors = tuple((x.distribution, quantile_fraction(x), name in self.improper) for name, x in self.priors.items())
        blocks = tuple((block.formula, tuple(block.arrays)) for block in self.likelihood.blocks)
        defaults = tuple(self.centred), tuple(self._below_quantile), tuple(self._ordered)
        return self.space.signature(), priors, defaults, tuple(self.frame.settings), blocks
