"""Kernel estimation of densities from raw readings."""

import itertools
from typing import Any, Self

import numpy as np
from skfda import FDataGrid
from sklearn.utils.validation import check_is_fitted

from .._core import (
    Axis,
    Collection,
    Transformer,
    check_choice,
    check_count,
    check_interval,
    check_positive,
    is_dask,
    warn,
)
from ._accounting import place_outside, report_hidden_stuck, usable_groups
from ._counting import Counted, count_readings
from ._domain import choose_domain
from ._readings import Readings, gather
from ._smoothing import choose_bandwidth, smooth, spike_bandwidth


class KernelDensityTransformer(Transformer):
    """Estimate a density per group of readings, on a grid and bandwidth learned in ``fit``.

    The estimator is a binned Gaussian kernel, reflected at both ends of the domain. Readings
    come as for :func:`estimate_densities`. Missing ones are dropped.

    Args:
        domain_range: The interval that the densities live on. By default it is the range of
            the readings, less logger codes and the far end of a long tail.
        n_points: The number of grid points.
        bandwidth: The kernel's standard deviation, in the readings' units. By default it is the
            median of Silverman's rule over the groups, raised if need be to smooth over rounded
            readings and to span 1.5 grid cells. The default also leaves a group of one value as
            a spike, so that a stuck sensor stands out, unless the readings are coarsely rounded.
        window: Splits a single series: a number of rows, or a pandas frequency.
        outside: What happens to readings beyond the domain. ``"clip"`` counts them at its
            nearer end and ``"drop"`` leaves them out, both with a warning; or ``"raise"``.
        min_readings: The smallest usable group. Smaller groups made by ``by`` or ``window`` are
            left out with a warning. Smaller rows of ``X`` are an error, since a pipeline
            expects one density for each.
        progress: Show a progress bar while Dask reads the partitions.

    Attributes:
        domain_range_: The domain.
        grid_points_: The grid.
        bandwidth_: The bandwidth.

    Examples:
        >>> rng = np.random.default_rng(0)
        >>> kernel = KernelDensityTransformer(domain_range=(-6, 6)).fit(rng.normal(size=(9, 200)))
        >>> round(kernel.bandwidth_, 1), kernel.transform([rng.normal(size=50)]).n_samples
        (0.3, 1)
    """

    def __init__(
        self,
        *,
        domain_range: tuple[float, float] | None = None,
        n_points: int = 512,
        bandwidth: float | None = None,
        window: Any = None,
        outside: str = "clip",
        min_readings: int = 5,
        progress: bool = False,
    ) -> None:
        self.domain_range = domain_range
        self.n_points = n_points
        self.bandwidth = bandwidth
        self.window = window
        self.outside = outside
        self.min_readings = min_readings
        self.progress = progress

    def fit(self, X: Any, y: object = None, *, by: Any = None) -> Self:
        """Learn the grid and the bandwidth. ``by`` labels the readings of a single series."""
        self._fit(self._gather(X, by))
        return self

    def transform(self, X: Any, *, by: Any = None) -> FDataGrid:
        """Estimate densities with the learned grid and bandwidth."""
        check_is_fitted(self)
        readings = self._gather(X, by)
        counts = count_readings(readings, self.domain_range_, len(self.grid_points_))
        return self._estimate(readings, counts, may_drop=by is not None or self.window is not None)

    def fit_transform(self, X: Any, y: object = None, *, by: Any = None) -> FDataGrid:
        """Learn the grid and the bandwidth, and estimate the densities."""
        readings = self._gather(X, by)
        may_drop = by is not None or self.window is not None
        return self._estimate(readings, self._fit(readings), may_drop=may_drop)

    def _gather(self, X: Any, by: Any) -> Readings:
        check_choice("outside", self.outside, ("clip", "drop", "raise"))
        check_count("min_readings", self.min_readings)
        if is_dask(X):
            from ._dask import gather_partitions

            return gather_partitions(X, by, self.window, progress=self.progress)
        return gather(X, by, self.window)

    def _fit(self, readings: Readings) -> Counted:
        n_points = check_count("n_points", self.n_points, 3)
        given = None if self.bandwidth is None else check_positive("bandwidth", self.bandwidth)
        if self.domain_range is None:
            low, high = choose_domain(readings)
        else:
            low, high = check_interval("domain_range", self.domain_range)
        cell = (high - low) / (n_points - 1)
        if cell < 4 * np.spacing(max(abs(low), abs(high))) + np.finfo(float).tiny * n_points:
            raise ValueError(
                f"The domain [{low!r}, {high!r}] is too narrow for {n_points} distinct points. "
                "Widen it, or subtract an offset from the readings."
            )
        counted = count_readings(readings, (low, high), n_points)
        if given is not None and given < cell / 2:
            warn(
                f"The bandwidth {given:g} is under half the grid's step, {cell:g}, so the grid "
                "sets the smoothness. Raise n_points."
            )
        if given is None:
            chosen, coarse = choose_bandwidth(counted.counts[:, 1:-1])
            # Among coarsely rounded readings, a group of one value is no sign of a fault.
            self.bandwidth_, self._keeps_spikes = cell * chosen, not coarse
        else:
            self.bandwidth_, self._keeps_spikes = given, False
        self.domain_range_ = (low, high)
        self.grid_points_ = np.linspace(low, high, n_points)
        return counted

    def _estimate(self, readings: Readings, counted: Counted, *, may_drop: bool) -> FDataGrid:
        groups = counted.groups
        occurring = tuple(readings.names[group] for group in groups)
        counts = place_outside(counted, occurring, self.domain_range_, self.outside)
        sizes = np.zeros(len(readings.names))
        sizes[groups] = np.rint(counts.sum(axis=1))
        usable = usable_groups(sizes, readings.names, self.min_readings, may_drop=may_drop)
        axis = Axis(self.grid_points_, argument_name=readings.quantity)
        bandwidth = self.bandwidth_ / axis.width * (len(axis.points) - 1)
        kept = usable[groups]
        counts = counts[kept]
        curves = smooth(counts, bandwidth)
        if not self._keeps_spikes:
            report_hidden_stuck(counted, occurring, kept, bandwidth)
        elif (stuck := counted.constant[kept]).any():
            curves[stuck] = smooth(counts[stuck], spike_bandwidth(bandwidth))
        names = tuple(itertools.compress(readings.names, usable))
        return Collection.of(axis, curves, names).to_fdata()


def estimate_densities(
    readings: Any,
    *,
    by: Any = None,
    window: Any = None,
    domain_range: tuple[float, float] | None = None,
    n_points: int = 512,
    bandwidth: float | None = None,
    outside: str = "clip",
    min_readings: int = 5,
    progress: bool = False,
) -> FDataGrid:
    """Estimate one density per group of readings, all on one grid and with one bandwidth.

    :class:`KernelDensityTransformer` describes the estimator and the defaults.

    Args:
        readings: Groups, as a list of arrays, a dict, or the rows of a 2-D array or DataFrame.
            Or a single series (NumPy, pandas or Dask), with ``by`` or ``window``.
        by: A label per reading, or a DataFrame of several. The sorted labels name the densities.
        window: A number of rows, or a pandas frequency such as ``"1D"`` for a time index.
        domain_range: The interval that the densities live on.
        n_points: The number of grid points.
        bandwidth: The kernel's standard deviation, in the readings' units.
        outside: ``"clip"``, ``"drop"`` or ``"raise"``, for readings beyond the domain.
        min_readings: Smaller groups are left out, with a warning that names them.
        progress: Show a progress bar while Dask reads the partitions.

    Examples:
        >>> readings = np.random.default_rng(0).normal(size=600)
        >>> estimate_densities(readings, by=np.repeat(["May", "June"], 300)).sample_names
        ('June', 'May')
    """
    kernel = KernelDensityTransformer(
        domain_range=domain_range,
        n_points=n_points,
        bandwidth=bandwidth,
        window=window,
        outside=outside,
        min_readings=min_readings,
        progress=progress,
    )
    groups = kernel._gather(readings, by)
    return kernel._estimate(groups, kernel._fit(groups), may_drop=True)
