"""Searches along one axis, in NumPy: the inverse of a cumulative hazard, its mean, and a minimum."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from pymc_lifetest.errors import warn

LogHazards = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

_FARTHEST = 1e5  # a log time beyond which the root counts as infinite
_SETTLED = 1e-5  # the change on halving a step that ends it; for a smooth integrand the error is then its square
_DOUBTFUL = 1e-3  # a change that would show in a table
_HALVINGS = 5


def _is_last(change: np.ndarray, halvings: int) -> bool:
    """Whether to stop halving a mean's step, given the relative change that the last halving made."""
    worst = np.max(change, where=np.isfinite(change), initial=0.0)
    if halvings == _HALVINGS and worst > _DOUBTFUL:
        warn(
            f"The quadrature for a mean life has an error of about {worst:.1%}, but should have less than "
            f"{_DOUBTFUL:.1%}: the law changes too abruptly. Ask for a quantile instead."
        )
    return halvings == _HALVINGS or worst < _SETTLED


@np.errstate(all="ignore")
def solve_log_time(log_hazards: LogHazards, target: np.ndarray, start: np.ndarray | float) -> np.ndarray:
    """The log time at which the log cumulative hazard reaches `target`.

    Newton's method on log H against log t, whose slope is t h / H. A step that leaves the bracket
    or shrinks too slowly is replaced by bisection. The result is infinite where there is no root.
    """
    log_h, log_cum = log_hazards(np.asarray(start, dtype=float))
    x = np.array(np.broadcast_arrays(start, log_cum, target)[0], dtype=float)
    low, high = np.full(x.shape, -np.inf), np.full(x.shape, np.inf)
    reach, last = 4.0, np.full(x.shape, np.inf)
    done = np.broadcast_to(~np.isfinite(target), x.shape).copy()
    for _ in range(200):
        gap = log_cum - target
        low, high = np.where(gap < 0, x, low), np.where(gap < 0, high, x)
        step = -gap * np.exp(log_cum - log_h - x)
        tolerance = 4e-15 * (1 + np.abs(x))
        done |= (np.abs(gap) < 4e-15 * (1 + np.abs(target))) | (high - low < tolerance)
        done |= (np.abs(x) > _FARTHEST) | ((np.abs(step) < tolerance) & (np.abs(gap) < 1e-6))
        if done.all():
            break
        bracketed = np.isfinite(high - low)
        newton = (x + step > low) & (x + step < high) & (np.abs(step) < np.minimum(reach, 0.75 * last))
        step = np.where(newton, step, np.where(bracketed, (low + high) / 2 - x, np.where(gap < 0, reach, -reach)))
        x, last, reach = np.where(done, x, x + step), np.abs(step), min(2 * reach, _FARTHEST)
        log_h, log_cum = log_hazards(x)
    # A formula in t itself overflows near a log time of 709, which would pass for a root.
    beyond = (np.abs(x) > _FARTHEST) | ((np.abs(x) > 600) & ~(np.abs(log_cum - target) < 1e-6))
    return np.where(np.isfinite(target), np.where(beyond, x * np.inf, x), target)


@np.errstate(all="ignore")
def log_mean(log_time_at: Callable[[np.ndarray], np.ndarray], ndim: int, step: float = 0.125) -> np.ndarray:
    """The log of the mean life, from the log time at which each log cumulative hazard is reached.

    H(T) is a standard exponential, so the mean is the integral of t(H) exp(-H). The trapezoid rule
    in s, with log H = s - exp(-s), converges geometrically, and its step is halved until it settles.
    An integrand that has not died away at H = 60,000, or where time overflows, gives infinity.
    `ndim` is the rank of the parameters.
    """
    for halvings in range(_HALVINGS + 1):
        s = np.arange(-3.5, 11.0, step).reshape(-1, *[1] * ndim)
        log_cum = s - np.exp(-s)
        terms = log_time_at(log_cum) + log_cum - np.exp(log_cum) + np.log1p(np.exp(-s)) + np.log(step)
        finite = terms < np.inf
        last = np.take_along_axis(terms, np.maximum(finite.sum(axis=0, keepdims=True) - 1, 0), axis=0)[0]
        terms = np.where(finite, terms, -np.inf)
        top = terms.max(axis=0)
        scaled, has_mean = np.exp(terms - top), last < top - 15
        if _is_last(np.where(has_mean, _change(scaled), 0.0), halvings):
            break
        step /= 2
    return np.where(has_mean, top + np.log(scaled.sum(axis=0)), np.inf)


def _change(terms: np.ndarray) -> np.ndarray:
    """By what share the trapezoid rule with these terms differs from that with every second one."""
    return np.abs(2 * terms[::2].sum(axis=0) - terms.sum(axis=0)) / np.abs(terms).sum(axis=0)


def golden_minimum(function: Callable[[np.ndarray], np.ndarray], low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Where each of several functions, evaluated together, is least between `low` and `high`.

    SciPy's bounded search takes one function at a time, which takes twice as long even for the 36 nodes of
    the smallest E-Bayes grid. Its elementwise search cannot end on a bound, as a shortest interval often does.
    """
    ratio = (np.sqrt(5) - 1) / 2
    best = low + ratio * (high - low)
    least = function(best)
    for _ in range(50):
        leftwards = best - low > high - best
        trial = best + (1 - ratio) * (np.where(leftwards, low, high) - best)
        value = function(trial)
        better = value < least
        best, worse, least = np.where(better, trial, best), np.where(better, best, trial), np.minimum(value, least)
        low, high = np.where(better != leftwards, worse, low), np.where(better != leftwards, high, worse)
    return best


@np.errstate(all="ignore")
def signed_mean(time_at: Callable[[np.ndarray], np.ndarray], ndim: int, step: float = 0.125) -> np.ndarray:
    """As `log_mean`, for times that may be negative. NaN where a tail has not died away."""
    for halvings in range(_HALVINGS + 1):
        s = np.arange(-4.0, 4.0, step).reshape(-1, *[1] * ndim)
        log_cum = s - np.exp(-s)
        terms = time_at(log_cum) * np.exp(log_cum - np.exp(log_cum)) * (1 + np.exp(-s)) * step
        if _is_last(_change(terms), halvings):
            break
        step /= 2
    ends = np.abs(terms[0]) + np.abs(terms[-1])
    return np.where(ends < 1e-7 * np.abs(terms).max(axis=0), terms.sum(axis=0), np.nan)


_CUTS = np.concatenate([[-30.0, -18.0, -10.0, -6.0], np.arange(-4.0, 3.6, 0.5)])  # log cumulative hazards


def tanh_sinh(first: float, last: float, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Nodes on (0, 1) and their weights, which also integrate a function that is infinite at an end."""
    s = np.arange(first, last + step / 2, step)
    nodes, rest = (1 / (1 + np.exp(sign * np.pi * np.sinh(s))) for sign in (-1, 1))
    return nodes, step * np.pi * np.cosh(s) * nodes * rest


def reliability_between(cuts: np.ndarray, log_cum_at: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The integral of the reliability between each two `cuts`, which run down the first axis.

    In each piece the step is halved until the integral so far settles.
    """
    pieces: list[np.ndarray] = []
    for start, end in pairwise(cuts):
        for halvings in range(_HALVINGS + 1):
            nodes, weights = (x.reshape(-1, *[1] * start.ndim) for x in tanh_sinh(-2.8, 2.8, 0.2 / 2**halvings))
            terms = (end - start) * weights * np.exp(-np.exp(log_cum_at(start + (end - start) * nodes)))
            piece = terms.sum(axis=0)
            if _is_last(_change(terms) * piece / (piece + sum(pieces)), halvings):
                break
        pieces.append(piece)
    return np.array(pieces)


@np.errstate(all="ignore")
def mean_by_pieces(
    time_at: Callable[[np.ndarray], np.ndarray], log_cum_at: Callable[[np.ndarray], np.ndarray], ndim: int
) -> np.ndarray:
    """The mean as the integral of the reliability, between some quantiles. NaN where a tail has not died away.

    Unlike an integral of the quantiles, it is accurate where those jump, as between the modes of a mixture.
    """
    cuts = time_at(_CUTS.reshape(-1, *[1] * ndim))
    pieces = reliability_between(cuts, log_cum_at)
    total = pieces.sum(axis=0)
    return np.where(pieces[-1] < 1e-7 * total, cuts[0] + total, np.nan)
