"""Forecasts of a series of densities."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import compress, product
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from skfda import FDataGrid
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from .._core import (
    QUANTILE_LEVELS,
    Collection,
    DensityLike,
    Estimator,
    as_tuple,
    check_choice,
    check_count,
    check_number,
    collect,
    find_row,
    level_axis,
    require_line,
    warn,
)
from .._numerics import Array, Indices, interpolate
from ._band import ShortHistoryError, band_edges, conformal_quantile
from ._forecast_calendar import Calendar
from ._forecast_history import FEWEST, PERCENTS, DensitySeries
from ._forecast_models import MODELS

#: ``"auto"`` combines the first three. The LQD added nothing to them on any tuning series.
_GEOMETRIES = ("wasserstein", "bayes", "hazard", "lqd")
#: Candidates below this share of the best one's weight get none.
_LEAST_WEIGHT = 0.01
#: Heights are read off a grid so many times finer, unless that misses this share of the mass.
_FINER, _MISSED_MASS = 16, 0.05
#: The least of a band's outline, so that a level that was on a point mass so far may leave it.
_FLOOR = 0.5
_REMEDY = "Add densities, or ask for fewer steps or less coverage."


class _Weighting(NamedTuple):
    """How the candidates' past errors become weights.

    Attributes:
        power: Weights fall with this power of the error.
        half_life: A past error counts half after so many steps.
        without_trend: The factor on the weight of a model that has no trend.
    """

    power: float
    half_life: float
    without_trend: float


#: Chosen on demographic tables, whose trends resume after decades of stagnation, and on sensors.
_YEARLY, _FREQUENT = _Weighting(6, 20, 0.05), _Weighting(15, np.inf, 1)


class DensityForecaster(Estimator):
    r"""Forecast a series of densities, with trends, seasons, gaps and outliers.

    A geometry turns each density into a curve :math:`y_t`: its quantile function, its clr, or
    the log of its cumulative hazard. Every coordinate of the curve follows one structural model,

    .. math:: y_t = \mu_t + s_t + a_t + \varepsilon_t, \quad
        \mu_{t+1} = \mu_t + \beta_t + \eta_t, \quad \beta_{t+1} = \beta_t + \zeta_t,

    with a level :math:`\mu`, a slope :math:`\beta`, fixed seasons :math:`s` and an AR(1) deviation
    :math:`a`. Six sets of variances, from a fixed level to a fast trend, in each geometry make the
    candidates. Each forecasts from the last 60 origins by the Kalman filter, and has there a mean
    Wasserstein error :math:`e_k`. The forecast's quantile function is the mean of theirs, with
    weights that fall with a power of :math:`e_k`. Yearly series favour trends and recent errors.

    Args:
        geometry: ``"wasserstein"``, ``"bayes"``, ``"hazard"`` or ``"lqd"``. ``"auto"`` combines the
            first three. Directions take only the first.
        horizon: The errors that set the weights are those of 1 to so many steps ahead.
        periods: The lengths of the seasons, in the units of the times, or durations such as
            ``"7D"``; ``()`` for none. ``"auto"`` takes the day, the week and the year if the
            dates span enough of them, and sharp peaks of the spectrum; it drops a season of up to
            60 steps that does not lower the error by 3%.
        threshold: A density is an outlier if it is further from the median of the 15 around it
            than so many times the usual change over 7 densities. It and its neighbours count as
            missing. Infinity keeps all.

    Attributes:
        candidates_: A table of the ``error`` and ``weight`` of each geometry and model, best first.
        outliers_: Whether each density was left out.
        periods_: The seasons in use; in days, for dates.
        sample_names_: The names of the densities.

    Examples:
        >>> from scipy.stats import norm
        >>> years, ages = np.arange(1990, 2020), np.linspace(15, 50, 141)
        >>> births = pd.DataFrame(norm.pdf(ages, years[:, None] / 10 - 172, 3), years, ages)
        >>> later = DensityForecaster(geometry="wasserstein").fit(births).predict_quantiles(3)
        >>> later.sample_names, later(0.5).round(1).ravel()
        (('2020', '2021', '2022'), array([30. , 30.1, 30.2]))

    References:
        Harvey (1989), "Forecasting, structural time series models and the Kalman filter".
        Kokoszka, Miao, Petersen and Shang (2019), "Forecasting of density functions with an
        application to cross-sectional and intraday returns", for the transforms.
    """

    #: The most steps that can be forecast.
    MAX_STEPS: ClassVar[int] = 1000

    def __init__(
        self,
        *,
        geometry: str = "auto",
        horizon: int = 10,
        periods: Any = "auto",
        threshold: float = 4.0,
    ) -> None:
        self.geometry = geometry
        self.horizon = horizon
        self.periods = periods
        self.threshold = threshold

    def fit(self, X: DensityLike, y: None = None, *, times: Any = None) -> Self:
        """Learn from ten densities or more. Only the last 5,000 steps are used.

        Args:
            X: The densities, in any order if their times are known.
            y: Must be None. Pipelines pass it.
            times: A date or number per density. By default the names, if they are dates or
                numbers, and otherwise the order of the rows. A step is the gap between the last
                five if that is steady, and otherwise the median gap.

        Returns:
            The forecaster itself.
        """
        if y is not None:
            raise ValueError("fit takes no second argument. If it holds times, pass it as times=.")
        densities = collect(X)
        densities.require(FEWEST, "A forecast")
        order, calendar = Calendar.of(densities.names, times)
        history = self._fit(densities.take(order), calendar)._history
        self.outliers_ = np.isin(np.arange(len(densities)), order[history.outliers])
        self.periods_, self.sample_names_ = history.periods, densities.index
        if history.lag:
            warn(
                "The series ends in outliers, so the forecasts go on from the density "
                f"{densities.index[order[~history.outliers][-1]]!r}. The band allows that the "
                "change lasts. If you know that it will, raise `threshold`.",
                "threshold",
            )
        return self

    def predict(self, steps: int = 1) -> FDataGrid:
        """Forecast densities.

        Args:
            steps: How many steps after the last density, up to 1,000.

        Returns:
            A density per step, named by its time, on the grid of the history. The grid is
            extended if a forecast reaches beyond it.
        """
        curves = self.predict_quantiles(steps)
        values, levels = curves.data_matrix[..., 0], curves.grid_points[0]
        support, names = self._history.support, curves.sample_names
        if support.bandwidth:
            return support.densities(values, levels, names)
        # Means over whole cells would spread a spike, such as infant deaths, to its neighbours.
        axis, count = support.axis, len(support.axis.points)
        places = np.arange(_FINER * (count - 1) + 1) / _FINER
        finer = replace(axis, points=np.interp(places, np.arange(count), axis.points))
        sharp = collect(replace(support, axis=finer).densities(values, levels, names))
        smooth = collect(support.densities(values, levels, names))
        heights = interpolate(sharp.values(), sharp.axis.points, smooth.axis.points)
        # A peak that is narrower than a cell may fall between the points.
        missed = np.abs(heights @ smooth.axis.weights - 1) > _MISSED_MASS
        heights[missed] = smooth.values()[missed]
        return Collection.of(smooth.axis, heights, names).to_fdata()

    def predict_quantiles(self, steps: int = 1) -> FDataGrid:
        """Forecast quantile functions.

        Args:
            steps: How many steps after the last density, up to 1,000.

        Returns:
            The quantile function of each forecast, at levels between 0 and 1.
        """
        leads, levels = self._leads(steps), QUANTILE_LEVELS[1:-1]
        return self._curves(self._forecast(leads, levels), levels)

    def predict_band(self, steps: int = 1, coverage: float = 0.9) -> tuple[FDataGrid, FDataGrid]:
        """Forecast, for each step, a band that holds the whole quantile function, from 1% to 99%.

        Its width is the least that would have held this share of the densities, so many steps
        after the rolling origins; in a yearly series, recent ones count more. If the last few
        densities jumped, it also holds their new level. It does not allow for outliers to come.

        Args:
            steps: How many steps after the last density, up to 1,000.
            coverage: The share of the densities that should lie within their band.

        Returns:
            The lower and the upper quantile functions, at each percent.
        """
        leads = self._leads(steps)
        lower, upper = self._band(self._forecast(leads, PERCENTS), leads, coverage)
        return self._curves(lower, PERCENTS), self._curves(upper, PERCENTS)

    def backtest(
        self,
        X: DensityLike,
        steps: int = 1,
        *,
        origins: int | Sequence[Any] = 8,
        coverage: float = 0.9,
        times: Any = None,
    ) -> pd.DataFrame:
        """Fit a copy on the densities up to each origin, and compare its forecasts with the rest.

        Args:
            X: The densities, as for :meth:`fit`.
            steps: How many steps to forecast from each origin.
            origins: The last density of each history, by name or position; or how many to spread
                evenly over the last 40% of the densities.
            coverage: That of the band.
            times: As for :meth:`fit`; or True to take them from the names, and to get ``origin``
                and ``name`` as timestamps, durations or numbers instead of text.

        Returns:
            A row per ``origin`` and ``step`` at which a density was observed: its ``name``; the
            forecast's Wasserstein ``error``, the mean gap between percentiles; the ``last_error``
            of the origin's density, taken as a forecast; whether the band ``covered`` it, as 1
            or 0; and the band's mean ``width``. The last two are NaN if the history is too short.
            Errors and widths are in the units of the grid, which the columns' title names.
        """
        steps, densities = check_count("steps", steps, most=self.MAX_STEPS), collect(X)
        densities.require(FEWEST + 1, "A backtest")
        order, calendar = Calendar.of(densities.names, times)
        rows = _origins(origins, densities.labels(times), order, steps)
        densities, names = densities.take(order), densities.labels(times)[order]
        tables = []
        for row in rows[rows < len(densities) - 1]:
            known = np.arange(row + 1)
            model = clone(self)._fit(densities.take(known), calendar.take(known))
            ahead = calendar.positions - calendar.positions[row]
            seen = np.flatnonzero((ahead >= 0) & (ahead <= steps * calendar.stride))
            if len(seen) > 1:
                table = model._compare(densities.take(seen), ahead[seen[1:]], coverage)
                table.insert(0, "name", names[seen[1:]])
                tables.append(table.assign(origin=names[row]))
        if not tables:
            raise ValueError(f"No density lies within {steps} steps of an origin. Raise steps.")
        found: pd.DataFrame = pd.concat(tables).set_index(["origin", "step"])
        return found.rename_axis(columns=densities.axis.argument_name)

    def _fit(self, densities: Collection, calendar: Calendar) -> Self:
        """Weigh the candidates on densities that are in the order of time."""
        geometry = check_choice("geometry", self.geometry, ("auto", *_GEOMETRIES))
        if geometry not in ("auto", "wasserstein"):
            require_line(densities, f"A forecast with geometry={geometry!r}")
        combined = _GEOMETRIES[: 1 if densities.axis.is_circle else 3]
        horizon = check_count("horizon", self.horizon, most=self.MAX_STEPS)
        threshold = check_number("threshold", self.threshold, 1, np.inf, ends="(]")
        self._history = history = DensitySeries(densities, calendar, self.periods, threshold)
        if isinstance(self.periods, str) and self.periods == "auto":
            history.drop_useless_periods(horizon)
        candidates = list(product(combined if geometry == "auto" else [geometry], MODELS))
        self._rule = rule = _YEARLY if calendar.is_yearly else _FREQUENT
        trials = history.trials(horizon)
        forecasts = history.rolling(candidates, trials)
        errors = history.errors(forecasts, trials, rule.half_life)
        weights = ((errors.min() + 1e-300) / (errors + 1e-300)) ** rule.power
        weights[[MODELS[model].slope is None for _, model in candidates]] *= rule.without_trend
        weights[weights < _LEAST_WEIGHT * weights.max()] = 0
        weights /= weights.sum()
        self._past = trials, np.tensordot(weights, forecasts, 1)
        self._chosen, self._weights = list(compress(candidates, weights)), weights[weights > 0]
        index = pd.MultiIndex.from_tuples(candidates, names=["geometry", "model"])
        table = pd.DataFrame({"error": errors, "weight": weights}, index)
        table = table.rename_axis(columns=densities.axis.argument_name)
        self.candidates_ = table.sort_values("error", kind="stable")
        return self

    def _leads(self, steps: int) -> Indices:
        steps = check_count("steps", steps, most=self.MAX_STEPS)
        check_is_fitted(self)
        return self._history.calendar.leads(steps)

    def _forecast(self, leads: Indices, levels: Array) -> Array:
        each = self._history.forecasts(self._chosen, leads, levels)
        return self._history.support.snapped(np.tensordot(self._weights, each, 1), levels)

    def _band(self, middle: Array, leads: Indices, coverage: float) -> Array:
        """The lower and the upper edge around the percentiles that were forecast at these leads.

        Its outline is the sum of the mean absolute error at each level and the slope of the
        forecast, both scaled to a mean of 1, and a floor. The slope is 1 / density, to which a
        quantile's standard error is proportional. The width is the conformal quantile of the past
        errors' largest ratios to that outline.
        """
        coverage, history = check_number("coverage", coverage, 0, 1, ends="()"), self._history
        steps, (trials, past) = -(-leads // history.calendar.stride), self._past
        if steps.max() > trials.steps.max():
            trials = history.trials(steps.max())
            past = np.tensordot(self._weights, history.rolling(self._chosen, trials), 1)
        errors = np.abs(history.observed[trials.targets] - past)
        weights = history.relevance(trials, self._rule.half_life)
        usual, slopes = weights @ errors + 1e-300, np.gradient(np.vstack([past, middle]), axis=1)
        outlines = _FLOOR + usual / usual.mean() + slopes / (slopes.mean() + 1e-300)
        scores, reach = (errors / outlines[: len(past)]).max(axis=1), outlines[len(past) :]
        for row, step in enumerate(steps):
            own = trials.steps == step
            shortfall = f"{{}} past errors at step {step}; the history gives {{}}. {_REMEDY}"
            reach[row] *= conformal_quantile(scores[own], weights[own], coverage, shortfall)
        lasting = np.tensordot(self._weights, history.if_lasting(self._chosen, leads), 1)
        shift = (lasting - middle) / 2 * (np.abs(lasting - middle) > reach).any()
        return band_edges(middle + shift, reach + np.abs(shift), history.support)

    def _compare(self, densities: Collection, leads: Indices, coverage: float) -> pd.DataFrame:
        """The rows of a backtest, from the origin's density and those at the leads after it."""
        observed = self._history.support.quantiles(densities, PERCENTS)
        actual = observed[1:]
        table = pd.DataFrame({"step": -(-leads // self._history.calendar.stride)})
        middle = self._forecast(leads, PERCENTS)
        table["error"] = np.abs(middle - actual).mean(axis=1)
        table["last_error"] = np.abs(observed[0] - actual).mean(axis=1)
        table[["covered", "width"]] = np.nan
        with suppress(ShortHistoryError):
            low, high = self._band(middle, leads, coverage)
            table["covered"] = 1.0 * ((low <= actual) & (actual <= high)).all(axis=1)
            table["width"] = (high - low).mean(axis=1)
        return table

    def _curves(self, values: Array, levels: Array) -> FDataGrid:
        axis, calendar = self._history.support.axis, self._history.calendar
        names = calendar.names(calendar.ahead(len(values)))
        return level_axis(levels, axis).curves(values, names, axis.argument_name)


def _origins(origins: Any, names: "pd.Index[Any]", order: Indices, steps: int) -> Indices:
    """The origins' places in the order of time."""
    count = len(names)
    if np.ndim(origins) == 0:
        last = max(len(order) - 1 - steps, FEWEST - 1)
        first = np.clip(int(0.6 * count), FEWEST - 1, last)
        return np.unique(np.linspace(last, first, check_count("origins", origins)).astype(np.intp))
    rows = [find_row("origins", origin, names) for origin in as_tuple(origins)]
    return np.flatnonzero(np.isin(order, rows))
