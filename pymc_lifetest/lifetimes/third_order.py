"""The third derivatives of the likelihood of lives, summed over its entries without forming their array."""

from collections.abc import Sequence
from itertools import combinations_with_replacement, permutations, product
from typing import Any, NamedTuple

import numpy as np

from pymc_lifetest.lifetimes.blocks import Block
from pymc_lifetest.lifetimes.predictors import gram
from pymc_lifetest.problem.derivatives import ThirdOrder


class Part(NamedTuple):
    """Some entries, the features of each input, and the derivatives of each entry's term in the inputs."""

    piece: Block
    matrices: list[Any]
    first: np.ndarray
    second: np.ndarray
    third: np.ndarray


def summed(parts: Sequence[Part], lifts: Sequence[np.ndarray], directions: np.ndarray, rows: int) -> ThirdOrder:
    """`lifts` holds, for each input, the change in its coefficients (first axis) along each axis of the information."""
    inputs, d = range(len(lifts)), directions.shape[1]
    scores = _scores_of_rows(parts, rows)
    variance = np.zeros((d, d))
    for a, b in product(inputs, repeat=2):
        own = (
            gram(part.matrices[a], part.piece.weight * part.first[a] * score[b], part.matrices[b])
            for part, score in zip(parts, scores, strict=True)
        )
        variance += lifts[a].T @ sum(own) @ lifts[b]
    try:
        scaling = np.linalg.inv(variance)
    except np.linalg.LinAlgError:
        scaling = np.full_like(variance, np.nan)
    total = sum(_of_part(part, score, lifts, directions, scaling) for part, score in zip(parts, scores, strict=True))
    return ThirdOrder(*np.asarray(total))


def _scores_of_rows(parts: Sequence[Part], rows: int) -> list[np.ndarray]:
    """For each entry, the gradient in the inputs of its whole row, which may have other entries."""
    row = np.concatenate([part.piece.row for part in parts])
    signed = np.concatenate([part.first * np.sign(part.piece.weight) for part in parts], axis=1)
    table = np.array([np.bincount(row, each, rows) for each in signed])
    return [table[:, part.piece.row] for part in parts]


def _of_part(
    part: Part, score: np.ndarray, lifts: Sequence[np.ndarray], directions: np.ndarray, scaling: np.ndarray
) -> np.ndarray:
    """The fields of `ThirdOrder`, down the first axis."""
    inputs, weight = range(len(lifts)), part.piece.weight

    def changes(moves: np.ndarray) -> list[np.ndarray]:
        """The change in each input of each entry (last axis), for each row of moves."""
        return [_product(moves @ lift.T, matrix) for lift, matrix in zip(lifts, part.matrices, strict=True)]

    axes, along = changes(np.eye(len(scaling))), changes(directions)
    scaled = scaling @ sum(axes[a] * score[a] for a in inputs)  # each row's weight in the canonical parameter
    leverage = np.array([[np.einsum("ij,ij->j", axes[a], axes[b]) for b in inputs] for a in inputs])
    own_weight = np.array([np.einsum("ij,ij->j", axes[a], scaled) for a in inputs])
    cubic_trace = np.einsum("abcj,bcj->aj", part.third, leverage) * weight
    mixed_trace = np.einsum("abj,bj->aj", part.second, own_weight) * weight

    cubic, bend = np.zeros(len(directions)), np.zeros_like(along[0])
    for a, b in combinations_with_replacement(inputs, 2):
        pair = along[a] * along[b]
        bend += pair * (part.second[a, b] * (1 if a == b else 2))
        for c in inputs[b:]:
            cubic += (pair * along[c]) @ (part.third[a, b, c] * weight * len(set(permutations((a, b, c)))))
    return np.array(
        [
            cubic,
            sum(along[a] @ cubic_trace[a] for a in inputs),
            (directions @ scaled * bend) @ weight,
            sum(along[a] @ mixed_trace[a] for a in inputs),
            bend**2 @ np.abs(weight),
        ]
    )


def _product(first: np.ndarray, matrix: Any) -> np.ndarray:
    """A matrix product. With one feature, NumPy's is several times as slow as broadcasting."""
    return first * matrix if matrix.shape[0] == 1 else first @ matrix
