"""Pairs of a predictor and a response, with known abnormal pairs."""

import numpy as np
from skfda import FDataGrid

from .._core import Axis, as_tuple, check_count
from .._numerics import Array, Indices
from ._contamination import draw_outliers, exchange
from ._families import Seed, betas, choose_rows, generator, labelled, unit_axis

Pairs = tuple[FDataGrid, FDataGrid, Indices]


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
    rng, axis = generator(random_state), unit_axis(n_points)
    count, x = check_count("n_samples", n_samples), axis.points
    a, b = rng.uniform(10, 40, count), rng.uniform(14, 40, count)
    share, noise = rng.uniform(0, 0.5, (count, 1)), rng.normal(0, 5, count)
    c = 2.5 * a + np.sqrt(a) - 15 + noise
    d = 0.5 * np.sqrt(a * b) + 45 - 0.8 * a + noise
    predictors = (1 - share) * betas(x, a, b) + share * betas(x, 2 * a, b)
    responses = (1 - share) * betas(x, c, d) + share * betas(x, (c + d) / 2, (c + d) / 2)
    untouched = np.arange(count)
    for values, swaps in zip(
        (predictors, responses), _two("n_exchanges", n_exchanges), strict=True
    ):
        untouched = np.setdiff1d(untouched, exchange(values, untouched, swaps, rng))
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
    rng, axis = generator(random_state), unit_axis(n_points)
    count, x = check_count("n_samples", n_samples, 2), axis.points
    a, b, noise = rng.uniform(14, 30, count), rng.uniform(14, 20, count), rng.normal(0, 3, count)
    predictors = betas(x, a, b)
    responses = betas(x, 40 * (a - a.min()) / np.ptp(a) + 12 + noise, np.sqrt(a * b + a) + noise)
    untouched = np.arange(count)
    for values, spoilt in zip((predictors, responses), _two("n_outliers", n_outliers), strict=True):
        rows = choose_rows(rng, untouched, spoilt, "n_outliers")
        values[rows] = draw_outliers(values, x, len(rows), shift_share, 0.25, rng)
        untouched = np.setdiff1d(untouched, rows)
    return _pairs(axis, predictors, responses, untouched)


def _two(name: str, value: object) -> tuple[int, ...]:
    if len(counts := as_tuple(value)) != 2:
        raise ValueError(f"{name} takes two counts, for predictors and responses; got {value!r}.")
    return counts


def _pairs(axis: Axis, predictors: Array, responses: Array, untouched: Indices) -> Pairs:
    names = (None,) * len(predictors)
    labels = -labelled(len(predictors), untouched)
    return axis.densities(predictors, names), axis.densities(responses, names), labels
