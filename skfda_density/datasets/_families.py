"""The parametric densities and the randomness that the generators share."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaln, xlog1py, xlogy

from .._core import Axis, check_count
from .._numerics import Array, Indices, normalize

Seed = int | np.random.Generator | np.random.RandomState | None


def generator(random_state: Seed) -> np.random.Generator:
    """A NumPy generator from a seed, or from either kind of generator."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31, size=4))
    return np.random.default_rng(random_state)


def unit_axis(n_points: int) -> Axis:
    """An even grid on [0, 1]."""
    return Axis(np.linspace(0, 1, check_count("n_points", n_points, 3)))


def betas(grid: Array, a: ArrayLike, b: ArrayLike) -> Array:
    """A beta density per pair of parameters, which count as 1 at least to keep it finite."""
    p, q = (np.maximum(np.reshape(value, (-1, 1)), 1.0) for value in (a, b))
    return normalize(np.exp(xlogy(p - 1, grid) + xlog1py(q - 1, -grid) - betaln(p, q)), grid)


def pareto(grid: Array, shape: float, scale: float) -> Array:
    """The generalised Pareto density, truncated to the grid (Eq. 24 and 25)."""
    return normalize((1 + shape * grid[None] / scale) ** (-1 - 1 / shape), grid)


def labelled(count: int, outliers: Indices) -> Indices:
    """-1 for the outliers and +1 for the rest, as detectors predict."""
    labels = np.ones(count, dtype=np.intp)
    labels[outliers] = -1
    return labels


def choose_rows(rng: np.random.Generator, among: Indices, count: int, name: str) -> Indices:
    """Distinct rows at random."""
    if check_count(name, count, 0) > len(among):
        raise ValueError(f"{name} asks for {count} densities, but only {len(among)} are eligible.")
    return rng.choice(among, count, replace=False)
