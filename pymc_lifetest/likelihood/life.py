"""The law of a unit's life under one stress condition, for many parameter sets at once, in NumPy."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from pymc_lifetest import math as xp
from pymc_lifetest._numerics import refining, roots
from pymc_lifetest._support.advice import Advice, Spelled
from pymc_lifetest._support.arguments import is_number, listing, show
from pymc_lifetest.data.columns import label
from pymc_lifetest.data.lifedata import profiles
from pymc_lifetest.data.profiles import Profile
from pymc_lifetest.errors import DataError
from pymc_lifetest.families.base import has_support, hazards_at
from pymc_lifetest.likelihood import exposure, hazards
from pymc_lifetest.likelihood.layout import Cause, Layout

_LEVELS = np.array([-30.0, -22, -16, -12, -9, -6.5, -4.5, -3, -1.5, -0.5, 0.5, 1.3, 2, 2.7, 3.5])
_MEAN_LEVELS = np.array([-25.0, -7, -3, -1, 0.5, 2, 3.5])


class Life:
    """A model's law at the condition `at`, for the given causes alone (by default all).

    Parameter sets run down the second axis from the end of every array, and times along the last.
    """

    def __init__(self, layout: Layout, values: Mapping[str, Any], at: Any = None, cause: Any = None) -> None:
        self.layout, self.at, self.causes = layout, at, _chosen(layout, cause)
        self.values = {name: np.reshape(value, (-1, 1)) for name, value in values.items()}
        self.stress = _condition(layout, at)
        self.changing = exposure.varying(layout, self.stress)
        self._constant = None if self.changing else exposure.points(layout, np.ones((1, 1)), self.stress, self.changing)

    @np.errstate(all="ignore")
    def log_hazards(self, log_t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log hazard and the log cumulative hazard."""
        if self._constant is None:
            points = exposure.points(
                self.layout, np.exp(np.atleast_2d(log_t).clip(-700, 700)), self.stress, self.changing
            )
        else:
            points = self._constant | {"log_time": np.atleast_2d(log_t)}
        log_h, log_cum = zip(*(hazards.log_hazards(cause, self.values, points) for cause in self.causes), strict=True)
        return xp.logsumexp(log_h), xp.logsumexp(log_cum)

    @np.errstate(all="ignore")
    def log_time_at(self, log_cum: np.ndarray) -> np.ndarray:
        """The log time at which the log cumulative hazard reaches `log_cum`."""
        log_cum = np.atleast_2d(log_cum)
        now = self._constant or exposure.points(self.layout, np.ones((1, 1)), self.stress, self.changing)
        alone = []
        for cause in self.causes:
            on_time, on_hazard = self._log_factors(cause, now)
            alone.append(hazards.law(cause, self.values, now).log_time_at(log_cum - on_hazard) - on_time)
        first = np.min(np.broadcast_arrays(*alone), axis=0)
        if len(alone) == 1 and not self.changing:
            return first
        return roots.solve_log_time(self.log_hazards, log_cum, np.where(np.isfinite(first), first, 0.0))

    @property
    def _single(self) -> bool:
        """Whether life is that of one family under a constant stress."""
        return len(self.causes) == 1 and not self.changing

    @np.errstate(all="ignore")
    def time_at(self, log_cum: np.ndarray) -> np.ndarray:
        """As `log_time_at`, for a law that reaches below 0. With causes or a profile, a negative life counts as 0."""
        if not self._single:
            return np.exp(self.log_time_at(log_cum))
        cause, now = self.causes[0], self._constant or {}
        on_time, on_hazard = self._log_factors(cause, now)
        return hazards.law(cause, self.values, now).time_at(np.atleast_2d(log_cum) - on_hazard) * np.exp(-on_time)

    @np.errstate(all="ignore")
    def hazards_at(self, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As `log_hazards`, at times that may be negative."""
        if not (self._single and self.layout.is_real_line):
            return self.log_hazards(np.log(np.clip(t, 1e-300, 1e300)))
        cause, now = self.causes[0], self._constant or {}
        on_time, on_hazard = self._log_factors(cause, now)
        log_h, log_cum = hazards_at(hazards.law(cause, self.values, now), t * np.exp(on_time))
        return log_h + on_time + on_hazard, log_cum + on_hazard

    def changes(self) -> np.ndarray:
        """The times at which the stress changes its course."""
        return exposure.breaks(self.stress, self.changing, 1)[:, 0]

    @np.errstate(all="ignore")
    def mean(self) -> np.ndarray:
        """As `log_mean`, for a law that reaches below 0."""
        if not self._single:
            return np.exp(self.log_mean())
        cause, now = self.causes[0], self._constant or {}
        if hazards.log_factor(cause, "hazard", self.values, now) is None:
            return hazards.law(cause, self.values, now).mean() * np.exp(-self._log_factors(cause, now)[0])
        return roots.signed_mean(self.time_at, 2)

    @np.errstate(all="ignore")
    def log_mean(self) -> np.ndarray:
        """The logarithm of the mean life, as a column."""
        if self.changing:
            return self._log_mean_under_profile()
        cause, now = self.causes[0], self._constant or {}
        if len(self.causes) == 1 and hazards.log_factor(cause, "hazard", self.values, now) is None:
            return hazards.law(cause, self.values, now).log_mean() - self._log_factors(cause, now)[0]
        if any(has_support(each.family) for each in self.causes):
            found = roots.mean_by_pieces(
                lambda log_cum: np.exp(self.log_time_at(log_cum)), lambda t: self.log_hazards(np.log(t))[1], 2
            )
            if not np.isnan(found).any():
                return np.log(found)
        return roots.log_mean(self.log_time_at, 2)

    def _log_mean_under_profile(self) -> np.ndarray:
        """The integral of the reliability up to the last change of stress, and then the mean of the life left."""
        changes = self.changes()
        if not len(changes):
            return roots.log_mean(self.log_time_at, 2)
        last, sets = changes[-1], max(map(len, self.values.values()))
        quantiles = np.exp(self.log_time_at(_MEAN_LEVELS[:, None, None])).clip(max=last)
        fixed = np.broadcast_to(np.append(0.0, changes)[:, None, None], (len(changes) + 1, sets, 1))
        cuts = np.sort(np.concatenate([fixed, np.broadcast_to(quantiles, (len(quantiles), sets, 1))]), axis=0)
        early = roots.reliability_between(cuts, lambda t: self.log_hazards(np.log(t))[1]).sum(axis=0)
        spent = self.log_hazards(np.log([last]))[1]

        def log_life_left(log_cum: np.ndarray) -> np.ndarray:
            log_time = self.log_time_at(np.logaddexp(spent, log_cum))
            return log_time + xp.log1mexp(np.minimum(np.log(last) - log_time, -1e-16))

        late = np.where(spent < 6.5, roots.log_mean(log_life_left, 2) - np.exp(spent), -np.inf)
        return np.logaddexp(np.log(early), late)

    @np.errstate(all="ignore")
    def log_incidence(self, log_t: np.ndarray, cause: Any) -> np.ndarray:
        """The log probability of having failed of `cause` by each time, with the other causes at work.

        Time is cut where each cause's own cumulative hazard passes some levels, and further where the rule needs it.
        In each piece the probability of failing is exact, and quadrature gives the cause's share of it.
        """
        cuts = [Life(self.layout, self.values, self.at, each.name).log_time_at(_LEVELS) for each in self.causes]
        cuts.append(np.log(exposure.breaks(self.stress, self.changing, 1)).T)
        n = max(map(len, self.values.values()))
        edges = np.hstack(
            [np.broadcast_to(x, (n, x.shape[1])) for x in (log_t[None], log_t.min(keepdims=True)[None] - 30, *cuts)]
        )
        edges = edges.clip(-700, log_t.max())
        edges = np.hstack([edges, self.further_cuts(edges)])
        order = edges.argsort(axis=1)
        edges = np.take_along_axis(edges, order, axis=1)
        starts = np.hstack([edges[:, :1], edges[:, :-1]])
        nodes = (starts[..., None] + (edges - starts)[..., None] * (refining.NODES + 1) / 2).reshape(n, -1)
        log_h, log_cum = self.log_hazards(nodes)
        own = Life(self.layout, self.values, self.at, cause).log_hazards(nodes)[0]
        log_mass = (nodes - np.exp(log_cum.clip(max=600))).reshape(n, -1, len(refining.NODES)) + np.log(
            refining.WEIGHTS
        )
        part, whole = (special.logsumexp(log_mass + x.reshape(log_mass.shape), axis=2) for x in (own, log_h))
        failed = self._failed(edges)
        total = (np.diff(failed, axis=1, prepend=0.0) * np.nan_to_num(np.exp(part - whole))).cumsum(axis=1)
        return np.log(np.take_along_axis(total, order.argsort(axis=1)[:, : len(log_t)], axis=1).clip(1e-300, 1 - 1e-16))

    @np.errstate(all="ignore")
    def further_cuts(self, log_cuts: np.ndarray) -> np.ndarray:
        """Log times to add to these, by parameter set, so that Gauss's rule in each piece follows every cause."""
        sets = max(map(len, self.values.values()))
        cuts = np.sort(np.broadcast_to(log_cuts, (sets, log_cuts.shape[1])).clip(-700, 700), axis=1)
        lives = [Life(self.layout, self.values, self.at, x.name) for x in self.causes] if self.causes[1:] else [self]
        return np.hstack([refining.further_cuts(life._density, life._failed, cuts) for life in lives])

    def _density(self, log_t: np.ndarray) -> np.ndarray:
        """That of the log of the life."""
        log_h, log_cum = self.log_hazards(log_t)
        return np.exp(log_h + log_t - np.exp(log_cum))

    def _failed(self, log_t: np.ndarray) -> np.ndarray:
        return -np.expm1(-np.exp(self.log_hazards(log_t)[1]))

    def log_time_factor(self) -> Any:
        """The log of the factor by which time runs faster than in use; None if stress does more than that."""
        per_level = any(len(entries) > 1 for cause in self.causes for _, entries in cause.parameters)
        terms = {cause.terms for cause in self.causes}
        if self._constant is None or per_level or len(terms) > 1 or any(x.acts_on != "time" for x in terms.pop()):
            return None
        return self._log_factors(self.causes[0], self._constant)[0]

    def _log_factors(self, cause: Cause, points: exposure.Points) -> list[Any]:
        found = (hazards.log_factor(cause, acts_on, self.values, points) for acts_on in ("time", "hazard"))
        return [0.0 if factor is None else factor for factor in found]


def giving_quantile(layout: Layout, name: str, p: float, life: np.ndarray, values: Mapping[str, Any]) -> np.ndarray:
    """The values of a scale or a rate at which the fraction `p` fails in use by each `life`."""
    if any(slot.domain.before_failures for slot in layout.slots.values()):
        raise DataError(f"Beside a threshold, B{100 * p:g} does not settle {name}. State {name} itself.")
    found = layout.slots[name].traits
    assert found is not None
    is_log = found.domain.lower < 0
    neutral = Life(layout, {**values, name: np.full(len(life), 0.0 if is_log else 1.0)})
    log_cum = np.log(-np.log1p(-p))
    if found.scales_time:
        change = found.time_power * (np.log(life) - neutral.log_time_at(np.array([log_cum]))[:, 0])
    else:
        change = log_cum - neutral.log_hazards(np.log(life)[:, None])[1][:, 0]
    return change if is_log else np.exp(change)


def _chosen(layout: Layout, cause: Any) -> tuple[Cause, ...]:
    if cause is None:
        return layout.causes
    names = [label(name) for name in (cause if isinstance(cause, list | tuple) else [cause])]
    if not names or not set(names) <= set(layout.model.causes or ()):
        raise DataError(f"cause is {show(cause)}, but the model's causes are: {listing(layout.model.causes or ())}.")
    return tuple(each for each in layout.causes if each.name in names)


def stresses(at: Any) -> dict[str, Any]:
    """The level or the profile that `at` gives to each column."""
    if at is None or isinstance(at, Profile | list | tuple):
        return dict(profiles(at))
    if not isinstance(at, Mapping):
        raise DataError(f"at is {show(at)}, but must name its stresses, as in at={{'temp_c': 40}}, or be a profile.")
    for column, level in at.items():
        if not (isinstance(level, str | bool | np.bool_ | Profile) or (is_number(level) and np.isfinite(level))):
            raise DataError(f"at[{column!r}] is {show(level)}, but must be one level: a finite number or a label.")
    return dict(at)


def _condition(layout: Layout, at: Any) -> dict[str, np.ndarray]:
    given = stresses(at)
    if unknown := [column for column in given if column not in layout.use]:
        raise DataError(f"at names {unknown[0]!r}, but the model's stresses are: {listing(layout.use)}.")
    condition = layout.use | given
    for column, level in condition.items():
        if level is None:
            raise DataError(
                Advice(
                    f"The levels of {column!r} have no order, so none is the default. Pass ",
                    Spelled(f"at={{{column!r}: ...}}", "--use"),
                    ".",
                )
            )
    return {
        column: np.array([level], dtype=float if is_number(level) else object) for column, level in condition.items()
    }
