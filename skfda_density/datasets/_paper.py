"""The paper's simulated densities and pairs, and its ways of spoiling them, with true labels."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaln, xlog1py, xlogy
from skfda import FDataGrid

from .._core import Axis, DensityLike, as_tuple, check_count, check_interval, check_number, collect
from .._numerics import Array, Indices, modes, normalize
from ..densities import as_densities

_PARETO_BY_SCENARIO = {1: (2.0, 4.0), 2: (0.5, 0.5)}
Pairs = tuple[FDataGrid, FDataGrid, Indices]
Seed = int | np.random.Generator | np.random.RandomState | None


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
    rng, axis = generator(random_state), _unit_axis(n_points)
    count = check_count("n_samples", n_samples)
    bulk = _betas(axis.points, rng.uniform(10, 35, count), rng.uniform(14, 20, count))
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
    rng, axis = generator(random_state), _unit_axis(n_points)
    low, high = check_interval("parameter_range", parameter_range, 1)
    first = rng.uniform(low, high, check_count("n_samples", n_samples))
    X = _on_background(_betas(axis.points, first, np.sort(first)), axis, scenario, eta)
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
    rng, x = generator(random_state), _unit_axis(n_points).points
    count = check_count("n_samples", n_samples)

    def waves(at: Array, size: int, a: tuple[float, float], b: tuple[float, float]) -> Array:
        sines, cosines = rng.uniform(*a, (size, 1)), rng.uniform(*b, (size, 1))
        return sines * np.sin(2 * np.pi * at) + cosines * np.cos(2 * np.pi * at)

    curves = waves(x, count, (0.012, 0.05), (0.012, 0.075))
    rows = _choose_rows(rng, np.arange(count), n_outliers, "n_outliers")
    central = curves[np.square(curves - np.median(curves, axis=0)).sum(axis=1).argmin()].copy()
    warps = rng.uniform(-4.5, -2, (len(rows), 1)) * (x - 4) + x**3
    warped = waves(warps, len(rows), (0.02, 0.05), (0, 0.075))
    flat = waves(x, len(rows), (0, 0.008), (0, 0.008))
    curves[rows] = np.where(rng.random((len(rows), 1)) < 0.6, warped, flat)
    curves[rows[:1]] = central + 0.02 * np.sin(20 * np.pi * x)
    return as_densities(curves, x, shift=True), _labelled(count, rows)


def _on_background(bulk: Array, axis: Axis, scenario: int, eta: float) -> FDataGrid:
    if scenario not in _PARETO_BY_SCENARIO:
        raise ValueError(f"scenario must be 1 or 2; got {scenario!r}.")
    share = check_number("eta", eta, 0, 1, ends="[]")
    values = (1 - share) * bulk + share * _pareto(axis.points, *_PARETO_BY_SCENARIO[scenario])
    return axis.densities(values, (None,) * len(values))


def make_mixture_pairs(
    n_samples: int = 100,
    *,
    n_exchanges: tuple[int, int] = (0, 0),
    n_points: int = 1001,
    random_state: Seed = None,
) -> Pairs:
    """Related mixtures of two betas (Algorithm A.5), some with swapped partners (A.6, A.7).

    Args:
        n_samples: The number of pairs.
        n_exchanges: The number of swaps among the predictors and among the responses. Each
            makes two abnormal pairs, and no pair is touched twice.
        n_points: The number of grid points on [0, 1].
        random_state: A seed or a NumPy generator.

    Returns:
        The predictors, the responses, and the labels: -1 for an abnormal pair, otherwise +1.

    Examples:
        >>> G, F, y = make_mixture_pairs(n_exchanges=(2, 3), random_state=0)
        >>> int((y == -1).sum())
        10
    """
    rng, axis = generator(random_state), _unit_axis(n_points)
    count, x = check_count("n_samples", n_samples), axis.points
    a, b = rng.uniform(10, 40, count), rng.uniform(14, 40, count)
    share, noise = rng.uniform(0, 0.5, (count, 1)), rng.normal(0, 5, count)
    c = 2.5 * a + np.sqrt(a) - 15 + noise
    d = 0.5 * np.sqrt(a * b) + 45 - 0.8 * a + noise
    predictors = (1 - share) * _betas(x, a, b) + share * _betas(x, 2 * a, b)
    responses = (1 - share) * _betas(x, c, d) + share * _betas(x, (c + d) / 2, (c + d) / 2)
    untouched = np.arange(count)
    for values, swaps in zip(
        (predictors, responses), _two("n_exchanges", n_exchanges), strict=True
    ):
        untouched = np.setdiff1d(untouched, _exchange(values, untouched, swaps, rng))
    return _pairs(axis, predictors, responses, untouched)


def make_beta_pairs(
    n_samples: int = 100,
    *,
    n_outliers: tuple[int, int] = (0, 0),
    shift_share: float = 0.0,
    n_points: int = 1001,
    random_state: Seed = None,
) -> Pairs:
    """Related beta densities (Algorithm A.9), some replaced by outliers (A.10).

    Args:
        n_samples: The number of pairs.
        n_outliers: The number of outliers among the predictors and among the responses. No pair
            gets two.
        shift_share: The chance that an outlier is shifted and not of another shape.
        n_points: The number of grid points on [0, 1].
        random_state: A seed or a NumPy generator.

    Returns:
        The predictors, the responses, and the labels: -1 for a pair with an outlier, otherwise +1.

    Examples:
        >>> G, F, y = make_beta_pairs(n_outliers=(6, 4), random_state=0)
        >>> int((y == -1).sum())
        10
    """
    rng, axis = generator(random_state), _unit_axis(n_points)
    count, x = check_count("n_samples", n_samples, 2), axis.points
    a, b, noise = rng.uniform(14, 30, count), rng.uniform(14, 20, count), rng.normal(0, 3, count)
    predictors = _betas(x, a, b)
    responses = _betas(x, 40 * (a - a.min()) / np.ptp(a) + 12 + noise, np.sqrt(a * b + a) + noise)
    untouched = np.arange(count)
    for values, spoilt in zip((predictors, responses), _two("n_outliers", n_outliers), strict=True):
        rows = _choose_rows(rng, untouched, spoilt, "n_outliers")
        values[rows] = _draw_outliers(values, x, len(rows), shift_share, 0.25, rng)
        untouched = np.setdiff1d(untouched, rows)
    return _pairs(axis, predictors, responses, untouched)


def _two(name: str, value: object) -> tuple[int, ...]:
    if len(counts := as_tuple(value)) != 2:
        raise ValueError(f"{name} takes two counts, for predictors and responses; got {value!r}.")
    return counts


def _pairs(axis: Axis, predictors: Array, responses: Array, untouched: Indices) -> Pairs:
    names = (None,) * len(predictors)
    labels = -_labelled(len(predictors), untouched)
    return axis.densities(predictors, names), axis.densities(responses, names), labels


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
    rows = _choose_rows(rng, np.arange(len(values)), n_outliers, "n_outliers")
    values[rows] = _draw_outliers(
        values, densities.axis.unit, len(rows), shift_share, mode_share, rng
    )
    return densities.axis.densities(values, densities.names), _labelled(len(values), rows)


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
    rows = _exchange(values, np.arange(len(values)), n_exchanges, generator(random_state))
    return densities.axis.densities(values, densities.names), _labelled(len(values), rows)


def _draw_outliers(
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
    left = _betas(grid, rng.uniform(2, 5, count), rng.uniform(13, 16, count))
    right = _betas(grid, rng.uniform(17, 22, count), rng.uniform(2, 5, count))
    shifts = np.where(rng.random((count, 1)) > 0.5, left, right)
    shifted = rng.random((count, 1)) < check_number("shift_share", shift_share, 0, 1, ends="[]")
    if not shifted.all() and not np.ptp(peaks):
        raise ValueError(
            "A shape outlier blends a low mode with a high one, but all these densities have the "
            "same mode. Use densities that differ, or shift_share=1."
        )
    return np.where(shifted, shifts, shapes)


def _exchange(values: Array, among: Indices, count: int, rng: np.random.Generator) -> Indices:
    """Swap rows in place by Algorithm A.6, and return those that moved."""
    low, high = _extremes(values.max(axis=1), 0.2)
    flat = _choose_rows(rng, np.intersect1d(low, among), count, "n_exchanges")
    peaked = _choose_rows(
        rng, np.intersect1d(np.setdiff1d(high, flat), among), count, "n_exchanges"
    )
    values[flat], values[peaked] = values[peaked], values[flat]
    return np.concatenate([flat, peaked])


def _extremes(keys: Array, share: float) -> tuple[Indices, Indices]:
    low, high = np.quantile(keys, [share, 1 - share], method="hazen")
    return np.flatnonzero(keys <= low), np.flatnonzero(keys >= high)


def _unit_axis(n_points: int) -> Axis:
    """An even grid on [0, 1]."""
    return Axis(np.linspace(0, 1, check_count("n_points", n_points, 3)))


def _betas(grid: Array, a: ArrayLike, b: ArrayLike) -> Array:
    """A beta density per pair of parameters, which count as 1 at least to keep it finite."""
    p, q = (np.maximum(np.reshape(value, (-1, 1)), 1.0) for value in (a, b))
    return normalize(np.exp(xlogy(p - 1, grid) + xlog1py(q - 1, -grid) - betaln(p, q)), grid)


def _pareto(grid: Array, shape: float, scale: float) -> Array:
    """The generalised Pareto density, truncated to the grid (Eq. 24 and 25)."""
    return normalize((1 + shape * grid[None] / scale) ** (-1 - 1 / shape), grid)


def _labelled(count: int, outliers: Indices) -> Indices:
    """-1 for the outliers and +1 for the rest, as detectors predict."""
    labels = np.ones(count, dtype=np.intp)
    labels[outliers] = -1
    return labels


def _choose_rows(rng: np.random.Generator, among: Indices, count: int, name: str) -> Indices:
    """Distinct rows at random."""
    if check_count(name, count, 0) > len(among):
        raise ValueError(f"{name} asks for {count} densities, but only {len(among)} are eligible.")
    return rng.choice(among, count, replace=False)


def generator(random_state: Seed) -> np.random.Generator:
    """A NumPy generator from a seed, or from either kind of generator."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31, size=4))
    return np.random.default_rng(random_state)
