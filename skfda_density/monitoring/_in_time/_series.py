"""The input of densities in time: their times, their context, and their traits."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from skfda.representation import FData

from ..._core import (
    FEWEST_DENSITIES,
    Axis,
    Clock,
    Collection,
    DensityLike,
    Predictors,
    collect,
    collect_own,
    collect_predictors,
    pair_predictors,
    warn,
)
from ..._numerics import Array, Indices
from ._history import History
from ._traits import LEVEL, SPREAD, Measured, Meter, sources_in


class Observations(NamedTuple):
    """Densities in the order given. ``measured`` has their traits, and then each source's."""

    densities: Collection
    clock: Clock
    percentiles: Array
    measured: list[Measured]


class Reader:
    """Reads the fitted densities, and then others in the same way.

    Attributes:
        fitted: The fitted densities.
        order: Their order in time.
    """

    def __init__(self, X: DensityLike, y: Any, context: Any, times: Any, purpose: str) -> None:
        if isinstance(y, Mapping | FData | pd.DataFrame):
            warn("The second argument is ignored. If it is the context, pass it as context=.")
        table, densities = (None, collect(X)) if context is None else _paired(context, X)
        densities.require(FEWEST_DENSITIES, purpose)
        clock = _clock_of(densities, table, times)
        clock.require_distinct(densities.names)
        self.axis, self.meter = densities.axis, Meter(densities)
        self._columns = None if table is None else table.emptied()
        columns = () if table is None else table.columns
        self._sources, (own, percentiles) = sources_in(columns), self.meter.measure(densities)
        measured = [own, *(source.measure(columns) for source in self._sources)]
        self.fitted = Observations(densities, clock, percentiles, measured)
        self.order: Indices = np.argsort(clock.times)

    def history(self, periods: Any, rate: float) -> History:
        """The model of the fitted densities, with the chance ``rate`` of a false change."""
        clock, measured = self.fitted.clock, self.fitted.measured
        return History(
            replace(clock, times=clock.times[self.order]),
            [each.take(self.order) for each in measured],
            self.meter,
            self._sources,
            clock.periods(periods, measured[0].values[:, [LEVEL, SPREAD]]),
            rate,
        )

    def read(self, X: DensityLike, context: Any, times: Any) -> Observations:
        """Read densities, fitted or new."""
        if context is not None and self._columns is None:
            raise ValueError("Got a context, but fit had none. Pass it to fit too.")
        if context is None:
            table, densities = None, collect_own(X, self.axis)
        else:
            table, densities = _paired(context, X, self._columns, self.axis)
        own, percentiles = self.meter.measure(densities)
        clock = _clock_of(densities, table, times)
        if clock.kind != self.fitted.clock.kind or clock.kind == "rows":
            clock = self._placed(clock, percentiles)
        sources = (
            self._recalled(clock)
            if table is None
            else [source.measure(table.columns) for source in self._sources]
        )
        return Observations(densities, clock, percentiles, [own, *sources])

    def _placed(self, clock: Clock, percentiles: Array) -> Clock:
        """Times for densities that bring none: a fitted one has its own, and others come next."""
        # A projection of the percentiles identifies a fitted density.
        weights, fitted = np.sin(np.arange(percentiles.shape[1]) + 0.4), self.fitted.clock
        marks, known = percentiles @ weights, self.fitted.percentiles @ weights
        if len(marks) == len(known) and np.mean(np.abs(marks - known) < 1e-9) > 0.5:
            return fitted
        order = np.argsort(known)
        rows = order[np.minimum(np.searchsorted(known[order], marks - 1e-9), len(order) - 1)]
        new = np.abs(known[rows] - marks) >= 1e-9
        if fitted.kind == "rows" and clock.kind == "numbers":
            return replace(clock, kind="rows")
        if new.any() and fitted.kind != "rows":
            raise ValueError(
                f"The fitted densities had {fitted.kind} as their times, but these have "
                f"{'none' if clock.kind == 'rows' else clock.kind}. Name them alike, or pass times."
            )
        return replace(
            fitted, times=np.where(new, len(order) - 1 + np.cumsum(new), fitted.times[rows])
        )

    def _recalled(self, clock: Clock) -> list[Measured]:
        """The fitted context at these times."""
        rows = pd.Index(self.fitted.clock.times).get_indexer(pd.Index(clock.times))
        if self._sources and (rows < 0).any():
            warn(
                f"{np.sum(rows < 0):,} densities are at new times and came without a context, so "
                "they are judged by time alone. Pass context, as in fit."
            )
        return [own.take(rows) for own in self.fitted.measured[1:]]


def _paired(
    context: Any, X: DensityLike, fitted: Predictors | None = None, axis: Axis | None = None
) -> tuple[Predictors, Collection]:
    """A neighbour has gaps of its own, so its densities are matched by name if they can be."""
    densities = collect_own(X, axis)
    columns = context if isinstance(context, Mapping) else {"X": context}
    each = [getattr(column, "sample_names", (None,)) for column in columns.values()]
    own = densities.names
    if each and all(names == each[0] for names in each) and each[0] != own:
        distinct = all(
            None not in names and len(set(names)) == len(names) for names in (own, each[0])
        )
        if distinct and not set(own).isdisjoint(each[0]):
            table = collect_predictors(context, fitted)
            rows = pd.Index(table.names).get_indexer(pd.Index(own))
            return Predictors(tuple(column.take(rows) for column in table.columns), own), densities
    return pair_predictors(context, X, fitted, axis)


def _clock_of(densities: Collection, table: Predictors | None, times: Any) -> Clock:
    clock = Clock.of(densities.names, times)
    unknown = clock.kind == "rows" and times is None
    dates = table.dates() if table is not None and unknown else None
    return clock if dates is None else Clock("dates", dates)
