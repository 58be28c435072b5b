"""The bulk effective sample size and the rank-normalized R-hat of Vehtari et al. (2021), as ArviZ has them.

Its functions take milliseconds for each parameter, which adds up to seconds in a wide model.
"""

from functools import lru_cache

import numpy as np
from scipy import special


def bulk_ess_and_r_hat(draws: np.ndarray) -> tuple[float, float]:
    """For one parameter, with chains down the first axis. A single chain is compared half against half."""
    if np.isnan(draws).any():
        return np.nan, np.nan
    if len(draws) == 1:
        return _effective_size(_normal_scores(_split(draws))), bulk_ess_and_r_hat(_split(draws))[1]
    halves = _split(draws)
    bulk, tails = _normal_scores(halves), _normal_scores(np.abs(halves - np.median(halves)))
    return _effective_size(bulk), max(_r_hat(bulk), _r_hat(tails))


def _split(draws: np.ndarray) -> np.ndarray:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


@lru_cache(maxsize=4)
def _blom_scores(n: int) -> np.ndarray:
    """The normal score of each rank from 1 to `n`, in steps of a half."""
    return special.ndtri((np.arange(2, 2 * n + 1) / 2 - 3 / 8) / (n + 1 / 4))


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    """Tied draws share their mean rank."""
    _, which, counts = np.unique(draws, return_inverse=True, return_counts=True)
    return _blom_scores(draws.size)[2 * counts.cumsum() - counts - 1][which].reshape(draws.shape)


def _variances(draws: np.ndarray) -> tuple[np.float64, np.float64]:
    """The variance within chains, and that of the posterior as all the chains together have it."""
    within, n = draws.var(axis=1, ddof=1).mean(), draws.shape[1]
    return within, within * (n - 1) / n + draws.mean(axis=1).var(ddof=1)


def _r_hat(draws: np.ndarray) -> float:
    within, pooled = _variances(draws)
    return float(np.sqrt(pooled / within))


def _effective_size(draws: np.ndarray) -> float:
    """By Geyer's rule: pairs of autocorrelations count while they are positive, and none more than the one before."""
    if not np.ptp(draws):
        return float(draws.size)
    (within, pooled), n = _variances(draws), draws.shape[1]
    spectrum = np.fft.rfft(draws - draws.mean(axis=1, keepdims=True), 2 * n)
    covariance = np.fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=0))[:n] / n
    correlation = np.append(1.0, 1 - (within - covariance[1:]) / pooled)
    pairs = correlation[: 2 * max((n - 1) // 2, 1)].reshape(-1, 2).sum(axis=1)
    end = int(np.append(pairs[:-1] <= 0, True).argmax())
    last = correlation[2 * end] if pairs[end] >= 0 else max(correlation[2 * end], 0.0)
    steps_for_one = 2 * np.minimum.accumulate(pairs[:end]).sum() + last - 1
    return float(draws.size / max(steps_for_one, 1 / np.log10(draws.size)))
