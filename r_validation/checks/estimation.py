"""Kernel estimation against base R."""

import numpy as np
from skfda import FDataGrid

from skfda_density.densities import estimate_densities

from .._check import Check, Given
from .._inputs import Data


def _bandwidth(data: Data) -> float:
    return float(np.ptp(data.grid)) / 40


def _estimates(data: Data) -> FDataGrid:
    estimates = estimate_densities(
        data.readings,
        domain_range=(data.grid[0], data.grid[-1]),
        n_points=data.n_levels,
        bandwidth=_bandwidth(data),
    )
    return estimates.to_grid(np.linspace(data.grid[0], data.grid[-1], 101))


def _readings(data: Data) -> Given:
    return {
        "readings": np.concatenate(data.readings),
        "sizes": np.array([len(group) for group in data.readings]),
        "ends": data.grid[[0, -1]],
        "bw": _bandwidth(data),
        "n": 20 * (data.n_levels - 1) + 1,
    }


CHECKS = (
    Check(
        name="Kernel estimate",
        ours=_estimates,
        given=_readings,
        r="""
        lapply(split(readings, rep(seq_along(sizes), sizes)), function(v) {
            mirrored <- c(v, 2 * ends[1] - v, 2 * ends[2] - v)
            fit <- density(mirrored, bw = bw, from = ends[1], to = ends[2], n = n)
            3 * fit$y[seq(1, n, length.out = 101)]
        })
        """,
        tolerance=1.4e-3,
        convention="`density` has no boundary correction, so it gets mirrored readings. "
        "Both sides bin them.",
    ),
)
