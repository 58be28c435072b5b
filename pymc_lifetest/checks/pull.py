"""How far a default prior pulls one quantity, judged by weighting the draws in hand as a rival prior would.

A vague prior is an arbitrary choice among many. Where the data decide, they all give one answer.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from pymc_lifetest._support.advice import DEFAULT_PRIOR, About, Advice, Pass

# In standard normal scores. With this shift, a limit that leaves 2.5% beyond it leaves 5% under the rival.
_MOST_SHIFT = 1 / 3
_LEAST_SHARE = 1e-6  # a share of the mass that counts as none, so that its score is finite
_LEAST_DIGITS, _MOST_DIGITS = 3, 10


class Rival(NamedTuple):
    """A prior that might as well have been the default of `parameter`, and the weights of the draws under it.

    `description` is the subject of a sentence. Where the data are `at_odds` with the default, `wider` may spell a
    prior that suits them.
    """

    parameter: str
    description: str
    weights: np.ndarray
    at_odds: bool = False
    wider: str = ""


def reweighted(weights: np.ndarray, log_ratio: np.ndarray) -> np.ndarray:
    """The weights of the draws after the prior is multiplied by exp(`log_ratio`)."""
    with np.errstate(divide="ignore"):
        logs = np.nan_to_num(np.log(weights) + log_ratio, nan=-np.inf)
    new = np.exp(logs - logs.max())
    return new / new.sum()


def pull_doubts(
    label_of: Callable[[int], str],
    draws: np.ndarray,
    weights: np.ndarray,
    rivals: Sequence[Rival],
    levels: Sequence[float],
) -> list[str]:
    """A warning if a rival moves the quantiles at these `levels`. It is about the column of `draws` that moves most."""
    if not (rivals and draws.size):
        return []
    moved = np.array([shifts(column, weights, rivals, levels) for column in draws.T])
    worst = int(moved.max(axis=1).argmax())
    pulling = [rivals[i] for i in np.argsort(-moved[worst]) if moved[worst, i] > _MOST_SHIFT]
    return [pull_message(label_of(worst), draws[:, worst], weights, pulling, levels)] if pulling else []


def shifts(draws: np.ndarray, weights: np.ndarray, rivals: Sequence[Rival], levels: Sequence[float]) -> np.ndarray:
    """For each rival, the most that it changes the normal score of the mass below a quantile at one of `levels`."""
    below = draws[:, None] <= _quantiles(draws, weights, levels)
    shares = np.array([weights, *(rival.weights for rival in rivals)]) @ below
    scores = special.ndtri(np.clip(shares, _LEAST_SHARE, 1 - _LEAST_SHARE))
    return np.abs(scores[1:] - scores[0]).max(axis=1)


def pull_message(
    label: str, draws: np.ndarray, weights: np.ndarray, pulling: Sequence[Rival], levels: Sequence[float]
) -> str:
    """Why the first of these rivals moves a quantity, how far, and what to do."""
    first = pulling[0]
    before, after = _told_apart(_quantiles(draws, weights, levels), _quantiles(draws, first.weights, levels))
    points = _in_words([f"{100 * level:.4g}%" for level in levels]) + (" points" if len(levels) > 1 else " point")
    how_far = f"{first.description} would move the {points} of {label} from {before} to about {after}."
    if first.at_odds:
        reason = Advice(
            f"The default prior of {first.parameter} is at odds with the data, which put it far out in that prior's "
            "tail, and so it pulls the answer for ",
            About((DEFAULT_PRIOR, "at odds", first.parameter), (label,)),
            ".",
        )
    else:
        about = About((DEFAULT_PRIOR, "decides", *sorted({rival.parameter for rival in pulling})), (label,))
        reason = Advice("The data say little about ", about, ", so the default prior decides much of the answer.")
    if first.wider:
        remedy = Advice(f"State a wider one, such as {first.wider}, with ", Pass(priors=...))
    else:
        names = _in_words(list(dict.fromkeys(rival.parameter for rival in pulling)))
        remedy = Advice(f"State what is known of {names} with ", Pass(priors=...), " or ", Pass(fixed=...))
    return Advice(reason, f" {how_far} ", remedy, ".")


def _quantiles(draws: np.ndarray, weights: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    order = draws.argsort()
    return draws[order[np.searchsorted(weights[order].cumsum()[:-1], levels)]]


def _told_apart(before: np.ndarray, after: np.ndarray) -> tuple[str, str]:
    """Two lists of numbers, with enough digits to show that they differ, and that their entries do."""
    for digits in range(_LEAST_DIGITS, _MOST_DIGITS + 1):
        first, second = ([f"{x:.{digits}g}" for x in numbers] for numbers in (before, after))
        if first != second and len(set(first)) == len(set(before)):
            break
    return _in_words(first), _in_words(second)


def _in_words(items: Sequence[str]) -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"
