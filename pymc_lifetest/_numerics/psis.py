"""Pareto-smoothed importance sampling (Vehtari et al. 2024), for many sets of weights at once.

ArviZ has it too, but takes seconds to import and differs between its versions.
"""

import math

import numpy as np


def _tail(log_weights: np.ndarray, efficiency: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
    """The positions and the values of each row's largest weights, rising, with the cut-off first."""
    n = log_weights.shape[1]
    size = math.ceil(min(n / 5, 3 * math.sqrt(n / efficiency))) + 1
    where = np.argpartition(log_weights, n - size, axis=1)[:, n - size :]
    where = np.take_along_axis(where, np.take_along_axis(log_weights, where, 1).argsort(axis=1), 1)
    tail = np.take_along_axis(log_weights, where, 1)
    return where, np.exp(tail - tail[:, -1:])


def _generalized_pareto(excess: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shape and the scale for each row, by Zhang and Stephens (2009), with the shape drawn towards 0.5."""
    n = excess.shape[1]
    m = 30 + int(math.sqrt(n))
    quartile = np.maximum(excess[:, [max(int(n / 4 + 0.5) - 1, 0)]], 1e-200)
    theta = 1 / excess[:, -1:] + (1 - np.sqrt(m / (np.arange(m) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-theta[:, :, None] * excess[:, None, :]).mean(axis=2)
    profile = np.nan_to_num(n * (np.log(-theta / shapes) - shapes - 1), nan=-np.inf)
    mass = np.exp(profile - profile.max(axis=1, keepdims=True))
    best = (theta * mass).sum(axis=1) / mass.sum(axis=1)
    shape = np.log1p(-best[:, None] * excess).mean(axis=1)
    pulled = np.where(excess[:, -1] < 1e-9, 0.0, (n * shape + 5) / (n + 10))  # equal weights have no tail
    return np.nan_to_num(pulled, nan=np.inf), -shape / best


@np.errstate(all="ignore")
def pareto_k(log_weights: np.ndarray) -> float:
    """The tail index of some weights. Their mean is infinite from 1 up, and unreliable from 0.7 up."""
    tail = _tail(log_weights[None])[1]
    return float(_generalized_pareto(tail[:, 1:] - tail[:, :1])[0][0])


@np.errstate(all="ignore")
def smooth(log_weights: np.ndarray, efficiency: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
    """Smoothed weights that sum to 1 in each row, and each row's Pareto k. `efficiency` is a chain's ESS a draw."""
    where, tail = _tail(log_weights, efficiency)
    k, scale = _generalized_pareto(tail[:, 1:] - tail[:, :1])
    n = tail.shape[1] - 1
    log_survival = np.log1p(-(np.arange(n) + 0.5) / n)
    fitted = np.minimum(tail[:, :1] + (scale / k)[:, None] * np.expm1(-k[:, None] * log_survival), 1.0)
    weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    np.put_along_axis(weights, where[:, 1:], np.where(np.isfinite(fitted) & (k != 0)[:, None], fitted, tail[:, 1:]), 1)
    return weights / weights.sum(axis=1, keepdims=True), k


def effective_size(weights: np.ndarray) -> np.ndarray:
    """Kish's effective sample size of normalized weights, along the last axis."""
    return 1 / (weights**2).sum(axis=-1)
