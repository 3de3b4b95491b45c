"""Kernel estimation of densities from raw readings."""

from typing import Any, Self

import numpy as np
from skfda import FDataGrid
from sklearn.utils.validation import check_is_fitted

from .._core import Collection, Description, Transformer, check_count, check_positive
from ._accounting import usable_groups
from ._counting import Counted, count_readings
from ._domain import GridPlan
from ._gathering import gather
from ._kernel import Kernel
from ._parts import Readings


class KernelDensityTransformer(Transformer):
    """Estimate a density per group of readings, on a grid and bandwidth learned in ``fit``.

    The estimator is a binned Gaussian kernel, reflected at both ends of the domain. Readings
    come as for :func:`estimate_densities`. Missing ones are dropped, and so are well-known logger
    codes, with a warning. A value that many groups share, such as zero in rainfall, is not
    smoothed: it stays a spike on one or two points.

    Args:
        domain_range: The interval that the densities live on. By default it is the range of
            the readings, and along a long tail the grid's steps grow smoothly.
        n_points: The number of grid points.
        bandwidth: The kernel's standard deviation, in the readings' units. By default it is the
            median of Silverman's rule over the groups, lowered if that would blur separate peaks,
            and raised if need be to smooth over rounded readings and to span 1.5 grid cells. The
            default also leaves a group of one value as a spike, so that a stuck sensor stands
            out, unless the readings are coarsely rounded.
        window: Splits a single series: a number of rows, or a pandas frequency.
        origin: Where windows of a fixed length are counted from, as for :func:`estimate_densities`.
        outside: What happens to readings beyond the domain. With ``"clip"`` the curves count them
            at its nearer end, and ``"drop"`` leaves them out, both with a warning; or ``"raise"``.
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

    def fit(
        self, X: Any, y: object = None, *, by: Any = None, weights: Any = None, counts: Any = None
    ) -> Self:
        """Learn the grid, the bandwidth and the point masses.

        Args:
            X: The readings, as for :func:`estimate_densities`.
            y: Ignored.
            by: A label per reading of a single series.
            weights: A survey weight per reading.
            counts: How often each reading occurred.

        Returns:
            The transformer.
        """
        self._fit(self._gather(X, by, weights, counts))
        return self

    def transform(
        self, X: Any, *, by: Any = None, weights: Any = None, counts: Any = None
    ) -> FDataGrid:
        """Estimate densities with what ``fit`` has learned.

        Args:
            X: The readings, as for :func:`estimate_densities`.
            by: A label per reading of a single series.
            weights: A survey weight per reading.
            counts: How often each reading occurred.

        Returns:
            A density per group.
        """
        check_is_fitted(self)
        readings = self._gather(X, by, weights, counts)
        (counted,) = count_readings(readings, [GridPlan.like(self._kernel.axis)], self.outside)[1]
        return self._estimate(readings, counted, may_drop=by is not None or self.window is not None)

    def fit_transform(
        self, X: Any, y: object = None, *, by: Any = None, weights: Any = None, counts: Any = None
    ) -> FDataGrid:
        """Fit to the readings, and estimate their densities.

        Args:
            X: The readings, as for :func:`estimate_densities`.
            y: Ignored.
            by: A label per reading of a single series.
            weights: A survey weight per reading.
            counts: How often each reading occurred.

        Returns:
            A density per group.
        """
        readings = self._gather(X, by, weights, counts)
        may_drop = by is not None or self.window is not None
        return self._estimate(readings, self._fit(readings), may_drop=may_drop)

    def _gather(self, X: Any, by: Any, weights: Any, counts: Any) -> Readings:
        return gather(X, by, self.window, self.origin, weights, counts, progress=self.progress)

    def _fit(self, readings: Readings) -> Counted:
        check_count("min_readings", self.min_readings)
        plan = GridPlan.of(self.n_points, self.domain_range, self.period, self.scale)
        given = None if self.bandwidth is None else check_positive("bandwidth", self.bandwidth)
        (counted,) = count_readings(readings, [plan], self.outside)[1]
        self._kernel = Kernel.of(counted, given)
        axis = self._kernel.axis
        masses = np.array([mass.value for mass in axis.meaning.point_masses])
        self.domain_range_ = axis.reading_range
        self.grid_points_ = axis.points.copy()
        self.bandwidth_ = self._kernel.bandwidth
        self.point_masses_ = axis.to_readings(axis.to_unit(masses))
        return counted._replace(axis=axis)

    def _estimate(self, readings: Readings, counted: Counted, *, may_drop: bool) -> FDataGrid:
        sizes = counted.groups, counted.summary.sizes, readings.names
        counted = counted.take(usable_groups(*sizes, self.min_readings, may_drop=may_drop))
        names = tuple(readings.names[group] for group in counted.groups)
        densities = Collection.of(counted.axis, self._kernel.curves(counted), names)
        record = self._kernel.facts(counted), counted.summary, readings.keys(counted.groups)
        return densities.described(Description(counted.axis.meaning, *record)).to_fdata()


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
    counts: Any = None,
    progress: bool = False,
) -> FDataGrid:
    """Estimate one density per group of readings, all on one grid and with one bandwidth.

    :class:`KernelDensityTransformer` describes the estimator and the defaults.

    Args:
        readings: Groups, as a list of arrays, a dict, or the rows of a 2-D array or DataFrame.
            Or a single series (NumPy, pandas or Dask), with ``by``, ``window`` or both.
        by: A label per reading, or a DataFrame of several. The sorted labels name the densities.
        window: A number of rows, or a pandas frequency such as ``"1D"`` for a time index. With
            ``by``, the readings of each label are cut into windows of their own.
        origin: Where windows of a fixed length are counted from: ``"start"``, the midnight before
            the first reading; ``"monday"``, 5 January 1970, as in ``SensorMonitor``; or a time.
        domain_range: The interval that the densities live on.
        n_points: The number of grid points.
        bandwidth: The kernel's standard deviation, in the readings' units.
        outside: ``"clip"``, ``"drop"`` or ``"raise"``, for readings beyond the domain.
        min_readings: Smaller groups are left out, with a warning that names them.
        period: The length of one turn, for directions or times of day.
        scale: ``"linear"``, or ``"log"`` for densities of the logarithms to base 10.
        weights: A survey weight per reading, laid out as the readings. Only their ratios within
            a group matter, whatever their values.
        counts: How often each reading occurred, laid out as the readings.
        progress: Show a progress bar while Dask reads the partitions.

    Returns:
        A density per group. It keeps its labels and the number, moments and quantiles of its
        readings, also when rows are selected or joined.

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
    groups = kernel._gather(readings, by, weights, counts)
    return kernel._estimate(groups, kernel._fit(groups), may_drop=True)
