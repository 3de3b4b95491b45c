"""The detector of densities that are wrong for their time and their neighbours."""

from itertools import compress
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import ndtri
from skfda import FDataGrid
from sklearn.utils.validation import check_is_fitted

from ..._core import DensityLike, OutlierEstimator, Support, check_number
from ..._numerics import Array, Indices
from ...outliers import DensityOutlierDetector, labels, report
from .. import _constants as const
from .._model._calibration import critical_value
from ._expectation import Shapes, densities_from
from ._history import TraitResiduals
from ._reasons import describe_change, describe_outlier
from ._series import Observations, Reader
from ._traits import LEVEL

#: The default detector's ten traits, on two sides each, give its threshold for a rate.
_DEFAULT_TESTS = 20
#: The chance of a false change. One can mark many densities, so it does not follow their rate.
_CHANGE_RATE = 0.01
#: The degrees of freedom of Student's t for a z-score, whose tails are the weather's. Tuned.
_TRAIT_DEGREES = 6


class ContextualOutlierDetector(OutlierEstimator):
    """Compare each density with the one to expect at its time, and beside its neighbours.

    Each trait y, such as level, spread, skew, tail weight and roughness, follows the model
    ``y(t) = steps + cycles + a(t) + b(t) t + c(t)'x(t) + e(t)``, where x is the useful context. The
    coefficients come from a robust local regression that leaves out the density's own time. The
    score is the largest z-score of e over one critical value. It must hold whichever one of
    several neighbours is left out, and also without those that are outliers themselves.

    A step that comes back is a lasting fault, whose densities are not learnt from. One that stays
    starts a new regime, whose first density is compared with the regime before. If neither time
    nor context explains anything, the score of ``DensityOutlierDetector`` counts too.

    Every method takes ``context`` and ``times`` as :meth:`fit` does. Without a context, densities
    at fitted times get the fitted one. ``explain`` adds each trait's z-score, the ``median`` and
    the ``expected_median``.

    Args:
        false_alarm_rate: The share of ordinary densities that may be flagged, up to 0.2. It is
            no quota: faults are flagged however many they are.
        periods: ``"auto"`` tries day, week and year for dates, and any sharp peak of the
            spectrum. Otherwise the periods to try: numbers in the units of the times (days for
            dates), or durations such as ``"12h"``. An empty list tries none.

    Attributes:
        periods_: The periods of the cycles that were found.
        neighbors_: The parts of the context that proved useful.
        changes_: A row per new regime, drift and lasting fault: its ``kind``, ``start``, ``end``
            and ``reason``.
        offset_: -1, which is subtracted from ``score_samples`` in ``decision_function``.

    Examples:
        >>> from skfda_density.densities import estimate_densities
        >>> rng = np.random.default_rng(0)
        >>> days = rng.normal(10 * np.sin(np.arange(200) / 30)[:, None], 1, (200, 100))
        >>> days[100] += 3
        >>> X = estimate_densities(days)
        >>> ContextualOutlierDetector().fit(X).explain(X)["reason"][100]
        'median 2.8... higher than expected for its time (1, not -1.8)'
    """

    def __init__(self, *, false_alarm_rate: float = 0.01, periods: Any = "auto") -> None:
        self.false_alarm_rate = false_alarm_rate
        self.periods = periods

    def fit(
        self, X: DensityLike, y: object = None, *, context: Any = None, times: Any = None
    ) -> Self:
        """Learn a history, which may include faults.

        Args:
            X: The densities, in any order. Five will do, time counts from ten, and trends need
                some dozens.
            y: Ignored. Pipelines pass it.
            context: A neighbour's densities, or a table or dict whose columns are densities,
                numbers or categories, as for ``DensityRegressor``. Rows may be missing.
            times: A date or a number per density. By default they are the densities' names if
                those are dates or numbers, and otherwise the order of the rows. True also takes
                the names, and gives ``changes_`` timestamps, durations or numbers instead of text.

        Returns:
            The detector itself.
        """
        rate = check_number("false_alarm_rate", self.false_alarm_rate, 0, 0.2, ends="(]")
        self._reader = reader = Reader(X, y, context, times, type(self).__name__)
        self._axis = reader.axis
        self._history = history = reader.history(self.periods, _CHANGE_RATE)
        series, order = reader.fitted, reader.order
        residuals = history.residuals(
            history.clock.times, [each.take(order) for each in series.measured]
        )
        largest, self._default = residuals.evidence.max(axis=1), None
        if not history.is_ordered:
            rate, densities = rate / 2, series.densities.to_fdata()
            threshold = -ndtri(2 * rate / _DEFAULT_TESTS)
            self._default = DensityOutlierDetector(threshold=threshold).fit(densities)
        self._threshold = critical_value(largest[history.trusted], rate, _TRAIT_DEGREES)
        sound = history.trusted & (largest <= const.OUTLYING)
        sound |= not sound.any()
        free = Support(self._axis, -np.inf, np.inf)
        self._support = support = free if reader.meter.turn else Support.of(series.densities)
        self._shapes = Shapes(
            history.clock.times[sound],
            residuals.values[sound],
            series.percentiles[order[sound]],
            reader.meter.axis.to_unit(np.array([support.low, support.high])),
        )
        self._names = tuple(series.densities.names[k] for k in order)
        self.periods_ = tuple(sorted({period for own in history.periods for period in own}))
        self.neighbors_ = list(compress(history.sources, history.useful.sum(axis=0)))
        index = series.densities.labels(times)[order]
        rows = [
            (kind, index[change.row], index[stop - 1], describe_change(change, history))
            for kind, change, stop in history.episodes
        ]
        self.changes_ = pd.DataFrame(rows, columns=["kind", "start", "end", "reason"])
        self.offset_ = -1.0
        return self

    def fit_predict(
        self, X: DensityLike, y: object = None, *, context: Any = None, times: Any = None
    ) -> Indices:
        """Fit, and judge the fitted densities.

        Args:
            X: The densities.
            y: Ignored. Pipelines pass it.
            context: Their context.
            times: Their times.

        Returns:
            +1 for each normal density and -1 for each outlier.
        """
        return self.fit(X, y, context=context, times=times).predict(X, context=context, times=times)

    def predict(self, X: DensityLike, *, context: Any = None, times: Any = None) -> Indices:
        """Judge each density against the fitted history.

        Args:
            X: The densities, fitted or later. New ones without times follow the fitted rows.
            context: Their context.
            times: Their times.

        Returns:
            +1 for each normal density and -1 for each outlier.
        """
        return labels(-self.score_samples(X, context=context, times=times))

    def score_samples(self, X: DensityLike, *, context: Any = None, times: Any = None) -> Array:
        """Minus the score, so that higher is more normal, as in scikit-learn.

        Args:
            X: The densities, fitted or later.
            context: Their context.
            times: Their times.

        Returns:
            A value per density, below -1 for an outlier.
        """
        series, residuals = self._residuals(X, context, times)
        scores: Array = -residuals.evidence.max(axis=1) / self._threshold
        if self._default is None:
            return scores
        return np.minimum(scores, self._default.score_samples(series.densities.to_fdata()))

    def decision_function(self, X: DensityLike, *, context: Any = None, times: Any = None) -> Array:
        """One minus the score, so that the boundary lies at 0.

        Args:
            X: The densities, fitted or later.
            context: Their context.
            times: Their times.

        Returns:
            A value per density, negative for an outlier.
        """
        return self.score_samples(X, context=context, times=times) - self.offset_

    def explain(self, X: DensityLike, *, context: Any = None, times: Any = None) -> pd.DataFrame:
        """Say which densities are outliers, and why.

        Args:
            X: The densities, fitted or later.
            context: Their context.
            times: Their times; or True to take them from the names, and to index the table by
                timestamps, durations or numbers instead of text.

        Returns:
            A row per density, indexed by name: ``outlier``, ``score`` (above 1 is an outlier) and
            ``reason``, then the evidence.
        """
        series, residuals = self._residuals(X, context, times)
        scores, meter = residuals.evidence.max(axis=1) / self._threshold, self._reader.meter
        moments, own = series.clock.times, series.percentiles
        # Directions are unwrapped.
        turns = np.nan_to_num(residuals.values[:, LEVEL] - own.mean(axis=1))
        expected = self._shapes.percentiles(moments, residuals.expected)
        medians = np.c_[own[:, 49] + turns, expected[:, 49]]
        reasons = {
            row: describe_outlier(
                TraitResiduals(*(each[row] for each in residuals)),
                moments[row],
                medians[row],
                self._threshold,
                self._history,
                self._names,
            )
            for row in np.flatnonzero(scores > 1)
        }
        if self._default is not None:
            plain = self._default.explain(series.densities.to_fdata())
            scores = np.maximum(scores, plain["score"].to_numpy())
            reasons |= {row: plain["reason"].iloc[row] for row in np.flatnonzero(plain["outlier"])}
        names = [trait.name for trait in self._reader.meter.traits]
        columns = dict(zip(names, residuals.z_scores.T, strict=True))
        columns["median"], columns["expected_median"] = meter.axis.to_readings(medians).T
        return report(
            series.densities.labels(times),
            scores,
            [reasons[row] for row in sorted(reasons)],
            columns,
        )

    def expected(self, X: DensityLike, *, context: Any = None, times: Any = None) -> FDataGrid:
        """The density that each one was compared with.

        Args:
            X: The densities, fitted or later.
            context: Their context.
            times: Their times.

        Returns:
            A density per row of ``X``, on its grid, which is widened where a trend leaves it.
        """
        series, residuals = self._residuals(X, context, times)
        expected, axis = residuals.expected, self._reader.meter.axis
        curves = axis.from_unit(self._shapes.percentiles(series.clock.times, expected))
        names = [trait.name for trait in self._reader.meter.traits]
        masses = np.sin(expected[:, [name.startswith("point_mass") for name in names]]) ** 2
        like = (
            series.densities.on(self._axis)
            if masses.size or axis.meaning.turn
            else series.densities
        )
        return densities_from(curves, np.nan_to_num(masses), like, self._support)

    def _residuals(
        self, X: DensityLike, context: Any, times: Any
    ) -> tuple[Observations, TraitResiduals]:
        check_is_fitted(self, "offset_")
        series = self._reader.read(X, context, times)
        return series, self._history.residuals(series.clock.times, series.measured)
