"""The kernel of two variables: each one's own, tilted as the readings are correlated."""

import itertools
from typing import Any

import numpy as np

from .._core import Plane
from .._numerics import Array, map_blocks, rank_moments, smooth_jointly
from .._readings import Kernel

#: In cells. A kernel that is thinner than this in some direction falls between the grid's points.
_THINNEST = 0.7


def correlations(counts: Any, plane: Plane) -> Array:
    """The rank correlation of each group's readings, from its sparse row of counts."""

    def of_block(rows: slice) -> Array:
        masses = counts[rows].toarray().reshape(-1, *plane.shape)
        return rank_moments(masses, plane.circular, 1)[:, 0, 0]

    return map_blocks(of_block, *counts.shape)


def choose_tilt(kernels: list[Kernel], rank_correlations: Array) -> float:
    """The groups' median correlation, lowered until the kernel covers cells and rounding steps."""
    if not len(rank_correlations):
        return 0.0
    # This turns a Gaussian's rank correlation into its ordinary one.
    typical = 2 * np.sin(np.pi / 6 * np.median(rank_correlations))
    most = 1.0
    for kernel in kernels:
        least = max(kernel.least, _THINNEST * kernel.axis.width / (len(kernel.axis.points) - 1))
        most *= np.sqrt(max(1 - (least / kernel.bandwidth) ** 2, 0))
    return float(np.clip(typical, -most, most))


def smoothed(counts: Any, plane: Plane, widths: Array, tilts: Array) -> Array:
    """The joint masses of groups, each with two bandwidths in cells and a tilt.

    A reading at a point mass of one variable is smoothed along the other only.
    """
    kernels, spikes = np.column_stack([widths, tilts]), [axis.spikes().any(0) for axis in plane]
    regions = [
        (smooth, region)
        for smooth in itertools.product((True, False), repeat=2)
        if (region := np.outer(spikes[0] != smooth[0], spikes[1] != smooth[1])).any()
    ]

    def of_block(rows: slice) -> Array:
        block = counts[rows].toarray().reshape(-1, *plane.shape)
        masses = np.zeros_like(block)
        for kernel in np.unique(kernels[rows], axis=0):
            own = (kernels[rows] == kernel).all(axis=1)
            for smooth, region in regions:
                across, along, tilt = kernel * [*smooth, all(smooth)]
                masses[own] += smooth_jointly(
                    block[own] * region, (across, along), tilt, plane.circular
                )
        shares: Array = masses / masses.sum(axis=(1, 2), keepdims=True)
        return shares

    return map_blocks(of_block, *counts.shape)
