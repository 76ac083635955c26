"""Correlation between points, and the trends that go with it."""

import numpy as np

from mechrel.arrays import Array, floats

KERNELS = ("gaussian", "matern52")
TRENDS = ("constant", "linear", "quadratic")


def half_squared_distances(first: Array, second: Array) -> Array:
    """-|a - b|^2 / 2 for all pairs, as one matrix product."""
    left = np.column_stack([first, -0.5 * np.einsum("ij,ij->i", first, first), np.ones(len(first))])
    right = np.column_stack([second, np.ones(len(second)), -0.5 * np.einsum("ij,ij->i", second, second)])
    return left @ right.T


def correlation(kernel: str, first: Array, second: Array) -> Array:
    """For points already divided by their length scales."""
    work = half_squared_distances(first, second)
    if kernel == "gaussian":
        return np.exp(work, out=work)
    distance = np.sqrt(np.abs(np.multiply(work, 10, out=work), out=work), out=work)
    result = distance * (1 / 3)
    result += 1
    result *= distance
    result += 1
    result *= np.exp(np.negative(distance, out=distance), out=distance)
    return result


def length_slope(kernel: str, points: Array, correlations: Array) -> Array:
    """The factor which, times one input's squared scaled difference, is the derivative by its log length."""
    if kernel == "gaussian":
        return correlations
    distance = np.sqrt(np.abs(10 * half_squared_distances(points, points)))
    return floats(5 / 3 * (1 + distance) * np.exp(-distance))


def trend_basis(trend: str, z: Array) -> Array:
    columns: list[Array] = [np.ones((len(z), 1))]
    if trend != "constant":
        columns.append(z)
    if trend == "quadratic":
        first, second = np.triu_indices(z.shape[1])
        columns.append(z[:, first] * z[:, second])
    return np.hstack(columns)
