"""Kernel estimation of joint densities: pairs are binned, and smoothed by one tilted kernel."""

import itertools
from dataclasses import dataclass
from functools import partial
from operator import add
from typing import Any, Self

import numpy as np
from skfda import FDataGrid

from .._core import (
    JOINT_POINTS,
    PREFIXES,
    Facts,
    JointCollection,
    Plane,
    as_tuple,
    check_positive,
    collect_joint,
    is_joint,
)
from .._numerics import Array, bin_bilinearly, map_blocks, rank_moments, spread_masses
from ..densities import (
    Counted,
    GridPlan,
    Kernel,
    Readings,
    ReadingsPart,
    count_readings,
    gather,
    in_cells,
    require_room,
    usable_groups,
)

#: So many pairs are binned at a time, in about 200 MB.
_BATCH = 1_000_000
#: In cells. A kernel that is thinner than this in some direction falls between the grid's points.
_THINNEST = 0.7


def estimate_joint_densities(
    readings: Any,
    *,
    by: Any = None,
    window: Any = None,
    origin: Any = "start",
    domain_range: Any = None,
    n_points: int | tuple[int, int] = JOINT_POINTS,
    bandwidth: float | tuple[float | None, float | None] | None = None,
    outside: str = "clip",
    min_readings: int = 5,
    period: tuple[float | None, float | None] | None = None,
    scale: str | tuple[str, str] = "linear",
    weights: Any = None,
    counts: Any = None,
    like: FDataGrid | None = None,
    progress: bool = False,
) -> FDataGrid:
    """Estimate one joint density per group of paired readings, on one grid and with one kernel.

    Each variable gets the domain, bandwidth and point masses that ``estimate_densities`` would
    give it, so the marginals are those densities. The Gaussian kernel is tilted by the median
    correlation within the groups, which keeps a tight relation tight. A pair with a missing
    reading is dropped whole.

    Args:
        readings: A table or array with two columns (NumPy, pandas, polars, Arrow, xarray or
            Dask), with ``by`` or ``window``. Or groups, as a list or dict of such tables.
        by: A label per pair, or a DataFrame of several. The sorted labels name the densities.
        window: A number of rows, or a pandas frequency such as ``"1D"`` for a time index.
        origin: Where windows of a fixed length are counted from, as for ``estimate_densities``.
        domain_range: An interval for each variable, or None where it is to be chosen.
        n_points: The number of grid points, for both variables or for each.
        bandwidth: The kernel's standard deviation in the readings' units, for both or for each.
        outside: ``"clip"``, ``"drop"`` or ``"raise"``, for pairs beyond the domain.
        min_readings: Groups with fewer pairs are left out, with a warning that names them.
        period: The length of one turn for each variable, such as ``(360, None)`` for the wind's
            direction and speed.
        scale: ``"linear"`` or ``"log"``, for both variables or for each.
        weights: A survey weight per pair, as for ``estimate_densities``.
        counts: How often each pair occurred.
        like: An earlier result, whose grid and kernel are used, so that a detector that was
            fitted to it can judge the new densities. It replaces ``domain_range``, ``n_points``,
            ``bandwidth``, ``period`` and ``scale``.
        progress: Show a progress bar while Dask reads the partitions.

    Returns:
        A density per group, with a two-dimensional domain. It remembers the number of pairs
        behind each, also when rows are selected or joined.

    Examples:
        >>> pairs = np.random.default_rng(0).normal(size=(600, 2))
        >>> J = estimate_joint_densities(pairs, by=np.repeat(["May", "June"], 300))
        >>> J.sample_names, J.dim_domain
        (('June', 'May'), 2)
    """
    plans = _plans(n_points, domain_range, period, scale)
    if kernel := None if like is None else JointKernel.behind(like):
        if bandwidth is not None or any(own != (JOINT_POINTS, False, None) for own in plans):
            raise ValueError("like sets the grid and the kernel. Leave out their other settings.")
        plans = [GridPlan.like(axis) for axis in kernel.plane]
    given = [
        h if h is None else check_positive("bandwidth", h) for h in _each("bandwidth", bandwidth)
    ]
    pairs = gather(readings, by, window, origin, weights, counts, paired=True, progress=progress)
    if kernel:
        kernel.plane.require_order(pairs.quantities)
    pairs, alone = count_readings(pairs, plans, outside)
    require_room(len(alone[0].groups), plans[0].n_points * plans[1].n_points)
    kernel = kernel or JointKernel([Kernel.of(alone[k], given[k]) for k in (0, 1)])
    sizes = alone[0].groups, alone[0].summary.sizes, pairs.names
    usable = usable_groups(*sizes, min_readings, may_drop=True)
    alone = [counted.take(usable) for counted in alone]
    names = tuple(pairs.names[group] for group in alone[0].groups)
    binned = count_pairs(pairs, kernel.plane)[alone[0].groups]
    settings, facts = kernel.settings(binned, alone)
    del pairs, alone  # The densities fill the memory, so they take the place of their counts.
    heights = binned.toarray().reshape(-1, *kernel.plane.shape)
    del binned
    _smooth(heights, kernel.plane, settings)
    return JointCollection.of(kernel.plane, heights, names, facts).to_fdata()


def _each(name: str, setting: object) -> tuple[Any, ...]:
    """A setting for each variable, from one for both or from two."""
    settings = as_tuple(setting)
    if len(settings) > 2:
        raise ValueError(f"{name} takes one setting for both variables, or two; got {setting!r}.")
    return settings if len(settings) == 2 else settings * 2


def _plans(n_points: object, domain_range: object, period: object, scale: object) -> list[GridPlan]:
    """The grid that each variable is to get."""
    if period is not None and len(as_tuple(period)) != 2:
        raise ValueError(
            f"period takes a value for each variable, such as (360, None); got {period!r}."
        )
    domains = _each("domain_range", domain_range)
    if all(np.isscalar(end) for end in domains):
        domains = (domain_range, domain_range)
    settings = _each("n_points", n_points), domains, _each("period", period), _each("scale", scale)
    return [GridPlan.of(*own) for own in zip(*settings, strict=True)]


def count_pairs(readings: Readings, plane: Plane) -> Any:
    """A sparse row of counts per group. Pairs beyond the plane count at its nearer edge."""
    shape = (len(readings.names), *plane.shape)
    return readings.reduce(partial(_count, plane=plane, shape=shape), add)


def _count(part: ReadingsPart, plane: Plane, shape: tuple[int, int, int]) -> Any:
    groups = np.repeat(part.groups, np.diff(part.starts))
    weights = np.ones(len(groups)) if part.weights is None else part.weights
    counts = 0
    for start in range(0, max(len(groups), 1), _BATCH):
        batch = slice(start, start + _BATCH)
        places = np.column_stack([in_cells(part.values[batch, k], plane[k]) for k in (0, 1)])
        kept = ~np.isnan(places).any(axis=1)
        places = places[kept].clip(0, np.array(plane.shape) - 1)
        counts += bin_bilinearly(places, groups[batch][kept], weights[batch][kept], shape)
    return counts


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

    def settings(self, counts: Any, alone: list[Counted]) -> tuple[Array, Facts]:
        """Each group's two bandwidths in cells and its tilt, and the facts of its readings.

        They follow from a sparse row of counts per group, and from each variable's ``alone``.
        """
        plane, sizes, tilt = self.plane, alone[0].summary.sizes, self.tilt

        def correlations(rows: slice) -> Array:
            masses = counts[rows].toarray().reshape(-1, *plane.shape) * plane.smooth
            return rank_moments(masses, plane.circular, 1)[:, 0, 0]

        ranked = map_blocks(correlations, *counts.shape)
        varying = ~(alone[0].constant | alone[1].constant)
        if tilt is None:
            tilt = _choose_tilt(self.kernels, ranked[varying & (ranked != 0)])
        facts = {"size": sizes, "correlation": ranked, "tilt": np.full(len(sizes), tilt)}
        for prefix, kernel, counted in zip(PREFIXES, self.kernels, alone, strict=True):
            facts |= {prefix + name: fact for name, fact in kernel.facts(counted).items()}
            facts[prefix + "keeps spikes"] = np.full(len(sizes), float(kernel.keeps_spikes))
        widths = map(Kernel.widths, self.kernels, alone)
        return np.column_stack([*widths, varying * tilt]), facts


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


def _smooth(counts: Array, plane: Plane, kernels: Array) -> None:
    """Turn counts into joint densities in place, each with two bandwidths in cells and a tilt.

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
        masses = np.zeros_like(block := counts[rows])
        for kernel in np.unique(kernels[rows], axis=0):
            own = (kernels[rows] == kernel).all(axis=1)
            for smooth, region in regions:
                *widths, tilt = kernel * [*smooth, all(smooth)]
                masses[own] += spread_masses(block[own] * region, widths, plane.circular, tilt)
        block[:] = masses / masses.sum(axis=(1, 2), keepdims=True) / areas
        return block[:, 0, 0]

    map_blocks(of_block, len(counts), areas.size)
