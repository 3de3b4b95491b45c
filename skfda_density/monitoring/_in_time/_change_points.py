"""The detector of the times at which a distribution changed for good."""

from typing import Any, Self

import numpy as np
import pandas as pd

from ..._core import DensityLike, Estimator, check_count, check_number
from ..._numerics import Indices
from .. import _constants as const
from ._changes import Change, excursions
from ._reasons import describe_change
from ._series import Reader
from ._traits import LEVEL, SPREAD


class ChangePointDetector(Estimator):
    """Find when densities changed for good in level, spread or shape, and say how.

    Each trait, less its cycles and lone outliers, is a regression on the time, the context and
    some steps, with ARMA(1, 1) errors whose innovations are Student's t. A step's likelihood
    ratio must outweigh odds from Bonferroni's bound. A change that all neighbours share is none,
    and a slow drift of the level against them is one.

    Args:
        false_alarm_rate: The chance that a series without a change gets one.
        periods: The cycles to try, as for ``ContextualOutlierDetector``.
        min_size: A departure that comes back, or reaches the end, within fewer densities than
            this is a run of outliers. It is 4 at least.

    Attributes:
        change_points_: The first row of each new regime, in order of time.
        changes_: A row per change: its ``row``, the ``name`` there, the ``earliest`` and the
            ``latest`` name of a 95% interval, its ``kind`` (``"level"``, ``"spread"``, ``"shape"``
            or ``"drift"``) and a ``reason``.
        labels_: The regime of each density, counted from 0.

    Examples:
        >>> from skfda_density.densities import estimate_densities
        >>> days = np.random.default_rng(0).normal(size=(150, 200))
        >>> days[90:] *= 1.5
        >>> detector = ChangePointDetector().fit(estimate_densities(days))
        >>> detector.change_points_, detector.changes_["kind"].tolist()
        (array([90]), ['spread'])

    References:
        Box and Tiao (1975), Journal of the American Statistical Association 70(349).
    """

    def __init__(
        self, *, false_alarm_rate: float = 0.05, periods: Any = "auto", min_size: int = 10
    ) -> None:
        self.false_alarm_rate = false_alarm_rate
        self.periods = periods
        self.min_size = min_size

    def fit(
        self, X: DensityLike, y: object = None, *, context: Any = None, times: Any = None
    ) -> Self:
        """Find the changes.

        Args:
            X: The densities, in any order.
            y: Ignored. Pipelines pass it.
            context: Neighbours' densities, numbers and categories, as for
                ``ContextualOutlierDetector``.
            times: A date or a number per density, if the names are none. True takes them from
                the names, and gives ``changes_`` timestamps, durations or numbers instead of text.

        Returns:
            The detector itself.
        """
        rate = check_number("false_alarm_rate", self.false_alarm_rate, 0, 0.5, ends="(]")
        least = check_count("min_size", self.min_size, const.SHORTEST_STEP)
        reader = Reader(X, y, context, times, type(self).__name__)
        history, order = reader.history(self.periods, rate), reader.order
        changes = [
            change
            for change, *undoing in excursions(history.changes, history.scales, least - 1)
            if not undoing and (1 if change.is_drift else least) <= change.row <= len(order) - least
        ]
        names, rows = reader.fitted.densities.labels(times)[order], []
        for change in changes:
            reason = describe_change(change, history)
            rows.append((order[change.row], *names[list(change[:3])], _kind(change), reason))
        self.changes_ = pd.DataFrame(
            rows, columns=["row", "name", "earliest", "latest", "kind", "reason"]
        )
        self.change_points_ = self.changes_["row"].to_numpy(dtype=np.intp)
        starts = history.clock.times[[change.row for change in changes]]
        self.labels_ = np.searchsorted(starts, reader.fitted.clock.times, "right")
        return self

    def fit_predict(
        self, X: DensityLike, y: object = None, *, context: Any = None, times: Any = None
    ) -> Indices:
        """Find the changes, and number the regimes.

        Args:
            X: The densities, in any order.
            y: Ignored. Pipelines pass it.
            context: Their context.
            times: Their times.

        Returns:
            The regime of each density, counted from 0.
        """
        regimes: Indices = self.fit(X, y, context=context, times=times).labels_
        return regimes


def _kind(change: Change) -> str:
    if change.is_drift:
        return "drift"
    return "level" if change.sizes[LEVEL] else "spread" if change.sizes[SPREAD] else "shape"
