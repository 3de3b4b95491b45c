"""One sensor's past: what to expect of it at any time, and how surprising a density is."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._core import COMMON_SHARE, excesses
from .._numerics import Array, Indices, Mask
from ._alarm import threshold_for
from ._compass import Compass
from ._measuring import Measured
from ._regimes import Regimes, own_changes, sort_out
from ._robust import column_quantiles, spread_of
from ._traits import LEVEL, SPREAD, Followed
from ._views import Judgement, Source, Views

#: The chance of a false change in a history. One can mark many windows, so it is kept low.
_CHANGE_RATE = 0.01
#: Rows that raise an alarm at this rate are left out when the expectations are fitted again.
_SCREENING_RATE = 0.01
#: So many standard deviations from its whole regime, a trait is wrong whatever neighbours say.
_ABSURD = 8.0
#: If time leaves more than this share of the error in level and in spread, there is no order.
_UNEXPLAINED = 0.9
#: A density belongs to a lasting fault if it shows this share of the fault's step.
_SHOWN = 1 / 3
#: Added to 1, the least score of a density that belongs to a finding.
_FINDING = 0.05


class Verdicts(NamedTuple):
    """The evidence on some densities.

    Attributes:
        values: Their traits.
        judgement: The expectations and the p-values.
        scores: A column per trait, above 1 where it raises an alarm.
        absurd: The same for the departure from the whole regime.
        usual: The regime's usual traits.
        episodes: The lasting fault to which each density belongs, or -1.
        starts: The change that starts with it, or -1.
    """

    values: Array
    judgement: Judgement
    scores: Array
    absurd: Array
    usual: Array
    episodes: Indices
    starts: Indices

    @property
    def z_scores(self) -> Array:
        """The normal scores of the p-values, with the sign of the departure; 0 if unknown."""
        signs = np.sign(np.nan_to_num(self.values - self.judgement.expected))
        z_scores: Array = signs * -ndtri(np.clip(self.judgement.p_values, 1e-300, 1) / 2) + 0.0
        return z_scores

    @property
    def overall(self) -> Array:
        """One score per density."""
        scores = np.maximum(self.scores, self.absurd).max(axis=1)
        in_finding = (self.episodes >= 0) | (self.starts >= 0)
        overall: Array = np.where(
            in_finding, np.maximum(scores, 1 + _FINDING * (1 + scores)), scores
        )
        return overall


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
        turn: float | None,
    ) -> None:
        self.times, self.followed, self._floors = times, followed, floors
        self._compass = Compass(times, measured.values, turn)
        values, sources = self._compass.unwound(times, measured.values, sources)
        # A density from few readings is judged with its noise, but is no guide to the others.
        rough = measured.noise > np.maximum(
            spread_of(values - column_quantiles(values), floors) ** 2,
            2 * np.median(measured.noise, axis=0),
        )
        guide = np.where(rough, np.nan, values)

        def fit(left_out: Mask, breaks: list[int], foreign: list[int]) -> Views:
            own = np.where(left_out[:, None], np.nan, guide)
            return Views(times, own, sources, floors, periods, times[breaks], times[foreign])

        self.views = fit(faulty := np.zeros(len(times), dtype=bool), [], [])
        table = np.hstack([guide, *(source.values for source in sources)])
        changes = own_changes(self.views, times, table, floors, _CHANGE_RATE)
        self._scales = column_quantiles(self.views.scales(times))
        self.regimes: Regimes = sort_out(*changes, self._scales, len(times))
        breaks = [change.row for change in self.regimes.starts if not change.is_drift]
        for start, stop, _ in self.regimes.episodes:
            faulty[start:stop] = True
        if breaks or self.regimes.foreign or faulty.any():
            self.views = fit(faulty, breaks, self.regimes.foreign)
        surprises = self._surprises(
            values, self.views.judge(times, values, sources, measured.noise)
        ).max(axis=1)
        self.sound = ~faulty & (surprises <= threshold_for(surprises[~faulty], _SCREENING_RATE))
        self.views = fit(~self.sound, breaks, self.regimes.foreign)
        judgement = self.views.judge(times, values, sources, measured.noise)
        self._ordinary = self._surprises(values, judgement).max(axis=1)[~faulty]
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
        values, sources = self._compass.unwound(times, measured.values, sources)
        judgement = self.views.judge(times, values, sources, measured.noise)
        regimes = np.searchsorted(self._breaks, times, "right")
        usual = self._centers[regimes] + self.views.alone.cycles.at(times)[:, : values.shape[1]]
        absurd = self._on_faulty_side(values - usual) / np.sqrt(
            self._spreads[regimes] ** 2 + measured.noise
        )
        gaps, episodes, starts = values - judgement.expected, *np.full((2, len(times)), -1)
        for number, (start, stop, change) in enumerate(self.regimes.episodes):
            end = self.times[stop] if stop < len(self.times) else np.inf
            k = np.abs(change.sizes / self._scales).argmax()
            # The fault claims only the densities that show it, and not a sound one at such a time.
            shown = gaps[:, k] / change.sizes[k] > _SHOWN
            episodes[(times >= self.times[start]) & (times < end) & shown] = number
        for number, change in enumerate(self.regimes.starts):
            starts[times == self.times[change.row]] = number
        scores = self._surprises(values, judgement) / threshold
        return Verdicts(values, judgement, scores, absurd / _ABSURD, usual, episodes, starts)

    def _surprises(self, values: Array, judgement: Judgement) -> Array:
        faulty_side = self._on_faulty_side(values - judgement.expected) > 0
        weights = np.array([each.weight for each in self.followed])
        p_values = np.where(faulty_side, np.maximum(judgement.p_values, 1e-300), 1)
        return np.maximum(-np.log(p_values / weights), 0)

    def _on_faulty_side(self, gaps: Array) -> Array:
        return np.maximum(
            excesses(tuple(each.trait for each in self.followed), np.nan_to_num(gaps)), 0
        )

    def _fit_regimes(self, breaks: Array, values: Array) -> None:
        self._breaks, regimes = breaks, np.searchsorted(breaks, self.times, "right")
        plain = values - self.views.alone.cycles.at(self.times)[:, : values.shape[1]]
        parts = [plain[regimes == k] for k in range(len(breaks) + 1)]
        self._centers = np.array([column_quantiles(part) for part in parts])
        # What a common share of the regime does is not absurd, and neither is what numbers explain.
        levels = 1 - COMMON_SHARE / 2
        self._spreads = np.array(
            [
                spread_of(p[self.sound[regimes == k]] - self._centers[k], self._floors, levels)
                for k, p in enumerate(parts)
            ]
        )
        self._spreads[:, self.views.explained_by_numbers()] = np.inf
