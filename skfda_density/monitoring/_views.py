"""Expectations from time and from each set of neighbours, mixed by how sound those look."""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from .._numerics import Array, Mask, huber_ridge
from ._baseline import Baseline, Forecast
from ._robust import clipped_size, column_quantiles, spread_of
from ._traits import FOLLOWED

#: Student's degrees of freedom for a standardised residual. Real ones gave 3 to 6.
_FREEDOM = 4
#: The odds that a neighbour is faulty when it is just as expected. They grow as its own residual
#: gets less likely, and reach 1 near five standard deviations.
_ODDS = 0.005
#: A source is used if it leaves at most this share of the error; and only the best few, since
#: each doubles the number of views.
_USEFUL, _MOST_SOURCES = 0.93, 3
#: Slopes are learned where no neighbour is this many standard deviations off.
_ORDINARY = 4.0
#: A ridge penalty in rows' worth of evidence, which settles collinear sources.
_PENALTY = 1.0
#: Slopes from the whole series are preferred unless they leave this many times the error.
_NEARLY = 1.1
_FEWEST_ROWS = 15


class Source(NamedTuple):
    """A neighbour, with a column per trait; or numbers and categories, which serve every trait."""

    name: str
    values: Array
    is_neighbor: bool
    turn: float | None = None


class View(NamedTuple):
    """One trait as a linear function of some sources, given as columns of all inputs."""

    trait: int
    sources: tuple[int, ...]
    columns: list[int]
    slopes: Array


class Judgement(NamedTuple):
    """A row per density and a column per trait.

    Attributes:
        p_values: The chance of so large a departure; 1 where the trait is unknown.
        expected: By the view that was most trusted.
        views: The number of that view, or -1 for time alone.
    """

    p_values: Array
    expected: Array
    views: Array


class Views:
    """Fits the traits of one sensor. ``values`` is NaN in rows that are not to be learned from.

    ``breaks`` are the times at which the sensor's regimes start, and ``foreign`` a neighbour's.
    """

    def __init__(
        self,
        times: Array,
        values: Array,
        sources: list[Source],
        floors: Array,
        periods: tuple[float, ...],
        breaks: Array,
        foreign: Array,
    ) -> None:
        self._n_traits, self._is_neighbor = values.shape[1], [s.is_neighbor for s in sources]
        self._starts = np.cumsum([values.shape[1], *(s.values.shape[1] for s in sources)])
        table = np.hstack([values, *(source.values for source in sources)])
        least = np.concatenate(
            [floors, spread_of(table - column_quantiles(table), 1e-12, 0.9)[len(floors) :] / 100]
        )
        self.alone = Baseline(times, table, least, periods, breaks)
        forecast = self.alone.at(times)
        residuals = table - forecast.center
        ordinary = np.abs(standardize(table, forecast)) < _ORDINARY
        self.views = [
            view
            for k in range(len(FOLLOWED))
            for view in self._views_of(k, table, residuals, ordinary, floors[k])
        ]
        if self.views:
            least = floors[[view.trait for view in self.views]]
            self._beside = Baseline(
                times, self.differences(table), least, periods, np.union1d(breaks, foreign)
            )

    def differences(self, table: Array) -> Array:
        """A column per view: its trait, less what its sources imply."""
        return np.column_stack(
            [table[:, v.trait] - table[:, v.columns] @ v.slopes for v in self.views]
        )

    def adjusted(self, times: Array, table: Array) -> tuple[Array, Mask]:
        """Each trait less its cycles and its fullest view; and which traits have a view."""
        series = (table - self.alone.cycles.at(times))[:, : self._n_traits]
        fullest = self._fullest()
        if fullest:
            beside = self.differences(table) - self._beside.cycles.at(times)
            series[:, list(fullest)] = beside[:, list(fullest.values())]
        return series, np.isin(np.arange(self._n_traits), list(fullest))

    def scales(self, times: Array) -> Array:
        """The standard deviation of each trait, by its fullest view."""
        scales = np.mean(self.alone.at(times)[1:], axis=0)[:, : self._n_traits]
        if fullest := self._fullest():
            scales[:, list(fullest)] = np.mean(self._beside.at(times)[1:], axis=0)[
                :, list(fullest.values())
            ]
        return scales  # type: ignore[no-any-return]

    def neighbors_of(self, trait: int) -> list[View]:
        """The views of a trait that rest on one neighbour."""
        return [
            v
            for v in self.views
            if v.trait == trait and len(v.sources) == 1 and self._is_neighbor[v.sources[0]]
        ]

    def explained_by_numbers(self) -> list[int]:
        """The traits that depend on numbers or categories."""
        return [v.trait for v in self.views if not all(self._is_neighbor[s] for s in v.sources)]

    def compared_with(self, traits: Iterable[int], names: list[str]) -> str:
        """The names of the sources that serve any of these traits."""
        wanted = set(traits)
        used = {source for view in self.views if view.trait in wanted for source in view.sources}
        return " and ".join(names[source] for source in sorted(used))

    def periods(self) -> tuple[float, ...]:
        """Those of the cycles that the sensor shows."""
        return tuple(
            cycle.period for cycle, used in self.alone.cycles.found if used[: self._n_traits].any()
        )

    def _fullest(self) -> dict[int, int]:
        """A trait's views end with the one that has all its sources."""
        return {view.trait: number for number, view in enumerate(self.views)}

    def judge(self, times: Array, values: Array, sources: list[Source], noise: Array) -> Judgement:
        """Compare traits with their expectations. ``noise`` is the variance of few readings."""
        table, count = np.hstack([values, *(source.values for source in sources)]), self._n_traits
        forecast = self.alone.at(times)
        z_scores = standardize(
            table, forecast, np.pad(noise, ((0, 0), (0, table.shape[1] - count)))
        )
        p_values, expected = _chances(z_scores[:, :count]), forecast.center[:, :count].copy()
        chosen = np.full(values.shape, -1)
        if not self.views:
            return Judgement(p_values, expected, chosen)
        differences, beside = self.differences(table), self._beside.at(times)
        traits = [view.trait for view in self.views]
        chances = _chances(standardize(differences, beside, noise[:, traits]))
        implied = (
            np.column_stack([table[:, v.columns] @ v.slopes for v in self.views]) + beside.center
        )
        for k in sorted(set(traits)):
            own = [number for number, trait in enumerate(traits) if trait == k]
            used = sorted({source for number in own for source in self.views[number].sources})
            trust = {source: self._trust(source, k, table, z_scores) for source in used}
            weights = np.array(
                [
                    np.prod([trust[s] if s in subset else 1 - trust[s] for s in used], axis=0)
                    for subset in [(), *(self.views[number].sources for number in own)]
                ]
            ).T
            p_values[:, k] = (weights * np.column_stack([p_values[:, k], chances[:, own]])).sum(
                axis=1
            )
            best = weights.argmax(axis=1)
            chosen[:, k] = np.array([-1, *own])[best]
            expected[:, k] = np.column_stack([expected[:, k], implied[:, own]])[
                np.arange(len(best)), best
            ]
        return Judgement(p_values, expected, chosen)

    def _columns(self, source: int, trait: int) -> list[int]:
        start, stop = self._starts[source : source + 2]
        return [start + trait] if self._is_neighbor[source] else list(range(start, stop))

    def _trust(self, source: int, trait: int, table: Array, z_scores: Array) -> Array:
        """The chance that a source is sound in each row, judged by its own history."""
        columns = self._columns(source, trait)
        present = ~np.isnan(table[:, columns]).any(axis=1)
        if not self._is_neighbor[source]:
            return 1.0 * present
        surprise = (1 + np.nan_to_num(z_scores[:, columns[0]]) ** 2 / _FREEDOM) ** (
            (_FREEDOM + 1) / 2
        )
        trust: Array = present / (1 + _ODDS * surprise)
        return trust

    def _views_of(
        self, trait: int, table: Array, residuals: Array, ordinary: Mask, floor: float
    ) -> list[View]:
        """A view for each set of the useful sources. Slopes come from what time leaves over."""
        target = residuals[:, trait]
        scale = spread_of(target[:, None], floor)

        def fit(sources: tuple[int, ...]) -> tuple[float, View]:
            columns = [column for source in sources for column in self._columns(source, trait)]
            screened = [self._columns(s, trait)[0] for s in sources if self._is_neighbor[s]]
            design = residuals[:, columns]
            known = ~np.isnan(design).any(axis=1) & ~np.isnan(target)
            rows = known & ordinary[:, screened].all(axis=1)
            if rows.sum() < _FEWEST_ROWS + len(columns) or scale[0] <= floor:
                return np.inf, View(trait, sources, columns, np.zeros(len(columns)))
            sizes = np.maximum(design[rows].std(axis=0), 1e-300)
            penalties = np.full(len(columns), _PENALTY / rows.sum())

            def solve(inputs: Array, outputs: Array) -> tuple[float, Array]:
                slopes = (
                    huber_ridge(
                        inputs[rows] / sizes, outputs[rows], np.ones(rows.sum()), penalties
                    )[1:]
                    / sizes
                )
                errors = clipped_size(
                    np.column_stack([target - design @ slopes, target])[rows], scale
                )
                return errors[0] / errors[1] * (1 + len(columns) / rows.sum()), slopes

            left, slopes = solve(design, target)
            if left < _USEFUL and self.alone.explained[trait] < _USEFUL:
                # Slopes that suit the seasons too leave a difference that stands still, in which
                # a lasting fault or a drift shows better.
                steady, whole = solve(
                    table[:, columns] - np.nanmean(table[:, columns], axis=0), table[:, trait]
                )
                slopes = whole if steady < _NEARLY * left else slopes
            return left, View(trait, sources, columns, slopes)

        singles = sorted(
            (fit((source,)) for source in range(len(self._is_neighbor))), key=lambda pair: pair[0]
        )
        views = [view for left, view in singles[:_MOST_SOURCES] if left < _USEFUL]
        useful = [view.sources[0] for view in views]
        sets = (
            s for size in range(2, len(useful) + 1) for s in itertools.combinations(useful, size)
        )
        return views + [fit(sources)[1] for sources in sets]


def standardize(values: Array, forecast: Forecast, noise: Array | float = 0.0) -> Array:
    """Signed z-scores."""
    gaps = values - forecast.center
    z_scores: Array = gaps / np.sqrt(
        np.where(gaps > 0, forecast.above, forecast.below) ** 2 + noise
    )
    return z_scores


def _chances(z_scores: Array) -> Array:
    chances: Array = 2 * stdtr(_FREEDOM, -np.abs(np.nan_to_num(z_scores)))
    return chances
