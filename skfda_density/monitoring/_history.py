"""One sensor's past, and what it says to expect at any time."""

import numpy as np

from .._core import COMMON_SHARE
from .._numerics import Array, Mask
from ._alarm import threshold_for
from ._blame import own_changes
from ._compass import Compass
from ._measuring import Measured
from ._outlook import Outlook, Verdicts, judge, verdicts_on
from ._regimes import sort_out
from ._robust import column_quantiles, spread_of
from ._traits import LEVEL, SPREAD, Followed
from ._views import Source, View, Views, tabulate, without_stuck_rows

#: The chance of a false change in a history. One can mark many windows, so it is kept low.
_CHANGE_RATE = 0.01
#: Rows that raise an alarm at this rate are left out when the expectations are fitted again.
_SCREENING_RATE = 0.01
#: If time leaves more than this share of the error in level and in spread, there is no order.
_UNEXPLAINED = 0.9
#: The share of readings beyond the domain has at most this standard deviation. Otherwise weeks of
#: logger codes would set their own scale. A natural tail stays under it.
_MOST_BEYOND = 0.05


class History:
    """Fits expectations, finds the changes, and fits again without what was faulty.

    Args:
        times: Increasing.
        measured: The densities at those times.
        sources: Their context.
        followed: The traits.
        floors: The traits' least standard deviations.
        periods: Those of the cycles to try.
        turn: For directions, the length of a turn.

    Attributes:
        views: The expectations.
        regimes: The changes.
        sound: Which rows the expectations rest on.
        is_ordered: Whether time or context says anything about the densities.
    """

    def __init__(
        self,
        times: Array,
        measured: Measured,
        sources: list[Source],
        followed: tuple[Followed, ...],
        floors: Array,
        periods: tuple[float, ...],
        turn: float | None = None,
    ) -> None:
        self.times, self.followed, self._floors = times, followed, floors
        self._compass = Compass(times, measured.values, turn)
        values, sources = self._compass.unwound(times, measured.values, sources)
        # A density from few readings is judged with its noise, but is no guide to the others.
        variances = spread_of(values - column_quantiles(values), floors) ** 2
        rough = measured.noise > np.maximum(variances, 2 * np.median(measured.noise, axis=0))
        guide, table = np.where(rough, np.nan, values), tabulate(values, sources)
        sources = [without_stuck_rows(source) for source in sources]

        def fit(
            left_out: Mask, breaks: list[int], foreign: list[int], kept: list[View] | None
        ) -> Views:
            own = np.where(left_out[:, None], np.nan, guide)
            tried = periods if kept is None else self.views.all_periods()
            return Views(times, own, sources, floors, tried, times[breaks], times[foreign], kept)

        def surprises() -> Array:
            judgement = judge(table, measured.noise, self.views.views, *self.views.fitted())
            largest: Array = judgement.surprises(values, followed).max(axis=1)
            return largest

        faulty = np.zeros(len(times), dtype=bool)
        self.views = fit(faulty, [], [], None)
        self._beyond = np.array([each.is_beyond for each in followed])
        self._scales = np.minimum(self.views.scales(), np.where(self._beyond, _MOST_BEYOND, np.inf))
        changes = own_changes(
            self.views, times, tabulate(guide, sources), floors, self._scales, _CHANGE_RATE
        )
        self.regimes = regimes = sort_out(*changes, self._scales, len(times))
        breaks = [change.row for change in regimes.starts if not change.is_drift]
        for start, stop, _ in regimes.episodes:
            faulty[start:stop] = True
        if breaks or regimes.foreign or faulty.any():
            self.views = fit(faulty, breaks, regimes.foreign, None)
        first = surprises()
        self.sound = ~faulty & (first <= threshold_for(first[~faulty], _SCREENING_RATE))
        self.views = fit(~self.sound, breaks, regimes.foreign, self.views.views)
        self._ordinary = surprises()[~faulty]
        self._fit_regimes(times[breaks], guide)
        explained = self.views.alone.explained[[LEVEL, SPREAD]].min() < _UNEXPLAINED
        compared = any(view.trait in (LEVEL, SPREAD) for view in self.views.views)
        self.is_ordered = bool(explained or compared or breaks or faulty.any())

    def threshold(self, rate: float) -> float:
        """The surprise that so many of the ordinary densities exceed."""
        return threshold_for(self._ordinary, rate)

    def judge(
        self, times: Array, measured: Measured, sources: list[Source], threshold: float
    ) -> Verdicts:
        """Compare densities with the history, less the row of their own time."""
        table = tabulate(*self._compass.unwound(times, measured.values, sources))
        return verdicts_on(table, measured.noise, self.outlook(times), self.followed, threshold)

    def outlook(self, times: Array) -> Outlook:
        """What to expect at these times."""
        regimes = np.searchsorted(self._breaks, times, "right")
        usual = self._centers[regimes] + self._cycles(times)
        episodes, starts = np.full((2, len(times)), -1)
        shifts = np.full_like(usual, np.nan)
        for number, (start, stop, change) in enumerate(self.regimes.episodes):
            end = self.times[stop] if stop < len(self.times) else np.inf
            rows = (times >= self.times[start]) & (times < end)
            main = np.abs(change.sizes / self._scales).argmax()
            episodes[rows], shifts[rows, main] = number, change.sizes[main]
        for number, change in enumerate(self.regimes.starts):
            starts[times == self.times[change.row]] = number
        alone, beside = self.views.at(times)
        return Outlook(
            self.views.views, alone, beside, usual, self._spreads[regimes], episodes, shifts, starts
        )

    def _cycles(self, times: Array) -> Array:
        return self.views.alone.cycles.at(times)[:, : len(self.followed)]

    def _fit_regimes(self, breaks: Array, values: Array) -> None:
        """What a common share of a regime does is not absurd, nor is what numbers explain."""
        self._breaks, regimes = breaks, np.searchsorted(breaks, self.times, "right")
        plain = np.where(self.sound[:, None], values - self._cycles(self.times), np.nan)
        parts = [plain[regimes == k] for k in range(len(breaks) + 1)]
        self._centers = np.array([column_quantiles(part) for part in parts])
        gaps = (part - center for part, center in zip(parts, self._centers, strict=True))
        self._spreads = np.array(
            [spread_of(own, self._floors, 1 - COMMON_SHARE / 2) for own in gaps]
        )
        # Logger codes lie beyond the domain, and are wrong however long they last.
        self._centers[:, self._beyond] = np.fmin.reduce(self._centers[:, self._beyond])
        self._spreads[:, self._beyond] = np.minimum(self._spreads[:, self._beyond], _MOST_BEYOND)
        by_numbers = [view.trait for view in self.views.views if not view.of_neighbors]
        self._spreads[:, by_numbers] = np.inf
