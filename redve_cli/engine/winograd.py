"""Winograd's transforms, which turn a 3x3 convolution of a tile into plain products.

A tile of 4x4 outputs takes 36 multiplications for the direct 144, and one of 6x6 takes 64 for 324.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from redve_cli.engine.code import Value

Matrix = NDArray[np.float64]

_POINTS = np.array([0, 1, -1, 2, -2, 0.5, -0.5])


class Transforms(NamedTuple):
    """In one dimension, ``outputs @ (taps @ filter * inputs @ signal)`` is their correlation."""

    inputs: Matrix
    taps: Matrix
    outputs: Matrix


@cache
def transforms(tile: int) -> Transforms:
    """By evaluating polynomials at zero, at pairs of opposite points, and at infinity."""
    points = _POINTS[: tile + 1]
    others = [np.delete(points, index) for index in range(len(points))]
    inputs = [np.append(np.poly(roots)[::-1], 0) for roots in others] + [np.poly(points)[::-1]]
    scales = [np.prod(point - roots) for point, roots in zip(points, others, strict=True)]

    def powers(count: int) -> Matrix:
        return np.vstack([np.vander(points, count, increasing=True), np.eye(count)[-1]])

    return Transforms(np.array(inputs), powers(3) / np.c_[[*scales, 1]], powers(tile).T)


@cache
def filter_transform(tile: int) -> NDArray[np.float32]:
    """Takes a filter's 9 taps to its transformed ones."""
    taps = transforms(tile).taps
    return np.kron(taps, taps).astype(np.float32)


def _weighted(weights: Matrix, vectors: list[Value]) -> Value:
    terms = [(float(w), vector) for w, vector in zip(weights, vectors, strict=True) if w]
    (weight, vector), *rest = sorted(terms, key=lambda term: term[0] != 1)
    total = vector * weight
    for weight, vector in rest:
        total = total - vector if weight == -1 else vector * weight + total
    return total


def spread(matrix: Matrix, vectors: list[Value]) -> list[Value]:
    """``matrix @ vectors``, where the rows of opposite points share their even and odd halves."""
    results = [_weighted(matrix[0], vectors)]
    for plus, minus in zip(matrix[1:-1:2], matrix[2:-1:2], strict=True):
        even, odd = (_weighted((plus + sign * minus) / 2, vectors) for sign in (1, -1))
        results += [even + odd, even - odd]
    return [*results, _weighted(matrix[-1], vectors)]


def gathered(matrix: Matrix, vectors: list[Value]) -> list[Value]:
    """``matrix @ vectors``, where the columns of opposite points share a sum and a difference."""
    matrix, vectors = matrix.copy(), list(vectors)
    for plus in range(1, len(vectors) - 1, 2):
        pair = slice(plus, plus + 2)
        matrix[:, pair] = matrix[:, pair] @ [[0.5, 0.5], [0.5, -0.5]]
        vectors[pair] = vectors[plus] + vectors[plus + 1], vectors[plus] - vectors[plus + 1]
    return [_weighted(weights, vectors) for weights in matrix]
