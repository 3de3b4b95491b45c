"""Kernel estimation of joint densities from pairs of readings."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np
from skfda import FDataGrid

from .._core import JOINT_POINTS, Plane, as_tuple, check_choice, check_count, check_positive
from .._readings import (
    OUTSIDE,
    Kernel,
    Readings,
    choose_axis,
    count_readings,
    gather,
    report_outside,
    report_turned,
    require_room,
    usable_groups,
)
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
        weights: A weight per pair, as for ``estimate_densities``.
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
    clipped = check_choice("outside", outside, OUTSIDE) == "clip"
    check_count("min_readings", min_readings)
    logs = tuple(
        check_choice("scale", s, ("linear", "log")) == "log" for s in _each("scale", scale)
    )
    if kernel := None if like is None else JointKernel.behind(like):
        chosen = any(setting is not None for setting in (domain_range, bandwidth, period))
        if chosen or any(logs) or _each("n_points", n_points) != (JOINT_POINTS, JOINT_POINTS):
            raise ValueError("like sets the grid and the kernel. Leave out their other settings.")
        logs = tuple(axis.meaning.log for axis in kernel.plane)
    given = [
        h if h is None else check_positive("bandwidth", h) for h in _each("bandwidth", bandwidth)
    ]
    pairs = gather(readings, by, window, origin, weights, paired=True, progress=progress)
    pairs = pairs.logarithms(logs)
    plane = kernel.plane if kernel else _choose_plane(pairs, n_points, domain_range, period, logs)
    plane.require_order(pairs.quantities)
    alone = [count_readings(pairs.variable(k), plane[k]) for k in (0, 1)]
    groups = alone[0].groups
    require_room(len(groups), len(plane.weights))
    occurring = tuple(pairs.names[group] for group in groups)
    for counted, axis, quantity in zip(alone, plane, plane.quantities, strict=True):
        report_turned(counted, occurring)
        report_outside(counted, occurring, axis, outside, f"readings of {quantity}")
    if kernel is None:
        kernel = JointKernel(
            [Kernel.of(alone[k], plane[k], given[k], clipped=clipped) for k in (0, 1)]
        )

    counts, sizes = count_pairs(pairs, plane, clipped=clipped), np.zeros(len(pairs.names))
    sizes[groups] = counts.sum(axis=1)[groups] * alone[0].worth
    usable = usable_groups(np.rint(sizes), pairs.names, min_readings, may_drop=True)
    names = tuple(itertools.compress(pairs.names, usable))
    alone = [counted.take(usable[groups]) for counted in alone]
    counts = counts[np.flatnonzero(usable)]
    return kernel.densities(counts, sizes[usable], names, alone, clipped=clipped).to_fdata()


def _each(name: str, setting: object) -> tuple[Any, ...]:
    """A setting for each variable, from one for both or from two."""
    settings = as_tuple(setting)
    if len(settings) > 2:
        raise ValueError(f"{name} takes one setting for both variables, or two; got {setting!r}.")
    return settings if len(settings) == 2 else settings * 2


def _choose_plane(
    pairs: Readings, n_points: object, domain_range: object, period: object, logs: tuple[bool, ...]
) -> Plane:
    if period is not None and len(as_tuple(period)) != 2:
        raise ValueError(
            f"period takes a value for each variable, such as (360, None); got {period!r}."
        )
    sizes = [check_count("n_points", count, 3) for count in _each("n_points", n_points)]
    require_room(min(len(pairs.names), 2), sizes[0] * sizes[1])
    domains, periods = _each("domain_range", domain_range), _each("period", period)
    if all(np.isscalar(end) for end in domains):
        domains = (domain_range, domain_range)
    axes = (
        choose_axis(pairs.variable(k), sizes[k], domains[k], periods[k], log=logs[k])
        for k in (0, 1)
    )
    named = zip(axes, pairs.quantities, strict=True)
    return Plane(*(replace(axis, argument_name=quantity) for axis, quantity in named))
