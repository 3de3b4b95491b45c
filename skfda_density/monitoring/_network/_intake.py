"""A table, in memory or on Dask, becomes summaries. Only windows at a part's ends stay readings."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._core import compute_parts, is_dask, tracked, warn
from ._summaries import NO_READINGS, Raw, Summaries, summarize
from ._table import as_frame, series_in
from ._windows import Integers, Windows

_NONE = np.empty(0, np.int64)


class Delivery(NamedTuple):
    """One sensor's share of a table: the whole windows, and the readings that others may join."""

    whole: Summaries
    loose: Raw


class Table:
    """A table in parts."""

    def __init__(self, data: Any, label: str | None, *, progress: bool) -> None:
        self.on_dask, self._label, self._progress = is_dask(data), label, progress
        self._parts: list[Any] = (
            list(data.to_delayed()) if self.on_dask else [as_frame(data, label)]
        )
        self.n_parts = len(self._parts)

    def sample(self) -> pd.DataFrame:
        """The first part that has rows."""
        for part in self._parts:
            table = as_frame(part.compute() if self.on_dask else part, self._label)
            if len(table := table[table.index.notna()] if table.index.hasnans else table):
                return table
        raise ValueError("The table has no rows with a time.")

    def run(self, function: Callable[[Any], Any], items: Sequence[Any], label: str) -> list[Any]:
        """Apply a function to each item, on Dask's scheduler if the table is Dask's."""
        if not self.on_dask:
            return [
                function(item)
                for item in tracked(items, label, show=self._progress and len(items) > 1)
            ]
        from dask.delayed import Delayed, delayed

        work = delayed(function, traverse=False)
        tasks = [
            work(item if isinstance(item, Delayed) else delayed(item, traverse=False))
            for item in items
        ]
        return list(compute_parts(tasks, label, progress=self._progress))

    def deliveries(self, columns: list[str], windows: Windows) -> dict[str, Delivery]:
        """Each sensor's windows."""

        def collect(shared: dict[str, Integers]) -> tuple[dict[str, list[Delivery]], int]:
            work = partial(
                _deliver, columns=columns, label=self._label, windows=windows, shared=shared
            )
            pieces, results = defaultdict(list), self.run(work, self._parts, "Readings")
            for found, _ in results:
                for name, delivery in found.items():
                    pieces[name].append(delivery)
            return pieces, sum(count for _, count in results)

        pieces, n_lost = collect({})
        shared = {name: _in_several(own, windows) for name, own in pieces.items()}
        if any(map(len, shared.values())):  # The parts are not in order of time.
            pieces, _ = collect(shared)
        if n_lost:
            warn(f"Left out {n_lost:,} rows whose time or sensor is missing.")
        return {
            name: Delivery(
                own[0].whole.joined(*(d.whole for d in own[1:])),
                NO_READINGS.joined(*(d.loose for d in own)),
            )
            for name, own in sorted(pieces.items())
        }


def _deliver(
    part: Any,
    columns: list[str],
    label: str | None,
    windows: Windows,
    shared: dict[str, Integers],
) -> tuple[dict[str, Delivery], int]:
    table = as_frame(part, label)
    known = np.asarray(table.index.notna())
    known = known if label is None else known & table[label].notna().to_numpy()
    found = {}
    for name, times, values in series_in(table if known.all() else table[known], columns, label):
        raw = Raw.of(windows.ticks(times), values)
        numbers = windows.numbers(raw.ticks)
        outer = np.r_[numbers[:1], numbers[-1:], shared.get(name, _NONE)]
        whole = summarize(raw, windows)
        found[name] = Delivery(
            whole.where(~np.isin(whole.numbers, outer)), raw.where(np.isin(numbers, outer))
        )
    return found, int(np.sum(~known))


def _in_several(pieces: Iterable[Delivery], windows: Windows) -> Integers:
    """The windows that one part took for whole, and another has readings of."""
    whole = np.concatenate([piece.whole.numbers for piece in pieces])
    loose = np.unique(np.concatenate([windows.numbers(piece.loose.ticks) for piece in pieces]))
    numbers, counts = np.unique(np.r_[whole, loose], return_counts=True)
    return numbers[counts > 1]
