"""Tree-Distance with the paper's defaults in plain vectorised NumPy, on an even grid of [0, 1].

It is the yardstick for speed, and the tests' independent reading of the method.
"""

import numpy as np

LEVELS = np.linspace(0, 1, 1001)


def interpolate(points: np.ndarray, knots: np.ndarray, values: np.ndarray) -> np.ndarray:
    """All rows in one call, by laying them end to end. Points and knots lie in [0, 1]."""
    offsets = 2.0 * np.arange(len(values))[:, None]
    return np.interp(points + offsets, (knots + offsets).ravel(), values.ravel())


def beyond(values: np.ndarray, whisker: float) -> np.ndarray:
    lower, upper = np.quantile(values, [0.25, 0.75], method="hazen")
    return values > upper + whisker * (upper - lower)


def far_from_median(curves: np.ndarray) -> np.ndarray:
    gaps = np.abs(curves - np.median(curves, axis=0))
    return beyond(gaps.mean(axis=1), 2.5) | beyond(gaps.max(axis=1), 3.5)


def tree_distance(densities: np.ndarray) -> dict[str, np.ndarray]:
    """Which densities each node flags."""
    grid = np.linspace(0, 1, densities.shape[1])
    f = densities / np.trapezoid(densities, grid)[:, None] + 1e-10
    cdf = np.cumsum(np.pad(f[:, 1:] + f[:, :-1], [(0, 0), (1, 0)]), axis=1)
    cdf /= cdf[:, -1:]

    entropies = -np.trapezoid(f * np.log(f), grid)
    lqds = -np.log(interpolate(LEVELS[200:801], cdf, f)) / entropies[:, None]

    medians = interpolate(LEVELS[500:501], cdf, np.broadcast_to(grid, f.shape))[:, 0]
    origins = (medians + grid[f.argmax(axis=1)]) / 2
    support = np.linspace(-origins.min(), 1 - origins.max(), len(grid))
    logs = np.log(0.9 * interpolate(origins[:, None] + support, grid, f) + 0.1)
    clrs = logs - logs.mean(axis=1, keepdims=True)

    return {
        "nLQD": far_from_median(lqds) | far_from_median(lqds[:, 200:401]),
        "CLR": beyond(np.linalg.norm(clrs - np.median(clrs, axis=0), axis=1), 2.5),
        "DIFF": far_from_median(np.diff(f)),
        "MED": beyond(medians, 1.5) | beyond(-medians, 1.5),
    }
