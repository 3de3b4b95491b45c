"""The paper's two ways of spoiling a collection."""

import numpy as np
from skfda import FDataGrid

from .._core import DensityLike, check_number, collect
from .._numerics import Array, Indices, modes
from ._families import Seed, betas, choose_rows, generator, labelled


def insert_outliers(
    X: DensityLike,
    n_outliers: int = 10,
    *,
    shift_share: float = 0.0,
    mode_share: float = 0.2,
    random_state: Seed = None,
) -> tuple[FDataGrid, Indices]:
    """Replace random densities by outliers (Algorithm A.4).

    A shape outlier blends a density with a low mode and one with a high mode. A shift outlier
    is a beta density near one end of the domain.

    Args:
        X: The densities.
        n_outliers: How many to replace.
        shift_share: The chance that an outlier is a shift outlier.
        mode_share: The share of densities whose mode counts as low, and likewise as high.
        random_state: A seed or a NumPy generator.

    Returns:
        The new densities, and their labels: -1 for an outlier, otherwise +1.

    Examples:
        >>> X, y = insert_outliers(np.eye(9), 2, random_state=0)
        >>> int((y == -1).sum())
        2
    """
    densities, rng = collect(X), generator(random_state)
    values = densities.values()
    rows = choose_rows(rng, np.arange(len(values)), n_outliers, "n_outliers")
    values[rows] = draw_outliers(
        values, densities.axis.unit, len(rows), shift_share, mode_share, rng
    )
    return densities.axis.densities(values, densities.names), labelled(len(values), rows)


def exchange_densities(
    X: DensityLike, n_exchanges: int = 5, *, random_state: Seed = None
) -> tuple[FDataGrid, Indices]:
    """Swap densities from the flattest fifth with ones from the most peaked (Algorithm A.6).

    The collection looks the same as before, but each swap breaks two pairs with another one.

    Args:
        X: The densities.
        n_exchanges: The number of swaps. Each moves two densities.
        random_state: A seed or a NumPy generator.

    Returns:
        The new densities, and their labels: -1 where one was swapped, otherwise +1.

    Examples:
        >>> exchange_densities([[1, 1, 1], [1, 2, 1], [0, 1, 0]], 1)[1]
        array([-1,  1, -1])
    """
    densities = collect(X)
    values = densities.values()
    rows = exchange(values, np.arange(len(values)), n_exchanges, generator(random_state))
    return densities.axis.densities(values, densities.names), labelled(len(values), rows)


def draw_outliers(
    values: Array,
    grid: Array,
    count: int,
    shift_share: float,
    mode_share: float,
    rng: np.random.Generator,
) -> Array:
    """Outliers for a collection, by Algorithm A.4."""
    share = check_number("mode_share", mode_share, 0, 0.5, ends="[]")
    peaks = modes(values, grid)
    low, high = _extremes(peaks, share)
    blend = rng.uniform(0.4, 0.6, (count, 1))
    shapes = blend * values[rng.choice(high, count)] + (1 - blend) * values[rng.choice(low, count)]
    left = betas(grid, rng.uniform(2, 5, count), rng.uniform(13, 16, count))
    right = betas(grid, rng.uniform(17, 22, count), rng.uniform(2, 5, count))
    shifts = np.where(rng.random((count, 1)) > 0.5, left, right)
    shifted = rng.random((count, 1)) < check_number("shift_share", shift_share, 0, 1, ends="[]")
    if not shifted.all() and not np.ptp(peaks):
        raise ValueError(
            "A shape outlier blends a low mode with a high one, but all these densities have the "
            "same mode. Use densities that differ, or shift_share=1."
        )
    return np.where(shifted, shifts, shapes)


def exchange(values: Array, among: Indices, count: int, rng: np.random.Generator) -> Indices:
    """Swap rows in place by Algorithm A.6, and return those that moved."""
    low, high = _extremes(values.max(axis=1), 0.2)
    flat = choose_rows(rng, np.intersect1d(low, among), count, "n_exchanges")
    peaked = choose_rows(rng, np.intersect1d(np.setdiff1d(high, flat), among), count, "n_exchanges")
    values[flat], values[peaked] = values[peaked], values[flat]
    return np.concatenate([flat, peaked])


def _extremes(keys: Array, share: float) -> tuple[Indices, Indices]:
    low, high = np.quantile(keys, [share, 1 - share], method="hazen")
    return np.flatnonzero(keys <= low), np.flatnonzero(keys >= high)
