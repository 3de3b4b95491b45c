"""The model of one sensor's traits in time: its useful sources, its steps, and its z-scores."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..._core import Clock
from ..._numerics import Array, Mask, usual_step
from ...outliers import excesses
from .. import _constants as const
from .._model._evidence import Track
from ._changes import Change, excursions, find_episodes, find_steps, joined
from ._trait_regression import TraitRegression, deviation
from ._traits import LEVEL, SKEW, SPREAD, TAILS, ContextPart, Measured, Meter

#: Each source doubles the number of regressions that missing rows can call for.
_MOST_SOURCES = 3
#: A source is used if it leaves at most this share of the error. Tuned.
_USEFUL = 0.9
#: The z-scores of skew and tail weight are divided by this, since weather moves them most. Tuned.
_SHAPE_DISCOUNT = 1.7


class TraitResiduals(NamedTuple):
    """A row per density and a column per trait.

    Attributes:
        values: The traits.
        expected: Their expectations.
        z_scores: 0 where either is unknown.
        evidence: The size of each z-score on a side that is a fault, less for skew and tails.
        used: By source too, whether the expectation rests on it.
    """

    values: Array
    expected: Array
    z_scores: Array
    evidence: Array
    used: Mask


class History:
    """Chooses each trait's sources and finds the steps, and then gives residuals at any time.

    Args:
        clock: Increasing times.
        series: The sensor's traits at those times, and then each source's columns.
        meter: What measured the sensor.
        sources: The sources of context.
        periods: Those of the cycles to try.
        rate: The chance of a false change.

    Attributes:
        useful: By trait and source, whether the source is used.
        periods: For each trait, the periods that it shows.
        scales: Each trait's residual standard deviation.
        changes: The sensor's own changes.
        episodes: Those that make outliers.
        trusted: The rows that are learnt from.
        is_ordered: Whether time or context says anything about the level or the spread.
    """

    def __init__(
        self,
        clock: Clock,
        series: list[Measured],
        meter: Meter,
        sources: Sequence[ContextPart],
        periods: tuple[float, ...],
        rate: float,
    ) -> None:
        self.clock, self.meter, self._tried = clock, meter, periods
        self.sources = [source.name for source in sources]
        self._none = np.zeros(len(sources), dtype=bool)
        self._headings = _headings(series[0].values[:, LEVEL], meter.turn)
        self._neighbors = {
            s: History(clock, [series[s + 1]], source.meter, (), periods, rate)
            for s, source in enumerate(sources)
            if source.meter is not None
        }
        self._faulty: list[tuple[int, float, float]] = []
        values, self._x, self._outlying = self._inputs(clock.times, series)
        # A density whose sampling variance exceeds the trait's own is not learnt from.
        noise = series[0].noise
        plain = np.fmax([deviation(column, centered=False) for column in values.T], meter.floors)
        self._y = np.where(
            noise > np.fmax(plain**2, 2 * np.nanmedian(noise, axis=0)), np.nan, values
        )
        self._least = np.sqrt(meter.floors**2 + np.nanmedian(noise, axis=0))
        self._regressions: dict[tuple[int, bytes], TraitRegression] = {}

        self.useful = np.array([self._choose(k) for k in range(len(meter.traits))])
        fits = [self._regression(k, useful) for k, useful in enumerate(self.useful)]
        self.periods = [self._regression(k, self._none).cycles.periods for k in range(len(fits))]
        self.scales = np.fmax([deviation(fit.residuals) for fit in fits], meter.floors)
        explained = (self.scales < _USEFUL * plain)[[LEVEL, SPREAD]].any()
        self.changes = self._find_changes(fits, rate)
        self.episodes = find_episodes(self.changes, self.scales, len(clock.times))
        if self._faulty:
            self._outlying, self._regressions = self._inputs(clock.times, series)[2], {}
        self.trusted = self._remove_episodes(values)
        self.is_ordered = bool((explained or self.episodes) and self.trusted.sum() >= const.FEWEST)

    def residuals(self, times: Array, series: list[Measured]) -> TraitResiduals:
        """Compare densities with the history, less the row of their own time."""
        (values, x, outlying), offsets = self._inputs(times, series), self._offsets(times)
        expected, z_scores = np.full((2, *values.shape), np.nan)
        used = np.zeros((*values.shape, len(x)), dtype=bool)
        for k, floor in enumerate(self.meter.floors):
            subsets = self._subsets(k, x, outlying)
            centers, scales = np.empty((2, *subsets.shape[:2]))
            for subset in np.unique(subsets.reshape(centers.size, -1), axis=0):
                wanted = (subsets == subset).all(axis=2)
                rows = wanted.any(axis=0)
                fit = self._regression(k, subset).at(
                    times[rows], self._design(k, subset, x, len(times))[rows]
                )
                for result, own in zip((centers, scales), fit, strict=True):
                    result[:, rows] = np.where(wanted[:, rows], own, result[:, rows])
            variances = np.fmax(scales, floor) ** 2 + series[0].noise[:, k]
            each = (values[:, k] - offsets[:, k] - centers) / np.sqrt(variances)
            z_scores[:, k] = np.clip(0, np.fmin.reduce(each), np.fmax.reduce(each))
            first = np.argmax(~np.isnan(centers), axis=0), np.arange(len(times))
            expected[:, k], used[:, k] = centers[first], subsets[first]
        z_scores = np.nan_to_num(z_scores)
        evidence = np.maximum(excesses(self.meter.traits, z_scores), 0)
        evidence[:, [SKEW, TAILS]] /= _SHAPE_DISCOUNT
        return TraitResiduals(values, expected + offsets, z_scores, evidence, used)

    def _subsets(self, k: int, x: list[Array], outlying: Mask) -> Mask:
        """The sets of sources for each row, of whose z-scores the one nearest to 0 counts.

        They are: those that are no outliers, which give the expectation; all that are present;
        and, where there are several neighbours, all but one of them.
        """
        each, present = np.eye(len(x), dtype=bool), np.zeros_like(outlying)
        for s in np.flatnonzero(self.useful[k]):
            present[:, s] = ~np.isnan(self._design(k, each[s], x, len(present))).any(axis=1)
        neighbors = [s for s in self._neighbors if self.useful[k, s]]
        several = present[:, neighbors].sum(axis=1, keepdims=True) > 1
        left_out = [outlying, np.zeros_like(outlying), *(each[s] & several for s in neighbors)]
        return present & ~np.array(left_out)

    def _inputs(self, times: Array, series: list[Measured]) -> tuple[Array, list[Array], Mask]:
        """The traits, each source's columns, and where each neighbour is an outlier or at fault."""
        turn, x = self.meter.turn, [own.values for own in series[1:]]
        values = _near(series[0].values, np.interp(times, self.clock.times, self._headings), turn)
        outlying = np.zeros((len(times), len(x)), dtype=bool)
        for s, neighbor in self._neighbors.items():
            evidence = neighbor.residuals(times, [series[s + 1]]).evidence
            outlying[:, s] = np.delete(evidence, [SKEW, TAILS], axis=1).max(axis=1) > const.OUTLYING
            if turn:
                x[s] = _near(x[s], values[:, LEVEL] / turn, neighbor.meter.turn)
        for s, start, stop in self._faulty:
            outlying[(start <= times) & (times < stop), s] = True
        return values, x, outlying

    def _design(self, k: int, subset: Mask, x: list[Array], count: int) -> Array:
        """Trait k's columns: the same trait of each neighbour, and all numbers and categories."""
        blocks = [
            x[s][:, k : k + 1] if s in self._neighbors else x[s] for s in np.flatnonzero(subset)
        ]
        return np.hstack([np.empty((count, 0)), *blocks])

    def _regression(self, k: int, subset: Mask) -> TraitRegression:
        if (key := (k, subset.tobytes())) not in self._regressions:
            y, x = self._y[:, k], self._design(k, subset, self._x, len(self._y))
            x[self._outlying[:, subset].any(axis=1)] = np.nan
            self._regressions[key] = TraitRegression(
                self.clock.times, y, x, self._tried, self._least[k]
            )
        return self._regressions[key]

    def _choose(self, k: int) -> Mask:
        """The sources that each lower trait k's leave-one-out error by enough."""
        each, floor = np.eye(len(self.sources), dtype=bool), self.meter.floors[k]
        alone, ratios = self._regression(k, self._none).residuals, np.ones(len(each))
        for s, source in enumerate(each):
            if self._design(k, source, self._x, len(alone)).size and deviation(alone) > floor:
                single = self._regression(k, source).residuals
                ratios[s] = deviation(single) / np.fmax(deviation(alone + 0 * single), floor)
        useful: Mask = (ratios < _USEFUL) & (ratios.argsort().argsort() < _MOST_SOURCES)
        return useful

    def _find_changes(self, fits: list[TraitRegression], rate: float) -> list[Change]:
        """The steps of all traits, less those that a neighbour caused."""
        times, steps = self.clock.times / usual_step(self.clock.times), []
        n_varying = np.sum(np.fmax.reduce(self._y) - np.fmin.reduce(self._y) > self.meter.floors)
        for k, fit in enumerate(fits):
            drifts = k == LEVEL and bool(fit.x.size)
            track = Track.of(fit.adjusted, fit.x, self._least[k], times)
            # The search's random walk stands for a gentle trend, but not for one above the noise.
            slopes = np.diff(track.residuals) / np.diff(track.times).clip(min=0.01)
            if (
                not drifts
                and len(slopes)
                and abs(np.median(slopes)) > np.median(np.abs(slopes)) / 2
            ):
                track = Track.of(fit.adjusted, np.c_[times, fit.x], self._least[k], times)
            steps.append(find_steps(track, len(times), rate / max(n_varying, 1), drifts=drifts))
        changes = []
        for group in excursions(joined(steps), self.scales, const.LONGEST_FAULT * len(times)):
            causes = [self._cause(group, k) for k in range(len(fits))]
            own = [cause is None for cause in causes]
            changes += [change._replace(sizes=change.sizes * own) for change in group]
            start, stop = self.clock.times[[group[0].row, group[-1].row]]
            self._faulty += [(s, start, stop) for s in causes if s is not None]
        return [change for change in changes if change.sizes.any()]

    def _cause(self, group: list[Change], k: int) -> int | None:
        """The neighbour that caused these steps of trait k, if any did.

        A step is the sensor's if it is at least a third as large against each neighbour as against
        any other. With one neighbour, the sensor without it stands in for another.
        """
        neighbors = [s for s in self._neighbors if self.useful[k, s]]
        if len(neighbors) < 1 + group[0].is_drift:
            return None
        subsets = list(np.eye(len(self.sources), dtype=bool)[neighbors])
        subsets += [self.useful[k] & ~subsets[0]] * (len(neighbors) == 1)
        series = [self._regression(k, subset).adjusted for subset in subsets]
        moves = [sum(change.sizes[k] * change.move(own) for change in group) for own in series]
        return (
            None if min(moves) >= max(moves) / 3 else neighbors[np.argmax(moves[: len(neighbors)])]
        )

    def _remove_episodes(self, values: Array) -> Mask:
        """Subtract the regimes' steps and leave out the faults. Returns the rows that remain."""
        # Logger codes lie beyond the domain, and are wrong however long they last.
        shares = np.nan_to_num(values[:, self.meter.clipped]).sum(axis=1)
        trusted: Mask = shares <= np.quantile(shares, 0.25) + const.MOST_BEYOND
        for kind, change, stop in self.episodes:
            if kind != "drift":
                trusted[change.row : change.row + 1 if kind == "regime" else stop] = False
        if not trusted.all():
            self._y = np.where(trusted[:, None], self._y - self._offsets(self.clock.times), np.nan)
            self._regressions = {}
        return trusted

    def _offsets(self, times: Array) -> Array:
        """The sum of the regimes' steps so far. A regime's first row is compared with the last."""
        total = np.zeros((len(times), len(self.scales)))
        for kind, change, _ in self.episodes:
            if kind == "regime":
                total[times > self.clock.times[change.row]] += change.sizes * ~self.meter.clipped
        return total


def _headings(levels: Array, turn: float | None) -> Array:
    """For directions, the running circular mean in turns, unwrapped."""
    arrows = np.nan_to_num(np.exp(2j * np.pi * levels / (turn or np.inf)))
    turns: Array = np.unwrap(np.angle(uniform_filter1d(arrows, 2 * const.FEWEST + 1))) / (2 * np.pi)
    return turns


def _near(values: Array, headings: Array, turn: float | None) -> Array:
    """For directions, the traits with their levels within half a turn of the headings."""
    values = values.copy()
    if turn:
        values[:, LEVEL] -= turn * np.rint(np.nan_to_num(values[:, LEVEL] / turn - headings))
    return values
