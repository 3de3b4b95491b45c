"""Kernel estimation of joint densities from pairs of readings."""

from typing import Any

import numpy as np
from skfda import FDataGrid

from .._core import JOINT_POINTS, as_tuple, check_positive
from .._readings import GridPlan, Kernel, count_readings, gather, require_room, usable_groups
from ._counting import count_pairs
from ._kernel import JointKernel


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
    return kernel.densities(
        count_pairs(pairs, kernel.plane)[alone[0].groups], names, alone
    ).to_fdata()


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
