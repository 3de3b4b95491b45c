"""Integrals of curves, and the pointwise maps that need one."""

import numpy as np

from ._runtime import Array, compiled, map_blocks

# What an exact zero counts as in a logarithm, relative to the uniform density.
_ZERO = 1e-12


def trapezoid_weights(grid: Array) -> Array:
    """Weights that integrate the straight-line interpolant on any increasing grid."""
    half_steps = np.diff(grid) / 2
    weights: Array = np.append(half_steps, 0.0) + np.append(0.0, half_steps)
    return weights


def cell_edges(grid: Array) -> Array:
    """The edges of the cells around the points, whose widths are the trapezoid weights."""
    return np.concatenate([grid[:1], (grid[1:] + grid[:-1]) / 2, grid[-1:]])


def normalize(curves: Array, grid: Array) -> Array:
    """Rescale each row to integrate to 1."""
    return curves / (curves @ trapezoid_weights(grid))[:, None]


def cumulative(curves: Array, grid: Array) -> Array:
    """The running integral of each row."""
    result = np.zeros_like(curves)
    np.cumsum((curves[:, 1:] + curves[:, :-1]) * (np.diff(grid) / 2), axis=1, out=result[:, 1:])
    return result


def harmonics(times: Array, frequencies: Array) -> Array:
    """A row per time: the cosine at each frequency, and then the sine."""
    angles = 2 * np.pi * np.outer(times, frequencies)
    return np.hstack([np.cos(angles), np.sin(angles)])


def mix(densities: Array, alpha: float) -> Array:
    """Give the share ``alpha`` of the mass to the uniform density (Eq. A-9)."""
    mixed = (1 - alpha) * densities
    mixed += alpha
    return mixed


def unmix(densities: Array, grid: Array, alpha: float) -> Array:
    """Undo :func:`mix` (Eq. A-10)."""
    return normalize(np.abs(densities - alpha), grid)


def centered_logs(densities: Array, grid: Array) -> Array:
    """The clr transform (Eq. A-3) on any interval."""
    return weighted_centered_logs(densities, trapezoid_weights(grid) / (grid[-1] - grid[0]))


def weighted_centered_logs(densities: Array, weights: Array) -> Array:
    """The clr transform on any domain, given quadrature weights that sum to 1.

    An exact zero counts as 1e-12, or as the row's least positive value if that is smaller.
    """
    if densities.min() <= 0:
        least = np.min(densities, axis=1, where=densities > 0, initial=_ZERO, keepdims=True)
        densities = np.maximum(densities, least)
    logs = np.log(densities)
    logs -= (logs @ weights)[:, None]
    return logs


def densities_from_logs(curves: Array, grid: Array, alpha: float) -> Array:
    """Invert the clr transform, and undo the mixing."""
    return unmix(normalize(np.exp(curves - curves.max(axis=1, keepdims=True)), grid), grid, alpha)


def entropies(densities: Array, grid: Array, alpha: float) -> Array:
    """Minus the integral of f log f after mixing, exact for the interpolant."""
    mixed = mix(densities, max(alpha, 1e-300))
    # NumPy's logarithm uses vector instructions, and Numba's does not.
    return _entropies(mixed, np.log(mixed), grid)


@compiled
def _entropies(densities: Array, logs: Array, grid: Array) -> Array:
    result = np.zeros(len(densities))
    for i in range(len(densities)):
        total = 0.0
        for j in range(len(grid) - 1):
            a, b = densities[i, j], densities[i, j + 1]
            a_log_a, b_log_b = a * logs[i, j], b * logs[i, j + 1]
            exact = (b * b_log_b - a * a_log_a) / (2 * (b - a)) - (a + b) / 4
            # On a nearly flat cell the exact form cancels, and the trapezoid is as good.
            mean = exact if abs(b - a) > 1e-5 * a else (a_log_a + b_log_b) / 2
            total += mean * (grid[j + 1] - grid[j])
        result[i] = -total
    return result


@compiled
def _distances(curves: Array, center: Array, weights: Array, first: int) -> Array:
    result = np.empty((len(curves), 3))
    for i in range(len(curves)):
        row = curves[i, first : first + len(center)]
        l1 = l2 = 0.0
        for j in range(len(center)):
            gap = abs(row[j] - center[j])
            l1 += gap * weights[j]
            l2 += gap * gap * weights[j]
        # Two running maxima, because one would wait on itself at every step.
        even = odd = abs(row[-1] - center[-1])
        for j in range(0, len(center) - 1, 2):
            even = max(even, abs(row[j] - center[j]))
            odd = max(odd, abs(row[j + 1] - center[j + 1]))
        result[i, 0], result[i, 1], result[i, 2] = l1, np.sqrt(l2), max(even, odd)
    return result


def distances(curves: Array, center: Array, weights: Array) -> Array:
    """The L1, L2 and sup distances to a centre, over the run of points with a weight."""
    first, last = np.flatnonzero(weights)[[0, -1]]
    used = slice(first, last + 1)
    return map_blocks(
        lambda rows: _distances(curves[rows], center[used], weights[used], first),
        len(curves),
        max(1, (last - first) // 4),
    )


def gauss_rule(edges: Array, count: int) -> tuple[Array, Array]:
    """A row of nodes and one of weights per cell, exact for degrees below ``2 * count``."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    halves = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + halves * (nodes + 1), halves * weights
