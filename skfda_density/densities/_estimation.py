"""Kernel estimation of densities from raw readings."""

import itertools
from dataclasses import replace
from typing import Any, Self

import numpy as np
from skfda import FDataGrid
from sklearn.utils.validation import check_is_fitted

from .._core import Collection, Transformer, check_choice, check_count, check_positive
from .._readings import (
    OUTSIDE,
    Counted,
    Kernel,
    Readings,
    choose_axis,
    count_readings,
    gather,
    report_outside,
    report_turned,
    require_room,
    summarize,
    usable_groups,
)


class KernelDensityTransformer(Transformer):
    """Estimate a density per group of readings, on a grid and bandwidth learned in ``fit``.

    The estimator is a binned Gaussian kernel, reflected at both ends of the domain. Readings
    come as for :func:`estimate_densities`. Missing ones are dropped. A value that many groups
    share, such as zero in rainfall, is not smoothed: it stays a spike on one or two points.

    Args:
        domain_range: The interval that the densities live on. By default it is the range of
            the readings, less logger codes and the far end of a long tail.
        n_points: The number of grid points.
        bandwidth: The kernel's standard deviation, in the readings' units. By default it is the
            median of Silverman's rule over the groups, raised if need be to smooth over rounded
            readings and to span 1.5 grid cells. The default also leaves a group of one value as
            a spike, so that a stuck sensor stands out, unless the readings are coarsely rounded.
        window: Splits a single series: a number of rows, or a pandas frequency.
        origin: Where windows of a fixed length are counted from, as for :func:`estimate_densities`.
        outside: What happens to readings beyond the domain. ``"clip"`` counts them at its
            nearer end and ``"drop"`` leaves them out, both with a warning; or ``"raise"``.
        min_readings: The smallest usable group. Smaller groups made by ``by`` or ``window`` are
            left out with a warning. Smaller rows of ``X`` are an error, since a pipeline
            expects one density for each.
        period: The length of one turn, such as 360 for directions or 24 for times of day. The
            kernel then wraps. The domain is one turn, from 0 unless ``domain_range`` gives it.
        scale: ``"log"`` gives densities of the logarithms to base 10, for readings over several
            orders of magnitude. The grid and the bandwidth are then in powers of ten, while
            ``domain_range``, reasons and plots keep the readings' units.
        progress: Show a progress bar while Dask reads the partitions.

    Attributes:
        domain_range_: The domain.
        grid_points_: The grid.
        bandwidth_: The bandwidth.
        point_masses_: The values that stay spikes.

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
        origin: Any = "start",
        outside: str = "clip",
        min_readings: int = 5,
        period: float | None = None,
        scale: str = "linear",
        progress: bool = False,
    ) -> None:
        self.domain_range = domain_range
        self.n_points = n_points
        self.bandwidth = bandwidth
        self.window = window
        self.origin = origin
        self.outside = outside
        self.min_readings = min_readings
        self.period = period
        self.scale = scale
        self.progress = progress

    def fit(self, X: Any, y: object = None, *, by: Any = None, weights: Any = None) -> Self:
        """Learn the grid, the bandwidth and the point masses.

        Args:
            X: The readings, as for :func:`estimate_densities`.
            y: Ignored.
            by: A label per reading of a single series.
            weights: A weight per reading.

        Returns:
            The transformer.
        """
        self._fit(self._gather(X, by, weights, log=self._is_log()))
        return self

    def transform(self, X: Any, *, by: Any = None, weights: Any = None) -> FDataGrid:
        """Estimate densities with what ``fit`` has learned.

        Args:
            X: The readings, as for :func:`estimate_densities`.
            by: A label per reading of a single series.
            weights: A weight per reading.

        Returns:
            A density per group.
        """
        check_is_fitted(self)
        readings = self._gather(X, by, weights, log=self._kernel.axis.meaning.log)
        counted = count_readings(readings, self._kernel.axis)
        return self._estimate(readings, counted, may_drop=by is not None or self.window is not None)

    def fit_transform(
        self, X: Any, y: object = None, *, by: Any = None, weights: Any = None
    ) -> FDataGrid:
        """Fit to the readings, and estimate their densities.

        Args:
            X: The readings, as for :func:`estimate_densities`.
            y: Ignored.
            by: A label per reading of a single series.
            weights: A weight per reading.

        Returns:
            A density per group.
        """
        readings = self._gather(X, by, weights, log=self._is_log())
        may_drop = by is not None or self.window is not None
        return self._estimate(readings, self._fit(readings), may_drop=may_drop)

    def _is_log(self) -> bool:
        return check_choice("scale", self.scale, ("linear", "log")) == "log"

    def _gather(self, X: Any, by: Any, weights: Any, *, log: bool) -> Readings:
        check_choice("outside", self.outside, OUTSIDE)
        check_count("min_readings", self.min_readings)
        readings = gather(X, by, self.window, self.origin, weights, progress=self.progress)
        return readings.logarithms((log,))

    def _fit(self, readings: Readings) -> Counted:
        n_points = check_count("n_points", self.n_points, 3)
        given = None if self.bandwidth is None else check_positive("bandwidth", self.bandwidth)
        require_room(min(len(readings.names), 2), n_points)  # Even the grid can be too large.
        axis = choose_axis(readings, n_points, self.domain_range, self.period, log=self._is_log())
        counted = count_readings(readings, axis)
        self._kernel = Kernel.of(counted, axis, given, clipped=self.outside == "clip")
        masses = np.array([mass.value for mass in self._kernel.axis.meaning.point_masses])
        ends = 10 ** axis.points[[0, -1]] if axis.meaning.log else axis.points[[0, -1]]
        self.domain_range_ = (float(ends[0]), float(ends[1]))
        self.grid_points_ = axis.points.copy()
        self.bandwidth_ = self._kernel.bandwidth
        self.point_masses_ = axis.to_readings(axis.to_unit(masses))
        return counted

    def _estimate(self, readings: Readings, counted: Counted, *, may_drop: bool) -> FDataGrid:
        groups = counted.groups
        axis = replace(self._kernel.axis, argument_name=readings.quantities[0])
        occurring = tuple(readings.names[group] for group in groups)
        report_turned(counted, occurring)
        report_outside(counted, occurring, axis, self.outside)
        counts = counted.on_grid(clipped=self.outside == "clip")
        sizes = np.zeros(len(readings.names))
        sizes[groups] = np.rint(counts.sum(axis=1))
        usable = usable_groups(sizes, readings.names, self.min_readings, may_drop=may_drop)
        kept, names = usable[groups], tuple(itertools.compress(readings.names, usable))
        counted, counts = counted.take(kept), counts[kept]
        curves = self._kernel.curves(counted, counts, names)
        facts = self._kernel.facts(counted, clipped=self.outside == "clip")
        summary = summarize(readings, axis, clipped=self.outside == "clip", groups=usable)
        return replace(Collection.of(axis, curves, names, facts), summary=summary).to_fdata()


def estimate_densities(
    readings: Any,
    *,
    by: Any = None,
    window: Any = None,
    origin: Any = "start",
    domain_range: tuple[float, float] | None = None,
    n_points: int = 512,
    bandwidth: float | None = None,
    outside: str = "clip",
    min_readings: int = 5,
    period: float | None = None,
    scale: str = "linear",
    weights: Any = None,
    progress: bool = False,
) -> FDataGrid:
    """Estimate one density per group of readings, all on one grid and with one bandwidth.

    :class:`KernelDensityTransformer` describes the estimator and the defaults.

    Args:
        readings: Groups, as a list of arrays, a dict, or the rows of a 2-D array or DataFrame.
            Or a single series (NumPy, pandas or Dask), with ``by`` or ``window``.
        by: A label per reading, or a DataFrame of several. The sorted labels name the densities.
        window: A number of rows, or a pandas frequency such as ``"1D"`` for a time index.
        origin: Where windows of a fixed length are counted from: ``"start"``, the midnight before
            the first reading; ``"monday"``, 5 January 1970, as in ``SensorMonitor``; or a time.
        domain_range: The interval that the densities live on.
        n_points: The number of grid points.
        bandwidth: The kernel's standard deviation, in the readings' units.
        outside: ``"clip"``, ``"drop"`` or ``"raise"``, for readings beyond the domain.
        min_readings: Smaller groups are left out, with a warning that names them.
        period: The length of one turn, for directions or times of day.
        scale: ``"linear"``, or ``"log"`` for densities of the logarithms to base 10.
        weights: A weight per reading, laid out as the readings. Whole numbers count as so many
            readings. Other weights are a survey's, and only their ratios matter.
        progress: Show a progress bar while Dask reads the partitions.

    Returns:
        A density per group. It remembers the number of readings behind each, also when rows are
        selected or joined.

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
        origin=origin,
        outside=outside,
        min_readings=min_readings,
        period=period,
        scale=scale,
        progress=progress,
    )
    groups = kernel._gather(readings, by, weights, log=kernel._is_log())
    return kernel._estimate(groups, kernel._fit(groups), may_drop=True)
