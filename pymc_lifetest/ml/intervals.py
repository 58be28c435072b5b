"""The tables of a maximum-likelihood fit: each kind of interval, and the warning that it deserves."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from pymc_lifetest._support.progress import Tally
from pymc_lifetest.errors import EstimationError, collecting, warn
from pymc_lifetest.ml import bootstrap, coverage
from pymc_lifetest.ml.coverage import Claim, Judge, Verdict
from pymc_lifetest.ml.delta import Stencil
from pymc_lifetest.ml.fitting import quickest
from pymc_lifetest.ml.maximum import Maximum
from pymc_lifetest.ml.signed_root import SignedRoot
from pymc_lifetest.problem.base import Problem
from pymc_lifetest.problem.parameters import Parameters
from pymc_lifetest.targets.base import Function, Parameter, Target, link_of, points_of, range_of, size_of, target_values

ML_INTERVALS = ("wald", "plain", "profile", "adjusted", "bootstrap", "percentile")
_SIDES = {"both": (0, 1), "lower": (0,), "upper": (1,)}
_MOST_JUDGED = 12  # points of one curve. Between them the verdict changes little
_BOOTSTRAP_SLACK = 0.3  # for the Monte Carlo error of its limits, and the error of the judge

Columns = dict[str, np.ndarray]
Verdicts = list[tuple[Target, Verdict]]


class _Delta(NamedTuple):
    """On a target's unbounded scale, its Wald limits and its change for one sd along each axis, by point."""

    limits: np.ndarray
    slopes: np.ndarray


class Intervals:
    """Estimates and intervals around one maximum. `repeats` gives the maxima of a bootstrap."""

    def __init__(
        self,
        problem: Problem,
        maximum: Maximum,
        repeats: Callable[[], Stencil],
        progressbar: bool = False,
    ) -> None:
        self.climbs = Tally("climbs", progressbar)
        self._problem, self._parameters, self._maximum, self._repeats = problem, problem.parameters, maximum, repeats
        self.stencil = Stencil.around(maximum)

    @cached_property
    def signed_root(self) -> SignedRoot:
        return SignedRoot(*quickest(self._problem, self._maximum), self.stencil, self.climbs.step)

    @cached_property
    def _judge(self) -> Judge:
        return Judge(self.signed_root)

    @np.errstate(all="ignore")
    def wald(self, target: Target, z: float) -> tuple[Columns, _Delta]:
        """The columns with a Wald interval, unjudged."""
        parameters, link = self._parameters, link_of(target, self._parameters)
        (centre,), (slopes,) = self.stencil.slopes(target, parameters)
        spread = np.hypot.reduce(slopes, axis=0, initial=0.0)
        estimate, sd = link.inverse(centre), link.slope(centre) * spread
        delta = _Delta(centre + np.outer([-z, z], spread), slopes)
        if isinstance(target, Parameter) and target.slot(parameters) in self._maximum.pinned:
            estimate, sd = target_values(target, parameters, self._maximum.values)[0].copy(), np.array([np.nan])
            on_lower = estimate == range_of(target, parameters)[0]
            lower, upper = np.where(on_lower, estimate, np.nan), np.where(on_lower, np.nan, estimate)
            if target.slot(parameters) in self._maximum.tied:  # its bound moves, so the truth may lie on either side
                lower, upper = np.full((2, 1), np.nan)
        elif not np.isfinite(centre).all() or np.isnan(spread).any():
            raise EstimationError(_not_finite(target, parameters))
        else:
            lower, upper = np.clip(link.inverse(delta.limits), *self._range(target))
        if isinstance(target, Function) and parameters.free and not spread.any():
            warn(
                f"The target {target} is level around the estimate, so its sd is 0. If it changes further away, "
                "use interval='bootstrap' or a Bayesian fit."
            )
        return {"estimate": estimate, "sd": sd, "lower": lower, "upper": upper}, delta

    def _range(self, target: Target) -> tuple[float, float]:
        """The values that the target can have. A threshold ends at the first failure."""
        if isinstance(target, Parameter) and target.slot(self._parameters) in self._parameters.thresholds:
            return self.signed_root.profile.ranges.get(
                target.slot(self._parameters), range_of(target, self._parameters)
            )
        return range_of(target, self._parameters)

    def __call__(
        self, targets: Sequence[Target], tail: float, kind: str, side: str, judged: bool = True
    ) -> list[Columns]:
        """Each target's columns, with limits that leave `tail` beyond each of them."""
        with self.climbs, np.errstate(all="ignore"):
            return self._table(targets, tail, kind, side, judged)

    def _table(self, targets: Sequence[Target], tail: float, kind: str, side: str, judged: bool) -> list[Columns]:
        z, parts, claims, verdicts = -float(special.ndtri(tail)), [], [], Verdicts()
        if kind == "adjusted" and not self.signed_root.canonical.exists:
            warn(
                f"The data have only {self._problem.weights.sum():g} independent parts, too few for the adjustment, so "
                "these are plain profile intervals. Use interval='bootstrap', or a Bayesian fit."
            )
        for target in targets:
            if kind in ("wald", "plain"):
                columns, delta = self.wald(target, z)
            else:
                with collecting():
                    columns, delta = self.wald(target, z)
            if kind == "plain" and np.isfinite(columns["sd"]).all():
                columns["lower"], columns["upper"] = columns["estimate"] + np.outer([-z, z], columns["sd"])
            elif kind in ("bootstrap", "percentile"):
                own = self.stencil if kind == "bootstrap" else None
                ends = bootstrap.interval(target, self._parameters, own, self._repeats(), 1 - 2 * tail)
                columns["lower"], columns["upper"] = np.clip(ends, *self._range(target))
            if kind in ("profile", "adjusted"):
                rows = [self._by_signed_root(point, tail, kind, side, verdicts) for point in points_of(target)]
                columns["lower"], columns["upper"] = np.transpose(rows)
            elif judged:
                claims += self._claims(target, columns, delta, kind, side)
            parts.append(columns)
        verdicts += self._judged(claims, z, tail * len(_SIDES[side]), kind)
        if judged and (narrow := [(target, verdict) for target, verdict in verdicts if verdict.narrow]):
            warn(coverage.message(self._problem.events, kind, narrow))
        return parts

    def _by_signed_root(self, point: Target, tail: float, kind: str, side: str, verdicts: Verdicts) -> list[float]:
        """The profile or adjusted limits. Their verdict joins `verdicts`."""
        limits, z = self.signed_root.of(point), -float(special.ndtri(tail))
        ends, scores, shifts = list(limits.path.range), np.array([-np.inf, np.inf]), [0.0]
        wanted = limits.scores(tail, side)
        for i in _SIDES[side]:
            limit = limits.plain(wanted[i]) if kind == "profile" else limits.adjusted(wanted[i])
            ends[i] = limits.path.natural(limit.knot.value)
            if ends[i] not in limits.path.range and not np.isnan(limit.adjustment):
                scores[i] = (2 * i - 1) * z + limit.score - wanted[i]
                shifts.append(abs(limit.adjustment))
        verdict = Verdict(coverage.excess(scores, tail * len(_SIDES[side])) > 0, max(shifts))
        verdicts.append((point, verdict._replace(narrow=verdict.is_rough) if kind == "adjusted" else verdict))
        return ends

    def _claims(self, target: Target, columns: Columns, delta: _Delta, kind: str, side: str) -> list[Claim]:
        if self._maximum.pinned or not self._parameters.free:  # the fit itself has warned
            return []
        link, (lower, upper) = link_of(target, self._parameters), self._range(target)
        limits = np.array([columns["lower"], columns["upper"]])
        stated = np.array([(limits[0] > lower) & (side != "upper"), (limits[1] < upper) & (side != "lower")])
        limits = link.steady(delta.limits) if kind == "wald" else link.to_steady(limits)
        limits = np.where(stated & np.isfinite(limits), limits, [[-np.inf], [np.inf]])
        level, claimed = ~np.logical_or.reduce(delta.slopes != 0), stated[0] | stated[1]
        chosen = spread_out(claimed & level) | spread_out(claimed & ~level)
        points = points_of(target) if size_of(target) > 1 else [target]
        return [Claim(points[i], limits[:, i], delta.slopes[:, i]) for i in sorted(chosen)]

    def _judged(self, claims: list[Claim], z: float, miss: float, kind: str) -> Verdicts:
        if not claims:
            return []
        verdicts = self._judge(claims, z, miss, _BOOTSTRAP_SLACK if kind == "bootstrap" else 0.0)
        if kind == "bootstrap":  # with a larger adjustment, the judge is the rougher of the two
            verdicts = [each._replace(narrow=False) if each.is_rough else each for each in verdicts]
        return [(claim.target, verdict) for claim, verdict in zip(claims, verdicts, strict=True)]


def spread_out(among: np.ndarray) -> set[int]:
    """A few of the marked positions, evenly spaced, with the first and the last."""
    positions = np.flatnonzero(among).tolist()
    return {*positions[:: 1 + len(positions) // _MOST_JUDGED], *positions[-1:]}


def _not_finite(target: Target, parameters: Parameters) -> str:
    start = f"{target} is not finite at or beside the fitted parameters"
    if isinstance(target, Function):
        return f"{start}. Define it wherever the parameters can lie."
    if any(slot.domain.closed_above for slot in parameters.slots.values()):
        return (
            f"{start}: only the defective fraction ever fails. Ask for reliability, or a quantile below that fraction."
        )
    return f"{start}: the law's tail is too heavy. Ask for a quantile, such as the median, instead."
