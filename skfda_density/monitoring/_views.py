"""Ways to expect a sensor's traits: from time alone, and from each set of useful sources."""

import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .._numerics import Array, Mask, huber_ridge
from ._baseline import Baseline, Forecast, standardize
from ._robust import clipped_size, column_quantiles, spread_of
from ._traits import FOLLOWED, ROUGHNESS, SPREAD

#: A source is used if it leaves at most this share of the error; and only the best few, since
#: each doubles the number of views.
_USEFUL, MOST_SOURCES = 0.93, 3
#: Slopes are learned where no neighbour is this many standard deviations off.
_ORDINARY = 4.0
#: A ridge penalty in rows' worth of evidence, which settles collinear sources.
_PENALTY = 1.0
#: Slopes from the whole series are preferred unless they leave this many times the error.
_NEARLY = 1.1
#: With fewer rows, a slope is mostly chance.
_FEWEST_ROWS = 15
#: A source's own history is no more exact than this share of its range, taken at this quantile.
_SOURCE_RESOLUTION, _RANGE = 0.01, 0.9
#: A neighbour with under this share of its usual spread or roughness is stuck or frozen. A stuck
#: one measures about a twelfth, since the kernel and the grid have a width.
_STUCK = 1 / 6


class Source(NamedTuple):
    """A neighbour, with a column per trait; or numbers and categories, which serve every trait."""

    name: str
    values: Array
    is_neighbor: bool
    turn: float | None = None


def tabulate(values: Array, sources: list[Source]) -> Array:
    """The traits, then the columns of each source."""
    return np.hstack([values, *(source.values for source in sources)])


def without_stuck_rows(source: Source) -> Source:
    """A source to learn from. Weeks of a stuck neighbour would pass for its normal state."""
    if not source.is_neighbor:
        return source
    logs = source.values[:, [SPREAD, ROUGHNESS]]
    stuck = (logs - column_quantiles(logs) < np.log(_STUCK)).any(axis=1, keepdims=True)
    return source._replace(values=np.where(stuck, np.nan, source.values))


class View(NamedTuple):
    """One trait as a linear function of some sources, given as columns of the table."""

    trait: int
    sources: tuple[int, ...]
    columns: list[int]
    slopes: Array
    of_neighbors: bool

    def implied(self, table: Array) -> Array:
        """What the sources say of the trait, up to a level that moves slowly."""
        return table[:, self.columns] @ self.slopes


def sources_of(views: Iterable[View], names: Sequence[str]) -> list[str]:
    """The names of the sources that any of these views rests on, in their order."""
    return [names[source] for source in sorted({s for view in views for s in view.sources})]


class Views:
    """Fits the traits of one sensor.

    Args:
        times: Increasing.
        values: The traits, with NaN where they are not to be learned from.
        sources: The context.
        floors: The traits' least standard deviations.
        periods: Those of the cycles to try.
        breaks: The times at which the sensor's regimes start.
        foreign: The same for its neighbours.
        views: Views to keep, instead of choosing them anew.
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
        views: list[View] | None = None,
    ) -> None:
        self._times, self._count, table = times, len(floors), tabulate(values, sources)
        others = table[:, self._count :]
        ranges = spread_of(others - column_quantiles(others), 1e-12, _RANGE)
        self.alone = Baseline(
            times, table, np.r_[floors, _SOURCE_RESOLUTION * ranges], periods, breaks
        )
        if views is None:
            chooser = _Chooser(table, self.alone.fitted, sources, self.alone.explained)
            views = [view for k in range(len(FOLLOWED)) for view in chooser.views_of(k, floors[k])]
        self.views = views
        if views:
            least, either = floors[[view.trait for view in views]], np.union1d(breaks, foreign)
            self._beside = Baseline(times, self._differences(table), least, periods, either)

    def at(self, times: Array) -> tuple[Forecast, Forecast]:
        """The table's columns by time alone, and the views' differences."""
        return self.alone.at(times), self._beside.at(times) if self.views else _nothing(len(times))

    def fitted(self) -> tuple[Forecast, Forecast]:
        """The same at the fitted times."""
        return self.alone.fitted, self._beside.fitted if self.views else _nothing(len(self._times))

    def adjusted(self, table: Array) -> tuple[Array, Mask]:
        """Each trait less its cycles and its fullest view; and which traits have a view."""
        series = (table - self.alone.cycles.at(self._times))[:, : self._count]
        if fullest := self._fullest():
            beside = self._differences(table) - self._beside.cycles.at(self._times)
            series[:, list(fullest)] = beside[:, list(fullest.values())]
        return series, np.isin(np.arange(self._count), list(fullest))

    def scales(self) -> Array:
        """The usual standard deviation of each trait, by its fullest view."""
        alone, beside = (column_quantiles(each.below + each.above) / 2 for each in self.fitted())
        fullest = self._fullest()
        alone[list(fullest)] = beside[list(fullest.values())]
        return alone[: self._count]

    def neighbors_of(self, trait: int) -> list[View]:
        """The views of a trait that rest on one neighbour."""
        return [
            v for v in self.views if v.trait == trait and len(v.sources) == 1 and v.of_neighbors
        ]

    def periods(self, trait: int | None = None) -> tuple[float, ...]:
        """Those of the cycles that a trait shows, or any."""
        traits = slice(self._count) if trait is None else [trait]
        return tuple(cycle.period for cycle, used in self.alone.cycles.found if used[traits].any())

    def all_periods(self) -> tuple[float, ...]:
        """Those that any column or difference shows. A second fit need try no others."""
        found = self.alone.cycles.found + (self._beside.cycles.found if self.views else [])
        return tuple(sorted({cycle.period for cycle, _ in found}))

    def _differences(self, table: Array) -> Array:
        return np.column_stack([table[:, view.trait] - view.implied(table) for view in self.views])

    def _fullest(self) -> dict[int, int]:
        """A trait's views end with the one that has all its sources."""
        return {view.trait: number for number, view in enumerate(self.views)}


def _nothing(count: int) -> Forecast:
    return Forecast(*np.empty((3, count, 0)))


class _Chooser:
    """Finds the useful sources by what time leaves over, since any two seasons look alike."""

    def __init__(
        self, table: Array, alone: Forecast, sources: list[Source], explained: Array
    ) -> None:
        self._table, self._sources, self._explained = table, sources, explained
        self._residuals = table - alone.center
        self._ordinary = np.abs(standardize(table, alone)) < _ORDINARY
        widths = [source.values.shape[1] for source in sources]
        self._starts = np.cumsum([table.shape[1] - sum(widths), *widths])

    def views_of(self, trait: int, floor: float) -> list[View]:
        """A view for each set of the useful sources, the largest last."""
        scale = spread_of(self._residuals[:, [trait]], 0.0)
        if not scale[0] > floor:
            return []
        singles = [self._fit(trait, (source,), scale) for source in range(len(self._sources))]
        singles.sort(key=lambda pair: pair[0])
        views = [view for left, view in singles[:MOST_SOURCES] if left < _USEFUL]
        useful = [view.sources[0] for view in views]
        sets = (
            s for size in range(2, len(useful) + 1) for s in itertools.combinations(useful, size)
        )
        return views + [self._fit(trait, sources, scale)[1] for sources in sets]

    def _fit(self, trait: int, sources: tuple[int, ...], scale: Array) -> tuple[float, View]:
        """The share of the error that some sources leave, and their view."""
        screened = [int(self._starts[s]) + trait for s in sources if self._sources[s].is_neighbor]
        others = (
            range(*self._starts[s : s + 2]) for s in sources if not self._sources[s].is_neighbor
        )
        columns = screened + [column for own in others for column in own]
        view = View(trait, sources, columns, np.zeros(len(columns)), len(screened) == len(sources))
        known = ~np.isnan(self._residuals[:, [trait, *columns]]).any(axis=1)
        rows = known & self._ordinary[:, screened].all(axis=1)
        if (count := np.count_nonzero(rows)) < _FEWEST_ROWS + len(columns):
            return np.inf, view
        design, target = self._residuals[rows][:, columns], self._residuals[rows, trait]
        sizes = np.maximum(design.std(axis=0), 1e-12)
        penalties = np.full(len(columns), _PENALTY / count)

        def solve(inputs: Array, outputs: Array) -> tuple[float, Array]:
            inputs = (inputs - inputs.mean(axis=0)) / sizes
            slopes = huber_ridge(inputs, outputs, np.ones(count), penalties)[1:] / sizes
            errors = clipped_size(np.column_stack([target - design @ slopes, target]), scale)
            return errors[0] / max(errors[1], 1e-300) * (1 + len(columns) / count), slopes

        left, slopes = solve(design, target)
        if left < _USEFUL and self._explained[trait] < _USEFUL:
            # Slopes that suit the seasons too leave a difference that stands still, in which a
            # lasting fault or a drift shows better.
            steady, whole = solve(self._table[rows][:, columns], self._table[rows, trait])
            slopes = whole if steady < _NEARLY * left else slopes
        return left, view._replace(slopes=slopes)
