"""A table, in memory or on Dask, becomes summaries. Only windows at a part's ends stay readings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._core import compute_parts, is_dask, merged_in_pairs, tracked, warn
from ._summaries import Raw, Summaries, summarize
from ._table import as_frame, series_in
from ._windows import NO_WINDOWS, Integers, Windows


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
            show = self._progress and len(items) > 1
            return [function(item) for item in tracked(items, label, show=show)]
        from dask.delayed import delayed

        work = delayed(function, traverse=False)
        tasks = [work(delayed(item, traverse=False)) for item in items]
        return list(compute_parts(tasks, label, progress=self._progress))

    def deliveries(self, columns: list[str], windows: Windows) -> dict[str, Delivery]:
        """Each sensor's windows."""

        def collect(split: dict[str, Integers]) -> _Batch:
            deliver = partial(
                _deliver, columns=columns, label=self._label, windows=windows, split=split
            )
            if not self.on_dask:
                return deliver(self._parts[0])
            from dask.delayed import delayed

            tasks = [delayed(deliver, traverse=False)(part) for part in self._parts]
            merge = delayed(partial(_merge, windows=windows, split=split), traverse=False)
            batch: _Batch = compute_parts(
                [merged_in_pairs(tasks, merge)], "Readings", progress=self._progress
            )[0]
            return batch

        batch = collect({})
        if any(map(len, batch.clashes.values())):  # The parts are not in order of time.
            batch = collect(batch.clashes)
        if batch.n_lost:
            warn(f"Left out {batch.n_lost:,} rows whose time or sensor is missing.")
        return dict(sorted(batch.found.items()))


@dataclass
class _Batch:
    """Some parts' deliveries. A clash is a window that was summarised without all its readings."""

    found: dict[str, Delivery]
    clashes: dict[str, Integers]
    n_lost: int


def _deliver(
    part: Any, columns: list[str], label: str | None, windows: Windows, split: dict[str, Integers]
) -> _Batch:
    table = as_frame(part, label)
    known = np.asarray(table.index.notna())
    known = known if label is None else known & table[label].notna().to_numpy()
    found = {
        name: _settled(Raw.of(windows.ticks(times), values), windows, split.get(name, NO_WINDOWS))
        for name, times, values in series_in(table if known.all() else table[known], columns, label)
    }
    return _Batch(found, {}, int(np.sum(~known)))


def _settled(raw: Raw, windows: Windows, split: Integers) -> Delivery:
    """Summarise all windows but the outer two, and those known to be split between parts."""
    numbers, whole = windows.numbers(raw.ticks), summarize(raw, windows)
    loose = np.r_[numbers[:1], numbers[-1:], split]
    return Delivery(whole.where(~np.isin(whole.numbers, loose)), raw.where(np.isin(numbers, loose)))


def _merge(one: _Batch, other: _Batch, windows: Windows, split: dict[str, Integers]) -> _Batch:
    found, clashes = one.found | other.found, one.clashes | other.clashes
    for name in one.found.keys() & other.found.keys():
        first, second = one.found[name], other.found[name]
        new = _settled(first.loose.joined(second.loose), windows, split.get(name, NO_WINDOWS))
        whole = [each.whole.numbers for each in (first, second, new)]
        loose = np.unique(windows.numbers(new.loose.ticks))
        numbers, counts = np.unique(np.concatenate([*whole, loose]), return_counts=True)
        earlier = (batch.clashes.get(name, NO_WINDOWS) for batch in (one, other))
        clashes[name] = np.unique(np.concatenate([numbers[counts > 1], *earlier]))
        found[name] = Delivery(first.whole.joined(second.whole, new.whole), new.loose)
    return _Batch(found, clashes, one.n_lost + other.n_lost)
