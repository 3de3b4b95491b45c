"""Single collections with known outliers."""

import numpy as np
from skfda import FDataGrid

from .._core import Axis, check_count, check_interval, check_number
from .._numerics import Array, Indices
from ..densities import as_densities
from ._contamination import insert_outliers
from ._families import Seed, betas, choose_rows, generator, labelled, pareto, unit_axis

_PARETO_BY_SCENARIO = {1: (2.0, 4.0), 2: (0.5, 0.5)}


def make_beta_pareto(
    n_samples: int = 100,
    *,
    scenario: int = 1,
    eta: float = 0.0,
    n_outliers: int = 10,
    shift_share: float = 0.0,
    n_points: int = 1001,
    random_state: Seed = None,
) -> tuple[FDataGrid, Indices]:
    """Beta densities on a Pareto background (Eq. 23), with outliers from Algorithm A.4.

    Args:
        n_samples: The number of densities, outliers included.
        scenario: 1 for a nearly flat background, or 2 for a steep one.
        eta: The background's share. The paper's Models I to IV have 0, 0.15, 0.3 and 0.45.
        n_outliers: The number of outliers.
        shift_share: The chance that an outlier is shifted and not of another shape.
        n_points: The number of grid points on [0, 1].
        random_state: A seed or a NumPy generator.

    Returns:
        The densities, and their labels: -1 for an outlier, otherwise +1.

    Examples:
        >>> X, y = make_beta_pareto(scenario=2, eta=0.45, random_state=0)
        >>> X.n_samples, int((y == -1).sum())
        (100, 10)
    """
    rng, axis = generator(random_state), unit_axis(n_points)
    count = check_count("n_samples", n_samples)
    bulk = betas(axis.points, rng.uniform(10, 35, count), rng.uniform(14, 20, count))
    X = _on_background(bulk, axis, scenario, eta)
    return insert_outliers(X, n_outliers, shift_share=shift_share, random_state=rng)


def make_sorted_betas(
    n_samples: int = 100,
    *,
    parameter_range: tuple[float, float] = (36, 63),
    scenario: int = 1,
    eta: float = 0.0,
    n_outliers: int = 10,
    shift_share: float = 0.0,
    n_points: int = 1001,
    random_state: Seed = None,
) -> tuple[FDataGrid, Indices]:
    """Beta densities whose second parameters are the first ones, sorted (Algorithm A.1).

    Args:
        n_samples: The number of densities, outliers included.
        parameter_range: The interval from which the first parameters are drawn uniformly.
        scenario: 1 for a nearly flat Pareto background, or 2 for a steep one.
        eta: The background's share.
        n_outliers: The number of outliers.
        shift_share: The chance that an outlier is shifted and not of another shape.
        n_points: The number of grid points on [0, 1].
        random_state: A seed or a NumPy generator.

    Returns:
        The densities, and their labels: -1 for an outlier, otherwise +1.

    Examples:
        >>> make_sorted_betas(20, n_outliers=0, random_state=0)[0].n_samples
        20
    """
    rng, axis = generator(random_state), unit_axis(n_points)
    low, high = check_interval("parameter_range", parameter_range, 1)
    first = rng.uniform(low, high, check_count("n_samples", n_samples))
    X = _on_background(betas(axis.points, first, np.sort(first)), axis, scenario, eta)
    return insert_outliers(X, n_outliers, shift_share=shift_share, random_state=rng)


def make_sinusoids(
    n_samples: int = 100, *, n_outliers: int = 10, n_points: int = 1001, random_state: Seed = None
) -> tuple[FDataGrid, Indices]:
    """Sine waves made into densities (Eq. A-33 and A-34), with outliers from Algorithm A.8.

    One outlier is a central wave with a ripple. The others are warped or nearly flat.

    Args:
        n_samples: The number of densities, outliers included.
        n_outliers: The number of outliers.
        n_points: The number of grid points on [0, 1].
        random_state: A seed or a NumPy generator.

    Returns:
        The densities, and their labels: -1 for an outlier, otherwise +1.

    Examples:
        >>> X, y = make_sinusoids(random_state=0)
        >>> int((y == -1).sum())
        10
    """
    rng, x = generator(random_state), unit_axis(n_points).points
    count = check_count("n_samples", n_samples)

    def waves(at: Array, size: int, a: tuple[float, float], b: tuple[float, float]) -> Array:
        sines, cosines = rng.uniform(*a, (size, 1)), rng.uniform(*b, (size, 1))
        return sines * np.sin(2 * np.pi * at) + cosines * np.cos(2 * np.pi * at)

    curves = waves(x, count, (0.012, 0.05), (0.012, 0.075))
    rows = choose_rows(rng, np.arange(count), n_outliers, "n_outliers")
    central = curves[np.square(curves - np.median(curves, axis=0)).sum(axis=1).argmin()].copy()
    warps = rng.uniform(-4.5, -2, (len(rows), 1)) * (x - 4) + x**3
    warped = waves(warps, len(rows), (0.02, 0.05), (0, 0.075))
    flat = waves(x, len(rows), (0, 0.008), (0, 0.008))
    curves[rows] = np.where(rng.random((len(rows), 1)) < 0.6, warped, flat)
    curves[rows[:1]] = central + 0.02 * np.sin(20 * np.pi * x)
    return as_densities(curves, x, shift=True), labelled(count, rows)


def _on_background(bulk: Array, axis: Axis, scenario: int, eta: float) -> FDataGrid:
    if scenario not in _PARETO_BY_SCENARIO:
        raise ValueError(f"scenario must be 1 or 2; got {scenario!r}.")
    share = check_number("eta", eta, 0, 1, ends="[]")
    values = (1 - share) * bulk + share * pareto(axis.points, *_PARETO_BY_SCENARIO[scenario])
    return axis.densities(values, (None,) * len(values))
