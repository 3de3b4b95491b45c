"""The kernel of two variables: each one's own, tilted as the readings are correlated."""

import itertools
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._core import JointCollection, Names, Plane, collect_joint, is_joint
from .._numerics import Array, map_blocks, rank_moments, smooth_jointly
from .._readings import Counted, Kernel

#: In cells. A kernel that is thinner than this in some direction falls between the grid's points.
_THINNEST = 0.7


@dataclass(frozen=True, eq=False)
class JointKernel:
    """Each variable's kernel, and their correlation. If that is None, the readings choose it."""

    kernels: list[Kernel]
    tilt: float | None = None

    @classmethod
    def behind(cls, estimated: Any) -> Self:
        """The kernel that made these densities."""
        densities = collect_joint(estimated[:1]) if is_joint(estimated) else None
        if densities is None or np.isnan(tilt := densities.fact("tilt")[0]):
            raise ValueError(
                "like takes joint densities as estimate_joint_densities returned them."
            )
        kernels = [
            Kernel(each.axis, each.fact("bandwidth")[0], bool(each.fact("keeps spikes")[0]))
            for each in densities.marginals
        ]
        return cls(kernels, tilt)

    @property
    def plane(self) -> Plane:
        """The grid, with its point masses."""
        return Plane(*(kernel.axis for kernel in self.kernels))

    def densities(self, counts: Any, names: Names, alone: list[Counted]) -> JointCollection:
        """Estimate from a sparse row of counts per group, and from each variable's ``alone``."""
        ranked = _correlations(counts, self.plane)
        varying = ~(alone[0].constant | alone[1].constant)
        tilt = (
            _choose_tilt(self.kernels, ranked[varying & (ranked != 0)])
            if self.tilt is None
            else self.tilt
        )
        widths, each, sizes = [], [], alone[0].summary.sizes
        for kernel, counted in zip(self.kernels, alone, strict=True):
            widths.append(kernel.widths(counted))
            keeps = np.full(len(names), float(kernel.keeps_spikes))
            each.append({**kernel.facts(counted), "keeps spikes": keeps})
        heights = _smoothed(counts, self.plane, np.column_stack([*widths, varying * tilt]))
        both = {"size": sizes, "correlation": ranked, "tilt": np.full(len(names), tilt)}
        facts = {**JointCollection.facts_of(*each), **both}
        return JointCollection.of(self.plane, heights, names, facts)


def _correlations(counts: Any, plane: Plane) -> Array:
    """The rank correlation of each group's readings beside the point masses."""
    smooth = plane.smooth

    def of_block(rows: slice) -> Array:
        masses = counts[rows].toarray().reshape(-1, *plane.shape)
        return rank_moments(masses * smooth, plane.circular, 1)[:, 0, 0]

    return map_blocks(of_block, *counts.shape)


def _choose_tilt(kernels: list[Kernel], rank_correlations: Array) -> float:
    """The groups' median correlation, lowered until the kernel covers cells and rounding steps."""
    # Against a direction, a quantity rises on one side of the circle and falls on the other.
    if not len(rank_correlations) or kernels[0].axis.is_circle != kernels[1].axis.is_circle:
        return 0.0
    # This turns a Gaussian's rank correlation into its ordinary one.
    typical = 2 * np.sin(np.pi / 6 * np.median(rank_correlations))
    most = 1.0
    for kernel in kernels:
        least = max(kernel.least, _THINNEST * kernel.axis.step)
        most *= np.sqrt(max(1 - (least / kernel.bandwidth) ** 2, 0))
    return float(np.clip(typical, -most, most))


def _smoothed(counts: Any, plane: Plane, kernels: Array) -> Array:
    """The joint densities of groups, each with two bandwidths in cells and a tilt.

    A reading at a point mass of one variable is smoothed along the other only.
    """
    spikes = [axis.on_spikes() for axis in plane]
    areas = plane.weights.reshape(plane.shape) * plane.area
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
        masses /= masses.sum(axis=(1, 2), keepdims=True) * areas
        return masses

    return map_blocks(of_block, *counts.shape)
