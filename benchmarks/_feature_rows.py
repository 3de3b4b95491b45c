"""The rows of the benchmark of every feature: the work, and a peer or plain version of it.

A row's function takes the workload, prepares what is not to be timed, and returns the work.
"""

import io
import shutil
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.distance import cdist
from skfda import FDataGrid
from skfda.exploratory.depth import ModifiedBandDepth
from skfda.exploratory.outliers import BoxplotOutlierDetector
from skfda.exploratory.stats import geometric_median
from skfda.misc.metrics import PairwiseMetric
from skfda.ml.clustering import KMeans
from skfda.preprocessing.dim_reduction import FPCA
from skfda.representation.basis import BSplineBasis
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import LinearRegression, RidgeClassifierCV, RidgeCV

from skfda_density import (
    bivariate,
    datasets,
    densities,
    geometry,
    learning,
    monitoring,
    outliers,
    plotting,
    regression,
    transforms,
)
from skfda_density import io as files
from skfda_density.reporting import write_report

from ._plain_tree import tree_distance
from ._workload import PER_DAY, Workload

Prepare = Callable[[Workload], Callable[[], Any]]
LEVELS = np.linspace(0, 1, 1001)


class Row(NamedTuple):
    """Public names stand in backticks. The targets are upper bounds.

    Attributes:
        ratio: The target for our time over the peer's, at both sizes.
        growth: The target for the time at ten times the size, over that at the usual one.
        megabytes: The target for the peak at ten times the size.
    """

    name: str
    ours: Prepare
    peer_name: str = ""
    peer: Prepare | None = None
    ratio: float = np.inf
    growth: float = 20
    megabytes: float = 500


def plain_quantiles(X: FDataGrid) -> np.ndarray:
    grid = X.grid_points[0]
    cdfs = cumulative_trapezoid(X.data_matrix[..., 0], grid, initial=0)
    return np.array([np.interp(LEVELS, cdf, grid) for cdf in cdfs])


def plain_clr(X: FDataGrid) -> np.ndarray:
    logs = np.log(X.data_matrix[..., 0] + 1e-3)
    return logs - logs.mean(axis=1, keepdims=True)


def _kdepy(w: Workload) -> Callable[[], Any]:
    kind, grid = import_module("KDEpy").FFTKDE, np.linspace(0, w.rows.max() + 1, 512)
    return lambda: [kind(bw="silverman").fit(day).evaluate(grid) for day in w.rows]


def _fdars(w: Workload) -> Callable[[], Any]:
    lqd, heights = import_module("fdars.density_fda").lqd_transform, w.heights + 1e-6
    return lambda: [lqd(row, w.grid, len(LEVELS)) for row in heights]


def _densities() -> Iterator[Row]:
    yield Row(
        "`estimate_densities`",
        lambda w: partial(densities.estimate_densities, w.loads["south"], window="1D"),
        "KDEpy",
        _kdepy,
        ratio=0.5,
    )
    kernel = densities.KernelDensityTransformer().fit_transform
    yield Row("`KernelDensityTransformer`", lambda w: partial(kernel, w.rows), "KDEpy", _kdepy, 0.5)
    yield Row(
        "`as_densities`",
        lambda w: partial(densities.as_densities, w.heights, w.grid),
        "NumPy",
        lambda w: lambda: FDataGrid(w.heights / np.trapezoid(w.heights, w.grid)[:, None], w.grid),
    )
    yield Row(
        "`from_histograms`",
        lambda w: partial(densities.from_histograms, w.heights[:, ::16] + 1e-6, np.arange(33)),
    )
    levels = [0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99]
    yield Row(
        "`from_quantiles`",
        lambda w: partial(densities.from_quantiles, np.quantile(w.rows, levels, axis=1).T, levels),
    )
    yield Row(
        "`describe`",
        lambda w: partial(densities.describe, w.X),
        "pandas, on the readings",
        lambda w: w.loads["south"].groupby(np.arange(w.n).repeat(PER_DAY)).describe,
    )
    yield Row("`labels`", lambda w: partial(densities.labels, w.X))
    yield Row("`pair_densities`", lambda w: partial(densities.pair_densities, w.G[3:], w.X[:-3]))


def _transforms() -> Iterator[Row]:
    def forth(name: str) -> Prepare:
        return lambda w: partial(getattr(transforms, name)().fit_transform, w.X)

    def back(name: str) -> Prepare:
        model = getattr(transforms, name)()
        return lambda w: partial(model.inverse_transform, model.fit_transform(w.X))

    peers: dict[str, tuple[Any, ...]] = {
        "UniformMixer": (),
        "CDFTransformer": ("SciPy", lambda w: partial(cumulative_trapezoid, w.heights, w.grid)),
        "QuantileFunctionTransformer": ("NumPy", lambda w: partial(plain_quantiles, w.X)),
        "LQDTransformer": ("fdars", _fdars, 0.5),
        "CLRTransformer": ("NumPy", lambda w: partial(plain_clr, w.X)),
        "DerivativeTransformer": ("scikit-fda", lambda w: w.X.derivative),
        "HorizontalAligner": (),
        "MedianTransformer": (),
        "BayesSplineTransformer": (
            "scikit-fda's `to_basis`",
            lambda w: partial(w.X.to_basis, BSplineBasis(w.X.domain_range, 22)),
            30,
        ),
    }
    for name, peer in peers.items():
        yield Row(f"`{name}`", forth(name), *peer)
    for name in "QuantileFunction", "LQD", "CLR", "BayesSpline":
        yield Row(f"`{name}Transformer`, back", back(f"{name}Transformer"))
    basis = transforms.ZeroIntegralSplineBasis(n_basis=20)
    yield Row("`ZeroIntegralSplineBasis`", lambda w: partial(basis, np.linspace(0, 1, w.n)))


def _geometry() -> Iterator[Row]:
    def on_pairs(name: str) -> Prepare:
        return lambda w: partial(getattr(geometry, name), w.X, w.X[::-1])

    yield Row(
        "`wasserstein_distance`",
        on_pairs("wasserstein_distance"),
        "NumPy",
        lambda w: lambda: np.linalg.norm(plain_quantiles(w.X) - plain_quantiles(w.X), axis=1),
        megabytes=100,
    )
    yield Row(
        "`wasserstein_distance`, all pairs",
        lambda w: partial(PairwiseMetric(geometry.wasserstein_distance), w.X),
        "SciPy's `cdist`",
        lambda w: lambda: cdist(*[plain_quantiles(w.X)] * 2),
        growth=100,
    )
    for name in "bayes", "hellinger", "fisher_rao", "total_variation":
        yield Row(f"`{name}_distance`", on_pairs(f"{name}_distance"))
    for name in "bayes_inner_product", "perturb", "warping_function":
        yield Row(f"`{name}`", on_pairs(name))
    yield Row("`power`", lambda w: partial(geometry.power, w.X, 2))
    yield Row(
        "`mean`",
        lambda w: partial(geometry.mean, w.X),
        "NumPy",
        lambda w: lambda: plain_quantiles(w.X).mean(axis=0),
    )
    yield Row(
        "`median`",
        lambda w: partial(geometry.median, w.X),
        "scikit-fda",
        lambda w: partial(geometric_median, w.X),
    )
    yield Row(
        "`DensityDepth`",
        lambda w: partial(geometry.DensityDepth().fit_transform, w.X),
        "scikit-fda's band depth",
        lambda w: partial(ModifiedBandDepth().fit_transform, w.X),
    )
    yield Row(
        "`DensityFPCA`",
        lambda w: partial(geometry.DensityFPCA(n_components=3).fit_transform, w.X),
        "scikit-fda",
        lambda w: partial(FPCA(3).fit_transform, w.X),
    )
    robust = geometry.DensityFPCA(n_components=3, robust=True)
    yield Row("`DensityFPCA`, robust", lambda w: partial(robust.fit_transform, w.X))


def _explained(detector: Any, *data: Any) -> Callable[[], Any]:
    return lambda: detector.fit(*data).explain(*data)


def _detectors() -> Iterator[Row]:
    def detected(package: Any, name: str) -> Prepare:
        return lambda w: _explained(getattr(package, name)(), w.X)

    theirs = "scikit-fda's boxplot", lambda w: partial(BoxplotOutlierDetector().fit_predict, w.X)
    peers: dict[str, tuple[Any, ...]] = {
        "Density": theirs,
        "TreeDistance": ("NumPy, without reasons", lambda w: partial(tree_distance, w.heights)),
        "QFFDO": theirs,
        "Phase": (),
        "Distance": (),
        "Multiple": ("one detection", detected(outliers, "TreeDistanceOutlierDetector"), 8),
    }
    for name, peer in peers.items():
        yield Row(f"`{name}OutlierDetector`", detected(outliers, f"{name}OutlierDetector"), *peer)
    yield Row("`ContextualOutlierDetector`", detected(monitoring, "ContextualOutlierDetector"))
    yield Row(
        "`ChangePointDetector`",
        lambda w: partial(monitoring.ChangePointDetector().fit, w.X),
        "ruptures, on 5 quantiles",
        lambda w: partial(
            import_module("ruptures").KernelCPD().fit_predict,
            plain_quantiles(w.X)[:, 100::200],
            pen=1e4,
        ),
    )


def _learning() -> Iterator[Row]:
    yield Row(
        "`DensityKMeans`, 3 clusters",
        lambda w: partial(learning.DensityKMeans(n_clusters=3, random_state=0).fit, w.X),
        "scikit-fda",
        lambda w: partial(KMeans(n_clusters=3, n_init=10, random_state=0).fit, w.X),
    )
    chosen = learning.DensityKMeans(random_state=0)
    yield Row("`DensityKMeans`, their number chosen", lambda w: partial(chosen.fit, w.X))
    yield Row(
        "`DensityClassifier`",
        lambda w: partial(learning.DensityClassifier().fit, w.X, w.predictors["weekend"].values),
        "ridge on the heights",
        lambda w: partial(RidgeClassifierCV().fit, w.heights, w.predictors["weekend"]),
    )
    yield Row(
        "`ScalarOnDensityRegressor`",
        lambda w: partial(learning.ScalarOnDensityRegressor().fit, w.X, w.rows.max(axis=1)),
        "ridge on the heights",
        lambda w: partial(RidgeCV().fit, w.heights, w.rows.max(axis=1)),
    )


def _regression() -> Iterator[Row]:
    def predicted(name: str) -> Prepare:
        return lambda w: lambda: getattr(regression, name)().fit(w.G, w.X).predict(w.G)

    def kernel_ridge(w: Workload) -> Callable[[], Any]:
        model, inputs = KernelRidge(kernel="rbf"), plain_quantiles(w.G)
        return lambda: model.fit(inputs, plain_quantiles(w.X)).predict(inputs)

    for name in "DensityRegressor", "LQDRKHSRegressor", "RobustLQDRKHSRegressor":
        yield Row(f"`{name}`", predicted(name), "kernel ridge", kernel_ridge, growth=15)
    for name in "PairOutlierDetector", "RegressionOutlierDetector":
        kind = getattr(regression, name)
        yield Row(f"`{name}`", lambda w, kind=kind: _explained(kind(), w.G, w.X), growth=15)
    yield Row(
        "`DensityRegressor`'s fit and band",
        lambda w: lambda: regression.DensityRegressor().fit(w.G, w.X).predict_band(w.G),
    )

    def fit(w: Workload) -> Callable[[], Any]:
        return partial(regression.FrechetRegressor().fit, w.predictors, w.X)

    def plain(w: Workload) -> Callable[[], Any]:
        return lambda: LinearRegression().fit(w.predictors, plain_quantiles(w.X))

    yield Row("`FrechetRegressor`", fit, "least squares", plain)
    yield Row("`FrechetRegressor`'s predictions", lambda w: partial(fit(w)().predict, w.predictors))
    yield Row("`FrechetRegressor`'s summary", lambda w: fit(w)().summary, "the fit", fit)
    yield Row(
        "`FrechetRegressor`'s band for all rows",
        lambda w: partial(fit(w)().confidence_band, w.predictors),
        "the fit",
        fit,
        ratio=10,
    )
    yield Row(
        "`FrechetSelector`",
        lambda w: partial(regression.FrechetSelector(random_state=0).fit, w.predictors, w.X),
    )
    test = partial(regression.association_test, random_state=0)
    yield Row("`association_test`", lambda w: partial(test, w.predictors, w.X), "the fit", fit)

    def forecast(w: Workload) -> Callable[[], Any]:
        return lambda: regression.DensityForecaster().fit(w.X).predict(7)

    yield Row("`DensityForecaster`", forecast)
    yield Row(
        "`DensityForecaster`'s backtest",
        lambda w: partial(regression.DensityForecaster().backtest, w.X, steps=7),
        "a fit and forecast",
        forecast,
        ratio=3,
    )


def _joint() -> Iterator[Row]:
    def histograms(w: Workload) -> Callable[[], Any]:
        days = w.loads.to_numpy().reshape(w.n, PER_DAY, 2)
        return lambda: [np.histogram2d(*day.T, 129)[0].sum() for day in days]

    # The densities themselves take 486 MB at ten times the size.
    yield Row(
        "`estimate_joint_densities`",
        lambda w: partial(bivariate.estimate_joint_densities, w.loads, window="1D"),
        "NumPy's histograms",
        histograms,
    )
    yield Row("`JointOutlierDetector`", lambda w: _explained(bivariate.JointOutlierDetector(), w.J))
    yield Row("`marginals`", lambda w: partial(bivariate.marginals, w.J))
    distance = bivariate.sliced_wasserstein_distance
    yield Row("`sliced_wasserstein_distance`", lambda w: partial(distance, w.J, w.J[0]))


def _monitor() -> Iterator[Row]:
    def fit(w: Workload) -> Callable[[], Any]:
        return partial(monitoring.SensorMonitor().fit, w.network)

    def views(monitor: Any) -> tuple[pd.DataFrame, ...]:
        return monitor.explain(), monitor.events(), monitor.status()

    def one_more_day(w: Workload) -> Callable[[], Any]:
        past, state = w.folder / "past.db", w.folder / "site.db"
        past.unlink(missing_ok=True)
        monitoring.SensorMonitor().fit(w.network[:-PER_DAY]).save(past)

        def run() -> None:
            with monitoring.SensorMonitor().kept_in(shutil.copy(past, state)) as monitor:
                monitor.update(w.network[-PER_DAY:])

        return run

    yield Row(
        "`SensorMonitor`",
        fit,
        "pandas' daily quantiles",
        lambda w: lambda: w.network.resample("1D").quantile([0.05, 0.25, 0.5, 0.75, 0.95]),
        ratio=30,
        growth=13,
    )
    yield Row(
        "`SensorMonitor`, two sensors over the days",
        lambda w: partial(monitoring.SensorMonitor().fit, w.loads),
        growth=13,
    )
    yield Row("`SensorMonitor`'s events and status", lambda w: partial(views, w.monitor))
    yield Row("`SensorMonitor`: load, add a day, save", one_more_day, "the fit", fit, 0.2)
    yield Row("`Restoration`", lambda w: partial(w.monitor.restore, w.network), "the fit", fit, 1.5)
    yield Row("`Restoration`'s draws", lambda w: partial(w.monitor.restore(w.network).draws, 5))


def _plots() -> Iterator[Row]:
    def drawn(name: str, arguments: Callable[[Workload], tuple[Any, ...]]) -> Prepare:
        def draw(*given: Any) -> None:
            getattr(plotting, name)(*given, fig=Figure()).savefig(io.BytesIO(), format="png")

        return lambda w: partial(draw, *arguments(w))

    def on(kind: Any) -> Callable[[Workload], tuple[Any, ...]]:
        return lambda w: (w.X, kind().fit(w.X))

    def on_pairs(kind: Any) -> Callable[[Workload], tuple[Any, ...]]:
        return lambda w: (w.G, w.X, kind().fit(w.G, w.X))

    def frechet(w: Workload) -> Any:
        return regression.FrechetRegressor().fit(w.predictors, w.X)

    yield Row(
        "`plot_densities`",
        drawn("plot_densities", lambda w: (w.X,)),
        "scikit-fda",
        lambda w: lambda: w.X.plot(fig=Figure()).savefig(io.BytesIO(), format="png"),
    )
    for name, arguments in {
        "density_boxplot": lambda w: (w.X,),
        "heatmap": on(outliers.DensityOutlierDetector),
        "outliers": on(outliers.DensityOutlierDetector),
        "scores": on(outliers.DensityOutlierDetector),
        "transformation_tree": on(outliers.TreeDistanceOutlierDetector),
        "mo_vo": on(outliers.QFFDOOutlierDetector),
        "detection_frequencies": on(outliers.MultipleOutlierDetector),
        "detection_counts": lambda w: (outliers.MultipleOutlierDetector().fit(w.X),),
        "expected": on(monitoring.ContextualOutlierDetector),
        "outlier_map": on(geometry.DensityFPCA),
        "modes": lambda w: (geometry.DensityFPCA().fit(w.X),),
        "joint_outliers": lambda w: (w.J, bivariate.JointOutlierDetector().fit(w.J)),
        "abnormal_pairs": on_pairs(regression.PairOutlierDetector),
        "predictions": on_pairs(regression.DensityRegressor),
        "residuals": on_pairs(regression.DensityRegressor),
        "weights": lambda w: (regression.RobustLQDRKHSRegressor().fit(w.G, w.X),),
        "effects": lambda w: (w.predictors, frechet(w)),
        "coefficients": lambda w: (frechet(w),),
        "forecast": lambda w: (regression.DensityForecaster().fit(w.X),),
    }.items():
        yield Row(f"`plot_{name}`", drawn(f"plot_{name}", arguments))


def _files() -> Iterator[Row]:
    def read(name: str, reader: Any, *arguments: Any, **settings: Any) -> Prepare:
        return lambda w: partial(reader, w.file(name), *arguments, **settings)

    theirs = partial(pd.read_csv, index_col=0, parse_dates=True)
    for name, peer in {"network.csv": theirs, "network.parquet": pd.read_parquet}.items():
        ours = read(name, files.read_readings, True, time=True)
        yield Row(f"`read_readings`, {name.split('.')[1]}", ours, "pandas", read(name, peer))
    for name, ours, peer in [
        ("densities", files.read_densities, pd.read_csv),
        ("log", files.read_log, partial(pd.read_csv, parse_dates=["start"])),
    ]:
        yield Row(f"`read_{name}`", read(f"{name}.csv", ours), "pandas", read(f"{name}.csv", peer))
    yield Row(
        "`write_densities`",
        lambda w: partial(files.write_densities, w.X, w.folder / "out.csv"),
        "pandas",
        lambda w: partial(pd.DataFrame(w.heights).to_csv, w.folder / "out.csv"),
    )

    def page(w: Workload, subject: Any, **more: Any) -> Callable[[], Any]:
        return partial(write_report, subject, w.folder / "page.html", **more)

    detector = outliers.DensityOutlierDetector()
    yield Row("`write_report`, densities", lambda w: page(w, detector.fit(w.X), densities=w.X))
    yield Row("`write_report`, a monitor", lambda w: page(w, w.monitor))
    yield Row("`write_report`, a restoration", lambda w: page(w, w.monitor.restore(w.network)))

    def through_r(kind: str, curves: Any) -> Callable[[], Any]:
        import_module("rpy2.robjects")
        r = import_module("skfda_density.r")
        return lambda: getattr(r, f"from_{kind}")(getattr(r, f"to_{kind}")(curves))

    yield Row("`to_fdata` and `from_fdata`", lambda w: through_r("fdata", w.X))
    yield Row(
        "`to_fd` and `from_fd`",
        lambda w: through_r("fd", w.X.to_basis(BSplineBasis(w.X.domain_range, 22))),
    )


def _datasets() -> Iterator[Row]:
    for name in datasets.__all__:
        make = getattr(datasets, name)
        arguments: Callable[[Workload], tuple[Any, ...]] = {
            "load_flight_delays": lambda w: (),
            "make_sensor_network": lambda w: (w.n_sensors, min(w.n, 365)),
            "sample_readings": lambda w: (w.X, PER_DAY),
        }.get(name, lambda w, name=name: (w.n if name.startswith("make") else w.X,))
        yield Row(f"`{name}`", lambda w, make=make, given=arguments: partial(make, *given(w)))


GROUPS = _densities, _transforms, _geometry, _detectors, _learning, _regression, _joint, _monitor
ROWS = [row for group in (*GROUPS, _plots, _files, _datasets) for row in group()]
